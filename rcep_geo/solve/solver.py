"""The loop that closes the gap: search for routes, let GLOP decide over them, and certify."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.master.decide import Decision, Master
from rcep_geo.solve.outcome import DUST, make_feasible, shed
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.pricing import Offer, price_routes, proves_overload, reopen_routes
from rcep_geo.solve.problem import Control, Multipliers, Outcome, Problem, Solution
from rcep_geo.solve.rounds import log_round
from rcep_geo.solve.search.base import Search
from rcep_geo.solve.search.bpr import Congestion
from rcep_geo.solve.search.capacity import Lagrangian
from rcep_geo.solve.threads import single_threaded_blas

_EXACT = 1e-9
"""A gap that is only rounding error, at which work stops even if a gap of 0 was asked for."""
_ALWAYS_OPTIMAL = 10 * _EXACT
"""A gap that counts as optimal whatever was asked for, as the programs' own answers are inexact."""
_BOUND_TOLERANCE = 1e-6
"""The share by which rounding may lift the bound above the cost. More than that is a fault."""

_FIRST_COLUMNS = 2000
"""The shifts open to the master at first. Few keep it quick, and each attempt doubles them."""
_MASTER_LEEWAY = 0.5
"""The share of the gap by which the master may misjudge a large problem's cost, to save time."""
_PASSES = 60
"""The most passes of the route search between two attempts of the master."""
_PASSES_IF_TINY = 2
"""The most passes between attempts on a problem so small that the master finds the routes."""
_SPARE_WORK = 20_000
"""Over the problem's size, the rounds of column generation that are too quick to save on."""
_MOST_SPARE_ROUNDS = 100
"""A problem that could spare this many rounds is tiny, and gets no more."""
_MOST_ATTEMPTS = 14
"""Work grows with each attempt, so a gap that will not close is reported after this many."""
_FIRST_TARGET = 1.5
"""The search first aims at this many times the gap asked for, and leaves the rest to the master."""
_LEAST_TARGET_GAP = 1e-6
"""The search closes in slowly, so at first it treats any smaller gap as this one."""
_NEAR_ENOUGH_TO_VERIFY = 3
"""Under a curve, flows are verified once the search's error is within this many times the gap."""

_FIRST_PENALTY = 3
"""Under strict, in longest trips. A low penalty keeps the tolls small and the search quick."""
_PENALTY_RISE, _MOST_PENALTY_RISES = 10, 8
"""The penalty grows by this factor, this often. Beyond that, it would drown the travel times."""

_LEAST_LEEWAY, _MOST_LEEWAY = 1e-7, 1e-5
"""The share of the cost given up for a cheaper plan: above rounding, below the default gap."""
_LEAST_TRIMMING_ROUNDS = 2
"""One round over the routes at hand, and one over those that its duals ask for."""


class OverloadError(Exception):
    """The trips cannot all be carried, as these multipliers prove."""

    def __init__(self, proof: Multipliers) -> None:
        super().__init__("the trips cannot all be carried")
        self.proof = proof


def solve(
    problem: Problem, control: Control, start: Solution | None = None, *, patient: bool = True
) -> Solution:
    """Return a verified plan and routing with a lower bound, from an earlier solution if given.

    A strict problem is solved with ever larger penalties, until no trip is lost or the tolls prove
    that some must be, which raises `OverloadError`. Unless `patient`, only the first is tried.
    """
    with single_threaded_blas():
        if problem.curve or not problem.strict:
            return _Run(problem, control, start).finish()
        penalty = _FIRST_PENALTY * max(float(problem.shortest.max()), problem.typical_time)
        for _ in range(_MOST_PENALTY_RISES if patient else 1):
            start = _Run(replace(problem, penalty=penalty), control, start).finish()
            is_cut_off = start.lower_bound >= control.cutoff
            if is_cut_off or not _loses_trips(problem, start.outcome.unserved):
                return start
            control.raise_if_stopped()
            penalty *= _PENALTY_RISE
    raise SolverError(
        "The trips are too close to what the network can carry to tell whether they fit. "
        "Raise the budget a little, or leave out --strict."
    )


def _loses_trips(problem: Problem, unserved: Floats) -> bool:
    return bool(unserved.sum() > DUST * problem.trips.sum())


class _Run:
    """One solve: the search, the master, and the best bounds so far."""

    def __init__(self, problem: Problem, control: Control, start: Solution | None) -> None:
        self.problem, self.control = problem, control
        self.best: Outcome | None = None
        self.cost, self.bound = np.inf, 0.0
        self._money_value = 0.0
        self.proof = _make_empty_multipliers(problem)
        routes = self._load_shortest_routes() if start is None else self._carry_over_routes(start)
        if problem.curve and routes.flow[routes.is_unserved].any():
            raise OverloadError(self.proof)  # Only a road that is not built would join them.
        self.search: Search = (
            Congestion(problem, routes, control, problem.curve)
            if problem.curve
            else Lagrangian(problem, routes, control, start.multipliers if start else None)
        )
        self.master = Master(problem, control.stopped)
        # Work is rationed by size, never by the clock, so that every run gives the same plan.
        size = self.search.first_size + problem.arcs
        self._spare_rounds = min(_MOST_SPARE_ROUNDS, _SPARE_WORK // size)
        self._columns = _FIRST_COLUMNS
        self._rounds: Counter[str] = Counter()

    def finish(self) -> Solution:
        """Close the gap, or stop when told to."""
        with suppress(StoppedError):
            if self.problem.curve:
                self._converge()
            else:
                self._close_gap()
                self._trim_spending()
        if self.best is None or not self._is_done():
            self._keep_if_best(make_feasible(self.problem, self.search.routes, self.search.added))
        assert self.best is not None
        if self.bound > self.cost * (1 + _BOUND_TOLERANCE) + _EXACT * self.problem.typical_time:
            raise SolverError("The lower bound exceeds the plan's cost. Please report this.")
        proven = self._gap <= max(self._wanted_gap, _ALWAYS_OPTIMAL)
        status = "optimal" if proven else self.control.stopped() or "feasible"
        return Solution(self.best, self.cost, min(self.bound, self.cost), self.proof, status)

    @property
    def _gap(self) -> float:
        return 1 - self.bound / self.cost if self.cost > 0 else 0.0

    @property
    def _wanted_gap(self) -> float:
        return self.control.gap_at(self.bound)

    def _log_round(self, kind: str) -> None:
        self._rounds[kind] += 1
        log_round(kind, self._rounds[kind], self.cost, self.bound, self._gap)

    def _is_done(self) -> bool:
        """Say if the gap is closed. If strict, only the search may insist on losing trips."""
        if self.bound >= self.control.cutoff:
            return True
        if self.best is None or self._gap > max(self._wanted_gap, _EXACT):
            return False
        if self.problem.strict and _loses_trips(self.problem, self.best.unserved):
            routes = self.search.routes
            return _loses_trips(self.problem, routes.flow[routes.is_unserved])
        return True

    def _close_gap(self) -> None:
        """Alternate search and master. Each attempt that falls short allows the next more work."""
        target = _FIRST_TARGET
        is_tiny = self._spare_rounds == _MOST_SPARE_ROUNDS
        for attempt in range(_MOST_ATTEMPTS):
            error = self._search(target, passes=_PASSES_IF_TINY if is_tiny else _PASSES)
            if self._is_done():
                return
            rounds = 2 ** (attempt // 2)  # Doubles on every second attempt.
            if self._generate_columns(rounds=max(self._spare_rounds, rounds)):
                return
            target = min(target, error) / 2
            self._columns *= 2

    def _converge(self) -> None:
        """Search until the search's own flows close the gap, as they can with a delay curve."""
        for _ in range(_MOST_ATTEMPTS * _PASSES):
            self._search(target=0, passes=1)
            if self.search.error <= _NEAR_ENOUGH_TO_VERIFY * self._wanted_gap:
                self._keep_if_best(
                    make_feasible(self.problem, self.search.routes, self.search.added)
                )
            if self._is_done():
                return

    def _search(self, target: float, passes: int) -> float:
        """Search until the search's own estimate of its error is under the target, and return it.

        Both are multiples of the gap that is wanted.
        """
        search, error = self.search, np.inf
        for _ in range(passes):
            self.control.raise_if_stopped()
            search.run_pass()
            self.control.raise_if_stopped()
            search.take(self._price(search.multipliers, search.routes, search.least_gain))
            error = search.error / max(self._wanted_gap, _LEAST_TARGET_GAP)
            self._log_round("Sweep")
            self.control.progress(min(1.0, search.error) if self.best is None else self._gap)
            if error <= target or self._is_done():
                break
        self._check_overload(search.multipliers, search.routes)
        return error

    def _generate_columns(self, rounds: int) -> bool:
        """Let the master decide, add the routes that its duals ask for, and say if that ends it."""
        routes = self.search.routes
        leeway = 0.0 if self._spare_rounds else _MASTER_LEEWAY * self._wanted_gap * self.bound
        for done in range(1, rounds + 1):
            decision = self.master.decide(routes, self._columns, leeway=leeway)
            self._keep_if_best(decision.outcome)
            self._money_value = decision.money_value
            self._check_overload(decision.multipliers, decision.outcome.routes)
            if self._is_done() and (done > self._spare_rounds or self._gap <= _ALWAYS_OPTIMAL):
                self._log_round("Master round")
                return True
            self.control.raise_if_stopped()
            if done == rounds and not decision.complete:  # Only the bound is of use.
                self._price(decision.multipliers, decision.outcome.routes, least_gain=np.inf)
            else:
                routes = self._add_cheaper_routes(decision)
            self._log_round("Master round")
            self.control.progress(self._gap)
            if routes is decision.outcome.routes and decision.complete:
                return True
        return self._is_done()

    def _trim_spending(self) -> None:
        """Where money is left over, find the cheapest of the equally good plans.

        Money gets a value too small to matter to the cost, which breaks the ties.
        """
        problem, best = self.problem, self.best
        if best is None or self.bound >= self.control.cutoff:
            return
        spend = float(problem.price @ best.added)
        if spend == 0 or self.cost == 0:
            return
        leeway = np.clip((self.control.gap - self._gap) / 2, _LEAST_LEEWAY, _MOST_LEEWAY)
        money_value = leeway * self.cost / spend
        if self._money_value > money_value:
            return
        routes, most = best.routes, self.cost * (1 + leeway)
        for _ in range(max(_LEAST_TRIMMING_ROUNDS, self._spare_rounds)):
            decision = self.master.decide(routes, self._columns, money_value)
            outcome = decision.outcome
            cost = problem.objective(outcome.cost)
            fits = not (problem.strict and _loses_trips(problem, outcome.unserved))
            if fits and cost <= most and problem.price @ outcome.added <= spend:
                self.best, self.cost, spend = outcome, cost, float(problem.price @ outcome.added)
            routes = self._add_cheaper_routes(decision)
            self._log_round("Trimming round")
            if routes is outcome.routes:
                break

    def _add_cheaper_routes(self, decision: Decision) -> Routes:
        routes = decision.outcome.routes
        found = self._price(decision.multipliers, routes)
        if not found.has_news:
            return routes
        return found.added_to(routes, keep=np.ones(len(routes.flow), bool))

    def _price(self, at: Multipliers, routes: Routes, least_gain: Floats | float = 0) -> Offer:
        found = price_routes(self.problem, at, routes, self.control.threads, least_gain)
        if found.bound > self.bound:
            self.bound, self.proof = found.bound, at
        return found

    def _keep_if_best(self, outcome: Outcome) -> None:
        cost = self.problem.objective(outcome.cost)
        if not np.isfinite(cost):
            raise SolverError("The plan's cost is not finite. Check the input for extreme values.")
        carries_more = (
            self.problem.strict
            and self.best is not None
            and _loses_trips(self.problem, self.best.unserved)
            and not _loses_trips(self.problem, outcome.unserved)
        )
        if cost <= self.cost or (carries_more and cost <= self.cost * (1 + self.control.gap)):
            self.best, self.cost = outcome, cost

    def _check_overload(self, at: Multipliers, routes: Routes) -> None:
        problem = self.problem
        losing = problem.strict and _loses_trips(problem, routes.flow[routes.is_unserved])
        if losing and proves_overload(problem, at, self.control.threads):
            raise OverloadError(at)

    def _carry_over_routes(self, start: Solution) -> Routes:
        """Reuse a solution's routes. Under hard limits, the trips of closed ones go unserved."""
        problem, routes = self.problem, start.outcome.routes
        if problem.curve:
            price = (start.multipliers.times + start.multipliers.tolls[:, None])[:, 0]
            return reopen_routes(problem, routes, price, self.control.threads)
        routes = routes.carrying(problem.trips)
        is_open = np.broadcast_to(problem.closed == 0, (problem.peaks, problem.arcs))
        return routes if is_open.all() else shed(problem, routes, is_open.astype(float))

    def _load_shortest_routes(self) -> Routes:
        routes = Routes.unserved(self.problem.trips)
        found = self._price(self.proof, routes)
        routes = routes._replace(fragments=self.problem.graph.choose_fragments(found.found.length))
        return found.added_to(routes, found.found.length == 0)._replace(flow=routes.flow)


def _make_empty_multipliers(problem: Problem) -> Multipliers:
    """Return the multipliers of an empty network."""
    region = problem.times
    times = region.times(region.worst(np.zeros(len(region.centre))))
    return Multipliers(
        np.tile(times, problem.peaks).reshape(problem.peaks, problem.groups, problem.arcs),
        np.zeros((problem.peaks, problem.arcs)),
        np.full(problem.peaks, 1 / problem.peaks if problem.worst_peak else 1.0),
    )
