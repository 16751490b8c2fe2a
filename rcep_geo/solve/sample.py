"""Draw a few pairs to stand for all, where a change to some arcs is to be estimated."""

from dataclasses import replace

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Problem

_PAIRS = 5000
"""About this many are drawn. Each stands for those like it that were not."""
_SEARCH_WORK, _LEAST_ORIGINS = 5_000_000, 40
"""A search costs about its origins times the arcs, so a large network samples its origins too."""
_USERS_SHARE = 0.3
"""This share of the draws goes to the pairs that use the changed arcs, however few those are."""
_PREFERENCE = 10
"""How much likelier a pair is drawn otherwise, if it already splits its trips."""


class Sampler:
    """Draws from a problem's pairs, favouring those whose routes take the arcs that change."""

    def __init__(self, problem: Problem, routes: Routes) -> None:
        self._problem, self._routes = problem, routes
        is_split = np.add.reduceat(routes.flow > 0, routes.first[:-1]) > 1
        weight = problem.trips * np.where(is_split, _PREFERENCE, 1)
        self._shares = (1 - _USERS_SHARE) * weight / (weight.sum() or 1)
        origins, self._origin = np.unique(problem.origin, return_inverse=True)
        self._origins = len(origins)
        self._lots = 1 - np.random.default_rng(0).random(len(weight))

    def draw(self, arcs: Ints) -> tuple[Problem, Routes, Ints]:
        """Return a sample's problem and routes, scaled up to stand for all trips, and its pairs."""
        problem, routes = self._problem, self._routes
        if len(problem.trips) <= _PAIRS:
            return problem, routes, np.arange(len(problem.trips))
        using, _ = routes.list_uses(np.isin(np.arange(problem.arcs), arcs))
        users = np.unique(np.searchsorted(routes.first, using, "right") - 1)
        shares = self._shares.copy()
        shares[users] += _USERS_SHARE * problem.trips[users] / (problem.trips[users].sum() or 1)
        pairs, scale = np.arange(len(shares)), np.ones(len(shares))
        if (most := max(_LEAST_ORIGINS, _SEARCH_WORK // problem.arcs)) < self._origins:
            origins, scale = self._draw(sums(self._origin, shares, self._origins), most)
            by_origin = sums(origins, scale, self._origins)[self._origin]
            pairs = np.flatnonzero(by_origin)
            scale = by_origin[pairs]
        drawn, more = self._draw(shares[pairs] * scale, _PAIRS)
        pairs, scale = pairs[drawn], scale[drawn] * more
        sample, routes = problem.of_pairs(pairs), routes.of_pairs(pairs)
        routes = routes._replace(flow=routes.flow * scale[routes.pair])
        return replace(sample, trips=sample.trips * scale), routes, pairs

    def _draw(self, weight: Floats, count: int) -> tuple[Ints, Floats]:
        """Draw so many items by weight. Return them, and how many each stands for.

        This is priority sampling (Duffield, Lund and Thorup, 2007), whose totals are unbiased.
        """
        priority = weight / self._lots[: len(weight)]
        threshold = np.partition(priority, -count - 1)[-count - 1] if count < len(weight) else 0.0
        drawn = np.flatnonzero(priority > threshold)
        return drawn, np.maximum(1.0, threshold / weight[drawn])
