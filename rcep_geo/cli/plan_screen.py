"""A plan in the terminal: its projects, the plans compared, and the checks that were asked for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from rich.console import Console

from rcep_geo.cli import screen
from rcep_geo.core.data import ResultTables
from rcep_geo.core.guessed_lanes import MUCH_GUESSED, rests_on_guess
from rcep_geo.core.summary import CASES, PLANS, Case
from rcep_geo.core.text import counted, figure, money, percent
from rcep_geo.core.verdicts import penalty_share
from rcep_geo.core.wording import describe_promise
from rcep_geo.output import figures

_SHOWN = 10
_NEGLIGIBLE = 1e-3
"""An r_wc below this is not worth explaining."""


def show_plan(contents: ResultTables) -> None:
    """Print all of it, and what was assumed."""
    out, summary = screen.console(), contents.summary
    screen.show_inputs(out, contents)
    _show_projects(out, contents)
    _show_plans(out, contents)
    _show_verdict(out, contents)
    if "observed" in summary:
        out.print(describe_promise(summary["observed"]))
    if "equilibrium" in summary:
        _show_equilibrium(out, summary["equilibrium"])
    if "stress" in summary:
        _show_stress(out, summary["stress"])
    screen.show_ending(out, contents, screen.OPEN_IT)


def _hours(minutes: float | None) -> str:
    return figure(minutes and minutes / 60)


def _show_projects(out: Console, contents: ResultTables) -> None:
    projects, facts = contents.extras["projects"], contents.summary["projects"]
    rows = [_project_row(row) for row in projects.head(_SHOWN).to_dict("records")]
    if len(rest := projects.iloc[_SHOWN:]):
        km = figure(rest["length_m"].sum(skipna=False) / 1000)
        rows.append(["", counted(len(rest), "other"), km, "", money(rest["spend"].sum())])
    header = ["", "Project", "km", "Lanes", "Cost", "Hours saved", "Benefit/cost"]
    if facts["ranked"]:
        ranked, count = facts["ranked"], facts["count"]
        which = "Projects" if ranked == count else f"The {ranked} costliest of {count} projects"
        screen.show_table(out, f"{which}, the best value first", header, rows, text=1)
        out.print(
            "\nHours saved: vehicle-hours lost in the worst-case peak if that project alone is "
            "dropped and its money not spent elsewhere. They overlap, so do not add them. "
            "Benefit/cost: a year of them in money, over the cost; 0.5 pays back in two years."
        )
        if ranked < count:
            out.print(f"Cheaper projects are often better value: --rank {count} ranks them all.")
    elif rows:
        screen.show_table(out, "Projects, the costliest first", header[1:5], (r[1:5] for r in rows))
    if rests_on_guess(projects["guessed_share"].head(_SHOWN)).any():
        gap = "" if facts["ranked"] else "\n"
        out.print(f"{gap}*: {percent(MUCH_GUESSED, 0)} or more of its cost is on guessed lanes.")
    if facts["next_million"] is not None:
        about = "about " if facts["next_million_is_estimate"] else ""
        out.print(
            f"One more million would save {about}{_hours(facts['next_million'])} vehicle-hours in "
            "the worst case."
        )


def _project_row(project: Mapping[str, Any]) -> list[str]:
    saved, ratio = figure(project["hours_saved"]), figure(project["benefit_per_cost"])
    if project["is_essential"]:
        saved = "essential"
    elif project["hours_saved"] < project["hours_margin"]:
        saved, ratio = f"< {figure(project['hours_saved'] + project['hours_margin'])}", "–"
    rank = "" if pd.isna(project["rank"]) else f"{project['rank']:.0f}"
    size = (
        f"{value:.2f}".replace("nan", "–")
        for value in (project["length_m"] / 1000, project["added_lanes"])
    )
    name = f"* {project['name']}" if rests_on_guess(project["guessed_share"]) else project["name"]
    return [rank, name, *size, money(project["spend"]), saved, ratio]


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


def _show_equilibrium(out: Console, cases: Mapping[Case, Any]) -> None:
    header = ("Vehicle-hours", "As it is", "As planned", "Saved", "The model promised")
    rows = (
        [label, *(_hours(cases[case][key]) for key in ("before", "after", "saved", "promised"))]
        for case, label in CASES.items()
    )
    screen.show_table(out, "When drivers choose their own routes", header, rows)


def _show_stress(out: Console, stress: Mapping[str, Any]) -> None:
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
