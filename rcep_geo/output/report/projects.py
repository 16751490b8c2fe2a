"""The plan as a list: its ranked projects, and what became of the city's own candidates."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core import figures, guessed_lanes
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted
from rcep_geo.output.plots import drawing

LISTED = 15
_LATER_COLUMNS = ("whole_lane_cost", "hours_over_alternative", "bcr", "share_chosen")
"""Figures that only some runs give."""


def split(rows: list[Any], listed: int = LISTED) -> tuple[list[Any], list[Any]]:
    """Split rows into those shown and those folded away. A single extra row is shown too."""
    return (rows[:listed], rows[listed:]) if len(rows) > listed + 1 else (rows, [])


def section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the projects, by rank or else by cost."""
    table = _table(contents)
    if table is None or table.empty:
        return None
    ranked, has_fractions = int(table["rank"].notna().sum()), _has_fractions(table["added_lanes"])
    first, rest = split(table.to_dict("records"))
    return {
        "first": first,
        "rest": rest,
        "rest_sum": _sum_projects(table.iloc[len(first) :]),
        "total": _sum_projects(table),
        "ranked": ranked,
        "unranked": len(table) - ranked,
        "has_length": table["length_m"].notna().any(),
        "has_lanes": table["added_lanes"].notna().all(),
        "has_fractions": has_fractions,
        "has_whole_cost": has_fractions and table["whole_lane_cost"].notna().all(),
        "has_estimates": table["is_estimate"].any(),
        "has_chosen": table["share_chosen"].notna().any(),
        "is_appraised": table["bcr"].notna().any() and figures.opening(contents) == "plan",
        "has_essential": table["is_essential"].any(),
        "has_doubtful": table["is_doubtful"].any(),
        "has_guessed": table["is_guessed"].any(),
        "caveat": _caveat(contents),
    }


def streets(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the streets by cost, for a plan that has no projects to show."""
    table = figures.rank_streets(contents.arcs)
    if table.empty or "projects" in contents.extras:
        return None
    rows = table.assign(rank=drawing.listed(contents).index, name=table.index).to_dict("records")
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


def shortfall(contents: ResultTables) -> dict[str, Any]:
    """Gather the plan by arc, for a result that opens with something else."""
    return {
        "is_given": figures.is_plan_given(contents),
        "has_deterministic": "deterministic" in figures.known_plans(contents),
        "projects": section(contents),
        "streets": streets(contents),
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
        **{name: table.get(name, np.nan) for name in _LATER_COLUMNS},
        is_estimate=table.get("is_estimate", False),
        is_candidate=table["kind"].isin(drawing.CANDIDATE_KINDS),
        row=table.index,
        parts=[drawing.name_parts(row) for row in table.itertuples()],
        is_doubtful=table["hours_saved"] <= table["hours_margin"],
        is_guessed=guessed_lanes.rests_on_guess(table.get("guessed_share", 0.0)),
    )


def _sum_projects(table: pd.DataFrame) -> dict[str, float]:
    return {
        name: table[name].sum(skipna=False) for name in ("length_m", "spend", "whole_lane_cost")
    }


def _has_fractions(lanes: pd.Series) -> bool:
    return bool(((lanes - lanes.round()).abs() > 0.01).any())


def _caveat(contents: ResultTables) -> str:
    penalty = ""
    if contents.options["congestion"] != "bpr" and not contents.options["strict"]:
        minutes = contents.options["unserved_penalty"]
        penalty = f", and include the penalty of {minutes:g} minutes for each unserved trip"
    return (
        "Each saving is what is lost if that project alone is dropped and the rest are built, so "
        f"the savings do not add up. The model's are for the worst case{penalty}."
    )
