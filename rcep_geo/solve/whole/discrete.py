"""The best plan of whole lanes and projects.

The continuous optimum is the first bound, and gives the first routes. SCIP then chooses works over
the routes at hand, and each choice is rerouted in full, which brings more routes and a cut. The
bound of that restricted program is never used: only those of the relaxation and of the cuts are.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.master import Master
from rcep_geo.solve.problem import Control, Multipliers, Problem, Solution
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.whole.cuts import Cut, best_against
from rcep_geo.solve.whole.gains import by_gain
from rcep_geo.solve.whole.works import Works

_PROPOSALS = 3
_COLUMNS = 2000
_STEERING_TURNS = (8, 5, 12)
"""Each pace of steering ends in another plan. The later ones are tried only above `_WIDE_GAP`."""
_WIDE_GAP = 0.01
_TURNS_BY_GAIN = 8
_SLIVER = 1e-6
_CUT_WORK = 3_000_000
"""Over the problem's size, the number of plans to try for the sake of their cuts."""
_MOST_CUTS = 150


def best_plan(problem: Problem, control: Control, start: Solution | None = None) -> Solution:
    """Solve a problem, with or without whole works."""
    if problem.works is None:
        return solve(problem, control, start)
    return _Chooser(problem, problem.works, control, start).finish()


def relaxed(problem: Problem, works: Works) -> Problem:
    """Let each arc buy its part of any work, in any amount, at the lowest price on offer."""
    extra = works.affordable(problem.budget) - works.least
    offered = works.capacity[:, extra > 0].tocoo()
    shares = works.spend[:, extra > 0].tocsr()[offered.row, offered.col] if offered.nnz else 0.0
    price = np.where(problem.ceiling > 0, problem.price, np.inf)
    np.minimum.at(price, offered.row, shares / offered.data)
    return replace(
        _with_built(problem, works, works.least),
        price=np.where(np.isinf(price), problem.price, price),
        ceiling=problem.ceiling + works.capacity @ extra,
    )


def _with_built(problem: Problem, works: Works, built: Ints) -> Problem:
    """Return what is left to decide once some works are built."""
    left = max(0.0, problem.budget - float(works.cost @ built))
    capacity = problem.capacity + works.capacity @ built
    return replace(problem, capacity=capacity, budget=left, works=None)


class _Chooser:
    """The plans tried, the best of them, and the bound."""

    def __init__(
        self, problem: Problem, works: Works, control: Control, start: Solution | None
    ) -> None:
        self.problem, self.works, self.control = problem, works, control
        self._quiet = replace(control, progress=lambda gap: None, gap=control.gap / 2)
        self._loose = relaxed(problem, works)
        self.relaxation = solve(self._loose, control, start)
        self.bound, self.routes = self.relaxation.lower_bound, self.relaxation.outcome.routes
        self.cuts = [Cut.of(self._loose, self.relaxation, works.capacity @ works.least)]
        self.best: Solution | None = None
        self._latest: Solution | None = None
        self._tried: set[bytes] = set()
        self._overload: Multipliers | None = None
        self._has_few_works = bool(np.count_nonzero(works.most > works.least) <= 40)
        self._known = None if start is None else start.built

    def finish(self) -> Solution:
        """Do a fixed amount of work, or less if the gap closes or the user stops it."""
        with suppress(StoppedError):
            self._try(self._rounded(self.relaxation.outcome.added, np.floor))
            if self.best is None:
                self._try(self.works.least)
            if self._known is not None:
                self._try(self._known)
            for turns in _STEERING_TURNS:
                self._steer(turns)
                if self._has_few_works or self._gap <= _WIDE_GAP or not self._goes_on():
                    break
            if self.problem.curve:
                self._follow_gains()
            else:
                self._follow_routes()
            self._follow_cuts()
        if self.best is None:
            if self.control.stopped():
                raise StoppedError
            if self._overload is not None and np.isinf(self.bound):
                raise OverloadError(self._overload)
            raise SolverError(
                "No plan of whole lanes and projects was found that carries every trip, though one "
                "may exist. Raise the budget, or leave out --strict."
            )
        proven = self._gap <= max(self.control.gap, 1e-7)
        status = "optimal" if proven else self.control.stopped() or "feasible"
        return replace(self.best, lower_bound=min(self.bound, self.best.cost), status=status)

    @property
    def _gap(self) -> float:
        if self.best is None:
            return 1.0
        return 1 - self.bound / self.best.cost if self.best.cost > 0 else 0.0

    def _goes_on(self) -> bool:
        self.control.progress(self._gap)
        return self._gap > max(self.control.gap, 1e-7) and not self.control.stopped()

    def _rounded(self, added: Floats, rounding: Callable[[float], float]) -> Ints:
        """Return the works that come nearest to a continuous plan, from below or from above."""
        works, built, left = self.works, self.works.least.copy(), added.copy()
        tilt = 1e-6 if rounding is np.floor else -1e-6
        for work in np.flatnonzero(left @ works.capacity > 0):
            arcs, size = works.column(work)
            count = np.clip(
                rounding(np.min(left[arcs] / size) + tilt), 0, works.most[work] - built[work]
            )
            built[work] += count
            if (works.rivals @ built > 1).any():
                built[work] -= count
            else:
                left[arcs] -= count * size
        return built

    def _follow_routes(self) -> None:
        """Choose over all the routes seen so far, until a choice comes up twice."""
        problem, proof = self.problem, self.relaxation.multipliers
        if not problem.times.is_polyhedral:
            problem = replace(
                problem, times=FixedTimes(np.average(proof.times, 0, proof.weights).ravel())
            )
        if problem.strict:
            problem = replace(
                problem, penalty=100 * max(problem.shortest.max(), problem.typical_time)
            )
        master = Master(problem, self.control.stopped)
        worth = 1e-6 * self.relaxation.cost / (problem.budget or 1)
        centre = self.best or self.relaxation
        for _ in range(_PROPOSALS):
            if not self._goes_on():
                return
            self.routes = centre.outcome.routes.with_those_of(self.routes)
            built = master.propose(self.routes, _COLUMNS, worth, self._wanted(centre), centre.built)
            if built is None or not self._try(built):
                return
            centre = self.best or centre

    def _follow_gains(self) -> None:
        """Under a delay curve, choose by what each work saves at the flows, and reroute."""
        centre = self.relaxation
        for _ in range(_TURNS_BY_GAIN):
            if not self._goes_on() or not self._try(by_gain(self.problem, self.works, centre)):
                return
            centre = self._latest or centre

    def _steer(self, turns: int) -> None:
        """Move the continuous plan towards whole works, and try it rounded up.

        Each arc is charged for the whole works that it needs, however little of them it uses, so
        that slivers grow dear and drop out (slope scaling: Kim and Pardalos, 1999). At the end no
        new arc may enter, and the budget shrinks until the whole works fit it.
        """
        loose, solution, works = self._loose, self.relaxation, self.works
        step = works.capacity.max(axis=1).toarray().ravel() * (self.problem.ceiling == 0)
        rough = replace(self._quiet, gap=max(self.control.gap, 1e-3))
        steered = loose
        for turn in range(turns + 8):
            added, price = solution.outcome.added, steered.price.copy()
            used = (added > 0) & (step > 0)
            paid = np.ceil(added[used] / step[used] - 1e-6).clip(1) * step[used]
            power = min(1.0, (turn + 2) / (turns - 2))
            price[used] = loose.price[used] * np.minimum(paid / added[used], 1e3) ** power
            steered = replace(steered, price=price)
            if turn >= turns:
                built = self._rounded(added, np.ceil)
                if works.allows(built, self.problem.budget) or not self._goes_on():
                    self._try(built)
                    return
                ceiling = np.where(step > 0, 0, loose.ceiling)
                ceiling[used] = np.minimum(paid, loose.ceiling[used])
                steered = replace(steered, ceiling=ceiling, budget=steered.budget * 0.99)
            try:
                solution = solve(steered, rough, solution)
            except OverloadError:
                return
            self.routes = self.routes.with_those_of(solution.outcome.routes)

    def _wanted(self, centre: Solution) -> Flags:
        """Mark the works on arcs that are tolled, or that this plan or the continuous widens."""
        busy = (
            self.relaxation.outcome.added
            + centre.outcome.added
            + centre.multipliers.rents * (centre is not self.relaxation)
        )
        wanted: Flags = busy @ self.works.capacity > 0
        return wanted

    def _follow_cuts(self) -> None:
        """Raise the bound, and try the plans that hold it down: on a small problem, all of them."""
        size = len(self.relaxation.outcome.routes.arcs) + 10 * self.problem.arcs + 2000
        rounds = int(np.clip(_CUT_WORK // size, 15, _MOST_CUTS)) * self._has_few_works
        for left in range(rounds, -1, -1):
            if not self._goes_on():
                return
            built, bound = best_against(self.cuts, self.problem, self.control.stopped)
            self.bound = max(self.bound, bound)
            if built is None or not left or not self._goes_on() or not self._try(built):
                return

    def _try(self, built: Ints) -> bool:
        """Reroute under a new choice of works, spending any money left on the other arcs."""
        works = self.works
        if built.tobytes() in self._tried or not works.allows(built, self.problem.budget):
            return False
        self._tried.add(built.tobytes())
        rest, capacity = _with_built(self.problem, works, built), works.capacity @ built
        # Tolls must keep trips off a road that is not built, or they would not bound building it.
        unbuilt = (self._loose.closed == 0) & (rest.closed > 0)
        if rest.curve is None:
            rest = replace(rest, unbuilt=unbuilt)
        elif unbuilt.any():
            self._cut_with_slivers(rest, capacity, unbuilt)
        cuts = [] if rest.curve and unbuilt.any() else self.cuts
        try:
            solution = solve(rest, self._quiet, self.best or self.relaxation)
        except OverloadError as error:
            self._overload = error.proof
            cuts.append(Cut.of_overload(rest, error.proof, capacity, self.control.threads))
            return True
        cuts.append(Cut.of(rest, solution, capacity))
        self.routes = self.routes.with_those_of(solution.outcome.routes)
        self._latest = solution = self._whole(solution, rest, built)
        if self.best is None or _is_better(solution, self.best):
            self.best = solution
        return True

    def _cut_with_slivers(self, rest: Problem, capacity: Floats, unbuilt: Flags) -> None:
        """Draw the cut with a sliver of each unbuilt road, as a delay curve needs some capacity."""
        slivers = _SLIVER * self._loose.useful_expansion * unbuilt
        rest = replace(rest, capacity=rest.capacity + slivers)
        solution = solve(rest, self._quiet, self.relaxation)
        self.cuts.append(Cut.of(rest, solution, capacity + slivers))

    def _whole(self, solution: Solution, rest: Problem, built: Ints) -> Solution:
        """Put the works that the routing uses back into the plan."""
        works, outcome = self.works, solution.outcome
        flow = outcome.flow.max(axis=0)
        spare = rest.capacity + outcome.added - flow
        built = works.trimmed(built, np.where(flow > 0, 0, spare) if rest.curve else spare)
        added: Floats = outcome.added + works.capacity @ built
        outcome = replace(outcome, added=added, spend=outcome.spend + works.spend @ built)
        return replace(solution, outcome=outcome, built=built)


def _is_better(one: Solution, other: Solution) -> bool:
    """Prefer the plan that saves time or, where they tie, money."""
    if abs(one.cost - other.cost) > 1e-7 * other.cost:
        return one.cost < other.cost
    return bool(one.outcome.spend.sum() < other.outcome.spend.sum())
