"""Look for cheaper routes at given multipliers, and draw the lower bound that follows."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled
from rcep_geo.solve.paths.graph import Found
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Multipliers, Problem

_IMPROVEMENT = 1e-10
"""The share that a new route must save, or rounding would offer the same route for ever."""
_PROOF_MARGIN = 1e-9
"""The share by which tolls must exceed what capacity collects, so that rounding proves nothing."""
_LEAST_TOLL = 1e-100
"""A floor under a toll that divides a price, so that the quotient cannot overflow."""


class Offer(NamedTuple):
    """The result of one search for the cheapest routes."""

    found: Found
    """Routes that beat all that their pair has."""
    give_up: Flags
    """The pairs for which going unserved beats all that they have."""
    wanted: Flags
    """The routes that have flow, or are still their pair's cheapest."""
    detour: Floats
    """What each route costs a trip beyond the least that its pair could pay."""
    bound: float
    excess: float
    """How much more the routes' flows pay than they would on the cheapest routes."""

    def added_to(self, routes: Routes, keep: Flags) -> Routes:
        """Keep some of the routes and add those found."""
        return routes.renewed(keep, self.found.length, self.found.arcs, self.give_up)

    @property
    def has_news(self) -> bool:
        """Whether any pair has a new route."""
        return bool(self.found.length.any() or self.give_up.any())


class _Pairs(NamedTuple):
    """By pair, what it could pay: unserved, on a route in hand, and on any."""

    trips: Floats
    peak: Ints
    fallback: Floats
    cheapest: Floats
    shortest: Floats
    new_length: Ints


def price_routes(
    problem: Problem, at: Multipliers, routes: Routes, threads: int, least_gain: Floats | float = 0
) -> Offer:
    """Price every pair, and trace the routes that save each trip more than `least_gain`.

    For any tolls `π ≥ 0` and times `c` in the set, no plan costs less than
    `Σ trips × min(least price under c + π, fallback) − π·capacity − the most that π·added can be`.
    """
    price = (at.times + at.tolls[:, None] + problem.closed).reshape(-1, problem.arcs)
    fallback = problem.scale_fallbacks(at.weights)
    paid = routes.prices(price, problem.layer, fallback)
    cheapest, limit = np.empty((2, len(fallback)))
    _set_limits(
        routes.first, paid, np.full(len(fallback), least_gain, float), fallback, cheapest, limit
    )
    found = shortest(problem, price, limit, threads)
    give_up, wanted = np.empty(len(fallback), bool), np.empty(len(paid), bool)
    pairs = _Pairs(problem.trips, problem.peak, fallback, cheapest, found.price, found.length)
    value, total = _compare_routes(routes, pairs, at.weights, paid, give_up, wanted)
    bound = value - capacity_value(problem, at.rents)
    return Offer(found, give_up, wanted, paid, bound, total - value)


@compiled
def _set_limits(
    first: Ints, paid: Floats, least_gain: Floats, fallback: Floats, cheapest: Floats, limit: Floats
) -> None:
    """Find each pair's cheapest route, and the price under which another is worth tracing."""
    for pair in range(len(limit)):
        least = np.inf
        for route in range(first[pair], first[pair + 1]):
            least = min(least, paid[route])
        cheapest[pair], limit[pair] = least, fallback[pair]
        if least < np.inf:
            limit[pair] = min(least * (1 - _IMPROVEMENT) - least_gain[pair], fallback[pair])


@compiled
def _compare_routes(
    routes: Routes, pairs: _Pairs, weights: Floats, paid: Floats, give_up: Flags, wanted: Flags
) -> tuple[float, float]:
    """Return the least that all trips could pay, and what they do. `paid` becomes the detours."""
    value, total = 0.0, 0.0
    for pair in range(len(give_up)):
        weight, fallback, cheapest = (
            weights[pairs.peak[pair]],
            pairs.fallback[pair],
            pairs.cheapest[pair],
        )
        least = min(pairs.shortest[pair], fallback)
        give_up[pair] = least == fallback and fallback < cheapest * (1 - _IMPROVEMENT)
        is_beaten = give_up[pair] or pairs.new_length[pair] > 0
        if pairs.trips[pair] > 0:
            value += weight * pairs.trips[pair] * least
        for route in range(routes.first[pair], routes.first[pair + 1]):
            wanted[route] = routes.flow[route] > 0 or (paid[route] == cheapest and not is_beaten)
            if routes.flow[route] > 0:
                total += weight * routes.flow[route] * paid[route]
            if paid[route] < np.inf:
                paid[route] -= least
    return value, total


def reopen_routes(problem: Problem, routes: Routes | None, price: Floats, threads: int) -> Routes:
    """Put a problem's trips on those of some earlier routes that are open, in the same shares.

    A pair with none takes its cheapest route under `price`, which is by layer and arc. If all its
    roads are closed, it gets an empty route.
    """
    routes, closed = routes or Routes.unserved(problem.trips), problem.closed
    is_open = ~routes.is_unserved
    if closed.any():
        is_open &= routes.least(-closed[None], np.zeros(len(problem.trips), int)) == 0
    if not is_open.all():
        is_lacking = ~np.logical_or.reduceat(is_open, routes.first[:-1])
        found = shortest(problem, price + closed, np.where(is_lacking, np.inf, 0.0), threads)
        if not is_open.any():
            routes = routes._replace(fragments=problem.graph.choose_fragments(found.length))
        routes = routes.renewed(is_open, found.length, found.arcs, is_lacking & (found.length == 0))
    return routes.carrying(problem.trips)


def tolls_due(problem: Problem, at: Multipliers, threads: int) -> float:
    """Return the least that all trips would pay in tolls, were none left unserved."""
    price = np.repeat(at.tolls + problem.closed, problem.groups, axis=0)
    least = shortest(problem, price, np.zeros(len(problem.trips)), threads).price
    trips = at.weights[problem.peak] * problem.trips
    return float(trips[trips > 0] @ least[trips > 0])


def proves_overload(problem: Problem, at: Multipliers, threads: int) -> bool:
    """Say if the trips must pay more in tolls than any plan's capacity could collect (Farkas)."""
    collectable = capacity_value(problem, at.rents)
    return tolls_due(problem, at, threads) > collectable * (1 + _PROOF_MARGIN)


def shortest(problem: Problem, price: Floats, trace_below: Floats, threads: int) -> Found:
    """Search each layer under its own arc prices."""
    edges = np.searchsorted(problem.layer, np.arange(len(price) + 1))
    layers = [slice(a, b) for a, b in pairwise(edges)]
    parts = [
        problem.graph.shortest(
            row, problem.origin[pairs], problem.destination[pairs], trace_below[pairs], threads
        )
        for row, pairs in zip(price, layers, strict=True)
    ]
    if len(parts) == 1:
        return parts[0]
    return Found(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def capacity_value(problem: Problem, tolls: Floats) -> float:
    """Return the most that any affordable plan's capacity is worth at these tolls: a knapsack."""
    arcs = np.flatnonzero((tolls > 0) & (problem.useful_expansion > 0))
    price_per_toll = problem.price[arcs] / np.maximum(tolls[arcs], _LEAST_TOLL)
    arcs = arcs[np.argsort(price_per_toll, kind="stable")]
    spend = problem.price[arcs] * problem.useful_expansion[arcs]
    left = np.maximum(0, problem.budget - np.cumsum(np.append(0, spend))[:-1])
    share = np.divide(left, spend, out=np.ones(len(arcs)), where=spend > left)
    return float(
        tolls @ problem.finite_capacity + tolls[arcs] @ (share * problem.useful_expansion[arcs])
    )
