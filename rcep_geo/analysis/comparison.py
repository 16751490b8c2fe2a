"""The robust plan beside the deterministic one and doing nothing (section 4 of the paper)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.core.summary import CASES, CaseName, DriversSummary
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control, Problem, Solution, Status
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.whole.discrete import best_plan

Key = tuple[str, CaseName]
"""A plan and a case."""
Memory = dict[Key, Solution]
_Chain = Callable[[Control], object]


@dataclass(frozen=True, eq=False)
class Score:
    """How one plan fares in one case, at its best routing."""

    cost: float
    unserved: float
    peak: int
    """The index of the costliest peak."""
    peak_costs: Floats
    flow: Floats
    """Vehicles an hour, by peak and arc."""
    times: Floats
    """By peak, group and arc: times of the set under which no routing does better."""
    unserved_by_pair: Floats

    @classmethod
    def of(cls, problem: Problem, solution: Solution, other: Solution | None = None) -> Score:
        """Score a solution, taking any peak that `other` routes clearly better from there."""
        outcome, spare = solution.outcome, (other or solution).outcome
        swap = spare.cost < outcome.cost * (1 - 2 * solution.gap - 1e-9)
        costs = np.where(swap, spare.cost, outcome.cost)
        by_pair = np.where(swap[problem.peak], spare.unserved, outcome.unserved)
        peak, lost = int(costs.argmax()), sums(problem.peak, by_pair, problem.peaks)
        return cls(
            cost=problem.objective(costs),
            unserved=float(lost[peak] if problem.worst_peak else lost.sum()),
            peak=peak,
            peak_costs=costs,
            flow=np.where(swap[:, None], spare.flow, outcome.flow),
            times=(other or solution).multipliers.times,
            unserved_by_pair=by_pair,
        )


@dataclass(eq=False)
class Comparison:
    """Plans and their scores, on the solver's arcs.

    What is missing was not asked for, not reached or not feasible.
    """

    lead: str
    """The plan that the result is about."""
    solution: Solution
    """The leading plan's solution in the worst case."""
    added: dict[str, Floats]
    spend: dict[str, Floats]
    """By plan and arc, where that is known to be not just the price of what is added."""
    scores: dict[Key, Score]
    overloaded: list[Key]
    """The plans and cases in which, under strict, the trips do not fit."""
    widest_gap: float
    """Of the further solves that fell short of the gap that they were asked for."""
    cut_short: Status | None
    margin: float = 0.0
    """The widest gap of all the further solves."""
    drivers: DriversSummary | None = None
    """Given if the leading plan was chosen for drivers."""
    warnings: tuple[str, ...] = ()

    @property
    def objective(self) -> float:
        """The vehicle-minutes by which the leading plan was chosen."""
        return self.drivers["cost"] if self.drivers else self.solution.cost

    def with_warning(self, warning: str) -> Comparison:
        """Return the comparison with one more thing that the user must be told."""
        return replace(self, warnings=(*self.warnings, warning))

    def require_finished(self) -> Comparison:
        """Return this comparison, or raise `StoppedError` if any of it was cut short."""
        self.solution.require_finished()
        if self.cut_short:
            raise StoppedError
        return self

    @property
    def worst(self) -> Score:
        """The leading plan's worst case."""
        return self.scores[self.lead, "worst_case"]

    @property
    def lower_bound(self) -> float:
        """The bound on that: over all plans if it is the robust one, else over its routings."""
        if self.lead == "robust":
            return min(self.solution.lower_bound, self.worst.cost)
        return max(0.0, self.worst.cost - (self.solution.cost - self.solution.lower_bound))

    def ratio(self, plan: str, best: str, case: CaseName) -> float | None:
        """Return the share by which a plan costs more than the best one for a case."""
        score, least = self.scores.get((plan, case)), self.scores.get((best, case))
        if score is None or least is None or (least.cost == 0 and score.cost > 0):
            return None
        return (score.cost - least.cost) / least.cost if least.cost else 0.0


def compare(
    worst: Problem,
    nominal: Problem | None,
    control: Control,
    stage: Callable[[str], None] = lambda name: None,
    memory: Memory | None = None,
    *,
    rough: bool = False,
) -> Comparison:
    """Find the robust plan and, given the nominal problem, score all three plans in both cases.

    Each solve starts from its counterpart in `memory`, if given, and takes its place there. Those
    of doing nothing, which no budget changes, are taken as they are. If `rough`, what a plan costs
    beyond the best one for a case is found to two figures only.
    """
    stage("Finding the robust plan")
    work = _Solves(worst, nominal, memory, rough)
    order = ("robust", "deterministic", "do_nothing")

    def robust(control: Control) -> None:
        start = work.start(("robust", "worst_case"))
        work.lead("robust", best_plan(worst, control, start), control)
        if nominal is not None:
            stage("Comparing with the deterministic plan and with doing nothing")

    def deterministic(control: Control) -> None:
        work.deterministic(control)
        work.score("do_nothing", "nominal", control)

    if nominal is None:
        robust(control)
        return work.result("robust", order)
    work.added["do_nothing"] = np.zeros(worst.arcs)
    if worst.can_expand or worst.works:
        run_in_parallel([robust, deterministic], control)
    else:
        work.added["deterministic"] = work.added["do_nothing"]
        robust(control)
    run_in_parallel(work.list_remaining(order), control)
    if worst.works:
        work.keep_the_better()
    return work.result("robust", order)


def score_plans(
    worst: Problem,
    nominal: Problem | None,
    plans: dict[str, Floats],
    control: Control,
    stage: Callable[[str], None] = lambda name: None,
    *,
    rough: bool = False,
) -> Comparison:
    """Score the first plan in the worst case and, given the nominal problem, all in both cases.

    If `rough`, what another plan costs beyond the first is found to two figures only.
    """
    stage("Finding the worst case")
    lead, work = next(iter(plans)), _Solves(worst, nominal, None, rough)
    work.added = dict(plans) if nominal else {lead: plans[lead]}

    def first(control: Control) -> None:
        work.lead(lead, reroute(worst, plans[lead], control), control)
        if nominal is not None:
            stage("Comparing with the other plans")

    def first_on_nominal(control: Control) -> None:
        if solution := work.score(lead, "nominal", control):
            work.first["nominal"] = solution

    if nominal is None:
        first(control)
    else:
        run_in_parallel([first, first_on_nominal], control)
        run_in_parallel(work.list_remaining(plans), control)
    return work.result(lead, plans)


def reroute(
    problem: Problem, added: Floats, control: Control, start: Solution | None = None
) -> Solution:
    """Evaluate a plan: φ(y) of the paper. The gap holds for each peak, not only for their sum."""
    control = replace(control, gap=control.gap / problem.peaks)
    return solve(problem.with_plan(added), control, start)


class _Solves:
    """The solves of one comparison. The first of each case is where the others of it start."""

    def __init__(
        self, worst: Problem, nominal: Problem | None, memory: Memory | None, rough: bool
    ) -> None:
        self._problems: dict[CaseName, Problem] = {"worst_case": worst, "nominal": nominal or worst}
        self._memory = {} if memory is None and worst.works else memory
        # Where the worst peak counts, a solve bounds the sum of the peaks, which is not compared.
        is_summed = worst.peaks == 1 or not worst.worst_peak
        self._rough = rough and is_summed and len(worst.trips) >= PAIRS_WORTH_SAVING_ON
        self.solution: Solution
        self.added: dict[str, Floats] = {}
        self._spend: dict[str, Floats] = {}
        self._scores: dict[Key, Score] = {}
        self.first: dict[CaseName, Solution] = {}
        self._tried: set[Key] = set()
        self._overloaded: set[Key] = set()
        self._gaps = [0.0]
        self._missed_gaps = [0.0]
        self._cut_short: Status | None = None

    def start(self, key: Key) -> Solution | None:
        """Return the solution that is remembered for a solve."""
        return (self._memory or {}).get(key)

    def list_remaining(self, order: Iterable[str]) -> list[_Chain]:
        """Return the solves that are still needed. A plan that equals another needs none."""
        known = [name for name in order if name in self.added]
        keys = [(name, case) for name in known if self.twin(name, known) == name for case in CASES]
        return [partial(self.score, *key) for key in keys if key not in self._tried]

    def lead(self, plan: str, solution: Solution, control: Control) -> None:
        """Take the worst case of the plan that the result is about, even if it was cut short."""
        problem, rerouted = self._problems["worst_case"], None
        self.solution = self.first["worst_case"] = solution
        if plan not in self.added:
            self.added[plan], self._spend[plan] = solution.outcome.added, solution.outcome.spend
            if problem.worst_peak and problem.peaks > 1 and not control.stopped():
                with suppress(StoppedError):  # A peak that is not the worst may be routed badly.
                    rerouted = reroute(problem, self.added[plan], control, solution)
        self._keep((plan, "worst_case"), solution, rerouted)

    def deterministic(self, control: Control) -> None:
        """Find the plan for nominal data."""
        key: Key = ("deterministic", "nominal")
        job = partial(best_plan, self._problems["nominal"], start=self.start(key))
        if best := self._further(key, job, control):
            self.added[key[0]], self._spend[key[0]] = best.outcome.added, best.outcome.spend
            self.first["nominal"] = best

    def score(self, plan: str, case: CaseName, control: Control) -> Solution | None:
        """Reroute one case under a plan."""
        remembered, first = self.start((plan, case)), self.first.get(case)
        if plan == "do_nothing" and remembered is not None:
            self._gaps.append(remembered.gap)
            self._keep((plan, case), remembered)
            return remembered
        if self._rough and first is not None:
            control = replace(control, baseline=first.cost)
        job = partial(reroute, self._problems[case], self.added[plan], start=remembered or first)
        return self._further((plan, case), job, control)

    def keep_the_better(self) -> None:
        """Replace a plan by its rival if an inexact search left it worse in its own case."""
        plans, scores, solutions = ("robust", "deterministic"), self._scores, self._memory or {}
        if not all((plan, case) in scores for plan in plans for case in CASES):
            return
        for (name, other), case in zip((plans, plans[::-1]), CASES, strict=True):
            if scores[other, case].cost < scores[name, case].cost:
                self.added[name], self._spend[name] = self.added[other], self._spend[other]
                scores.update({(name, each): scores[other, each] for each in CASES})
                if name == "robust":
                    routed, bound = solutions[other, case], self.solution.lower_bound
                    built = solutions[other, "nominal"].built
                    self.solution = replace(
                        routed, lower_bound=bound, status=self.solution.status, built=built
                    )

    def twin(self, plan: str, order: Iterable[str]) -> str:
        """Return the first plan that builds just what this one does."""
        return next(name for name in order if np.array_equal(self.added[name], self.added[plan]))

    def result(self, lead: str, order: Iterable[str]) -> Comparison:
        """Gather the scores. Equal plans get the same ones, not two that differ within the gap."""
        added = {name: self.added[name] for name in order if name in self.added}
        twins = {(name, case): (self.twin(name, added), case) for name in added for case in CASES}
        scores = {key: self._scores[twin] for key, twin in twins.items() if twin in self._scores}
        overloaded = sorted(key for key, twin in twins.items() if twin in self._overloaded)
        return Comparison(
            lead,
            self.solution,
            added,
            self._spend,
            scores,
            overloaded,
            max(self._missed_gaps),
            self._cut_short,
            max(self._gaps),
        )

    def _further(
        self, key: Key, job: Callable[[Control], Solution], control: Control
    ) -> Solution | None:
        """Run a solve, and drop it if it is cut short, since it would flatter the robust plan."""
        self._tried.add(key)
        try:
            if not control.stopped():
                solution = job(replace(control, progress=lambda gap: None))
                if solution.status in ("optimal", "feasible"):
                    self._gaps.append(solution.gap)
                    if solution.status == "feasible":
                        self._missed_gaps.append(solution.gap)
                    self._keep(key, solution)
                    return solution
        except OverloadError:
            self._overloaded.add(key)
            return None
        except StoppedError:
            pass
        self._cut_short = control.stopped()
        return None

    def _keep(self, key: Key, solution: Solution, rerouted: Solution | None = None) -> None:
        self._tried.add(key)
        self._scores[key] = Score.of(self._problems[key[1]], solution, rerouted)
        if self._memory is not None:
            self._memory[key] = solution
