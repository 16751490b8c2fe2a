"""Read the days and hours of observations, as people and programs write them."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids

_CLOCK = re.compile(r"(\d\d?)(?:[:h.]?\d\d(?::\d\d(?:\.\d+)?)?|h)?\s*(?:([ap])\.?m\b\.?)?", re.I)
_WITH_CLOCK = re.compile(r"(.*?\d)[T _,]+(\d\d?[:h].*)|(.*\d[-/.]\d\d?[-/.]\d+)[T _]+(\d\d?)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/._年]?(\d\d?)[-/._月]?(\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d)")
_NAMED_MONTH = re.compile(r"\d.*[a-z]{3}.*\d\d|[a-z]{3}.*\d.*\d{4}", re.I)
_MONTHS, _CENTURY, _SATURDAY = 12, 2000, 5
_SERIAL, _SERIAL_START = re.compile(r"([3-6]\d{4})(?:[.,](\d+))?"), dt.datetime(1899, 12, 30)
"""How a spreadsheet numbers the days from 1982 to 2091."""


class Calendar(NamedTuple):
    """The days of a table, and the day and the hour of each of its labels."""

    days: list[str]
    """In order of time, as 2024-10-01; or as written and in the table's order, if not dates."""
    day: Ints
    hour: Floats
    """NaN where the label has no time of day."""


def read_dates(labels: pd.Series, where: str, notes: Notes) -> Calendar:
    """Read dates, timestamps or mere names of days. The index gives each one's first row."""
    texts = as_ids(labels)
    if texts.isna().any():
        raise InputError(f"{where}, row {texts.index[texts.isna()][0]} has no date. Give one.")
    if (is_count := texts.str.fullmatch(r"1\d{9}(\d{3})?").to_numpy(bool)).any():
        raise InputError(
            f"{where}, row {texts.index[is_count][0]}: '{texts[is_count].iloc[0]}' may count "
            "seconds from 1970, which gives no local hour. Write it as 2024-10-01 17:00."
        )
    texts = texts.map(_spell_serial)
    parts = [_WITH_CLOCK.fullmatch(text) for text in texts]
    written = [hit[1] or hit[3] if hit else text for hit, text in zip(parts, texts, strict=True)]
    clocks = pd.Series([hit and (hit[2] or hit[4]) for hit in parts], texts.index, object)
    hours = read_hours(clocks, where)
    if clocks.str.contains(r"Z$|UTC|\+00:?00$", na=False).any() and np.nanmax(hours) > 0:
        notes.warn(f"{Path(where).name}: its times are in UTC, and so are any --observed-hours.")
    dates = _parse_days(list(dict.fromkeys(written)))
    if 0 < sum(date is None for date in dates.values()) < len(dates) / 2:
        wrong = next(place for place, text in enumerate(written) if dates[text] is None)
        raise InputError(
            f"{where}, row {texts.index[wrong]}: '{written[wrong]}' is not a date like the others. "
            "Write it as 2024-10-01."
        )
    are_dates = None not in dates.values()
    names = [str(dates[text]) for text in written] if are_dates else written
    day, days = pd.factorize(np.array(names, object), sort=are_dates)
    if not are_dates:
        notes.assume(
            f"{Path(where).name}: days such as '{written[0]}' are not plainly dates, so they are "
            "taken as names, in the table's order."
        )
    elif weekend := sum(date.weekday() >= _SATURDAY for date in set(dates.values()) if date):
        notes.assume(
            f"{Path(where).name} has {counted(weekend, 'day')} on a Saturday or Sunday. All days "
            "count alike, so remove any that have no peak."
        )
    is_midnight = not (hours > 0).any()  # As a spreadsheet writes a plain date.
    return Calendar(list(days), day, np.full(len(day), np.nan) if is_midnight else hours)


def read_hours(labels: pd.Series, where: str) -> Floats:
    """Return the hour in which each time of day falls, or in which a span such as 16-17 starts."""
    texts = as_ids(labels)
    hours = {text: _parse_hour(text) for text in texts.dropna().unique()}
    if wrong := [text for text, hour in hours.items() if hour is None]:
        raise InputError(
            f"{where}, row {texts.index[texts == wrong[0]][0]}: '{wrong[0]}' is not a time of day. "
            "Write the hour as 16 or 16:00."
        )
    return np.array([hours.get(text) for text in texts], float)


def _spell_serial(text: str) -> str:
    """Write out a spreadsheet's number for a day, whose fraction is the time."""
    if not (serial := _SERIAL.fullmatch(text)):
        return text
    minutes = round(float(f"0.{serial[2] or 0}") * 24 * 60)
    return str(_SERIAL_START + dt.timedelta(int(serial[1]), minutes=minutes))


def _parse_hour(text: str) -> int | None:
    if stamp := _WITH_CLOCK.fullmatch(text):
        text = stamp[2] or stamp[4]
    if text.isdecimal() and len(text) == 3:  # As 730 for half past seven.
        text = f"0{text}"
    if not (clock := _CLOCK.match(text)) or text[clock.end() :][:1].isdecimal():
        return None
    hour = int(clock[1])
    if half := re.search(r"([ap])\.?m\b", text, re.I):
        hour = hour % 12 + (12 if half[1] in "pP" else 0)
    return hour if hour <= 24 else None


def _parse_days(texts: list[str]) -> dict[str, dt.date | None]:
    """Read each text as a date, or None. All are None if the order of day and month is unclear."""
    year_last = [hit for text in texts if (hit := _YEAR_LAST.search(text))]
    is_day_first = any(int(hit[1]) > _MONTHS or hit[2] == "." for hit in year_last)
    is_month_first = any(int(hit[3]) > _MONTHS for hit in year_last)
    if year_last and is_day_first == is_month_first:
        return dict.fromkeys(texts)
    return {text: _parse_day(text, is_day_first) for text in texts}


def _parse_day(text: str, is_day_first: bool) -> dt.date | None:
    with suppress(ValueError, OverflowError):
        if hit := _YEAR_LAST.search(text):
            day, month = (hit[1], hit[3]) if is_day_first else (hit[3], hit[1])
            return dt.date(int(hit[4]) % _CENTURY + _CENTURY, int(month), int(day))
        if hit := _YEAR_FIRST.search(text):
            return dt.date(*map(int, hit.groups()))
        if _NAMED_MONTH.search(text):
            return dt.date.fromordinal(pd.Timestamp(text).toordinal())
    return None
