"""What the route search does in either model: hold flows, times and weights, and shift flow."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.outcome import layer_flow
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.pricing import Offer
from rcep_geo.solve.problem import Multipliers, Problem
from rcep_geo.solve.regions.base import Ramp
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import Alternatives, equilibrate

_FITS, _PASSES = 8, 3
"""A sweep fits the expansions this many times, with this many passes after each."""
_LEAST_SAVING = 1e-9
"""In typical trip times: a difference between two options that is too small to shift flow for."""
_LEAST_SIZE_SHARE = 1e-6
"""An arc counts as at least this share of all flow in size, since sizes divide the tolls."""
_LEAST_WEIGHT = 1e-7
"""The least that a peak weighs. Weights change by factors, so one of 0 could never recover."""
_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.1, 1e-4, 1
"""The change in the logarithm of a peak's weight in one sweep: it neither freezes nor leaps."""
_STEP_SHRINK, _STEP_GROWTH = 0.5, 1.2
"""A step shrinks faster after an overshoot than it grows otherwise, so that the weights settle."""


class Search(ABC):
    """Flows that are nearly optimal, and the multipliers that steer them."""

    def __init__(self, problem: Problem, routes: Routes) -> None:
        self.problem, self.routes = problem, routes
        self.load = layer_flow(problem, routes)
        self.added = np.zeros(problem.arcs)
        self.weights = np.full(problem.peaks, 1 / problem.peaks if problem.worst_peak else 1.0)
        self.factors = [problem.times.worst(own.ravel()) for own in self.load]
        self.error = np.inf
        """A guess at the gap."""
        self._mismatch, self._excess = 0.0, 0.0
        size = np.where(
            problem.finite_capacity > 0, problem.finite_capacity, problem.useful_expansion
        )
        size = np.where(size > 0, size, problem.trips.mean())
        self._size = np.clip(size, _LEAST_SIZE_SHARE * problem.most_flow, problem.most_flow / 2)
        self._weight_steps = np.full(problem.peaks, _FIRST_STEP)
        self._leads = np.zeros(problem.peaks)
        self._ramp: Ramp

    @property
    def flow(self) -> Floats:
        """The flow by peak and arc."""
        flow: Floats = self.load.sum(axis=1)
        return flow

    @property
    def times(self) -> Floats:
        """The current point of the uncertainty set, by peak, group and arc."""
        times = np.array([self.problem.times.times(own) for own in self.factors])
        return times.reshape(self.load.shape)

    @property
    def least_gain(self) -> float:
        """What a new route must save a trip, if it is to be taken."""
        return 0.0

    @property
    @abstractmethod
    def multipliers(self) -> Multipliers:
        """The current times, tolls and weights."""

    @abstractmethod
    def _balance(self, choices: Choices) -> None:
        """Shift flow, fit the expansions, and set `_mismatch`: the error not due to detours."""

    @abstractmethod
    def _estimate_peak_costs(self) -> Floats:
        """Estimate each peak's cost."""

    def sweep(self) -> None:
        """Balance the routes, and then update every multiplier."""
        self._balance(Choices.of(self.routes, self.problem))
        self._update_times()
        if self.problem.worst_peak and self.problem.peaks > 1:
            self._update_weights()

    def take(self, found: Offer) -> None:
        """Add the routes found at the current multipliers, and drop those out of use."""
        self.routes, self._excess = found.added_to(self.routes, found.wanted), found.excess
        errors = self._excess + self._mismatch
        self.error = errors / max(found.bound, errors) if errors > 0 else 0.0

    def _update_times(self) -> None:
        problem, scale = self.problem, np.tile(self._size, self.problem.groups)
        answers = [
            problem.times.respond(factors, own.ravel(), scale)
            for factors, own in zip(
                self.factors, problem.burden(self.load, self.added), strict=True
            )
        ]
        self.factors = [factors for factors, _ in answers]
        self._ramp = Ramp.joined(ramp for _, ramp in answers)

    def _shift(
        self,
        choices: Choices,
        uses: Any,
        fixed: Floats,
        resources: Floats,
        refit: Callable[[], None],
    ) -> None:
        """Equilibrate options that use resources, which `refit` reprices between passes."""
        start, used = uses.indptr.astype(np.int64), uses.indices.astype(np.uint32)
        options = Alternatives(choices.first, start, used, fixed, choices.flow.copy())
        for _ in range(_FITS):
            refit()
            equilibrate(options, resources, _PASSES, _LEAST_SAVING * self.problem.typical_time)
        moved = ((options.flow - choices.flow) @ choices.by_layer).reshape(self.load.shape)
        self.load = np.maximum(0, self.load + moved)
        self.routes = choices.spread(options.flow, keep_idle=False)

    def _update_weights(self) -> None:
        """Shift weight to the costlier peaks, in steps that shrink when the lead changes."""
        cost = self._estimate_peak_costs()
        leads = np.sign(cost - self.weights @ cost)
        growth = np.where(leads * self._leads < 0, _STEP_SHRINK, _STEP_GROWTH)
        self._weight_steps = np.clip(self._weight_steps * growth, _LEAST_STEP, _MOST_STEP)
        self._leads = leads
        weights = np.maximum(self.weights * np.exp(self._weight_steps * leads), _LEAST_WEIGHT)
        self.weights = weights / weights.sum()
