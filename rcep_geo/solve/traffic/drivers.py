"""Move one peak's drivers to quicker routes until none can do better (Wardrop's first principle).

Each round balances the routes at hand, lets any induced trips answer, and looks for new routes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.errors import SolverError
from rcep_geo.solve.arrays import divide, sums
from rcep_geo.solve.outcome import layer_flow
from rcep_geo.solve.pricing import price_routes, reopen_routes
from rcep_geo.solve.problem import Control, Multipliers, Problem
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import ALPHA, BETA, CAPACITY, equilibrate, resource_table
from rcep_geo.solve.search.keeping import RouteKeeper
from rcep_geo.solve.traffic.case import Assignment, DemandCurve, average_over_routes

_SCANS = 16
"""A round scans the choices this often, skipping those that settle."""
_MISFIT_PER_GAP = 10
"""The share of all travel time that may be off the demand curve, in multiples of the gap."""


class Drivers(RouteKeeper):
    """The search for one peak's equilibrium, on a problem whose plan is built."""

    def __init__(
        self,
        problem: Problem,
        near: Assignment | None,
        control: Control,
        background: Floats | float = 0.0,
    ) -> None:
        """Start from the routes of `near`, if given. `background` is flow that does not move."""
        assert problem.curve
        self._curve, self._empty_minutes = problem.curve, problem.times.centre
        routes, minutes = (near.routes, near.minutes) if near else (None, self._empty_minutes)
        routes = reopen_routes(problem, routes, minutes[None], control.threads)
        lost = routes.is_unserved
        self._stranded = sums(routes.pair[lost], routes.flow[lost], len(problem.trips))
        if self._stranded.any():
            problem = replace(problem, trips=np.where(self._stranded > 0, 0.0, problem.trips))
            routes = routes.carrying(problem.trips)
        super().__init__(problem, routes)
        self._control, self._background = control, background
        self._load_roads()

    def settle(self, gap: float, rounds: int, demand: DemandCurve | None = None) -> Assignment:
        """Work until the gap is reached, or else for so many rounds."""
        for _ in range(rounds if self.problem.trips.any() else 0):
            self._control.raise_if_stopped()
            self._balance()
            misfit = self._answer(demand, _MISFIT_PER_GAP * gap) if demand else 0.0
            self._control.raise_if_stopped()
            self._look_for_routes()
            if self.error <= gap and misfit <= _MISFIT_PER_GAP * gap:
                break
        else:
            self._balance()
        flow, minutes, gap = self._flow, self._minutes, self.error if self._all_trips else 0.0
        return Assignment(
            self.problem, self.routes, flow, minutes, self._steepness, self._stranded, gap
        )

    def _load_roads(self) -> None:
        """Work out each arc's flow and time from the routes."""
        self._flow = np.maximum(0, self._background + layer_flow(self.problem, self.routes).ravel())
        delay = self._empty_minutes * self._curve.delay(self._flow, self.problem.finite_capacity)
        self._minutes, self._steepness = self._empty_minutes + delay, self._curve.beta * delay
        if not np.isfinite(self._minutes @ self._flow):
            raise SolverError("The travel time is not finite. Check the input for extreme values.")

    def _balance(self) -> None:
        """Shift flow among the routes at hand, until those in use take about the same time."""
        if len(self.routes.flow) == len(self.problem.trips):
            return
        choices, (alpha, beta) = Choices.of(self.routes, self.problem), self._curve
        used = np.flatnonzero(choices.load(np.ones(len(choices.flow))))
        resources = resource_table((self._empty_minutes[used], 0, 0, np.inf), self._flow[used])
        # The kernel charges marginal costs, which on this flatter curve are the times (Beckmann).
        resources[:, ALPHA], resources[:, BETA] = alpha[used] / (beta[used] + 1), beta[used]
        resources[:, CAPACITY] = self.problem.finite_capacity[used]
        options = choices.offer(choices.fixed, choices.flow.copy(), used)
        equilibrate(options, resources, _SCANS, self._find_least_saving(options))
        self.routes = choices.spread(options.flow, keep_idle=self._is_heavy)
        self._load_roads()

    def _answer(self, demand: DemandCurve, enough: float) -> float:
        """Move the trips towards their demand curve. Return the share of time that was off it."""
        trips, minutes = self.problem.trips, average_over_routes(self.routes, self._minutes)
        wanted = np.where(trips > 0, demand.want(minutes), 0.0)
        misfit = float(np.abs(wanted - trips) @ minutes / (trips @ minutes or 1))
        if misfit > enough:
            # Newton's step, were all trips to change alike: more of them would slow one another.
            rise = divide(average_over_routes(self.routes, self._steepness), minutes, 0.0)
            step = 1 / (1 - demand.elasticity * rise)
            self.problem = replace(self.problem, trips=trips ** (1 - step) * wanted**step)
            self.routes = self.routes.carrying(self.problem.trips)
            self._load_roads()
        return misfit

    def _look_for_routes(self) -> None:
        at = Multipliers(self._minutes[None, None], np.zeros((1, self.problem.arcs)), np.ones(1))
        self.take(
            price_routes(self.problem, at, self.routes, self._control.threads, self.least_gain)
        )
