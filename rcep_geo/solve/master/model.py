"""State one master program, and read its answer."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.backends.cones import LINEAR
from rcep_geo.solve.backends.program import Answer, Program
from rcep_geo.solve.master.shifts import Shifts
from rcep_geo.solve.problem import Multipliers, Problem

_LEAST_WEIGHT = 1e-9
"""The least that a peak weighs, since its duals are divided by its weight."""
_READABLE_WEIGHT = 10 * _LEAST_WEIGHT
"""Below this weight a peak's duals are noise, so its worst times are found from its flow."""

_Terms = list[tuple[slice, Floats]]


class Model:
    """One program, and how to read its answer. Flow and time are counted in typical units.

    If each peak's factors are `held` at given values, the program is linear whatever the set.
    """

    def __init__(
        self,
        problem: Problem,
        shifts: Shifts,
        arcs: Flags,
        factors: Flags,
        money_value: float,
        wanted: Flags | bool = True,
        held: Floats | None = None,
    ) -> None:
        self._problem, self._shifts, self._held = problem, shifts, held
        self._minute = problem.typical_time
        self.program = Program()
        most = shifts.total / shifts.unit
        self.shift = self.program.columns(np.zeros(len(shifts.choice)), upper=most[shifts.choice])
        shared = np.flatnonzero(np.bincount(shifts.choice, minlength=len(most)) > 1)
        self.program.rows(
            [(self.shift, _build_picker(shifts.choice, len(most)).T[shared])], most[shared]
        )
        self._rows = np.flatnonzero(arcs)
        self._add_expansions(arcs.sum(axis=0) > 0, money_value, wanted)
        overflow = self._limit_flow()
        self._factors = [np.flatnonzero(is_relevant) for is_relevant in factors]
        self._factor_rows: list[slice] = []
        self._minimise([self._add_peak_minutes(peak, overflow) for peak in range(problem.peaks)])

    def _add_expansions(self, arcs: Flags, money_value: float, wanted: Flags | bool) -> None:
        problem, unit = self._problem, self._shifts.unit
        self._candidates = np.flatnonzero(arcs & (problem.useful_expansion > 0))
        price, reach = problem.price[self._candidates], problem.useful_expansion[self._candidates]
        self._added = self.program.columns(money_value * price / self._minute, upper=reach / unit)
        terms, most = [(self._added, price)], price @ reach
        if works := problem.works:
            worth = money_value / self._minute / unit
            self.built = works.columns(
                self.program, (arcs @ works.capacity > 0) & wanted, problem.budget, worth
            )
            terms.append((self.built, works.cost / unit))
            most += works.cost @ works.most
        self._money_unit, self._budget_row = 1.0, slice(0)
        if most > problem.budget:
            prices = np.concatenate([values for _, values in terms])
            self._money_unit = float(np.median(prices[prices > 0]))
            row = [(columns, values[None] / self._money_unit) for columns, values in terms]
            self._budget_row = self.program.rows(row, problem.budget / self._money_unit / unit)

    def _limit_flow(self) -> slice:
        """Add the capacity rows. Each may overflow at a price, so there is always an answer."""
        problem, shifts, rows = self._problem, self._shifts, self._rows
        arc = rows % problem.arcs
        spare = (problem.finite_capacity - shifts.load.sum(axis=1)).ravel()[rows] / shifts.unit
        overflow = self.program.columns(np.zeros(len(rows)), upper=np.where(spare < 0, np.inf, 0))
        terms = [
            (self.shift, shifts.by_peak[:, rows].T),
            (self._added, -_build_picker(arc, problem.arcs)[:, self._candidates]),
            (overflow, -sparse.eye_array(len(rows))),
        ]
        if problem.works:
            terms.append((self.built, -problem.works.capacity.tocsr()[arc] / shifts.unit))
        self._capacity_rows = self.program.rows(terms, spare)
        return overflow

    def _add_peak_minutes(self, peak: int, overflow: slice) -> tuple[_Terms, float]:
        """Return a peak's worst-case total time, as terms of the objective and a constant."""
        problem, shifts, region = self._problem, self._shifts, self._problem.times
        size, load = len(region.centre), shifts.load[peak].ravel()
        by_arc = shifts.by_layer[:, peak * size : (peak + 1) * size]
        times = region.centre if self._held is None else region.times(self._held[peak])
        travel = [(self.shift, by_arc @ times / self._minute)]
        if self._held is None:
            travel += self._add_worst_delay(peak, by_arc, load)
        # Shedding a trip never costs more than its fallback, so overflow at that price is safe.
        overflow_price = 2 * problem.fallback.max() + self._minute
        row_peak = self._rows // problem.arcs
        penalties = [
            (self.shift, np.where(shifts.peak == peak, shifts.fixed, 0.0) / self._minute),
            (overflow, np.where(row_peak == peak, overflow_price, 0.0) / self._minute),
        ]
        constant = load @ times / self._minute / shifts.unit
        if problem.strict:  # See `Problem.penalty_scale`.
            self._charge(penalties)
            return travel, constant
        return travel + penalties, constant + shifts.penalties[peak] / self._minute / shifts.unit

    def _add_worst_delay(self, peak: int, by_arc: Any, load: Floats) -> _Terms:
        """Return terms for the most delay that a peak's factors add, by duality (Corollary 4)."""
        shifts, region, factors = self._shifts, self._problem.times, self._factors[peak]
        loadings = region.loadings[:, factors] / self._minute
        capped = np.flatnonzero(np.isfinite(region.upper[factors]))
        excess = self.program.columns(np.zeros(len(capped)))
        dual = self._add_dual_cones()
        terms = [
            (self.shift, (by_arc @ loadings).T),
            (dual, -region.limits[:, factors].T),
            (excess, -_build_picker(capped, len(factors)).T),
        ]
        bound = -(load @ loadings) / shifts.unit
        least = np.where(np.isinf(region.lower[factors]), bound, -np.inf)
        self._factor_rows.append(self.program.rows(terms, bound, least))
        return [(dual, region.bounds), (excess, region.upper[factors][capped])]

    def _add_dual_cones(self) -> slice:
        """Add a multiplier for each of the region's limits, in the dual of its cone."""
        region = self._problem.times
        lower = np.where(region.row_kinds == "nonnegative", 0, -np.inf)
        dual = self.program.columns(np.zeros(len(lower)), lower)
        first = dual.start
        for kind, size in region.cones:
            if kind not in LINEAR:
                self.program.cones.append((kind, slice(first, first + size)))
            first += size
        return dual

    def _charge(self, terms: _Terms) -> None:
        for columns, values in terms:
            self.program.cost[columns] += values

    def _minimise(self, peak_minutes: list[tuple[_Terms, float]]) -> None:
        self._peak_rows: list[int] = []
        if self._problem.worst_peak and len(peak_minutes) > 1:
            worst = self.program.columns(1.0, lower=-np.inf)
            highest = max(constant for _, constant in peak_minutes)
            for terms, constant in peak_minutes:
                row = [(columns, values[None]) for columns, values in terms]
                added = self.program.rows([*row, (worst, [[-1.0]])], highest - constant)
                self._peak_rows.append(added.start)
        else:
            self._charge([term for terms, _ in peak_minutes for term in terms])

    def added(self, answer: Answer) -> Floats:
        """Return the capacity that the answer adds to each arc, in vehicles per hour."""
        added = np.zeros(self._problem.arcs)
        added[self._candidates] = answer.values[self._added] * self._shifts.unit
        return added

    def money_value(self, answer: Answer) -> float:
        """Return the minutes that one more unit of money would save: the budget's dual."""
        return float(-answer.duals[self._budget_row].sum() * self._minute / self._money_unit)

    def multipliers(self, answer: Answer) -> Multipliers:
        """Read the tolls, times and weights from the duals."""
        problem, region = self._problem, self._problem.times
        weights = np.ones(problem.peaks)
        if self._peak_rows:
            weights = np.maximum(_LEAST_WEIGHT, -answer.duals[self._peak_rows])
            weights /= weights.sum()
        tolls = np.zeros((problem.peaks, problem.arcs))
        tolls.flat[self._rows] = np.maximum(0, -answer.duals[self._capacity_rows]) * self._minute
        times, places = np.empty(self._shifts.load.shape), []
        for peak, weight in enumerate(weights):
            if self._held is not None:
                factors = self._held[peak]
            elif weight > _READABLE_WEIGHT:
                factors = np.zeros(len(region.upper))
                factors[self._factors[peak]] = -answer.duals[self._factor_rows[peak]] / weight
            else:
                factors = region.worst(self._shifts.load[peak].ravel())
            places.append(np.clip(factors, region.lower, region.upper))
            times[peak].flat = region.times(places[-1])
        return Multipliers(times, tolls / weights[:, None], weights, factors=np.array(places))


def _build_picker(index: Ints, size: int) -> Any:
    """Return the matrix whose row `i` has a 1 in column `index[i]`."""
    rows = np.arange(len(index) + 1)
    return sparse.csr_array((np.ones(len(index)), index, rows), shape=(len(index), size)).tocsc()
