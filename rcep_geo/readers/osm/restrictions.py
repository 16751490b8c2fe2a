"""OpenStreetMap's turn restrictions: which bind cars, and along which segments."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.network.attributes.access import judge_tags
from rcep_geo.network.attributes.fields import CAR_KEYS
from rcep_geo.network.topology.segments import Restriction, Roads
from rcep_geo.network.turns.table import report_timed, report_unapplied
from rcep_geo.readers.osm.relations import Relation, Relations, Tags

_CARS = CAR_KEYS[:-1]
_KEYS = (*(f"restriction:{vehicle}" for vehicle in _CARS), "restriction")
"""The tags that may hold a restriction on cars, from the most specific to the most general."""
_HOURS = ("day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time")
"""The older tags that make the restriction itself a timed one."""
_MINOR_HIGHWAYS = ("service", "track")
"""Cars may drive on these, though they are no part of the network."""

Step = tuple[int, int, int]
"""A way, and two of its nodes in a row in the order of travel."""


class _FaultError(Exception):
    """Says why a restriction cannot be applied."""


def place_restrictions(
    found: Relations, roads: Roads, highways: list[str], notes: Notes
) -> list[Restriction]:
    """Lay each restriction on the roads' segments, or else list it as a problem.

    `highways` are the values of `highway` that count as roads.
    """
    if not found.relations:
        return []
    placer, placed = _Placer(found, roads, highways), []
    faulty, timed = [], []
    for relation in found.relations:
        source = str(relation.id)
        kind, hours = _read_kind(relation.tags)
        is_on_roads = placer.starts_on_a_road(relation)
        if hours and is_on_roads:
            reason = f"A timed turn restriction is not applied: {hours}."
            timed.append(DataProblem("timed_rule", source, reason, placer.locate(relation)))
            if kind is None:
                continue
        try:
            laid = list(placer.place(relation, kind)) if kind is not None and is_on_roads else []
        except _FaultError as fault:
            reason = f"Relation {source} is not applied: {fault}."
            faulty.append(DataProblem("turn_rule", source, reason, placer.locate(relation)))
        else:
            placed += laid or [Restriction(source, False, (), ())]
    report_unapplied(faulty, "OpenStreetMap", notes)
    report_timed(timed, notes)
    return placed


def _read_kind(tags: Tags) -> tuple[str | None, str]:
    """Return the restriction that always binds cars, or None, and any timed rule for them."""
    excepted = {part.strip() for part in tags.get("except", "").replace(",", ";").split(";")}
    if tags["type"] not in _KEYS or not excepted.isdisjoint(_CARS):
        return None, ""
    kind = next((tags[key].strip().lower() for key in _KEYS if key in tags), None)
    timed = [f"{key}:conditional" for key in _KEYS if f"{key}:conditional" in tags]
    if kind is not None and (hours := [key for key in _HOURS if key in tags]):
        kind, timed = None, timed + hours
    if not any(key.startswith("restriction") for key in tags):
        kind = ""
    elif kind is not None and (kind == "none" or kind.endswith("_on_red")):
        kind = None
    return kind, "; ".join(f"{key}={tags[key]}" for key in timed)


class _Placer:
    """Follows the members of relations along the segments that are open to cars."""

    def __init__(self, found: Relations, roads: Roads, highways: list[str]) -> None:
        assert roads.point_ids is not None
        self._ways, self._highways = found.ways, {*highways, *_MINOR_HIGHWAYS}
        way_ids = roads.table["source_id"].to_numpy().astype(np.int64)[roads.road]
        at = np.flatnonzero(np.isin(way_ids, list(found.ways)))
        self._segments: dict[Step, int] = {}
        self._places: dict[int, Any] = {}
        sides = (("forward", roads.tail, roads.head), ("backward", roads.head, roads.tail))
        for number, (side, tail, head) in enumerate(sides):
            kept = at[roads.table[f"open_{side}"].to_numpy()[roads.road[at]]]
            steps = np.c_[way_ids[kept], roads.point_ids[tail[kept]], roads.point_ids[head[kept]]]
            segments = (kept + number * len(way_ids)).tolist()
            self._segments.update(zip(map(tuple, steps.tolist()), segments, strict=True))
            self._places.update(zip(roads.point_ids[tail[at]], roads.xy[tail[at]], strict=True))
        self._roads = {way for way, _, _ in self._segments}

    def starts_on_a_road(self, relation: Relation) -> bool:
        """Tell whether a 'from' way is a road for cars; with no 'from' way, whether any way is."""
        ways = relation.list_members("from", "w") or relation.list_members(None, "w")
        return not self._roads.isdisjoint(ways)

    def locate(self, relation: Relation) -> Any:
        """Return the point of its via node, or else one on its ways."""
        ways = [*relation.list_members("via", "w"), *relation.list_members(None, "w")]
        nodes = [node for way in ways if way in self._ways for node in self._ways[way].nodes]
        known = (n for n in (*relation.list_members("via", "n"), *nodes) if n in self._places)
        return next((shapely.Point(self._places[node]) for node in known), None)

    def place(self, relation: Relation, kind: str) -> Iterator[Restriction]:
        """Give one restriction for each way in which cars can arrive."""
        if not kind.startswith(("no_", "only_")):
            raise _FaultError(f"restriction={kind} is neither no_* nor only_*")
        starts, ends = (relation.list_members(role, "w") for role in ("from", "to"))
        if not starts or not ends:
            raise _FaultError(f"it has no '{'to' if starts else 'from'}' way")
        for way in (*relation.list_members("via", "w"), *ends):
            if way not in self._ways:
                raise _FaultError(f"its way {way} is not in the data")
        is_only = kind.startswith("only_")
        for start in (way for way in starts if way in self._roads):
            first, via, last = self._follow_via(relation, start, ends)
            arriving = self._find_arms(start, first, arriving=True)
            leaving = [arm for end in ends for arm in self._find_arms(end, last, arriving=False)]
            if not arriving:
                continue
            is_passable = all(step in self._segments for step in via)
            if is_only:
                if not is_passable or not (leaving or any(map(self._is_left_out, ends))):
                    raise _FaultError("the one turn that it allows is closed to cars")
                if not via and leaving == [(start, first, arriving[0][1])] and "u_turn" not in kind:
                    raise _FaultError(f"it is {kind}, but leads back along the same way")
            if is_passable:
                approach = tuple(self._segments[step] for step in (*arriving, *via))
                exits = tuple(self._segments[step] for step in leaving)
                yield Restriction(str(relation.id), is_only, approach, exits)

    def _follow_via(
        self, relation: Relation, start: int, ends: list[int]
    ) -> tuple[int, list[Step], int]:
        """Return the node at which `start` is left, the steps from there, and the last node."""
        nodes, ways = (relation.list_members("via", kind) for kind in "nw")
        on_start = set(self._ways[start].nodes)
        on_ends = set.intersection(*(set(self._ways[end].nodes) for end in ends))
        if ways:
            tips = {self._ways[way].nodes[at] for way in ways for at in (0, -1)}
            chains = [self._chain_ways(ways, tip) for tip in sorted(tips & on_start)]
            found = [(chain[0][1], chain, chain[-1][2]) for chain in chains if chain]
        else:  # With no via at all, it is where the ways meet.
            found = [(node, [], node) for node in nodes or on_start if node in on_start]
        found = [path for path in found if path[2] in on_ends]
        if not found:
            raise _FaultError("its members do not meet")
        if len(found) > 1:
            raise _FaultError("its members meet in more than one place")
        return found[0]

    def _chain_ways(self, ways: list[int], node: int) -> list[Step]:
        """Run through all the ways from a node, in whatever order they join; empty if none does."""
        steps, left = [], {way: self._ways[way].nodes for way in ways}
        while left:
            way = next((way for way, ids in left.items() if node in (ids[0], ids[-1])), None)
            if way is None:
                return []
            nodes = left.pop(way)
            nodes = nodes if nodes[0] == node else nodes[::-1]
            steps += [(way, one, other) for one, other in pairwise(nodes) if one != other]
            node = nodes[-1]
        return steps

    def _find_arms(self, way: int, node: int, *, arriving: bool) -> list[Step]:
        """Return the way's open step into or out of a node, if it has one."""
        pairs = (pair for pair in pairwise(self._ways[way].nodes) if node in pair)
        beside = {other for pair in pairs for other in pair} - {node}
        steps = [(way, other, node) if arriving else (way, node, other) for other in beside]
        steps = [step for step in steps if step in self._segments]
        if len(steps) > 1:
            raise _FaultError(f"way {way} runs both ways through the junction, and must end there")
        return steps

    def _is_left_out(self, way: int) -> bool:
        """Tell whether cars may use a way that is too minor to be in the network."""
        tags = self._ways[way].tags
        is_for_cars = tags.get("highway") in self._highways and judge_tags(tags) != "barred"
        return is_for_cars and way not in self._roads
