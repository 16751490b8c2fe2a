"""Which routes a search takes and keeps, since every route that it holds costs time.

The *excess* is the minutes that all trips would save by switching to their shortest routes.
"""

import numpy as np

from rcep_geo.core.arrays import Flags, Floats
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.pricing import Offer
from rcep_geo.solve.problem import Problem
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import LeastSaving

_MOST_AT_FIRST = 100_000
"""In the first pass every pair could use a new route, so only this many, the heaviest, get one."""
_HEAVY_SHARE, _NEAR_MISS = 0.15, 60
"""This share of pairs, the heaviest, keep idle routes with up to this many times the mean detour.
Their forks then stay open from pass to pass, which steadies the prices for all the others."""
_LONG_ROUTES, _MOST_PRUNING = 3_000_000, 3
"""Long routes dominate the run time, so above this many arcs in all we keep up to 3 times fewer."""
_LEAST_SAVING = 1e-9
"""In typical trip times: a difference between two options that is too small to shift flow for."""
_NEGLIGIBLE = 0.02
"""The share of the last pass's excess that all choices together may be left with."""
_LEAST_TRIPS = 1e-100
"""Stands in for no trips as a divisor."""


class RouteKeeper:
    """Holds a problem's routes, and decides which new ones are worth taking."""

    _least_gain_share = 0.1
    """What a new route must save, as a share of what the pairs could save on average.
    Times `_MOST_PRUNING` it must stay under 1, or no route might be taken."""

    def __init__(self, problem: Problem, routes: Routes) -> None:
        self.problem, self.routes = problem, routes
        self.error = np.inf
        """An estimate of the relative gap; infinite until routes are first taken."""
        self._mismatch, self._excess = 0.0, 0.0
        self.first_size = routes.size
        """The number of arcs in all the routes that the search began with."""
        self._pruning = float(np.clip(self.first_size / _LONG_ROUTES, 1, _MOST_PRUNING))
        heavy_pairs = int(_HEAVY_SHARE / self._pruning * len(problem.trips))
        self._is_heavy = _mark_heaviest(problem.trips, heavy_pairs)
        self._weigh_pairs(problem.trips)

    @property
    def least_gain(self) -> Floats:
        """The minutes that a new route must save each trip of a pair, if it is to be taken.

        A route takes as long to handle whatever it carries, so a light pair's must save more. The
        threshold falls only with the square root of the trips, so no pair is neglected for long.
        """
        if self.error == np.inf:
            return np.where(_mark_heaviest(self.problem.trips, _MOST_AT_FIRST), 0.0, np.inf)
        return self._pruning * self._least_gain_share * self._excess * self._share_of_gain

    def take(self, found: Offer) -> None:
        """Add the routes found at the current prices, and drop those out of use."""
        is_near = found.detour < _NEAR_MISS / self._pruning * found.excess / self._all_trips
        self.routes = found.added_to(self.routes, found.wanted | is_near)
        self._excess = max(0.0, found.excess)
        errors = self._excess + self._mismatch
        self.error = errors / max(found.bound, errors) if errors > 0 else 0.0

    def _weigh_pairs(self, trips: Floats) -> None:
        root = np.sqrt(np.maximum(trips, _LEAST_TRIPS))
        self._all_trips = float(trips.sum())
        self._share_of_gain: Floats = 1 / root.sum() / root


def find_least_saving(choices: Choices, excess: float) -> LeastSaving:
    """Return the savings that are too small to shift flow for, given all trips' excess."""
    total = _NEGLIGIBLE * excess / len(choices.options.first)
    return LeastSaving(_LEAST_SAVING * choices.problem.typical_time, total)


def _mark_heaviest(trips: Floats, count: int) -> Flags:
    marked = np.full(len(trips), count >= len(trips))
    if count < len(trips):
        marked[np.argpartition(-trips, count)[:count]] = True
    return marked
