"""Propose projects that an engineer would recognise: whole lanes on a stretch, or at a junction.

Each measure of need, such as today's demand over capacity, is cut at several levels. So a road is
proposed in longer and shorter variants, from its worst bottleneck alone to all that is near full.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from rcep_geo.analysis.appraisal.corridors import Site, measure_site
from rcep_geo.analysis.appraisal.naming import Gazetteer
from rcep_geo.analysis.appraisal.road_map import RoadMap, is_same_street
from rcep_geo.analysis.programme.stretches import Stretch, Stretches
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.geometry import measure_angle, measure_bearing
from rcep_geo.solve.whole.works import Project

_LEVELS = (0.8, 0.95, 1.0, 1.1, 1.25, 1.5)
"""Of demand over capacity."""
_MOST_LANES = 3
_CARRIAGEWAYS_M, _OPPOSITE_DEGREES = 50, 135
"""The two carriageways of a street lie this close, and head at least so far apart."""
_SIDE_BY_SIDE = 0.5
"""Two stretches may be one project if this share of the shorter has the other beside it."""


class Lanes(NamedTuple):
    """By row of the arc table: the vph of a lane, its price, and how many may be added."""

    size: Floats
    price: Floats
    most: Ints
    site_cost: float
    """What a project costs besides its lanes."""


class Proposal(NamedTuple):
    """So many lanes on every arc of a site."""

    site: Site
    lanes: int


class Proposer:
    """Makes proposals on one network, and turns them into projects."""

    def __init__(self, roads: RoadMap, lanes: Lanes) -> None:
        self._roads, self._lanes = roads, lanes
        self._stretches, self._names = Stretches(roads, lanes.most > 0), Gazetteer(roads)

    def propose(self, demands: Iterable[Floats]) -> list[Proposal]:
        """Return every variant that any of some flows calls for, each once."""
        capacity, lanes = self._roads.arcs["capacity_vph"].to_numpy(float), self._lanes
        cuts = [(demand, demand > level * capacity) for demand in demands for level in _LEVELS]
        families = [(demand, list(self._list_sites(is_wanted))) for demand, is_wanted in cuts]
        rows = {row for _, sites in families for site in sites for row in site.runs[0]}
        opposite = self._find_opposites(np.array(sorted(rows), int))
        found: dict[tuple[frozenset[int], int], Proposal] = {}
        for demand, sites in families:
            for site in (*sites, *self._pair_carriageways(sites, opposite)):
                at = site.rows
                needed = np.ceil(((demand[at] - capacity[at]) / lanes.size[at]).max())
                for count in range(
                    1, int(np.clip(needed, 1, min(lanes.most[at].min(), _MOST_LANES))) + 1
                ):
                    found.setdefault((frozenset(at.tolist()), count), Proposal(site, count))
        return list(found.values())

    def price(self, proposal: Proposal) -> Project:
        """Return a proposal as a project, with no name yet."""
        rows, lanes = proposal.site.rows, self._lanes
        spend = proposal.lanes * float(lanes.price[rows].sum()) + lanes.site_cost
        return Project("", proposal.site.kind, rows, proposal.lanes * lanes.size[rows], spend)

    def describe(self, proposal: Proposal) -> Project:
        """Return a proposal as a project with its name, and its length as the map shows it."""
        length = measure_site(self._roads, proposal.site) if self._roads.is_placed else None
        return self.price(proposal)._replace(name=self._names.name(proposal.site), length_m=length)

    def list_rivals(self, proposals: list[Proposal]) -> sparse.csr_array:
        """Return a row for each set of proposals of which only one may be built.

        Those share an arc, or one ends where another begins: such a pair is one longer project.
        """
        holders: dict[int, set[int]] = {}
        for number, (site, _) in enumerate(proposals):
            ends = [self._stretches.follow(run[-1]) for run in site.runs if site.kind != "junction"]
            for row in (*site.rows.tolist(), *(end for end in ends if end is not None)):
                holders.setdefault(row, set()).add(number)
        sets = sorted({tuple(sorted(each)) for each in holders.values() if len(each) > 1})
        return _mark_members(sets, len(proposals))

    def _list_sites(self, is_wanted: np.ndarray) -> Iterator[Site]:
        """Yield the junctions whose approaches are wanted, and the stretches of other arcs."""
        roads, signal = self._roads, self._roads.signal
        at_signals = np.flatnonzero(is_wanted & (self._lanes.most > 0) & pd.notna(signal))
        for _, rows in pd.Series(at_signals).groupby(signal[at_signals], sort=False):
            if roads.arcs["is_approach"].to_numpy()[rows].any():
                yield Site("junction", [[row] for row in rows])
        for stretch in self._stretches.join(is_wanted):
            is_at_one_signal = pd.notna(signal[stretch]).all() and len({*signal[stretch]}) == 1
            if not is_at_one_signal and (completed := self._stretches.complete(stretch)):
                yield Site("corridor", [completed])

    def _find_opposites(self, rows: Ints) -> sparse.csr_array:
        """Mark the pairs among some rows that are the two directions of one street."""
        roads, size = self._roads, len(self._roads.length)
        ends = pd.DataFrame({"row": rows, "a": roads.far_tail[rows], "b": roads.far_head[rows]})
        pairs = ends.merge(ends, left_on=["a", "b"], right_on=["b", "a"])[["row_x", "row_y"]]
        found = pairs.to_numpy().tolist()
        if roads.is_placed and len(rows):
            lines = roads.lines[rows]
            middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
            one, other = shapely.STRtree(lines).query(middles, "dwithin", _CARRIAGEWAYS_M)
            heading = measure_bearing(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
            is_facing = measure_angle(heading[one], heading[other]) > _OPPOSITE_DEGREES
            near = zip(rows[one[is_facing]], rows[other[is_facing]], strict=True)
            found += [pair for pair in near if is_same_street(*roads.street[list(pair)])]
        one, other = np.array(found, int).reshape(-1, 2).T
        return sparse.csr_array((np.ones(len(one)), (one, other)), shape=(size, size))

    def _pair_carriageways(self, sites: list[Site], opposite: sparse.csr_array) -> Iterator[Site]:
        runs: list[Stretch] = [site.runs[0] for site in sites if site.kind == "corridor"]
        members = _mark_members(runs, opposite.shape[0])
        metres = sparse.diags_array(np.nan_to_num(self._roads.length, nan=1.0))
        beside = (members @ metres @ (opposite @ members.T > 0)).tocoo()
        lengths = (members @ metres).sum(axis=1)
        for one, other, shared in zip(beside.row, beside.col, beside.data, strict=True):
            is_shorter = (lengths[one], one) < (lengths[other], other)
            is_apart = not {*runs[one]} & {*runs[other]}
            if is_shorter and is_apart and shared >= _SIDE_BY_SIDE * lengths[one]:
                yield Site("corridor", [runs[other], runs[one]])


def _mark_members(groups: Iterable[Iterable[int]], size: int) -> sparse.csr_array:
    """Return a row for each group, with 1 in the columns of its members."""
    lists = [list(group) for group in groups]
    rows = np.repeat(np.arange(len(lists)), [len(members) for members in lists])
    columns = np.array([member for members in lists for member in members], int)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(lists), size))
