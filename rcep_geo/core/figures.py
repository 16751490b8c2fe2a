"""A plan's figures in the units that people use, for statements, tables and maps."""

from typing import Any

import pandas as pd

from rcep_geo.core import verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import PlanSummary, lead_plan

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


def queues_peak(contents: ResultTables) -> str:
    """Name in brackets the peak that the layer `queues` is for, if there are several."""
    is_one = contents.demand["peak"].nunique() < 2
    return "" if is_one else f" ({contents.extras['queues']['peak'].iloc[0]})"


def added_vph(contents: ResultTables, plan: str) -> pd.Series | None:
    """Return what a plan adds to each arc, if the arcs record that."""
    if plan == "do_nothing":
        return contents.arcs["added_vph"] * 0
    column = {"deterministic": "added_deterministic_vph", lead(contents): "added_vph"}.get(plan)
    if column not in contents.arcs or contents.arcs[column].isna().all():
        return None
    return contents.arcs[column].fillna(0.0)


def lane_km(contents: ResultTables, plan: str) -> float | None:
    """Return the lane-km that a plan adds, unless the length or lane of one of them is unknown."""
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
    """Sum rows of the table of streets into one. `vph` and `lanes` take the largest value."""
    sums = {name: streets[name].sum(skipna=False) for name in ("arcs", "lane_km", "spend")}
    return sums | {name: streets[name].max() for name in ("vph", "lanes")}


def _lane_km_per_vph(arcs: pd.DataFrame) -> pd.Series:
    return arcs["length_m"] / arcs["lane_capacity_vph"].where(arcs["lane_capacity_vph"] > 0) / 1000


def builds_same(contents: ResultTables, name: str) -> bool:
    """Tell if another plan is known to build just what the leading one does."""
    added = added_vph(contents, name)
    return added is not None and bool((added - contents.arcs["added_vph"]).abs().max() < 1e-6)


def tolerance(contents: ResultTables) -> float:
    """Return the share by which the solver may overstate a plan's travel time."""
    return float(max(contents.options["gap"], 1e-9))


def harmful_projects(contents: ResultTables) -> list[dict[str, Any]]:
    """Return the projects without which drivers are better off, in either case."""
    projects, cases = contents.extras.get("projects"), contents.summary["equilibrium"]
    if projects is None or "equilibrium_nominal_hours" not in projects:
        return []
    usually = verdicts.is_harmful(projects["equilibrium_nominal_hours"], cases["nominal"])
    at_worst = verdicts.is_harmful(projects["equilibrium_worst_hours"], cases["worst_case"])
    return list(projects[usually | at_worst].to_dict("records"))


def chosen_arcs(contents: ResultTables) -> pd.DataFrame:
    """Return the arcs that any run of a sweep widens, with the columns of `no_regret`."""
    arcs, counts = contents.arcs, contents.extras["no_regret"]
    counts = counts.set_axis(counts["arc_id"].astype(str))
    counts = counts.drop(columns=[name for name in counts if name in arcs])
    ids = arcs["arc_id"].astype(str)
    return arcs.assign(key=ids)[ids.isin(counts.index)].join(counts, on="key")


def count_building_runs(contents: ResultTables) -> int:
    """Count the runs of a sweep that build anything."""
    return int(contents.extras["run_expansions"]["run"].nunique())
