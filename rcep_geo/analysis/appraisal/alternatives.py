"""What the budget would buy instead: with a million more, or without one of the candidates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rcep_geo.analysis.base import Solved
from rcep_geo.analysis.choosing import Question, choose_plan
from rcep_geo.analysis.comparison import Comparison, Memory
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.solver import OverloadError
from rcep_geo.solve.whole.relaxation import relaxed

MORE_BUDGET = 1e6


class Replanner:
    """Plans again for a changed problem. Figures are vehicle-minutes in the worst case."""

    def __init__(self, solved: Solved) -> None:
        self._question = Question.of(solved.formulation, solved.options, compared=False)
        self._problem, self._comparison = solved.formulation.worst, solved.comparison
        self._candidates = len(solved.formulation.catalogue.names)

    @property
    def is_estimated(self) -> bool:
        """Whether whole works leave a gap, which would drown the difference between two plans."""
        drivers, status = self._comparison.drivers, self._comparison.solution.status
        is_proven = drivers["is_proven"] if drivers else status == "optimal"
        return self._problem.works is not None and not is_proven

    def add_million(self, control: Control) -> float:
        """Return what one more million saves."""
        richer = replace(self._problem, budget=self._problem.budget + MORE_BUDGET)
        return max(0.0, -self._compare(richer, control))

    def list_replacements(self, candidates: list[int]) -> list[Callable[[Control], float]]:
        """Return a task for each candidate, which finds its gain over the best plan without it."""
        return [partial(self._replace, candidate) for candidate in candidates]

    def _replace(self, candidate: int, control: Control) -> float:
        works = self._problem.works
        assert works is not None
        is_other = np.arange(len(works)) != len(works) - self._candidates + candidate
        works = replace(works, least=works.least * is_other, most=works.most * is_other)
        try:
            return self._compare(replace(self._problem, works=works), control)
        except OverloadError:
            return np.nan

    def _compare(self, other: Problem, control: Control) -> float:
        """Return how much more the other problem's best plan costs, or else that with fractions."""
        now = self._comparison
        if self.is_estimated:
            now = self._choose(_allow_fractions(self._problem), control, now)
            other = _allow_fractions(other)
        near = now if other.budget > self._problem.budget else None
        return self._choose(other, control, near).objective - now.objective

    def _choose(self, problem: Problem, control: Control, near: Comparison | None) -> Comparison:
        memory: Memory = {("robust", "worst_case"): near.solution} if near else {}
        question = replace(self._question, worst=problem)
        return choose_plan(question, control, memory=memory).require_finished()


def _allow_fractions(problem: Problem) -> Problem:
    return relaxed(problem, problem.works) if problem.works else problem
