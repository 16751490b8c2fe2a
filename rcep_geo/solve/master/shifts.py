"""The master program's columns.

Each choice's heaviest option is a constant, and the others are columns that hold only their
difference from it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import gather, starts, sums
from rcep_geo.solve.outcome import DUST
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Problem
from rcep_geo.solve.search.choices import Choices

_FULL = 0.99
"""The share of its capacity at which an arc counts as full, since the search's flows are rough."""
_ROUNDING = 1e-12
"""The share of an arc's flow that may be left when all of it is subtracted."""


class Shifts:
    """Moves of flow from each choice's heaviest option to each of its others."""

    def __init__(self, problem: Problem, routes: Routes, load: Floats, columns: int) -> None:
        self._choices = choices = Choices.of(routes, problem)
        choice, self.total = choices.choice, choices.total
        self._heaviest = np.lexsort((-choices.flow, choice))[choices.options.first[:-1]]
        self._open = _mark_most_important(problem, choices, load.sum(axis=1), columns)
        self.complete = bool(self._open.all())
        self._others = np.setdiff1d(np.flatnonzero(self._open[choice]), self._heaviest)
        self.choice = choice[self._others]
        base, peak = self._heaviest[self.choice], choices.layer // problem.groups
        self.by_layer = self._subtract(base, choices.layer, problem.peaks * problem.groups)
        self.by_peak = (
            self.by_layer if problem.groups == 1 else self._subtract(base, peak, problem.peaks)
        )
        self.fixed = choices.fixed[self._others] - choices.fixed[base]
        self.peak = peak[self._others]
        change = self._shift_flow(np.zeros(len(base))) - choices.flow
        left = load + choices.load(change)
        self.load = np.where(left > _ROUNDING * load, left, 0.0)
        """The flow with nothing shifted."""
        lost = routes.pair[routes.is_unserved]
        charged = routes.flow[routes.is_unserved] * problem.fallback[lost]
        self.penalties = sums(problem.peak[lost], charged, problem.peaks)
        """The minutes charged for each peak's unserved trips, with nothing shifted."""
        self.penalties += sums(peak, change * choices.fixed, problem.peaks)
        busy = np.median(load[load > 0]) if load.any() else problem.most_flow
        self.unit = float(np.sqrt(problem.trips.mean() * busy))
        """The flow that counts as 1, since GLOP's tolerances are absolute."""

    def apply(self, moved: Floats) -> Routes:
        """Return the routes after these shifts."""
        return self._choices.spread(self._shift_flow(moved))

    def _shift_flow(self, moved: Floats) -> Floats:
        flow = self._choices.flow.copy()
        shifted = sums(self.choice, moved, len(self.total))
        scale = np.divide(
            self.total, shifted, out=np.ones(len(shifted)), where=shifted > (1 - DUST) * self.total
        )
        flow[self._others] = moved * scale[self.choice]
        left = np.where(shifted > (1 - DUST) * self.total, 0, self.total - shifted)
        flow[self._heaviest[self._open]] = left[self._open]
        return flow

    def _subtract(self, base: Ints, block: Ints, blocks: int) -> Any:
        """Return, for each shift, 1 on the arcs that it loads and -1 on those that it relieves."""
        options, arcs = self._choices.options, self._choices.problem.arcs

        def mark(chosen: Ints) -> Any:
            lengths = np.diff(options.start)[chosen]
            start = starts(lengths)
            columns = gather(options.steps, options.start[chosen], start)
            columns = columns + np.repeat(block[chosen] * arcs, lengths)
            shape = len(chosen), blocks * arcs
            return sparse.csr_array((np.ones(len(columns)), columns, start), shape=shape)

        return mark(self._others) - mark(base)


def _mark_most_important(problem: Problem, choices: Choices, flow: Floats, columns: int) -> Flags:
    """Mark the choices that command the largest shares of the flow that can move on full arcs."""
    total, choice = choices.total, choices.choice
    movable = choices.load(total[choice]).sum(axis=1)
    full = (flow > _FULL * problem.finite_capacity) & (movable > 0)
    share = np.divide(1, movable, out=np.zeros(full.shape), where=full)
    reach = choices.price(np.repeat(share, problem.groups, axis=0), np.zeros(len(problem.trips)))
    counts = np.diff(choices.options.first)
    order = np.argsort(-total * sums(choice, reach, len(total)) / counts, kind="stable")
    marked = np.empty(len(total), bool)
    marked[order] = np.cumsum(counts[order] - 1) <= columns
    return marked
