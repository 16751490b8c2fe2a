"""The one way to assign traffic. It decides precision, starts, and what a closed road means."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.outcome import layer_flow
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control, Curve, Problem
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.threads import single_threaded_blas
from rcep_geo.solve.traffic.case import Assignment, Case, Equilibrium
from rcep_geo.solve.traffic.drivers import Drivers

_MOST_ROUNDS = 840
_ESTIMATE_ROUNDS = 2
"""The first round finds ways round a change, and the second those who take the room it leaves."""


class Precision(Enum):
    """How closely traffic is settled. The value is the gap at which work ends."""

    ESTIMATE = 0.0
    """A sample of pairs moves for a round or two, from a nearby equilibrium. It proves nothing."""
    ROUGH = 1e-4
    """Enough for flows."""
    FINE = 1e-6
    """For a saving, which is a small difference of two totals. A small study gets a tenth."""
    REFERENCE = 1e-8
    """For an equilibrium that many are set against. Each of those starts from it and settles
    further, so all would be credited with whatever error it still had."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """Roads and pairs, on which any case can be assigned with any plan built."""

    problem: Problem
    """Gives the graph, today's capacities, the pairs and the penalty for a trip with no route."""
    curve: Curve

    @cached_property
    def nothing(self) -> Floats:
        """The plan that builds nothing."""
        return np.zeros(self.problem.arcs)

    def assign(
        self,
        case: Case,
        added: Floats,
        control: Control,
        near: Equilibrium | None = None,
        precision: Precision = Precision.FINE,
    ) -> Equilibrium:
        """Let drivers settle on the roads with `added` vph built, starting from `near` if given.

        `near` may be of any case and plan on this network. An estimate needs one of the same case.
        A stop raises `StoppedError`.
        """
        peaks = []
        with single_threaded_blas():
            for peak, problem in enumerate(self._peaks):
                trips = case.trips[self.problem.peak == peak]
                if near and case.demand and near.case.demand:  # As many are induced as there.
                    usual = near.case.demand[peak].trips
                    trips = trips * divide(near.peaks[peak].problem.trips, usual)
                problem = replace(
                    problem.with_plan(added),
                    trips=trips,
                    times=FixedTimes(case.times[peak]),
                    curve=self.curve,
                )
                start, found = near.peaks[peak] if near else None, None
                if start and precision is Precision.ESTIMATE:
                    found = _estimate(problem, start, control)
                if found is None:
                    drivers = Drivers(problem, start, control)
                    demand = case.demand[peak] if case.demand else None
                    found = drivers.settle(self._find_gap(precision, control), _MOST_ROUNDS, demand)
                peaks.append(found)
        return Equilibrium(case, added, peaks)

    def cost(self, equilibrium: Equilibrium) -> float:
        """Return the vehicle-minutes of the costliest peak or of all, as plans are judged."""
        return self.problem.objective(equilibrium.costs)

    @cached_property
    def _peaks(self) -> list[Problem]:
        return [self.problem.of_peak(peak) for peak in range(self.problem.peaks)]

    def _find_gap(self, precision: Precision, control: Control) -> float:
        if precision is Precision.ROUGH:
            return float(precision.value)
        if precision is Precision.REFERENCE:
            return min(control.gap, precision.value)
        is_small = len(self.problem.trips) < PAIRS_WORTH_SAVING_ON
        return min(control.gap, Precision.FINE.value / (10 if is_small else 1))


def _estimate(problem: Problem, near: Assignment, control: Control) -> Assignment | None:
    """Move a sample of pairs while the others keep their routes, and return `near`'s routes.

    Return None where some trips have no route, as a sample cannot tell what those cost.
    """
    if near.stranded.any():
        return None
    sample, routes = near.sampler.draw(np.flatnonzero(problem.capacity != near.problem.capacity))
    sample, start = replace(sample, capacity=problem.capacity), replace(near, routes=routes)
    background = near.flow - layer_flow(sample, routes).ravel()
    drivers = Drivers(sample, start, replace(control, threads=1), background)
    found = drivers.settle(0.0, _ESTIMATE_ROUNDS)
    if found.stranded.any():
        return None
    return replace(found, problem=problem, routes=near.routes, stranded=near.stranded)
