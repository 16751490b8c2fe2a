"""The programme, or else the plan, as a Matplotlib map, in the network's own coordinates."""

from __future__ import annotations

import math
import re
import textwrap
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.core.summary import PLANS
from rcep_geo.core.text import counted, money
from rcep_geo.errors import InputError
from rcep_geo.output import programme
from rcep_geo.output.plots import charts, drawing
from rcep_geo.output.qgis.junctions import JUNCTION_COLOUR, JUNCTION_LABEL
from rcep_geo.output.qgis.legends import GRADES

_POINTS_PER_MM = 72 / 25.4
_MARGIN = 0.35
"""The share of the width, on the right, that holds the labels."""
_LABEL_HEIGHT = 0.07
"""The share of the height that a label of two lines takes."""
_STREET_LETTERS, _STRETCH_LETTERS = 26, 36
"""The letters that fit in a label: on its first line beside the cost, and on its second."""
_LEAST_ASPECT, _MOST_ASPECT = 1.15, 1.6
"""The limits on the map's width over its height, so that there is room for the labels."""
_SCALE_BARS_ACROSS = 5
"""The scale bar is short enough for this many to fit, so that it stays in its corner."""
_CROSS_STREETS = re.compile("Junction of (.*?)(?:, | and )(.*)")
"""Splits a junction's name into its streets, since a label has no room for it on one line."""


def draw_plan(contents: ResultTables, axes: Axes | None = None) -> Figure:
    """Draw the roads and the programme, or else the expansions, and name the first projects."""
    arcs = contents.arcs
    if not drawing.is_drawn(arcs).any():
        raise InputError(
            "This network has no geometry, so there is no map. Its plan is the table `expansions`."
        )
    if axes is None:
        axes = charts.Picture(figsize=(8, 7), facecolor="white").add_axes((0.02, 0.1, 0.96, 0.84))
    unbuilt = drawing.find_unbuilt(contents, arcs)
    shells = shapely.get_exterior_ring(drawing.split_polygons(contents.zones, arcs.crs))
    axes.add_collection(
        PolyCollection(_list_vertices(shells), fc=drawing.LAND, ec=drawing.BORDER, lw=0.4, zorder=0)
    )
    for colour, width, lines in drawing.group_roads(arcs):
        _stroke(axes, lines, colour, width)
    marks = _draw_city_rules(axes, contents, unbuilt)
    draw = _draw_programme if figures.opening(contents) == "programme" else _draw_expansions
    shown = draw(axes, contents, marks)
    shown += [line for *_, lines in unbuilt for line in lines]
    _frame(axes, arcs, drawing.choose_focus(arcs, shown))
    _name_projects(axes, contents)
    figure = axes.figure.figure
    assert isinstance(figure, Figure)
    return figure


def _draw_programme(axes: Axes, contents: ResultTables, marks: dict[str, Artist]) -> list[Any]:
    """Draw the programme with its caption and key, and return its lines."""
    arcs, table, found = (
        contents.arcs,
        drawing.list_programme(contents),
        contents.summary["programme"],
    )
    built = table[table["is_built"]]
    # The city's own candidates are drawn already, if they are left out.
    left_out = table[~table["is_built"] & ~table["kind"].isin(drawing.CANDIDATE_KINDS)]
    shown: list[Any] = []
    for look, rows in ((programme.LEFT_OUT, left_out), (programme.BUILT, built)):
        if len(lines := drawing.trace(arcs, [arc for ids in rows["arc_ids"] for arc in ids])):
            _stroke(axes, lines, "white", look.width_mm + 0.4)
            drawn = _stroke(axes, lines, look.colour, look.width_mm)
            drawn.set_label(look.label)
            _mark_junctions(axes, arcs, rows, look.colour, 2 * look.diamond_mm)
            marks, shown = {look.label: drawn} | marks, [*shown, *lines]
    cost = f"{money(found['spent'])} {contents.currency}".strip()
    title = f"{counted(len(built), 'project')} for {cost}" if len(built) else "build nothing"
    undrawn = arcs["arc_id"][~drawing.is_drawn(arcs)].astype(str).isin(built["arc_ids"].explode())
    _add_caption(axes, contents, f"{programme.TITLE}: {title}", int(undrawn.sum()), [])
    _add_key(axes, [], marks)
    return shown


def _draw_expansions(axes: Axes, contents: ResultTables, marks: dict[str, Artist]) -> list[Any]:
    """Draw the plan by arc with its caption and key, and return its lines."""
    arcs, listed = contents.arcs, drawing.listed(contents)
    scale = drawing.choose_grading(arcs, arcs["added_vph"])
    chosen = drawing.grade_arcs(drawing.select_widened(arcs, arcs["added_vph"], scale), scale)
    _stroke(axes, chosen.geometry, "white", [GRADES[grade][1] + 0.4 for grade in chosen["grade"]])
    for grade, rows in chosen.groupby("grade"):
        _stroke(axes, rows.geometry, *GRADES[grade]).set_label(scale.labels[grade])
    marks = marks | _mark_junctions(axes, arcs, listed, JUNCTION_COLOUR, 4.5)
    count = int((arcs["added_vph"] > 0).sum())
    cost = f"{money(arcs['spend'].sum())} {contents.currency}".strip()
    built = f"{counted(len(listed), 'project')} for {cost}" if count else "nothing is built"
    title = f"{PLANS[figures.lead(contents)]} plan: {built}"
    remarks = ["Numbers are ranks by benefit per cost"] if listed["rank"].notna().any() else []
    if figures.opening(contents) == "bottlenecks":
        title, remarks = programme.SHORT_TITLE, ["The trips are only a sketch"]
    _add_caption(axes, contents, title, count - len(chosen), remarks)
    _add_key(axes, scale.labels if len(chosen) else [], marks)
    return list(chosen.geometry)


def _list_vertices(lines: Any) -> list[Any]:
    return [shapely.get_coordinates(line) for line in lines]


def _stroke(axes: Axes, lines: Any, colour: str, mm: Any) -> LineCollection:
    widths = np.multiply(mm, _POINTS_PER_MM)
    drawn = LineCollection(
        _list_vertices(lines), colors=colour, linewidths=widths, capstyle="round", joinstyle="round"
    )
    axes.add_collection(drawn)
    return drawn


def _draw_city_rules(axes: Axes, contents: ResultTables, unbuilt: list[Any]) -> dict[str, Artist]:
    """Draw the protected areas and the candidates that are not built, and return their key."""
    key: dict[str, Artist] = {}
    colour, opacity = drawing.PROTECTED
    for area in drawing.split_polygons(contents.extras.get("protected"), contents.arcs.crs):
        rings = _list_vertices(shapely.get_rings(shapely.geometry.polygon.orient(area)))
        outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        patch = PathPatch(outline, fc=(colour, opacity), ec=colour, lw=0.5, zorder=0.5)
        key["Protected area"] = axes.add_patch(patch)
    for _, state, lines in unbuilt:
        key[state] = drawn = _stroke(axes, lines, drawing.choose_colour(state), 0.45)
        drawn.set_linestyle((0, (2, 2.5)))
    return key


def _mark_junctions(
    axes: Axes, arcs: gpd.GeoDataFrame, rows: pd.DataFrame, colour: str, points: float
) -> dict[str, Artist]:
    """Mark the junction projects, whose arcs are too short to see, and return their key."""
    spots = drawing.find_junctions(arcs, rows)
    if not spots:
        return {}
    x, y = zip(*spots.values(), strict=True)
    [marks] = axes.plot(x, y, "D", ms=points, mfc=colour, mec="white", mew=0.6, zorder=2.5)
    return {JUNCTION_LABEL: marks}


def _frame(axes: Axes, arcs: gpd.GeoDataFrame, bounds: tuple[float, ...]) -> None:
    """Show the bounds undistorted in the left part of the axes, with a scale bar if it is known."""
    west, south, east, north = bounds
    x, y = (west + east) / 2, (south + north) / 2
    in_degrees = arcs.crs is not None and arcs.crs.is_geographic
    stretch = 1 / math.cos(math.radians(y)) if in_degrees else 1.0
    width = max((east - west) / (1 - _MARGIN), (north - south) * stretch * _LEAST_ASPECT)
    height = max(north - south, width / stretch / _MOST_ASPECT)
    left = x - width * (1 - _MARGIN) / 2
    axes.set(xlim=(left, left + width), ylim=(y - height / 2, y + height / 2), aspect=stretch)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color(charts.GRID)
    if drawing.is_on_earth(arcs):
        tenth = shapely.LineString([(x, y), (x + width / 10, y)])
        _draw_scale_bar(axes, 10 * true_lengths_m(gpd.GeoSeries([tenth], crs=arcs.crs))[0])


def _draw_scale_bar(axes: Axes, across_m: float) -> None:
    longest = across_m / _SCALE_BARS_ACROSS
    power = 10.0 ** math.floor(math.log10(longest))
    metres = max(size * power for size in (1, 2, 5) if size * power <= longest * 1.001)
    ends = [0.03, 0.03 + metres / across_m]
    axes.plot(ends, [0.03] * 2, color=charts.INK, lw=1, marker="|", transform=axes.transAxes)
    text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    axes.text(sum(ends) / 2, 0.042, text, ha="center", size=8, transform=axes.transAxes)


def _name_projects(axes: Axes, contents: ResultTables) -> None:
    """List the projects down the right side in the order of their places, each with its leader."""
    listed = drawing.list_built(contents)
    rows = {row.Index: row for row in listed.itertuples()}
    spots = sorted(
        drawing.find_anchors(contents.arcs, listed).items(), key=lambda spot: -spot[1][1]
    )
    south, north = axes.get_ylim()
    heights = _spread_labels(np.array([(y - south) / (north - south) for _, (_, y) in spots]))
    for (row, spot), height in zip(spots, heights, strict=True):
        axes.annotate(
            _word_label(rows[row]),
            spot,
            (1.01 - _MARGIN, height),
            textcoords="axes fraction",
            va="center",
            size=8,
            color=charts.INK,
            parse_math=False,
            bbox={"boxstyle": "round,pad=0.25", "fc": "white", "ec": "none", "alpha": 0.9},
            arrowprops={"arrowstyle": "-", "color": charts.MUTED, "lw": 0.5, "relpos": (0, 0.5)},
        )


def _spread_labels(levels: Any) -> Any:
    """Move apart labels' heights, given as falling shares of the axes, so that none overlap."""
    steps = _LABEL_HEIGHT * np.arange(len(levels))
    tops = levels + steps
    even = (np.minimum.accumulate(tops) + np.maximum.accumulate(tops[::-1])[::-1]) / 2
    return np.clip(even, _LABEL_HEIGHT * (len(levels) - 0.3), 0.95) - steps


def _word_label(project: Any) -> str:
    street, stretch = drawing.name_parts(project)
    if project.kind == "junction" and (streets := _CROSS_STREETS.fullmatch(project.name)):
        street, stretch = streets[1], f"junction with {streets[2]}"
    rank = "" if math.isnan(project.rank) else f"{project.rank:.0f}. "
    street, stretch = _cut(street, _STREET_LETTERS), _cut(stretch, _STRETCH_LETTERS)
    return f"{rank}{street} · {money(project.spend)}\n{stretch}".strip()


def _cut(text: str, most: int) -> str:
    lines = textwrap.wrap(text, most) or [""]
    return f"{lines[0]}…" if len(lines) > 1 else lines[0]


def _add_caption(
    axes: Axes, contents: ResultTables, title: str, undrawn: int, remarks: list[str]
) -> None:
    axes.set_title(title, loc="left", size=12, weight="bold", color=charts.INK, parse_math=False)
    lines = [*remarks, *contents.notes.credits]
    if undrawn:
        lines.insert(0, f"Not drawn, for lack of geometry: {counted(undrawn, 'arc')}")
    if contents.summary["status"] in ("time_limit", "interrupted"):
        lines.insert(0, "The solve was cut short")
    axes.set_xlabel(". ".join(lines), loc="right", size=7.5, color=charts.MUTED, parse_math=False)


def _add_key(axes: Axes, grades: list[str], marks: dict[str, Artist]) -> None:
    key: dict[str, Artist] = {
        label: Line2D([], [], color=colour, lw=width * _POINTS_PER_MM, solid_capstyle="round")
        for label, (colour, width) in zip(grades, GRADES, strict=False)
    }
    if not (key := key | marks):
        return
    # A legend fills column by column, and the grades should read along the first row.
    labels = [label for first in range(len(GRADES)) for label in list(key)[first :: len(GRADES)]]
    axes.legend(
        [key[label] for label in labels],
        labels,
        loc="upper left",
        bbox_to_anchor=(0, -0.035),
        ncols=len(GRADES),
        frameon=False,
        fontsize=8.5,
        borderaxespad=0,
        columnspacing=1.0,
    )
