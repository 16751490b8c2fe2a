"""Statements that compare a plan with others: in the model, at equilibrium and on random days."""

from rcep_geo.core import figures, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.statements.trust import STOPS
from rcep_geo.core.summary import CASES, Sentences, name_plan
from rcep_geo.core.text import SMALL_SHARE, counted, figure, hours, money, percent, share_of

_CHOOSING = "With drivers choosing their own routes"
_WHEN = {"worst_case": "in the worst case", "nominal": "on a nominal day"}


def against_nothing(contents: ResultTables) -> Sentences:
    """Say what the plan saves over today's roads in the planning model, if it builds anything."""
    if "do_nothing" in figures.known_plans(contents) and contents.arcs["added_vph"].any():
        code, text = _compare_worst_cases(contents, "do_nothing")
        yield f"{code}_do_nothing", "info", text


def against_other_plans(contents: ResultTables) -> Sentences:
    """Compare the plan with the original and the deterministic plan, and count unserved trips."""
    plans, lead = figures.known_plans(contents), figures.lead(contents)
    for name in (name for name in ("original", "deterministic") if name in plans):
        if figures.builds_same(contents, name):
            why = ", so allowing for uncertainty gains nothing here" if lead == "robust" else ""
            yield f"same_as_{name}", "info", f"The {name} plan is the same as the {lead} plan{why}."
            continue
        code, text = _compare_worst_cases(contents, name)
        ours, theirs = (plans[each]["nominal"]["cost"] for each in (lead, name))
        if ours is not None and theirs:
            change, verb = abs(ours - theirs), "loses" if ours > theirs else "saves"
            outcome = f"it {verb} {hours(change)}, or {share_of(change / theirs)}"
            is_tie = change <= figures.tolerance(contents) * theirs
            text += f" On a nominal day {'the two take the same time' if is_tie else outcome}."
        ours, theirs = (plans[each]["spent"] or 0.0 for each in (lead, name))
        if lead != "robust" and money(ours) != money(theirs):  # No budget binds a scored plan.
            text += f" It costs {money(abs(ours - theirs))} {'more' if ours > theirs else 'less'}."
        yield f"{code}_{name}", "info", text
    if contents.options["no_compare"] and not contents.edited:
        text = "The plan was not compared with any other (--no-compare), so what it gains is"
        yield "not_compared", "info", f"{text} unknown."
    if (left := plans[lead]["worst_case"]["unserved"] or 0.0) >= 0.5:
        text = f"With {figures.name_lead(contents)}, the roads still have no room for"
        yield "trips_unserved", "info", f"{text} {counted(left, 'trip')} in the worst case."


def _compare_worst_cases(contents: ResultTables, name: str) -> tuple[str, str]:
    """Return the start of a code, and the text, for the plan's worst case against another's."""
    plans, lead, rival = contents.summary["plans"], figures.lead(contents), name_plan(name)
    ours, theirs = plans[lead]["worst_case"], plans[name]["worst_case"]
    opening = f"In the model's worst case the {lead} plan"
    if ours["cost"] is None or theirs["cost"] is None:
        what = "today's roads" if name == "do_nothing" else rival
        if contents.summary["status"] in STOPS:
            return "unscored", f"There is no worst-case figure for {what} to compare with."
        return "overloads", f"{opening} can carry all the trips, and {what} cannot."
    saved = theirs["cost"] - ours["cost"]
    if abs(saved) <= figures.tolerance(contents) * theirs["cost"]:
        return "ties", f"{opening} is no better than {rival}, as far as the solver can tell."
    if saved < 0:
        return "loses_to", f"{opening} does worse than {rival}, by {hours(-saved)}."
    share, minutes = saved / theirs["cost"], contents.options["unserved_penalty"]
    code, only = ("barely_beats", "only ") if share < SMALL_SHARE else ("beats", "")
    text = f"{opening} saves {only}{hours(saved)} ({share_of(share)}) over {rival}."
    if (penalty := verdicts.penalty_share(ours, theirs, minutes)) >= 0.005:
        part = "All of that" if penalty > 0.995 else f"Of that, {percent(penalty, 0)}"
        fewer = figure((theirs["unserved"] or 0.0) - (ours["unserved"] or 0.0))
        trips = "1 trip that now fits" if fewer == "1" else f"{fewer} trips that now fit"
        text += f" {part} is an assumed penalty of {minutes:g} minutes, avoided by {trips}."
    return code, text


def robustness(contents: ResultTables) -> Sentences:
    """Give the paper's two ratios, and how closely the other plans' times are proven."""
    summary = contents.summary
    if summary["r_wc"] is not None and summary["r_ac"] is not None:
        text = (
            f"The deterministic plan's extra time in the worst case, r_wc, is "
            f"{percent(summary['r_wc'], 2)}; the {figures.lead(contents)} plan's on a nominal day, "
            f"r_ac, is {percent(summary['r_ac'], 2)}."
        )
        yield "robustness", "info", text
    if gap := summary.get("comparison_gap"):
        yield "comparison_gap", "info", f"The other times are proven to {percent(gap, 3)}."


def proven_gap(contents: ResultTables) -> Sentences:
    """Say how near the model's best the plan is proven to be, as a share of what it saves."""
    summary, lead = contents.summary, figures.lead(contents)
    costs = {name: plan["worst_case"]["cost"] for name, plan in summary["plans"].items()}
    cost, idle = costs[lead], costs.get("do_nothing")
    if contents.edited or cost is None or summary["gap"] is None:
        return
    margin = hours(summary["gap"] * cost)
    if idle is not None and idle > cost:
        margin += f", or {percent(summary['gap'] * cost / (idle - cost), 2)} of the plan's saving"
    if lead != "robust":
        text = f"The plan was scored, not optimised. Its worst case may be lower by {margin}."
    elif "drivers" in summary:
        text = f"Routed for the common good, another plan might save a further {margin}."
    else:
        text = f"In the planning model, no plan can save more than a further {margin}."
    yield "gap", "info", text


def at_equilibrium(contents: ResultTables) -> Sentences:
    """Say what the plan does for drivers in each case, and name the projects that harm them."""
    if "equilibrium" not in contents.summary or not contents.arcs["added_vph"].any():
        return
    plan = figures.name_lead(contents)
    for name in CASES:
        case, opening = contents.summary["equilibrium"][name], f"{_CHOOSING}, {_WHEN[name]}"
        verdict, promised = verdicts.judge_equilibrium(case), case["promised"]
        amount = f"{hours(abs(case['saved'] or 0.0))} ({share_of(abs(verdicts.saved_share(case)))})"
        beside = f", where the model promised {figure(promised / 60)}" if promised else ""
        text = {
            "unknown": "no saving can be given, as some trips need a road that is not built",
            "worse": f"{plan} makes traffic worse, by {amount}",
            "nothing": f"{plan} saves nothing that can be measured{beside}",
            "little": f"{plan} saves only {amount}{beside}",
            "helps": f"{plan} saves {amount}{beside}",
        }[verdict]
        is_small = verdict in ("nothing", "little")
        yield (
            f"equilibrium_{verdict}",
            "warning" if verdict == "worse" else "caution" if is_small else "info",
            f"{opening} {text}.",
        )
    if names := "; ".join(str(project["name"]) for project in figures.harmful_projects(contents)):
        text = f"{_CHOOSING}, traffic is better off without these parts of {plan}: {names}."
        yield "harmful_projects", "warning", text


def on_random_days(contents: ResultTables) -> Sentences:
    """Say how the plan fares in the stress test, alone and against each other plan."""
    if not (stress := contents.summary.get("stress")):
        return
    (lead, days), *rivals = stress["plans"].items()
    opening = f"On {counted(stress['samples'], 'random day')} the {lead} plan"
    text = f"takes {hours(days['mean']['value'])} on average, and {figure(days['worst'] / 60)}"
    yield "stress_times", "info", f"{opening} {text} at most."
    for name, days in rivals:
        extra, verdict = days["extra"]["value"], verdicts.judge_draws(days, contents.options["gap"])
        if verdict == "loses":
            why = f"on average it takes {hours(-extra)} more"
        elif figures.builds_same(contents, name):
            verdict, why = "ties", "they are the same"
        elif verdict == "ties":
            why = "their means cannot be told apart"
        else:
            text = f"{hours(extra)} on average, and is quicker on {percent(days['beaten'], 0)}"
            yield "stress_beats", "info", f"{opening} beats {name_plan(name)} by {text} of them."
            continue
        yield f"stress_{verdict}", "warning", f"{opening} does not beat {name_plan(name)}: {why}."
