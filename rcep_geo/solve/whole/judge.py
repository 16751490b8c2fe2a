"""What a choice of whole works costs when drivers take their own quickest routes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.assignment import Assignment, assign
from rcep_geo.solve.problem import Control, Problem, Solution
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.whole.relaxation import adapt_start, build_works

EQUILIBRIUM_GAP = 1e-6
"""Good plans differ by little, and each total is only as good as its flows."""


class Trial(NamedTuple):
    """A plan at user equilibrium."""

    built: Ints
    widening: Floats
    """By arc: what it adds besides whole works."""
    cost: float
    """Infinite if some trips have no route or, under strict, do not fit."""
    peaks: list[Assignment]


class Judge:
    """Assigns plans, and remembers what each choice of works has cost."""

    def __init__(
        self, problem: Problem, curved: Problem, system: Solution, control: Control
    ) -> None:
        """Judge the plans of `problem`, whose best is `system`, on the curves of `curved`."""
        assert problem.works is not None
        self._problem, self._works, self._curved = problem, problem.works, curved
        self._system, self._control = system, control
        self._peaks = [curved.of_peak(peak) for peak in range(curved.peaks)]
        self._spare: list[Assignment] = []
        self.costs: dict[tuple[int, ...], float] = {}

    def try_least(self) -> Trial:
        """Judge the committed works alone. Later assignments borrow routes from this one."""
        trial = self.try_plan(self._works.least)
        self._spare = trial.peaks
        return trial

    def try_plan(
        self, built: Ints, near: Trial | None = None, widening: Floats | None = None
    ) -> Trial:
        """Judge some works with a given widening, or else with the model's for the money left."""
        self._control.raise_if_stopped()
        try:
            widening = self._settle_widening(built, widening)
            peaks = self._assign(self._works.capacity @ built + widening, near)
            cost = self._curved.objective(np.array([peak.cost for peak in peaks]))
        except OverloadError:
            widening, peaks, cost = np.zeros(self._problem.arcs), [], np.inf
        self.costs[tuple(built)] = cost
        return Trial(built, widening, cost, peaks)

    def _settle_widening(self, built: Ints, given: Floats | None) -> Floats:
        """Solve the planning model only if it must spend money, or show that the trips fit."""
        problem = self._problem
        rest = build_works(problem, self._works, built)
        if given is None and not rest.useful_expansion.any():
            given = np.zeros(problem.arcs)
        if given is not None and (problem.curve or not problem.strict):
            return given
        rest = rest if given is None else rest.with_plan(given)
        solution = solve(rest, self._control, self._system)
        return solution.outcome.added if given is None else given

    def _assign(self, added: Floats, near: Trial | None) -> list[Assignment]:
        curve, times = self._curved.curve, self._curved.times.centre
        assert curve is not None
        control = replace(self._control, gap=min(self._control.gap, EQUILIBRIUM_GAP))
        starts = near.peaks if near and near.peaks else self._spare
        found = []
        for peak, problem in enumerate(self._peaks):
            start = starts[peak] if starts else None
            if start and self._spare:
                spare = self._spare[peak].solution
                adapted = adapt_start(start.solution, problem.with_plan(added), spare)
                start = start._replace(solution=adapted)
            found.append(assign(problem, curve, times, added, control, start))
        return found
