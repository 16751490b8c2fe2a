"""Problems with no whole works left in them, which `solve` can take."""

from dataclasses import replace

import numpy as np

from rcep_geo.core.arrays import Ints
from rcep_geo.solve.problem import Problem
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
