"""Problems with no whole works left in them, which `solve` can take, and starts for them."""

from dataclasses import replace

import numpy as np

from rcep_geo.core.arrays import Ints
from rcep_geo.solve.problem import Problem, Solution
from rcep_geo.solve.whole.works import Works


def relaxed(problem: Problem, works: Works) -> Problem:
    """Let each arc buy its part of any work, in any amount, at the lowest price on offer."""
    extra = works.affordable(problem.budget) - works.least
    arc, work, price_per_vph = works.offers
    price = np.where(problem.ceiling > 0, problem.price, np.inf)
    np.minimum.at(price, arc, np.where(extra[work] > 0, price_per_vph, np.inf))
    return replace(
        build_works(problem, works, works.least),
        price=np.where(np.isinf(price), problem.price, price),
        ceiling=problem.ceiling + works.capacity @ extra,
    )


def build_works(problem: Problem, works: Works, built: Ints) -> Problem:
    """Return what is left to decide once some works are built."""
    left = max(0.0, problem.budget - float(works.cost @ built))
    capacity = problem.capacity + works.capacity @ built
    return replace(problem, capacity=capacity, budget=left, works=None)


def adapt_start(start: Solution, problem: Problem, spare: Solution | None) -> Solution:
    """Return a start with no route on the roads that a problem closes, by borrowing spare ones.

    A solve under a delay curve starts afresh if it must close a route, and takes twice as long.
    `spare` is a solution with only the committed works, so its routes are open in every plan.
    """
    if spare is None or problem.curve is None:
        return start
    if not len(start.outcome.routes.list_uses(problem.closed > 0)[0]):
        return start
    routes = start.outcome.routes.with_those_of(spare.outcome.routes)
    none = np.zeros(len(problem.trips), int)
    is_open = routes.least(np.where(problem.closed, 0.0, 1.0)[None], none) > 0
    routes = routes.renewed(is_open, none, routes.steps[:0], none > 0)
    return replace(start, outcome=replace(start.outcome, routes=routes))
