"""What every table may hold besides its data: totals, row numbers, stray columns and slips in ids.

A reader calls `drop_totals` before it converts cells, and `report_unused` once it has its columns.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, header_key

_TOTAL = re.compile(
    "(grand|sub|row|col|column)?"
    "(totals?|totale|totaal|sums?|summe|gesamt(summe|ergebnis)?|合计|总计|合計|итого)"
    "(general|général|geral)?"
)
_ROW_NUMBER = re.compile(
    "(row|line|serial)?(id|no|nr|num|number)?|sno|[fo]id|objectid|index|unnamed0"
)
_UNIT = re.compile(
    r"[(\[]?((v[eé]h\w*|kfz|fz|pcu)\b.*|-|vp[hd]|per (day|hour)|km/?hr?|kph|mph|"
    r"min(ute)?s?|s|sec(ond)?s?)[)\]]?",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"[(\[]?(|[-\u2013]|units?|text|name|id|node|arc|number|no\.?)[)\]]?", re.IGNORECASE
)
"""What a row of units may hold under a column of ids."""
_UNIT_IN_FIGURES = re.compile(r"(?<![\d.,])(1?[,.' ]?000|(19|20)\d\d(/\d\d)?)(?![\d.,])")
_NAMED_UNITS = {
    "_vph": r"vph|(veh\w*|kfz|fz|pcu)( ?(/|per) ?(h|hr|hour))?|per hour",
    "aadt": r"vpd|(veh\w*|kfz|fz)( ?(/|per) ?(d|day|24 ?h))?|per day",
    "_min": r"min(ute)?s?\.?",
    "penalty": r"min(ute)?s?\.?",
    "_kph": "km/?h|kph",
    "_m": "m|met(er|re)s?",
    "_share": "%|percent|share|fraction",
}
"""The units that a column may have, by the end of our name for it."""
_SUM_TOLERANCE = 1e-3
"""The share by which a total may differ from its parts' sum, since cells are shown rounded."""
_LEAST_LIKENESS = 0.75
"""How alike a header must be to count as a typo: trips_hi is near trips_high, trips_pm is not."""


def names_total(label: object) -> bool:
    """Tell whether a cell or a header reads Total, Sum or the like."""
    return bool(_TOTAL.fullmatch(header_key(label)))


def is_total(labels: pd.Series) -> pd.Series:
    """Flag the cells that label a row of totals."""
    return labels.isin([label for label in labels.dropna().unique() if names_total(label)])


def is_sum(total: object, parts: object) -> bool:
    """Tell whether a number is the sum of some others, or a column that of some columns."""
    sums = np.nansum(np.asarray(parts, float), axis=-1)
    return bool(np.allclose(np.asarray(total, float), sums, rtol=_SUM_TOLERANCE))


def drop_totals(
    table: pd.DataFrame,
    ids: Sequence[str],
    where: str,
    notes: Notes,
    *,
    sum_of: str | None = None,
) -> pd.DataFrame:
    """Leave out the rows that read Total in a column of `ids`, or elsewhere if those are blank.

    Where Total could be a real name, give `sum_of`, a column of numbers: a row is then dropped
    only if its value in that column is the sum of the other rows'.
    """
    labels = [as_ids(table[name]) for name in ids]
    totals = np.any([is_total(label) for label in labels], axis=0)
    nameless = np.all([label.isna() for label in labels], axis=0)
    totals[nameless] = [any(map(names_total, row)) for row in table[nameless].to_numpy()]
    if sum_of is not None:
        values = table[sum_of].to_numpy(float)
        parts = values[~totals & np.isfinite(values)]
        totals[totals] = [len(parts) > 0 and is_sum(value, parts) for value in values[totals]]
    if not totals.any():
        return table
    notes.assume(
        f"{Path(where).name}: left out {counted(totals.sum(), 'row')} of totals "
        f"(row {listing(table.index[totals])})."
    )
    return table[~totals].copy()


def take_units(
    table: pd.DataFrame, where: str, notes: Notes, ids: Sequence[str] | None = None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return a table without a row of units under its header, and those units by column.

    Where a row of data may hold no number, give the columns of `ids`. The row must then name
    nothing in those, and may have any unit in the others.
    """
    first = table.iloc[0].dropna().astype(str).str.strip() if len(table) > 1 else pd.Series()
    cells = {str(name): cell for name, cell in first.items()}
    if ids is None:
        units = {name: cell for name, cell in cells.items() if _UNIT.fullmatch(cell)}
        is_data = any(cell[:1].isdecimal() for cell in first)
    else:
        units = {name: cell for name, cell in cells.items() if not _LABEL.fullmatch(cell)}
        is_data = not units.keys().isdisjoint(ids) or any(
            re.search(r"\d", _UNIT_IN_FIGURES.sub("", cell)) or (cell.isdecimal() and cell != "000")
            for cell in units.values()
        )
    if not units or is_data:
        return table, {}
    notes.assume(f"{Path(where).name}: row {table.index[0]} is read as units.", code="units_row")
    return table.iloc[1:], units


def check_units(units: Mapping[str, str], columns: Iterable[str], where: str) -> None:
    """Refuse a unit that is not the one in our name for its column, such as km under length_m."""
    for name in columns:
        allowed = next((form for end, form in _NAMED_UNITS.items() if name.endswith(end)), None)
        if (
            allowed
            and name in units
            and not re.fullmatch(allowed, units[name].strip("()[]").lower())
        ):
            raise InputError(
                f"{where}: the unit of {name} is {units[name]}, against its name. Convert the "
                "column, or mend the unit."
            )


def names_row_numbers(header: object) -> bool:
    """Tell whether a header is one that programs and people give to a column of row numbers."""
    return bool(_ROW_NUMBER.fullmatch(header_key(header)))


def counts_rows(column: pd.Series) -> bool:
    """Tell whether a column counts up in ones, from 0 or 1."""
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float)
    return len(numbers) > 0 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def report_unused(
    unused: Iterable[object],
    absent: Iterable[str] | Mapping[str, Iterable[str]],
    where: str,
    notes: Notes,
    *,
    warn_of_all: bool = False,
) -> None:
    """List the columns that are not read, and warn of those that resemble one that is `absent`.

    A mapping gives other words for each absent column.
    """
    names = [str(name) for name in unused if name != "geometry" and not names_row_numbers(name)]
    spellings = absent if isinstance(absent, Mapping) else dict.fromkeys(absent, ())
    near: dict[str, list[str]] = {}
    for name in names:
        if meant := _find_near_miss(name, spellings):
            near.setdefault(meant, []).append(name)
    for meant, slips in near.items():
        quoted = listing((f"'{name}'" for name in slips), 4)
        subject = f"column {quoted} is" if len(slips) == 1 else f"columns {quoted} are"
        notes.warn(f"{where}: {subject} not used. Did you mean '{meant}'?")
    if rest := [name for name in names if not any(name in slips for slips in near.values())]:
        tell = notes.warn if warn_of_all else notes.assume
        tell(f"{Path(where).name}: these columns are not used: {listing(rest)}.")


def _find_near_miss(header: str, spellings: Mapping[str, Iterable[str]]) -> str | None:
    """Name the column that a header may mean: by its words, or else by similar letters."""
    words = set(split_words(header))
    for name, others in spellings.items():
        if any(words.issuperset(split_words(spelling)) for spelling in (name, *others)):
            return name
    by_key = {header_key(name): name for name in spellings}
    close = get_close_matches(header_key(header), by_key, 1, _LEAST_LIKENESS)
    return by_key[close[0]] if close else None


def split_words(header: str) -> list[str]:
    """Split a header into its words, in lower case: HighTrips_2030 has high and trips."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", header)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def warn_of_alike_ids(ids: pd.Series, kind: str, notes: Notes) -> None:
    """Warn of ids that differ only in case or spacing, since they name different things."""
    spellings: dict[str, list[str]] = {}
    for name in map(str, ids.dropna().unique()):
        spellings.setdefault("".join(name.casefold().split()), []).append(name)
    if alike := [" and ".join(map(repr, names)) for names in spellings.values() if len(names) > 1]:
        notes.warn(
            f"These differ only in case or spacing, and are read as different {kind}s: "
            f"{listing(alike, 4)}. If they are one {kind}, spell it one way."
        )
