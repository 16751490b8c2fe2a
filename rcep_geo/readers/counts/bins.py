"""Read a column that numbers the bins of an hour or a day, or that gives their length."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.files.cells import as_ids, header_key, matching_columns
from rcep_geo.readers.periods import parse_span

_NUMBERING = re.compile(
    "(time)?(quarter(hour|ofhour)?|qtr|qh|interval|period|bin|slot|epoch|min)(no|nr|num|number|id)?"
)
_IN_AN_HOUR, _IN_A_DAY = (2, 3, 4, 6, 12), (24, 48, 96, 144, 288)
_MINUTES = {
    spelling: minutes
    for minutes in (5, 10, 15, 20, 30, 60)
    for spelling in (
        *(f"{minutes}{unit}" for unit in ("", "m", "min", "mins", "minute", "minutes")),
        *(f"{minutes * 60}{unit}" for unit in ("", "s", "sec")),
        *(f"{minutes // 60:02}:{minutes % 60:02}{seconds}" for seconds in ("", ":00")),
    )
}


def read_bin_columns(
    table: pd.DataFrame, names: dict[str, str], where: str, notes: Notes
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the table and our names for its columns, with bins as an `hour` and `minutes`."""
    ours = {name: header for header, name in names.items()}
    for header in table:
        is_numbering = header not in names and _NUMBERING.fullmatch(header_key(header))
        if is_numbering and (starts := _find_starts(table, header, ours)) is not None:
            text = f"{Path(where).name}: {header} is read as the bins of an hour or a day."
            notes.assume(text, "count_file", code="count_bins_numbered")
            clocks = starts.map(lambda at: f"{at // 60:.0f}:{at % 60:02.0f}", na_action="ignore")
            hour = ours.get("hour", header)
            table = table.assign(**{hour: clocks.astype(object).where(starts.notna(), table[hour])})
            table = table if hour == header else table.drop(columns=header)
            return table, names | {hour: "hour"}
    if "minutes" in ours or not {"date", "hour"} & set(ours):
        return table, names
    for header in matching_columns(table, ["interval", "duration", "period", "interval_length"]):
        minutes = as_ids(table[header]).str.replace(" ", "").str.lower().map(_MINUTES)
        if header not in names and minutes.notna().all():
            return table.assign(**{header: minutes}), names | {header: "minutes"}
    return table, names


def _find_starts(table: pd.DataFrame, header: str, ours: dict[str, str]) -> pd.Series | None:
    """Return the minute of the day at which each row starts, if the column numbers bins."""
    numbers = pd.to_numeric(as_ids(table[header]), errors="coerce")
    used = set(numbers.dropna())
    first, bins = min(used, default=-1), len(used)
    are_counted = first in (0, 1) and used == set(range(int(first), int(first) + bins))
    if "hour" not in ours:
        return (numbers - first) * 24 * 60 / bins if are_counted and bins in _IN_A_DAY else None
    labels = as_ids(table[ours["hour"]])
    spans = {label: parse_span(label) or (np.nan,) for label in labels.dropna().unique()}
    hours = labels.map({label: span[0] for label, span in spans.items()}).astype(float)
    days = [table[ours["date"]]] if "date" in ours else []
    is_of_year = header_key(header) in ("quarter", "qtr") and "year" in ours and not days
    if is_of_year or (hours % 1 > 0).any() or not numbers.groupby([hours, *days]).std().max() > 0:
        return None
    if are_counted and bins in _IN_AN_HOUR:
        length = 15 if header_key(header).startswith("q") and bins < 4 else 60 / bins
        return hours * 60 + (numbers - first) * length
    return hours * 60 + numbers if first == 0 and used <= set(range(0, 60, 5)) else None
