"""The decisions that the routes leave open, each stated once.

Thousands of pairs face the same fork, such as this bridge or that one, so their forks merge exactly
into one *choice* between a few short *options*. Both the route search and the master program work
on choices, which are far fewer and shorter than routes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled, gather, inlined, owners, starts, sums
from rcep_geo.solve.paths.forks import Forks, forks_of, spliced, trim
from rcep_geo.solve.paths.fragments import draw_marks
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Problem
from rcep_geo.solve.search.equilibrate import Alternatives

_NONE = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Choices:
    """The choices of some routes, and how to turn their flows back into routes."""

    problem: Problem
    routes: Routes
    forks: Forks
    option_of_branch: Ints
    branch_flow: Floats
    """Of a fork's branches that are alike, the first holds the flow of all."""
    options: Routes
    """The options, packed as routes are: each choice takes the place of a pair."""
    example: Ints
    """For each choice, one of the pairs that face it."""

    @classmethod
    def of(cls, routes: Routes, problem: Problem) -> Choices:
        """Merge the forks that have the same branches."""
        forks = forks_of(routes, problem.graph.head)
        fragments = routes.fragments
        marks = draw_marks(problem.arcs + problem.peaks * problem.groups)
        by_step = marks if fragments.are_arcs else fragments.key
        keys, counts, _, rank, flow = _take_fingerprints(routes, forks, by_step, problem.fallback)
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
        start = starts(lengths)
        start, arcs = fragments.to_arcs(start, gather(routes.steps, begin, start))
        options = Routes(first, start, arcs, sums(option, flow, len(models)))
        if not fragments.are_arcs:
            options = trim(options)
        return cls(problem, routes, forks, option, flow, options, pair_of_fork[examples])

    @property
    def flow(self) -> Floats:
        """The trips of each option."""
        return self.options.flow

    @cached_property
    def choice(self) -> Ints:
        """Each option's choice."""
        return self.options.pair

    @cached_property
    def total(self) -> Floats:
        """The trips of each choice."""
        return sums(self.choice, self.flow, len(self.example))

    @cached_property
    def layer(self) -> Ints:
        """Each option's layer: its peak and group of pairs, as one index."""
        return self.problem.layer[self.example[self.choice]]

    @cached_property
    def fixed(self) -> Floats:
        """The minutes charged to an option that leaves trips unserved, and 0 for any other."""
        fallback = self.problem.fallback[self.example[self.choice]]
        return np.where(self.options.is_unserved, fallback, 0.0)

    def price(self, by_arc: Floats, fallback: Floats) -> Floats:
        """Price each option, given prices by peak, group and arc, and each pair's fallback."""
        layers = by_arc.reshape(-1, self.problem.arcs)
        return self.options.prices(layers, self.problem.layer[self.example], fallback[self.example])

    def load(self, flow: Floats) -> Floats:
        """Turn a flow by option into one by peak, group and arc."""
        problem, options = self.problem, self.options._replace(flow=flow)
        load = options.load(
            problem.layer[self.example], problem.peaks * problem.groups, problem.arcs
        )
        return load.reshape(problem.peaks, problem.groups, problem.arcs)

    def load_spare(self, flow: Floats) -> Floats:
        """Return the most that could still move onto each arc, by peak, group and arc."""
        return self.load(self.total[self.choice] - flow)

    def offer(
        self, fixed: Floats, flow: Floats, by_peak: Ints, by_layer: Ints = _NONE
    ) -> Alternatives:
        """Lay out the options for `equilibrate`, with some arcs for resources.

        The resources are `by_peak`, flat indices by peak and arc, then `by_layer`, by group too.
        """
        problem, kinds = self.problem, 2 if len(by_layer) else 1
        resource = np.full((2, problem.peaks, problem.groups, problem.arcs), -1, np.int32)
        peak, arc = np.divmod(by_peak, problem.arcs)
        resource[0, peak, :, arc] = np.arange(len(by_peak))[:, None]
        resource[1].flat[by_layer] = len(by_peak) + np.arange(len(by_layer))
        start = np.zeros_like(self.options.start)
        uses = np.empty(kinds * len(self.options.steps) + 1, np.uint32)
        table = resource.reshape(2, -1, problem.arcs)[:kinds]
        _list_uses(self.options, self.layer, table, start, uses)
        return Alternatives(self.options.first, start, uses, fixed, flow)

    def spread(self, flow: Floats, *, keep_idle: Flags | bool = True) -> Routes:
        """Return routes with new flows on the options, moving as few pairs as it takes."""
        option, moved = self.option_of_branch, self.branch_flow.copy()
        _spread(self.forks.start, option, moved, flow - self.flow, flow)
        return spliced(self.routes, self.forks, option, moved, keep_idle)


@compiled
def _list_uses(options: Routes, layer: Ints, resource: Ints, start: Ints, uses: Ints) -> None:
    """List each option's resources. `resource` is by kind, layer and arc, and -1 for none."""
    count = np.uint64(0)
    for option in range(len(layer)):
        for kind in range(len(resource)):
            of_arc = resource[kind, layer[option]]
            for arc in options.steps[options.start[option] : options.start[option + 1]]:
                uses[count] = of_arc[arc]
                count += np.uint64(of_arc[arc] >= 0)
        start[option + 1] = count


class _Fingerprints(NamedTuple):
    """By fork, its hash and number of options; by branch, its hash, rank by that, and flow."""

    keys: Ints
    counts: Ints
    hashes: Ints
    rank: Ints
    flow: Floats


def _take_fingerprints(
    routes: Routes, forks: Forks, marks: Ints, fallback: Floats
) -> _Fingerprints:
    count, branches = len(forks.start) - 1, len(forks.begin)
    prints = _Fingerprints(
        keys=np.zeros(count, np.uint64),
        counts=np.zeros(count, np.int64),
        hashes=np.zeros(branches, np.uint64),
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
    keys, counts, hashes, rank, flow = prints
    for pair in range(len(forks.first) - 1):
        for fork in range(forks.first[pair], forks.first[pair + 1]):
            low, high = forks.start[fork], forks.start[fork + 1]
            for branch in range(low, high):
                steps = routes.steps[forks.begin[branch] : forks.end[branch]]
                key = np.uint64(0) if len(steps) else _mixed(unserved[pair] + np.uint64(1))
                for fragment in steps:
                    key += marks[fragment]
                hashes[branch] = key
            total = np.uint64(0)
            for branch in range(low, high):
                alike = _find_first_alike(hashes, low, branch)
                flow[alike] += routes.flow[routes.first[pair] + branch - low]
                if alike == branch:
                    total += hashes[branch]
                    counts[fork] += 1
            for branch in range(low, high):  # Arcs that all branches share drop out of the hash.
                hashes[branch] = np.uint64(counts[fork]) * hashes[branch] - total
            for branch in range(low, high):
                if _find_first_alike(hashes, low, branch) == branch:
                    keys[fork] += _mixed(hashes[branch])
                    for other in range(low, high):
                        rank[other] += hashes[branch] < hashes[other]


@inlined
def _find_first_alike(hashes: Ints, low: int, branch: int) -> int:
    while hashes[low] != hashes[branch]:
        low += 1
    return low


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
