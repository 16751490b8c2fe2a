"""The table of turns: runs of arcs that are banned, or that cost a delay."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from rcep_geo import schema
from rcep_geo.core.data import Network
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.network.pieces import Pieces, find_end_pieces, list_pieces
from rcep_geo.network.turns.graph import Run


class Turn(NamedTuple):
    """A banned or delayed turn, as in one row of `Network.turns`."""

    arcs: tuple[str, ...]
    """The ids of its arcs, in the order of travel."""
    banned: bool
    delay_min: float
    source_id: str | None


def tabulate_turns(turns: Iterable[Turn]) -> pd.DataFrame | None:
    """Return the turns as the table `Network.turns`, or None if there are none."""
    rows = [(arcs[0], ";".join(arcs[1:-1]) or None, arcs[-1], *rest) for arcs, *rest in turns]
    table = pd.DataFrame(rows, columns=list(schema.TURNS), dtype=object)
    return table.astype({"banned": bool, "delay_min": float}) if rows else None


def list_turns(turns: pd.DataFrame | None) -> list[Turn]:
    """Return the rows of a table of turns as a list, which is empty for None."""
    if turns is None:
        return []
    rest = turns[["banned", "delay_min", "source_id"]].itertuples(index=False)
    return [Turn(tuple(ids), *row) for ids, row in zip(list_arc_ids(turns), rest, strict=True)]


def follow_cuts(turns: pd.DataFrame, pieces: Pieces) -> pd.DataFrame:
    """Move each turn onto the pieces of its arcs that it runs along."""
    return turns.assign(
        from_arc=find_end_pieces(turns["from_arc"], pieces, -1),
        via_arcs=list_pieces(turns["via_arcs"], pieces),
        to_arc=find_end_pieces(turns["to_arc"], pieces, 0),
    )


def find_strays(turns: pd.DataFrame, arc_ids: Set[str]) -> pd.Series:
    """Mark the turns that name an arc which is not among `arc_ids`."""
    return pd.Series([not arc_ids >= set(ids) for ids in list_arc_ids(turns)], turns.index, bool)


def find_gaps(turns: pd.DataFrame, arcs: pd.DataFrame) -> pd.Series:
    """Flag the turns in which some arc does not start where the one before ends."""
    ids = arcs["arc_id"].tolist()
    tail, head = (dict(zip(ids, arcs[n].tolist(), strict=True)) for n in ("from_node", "to_node"))
    gaps = [any(head[a] != tail[b] for a, b in pairwise(run)) for run in list_arc_ids(turns)]
    return pd.Series(gaps, turns.index, bool)


def drop_stray_turns(network: Network) -> Network:
    """Forget the turns of arcs that were taken out, before other arcs are given their ids."""
    if network.turns is None:
        return network
    kept = network.turns[~find_strays(network.turns, set(network.arcs["arc_id"]))]
    return replace(network, turns=kept.reset_index(drop=True) if len(kept) else None)


def repeat_turns(turns: pd.DataFrame | None, copy_of: dict[str, str]) -> pd.DataFrame | None:
    """Make the turns from and onto some arcs hold for their copies too."""
    found = list_turns(turns)
    for end in (0, -1):
        for turn in [turn for turn in found if turn.arcs[end] in copy_of]:
            arcs = list(turn.arcs)
            arcs[end] = copy_of[arcs[end]]
            found.append(turn._replace(arcs=tuple(arcs)))
    return tabulate_turns(found)


def report_unapplied(problems: list[DataProblem], where: str, notes: Notes) -> None:
    """Add the turns that cannot be applied to the problems, with one warning for them all."""
    if problems:
        notes.problems += problems
        sources = listing((problem.source_id or "no source" for problem in problems), 3)
        notes.warn(
            f"{where}: {counted(len(problems), 'turn rule')} cannot be applied ({sources}), so "
            "routes may break them. The problems layer says why.",
            code="turn_rules_not_applied",
        )


def report_timed(timed: list[DataProblem], notes: Notes) -> None:
    """Add the turn rules that hold only at times to the problems, with one warning for them all."""
    if timed:
        notes.problems += timed
        notes.warn(
            f"Timed or conditional rules in {counted(len(timed), 'turn restriction')} are not "
            "applied; see the problems layer. Ban those of your peak hour with the option --turns.",
            code="timed_turn_rules",
        )


def list_arc_ids(turns: pd.DataFrame) -> list[list[str]]:
    """Return each turn's arcs, in the order of travel."""
    cells = turns[["from_arc", "via_arcs", "to_arc"]].itertuples(index=False)
    return [
        [first, *(map(str.strip, via.split(";")) if isinstance(via, str) and via else []), last]
        for first, via, last in cells
    ]


def map_turn_delays(turns: pd.DataFrame | None, arcs: pd.DataFrame) -> dict[Run, float]:
    """Return the minutes of each turn, by the rows of its arcs. A ban is infinite.

    Of two rows for one turn the stricter counts. A turn on an arc that is not among `arcs` cannot
    be made, and is left out.
    """
    if turns is None:
        return {}
    row_of = {arc_id: row for row, arc_id in enumerate(arcs["arc_id"].tolist())}
    minutes = turns["delay_min"].fillna(0.0).mask(turns["banned"], math.inf)
    delays: dict[Run, float] = {}
    for ids, delay in zip(list_arc_ids(turns), minutes, strict=True):
        if all(arc_id in row_of for arc_id in ids):
            run = tuple(row_of[arc_id] for arc_id in ids)
            delays[run] = max(delay, delays.get(run, 0.0))
    return delays
