"""The route search shared by both models: hard capacities, and times that rise with flow.

Each *pass* balances flow over the known routes, in one or more *rounds*, and then takes new routes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.outcome import layer_flow
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Control, Multipliers, Problem
from rcep_geo.solve.regions.base import Ramp
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import Alternatives, equilibrate
from rcep_geo.solve.search.keeping import RouteKeeper, find_least_saving

_FITS, _SCANS = 8, 2
"""A round fits the expansions this many times, and scans the choices this often after each fit."""
_SCANS_IF_FIXED = 16
"""With no expansions to fit, a round scans the choices this often, skipping those that settle."""
_ROUGH = 0.05
"""Above this error a pass has one round, as too many routes are missing for more to help."""
_LEAST_SIZE_SHARE = 1e-6
"""An arc counts as at least this share of all flow in size, since sizes divide the tolls."""
_LEAST_WEIGHT = 1e-7
"""The least that a peak weighs. Weights change by factors, so one of 0 could never recover."""
_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.1, 1e-4, 1
"""The change in the logarithm of a peak's weight in one pass: it neither freezes nor leaps."""
_STEP_SHRINK, _STEP_GROWTH = 0.5, 1.2
"""A step shrinks faster after an overshoot than it grows otherwise, so that the weights settle."""


class Search(RouteKeeper, ABC):
    """Flows that are nearly optimal, and the multipliers that steer them."""

    _rounds: int
    """How often a pass balances the routes at hand and moves the multipliers."""

    def __init__(self, problem: Problem, routes: Routes, control: Control) -> None:
        super().__init__(problem, routes)
        self._control = control
        self.load = layer_flow(problem, routes)
        self.added = np.zeros(problem.arcs)
        self.weights = np.full(problem.peaks, 1 / problem.peaks if problem.worst_peak else 1.0)
        self.factors = [problem.times.worst(load.ravel()) for load in self.load]
        size = np.where(
            problem.finite_capacity > 0, problem.finite_capacity, problem.useful_expansion
        )
        size = np.where(size > 0, size, problem.trips.mean())
        self._size = np.clip(size, _LEAST_SIZE_SHARE * problem.most_flow, problem.most_flow / 2)
        self._weight_steps = np.full(problem.peaks, _FIRST_STEP)
        self._leads = np.zeros(problem.peaks)
        self._ramp: Ramp
        self._weigh_pairs(self.weights[problem.peak] * problem.trips)

    @property
    def flow(self) -> Floats:
        """The flow by peak and arc."""
        flow: Floats = self.load.sum(axis=1)
        return flow

    @property
    def times(self) -> Floats:
        """The current point of the uncertainty set, by peak, group and arc."""
        times = np.array([self.problem.times.times(factors) for factors in self.factors])
        return times.reshape(self.load.shape)

    @property
    @abstractmethod
    def multipliers(self) -> Multipliers:
        """The current times, tolls and weights."""

    @abstractmethod
    def _balance(self, choices: Choices, carried: Floats) -> None:
        """Shift the flow that the options carry, in place, and fit the expansions.

        This also sets `_mismatch`: the error that is not due to detours.
        """

    @abstractmethod
    def _estimate_peak_minutes(self) -> Floats:
        """Estimate each peak's total minutes, with the charge for its unserved trips."""

    def run_pass(self) -> None:
        """Balance the routes, and then update every multiplier. A stop leaves the old routes."""
        choices = Choices.of(self.routes, self.problem)
        carried = choices.flow.copy()
        for _ in range(self._rounds if self.error < _ROUGH else 1):
            self._balance(choices, carried)
            self._update_times()
        self.routes = choices.spread(carried, keep_idle=self._is_heavy)
        if self.problem.worst_peak and self.problem.peaks > 1:
            self._update_weights()

    def _update_times(self) -> None:
        problem, scale = self.problem, np.tile(self._size, self.problem.groups)
        by_peak = zip(self.factors, problem.delayed_flow(self.load, self.added), strict=True)
        answers = [problem.times.respond(factors, load.ravel(), scale) for factors, load in by_peak]
        self.factors = [factors for factors, _ in answers]
        self._ramp = Ramp.joined(ramp for _, ramp in answers)

    def _shift(
        self, choices: Choices, options: Alternatives, resources: Floats, refit: Callable[[], None]
    ) -> None:
        """Equilibrate options that use resources, which `refit` reprices between scans."""
        before, least = options.flow.copy(), find_least_saving(choices, self._excess)
        fits, scans = (_FITS, _SCANS) if self.problem.can_expand else (1, _SCANS_IF_FIXED)
        for _ in range(fits):
            self._control.raise_if_stopped()
            refit()
            equilibrate(options, resources, scans, least)
        self.load = np.maximum(0, self.load + choices.load(options.flow - before))

    def _update_weights(self) -> None:
        """Shift weight to the slower peaks, in steps that shrink when the lead changes."""
        minutes = self._estimate_peak_minutes()
        leads = np.sign(minutes - self.weights @ minutes)
        growth = np.where(leads * self._leads < 0, _STEP_SHRINK, _STEP_GROWTH)
        self._weight_steps = np.clip(self._weight_steps * growth, _LEAST_STEP, _MOST_STEP)
        self._leads = leads
        weights = np.maximum(self.weights * np.exp(self._weight_steps * leads), _LEAST_WEIGHT)
        self.weights = weights / weights.sum()
        self._weigh_pairs(self.weights[self.problem.peak] * self.problem.trips)
