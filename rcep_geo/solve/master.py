"""The master program: the best plan over the routes at hand, decided by GLOP.

Each choice's heaviest option is a constant, and the others are columns that hold only their
difference from it. Only arcs that are nearly full get a row, and only factors that matter; where
the answer shows that another does, it joins them and the program is solved again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import gather, starts, sums
from rcep_geo.solve.backends.cones import LINEAR
from rcep_geo.solve.backends.program import Answer, Program
from rcep_geo.solve.outcome import DUST, layer_flow, make_feasible
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Multipliers, Outcome, Problem
from rcep_geo.solve.search.choices import Choices

_FULL = 0.99
"""The share of its capacity at which an arc counts as full, since the search's flows are rough."""
_NEARLY_FULL = 0.8
"""Arcs fuller than this get a row at once, as each that overflows later costs another solve."""
_HALF_FULL = 0.5
"""Likewise for whole works, whose program is solved only once and so needs a wider margin."""
_CONIC_SLOWDOWN = 4
"""A program with cones is slower to solve, so it gets this many times fewer columns."""
_LEAST_WEIGHT = 1e-9
"""The least that a peak weighs, since its duals are divided by its weight."""
_READABLE_WEIGHT = 10 * _LEAST_WEIGHT
"""Below this, those quotients are noise, and the peak's worst times are found from its flow."""

_ROUNDING = 1e-12
"""The share of an arc's flow that may be left when all of it is subtracted."""

_Terms = list[tuple[slice, Floats]]


class Decision(NamedTuple):
    """The master's answer."""

    outcome: Outcome
    multipliers: Multipliers
    money_value: float
    """The minutes that one more unit of budget would save."""
    complete: bool
    """Whether every choice was open to it, and no trip had to be shed afterwards."""


class Master:
    """Solves over successive sets of routes, and remembers which rows have mattered."""

    def __init__(self, problem: Problem, stopped: Callable[[], object]) -> None:
        self._problem, self._stopped = problem, stopped
        self._arcs = np.zeros((problem.peaks, problem.arcs), bool)
        self._factors = np.zeros((problem.peaks, len(problem.times.upper)), bool)

    def decide(
        self, routes: Routes, columns: int, money_value: float = 0.0, leeway: float = 0.0
    ) -> Decision:
        """Minimise the cost, plus `money_value` minutes for each unit of money spent.

        About `columns` shifts are open to the program. The least of the choices stay as they are.
        Cones are slow, and small shifts hardly move their worst times. So those are first held
        still, and that answer stands if it misjudges the cost by no more than `leeway` minutes.
        """
        problem, region = self._problem, self._problem.times
        load = layer_flow(problem, routes)
        self._arcs |= load.sum(axis=1) > _NEARLY_FULL * problem.finite_capacity
        self._factors |= [region.relevant(own.ravel()) for own in load]
        if not region.is_polyhedral:
            if leeway > 0:
                held = np.array([region.worst(own.ravel()) for own in load])
                decision = self._solve(_Shifts(problem, routes, load, columns), money_value, held)
                if _measure_misjudgement(problem, decision) <= leeway:
                    return decision
            columns //= _CONIC_SLOWDOWN
        return self._solve(_Shifts(problem, routes, load, columns), money_value)

    def _solve(self, shifts: _Shifts, money_value: float, held: Floats | None = None) -> Decision:
        problem, region = self._problem, self._problem.times
        while True:
            model = _Model(problem, shifts, self._arcs, self._factors, money_value, held=held)
            answer = model.program.solve(self._stopped)
            moved = answer.values[model.shift] * shifts.unit
            moved[moved < DUST * shifts.total[shifts.choice]] = 0
            load = shifts.load + (moved @ shifts.by_layer).reshape(shifts.load.shape)
            full = (load.sum(axis=1) > problem.finite_capacity * (1 + DUST)) & ~self._arcs
            hit = ~self._factors
            if hit.any():
                hit &= [region.worst(own.ravel()) != 0 for own in load]
            if not full.any() and not hit.any():
                routes = shifts.apply(moved)
                outcome = make_feasible(problem, routes, model.added(answer))
                complete = shifts.complete and outcome.routes is routes
                multipliers = model.multipliers(answer)
                return Decision(outcome, multipliers, model.money_value(answer), complete)
            self._arcs |= load.sum(axis=1) > _NEARLY_FULL * problem.finite_capacity
            self._factors |= hit | [region.relevant(own.ravel()) for own in load]

    def propose(
        self, routes: Routes, columns: int, money_value: float, wanted: Flags, hint: Ints | None
    ) -> Ints | None:
        """Choose whole works over these routes. The choice is then to be rerouted in full."""
        problem = self._problem
        load = layer_flow(problem, routes)
        self._arcs |= load.sum(axis=1) > _HALF_FULL * problem.finite_capacity
        self._arcs |= problem.finite_capacity == 0
        self._factors |= [problem.times.relevant(own.ravel()) for own in load]
        shifts = _Shifts(problem, routes, load, columns)
        model = _Model(problem, shifts, self._arcs, self._factors, money_value, wanted)
        values = model.program.solve_whole(self._stopped, hint)
        return None if values is None else np.rint(values[model.built]).astype(int)


def _measure_misjudgement(problem: Problem, decision: Decision) -> float:
    """Return how much more the decided flows cost at their worst than at the times decided on."""
    region, load = problem.times, layer_flow(problem, decision.outcome.routes)
    worst = np.array([region.times(region.worst(own.ravel())) for own in load])
    return float((worst.ravel() - decision.multipliers.times.ravel()) @ load.ravel())


class _Shifts:
    """The columns: moving flow from each choice's heaviest option to each of its others."""

    def __init__(self, problem: Problem, routes: Routes, load: Floats, columns: int) -> None:
        self._choices = choices = Choices.of(routes, problem)
        choice, self.total = choices.choice, choices.total
        self._heaviest = np.lexsort((-choices.flow, choice))[choices.options.first[:-1]]
        self._open = _mark_weightiest(problem, choices, load.sum(axis=1), columns)
        self.complete = bool(self._open.all())
        self._others = np.setdiff1d(np.flatnonzero(self._open[choice]), self._heaviest)
        self.choice = choice[self._others]
        base, peak = self._heaviest[self.choice], choices.layer // problem.groups
        self.by_layer = self._subtract(base, choices.layer, problem.peaks * problem.groups)
        self.by_peak = (
            self.by_layer if problem.groups == 1 else self._subtract(base, peak, problem.peaks)
        )
        self.fixed = choices.fixed[self._others] - choices.fixed[base]
        self.peak = peak[self._others]
        change = self._shift_flow(np.zeros(len(base))) - choices.flow
        left = load + choices.load(change)
        self.load = np.where(left > _ROUNDING * load, left, 0.0)
        """The flow with nothing shifted."""
        lost = routes.pair[routes.is_unserved]
        charged = routes.flow[routes.is_unserved] * problem.fallback[lost]
        self.penalties = sums(problem.peak[lost], charged, problem.peaks)
        """The cost of each peak's unserved trips with nothing shifted."""
        self.penalties += sums(peak, change * choices.fixed, problem.peaks)
        busy = np.median(load[load > 0]) if load.any() else problem.most_flow
        self.unit = float(np.sqrt(problem.trips.mean() * busy))
        """The flow that counts as 1, since GLOP's tolerances are absolute."""

    def apply(self, moved: Floats) -> Routes:
        """Return the routes after these shifts."""
        return self._choices.spread(self._shift_flow(moved))

    def _shift_flow(self, moved: Floats) -> Floats:
        flow = self._choices.flow.copy()
        shifted = sums(self.choice, moved, len(self.total))
        scale = np.divide(
            self.total, shifted, out=np.ones(len(shifted)), where=shifted > (1 - DUST) * self.total
        )
        flow[self._others] = moved * scale[self.choice]
        left = np.where(shifted > (1 - DUST) * self.total, 0, self.total - shifted)
        flow[self._heaviest[self._open]] = left[self._open]
        return flow

    def _subtract(self, base: Ints, block: Ints, blocks: int) -> Any:
        """Return, for each shift, 1 on the arcs that it loads and -1 on those that it relieves."""
        options, arcs = self._choices.options, self._choices.problem.arcs

        def mark(chosen: Ints) -> Any:
            lengths = np.diff(options.start)[chosen]
            start = starts(lengths)
            columns = gather(options.steps, options.start[chosen], start)
            columns = columns + np.repeat(block[chosen] * arcs, lengths)
            shape = len(chosen), blocks * arcs
            return sparse.csr_array((np.ones(len(columns)), columns, start), shape=shape)

        return mark(self._others) - mark(base)


def _mark_weightiest(problem: Problem, choices: Choices, flow: Floats, columns: int) -> Flags:
    """Mark the choices that command the largest shares of the flow that can move on full arcs."""
    total, choice = choices.total, choices.choice
    movable = choices.load(total[choice]).sum(axis=1)
    full = (flow > _FULL * problem.finite_capacity) & (movable > 0)
    share = np.divide(1, movable, out=np.zeros(full.shape), where=full)
    reach = choices.price(np.repeat(share, problem.groups, axis=0), np.zeros(len(problem.trips)))
    counts = np.diff(choices.options.first)
    order = np.argsort(-total * sums(choice, reach, len(total)) / counts, kind="stable")
    marked = np.empty(len(total), bool)
    marked[order] = np.cumsum(counts[order] - 1) <= columns
    return marked


class _Model:
    """One program, and how to read its answer. Flow and time are counted in typical units.

    If each peak's factors are `held` at given values, the program is linear whatever the set.
    """

    def __init__(
        self,
        problem: Problem,
        shifts: _Shifts,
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
        self._factors = [np.flatnonzero(own) for own in factors]
        self._factor_rows: list[slice] = []
        self._minimise([self._add_peak_cost(peak, overflow) for peak in range(problem.peaks)])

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
        self._coin, self._budget_row = 1.0, slice(0)
        if most > problem.budget:
            prices = np.concatenate([values for _, values in terms])
            self._coin = float(np.median(prices[prices > 0]))
            row = [(columns, values[None] / self._coin) for columns, values in terms]
            self._budget_row = self.program.rows(row, problem.budget / self._coin / unit)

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

    def _add_peak_cost(self, peak: int, overflow: slice) -> tuple[_Terms, float]:
        """Return a peak's worst-case cost as terms and a constant."""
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
        """Return the most that a peak's factors can add to its cost, by duality (Corollary 4)."""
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

    def _minimise(self, costs: list[tuple[_Terms, float]]) -> None:
        self._peak_rows: list[int] = []
        if self._problem.worst_peak and len(costs) > 1:
            worst = self.program.columns(1.0, lower=-np.inf)
            highest = max(constant for _, constant in costs)
            for terms, constant in costs:
                row = [(columns, values[None]) for columns, values in terms]
                added = self.program.rows([*row, (worst, [[-1.0]])], highest - constant)
                self._peak_rows.append(added.start)
        else:
            self._charge([term for terms, _ in costs for term in terms])

    def added(self, answer: Answer) -> Floats:
        """Read the plan."""
        added = np.zeros(self._problem.arcs)
        added[self._candidates] = answer.values[self._added] * self._shifts.unit
        return added

    def money_value(self, answer: Answer) -> float:
        """Read the dual of the budget."""
        return float(-answer.duals[self._budget_row].sum() * self._minute / self._coin)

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
