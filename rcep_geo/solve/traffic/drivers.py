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
from rcep_geo.solve.traffic.roads import Loading, Roads

_SCANS, _ESTIMATE_SCANS = 48, 12
"""The most scans of the choices in a round with queues: of an assignment, and of an estimate."""
_ESTIMATE_ROUNDS = {False: 2, True: 4}
"""Without and with queues. One finds ways round a change, and the next who takes the room left."""
_MISFIT_PER_GAP = 10
"""The share of all travel time that may be off the demand curve, in multiples of the gap."""
_STEADY_ROUNDS, _STEADY_GAP = 4, 10
"""A total is steady over this many rounds, and only at a gap of up to so many times its spread."""


class Target(NamedTuple):
    """When an assignment may end."""

    gap: float
    rounds: int
    steady: float = 0.0
    """It also ends once the last few rounds' totals lie within this share of one another."""


class Drivers(RouteKeeper):
    """The search for one peak's equilibrium, on a problem whose plan is built."""

    def __init__(
        self, problem: Problem, roads: Roads, near: Assignment | None, control: Control
    ) -> None:
        """Start from the routes of `near`, if given."""
        routes, minutes = (
            (near.routes, near.loading.minutes) if near else (None, roads.empty_minutes)
        )
        routes = reopen_routes(problem, routes, minutes[None], control.threads)
        lost = routes.is_unserved
        self.stranded = sums(routes.pair[lost], routes.flow[lost], len(problem.trips))
        if self.stranded.any():
            problem = replace(problem, trips=np.where(self.stranded > 0, 0.0, problem.trips))
            routes = routes.carrying(problem.trips)
        super().__init__(problem, routes)
        self._control, self._roads = control, roads
        self._loading = roads.load(routes, near.loading if near else None)

    def settle(self, target: Target, demand: DemandCurve | None = None) -> Assignment:
        """Work until the target is reached, with trips that follow `demand` if it is given."""
        totals, gap, drift = [], 0.0, 0.0
        enough = max(_MISFIT_PER_GAP * target.gap, target.steady)
        for _ in range(target.rounds if self.problem.trips.any() else 0):
            self._control.raise_if_stopped()
            self._balance(_SCANS)
            misfit = self._answer(demand, enough) if demand else 0.0
            self._control.raise_if_stopped()
            self._look_for_routes()
            totals.append(self._loading.total)
            gap, drift = self.error, float(np.ptp(totals[-_STEADY_ROUNDS:]))
            if gap <= target.gap and misfit <= enough:
                drift = 0.0
                break
            is_near = max(gap, misfit) <= _STEADY_GAP * target.steady
            if is_near and len(totals) >= _STEADY_ROUNDS and drift <= target.steady * totals[-1]:
                break
        margin = max(drift, gap * self._loading.total)
        return Assignment(self.problem, self.routes, self._loading, self.stranded, gap, margin)

    def estimate(self) -> Loading:
        """Look for routes and balance them a few times, however near that comes."""
        for _ in range(_ESTIMATE_ROUNDS[self._roads.delays.has_queues]):
            self._control.raise_if_stopped()
            self._look_for_routes()
            self._balance(_ESTIMATE_SCANS)
        return self._loading

    def _balance(self, scans: int) -> None:
        if len(self.routes.flow) > len(self.problem.trips):
            choices = Choices.of(self.routes, self.problem)
            flow = balance(choices, self._roads, self._loading, self._excess, scans)
            self.routes = choices.spread(flow, keep_idle=self._is_heavy)
            self._loading = self._roads.load(self.routes, self._loading)

    def _answer(self, demand: DemandCurve, enough: float) -> float:
        """Move the trips towards their demand curve. Return the share of time that was off it."""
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
