"""Tell a wide table of numbers by arc from a long one, and refuse one that could be either."""

import re

import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, rename_columns

PAIR = ["origin", "destination"]

_LABELS = re.compile(r"(scenario|day|date|factor|row)(id|name|no|number)?")
_VALUES = re.compile(r"value|loading|coefficient|min(ute)?s?|(travel)?time(min(ute)?s?)?")
_TIMES = {header_key(name) for name in schema.LAYERS["arcs"] if name.startswith("time_")}
_ABOUT_ARCS = {*map(header_key, schema.LAYERS["arcs"]), "geometry", "fid", "index", "unnamed0", ""}
_LAYOUTS = (
    "A long table has arc_id, one column named scenario, day, date, factor or row, and one named "
    "value. A wide table has a row for each arc, and none of those names."
)


def read_cells(
    table: pd.DataFrame, where: str, notes: Notes, *, times: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Return the cells that are not blank, and the names that their `row` counts.

    `times` says that the numbers are whole travel times, as the arc table's own times are.
    """
    if table.index.name == "arc_id":
        table = table.reset_index(drop="arc_id" in table)
    table = rename_columns(table.rename(columns=str), ["arc_id", *PAIR], where)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{where} has two columns named '{twice}'. Rename or delete one.")
    given = [name for name in table if name not in ("arc_id", *PAIR)]
    columns = [name for name in given if header_key(name) not in _ABOUT_ARCS - _TIMES]
    if "arc_id" not in table or not columns or table.empty:
        raise InputError(
            f"{where} needs rows with an arc_id, and at least one column of numbers. Its columns "
            f"are {listing(table.columns)}."
        )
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
        cells = pd.concat(
            keys.assign(row=row, value=_column(table[name], where))
            for row, name in enumerate(columns)
        )
        notes.assume(f"{where} is wide, with {counted(len(names), 'column')}: {listing(names, 5)}.")
    if unused := [f"'{name}'" for name in given if name not in columns]:
        notes.warn(f"{where}: left out {listing(unused)}, as describing the arcs. Rename to use.")
    cells = cells.dropna(subset="value")
    _check(cells, names, where)
    return cells.reset_index(drop=True), names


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


def _check(cells: pd.DataFrame, names: list[str], where: str) -> None:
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
