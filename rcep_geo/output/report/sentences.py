"""What the figures mean, in sentences that claim no more than was shown."""

from __future__ import annotations

import os
import shlex
import subprocess
from pathlib import Path

from rcep_geo.core import guessed_lanes, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import ScoreSummary
from rcep_geo.core.text import counted, figure, listing, money, percent
from rcep_geo.core.wording import describe_fit
from rcep_geo.output import figures

LITTLE = 0.01
"""A gain below this share of the travel time is called little."""
_STOPS = {"time_limit": "at its time limit", "interrupted": "when it was interrupted"}
_ESTIMATES = {
    "gravity": "The trips are estimated from the zones by a gravity model, not observed.",
    "streets": "The trips are only a sketch, made from the density of streets.",
}


def command(verb: str, path: Path, ending: str, *flags: str) -> str:
    """Write the command that makes a new GeoPackage from this one, ready to paste."""
    words = ["rcep-geo", verb, str(path), *flags, "-o", str(path.with_stem(path.stem + ending))]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def cautions(contents: ResultTables) -> list[str]:
    """Return what a reader must know before trusting any figure."""
    summary, lines = contents.summary, []
    if contents.edited:
        lines.append(
            f"This file was edited after it was solved ({listing(contents.edited)}). The map and "
            "the spending follow the edits. Travel times, the comparison of plans, the ranked "
            "projects and any equilibrium check or stress test are out of date, and are left out."
        )
    if "added_vph" in contents.edited and "candidates" in contents.extras:
        lines.append(
            "Until the file is evaluated, an edited road is priced by its capacity even where it "
            "is a candidate with a cost of its own, so the spending may be far off."
        )
    notes = contents.notes
    lines += notes.word(note for note in notes.entries if note.scope == "breach")
    if stop := _STOPS.get(summary["status"] or ""):
        lines.append(f"The solve was cut short {stop}. {proof(contents)}")
    elif summary["status"] == "feasible":
        lines.append(f"The search ended before it reached the gap asked for. {proof(contents)}")
    if "projects" in contents.extras:
        lines += guessed_lanes.warn_of_guesses(contents.extras["projects"])
    return lines + on_trips(contents)


def on_trips(contents: ResultTables) -> list[str]:
    """Return the caution that the traffic is unchecked, or that it did not pass its check well."""
    if counts := contents.summary.get("counts"):
        return [] if verdicts.judge_counts(counts) == "good" else [describe_fit(counts)]
    estimate = _ESTIMATES.get(contents.summary["trips"]["source"])
    if contents.edited and "counts" in contents.extras:
        return [estimate] if estimate else []
    unchecked = "The traffic is unchecked: it has not been compared with counts on real roads."
    return [
        f"{estimate} {unchecked} Check it before acting on the plan." if estimate else unchecked
    ]


def on_good_fit(contents: ResultTables) -> str:
    """Say so if the traffic agrees well with the counts."""
    counts = contents.summary.get("counts")
    return describe_fit(counts) if counts and verdicts.judge_counts(counts) == "good" else ""


def on_poor_fit(contents: ResultTables) -> str:
    """Return what must follow the headline at once if the traffic is not the street's."""
    counts = contents.summary.get("counts")
    if counts and verdicts.judge_counts(counts) == "poor":
        return " But the modelled traffic agrees poorly with the counts, so do not act on this yet."
    return ""


def on_congestion(contents: ResultTables) -> str:
    """Say so if the congestion model was used."""
    if contents.options["congestion"] != "bpr":
        return ""
    return (
        "These figures use the congestion model (--congestion bpr): a road slows as its traffic "
        "grows, in place of having a hard limit, and no trip goes unserved."
    )


def is_same(contents: ResultTables, name: str) -> bool:
    """Tell if another plan is known to build just what the leading one does."""
    added = figures.added_vph(contents, name)
    return added is not None and bool((added - contents.arcs["added_vph"]).abs().max() < 1e-6)


def proof(contents: ResultTables) -> str:
    """Say how near the best the result is known to be."""
    gap = percent(contents.summary["gap"], 3)
    if figures.lead(contents) == "robust":
        return f"The robust plan is proven within {gap} of the best possible."
    return f"The plan was scored, not optimised; its worst case is known to within {gap}."


def findings(contents: ResultTables) -> list[str]:
    """Set the plan against doing nothing and against each other plan."""
    if contents.edited:
        return []
    plans, lead = figures.known_plans(contents), figures.lead(contents)
    lines = [_against(contents, "original")] if "original" in plans else []
    lines += [_against_nothing(contents)] if "do_nothing" in plans else []
    others = (name for name in plans if name not in (lead, "original", "do_nothing"))
    lines += [_against(contents, name) for name in others]
    if contents.options["no_compare"]:
        lines.append(
            "The plan was not compared with any other (--no-compare), so what it gains is unknown."
        )
    if (left := plans[lead]["worst_case"]["unserved"] or 0.0) >= 0.5:
        lines.append(
            f"With the plan, the roads still have no room for {counted(left, 'trip')} in the "
            "worst case."
        )
    return [line for line in lines if line]


def period(contents: ResultTables) -> str:
    """Say which hour the figures are for."""
    peaks = contents.demand["peak"].dropna().unique()
    if len(peaks) < 2:
        return "Figures are for one peak hour."
    which = f"{len(peaks)} peak hours ({listing(peaks)})"
    if contents.options["peaks"] == "total":
        return f"Figures are the sum of {which}."
    return f"Each figure is for the costliest of {which}, which may differ from plan to plan."


def penalty_hours(contents: ResultTables, score: ScoreSummary) -> float:
    """Return the part of a score that is the penalty for unserved trips."""
    return float((score["unserved"] or 0.0) * contents.options["unserved_penalty"] / 60)


def share_of(share: float) -> str:
    """Write a saving or a loss in per cent, with a further digit if it is small."""
    return percent(share, 1 if share >= LITTLE else 2)


def _against_nothing(contents: ResultTables) -> str:
    plans = contents.summary["plans"]
    own, other = (plans[name]["worst_case"] for name in (figures.lead(contents), "do_nothing"))
    if not contents.arcs["added_vph"].any():
        return ""
    if other["cost"] is None or own["cost"] is None:
        return _unscored(contents, "today's roads")
    saved = other["cost"] - own["cost"]
    if saved <= noise(contents) * other["cost"]:
        return "In the worst case the plan is not shown to save any time over doing nothing."
    share = saved / other["cost"]
    amount = f"only {hours(saved)}" if share < LITTLE else hours(saved)
    return (
        f"Against doing nothing, the plan saves {amount} in "
        f"the worst case, or {share_of(share)}.{_source(contents, own, other)}"
    )


def _against(contents: ResultTables, name: str) -> str:
    lead, plans = figures.lead(contents), contents.summary["plans"]
    own, other = plans[lead]["worst_case"], plans[name]["worst_case"]
    if is_same(contents, name):
        why = ", so allowing for uncertainty gains nothing here" if lead == "robust" else ""
        return f"The {name} plan is the same as the {lead} plan{why}."
    if other["cost"] is None or own["cost"] is None:
        return _unscored(contents, f"the {name} plan")
    saved = other["cost"] - own["cost"]
    if abs(saved) <= noise(contents) * own["cost"]:
        verdict = (
            f"In the worst case the {lead} plan is no better than the {name} plan, as far as the "
            "solver's tolerance can tell."
        )
    elif saved < 0:
        verdict = (
            f"In the worst case the {lead} plan does worse than the {name} plan, by "
            f"{hours(-saved)}."
        )
    else:
        opening = f"Against the {name} plan, the {lead} plan"
        if saved < LITTLE * other["cost"]:
            opening = f"The {lead} plan gains little over the {name} plan: it"
        verdict = (
            f"{opening} saves {hours(saved)} in "
            f"the worst case, or {share_of(saved / other['cost'])}.{_source(contents, own, other)}"
        )
    return verdict + _on_nominal(contents, name) + _on_cost(contents, name)


def _on_cost(contents: ResultTables, name: str) -> str:
    """Say where a scored plan, which no budget binds, is compared with one of another cost."""
    own, other = (
        contents.summary["plans"][plan]["spent"] or 0.0 for plan in (figures.lead(contents), name)
    )
    if figures.lead(contents) == "robust" or money(own) == money(other):
        return ""
    return f" It costs {money(abs(own - other))} {'more' if own > other else 'less'}."


def _on_nominal(contents: ResultTables, name: str) -> str:
    lead, plans = figures.lead(contents), contents.summary["plans"]
    own, other = (plans[each]["nominal"]["cost"] for each in (lead, name))
    if own is None or not other:
        return ""
    if abs(own - other) <= contents.options["gap"] * other:
        return " On a nominal day the two take the same time."
    change = abs(own - other)
    return (
        f" On a nominal day it {'loses' if own > other else 'saves'} "
        f"{hours(change)}, or {share_of(change / other)}."
    )


def _source(contents: ResultTables, own: ScoreSummary, other: ScoreSummary) -> str:
    """Say how much of a saving is penalty avoided, which rests on an assumed number of minutes."""
    share = verdicts.penalty_share(own, other, contents.options["unserved_penalty"])
    if share < 0.005:
        return ""
    part = "All of that" if share > 0.995 else f"Of that, {percent(share, 0)}"
    fewer = (other["unserved"] or 0.0) - (own["unserved"] or 0.0)
    return (
        f" {part} comes from leaving {figure(fewer)} fewer {'trip' if fewer == 1 else 'trips'} "
        f"unserved, at an assumed {contents.options['unserved_penalty']:g} minutes each, and not "
        "from quicker journeys."
    )


def _unscored(contents: ResultTables, what: str) -> str:
    if contents.summary["status"] in _STOPS:
        return f"There is no worst-case figure for {what}, so no comparison can be made."
    lead = figures.lead(contents)
    return f"In the worst case {what} cannot carry all the trips, and the {lead} plan can."


def noise(contents: ResultTables) -> float:
    """Return the share by which another plan's score may be above its true value."""
    return float(max(contents.options["gap"], 1e-9))


def hours(minutes: float) -> str:
    """Write vehicle-minutes as vehicle-hours, with the unit."""
    text = figure(minutes / 60) if minutes >= 0.06 else "under 0.001"
    return "1 vehicle-hour" if text == "1" else f"{text} vehicle-hours"
