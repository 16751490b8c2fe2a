"""What `--verbose` adds to a plan: every project, the plans compared, and each analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from rcep_geo.cli import project_table, screen
from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.sensitivity import ASSUMPTIONS
from rcep_geo.core.summary import CASES, PLANS, AppraisalSummary, CaseName, SensitivitySummary
from rcep_geo.core.text import counted, figure, in_hours, money, percent


def show_details(out: Console, contents: ResultTables) -> None:
    """Print the inputs, every project, the plans compared and the table of each analysis."""
    summary, plan = contents.summary, figures.name_lead(contents)
    screen.show_inputs(out, contents)
    project_table.show_all(out, contents)
    screen.show_statements(out, contents, "paying_projects", "next_million")
    _show_plans(out, contents)
    screen.show_statements(out, contents, "comparison", "model")
    if "equilibrium" in summary:
        _show_equilibrium(out, summary["equilibrium"], plan)
        screen.show_statements(out, contents, "equilibrium", gap=True)
    if "appraisal" in summary and figures.opening(contents) != "bottlenecks":
        _show_appraisal(out, summary["appraisal"], plan)
    if "sensitivity" in summary:
        _show_sensitivity(out, summary["sensitivity"])


def _show_plans(out: Console, contents: ResultTables) -> None:
    budget, plans = contents.summary["budget"], figures.known_plans(contents)
    rows = [["Spent", *(money(plan["spent"]) for plan in plans.values())]]
    built = [figures.lane_km(contents, name) for name in plans]
    if built[0] is not None:
        rows.append(["Lane-km added", *map(figure, built)])
    for case, label in CASES.items():
        scores = [plan[case] for plan in plans.values()]
        if any(score["cost"] is not None for score in scores):
            rows.append([f"{label}: vehicle-hours", *(in_hours(s["cost"]) for s in scores)])
            rows.append([f"{label}: unserved trips", *(figure(s["unserved"]) for s in scores)])
    within = "" if budget is None else f" for a budget of {money(budget)} {contents.currency}"
    header = ["", *(PLANS[name] for name in plans)]
    screen.show_table(out, f"Plans{within}".strip(), header, rows)
    out.print()
    if "deterministic" in plans:
        out.print("The deterministic plan was chosen for nominal data: usual times and trips.")


def _show_equilibrium(out: Console, cases: Mapping[CaseName, Any], plan: str) -> None:
    header = ("Vehicle-hours", "As it is", "As planned", "Saved", "±", "The model promised")
    keys = ("before", "after", "saved", "margin", "promised")
    rows = (
        [label, *(in_hours(cases[case].get(key)) for key in keys)] for case, label in CASES.items()
    )
    screen.show_table(out, f"When drivers choose their own routes, with {plan}", header, rows)


def _show_appraisal(out: Console, found: AppraisalSummary, plan: str) -> None:
    both = found, found["fixed_trips"]
    rows = [
        [
            "Gain in a usual peak hour, vehicle-hours",
            *(in_hours(appraisal["surplus"]) for appraisal in both),
        ],
        ["Trips added", figure(found["induced_trips"]), "0"],
        ["Vehicle-km added", *(figure(appraisal["added_vehicle_km"]) for appraisal in both)],
        ["Net present value", *(money(appraisal["npv"]) for appraisal in both)],
        ["Benefit ÷ cost", *(figure(appraisal["bcr"]) for appraisal in both)],
    ]
    if last := found["last_part"]:
        rows.append([f"The same for its last {money(last['spent'])}", figure(last["bcr"]), ""])
    screen.show_table(out, f"Appraisal of {plan}", ("", "With induced trips", "Without"), rows)


def _show_sensitivity(out: Console, found: SensitivitySummary) -> None:
    rows = (
        [ASSUMPTIONS[name].label, changed["runs"], percent(changed["moved"], 0)]
        for name, changed in found["assumptions"].items()
    )
    screen.show_table(
        out, "Under other assumptions", ("Changed", "Plans", "Money that moves"), rows
    )


def show_stress(out: Console, stress: Mapping[str, Any]) -> None:
    """Print the stress test."""

    def estimate(interval: Mapping[str, Any] | None, per: float = 60) -> tuple[str, str]:
        if interval is None:
            return "", ""
        value, low, high = (
            "?" if interval[key] is None else figure(interval[key] / per)
            for key in ("value", "low", "high")
        )
        return value, f"{low} to {high}"

    plans, rows = stress["plans"].values(), []
    for label, key, per in (
        ("Mean vehicle-hours", "mean", 60),
        ("95th percentile", "p95", 60),
        ("Mean unserved trips", "unserved", 1),
        ("Mean extra hours", "extra", 60),
    ):
        values, intervals = zip(*(estimate(plan.get(key), per) for plan in plans), strict=True)
        if any(values):
            rows += [[label, *values], ["  95% confidence", *intervals]]
    rows.insert(4, ["Worst draw", *(in_hours(plan["worst"]) for plan in plans)])
    if len(plans) > 1:
        shares = (percent(plan["beaten"], 0) if "beaten" in plan else "" for plan in plans)
        rows.append(["Draws on which it loses", *shares])
    header = ["", *(PLANS[name] for name in stress["plans"])]
    screen.show_table(out, f"Stress test on {counted(stress['samples'], 'draw')}", header, rows)
    if any(plan["p95"]["high"] is None for plan in plans):
        out.print("\n?: it takes 72 draws to bound the 95th percentile from above.")
