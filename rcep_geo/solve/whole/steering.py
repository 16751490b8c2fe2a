"""Move the continuous plan towards whole works (slope scaling: Kim and Pardalos, 1999).

Each arc is charged for the whole works that it needs, however little of them it uses, so that
slivers grow dear and drop out. At the end no new arc may enter, and the budget shrinks until the
whole works fit it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rcep_geo.solve.problem import Control, Problem, Solution
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.whole.relaxation import relaxed
from rcep_geo.solve.whole.works import WORK_ROUNDING

_EASING_TURNS = 2
"""The charge for slivers starts this many turns in, and is whole well before the last turn."""
_MOST_MARKUP = 1e3
"""The most that a sliver's price is multiplied by, which keeps the prices within one scale."""
_SHRINKING_TURNS, _BUDGET_SHRINK = 8, 0.99
"""If the works then cost too much, the budget shrinks by this factor, for at most so many turns."""


def steer(problem: Problem, solution: Solution, turns: int, control: Control) -> Iterator[Solution]:
    """Yield continuous plans, from `solution` on. The last, rounded up, should fit the budget."""
    works = problem.works
    assert works is not None
    steered = loose = relaxed(problem, works)
    largest_work = works.capacity.max(axis=1).toarray().ravel()
    step = np.where(problem.ceiling == 0, largest_work, 0.0)
    for turn in range(turns + _SHRINKING_TURNS):
        added, price = solution.outcome.added, steered.price.copy()
        used = (added > 0) & (step > 0)
        paid = np.ceil(added[used] / step[used] - WORK_ROUNDING).clip(1) * step[used]
        power = min(1.0, (turn + _EASING_TURNS) / (turns - _EASING_TURNS))
        markup = np.minimum(paid / added[used], _MOST_MARKUP)
        price[used] = loose.price[used] * markup**power
        steered = replace(steered, price=price)
        if turn >= turns:
            if works.allows(works.round_off(added, np.ceil), problem.budget):
                return
            ceiling = np.where(step > 0, 0, loose.ceiling)
            ceiling[used] = np.minimum(paid, loose.ceiling[used])
            steered = replace(steered, ceiling=ceiling, budget=steered.budget * _BUDGET_SHRINK)
        try:
            solution = solve(steered, control, solution)
        except OverloadError:
            return
        control.raise_if_stopped()
        yield solution
