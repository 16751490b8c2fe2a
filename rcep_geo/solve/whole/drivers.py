"""The whole works that serve drivers best, when each takes their own quickest route.

That cost is not convex in the plan, and a new road may raise it (Braess). So plans are improved
by a local search. No routing beats the system optimum, so with few plans a tree on that bound then
tries or rules out all the others.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Ints
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control, Curve, Solution
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.rounds import log_round
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.traffic.case import Case
from rcep_geo.solve.traffic.model import Traffic
from rcep_geo.solve.whole.discrete import best_plan
from rcep_geo.solve.whole.ration import Ration
from rcep_geo.solve.whole.relaxation import relaxed
from rcep_geo.solve.whole.tree import Tree
from rcep_geo.solve.whole.trials import Trial, Trials

_TIE = 1e-6
"""Totals that differ by less than this share cannot be told apart."""
_TRIALS = Ration(least=60, most=1000)
"""The assignments after which the local search takes up no further plan."""
_PATIENCE = 16
"""It also ends once this many descents in a row have not beaten the best."""
_STEPS_APART = (6, 3, 0)
"""A descent that starts close to a plan that one has passed would likely end alike. So descents
first start more than six steps from those, and then, while trials are left, ever nearer."""
_STEPS = 20
"""From one plan, at most this many works are tried as additions, and as many as removals."""
_SWAPS = 20
"""The most exchanges tried around one plan: those that the single steps promise most for."""
_FEW_PLANS = 2**12
"""With more choices of works than this, too many lie between the bound and the best to try all."""
_SPLITS = Ration(least=16, most=_FEW_PLANS)
"""A small problem gets enough splits of the tree to reach every plan."""


class DriversPlan(NamedTuple):
    """The plan for drivers, and what is known of how good it is."""

    plan: Trial
    system_plan_cost: float
    lower_bound: float
    plans_tried: int
    is_proven: bool
    """Whether every other choice of works was tried or ruled out."""
    is_cut_short: bool


def choose_for_drivers(
    traffic: Traffic, case: Case, system: Solution, control: Control
) -> DriversPlan | None:
    """Improve `system`, the best plan of the traffic's problem, by a case's cost at equilibrium.

    Return None if no plan was found that gives every trip a route. A stop before any plan is
    assigned raises `StoppedError`.
    """
    search = _Search(traffic, case, system, control)
    try:
        search.run()
    except StoppedError:
        if search.best is None:
            raise
        return search.conclude(is_cut_short=True)
    return search.conclude(is_cut_short=False)


class _Search:
    """The plans judged, and the best of them."""

    def __init__(self, traffic: Traffic, case: Case, system: Solution, control: Control) -> None:
        problem = self._problem = traffic.problem
        assert problem.works is not None
        self._works, self._budget = problem.works, problem.budget
        self._system, self._control = system, control
        alpha, beta = traffic.delays.curve  # Queues may cost less than a curve, but never nothing.
        curve = Curve(alpha * (not traffic.delays.has_queues), beta)
        self._curved = replace(problem, curve=curve, times=FixedTimes(case.times.min(0)))
        """The best routing on each arc's least time of any peak, which no equilibrium beats."""
        self._trials = Trials(traffic, case, system, control)
        self._waiting: list[tuple[float, tuple[int, ...]]] = []
        """The plans within the rules from which a descent may start, the best first."""
        self._passed: list[Ints] = []
        """The plans whose neighbours were tried."""
        self._system_plan_cost, self._bound, self._is_proven = np.inf, 0.0, False
        self._most_trials = 0
        self.best: Trial | None = None

    @property
    def _trials_left(self) -> int:
        return self._most_trials - len(self._trials.costs)

    def run(self) -> None:
        """Start from the system's plans, improve on them, and drop what does not help."""
        system, works = self._system, self._works
        assert system.built is not None
        least = self._trials.try_plan(works.least)
        widening = np.maximum(0, system.outcome.added - works.capacity @ system.built)
        widening[self._problem.ceiling == 0] = 0
        self._system_plan_cost = self._keep(self._trials.try_plan(system.built, None, widening))
        self._keep(least)
        ideal = self._find_system_optimum()
        if ideal is None:
            return
        assert ideal.built is not None
        self._bound = ideal.lower_bound
        self._try(ideal.built)
        self._most_trials = _TRIALS.share_out(self._curved, ideal)
        self._explore(1, _STEPS_APART[0])
        choices = works.affordable(self._budget) - works.least + 1
        if np.log2(choices).sum() <= np.log2(_FEW_PLANS):
            self._try_the_rest(ideal)
        if not self._is_proven:
            for apart in _STEPS_APART:
                self._explore(_PATIENCE, apart)
        self._drop_unhelpful()

    def conclude(self, *, is_cut_short: bool) -> DriversPlan | None:
        """Return the best plan so far."""
        if self.best is None:
            return None
        bound, tried = min(self._bound, self.best.cost), len(self._trials.costs)
        return DriversPlan(
            self.best, self._system_plan_cost, bound, tried, self._is_proven, is_cut_short
        )

    def _find_system_optimum(self) -> Solution | None:
        """Return the best plan on the curves, if any gives every trip a route."""
        if self._problem.curve and isinstance(self._problem.times, FixedTimes):
            return self._system
        # A plan that is known to give every trip a route makes sure that the search finds one.
        start = replace(self._system, built=self.best.built) if self.best else self._system
        try:
            return best_plan(self._curved, self._control, start)
        except (OverloadError, SolverError):
            if self.best is not None:
                raise
            return None

    def _explore(self, patience: int, apart: int) -> None:
        """Descend from the best plan that is unlike those passed so far, again and again."""
        fruitless, skipped = 0, []
        while self._waiting and fruitless < patience and self._trials_left > 0:
            before, entry = self.best, heapq.heappop(self._waiting)
            built = np.array(entry[1])
            if all(np.abs(built - passed).sum() > apart for passed in self._passed):
                self._descend(built)
                fruitless = fruitless + 1 if self.best is before else 0
            else:
                skipped.append(entry)
        self._waiting = sorted(self._waiting + skipped)

    def _descend(self, built: Ints) -> None:
        """Move to the best exchange that is tried, until none helps or it was passed before."""
        while not any(np.array_equal(built, passed) for passed in self._passed):
            self._passed.append(built)
            centre = self._trials.try_plan(built, self.best)
            swaps = list(islice(self._list_swaps(centre), _SWAPS))
            costs = [self._try(plan, centre) for plan in swaps]
            if min(costs, default=np.inf) >= centre.cost or self._trials_left <= 0:
                return
            built = swaps[int(np.argmin(costs))]

    def _list_swaps(self, centre: Trial) -> Iterator[Ints]:
        """Yield plans that drop up to two works and add up to two, the most promising first.

        Each single step is measured, even if it breaks the budget, and their effects are added up.
        One road may stand in for another, so around the best plan each pair of steps is too.
        """
        works = self._works
        to_drop, to_add = self._shortlist(centre)
        drop_effect = np.array([self._measure(centre, [work], []) for work in to_drop])
        add_effect = np.array([self._measure(centre, [], [work]) for work in to_add])
        overlap = np.zeros((len(to_drop), len(to_add)))
        is_best = self.best is not None and np.array_equal(centre.built, self.best.built)
        if is_best and overlap.size <= self._trials_left:
            for i, j in np.ndindex(overlap.shape):
                both = self._measure(centre, [int(to_drop[i])], [int(to_add[j])])
                overlap[i, j] = both - drop_effect[i] - add_effect[j]
        drops, adds = _mark_groups(len(to_drop)), _mark_groups(len(to_add))
        effect = (drops @ drop_effect)[:, None] + adds @ add_effect + drops @ overlap @ adds.T
        money = works.leave(centre.built, self._budget) + drops @ works.cost[to_drop]
        drop, add = np.nonzero(adds @ works.cost[to_add] <= money[:, None])
        for swap in np.argsort(effect[drop, add], kind="stable"):
            built = centre.built.copy()
            built[to_drop] -= drops[drop[swap]]
            built[to_add] += adds[add[swap]]
            if not np.array_equal(built, centre.built) and works.allows(built, self._budget):
                yield built

    def _shortlist(self, centre: Trial) -> tuple[Ints, Ints]:
        """Return the works to drop and to add, by what they are worth at the flows as they are."""
        works = self._works
        peaks = centre.traffic.peaks if centre.traffic else []
        rents = sum((peak.rents for peak in peaks), np.zeros(self._problem.arcs))
        closed = self._curved.capacity + works.capacity @ centre.built + centre.widening == 0
        worth = rents @ works.capacity
        worth = np.divide(worth, works.cost, out=np.full(len(works), np.inf), where=works.cost > 0)
        worth[closed @ works.capacity > 0] = np.inf  # Only an assignment tells who would use it.
        order = np.argsort(worth, kind="stable")
        can_drop = centre.built > works.least
        can_add = centre.built < works.affordable(self._budget)
        return order[can_drop[order]][:_STEPS], order[can_add[order]][::-1][:_STEPS]

    def _measure(self, centre: Trial, dropped: list[int], added: list[int]) -> float:
        """Return the rise in cost from dropping some works and adding others."""
        built = centre.built.copy()
        built[dropped] -= 1
        built[added] += 1
        # A road that some trips need may still be exchanged for another, so this stays finite.
        return min(self._try(built, centre) - centre.cost, centre.cost)

    def _try_the_rest(self, ideal: Solution) -> None:
        """Try every plan whose system optimum is below the best cost, as far as the work allows."""
        curved, control = self._curved, self._control
        root = solve(relaxed(curved, self._works), control, ideal)
        tree = Tree(curved, root, control, lambda: self.best.cost if self.best else np.inf)
        for built in tree.offer_plans(_SPLITS.share_out(curved, ideal)):
            self._try(built)
        self._is_proven = tree.is_exhausted

    def _drop_unhelpful(self) -> None:
        """Drop works until traffic would be worse without any one of those left."""
        while self.best is not None:
            before = self.best
            for work in np.flatnonzero(before.built > self._works.least):
                built = self.best.built.copy()
                built[work] -= 1
                without = self._trials.try_plan(built, self.best, self.best.widening)
                if without.cost <= self.best.cost * (1 + _TIE):
                    self.best = without
            if self.best is before:
                return

    def _try(self, built: Ints, near: Trial | None = None) -> float:
        """Return the cost of a choice of works, which is judged only once."""
        if (known := self._trials.costs.get(tuple(built))) is not None:
            return known
        return self._keep(self._trials.try_plan(built, near or self.best))

    def _keep(self, trial: Trial) -> float:
        """Let a plan that keeps the rules wait its turn, and be the best if it is."""
        if np.isfinite(trial.cost) and self._works.allows(trial.built, self._budget):
            heapq.heappush(self._waiting, (trial.cost, tuple(trial.built)))
            if self.best is None or trial.cost < self.best.cost:
                self.best = trial
                gap = 1 - self._bound / trial.cost if trial.cost else 0.0
                log_round("Drivers' plan", len(self._trials.costs), trial.cost, self._bound, gap)
        return trial.cost


def _mark_groups(count: int) -> Ints:
    """Return a row for each group of up to two among so many, with 1 for its members."""
    groups = [group for size in range(3) for group in combinations(range(count), size)]
    marks = np.zeros((len(groups), count), int)
    for row, group in enumerate(groups):
        marks[row, list(group)] = 1
    return marks
