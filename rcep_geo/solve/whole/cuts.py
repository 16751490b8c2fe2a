"""A lower bound on plans of whole works, from the tolls of the plans tried so far (Benders).

Any multipliers say that a plan costs at least `constant − slope·added`. The least, over all
affordable plans, of the largest such cut is a true bound, whichever routes have been generated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.backends.program import Program
from rcep_geo.solve.pricing import capacity_value, tolls_due
from rcep_geo.solve.problem import Multipliers, Problem, Solution

_COST_UNIT_SHARE, _COIN_SHARE = 1e-4, 1e-3
"""The shares of the cost and of the budget that count as 1, so that SCIP sees moderate numbers."""
_LEAST_UNIT = 1e-300
"""Stands in for a unit of 0 as a divisor."""


class Cut(NamedTuple):
    """`cost × weight ≥ constant − slope·added`. With a weight of 0, what the trips need to fit."""

    constant: float
    slope: Floats
    weight: float

    @classmethod
    def of(cls, problem: Problem, solution: Solution, built: Floats) -> "Cut":
        """Draw the cut of a solve in which the capacity `built` was taken as there already."""
        slope = solution.multipliers.rents
        constant = solution.lower_bound + capacity_value(problem, slope)
        return cls(constant - float(slope @ (problem.finite_capacity - built)), slope, 1.0)

    @classmethod
    def of_overload(
        cls, problem: Problem, proof: Multipliers, built: Floats, threads: int
    ) -> "Cut":
        """Draw the cut of a proof that the trips did not fit."""
        due, slope = tolls_due(problem, proof, threads), proof.rents
        return cls(due - float(slope @ (problem.finite_capacity - built)), slope, 0.0)


def choose_against_cuts(
    cuts: list[Cut], problem: Problem, stopped: Callable[[], object]
) -> tuple[Ints | None, float]:
    """Return the works that the cuts rate best, and the bound: infinite if none fit."""
    works = problem.works
    assert works is not None
    constants, slopes, weights = (np.array(part) for part in zip(*cuts, strict=True))
    unit = max(float(np.max(constants * weights)) * _COST_UNIT_SHARE, _LEAST_UNIT)
    scales = np.where(weights > 0, unit, np.maximum(np.abs(constants), _LEAST_UNIT))[:, None]
    gains = slopes @ works.capacity
    arcs = np.flatnonzero(slopes.any(axis=0) & (problem.useful_expansion > 0))
    reach = problem.useful_expansion[arcs]
    program = Program()
    cost = program.columns(1.0)
    built = works.columns(program, gains.any(axis=0), problem.budget, 0.0)
    share = program.columns(np.zeros(len(arcs)), upper=1)
    terms = [(built, gains / scales), (share, slopes[:, arcs] * reach / scales)]
    program.rows([(cost, weights[:, None]), *terms], np.inf, constants / scales[:, 0])
    coin = max(problem.budget * _COIN_SHARE, _LEAST_UNIT)
    spend = [(built, works.cost[None] / coin), (share, (problem.price[arcs] * reach)[None] / coin)]
    program.rows(spend, problem.budget / coin)
    values, bound = program.solve_whole(stopped)
    return None if values is None else np.rint(values[built]).astype(int), bound * unit
