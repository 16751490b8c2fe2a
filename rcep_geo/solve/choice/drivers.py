"""The whole works that serve drivers best in one case, whatever they cost within the budget.

On plain curves no routing beats the system optimum, so with few plans a tree on that bound tries or
rules out all those that the search has not.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.choice.limits import Limits
from rcep_geo.solve.choice.search import PlanSearch
from rcep_geo.solve.choice.trials import CENTRAL, Trials
from rcep_geo.solve.problem import Control, Curve, Problem, Solution
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.traffic.case import Case, Equilibrium
from rcep_geo.solve.traffic.model import Traffic
from rcep_geo.solve.whole.discrete import best_plan
from rcep_geo.solve.whole.ration import Ration
from rcep_geo.solve.whole.relaxation import build_works, relaxed
from rcep_geo.solve.whole.tree import Tree

_TRIALS = Ration(least=120, most=1000)
_FEW_PLANS = 2**12
"""With more choices of works than this, too many lie between the bound and the best to try all."""
_SPLITS = Ration(least=16, most=_FEW_PLANS)
"""A small problem gets enough splits of the tree to reach every plan."""


class DriversPlan(NamedTuple):
    """The plan for drivers, and what is known of how good it is."""

    built: Ints
    widening: Floats
    """By arc: what it adds besides whole works."""
    cost: float
    system_plan_cost: float
    lower_bound: float
    plans_tried: int
    is_proven: bool
    """Whether every other choice of works was tried or ruled out."""
    is_cut_short: bool


class _WithWidening(Trials):
    """Trials in which the planning model spends the money that the whole works leave."""

    def __init__(self, traffic: Traffic, case: Case, system: Solution, control: Control) -> None:
        assert traffic.problem.works is not None
        super().__init__(traffic, [[case]], traffic.problem.works, 0.0, control)
        self._system = system
        self.widenings: dict[bytes, Floats] = {}

    def find_added(self, built: Ints, control: Control) -> Floats | None:
        """Solve the planning model only if it must spend money, or show that the trips fit."""
        rest = build_works(self.traffic.problem, self.works, built)
        widening = self.traffic.nothing
        if rest.can_expand or (rest.strict and not rest.curve):
            try:
                widening = solve(rest, control, self._system).outcome.added
            except OverloadError:
                return None
        self.widenings[built.tobytes()] = widening
        added: Floats = self.works.capacity @ built + widening
        return added

    def weigh_time(self, found: Equilibrium) -> float:
        """Return the time of the costliest peak or of all; infinity if some trips have no route."""
        return np.inf if found.stranded else self.traffic.cost(found)


def choose_for_drivers(
    traffic: Traffic, case: Case, system: Solution, control: Control
) -> DriversPlan | None:
    """Improve `system`, the best plan of the traffic's problem, by a case's cost at equilibrium.

    Return None if no plan was found that gives every trip a route. A stop before any plan is
    assigned raises `StoppedError`.
    """
    problem, trials = traffic.problem, _WithWidening(traffic, case, system, control)
    assert system.built is not None
    search = PlanSearch(
        trials, Limits(problem.budget), _TRIALS.share_out(problem, system.outcome.routes)
    )
    alpha, beta = traffic.delays.curve  # Queues may cost less than a curve, but never nothing.
    curve = Curve(alpha * (not traffic.delays.has_queues), beta)
    bounding = replace(problem, curve=curve, times=FixedTimes(case.times.min(axis=0)))
    bound, is_proven, is_cut_short = 0.0, False, True
    with suppress(StoppedError):
        search.try_plans([system.built, trials.works.least])
        if ideal := _find_system_optimum(problem, bounding, system, search):
            assert ideal.built is not None
            bound = ideal.lower_bound
            search.try_plans([ideal.built])
            search.explore(patience=1, spacings=[np.iinfo(int).max])
            is_proven = _try_the_rest(bounding, ideal, search)
            if not is_proven:
                search.explore()
            search.conclude()
        is_cut_short = False
    if not (ranked := search.rank()):
        control.raise_if_stopped()
        return None
    built, widening = ranked[0], trials.widenings[ranked[0].tobytes()]
    cost, before = (float(trials.recall(plan)[CENTRAL]) for plan in (built, system.built))
    return DriversPlan(
        built, widening, cost, before, min(bound, cost), len(trials.known), is_proven, is_cut_short
    )


def _find_system_optimum(
    problem: Problem, bounding: Problem, system: Solution, search: PlanSearch
) -> Solution | None:
    """Return the best plan for the best routing, if any gives every trip a route."""
    if problem.curve and isinstance(problem.times, FixedTimes):
        return system
    # A plan that is known to give every trip a route makes sure that one is found.
    known = search.rank()
    try:
        return best_plan(
            bounding, search.trials.control, replace(system, built=known[0]) if known else system
        )
    except (OverloadError, SolverError):
        if known:
            raise
        return None


def _try_the_rest(bounding: Problem, ideal: Solution, search: PlanSearch) -> bool:
    """Among few plans, try each whose system optimum is below the best cost. Say if all were."""
    works, control = search.trials.works, search.trials.control
    if np.log2(works.affordable(bounding.budget) - works.least + 1).sum() > np.log2(_FEW_PLANS):
        return False
    root = solve(relaxed(bounding, works), control, ideal)
    tree = Tree(bounding, root, control, lambda: float(search.find_least()[CENTRAL]))
    for built in tree.offer_plans(_SPLITS.share_out(bounding, ideal.outcome.routes)):
        search.try_plans([built])
    return tree.is_exhausted
