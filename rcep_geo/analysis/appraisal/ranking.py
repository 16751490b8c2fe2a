"""Rank a plan's projects by what the worst case loses if each alone is dropped.

All get a quick estimate, and the leaders an exact solve.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from rcep_geo.analysis.appraisal.alternatives import Replanner
from rcep_geo.analysis.appraisal.projects import list_projects, tabulate_projects
from rcep_geo.analysis.base import Findings, Project, Solved
from rcep_geo.analysis.comparison import PAIRS_WORTH_SAVING_ON, Score, reroute
from rcep_geo.core import guessed_lanes
from rcep_geo.core.arrays import Floats
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import ProjectsSummary
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.estimate import Estimator
from rcep_geo.solve.problem import Control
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


def rank_projects(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """List the leading plan's projects, the best value first."""
    options, notes, projects = solved.options, solved.study.notes, list_projects(solved)
    table = tabulate_projects(solved.study.network.arcs, projects)
    is_asked = "rank" in options.model_fields_set and options.rank > 0
    is_wanted = is_asked or not options.no_compare
    count = _count_exact_solves(solved, len(projects)) if is_wanted else 0
    losses = [_Loss()] * len(projects)
    if is_wanted:
        watch.stage("Ranking the projects")
        losses = _value(solved, projects, count, control)
    is_cut_short = is_wanted and control.stopped() is not None
    table = _add_values(table, losses, solved)
    summary: ProjectsSummary = {
        "count": len(projects),
        "ranked": sum(loss.is_exact for loss in losses),
        "next_million": None,
        "next_million_is_estimate": Replanner(solved).is_estimated,
    }
    if count and solved.comparison.lead == "robust":
        leaders = {row: projects[row] for row, loss in enumerate(losses) if loss.is_exact}
        summary["next_million"] = _weigh_alternatives(solved, leaders, table, control)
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
    tasks: Sequence[Callable[[Control], _Result]], control: Control
) -> list[_Result | None]:
    """Run tasks side by side. Those that work had to stop for give None."""

    def attempt(task: Callable[[Control], _Result], control: Control) -> _Result | None:
        try:
            return None if control.stopped() else task(control)
        except StoppedError:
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


def _value(solved: Solved, projects: list[Project], count: int, control: Control) -> list[_Loss]:
    """Estimate every project, solve for the best, and correct the other estimates by those."""
    estimates = np.full(len(projects), np.nan)
    if count < len(projects):
        estimates = _estimate_losses(solved, projects, control)
    leaders = _order_by_value(estimates, np.array([own.spend for own in projects]))[:count]
    tasks = [partial(_solve_without, solved, projects[row]) for row in leaders]
    solves = zip(leaders, run_until_stopped(tasks, control), strict=True)
    exact = {row: loss for row, loss in solves if loss}
    ratios = [
        loss.minutes / estimates[row]
        for row, loss in exact.items()
        if loss.margin < loss.minutes < np.inf and 0 < estimates[row] < np.inf
    ]
    correction = float(np.median(ratios)) if ratios else 1.0
    return [exact.get(row, _Loss(correction * own)) for row, own in enumerate(estimates)]


def _estimate_losses(solved: Solved, projects: list[Project], control: Control) -> Floats:
    problem, comparison = solved.formulation.worst, solved.comparison
    added = comparison.added[comparison.lead]
    estimator = Estimator(problem.with_plan(added), comparison.solution, added)

    def estimate(project: Project, control: Control) -> float:
        extra = estimator.without(project.arcs, project.added, control).extra
        costs = comparison.worst.peak_costs + extra
        return max(0.0, problem.objective(costs) - comparison.worst.cost)

    return np.array(run_until_stopped([partial(estimate, own) for own in projects], control), float)


def _solve_without(solved: Solved, project: Project, control: Control) -> _Loss:
    problem, comparison = solved.formulation.worst, solved.comparison
    own_margin = control.gap * comparison.worst.cost
    if "gap" not in solved.options.given() and len(problem.trips) >= PAIRS_WORTH_SAVING_ON:
        control = replace(control, baseline=float(comparison.worst.peak_costs.sum()))
    added = project.remove_from(comparison.added[comparison.lead])
    try:
        without = reroute(problem, added, control, comparison.solution).require_finished()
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


def _weigh_alternatives(
    solved: Solved, leaders: dict[int, Project], table: pd.DataFrame, control: Control
) -> float | None:
    """Enter each candidate's gain over other uses of its money; return a further million's."""
    replanner = Replanner(solved)
    candidates = {row: own.work for row, own in leaders.items() if own.work is not None}
    tasks = [replanner.add_million, *replanner.list_replacements(list(candidates.values()))]
    more, *gains = run_until_stopped(tasks, control)
    if candidates:
        table.loc[list(candidates), "hours_over_alternative"] = np.array(gains, float) / 60
        is_estimate = not replanner.replaces_exactly(len(candidates))
        table["alternative_is_estimate"] = table["hours_over_alternative"].notna() & is_estimate
    return more
