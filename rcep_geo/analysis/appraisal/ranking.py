"""Rank a plan's projects by what the worst case loses if each alone is dropped.

All get a quick estimate, and with `--rank` the leaders get an exact solve.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.analysis.appraisal.alternatives import Replanner
from rcep_geo.analysis.appraisal.projects import list_projects, tabulate_projects
from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.valuing import (
    BestRouting,
    Value,
    run_until_stopped,
    value_project,
    value_projects,
)
from rcep_geo.core import guessed_lanes
from rcep_geo.core.arrays import Floats
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import ProjectsSummary
from rcep_geo.solve.problem import Control
from rcep_geo.solve.whole.works import Project

_MOST_ROUTE_ARCS = 10_000_000
"""With more arcs than this in all routes, planning again for a million more must be asked for."""
_RANKED_IF_STRICT = 10
"""Under `--strict` a project may be essential, which only an exact solve can tell."""


class _Values(NamedTuple):
    """What the projects and the money are worth, in vehicle-minutes in the worst case."""

    losses: list[Value]
    next_million: float | None
    gains: dict[int, float | None]
    """By the row of a candidate: its gain over other uses of its money."""


def rank_projects(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """List the leading plan's projects, the best value first."""
    options, notes, projects = solved.options, solved.study.notes, list_projects(solved)
    table = tabulate_projects(solved.study.network.arcs, projects)
    is_wanted = bool(options.rank) or not options.no_compare
    values = _Values([Value()] * len(projects), None, {})
    if is_wanted:
        watch.stage("Ranking the projects")
        count = _RANKED_IF_STRICT * options.strict if options.rank is None else options.rank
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
    if solved.findings.programme is None:  # Its own projects' doubts say as much.
        for warning in guessed_lanes.warn_of_guesses(table):
            notes.warn(warning, "analysis")
    in_order = [projects[row] for row in table.index]
    return Findings({"projects": summary}, {"projects": table.reset_index(drop=True)}, in_order)


def _value(solved: Solved, projects: list[Project], count: int, control: Control) -> _Values:
    """Estimate every project, solve for the best, and correct the other estimates by those."""
    notes, is_rough = solved.study.notes, "gap" not in solved.options.given()
    baseline = BestRouting(solved.formulation.worst, solved.comparison, rough=is_rough)
    guesses = [Value()] * len(projects)
    if count < len(projects):
        guesses = value_projects(baseline, projects, control, notes, is_exact=False)
    estimates = np.array([guess.minutes for guess in guesses])
    leaders = _order_by_value(estimates, np.array([project.spend for project in projects]))[:count]
    tasks: list[Callable[[Control], Any]] = [
        partial(value_project, baseline, projects[row], is_exact=True) for row in leaders
    ]
    candidates: dict[int, int] = {}
    is_small = solved.comparison.solution.outcome.routes.size <= _MOST_ROUTE_ARCS
    if solved.comparison.lead == "robust" and (count or (is_small and solved.options.rank is None)):
        candidates = {row: work for row in leaders if (work := projects[row].work) is not None}
        replanner = Replanner(solved)
        tasks += [replanner.add_million, *replanner.list_replacements(list(candidates.values()))]
    results = run_until_stopped(tasks, control, notes)
    exact = {row: loss for row, loss in zip(leaders, results, strict=False) if loss}
    ratios = [
        loss.minutes / estimates[row]
        for row, loss in exact.items()
        if loss.margin < loss.minutes < np.inf and 0 < estimates[row] < np.inf
    ]
    correction = float(np.median(ratios)) if ratios else 1.0
    losses = [
        exact.get(row, Value(correction * guess.minutes, correction * guess.hourly))
        for row, guess in enumerate(guesses)
    ]
    next_million, *gains = results[len(leaders) :] or [None]
    return _Values(losses, next_million, dict(zip(candidates, gains, strict=True)))


def _order_by_value(minutes: Floats, spend: Floats) -> list[int]:
    """Return the rows, the most minutes for the money first, and last those with no figure."""
    value = (pd.Series(minutes) / spend).mask(minutes == 0, 0.0)
    return list(value.sort_values(ascending=False, kind="stable").index)


def _add_values(table: pd.DataFrame, losses: list[Value], solved: Solved) -> pd.DataFrame:
    minutes, hourly, _, margin, is_exact = np.array(losses, float).reshape(-1, 5).T
    hours, spend = np.where(np.isinf(minutes), np.nan, [minutes, hourly]) / 60, table["spend"]
    yearly = hours[1] * solved.options.value_of_time * solved.options.peak_hours_per_year
    order = _order_by_value(minutes, spend.to_numpy())
    return table.assign(
        rank=np.where(np.isnan(minutes), np.nan, np.argsort(order) + 1),
        hours_saved=hours[0],
        hours_margin=margin / 60,
        is_estimate=~np.isnan(minutes) & (is_exact == 0),
        is_essential=np.isinf(minutes),
        benefit_per_year=yearly,
        benefit_per_cost=yearly / spend.where(spend > 0),
    ).iloc[order]


def _add_gains(table: pd.DataFrame, gains: dict[int, float | None], solved: Solved) -> None:
    table.loc[list(gains), "hours_over_alternative"] = np.array(list(gains.values()), float) / 60
    is_estimate = Replanner(solved).is_estimated
    table["alternative_is_estimate"] = table["hours_over_alternative"].notna() & is_estimate
