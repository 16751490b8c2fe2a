"""What the report's map adds to the plan: junctions close up, and the roads to check first."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.data import ResultTables
from rcep_geo.core.geometry import reproject
from rcep_geo.core.text import figure, money, percent
from rcep_geo.output import guesses
from rcep_geo.output.plots import drawing
from rcep_geo.output.qgis import junctions
from rcep_geo.output.report.grid import BACKGROUND_TOLERANCE, PLAN_TOLERANCE, Grid, to_pixels

_CONTROLS = {
    "roundabout": ("Roundabout", junctions.STREET_SCALE),
    "give_way": ("Give way", junctions.STREET_SCALE),
    "stop": ("Stop sign", junctions.STREET_SCALE),
    "signal": ("Traffic signal", junctions.SIGNAL_SCALE),
}


def gather_close_ups(
    contents: ResultTables, arcs: gpd.GeoDataFrame, grid: Grid
) -> list[dict[str, Any]]:
    """Gather the approaches, turns and controls, from the bottom up.

    Each kind is one path with no text, since a city has thousands. `report.css` gives the looks.
    """
    found = []

    def add(name: str, label: str, within: int, shape: str, path: str) -> None:
        if path:
            found.append(
                {"name": name, "label": label, "within": within, "shape": shape, "path": path}
            )

    if "is_approach" in arcs:
        path = grid.path(arcs.geometry[arcs["is_approach"]].to_numpy(), BACKGROUND_TOLERANCE)
        add("approach", "Approach to a signal", junctions.SIGNAL_SCALE, "line", path)
    turns = contents.extras.get("turns")
    if isinstance(turns, gpd.GeoDataFrame):
        lines = reproject(turns.geometry, arcs.crs).to_numpy()
        is_banned = turns["banned"].to_numpy(bool)
        for name, shapes in (("delayed", lines[~is_banned]), ("banned", lines[is_banned])):
            path = grid.path(shapes, PLAN_TOLERANCE)
            add(name, f"{name.capitalize()} turn", junctions.STREET_SCALE, "arrow", path)
    if "control" in contents.nodes:
        points = reproject(contents.nodes.geometry, arcs.crs).to_numpy()
        for name, (label, within) in _CONTROLS.items():
            spots = points[contents.nodes["control"].isin([name]).to_numpy()]
            add(name, label, within, "dot", grid.dots(shapely.get_coordinates(spots)))
    return found


def gather_guesses(arcs: gpd.GeoDataFrame, grid: Grid) -> dict[str, Any] | None:
    """Gather the view of the roads to check first, if any: one mark for each street and grade."""
    if "spend" not in arcs or (roads := guesses.select_guessed(arcs)).empty:
        return None
    drawn, total = roads[drawing.is_drawn(roads)], arcs["spend"].sum()
    parts = sorted(
        drawn.groupby(["grade", "street"]), key=lambda part: (part[0][0], part[1]["spend"].sum())
    )
    marks = [
        {
            "path": grid.path(_join_lines(street_arcs), BACKGROUND_TOLERANCE),
            "grade": grade,
            "name": street,
            "ranks": "",
            "facts": _describe_guess(street_arcs, total),
        }
        for (grade, street), street_arcs in parts
    ]
    return {
        "name": "guesses",
        "label": guesses.TITLE,
        "marks": marks,
        "undrawn": len(roads) - len(drawn),
        "key": [
            {"label": grade.label, "colour": grade.colour, "width": to_pixels(grade.width)}
            for grade in guesses.GRADES
        ],
    }


def _join_lines(arcs: gpd.GeoDataFrame) -> Any:
    """Return the fewest lines that draw some arcs, with a two-way road drawn once."""
    once = arcs.geometry[~drawing.number_roads(arcs).duplicated()].to_numpy()
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(once))))


def _describe_guess(arcs: pd.DataFrame, total: float) -> str:
    fewest, most = figure(arcs["lanes"].min()), figure(arcs["lanes"].max())
    lanes = most if fewest == most else f"{fewest} to {most}"
    guess = f"Lanes guessed: {lanes} in a direction"
    if (spend := arcs["spend"].sum()) > 0:
        return f"{guess}\nWidened for {money(spend)}, {percent(spend / total)} of the plan"
    return f"{guess}\nUp to {np.max(arcs['fullness']):.0f}% full in the worst case"
