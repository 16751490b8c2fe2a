"""Lay out a sweep's runs as its summary, its table, and the roads that are chosen most."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import CASES, Summary
from rcep_geo.core.text import listing
from rcep_geo.workflow.run_store import Run
from rcep_geo.workflow.summarise import study_summary
from rcep_geo.workflow.sweeps.grid import Grid, Point
from rcep_geo.workflow.sweeps.programmes import list_figures, tabulate_programmes
from rcep_geo.workflow.tabulate import study_contents


def sweep_contents(grid: Grid, runs: list[Run], seconds: float) -> ResultTables:
    """Tabulate the runs. The roads, zones and trips are those of the first."""
    first = grid.points[0].request
    _warn(grid, runs)
    summaries = [_place_run(run, point) for point, run in zip(grid.points, runs, strict=True)]
    reading = sum({point.study: point.request.seconds for point in grid.points}.values())
    merged = replace(first, study=replace(first.study, notes=grid.notes), seconds=reading)
    summary: Summary = {"runs": summaries}
    contents = study_contents(merged, summary | study_summary(merged, {"solve": seconds}))
    table = pd.DataFrame([_row(number, run) for number, run in enumerate(summaries, start=1)])
    table = table.join(pd.DataFrame([list_figures(run.shortlist) for run in runs]))
    table = table[list(schema.RUNS)]
    chosen = _list_expansions(grid, runs, contents.arcs)
    swept = {name: None for name, values in grid.axes.items() if len(values) > 1}
    swept.pop("demand_scale", None)  # The stored trips have the first.
    times = None if first.options.times is None else grid.points[0].formulation.times_record
    return replace(
        contents,
        options=contents.options | swept | {"times": times, "sweep": grid.axes},
        extras={
            "no_regret": _no_regret(chosen, table, contents.arcs),
            "runs": table,
            **tabulate_programmes(runs),
            "run_expansions": chosen.reset_index(drop=True),
            **contents.extras,
        },
    )


def _place_run(run: Run, point: Point) -> Summary:
    options = point.request.options
    programme: Summary = {"programme": run.shortlist["summary"]} if run.shortlist else {}
    return (
        run.summary
        | programme
        | {
            "gamma": options.gamma,
            "omega": options.omega,
            "demand_scale": options.demand_scale,
        }
    )


def _warn(grid: Grid, runs: list[Run]) -> None:
    numbers: dict[str, list[int]] = {}
    for number, run in enumerate(runs, start=1):
        for warning in run.summary["warnings"]:
            numbers.setdefault(warning, []).append(number)
    for warning, warned in numbers.items():
        grid.notes.warn(f"{'Runs' if len(warned) > 1 else 'Run'} {listing(warned)}: {warning}")


def _row(number: int, summary: Summary) -> dict[str, Any]:
    plans = summary["plans"]
    hours = {}
    for plan, by_case in plans.items():
        for case in CASES:
            cost = by_case[case]["cost"]
            hours[f"{plan}_{case.removesuffix('_case')}_hours"] = cost and cost / 60
    figures = {
        "budget": summary["budget"],
        "gamma": summary["gamma"],
        "omega": summary["omega"],
        "demand_scale": summary["demand_scale"],
        "gap": summary["gap"],
        "spent": plans["robust"]["spent"],
        **hours,
        "unserved_worst": plans["robust"]["worst_case"]["unserved"],
        "r_wc": summary["r_wc"],
        "r_ac": summary["r_ac"],
    }
    numbers = {key: np.nan if value is None else float(value) for key, value in figures.items()}
    return {"run": number, **numbers, "status": summary["status"]}


def _list_expansions(grid: Grid, runs: list[Run], arcs: pd.DataFrame) -> pd.DataFrame:
    """List each run's expansions, indexed by row of `arcs`. Only connectors differ by growth."""
    rows = pd.Index(grid.points[0].request.study.network.arcs["arc_id"])
    parts = []
    for number, (point, run) in enumerate(zip(grid.points, runs, strict=True), start=1):
        if run.added is not None:
            widened = rows.get_indexer(point.request.study.network.arcs["arc_id"][run.added > 0])
            added = run.added[run.added > 0]
            parts.append(arcs[["arc_id"]].iloc[widened].assign(run=number, added_vph=added))
    return pd.concat(parts)[["run", "arc_id", "added_vph"]]


def _no_regret(chosen: pd.DataFrame, runs: pd.DataFrame, arcs: gpd.GeoDataFrame) -> Any:
    """Count each arc's runs, among those that build anything."""
    budget = chosen["run"].map(runs.set_index("run")["budget"])
    by_arc, building = chosen.assign(budget=budget).groupby(level=0), chosen["run"].nunique()
    count = by_arc.size()
    least = by_arc["added_vph"].min().where(count == building, 0.0)
    table = arcs.loc[count.index, ["arc_id", "name", "length_m", "geometry"]].assign(
        runs_chosen=count.astype(float),
        share_chosen=count / building,
        least_added_vph=least,
        mean_added_vph=by_arc["added_vph"].sum() / building,
        most_added_vph=by_arc["added_vph"].max(),
        first_budget=by_arc["budget"].min(),
    )
    order = ["share_chosen", "mean_added_vph"]
    return table.sort_values(order, ascending=False, kind="stable", ignore_index=True)
