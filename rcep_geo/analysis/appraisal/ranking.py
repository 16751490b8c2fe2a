"""A plan as a ranked list of projects, each worth what is lost if it alone is dropped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.analysis.appraisal.corridors import Gazetteer, find_corridors
from rcep_geo.analysis.appraisal.junctions import split_off_junctions
from rcep_geo.analysis.base import Findings, Project, Solved
from rcep_geo.analysis.comparison import Comparison, Score, reroute
from rcep_geo.core import guessed_lanes
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import merge_lines
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import ProjectsSummary
from rcep_geo.formulation import Formulation
from rcep_geo.network.pieces import restore_whole_ends
from rcep_geo.options.ranking import RankingOptions
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control, Problem, Solution
from rcep_geo.solve.solver import OverloadError, solve
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.whole.discrete import best_plan, relaxed

MORE_BUDGET = 1e6
_RANKING_WORK = 30_000_000
"""The arcs of all routes, times the projects ranked, that a run takes on without being asked."""


class _Saving(NamedTuple):
    """Vehicle-minutes in the worst case: infinite if the trips do not fit without it."""

    minutes: float = np.nan
    margin: float = np.nan


def rank_projects(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """List the leading plan's projects, and solve again without each of the costliest."""
    arcs, comparison = solved.study.network.arcs, solved.comparison
    projects = _projects(solved.study.network, solved.formulation, comparison)
    projects.sort(key=lambda own: -own.spend)
    problem, count = solved.formulation.worst, _count_to_rank(solved, len(projects))
    if count:
        watch.stage("Ranking the projects")
    tasks: list[Callable[[Control], _Saving]] = [
        partial(_loss, problem, comparison, project) for project in projects[:count]
    ]
    asks_for_more = bool(count) and comparison.lead == "robust"
    if asks_for_more:
        tasks.insert(0, partial(_more_budget, problem, comparison))
    savings = run_in_parallel([partial(_unless_stopped, task) for task in tasks], control)
    cut_short = any(np.isnan(saving.minutes) for saving in savings)
    more = savings.pop(0).minutes if asks_for_more else np.nan
    summary: ProjectsSummary = {
        "count": len(projects),
        "ranked": sum(not np.isnan(saving.minutes) for saving in savings),
        "next_million": None if np.isnan(more) else more,
        "next_million_is_estimate": _is_estimated(problem, comparison.solution),
    }
    _tell(solved, summary, cut_short)
    savings += [_Saving()] * (len(projects) - len(savings))
    table = _table(arcs, projects, savings, solved.options)
    for warning in guessed_lanes.warn_of_guesses(table):
        solved.study.notes.warn(warning, "analysis")
    in_order = [projects[row] for row in table.index]
    return Findings({"projects": summary}, {"projects": table.reset_index(drop=True)}, in_order)


def _count_to_rank(solved: Solved, projects: int) -> int:
    """Return the count that was asked for, or else the usual one if the study is small enough."""
    options = solved.options
    if "rank" in options.model_fields_set:
        return options.rank
    wanted = 0 if options.no_compare else options.rank
    affordable = _RANKING_WORK // max(1, len(solved.comparison.solution.outcome.routes.arcs))
    if affordable < min(wanted, projects):
        solved.study.notes.warn(
            f"The study is large, so {affordable} of its projects are ranked: each takes another "
            f"solve. Give --rank {wanted} to wait for more.",
            "analysis",
        )
    return min(wanted, affordable)


def _tell(solved: Solved, summary: ProjectsSummary, cut_short: bool) -> None:
    options, notes = solved.options, solved.study.notes
    if summary["ranked"]:
        notes.assume(
            f"Benefits count {options.value_of_time:g} for a vehicle-hour (--value-of-time) and "
            f"{options.peak_hours_per_year:g} worst-case peak hours a year "
            "(--peak-hours-per-year).",
            "analysis",
        )
    if cut_short:
        text = "The ranking of projects was cut short, so some benefits are missing."
        notes.warn(text, "analysis")


def _projects(network: Network, formulation: Formulation, comparison: Comparison) -> list[Project]:
    catalogue, to_rows = formulation.catalogue, formulation.arc_map.to_rows
    added = to_rows(comparison.added[comparison.lead])
    built = comparison.solution.built
    if built is None:
        built = catalogue.within(added)
    built = built[len(built) - len(catalogue.names) :]
    projects = [
        Project(
            catalogue.names[work],
            "new road" if catalogue.is_new[work] else "candidate",
            *catalogue.works.column(work),
            float(catalogue.works.cost[work]),
        )
        for work in np.flatnonzero(built)
    ]
    rest, price = catalogue.beyond(added, built), to_rows(formulation.worst.price)
    if rest.any():
        corridors, junctions = split_off_junctions(network, find_corridors(network.arcs, rest > 0))
        names = Gazetteer(network.arcs)
        found = [(names.name(rows), "corridor", rows) for rows in corridors]
        found += [(name, "junction", rows) for name, rows in junctions]
        projects += [
            Project(name, kind, np.array(rows), rest[rows], float(rest[rows] @ price[rows]))
            for name, kind, rows in found
        ]
    return projects


def _unless_stopped(task: Callable[[Control], _Saving], control: Control) -> _Saving:
    try:
        return _Saving() if control.stopped() else task(control)
    except StoppedError:
        return _Saving()


def _require_finished(solution: Solution) -> Solution:
    if solution.status not in ("optimal", "feasible"):
        raise StoppedError
    return solution


def _loss(problem: Problem, comparison: Comparison, project: Project, control: Control) -> _Saving:
    added = project.remove_from(comparison.added[comparison.lead])
    try:
        without = _require_finished(reroute(problem, added, control, comparison.solution))
    except OverloadError:
        return _Saving(np.inf)
    cost = Score.of(problem, without).cost
    margin = max(without.cost - without.lower_bound, control.gap * comparison.worst.cost)
    return _Saving(max(0.0, cost - comparison.worst.cost), margin)


def _is_estimated(problem: Problem, solution: Solution) -> bool:
    """Tell if whole works leave a gap, which would drown what a little more budget saves."""
    return problem.works is not None and solution.status != "optimal"


def _more_budget(problem: Problem, comparison: Comparison, control: Control) -> _Saving:
    richer, now = replace(problem, budget=problem.budget + MORE_BUDGET), comparison.solution
    if problem.works and _is_estimated(problem, now):
        now = _require_finished(solve(relaxed(problem, problem.works), control, now))
        richer = relaxed(richer, problem.works)
    return _Saving(max(0.0, now.cost - _require_finished(best_plan(richer, control, now)).cost))


def _table(
    arcs: gpd.GeoDataFrame,
    projects: list[Project],
    savings: list[_Saving],
    options: RankingOptions,
) -> gpd.GeoDataFrame:
    rows = [_row(arcs.iloc[project.arcs], project) for project in projects]
    table = pd.DataFrame(rows, columns=[*schema.PROJECTS, "geometry"])
    minutes, margin = np.array(savings, float).reshape(-1, 2).T
    hours = np.where(np.isinf(minutes), np.nan, minutes / 60)
    yearly = hours * options.value_of_time * options.peak_hours_per_year
    spend = table["spend"].astype(float)
    table = table.assign(
        hours_saved=hours,
        hours_margin=margin / 60,
        is_essential=np.isinf(minutes),
        benefit_per_year=yearly,
        benefit_per_cost=yearly / spend.where(spend > 0),
        order=(pd.Series(minutes) / spend).mask(minutes == 0, 0.0),
    ).sort_values("order", ascending=False, kind="stable")
    table["rank"] = np.where(table.pop("order").notna(), np.arange(len(table)) + 1, np.nan)
    again = table.groupby("name").cumcount()
    table["name"] = [
        f"{name} ({n + 1})" if n else name for name, n in zip(table["name"], again, strict=True)
    ]
    numbers = [name for name, column in schema.PROJECTS.items() if column.kind == "number"]
    table = table.astype(dict.fromkeys(numbers, float))
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(table["geometry"], crs=arcs.crs))


def _row(arcs: gpd.GeoDataFrame, project: Project) -> dict[str, Any]:
    lanes, metres = project.added / arcs["lane_capacity_vph"], arcs["length_m"]
    lane_metres = (lanes * metres).sum(min_count=1)
    # A road that is widened both ways is as long as one of them.
    roads = restore_whole_ends(arcs)
    ends = np.sort(roads[["from_node", "to_node"]].to_numpy(str), axis=1)
    return {
        "name": project.name,
        "kind": project.kind,
        "length_m": roads["length_m"].groupby([*ends.T]).max().sum(min_count=1),
        "added_lanes": lane_metres / metres.sum() if metres.sum() > 0 else lanes.mean(),
        "lane_km": lane_metres / 1000,
        "added_vph": project.added.max(),
        "spend": project.spend,
        "guessed_share": guessed_lanes.guessed_share(arcs, project.added * arcs["cost_per_vph"]),
        "arc_ids": ";".join(arcs["arc_id"]),
        "geometry": merge_lines(arcs.geometry),
    }
