"""What the templates of the opening, the comparison and the closing sections get."""

from __future__ import annotations

from collections import Counter
from typing import Any

import pandas as pd

from rcep_geo import schema
from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import CASES, PLANS, ScoreSummary
from rcep_geo.core.text import figure, money
from rcep_geo.network.attributes.fields import OSM_CREDIT
from rcep_geo.output.plots import charts
from rcep_geo.output.report import programme
from rcep_geo.output.report.source import command


def overview(contents: ResultTables) -> dict[str, Any]:
    """Gather what opens the page beside the statements: the main figures, and the plans named."""
    if is_sweep := "runs" in contents.summary:
        is_compared = contents.extras["runs"]["r_wc"].notna().any()
        plans = ["robust", "deterministic"] if is_compared else ["robust"]
    else:
        plans = [] if contents.edited else list(figures.known_plans(contents))
    return {
        "remedy": contents.edited and command("evaluate", contents.notes.inputs[0], "-evaluated"),
        "warnings": len(contents.notes.warnings),
        "tiles": [] if is_sweep else _tiles(contents),
        "plans": plans,
        "built": programme.built(contents),
        "is_plan_given": not is_sweep and figures.is_plan_given(contents),
    }


def comparison(contents: ResultTables) -> dict[str, Any] | None:
    """Gather each plan's bars, which share one scale from zero."""
    if contents.edited:
        return None
    plans = figures.known_plans(contents)
    longest = max(plan[case]["cost"] or 0 for plan in plans.values() for case in CASES)
    cases = {
        label: [_bar(contents, name, plan[case], longest) for name, plan in plans.items()]
        for case, label in CASES.items()
        if any(plan[case]["cost"] is not None for plan in plans.values())
    }
    return {
        "plans": [
            {
                "name": name,
                "label": PLANS[name],
                "spent": plan["spent"],
                "lane_km": figures.lane_km(contents, name),
            }
            for name, plan in plans.items()
        ],
        "cases": cases,
        "colours": charts.PALETTE,
        "has_penalty": any(bar["penalty"] for bars in cases.values() for bar in bars),
    }


def equilibrium(contents: ResultTables) -> dict[str, Any] | None:
    """Gather drivers' travel time before and after in both cases, and the projects that do harm."""
    if not (cases := contents.summary.get("equilibrium")):
        return None
    ranks = contents.extras.get("projects", pd.DataFrame(columns=["rank"]))["rank"]
    return {
        "cases": {label: cases[case] for case, label in CASES.items()},
        "has_queues": "wait_before_nominal_min" in contents.extras.get("equilibrium", ()),
        "has_margin": all("margin" in case for case in cases.values()),
        "tested": int(ranks.notna().sum()),
        "untested": int(ranks.isna().sum()),
        "harmful": figures.harmful_projects(contents),
    }


def warnings(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the warnings, and count the problems found in the data."""
    kinds = Counter(problem.kind for problem in contents.notes.problems)
    problems = {schema.PROBLEM_KINDS.get(kind, kind): count for kind, count in kinds.items()}
    lines = contents.notes.warnings
    return {"lines": lines, "problems": problems} if lines or problems else None


def assumptions(contents: ResultTables) -> dict[str, Any]:
    """Gather the study's size and what was assumed."""
    return {
        "network": contents.summary["network"],
        "trips": contents.summary["trips"],
        "lines": contents.notes.assumptions,
        "is_sweep": "runs" in contents.summary,
    }


def data_credits(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the credits that the readers recorded."""
    lines = contents.notes.credits
    return {"lines": lines, "osm": OSM_CREDIT} if lines else None


def _tiles(contents: ResultTables) -> list[tuple[str, str, str]]:
    """Return the main figures, each as its label, its value and a remark."""
    if (opening := figures.opening(contents)) != "plan":
        return programme.list_tiles(contents) if opening == "programme" else []
    plans, lead = contents.summary["plans"], figures.lead(contents)
    tiles = [("Spent", money(plans[lead]["spent"]), contents.currency)]
    if (length := figures.lane_km(contents, lead)) is not None:
        tiles.append(("Added", figure(length), "lane-km"))
    if (found := contents.summary.get("appraisal")) and found["bcr"] is not None:
        usual = contents.summary["equilibrium"]["nominal"]
        gain = (usual["saved"] or 0.0) / usual.get("peaks", 1)
        return [
            ("Drivers gain", figure(gain / 60), "vehicle-hours in a usual peak hour"),
            ("Benefit ÷ cost", f"{found['bcr']:.2f}", f"over {contents.options['years']} years"),
            *tiles,
        ]
    if (worst := plans[lead]["worst_case"])["cost"] is not None:
        tiles.append(("Worst-case time", figure(worst["cost"] / 60), "vehicle-hours"))
    if worst["unserved"]:
        tiles.append(("Worst-case unserved", figure(worst["unserved"]), "trips"))
    return tiles


def _bar(contents: ResultTables, plan: str, score: ScoreSummary, longest: float) -> dict[str, Any]:
    bar = {"label": PLANS[plan], "unserved": score["unserved"]}
    if score["cost"] is None:
        return bar | {"hours": None, "travel": 0, "penalty": 0}
    hours = score["cost"] / 60
    penalty = (score["unserved"] or 0.0) * contents.options["unserved_penalty"] / 60
    per_hour = 100 * 60 / longest if longest else 0
    widths = {"travel": (hours - penalty) * per_hour, "penalty": penalty * per_hour}
    return bar | {"hours": hours} | {part: round(width, 2) for part, width in widths.items()}
