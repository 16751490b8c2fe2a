"""What a choice of whole works costs when drivers take their own quickest routes."""

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.problem import Control, Solution
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.traffic.case import Case, Equilibrium
from rcep_geo.solve.traffic.model import Traffic
from rcep_geo.solve.whole.relaxation import build_works


class Trial(NamedTuple):
    """A plan at user equilibrium."""

    built: Ints
    widening: Floats
    """By arc: what it adds besides whole works."""
    cost: float
    """Infinite if some trips have no route or, under strict, do not fit."""
    traffic: Equilibrium | None


class Trials:
    """Assigns one case on plans of a problem, and remembers what each choice of works has cost."""

    def __init__(self, traffic: Traffic, case: Case, system: Solution, control: Control) -> None:
        """`system` is the best plan under the planning model, from which its solves start."""
        assert traffic.problem.works is not None
        self._traffic, self._case, self._works = traffic, case, traffic.problem.works
        self._system, self._control = system, control
        self.costs: dict[tuple[int, ...], float] = {}

    def try_plan(
        self, built: Ints, near: Trial | None = None, widening: Floats | None = None
    ) -> Trial:
        """Assign some works with a given widening, or else with the model's for the money left."""
        self._control.raise_if_stopped()
        try:
            widening = self._settle_widening(built, widening)
            added, start = self._works.capacity @ built + widening, near.traffic if near else None
            found = self._traffic.assign(self._case, added, self._control, start)
            cost = np.inf if found.stranded else self._traffic.cost(found)
            trial = Trial(built, widening, cost, found)
        except OverloadError:
            trial = Trial(built, self._traffic.nothing, np.inf, None)
        self.costs[tuple(built)] = trial.cost
        return trial

    def _settle_widening(self, built: Ints, given: Floats | None) -> Floats:
        """Solve the planning model only if it must spend money, or show that the trips fit."""
        problem = self._traffic.problem
        rest = build_works(problem, self._works, built)
        if given is None and not rest.useful_expansion.any():
            given = self._traffic.nothing
        if given is not None and (problem.curve or not problem.strict):
            return given
        rest = rest if given is None else rest.with_plan(given)
        solution = solve(rest, self._control, self._system)
        return solution.outcome.added if given is None else given
