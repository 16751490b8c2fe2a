"""The report's map: the network, and a view of each plan."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.summary import PLANS
from rcep_geo.core.text import figure, money
from rcep_geo.output.plots import drawing
from rcep_geo.output.programme import SHORT_TITLE
from rcep_geo.output.qgis import junctions
from rcep_geo.output.qgis.legends import GRADES
from rcep_geo.output.report import map_details, programme, queues
from rcep_geo.output.report.grid import (
    BACKGROUND_TOLERANCE,
    LAND_TOLERANCE,
    PLAN_TOLERANCE,
    Grid,
    to_pixels,
)

_MARGIN = 0.15
"""The map opens with this share to spare on each side, so that its buttons hide no project."""
_HEADINGS = (
    "East",
    "North-east",
    "North",
    "North-west",
    "West",
    "South-west",
    "South",
    "South-east",
)


class View(NamedTuple):
    """One thing that the map can show."""

    name: str
    label: str
    arcs: gpd.GeoDataFrame
    """Each with the `size` that gives its colour, and its `facts`."""


def section(contents: ResultTables) -> dict[str, Any]:
    """Gather a map with a view of any programme, of the leading plan and of its rival."""
    arcs, lead, listed = contents.arcs, figures.lead(contents), drawing.listed(contents)
    is_answer = figures.opening(contents) == "plan"
    names = (lead, "deterministic") if is_answer else (lead,)
    every = {name: figures.added_vph(contents, name) for name in names}
    plans = {name: added for name, added in every.items() if added is not None}
    scale, views = drawing.choose_grading(arcs, *plans.values()), []
    for name, added in plans.items():
        chosen = drawing.select_widened(arcs, added, scale)
        facts = [_describe_expansion(arc, name == lead) for arc in chosen.itertuples()]
        is_named = is_answer or figures.is_plan_given(contents)
        label = f"{PLANS[name]} plan" if is_named else SHORT_TITLE
        views.append(View(name, label, chosen.assign(facts=facts)))
    has_projects = "projects" in contents.extras
    which = "first" if listed["rank"].notna().any() else "costliest"
    return gather_map(contents, views, scale, listed, titled=has_projects) | {
        "numbered": f"the {which} {'projects' if has_projects else 'streets'} of the {lead} plan",
        "table": ("projects" if has_projects else "expansions") if is_answer else "shortfall",
        "both_ways": "the larger addition",
    }


def gather_map(
    contents: ResultTables,
    views: list[View],
    scale: drawing.Grading,
    listed: pd.DataFrame,
    *,
    titled: bool = False,
) -> dict[str, Any]:
    """Gather the background, the views and the key, if anything is `drawn`.

    The first view's arcs are tied to the rows that are `listed`, and if `titled` named after them.
    """
    arcs = contents.arcs
    if not drawing.is_drawn(arcs).any():
        return {"drawn": False}
    if on_earth := drawing.is_on_earth(arcs):
        arcs = arcs.to_crs(metric_crs(arcs.geometry))
    grid, unbuilt = Grid(arcs.total_bounds), drawing.find_unbuilt(contents, arcs)
    chosen = [
        drawing.grade_arcs(view.arcs.set_geometry(arcs.geometry[view.arcs.index]), scale)
        for view in views
    ]
    chosen = [
        _link_to_rows(chosen[0], listed, titled),
        *(_link_to_rows(view_arcs, listed[:0]) for view_arcs in chosen[1:]),
    ]
    lines = [line for rows in chosen for line in rows.geometry]
    lines += [line for *_, shapes in unbuilt for line in shapes]
    shells = shapely.get_rings(drawing.split_polygons(contents.zones, arcs.crs))
    areas = drawing.split_polygons(contents.extras.get("protected"), arcs.crs)
    key = [
        {"label": label, "colour": colour, "width": to_pixels(width)}
        for label, (colour, width) in zip(scale.labels, GRADES, strict=True)
    ]
    shown = [
        {
            "name": view.name,
            "label": view.label,
            "marks": _make_marks(rows, grid, on_earth),
            "undrawn": len(view.arcs) - len(rows),
            "key": key,
        }
        for view, rows in zip(views, chosen, strict=True)
    ]
    shown[0] |= _mark_listed(arcs, listed, grid)
    opening = figures.opening(contents)
    if queued := queues.gather_view(contents, arcs.crs, grid):
        shown.insert(0 if opening == "bottlenecks" else len(shown), queued)
    if opening == "programme":
        first, projects = programme.gather_view(contents, arcs, grid)
        shown, lines = [first, *shown], projects or lines
    if guessed := map_details.gather_guesses(arcs, grid):
        shown.append(guessed)
    return {
        "drawn": True,
        "home": grid.box(drawing.choose_focus(arcs, lines, _MARGIN)),
        "whole": grid.box(arcs.total_bounds),
        "metres": grid.cell if on_earth else 0,
        "land": {
            "path": grid.path(shells, LAND_TOLERANCE),
            "fill": drawing.LAND,
            "edge": drawing.BORDER,
        },
        "roads": [
            {
                "colour": colour,
                "width": to_pixels(width + 0.06),
                "path": grid.path(lines, BACKGROUND_TOLERANCE),
            }
            for colour, width, lines in drawing.group_roads(arcs)
        ],
        "protected": {
            "paths": [grid.path(shapely.get_rings(area), BACKGROUND_TOLERANCE) for area in areas],
            "colour": drawing.PROTECTED[0],
            "opacity": drawing.PROTECTED[1],
        },
        "unbuilt": [
            {"name": name, "state": state, "path": grid.path([line], PLAN_TOLERANCE)}
            for name, state, shapes in unbuilt
            for line in shapes
        ],
        "states": {state: drawing.choose_colour(state) for _, state, _ in unbuilt},
        "views": shown,
        "close_ups": map_details.gather_close_ups(contents, arcs, grid),
        "driving_side": -1 if contents.options.get("driving_side") == "left" else 1,
        "junction_scale": junctions.SIGNAL_SCALE,
        "credits": contents.notes.credits,
    }


def _mark_listed(arcs: gpd.GeoDataFrame, listed: pd.DataFrame, grid: Grid) -> dict[str, Any]:
    """Gather the diamonds and the numbers of a view whose rows are `listed`."""
    spots = [grid.cells(np.array(at)) for at in drawing.find_junctions(arcs, listed).values()]
    look = {"label": junctions.JUNCTION_LABEL, "colour": junctions.JUNCTION_COLOUR, "size": 7}
    return {
        "junctions": [look | {"spots": spots}] if spots else [],
        "numbers": [
            (int(listed["number"][row]), *grid.cells(np.array(at)))
            for row, at in drawing.find_anchors(arcs, listed).items()
        ],
    }


def _link_to_rows(chosen: gpd.GeoDataFrame, listed: pd.DataFrame, titled: bool = False) -> Any:
    """Give each arc the `rows` of the list that it belongs to, and its `title`."""
    rows: dict[str, list[Any]] = {}
    for row, ids in listed["arc_ids"].items():
        for arc in ids:
            rows.setdefault(arc, []).append(row)
    rows_by_arc = [rows.get(str(arc), []) for arc in chosen["arc_id"]]
    titles = [
        listed["name"][found[0]] if titled and found else street
        for found, street in zip(rows_by_arc, chosen["street"], strict=True)
    ]
    return chosen.assign(rows=pd.Series(rows_by_arc, chosen.index, object), title=titles)


def _make_marks(chosen: gpd.GeoDataFrame, grid: Grid, on_earth: bool) -> list[dict[str, Any]]:
    roads: dict[int, list[Any]] = {}
    for arc in chosen.itertuples():
        roads.setdefault(arc.road, []).append(arc)
    marks = []
    for arcs in roads.values():
        first = arcs[0]
        marks.append(
            {
                "path": grid.path([first.geometry], PLAN_TOLERANCE),
                "grade": first.grade,
                "name": " / ".join(dict.fromkeys(arc.title for arc in arcs)),
                "ranks": " ".join(map(str, sorted({row for arc in arcs for row in arc.rows}))),
                "facts": "\n\n".join(
                    f"{_describe_direction(arc, on_earth)}\n{arc.facts}" for arc in arcs
                ),
            }
        )
    return marks


def _describe_direction(arc: Any, on_earth: bool) -> str:
    way = f"From {arc.from_node} to {arc.to_node}"
    if on_earth:
        start, *_, end = shapely.get_coordinates(arc.geometry)
        turn = math.atan2(end[1] - start[1], end[0] - start[0]) / math.tau
        way = f"{_HEADINGS[round(turn * len(_HEADINGS)) % len(_HEADINGS)]}bound"
    length = "" if math.isnan(arc.length_m) else f", {figure(arc.length_m)} m"
    return f"{way}{length} (arc {arc.arc_id})"


def _describe_expansion(arc: Any, leads: bool) -> str:
    """Describe an expansion. Only the leading plan has flows and costs."""
    lanes = ""
    if not math.isnan(arc.added_lanes):
        noun = "lanes" if round(arc.added_lanes, 1) > 1 else "lane"
        lanes = f" ({arc.added_lanes:.2g} {noun})"
    lines = [f"Adds {figure(arc.added_vph)} veh/h{lanes} to {figure(arc.capacity_vph)}"]
    if leads:
        lines.append(f"Costs {money(arc.spend)}")
        if not math.isnan(arc.flow_worst_vph):
            lines.append(f"Carries {figure(arc.flow_worst_vph)} veh/h in the worst case")
    return "\n".join(lines)
