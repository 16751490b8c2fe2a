"""Rank a plan's projects by what the worst case loses if each alone is dropped.

All get a quick estimate, and the leaders an exact solve.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.analysis.appraisal.alternatives import Replanner
from rcep_geo.analysis.appraisal.projects import list_projects, tabulate_projects
from rcep_geo.analysis.base import Findings, Project, Solved
from rcep_geo.analysis.comparison import Score, reroute
from rcep_geo.core import guessed_lanes
from rcep_geo.core.arrays import Floats
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import ProjectsSummary
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.estimate import Estimator
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control
from rcep_geo.solve.solver import OverloadError
from rcep_geo.solve.threads import run_in_parallel

_RANKING_WORK = 30_000_000
"""The arcs of all routes, times the exact solves, that a run takes on without being asked."""

_Result = TypeVar("_Result")


class _Loss(NamedTuple):
    """Vehicle-minutes in the worst case: infinite if the trips do not fit without the project."""

    minutes: float = np.nan
    margin: float = np.nan
    is_exact: bool = False


class _Guess(NamedTuple):
    """An estimate of a loss, and the tolls from which an exact solve may start."""

    minutes: float = np.nan
    tolls: sparse.coo_array | None = None


class _Values(NamedTuple):
    """What the projects and the money are worth, in vehicle-minutes in the worst case."""

    losses: list[_Loss]
    next_million: float | None
    gains: dict[int, float | None]
    """By the row of a candidate: its gain over other uses of its money."""


def rank_projects(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """List the leading plan's projects, the best value first."""
    options, notes, projects = solved.options, solved.study.notes, list_projects(solved)
    table = tabulate_projects(solved.study.network.arcs, projects)
    is_asked = "rank" in options.model_fields_set and options.rank > 0
    is_wanted = is_asked or not options.no_compare
    count = _count_exact_solves(solved, len(projects)) if is_wanted else 0
    values = _Values([_Loss()] * len(projects), None, {})
    if is_wanted:
        watch.stage("Ranking the projects")
        values = _value(solved, projects, count, control)
    is_cut_short = is_wanted and control.stopped() is not None
    table = _add_values(table, values.losses, solved)
    if values.gains:
        _add_gains(table, values.gains, solved)
    summary: ProjectsSummary = {
        "count": len(projects),
        "ranked": sum(loss.is_exact for loss in values.losses),
        "next_million": values.next_million,
        "next_million_is_estimate": Replanner(solved).is_estimated,
    }
    if table["rank"].notna().any():
        notes.assume(
            f"Benefits count {options.value_of_time:g} for a vehicle-hour (--value-of-time) and "
            f"{options.peak_hours_per_year:g} peak hours a year (--peak-hours-per-year).",
            "analysis",
        )
    if is_cut_short:
        notes.warn(
            "The ranking of projects was cut short, so some benefits are missing.", "analysis"
        )
    for warning in guessed_lanes.warn_of_guesses(table):
        notes.warn(warning, "analysis")
    in_order = [projects[row] for row in table.index]
    return Findings({"projects": summary}, {"projects": table.reset_index(drop=True)}, in_order)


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


def _count_exact_solves(solved: Solved, projects: int) -> int:
    """Return the count that was asked for, or else the usual one if the study is small enough."""
    wanted = solved.options.rank
    affordable = _RANKING_WORK // max(1, solved.comparison.solution.outcome.routes.size)
    if "rank" in solved.options.model_fields_set or affordable >= min(wanted, projects):
        return wanted
    solved.study.notes.assume(
        f"The study is large, so {affordable} of its projects are valued by an exact solve, and "
        f"the others by an estimate. Give --rank {wanted} to wait for more.",
        "analysis",
    )
    return affordable


def _value(solved: Solved, projects: list[Project], count: int, control: Control) -> _Values:
    """Estimate every project, solve for the best, and correct the other estimates by those."""
    guesses = [_Guess()] * len(projects)
    if count < len(projects):
        guesses = _estimate_losses(solved, projects, control)
    estimates = np.array([own.minutes for own in guesses])
    leaders = _order_by_value(estimates, np.array([own.spend for own in projects]))[:count]
    tasks: list[Callable[[Control], Any]] = [
        partial(_solve_without, solved, projects[row], guesses[row]) for row in leaders
    ]
    candidates: dict[int, int] = {}
    if count and solved.comparison.lead == "robust":
        candidates = {row: work for row in leaders if (work := projects[row].work) is not None}
        replanner = Replanner(solved)
        tasks += [replanner.add_million, *replanner.list_replacements(list(candidates.values()))]
    results = run_until_stopped(tasks, control, solved.study.notes)
    exact = {row: loss for row, loss in zip(leaders, results, strict=False) if loss}
    ratios = [
        loss.minutes / estimates[row]
        for row, loss in exact.items()
        if loss.margin < loss.minutes < np.inf and 0 < estimates[row] < np.inf
    ]
    correction = float(np.median(ratios)) if ratios else 1.0
    losses = [exact.get(row, _Loss(correction * own)) for row, own in enumerate(estimates)]
    next_million, *gains = results[len(leaders) :] or [None]
    return _Values(losses, next_million, dict(zip(candidates, gains, strict=True)))


def _estimate_losses(solved: Solved, projects: list[Project], control: Control) -> list[_Guess]:
    problem, comparison = solved.formulation.worst, solved.comparison
    added = comparison.added[comparison.lead]
    estimator = Estimator(problem.with_plan(added), comparison.solution, added)

    def estimate(project: Project, control: Control) -> _Guess:
        _, _, extra, tolls = estimator.without(project.arcs, project.added, control)
        minutes = problem.objective(comparison.worst.peak_costs + extra) - comparison.worst.cost
        return _Guess(max(0.0, minutes), None if tolls is None else sparse.coo_array(tolls))

    tasks = [partial(estimate, own) for own in projects]
    return [own or _Guess() for own in run_until_stopped(tasks, control, solved.study.notes)]


def _solve_without(solved: Solved, project: Project, guess: _Guess, control: Control) -> _Loss:
    problem, comparison = solved.formulation.worst, solved.comparison
    own_margin, start = control.gap * comparison.worst.cost, comparison.solution
    if "gap" not in solved.options.given() and len(problem.trips) >= PAIRS_WORTH_SAVING_ON:
        control = replace(control, baseline=float(comparison.worst.peak_costs.sum()))
    if guess.tolls is not None:
        start = replace(start, multipliers=replace(start.multipliers, tolls=guess.tolls.toarray()))
    added = project.remove_from(comparison.added[comparison.lead])
    try:
        without = reroute(problem, added, control, start).require_finished()
    except OverloadError:
        return _Loss(np.inf, is_exact=True)
    loss = max(0.0, Score.of(problem, without).cost - comparison.worst.cost)
    return _Loss(loss, max(without.cost - without.lower_bound, own_margin), is_exact=True)


def _order_by_value(minutes: Floats, spend: Floats) -> list[int]:
    """Return the rows, the most minutes for the money first, and last those with no figure."""
    value = (pd.Series(minutes) / spend).mask(minutes == 0, 0.0)
    return list(value.sort_values(ascending=False, kind="stable").index)


def _add_values(table: pd.DataFrame, losses: list[_Loss], solved: Solved) -> pd.DataFrame:
    minutes, margin, is_exact = np.array(losses, float).reshape(-1, 3).T
    hours, spend = np.where(np.isinf(minutes), np.nan, minutes / 60), table["spend"]
    yearly = hours * solved.options.value_of_time * solved.options.peak_hours_per_year
    order = _order_by_value(minutes, spend.to_numpy())
    return table.assign(
        rank=np.where(np.isnan(minutes), np.nan, np.argsort(order) + 1),
        hours_saved=hours,
        hours_margin=margin / 60,
        is_estimate=~np.isnan(minutes) & (is_exact == 0),
        is_essential=np.isinf(minutes),
        benefit_per_year=yearly,
        benefit_per_cost=yearly / spend.where(spend > 0),
    ).iloc[order]


def _add_gains(table: pd.DataFrame, gains: dict[int, float | None], solved: Solved) -> None:
    table.loc[list(gains), "hours_over_alternative"] = np.array(list(gains.values()), float) / 60
    is_estimate = not Replanner(solved).replaces_exactly(len(gains))
    table["alternative_is_estimate"] = table["hours_over_alternative"].notna() & is_estimate
