"""Under a delay curve, the works that save most for their cost while the flows stay as they are."""

import heapq

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.problem import Problem, Solution
from rcep_geo.solve.whole.works import Works

_LEAST_COST = 1e-300
"""Stands in for the cost of a free work as a divisor, which puts that work first."""


def choose_by_gain(problem: Problem, works: Works, centre: Solution) -> Ints:
    """Add the best work for its cost, again and again. Each lowers only the gains on its arcs."""
    assert problem.curve
    alpha, beta = problem.curve
    at, flow = centre.multipliers, centre.outcome.flow
    size = problem.finite_capacity + centre.outcome.added
    delay = at.weights @ (at.times[:, 0] * flow * problem.curve.delay(flow, size))
    built = works.least.copy()
    capacity, cost = problem.finite_capacity + works.capacity @ built, works.cost
    left = problem.budget - cost @ built

    def sum_delay(arcs: Ints, vph: Floats) -> float:
        # Traffic would leave a road that is far smaller than it was routed for.
        return float(delay[arcs] @ (size[arcs] / np.maximum(vph, size[arcs] / 2)) ** beta[arcs])

    def rank(work: int) -> float:
        arcs, more = works.column(work)
        arcs, more = arcs[delay[arcs] > 0], more[delay[arcs] > 0]
        gain = sum_delay(arcs, capacity[arcs]) - sum_delay(arcs, capacity[arcs] + more)
        return -gain / max(float(cost[work]), _LEAST_COST)

    useful = (delay * alpha) @ works.capacity > 0
    queue = [(rank(int(work)), int(work)) for work in np.flatnonzero(useful)]
    heapq.heapify(queue)
    while queue:
        listed, work = heapq.heappop(queue)
        if built[work] == works.most[work] or cost[work] > left:
            continue
        if (now := rank(work)) <= listed:
            built[work] += 1
            if (works.rivals @ built > 1).any():
                built[work] -= 1
                continue
            arcs, more = works.column(work)
            capacity[arcs] += more
            left -= cost[work]
            now = rank(work)
        heapq.heappush(queue, (now, work))
    return built
