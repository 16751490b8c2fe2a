"""Find the columns that hold counts, and what each header says of its figures."""

from __future__ import annotations

import datetime as dt
import re
from typing import NamedTuple

import pandas as pd

from rcep_geo.files.cells import header_key
from rcep_geo.files.columns import find_column, missing_column
from rcep_geo.files.table_noise import split_words
from rcep_geo.readers.periods import DAY_HEADER, parse_span

DAILY = ("aadt", "aawdt", "adt", "awdt", "aadf", "daily", "vpd", "dtv", "tmja", "tmda")
_DAY_WORDS = {*DAILY, "madt", "aawt", "awt", "dtvw", "imd", "tgm"}
_USUAL = ("count_vph", *DAILY, "vph", "count", "volume", "flow", "vehicles", "all_motor_vehicles")
_TRAFFIC = {"count", "counts", "volume", "vol", "flow", "vehicles", "veh", "traffic", "kfz"}
_TRAFFIC |= {"anzahl", "intensidad", "débit"}
_PLAIN = {
    *_DAY_WORDS,
    *_TRAFFIC,
    *("vph", "hourly", "peak", "hour", "hr", "h", "min", "mins", "minute", "minutes", "day", "per"),
    *("total", "tot", "all", "motor", "vehicle", "cur", "current", "avg", "average", "mean"),
    *("two", "way", "both", "am", "pm", "annual", "weekday", "value", "mobis", "so", "q"),
}
"""Words that leave no doubt that a column counts all traffic."""
_NOT_ALL_TRAFFIC = re.compile(
    r"%|\b(\w*trucks?|trks?|lorry|lorries|[hlo]gvs?|hvs?|hcv|heavy|light|sv|lkw|pkw|pl|bus(es)?|"
    r"\w*cycles?|bikes?|peds?|pedestrians?|cars?|taxis?|vans?|comb\w*|sing\w*|su|cu|commercial|"
    r"class|axles?|pct|perc\w*|pc|share|ratio|factor|fac|[kdtp]|growth|future|fut|forecast|"
    r"year|yr|date|id|type|method|source|code|flag|station|speed|days)\b"
)
"""A class of vehicles, a share, a forecast, or a fact about a count."""
_MOVEMENT = "l|t|r|u|lt|th|rt|left|thru|through|right|uturn"
_LABELS = {
    "movement": rf"\b(?:[nsew]b|(?:north|south|east|west)bound) ?(?:{_MOVEMENT})\b|"
    r"\b(?:left|thru|through|right|u ?turn)\b",
    "direction": r"\b(?:ab|ba|[nsew]b|(?:north|south|east|west)bound)\b",
    "leg": r"\b(?:ahead|ahd|back|behind)\b",
    "lane": r"\b(?:lane|ln) ?\d\d?\b",
    "date": r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b",
    "year": r"(?<!\d)(?:19|20)\d\d(?!\d)",
}
_CLOCK = r"\d\d?(?:[:h. ]?\d\d)?(?::00)?(?: ?[ap]m|h)?"
_HOUR_HEADER = re.compile(rf"(?:([a-z ]*?) ?)({_CLOCK})(?:(?: ?[-\u2013] ?| to | )({_CLOCK}))?")
_LEAST_BARE_HOURS = 12
"""Columns headed 1, 2, 3 or vol1, vol2 are hours only if there are this many."""


class Header(NamedTuple):
    """A column of counts."""

    name: str
    labels: dict[str, str]
    """What it is a part of, by the column that would say so in a long table: a lane, an hour."""
    words: tuple[str, ...]
    """The rest of its words."""

    @property
    def is_all_traffic(self) -> bool:
        """False if it names a class of vehicles, a share or the like."""
        return not _NOT_ALL_TRAFFIC.search(" ".join(self.words) + "%" * ("%" in self.name))

    @property
    def is_plain(self) -> bool:
        """Whether every one of its words is known."""
        return _PLAIN.issuperset(self.words)


def read_period(text: str) -> str | None:
    """Return 'day' or 'hour' if a header or a unit says that its figures are for one."""
    words = {*split_words(text.lower()), *split_words(text)}
    if re.search(r"(/|per[ _]?)(d|day|jour|tag)\b|24[ _]?h", text.lower()):
        return "day"
    if words & {"vph", "hourly"} or re.search(r"(/|per[ _]?)(h|hr|hour)\b", text.lower()):
        return "hour"
    if words & _DAY_WORDS and not {"peak", "hour"} <= words:
        return "day"
    return "hour" if "peak" in words else None


def read_bin_minutes(text: str) -> float | None:
    """Return the minutes that a header such as volume_15min, or a unit, names."""
    found = re.search(r"(?<!\d)(\d{1,3})[ _-]?(min|h(ou)?rs?(?![a-z])|h\b)", text.lower())
    return float(found[1]) * (1 if found[2] == "min" else 60) or None if found else None


def find_count_columns(table: pd.DataFrame, named: str | None, where: str) -> list[Header]:
    """Return the column of counts, or one for each hour, day, year, direction, lane or movement."""
    if named is not None:
        return [_read_header(str(find_column(table, (), where, "--count-field", named)))]
    usual = find_column(table, _USUAL, where, "--count-field")
    if (hours := _find_hours(table)) and header_key(usual) != "countvph":
        return hours
    if usual is not None:
        return [_read_header(usual)]
    headers = [header for header in map(_read_header, table) if _may_count(header)]
    timed = [header for header in headers if read_period(header.name)]
    if all(not header.is_plain for header in timed):
        timed = []  # An unknown word may mean lorries, so any other column of counts is a rival.
    annual = [header for header in timed if "aadt" in header.words and "leg" in header.labels]
    headers = annual or timed or headers
    parts = [header for header in headers if header.labels]
    kinds = {(header.words, *header.labels) for header in parts}
    if len(parts) > 1 and len(kinds) == 1:
        rest = [header for header in headers if not header.labels]
        if all({"total", "both"} & set(header.words) for header in rest):
            return parts
    if len(headers) != 1:
        raise missing_column(table, "single column that counts all traffic", where, "--count-field")
    return headers


def _may_count(header: Header) -> bool:
    if not header.is_all_traffic or int(header.labels.get("year", 0)) > dt.date.today().year:
        return False
    if header.labels and header.is_plain:
        return True
    return bool(read_period(header.name) or _TRAFFIC.intersection(header.words))


def _read_header(name: str) -> Header:
    text, labels = str(name), {}
    if day := DAY_HEADER.search(re.sub(r"^[A-Za-z]+_", "", text)):
        labels["date"], text = day[0], text.replace(day[0], "")
    text = re.sub(r"[\W_]+", " ", re.sub("(?<=[a-z])(?=[A-Z])", " ", text)).lower()
    for label, pattern in _LABELS.items():
        if found := re.search(pattern, text):
            labels.setdefault(label, found[0])
            text = text.replace(found[0], " ", 1)
    return Header(name, labels, tuple(split_words(text)))


def _find_hours(table: pd.DataFrame) -> list[Header]:
    """Return the columns that each hold a time of day, such as hour_07, 7am or 07:00-07:15."""
    by_prefix: dict[str, list[Header]] = {}
    for name in table:
        found = _HOUR_HEADER.fullmatch(str(name).lower().replace("_", " ").strip())
        if found and _PLAIN.union(("t", "v")).issuperset(found[1].split()):
            ends = [part for part in found.groups()[1:] if part]
            if re.fullmatch(r"\d\d? \d\d", found[2]) and len(ends) == 1:
                hour, rest = map(int, found[2].split())  # Is h_07_08 a span, or h_07_15 a clock?
                ends = found[2].split() if rest == hour + 1 or (hour, rest) == (23, 0) else ends
            span = "-".join(re.sub(r"(?<=\d) (?=\d)", ":", end) for end in ends)
            if parse_span(span) and not _DAY_WORDS.intersection(found[1].split()):
                by_prefix.setdefault(found[1], []).append(Header(name, {"hour": span}, ()))
    for prefix, headers in by_prefix.items():
        is_clear = {"h", "hr", "hour", "hourly"}.intersection(prefix.split()) or all(
            re.search(r"[:mh-]|^0\d{3}", header.labels["hour"]) for header in headers[:2]
        )
        if all(re.fullmatch(_LABELS["year"], header.labels["hour"]) for header in headers):
            continue
        if len(headers) >= (2 if is_clear else _LEAST_BARE_HOURS) and "day" not in prefix:
            return headers
    return []
