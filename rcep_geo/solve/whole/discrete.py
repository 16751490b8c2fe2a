"""The best plan of whole lanes and projects.

The continuous optimum is the first bound, and gives the first routes. With few works, a tree closes
the gap. With many, plans are guessed in several ways and each is rerouted in full. One guess is
SCIP's choice over the routes at hand, whose own bound is never used, as it lacks routes.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.master.decide import Master
from rcep_geo.solve.problem import Control, Multipliers, Problem, Solution
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.rounds import log_round
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.whole.gains import choose_by_gain
from rcep_geo.solve.whole.ration import Ration
from rcep_geo.solve.whole.relaxation import build_works, relaxed
from rcep_geo.solve.whole.steering import steer
from rcep_geo.solve.whole.tree import Tree
from rcep_geo.solve.whole.works import Works

_TIE = 1e-7
"""Costs that differ by less than this share are equal, and a gap this small is closed."""
_FEW_WORKS = 40
"""With up to this many works, a tree of them is searched. With more, it grows too large."""

_PROPOSALS = 3
"""The most choices by SCIP over the routes at hand. Each costs a search and a full rerouting."""
_COLUMNS = 2000
"""The shifts open to SCIP, which searches fewer nodes the larger its program is."""
_STRICT_PENALTY = 100
"""Under strict, in longest trips: what a lost trip costs SCIP, so that it avoids losing any."""
_MONEY_SHARE = 1e-6
"""The share of the cost that the whole budget is worth to SCIP: just enough to break ties."""
_TURNS_BY_GAIN = 8
"""The most choices by gain. Each costs a rerouting, and a repeated choice ends them sooner."""

_STEERING_TURNS = (8, 5, 12)
"""Each pace of steering ends in another plan. The later ones are tried only above `_WIDE_GAP`."""
_WIDE_GAP = 0.01
_LEAST_PROGRESS = 0.1
"""The share of a wide gap that a guess must close, if another of its kind is to follow."""
_STEERING_SHARE, _LEAST_STEERING_GAP = 0.05, 1e-3
"""Steered prices are not the true ones, so those solves get this share of the gap that is left."""

_SPLITS = Ration(least=8, most=1000)
"""Each split of the tree takes two solves."""


def best_plan(problem: Problem, control: Control, start: Solution | None = None) -> Solution:
    """Solve a problem, with or without whole works."""
    if problem.works is None:
        return solve(problem, control, start)
    return _Chooser(problem, problem.works, control, start).finish()


class _Chooser:
    """The plans tried, the best of them, and the bound."""

    def __init__(
        self, problem: Problem, works: Works, control: Control, start: Solution | None
    ) -> None:
        self.problem, self.works, self.control = problem, works, control
        self._quiet = replace(control, progress=lambda gap: None, gap=control.gap / 2)
        self.relaxation = solve(relaxed(problem, works), control, start)
        self.bound, self.routes = self.relaxation.lower_bound, self.relaxation.outcome.routes
        self.best: Solution | None = None
        self._latest: Solution | None = None
        self._tried: set[bytes] = set()
        self._overload: Multipliers | None = None
        self._has_few_works = bool(np.count_nonzero(works.most > works.least) <= _FEW_WORKS)
        self._known = None if start is None else start.built

    def finish(self) -> Solution:
        """Do a fixed amount of work, or less if the gap closes or the user stops it."""
        with suppress(StoppedError):
            self._try(self.works.round_off(self.relaxation.outcome.added, np.floor))
            if self.best is None:
                self._try(self.works.least)
            if self._known is not None:
                self._try(self._known)
            if self._has_few_works:
                self._branch()
            self._follow_prices()
            if self.problem.curve:
                self._follow_gains()
            else:
                self._follow_routes()
        if self.best is None:
            self.control.raise_if_stopped()
            if self._overload is not None and np.isinf(self.bound):
                raise OverloadError(self._overload)
            raise SolverError(
                "No plan of whole lanes and projects was found that carries every trip, though one "
                "may exist. Raise the budget, or leave out --strict."
            )
        proven = self._gap <= max(self.control.gap, _TIE)
        status = "optimal" if proven else self.control.stopped() or "feasible"
        return replace(self.best, lower_bound=min(self.bound, self.best.cost), status=status)

    @property
    def _gap(self) -> float:
        if self.best is None:
            return 1.0
        return 1 - self.bound / self.best.cost if self.best.cost > 0 else 0.0

    def _log_round(self, kind: str, number: int) -> None:
        cost = np.inf if self.best is None else self.best.cost
        log_round(kind, number, cost, self.bound, self._gap)

    def _should_go_on(self) -> bool:
        self.control.progress(self._gap)
        return self._gap > max(self.control.gap, _TIE) and not self.control.stopped()

    def _follow_routes(self) -> None:
        """Choose over all the routes seen so far, until a choice comes up twice."""
        problem, proof = self.problem, self.relaxation.multipliers
        if not problem.times.is_polyhedral:
            problem = replace(
                problem, times=FixedTimes(np.average(proof.times, 0, proof.weights).ravel())
            )
        if problem.strict:
            longest = max(problem.shortest.max(), problem.typical_time)
            problem = replace(problem, penalty=_STRICT_PENALTY * longest)
        master = Master(problem, self.control.stopped)
        worth = _MONEY_SHARE * self.relaxation.cost / (problem.budget or 1)
        centre = self.best or self.relaxation
        for _ in range(_PROPOSALS):
            if not self._should_go_on():
                return
            self.routes = centre.outcome.routes.with_those_of(self.routes)
            built = master.propose(
                self.routes, _COLUMNS, worth, self._mark_wanted(centre), centre.built
            )
            before = self._gap
            if built is None or not self._try(built):
                return
            if self._gap > _WIDE_GAP and self._has_stalled(before):
                return
            centre = self.best or centre

    def _follow_gains(self) -> None:
        """Under a delay curve, choose by what each work saves at the flows, and reroute."""
        centre = self.relaxation
        for _ in range(_TURNS_BY_GAIN):
            if not self._should_go_on() or not self._try(
                choose_by_gain(self.problem, self.works, centre)
            ):
                return
            centre = self._latest or centre

    def _follow_prices(self) -> None:
        """Steer the continuous plan towards whole works, at other paces too while that helps."""
        gap = max(self.control.gap, _LEAST_STEERING_GAP, _STEERING_SHARE * self._gap)
        rough = replace(self._quiet, gap=min(gap, max(self.control.gap, _WIDE_GAP)))
        for turns in _STEERING_TURNS:
            if not self._should_go_on():
                return
            before, solution = self._gap, self.relaxation
            for solution in steer(self.problem, self.relaxation, turns, rough):
                self.routes = self.routes.with_those_of(solution.outcome.routes)
            self._try(self.works.round_off(solution.outcome.added, np.ceil))
            if self._gap <= _WIDE_GAP or self._has_stalled(before):
                return

    def _has_stalled(self, before: float) -> bool:
        """Say if the last guess narrowed the gap too little to be worth another of its kind."""
        return self.best is not None and self._gap > (1 - _LEAST_PROGRESS) * before

    def _mark_wanted(self, centre: Solution) -> Flags:
        """Mark the works on arcs that are tolled, or that this plan or the continuous widens."""
        busy = self.relaxation.outcome.added + centre.outcome.added
        if centre is not self.relaxation:
            busy += centre.multipliers.rents
        wanted: Flags = busy @ self.works.capacity > 0
        return wanted

    def _branch(self) -> None:
        """Raise the bound, and try the plans that hold it down: on a small problem, all of them."""
        if not self._should_go_on():
            return
        tree = Tree(self.problem, self.relaxation, self._quiet, self._find_cutoff)
        splits = _SPLITS.share_out(self.problem, self.relaxation.outcome.routes)
        try:
            for built in tree.offer_plans(splits):
                self.bound = max(self.bound, tree.bound)
                self._try(built)
                self.control.progress(self._gap)
        finally:
            self.bound = max(self.bound, tree.bound)
        self._log_round("Whole-works bound", 1)

    def _find_cutoff(self) -> float:
        """Return the bound that would close the gap, with a margin for rounding."""
        if self.best is None:
            return np.inf
        return self.best.cost * (1 - max(self.control.gap, _TIE) + _TIE / 2)

    def _try(self, built: Ints) -> bool:
        """Reroute under a choice of works if it is new and allowed, and say if it was."""
        if built.tobytes() in self._tried or not self.works.allows(built, self.problem.budget):
            return False
        self._tried.add(built.tobytes())
        self._reroute(built)
        self._log_round("Whole-works round", len(self._tried))
        return True

    def _reroute(self, built: Ints) -> None:
        """Solve with these works built, spending any money left on the other arcs."""
        rest = build_works(self.problem, self.works, built)
        cutoff = np.inf if self.best is None else self.best.cost * (1 + 2 * _TIE)
        control = replace(self._quiet, cutoff=cutoff or np.inf)
        try:
            solution = solve(rest, control, self.best or self.relaxation)
        except OverloadError as error:
            self._overload = error.proof
            return
        self.routes = self.routes.with_those_of(solution.outcome.routes)
        self._latest = solution = self._restore_works(solution, rest, built)
        if solution.lower_bound >= control.cutoff:
            return
        if self.best is None or _is_better(solution, self.best):
            self.best = solution

    def _restore_works(self, solution: Solution, rest: Problem, built: Ints) -> Solution:
        """Put the works that the routing uses back into the plan."""
        works, outcome = self.works, solution.outcome
        flow = outcome.flow.max(axis=0)
        spare = rest.capacity + outcome.added - flow
        built = works.drop_unused(built, np.where(flow > 0, 0, spare) if rest.curve else spare)
        added: Floats = outcome.added + works.capacity @ built
        outcome = replace(outcome, added=added, spend=outcome.spend + works.spend @ built)
        return replace(solution, outcome=outcome, built=built)


def _is_better(one: Solution, other: Solution) -> bool:
    """Prefer the plan that saves time or, where they tie, money."""
    if abs(one.cost - other.cost) > _TIE * other.cost:
        return one.cost < other.cost
    return bool(one.outcome.spend.sum() < other.outcome.spend.sum())
