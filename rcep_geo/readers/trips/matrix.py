"""Trips written as a matrix, with origins down the first column and destinations along the top."""

from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, header_key
from rcep_geo.files.columns import as_counts
from rcep_geo.files.table_noise import is_total, split_words

_CORNERS = ("", "unnamed0", "origin", "from", "o", "od", "fromto", "origindestination", "rowlabels")
_FROM = {"origin", "origins", "orig", "from", "o", "source", "production", "productions"}
_FROM |= {"origen", "origine", "origem", "von", "quelle"}
_TO = {"destination", "destinations", "dest", "to", "d", "target", "attraction", "attractions"}
_TO |= {"destino", "nach", "ziel"}
_DASHES = ["-", "–", "—"]


def is_wide(table: pd.DataFrame) -> bool:
    """Tell whether the headers are ids, like those in the first column."""
    if table.shape[1] < 2 or table.empty:
        return False
    rows, columns = (set(ids[~_margins(ids)].dropna()) for ids in _labels(table))
    corner = header_key(table.columns[0])
    if corner.isdecimal():  # More likely the first row of a table with no header.
        return corner == "0" and rows == columns
    is_corner = corner in _CORNERS or _is_turned(str(table.columns[0]))
    if is_corner and columns and all(name.isdecimal() for name in columns):
        return True
    return len(rows & columns) > len(columns) / 2


def _is_turned(corner: str) -> bool:
    """Tell whether the corner cell puts the destinations down the side.

    The end that it names first is down the side, unless an arrow says otherwise.
    """
    ends = [word in _TO for word in split_words(corner) if word in _FROM | _TO]
    if not ends:
        return header_key(corner) in {to + origin for to in _TO for origin in _FROM}
    if "↓" in corner and "→" in corner:
        first_is_on_top = corner.index("→") < corner.index("↓")
    else:
        first_is_on_top = len(ends) == 1 and ("→" in corner or ">" in corner)
    return ends[0] != first_is_on_top


def _labels(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return as_ids(table.iloc[:, 0]), as_ids(pd.Series(table.columns[1:], dtype=object))


def _margins(ids: pd.Series) -> np.ndarray:
    """Flag the totals, which a pivot table may put last and call 'All'."""
    last = np.arange(len(ids)) == len(ids) - 1
    return np.asarray(is_total(ids) | (last & ids.isin(["All", "all"])))


def wide_trips(table: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Return `origin`, `destination` and `trips` for each cell above 0, indexed by its row."""
    name, (side, top) = Path(where).name, _labels(table)
    ends = ["origin", "destination"]
    if _is_turned(corner := str(table.columns[0])):
        ends.reverse()
        notes.warn(
            f"{where}: its corner reads '{corner}', so each row is read as a destination. If the "
            "rows are origins, write origin there."
        )
    rows, columns = ~_margins(side), ~_margins(top)
    if not (rows.all() and columns.all()):
        notes.assume(f"{name}: left out the totals.")
    table, side, top = table[rows], side[rows], top[columns]
    _check_labels(side, top, ends, where)
    cells = np.empty((len(side), len(top)))
    for i, position in enumerate(top.index):
        column = table.iloc[:, position + 1]
        cells[:, i] = as_counts(column.mask(column.isin(_DASHES)), where)
    notes.assume(
        f"{name}: a matrix of {counted(len(side), ends[0])} down the side and "
        f"{counted(len(top), ends[1])} along the top."
    )
    blank = np.isnan(cells) & (side.to_numpy()[:, None] != top.to_numpy())
    if blank.any():
        notes.warn(
            f"{where}: trips are blank, and taken as 0, in {counted(blank.sum(), 'cell')}, "
            f"the first in row {table.index[blank.any(axis=1)][0]}."
        )
    if len(side) < len(top) and side.isin(top).all():
        notes.warn(f"{where} has fewer rows than columns. Check that it is not cut short.")
    limits.check("pairs", (cells > 0).sum(), where)
    row, column = np.nonzero(cells > 0)
    pairs = {ends[0]: side.to_numpy()[row], ends[1]: top.to_numpy()[column]}
    return pd.DataFrame(pairs, table.index[row], dtype=object).assign(trips=cells[row, column])


def _check_labels(side: pd.Series, top: pd.Series, ends: list[str], where: str) -> None:
    limits.check("zones", max(len(side), len(top)), where)
    if side.isna().any():
        raise InputError(
            f"{where}, row {side.isna().idxmax()} has no {ends[0]}. Give its id, or write Total."
        )
    if top.isna().any():
        raise InputError(f"{where} has a column with no {ends[1]}. Give its id, or write Total.")
    if (twice := top.duplicated()).any():
        raise InputError(f"{where} has two columns for {top[twice].iloc[0]}. Rename or delete one.")
