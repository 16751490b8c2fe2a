"""Statements of the programme: what to build, what it costs and saves, and what is left out."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rcep_geo.core import figures, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import Sentences
from rcep_geo.core.text import counted, figure, hours, listing, money

LEFT_OUT_SHOWN = 3
"""How many of the projects that are left out are named at first sight."""
_REASONS = {
    "does not pay": "it does not pay",
    "no money": "the budget does not cover it",
    "replaced by another": "another project does its job",
    "too many projects": "no more projects are allowed",
    "forbidden": "it is forbidden",
    "too risky": "it would lose too much with other traffic",
    "a close call": "it pays, but the search ended before taking it up",
    "not on the list": "it is not on the list",
}


def what_to_build(contents: ResultTables) -> Sentences:
    """Say how many projects to build, for how much, and what they save; or to build nothing."""
    found, is_given = contents.summary["programme"], figures.is_list_given(contents)
    if not found["projects"]:
        if is_given:
            yield "empty_list", "info", "This list builds nothing."
        elif _is_cut_short(contents):
            text = "No project had been shown to pay when the search was cut short."
            yield "nothing_found_yet", "caution", text
        else:
            yield "build_nothing", "info", f"Build nothing: {_explain_nothing(contents)}."
        return
    unit = f" ({contents.currency})" if contents.currency else ""
    text = f"{counted(found['projects'], 'project')} for {money(found['spent'])}{unit}."
    if (saved := found["hours_saved"]) is not None and pd.notna(saved):
        verb = "save" if saved >= 0 else "lose"
        text += f" Drivers {verb} {hours(60 * abs(saved))} in a usual peak hour."
    if is_given:
        yield "given_list", "info", f"This list builds {text}"
    else:
        yield "build_programme", "info", f"Build {text}"


def _is_cut_short(contents: ResultTables) -> bool:
    return any(note.code == "programme_cut_short" for note in contents.notes.entries)


def _explain_nothing(contents: ResultTables) -> str:
    reasons, least = figures.split_programme(contents)[1]["reason"], contents.options["min_bcr"]
    if reasons.empty:
        return "no project was found that would help"
    if reasons.isin(["too risky"]).any():
        return "no project that pays on a usual day is safe with other traffic"
    within = " within the budget" if reasons.isin(["no money"]).any() else ""
    if least == 1:
        return f"no project{within} pays for itself"
    return f"no project{within} " + (f"has a benefit ÷ cost of {least:g}" if least else "helps")


def payoff(contents: ResultTables) -> Sentences:
    """Give the programme's benefit ÷ cost with its range, and name what is built at a loss."""
    found = contents.summary["programme"]
    if found["bcr"] is None or pd.isna(found["bcr"]):
        return
    span = figures.write_range(*(case["bcr"] for case in found["cases"]))
    pays = found["npv"] >= 0
    text = (
        f"It {'pays' if pays else 'does not pay'} over {counted(contents.options['years'], 'year')}"
        f": benefit ÷ cost is {figures.write_ratio(found['bcr'])}"
        f"{span and f' ({span} with less or more traffic)'}, and net present value "
        f"{money(found['npv'])}."
    )
    yield ("programme_pays", "info", text) if pays else ("programme_loses", "caution", text)
    built = figures.split_programme(contents)[0]
    if len(built) > 1 and len(ranks := built["rank"][built["bcr"] < 1]):
        which = "Number {} does" if len(ranks) == 1 else "Numbers {} do"
        yield "unpaid_projects", "caution", f"{which.format(listing(map(figure, ranks)))} not pay."


def money_kept(contents: ResultTables) -> Sentences:
    """Say how much of the budget is not spent, or by how much it is exceeded."""
    budget, spent = contents.summary["budget"], contents.summary["programme"]["spent"]
    if not budget:
        return
    if excess := verdicts.over_budget(spent, budget):
        yield "over_budget", "caution", f"It is {money(excess)} over the budget of {money(budget)}."
    elif not spent:
        yield "money_kept", "info", f"The whole budget of {money(budget)} is kept."
    elif kept := figures.money_kept(contents):
        yield "money_kept", "info", f"Of the budget of {money(budget)}, {money(kept)} is kept."
    else:
        yield "budget_spent", "info", "It takes the whole budget."


def best_left_out(contents: ResultTables) -> Sentences:
    """Where nothing is built, name the project that came nearest, and say why it is left out."""
    built, left_out = figures.split_programme(contents)
    if built.empty and not left_out.empty:
        best = left_out.to_dict("records")[0]
        text = f"The best project left out is {best['name']}. It would cost {money(best['cost'])}"
        if pd.notna(best["bcr"]):
            text += f", with a benefit ÷ cost of {figures.write_ratio(best['bcr'])}"
        why = _explain_reason(contents, best)
        yield "best_left_out", "info", f"{text}{why and f': {why}'}."


def each_project(contents: ResultTables) -> Sentences:
    """Describe each project that is built, and then the first few that are not."""
    built, left_out = figures.split_programme(contents)
    for project in built.to_dict("records"):
        yield "built_project", "info", _describe(project)
    for project in left_out.head(LEFT_OUT_SHOWN).to_dict("records"):
        why = _explain_reason(contents, project)
        yield "left_out_project", "info", f"Left out{why and f', as {why}'}: {_describe(project)}"


def _explain_reason(contents: ResultTables, project: Mapping[Any, Any]) -> str:
    reason, least = project["reason"], contents.options["min_bcr"]
    if pd.isna(reason):
        return ""
    if reason == "does not pay" and project["bcr"] >= 1:
        return f"it falls short of the {least:g} that was asked for"
    return _REASONS.get(reason, str(reason))


def _describe(project: Mapping[Any, Any]) -> str:
    facts = []
    if pd.notna(lanes := project["added_lanes"]):
        facts.append(f"adds {figure(lanes)} {'lane' if lanes == 1 else 'lanes'}")
    if pd.notna(project["length_m"]):
        facts.append(f"{figure(project['length_m'])} m long")
    facts.append(f"costs {money(project['cost'])}")
    if pd.notna(saved := project["hours_saved"]):
        facts.append(f"{'saves' if saved >= 0 else 'loses'} {hours(60 * abs(saved))}")
    if pd.notna(project["bcr"]):
        span = figures.write_range(project["bcr_low"], project["bcr_high"])
        facts.append(f"benefit ÷ cost {figures.write_ratio(project['bcr'])}{span and f' ({span})'}")
    doubts = f" Doubts: {project['doubts']}." if pd.notna(project["doubts"]) else ""
    return f"{figure(project['rank'])}. {project['name']}: {', '.join(facts)}.{doubts}"


def cut_short(contents: ResultTables) -> Sentences:
    """Warn that the programme is only the best that was found before a stop."""
    if _is_cut_short(contents):
        text = "The programme was cut short: it is the best found so far, and may lack figures."
        yield "programme_cut_short", "warning", text
