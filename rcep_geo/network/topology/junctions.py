"""Decide where drawn lines meet: at shared vertices on one level, and across small gaps."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted
from rcep_geo.network.topology.end_levels import (
    END_LEVELS,
    SAME_LEVEL,
    interpolate_levels,
    separate_by_level,
)
from rcep_geo.network.topology.segments import Roads, components, firsts, number_rows

_ROUNDING_M = 0.2
"""How far apart two copies of an inner vertex may be: a millionth of a degree, and some."""
_VISIBLE_M = 0.01
"""Gaps smaller than this are closed without being reported."""
_RING_REACH = 2
"""A line whose ends nearly meet is a ring only if it strays this many snap distances from them."""
_LOOP_LENGTH = 4
"""A line may end on itself only after this many snap distances, or any tight bend would join."""
_ONE_SIDED_PULL = 0.5
"""The mean unit vector of lines that leave a point has length 0 if opposite, and 1 if parallel.

Below this, which for two lines is an angle over 120°, they are a road that passes through.
"""
_LEAST_REACH_M = 1e-6
"""With no snapping, an end that lies on a segment must still be found in spite of rounding."""
_BEFORE_START, _AFTER_END = -1, 2
"""Sort keys for a segment's own ends, around the cuts, which lie from 0 to 1 along it."""


def join_lines(
    lines: gpd.GeoSeries, road: Ints, table: pd.DataFrame, where: str, snap_m: float, notes: Notes
) -> Roads:
    """Split lines into segments that share points where they meet. `road` is each line's row."""
    xy, line = shapely.get_coordinates(lines.to_numpy(), return_index=True)
    moves = np.r_[True, (line[1:] != line[:-1]) | (xy[1:] != xy[:-1]).any(axis=1)]
    xy, line = xy[moves], line[moves]
    to_metres = Transformer.from_crs(lines.crs, metric_crs(lines), always_xy=True)
    metres = np.column_stack(to_metres.transform(xy[:, 0], xy[:, 1]))
    is_end = np.r_[True, line[1:] != line[:-1]] | np.r_[line[1:] != line[:-1], True]
    level = table["level"].to_numpy()[road[line]]
    point = _gather_vertices(metres, line, is_end, snap_m)
    if has_end_levels := END_LEVELS[0] in table:
        level = interpolate_levels(table, road[line], metres)
        point = separate_by_level(point, level)
    else:
        point = _separate_levels(point, level, metres, line, is_end)
    first = firsts(point)
    gap = np.hypot(*(metres - metres[first][point]).T)
    at = np.flatnonzero((line[:-1] == line[1:]) & (point[:-1] != point[1:]))
    roads = Roads(where, table, road[line[at]], point[at], point[at + 1], xy[first], lines.crs)
    roads, stems = _attach_stems(
        roads, metres[first], level[first] if has_end_levels else None, snap_m
    )
    moved = np.flatnonzero(is_end & (gap > _VISIBLE_M))
    ends = pd.DataFrame({"road": road[line[moved]], "point": point[moved], "gap": gap[moved]})
    _report_gaps(roads, pd.concat([ends, stems[stems["gap"] > _VISIBLE_M]]), snap_m, notes)
    return roads


def _gather_vertices(metres: Floats, line: Ints, is_end: Flags, snap_m: float) -> Ints:
    """Give the vertices that are the same place one number."""
    spot = number_rows(metres[:, 0], metres[:, 1])
    places = metres[firsts(spot)]
    one, other = KDTree(places).query_pairs(snap_m, output_type="ndarray").T
    if not len(one):
        return spot
    has_end = np.bincount(spot, is_end) > 0
    close = np.hypot(*(places[one] - places[other]).T) <= _ROUNDING_M
    # Vertices of one line stay apart, or a finely drawn curve would shrink to a point.
    on_line = csr_array((np.ones(len(spot)), (spot, line)))
    apart = on_line[one].multiply(on_line[other]).sum(axis=1) == 0
    join = apart & (close | has_end[one] | has_end[other])
    start, stop = np.flatnonzero(is_end).reshape(-1, 2).T
    reach = np.maximum.reduceat(np.hypot(*(metres - metres[start][line]).T), start)
    ring = (np.hypot(*(metres[start] - metres[stop]).T) <= snap_m) & (reach > _RING_REACH * snap_m)
    one, other = np.r_[one[join], spot[start[ring]]], np.r_[other[join], spot[stop[ring]]]
    return components(len(places), one, other)[spot]


def _separate_levels(point: Ints, level: Floats, metres: Floats, line: Ints, is_end: Flags) -> Ints:
    """Split the points where roads pass over one another.

    A level passes through a point if a line on it does, or if its lines leave in opposite
    directions. A level that only ends there, as a bridge does, joins the nearest that passes.
    """
    mixed = np.flatnonzero(np.isin(point, point[level != level[firsts(point)][point]]))
    if not len(mixed):
        return point
    is_last = np.r_[line[1:] != line[:-1], True]
    step = metres[np.where(is_last[mixed], mixed - 1, mixed + 1)] - metres[mixed]
    heading = np.exp(1j * np.arctan2(step[:, 1], step[:, 0]))
    vertices = pd.DataFrame({"point": point[mixed], "level": level[mixed]})
    deck = number_rows(point[mixed], level[mixed])
    pull = np.hypot(np.bincount(deck, heading.real), np.bincount(deck, heading.imag))
    passes = (np.bincount(deck, ~is_end[mixed]) > 0) | (pull < _ONE_SIDED_PULL * np.bincount(deck))
    through = vertices[passes[deck]].drop_duplicates()
    options = vertices.reset_index().merge(through, on="point", suffixes=("", "_through"))
    options["climb"] = (options["level"] - options["level_through"]).abs()
    nearest = options.sort_values(["climb", "level_through"]).drop_duplicates("index")
    joined = np.zeros(len(point))
    joined[mixed[nearest["index"]]] = nearest["level_through"]
    return number_rows(point, joined)


def _attach_stems(
    roads: Roads, metres: Floats, point_level: Floats | None, snap_m: float
) -> tuple[Roads, pd.DataFrame]:
    """Move each line end that all but touches a segment onto it, and cut the segment there."""
    low, high = np.minimum(roads.tail, roads.head), np.maximum(roads.tail, roads.head)
    span = number_rows(low, high)  # Segments drawn twice are one span, and are cut alike.
    first = firsts(span)
    low, high = low[first], high[first]
    stems = _find_nearest_spans(roads, metres, point_level, first, low, high, snap_m)
    point, hit, share = (stems[name].to_numpy() for name in ("point", "span", "share"))
    xy = roads.xy.copy()
    xy[point] = xy[low[hit]] + share[:, None] * (xy[high[hit]] - xy[low[hit]])
    every = np.arange(len(span))
    cuts = pd.DataFrame({"segment": every, "span": span}).merge(stems, on="span")
    cut = cuts["segment"].to_numpy()
    along = np.where(roads.tail[cut] < roads.head[cut], cuts["share"], 1 - cuts["share"])
    segment = np.r_[every, cut, every]
    position = np.r_[np.full(len(span), _BEFORE_START), along, np.full(len(span), _AFTER_END)]
    order = np.lexsort((position, segment))
    segment, stops = segment[order], np.r_[roads.tail, cuts["point"], roads.head][order]
    # Stems that land on one place, or on the segment's end, become one point.
    same = np.flatnonzero((segment[:-1] == segment[1:]) & (xy[stops[:-1]] == xy[stops[1:]]).all(1))
    merged = components(len(xy), stops[same], stops[same + 1])
    stops = firsts(merged)[merged][stops]
    at = np.flatnonzero(segment[:-1] == segment[1:])
    joined = replace(roads, road=roads.road[segment[at]], tail=stops[at], head=stops[at + 1], xy=xy)
    return joined, stems[["road", "point", "gap"]]


def _find_nearest_spans(
    roads: Roads,
    metres: Floats,
    point_level: Floats | None,
    first: Ints,
    low: Ints,
    high: Ints,
    snap_m: float,
) -> pd.DataFrame:
    """Find for each loose end the span within reach, and the `share` of the way along it."""
    ends, span_of_end = np.r_[low, high], np.tile(np.arange(len(low)), 2)
    road, level = roads.road[first], roads.table["level"].to_numpy()[roads.road[first]]
    degree = np.bincount(ends)[ends]
    # Two stems that face each other across a road have been joined to each other already.
    end_road = road[span_of_end]
    other_road = np.bincount(ends, end_road)[ends] - end_road  # Where just two spans meet.
    facing = (degree == 2) & (other_road != end_road)
    loose = (degree == 1) | facing
    point, stem_span, facing = ends[loose], span_of_end[loose], facing[loose]
    spans = shapely.linestrings(np.stack([metres[low], metres[high]], axis=1))
    tree = shapely.STRtree(spans)
    stem, span = tree.query(shapely.points(metres[point]), "dwithin", max(snap_m, _LEAST_REACH_M))
    point, stem_span, facing = point[stem], stem_span[stem], facing[stem]
    start, run = metres[low[span]], metres[high[span]] - metres[low[span]]
    share = np.clip(((metres[point] - start) * run).sum(1) / (run * run).sum(1), 0, 1)
    gap = np.hypot(*(start + share[:, None] * run - metres[point]).T)
    # A line may end on itself in a loop, but the stretch just before its end does not count.
    travelled = np.cumsum(shapely.length(spans))
    later_length = shapely.length(spans[np.maximum(span, stem_span)])
    between = np.abs(travelled[span] - travelled[stem_span]) - later_length
    neighbours = (low[stem_span] == low[span]) | (low[stem_span] == high[span])
    neighbours |= (high[stem_span] == low[span]) | (high[stem_span] == high[span])
    itself = neighbours | ((road[span] == road[stem_span]) & (between <= _LOOP_LENGTH * snap_m))
    if point_level is None:
        overhead = (level[span] != level[stem_span]) & (facing | (level[span] != 0))
    else:
        there = (1 - share) * point_level[low[span]] + share * point_level[high[span]]
        overhead = np.abs(there - point_level[point]) > SAME_LEVEL
    found = pd.DataFrame(
        {"road": road[stem_span], "point": point, "span": span, "share": share, "gap": gap}
    )
    pair = number_rows(point, span)
    barred = np.isin(pair, pair[itself | overhead])
    return found[~barred].sort_values(["gap", "span"]).drop_duplicates("point")


def _report_gaps(roads: Roads, gaps: pd.DataFrame, snap_m: float, notes: Notes) -> None:
    ids = roads.table["source_id"].to_numpy()
    for road, point, gap in gaps.itertuples(index=False):
        reason = f"Its end was {gap:.2f} m from a road, and was joined to it."
        notes.problems.append(
            DataProblem("repaired", ids[road], reason, shapely.Point(roads.xy[point]))
        )
    if len(gaps):
        notes.assume(f"Closed {counted(len(gaps), 'gap')} of up to {snap_m:g} m between lines.")
