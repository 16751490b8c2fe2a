"""Statements of what each budget of a sweep builds, and of which budget is enough."""

import math
from typing import Any

from rcep_geo.core import budgets
from rcep_geo.core.budgets import Ladder
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import Sentences, Severity
from rcep_geo.core.text import counted, decimals, hours, listing, money, percent

_MOST_LADDERS = 6
_MOST_NAMES = 3


def which_is_enough(contents: ResultTables) -> Sentences:
    """Name the least budget beyond which more money buys next to nothing that pays."""
    ladders = budgets.list_ladders(contents)
    if not ladders:
        text = "This sweep shows where capacity is short, and not which budget is enough."
        yield "no_programme", "info", text
    elif len(ladders) == 1:
        yield _judge(ladders[0])
    else:
        enough = [ladder.enough["budget"] for ladder in ladders if ladder.enough is not None]
        top = money(max(ladder.top["budget"] for ladder in ladders))
        studies = f"{len(ladders)} sets of trips and times"
        if short := len(ladders) - len(enough):
            text = f"Even {top} is not enough under {short} of the {studies}."
            yield "budget_not_enough", "info", text
        elif not any(ladder.runs["programme_projects"].any() for ladder in ladders):
            yield "nothing_pays", "caution", f"Nothing pays under any of the {studies}."
        else:
            text = f"A budget of {money(max(enough))} is enough under all {studies}."
            yield "budget_enough", "info", text


def _judge(ladder: Ladder) -> tuple[str, Severity, str]:
    enough, top = ladder.enough, ladder.top
    largest = money(top["budget"])
    if enough is None:
        opening = "Even the largest budget" if len(ladder.runs) > 1 else "The budget"
        text = (
            f"{opening}, {largest}, is not enough: it leaves out a project of "
            f"{money(top['unfunded_cost'])} that would pay ({top['unfunded_name']})."
        )
        return "budget_not_enough", "info", text
    if not ladder.runs["programme_projects"].any():
        text = f"Build nothing: no project was found that pays, with any budget up to {largest}."
        return "nothing_pays", "caution", text
    text = f"A budget of {money(enough['budget'])} is enough: "
    gain = top["programme_npv"] - enough["programme_npv"]
    # Two runs value the same projects a little differently, which is no gain.
    is_same = math.isclose(top["programme_spent"], enough["programme_spent"])
    if enough["budget"] == top["budget"]:
        text += "no other project was found that would add much."
    elif not is_same and gain > 0.0005 * abs(enough["programme_npv"]) > 0:
        share = percent(gain / abs(enough["programme_npv"]))
        text += f"{largest} adds only {share} to the net present value."
    else:
        text += f"more money, up to {largest}, buys nothing more that pays."
    return "budget_enough", "info", text


def what_it_buys(contents: ResultTables) -> Sentences:
    """Say what the budget that is enough builds, or else the largest; or why there is no answer."""
    ladders = budgets.list_ladders(contents)
    if not ladders:
        text = f"It has no programme of projects that pay. {_explain_absence(contents)}"
        yield "why_no_programme", "info", text
    elif len(ladders) == 1:
        run = ladders[0].top if ladders[0].enough is None else ladders[0].enough
        if run["programme_projects"]:
            text = f"With {money(run['budget'])}, the programme {describe_run(contents, run)}"
            yield "budget_buys", "info", text
    else:
        for ladder in ladders[:_MOST_LADDERS]:
            text = _judge(ladder)[2]
            yield "budget_by_study", "info", f"With {ladder.label}: {text[0].lower()}{text[1:]}"
        if rest := ladders[_MOST_LADDERS:]:
            yield "more_studies", "info", f"The table of runs has the other {len(rest)}."


def _explain_absence(contents: ResultTables) -> str:
    options = contents.options
    if contents.summary["trips"]["source"] == "streets":
        return "Nothing can be appraised on a sketch from streets: give --zones or --demand."
    if options["equilibrium"] is False or (options["no_compare"] and not options["equilibrium"]):
        return "For that, sweep again with --equilibrium."
    return "For that, sweep again, unless a warning or an assumption says why it was left out."


def describe_run(contents: ResultTables, run: Any) -> str:
    """Say what a run's programme builds and is worth, as a sentence that lacks its subject."""
    built = budgets.list_built(contents, run["run"])
    if not run["programme_projects"]:
        return "builds nothing."
    names = listing(built["name"], _MOST_NAMES, between="; ")
    saved, ratio = run["programme_hours_saved"], run["programme_bcr"]
    return (
        f"builds {counted(run['programme_projects'], 'project')} for "
        f"{money(run['programme_spent'])}. It {'saves' if saved >= 0 else 'loses'} "
        f"{hours(60 * abs(saved))} in a usual peak hour. Benefit ÷ cost is {decimals(ratio, 1)}, "
        f"and the net present value is {money(run['programme_npv'])}. It is made of {names}."
    )
