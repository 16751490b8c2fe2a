"""Tell a wide table of numbers by arc from a long one, and refuse one that could be either."""

import re

import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, rename_columns
from rcep_geo.files.table_noise import (
    counts_rows,
    drop_totals,
    is_sum,
    names_row_numbers,
    names_total,
    split_words,
)

PAIR = ["origin", "destination"]

_LABELS = re.compile(r"(scenario|day|date|factor|row)(id|name|no|number)?")
_VALUES = re.compile(r"value|loading|coefficient|min(ute)?s?|(travel)?time(min(ute)?s?)?")
_TIMES = {header_key(name) for name in schema.LAYERS["arcs"] if name.startswith("time_")}
_ABOUT_ARCS = {*map(header_key, schema.LAYERS["arcs"]), "geometry", "fid", "index", "unnamed0", ""}
_NO_TIMES = {"count", "std", "stdev", "stddev", "sd", "variance"}
"""Names of statistics that are not travel times. A mean or a maximum is itself a possible time."""
_LEAST_COUNTED_ROWS = 4
"""The fewest rows in which 1, 2, 3, ... suggests row numbers, and not real times."""
_LAYOUTS = (
    "A long table has arc_id, one column named scenario, day, date, factor or row, and one named "
    "value. A wide table has a row for each arc, and none of those names."
)


def read_cells(
    table: pd.DataFrame, where: str, notes: Notes, *, times: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Return a table's numbers, one per row, and the names of their scenarios or factors.

    `times` says that the numbers are full travel times, and not delays or coefficients.
    """
    if table.index.name == "arc_id":
        table = table.reset_index(drop="arc_id" in table)
    table = rename_columns(table.rename(columns=str), ["arc_id", *PAIR], where)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{where} has two columns named '{twice}'. Rename or delete one.")
    given = [name for name in table if name not in ("arc_id", *PAIR)]
    columns = [name for name in given if header_key(name) not in _ABOUT_ARCS - _TIMES]
    if "arc_id" in table:
        table = drop_totals(table, ["arc_id"], where, notes)
    if "arc_id" not in table or not columns or table.empty:
        raise InputError(
            f"{where} needs rows with an arc_id, and at least one column of numbers. Its columns "
            f"are {listing(table.columns)}."
        )
    margins = _find_margins(table, columns, times=times)
    if margins:
        quoted = listing(f"'{name}'" for name in margins)
        notes.warn(f"{where}: left out {quoted}, as totals or row numbers. Rename to use.")
        given, columns = ([n for n in names if n not in margins] for names in (given, columns))
    if times and (days := [name for name in columns if _LABELS.fullmatch(header_key(name))]):
        # A stored set calls its column `row`, and must lose no rows.
        table = drop_totals(table, ["arc_id", *(n for n in days if n != "row")], where, notes)
    keys = pd.DataFrame({"arc": _fill_blanks(table["arc_id"], where)})
    for side in PAIR:
        keys[side] = as_ids(table[side]).fillna("") if side in table else ""
    if label := _label(table, columns, keys, where):
        row, found = pd.factorize(_fill_blanks(table[label], where))
        (values,), names = set(columns) - {label}, list(found)
        cells = keys.assign(row=row, value=as_numbers(table[values], where))
    else:
        columns = [name for name in columns if times or header_key(name) not in _TIMES] or columns
        names = as_ids(pd.Series(columns)).tolist()
        numbers = {name: _column(table[name], where) for name in columns}
        _warn_of_unnamed_margins(pd.DataFrame(numbers), where, notes, times=times)
        cells = pd.concat(
            keys.assign(row=row, value=numbers[name]) for row, name in enumerate(columns)
        )
        notes.assume(f"{where} is wide, with {counted(len(names), 'column')}: {listing(names, 5)}.")
    if unused := [f"'{name}'" for name in given if name not in columns]:
        notes.warn(f"{where}: left out {listing(unused)}, as describing the arcs. Rename to use.")
    cells = cells.dropna(subset="value")
    _reject_bad_cells(cells, names, where)
    return cells.reset_index(drop=True), names


def _find_margins(table: pd.DataFrame, columns: list[str], *, times: bool) -> list[str]:
    """Find the columns of row numbers, and those of totals among times, if any others remain."""
    before_ids = table.columns[: table.columns.get_loc("arc_id")]

    def numbers_rows(name: str) -> bool:
        if _LABELS.fullmatch(header_key(name)):  # It may name the rows of a long table.
            return names_row_numbers(name) and len(columns) > 2 and counts_rows(table[name])
        if names_row_numbers(name):
            ids = as_ids(table[name]).fillna("")
            return bool(ids.is_unique and ids.str.isdecimal().all())
        return name in before_ids and len(table) > 1 and counts_rows(table[name])

    def sums_times(name: str) -> bool:
        is_figure = any(names_total(word) or word in _NO_TIMES for word in split_words(name))
        return times and (is_figure or names_total(name))

    margins = [name for name in columns if numbers_rows(name) or sums_times(name)]
    rest = [name for name in columns if name not in margins]
    return margins if any(not _LABELS.fullmatch(header_key(name)) for name in rest) else []


def _warn_of_unnamed_margins(
    numbers: pd.DataFrame, where: str, notes: Notes, *, times: bool
) -> None:
    """Warn of a first or last column that is read as data, though its numbers suggest otherwise."""
    for name in dict.fromkeys(numbers.columns[[0, -1]]):
        column, others = numbers[name], numbers.drop(columns=name)
        if (times or names_total(name)) and others.shape[1] > 1 and is_sum(column, others):
            doubt = "is the sum of the others"
        elif times and len(column) >= _LEAST_COUNTED_ROWS and counts_rows(column):
            doubt = "counts the rows"
        else:
            continue
        notes.warn(
            f"{where}: column '{name}' {doubt}, but is read as data. Delete it if it is not."
        )


def _label(table: pd.DataFrame, columns: list[str], keys: pd.DataFrame, where: str) -> str | None:
    """Return the column of names in a long table, or None for a wide table."""
    labels = [name for name in columns if _LABELS.fullmatch(header_key(name))]
    measures = [name for name in columns if _VALUES.fullmatch(header_key(name))]
    repeated = keys["arc"][keys.duplicated().to_numpy()]
    if len(labels) == 1 and len(columns) == 2:
        is_text = table[labels[0]].astype(str).str.contains(r"[^\W\d_]{3}|\d[-/]\d").all()
        if measures or len(repeated) or is_text:
            return labels[0]
    if len(repeated):
        doubt = f"it has arc {repeated.iloc[0]} again in row {repeated.index[0]}"
    elif labels or (len(columns) == 2 and measures and not set(map(header_key, columns)) <= _TIMES):
        doubt = f"its column '{(labels + measures)[0]}' suggests a long one"
    else:
        return None
    raise InputError(
        f"{where}, with columns {listing(columns)}, is not read as a wide table, since {doubt}. "
        f"{_LAYOUTS} Rename or delete columns to fit."
    )


def _fill_blanks(column: pd.Series, where: str) -> pd.Series:
    ids = as_ids(column)
    if (blank := ids.isna().to_numpy()).any():
        raise InputError(
            f"{where}, row {ids.index[blank][0]}: {column.name} is blank. Fill it in, or delete "
            "the row."
        )
    return ids


def _column(column: pd.Series, where: str) -> pd.Series:
    try:
        return as_numbers(column, where)
    except InputError as error:
        raise InputError(
            f"{error} Delete the column if it is a remark, or name it scenario, factor or row if "
            "it holds those of a long table."
        ) from None


def _reject_bad_cells(cells: pd.DataFrame, names: list[str], where: str) -> None:
    if cells.empty:
        raise InputError(f"{where} has only blanks. Fill in its numbers.")
    for wrong, fault in (
        (cells.duplicated(["arc", "row", *PAIR]), "is given twice. Keep one"),
        (np.isinf(cells["value"]), "is infinite. Give a number"),
        (
            (cells["origin"] == "") != (cells["destination"] == ""),
            "has half a pair. Give both origin and destination, or neither",
        ),
    ):
        if wrong.any():
            cell = cells[wrong.to_numpy()].iloc[0]
            raise InputError(
                f"{where}, row {cell.name}: arc {cell['arc']} in {names[cell['row']]} {fault}."
            )
