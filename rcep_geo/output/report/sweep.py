"""The sections of a sweep's page: each budget's programme, and then the robust plans."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rcep_geo.core import budgets, figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, figure, money
from rcep_geo.files.cells import split_ids
from rcep_geo.output.plots import drawing
from rcep_geo.output.plots.sweep import budget_chart, cost_chart, robustness_chart
from rcep_geo.output.report import projects, svg_map

_SHARES = drawing.Grading(
    False,
    [0.5, 0.75, 1.0],
    ["Widened in under half of the runs", "In half or more", "In ¾ or more", "In all"],
)
_MOST_TICKS = 8
"""With more runs than this, a project's runs are listed, and have no column each."""


def budgets_section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the plot and the figures of each run's programme, if there are any."""
    if not (ladders := budgets.list_ladders(contents)):
        return None
    runs = contents.extras["runs"]
    return {
        "plot": budget_chart(runs, contents.currency) if len(runs) > 1 else None,
        "axes": {axis: figures.AXES[axis] for axis in figures.swept(runs) if axis != "budget"},
        "rows": runs.to_dict("records"),
        "enough": budgets.list_enough(ladders),
        "near": budgets.NEXT_TO_NOTHING,
    }


def projects_section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the projects that any run builds, with the runs that do."""
    if not _builds_projects(contents):
        return None
    runs, table = contents.extras["runs"], budgets.list_projects(contents)
    by_budget = figures.swept(runs) == ["budget"]
    heads = {
        str(run["run"]): money(run["budget"]) if by_budget else f"Run {run['run']}"
        for run in (runs.sort_values("budget") if by_budget else runs).to_dict("records")
    }
    return {
        "rows": table.to_dict("records"),
        "heads": heads if len(heads) <= _MOST_TICKS else {},
        "has_length": table["length_m"].notna().any(),
    }


def _builds_projects(contents: ResultTables) -> bool:
    return len(contents.extras.get("run_programmes", ())) > 0


def _map_projects(contents: ResultTables) -> dict[str, Any]:
    """Gather a map of how many of the programmes widen each road."""
    table = budgets.list_projects(contents)
    table = table.assign(arc_ids=table["arc_ids"].map(split_ids))
    building = contents.extras["run_programmes"]["run"].nunique()
    by_arc = table.explode("arc_ids").explode("runs").groupby("arc_ids")
    found = by_arc.agg(runs=("runs", "nunique"), first=("first_budget", "min"))
    arcs = contents.arcs.assign(key=contents.arcs["arc_id"].astype(str))
    arcs = arcs.join(found, on="key", how="inner")
    facts = [
        f"Widened in {arc.runs} of {counted(building, 'programme')}\n"
        f"First at a budget of {money(arc.first)}"
        for arc in arcs.itertuples()
    ]
    view = svg_map.View("sweep", "Sweep", arcs.assign(size=arcs["runs"] / building, facts=facts))
    return svg_map.gather_map(contents, [view], _SHARES, table) | {
        "numbered": "the projects",
        "table": "run_projects",
        "both_ways": "the direction chosen more often",
    }


def runs_section(contents: ResultTables) -> dict[str, Any]:
    """Gather the plots and every run, with the columns that any run fills."""
    runs = contents.extras["runs"]
    return {
        "cost_plot": cost_chart(runs, contents.currency),
        "robustness_plot": robustness_chart(runs, contents.currency),
        "axes": {axis: figures.AXES[axis] for axis in figures.swept(runs) if axis != "budget"},
        "filled": [name for name in runs if runs[name].notna().any()],
        "rows": runs.to_dict("records"),
    }


def map_section(contents: ResultTables) -> dict[str, Any]:
    """Gather a map of how often each road is widened, by the programmes if they build any."""
    if _builds_projects(contents):
        return _map_projects(contents)
    chosen, building = figures.chosen_arcs(contents), figures.count_building_runs(contents)
    facts = [
        f"Widened in {arc.runs_chosen:.0f} of {counted(building, 'run')}, by up to "
        f"{figure(arc.most_added_vph)} veh/h\nFirst at a budget of {money(arc.first_budget)}"
        for arc in chosen.itertuples()
    ]
    view = svg_map.View("sweep", "Sweep", chosen.assign(size=chosen["share_chosen"], facts=facts))
    return svg_map.gather_map(contents, [view], _SHARES, _streets(chosen)) | {
        "numbered": "the streets chosen most often",
        "table": "no_regret",
        "both_ways": "the direction chosen more often",
    }


def no_regret(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the streets that are chosen most often."""
    chosen = figures.chosen_arcs(contents)
    if chosen.empty:
        return None
    streets = _streets(chosen)
    first, rest = projects.split(streets.to_dict("records"))
    return {
        "first": first,
        "rest": rest,
        "is_unanimous": chosen["share_chosen"].max() == 1,
        "has_length": streets["length_m"].notna().any(),
        "others": len(chosen) - int(streets["arcs"].sum()),
    }


def _streets(chosen: pd.DataFrame) -> pd.DataFrame:
    """Sum the arcs that are chosen most often by street, with the most widening first."""
    top = chosen[chosen["runs_chosen"] == chosen["runs_chosen"].max()]
    streets = (
        top.assign(size=top["mean_added_vph"] * top["length_m"].fillna(1))
        .groupby(figures.street_names(top).rename("name"))
        .agg(
            arcs=("key", "size"),
            arc_ids=("key", list),
            length_m=("length_m", lambda metres: metres.sum(skipna=False)),
            least=("least_added_vph", "max"),
            most=("most_added_vph", "max"),
            first_budget=("first_budget", "min"),
            size=("size", "sum"),
        )
        .sort_values("size", ascending=False, kind="stable")
        .reset_index()
    )
    return streets.set_axis(streets.index + 1).assign(number=streets.index + 1)
