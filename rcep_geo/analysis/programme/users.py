"""Who drives on a project, and by which roads they come and go (select-link analysis).

An equilibrium fixes each road's flow, but not which of the drivers with a choice take it. So this
is one account of them among several that are close to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.problem import Problem
from rcep_geo.solve.traffic.case import Assignment


class Users(NamedTuple):
    """The trips of one peak that use any of some arcs."""

    problem: Problem
    trips: Floats
    """By pair."""
    flow: Floats
    """By arc."""

    @classmethod
    def of(cls, peaks: list[Assignment], arcs: Ints) -> Users:
        """Return the users of some arcs, in the peak in which those are busiest."""
        peak = max(peaks, key=lambda each: each.loading.flow[arcs].sum())
        problem, routes, pairs = peak.problem, peak.routes, len(peak.problem.trips)
        flow, (using, _) = 0 * routes.flow, routes.list_uses(np.isin(np.arange(problem.arcs), arcs))
        flow[using] = routes.flow[using]
        by_arc = routes._replace(flow=flow).load(np.zeros(pairs, int), 1, problem.arcs)[0]
        return cls(problem, sums(routes.pair, flow, pairs), by_arc)

    def share_at(self, nodes: Ints) -> float:
        """Return the share of the trips that start or end at any of some nodes."""
        is_there = np.isin(self.problem.origin, nodes) | np.isin(self.problem.destination, nodes)
        return float(self.trips[is_there].sum() / self.trips.sum())
