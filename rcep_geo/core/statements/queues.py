"""Statements of today's queues, which whoever knows the city can confirm or refute."""

import pandas as pd

from rcep_geo.core import figures, verdicts
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import QueuesSummary, Sentences
from rcep_geo.core.text import in_minutes, percent

_NAMED = 3
_GUESSES = {"lanes": ", lanes guessed", "lane capacity": ", capacity guessed"}


def describe_unbearable(queues: QueuesSummary, *, has_counts: bool) -> str:
    """Say that estimated trips make unbelievable queues, as a note and as a statement."""
    remedy = "count the roads that queue" if has_counts else "fit them to --counts"
    return (
        "The estimated trips make queues that no city would bear: "
        f"{percent(queues['time_share'], 0)} of today's travel time, and up to "
        f"{in_minutes(queues['longest_min'])} minutes in one. So the savings are too high. Correct "
        f"the lanes at the longest queues; give real trips with --demand, {remedy}, or lower "
        "--demand-scale."
    )


def unbearable(contents: ResultTables) -> Sentences:
    """Warn that the trips are estimated and make queues that no city would bear."""
    summary = contents.summary
    queues = summary.get("queues")
    if queues and verdicts.are_queues_unbearable(queues, summary["trips"]["source"]):
        text = describe_unbearable(queues, has_counts="counts" in summary)
        yield "unbearable_queues", "warning", text


def longest(contents: ResultTables) -> Sentences:
    """Name today's longest queues, each with its wait and any guess at its capacity."""
    queues = contents.extras.get("queues", pd.DataFrame()).head(_NAMED)
    if queues.empty:
        return
    places = "; ".join(
        f"{queue['name']} ({in_minutes(queue['wait_min'])} min{_GUESSES.get(queue['guessed'], '')})"
        for queue in queues.to_dict("records")
    )
    peak = figures.queues_peak(contents)
    which = "queue is" if len(queues) == 1 else "queues are"
    yield "longest_queues", "info", f"Confirm that today's longest {which} real{peak}: {places}."
