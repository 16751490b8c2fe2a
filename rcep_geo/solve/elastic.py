"""User equilibrium with induced demand: each pair's trips answer the time that they take.

    trips = usual trips × (time ÷ usual time)^elasticity

What travellers gain is then the area beside that curve, their consumer surplus.
"""

from dataclasses import dataclass, replace
from functools import cached_property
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

    def respond(
        self, added: Floats, control: Control, start: Assignment, leeway: float
    ) -> Response:
        """Find the trips and the flows that agree, beginning with an assignment on these roads.

        Trips of `leeway` vehicle-minutes may stay off the demand curve, or more if the gap allows.
        """
        traffic, leeway = start, max(leeway, _MISFIT_PER_GAP * control.gap * start.cost)
        for _ in range(_MOST_ROUNDS):
            minutes = _time_trips(traffic, self.times + self._delay(traffic))
            ratio = _divide(minutes, self._usual_minutes)
            trips, wanted = traffic.selfish.trips, self.problem.trips * ratio**self.elasticity
            if np.abs(wanted - trips) @ minutes <= leeway:
                break
            step = self._find_step(traffic, minutes)
            traffic = self._assign(trips ** (1 - step) * wanted**step, added, control, traffic)
        change = np.log(ratio)
        gains = -self.problem.trips * self._usual_minutes * change
        return Response(traffic, float(gains @ exprel((1 + self.elasticity) * change)))

    def anticipate(
        self,
        added: Floats,
        control: Control,
        known: Assignment,
        before: Assignment,
        after: Assignment,
    ) -> Assignment:
        """Return a start on the roads of `after`, from trips that have answered those of `before`.

        Their times are taken to change as those of the usual trips do between the two.
        """
        if not self.elasticity:
            return after
        old, new = (_time_trips(own, self.times + self._delay(own)) for own in (before, after))
        change = _divide(new, old) ** (self.elasticity * self._find_step(after, new))
        return self._assign(known.selfish.trips * change, added, control, known)

    def _assign(
        self, trips: Floats, added: Floats, control: Control, start: Assignment
    ) -> Assignment:
        return assign(
            replace(self.problem, trips=trips), self.curve, self.times, added, control, start
        )

    @cached_property
    def _usual_minutes(self) -> Floats:
        return _time_trips(self.today, self.times + self._delay(self.today))

    def _delay(self, traffic: Assignment) -> Floats:
        return self.times * self.curve.delay(traffic.flow, traffic.selfish.finite_capacity)

    def _find_step(self, traffic: Assignment, minutes: Floats) -> Floats:
        """Return Newton's step, were all trips to change alike: more would slow one another."""
        rise = _time_trips(traffic, self.curve.beta * self._delay(traffic))
        step: Floats = 1 / (1 - self.elasticity * _divide(rise, minutes, otherwise=0.0))
        return step


def _time_trips(traffic: Assignment, by_arc: Floats) -> Floats:
    """Return the minutes of each pair's mean trip."""
    routes, problem = traffic.solution.outcome.routes, traffic.selfish
    paid = routes.flow * routes.prices(by_arc[None], problem.layer, np.zeros(len(problem.trips)))
    return _divide(sums(routes.pair, paid, len(problem.trips)), problem.trips, otherwise=0.0)


def _divide(top: Floats, bottom: Floats, otherwise: float = 1.0) -> Floats:
    quotient: Floats = np.divide(top, bottom, np.full(len(top), otherwise), where=top * bottom > 0)
    return quotient
