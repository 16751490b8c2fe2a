"""Does the plan pay, and does each project? Judged by what drivers gain on a usual day."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.analysis.appraisal.present_value import Ledger
from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.equilibrium import assign_before_and_after
from rcep_geo.analysis.valuing import DriversChoice, Value, value_project, value_projects
from rcep_geo.core import verdicts
from rcep_geo.core.arrays import Floats
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import AppraisalSummary, CaseName
from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic.case import Equilibrium
from rcep_geo.solve.whole.works import Project

_LAST_SHARE = 0.2
"""The share of the money, spent on the weakest projects, that is appraised by itself."""
_COLUMNS: dict[CaseName, str] = {
    "nominal": "equilibrium_nominal_hours",
    "worst_case": "equilibrium_worst_hours",
}


def appraise(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Value the plan and its ranked projects over the years, with and without induced trips."""
    findings, options = solved.findings, solved.options
    if "nominal" not in findings.drivers or not findings.projects:
        return Findings()
    control.raise_if_stopped()
    watch.stage("Appraising the plan and its projects")
    ledger, first = Ledger(options), findings.drivers["nominal"]
    cases, years = ledger.spread_over_years(first.today.case), [first]
    for case in cases[1:]:
        years.append(assign_before_and_after(first.traffic, first.added, case, control, years[-1]))
    for year in years:
        year.induce_trips(options.elasticity, control)
    weights, now = [case.weight for case in cases], first.value

    def add_up(by_year: list[Any], field: str) -> Any:
        return sum(
            weight * getattr(values, field) for weight, values in zip(weights, by_year, strict=True)
        )

    table = findings.layers["projects"].copy()
    by_year = [_value_ranked(solved, year, control) for year in years]
    table[_COLUMNS["nominal"]] = by_year[0]["minutes"] / 60
    table[_COLUMNS["worst_case"]] = np.nan
    if options.equilibrium:
        worst = findings.drivers["worst_case"]
        in_worst = _value_ranked(
            solved, worst, control, with_estimates=not table["is_estimate"].eq(False).any()
        )
        table[_COLUMNS["worst_case"]] = in_worst["minutes"] / 60
    if control.stopped():
        solved.study.notes.warn("The appraisal of projects was cut short.", "analysis")
    table["npv"], table["bcr"] = ledger.weigh(add_up(by_year, "surplus"), table["spend"])
    _, table["bcr_fixed_trips"] = ledger.weigh(add_up(by_year, "hourly"), table["spend"])
    spend, induced = float(table["spend"].sum()), first.induced or first.planned
    benefits, fixed = (
        float(add_up([year.value for year in years], field) + ledger.value_remainder(spend))
        for field in ("surplus", "hourly")
    )
    cost = float(ledger.value_cost(spend))
    summary: AppraisalSummary = {
        "npv": benefits - cost,
        "bcr": benefits / cost if cost else None,
        "benefits": benefits,
        "costs": cost,
        "surplus": now.surplus,
        "induced_trips": _count_trips(induced) - _count_trips(first.today),
        "added_vehicle_km": _count_added_km(solved, first.today, induced),
        "fixed_trips": {
            "npv": fixed - cost,
            "bcr": fixed / cost if cost else None,
            "surplus": now.hourly,
            "added_vehicle_km": _count_added_km(solved, first.today, first.planned),
        },
        "last_part": None,
    }
    if part := _gather_last_part(solved, table):
        is_exact = bool(findings.summary["projects"]["ranked"])
        values = [value_project(year, part, control, is_exact=is_exact) for year in years]
        ratio = float(ledger.weigh(add_up(values, "surplus"), part.spend)[1])
        summary["last_part"] = {"spent": part.spend, "bcr": ratio}
    _note_terms_and_harm(solved, table)
    return Findings({"appraisal": summary}, {"projects": table})


def _value_ranked(
    solved: Solved, baseline: DriversChoice, control: Control, *, with_estimates: bool = True
) -> pd.DataFrame:
    """Return a row of `Value` for each ranked project: exact for those that were ranked so."""
    table, projects = solved.findings.layers["projects"], solved.findings.projects
    values = [Value()] * len(projects)
    for is_exact in (True, False)[: 1 + with_estimates]:
        rows = table.index[table["rank"].notna() & (table["is_estimate"] != is_exact)]
        chosen = [projects[row] for row in rows]
        found = value_projects(baseline, chosen, control, solved.study.notes, is_exact=is_exact)
        for row, value in zip(rows, found, strict=True):
            values[row] = value
    return pd.DataFrame(values)


def _gather_last_part(solved: Solved, table: pd.DataFrame) -> Project | None:
    """Return the weakest projects that make up a share of the money, as one; None if that is all.

    Of the last of them only a part is taken, unless it must be built whole.
    """
    total = table["spend"].sum()
    wanted, spend = _LAST_SHARE * total, 0.0
    added = np.zeros(solved.formulation.worst.arcs)
    for row in table["bcr"].dropna().sort_values(kind="stable").index:
        project = solved.findings.projects[row]
        is_divisible = project.work is None and not solved.options.whole_lanes
        is_last = spend + project.spend >= wanted
        share = (wanted - spend) / project.spend if is_last and is_divisible else 1.0
        added[project.arcs] += share * project.added
        spend += share * project.spend
        if is_last:
            break
    arcs = np.flatnonzero(added)
    if not spend or np.isclose(spend, total):
        return None
    return Project("The last part", "corridor", arcs, added[arcs], spend)


def _count_trips(traffic: Equilibrium) -> float:
    return float(np.mean([peak.trips.sum() for peak in traffic.peaks]))


def _count_added_km(solved: Solved, before: Equilibrium, after: Equilibrium) -> float | None:
    """Return the further vehicle-km on the roads in a peak hour, if their lengths are known."""
    arcs = solved.study.network.arcs
    metres: Floats = arcs["length_m"].mask(arcs["is_connector"], 0.0).to_numpy(float)
    peaks = zip(before.peaks, after.peaks, strict=True)
    more = np.mean([new.loading.flow - old.loading.flow for old, new in peaks], axis=0)
    km = float(solved.formulation.arc_map.to_rows(more) @ metres / 1000)
    return None if np.isnan(km) else km


def _note_terms_and_harm(solved: Solved, table: pd.DataFrame) -> None:
    options, notes = solved.options, solved.study.notes
    notes.assume(
        f"The appraisal covers {options.years} years (--years), discounted at "
        f"{100 * options.discount_rate:g}% (--discount-rate), with upkeep of "
        f"{100 * options.upkeep:g}% of the cost a year (--upkeep). Trips grow by "
        f"{100 * options.growth:g}% a year (--growth), and by {-options.elasticity:g}% for each 1% "
        f"of their time that is saved (--elasticity). A road lasts {options.life:g} years "
        "(--life).",
        "analysis",
    )
    cases = solved.findings.summary["equilibrium"]
    harms = [verdicts.is_harmful(table[column], cases[case]) for case, column in _COLUMNS.items()]
    if len(harmful := table["name"][np.any(harms, axis=0)]):
        notes.warn(
            "When drivers choose their own routes, traffic is better off without: "
            f"{'; '.join(harmful)}.",
            "analysis",
        )
