"""User equilibrium with induced demand: each pair's trips answer the time that they take.

    trips = usual trips × (time ÷ usual time)^elasticity

What travellers gain is then the area beside that curve, their consumer surplus.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.assignment import Assignment, assign
from rcep_geo.solve.problem import Control, Curve, Problem

_MOST_ROUNDS = 100
_MISFIT_PER_GAP = 10
"""The share of all travel time that may be off the demand curve, in multiples of the gap."""


class Response(NamedTuple):
    """One peak, after trips have answered a change in the roads."""

    traffic: Assignment
    surplus: float
    """The vehicle-minutes that travellers gain, those who would not have travelled included."""


@dataclass(frozen=True, eq=False)
class ElasticDemand:
    """The trips of one peak, whose usual times are those of today's equilibrium."""

    problem: Problem
    curve: Curve
    times: Floats
    """On empty roads."""
    today: Assignment
    elasticity: float

    def respond(self, added: Floats, control: Control, start: Assignment) -> Response:
        """Find the trips and the flows that agree, beginning with an assignment on these roads."""
        usual, traffic = self._time_trips(self.today)[0], start
        for _ in range(_MOST_ROUNDS):
            minutes, rise = self._time_trips(traffic)
            ratio = np.divide(minutes, usual, out=np.ones(len(usual)), where=usual * minutes > 0)
            trips, wanted = traffic.selfish.trips, self.problem.trips * ratio**self.elasticity
            if np.abs(wanted - trips) @ minutes <= _MISFIT_PER_GAP * control.gap * traffic.cost:
                break
            # Newton's step, were all trips to change alike: more trips would slow one another.
            step = 1 / (1 - self.elasticity * rise)
            trips = trips ** (1 - step) * wanted**step
            problem = replace(self.problem, trips=trips)
            traffic = assign(problem, self.curve, self.times, added, control, traffic)
        change = np.log(ratio)
        gains = -self.problem.trips * usual * change * exprel((1 + self.elasticity) * change)
        return Response(traffic, float(gains.sum()))

    def _time_trips(self, traffic: Assignment) -> tuple[Floats, Floats]:
        """Return each pair's minutes, and the per cent that they rise with 1% more of all flow."""
        routes, problem = traffic.solution.outcome.routes, traffic.selfish
        delay = self.times * self.curve.delay(traffic.flow, problem.finite_capacity)
        pairs = len(problem.trips)

        def average(by_arc: Floats) -> Floats:
            paid = routes.flow * routes.prices(by_arc[None], problem.layer, np.zeros(pairs))
            total = sums(routes.pair, paid, pairs)
            return np.divide(total, problem.trips, out=np.zeros(pairs), where=problem.trips > 0)

        minutes = average(self.times + delay)
        rise = np.divide(
            average(self.curve.beta * delay), minutes, np.zeros(pairs), where=minutes > 0
        )
        return minutes, rise
