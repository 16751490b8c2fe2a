"""Statements of what the runs of a sweep show together."""

import math

from rcep_geo.core import figures, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.statements.budgets import describe_run
from rcep_geo.core.summary import Sentences
from rcep_geo.core.text import counted, figure, hours, listing, money, share_of

_AXES = {
    "budget": "budgets from",
    "gamma": "Γ from",
    "omega": "Ω from",
    "demand_scale": "trips multiplied by",
}
_MOST_RUNS = 30


def what_is_swept(contents: ResultTables) -> Sentences:
    """Say how many runs there are, and over what range they differ."""
    runs, spans = contents.extras["runs"], []
    for axis in figures.swept(runs):
        write = money if axis == "budget" else "{:g}".format
        low, high = write(runs[axis].min()), write(runs[axis].max())
        unit = f" ({contents.currency})" if contents.currency and axis == "budget" else ""
        span = f"{_AXES[axis]} {low} to {high}" if runs[axis].nunique() > 1 else None
        spans.append((span or f"a budget of {low}") + unit)
    yield "swept", "info", f"A sweep of {counted(len(runs), 'run')}, with {' and '.join(spans)}."


def each_run(contents: ResultTables) -> Sentences:
    """Say what each of the first runs was given, and what it builds or how its plan does."""
    runs = contents.extras["runs"]
    axes = [axis for axis in figures.swept(runs) if axis != "budget"]
    for run in runs.head(_MOST_RUNS).to_dict("records"):
        given = "".join(f", {axis.replace('_', ' ')} {run[axis]:g}" for axis in axes)
        result = "no plan"
        if "run_programmes" in contents.extras and not math.isnan(run["programme_npv"]):
            result = describe_run(contents, run).removesuffix(".")
        elif not math.isnan(worst := run["robust_worst_hours"]):
            result = f"spends {money(run['spent'])}. Worst case: {hours(60 * worst)}, "
            result += f"{figure(run['unserved_worst'])} unserved trips"
        yield "run", "info", f"Run {run['run']}, budget {money(run['budget'])}{given}: {result}."
    if len(runs) > _MOST_RUNS:
        yield "more_runs", "info", f"All {len(runs):,} runs are in the table of runs."


def unfinished_runs(contents: ResultTables) -> Sentences:
    """Warn of the runs that found no plan, and of those that stopped short of the gap."""
    runs = list(enumerate(contents.summary["runs"], start=1))
    infeasible = [number for number, run in runs if run["status"] == "infeasible"]
    unfinished = [number for number, run in runs if verdicts.missed_gap(run)]
    for code, numbers, fault in (
        ("runs_infeasible", infeasible, "no plan within the budget carries every worst-case trip"),
        ("runs_unfinished", unfinished, "the search ended before the gap asked for"),
    ):
        if numbers:
            yield code, "warning", f"In run{'s' * (len(numbers) > 1)} {listing(numbers)}, {fault}."


def robustness(contents: ResultTables) -> Sentences:
    """Give the largest gain and the largest price of robustness over the runs."""
    if not (runs := contents.extras["runs"].dropna(subset=["r_wc", "r_ac"])).empty:
        gain, price = (share_of(max(runs[key].max(), 0)) for key in ("r_wc", "r_ac"))
        text = (
            f"In the worst case the deterministic plan takes up to {gain} more time than the "
            f"robust plan. On a nominal day the robust plan takes up to {price} more."
        )
        yield "robustness", "info", text


def agreement(contents: ResultTables) -> Sentences:
    """Say whether the robust plans that build anything agree on some roads."""
    chosen, building = figures.chosen_arcs(contents), figures.count_building_runs(contents)
    runs, most = f"the {building:,} robust plans that build anything", chosen["runs_chosen"].max()
    if chosen.empty:
        yield "no_run_builds", "info", "No run's robust plan widens anything."
    elif building == 1:
        text = "Only one robust plan widens anything, so the sweep cannot tell which roads are safe"
        yield "one_run_builds", "info", f"{text} choices."
    elif most < building:
        yield "runs_differ", "info", f"No road is widened in all of {runs}; the most is {most:.0f}."
    else:
        names = figures.street_names(chosen[chosen["runs_chosen"] == most])
        roads = f"{counted(len(names), 'arc')}, on {counted(names.nunique(), 'street')}"
        yield "runs_agree", "info", f"{runs.capitalize()} all widen the same {roads}."
