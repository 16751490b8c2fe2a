"""Which features are named on the map. The template `labels.xml` turns that into QGIS's XML."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.output.guesses import select_guessed
from rcep_geo.output.queues import LISTED
from rcep_geo.stored.redrawn import outline

MAIN_STREETS = 10
"""How many streets, or projects, are named at every scale."""

_STREET = "regexp_replace(name, ', ([a-z]+bound,|both ways,|from|at|near) .*', '')"
_CROSS_STREETS = (
    "regexp_replace(name, '^Junction of (.*?)(?:, | and )(.*)', "
    r"concat('\\1', char(10), '× \\2'))"
)
_SHORT_NAME = (
    f"regexp_replace(CASE WHEN kind = 'corridor' THEN {_STREET} "
    f"WHEN kind = 'junction' THEN {_CROSS_STREETS} ELSE name END, "
    "'(.{28}).{3,}', '\\\\1…')"
)
_PROJECT = f"concat(to_int(rank) || '. ', {_SHORT_NAME})"
"""A QGIS expression for a project's rank and short name. A junction's streets take a line each."""
_QUEUE = f"concat({_STREET}, ': ', format_number(wait_min, if(wait_min < 10, 1, 0)), ' min')"


class Labels(NamedTuple):
    """The features to name, by fid."""

    far: list[int]
    """Features labelled from afar, with a leader line. Where room is short, the first win."""
    near: list[int]
    """Features labelled along the road when zoomed in, where the far labels are hidden."""
    text: str = "name"
    bold: bool = False


def headline_projects(projects: pd.DataFrame) -> list[int]:
    """Return the fids of the first projects in order or, if none is ranked, of the costliest."""
    ranks = projects["rank"].dropna()
    order = ranks if len(ranks) else -projects["spend"]
    return [row + 1 for row in order.nsmallest(MAIN_STREETS).index]


def name_guessed_streets(arcs: pd.DataFrame) -> Labels | None:
    """Name the streets on whose guessed lanes the plan spends most."""
    roads = select_guessed(arcs)
    return _streets(roads, roads["spend"][roads["spend"] > 0])


def _programme(projects: pd.DataFrame) -> Labels | None:
    """Label whatever is ticked as built, now or later."""
    fids = [row + 1 for row in projects.index]
    return Labels(fids, [], f"if(is_built, {_PROJECT}, NULL)", bold=True) if fids else None


def name_without_numbers(projects: pd.DataFrame) -> Labels | None:
    """Name the plan's first projects where numbers are the programme's, or the queues'."""
    labels = _projects(projects)
    return labels and labels._replace(text=_SHORT_NAME, bold=False)


def _projects(projects: pd.DataFrame) -> Labels | None:
    fids = headline_projects(projects)
    return Labels(fids, [], _PROJECT, bold=True) if fids else None


def _queues(queues: pd.DataFrame) -> Labels | None:
    fids = [row + 1 for row in queues.index[:LISTED]]
    return Labels(fids, [], _QUEUE, bold=True) if fids else None


def _expansions(expansions: pd.DataFrame) -> Labels | None:
    return _streets(expansions, expansions.get("spend", expansions["added_vph"]).fillna(0))


def _no_regret(roads: pd.DataFrame) -> Labels | None:
    most_chosen = roads["share_chosen"] == roads["share_chosen"].max()
    return _streets(roads, (roads["mean_added_vph"] * roads["length_m"].fillna(1))[most_chosen])


def _streets(arcs: pd.DataFrame, weights: pd.Series) -> Labels | None:
    """Choose arcs so that no street's name shows twice.

    From afar, it is the weightiest arc of each main street, among those that have a weight.
    Close up, it is one direction of every street.
    """
    named = arcs.dropna(subset=["name", "geometry"])
    if named.empty:
        return None
    ends = outline(named.geometry)
    steps = ends["end_x"] - ends["start_x"] + 1j * (ends["end_y"] - ends["start_y"])
    longest = ends["drawn_length"].groupby(named["name"]).transform("idxmax")
    along = np.real(steps.to_numpy() * steps.loc[longest].to_numpy().conj()) >= 0
    streets = weights.reindex(named.index).dropna().groupby(named["name"])
    main = streets.idxmax()[streets.sum().nlargest(MAIN_STREETS).index]
    return Labels((main + 1).tolist(), (named.index[along] + 1).tolist())


LABELS: dict[str, Callable[[pd.DataFrame], Labels | None]] = {
    "programme": _programme,
    "projects": _projects,
    "expansions": _expansions,
    "queues": _queues,
    "no_regret": _no_regret,
}
"""For each layer that is labelled, the function that chooses the features to name."""
