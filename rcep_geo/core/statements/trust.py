"""Statements of how far a result can be trusted, and of what its figures stand for."""

from rcep_geo.core import figures, guessed_lanes, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import ObservedSummary, Sentences
from rcep_geo.core.text import counted, listing, percent
from rcep_geo.core.wording import describe_fit

STOPS = {"time_limit": "at its time limit", "interrupted": "when it was interrupted"}
_ESTIMATES = {
    "gravity": "The trips are estimated from the zones by a gravity model, not observed.",
    "streets": "The trips are only a sketch, made from the density of streets.",
}


def poor_fit(contents: ResultTables) -> Sentences:
    """Warn against acting on a result whose traffic agrees poorly with the counts."""
    if (counts := contents.summary.get("counts")) and verdicts.judge_counts(counts) == "poor":
        text = "But the modelled traffic agrees poorly with the counts, so do not act on this yet."
        yield "do_not_act", "caution", text


def edits_and_breaches(contents: ResultTables) -> Sentences:
    """Warn that a file was edited after it was solved, or that its plan breaks a rule."""
    if contents.edited:
        text = (
            f"This file was edited after it was solved ({listing(contents.edited)}). The map and "
            "the spending follow the edits. Travel times, the comparison of plans, the ranked "
            "projects and any equilibrium check or stress test are out of date, and are left out."
        )
        if "added_vph" in contents.edited and "candidates" in contents.extras:
            text += (
                " Until the file is evaluated, an edited road is priced by its capacity even where "
                "it is a candidate with a cost of its own, so the spending may be far off."
            )
        yield "edited", "warning", text
    for note in contents.notes.entries:
        if note.scope == "breach":
            yield "breach", "warning", note.text


def traffic(contents: ResultTables) -> Sentences:
    """Say how well the traffic agrees with counts, or else that it is estimated or unchecked."""
    if counts := contents.summary.get("counts"):
        is_good = verdicts.judge_counts(counts) == "good"
        yield "counts_agreement", "info" if is_good else "warning", describe_fit(counts)
    elif trips := contents.summary.get("trips"):
        if trips["source"] in _ESTIMATES:
            yield "trips_estimated", "warning", _ESTIMATES[trips["source"]]
        if "counts" not in contents.extras:  # An edited file keeps its counts, but not their fit.
            text = "The traffic is unchecked: it has not been compared with counts on real roads."
            yield "traffic_unchecked", "warning", text


def assumptions(contents: ResultTables) -> Sentences:
    """Say how far the plan rests on guessed lanes and on its time bands."""
    summary = contents.summary
    share, opening = figures.guessed_share(contents), figures.opening(contents)
    if guessed_lanes.rests_on_guess(share):
        whole = {"programme": "the programme's cost", "bottlenecks": "what is short"}
        text = f"Of {whole.get(opening, 'the cost')}, {percent(share, 0)} is on roads whose lanes"
        yield "guessed_lanes", "warning", f"{text} were guessed: check them."
    if observed := summary.get("observed"):
        is_broken = verdicts.is_promise_broken(observed)
        text = _describe_promise(observed, figures.name_lead(contents))
        yield "promise", "warning" if is_broken else "info", text


def _describe_promise(observed: ObservedSummary, plan: str) -> str:
    days, coverage = observed["days"], observed["coverage"]
    if coverage is None or observed["margin"] is None:
        arcs = counted(observed["arcs"], "arc")
        return f"Times were observed on {arcs} and {counted(days, 'day')}."
    gamma = observed["gamma"]
    opening = plan.capitalize() if gamma is None else f"With Γ = {gamma:g}, {plan}"
    which = {
        "held_out": f"{counted(days, 'observed day')}, each left out of the choice of Γ",
        "new": f"the {counted(days, 'day')} replayed",
        "same": f"the {counted(days, 'day')} that gave the bands",
    }[observed["tested_on"] or "same"]
    return (
        f"{opening} promises that delays add at most {percent(observed['margin'])} to usual "
        f"travel times. That held on {coverage * days:.0f} of {which}."
    )


def search(contents: ResultTables) -> Sentences:
    """Warn that the search was cut short, or ended before it reached the gap that was asked for."""
    summary = contents.summary
    if stop := STOPS.get(summary["status"] or ""):
        yield "cut_short", "warning", f"The solve was cut short {stop}."
    elif verdicts.missed_gap(summary):
        yield "gap_missed", "warning", "The search ended before it reached the gap asked for."


def model(contents: ResultTables) -> Sentences:
    """Say which hours the figures are for, and whether they use the congestion model."""
    peaks = contents.demand["peak"].dropna().unique()
    which = f"{len(peaks)} peak hours ({listing(peaks)})"
    text = f"Each figure is for the costliest of {which}, which may differ from plan to plan."
    if contents.options["peaks"] == "total":
        text = f"Figures are the sum of {which}."
    yield "period", "info", text if len(peaks) > 1 else "Figures are for one peak hour."
    if contents.options["congestion"] == "bpr" and not contents.edited:
        text = (
            "These figures use the congestion model (--congestion bpr): a road slows as its "
            "traffic grows, in place of having a hard limit, and no trip goes unserved."
        )
        yield "congestion_model", "info", text
