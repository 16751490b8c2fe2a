"""A plan's figures in the units that people use, for the terminal, the report and the maps."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rcep_geo.core import verdicts
from rcep_geo.core.summary import PlanSummary, lead_plan
from rcep_geo.core.text import counted, figure, money

if TYPE_CHECKING:
    import pandas as pd

    from rcep_geo.core.data import ResultTables

AXES = {"budget": "Budget", "gamma": "Γ", "omega": "Ω", "demand_scale": "Trips ×"}


def lead(contents: ResultTables) -> str:
    """Name the plan that a result is about, which is the one in `added_vph`."""
    return lead_plan(contents.summary)


def known_plans(contents: ResultTables) -> dict[str, PlanSummary]:
    """Return the summary's plans, without those that were not worked out."""
    plans = contents.summary["plans"]
    return {name: plan for name, plan in plans.items() if plan["spent"] is not None}


def swept(runs: pd.DataFrame) -> list[str]:
    """Name the axes along which a sweep's runs differ; for a single run, the budget."""
    return [axis for axis in AXES if runs[axis].nunique() > 1] or ["budget"]


def added_vph(contents: ResultTables, plan: str) -> pd.Series | None:
    """Return what a plan adds to each arc, if the arcs record that."""
    if plan == "do_nothing":
        return contents.arcs["added_vph"] * 0
    column = {"deterministic": "added_deterministic_vph", lead(contents): "added_vph"}.get(plan)
    if column not in contents.arcs or contents.arcs[column].isna().all():
        return None
    return contents.arcs[column].fillna(0.0)


def lane_km(contents: ResultTables, plan: str) -> float | None:
    """Return the lane-km that a plan adds; None if a widened arc's length or lanes are unknown."""
    added, per_vph = added_vph(contents, plan), _lane_km_per_vph(contents.arcs)
    if added is None or per_vph.isna().all() or per_vph[added > 0].isna().any():
        return None
    return float((added * per_vph).sum())


def street_names(arcs: pd.DataFrame) -> pd.Series:
    """Name each arc by its street, or else by its ends."""
    ends = arcs["from_node"].astype(str) + " to " + arcs["to_node"].astype(str)
    names = arcs["name"].astype("string")
    return names.mask(names.str.strip().eq("").fillna(False)).fillna("Unnamed, " + ends)


def rank_streets(arcs: pd.DataFrame) -> pd.DataFrame:
    """Sum the expansions by street, the costliest first. `vph` and `lanes` are the most added."""
    chosen = arcs[arcs["added_vph"] > 0]
    return (
        chosen.assign(lane_km=chosen["added_vph"] * _lane_km_per_vph(chosen))
        .groupby(street_names(chosen))
        .agg(
            arcs=("spend", "size"),
            vph=("added_vph", "max"),
            lanes=("added_lanes", "max"),
            lane_km=("lane_km", lambda km: km.sum(skipna=False)),
            spend=("spend", "sum"),
        )
        .sort_values("spend", ascending=False, kind="stable")
    )


def sum_streets(streets: pd.DataFrame) -> dict[str, float]:
    """Sum rows of `rank_streets` into one: totals, but the maximum of `vph` and `lanes`."""
    sums = {name: streets[name].sum(skipna=False) for name in ("arcs", "lane_km", "spend")}
    return sums | {name: streets[name].max() for name in ("vph", "lanes")}


def _lane_km_per_vph(arcs: pd.DataFrame) -> pd.Series:
    return arcs["length_m"] / arcs["lane_capacity_vph"].where(arcs["lane_capacity_vph"] > 0) / 1000


def describe_plan(contents: ResultTables) -> str:
    """Say what the plan builds, and for how much."""
    name, budget = lead(contents), contents.summary["budget"]
    streets = rank_streets(contents.arcs)
    if streets.empty:
        return f"The {name} plan builds nothing."
    length, spent = lane_km(contents, name), money(streets["spend"].sum())
    added = "adds capacity" if length is None else f"adds {figure(length)} lane-km"
    share = ""
    if excess := verdicts.over_budget(float(contents.arcs["spend"].sum()), budget):
        share = f", which is {money(excess)} over the budget of {money(budget)}"
    elif budget is not None:
        is_all = spent == money(budget)
        share = ", the whole budget" if is_all else f", against a budget of {money(budget)}"
    where = f"on {counted(len(streets), 'street')}"
    if "projects" in contents.extras:
        where = f"in {counted(contents.summary['projects']['count'], 'project')}"
    unit = f" ({contents.currency})" if contents.currency else ""
    return f"The {name} plan {added} {where} for {spent}{unit}{share}."
