"""Turn any routing into one that fits, buy only the capacity that it uses, and price it."""

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.errors import SolverError
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Outcome, Problem

DUST = 1e-8
"""A share of a flow that is only rounding error."""
_DUST_ON_EMPTY_ARC = 1e-5 * DUST
"""The share of all flow that rounding may leave on any arc, even one with no capacity."""
_TRIPS_TOLERANCE = 1e-6
"""The share by which a pair's routes may miss its trips, after many shifts that each round."""


def layer_flow(problem: Problem, routes: Routes) -> Floats:
    """Return the flow by peak, group and arc."""
    load = routes.load(problem.layer, problem.peaks * problem.groups, problem.arcs)
    return load.reshape(problem.peaks, problem.groups, problem.arcs)


def make_feasible(problem: Problem, routes: Routes, added: Floats) -> Outcome:
    """Return a verified outcome. Trips that do not fit the plan go unserved.

    Everything is computed afresh from the routes, so nothing rests on a solver's own report.
    """
    added = np.clip(added, 0, problem.useful_expansion)
    if (spend := problem.price @ added) > problem.budget:
        added = np.where(problem.price > 0, added * (problem.budget / spend), added)
    load = layer_flow(problem, routes)
    if problem.curve:
        added = np.where(load.any(axis=(0, 1)), added, 0.0)
    else:
        routes, load, added = _enforce_limits(problem, routes, load, added)
    pair, lost = routes.pair, routes.is_unserved
    carried = sums(pair, routes.flow, len(problem.trips))
    adds_up = (np.abs(carried - problem.trips) <= _TRIPS_TOLERANCE * problem.trips).all()
    if routes.flow.min() < 0 or not adds_up:
        raise SolverError("The solver's routes do not add up to the trips. Please report this.")
    unserved = sums(pair[lost], routes.flow[lost], len(problem.trips))
    region, delayed_flow = problem.times, problem.delayed_flow(load, added)
    cost = np.array([region.times(region.worst(vph.ravel())) @ vph.ravel() for vph in delayed_flow])
    some = unserved > 0
    penalties = sums(problem.peak[some], unserved[some] * problem.fallback[some], problem.peaks)
    cost += penalties.sum() if problem.strict and problem.worst_peak else penalties
    return Outcome(added, added * problem.price, routes, load.sum(axis=1), unserved, cost)


def _enforce_limits(
    problem: Problem, routes: Routes, load: Floats, added: Floats
) -> tuple[Routes, Floats, Floats]:
    """Shed the trips that do not fit, and give back the capacity that is not used."""
    limit, flow = problem.finite_capacity + added, load.sum(axis=1)
    over = flow > limit * (1 + DUST) + _DUST_ON_EMPTY_ARC * problem.most_flow
    if over.any():
        routes = shed(problem, routes, np.divide(limit, flow, out=np.ones_like(flow), where=over))
        load = layer_flow(problem, routes)
    needed = load.sum(axis=1).max(axis=0) - problem.finite_capacity
    return routes, load, np.where(needed > DUST * limit, np.minimum(added, needed), 0.0)


def shed(problem: Problem, routes: Routes, share: Floats) -> Routes:
    """Scale each route down to its fullest arc, and leave the rest of its trips unserved."""
    kept = np.minimum(1, routes.least(share, problem.peak))
    lost = sums(routes.pair, routes.flow * (1 - kept), len(problem.trips))
    give_up = sums(routes.pair, 1 - kept, len(problem.trips)) > 0
    none = np.zeros(len(lost), np.int64)
    routes = routes._replace(flow=routes.flow * kept).renewed(
        kept > 0, none, routes.steps[:0], give_up
    )
    return routes._replace(flow=routes.flow + np.where(routes.is_unserved, lost[routes.pair], 0.0))
