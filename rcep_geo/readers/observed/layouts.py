"""Read a long or wide table of observations in parts, as value, place, date, hour and row."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, matching_columns
from rcep_geo.files.places import X_COLUMNS, Y_COLUMNS, open_places
from rcep_geo.files.table_noise import (
    drop_totals,
    names_row_numbers,
    report_unused,
    split_words,
    take_units,
)
from rcep_geo.files.tables import is_table_file, read_table_in_parts
from rcep_geo.readers.observed.placing import LENGTH_COLUMNS
from rcep_geo.readers.periods import DAY_HEADER, TIME_COLUMNS, add_weekdays, join_date_parts
from rcep_geo.readers.road_places import match_headers

_UNITS = {
    "min": ("min", "mins", "minutes"),
    "s": ("s", "sec", "secs", "seconds"),
    "kph": ("kph", "kmh", "kmph", "km"),
    "mph": ("mph",),
}
_FIELDS = (
    *("time_min", "speed_kph", "speed_mph", "speed_kmh", "travel_time_min", "travel_time_minutes"),
    *("time_s", "travel_time_s", "travel_time_seconds", "speed_kph_mean", "speed_mph_mean"),
    *("speed", "travel_time"),
)
_NOT_OBSERVED = {
    *("limit", "posted", "maxspeed", "free", "freeflow", "ff", "ref", "reference"),
    *("std", "stddev", "stdev", "sd", "deviation"),
}
"""In the header of a speed or a time that is not what traffic did that day."""
_EXTREME = re.compile(r"(?<![a-z])([pv] ?(?!50)\d\d?|(?!50)\d\dth|max(imum)?|minimum|min speed)\b")
"""In the header of a percentile other than the median, or of the most or the least."""


class Readings(NamedTuple):
    """Every cell that holds a number, with its row and the codes of its labels."""

    value: Floats
    place: Ints
    date: Ints
    hour: Ints
    row: Ints

    def keep(self, wanted: Any) -> Readings:
        """Return the readings that a mask or an index selects."""
        return Readings(*(column[wanted] for column in self))


class Labels(NamedTuple):
    """The places, dates and hours that readings' codes stand for, each indexed by its first row."""

    places: pd.DataFrame
    dates: pd.Series
    hours: pd.Series
    field: str | None
    """The column of values, in a long table."""
    unit: str | None
    """A key of `--observed-unit`, if the headers give it."""


class _Register:
    """Numbers the distinct rows of some columns, over all parts of a table."""

    def __init__(self) -> None:
        self._codes: dict[tuple[Any, ...], int] = {}
        self._firsts: list[pd.DataFrame] = []

    def number(self, table: pd.DataFrame) -> Ints:
        cells = table.to_wkb() if isinstance(table, gpd.GeoDataFrame) else table
        local = cells.groupby(list(cells), dropna=False, sort=False).ngroup().to_numpy()
        _, first, local = np.unique(local, return_index=True, return_inverse=True)
        keys, known = cells.iloc[first].to_numpy(object, na_value=None), len(self._codes)
        codes = np.array([self._codes.setdefault(tuple(key), len(self._codes)) for key in keys])
        self._firsts.append(table.iloc[first[codes >= known]])
        numbers: Ints = codes.astype(np.int32)[local]
        return numbers

    def list_rows(self) -> pd.DataFrame:
        return pd.concat(self._firsts)


class _Layout(NamedTuple):
    """The role of each column. Exactly one of `field`, `days` and `roads` holds the values."""

    names: dict[Any, str]
    """The columns to rename."""
    places: list[Any]
    field: str | None = None
    days: list[Any] | None = None
    roads: list[Any] | None = None
    id_kind: str = "arc_id"
    """What the headers of `roads` are."""

    @property
    def values(self) -> list[Any]:
        return self.days or self.roads or [self.field]


def gather_readings(
    source: object, network: Network, where: str, notes: Notes
) -> tuple[Readings, Labels]:
    """Read a row for each observation, a column for each day, or a column for each road."""
    places, dates, hours = _Register(), _Register(), _Register()
    layout, found, gaps = None, [], 0
    units: dict[str, str] = {}
    for part in _open_parts(source, where, notes):
        raw = part
        if layout is None:
            raw, units = take_units(raw, where, notes)
        raw = join_date_parts(raw.rename(columns=_add_units(units, where)), where)
        layout = layout or _find_layout(raw, network, where, notes)
        table = add_weekdays(raw.rename(columns=layout.names))
        table = drop_totals(table, _list_keys(table, layout), where, notes)
        values = _read_values(table, layout.values, where)
        place, date = _number_labels(table, layout, places, dates)
        hour = hours.number(table.reindex(columns=["hour"]).pipe(pd.DataFrame))[:, None]
        is_number = ~np.isnan(values)
        gaps += int((~is_number).sum())
        codes = (place, date, hour, np.asarray(table.index, np.int32)[:, None])
        found.append(
            [values[is_number], *(np.broadcast_to(code, values.shape)[is_number] for code in codes)]
        )
        held = sum(len(part[0]) for part in found)
        limits.check("observations", held, f"{where}, as far as it was read")
    if layout is None or not sum(len(part[0]) for part in found):
        raise InputError(f"{where} holds no observation. Give rows of speeds or times.")
    if gaps:
        notes.assume(f"{Path(where).name}: {counted(gaps, 'blank cell')} taken as gaps.")
    labels = Labels(
        places.list_rows(),
        dates.list_rows()["date"],
        hours.list_rows()["hour"],
        layout.field,
        None if layout.roads else _find_unit(layout.values),
    )
    return Readings._make(map(np.concatenate, zip(*found, strict=True))), labels


def _add_units(units: dict[str, str], where: str) -> dict[str, str]:
    """Return a header that holds its unit, for each column whose unit was in the row below."""
    headers = {}
    for header, unit in units.items():
        named, below = _find_unit([header]), _find_unit([unit])
        if named and below and named != below:
            raise InputError(
                f"{where}: the unit of {header} is {unit}, against its name. Mend one."
            )
        if below and not named and {"speed", "time"} & set(split_words(header)):
            headers[header] = f"{header} {below}"
    return headers


def _open_parts(source: object, where: str, notes: Notes) -> Iterator[pd.DataFrame]:
    if not isinstance(source, pd.DataFrame) and is_table_file(Path(where)):
        notes.inputs.append(Path(where))
        yield from read_table_in_parts(Path(where), notes)
        return
    if isinstance(source, pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex):
        source = source.rename_axis(source.index.name or "date")
    yield open_places(source, where, notes, kind="point or line")


def _find_layout(table: pd.DataFrame, network: Network, where: str, notes: Notes) -> _Layout:
    field = _find_field(table, where)
    names = match_headers(table, {}, field)
    if "hour" not in names.values() and field is not None:  # Beside a speed, this is the clock.
        names |= dict.fromkeys(matching_columns(table, ["time"])[:1], "hour")
    places = [name for name in names.values() if name not in TIME_COLUMNS]
    places += [
        name for name in matching_columns(table, [*X_COLUMNS, *Y_COLUMNS]) if name not in names
    ]
    if isinstance(table, gpd.GeoDataFrame):
        places.append(table.active_geometry_name)
    if places:
        places += matching_columns(table, LENGTH_COLUMNS)
    rest = [header for header in table if header not in (*names, *places, field)]
    has_date = "date" in names.values()
    days = [header for header in rest if DAY_HEADER.search(str(header))]
    if places and has_date and field:
        layout = _Layout(names, places, field)
    elif places and days and not has_date:
        layout = _Layout(names, places, days=days)
    elif has_date and not places and not field and rest:
        roads = [header for header in rest if header != "" and not names_row_numbers(header)]
        layout = _Layout(names, places, roads=roads, id_kind=_find_id_kind(roads, network))
    else:
        lacking = (
            "which road a row is about: give arc_id, link_id, from_node and to_node, or a place"
        )
        if places and not has_date:
            lacking = "which day a row is about: give a column date, or a column for each day"
        elif places:
            lacking = "what was observed: name one column time_min, speed_kph or speed_mph"
        raise InputError(
            f"{where} does not say {lacking}. Its columns are: {listing(table.columns, 30)}."
        )
    if layout.field and _is_extreme(layout.field):
        notes.warn(
            f"{Path(where).name}: {layout.field} is taken for typical traffic, though it names a "
            "percentile or an extreme. Give the mean or the median if you have it.",
            code="observed_column_doubted",
        )
    absent = [name for name in ("hour", "direction") if name not in names.values()]
    used = set(layout.values)
    report_unused([header for header in rest if header not in used], absent, where, notes)
    return layout


def _find_field(table: pd.DataFrame, where: str) -> str | None:
    """Find the column of values: by a usual name, or else as the only speed or time with a unit."""
    alike = [
        str(name) for name in table if _is_measure(str(name)) and not DAY_HEADER.search(str(name))
    ]
    alike = [name for name in alike if not _is_extreme(name)] or alike
    alike = [name for name in alike if {"speed", "time"} & set(split_words(name))] or alike
    if "date" not in match_headers(table, {}, None).values():
        return None  # Beside a column for each day, speed_kph is the road's limit.
    usual = [header for spelling in _FIELDS for header in matching_columns(table, [spelling])]
    if usual:
        return usual[0]
    return alike[0] if len(alike) == 1 else None


def _is_measure(header: str) -> bool:
    """Tell whether a header names an observed speed or time, and a unit that suits it."""
    words, unit = set(split_words(header)), _find_unit([header])
    if words & _NOT_OBSERVED:
        return False
    if words & {"speed", "kph", "kmh", "mph"}:
        return unit in ("kph", "mph")
    return "time" in words and unit is not None


def _is_extreme(header: str) -> bool:
    return bool(_EXTREME.search(header.lower().replace("_", " ")))


def _find_unit(headers: list[Any]) -> str | None:
    """Return the unit that every one of these headers names."""
    for unit, spellings in _UNITS.items():
        if all(set(split_words(str(header).lower())) & set(spellings) for header in headers):
            return unit
        if all(header_key(header).endswith(("speed" + unit, "time" + unit)) for header in headers):
            return unit
    return None


def _find_id_kind(headers: list[Any], network: Network) -> str:
    ids, arcs = as_ids(pd.Series(headers)), network.arcs
    links = arcs["source_id"].dropna().astype(str).str.split(";").explode()
    return "link_id" if ids.isin(links).sum() > ids.isin(arcs["arc_id"]).sum() else "arc_id"


def _list_keys(table: pd.DataFrame, layout: _Layout) -> list[str]:
    """Name the columns in which a row of totals would show."""
    keys = [name for name in ("arc_id", "link_id", "from_node", "date") if name in table]
    return keys or layout.places[:1]


def _read_values(table: pd.DataFrame, columns: list[Any], where: str) -> Floats:
    """Return the numbers by row and column, reading all columns as one for speed."""
    cells = table[columns]
    stacked = pd.Series(cells.to_numpy().ravel())
    stacked.attrs = table.attrs
    try:
        numbers = as_numbers(stacked, where).to_numpy()
    except InputError:  # Column by column, the error names its cell.
        numbers = np.column_stack([as_numbers(table[name], where) for name in columns])
    with np.errstate(over="ignore"):
        values: Floats = numbers.astype(np.float32).reshape(cells.shape)
    return values


def _number_labels(
    table: pd.DataFrame, layout: _Layout, places: _Register, dates: _Register
) -> tuple[Ints, Ints]:
    """Return the codes of places and of dates, each as a column or as a row."""
    if layout.roads:
        headers = pd.DataFrame({layout.id_kind: layout.roads}, [1] * len(layout.roads))
        place = places.number(headers)[None]
    else:
        place = places.number(table[layout.places])[:, None]
    if not layout.days:
        return place, dates.number(pd.DataFrame(table[["date"]]))[:, None]
    days = [day[0] for header in layout.days if (day := DAY_HEADER.search(str(header)))]
    return place, dates.number(pd.DataFrame({"date": days}, [1] * len(days)))[None]
