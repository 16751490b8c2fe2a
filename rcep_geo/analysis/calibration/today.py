"""Today's traffic: one peak's trips at user equilibrium, on the roads as they are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.core.notes import Notes
from rcep_geo.formulation import Formulation, formulate
from rcep_geo.options import Options
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.traffic.case import Case, Equilibrium
from rcep_geo.solve.traffic.metering import meter
from rcep_geo.solve.traffic.model import Precision, Traffic
from rcep_geo.uncertainty.sets import Box

_COUNT_ERROR = 0.1
"""A count that is lower by this share than what a modelled queue lets by denies that queue."""


def formulate_today(study: Study, options: Options) -> Formulation:
    """State the study for drivers alone, on the times of empty roads."""
    plain = options.model_copy(update={"whole_lanes": False, "strict": False})
    return formulate(replace(study, notes=Notes()), Box(), plain, for_drivers=True)


def first_peak_traffic(formulation: Formulation) -> Traffic:
    """Return the model of the first peak alone, which is the one that was counted or timed."""
    return replace(formulation.traffic, problem=formulation.nominal.of_peak(0))


@dataclass(frozen=True, eq=False)
class Today:
    """The first peak's roads, pairs and times, and the arcs on which traffic is counted."""

    traffic: Traffic
    counted: sparse.csr_array
    """By count and arc: 1 where the arc's flow is part of the count."""
    control: Control
    precision: Precision = Precision.FINE

    @property
    def problem(self) -> Problem:
        """The first peak's nominal problem."""
        return self.traffic.problem

    def assign(self, trips: Floats, near: Equilibrium | None = None) -> Equilibrium:
        """Let drivers choose their routes, beginning from those of an earlier assignment."""
        case, traffic = Case(trips, self.problem.times.centre[None]), self.traffic
        return traffic.assign(case, traffic.nothing, self.control, near, self.precision)

    def count(self, assigned: Equilibrium) -> Floats:
        """Return the vehicles that each count would see."""
        vehicles: Floats = self.counted @ assigned.peaks[0].loading.passed
        return vehicles

    def infer_demand(self, counts: Floats, assigned: Equilibrium) -> Floats:
        """Return the trips bound for each count: those counted, and those that queues hold back.

        A queue lets by the same traffic however long it is. So a count that agrees with it leaves
        the trips as they are, a higher one asks for no more trips than were counted, and a much
        lower one shows that nobody is held back. As far as a count's traffic meets no queue, that
        traffic can make up the difference, and those held back are simply added.
        """
        routes, loading = assigned.peaks[0].routes, assigned.peaks[0].loading
        if loading.tree is None:
            return counts
        demand, seen = self.counted @ loading.flow, self.count(assigned)
        held, is_free = demand - seen, (loading.passing == 1).astype(float)
        free_share = divide(self.counted @ (meter(routes, is_free) * is_free), seen)
        belief = np.clip(1 + (divide(counts, seen) - 1) / _COUNT_ERROR, 0, 1)
        unseen: Floats = np.maximum(free_share * held, belief * np.minimum(held, demand - counts))
        return counts + unseen

    def route_shares(self, assigned: Equilibrium) -> sparse.csr_array:
        """Return, by count and pair, the share of the pair's trips that are bound for the count.

        A pair passes few counts, so this is smaller than its routes.
        """
        routes = assigned.peaks[0].routes
        route, arc = routes.list_uses(self.counted.sum(axis=0) > 0)
        pair, trips = routes.pair[route], np.add.reduceat(routes.flow, routes.first[:-1])
        share = divide(routes.flow[route], trips[pair], 0.0)
        shape = (self.problem.arcs, len(trips))
        return self.counted @ sparse.csr_array((share, (arc, pair)), shape=shape)
