"""GMNS's `movement.csv`, which lists the turns that are allowed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from rcep_geo.core.notes import DataProblem
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, name_rows, reject_rows
from rcep_geo.network.turns.table import Turn, report_unapplied, tabulate_turns
from rcep_geo.readers.gmns.codes import open_to_cars
from rcep_geo.readers.gmns.folder import Folder, column

_IDS = {"node": "node_id", "inbound": "ib_link_id", "outbound": "ob_link_id"}

Listed = dict[tuple[str, str], tuple[float, str]]
"""Movements keyed by their two arcs: the minutes of delay, infinite if not for cars, and the id."""


def read_movements(
    folder: Folder, arcs: pd.DataFrame, link_ids: set[str], codes: dict[str, str]
) -> pd.DataFrame | None:
    """Return the turns. At a node that lists movements, those that it does not list are banned.

    `arcs` has each arc's `link`, and its nodes as the folder names them. `link_ids` are all those
    of the link table, with the links that are not for cars.
    """
    table = folder.read("movement")
    if table is None or table.empty:
        return None
    where = str(folder.files["movement"])
    rows = _read_rows(table, folder, codes, where)
    arriving, leaving = defaultdict(list), defaultdict(list)
    for arc in arcs.itertuples():
        arriving[arc.to_node].append(arc)
        leaving[arc.from_node].append(arc)
    listed: dict[str, Listed] = defaultdict(dict)
    problems, kept = [], set(arcs["link"])
    for row in rows.itertuples():
        into = [arc for arc in arriving[row.node] if arc.link == row.inbound]
        out = [arc for arc in leaving[row.node] if arc.link == row.outbound]
        for first, last in product(into, out):
            moves, pair = listed[row.node], (first.arc_id, last.arc_id)
            moves[pair] = min(moves.get(pair, (row.minutes, row.id)), (row.minutes, row.id))
        links = {row.inbound, row.outbound}
        if not (into and out) and (links <= kept or not links <= link_ids):
            reason = (
                f"Movement {row.id} is not applied: link {row.inbound} does not lead to link "
                f"{row.outbound} at node {row.node}."
            )
            problems.append(DataProblem("turn_rule", row.id, reason, _locate(arriving[row.node])))
    report_unapplied(problems, where, folder.notes)

    # Connectors are often added to a network after its movements were made.
    named = {*rows["inbound"], *rows["outbound"]}
    free = set(arcs["arc_id"][arcs["is_connector"] & ~arcs["link"].isin(named)])
    turns: list[Turn] = []
    stuck = []
    for node, moves in listed.items():
        into, out = ([a for a in at[node] if a.arc_id not in free] for at in (arriving, leaving))
        turns += _list_turns(moves, into, out)
        onward = {first for (first, _), (minutes, _) in moves.items() if minutes < math.inf}
        stuck += [arc.link for arc in into if arc.arc_id not in onward and not arc.is_connector]
    if stuck:
        folder.notes.warn(
            f"{where} lets no car leave the end of {counted(len(stuck), 'link')} "
            f"({listing(stuck, 4)}). Where a node lists movements, it must list all allowed ones."
        )
    folder.notes.assume(
        f"{Path(where).name} lists movements at {counted(len(listed), 'node')}. Other turns there "
        f"are banned ({sum(turn.banned for turn in turns):,}), and penalties are seconds."
    )
    return tabulate_turns(turns)


def _read_rows(
    table: pd.DataFrame, folder: Folder, codes: dict[str, str], where: str
) -> pd.DataFrame:
    rows = pd.DataFrame({role: as_ids(column(table, name)) for role, name in _IDS.items()})
    places = name_rows(rows)
    if rows.isna().all().any():
        raise InputError(f"{where} needs {', '.join(_IDS.values())}. Add them, or remove the file.")
    fault = f"give all of {', '.join(_IDS.values())}."
    reject_rows(rows.isna().any(axis=1), where, places, fault)
    seconds = as_numbers(column(table, "penalty"), where).fillna(0.0)
    fault = "penalty is negative. Give seconds; to ban the turn, delete its row."
    reject_rows(seconds < 0, where, places, fault)
    is_open = open_to_cars(column(table, "allowed_uses"), folder, codes, where)
    ids = as_ids(column(table, "mvmt_id", "movement_id")).fillna(places)
    return rows.assign(id=ids, minutes=(seconds / 60).where(is_open, math.inf))


def _list_turns(listed: Listed, into: list[Any], out: list[Any]) -> Iterator[Turn]:
    """Yield one node's bans and delays, and any mid-street U-turn, which must be listed."""
    neighbours = {arc.from_node for arc in into if not arc.is_connector}
    neighbours |= {arc.to_node for arc in out if not arc.is_connector}
    for first, last in product(into, out):
        pair = (first.arc_id, last.arc_id)
        minutes, source = listed.get(pair, (math.inf, None))
        if math.isinf(minutes):
            yield Turn(pair, True, math.nan, source)
        elif minutes > 0 or (
            len(neighbours) == 2 and first.from_node == last.to_node in neighbours
        ):
            yield Turn(pair, False, minutes, source)


def _locate(arriving: list[Any]) -> Any:
    lines = (arc.geometry for arc in arriving if arc.geometry is not None)
    return next((line.interpolate(1, normalized=True) for line in lines), None)
