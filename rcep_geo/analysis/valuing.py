"""The one way to value a project: set a plan that has it against the same plan without it.

A baseline is a plan whose traffic is known, under the planning model or as drivers choose.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import sparse

from rcep_geo.analysis.comparison import Comparison, Score, reroute
from rcep_geo.core.arrays import Floats
from rcep_geo.core.notes import Notes
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.estimate import Estimator
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control, Problem
from rcep_geo.solve.solver import OverloadError
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.traffic.case import Equilibrium
from rcep_geo.solve.traffic.model import Precision, Traffic
from rcep_geo.solve.whole.works import Project

_Result = TypeVar("_Result")


class Value(NamedTuple):
    """The vehicle-minutes that one plan saves against another. What is unknown is NaN."""

    minutes: float = np.nan
    """In the costliest peak or in all, as plans are judged. Infinite if trips would not fit."""
    hourly: float = np.nan
    """In one peak hour, which is what a year has so many of."""
    surplus: float = np.nan
    """What travellers gain in one peak hour, once trips have answered the change."""
    margin: float = np.nan
    """How far `minutes` may be off, where that is proven."""
    is_exact: bool = False


class Baseline(Protocol):
    """A plan whose traffic is known."""

    added: Floats

    def save_over(self, other: Floats, control: Control, *, is_exact: bool) -> Value:
        """Return what this plan saves against another, by a full solve or else by an estimate."""


def value_project(
    baseline: Baseline, project: Project, control: Control, *, is_exact: bool, is_built: bool = True
) -> Value:
    """Return what a project saves: by dropping it from a baseline's plan, or else by adding it."""
    if is_built:
        return baseline.save_over(project.remove_from(baseline.added), control, is_exact=is_exact)
    lost = baseline.save_over(project.add_to(baseline.added), control, is_exact=is_exact)
    return lost._replace(minutes=-lost.minutes, hourly=-lost.hourly, surplus=-lost.surplus)


def value_projects(
    baseline: Baseline,
    projects: Sequence[Project],
    control: Control,
    notes: Notes,
    *,
    is_exact: bool,
) -> list[Value]:
    """Value projects side by side. One that fails, or that a stop prevents, has a blank value."""
    tasks = [partial(value_project, baseline, project, is_exact=is_exact) for project in projects]
    return [value or Value() for value in run_until_stopped(tasks, control, notes)]


def run_until_stopped(
    tasks: Sequence[Callable[[Control], _Result]], control: Control, notes: Notes
) -> list[_Result | None]:
    """Run tasks side by side. Those that failed, or that work had to stop for, give None."""

    def attempt(task: Callable[[Control], _Result], control: Control) -> _Result | None:
        try:
            return None if control.stopped() else task(control)
        except StoppedError:
            return None
        except SolverError as error:
            notes.warn(
                f"A solve for the projects failed, so its figure is estimated or missing. {error}",
                "analysis",
            )
            return None

    return run_in_parallel([partial(attempt, task) for task in tasks], control)


class BestRouting:
    """The leading plan of a comparison in its worst case, under the planning model."""

    def __init__(self, problem: Problem, comparison: Comparison, *, rough: bool) -> None:
        """If `rough`, a large study's values are found to two figures only."""
        self.added = comparison.added[comparison.lead]
        self._problem, self._solution, self._score = problem, comparison.solution, comparison.worst
        self._is_rough = rough and len(problem.trips) >= PAIRS_WORTH_SAVING_ON
        self._tolls: dict[int, sparse.coo_array] = {}
        """By the hash of a plan that was estimated: the tolls from which its solve may start."""

    def save_over(self, other: Floats, control: Control, *, is_exact: bool) -> Value:
        """Return what this plan saves against one that builds less."""
        problem, margin = self._problem, np.nan
        if is_exact:
            cost, margin = self._solve(other, control)
        else:
            arcs = np.flatnonzero(self.added > other)
            extra, tolls = self._estimator.without(arcs, (self.added - other)[arcs], control)
            cost = problem.objective(self._score.peak_costs + extra)
            if tolls is not None:
                self._tolls[hash(other.tobytes())] = sparse.coo_array(tolls)
        minutes = max(0.0, cost - self._score.cost)
        hourly = minutes / (1 if problem.worst_peak else problem.peaks)
        return Value(minutes, hourly, margin=margin, is_exact=is_exact)

    @cached_property
    def _estimator(self) -> Estimator:
        return Estimator(self._problem.with_plan(self.added), self._solution)

    def _solve(self, plan: Floats, control: Control) -> tuple[float, float]:
        """Return a plan's worst case, and how far its difference from this one's may be off."""
        least_margin, start = control.gap * self._score.cost, self._solution
        if self._is_rough:
            control = replace(control, baseline=float(self._score.peak_costs.sum()))
        if (tolls := self._tolls.get(hash(plan.tobytes()))) is not None:
            start = replace(start, multipliers=replace(start.multipliers, tolls=tolls.toarray()))
        try:
            found = reroute(self._problem, plan, control, start).require_finished()
        except OverloadError:
            return np.inf, np.nan
        margin = max(found.cost - found.lower_bound, least_margin)
        return Score.of(self._problem, found).cost, margin


class DriversChoice:
    """One case at user equilibrium, on today's roads and with a plan built."""

    def __init__(self, traffic: Traffic, today: Equilibrium, planned: Equilibrium) -> None:
        self.traffic, self.today, self.planned = traffic, today, planned
        self.added = planned.added
        self.induced: Equilibrium | None = None
        """The plan's traffic once trips have answered it, if `induce_trips` was called."""

    def induce_trips(self, elasticity: float, control: Control) -> DriversChoice:
        """Let trips answer the time that the plan saves them, here and in all later values."""
        if elasticity:
            case = self.today.with_induced_trips(elasticity)
            self.induced = self.traffic.assign(case, self.added, control, self.planned)
        return self

    @property
    def value(self) -> Value:
        """What the entire plan saves against today's roads."""
        fixed = self._compare(self.today, is_exact=True)
        return fixed._replace(
            surplus=self.today.net_minutes - (self.induced or self.planned).net_minutes
        )

    def save_over(self, other: Floats, control: Control, *, is_exact: bool) -> Value:
        """Return what this plan saves against another.

        In an estimate, induced trips take as much of the saving as they do of the entire plan's.
        """
        precision = Precision.CHANGE if is_exact else Precision.ESTIMATE
        assigned = self.traffic.assign(self.planned.case, other, control, self.planned, precision)
        value = self._compare(assigned, is_exact=is_exact)
        if self.induced is None:
            return value
        if is_exact:
            answered = self.traffic.assign(self.induced.case, other, control, self.induced)
            return value._replace(surplus=answered.net_minutes - self.induced.net_minutes)
        plan = self.value
        kept = plan.surplus / plan.hourly if min(plan.surplus, plan.hourly) > 0 else 1.0
        return value._replace(surplus=kept * value.hourly)

    def _compare(self, other: Equilibrium, *, is_exact: bool) -> Value:
        hourly = float((other.costs - self.planned.costs).mean())
        minutes = self.traffic.cost(other) - self.traffic.cost(self.planned)
        return Value(minutes, hourly, hourly, is_exact=is_exact)
