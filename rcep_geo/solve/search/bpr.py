"""The route search when time rises with flow: the same kernel, with another price on each arc.

An arc's *delayed flow* is `F = X × (1 + α × (X / capacity)^β)`, and its price is `time × dF/dX`.
There is no limit to break, so the search's flows are the answer and no master program is needed.
"""

import numpy as np
from scipy.optimize import brentq

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import compiled
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Control, Curve, Multipliers, Problem
from rcep_geo.solve.search.base import Search
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import ALPHA, BETA, CAPACITY, LOAD, resource_table

_SEED = 1e-7
"""The share of its ceiling that a new road keeps, so that traffic can find it and make it grow."""
_SEED_BUDGET_SHARE = 1e-6
"""The most of the budget that new roads' starting capacity may take, lest it change the plan."""
_LEAST_SPEND = 1e-300
"""Stands in for a spend of 0 as a divisor."""
_LOG_RANGE = 700.0
"""The logarithm of the value of money is sought within ± this: nearly all that a float can hold."""
_LOG_TOLERANCE = 1e-11
"""The tolerance on the logarithm of the value of money, so that the spend meets the budget."""
_MOST_LOG_GROWTH = 60
"""A cap on the logarithm of an arc's growth, far above any ceiling, against overflow."""


class Congestion(Search):
    """Balances routes by their marginal cost, and capacity by its marginal saving."""

    _rounds = 1

    def __init__(self, problem: Problem, routes: Routes, control: Control, curve: Curve) -> None:
        super().__init__(problem, routes, control)
        self._curve = curve
        self._fit_expansions(self.times[:, 0], self.flow)
        self.factors = [problem.times.worst(load.ravel()) for load in self._delayed_flow]
        self._update_times()

    @property
    def _delayed_flow(self) -> Floats:
        return self.problem.delayed_flow(self.load, self.added)

    @property
    def multipliers(self) -> Multipliers:
        """Return the tangents: `time × F ≥ (time + toll) × X − rent × capacity` everywhere."""
        times, capacity = self.times, self.problem.finite_capacity + self.added
        tolls = times[:, 0] * (self._curve.beta + 1) * self._curve.delay(self.flow, capacity)
        fullness = np.divide(self.flow, capacity, out=np.zeros(tolls.shape), where=capacity > 0)
        rents = tolls * fullness * self._curve.beta / (self._curve.beta + 1)
        return Multipliers(times, tolls, self.weights, self.weights @ rents)

    def _estimate_peak_minutes(self) -> Floats:
        minutes: Floats = (self.times * self._delayed_flow).sum(axis=(1, 2))
        return minutes

    def _balance(self, choices: Choices, carried: Floats) -> None:
        problem, ramp, flow = self.problem, self._ramp, self.flow
        used = np.flatnonzero(choices.load(np.ones(len(carried))))
        arcs = used % problem.arcs
        resources = resource_table((part[used] for part in ramp), flow.ravel()[used])
        resources[:, ALPHA], resources[:, BETA] = self._curve.alpha[arcs], self._curve.beta[arcs]

        def refit() -> None:
            flow.flat[used] = np.maximum(0, resources[:, LOAD])
            if problem.can_expand:
                delayed = problem.delayed_flow(flow[:, None], self.added).ravel()
                self._fit_expansions(ramp.at(delayed).reshape(flow.shape), flow)
            resources[:, CAPACITY] = (problem.finite_capacity + self.added)[arcs]

        self._shift(choices, choices.offer(choices.fixed, carried, used), resources, refit)
        refit()

    def _fit_expansions(self, times: Floats, flow: Floats) -> None:
        """Widen each arc until one more vph saves its price times the value of money."""
        problem, (alpha, beta) = self.problem, self._curve
        floor = np.where(problem.finite_capacity > 0, 0, _SEED * problem.useful_expansion)
        seed_spend = max(float(problem.price @ floor), _LEAST_SPEND)
        floor *= min(1.0, _SEED_BUDGET_SHARE * problem.budget / seed_spend)
        # One more vph saves `saving × (size / capacity)^(β + 1)`.
        saving = self.weights @ (times * alpha * beta * (flow / self._size) ** (beta + 1))
        arcs = np.flatnonzero((saving > 0) & (problem.useful_expansion > 0))
        with np.errstate(divide="ignore"):
            log_return = np.log(saving[arcs]) - np.log(problem.price[arcs])
        terms = (
            1 / (beta + 1),
            self._size,
            problem.finite_capacity,
            floor,
            problem.useful_expansion,
            problem.price,
        )
        table = np.column_stack([log_return, *(term[arcs] for term in terms)])
        self.added = floor
        self.added[arcs] = 0.0
        left, added = problem.budget - float(problem.price @ self.added), np.empty(len(arcs))

        def widen_and_overspend(log_money_value: float) -> float:
            return _widen(table, log_money_value, added) - left

        if widen_and_overspend(-_LOG_RANGE) > 0:
            root = brentq(
                widen_and_overspend, -_LOG_RANGE, _LOG_RANGE, xtol=_LOG_TOLERANCE, disp=False
            )
            widen_and_overspend(root)  # Leaves the expansions as they are at that value.
        self.added[arcs] = added


@compiled
def _widen(table: Floats, log_money_value: float, added: Floats) -> float:
    """Widen each arc as far as pays at this value of money, and return the money spent."""
    spend = 0.0
    for arc in range(len(added)):
        log_return, power, size, capacity, least, most, price = table[arc]
        growth = np.exp(min((log_return - log_money_value) * power, _MOST_LOG_GROWTH))
        added[arc] = min(max(size * growth - capacity, least), most)
        spend += price * added[arc]
    return spend
