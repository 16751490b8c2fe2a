"""Statements of where capacity is short, which is all that a sketch from streets can show."""

import pandas as pd

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import Sentences
from rcep_geo.core.text import counted, in_minutes

LISTED = 5
"""How many bottlenecks are named at first sight."""


def nothing_to_appraise(_: ResultTables) -> Sentences:
    """Say that a sketch supports no programme."""
    text = "Nothing can be appraised: the trips are only a sketch from the streets."
    yield "not_appraised", "caution", text


def what_a_sketch_shows(contents: ResultTables) -> Sentences:
    """Say whether the sketch has bottlenecks to look at."""
    has_queues = len(contents.extras.get("queues", ())) > 0
    if has_queues or contents.arcs["added_vph"].any():
        where = "queues are longest" if has_queues else "capacity is most short"
        yield "likely_bottlenecks", "info", f"These are the likely bottlenecks, where {where}."
    else:
        yield "no_bottlenecks", "info", "With those trips, there is no bottleneck to list."


def each_bottleneck(contents: ResultTables) -> Sentences:
    """Name the longest queues, or else the places where most capacity is short."""
    queues = contents.extras.get("queues", pd.DataFrame()).head(LISTED)
    places = [
        f"{queue['name']}: a wait of {in_minutes(queue['wait_min'])} min"
        for queue in queues.to_dict("records")
    ]
    places = places or _list_short(contents)[:LISTED]
    for number, place in enumerate(places, start=1):
        yield "bottleneck", "info", f"{number}. {place}."


def where_capacity_is_short(contents: ResultTables) -> Sentences:
    """Say in one line what the plan by arc is for, once it is not the answer."""
    if (places := _list_short(contents)) and not figures.is_plan_given(contents):
        text = f"In the worst case, capacity is short at {counted(len(places), 'place')}"
        yield "capacity_short", "info", f"{text} ({figures.name_lead(contents)})."


def _list_short(contents: ResultTables) -> list[str]:
    if "projects" in contents.extras:
        return list(contents.extras["projects"].sort_values("spend", ascending=False)["name"])
    return list(figures.rank_streets(contents.arcs).index)
