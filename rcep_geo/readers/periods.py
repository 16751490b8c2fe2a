"""Read the days and hours of counts and observations, as people and programs write them."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.notes import Notes, Scope
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, header_key, matching_columns
from rcep_geo.files.table_noise import split_words

TIME_COLUMNS = {
    "date": (
        *("count_date", "timestamp", "datetime", "measurement_tstamp", "datetime_bin", "datum"),
        *("start_date", "survey_day", "count_day", "fecha"),
    ),
    "day_name": ("day", "day_of_week", "weekday", "dow", "wochentag", "jour", "day_type"),
    "hour": (
        *("hour_of_day", "start_hour", "time_of_day", "start_time", "time_start", "time_bin"),
        *("hour_start", "hour_beginning", "interval_start", "period_start", "begin_time", "hr"),
        *("from_time", "time_from", "time_period", "time_interval", "uhrzeit", "stunde", "heure"),
        *("zeit", "hora"),
    ),
}
DAY_HEADER = re.compile(
    r"\d{4}[-/._]?\d\d?[-/._]?\d\d?.*|\d\d?[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d\d.*|"
    r"[a-z]{3,9} \d\d?,? \d{4}.*|(?<![a-z])d(ay)?[ _]?\d+$|^[3-6]\d{4}(\.\d+)?$",
    re.IGNORECASE,
)
"""A date in figures or with a month's name, a name such as day_3, or a spreadsheet's day number."""
_DATE_PARTS = (
    ("year", "yr", "yyyy", "year_record"),
    ("month", "mon", "mo", "m", "month_record"),
    ("day", "d", "dd", "day_of_month", "day_record"),
)
_NOT_OF_TRAFFIC = re.compile("edit|updat|creat|modif|install|load|publi|export|end|last|travel")
"""In the header of a date or a time that is not when the traffic was seen."""
_WEEKDAYS = [
    re.compile(rf"\b({names})s?\b", re.I)
    for names in (
        "mo|mon|monday|montag|lundi|lunes",
        "tu|tue|tuesday|dienstag|mardi|martes",
        "we|wed|wednesday|mittwoch|mercredi|mi[eé]rcoles",
        "th|thu|thur|thursday|donnerstag|jeudi|jueves",
        "fr|fri|friday|freitag|vendredi|viernes",
        "sa|sat|saturday|samstag|samedi|s[aá]bado",
        "su|so|sun|sunday|sonntag|dimanche|domingo",
    )
]
_WEEKEND = re.compile(r"\b(weekends?|wkend|wknd|wochenende)\b", re.I)
_PACKED_STAMP = re.compile(
    r"((?:19|20)\d{6}[T _]?|\d\d[A-Za-z]{3}\d{4}:)(\d\d):?(\d\d)?(?::?\d\d)?(Z?)"
)
"""As 202410011700, 20241001T170000 or 01OCT2024:17:00:00."""
_SPAN = re.compile(r"\s*(?:[-\u2013]|\bto\b)\s*", re.I)
_ZONE = re.compile(r"(?<=:\d\d:\d\d)(\.\d+)? ?[-+]\d\d(:?\d\d)?$")

_CLOCK = re.compile(r"(\d\d?)(?:[:h.]?(\d\d)(?::\d\d(?:\.\d+)?)?|h)?\s*(?:([ap])\.?m\b\.?)?", re.I)
_WITH_CLOCK = re.compile(
    r"(.*?\d)[T _,]+(\d\d?[:h].*)|"
    r"(.*\d[-/.]\d\d?[-/.]\d+)[T _]+(\d\d?(?:\.?\d\d)?(?: ?[aApP][mM])?)"
)
_YEAR_FIRST = re.compile(r"((?:19|20)\d\d)[-/._年]?(\d\d?)[-/._月]?(\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d)")
_NAMED_MONTH = re.compile(r"\d.*[a-z]{3}.*\d\d|[a-z]{3}.*\d.*\d{4}", re.I)
_MONTHS, _SATURDAY = 12, 5
_FIRST_SHORT_YEAR = 1970
"""A year of two figures is one of the hundred from this on."""
_SERIAL, _SERIAL_START = re.compile(r"([3-6]\d{4})(?:[.,](\d+))?"), dt.datetime(1899, 12, 30)
"""How a spreadsheet numbers the days from 1982 to 2091."""


class Calendar(NamedTuple):
    """The days of a table, and the day and the hour of each of its labels."""

    days: list[str]
    """In order of time, as 2024-10-01; or as written and in the table's order, if not dates."""
    day: Ints
    hour: Floats
    """The time of day in hours, as 7.25; NaN where the label has none."""
    dates: pd.DatetimeIndex
    """By day: its date, or NaT if it is only a name."""

    @property
    def is_weekend(self) -> Flags:
        """By day: whether its date or its name is of a Saturday or a Sunday."""
        has_wd = "wd" in map(str.lower, self.days)  # Beside WD, WE is no Wednesday.
        is_named = [
            (_read_weekday(day) or 0) >= _SATURDAY
            or bool(_WEEKEND.search(day))
            or (has_wd and day.lower() == "we")
            for day in self.days
        ]
        return np.asarray(np.array(is_named, bool) | (self.dates.day_of_week >= _SATURDAY), bool)


def join_date_parts(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """Replace columns of year, month and day by a `date`, and of hour and minute by an `hour`."""
    year, month, day = (matching_columns(table, spellings)[:1] for spellings in _DATE_PARTS)
    has_parts = month and day and not matching_columns(table, ["date"])
    if has_parts and all(map(str.isdecimal, as_ids(table[day[0]]).dropna().unique())):
        if not year:
            raise InputError(
                f"{where} has a month and a day but no year. Join them in a column date, such as "
                "2024-10-01."
            )
        years, months, days = (as_ids(table[name]) for name in (*year, *month, *day))
        years = years.replace({f"{short:02}": str(_complete_year(short)) for short in range(100)})
        date = years.str.cat([months, days], "-")
        is_named = months.str.isalpha().eq(True)
        date = date.mask(is_named, days.str.cat([months, years], " ")) if is_named.any() else date
        table = table.drop(columns=[*year, *month, *day]).assign(date=date)
    hour = matching_columns(table, ["hour", "hh", "hr", "start_hour", "hour_of_day"])[:1]
    if hour and (minute := matching_columns(table, ["minute", "mm", "start_minute"])[:1]):
        clock = as_ids(table[hour[0]]).str.cat(as_ids(table[minute[0]]).str.zfill(2), ":")
        table = table.drop(columns=[*hour, *minute]).assign(hour=clock)
    clocks = matching_columns(table, ["hour", "time", *TIME_COLUMNS["hour"]])
    if len(clocks) == 1 and (half := matching_columns(table, ["am_pm", "meridiem"])[:1]):
        clock = as_ids(table[clocks[0]]).str.cat(as_ids(table[half[0]]).fillna(""), " ")
        table = table.drop(columns=half).assign(**{clocks[0]: clock})
    return table


def add_weekdays(table: pd.DataFrame) -> pd.DataFrame:
    """Put `day_name` before each `date` such as 03/04/2024, whose order it may settle."""
    if "day_name" not in table:
        return table
    dates, names = as_ids(table["date"]), as_ids(table["day_name"])
    unclear = [date for date in dates.dropna().unique() if _YEAR_LAST.match(date)]
    known = [name for name in names.dropna().unique() if _read_weekday(name) is not None]
    is_named = dates.isin(unclear) & names.isin(known)
    if not is_named.any():
        return table
    return table.assign(date=dates.mask(is_named, names.str.cat(dates, " ")))


def match_stamps(table: pd.DataFrame, names: dict[str, str], field: str | None) -> dict[str, str]:
    """Return `names` with a date and an hour that no usual header gave, found by their cells."""
    names = dict(names)
    for header in sorted(table, key=lambda header: "utc" in header_key(header)):
        is_time = re.search("date|time|stamp|period|interval|start|^from$", header_key(header))
        is_other = any(map(_NOT_OF_TRAFFIC.match, split_words(str(header))))
        if header == field or not is_time or is_other or names.get(header, "hour") != "hour":
            continue
        cells = as_ids(table[header].head(200)).dropna()
        if cells.empty:
            continue
        is_date = cells.str.match(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\w+[-/.]\d\d").all()
        if is_date and "date" not in names.values():
            names[header] = "date"
        elif "hour" not in names.values() and cells.str.contains(r"\d:\d\d").all():
            has_clock = (
                as_ids(table[name].head(200)).dropna().str.contains(r"[1-9]0?:\d\d").any()
                for name in names
                if names[name] == "date"
            )
            if not any(has_clock):
                names[header] = "hour"
    if "date" not in names.values():
        return {header: "date" if name == "day_name" else name for header, name in names.items()}
    return names


def read_dates(labels: pd.Series, where: str, notes: Notes, scope: Scope = "input") -> Calendar:
    """Read dates, timestamps or mere names of days. The index gives each one's first row."""
    texts = as_ids(labels)
    if texts.isna().any():
        raise InputError(f"{where}, row {texts.index[texts.isna()][0]} has no date. Give one.")
    if (is_count := texts.str.fullmatch(r"1\d{9}(\d{3})?").to_numpy(bool)).any():
        raise InputError(
            f"{where}, row {texts.index[is_count][0]}: '{texts[is_count].iloc[0]}' may count "
            "seconds from 1970, which gives no local hour. Write it as 2024-10-01 17:00."
        )
    texts = texts.map(_spell_stamp)
    parts = [_WITH_CLOCK.fullmatch(text) for text in texts]
    written = [hit[1] or hit[3] if hit else text for hit, text in zip(parts, texts, strict=True)]
    clocks = pd.Series([hit and (hit[2] or hit[4]) for hit in parts], texts.index, object)
    hours = read_hours(clocks, where)
    if clocks.str.contains(r"Z$|UTC|\+00:?00$", na=False).any() and np.nanmax(hours) > 0:
        text = f"{Path(where).name}: its times are in UTC, and its hours and days are read so."
        notes.warn(text, scope, code="times_in_utc")
    dates = _parse_days(list(dict.fromkeys(written)), where, notes, scope)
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
            "taken as names, in the table's order.",
            scope,
            code="days_as_names",
        )
    if not (hours > 0).any():  # As a spreadsheet writes a plain date.
        hours = np.full(len(day), np.nan)
    stamps = pd.to_datetime(list(days) if are_dates else [None] * len(days), errors="coerce")
    return Calendar(list(days), day, hours, pd.DatetimeIndex(stamps))


def read_hours(labels: pd.Series, where: str) -> Floats:
    """Return each time of day in hours, as 7.25 for 7:15, or the start of a span such as 16-17."""
    return read_spans(labels, where)[0]


def read_spans(labels: pd.Series, where: str) -> tuple[Floats, Floats]:
    """Return the start and the end of each time of day, in hours. NaN is for what is not given."""
    texts = as_ids(labels)
    distinct = texts.dropna().unique()
    # Among figures such as 745 and 1300, 15 is a quarter past midnight.
    is_hhmm = any(text.isdecimal() and len(text) in (3, 4) and text[0] != "0" for text in distinct)
    spans = {
        text: parse_span(text.zfill(4) if is_hhmm and text.isdecimal() else text)
        for text in distinct
    }
    if wrong := [text for text, span in spans.items() if span is None]:
        raise InputError(
            f"{where}, row {texts.index[texts == wrong[0]][0]}: '{wrong[0]}' is not a time of day. "
            "Write the hour as 16 or 16:00."
        )
    times = np.array([spans.get(text, (np.nan, np.nan)) for text in texts], float).reshape(-1, 2)
    return times[:, 0], times[:, 1]


def parse_span(text: str) -> tuple[float, float] | None:
    """Read 7:15, 7am or 7:00-8:00 PM as a start and an end, or NaN for no end. None if it fails."""
    text = _spell_stamp({"noon": "12:00", "midnight": "0:00"}.get(text.lower(), text))
    if re.fullmatch(r"0[.,]\d{3,}", text):  # A spreadsheet's fraction of a day.
        return round(float(text.replace(",", ".")) * 24 * 60) / 60, np.nan
    if not re.match(r"\d\d?[:h]", text) and (stamp := _WITH_CLOCK.fullmatch(text)):
        text = _ZONE.sub("", stamp[2] or stamp[4])
    first, last = [*_SPAN.split(text, maxsplit=1), ""][:2]
    start, end = _parse_clock(first), _parse_clock(last)
    if start is None:
        return None
    if end is None:
        return start, np.nan
    if "m" in last.lower() and "m" not in first.lower():  # As in 11-12 PM, which starts at 11 AM.
        start = (end - (end - start) % 12) % 24
    minutes = round((end - start) % 24 * 60) or 24 * 60
    return start, start + (minutes + (minutes % 5 == 4)) / 60  # 7:00-7:14 is a quarter of an hour.


def spell_year(day: str) -> str:
    """Write in full the year of a date such as 03/04/24, whose day and month may be unclear."""
    hit = _YEAR_LAST.search(day)
    return f"{day[: hit.start(4)]}{_complete_year(int(hit[4]))}" if hit else day


def _spell_stamp(text: str) -> str:
    """Write out a packed timestamp, or a spreadsheet's day number, whose fraction is the time."""
    if stamp := _PACKED_STAMP.fullmatch(text):
        return f"{stamp[1].rstrip('T _:')} {stamp[2]}:{stamp[3] or '00'}{stamp[4]}"
    if not (serial := _SERIAL.fullmatch(text)):
        return text
    minutes = round(float(f"0.{serial[2] or 0}") * 24 * 60)
    return str(_SERIAL_START + dt.timedelta(int(serial[1]), minutes=minutes))


def _parse_clock(text: str) -> float | None:
    if text.isdecimal() and len(text) == 3:  # As 730 for half past seven.
        text = f"0{text}"
    if not (clock := _CLOCK.match(text)) or text[clock.end() :][:1].isdecimal():
        return None
    hour, minute = int(clock[1]), int(clock[2] or 0)
    if clock[3]:
        hour = hour % 12 + (12 if clock[3] in "pP" else 0)
    return hour + minute / 60 if hour <= 24 and minute < 60 else None


def _complete_year(year: int) -> int:
    return year if year >= 100 else _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100


def _read_weekday(text: str) -> int | None:
    """Return the day of the week that a text names, from 0 for Monday."""
    return next((day for day, names in enumerate(_WEEKDAYS) if names.search(text)), None)


def _parse_days(
    texts: list[str], where: str, notes: Notes, scope: Scope
) -> dict[str, dt.date | None]:
    """Read each text as a date, or None. All are None if the order of day and month is unclear."""
    year_last = [hit for text in texts if (hit := _YEAR_LAST.search(text))]
    is_day_first = any(int(hit[1]) > _MONTHS or hit[2] == "." for hit in year_last)
    is_month_first = any(int(hit[3]) > _MONTHS for hit in year_last)
    if not year_last or is_day_first != is_month_first:
        return {text: _parse_day(text, is_day_first) for text in texts}
    orders = [{text: _parse_day(text, first) for text in texts} for first in (True, False)]
    if orders[0] == orders[1]:
        return orders[0]
    orders = [order for order in orders if None not in order.values() and _fits_weekdays(order)]
    are_monthly = any(
        len(order) >= _MONTHS and all(date and date.day == 1 for date in order.values())
        for order in orders
    )
    if len(orders) > 1 and not are_monthly:
        orders = [order for order in orders if _has_days_in_a_row(order)]
    if len(orders) != 1:
        return dict.fromkeys(texts)
    text = min(texts)
    notes.assume(
        f"{Path(where).name}: '{text}' is read as {orders[0][text]}, since only that order of day "
        "and month fits the weekdays or gives days in a row.",
        scope,
        code="date_order_inferred",
    )
    return orders[0]


def _fits_weekdays(dates: dict[str, dt.date | None]) -> bool:
    return all(
        date and _read_weekday(text) in (None, date.weekday()) for text, date in dates.items()
    )


def _has_days_in_a_row(dates: dict[str, dt.date | None]) -> bool:
    """Tell whether at least half of the days are next to another."""
    days = {date.toordinal() for date in dates.values() if date}
    return sum(day - 1 in days or day + 1 in days for day in days) >= len(days) / 2


def _parse_day(text: str, is_day_first: bool) -> dt.date | None:
    with suppress(ValueError, OverflowError):
        if hit := _YEAR_LAST.search(text):
            day, month = (hit[1], hit[3]) if is_day_first else (hit[3], hit[1])
            return dt.date(_complete_year(int(hit[4])), int(month), int(day))
        if hit := _YEAR_FIRST.search(text):
            return dt.date(*map(int, hit.groups()))
        if _NAMED_MONTH.search(text):
            return dt.date.fromordinal(pd.Timestamp(text).toordinal())
    return None
