"""A quick estimate of what traffic loses when a little capacity is taken from a solved plan.

Tolls alone cannot rank projects: at the optimum, every widened road's toll is worth just its price.
So the routes in hand are balanced again, after a few searches for ways round. Only a sample of
pairs may move, which bounds the work at any size of city. Nothing here is proven.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.pricing import price_routes
from rcep_geo.solve.problem import Control, Curve, Multipliers, Problem, Solution
from rcep_geo.solve.sample import Sampler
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

_SEARCHES, _CURVE_PASSES = 2, 10
"""Under a curve, the first finds ways round, and the second those who take the room it leaves."""
_MOST_SEARCHES, _SETTLED = 8, 0.1
"""Under hard limits, ways round fill up, so searches go on while they gain more than this share."""
_TOLL_STEPS, _PASSES = 3, 3
"""After a search, tolls move this often, with so many passes over the choices after each."""
_STIFFNESS = 0.2
"""The toll, in typical trip times, that a flow of twice the capacity brings at first. Stiffer tolls
would drive trips onto long detours before the short ones are found."""
_STIFFEN, _STUCK_SHARE = 1.5, 0.5
"""A toll rises this much faster while more than this share of its overflow outlasts a step."""
_CLOSED_SHARE, _CLOSED_CURVE = 1e-6, (1.0, 2.0)
"""Under a curve, a closed road keeps this share of its capacity, with this α and β. Its time is
then finite, but too long for any trip that has a choice."""
_STRANDED_SHARE = 0.01
"""If more than this share of a closed road's traffic stays on it, that has no other way."""
_LEAST_SAVING = 1e-9
"""In typical trip times: a difference between two options that is too small to shift flow for."""


class Estimate(NamedTuple):
    """What the best routing loses without some capacity."""

    extra: Floats
    """By peak: the minutes lost. Under a curve it is infinite if some trips have no other route."""
    tolls: Floats | None = None
    """By peak and arc, under hard limits: where an exact solve may start."""


class _Tolls(NamedTuple):
    """Each is flat, by peak and arc."""

    level: Floats
    stiffness: Floats


class Estimator:
    """Holds a problem whose plan is built, and its solution."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self._problem, self._at = problem, solution.multipliers
        self._routes, self._flow = solution.outcome.routes, solution.outcome.flow
        self._least = LeastSaving(_LEAST_SAVING * problem.typical_time, 0.0)
        self._sampler = Sampler(problem, self._routes)

    def without(self, arcs: Ints, lost: Floats, control: Control) -> Estimate:
        """Take capacity from some widened arcs, and let the traffic settle."""
        problem, capacity = self._problem, self._problem.finite_capacity.copy()
        left = np.minimum(problem.capacity[arcs] - lost, capacity[arcs])
        least = _CLOSED_SHARE * capacity[arcs]
        capacity[arcs] = np.maximum(left, least if problem.curve else 0)
        sample, routes, _ = self._sampler.draw(arcs)
        sample = replace(sample, capacity=capacity)
        if problem.curve:
            return self._estimate_on_curves(sample, routes, problem.curve, arcs[left < least])
        return self._estimate_under_limits(sample, routes, control)

    def _estimate_under_limits(
        self, problem: Problem, routes: Routes, control: Control
    ) -> Estimate:
        planned, capacity, flow = self._problem.finite_capacity, problem.finite_capacity, self._flow
        stiffness = _STIFFNESS * problem.typical_time / np.where(planned > 0, planned, 1.0)
        raised = self._at.tolls + stiffness * (planned - capacity)
        tolls = _Tolls(raised.ravel(), np.tile(stiffness, problem.peaks))
        level = tolls.level.reshape(flow.shape)  # A view, which follows the tolls as they move.
        detours, extra = np.zeros(problem.peaks), np.full(problem.peaks, np.inf)
        for _ in range(_MOST_SEARCHES):
            control.raise_if_stopped()
            choices = self._search(problem, routes, level)
            fixed = choices.price(self._at.times, problem.fallback)
            moved = self._settle_under_limits(problem, choices, fixed, flow, tolls)
            detours += sums(choices.layer // problem.groups, moved * fixed, problem.peaks)
            flow = flow + choices.load(moved).sum(axis=1)
            routes = choices.spread(choices.flow + moved, keep_idle=False)
            before, extra = extra, detours + (level * (flow - capacity)).sum(axis=1)
            if abs(before.sum() - extra.sum()) <= _SETTLED * abs(extra.sum()):
                break
        return Estimate(extra, level)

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
        change = problem.delayed_flow(flow, nothing) - self._problem.delayed_flow(
            self._flow, nothing
        )
        is_stranded = (flow[:, closed] > _STRANDED_SHARE * self._flow[:, closed]).any(axis=1)
        extra = np.where(is_stranded, np.inf, (times * change).sum(axis=1))
        return Estimate(extra)

    def _settle_under_limits(
        self, problem: Problem, choices: Choices, fixed: Floats, flow: Floats, tolls: _Tolls
    ) -> Floats:
        """Move the tolls, in place, until the flow fits. Return the change in each option's flow.

        No toll passes the penalty, since a trip would rather go unserved.
        """
        capacity = np.tile(problem.finite_capacity, problem.peaks)
        room = np.where(tolls.level > 0, -np.inf, capacity - flow.ravel())
        tight = _list_tight(choices, room)
        options = choices.offer(fixed, choices.flow.copy(), tight)
        capacity, toll, stiffness = capacity[tight], tolls.level[tight], tolls.stiffness[tight]
        resources = resource_table((0, stiffness, 0, problem.penalty), flow.ravel()[tight])
        before = np.zeros(len(tight))
        for _ in range(_TOLL_STEPS):
            resources[:, BASE], resources[:, SLOPE] = toll - stiffness * capacity, stiffness
            equilibrate(options, resources, _PASSES, self._least)
            overflow = np.maximum(resources[:, LOAD] - capacity, -toll / stiffness)
            toll = np.clip(toll + stiffness * overflow, 0, problem.penalty)
            is_stuck = overflow * before > _STUCK_SHARE * before**2
            stiffness, before = np.where(is_stuck, _STIFFEN * stiffness, stiffness), overflow
        tolls.level[tight], tolls.stiffness[tight] = toll, stiffness
        return options.flow - choices.flow


def _list_tight(choices: Choices, room: Floats) -> Ints:
    """Return the places by peak and arc where a limit may bind, given the room left under it.

    Arcs that just the same options take, as along one road, gain and lose flow together. Of those
    with room, only the one with the least can be the first to fill.
    """
    places = np.flatnonzero(choices.load_spare(choices.flow).sum(axis=1).ravel() > room)
    marks = np.random.default_rng(0).random(len(choices.flow))
    road = choices.load(marks).sum(axis=1).ravel()[places]
    order = np.lexsort((room[places], road))
    is_first = np.diff(road[order], prepend=-1.0) != 0
    return np.sort(places[order[is_first | (room[places[order]] <= 0)]])
