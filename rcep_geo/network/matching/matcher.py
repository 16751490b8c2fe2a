"""Find the arcs that a row of someone's table is about: by id, by nodes, or by where it lies."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import (
    find_metric_crs,
    measure_angle,
    measure_bearing,
    reproject,
)
from rcep_geo.network.matching.index import ArcIndex
from rcep_geo.network.matching.road_names import agree
from rcep_geo.options.network import ROAD_CLASSES

_REACH_M = 50.0
"""A place is matched to roads within this many metres, unless a name or number agrees."""
_NAMED_REACH_M = 150.0
"""The reach for a road whose name or number agrees, and for a motorway's other carriageway."""
_ID_REACH_M = 500.0
"""A row that lies further than this from the road of its id contradicts itself."""
_SAME_LINE_M = 1.0
_SAME_WAY_DEGREES = 60.0
"""How far a heading may differ from a stated direction. Northbound may be well off north."""
_M_PER_CLASS = 2.5
"""Agencies count main roads, so one class higher is worth being this much further away."""
_M_PER_WRONG_CLASS = 8.0
_M_FOR_WRONG_NAME = 30.0
_M_FOR_OVERLOAD = 25.0
"""The penalty, in metres of distance, for a road too narrow for the traffic that was counted."""
_CLOSE_CALL_M = 2.0
_TANGENT_M = 5.0


class Place(NamedTuple):
    """What a row says of its road. Whatever it does not say is None or NaN."""

    arc_id: str | None = None
    link_id: str | None = None
    from_node: str | None = None
    to_node: str | None = None
    shape: Any = None
    """A point or a line, projected by `RoadMatcher.list_places`."""
    road: str | None = None
    """A name or a number."""
    road_class: str | None = None
    bearing: float = np.nan
    """The direction of travel, in degrees from north; NaN for both directions."""
    side: int = 0
    """1 for along its line, -1 for against it, 0 for both."""
    flow_vph: float = np.nan


class Match(NamedTuple):
    """The matched rows of the arc table, one per direction, and any doubt or reason for none."""

    rows: list[int]
    doubt: str = ""


class _Road(NamedTuple):
    """What matching needs to know of an arc."""

    row: int
    arc_id: str
    from_node: str
    to_node: str
    name: str | None
    ref: str | None
    road_class: str
    capacity_vph: float
    length_m: float | None


class _Near(NamedTuple):
    """A road as seen from a point."""

    road: _Road
    metres: float
    heading: float
    is_abreast: bool
    """Whether the point is beside it, and not beyond one of its ends."""
    agrees: int = 0
    """1 if the road has the name or number given, 0 if that is unknown, below 0 if it differs."""


class RoadMatcher:
    """Matches places to one network's open roads."""

    def __init__(self, network: Network) -> None:
        self._arcs = arcs = network.arcs
        self._index = ArcIndex(arcs)
        self.crs = find_metric_crs(arcs.geometry)
        self._lines = reproject(arcs.geometry, self.crs).to_numpy()
        cells = arcs[list(_Road._fields[1:])].to_numpy(object)
        cells[pd.isna(cells)] = None
        self._roads = [_Road(row, *values) for row, values in enumerate(cells)]

    def list_places(self, cells: pd.DataFrame, shapes: gpd.GeoSeries) -> list[Place]:
        """Return each row as a place, its shape projected if it and the network have a CRS."""
        cells = cells.assign(shape=list(reproject(shapes, self.crs)))
        return [Place(*row) for row in cells[list(Place._fields)].to_numpy(object)]

    def find_points(self, shapes: gpd.GeoSeries, rows: list[int | None]) -> Any:
        """Return a point on each shape in the roads' CRS, or else the middle of its row's arc."""
        points = reproject(shapes.representative_point(), self._arcs.crs)
        arcs = self._arcs.geometry.to_numpy()
        lines = np.array([None if row is None else arcs[row] for row in rows], object)
        middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        return np.where(points.isna(), middles, points.to_numpy())

    def match(self, place: Place) -> Match:
        """Find a place's arcs by its ids; by its shape if it has no id or its link id fails."""
        by_id = self._match_ids(place)
        if place.shape is None or self.crs is None:
            lacking = "It has no id and no nodes, and it or the network is on no map."
            return by_id or Match([], lacking)
        if by_id is None:
            return self._match_shape(place)
        if by_id.rows:
            metres = shapely.distance(self._lines[by_id.rows], place.shape).min()
            if not metres > _ID_REACH_M:
                return by_id
            by_id = Match(by_id.rows, f"It lies {metres:,.0f} m from the road that its id names.")
        # An agency's ids for its links may not be the network's. A shape cannot replace the other
        # ids, since it does not give their direction.
        is_link = place.arc_id is None and None in (place.from_node, place.to_node)
        if is_link and (by_shape := self._match_shape(place)).rows:
            return Match(by_shape.rows, f"{by_id.doubt} It is matched by its place instead.")
        return by_id

    def _match_ids(self, place: Place) -> Match | None:
        """Match by arc ids, else by two nodes, else by link id. Return None if none is given."""
        if place.arc_id is not None:
            named = [self._index.row_of.get(arc.strip()) for arc in place.arc_id.split(";")]
            rows = [row for row in named if row is not None]
            is_known = len(rows) == len(named)
            return Match(rows) if is_known else Match([], f"The network has no arc {place.arc_id}.")
        if place.from_node is not None and place.to_node is not None:
            rows = list(self._index.between(place.from_node, place.to_node))
            lacking = f"No arc runs from node {place.from_node} to node {place.to_node}."
            return Match(rows, "" if rows else lacking)
        if place.link_id is not None:
            return self._match_link(place, self._index.of_link[place.link_id])
        return None

    def _match_link(self, place: Place, rows: list[int]) -> Match:
        """Take a link's nearest or longest arc, and any that goes back along it."""
        if not rows:
            return Match([], f"The network has no link {place.link_id}, or cars may not use it.")
        chosen = max((self._roads[row] for row in rows), key=lambda road: road.length_m or 0)
        if place.shape is not None and self.crs is not None:
            metres = shapely.distance(self._lines[rows], place.shape.representative_point())
            chosen = self._roads[rows[int(np.argmin(metres))]]
        line, both = self._lines[chosen.row], [chosen.row]
        if len(rows) > 1 and line is None:
            back = self._index.between(chosen.to_node, chosen.from_node)
            both += [row for row in back if row in rows][:1]
        elif len(rows) > 1:
            near = self._look_round(line.interpolate(0.5, normalized=True), _SAME_LINE_M)
            headings = {one.road.row: one.heading for one in near if one.road.row in rows}
            ahead = headings.setdefault(chosen.row, np.nan)
            both += [
                row for row, heading in headings.items() if measure_angle(heading, ahead) > 90
            ][:1]
            if np.isfinite(place.bearing):
                return Match(
                    [min(both, key=lambda row: measure_angle(headings[row], place.bearing))]
                )
        elif (
            line is not None
            and measure_angle(_find_axis(line), place.bearing + 180) < _SAME_WAY_DEGREES
        ):
            return Match([], f"Link {place.link_id} runs only the other way.")
        if np.isfinite(place.bearing) and len(both) > 1:
            return Match([], "Its link is on no map, so write its direction as AB or BA.")
        if place.side and len(both) > 1:  # Readers list a line's own direction first.
            return Match([min(both) if place.side > 0 else max(both)])
        return Match(both)

    def _match_shape(self, place: Place) -> Match:
        point, axis, bearing = _reduce_to_point(place)
        if place.side and not np.isfinite(bearing):
            return Match([], "A point has no AB or BA, so give its direction by the compass.")
        near = [
            one._replace(agrees=agree(place.road, one.road.name, one.road.ref))
            for one in self._look_round(point, _NAMED_REACH_M)
            if _runs_along(one.heading, axis, bearing)
        ]
        near = [one for one in near if one.agrees > 0] or [
            one for one in near if one.metres <= _REACH_M
        ]
        if not near:
            way = " in its direction" if np.isfinite(bearing) or np.isfinite(axis) else ""
            return Match([], f"No road runs within {_REACH_M:g} m of it{way}.")
        each_way = place.flow_vph / (1 if np.isfinite(bearing) else 2)
        score = partial(_score, road_class=place.road_class, flow_vph=each_way)
        best, *others = sorted(near, key=score)
        if best.agrees < -1:
            return Match([], f"It is on {place.road}, but the road there is {best.road.ref}.")
        rows = [best.road.row]
        if not np.isfinite(bearing):
            rows += self._find_other_direction(best, point)
        close = [one for one in others if score(one) < score(best) + _CLOSE_CALL_M]
        return Match(rows, _describe_doubt(best, close, place))

    def _find_other_direction(self, matched: _Near, point: Any) -> list[int]:
        """Find the arc back along the same line, or else the road's other carriageway."""
        road, line = matched.road, self._lines[matched.road.row]
        reach = _NAMED_REACH_M if road.road_class in ("motorway", "trunk") else _REACH_M
        near = self._look_round(line.interpolate(line.project(point)), reach)
        for one in sorted(near, key=lambda one: one.metres):
            is_back = measure_angle(one.heading, matched.heading) >= 180 - _SAME_WAY_DEGREES / 2
            if is_back and (
                one.metres <= _SAME_LINE_M or (one.is_abreast and _is_twin(road, one.road))
            ):
                return [one.road.row]
        return []

    @cached_property
    def _tree(self) -> shapely.STRtree:
        is_road = ~self._arcs["is_connector"] & (self._arcs["capacity_vph"] > 0)
        return shapely.STRtree(np.where(is_road, self._lines, None))

    def _look_round(self, point: Any, metres: float) -> list[_Near]:
        """List the roads near a point, with their distance and their heading where nearest."""
        rows = np.sort(self._tree.query(point, "dwithin", metres))
        lines = self._lines[rows]
        along = shapely.line_locate_point(lines, point)
        is_abreast = (along > 0) & (along < shapely.length(lines))
        facts = (rows, shapely.distance(lines, point), find_heading(lines, along), is_abreast)
        return [_Near(self._roads[row], *rest) for row, *rest in zip(*facts, strict=True)]


def _runs_along(heading: float, axis: float, bearing: float) -> bool:
    if np.isfinite(bearing):
        return bool(measure_angle(heading, bearing) <= _SAME_WAY_DEGREES)
    return not np.isfinite(axis) or _off_axis(heading, axis) <= _SAME_WAY_DEGREES / 2


def _score(near: _Near, road_class: str | None, flow_vph: float) -> float:
    """Return a road's distance in metres plus penalties for class, capacity and name."""
    metres = near.metres + _M_PER_CLASS * _rank(near.road.road_class)
    if road_class in ROAD_CLASSES:
        wrong = abs(_rank(near.road.road_class) - _rank(road_class))
        metres = near.metres + _M_PER_WRONG_CLASS * wrong
    if flow_vph > near.road.capacity_vph:
        metres += _M_FOR_OVERLOAD
    return metres + _M_FOR_WRONG_NAME if near.agrees < 0 else metres


def _rank(road_class: str | None) -> int:
    return ROAD_CLASSES.index(road_class if road_class in ROAD_CLASSES else "unknown")


def _is_twin(road: _Road, other: _Road) -> bool:
    if road.road_class != other.road_class:
        return False
    return road.name == other.name or (road.ref is not None and road.ref == other.ref)


def _describe_doubt(best: _Near, close: list[_Near], place: Place) -> str:
    called = _name_road(best.road)
    if best.agrees < 0:
        return f"It is said to be on {place.road}, but is taken to be on {called}."
    for rival in close if best.agrees == 0 else ():
        if _off_axis(rival.heading, best.heading) > 45 or not _is_twin(best.road, rival.road):
            return f"It is taken to be on {called}, but may be on {_name_road(rival.road)}."
    return ""


def _reduce_to_point(place: Place) -> tuple[Any, float, float]:
    """Return a place's point, the axis of its line if it has one, and its direction of travel."""
    shape = place.shape
    if shapely.get_dimensions(shape) != 1 or shape.length == 0:
        return shape.representative_point(), np.nan, place.bearing
    line = max(shapely.get_parts(shape), key=lambda part: part.length)
    axis = _find_axis(line)
    bearing = {0: place.bearing, 1: axis, -1: axis + 180}[place.side]
    return line.interpolate(0.5, normalized=True), axis, bearing


def _find_axis(line: Any) -> float:
    """Return a line's heading at its middle."""
    return float(find_heading(np.array([line]), np.array([line.length / 2]))[0])


def find_heading(lines: Any, along: Floats) -> Any:
    """Return each line's heading, in degrees from north, so many metres along it."""
    before, after = (
        shapely.line_interpolate_point(lines, np.maximum(0, along + step))
        for step in (-_TANGENT_M, _TANGENT_M)
    )
    return measure_bearing(before, after)


def _off_axis(one: float, other: float) -> float:
    """Return the angle between two lines, from 0 to 90 degrees."""
    return 90 - abs(float(measure_angle(one, other)) - 90)


def _name_road(road: _Road) -> str:
    return road.name or road.ref or f"an unnamed {road.road_class} road (arc {road.arc_id})"
