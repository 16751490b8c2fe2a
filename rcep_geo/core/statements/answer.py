"""Statements of what a plan builds, what it gains, whether it pays, and what to do next."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from rcep_geo.core import figures, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import Sentences
from rcep_geo.core.text import counted, figure, hours, listing, money, percent

_TOP, _MOST_RANKS = 5, 6


def drivers_gain(contents: ResultTables) -> Sentences:
    """Say what drivers who choose their own routes would gain, if that was worked out."""
    cases = contents.summary.get("equilibrium")
    if not cases or not contents.summary["plans"][figures.lead(contents)]["spent"]:
        return
    usual, worst = cases["nominal"]["saved"], cases["worst_case"]["saved"]
    per_hour = 60 * cases["nominal"].get("peaks", 1)
    if usual is None or worst is None:
        text = "What drivers would gain is unknown: some trips need a road that is not built."
    else:
        verb, worst_verb = ("gain" if saved >= 0 else "lose" for saved in (usual, worst))
        text = (
            f"Drivers would {verb} {figure(abs(usual) / per_hour)} vehicle-hours in a usual peak "
            f"hour ({percent(abs(verdicts.saved_share(cases['nominal'])))}), and "
            f"{'' if verb == worst_verb else f'{worst_verb} '}{figure(abs(worst) / per_hour)} "
            "in the worst case."
        )
    if figures.opening(contents) != "plan":
        text = f"With {figures.name_lead(contents)}, {text[0].lower()}{text[1:]}"
    yield "drivers_gain", "info", text


def what_is_built(contents: ResultTables) -> Sentences:
    """Say what the plan builds, and for how much."""
    name, budget = figures.lead(contents), contents.summary["budget"]
    streets = figures.rank_streets(contents.arcs)
    if streets.empty:
        yield "builds_nothing", "info", f"The {name} plan builds nothing."
        return
    length, spent = figures.lane_km(contents, name), money(streets["spend"].sum())
    added = "adds capacity" if length is None else f"adds {figure(length)} lane-km"
    share = ""
    if excess := verdicts.over_budget(float(contents.arcs["spend"].sum()), budget):
        share = f", which is {money(excess)} over the budget of {money(budget)}"
    elif budget is not None:
        is_all = spent == money(budget)
        share = ", the whole budget" if is_all else f", against a budget of {money(budget)}"
    where = f"on {counted(len(streets), 'street')}"
    if "projects" in contents.extras:
        count, is_answer = (
            contents.summary["projects"]["count"],
            figures.opening(contents) == "plan",
        )
        where = f"in {counted(count, 'project')}" if is_answer else f"at {counted(count, 'place')}"
    unit = f" ({contents.currency})" if contents.currency else ""
    yield "builds", "info", f"The {name} plan {added} {where} for {spent}{unit}{share}."


def payoff(contents: ResultTables) -> Sentences:
    """Say whether the plan pays for itself, and whether the last part of its money does."""
    found, options = contents.summary.get("appraisal"), contents.options
    if not found or found["bcr"] is None:
        return
    verb, years = "pays" if found["npv"] >= 0 else "does not pay", counted(options["years"], "year")
    text = f"The plan {verb} over {years}: benefit ÷ cost is {found['bcr']:.2f}"
    if options["elasticity"]:
        text += f" with induced trips ({found['fixed_trips']['bcr']:.2f} without)"
    text += f", and net present value {money(found['npv'])}."
    if (last := found["last_part"]) and last["bcr"] < 1 <= found["bcr"]:
        text += f" But its last {money(last['spent'])} does not pay ({last['bcr']:.2f})."
    yield "payoff", "info" if found["npv"] >= 0 else "caution", text


def plan_appraisal(contents: ResultTables) -> Sentences:
    """Give the appraisal of the plan by arc beside a programme, which alone gets a verdict."""
    if (found := contents.summary.get("appraisal")) and found["bcr"] is not None:
        text = (
            f"Priced by capacity alone, {figures.name_lead(contents)} has a benefit ÷ cost of "
            f"{found['bcr']:.2f}, and a net present value of {money(found['npv'])}."
        )
        yield "plan_appraisal", "info", text


def choice_for_drivers(contents: ResultTables) -> Sentences:
    """Say what `--choose-for drivers` gained, and whether its choice is proven the best."""
    if not (choice := contents.summary.get("drivers")):
        return
    if (system := choice["system_plan_cost"]) is None:
        gain = "the plan for the best routing would leave some trips with no route"
    elif (saved := system - choice["cost"]) > 0:
        gain = f"it saves them {hours(saved)} more than the plan for the best routing"
    else:
        gain = "the plan for the best routing is as good for them as any found"
    code, proof = "drivers_choice_proven", "No other choice of whole projects does better."
    if not choice["is_proven"]:
        code, tried = "drivers_choice_unproven", counted(choice["plans_tried"], "plan")
        proof = f"It is the best of {tried} tried, and none can be more than "
        proof += f"{percent(choice['gap'])} better ({name_bound(contents.options)})."
    plan = figures.name_lead(contents).capitalize()
    yield code, "info", f"{plan} was chosen for drivers: {gain}. {proof}"


def name_bound(options: Mapping[str, Any]) -> str:
    """Name the travel time that no choice for drivers can beat. With queues it is a weak bound."""
    return "the system optimum" if options["congestion"] == "bpr" else "the time on empty roads"


def top_projects(contents: ResultTables) -> Sentences:
    """Describe the first few projects, leaving out those whose saving is too small to be sure."""
    for project in contents.extras.get("projects", pd.DataFrame()).to_dict("records")[:_TOP]:
        text = f"{project['name']}: costs {money(project['spend'])}"
        about = "about " if project.get("is_estimate") else ""
        if pd.isna(project["rank"]):
            yield "unranked_project", "info", f"{text}."
            continue
        if project["is_essential"]:
            text += ", and is essential: without it the trips cannot all be carried."
        elif project["hours_saved"] > project["hours_margin"]:
            text += f" and saves {about}{hours(60 * project['hours_saved'])} in the model."
        else:
            continue
        if pd.notna(bcr := project.get("bcr")):
            gain = f"{about}{round(project['equilibrium_nominal_hours'], 1) + 0.0:,.1f}"
            text += f" Drivers gain {gain}, so it {'pays' if bcr >= 1 else 'does not pay'}"
            text += f" ({bcr:.2f})."
        yield "top_project", "info", f"{project['rank']:.0f}. {text}"


def paying_projects(contents: ResultTables) -> Sentences:
    """Say which of several projects pay for drivers, by their ranks, the best first."""
    projects = contents.extras.get("projects")
    if projects is None or "bcr" not in projects or projects["bcr"].count() < 2:
        return
    paying = projects[projects["bcr"] >= 1].sort_values("bcr", ascending=False, kind="stable")
    which = "none of the projects pays" if paying.empty else "every project pays"
    if 0 < len(paying) < len(projects):
        ranks = listing((f"{rank:.0f}" for rank in paying["rank"]), _MOST_RANKS)
        numbers = "number" if len(paying) == 1 else "numbers"
        which = f"only {money(paying['spend'].sum())} of it pays: {numbers} {ranks}"
    yield "paying_projects", "info", f"For drivers, {which}."


def next_million(contents: ResultTables) -> Sentences:
    """Say what a larger budget would save, if that was worked out."""
    found = contents.summary.get("projects")
    if found is None or (minutes := found["next_million"]) is None:
        return
    saving = f"a further {hours(minutes)} in the model's worst case."
    worst_case = contents.summary["plans"]["robust"]["worst_case"]["cost"] or 0.0
    if minutes <= figures.tolerance(contents) * worst_case:
        saving = "nothing that can be measured."
    if found["next_million_is_estimate"]:
        saving += " That is estimated with fractions of lanes and projects."
    where = "the budget" if figures.opening(contents) == "plan" else figures.name_lead(contents)
    yield "next_million", "info", f"One more million in {where} would save {saving}"


def next_step(contents: ResultTables) -> Sentences:
    """Suggest the one thing to do next that would most improve the study."""
    summary, opening = contents.summary, figures.opening(contents)
    if contents.edited or (opening == "plan" and not contents.arcs["added_vph"].any()):
        return
    doubted = []
    if opening == "programme":
        doubted = figures.split_programme(contents)[0].dropna(subset="doubts")["rank"].tolist()
    if opening == "bottlenecks":
        step = "for a programme, give --zones with their population, or trips with --demand."
    elif doubted:
        which = f"{'number' if len(doubted) == 1 else 'numbers'} {listing(map(figure, doubted))}"
        step = f"check the doubts about {which} on the map, mend what is wrong, and plan again."
    elif "counts" not in summary:
        step = "check the traffic against the street with --counts."
    elif verdicts.judge_counts(summary["counts"]) == "poor":
        step = "open the view Counts in QGIS, and mend the roads or trips where it is most wrong."
    elif "sensitivity" not in summary and (opening == "plan" or summary["programme"]["projects"]):
        step = "see which projects survive other assumptions with --sensitivity 12."
    else:
        step = "make a page to hand round with rcep-geo report."
    yield "next_step", "info", f"Next: {step}"
