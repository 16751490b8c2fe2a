"""The sections of a sweep's page: what the runs show, and the roads on which they agree."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, figure, money
from rcep_geo.output.plots import drawing
from rcep_geo.output.plots.sweep import cost_chart, robustness_chart
from rcep_geo.output.report import projects, svg_map

_SHARES = drawing.Grading(
    False,
    [0.5, 0.75, 1.0],
    ["Widened in under half of the runs", "In half or more", "In ¾ or more", "In all"],
)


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
    """Gather a map of how often each road is widened."""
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
