"""What the templates of the opening, the comparison and the closing sections get."""

from __future__ import annotations

from collections import Counter
from typing import Any

from rcep_geo import schema
from rcep_geo.core import advice
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import CASES, PLANS, ScoreSummary, unscored_plan
from rcep_geo.core.text import figure, money
from rcep_geo.network.attributes.fields import OSM_CREDIT
from rcep_geo.output import figures
from rcep_geo.output.plots import charts
from rcep_geo.output.report import checks, projects, sentences


def overview(contents: ResultTables) -> dict[str, Any]:
    """Gather the headline, the cautions, the main figures, the best projects and the findings."""
    verdicts = checks.verdicts(contents)
    findings = [
        advice.describe_sensitivity(contents.summary),
        sentences.on_good_fit(contents),
        *(verdict.text for verdict in verdicts if not verdict.is_bad),
        "" if contents.edited else sentences.on_congestion(contents),
    ]
    gain = advice.describe_gain(contents.summary)
    opening, answer = (
        (gain, figures.describe_plan(contents)),
        advice.describe_answer(contents.summary, contents.options),
    )
    return {
        "headline": " ".join(filter(None, opening)) + sentences.on_poor_fit(contents),
        "answer": [line for line in answer if line != gain],
        "cautions": sentences.cautions(contents) + [own.text for own in verdicts if own.is_bad],
        "remedy": contents.edited
        and sentences.command("evaluate", contents.notes.inputs[0], "-evaluated"),
        "warnings": len(contents.notes.warnings),
        "tiles": _tiles(contents),
        "best": projects.best(contents),
        "findings": [line for line in findings if line],
        "plans": [] if contents.edited else list(figures.known_plans(contents)),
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
        "findings": sentences.findings(contents),
        "cases": cases,
        "colours": charts.PALETTE,
        "has_penalty": any(bar["penalty"] for bars in cases.values() for bar in bars),
        "penalty_min": contents.options["unserved_penalty"],
        "period": sentences.period(contents),
        "ratios": {key: contents.summary[key] for key in ("r_wc", "r_ac")},
        "proof": sentences.proof(contents),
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
        "has_curve": contents.options["congestion"] == "bpr",
        "is_sweep": "runs" in contents.summary,
    }


def data_credits(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the credits that the readers recorded."""
    lines = contents.notes.credits
    return {"lines": lines, "osm": OSM_CREDIT} if lines else None


def _tiles(contents: ResultTables) -> list[tuple[str, str, str]]:
    """Return the main figures, each as its label, its value and a remark."""
    plans, lead = contents.summary["plans"], figures.lead(contents)
    own, before = plans[lead]["worst_case"], plans.get("do_nothing", unscored_plan())["worst_case"]
    tiles = [("Spent", money(plans[lead]["spent"]), contents.currency)]
    if (length := figures.lane_km(contents, lead)) is not None:
        tiles.append(("Added", figure(length), "lane-km"))
    if (found := contents.summary.get("appraisal")) and found["bcr"] is not None:
        gain = contents.summary["equilibrium"]["nominal"]["saved"] or 0.0
        return [
            ("Drivers gain", figure(gain / 60), "vehicle-hours in a usual peak hour"),
            ("Benefit ÷ cost", f"{found['bcr']:.2f}", f"over {contents.options['years']} years"),
            *tiles,
        ]
    if own["cost"] is None:
        return tiles
    hours, trips = "vehicle-hours", "trips"
    if before["cost"] and own["cost"] < before["cost"]:
        hours += (
            f", {sentences.share_of(1 - own['cost'] / before['cost'])} less than with nothing built"
        )
        trips += f", against {figure(before['unserved'])} with nothing built"
    tiles.append(("Worst-case time", figure(own["cost"] / 60), hours))
    if own["unserved"] or before["unserved"]:
        tiles.append(("Worst-case unserved", figure(own["unserved"]), trips))
    return tiles


def _bar(contents: ResultTables, plan: str, score: ScoreSummary, longest: float) -> dict[str, Any]:
    bar = {"label": PLANS[plan], "unserved": score["unserved"]}
    if score["cost"] is None:
        return bar | {"hours": None, "travel": 0, "penalty": 0}
    hours, penalty = score["cost"] / 60, sentences.penalty_hours(contents, score)
    per_hour = 100 * 60 / longest if longest else 0
    widths = {"travel": (hours - penalty) * per_hour, "penalty": penalty * per_hour}
    return bar | {"hours": hours} | {part: round(width, 2) for part, width in widths.items()}
