"""One year's usual peak hour at user equilibrium, with and without induced trips."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rcep_geo.analysis.base import Project
from rcep_geo.analysis.drivers_case import DriversCase, list_costs, tighten
from rcep_geo.core.arrays import Floats
from rcep_geo.solve.assignment import Assignment
from rcep_geo.solve.elastic import ElasticDemand, Response
from rcep_geo.solve.estimate import Estimator
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control

_MISFIT_SHARE = 0.02
"""Of a saving. On jammed roads the surplus is then off by about as much, and elsewhere by less."""


class Gain(NamedTuple):
    """Vehicle-minutes in a peak hour. Of several peaks, each stands for as many hours a year."""

    fixed: float
    """The time saved, were trips to stay as they are."""
    elastic: float
    """The consumer surplus, once trips have answered."""


class Loss(NamedTuple):
    """What drivers lose without a project. All is NaN if some trips then have no route."""

    by_objective: float = np.nan
    """In the costliest peak or in all, as the plan's own saving is given."""
    gain: Gain = Gain(np.nan, np.nan)


class Year:
    """A case that has been assigned both before and after, and how its trips answer the plan."""

    def __init__(
        self, case: DriversCase, added: Floats, elasticity: float, control: Control
    ) -> None:
        assert case.before
        assert case.after
        self.case, self.before, self.after, self._added = case, case.before, case.after, added
        self._demands = [
            ElasticDemand(case.problem.of_peak(peak), case.curve, times, today, elasticity)
            for peak, (times, today) in enumerate(zip(case.times, self.before, strict=True))
        ]
        self.responses = [  # With no leeway, as the least of the projects is set against these.
            demand.respond(added, tighten(control, case.problem), start, leeway=0.0)
            for demand, start in zip(self._demands, self.after, strict=True)
        ]
        saved = list_costs(self.before) - list_costs(self.after)
        self.gain = Gain(float(saved.mean()), _mean_surplus(self.responses))

    def grow(self, factor: float, control: Control) -> Year:
        """Return a year with so many times the trips."""
        problem = replace(self.case.problem, trips=self.case.problem.trips * factor)
        case = replace(self.case, problem=problem).assign_both(self._added, control)
        return Year(case, self._added, self._demands[0].elasticity, control)

    def solve_without(self, project: Project, control: Control) -> Loss:
        """Assign the plan without a project, and let the trips answer that."""
        added, control = project.remove_from(self._added), tighten(control, self.case.problem)
        if (peaks := self.case.assign_peaks(added, self.after, control)) is None:
            return Loss()
        responses = []
        for demand, planned, *fixed in zip(
            self._demands, self.responses, self.after, peaks, strict=True
        ):
            start = demand.anticipate(added, control, planned.traffic, *fixed)
            responses.append(demand.respond(added, control, start, self._allow(*fixed)))
        return self._tell_loss(list_costs(peaks), self.gain.elastic - _mean_surplus(responses))

    def estimate_without(self, project: Project, control: Control) -> Loss:
        """Estimate that. Induced trips take as much of its saving as they do of the plan's."""
        costs = []
        for estimator, times in zip(self._estimators, self.case.times, strict=True):
            flow, capacity, extra, _ = estimator.without(project.arcs, project.added, control)
            if np.isinf(extra).any():
                return Loss()
            costs.append((times * flow * (1 + self.case.curve.delay(flow, capacity))).sum())
        kept = self.gain.elastic / self.gain.fixed if min(self.gain) > 0 else 1.0
        return self._tell_loss(np.array(costs), kept * (costs - list_costs(self.after)).mean())

    def _allow(self, one: Assignment, other: Assignment) -> float:
        """Return the misfit of trips that is too small to show in the difference of two costs."""
        is_large = len(self.case.problem.trips) >= PAIRS_WORTH_SAVING_ON
        return _MISFIT_SHARE * abs(one.cost - other.cost) if is_large else 0.0

    def _tell_loss(self, costs: Floats, surplus: float) -> Loss:
        by_objective = self.case.problem.objective(costs) - self.case.cost(self.after)
        return Loss(by_objective, Gain(float((costs - list_costs(self.after)).mean()), surplus))

    @cached_property
    def _estimators(self) -> list[Estimator]:
        return [Estimator(peak.selfish, peak.solution, self._added) for peak in self.after]


def _mean_surplus(responses: list[Response]) -> float:
    return float(np.mean([own.surplus for own in responses]))
