"""Find good routes and tolls with an augmented Lagrangian.

An arc's toll is `max(0, π + stiffness × (flow − capacity − added))`. A pass balances the routes
under those tolls, fitting the expansions to the budget as it goes, and then moves `π` to them.
"""

import numpy as np
from scipy.optimize import brentq

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import compiled, sums
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Control, Multipliers, Problem
from rcep_geo.solve.search.base import Search
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import BASE, LOAD, resource_table

_STIFFNESS = 0.5
"""A full stiffness: the toll, in typical trip times, that a flow of twice the capacity brings."""
_COLD_SHARE, _WARM_SHARE, _LEAST_SHARE = 0.1, 0.5, 0.02
"""The least stiffness, as a share of a full one: from a cold start, a warm start, and ever."""
_MOST_STIFFNESS = 1000
"""The most stiffness, in full ones. A barely full road needs much, but flow must still move."""
_ROUTES_LAG, _TOLLS_LAG = 3, 1.5
"""The routes' error over the tolls' error: tolls soften above the first, firm below the second."""
_SHARE_FALL, _SHARE_RISE = 0.7, 1.4
"""The factors on the least stiffness when tolls soften and when they firm. They about cancel."""
_STUCK_SHARE = 0.5
"""An arc is stuck if more than this share of its overflow outlasts a pass."""
_STIFFEN, _SOFTEN = 3.0, 0.8
"""The factors on the stiffness of a stuck arc and of any other: quick to rise, slow to fall."""
_MONEY_TOLERANCE, _NO_TOLERANCE = 1e-10, 1e-300
"""The value of money has no natural scale, so only a relative tolerance may end its search."""


class Lagrangian(Search):
    """Flows that nearly fit, and the tolls that hold them within capacity."""

    _least_gain_share = 0.3
    _rounds = 2  # More would fit the tolls to the few routes at hand.

    def __init__(
        self, problem: Problem, routes: Routes, control: Control, start: Multipliers | None
    ) -> None:
        super().__init__(problem, routes, control)
        shape = (problem.peaks, problem.arcs)
        is_open = problem.closed == 0
        self.tolls = np.zeros(shape) if start is None else np.where(is_open, start.tolls, 0.0)
        self.overflow = np.zeros(shape)
        self._full = _STIFFNESS * problem.typical_time / self._size
        self._share = _COLD_SHARE if start is None else _WARM_SHARE
        self._stiffness = np.broadcast_to(self._share * self._full, shape).copy()
        if start and start.factors is not None and start.factors.shape == np.shape(self.factors):
            self.factors = list(start.factors)  # The next step brings them within this set.
        self._update_times()

    @property
    def multipliers(self) -> Multipliers:
        """The current times, tolls and weights."""
        return Multipliers(self.times, self.tolls, self.weights, factors=np.array(self.factors))

    def _balance(self, choices: Choices, carried: Floats) -> None:
        """Shift flow between options, with a resource for each toll and time that could move."""
        ramp, load, flow = self._ramp, self.load.ravel(), self.flow.ravel()
        free_flow = (self.problem.finite_capacity - self.tolls / self._stiffness).ravel()
        gain = choices.load_spare(carried)
        tolled = np.flatnonzero(flow + gain.sum(axis=1).ravel() > free_flow)
        moving = (ramp.slope > 0) & (ramp.at(load + gain.ravel()) > ramp.low)
        timed = np.flatnonzero(moving)
        fallback = self.problem.scale_fallbacks(self.weights)
        fixed = choices.price(np.where(moving, 0, ramp.at(load)), fallback)
        stiffness, count = self._stiffness.ravel()[tolled], len(tolled)
        tolls = resource_table((0, stiffness, 0, np.inf), flow[tolled])
        resources = np.vstack([tolls, resource_table((part[timed] for part in ramp), load[timed])])
        arcs = tolled % self.problem.arcs

        def refit() -> None:
            flow[tolled] = resources[:count, LOAD]
            self._fit_expansions(flow - free_flow)
            resources[:count, BASE] = -stiffness * (free_flow[tolled] + self.added[arcs])

        self._shift(choices, choices.offer(fixed, carried, tolled, timed), resources, refit)
        self._fit_expansions(self.flow.ravel() - free_flow)
        self._update_tolls()

    def _fit_expansions(self, shortfall: Floats) -> None:
        """Spend the budget where it helps most. `shortfall` is the vph that would end a toll."""
        problem = self.problem
        if not problem.can_expand:
            return
        shortfall = shortfall.reshape(self.tolls.shape)
        arcs = np.flatnonzero((shortfall.max(axis=0) > 0) & (problem.useful_expansion > 0))
        self.added = np.zeros(problem.arcs)
        if not len(arcs):
            return
        # An arc is widened until its weighted tolls fall to its price times the value of money.
        # The peaks that still pay a toll there are those with the greatest shortfall.
        order = np.argsort(-shortfall.take(arcs, axis=1), axis=0)
        rate = (self.weights[:, None] * self._stiffness[:, arcs])[order, np.arange(len(arcs))]
        rates = np.cumsum(rate, axis=0)
        wanted = np.cumsum(rate * shortfall[order, arcs], axis=0) / rates
        price, reach = problem.price[arcs], problem.useful_expansion[arcs]
        slope = price / rates
        added = np.empty(len(arcs))

        def widen_and_overspend(money_value: float) -> float:
            return _widen(wanted, slope, reach, price, money_value, added) - problem.budget

        if widen_and_overspend(0.0) > 0:
            most = 2 * np.max(wanted / np.where(price > 0, slope, np.inf))
            tolerances = {"xtol": _NO_TOLERANCE, "rtol": _MONEY_TOLERANCE}
            root = brentq(widen_and_overspend, 0.0, most, disp=False, **tolerances)
            widen_and_overspend(root)  # Leaves the expansions as they are at that value.
        self.added[arcs] = added

    def _update_tolls(self) -> None:
        """Move the tolls, and stiffen those that keep moving the same way.

        Stiff tolls slow the routes down, so none stiffens while the routes are what lags, and all
        may then soften (residual balancing, as in ADMM). Nor does one with less than the mean
        error: hundreds would stiffen at once, upset the routes, soften, and begin again.
        """
        if self._excess > _ROUTES_LAG * self._mismatch:
            self._share = max(_LEAST_SHARE, _SHARE_FALL * self._share)
        elif self._excess < _TOLLS_LAG * self._mismatch:
            self._share = min(1.0, _SHARE_RISE * self._share)
        overflow = self.flow - self.problem.finite_capacity - self.added
        overflow = np.maximum(overflow, -self.tolls / self._stiffness)
        self.tolls = np.maximum(0, self.tolls + self._stiffness * overflow)
        error = self.weights[:, None] * self.tolls * np.abs(overflow)
        self._mismatch = float(error.sum())
        same_way = overflow * self.overflow > 0
        stuck = same_way & (np.abs(overflow) > _STUCK_SHARE * np.abs(self.overflow))
        stuck &= self._mismatch > self._excess
        stuck &= error * np.count_nonzero(error) >= self._mismatch
        self._stiffness *= np.where(stuck, _STIFFEN, _SOFTEN)
        softest, stiffest = self._share * self._full, _MOST_STIFFNESS * self._full
        self._stiffness = np.clip(self._stiffness, softest, stiffest)
        self.overflow = overflow

    def _estimate_peak_minutes(self) -> Floats:
        problem, routes = self.problem, self.routes
        # Under strict, lost trips are charged to no one peak. See `Problem.penalty_scale`.
        lost = np.zeros(len(routes.flow), bool) if problem.strict else routes.is_unserved
        pair = routes.pair[lost]
        total = sums(problem.peak[pair], routes.flow[lost] * problem.fallback[pair], problem.peaks)
        total += (self.times * self.load).sum(axis=(1, 2)) + (self.tolls * self.overflow).sum(1)
        return total


@compiled
def _widen(
    wanted: Floats, slope: Floats, reach: Floats, price: Floats, value: float, added: Floats
) -> float:
    """Widen each arc as far as pays in any peak at this value of money, and return the spend."""
    spend = 0.0
    for arc in range(len(added)):
        amount = 0.0
        for peak in range(len(wanted)):
            amount = max(amount, wanted[peak, arc] - value * slope[peak, arc])
        added[arc] = min(amount, reach[arc])
        spend += price[arc] * added[arc]
    return spend
