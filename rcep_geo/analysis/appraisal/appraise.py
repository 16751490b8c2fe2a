"""Does the plan pay, and does each project? Judged by what drivers gain on a usual day."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from rcep_geo.analysis.appraisal.present_value import Ledger
from rcep_geo.analysis.appraisal.ranking import run_until_stopped
from rcep_geo.analysis.appraisal.year import Gain, Loss, Year
from rcep_geo.analysis.base import Findings, Project, Solved
from rcep_geo.analysis.drivers_case import Peaks
from rcep_geo.core import verdicts
from rcep_geo.core.arrays import Floats
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import AppraisalSummary, Case
from rcep_geo.solve.problem import Control

_LAST_SHARE = 0.2
"""The share of the money, spent on the weakest projects, that is appraised by itself."""
_COLUMNS: dict[Case, str] = {
    "nominal": "equilibrium_nominal_hours",
    "worst_case": "equilibrium_worst_hours",
}


def appraise(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Value the plan and its ranked projects over the years, with and without induced trips."""
    findings, options = solved.findings, solved.options
    case, added = findings.drivers.get("nominal"), solved.comparison.added[solved.comparison.lead]
    if case is None or not (case.before and case.after and findings.projects):
        return Findings()
    control.raise_if_stopped()
    watch.stage("Appraising the plan and its projects")
    first = last = Year(case, added, options.elasticity, control)
    if options.growth and options.years > 1:
        last = first.grow((1 + options.growth) ** (options.years - 1), control)
    ledger = Ledger(options, options)
    benefits = Gain(*map(ledger.value_minutes, first.gain, last.gain))
    # A project's gain is taken to grow as the plan's does.
    worth = Gain(
        *(
            benefit / now if min(benefit, now) > 0 else ledger.value_minutes(1, 1)
            for benefit, now in zip(benefits, first.gain, strict=True)
        )
    )
    table = _appraise_projects(solved, first, worth, ledger, control)
    cost = float(ledger.value_cost(table["spend"].sum()))
    planned = [own.traffic for own in first.responses]
    summary: AppraisalSummary = {
        "npv": benefits.elastic - cost,
        "bcr": benefits.elastic / cost if cost else None,
        "benefits": benefits.elastic,
        "costs": cost,
        "surplus": first.gain.elastic,
        "induced_trips": _count_trips(planned) - _count_trips(first.before),
        "added_vehicle_km": _count_added_km(solved, first.before, planned),
        "fixed_trips": {
            "npv": benefits.fixed - cost,
            "bcr": benefits.fixed / cost if cost else None,
            "surplus": first.gain.fixed,
            "added_vehicle_km": _count_added_km(solved, first.before, first.after),
        },
        "last_part": None,
    }
    if part := _gather_last_part(solved, table):
        is_exact = bool(findings.summary["projects"]["ranked"])
        loss = (first.solve_without if is_exact else first.estimate_without)(part, control)
        if not np.isnan(loss.gain.elastic):
            ratio = loss.gain.elastic * worth.elastic / ledger.value_cost(part.spend)
            summary["last_part"] = {"spent": part.spend, "bcr": float(ratio)}
    _tell(solved, table)
    return Findings({"appraisal": summary}, {"projects": table})


def _appraise_projects(
    solved: Solved, year: Year, worth: Gain, ledger: Ledger, control: Control
) -> pd.DataFrame:
    """Add the drivers' figures to the ranked projects, exactly for those that were solved for."""
    table, projects = solved.findings.layers["projects"].copy(), solved.findings.projects
    ranked, notes = table.index[table["rank"].notna()], solved.study.notes
    ways = {False: year.solve_without, True: year.estimate_without}
    tasks = [partial(ways[table["is_estimate"][row]], projects[row]) for row in ranked]
    losses = [loss or Loss() for loss in run_until_stopped(tasks, control, notes)]
    if control.stopped():
        notes.warn("The appraisal of projects was cut short.", "analysis")
    rows = [(loss.by_objective, *loss.gain) for loss in losses]
    minutes = pd.DataFrame(rows, ranked, ["by_objective", *Gain._fields], dtype=float)
    cost = ledger.value_cost(table["spend"])
    table[_COLUMNS["nominal"]] = minutes["by_objective"] / 60
    table[_COLUMNS["worst_case"]] = np.nan
    if solved.options.equilibrium:
        exact = ranked[~table["is_estimate"][ranked]]
        worst = [partial(_lose_in_worst_case, solved, projects[row]) for row in exact]
        table.loc[exact, _COLUMNS["worst_case"]] = np.array(
            run_until_stopped(worst, control, notes), float
        )
    return table.assign(
        npv=minutes["elastic"] * worth.elastic - cost,
        bcr=minutes["elastic"] * worth.elastic / cost.where(cost > 0),
        bcr_fixed_trips=minutes["fixed"] * worth.fixed / cost.where(cost > 0),
    )


def _lose_in_worst_case(solved: Solved, project: Project, control: Control) -> float:
    case, comparison = solved.findings.drivers["worst_case"], solved.comparison
    added = project.remove_from(comparison.added[comparison.lead])
    return (case.cost(case.assign_peaks(added, case.after, control)) - case.cost(case.after)) / 60


def _gather_last_part(solved: Solved, table: pd.DataFrame) -> Project | None:
    """Return the weakest projects that make up a share of the money, as one; None if that is all.

    Of the last of them only a part is taken, unless it must be built whole.
    """
    whole = table["spend"].sum()
    wanted, spend = _LAST_SHARE * whole, 0.0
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
    if not spend or np.isclose(spend, whole):
        return None
    return Project("The last part", "corridor", arcs, added[arcs], spend)


def _count_trips(peaks: Peaks) -> float:
    return float(np.mean([own.selfish.trips.sum() for own in peaks]))


def _count_added_km(solved: Solved, before: Peaks, after: Peaks) -> float | None:
    """Return the further vehicle-km on the roads in a peak hour, if their lengths are known."""
    arcs = solved.study.network.arcs
    metres: Floats = arcs["length_m"].mask(arcs["is_connector"], 0.0).to_numpy(float)
    more = np.mean([new.flow - old.flow for old, new in zip(before, after, strict=True)], axis=0)
    km = float(solved.formulation.arc_map.to_rows(more) @ metres / 1000)
    return None if np.isnan(km) else km


def _tell(solved: Solved, table: pd.DataFrame) -> None:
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
