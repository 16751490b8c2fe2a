"""Branch and bound: split the plans of whole works until fractions of works rule each part out."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.problem import Control, Problem, Solution
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.whole.relaxation import relaxed
from rcep_geo.solve.whole.works import Works

_ROUGH_SHARE = 0.2
"""A part is solved to this share of what its parent's bound lacks. A finer gap seldom closes it."""
_WHOLE = 1e-3
"""The share of a work by which a rough solve may miss a whole number and still mean it."""
_SPLITS_PER_GUESS = 10
"""A rounded plan is offered once in this many splits, as each costs a solve and few are better."""


class _Part(NamedTuple):
    """The plans between the least and the most of some works. Parts sort by their bound."""

    bound: float
    number: int
    works: Works
    solution: Solution
    """The best with fractions of works."""


class Tree:
    """Offers every plan that may cost less than a cutoff, the most promising first."""

    def __init__(
        self,
        problem: Problem,
        root: Solution,
        control: Control,
        cutoff: Callable[[], float],
    ) -> None:
        """Start from `root`, the best plan with fractions of works."""
        assert problem.works is not None
        self._problem, self._control, self._cutoff = problem, control, cutoff
        self._numbers = count()
        self._open = [_Part(root.lower_bound, next(self._numbers), problem.works, root)]
        self._closed_bound = np.inf
        self._rises = np.zeros((2, len(problem.works)))
        """Below and above a split of each work: the cost's rises, for a change of a whole work."""
        self._splits = np.zeros((2, len(problem.works)))

    @property
    def bound(self) -> float:
        """No plan costs less than this. It is infinite if none carries the trips."""
        return min(self._closed_bound, self._open[0].bound if self._open else np.inf)

    @property
    def is_exhausted(self) -> bool:
        """Whether every plan that may cost less than the cutoff has been offered."""
        return not self._open or self._open[0].bound >= self._cutoff()

    def offer_plans(self, most_splits: int) -> Iterator[Ints]:
        """Split the part with the least bound, again and again. A plan may be offered twice."""
        for split in range(most_splits):
            if self.is_exhausted:
                return
            part = self._open[0]  # It stays open until it is replaced, lest a stop lose its bound.
            works, budget = part.works, self._problem.budget
            if (works.affordable(budget) == works.least).all():
                yield works.least
                self._closed_bound = min(self._closed_bound, heapq.heappop(self._open).bound)
                continue
            amounts = works.measure(part.solution.outcome.added, budget)
            if split % _SPLITS_PER_GUESS == 0 or np.allclose(amounts, amounts.round(), 0, _WHOLE):
                yield works.round_within(amounts, budget)
            if self.is_exhausted:
                return
            halves = list(self._split(part, amounts))
            heapq.heappop(self._open)
            for half in halves:
                heapq.heappush(self._open, half)

    def _split(self, part: _Part, amounts: Floats) -> Iterator[_Part]:
        """Yield the plans with fewer of one work than its amount, and those with more."""
        works, budget = part.works, self._problem.budget
        most = works.affordable(budget)
        below = np.clip(np.floor(amounts), works.least, most - 1).astype(int)
        changes = np.maximum([amounts - below, below + 1 - amounts], _WHOLE)
        promise = (self._expect_rises(works) * changes).prod(axis=0)
        work = int(np.argmax(np.where(most > works.least, promise, -1)))
        ranges = (works.least[work], below[work]), (below[work] + 1, most[work])
        for side, (fewest, at_most) in enumerate(ranges):
            half = self._solve_part(works.narrowed(work, fewest, at_most), part)
            if half is None:
                continue
            if changes[side, work] > _WHOLE:
                rise = max(0.0, half.solution.cost - part.solution.cost)
                self._rises[side, work] += rise / changes[side, work]
                self._splits[side, work] += 1
            if half.bound < self._cutoff():
                yield half
            else:
                self._closed_bound = min(self._closed_bound, half.bound)

    def _expect_rises(self, works: Works) -> Floats:
        """Expect of a split what it gave before (pseudo-costs), or else the usual for its cost."""
        cost = works.cost + _WHOLE * (works.cost.mean() or 1.0)
        spent = (self._splits @ cost).sum()
        usual = (self._rises.sum() / spent if self._rises.any() else 1.0) * cost
        rises: Floats = (self._rises + usual) / (self._splits + 1)
        return rises

    def _solve_part(self, works: Works, parent: _Part) -> _Part | None:
        """Bound some of a part's plans, or return None if none of them is feasible."""
        budget, cutoff = self._problem.budget, self._cutoff()
        if not works.allows(works.least, budget):
            return None
        gap = self._control.gap
        if np.isfinite(cutoff) and (works.affordable(budget) > works.least).any():
            gap = max(gap, _ROUGH_SHARE * (1 - parent.bound / cutoff))
        control = replace(self._control, gap=gap, cutoff=cutoff)
        loose = relaxed(self._problem, works)
        try:
            solution = solve(loose, control, parent.solution)
        except OverloadError:
            return None
        control.raise_if_stopped()
        bound = max(parent.bound, solution.lower_bound)
        return _Part(bound, next(self._numbers), works, solution)
