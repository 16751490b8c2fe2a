"""When no plan carries every trip: the budget that would, or the bottleneck that none cures."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rcep_geo.core.arrays import Ints
from rcep_geo.core.text import round_up
from rcep_geo.errors import SolverError
from rcep_geo.solve.pricing import capacity_value, tolls_due
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control, Multipliers, Problem
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.whole.discrete import best_plan
from rcep_geo.solve.whole.relaxation import relaxed
from rcep_geo.solve.whole.works import Works

_LEAST_STEP = 1.005
"""Each budget tried is at least this many times the last, as a proof may barely raise it."""
_LARGE_STEP, _STEP_GROWTH = 1.05, 1.3
"""Near the least budget, a large problem takes minutes to settle. It steps over that instead, and
further after each budget that a first try leaves in doubt."""
_LEAST_SHARE = 1e-6
"""The first budget is at least this share of one that is enough, as no factor would raise 0."""
_ROUGH_GAP = 0.05
"""These solves ask only whether the trips fit, so the cost need not be near its least."""
_RISE, _RISES = 1.2, 60
"""Whole works give no proof of the budget needed, so it rises by this factor, at most so often."""
_BOTTLENECK_SHARE = 0.2
"""An arc is named if it takes this share of the top arc's tolls, which keeps the list short."""
_BUDGET_TOLERANCE = 1e-6
"""How finely the least budget is found: far finer than the rounded figure that is shown."""
_ROUNDING = 1e-12
"""Taken off a spend before it is rounded up, so that a round sum stays as it is."""


class Shortfall(NamedTuple):
    """Either a budget that was shown to do, or the arcs that are too small at their ceilings."""

    budget: float | None
    bottleneck: Ints


def shortfall(problem: Problem, proof: Multipliers, control: Control) -> Shortfall:
    """Raise the budget to the least that each proof of overload allows, until one is enough."""
    control = replace(control, gap=_ROUGH_GAP)
    if problem.works:
        return _find_budget_for_works(problem, problem.works, proof, control)
    unlimited = replace(problem, budget=np.inf)
    try:
        enough = float(problem.price @ solve(unlimited, control).outcome.added)
    except OverloadError as error:
        takings = error.proof.rents * (unlimited.finite_capacity + unlimited.useful_expansion)
        order = np.argsort(-takings, kind="stable")
        return Shortfall(None, order[takings[order] > _BOTTLENECK_SHARE * takings.max()])
    budget, is_small = problem.budget, len(problem.trips) < PAIRS_WORTH_SAVING_ON
    step = _LEAST_STEP if is_small else _LARGE_STEP
    while True:
        least = _find_least_budget(unlimited, proof, enough, control.threads)
        budget = max(least, budget * step, enough * _LEAST_SHARE)
        if budget >= enough:
            return Shortfall(round_up(enough), np.zeros(0, int))
        budget = round_up(budget)
        try:
            solve(replace(problem, budget=budget), control, patient=is_small)
        except OverloadError as error:
            proof = error.proof
        except SolverError:
            step **= _STEP_GROWTH
        else:
            return Shortfall(budget, np.zeros(0, int))


def _find_budget_for_works(
    problem: Problem, works: Works, proof: Multipliers, control: Control
) -> Shortfall:
    """Start from what fractions of works would need, and go up until whole ones are found."""
    loose = relaxed(replace(problem, budget=np.inf), works)
    committed = float(works.cost @ works.least)
    needed = shortfall(replace(loose, budget=problem.budget - committed), proof, control)
    if needed.budget is None:
        return needed
    budget = max(needed.budget + committed, problem.budget)
    for _ in range(_RISES):
        with suppress(OverloadError, SolverError):
            plan = best_plan(replace(problem, budget=budget), control)
            return needed._replace(budget=round_up(plan.outcome.spend.sum() * (1 - _ROUNDING)))
        budget *= _RISE
    raise SolverError("No budget was found that carries every trip.")


def _find_least_budget(problem: Problem, proof: Multipliers, most: float, threads: int) -> float:
    """Return the budget below which these tolls prove an overload."""
    due, tolls = tolls_due(problem, proof, threads), proof.rents

    def surplus(budget: float) -> float:
        return capacity_value(replace(problem, budget=budget), tolls) - due

    if surplus(0) >= 0:
        return 0.0
    if surplus(most) <= 0:
        return most
    return float(brentq(surplus, 0, most, rtol=_BUDGET_TOLERANCE))
