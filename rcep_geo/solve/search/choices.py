"""The decisions that the routes leave open, each stated once.

Thousands of pairs face the same fork, such as this bridge or that one, so their forks merge exactly
into one *choice* between a few short *options*. Both the route search and the master program work
on choices, which are far fewer and shorter than routes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled, inlined, owners, starts, sums
from rcep_geo.solve.paths.forks import Forks, forks_of, spliced
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Problem


@dataclass(frozen=True, eq=False)
class Choices:
    """Choice `c` has the options `first[c]` to `first[c + 1]`."""

    routes: Routes
    forks: Forks
    option_of_branch: Ints
    branch_flow: Floats
    """Of a fork's branches that are alike, the first holds the flow of all."""
    first: Ints
    flow: Floats
    fixed: Floats
    """The cost of an option that leaves trips unserved, else 0."""
    peak: Ints
    by_layer: sparse.csr_array
    """For each option, 1 on its arcs, in the columns of its layer."""
    by_peak: sparse.csr_array

    @classmethod
    def of(cls, routes: Routes, problem: Problem) -> Choices:
        """Merge the forks that have the same branches."""
        forks = forks_of(routes, problem.graph.head)
        marks = _marks(problem.arcs + problem.peaks * problem.groups)
        keys, counts, _, rank, flow = _take_fingerprints(routes, forks, marks, problem.fallback)
        pair_of_fork, fork = owners(forks.first), owners(forks.start)
        keys += marks[problem.arcs + problem.layer[pair_of_fork]]
        distinct, choice = np.unique(keys, return_inverse=True)
        examples = np.empty(len(distinct), np.int64)
        examples[choice] = np.arange(len(choice))
        first = starts(counts[examples])
        option = first[choice[fork]] + rank
        models = np.empty(first[-1], np.int64)
        models[option] = np.arange(len(option))
        begin, lengths = forks.begin[models], forks.end[models] - forks.begin[models]
        start, pair = starts(lengths), pair_of_fork[fork[models]]
        arcs = routes.stretches(begin, start)

        index = np.int32 if len(arcs) < 2**31 else np.int64

        def incidence(block: Ints, blocks: int) -> sparse.csr_array:
            columns = arcs + np.repeat(block[pair] * problem.arcs, lengths) if blocks > 1 else arcs
            shape = (len(models), blocks * problem.arcs)
            return sparse.csr_array((np.ones(len(arcs)), columns, start.astype(index)), shape=shape)

        by_peak = incidence(problem.peak, problem.peaks)
        layers = problem.peaks * problem.groups
        return cls(
            routes,
            forks,
            option,
            flow,
            first,
            flow=sums(option, flow, len(models)),
            fixed=np.where(lengths == 0, problem.fallback[pair], 0.0),
            peak=problem.peak[pair],
            by_layer=by_peak if problem.groups == 1 else incidence(problem.layer, layers),
            by_peak=by_peak,
        )

    @cached_property
    def choice(self) -> Ints:
        """Each option's choice."""
        return owners(self.first)

    @cached_property
    def total(self) -> Floats:
        """The trips of each choice."""
        return sums(self.choice, self.flow, len(self.first) - 1)

    def spread(self, flow: Floats, *, keep_idle: Flags | bool = True) -> Routes:
        """Return routes with new flows on the options, moving as few pairs as it takes."""
        option, moved = self.option_of_branch, self.branch_flow.copy()
        _spread(self.forks.start, option, moved, flow - self.flow, flow)
        return spliced(self.routes, self.forks, option, moved, keep_idle)


@cache
def _marks(count: int) -> Ints:
    """Random 64-bit numbers whose sums tell sets of arcs apart. A clash fails verification."""
    return np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)


class _Fingerprints(NamedTuple):
    """By fork, its hash and number of options; by branch, its hash, rank by that, and flow."""

    keys: Ints
    counts: Ints
    own: Ints
    rank: Ints
    flow: Floats


def _take_fingerprints(
    routes: Routes, forks: Forks, marks: Ints, fallback: Floats
) -> _Fingerprints:
    count, branches = len(forks.start) - 1, len(forks.begin)
    prints = _Fingerprints(
        keys=np.zeros(count, np.uint64),
        counts=np.zeros(count, np.int64),
        own=np.zeros(branches, np.uint64),
        rank=np.zeros(branches, np.int64),
        flow=np.zeros(branches),
    )
    _hash_forks(routes, forks, marks, fallback.view(np.uint64), prints)
    return prints


@inlined
def _mixed(key: np.uint64) -> np.uint64:
    key = (key ^ (key >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ (key >> np.uint64(29))


@compiled
def _hash_forks(
    routes: Routes, forks: Forks, marks: Ints, unserved: Ints, prints: _Fingerprints
) -> None:
    keys, counts, own, rank, flow = prints
    for pair in range(len(forks.first) - 1):
        for fork in range(forks.first[pair], forks.first[pair + 1]):
            low, high = forks.start[fork], forks.start[fork + 1]
            for branch in range(low, high):
                arcs = routes.arcs[forks.begin[branch] : forks.end[branch]]
                key = np.uint64(0) if len(arcs) else _mixed(unserved[pair] + np.uint64(1))
                for arc in arcs:
                    key += marks[arc]
                own[branch] = key
            for branch in range(low, high):
                alike = low
                while own[alike] != own[branch]:
                    alike += 1
                flow[alike] += routes.flow[routes.first[pair] + branch - low]
                if alike == branch:
                    keys[fork] += _mixed(own[branch])
                    counts[fork] += 1
                    for other in range(low, high):
                        rank[other] += own[branch] < own[other]


@compiled
def _spread(start: Ints, option: Ints, flow: Floats, change: Floats, target: Floats) -> None:
    """Share out each option's change among its branches. Of those alike, the first takes it."""
    for fork in range(len(start) - 1):
        for giver in range(start[fork], start[fork + 1]):
            losing, largest = option[giver], giver
            for taker in range(start[fork], start[fork + 1]):
                gaining = option[taker]
                moved = min(flow[giver], -change[losing], change[gaining])
                if moved > 0:
                    flow[giver], flow[taker] = flow[giver] - moved, flow[taker] + moved
                    change[losing] += moved
                    change[gaining] -= moved
                if target[gaining] > target[option[largest]]:
                    largest = taker
            if target[losing] == 0 and largest != giver:  # Leave no rounding error behind.
                flow[giver], flow[largest] = 0.0, flow[largest] + flow[giver]
