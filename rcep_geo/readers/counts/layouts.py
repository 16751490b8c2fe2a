"""Turn a table of counts, long or wide, into a row for each figure, with columns of our names."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, matching_columns
from rcep_geo.files.places import X_COLUMNS, Y_COLUMNS
from rcep_geo.files.table_noise import drop_totals, report_unused, take_units
from rcep_geo.options import Options
from rcep_geo.readers.counts.bins import read_bin_columns
from rcep_geo.readers.counts.headers import (
    DAILY,
    Header,
    find_count_columns,
    read_bin_minutes,
    read_period,
)
from rcep_geo.readers.periods import add_weekdays, join_date_parts
from rcep_geo.readers.road_places import PLACE_COLUMNS, match_headers

LABELS = {
    "station": (
        *("station_id", "site", "site_id", "count_point_id", "counter", "location_id", "site_no"),
        *("station_no", "station_key", "counter_id", "count_station", "dz_nr", "site_number"),
    ),
    "screenline": (),
    "year": (
        *("count_year", "aadt_year", "yr", "jahr", "annee", "data_year", "survey_year"),
        *("count_yr", "aadt_yr", "adt_year", "year_record", "year_counted", "traffic_year"),
        *("zähljahr", "zaehljahr", "année", "año", "year_of_count"),
    ),
    "end": (
        *("end_time", "time_end", "to_time", "time_to", "end_hour", "hour_ending", "period_end"),
        *("time_ending", "period_ending", "time_period_ending", "interval_end", "interval_ending"),
    ),
    "minutes": ("interval_min", "duration_min", "bin_minutes", "interval_minutes", "period_min"),
    "lane": (
        *("travel_lane", "lane_id", "lane_no", "lane_number", "lane_num", "ln", "fahrstreifen"),
        *("lane_name", "lane_nr"),
    ),
    "movement": ("turn", "turning_movement", "turn_type", "manoeuvre", "maneuver", "mvmt"),
    "vehicle": ("vehicle_class", "vehicle_type", "veh_class", "veh_type", "classification_type"),
    "leg": (),
    "postmile": ("pm", "milepost", "mile_point", "mp", "chainage", "km", "measure", "abs_pm"),
    "county": ("cnty", "co"),
}
_CARS = re.compile(r"\s*(cars?|autos?|lights|light vehicles?|pkw)\b", re.IGNORECASE)
"""A column with a name such as class is of vehicles, and not of roads, if it has these."""
_HEADING = re.compile(r"^\s*([nsew]b|(?:north|south|east|west) ?bound)", re.IGNORECASE)


class Figures(NamedTuple):
    """A row for each figure, in the column `value`, indexed by the rows of the file."""

    table: pd.DataFrame
    field: str
    """The column or columns that they came from, for messages."""
    period: str | None
    """'day' or 'hour', if the header or its unit says."""
    minutes: float | None
    """The length of a bin, if the header or its unit says."""


def gather_figures(raw: pd.DataFrame, where: str, options: Options, notes: Notes) -> Figures:
    """Find the counts and name the other columns. Blank counts are left out, with a note."""
    table, units = take_units(raw, where, notes)
    table = join_date_parts(table, where)
    headers = find_count_columns(table, options.count_field, where)
    first, columns = headers[0], [header.name for header in headers]
    field, unit = listing(columns, 4), units.get(first.name, "")
    _note_columns(headers, options.count_field is not None, field, where, notes)
    named = "" if "hour" in first.labels else str(first.name)
    periods = {read_period(named), read_period(unit)} - {None}
    if len(periods) > 1:
        raise InputError(f"{where}: the unit of {field} is {unit}, against its name. Mend one.")
    values = table[columns]
    table = _name_columns(table.drop(columns=columns), first, where, notes)
    if table.columns.duplicated().any():
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{where} has two columns for {twice}. Rename or delete one.")
    table, values = add_weekdays(table), values.loc[table.index]
    if len(headers) == 1:  # A column that gives the direction or the day overrules the header.
        first = first._replace(labels={k: v for k, v in first.labels.items() if k not in table})
    parts = [
        _read_column(table, values[header.name], where, "day" in periods).assign(**header.labels)
        for header in (first, *headers[1:])
    ]
    if len(headers) > 1 and {"direction", "leg", "year"} & set(first.labels):
        parts = [part[part["value"] != 0] for part in parts]
    table = pd.concat(parts)
    if header_key(first.name) == "countvph" and options.count_field is None:
        table = _fill_from_daily(table, where, options, notes)
    if (blank := table["value"].isna()).all():
        raise InputError(f"{where} has no count in {field}. Name another with --count-field.")
    if blank.any():
        text = f"{Path(where).name}: left out {counted(blank.sum(), 'row')} with no {field}."
        notes.assume(text, "count_file")
    minutes = read_bin_minutes(named) or read_bin_minutes(unit)
    return Figures(_take_heading(table[~blank]), field, next(iter(periods), None), minutes)


def _note_columns(
    headers: list[Header], is_named: bool, field: str, where: str, notes: Notes
) -> None:
    first, name = headers[0], Path(where).name
    if not (first.is_all_traffic if is_named else first.is_plain):
        notes.warn(
            f"{name}: {field} is taken to count all traffic, and not a class of vehicles or a "
            "share. If it does not, name the column that does with --count-field.",
            "count_file",
            code="count_column_doubted",
        )
    if len(headers) > 1:
        text = f"{name}: read {field} as one {' and '.join(first.labels)} each."
        notes.assume(text, "count_file", code="count_columns")


def _name_columns(table: pd.DataFrame, first: Header, where: str, notes: Notes) -> pd.DataFrame:
    names = match_headers(table, LABELS, None)
    if "hour" not in names.values():
        names |= dict.fromkeys(matching_columns(table, ["time"])[:1], "hour")
    table, names = read_bin_columns(table, names, where, notes)
    for header in matching_columns(table, ["class", "mode", "classification", "category"]):
        has_cars = any(_CARS.match(str(cell)) for cell in table[header].unique())
        if has_cars and "vehicle" not in names.values():
            names[header] = "vehicle"
    for header in matching_columns(table, ["approach", "approach_direction", "leg", "arm"])[:1]:
        has_turns = "movement" in (*names.values(), *first.labels)
        if {"direction", "travel_dir", "bearing", "arc_id", "from_node"} & set(names.values()):
            continue
        if _are_headings(table[header]):
            names[header] = "direction"
        elif has_turns and not _are_headings(_list_movements(table, names, first)):
            raise InputError(
                f"{where}: {header} does not say which way its traffic heads, as an approach from "
                "the north heads south. Write NB, SB, EB or WB."
            )
    used = set(map(header_key, (*X_COLUMNS, *Y_COLUMNS)))
    if header_key(first.name) == "countvph":
        used.update(DAILY)
    unused = [name for name in table if name not in names and header_key(name) not in used]
    absent = (*PLACE_COLUMNS, "station", "screenline", "date", "hour", "year")
    found = {*names.values(), *first.labels, "travel_dir"}
    report_unused(unused, [name for name in absent if name not in found], where, notes)
    table = table.rename(columns=names)
    keys = ("station", "arc_id", "link_id", "from_node", "date", "hour")
    ids = [name for name in keys if name in table]
    return drop_totals(table, ids, where, notes) if ids else table


def _list_movements(table: pd.DataFrame, names: dict[str, str], first: Header) -> pd.Series:
    if "movement" in first.labels:
        return pd.Series([first.labels["movement"]])
    return table.rename(columns=names)["movement"]


def _are_headings(cells: pd.Series) -> bool:
    return all(_HEADING.match(cell) for cell in as_ids(cells).dropna().unique())


def _read_column(table: pd.DataFrame, cells: pd.Series, where: str, is_daily: bool) -> pd.DataFrame:
    """Return the table with one column's figures, flagged where a point may mark thousands."""
    values = as_numbers(cells, where)
    if (wrong := (values < 0) | np.isinf(values)).any():
        raise InputError(
            f"{where}, row {wrong.idxmax()}: {cells.name} is {values[wrong].iloc[0]:g}. Give 0 or "
            "more, or leave it blank if it was not counted."
        )
    decimals = "(?!0{1,2}$)\\d{1,3}" if is_daily else "\\d{3}"
    has_point = cells.astype(str).str.fullmatch(rf"[1-9]\d{{0,2}}\.{decimals}").eq(True)
    return table.assign(value=values, has_point=has_point)


def _take_heading(table: pd.DataFrame) -> pd.DataFrame:
    """Take the direction from movements such as NBL or EB Left, where no column gives it."""
    if "movement" not in table or "direction" in table or "travel_dir" in table:
        return table
    return table.assign(direction=table["movement"].astype(str).str.extract(_HEADING)[0])


def _fill_from_daily(
    table: pd.DataFrame, where: str, options: Options, notes: Notes
) -> pd.DataFrame:
    daily = matching_columns(table, DAILY)
    if not daily or table["value"].notna().all():
        return table
    notes.assume(
        f"{Path(where).name}: where count_vph is blank, {options.peak_share:.1%} of {daily[0]} is "
        "used (--peak-share).",
        "count_file",
    )
    hourly = as_numbers(table[daily[0]], where) * options.peak_share
    return table.assign(value=table["value"].fillna(hourly))
