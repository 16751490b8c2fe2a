"""Name a project as a planner would: by its streets and its place."""

from __future__ import annotations

import math
import re
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from rcep_geo.analysis.appraisal.corridors import Site
from rcep_geo.analysis.appraisal.road_map import RoadMap, is_same_street
from rcep_geo.core.arrays import Ints
from rcep_geo.core.text import listing

_HEADINGS = ("northbound", "eastbound", "southbound", "westbound")
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_MOST_STREETS = 3
_LEAST_STREET_SHARE = 0.2
"""A corridor is named after a second street if that has this share of its length."""
_NEAR_M = 400
"""A street further off is given with its distance."""
_REACHES_M = (100, 400, 1600, 6400)
"""Another street is sought within each of these in turn."""
_SEARCH_ARCS = 4
"""With no map, how far along the roads to look for a named cross street."""
_MOST_ARC_IDS = 3


class Gazetteer:
    """Names sites by their streets, their direction and the cross streets at their ends."""

    def __init__(self, roads: RoadMap) -> None:
        self._roads = roads

    def name(self, site: Site) -> str:
        """Return a name such as 'Avenida Balmaceda, northbound, from Amunátegui to Huanhualí'."""
        if site.kind == "junction":
            return self._name_junction(site.rows)
        roads, main = self._roads, site.runs[0]
        streets = self._list_main_streets(site.rows)
        title = " and ".join(streets) or self._describe_class(main[0])
        if not roads.is_placed:
            return f"{title}, {self._place_without_map(site, streets)}"
        first, last = self._find_ends(site)
        start, end = (self._place(*tip, streets) for tip in (first, last))
        if start.removeprefix("near ") == end.removeprefix("near "):
            span = _locate(start)
        else:
            span = f"from {start} to {end}"
        heading = self._describe_heading(site, first[1], last[1])
        return ", ".join(filter(None, [title, heading, span]))

    def _name_junction(self, rows: Ints) -> str:
        """Return a name such as 'Junction of Avenida Ipiranga and Rua Santana'."""
        roads = self._roads
        at_signal = [row for row in rows if isinstance(roads.signal[row], str)]
        arms = np.concatenate([rows, *(roads.meeting(roads.head[row]) for row in at_signal)])
        streets = _drop_repeats(self._list_by_class(arms))[:_MOST_STREETS]
        if len(streets) > 1:
            return f"Junction of {', '.join(streets[:-1])} and {streets[-1]}"
        title = f"Junction on {streets[0]}" if streets else "Junction"
        if not roads.is_placed or roads.lines[rows[0]] is None:
            return f"{title}, after arc {roads.arcs['arc_id'].iloc[rows[0]]}"
        point = shapely.get_point(roads.lines[rows[0]], -1)
        return f"{title}, {_locate(self._place(roads.head[rows[0]], point, streets))}"

    def _list_by_class(self, rows: Ints) -> list[str]:
        roads = self._roads
        ranked = sorted(zip(roads.minority[rows], roads.street[rows], strict=True))
        return [street for street in dict.fromkeys(street for _, street in ranked) if street]

    def _list_main_streets(self, rows: Ints) -> list[str]:
        metres: Counter[str] = Counter()
        for street, length in zip(self._roads.street[rows], self._roads.length[rows], strict=True):
            metres[street] += length if length > 0 else 1
        least = _LEAST_STREET_SHARE * metres.total()
        del metres[""]
        return _drop_repeats([street for street, run in metres.most_common(2) if run >= least])

    def _describe_class(self, row: int) -> str:
        kind = str(self._roads.arcs["road_class"].iloc[row])
        kind = "road" if kind == "unknown" else kind.replace("_", " ")
        is_adjective = kind.endswith(("ary", "ied", "ial", "trunk"))
        return f"Unnamed {kind} road" if is_adjective else f"Unnamed {kind}"

    def _find_ends(self, site: Site) -> list[tuple[int, Any]]:
        """Return the node and point of the two ends that lie furthest apart, the start first."""
        roads = self._roads
        nodes = [n for run in site.runs for n in (roads.tail[run[0]], roads.head[run[-1]])]
        lines = roads.lines[[row for run in site.runs for row in (run[0], run[-1])]]
        points = shapely.get_point(lines, np.tile([0, -1], len(site.runs)))
        apart = np.nan_to_num(shapely.distance(points[:, None], points))
        ends = list(np.unravel_index(apart.argmax(), apart.shape))
        behind = np.nan_to_num(shapely.distance(points[0], points[ends]))
        return [(nodes[ends[at]], points[ends[at]]) for at in np.argsort(behind, kind="stable")]

    def _describe_heading(self, site: Site, start: Any, end: Any) -> str:
        if start is None or end is None or start.equals(end):
            return ""
        lines, bearing = self._roads.lines[site.rows], _bearing(start, end)
        against = sum(
            line.length
            for line in lines[~shapely.is_missing(lines)]
            if math.cos(math.radians(_bearing(*shapely.get_point(line, [0, -1])) - bearing)) < 0
        )
        if against > _LEAST_STREET_SHARE * np.nansum(shapely.length(lines)):
            return "both ways"
        return _HEADINGS[round(bearing / 90) % 4]

    def _place(self, node: int, point: Any, along: list[str]) -> str:
        """Name the cross street at a node, or else say where it lies from another street."""
        if cross := self._find_cross_street([node], along):
            return cross
        if point is None:
            return "an undrawn road"
        rows, tree = self._named
        for reach in _REACHES_M:
            near = rows[tree.query(point, "dwithin", reach)]
            near = np.sort(near[[_is_other(street, along) for street in self._roads.street[near]]])
            if len(near):
                row = near[shapely.distance(self._roads.lines[near], point).argmin()]
                way = shapely.shortest_line(self._roads.lines[row], point)
                street = self._roads.street[row]
                return f"near {street}" if way.length <= _NEAR_M else _describe_way(way, street)
        return _describe_way(shapely.LineString([self._centre, point]), "the map's centre")

    def _find_cross_street(self, nodes: list[int], along: list[str]) -> str | None:
        met = np.concatenate([self._roads.meeting(node) for node in nodes])
        return next(
            (street for street in self._list_by_class(met) if _is_other(street, along)),
            None,
        )

    def _place_without_map(self, site: Site, along: list[str]) -> str:
        """Give the cross streets at both ends if there are any, and else the arcs' ids."""
        roads, main = self._roads, site.runs[0]
        start, end = (self._search(n, along) for n in (roads.tail[main[0]], roads.head[main[-1]]))
        if start and end and start != end:
            return f"from {start} to {end}"
        ids = roads.arcs["arc_id"].iloc[site.rows]
        return f"{'arc' if len(ids) == 1 else 'arcs'} {listing(ids, _MOST_ARC_IDS)}"

    def _search(self, node: int, along: list[str]) -> str | None:
        """Return a node's own name if it has letters, and else that of a street near it."""
        roads, front = self._roads, [node]
        if any(map(str.isalpha, label := str(roads.node_ids[node]))):
            return label
        for step in range(_SEARCH_ARCS):
            if cross := self._find_cross_street(front, along):
                return f"near {cross}" if step else cross
            met = np.concatenate([roads.meeting(at) for at in front])
            front = sorted({node, *roads.tail[met], *roads.head[met]})
        return None

    @cached_property
    def _named(self) -> tuple[Ints, Any]:
        rows = np.flatnonzero(self._roads.is_road & (self._roads.street != ""))
        return rows, shapely.STRtree(self._roads.lines[rows])

    @cached_property
    def _centre(self) -> Any:
        return shapely.box(*shapely.total_bounds(self._roads.lines)).centroid


def _is_other(street: str, along: list[str]) -> bool:
    return not any(is_same_street(street, another) for another in along)


def _drop_repeats(streets: list[str]) -> list[str]:
    return [street for at, street in enumerate(streets) if _is_other(street, streets[:at])]


def _locate(place: str) -> str:
    """Put 'at' before a place, unless it begins with 'near' or with a distance."""
    return place if re.match(r"near |[\d.]+ km ", place) else f"at {place}"


def _describe_way(way: Any, origin: str) -> str:
    start, end = shapely.get_point(way, [0, -1])
    return (
        f"{way.length / 1000:.1f} km {_COMPASS[round(_bearing(start, end) / 45) % 8]} of {origin}"
    )


def _bearing(start: Any, end: Any) -> float:
    return math.degrees(math.atan2(end.x - start.x, end.y - start.y))
