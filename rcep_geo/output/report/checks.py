"""The two checks on a plan: drivers who choose their own routes, and random days."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import (
    CASES,
    PLANS,
    CaseName,
    EquilibriumSummary,
    StressedPlan,
    name_plan,
)
from rcep_geo.core.text import counted, figure, percent
from rcep_geo.core.verdicts import is_harmful, judge_draws, judge_equilibrium, saved_share
from rcep_geo.output import figures
from rcep_geo.output.plots.stress import stress_chart
from rcep_geo.output.report import sentences

_WHEN: dict[CaseName, str] = {"worst_case": "in the worst case", "nominal": "on a nominal day"}
_COLUMNS: dict[CaseName, str] = {
    "worst_case": "equilibrium_worst_hours",
    "nominal": "equilibrium_nominal_hours",
}
_FULLEST = 10
_CHOOSING = "With drivers choosing their own routes"


class Verdict(NamedTuple):
    """What a check found, and whether that speaks against the plan."""

    text: str
    is_bad: bool


def verdicts(contents: ResultTables) -> list[Verdict]:
    """Sum up, for the opening, any harm at equilibrium and the stress test."""
    found = []
    if "equilibrium" in contents.summary and contents.arcs["added_vph"].any():
        cases = contents.summary["equilibrium"]
        for case, when in _WHEN.items():
            if judge_equilibrium(cases[case]) == "worse":
                text = _case(cases[case], when).text
                found.append(Verdict(f"{_CHOOSING}, {text[0].lower()}{text[1:]}", True))
        if harmful := [str(project["name"]) for project in _harmful(contents)]:
            text = f"{_CHOOSING}, traffic is better off without: {'; '.join(harmful)}."
            found.append(Verdict(text, True))
    if "stress" in contents.summary:
        opening = f"On {counted(contents.summary['stress']['samples'], 'random day')}"
        rivals = _rivals(contents)
        for verb, is_bad in (("does not beat", True), ("beats", False)):
            if names := [name_plan(name) for name, own in rivals.items() if own.is_bad == is_bad]:
                joined = (" or " if is_bad else " and ").join(names)
                found.append(Verdict(f"{opening} the plan {verb} {joined} on average.", is_bad))
    return found


def equilibrium(contents: ResultTables) -> dict[str, Any] | None:
    """Gather both cases before and after, and what each ranked project does there."""
    if "equilibrium" not in contents.summary:
        return None
    cases, harmful = contents.summary["equilibrium"], _harmful(contents)
    projects = contents.extras.get("projects", pd.DataFrame(columns=["rank"]))
    return {
        "verdicts": _at_equilibrium(contents) if contents.arcs["added_vph"].any() else [],
        "cases": {label: cases[case] for case, label in CASES.items()},
        "gap": max(case["gap"] or 0 for case in cases.values()),
        "tested": int(projects["rank"].notna().sum()),
        "untested": int(projects["rank"].isna().sum()),
        "harmful": harmful,
        "has_curve": contents.options["congestion"] == "bpr",
    }


def stress(contents: ResultTables) -> dict[str, Any] | None:
    """Gather each plan's figures over the draws, their plot, and the roads most often full."""
    if "stress" not in contents.summary:
        return None
    test, draws = contents.summary["stress"], contents.extras.get("draws")
    return {
        **test,
        "plans": {PLANS[name]: plan for name, plan in test["plans"].items()},
        "missing": [
            name_plan(name) for name in figures.known_plans(contents) if name not in test["plans"]
        ],
        "verdicts": list(_rivals(contents).values()),
        "plot": None if draws is None or draws.empty else stress_chart(draws),
        "fullest": _fullest(contents),
        "has_curve": contents.options["congestion"] == "bpr",
    }


def _at_equilibrium(contents: ResultTables) -> list[Verdict]:
    return [_case(contents.summary["equilibrium"][case], when) for case, when in _WHEN.items()]


def _case(case: EquilibriumSummary, when: str) -> Verdict:
    verdict, promised, opening = judge_equilibrium(case), case["promised"], when.capitalize()
    if verdict == "unknown":
        text = "no saving can be given, as some trips need a road that is not built."
        return Verdict(f"{opening} {text}", False)
    hours, share = abs(case["saved"] or 0.0), abs(saved_share(case))
    amount = f"{sentences.hours(hours)} ({sentences.share_of(share)})"
    if verdict == "worse":
        return Verdict(f"{opening} the plan makes traffic worse, by {amount}.", True)
    amounts = {
        "nothing": "nothing that can be measured",
        "little": f"only {amount}",
        "helps": amount,
    }
    beside = f", where the model promised {figure(promised / 60)}" if promised else ""
    return Verdict(f"{opening} the plan saves {amounts[verdict]}{beside}.", verdict != "helps")


def _harmful(contents: ResultTables) -> list[dict[str, Any]]:
    """Return the projects without which traffic is better off, by more than the noise."""
    projects, cases = contents.extras.get("projects"), contents.summary["equilibrium"]
    if projects is None or _COLUMNS["nominal"] not in projects:
        return []
    harms = pd.DataFrame(
        {case: is_harmful(projects[column], cases[case]) for case, column in _COLUMNS.items()}
    )
    return list(projects[harms.any(axis="columns")].to_dict("records"))


def _rivals(contents: ResultTables) -> dict[str, Verdict]:
    _, *others = plans = contents.summary["stress"]["plans"]
    return {name: _against(contents, name, plans[name]) for name in others}


def _against(contents: ResultTables, name: str, own: StressedPlan) -> Verdict:
    extra, verdict = own["extra"], judge_draws(own, contents.options["gap"])
    plan, rival = f"The {figures.lead(contents)} plan", name_plan(name)
    if verdict == "loses":
        text = f"on average it takes {sentences.hours(-extra['value'])} more"
    elif sentences.is_same(contents, name):
        text = "they are the same"
    elif verdict == "ties":
        text = "their means cannot be told apart"
    else:
        text = (
            f"{plan} beats {rival} by {sentences.hours(extra['value'])} on average, and is "
            f"quicker on {percent(own['beaten'], 0)} of the days."
        )
        return Verdict(text, False)
    return Verdict(f"{plan} does not beat {rival}: {text}.", True)


def _fullest(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the streets that fill with the plan built, each by its arc that does so most often."""
    if (table := contents.extras.get("fullness")) is None:
        return None
    names = figures.street_names(contents.arcs).set_axis(contents.arcs["arc_id"].astype(str))
    full = table.assign(street=table["arc_id"].astype(str).map(names))[table["full_after"] > 0]
    by_street = full.groupby("street")
    full = full.assign(
        arcs=by_street["full_after"].transform("size"),
        often=by_street["full_after"].transform("sum"),
    )
    streets = full.sort_values(["full_after", "often"], ascending=False, kind="stable")
    streets = streets.drop_duplicates("street")
    return {
        "rows": streets.head(_FULLEST).to_dict("records"),
        "streets": len(streets),
        "has_before": table["full_before"].notna().any(),
    }
