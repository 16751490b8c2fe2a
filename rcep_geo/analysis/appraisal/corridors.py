"""Join a plan's widened arcs into the corridors and junctions that one contract would build."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.cluster.hierarchy import DisjointSet

from rcep_geo.analysis.appraisal.road_map import RoadMap, is_same_street
from rcep_geo.core.arrays import Ints

_LONGEST_GAP_M = 500
"""Works on one road that are no further apart share a site, and so a contract."""
_NAMED_TURN, _OTHER_TURN = 120, 35
"""How many degrees a road may turn at a junction: short of a U-turn, if its name goes on."""
_CLASSES_APART = 1
"""Where its name changes, a road goes on only as one of its own class or the next."""
_CARRIAGEWAYS_M, _JUNCTION_M = 50, 80
"""The carriageways of one street, and the stop lines of one junction, lie within this."""
_SCRAP_M, _UNNAMED_SCRAP_M = 200, 600
"""Anything shorter is no contract of its own. What has no name is mostly a slip road."""
_NEARBY_M = 250
"""A scrap joins a project that is no further off."""


class Site(NamedTuple):
    """The arcs of one project."""

    kind: str
    runs: list[list[int]]
    """Its stretches, each in the order of travel, the longest first."""

    @property
    def rows(self) -> Ints:
        """Its rows of the arc table."""
        return np.concatenate(self.runs)


def find_sites(roads: RoadMap, chosen: Ints) -> list[Site]:
    """Group these rows of the arc table.

    A road's widened stretches are one corridor, in both directions. What is widened only at a
    junction is that junction's project, unless a corridor passes through it. Other scraps join the
    nearest project.
    """
    runs = sorted(_follow_roads(roads, chosen), key=lambda run: -np.nansum(roads.length[run]))
    at_signal = [_is_at_one_signal(roads, run) for run in runs]
    run_of = {row: number for number, run in enumerate(runs) for row in run}
    groups, neighbours = DisjointSet(range(len(runs))), _list_neighbours(roads, chosen)
    for _, row, other in neighbours:
        one, two = run_of[row], run_of[other]
        if at_signal[one] and at_signal[two]:
            is_joined = _share_junction(roads, row, other)
        else:
            is_joined = _is_one_street(roads, row, other)
        if is_joined:
            groups.merge(one, two)

    def is_junction(members: Iterable[int]) -> bool:
        return all(at_signal[number] for number in members)

    for metres, row, other in neighbours:
        members = groups.subset(run_of[row])
        if is_junction(members):
            is_joined = _share_junction(roads, row, other)
        else:
            is_joined = metres <= _NEARBY_M and _is_short(roads, runs[min(members)])
        if is_joined:
            groups.merge(run_of[row], run_of[other])
    return [
        Site("junction" if is_junction(members) else "corridor", [runs[n] for n in members])
        for members in sorted(map(sorted, groups.subsets()))
    ]


def measure_site(roads: RoadMap, site: Site) -> float:
    """Return the metres of road in a drawn site, with carriageways side by side counted once."""
    metres, covered = 0.0, shapely.Polygon()
    for run in site.runs:
        lines = roads.lines[run]
        drawn, apart = shapely.length(lines), shapely.length(shapely.difference(lines, covered))
        metres += roads.length[run] @ np.divide(apart, drawn, np.ones(len(run)), where=drawn > 0)
        if site.kind == "corridor":
            strips = shapely.buffer(lines, _CARRIAGEWAYS_M, cap_style="flat")
            covered = shapely.union_all([covered, *strips])
    return metres


def _follow_roads(roads: RoadMap, chosen: Ints) -> list[list[int]]:
    """Chain each arc to the next chosen one along its road, the closest and straightest first."""
    widened = set(chosen.tolist())
    joins = [join for row in chosen.tolist() if (join := _find_next(roads, row, widened))]
    runs = {row: [row] for row in chosen.tolist()}
    for *_, last, first in sorted(joins):
        before, after = runs[last], runs[first]
        if before is not after and before[-1] == last and after[0] == first:
            before += after
            runs.update(dict.fromkeys(after, before))
    return [run for row, run in runs.items() if run[0] == row]


def _find_next(roads: RoadMap, row: int, widened: set[int]) -> tuple[float, float, int, int] | None:
    """Return the gap, the last turn, this row and the next widened one, if one is near enough."""
    gap, at, passed = 0.0, row, {row}
    while gap <= _LONGEST_GAP_M and (ways := list_ways_on(roads, at)):
        for turn, onward in ways:
            if onward in widened:
                return gap, turn, row, onward
        at = ways[0][1]
        if at in passed or not (roads.is_placed or roads.street[at]):  # Else it is a guess.
            break
        passed.add(at)
        gap += roads.length[at]
    return None


def list_ways_on(roads: RoadMap, row: int) -> list[tuple[float, int]]:
    """Return the turn and the row of each arc that carries on a road, the straightest first."""
    onward = roads.leaving(roads.head[row])
    onward = onward[(roads.head[onward] != roads.tail[row]) & (onward != row)]
    turns = roads.measure_turns(row, onward)
    has_name = roads.street[onward] == roads.street[row]
    is_alike = np.abs(roads.minority[onward] - roads.minority[row]) <= _CLASSES_APART
    if not roads.street[row]:
        has_name &= np.isnan(turns) & is_alike
    goes_on = has_name & ~(turns > _NAMED_TURN)
    if not goes_on.any():
        goes_on = is_alike & (turns <= _OTHER_TURN)
    return sorted(zip(np.nan_to_num(turns[goes_on]), onward[goes_on].tolist(), strict=True))


def _list_neighbours(roads: RoadMap, chosen: Ints) -> list[tuple[float, int, int]]:
    """Return the metres between chosen rows that meet or are near, and the rows, nearest first."""
    widened = set(chosen.tolist())
    apart = {
        (row, other): 0.0
        for row in chosen.tolist()
        for node in (roads.tail[row], roads.head[row])
        for other in roads.meeting(node).tolist()
        if other in widened
    }
    if roads.is_placed:
        lines = roads.lines[chosen]
        one, other = shapely.STRtree(lines).query(lines, "dwithin", _LONGEST_GAP_M)
        pairs = zip(chosen[one].tolist(), chosen[other].tolist(), strict=True)
        apart = dict(zip(pairs, shapely.distance(lines[one], lines[other]), strict=True)) | apart
    return sorted((metres, *pair) for pair, metres in apart.items())


def _is_one_street(roads: RoadMap, row: int, other: int) -> bool:
    is_opposite = (roads.tail[row], roads.head[row]) == (roads.head[other], roads.tail[other])
    street, another = roads.street[row], roads.street[other]
    return is_same_street(street, another) if street or another else bool(is_opposite)


def _is_at_one_signal(roads: RoadMap, run: list[int]) -> bool:
    return all(_share_junction(roads, run[-1], row) for row in run)


def _share_junction(roads: RoadMap, row: int, other: int) -> bool:
    """Tell if two arcs lead to one signal, or to two that only a median or a canal parts."""
    if pd.isna(roads.signal[row]) or pd.isna(roads.signal[other]):
        return False
    if roads.signal[row] == roads.signal[other]:
        return True
    stops = shapely.get_point(roads.lines[[row, other]], -1)
    return bool(roads.is_placed and shapely.distance(*stops) <= _JUNCTION_M)


def _is_short(roads: RoadMap, run: list[int]) -> bool:
    least = _SCRAP_M if any(roads.street[run]) else _UNNAMED_SCRAP_M
    return bool(roads.is_placed and roads.length[run].sum() < least)
