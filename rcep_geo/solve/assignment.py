"""User equilibrium: the congestion model's routing, with each driver blind to the delay to others.

The flows minimise the integral of each arc's time (Beckmann), which is the system's total time on a
curve whose α is divided by β + 1.
"""

from dataclasses import replace
from typing import NamedTuple

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.problem import Control, Curve, Problem, Solution
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.solver import solve


class Assignment(NamedTuple):
    """One peak's flows at equilibrium."""

    flow: Floats
    cost: float
    """Vehicle-minutes."""
    gap: float
    """The share of that which drivers could save by changing route, were the times to stay."""
    solution: Solution
    selfish: Problem
    """The problem of which that is the solution, with the plan built."""


def assign(
    problem: Problem,
    curve: Curve,
    times: Floats,
    added: Floats,
    control: Control,
    start: Assignment | None = None,
) -> Assignment:
    """Assign a problem of one peak, given the times on empty roads and the capacity added."""
    integral = Curve(curve.alpha / (curve.beta + 1), curve.beta)
    selfish = replace(problem.with_plan(added), curve=integral, times=FixedTimes(times))
    solution = solve(selfish, control, start.solution if start else None).require_finished()
    flow = solution.outcome.flow[0]
    cost = float((times * flow * (1 + curve.delay(flow, selfish.finite_capacity))).sum())
    excess = solution.cost - solution.lower_bound
    return Assignment(flow, cost, excess / cost if cost else 0.0, solution, selfish)
