"""What is assigned (a case of trips and times), and what comes of it (an equilibrium)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import divide, sums
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Problem
from rcep_geo.solve.sample import Sampler
from rcep_geo.solve.traffic.roads import Loading, Roads


class DemandCurve(NamedTuple):
    """Induced demand: `trips = usual trips × (minutes ÷ usual minutes)^elasticity`, by pair."""

    trips: Floats
    minutes: Floats
    elasticity: float

    def want(self, minutes: Floats) -> Floats:
        """Return the trips that each pair makes when a trip takes so long."""
        ratio = np.where(minutes > 0, divide(minutes, self.minutes), 1.0)
        wanted: Floats = self.trips * ratio**self.elasticity
        return wanted

    def worth(self, trips: Floats) -> float:
        """Return the vehicle-minutes that the trips beyond the usual are worth to their makers.

        That is the area under the curve. It is negative for usual trips that are not made.
        """
        change = np.log(divide(trips, self.trips))
        return float(
            self.trips * self.minutes * change @ exprel((1 + 1 / self.elasticity) * change)
        )


@dataclass(frozen=True, eq=False)
class Case:
    """One set of trips and times that a plan may meet."""

    trips: Floats
    """By pair, over all peaks."""
    times: Floats
    """Minutes on empty roads, by peak and arc."""
    weight: float = 1.0
    """How much the case counts where several are added up."""
    year: float = 0.0
    """Years from now."""
    demand: tuple[DemandCurve, ...] = ()
    """By peak, if trips answer the time that they take. Otherwise they are fixed."""


@dataclass(frozen=True, eq=False)
class Assignment:
    """One peak at equilibrium."""

    problem: Problem
    """The peak's routed trips, with the plan built."""
    roads: Roads
    routes: Routes
    loading: Loading
    stranded: Floats
    """By pair: trips that no open road serves. They cost as much as an unserved trip."""
    gap: float
    """The share of the time that drivers could save by changing route, were the times to stay."""
    margin: float
    """The vehicle-minutes by which the total may still be off. That is a guide, and no proof."""
    is_settled: bool
    """False if the rounds ran out before the precision that was asked for was reached."""
    induced_worth: float
    """The vehicle-minutes that induced trips are worth to those who make them."""

    @property
    def trips(self) -> Floats:
        """Each pair's trips, stranded ones included."""
        return self.problem.trips + self.stranded

    @property
    def cost(self) -> float:
        """The vehicle-minutes of all trips."""
        return self.loading.total + float(self.stranded @ self._stranded_minutes)

    @cached_property
    def sampler(self) -> Sampler:
        """Draws the pairs that move when a change to the roads is only estimated."""
        return Sampler(self.problem, self.routes)

    @cached_property
    def trip_minutes(self) -> Floats:
        """The minutes of each pair's mean trip."""
        driven = average_over_routes(self.routes, self.loading.minutes)
        return np.where(self.stranded > 0, self._stranded_minutes, driven)

    @property
    def _stranded_minutes(self) -> Floats:
        return self.problem.shortest + self.problem.penalty


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A case assigned on a plan."""

    case: Case
    added: Floats
    """The plan: vph added to each arc."""
    peaks: list[Assignment]

    @property
    def costs(self) -> Floats:
        """The vehicle-minutes of each peak."""
        return np.array([peak.cost for peak in self.peaks])

    @property
    def gap(self) -> float:
        """The widest gap of any peak."""
        return max(peak.gap for peak in self.peaks)

    @property
    def margin(self) -> float:
        """The vehicle-minutes by which the total of any peak may still be off."""
        return max(peak.margin for peak in self.peaks)

    @property
    def stranded(self) -> float:
        """The trips with no route, in the peak that has most."""
        return max(float(peak.stranded.sum()) for peak in self.peaks)

    @property
    def net_minutes(self) -> float:
        """A mean peak's vehicle-minutes, less what any induced trips are worth to their makers.

        What it falls by, from one plan to another, is the travellers' gain in consumer surplus.
        """
        return float(np.mean([peak.cost - peak.induced_worth for peak in self.peaks]))

    def with_induced_trips(self, elasticity: float) -> Case:
        """Return the case in which trips grow as they get quicker than they are here."""
        demand = tuple(
            DemandCurve(peak.trips, peak.trip_minutes, elasticity) for peak in self.peaks
        )
        return replace(self.case, demand=demand if elasticity else ())


def average_over_routes(routes: Routes, by_arc: Floats) -> Floats:
    """Add up a value along each route, and return each pair's mean; 0 for one with no trips."""
    none = np.zeros(len(routes.first) - 1)
    totals = routes.flow * routes.prices(by_arc[None], none.astype(int), none)
    pair, count = routes.pair, len(none)
    return divide(sums(pair, totals, count), sums(pair, routes.flow, count), 0.0)
