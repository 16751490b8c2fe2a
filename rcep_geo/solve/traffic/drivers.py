"""Move one peak's drivers to quicker routes until none can do better (Wardrop's first principle).

Each round balances the routes at hand, lets any induced trips answer, and looks for new routes.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import divide, sums
from rcep_geo.solve.pricing import price_routes, reopen_routes
from rcep_geo.solve.problem import Control, Multipliers, Problem
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import Queues, equilibrate
from rcep_geo.solve.search.keeping import RouteKeeper, find_least_saving
from rcep_geo.solve.traffic.case import Assignment, DemandCurve, average_over_routes
from rcep_geo.solve.traffic.roads import HALF_PEAK_MIN, Loading, Roads

_SCANS, _ESTIMATE_SCANS = 24, 12
"""The most scans of the choices in a round with queues: of an assignment, and of an estimate."""
_SCANS_ON_CURVES = 16
_ESTIMATE_ROUNDS = {False: 2, True: 4}
"""Without and with queues. One finds ways round a change, and the next who takes the room left."""
_MISFIT_PER_GAP = 10
"""The share of all travel time that may be off the demand curve, in multiples of the gap."""
_SLOW_DOWN, _SPEED_UP = 0.6, 1.15
"""A pair's step towards its demand curve shrinks when it overshoots, as it may at a road that is
just full, and otherwise recovers."""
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
        self._next_trips, self._lacking, self._pace = problem.trips, 0 * problem.trips, np.ones(1)
        self._loading = roads.load(routes, near.loading if near else None)

    def settle(self, target: Target, reference: float | None = None) -> Assignment:
        """Work until the target is reached. `reference` is a total to be set against this one."""
        if not self.problem.trips.any():
            return self._conclude(0.0, 0.0, is_settled=True)
        totals = []
        for done in range(target.rounds):
            self._control.raise_if_stopped()
            self._balance(_SCANS, answer=done > 0)
            self._control.raise_if_stopped()
            self._look_for_routes()
            misfit, size = self._ask_demand(), self._loading.total or 1.0
            totals.append(self._loading.total - self._find_worth())
            gap, drift = self.error, float(np.ptp(totals[-target.steady_rounds :]))
            if gap <= target.gap and misfit <= _MISFIT_PER_GAP * target.gap:
                return self._conclude(gap, gap * size, is_settled=True)
            change = abs(totals[-1] - reference) if reference else 0.0
            allowed = max(target.steady * size, target.of_change * change)
            is_near = max(gap, misfit / 2) * size <= _STEADY_GAP * allowed
            if is_near and len(totals) >= target.steady_rounds and drift <= allowed:
                return self._conclude(gap, max(drift, gap * size), is_settled=True)
        return self._conclude(gap, max(drift, gap * size, misfit * size), is_settled=False)

    def estimate(self) -> Assignment:
        """Look for routes and balance them a few times, however near that comes."""
        for done in range(_ESTIMATE_ROUNDS[self._roads.delays.has_queues]):
            self._control.raise_if_stopped()
            self._look_for_routes()
            if done:
                self._ask_demand()
            self._balance(_ESTIMATE_SCANS, answer=done > 0)
        return self._conclude(np.nan, np.nan, is_settled=False)

    def _conclude(self, gap: float, margin: float, *, is_settled: bool) -> Assignment:
        found = self.problem, self._roads, self.routes, self._loading, self.stranded
        return Assignment(*found, gap, margin, is_settled, self._find_worth())

    def _find_worth(self) -> float:
        return self._demand.worth(self.problem.trips + self.stranded) if self._demand else 0.0

    def _balance(self, scans: int, *, answer: bool) -> None:
        """Shift flow among the routes at hand, after any induced trips have come or gone."""
        loading = self._loading
        if answer and self._demand:
            self.problem = replace(self.problem, trips=self._next_trips)
            self.routes = self.routes.carrying(self.problem.trips)
            loading = loading._replace(flow=self._roads.add_up_flow(self.routes))
        if len(self.routes.flow) > len(self.problem.trips):
            choices = Choices.of(self.routes, self.problem)
            flow = self._shift(choices, loading, scans if loading.tree else _SCANS_ON_CURVES)
            self.routes = choices.spread(flow, keep_idle=self._is_heavy)
        self._loading = self._roads.load(self.routes, loading)

    def _shift(self, choices: Choices, loading: Loading, scans: int) -> Floats:
        """Return the flow of each option, once those in use take about the same time."""
        is_used, queues = choices.load(np.ones(len(choices.flow))).ravel() > 0, None
        if tree := loading.tree:
            is_used[tree.arcs] = True
        arcs, least = np.flatnonzero(is_used), find_least_saving(choices, self._excess)
        if tree:
            capacity = (loading.capacity / self._roads.reach_factor)[tree.arcs]
            queues = Queues(
                tree, np.searchsorted(arcs, tree.arcs), capacity, 0 * capacity, 0 * capacity
            )
        options = choices.offer(choices.fixed, choices.flow.copy(), arcs)
        resources = self._roads.tabulate(
            arcs, loading.flow[arcs], loading.reach[arcs], loading.capacity[arcs]
        )
        equilibrate(options, resources, scans, least, queues)
        return options.flow

    def _ask_demand(self) -> float:
        """Find the next trips, nearer their demand curve. Return the share of time that is off it.

        That is Newton's step, were all trips to change alike and so slow one another. Queues in a
        row are one queue, so however many a trip meets, its wait rises only as it would in one.
        """
        if (demand := self._demand) is None:
            return 0.0
        loading, trips = self._loading, self.problem.trips
        is_queue = loading.passing < 1
        minutes, on_curves, in_queues = (
            average_over_routes(self.routes, by_arc)
            for by_arc in (loading.minutes, *(loading.flow * loading.slope * [~is_queue, is_queue]))
        )
        rise = divide(
            on_curves + np.minimum(in_queues, np.hypot(HALF_PEAK_MIN, minutes)), minutes, 0.0
        )
        wanted = np.where(trips > 0, demand.want(minutes), 0.0)
        pace = self._pace * np.where((wanted - trips) * self._lacking < 0, _SLOW_DOWN, _SPEED_UP)
        self._pace, self._lacking = np.minimum(pace, 1.0), wanted - trips
        step = self._pace / (1 - demand.elasticity * rise)
        self._next_trips = trips ** (1 - step) * wanted**step
        return float(np.abs(wanted - trips) @ minutes / (trips @ minutes or 1))

    def _look_for_routes(self) -> None:
        at = Multipliers(
            self._loading.minutes[None, None], np.zeros((1, self.problem.arcs)), np.ones(1)
        )
        self.take(
            price_routes(self.problem, at, self.routes, self._control.threads, self.least_gain)
        )
