"""Read a table of turns, by nodes or by arcs, or a turn-penalty file of Cube."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import convert_columns, name_rows, reject_rows, rename_columns
from rcep_geo.files.places import NODE_COLUMNS, open_places
from rcep_geo.files.reading import read_bytes
from rcep_geo.files.table_noise import check_units, drop_totals, report_unused, take_units

BY_NODES = ("from_node", "via_node", "to_node")
BY_ARCS = ("from_arc", "via_arcs", "to_arc")

_CUBE = (*BY_NODES, "set", "penalty")
_CUBE_SUFFIXES = (".pen", ".dat", ".prn")
_CUBE_LINE = re.compile(r"\d+([\s,]+\d+){3}[\s,]+[-+]?[\d.]+([\s,].*)?")
_COLUMNS = {
    **dict.fromkeys((*BY_NODES, *BY_ARCS), schema.TURNS["from_arc"]),
    **dict.fromkeys(("delay_min", "set", "penalty"), schema.TURNS["delay_min"]),
    "banned": schema.TURNS["banned"],
    "source_id": schema.TURNS["source_id"],
}
_SPELLINGS: dict[str, tuple[str, ...]] = dict.fromkeys(_COLUMNS, ()) | {
    "from_node": ("a", "a_node", "from_node_id"),
    "via_node": ("b", "b_node", "via_nodes", "via_node_id"),
    "to_node": ("c", "c_node", "to_node_id"),
    "via_arcs": ("via_arc",),
    "banned": ("prohibited",),
}
_OTHER_SPELLINGS = {
    "from_node": [name for name in NODE_COLUMNS["from_node"] if "node" in name],
    "via_node": ["osm_via_node", "osm_via_node_id", "node_via", "at_node", "thru_node"],
    "to_node": [name for name in NODE_COLUMNS["to_node"] if "node" in name],
}


def read_turns(source: Any, notes: Notes) -> tuple[pd.DataFrame, str]:
    """Return the checked rows, indexed as in the file, and what to call the file.

    A row has either all of `BY_NODES`, or `from_arc` and `to_arc`.
    """
    where = "The table of turns" if isinstance(source, pd.DataFrame) else str(source)
    raw = _open(source, where, notes)
    cells = rename_columns(raw, _SPELLINGS, where)
    cells = rename_columns(cells, _OTHER_SPELLINGS, where)
    cells, units = take_units(cells, where, notes, ids=(*BY_NODES, *BY_ARCS))
    is_cube = {"set", "penalty"} <= {*cells}
    has_places = {*BY_NODES} <= {*cells} or {"from_arc", "to_arc"} <= {*cells}
    if not has_places or not (is_cube or {"banned", "delay_min"} & {*cells}):
        raise InputError(
            f"{where} needs from_node, via_node and to_node, or from_arc and to_arc, with banned "
            f"or delay_min. It has {listing(raw.columns, 12)}."
        )
    known = {*_COLUMNS} if is_cube else {*_COLUMNS} - {"set", "penalty"}
    check_units(units, known, where)
    absent = [name for name in ("banned", "delay_min") if name not in cells]
    report_unused([name for name in cells if name not in known], absent, where, notes)
    cells = drop_totals(cells, [n for n in ("from_node", "from_arc") if n in cells], where, notes)
    if cells.empty:
        raise InputError(f"{where} has no rows. Give a row for each turn, or leave --turns out.")
    rows = convert_columns(cells[[name for name in cells if name in known]], _COLUMNS, where)
    places = name_rows(rows)
    is_stated = rows["delay_min"].notna()
    if "banned" in cells:
        is_stated |= cells["banned"].notna() & (cells["banned"].astype(str).str.strip() != "")
    if is_cube:
        is_stated, rows = rows["penalty"].notna(), _read_penalties(rows, where, notes)
    reject_rows(~is_stated, where, places, "it is neither banned nor delayed. Fill in one.")
    places = places[rows.index]
    by_nodes = rows[list(BY_NODES)].notna().all(axis=1)
    by_arcs = rows[["from_arc", "to_arc"]].notna().all(axis=1)
    fault = "give from_node, via_node and to_node, or from_arc and to_arc."
    reject_rows(~by_nodes & ~by_arcs, where, places, fault)
    fault = "delay_min must be a number, 0 or more. To ban the turn, set banned."
    reject_rows((rows["delay_min"] < 0) | np.isinf(rows["delay_min"]), where, places, fault)
    return rows.assign(source_id=rows["source_id"].fillna(places)), where


def _open(source: Any, where: str, notes: Notes) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source.reset_index(drop=source.index.names == [None])
    path = Path(source)
    if path.suffix.lower() in (*_CUBE_SUFFIXES, ".txt", ".csv"):
        text = read_bytes(path, "table of turns").decode("utf-8-sig", errors="replace")
        lines = {row: line.split(";")[0].strip() for row, line in enumerate(text.splitlines(), 1)}
        lines = {row: line for row, line in lines.items() if line.strip("\x1a")}
        if path.suffix.lower() in _CUBE_SUFFIXES or _CUBE_LINE.match(
            next(iter(lines.values()), "")
        ):
            notes.inputs.append(path)
            return _parse_cube(lines, path)
    return open_places(source, where, notes, kind="line")


def _parse_cube(lines: dict[int, str], path: Path) -> pd.DataFrame:
    """Read Cube's lines, which have no header."""
    for row, line in lines.items():
        if not _CUBE_LINE.fullmatch(line):
            raise InputError(
                f"{path}, row {row}: '{line[:40]}' is not three nodes, a set and a penalty. Write "
                "those five numbers, or put ; before a comment."
            )
    cells = [re.split(r"[\s,]+", line)[: len(_CUBE)] for line in lines.values()]
    return pd.DataFrame(cells, index=list(lines), columns=list(_CUBE), dtype=object)


def _read_penalties(rows: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Keep Cube's lowest set, in which a negative penalty is a ban."""
    sets = np.unique(rows["set"].fillna(1))
    if len(sets) > 1:
        notes.warn(
            f"{where} has the penalty sets {listing(f'{one:g}' for one in sets)}, and only set "
            f"{sets[0]:g} is used. Give one number to all that hold for cars in your peak hour."
        )
    notes.assume(f"{Path(where).name} has Cube's turn penalties: minutes, and -1 for a ban.")
    rows = rows[rows["set"].fillna(1) == sets[0]]
    banned = rows["penalty"] < 0
    return rows.assign(banned=banned, delay_min=rows["penalty"].mask(banned))
