"""The sections of a sweep's page: what the runs show, and the roads on which they agree."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, figure, listing, money, percent
from rcep_geo.output import figures
from rcep_geo.output.plots import drawing
from rcep_geo.output.plots.sweep import cost_chart, robustness_chart
from rcep_geo.output.report import projects, sentences, svg_map

_AXES = {
    "budget": "budgets from",
    "gamma": "Γ from",
    "omega": "Ω from",
    "demand_scale": "trips multiplied by",
}
_MOST = 0.9
"""A budget that gives this share of the largest saving gives most of it."""
_SHARES = drawing.Grading(
    False,
    [0.5, 0.75, 1.0],
    ["Widened in under half of the runs", "In half or more", "In ¾ or more", "In all"],
)


def overview(contents: ResultTables) -> dict[str, Any]:
    """Gather what was swept, the cautions and the findings."""
    runs = contents.extras["runs"]
    spans = " and ".join(_span(runs, axis, contents.currency) for axis in figures.swept(runs))
    doubt = sentences.on_poor_fit(contents)
    findings = [
        _returns(runs, contents),
        _robustness(runs),
        _agreement(contents),
        sentences.on_good_fit(contents),
    ]
    return {
        "headline": f"A sweep of {counted(len(runs), 'run')}, with {spans}.{doubt}",
        "cautions": [*_unfinished(runs), *sentences.on_trips(contents)],
        "warnings": len(contents.notes.warnings),
        "answer": [],
        "remedy": None,
        "tiles": [],
        "best": None,
        "findings": [line for line in (*findings, sentences.on_congestion(contents)) if line],
        "plans": ["robust", "deterministic"] if runs["r_wc"].notna().any() else ["robust"],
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
        "period": sentences.period(contents),
    }


def map_section(contents: ResultTables) -> dict[str, Any]:
    """Gather a map of how often each road is widened."""
    chosen, building = _chosen(contents), _building(contents)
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
    chosen = _chosen(contents)
    if chosen.empty:
        return None
    streets = _streets(chosen)
    first, rest = projects.split(streets.to_dict("records"))
    return {
        "first": first,
        "rest": rest,
        "agreement": _agreement(contents),
        "is_unanimous": chosen["share_chosen"].max() == 1,
        "has_length": streets["length_m"].notna().any(),
        "others": len(chosen) - int(streets["arcs"].sum()),
    }


def _chosen(contents: ResultTables) -> pd.DataFrame:
    """Return the arcs that any run widens, with their counts."""
    arcs, counts = contents.arcs, contents.extras["no_regret"]
    counts = counts.set_axis(counts["arc_id"].astype(str))
    counts = counts.drop(columns=[name for name in counts if name in arcs])
    ids = arcs["arc_id"].astype(str)
    return arcs.assign(key=ids)[ids.isin(counts.index)].join(counts, on="key")


def _building(contents: ResultTables) -> int:
    """Count the runs that build anything."""
    return int(contents.extras["run_expansions"]["run"].nunique())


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


def _span(runs: pd.DataFrame, axis: str, currency: str) -> str:
    write = money if axis == "budget" else "{:g}".format
    low, high = write(runs[axis].min()), write(runs[axis].max())
    unit = f" ({currency})" if currency and axis == "budget" else ""
    if runs[axis].nunique() == 1:
        return f"a budget of {low}{unit}"
    return f"{_AXES[axis]} {low} to {high}{unit}"


def _unfinished(runs: pd.DataFrame) -> list[str]:
    lines = []
    for states, fault in (
        (["infeasible"], "no plan within the budget carries every trip in the worst case."),
        (["feasible", "time_limit", "interrupted"], "the search ended before the gap asked for."),
    ):
        if len(own := runs["run"][runs["status"].isin(states)]):
            lines.append(f"In run{'s' * (len(own) > 1)} {listing(own)}, {fault}")
    return lines


def _returns(runs: pd.DataFrame, contents: ResultTables) -> str:
    """Say what the largest budget saves, and which smaller one gets most of that."""
    if figures.swept(runs) != ["budget"]:
        return ""
    runs = runs.sort_values("budget")
    runs = runs.assign(saved=runs["do_nothing_worst_hours"] - runs["robust_worst_hours"])
    if (runs := runs.dropna(subset="saved")).empty:
        return ""
    top = runs.iloc[-1]
    if (share := top["saved"] / (top["do_nothing_worst_hours"] or 1)) <= sentences.noise(contents):
        return "No budget is shown to save any time over doing nothing in the worst case."
    line = (
        f"Against doing nothing, a budget of {money(top['budget'])} saves "
        f"{sentences.hours(top['saved'] * 60)} in the worst case, or {sentences.share_of(share)}"
    )
    has_penalty = contents.options["congestion"] != "bpr" and not contents.options["strict"]
    line += ", counting the penalty for unserved trips." if has_penalty else "."
    enough = runs[runs["saved"] >= _MOST * top["saved"]].iloc[0]
    if enough["budget"] < top["budget"]:
        part = percent(min(enough["saved"] / top["saved"], 1), 0)
        line += f" A budget of {money(enough['budget'])} already gives {part} of that."
    return line


def _robustness(runs: pd.DataFrame) -> str:
    if (compared := runs.dropna(subset=["r_wc", "r_ac"])).empty:
        return ""
    gain, price = (sentences.share_of(max(compared[key].max(), 0)) for key in ("r_wc", "r_ac"))
    return (
        f"In the worst case the deterministic plan takes up to {gain} more time than the robust "
        f"plan. On a nominal day the robust plan takes up to {price} more."
    )


def _agreement(contents: ResultTables) -> str:
    chosen, building = _chosen(contents), _building(contents)
    if chosen.empty:
        return "No run builds anything."
    if building == 1:
        return (
            "Only one run builds anything, so the sweep cannot tell which roads are safe choices."
        )
    runs, streets = f"the {building:,} runs that build anything", _streets(chosen)
    if (most := chosen["runs_chosen"].max()) < building:
        return f"No road is widened in all of {runs}; the most is {most:.0f}."
    arcs = counted(streets["arcs"].sum(), "arc")
    return f"{runs.capitalize()} all widen the same {arcs}, on {counted(len(streets), 'street')}."
