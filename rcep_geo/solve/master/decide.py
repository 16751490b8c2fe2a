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
"""The fullness that gets an arc a row in the integer program, which is solved only once."""
_CONIC_SLOWDOWN = 4
"""A program with cones is slower to solve, so it gets this many times fewer columns."""


class Decision(NamedTuple):
    """The master program's plan and flows, with the prices read from its duals."""

    outcome: Outcome
    multipliers: Multipliers
    money_value: float
    """The minutes that one more unit of budget would save."""
    complete: bool
    """Whether the program could change every choice, and no trip had to be shed afterwards."""


class Master:
    """Solves over successive sets of routes, and remembers which rows have mattered."""

    def __init__(self, problem: Problem, stopped: Callable[[], object]) -> None:
        self._problem, self._stopped = problem, stopped
        self._arcs = np.zeros((problem.peaks, problem.arcs), bool)
        self._factors = np.zeros((problem.peaks, len(problem.times.upper)), bool)

    def decide(
        self, routes: Routes, columns: int, money_value: float = 0.0, leeway: float = 0.0
    ) -> Decision:
        """Minimise total minutes, plus `money_value` minutes for each unit of money spent.

        The program gets about `columns` shifts of flow; the least important choices stay fixed.
        A conic set is slow to solve over, so its worst times are first held fixed. That answer
        stands if it understates the true worst case by no more than `leeway` minutes.
        """
        problem, region = self._problem, self._problem.times
        load = layer_flow(problem, routes)
        self._arcs |= load.sum(axis=1) > _NEARLY_FULL * problem.finite_capacity
        self._factors |= [region.relevant(flow.ravel()) for flow in load]
        if not region.is_polyhedral:
            if leeway > 0:
                held = np.array([region.worst(flow.ravel()) for flow in load])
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
                hit &= [region.worst(flow.ravel()) != 0 for flow in load]
            if not full.any() and not hit.any():
                routes = shifts.apply(moved)
                outcome = make_feasible(problem, routes, model.added(answer))
                complete = shifts.complete and outcome.routes is routes
                multipliers = model.multipliers(answer)
                return Decision(outcome, multipliers, model.money_value(answer), complete)
            self._arcs |= load.sum(axis=1) > _NEARLY_FULL * problem.finite_capacity
            self._factors |= hit | [region.relevant(flow.ravel()) for flow in load]

    def propose(
        self, routes: Routes, columns: int, money_value: float, wanted: Flags, hint: Ints | None
    ) -> Ints | None:
        """Choose how many of each work to build, on these routes alone; None if SCIP finds none."""
        problem = self._problem
        load = layer_flow(problem, routes)
        self._arcs |= load.sum(axis=1) > _HALF_FULL * problem.finite_capacity
        self._arcs |= problem.finite_capacity == 0
        self._factors |= [problem.times.relevant(flow.ravel()) for flow in load]
        shifts = Shifts(problem, routes, load, columns)
        model = Model(problem, shifts, self._arcs, self._factors, money_value, wanted)
        values = model.program.solve_whole(self._stopped, hint)
        return None if values is None else np.rint(values[model.built]).astype(int)


def _measure_misjudgement(problem: Problem, decision: Decision) -> float:
    """Return the minutes by which a decision's times understate its flows' worst case."""
    region, load = problem.times, layer_flow(problem, decision.outcome.routes)
    worst = np.array([region.times(region.worst(flow.ravel())) for flow in load])
    return float((worst.ravel() - decision.multipliers.times.ravel()) @ load.ravel())
