"""Trips written as a matrix, with origins down the first column and destinations along the top."""

from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, header_key
from rcep_geo.readers.columns import as_counts, is_total

_CORNERS = ("", "unnamed0", "origin", "from", "o", "od", "fromto", "origindestination", "rowlabels")
_DASHES = ["-", "–", "—"]


def is_wide(table: pd.DataFrame) -> bool:
    """Tell whether the headers are ids, like those in the first column."""
    if table.shape[1] < 2 or table.empty:
        return False
    rows, columns = (set(ids[~_margins(ids)].dropna()) for ids in _labels(table))
    corner = header_key(table.columns[0])
    if corner.isdecimal():  # More likely the first row of a table with no header.
        return corner == "0" and rows == columns
    if corner in _CORNERS and columns and all(name.isdecimal() for name in columns):
        return True
    return len(rows & columns) > len(columns) / 2


def _labels(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return as_ids(table.iloc[:, 0]), as_ids(pd.Series(table.columns[1:], dtype=object))


def _margins(ids: pd.Series) -> np.ndarray:
    """Flag the totals, which a pivot table may put last and call 'All'."""
    last = np.arange(len(ids)) == len(ids) - 1
    return np.asarray(is_total(ids) | (last & ids.isin(["All", "all"])))


def wide_trips(table: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Return `origin`, `destination` and `trips` for each cell above 0, indexed by its row."""
    name, (origins, destinations) = Path(where).name, _labels(table)
    rows, columns = ~_margins(origins), ~_margins(destinations)
    if not (rows.all() and columns.all()):
        notes.assume(f"{name}: left out the totals.")
    table, origins, destinations = table[rows], origins[rows], destinations[columns]
    _check_labels(origins, destinations, where)
    cells = np.empty((len(origins), len(destinations)))
    for i, position in enumerate(destinations.index):
        column = table.iloc[:, position + 1]
        cells[:, i] = as_counts(column.mask(column.isin(_DASHES)), where)
    notes.assume(
        f"{name}: a matrix of {counted(len(origins), 'origin')} down the side and "
        f"{counted(len(destinations), 'destination')} along the top."
    )
    blank = np.isnan(cells) & (origins.to_numpy()[:, None] != destinations.to_numpy())
    if blank.any():
        notes.warn(
            f"{where}: trips are blank, and taken as 0, in {counted(blank.sum(), 'cell')}, "
            f"the first in row {table.index[blank.any(axis=1)][0]}."
        )
    if len(origins) < len(destinations) and origins.isin(destinations).all():
        notes.warn(f"{where} has fewer rows than columns. Check that it is not cut short.")
    limits.check("pairs", (cells > 0).sum(), where)
    row, column = np.nonzero(cells > 0)
    ends = {"origin": origins.to_numpy()[row], "destination": destinations.to_numpy()[column]}
    return pd.DataFrame(ends, table.index[row], dtype=object).assign(trips=cells[row, column])


def _check_labels(origins: pd.Series, destinations: pd.Series, where: str) -> None:
    limits.check("zones", max(len(origins), len(destinations)), where)
    if origins.isna().any():
        raise InputError(
            f"{where}, row {origins.isna().idxmax()} has no origin. Give its id, or write Total."
        )
    if destinations.isna().any():
        raise InputError(f"{where} has a column with no destination. Give its id, or write Total.")
    if (twice := destinations.duplicated()).any():
        raise InputError(
            f"{where} has two columns for {destinations[twice].iloc[0]}. Rename or delete one."
        )
