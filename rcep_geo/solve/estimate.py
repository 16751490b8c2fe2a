"""A quick estimate of what traffic loses when a little capacity is taken from a solved plan.

Tolls alone cannot rank projects: at the optimum, every widened road's toll is worth just its price.
So the routes in hand are balanced again, after a search or two for ways round. Only a sample of
pairs may move, which bounds the work at any size of city. Nothing here is proven.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.pricing import price_routes
from rcep_geo.solve.problem import Control, Curve, Multipliers, Problem, Solution
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import (
    ALPHA,
    BASE,
    BETA,
    CAPACITY,
    LOAD,
    SLOPE,
    LeastSaving,
    equilibrate,
    resource_table,
)

_PAIRS = 5000
"""About this many pairs may move. Each stands for those like it that were not drawn."""
_SEARCH_WORK, _LEAST_ORIGINS = 5_000_000, 40
"""A search costs about its origins times the arcs, so a large network samples its origins too."""
_PREFERENCE = 10
"""How much likelier a pair is drawn if it uses the lost capacity, or already splits its trips."""
_SEARCHES, _CURVE_PASSES = 2, 10
"""Under a curve, the first finds ways round, and the second those who take the room it leaves."""
_MOST_SEARCHES, _SETTLED = 6, 0.2
"""Under hard limits, ways round fill up, so searches go on while they gain more than this share."""
_TOLL_STEPS, _PASSES = 7, 3
"""After a search, tolls move this often, with so many passes over the choices after each."""
_STIFFNESS = 1.0
"""The toll, in typical trip times, that a flow of twice the capacity brings at first."""
_STUCK_SHARE = 0.5
"""An arc's toll rises twice as fast while more than this share of its overflow outlasts a step."""
_CLOSED_SHARE, _CLOSED_CURVE = 1e-6, (1.0, 2.0)
"""Under a curve, a closed road keeps this share of its capacity, with this α and β. Its time is
then finite, but too long for any trip that has a choice."""
_STRANDED_SHARE = 0.01
"""If more than this share of a closed road's traffic stays on it, that has no other way."""
_LEAST_SAVING = 1e-9
"""In typical trip times: a difference between two options that is too small to shift flow for."""


class Estimate(NamedTuple):
    """Traffic without some capacity."""

    flow: Floats
    """By peak and arc."""
    capacity: Floats
    extra: Floats
    """By peak: the minutes lost. Under a curve it is infinite if some trips have no other route."""


class Estimator:
    """Holds a problem whose plan is built, its solution, and what the plan added."""

    def __init__(self, problem: Problem, solution: Solution, added: Floats) -> None:
        self._problem, self._at = problem, solution.multipliers
        self._routes, self._flow = solution.outcome.routes, solution.outcome.flow
        self._least = LeastSaving(_LEAST_SAVING * problem.typical_time, 0.0)
        self._is_split = np.add.reduceat(self._routes.flow > 0, self._routes.first[:-1]) > 1
        route, self._uses = self._routes.list_uses(added > 0)
        self._users = self._routes.pair[route]
        self._origin = np.unique(problem.origin, return_inverse=True)[1]

    def without(self, arcs: Ints, lost: Floats, control: Control) -> Estimate:
        """Take capacity from some widened arcs, and let the traffic settle."""
        problem, capacity = self._problem, self._problem.finite_capacity.copy()
        left = np.minimum(problem.capacity[arcs] - lost, capacity[arcs])
        least = _CLOSED_SHARE * capacity[arcs]
        capacity[arcs] = np.maximum(left, least if problem.curve else 0)
        sample, routes = self._draw_pairs(arcs)
        sample = replace(sample, capacity=capacity)
        if problem.curve:
            return self._estimate_on_curves(sample, routes, problem.curve, arcs[left < least])
        flow = self._flow
        tolls = self._at.tolls.copy()
        tolls[:, arcs] += _STIFFNESS * problem.typical_time * lost / problem.finite_capacity[arcs]
        detours, extra = np.zeros(problem.peaks), np.full(problem.peaks, np.inf)
        for _ in range(_MOST_SEARCHES):
            control.raise_if_stopped()
            choices = self._search(sample, routes, tolls)
            fixed = choices.price(self._at.times, sample.fallback)
            moved, tolls = self._settle_under_limits(sample, choices, fixed, flow, tolls)
            detours += sums(choices.layer // problem.groups, moved * fixed, problem.peaks)
            flow = flow + choices.load(moved).sum(axis=1)
            routes = choices.spread(choices.flow + moved, keep_idle=False)
            before, extra = extra, detours + (tolls * (flow - capacity)).sum(axis=1)
            if abs(before.sum() - extra.sum()) <= _SETTLED * abs(extra.sum()):
                break
        return Estimate(flow, capacity, extra)

    def _draw_pairs(self, arcs: Ints) -> tuple[Problem, Routes]:
        """Return the problem and routes of a sample, scaled up to stand for all the trips."""
        problem, routes = self._problem, self._routes
        if len(problem.trips) <= _PAIRS:
            return problem, routes
        is_user, is_lost = np.zeros(len(problem.trips), bool), np.zeros(problem.arcs, bool)
        is_lost[arcs] = True
        is_user[self._users[is_lost[self._uses]]] = True
        weight = problem.trips * np.where(is_user | self._is_split, _PREFERENCE, 1)
        scale, origin = np.ones(len(weight)), self._origin
        if (most := max(_LEAST_ORIGINS, _SEARCH_WORK // problem.arcs)) <= origin.max():
            # Half of the draws go to where the users start, however few those are.
            of_users, of_all = (
                sums(origin, own, origin.max() + 1) for own in (weight * is_user, weight)
            )
            shares = of_users / (of_users.sum() or 1) + of_all / of_all.sum()
            scale = _draw(shares, most)[origin]
        scale *= _draw(weight * scale, _PAIRS)
        drawn = scale > 0
        sample, routes, scale = problem.of_pairs(drawn), routes.of_pairs(drawn), scale[drawn]
        routes = routes._replace(flow=routes.flow * scale[routes.pair])
        return replace(sample, trips=sample.trips * scale), routes

    def _search(self, problem: Problem, routes: Routes, tolls: Floats) -> Choices:
        at = Multipliers(self._at.times, tolls, np.ones(problem.peaks))
        found = price_routes(problem, at, routes, threads=1)
        return Choices.of(found.added_to(routes, found.wanted), problem)

    def _estimate_on_curves(
        self, problem: Problem, routes: Routes, curve: Curve, closed: Ints
    ) -> Estimate:
        curve = Curve(curve.alpha.copy(), curve.beta.copy())
        curve.alpha[closed], curve.beta[closed] = _CLOSED_CURVE
        problem, flow, times = (
            replace(problem, curve=curve),
            self._flow.copy(),
            self._at.times[:, 0],
        )
        for _ in range(_SEARCHES):
            tolls = times * (curve.beta + 1) * curve.delay(flow, problem.finite_capacity)
            choices = self._search(problem, routes, tolls)
            used = np.flatnonzero(choices.load(np.ones(len(choices.flow))))
            arcs = used % problem.arcs
            resources = resource_table((times.flat[used], 0, 0, np.inf), flow.flat[used])
            resources[:, ALPHA], resources[:, BETA] = curve.alpha[arcs], curve.beta[arcs]
            resources[:, CAPACITY] = problem.finite_capacity[arcs]
            options = choices.offer(choices.fixed, choices.flow.copy(), used)
            equilibrate(options, resources, _CURVE_PASSES, self._least)
            flow.flat[used] = np.maximum(0, resources[:, LOAD])
            routes = choices.spread(options.flow, keep_idle=False)
        nothing = np.zeros(problem.arcs)
        change = problem.burden(flow, nothing) - self._problem.burden(self._flow, nothing)
        is_stranded = (flow[:, closed] > _STRANDED_SHARE * self._flow[:, closed]).any(axis=1)
        extra = np.where(is_stranded, np.inf, (times * change).sum(axis=1))
        return Estimate(flow, problem.finite_capacity, extra)

    def _settle_under_limits(
        self, problem: Problem, choices: Choices, fixed: Floats, flow: Floats, tolls: Floats
    ) -> tuple[Floats, Floats]:
        """Move tolls until the flow fits. Return the change in each option's flow, and the tolls.

        No toll passes the penalty, since a trip would rather go unserved.
        """
        capacity = np.tile(problem.finite_capacity, problem.peaks)
        size = np.tile(self._problem.finite_capacity, problem.peaks)
        most = (flow + choices.load_spare(choices.flow).sum(axis=1)).ravel()
        tight = np.flatnonzero(((most > capacity) | (tolls.ravel() > 0)) & (size > 0))
        options = choices.offer(fixed, choices.flow.copy(), tight)
        capacity, toll = capacity[tight], tolls.ravel()[tight]
        stiffness, before = _STIFFNESS * problem.typical_time / size[tight], np.zeros(len(tight))
        resources = resource_table((0, stiffness, 0, problem.penalty), flow.ravel()[tight])
        for _ in range(_TOLL_STEPS):
            resources[:, BASE], resources[:, SLOPE] = toll - stiffness * capacity, stiffness
            equilibrate(options, resources, _PASSES, self._least)
            overflow = np.maximum(resources[:, LOAD] - capacity, -toll / stiffness)
            toll = np.clip(toll + stiffness * overflow, 0, problem.penalty)
            is_stuck = overflow * before > _STUCK_SHARE * before**2
            stiffness, before = np.where(is_stuck, 2 * stiffness, stiffness), overflow
        tolls = np.zeros(tolls.shape)
        tolls.flat[tight] = toll
        return options.flow - choices.flow, tolls


@lru_cache(maxsize=2)
def _draw_lots(count: int) -> Floats:
    return 1 - np.random.default_rng(0).random(count)


def _draw(weight: Floats, count: int) -> Floats:
    """Draw so many items by weight. Return how many each stands for, and 0 for those not drawn.

    This is priority sampling (Duffield, Lund and Thorup, 2007), whose scaled totals are unbiased.
    """
    priority = weight / _draw_lots(len(weight))
    threshold = np.partition(priority, -count - 1)[-count - 1]
    drawn = priority > threshold
    scale: Floats = np.divide(
        np.maximum(weight, threshold), weight, np.zeros(len(weight)), where=drawn
    )
    return scale
