"""A plan's figures in the units that people use, for statements, tables and maps."""

from typing import Any, Literal

import pandas as pd

from rcep_geo.core import guessed_lanes, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import PlanSummary, lead_plan
from rcep_geo.core.text import decimals

AXES = {"budget": "Budget", "gamma": "Γ", "omega": "Ω", "demand_scale": "Trips ×"}


def lead(contents: ResultTables) -> str:
    """Name the plan that a result is about, which is the one in `added_vph`."""
    return lead_plan(contents.summary)


def opening(contents: ResultTables) -> Literal["programme", "bottlenecks", "plan"]:
    """Say what a result opens with: its programme, a sketch's bottlenecks, or else its plan."""
    summary = contents.summary
    if "plans" not in summary or contents.edited:
        return "plan"
    if "programme" in summary and "programme" in contents.extras:
        return "programme"
    is_sketch = "trips" in summary and summary["trips"]["source"] == "streets"
    return "bottlenecks" if is_sketch else "plan"


def name_lead(contents: ResultTables) -> str:
    """Name the plan in `added_vph` within a sentence, in full unless the result opens with it."""
    return "the plan" if opening(contents) == "plan" else f"the {lead(contents)} plan"


def is_list_given(contents: ResultTables) -> bool:
    """Tell if the programme is a planner's list, which was valued and not chosen."""
    cases = contents.summary["programme"]["cases"]
    return lead(contents) == "evaluated" and all(case["regret"] is None for case in cases)


def is_plan_given(contents: ResultTables) -> bool:
    """Tell if `evaluate` was asked about a plan by arc, and not just about a stored programme."""
    if lead(contents) != "evaluated":
        return False
    is_changed = "original" in contents.summary["plans"]
    return is_changed or opening(contents) != "programme" or not is_list_given(contents)


def split_programme(contents: ResultTables) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the programme's projects that are built, and those left out, each by its number."""
    table = contents.extras["programme"].sort_values("rank", kind="stable")
    table = table.assign(name=table["name"].fillna("Unnamed"))
    is_built = table["is_built"].fillna(False).astype(bool)
    return table[is_built], table[~is_built]


def money_kept(contents: ResultTables) -> float | None:
    """Return what the programme leaves of the budget, if there is one."""
    budget, spent = contents.summary["budget"], contents.summary["programme"]["spent"]
    return None if budget is None else max(0.0, budget - spent)


def guessed_share(contents: ResultTables) -> float:
    """Return the share of the programme's cost, or else of the plan's, on guessed lanes."""
    arcs = contents.arcs
    if opening(contents) != "programme":
        return guessed_lanes.guessed_share(arcs, arcs["spend"])
    built, ids, guessed = split_programme(contents)[0], arcs["arc_id"].astype(str), 0.0
    for project in built[~built["kind"].isin(["new road"])].to_dict("records"):
        roads = arcs[ids.isin(str(project["arc_ids"]).split(";"))]
        guessed += project["cost"] * guessed_lanes.guessed_share(roads, roads["length_m"].fillna(1))
    return float(guessed / (built["cost"].sum() or 1.0))


def split_name(name: str, kind: str) -> tuple[str, str]:
    """Split a corridor's name into street and stretch. Any other name has the stretch ''."""
    street, _, stretch = name.partition(", ") if kind == "corridor" else (name, "", "")
    return street, stretch


def write_ratio(bcr: float | None) -> str:
    """Write a benefit ÷ cost, never rounded up to the 1 at which it would pay."""
    if bcr is None:
        return "–"
    return decimals(min(bcr, 0.99) if bcr < 1 else bcr, 1 if abs(bcr) >= 10 else 2)


def write_range(*ratios: float | None) -> str:
    """Write the least and the most of some benefits ÷ cost, or '' unless they are known to vary."""
    known = [bcr for bcr in ratios if bcr is not None and pd.notna(bcr)]
    low, high = write_ratio(min(known, default=None)), write_ratio(max(known, default=None))
    return "" if low == high or len(known) < len(ratios) else f"{low} to {high}"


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
