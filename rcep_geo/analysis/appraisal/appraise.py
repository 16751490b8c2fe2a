"""Does the plan pay, and does each project? Judged by what drivers gain on a usual day."""

from __future__ import annotations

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
    first = last = findings.drivers["nominal"].induce_trips(options.elasticity, control)
    if options.growth and (year := options.years - 1):
        case = first.today.case.grown((1 + options.growth) ** year, year)
        last = assign_before_and_after(first.traffic, first.added, case, control, first)
        last.induce_trips(options.elasticity, control)
    ledger, now, later = Ledger(options, options), first.value, last.value
    fixed = ledger.value_minutes(now.hourly, later.hourly)
    benefits = ledger.value_minutes(now.surplus, later.surplus)
    # The present value of a minute. A project's gain is taken to grow as the plan's does.
    fixed_worth, worth = (
        total / minutes if min(total, minutes) > 0 else ledger.value_minutes(1, 1)
        for total, minutes in ((fixed, now.hourly), (benefits, now.surplus))
    )
    table, values = findings.layers["projects"].copy(), _value_ranked(solved, first, control)
    costs = ledger.value_cost(table["spend"])
    table[_COLUMNS["nominal"]] = values["minutes"] / 60
    table[_COLUMNS["worst_case"]] = np.nan
    if worst := findings.drivers.get("worst_case"):
        in_worst = _value_ranked(solved, worst, control, with_estimates=False)
        table[_COLUMNS["worst_case"]] = in_worst["minutes"] / 60
    if control.stopped():
        solved.study.notes.warn("The appraisal of projects was cut short.", "analysis")
    table["npv"] = values["surplus"] * worth - costs
    table["bcr"] = values["surplus"] * worth / costs.where(costs > 0)
    table["bcr_fixed_trips"] = values["hourly"] * fixed_worth / costs.where(costs > 0)
    cost, induced = float(costs.sum()), first.induced or first.planned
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
        surplus = value_project(first, part, control, is_exact=is_exact).surplus
        ratio = float(surplus * worth / ledger.value_cost(part.spend))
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
    return float(np.mean([(peak.problem.trips + peak.stranded).sum() for peak in traffic.peaks]))


def _count_added_km(solved: Solved, before: Equilibrium, after: Equilibrium) -> float | None:
    """Return the further vehicle-km on the roads in a peak hour, if their lengths are known."""
    arcs = solved.study.network.arcs
    metres: Floats = arcs["length_m"].mask(arcs["is_connector"], 0.0).to_numpy(float)
    peaks = zip(before.peaks, after.peaks, strict=True)
    more = np.mean([new.flow - old.flow for old, new in peaks], axis=0)
    km = float(solved.formulation.arc_map.to_rows(more) @ metres / 1000)
    return None if np.isnan(km) else km


def _note_terms_and_harm(solved: Solved, table: pd.DataFrame) -> None:
    options, notes = solved.options, solved.study.notes
    notes.assume(
        f"The appraisal covers {options.years} years (--years), discounted at "
        f"{100 * options.discount_rate:g}% (--discount-rate), with upkeep of "
        f"{100 * options.upkeep:g}% of the cost a year (--upkeep). Trips grow by "
        f"{100 * options.growth:g}% a year (--growth), and by {-options.elasticity:g}% for each 1% "
        "of their time that is saved (--elasticity).",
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
