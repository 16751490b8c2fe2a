"""Move one peak's drivers to quicker routes until none can do better (Wardrop's first principle).

Each round balances the routes at hand, lets any induced trips answer, and looks for new routes.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcep_geo.solve.arrays import divide, sums
from rcep_geo.solve.pricing import price_routes, reopen_routes
from rcep_geo.solve.problem import Control, Multipliers, Problem
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.keeping import RouteKeeper
from rcep_geo.solve.traffic.balance import balance
from rcep_geo.solve.traffic.case import Assignment, DemandCurve, average_over_routes
from rcep_geo.solve.traffic.roads import Roads

_SCANS, _ESTIMATE_SCANS = 48, 12
"""The most scans of the choices in a round with queues: of an assignment, and of an estimate."""
_ESTIMATE_ROUNDS = {False: 2, True: 4}
"""Without and with queues. One finds ways round a change, and the next who takes the room left."""
_MISFIT_PER_GAP = 10
"""The share of all travel time that may be off the demand curve, in multiples of the gap."""
_STEADY_GAP = 10
"""A total counts as steady only at a gap of up to so many times the spread that is allowed."""


class Target(NamedTuple):
    """When an assignment may end."""

    gap: float
    rounds: int
    steady: float = 0.0
    """It also ends once the last few rounds' totals lie within this share of one another."""
    of_change: float = 0.0
    """Or within this share of their difference from a total that they are set against."""
    steady_rounds: int = 4


class Drivers(RouteKeeper):
    """The search for one peak's equilibrium, on a problem whose plan is built."""

    def __init__(
        self,
        problem: Problem,
        roads: Roads,
        demand: DemandCurve | None,
        near: Assignment | None,
        control: Control,
    ) -> None:
        """Start from the routes of `near`, if given. Trips follow `demand`, if that is given."""
        routes, minutes = (
            (near.routes, near.loading.minutes) if near else (None, roads.empty_minutes)
        )
        routes = reopen_routes(problem, routes, minutes[None], control.threads)
        lost = routes.is_unserved
        self.stranded = sums(routes.pair[lost], routes.flow[lost], len(problem.trips))
        if self.stranded.any():
            problem = replace(problem, trips=np.where(self.stranded > 0, 0.0, problem.trips))
            routes = routes.carrying(problem.trips)
            if demand:
                self.stranded = (self.stranded > 0) * demand.want(
                    problem.shortest + problem.penalty
                )
        super().__init__(problem, routes)
        self._control, self._roads, self._demand = control, roads, demand
        self._loading = roads.load(routes, near.loading if near else None)

    def settle(self, target: Target, reference: float | None = None) -> Assignment:
        """Work until the target is reached. `reference` is a total to be set against this one."""
        totals, gap, drift = [], 0.0, 0.0
        for _ in range(target.rounds if self.problem.trips.any() else 0):
            self._control.raise_if_stopped()
            self._balance(_SCANS)
            total, steady = self._loading.total, target.steady
            if reference and total:
                steady = max(steady, target.of_change * abs(total - reference) / total)
            enough = max(_MISFIT_PER_GAP * target.gap, steady)
            misfit = self._answer(enough)
            self._control.raise_if_stopped()
            self._look_for_routes()
            totals.append(self._loading.total)
            gap, drift = self.error, float(np.ptp(totals[-target.steady_rounds :]))
            if gap <= target.gap and misfit <= enough:
                drift = 0.0
                break
            is_near = max(gap, misfit) <= _STEADY_GAP * steady
            if is_near and len(totals) >= target.steady_rounds and drift <= steady * totals[-1]:
                break
        return self._conclude(gap, max(drift, gap * self._loading.total))

    def estimate(self) -> Assignment:
        """Look for routes and balance them a few times, however near that comes."""
        for _ in range(_ESTIMATE_ROUNDS[self._roads.delays.has_queues]):
            self._control.raise_if_stopped()
            self._look_for_routes()
            self._balance(_ESTIMATE_SCANS)
            self._answer(0.0)
        if self._demand:
            self._balance(_ESTIMATE_SCANS)
        return self._conclude(np.nan, np.nan)

    def _conclude(self, gap: float, margin: float) -> Assignment:
        problem, stranded = self.problem, self.stranded
        worth = self._demand.worth(problem.trips + stranded) if self._demand else 0.0
        return Assignment(
            problem, self._roads, self.routes, self._loading, stranded, gap, margin, worth
        )

    def _balance(self, scans: int) -> None:
        if len(self.routes.flow) > len(self.problem.trips):
            choices = Choices.of(self.routes, self.problem)
            flow = balance(choices, self._roads, self._loading, self._excess, scans)
            self.routes = choices.spread(flow, keep_idle=self._is_heavy)
            self._loading = self._roads.load(self.routes, self._loading)

    def _answer(self, enough: float) -> float:
        """Move the trips towards their demand curve. Return the share of time that was off it."""
        if (demand := self._demand) is None:
            return 0.0
        trips, minutes = self.problem.trips, average_over_routes(self.routes, self._loading.minutes)
        wanted = np.where(trips > 0, demand.want(minutes), 0.0)
        misfit = float(np.abs(wanted - trips) @ minutes / (trips @ minutes or 1))
        if misfit > enough:
            # Newton's step, were all trips to change alike: more of them would slow one another.
            steepness = self._loading.flow * self._loading.slope
            rise = divide(average_over_routes(self.routes, steepness), minutes, 0.0)
            step = 1 / (1 - demand.elasticity * rise)
            self.problem = replace(self.problem, trips=trips ** (1 - step) * wanted**step)
            self.routes = self.routes.carrying(self.problem.trips)
            self._loading = self._roads.load(self.routes, self._loading)
        return misfit

    def _look_for_routes(self) -> None:
        at = Multipliers(
            self._loading.minutes[None, None], np.zeros((1, self.problem.arcs)), np.ones(1)
        )
        self.take(
            price_routes(self.problem, at, self.routes, self._control.threads, self.least_gain)
        )
