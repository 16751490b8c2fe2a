"""What `--verbose` adds to a plan: every project, the plans compared, and each check."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from rcep_geo.cli import project_table, screen
from rcep_geo.core.advice import ASSUMPTIONS
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import CASES, PLANS, AppraisalSummary, CaseName, SensitivitySummary
from rcep_geo.core.text import counted, figure, money, percent
from rcep_geo.core.verdicts import penalty_share
from rcep_geo.output import figures

_NEGLIGIBLE = 1e-3
"""An r_wc below this is not worth explaining."""


def show_details(out: Console, contents: ResultTables) -> None:
    """Print all that the first screen leaves out, but for the assumptions."""
    summary = contents.summary
    screen.show_inputs(out, contents)
    project_table.show_all(out, contents)
    if (minutes := summary["projects"]["next_million"]) is not None:
        about = "about " if summary["projects"]["next_million_is_estimate"] else ""
        out.print(
            f"One more million would save {about}{_hours(minutes)} vehicle-hours in the worst case."
        )
    _show_plans(out, contents)
    _show_verdict(out, contents)
    if "equilibrium" in summary:
        _show_equilibrium(out, summary["equilibrium"])
    if "appraisal" in summary:
        _show_appraisal(out, summary["appraisal"])
    if "sensitivity" in summary:
        _show_sensitivity(out, summary["sensitivity"])


def _hours(minutes: float | None) -> str:
    return figure(minutes and minutes / 60)


def _show_plans(out: Console, contents: ResultTables) -> None:
    budget, plans = contents.summary["budget"], figures.known_plans(contents)
    rows = [["Spent", *(money(plan["spent"]) for plan in plans.values())]]
    built = [figures.lane_km(contents, name) for name in plans]
    if built[0] is not None:
        rows.append(["Lane-km added", *map(figure, built)])
    for case, label in CASES.items():
        scores = [plan[case] for plan in plans.values()]
        if any(score["cost"] is not None for score in scores):
            rows.append([f"{label}: vehicle-hours", *(_hours(s["cost"]) for s in scores)])
            rows.append([f"{label}: unserved trips", *(figure(s["unserved"]) for s in scores)])
    within = "" if budget is None else f" for a budget of {money(budget)} {contents.currency}"
    header = ["", *(PLANS[name] for name in plans)]
    screen.show_table(out, f"Plans{within}".strip(), header, rows)
    out.print()
    if "deterministic" in plans:
        out.print("The deterministic plan was chosen for nominal data: usual times and trips.")


def _show_verdict(out: Console, contents: ResultTables) -> None:
    summary, lead = contents.summary, figures.lead(contents)

    def more(share: float) -> str:
        return f"{percent(abs(share), 2)} {'less' if round(share, 4) < 0 else 'more'} time"

    if (r_wc := summary["r_wc"]) is not None and (r_ac := summary["r_ac"]) is not None:
        out.print(f"In the worst case the deterministic plan takes {more(r_wc)} (r_wc).")
        if share := _share_of_penalty(contents):
            out.print(f"{share} of that is the penalty for its unserved trips.")
        out.print(f"On nominal data the {lead} plan takes {more(r_ac)} (r_ac).")
    gap = percent(summary["gap"], 3)
    if lead == "robust":
        out.print(f"The robust plan is proven within {gap} of the best possible.")
    else:
        out.print(f"The evaluated plan's worst case is proven to {gap}.")
    if margin := summary.get("comparison_gap"):
        out.print(f"The other times in the table are proven to {percent(margin, 3)}.")


def _share_of_penalty(contents: ResultTables) -> str | None:
    """Say how much of r_wc rests on the penalty, which is an assumption, if most of it does."""
    plans = contents.summary["plans"]
    own, rival = (plans[name]["worst_case"] for name in (figures.lead(contents), "deterministic"))
    share = penalty_share(own, rival, contents.options["unserved_penalty"])
    if (contents.summary["r_wc"] or 0) < _NEGLIGIBLE or share < 0.5:
        return None
    return "All" if share >= 1 else percent(share, 0)


def _show_equilibrium(out: Console, cases: Mapping[CaseName, Any]) -> None:
    header = ("Vehicle-hours", "As it is", "As planned", "Saved", "The model promised")
    rows = (
        [label, *(_hours(cases[case][key]) for key in ("before", "after", "saved", "promised"))]
        for case, label in CASES.items()
    )
    screen.show_table(out, "When drivers choose their own routes", header, rows)


def _show_appraisal(out: Console, found: AppraisalSummary) -> None:
    both = found, found["fixed_trips"]
    rows = [
        ["Gain in a usual peak hour, vehicle-hours", *(_hours(own["surplus"]) for own in both)],
        ["Trips added", figure(found["induced_trips"]), "0"],
        ["Vehicle-km added", *(figure(own["added_vehicle_km"]) for own in both)],
        ["Net present value", *(money(own["npv"]) for own in both)],
        ["Benefit ÷ cost", *(figure(own["bcr"]) for own in both)],
    ]
    if last := found["last_part"]:
        rows.append([f"The same for its last {money(last['spent'])}", figure(last["bcr"]), ""])
    screen.show_table(out, "Appraisal", ("", "With induced trips", "Without"), rows)


def _show_sensitivity(out: Console, found: SensitivitySummary) -> None:
    rows = (
        [ASSUMPTIONS[name].label, own["runs"], percent(own["moved"], 0)]
        for name, own in found["assumptions"].items()
    )
    screen.show_table(
        out, "Under other assumptions", ("Changed", "Plans", "Money that moves"), rows
    )


def show_stress(out: Console, stress: Mapping[str, Any]) -> None:
    """Print the stress test."""

    def estimate(own: Mapping[str, Any] | None, per: float = 60) -> tuple[str, str]:
        if own is None:
            return "", ""
        value, low, high = (
            "?" if own[key] is None else figure(own[key] / per) for key in ("value", "low", "high")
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
    rows.insert(4, ["Worst draw", *(_hours(plan["worst"]) for plan in plans)])
    if len(plans) > 1:
        shares = (percent(plan["beaten"], 0) if "beaten" in plan else "" for plan in plans)
        rows.append(["Draws on which it loses", *shares])
    header = ["", *(PLANS[name] for name in stress["plans"])]
    screen.show_table(out, f"Stress test on {counted(stress['samples'], 'draw')}", header, rows)
    if any(plan["p95"]["high"] is None for plan in plans):
        out.print("\n?: it takes 72 draws to bound the 95th percentile from above.")
