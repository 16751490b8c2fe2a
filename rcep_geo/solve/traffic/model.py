"""The one way to assign traffic. It decides precision, starts, and what a closed road means."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control, Problem
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.threads import single_threaded_blas
from rcep_geo.solve.traffic.case import Assignment, Case, DemandCurve, Equilibrium
from rcep_geo.solve.traffic.drivers import Drivers, Target
from rcep_geo.solve.traffic.roads import Delays, Roads


class Precision(Enum):
    """How closely traffic is settled."""

    ESTIMATE = auto()
    """A sample of pairs moves for a few rounds, from a nearby equilibrium. It proves nothing."""
    ROUGH = auto()
    """Enough for flows, and for a change to about 2%."""
    CHANGE = auto()
    """For what one project changes, from an equilibrium of the same case: to about 1% of that."""
    FINE = auto()
    """For a plan's saving, which is a small difference of two totals."""
    REFERENCE = auto()
    """For an equilibrium that many are set against. Each of those starts from it and settles
    further, so all would be credited with whatever error it still had."""


_ON_CURVES = {
    Precision.ROUGH: Target(1e-4, rounds=840),
    Precision.CHANGE: Target(1e-6, rounds=840),
    Precision.FINE: Target(1e-6, rounds=840),
    Precision.REFERENCE: Target(1e-8, rounds=840),
}
_WITH_QUEUES = {
    Precision.ROUGH: Target(2e-4, rounds=30, steady=2e-4, of_change=0.02, steady_rounds=2),
    Precision.CHANGE: Target(3e-6, rounds=60, steady=4e-5, of_change=0.01, steady_rounds=3),
    Precision.FINE: Target(3e-6, rounds=60, steady=6e-5),
    Precision.REFERENCE: Target(1e-6, rounds=80, steady=3e-5),
}
"""Queues make the last digits slow, and the total is steady long before the gap has closed."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """Roads and pairs, on which any case can be assigned with any plan built."""

    problem: Problem
    """Gives the graph, today's capacities, the pairs and the penalty for a trip with no route."""
    delays: Delays

    @cached_property
    def nothing(self) -> Floats:
        """The plan that builds nothing."""
        return np.zeros(self.problem.arcs)

    @property
    def is_small(self) -> bool:
        """Whether an assignment takes only a moment, and so is made in place of an estimate."""
        return len(self.problem.trips) < PAIRS_WORTH_SAVING_ON

    def assign(
        self,
        case: Case,
        added: Floats,
        control: Control,
        near: Equilibrium | None = None,
        precision: Precision = Precision.FINE,
    ) -> Equilibrium:
        """Let drivers settle on the roads with `added` vph built, starting from `near` if given.

        `near` may be of any case and plan on this network, but an estimate needs one of the same
        case. A stop raises `StoppedError`.
        """
        control.raise_if_stopped()
        peaks = []
        with single_threaded_blas():
            for peak, problem in enumerate(self._peaks):
                start, times = near.peaks[peak] if near else None, case.times[peak]
                trips = case.trips[self.problem.peak == peak]
                if near and case.demand and near.case.demand:  # As many are induced as there.
                    usual = near.case.demand[peak].trips
                    trips = trips * divide(near.peaks[peak].trips, usual)
                problem = replace(problem.with_plan(added), trips=trips, times=FixedTimes(times))
                roads = Roads(self.delays, times, problem.finite_capacity)
                found, demand = None, case.demand[peak] if case.demand else None
                if start and precision is Precision.ESTIMATE and not self.is_small:
                    found = _estimate(problem, roads, demand, start, control)
                if found is None:
                    reference = (
                        start.loading.total - start.induced_worth
                        if start and near and near.case is case
                        else None
                    )
                    drivers = Drivers(problem, roads, demand, start, control)
                    found = drivers.settle(self._find_target(precision, control), reference)
                peaks.append(found)
        return Equilibrium(case, added, peaks)

    def cost(self, equilibrium: Equilibrium) -> float:
        """Return the vehicle-minutes of the costliest peak or of all, as plans are judged."""
        return self.problem.objective(equilibrium.costs)

    @cached_property
    def _peaks(self) -> list[Problem]:
        unlimited = replace(self.problem, curve=self.delays.curve)  # So no trip goes unserved.
        return [unlimited.of_peak(peak) for peak in range(unlimited.peaks)]

    def _find_target(self, precision: Precision, control: Control) -> Target:
        """Return when to stop. A small study gets ten times the precision, in a moment."""
        targets = _WITH_QUEUES if self.delays.has_queues else _ON_CURVES
        target = targets.get(precision, targets[Precision.CHANGE])
        if precision is Precision.ROUGH:
            return target
        if self.is_small:
            finest = targets[Precision.REFERENCE]
            target = finest._replace(gap=target.gap / 10, steady=finest.steady / 10)
        return target._replace(gap=min(target.gap, control.gap))


def _estimate(
    problem: Problem, roads: Roads, demand: DemandCurve | None, near: Assignment, control: Control
) -> Assignment | None:
    """Move a sample of pairs while the others keep their routes, and return `near`'s routes.

    Return None where some trips have no route, as a sample cannot tell what those cost.
    """
    if near.stranded.any():
        return None
    changed = np.flatnonzero(problem.capacity != near.problem.capacity)
    sample, routes, pairs = near.sampler.draw(changed)
    if demand:
        usual = demand.trips[pairs] * divide(sample.trips, near.trips[pairs])
        demand = DemandCurve(usual, demand.minutes[pairs], demand.elasticity)
    drivers = Drivers(
        replace(sample, capacity=problem.capacity),
        roads.standing_for(near.loading, routes),
        demand,
        replace(near, routes=routes),
        replace(control, threads=1),
    )
    if drivers.stranded.any():
        return None
    found = drivers.estimate()
    worth = near.induced_worth + found.induced_worth - (demand.worth(sample.trips) if demand else 0)
    return replace(near, problem=problem, roads=roads, loading=found.loading, induced_worth=worth)
