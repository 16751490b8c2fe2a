"""Add the user's table of turns to the network. Its rows replace turns on the same arcs."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import pandas as pd

from rcep_geo.core.data import Network
from rcep_geo.core.notes import DataProblem
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.files.cells import split_ids
from rcep_geo.network.matching.index import ArcIndex
from rcep_geo.network.turns.table import Turn, list_turns, report_unapplied, tabulate_turns
from rcep_geo.rules.turn_table import read_turns

_ArcIds = tuple[str, ...]


class _NoSuchTurnError(Exception):
    """Says why a row names no turn of the network."""


def apply_turns(network: Network, source: Any, *, no_junctions: bool) -> Network:
    """Add the turns of a file or table, if one is given. With `no_junctions`, keep only bans."""
    if source is not None:
        network = _add_turns(replace(network, notes=network.notes.merged()), source)
    turns = list_turns(network.turns) if no_junctions else []
    kept = [turn for turn in turns if turn.banned or not turn.delay_min > 0]
    if ignored := len(turns) - len(kept):
        notes = network.notes.merged()
        notes.assume(f"With --no-junctions, the delays of {counted(ignored, 'turn')} are left out.")
        network = replace(network, turns=tabulate_turns(kept), notes=notes)
    return network


def _add_turns(network: Network, source: Any) -> Network:
    notes, index = network.notes, ArcIndex(network.arcs)
    rows, where = read_turns(source, notes)
    point_of = network.nodes.set_index("node_id").geometry
    given: dict[_ArcIds, Turn] = {}
    problems, clashes = [], set()
    for row in rows.itertuples():
        try:
            runs = _find_runs(row, index)
        except _NoSuchTurnError as miss:
            reason = f"{Path(where).name}, row {row.Index} is not applied: {miss}."
            arc = index.row_of.get(row.from_arc)
            place = point_of.get(row.via_node if arc is None else index.head[arc])
            problems.append(DataProblem("turn_rule", row.source_id, reason, place))
            continue
        for run in runs:
            turn = Turn(run, row.banned, row.delay_min, row.source_id)
            if _strictness(given.setdefault(run, turn)) != _strictness(turn):
                clashes.add(run)
                given[run] = max(given[run], turn, key=_strictness)
    if not given:
        raise InputError(
            f"{problems[0].reason} No row names a turn of this network. Take the ids from the "
            "layers that rcep-geo prepare writes."
        )
    report_unapplied(problems, where, notes)
    if clashes:
        notes.warn(
            f"{where}: rows disagree on {counted(len(clashes), 'turn')}. The stricter holds."
        )
    existing = list_turns(network.turns)
    kept = [turn for turn in existing if turn.arcs not in given]
    notes.assume(
        f"{Path(where).name} gives {counted(len(given), 'turn')}, in place of "
        f"{len(existing) - len(kept):,} of the network's own {len(existing):,}."
    )
    return replace(network, turns=tabulate_turns([*kept, *given.values()]))


def _strictness(turn: Turn) -> float:
    return float("inf") if turn.banned else turn.delay_min if turn.delay_min > 0 else 0.0


def _find_runs(row: Any, index: ArcIndex) -> list[_ArcIds]:
    """Return the arcs of a row's turn. A row of nodes gives a turn for each parallel arc."""
    if pd.notna(row.from_arc) and pd.notna(row.to_arc):
        return [_join_arcs([row.from_arc, *split_ids(row.via_arcs), row.to_arc], index)]
    nodes = [row.from_node, *split_ids(row.via_node), row.to_node]
    if unknown := [node for node in nodes if node not in index.nodes]:
        raise _NoSuchTurnError(f"the network has no node {unknown[0]}")
    legs = []
    for start, end in pairwise(nodes):
        legs.append([leg for arc in index.leaving[start] if (leg := index.follow(arc, end))])
        if not legs[-1]:
            raise _NoSuchTurnError(f"no arc runs from node {start} to node {end}")
    return [_trim(choice, index) for choice in product(*legs)]


def _join_arcs(ids: list[str], index: ArcIndex) -> _ArcIds:
    if unknown := [arc for arc in ids if arc not in index.row_of]:
        raise _NoSuchTurnError(f"the network has no arc {unknown[0]}")
    legs = []
    for arc, onward in pairwise(ids):
        legs.append(index.follow(index.row_of[arc], index.tail[index.row_of[onward]]))
        if not legs[-1]:
            raise _NoSuchTurnError(f"arc {onward} does not start where arc {arc} ends")
    return _trim((*legs, [index.row_of[ids[-1]]]), index)


def _trim(legs: tuple[list[int], ...], index: ArcIndex) -> _ArcIds:
    """Keep the last piece of the first road, all of those between, and the first of the last."""
    rows = (legs[0][-1], *(piece for leg in legs[1:-1] for piece in leg), legs[-1][0])
    return tuple(index.ids[row] for row in rows)
