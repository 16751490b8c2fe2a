"""Solve the master program, adding the rows that turn out to matter.

Only arcs that are nearly full get a row, and only factors that matter; where the answer shows that
another does, it joins them and the program is solved again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.master.model import Model
from rcep_geo.solve.master.shifts import Shifts
from rcep_geo.solve.outcome import DUST, layer_flow, make_feasible
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Multipliers, Outcome, Problem

_NEARLY_FULL = 0.8
"""Arcs fuller than this get a row at once, as each that overflows later costs another solve."""
_HALF_FULL = 0.5
"""Likewise for whole works, whose program is solved only once and so needs a wider margin."""
_CONIC_SLOWDOWN = 4
"""A program with cones is slower to solve, so it gets this many times fewer columns."""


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
                decision = self._solve(Shifts(problem, routes, load, columns), money_value, held)
                if _measure_misjudgement(problem, decision) <= leeway:
                    return decision
            columns //= _CONIC_SLOWDOWN
        return self._solve(Shifts(problem, routes, load, columns), money_value)

    def _solve(self, shifts: Shifts, money_value: float, held: Floats | None = None) -> Decision:
        problem, region = self._problem, self._problem.times
        while True:
            model = Model(problem, shifts, self._arcs, self._factors, money_value, held=held)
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
        shifts = Shifts(problem, routes, load, columns)
        model = Model(problem, shifts, self._arcs, self._factors, money_value, wanted)
        values = model.program.solve_whole(self._stopped, hint)
        return None if values is None else np.rint(values[model.built]).astype(int)


def _measure_misjudgement(problem: Problem, decision: Decision) -> float:
    """Return how much more the decided flows cost at their worst than at the times decided on."""
    region, load = problem.times, layer_flow(problem, decision.outcome.routes)
    worst = np.array([region.times(region.worst(own.ravel())) for own in load])
    return float((worst.ravel() - decision.multipliers.times.ravel()) @ load.ravel())
