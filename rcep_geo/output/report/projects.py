"""The plan as a list: its ranked projects, and what became of the city's own candidates."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rcep_geo.core import guessed_lanes
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, money
from rcep_geo.output import figures
from rcep_geo.output.plots import drawing
from rcep_geo.output.report import sentences

LISTED = 15
_BEST = 3


def split(rows: list[Any], listed: int = LISTED) -> tuple[list[Any], list[Any]]:
    """Part the rows that are shown from those folded away, of which there is never just one."""
    return (rows[:listed], rows[listed:]) if len(rows) > listed + 1 else (rows, [])


def section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the projects: all that are ranked, then the costliest of the others."""
    table = _table(contents)
    if table is None or table.empty:
        return None
    ranked, options = int(table["rank"].notna().sum()), contents.options
    first, rest = split(table.to_dict("records"), max(LISTED, ranked))
    return {
        "first": first,
        "rest": rest,
        "rest_sum": _sum_projects(table.iloc[len(first) :]),
        "total": _sum_projects(table),
        "ranked": ranked,
        "unranked": len(table) - ranked,
        "has_length": table["length_m"].notna().any(),
        "has_lanes": table["added_lanes"].notna().all(),
        "has_fractions": _has_fractions(table["added_lanes"]),
        "has_essential": table["is_essential"].any(),
        "has_doubtful": table["is_doubtful"].any(),
        "has_guessed": table["is_guessed"].any(),
        "caveat": _caveat(contents),
        "period": sentences.period(contents),
        "value_of_time": options["value_of_time"],
        "peak_hours": options["peak_hours_per_year"],
        "next_million": next_million(contents),
    }


def best(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the first few projects, for the opening, if they are shown to be worth anything."""
    table = _table(contents)
    if table is None:
        return None
    ranked = table[table["rank"].notna()]
    rows = ranked[~ranked["is_doubtful"]].head(_BEST).to_dict("records")
    if not rows:
        return None
    return {"rows": rows, "ranked": len(ranked), "count": len(table), "caveat": _caveat(contents)}


def next_million(contents: ResultTables) -> str:
    """Say what a larger budget would save, if that was worked out."""
    found = contents.summary.get("projects")
    if found is None or (minutes := found["next_million"]) is None:
        return ""
    opening, options = "One more million in the budget would save", contents.options
    rough = ""
    if found["next_million_is_estimate"]:
        rough = " That is estimated with fractions of lanes and projects."
    worst_case = contents.summary["plans"]["robust"]["worst_case"]["cost"] or 0.0
    if minutes <= sentences.noise(contents) * worst_case:
        return f"{opening} nothing that can be measured.{rough}"
    yearly = minutes / 60 * options["value_of_time"] * options["peak_hours_per_year"]
    return (
        f"{opening} a further {sentences.hours(minutes)} in the worst case, worth "
        f"{money(yearly)} a year.{rough}"
    )


def streets(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the streets by cost, for a plan that has no projects to show."""
    table = figures.rank_streets(contents.arcs)
    if table.empty or "projects" in contents.extras:
        return None
    rows = table.assign(rank=range(1, len(table) + 1), name=table.index).to_dict("records")
    first, rest = split(rows)
    return {
        "first": first,
        "rest": rest,
        "rest_sum": figures.sum_streets(table.iloc[len(first) :]),
        "total": figures.sum_streets(table),
        "has_lanes": table["lanes"].notna().any(),
        "has_length": table["lane_km"].notna().any(),
        "has_fractions": _has_fractions(table["lanes"]),
    }


def rules(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the city's candidates and protected areas."""
    candidates, areas = drawing.candidates(contents), contents.extras.get("protected")
    names = [] if areas is None else areas["name"].tolist()
    if candidates.empty and not names:
        return None
    named = [name for name in names if isinstance(name, str)]
    unnamed = len(names) - len(named)
    return {
        "candidates": candidates.reset_index().to_dict("records"),
        "has_outcome": "projects" in contents.extras,
        "only": contents.options.get("only_candidates"),
        "areas": [
            *dict.fromkeys(named),
            *([counted(unnamed, "area") + " with no name"] if unnamed else []),
        ],
    }


def _table(contents: ResultTables) -> pd.DataFrame | None:
    if "projects" not in contents.extras:
        return None
    table = drawing.listed(contents)
    return table.assign(
        row=table.index,
        parts=[drawing.name_parts(row) for row in table.itertuples()],
        is_doubtful=table["hours_saved"] <= table["hours_margin"],
        is_guessed=guessed_lanes.rests_on_guess(table.get("guessed_share", 0.0)),
    )


def _sum_projects(table: pd.DataFrame) -> dict[str, float]:
    return {name: table[name].sum(skipna=False) for name in ("length_m", "spend")}


def _has_fractions(lanes: pd.Series) -> bool:
    return bool(((lanes - lanes.round()).abs() > 0.01).any())


def _caveat(contents: ResultTables) -> str:
    penalty = ""
    if contents.options["congestion"] != "bpr" and not contents.options["strict"]:
        minutes = contents.options["unserved_penalty"]
        penalty = f", and include the penalty of {minutes:g} minutes for each unserved trip"
    return (
        "Each saving is what is lost if that project alone is dropped and the rest are built, so "
        f"the savings do not add up. They are for the worst case{penalty}."
    )
