"""Find the whole length of road that a speed or a travel time was observed on.

A count is of one cross-section, but a link or a line of a speed table may run over many arcs.
"""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import measure_angle
from rcep_geo.network.matching.matcher import Place, RoadMatcher, find_heading
from rcep_geo.network.matching.segments import find_segment_arcs

_ASIDE_M = 15.0
"""An arc follows a line if it is at most this much further from it than the matched arc is."""
_PARALLEL_DEGREES = 30.0
_END_REACH_M = 50.0
_OFF_ROAD = 3.0
"""In tracing a segment, a metre between its end and a road counts as this many along one."""
_MOST_WINDING = 3.0
"""The road between a segment's ends is at most this many times as long as the straight line."""


class Stretch(NamedTuple):
    """Rows of the arc table that follow one another, in one direction."""

    rows: list[int]
    is_backward: bool = False
    """Whether it runs against a line with no stated direction. Lines drawn its way come first."""


class StretchMatcher(RoadMatcher):
    """Matches a place to an arc, then follows the road along the place's link or line."""

    def __init__(self, network: Network, named_arcs: set[str]) -> None:
        """`named_arcs` are the table's arc ids. They show if it names cut arcs piece by piece."""
        super().__init__(network)
        ids, self._uncut = network.arcs["arc_id"], self._index.uncut
        self._given_in_pieces = set(self._uncut[ids.isin(named_arcs) & (ids != self._uncut)])

    def match_segments(self, places: list[Place]) -> dict[int, Stretch]:
        """Return, by position, the stretches of places whose two nodes are not an arc's ends."""
        found = find_segment_arcs(places, self._index)
        return {position: Stretch(self._complete(rows)) for position, rows in found.items()}

    def trace(self, place: Place) -> Place:
        """Replace the straight line from a segment's start to its end by the road between them."""
        if not (straight := self.measure_line(place)):
            return place
        start, end = (shapely.Point(xy) for xy in place.shape.coords)
        goals = {near.road.row: near.metres for near in self._look_round(end, _END_REACH_M)}
        queue: list[tuple[float, bool, tuple[int, ...]]] = [
            (_OFF_ROAD * near.metres - self._lines[row].project(start), False, (row,))
            for near in self._look_round(start, _END_REACH_M)
            for row in [near.road.row]
        ]
        heapq.heapify(queue)
        seen = set()
        while queue and queue[0][0] < _MOST_WINDING * (straight + 2 * _END_REACH_M):
            metres, has_arrived, rows = heapq.heappop(queue)
            line = self._lines[row := rows[-1]]
            if has_arrived:
                whole = shapely.LineString(shapely.get_coordinates(self._lines[list(rows)]))
                last = whole.length - line.length + line.project(end)
                road = substring(whole, self._lines[rows[0]].project(start), last)
                return _head_along(place, road)
            if row in goals and (len(rows) > 1 or line.project(end) > line.project(start)):
                arrival = metres + line.project(end) + _OFF_ROAD * goals[row]
                heapq.heappush(queue, (arrival, True, rows))
            if row not in seen:
                seen.add(row)
                for onward in self._index.leaving[self._index.head[row]]:
                    if self._tree.geometries[onward] is not None:
                        heapq.heappush(queue, (metres + line.length, False, (*rows, onward)))
        return _head_along(place, place.shape)

    def match_stretches(self, place: Place) -> tuple[list[Stretch], str]:
        """Return a stretch for each direction, and why there are none or what is doubtful."""
        rows, doubt = self.match(place)
        if place.arc_id is not None:
            return [Stretch(self._take_named(row)) for row in rows], doubt
        if place.from_node is not None and place.to_node is not None:
            roads = self._index.between(place.from_node, place.to_node)
            return [Stretch(roads[row]) for row in rows], doubt
        link = self._index.of_link[place.link_id or ""]
        if set(rows) & set(link):
            return [Stretch(self._follow_link(row, link)) for row in rows], doubt
        if self.measure_line(place) > 0:
            parts = shapely.get_parts(shapely.line_merge(place.shape, directed=True))
            line = max(parts, key=shapely.length)
            return [self._follow_line(row, line, len(rows) > 1) for row in rows], doubt
        return [Stretch(self._complete([row])) for row in rows], doubt

    def measure_line(self, place: Place) -> float:
        """Return the metres of a place's line, or 0 if it has none."""
        is_line = self.crs is not None and shapely.get_dimensions(place.shape) == 1
        return float(place.shape.length) if is_line else 0.0

    def _complete(self, rows: list[int]) -> list[int]:
        """Return every piece of the arcs that these rows belong to."""
        pieces = self._index.pieces
        return [row for uncut in dict.fromkeys(self._uncut[rows]) for row in pieces[uncut]]

    def _take_named(self, row: int) -> list[int]:
        return [row] if self._uncut[row] in self._given_in_pieces else self._complete([row])

    def _follow_link(self, row: int, link: list[int]) -> list[int]:
        """Walk on and back from an arc through those of its link, without turning round."""
        ends = {uncut: self._index.ends[uncut] for uncut in self._uncut[link]}
        found = [self._uncut[row]]
        for arc in found:  # It grows on the way.
            start, end = ends.pop(arc) if arc in ends else self._index.ends[arc]
            for other, (other_start, other_end) in list(ends.items()):
                if (other_start == end) != (other_end == start):
                    found.append(other)
                    del ends[other]
        return [row for uncut in found for row in self._index.pieces[uncut]]

    def _follow_line(self, row: int, line: Any, is_two_way: bool) -> Stretch:
        """Add the arcs of the same class that run beside a line as the matched one does."""
        middle = line.interpolate(0.5, normalized=True)
        matched = self._lines[row]
        reach = matched.distance(middle) + _ASIDE_M
        heading = find_heading(np.array([matched]), np.array([matched.project(middle)]))[0]
        axis = find_heading(np.array([line]), np.array([line.length / 2]))[0]
        turn = 180 if measure_angle(heading, axis) > 90 else 0
        near = np.sort(self._tree.query(line, "dwithin", reach))
        lines = self._lines[near]
        halves: Floats = shapely.length(lines) / 2
        middles = shapely.line_interpolate_point(lines, halves)
        along = shapely.line_locate_point(line, middles)
        beside = (along > 0) & (along < line.length) & shapely.dwithin(middles, line, reach)
        ways = find_heading(lines, halves), find_heading(np.full(len(near), line), along) + turn
        rows = [
            int(other)
            for other, is_beside, one_way, other_way in zip(near, beside, *ways, strict=True)
            if is_beside
            and measure_angle(one_way, other_way) <= _PARALLEL_DEGREES
            and self._roads[other].road_class == self._roads[row].road_class
        ]
        return Stretch(self._complete([row, *rows]), is_two_way and turn > 0)


def _head_along(place: Place, line: Any) -> Place:
    """Give a place a line and that line's direction, whichever way its link may be drawn."""
    bearing = find_heading(np.array([line]), np.array([line.length / 2]))[0]
    return place._replace(shape=line, side=0, bearing=float(bearing))
