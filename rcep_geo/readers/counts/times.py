"""Reduce each place's figures over time: to weekdays of its last year, and to the peak hour.

A *series* is the figures of one part of one place, such as a lane.
"""

from __future__ import annotations

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.geometry import find_metric_crs, reproject
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers
from rcep_geo.readers.periods import read_dates, read_hours, read_spans, spell_year

_SERIES = ["place", "part"]
_LEAST_ALIVE = 10.0
"""Where other days have this many vehicles at the same time, a zero is a dead counter's."""
_SAME_SURVEY = pd.Timedelta(days=90)
"""Days this near the last are not superseded, though a new year began between."""
_MOVED_M = 500.0
"""A station that lies this near where it lay in an earlier year is the same one."""
_LEAST_COVER = 0.75
"""An hour with a smaller share of its bins is left out, unless its series has no fuller one."""
_DAY_MINUTES = 24 * 60
_HOLIDAY = re.compile("(public |bank )?holidays?|feiertag", re.IGNORECASE)


def read_times(table: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Return each row's day, date, year, weekend flag, and its bin's start, end and minutes."""
    blank = pd.Series(None, table.index, object)
    labels, hours = (as_ids(table.get(name, blank)) for name in ("date", "hour"))
    distinct = labels.dropna().drop_duplicates()
    calendar = read_dates(distinct, where, notes, "count_file")
    unclear = (day for day in calendar.days if re.search(r"\d[-/.]\d+[-/.]\d|^\d{6}$", day))
    if len(calendar.days) > 1 and calendar.dates.hasnans and (day := next(unclear, None)):
        notes.warn(
            f"{Path(where).name}: in dates such as {day} the day and the month cannot be told "
            "apart, so any weekends are counted in. Write them as 2024-10-01.",
            "count_file",
            code="count_dates_unclear",
        )
    if set(calendar.days) <= set("01234567") and {"6", "7"} & set(calendar.days):
        notes.warn(
            f"{Path(where).name}: its days are numbers, which do not show which is Sunday, so any "
            "weekends are counted in. Write them as Mon or 2024-10-01.",
            "count_file",
            code="count_dates_unclear",
        )
    is_holiday = np.array([bool(_HOLIDAY.fullmatch(day)) for day in calendar.days], bool)
    times = pd.DataFrame(
        {
            "day": np.array(calendar.days, object)[calendar.day],
            "date": calendar.dates[calendar.day],
            "is_weekend": (calendar.is_weekend | is_holiday)[calendar.day],
            "start": calendar.hour,
        },
        distinct.to_numpy(),
    )
    times = times.reindex(labels.to_numpy()).set_axis(table.index)
    are_names = not any(map(str.isdecimal, "".join(hours.dropna().unique())))
    start, end = read_spans(blank if are_names else hours, where)
    times["start"] = np.where(np.isnan(start), times["start"], start)
    times["end"] = np.where(np.isnan(end), read_hours(table.get("end", blank), where), end)
    is_last_minute = times["start"].isna() & ((times["end"] * 60).round() % 5 == 4)
    times["end"] += is_last_minute / 60  # A bin that ends at 7:14 runs until 7:15.
    spans = ((times["end"] - times["start"]) % 24 * 60).round()
    spans += spans % 5 == 4  # 7:00 to 7:14 is a quarter of an hour.
    minutes = as_numbers(table.get("minutes", blank), where)
    full_years = {day: spell_year(day) for day in calendar.days}
    years = [
        pd.to_numeric(as_ids(cells).str.extract(r"((?<!\d)(?:19|20)\d\d(?!\d))")[0]).to_numpy(float)
        for cells in (table.get("year", blank), times["day"].map(full_years))
    ]
    return times.assign(
        day=times["day"].fillna(""),
        is_weekend=times["is_weekend"].eq(True),
        year=np.where(np.isnan(years[0]), years[1], years[0]),
        hour_name=hours.fillna("").to_numpy() if are_names else "",
        minutes=np.where(minutes > 0, minutes, spans.where(spans > 0)),
    )


def drop_unusable(
    rows: pd.DataFrame, shapes: gpd.GeoSeries, where: str, notes: Notes
) -> pd.DataFrame:
    """Leave out zeros that are no counts, superseded years and weekends, each with a note."""
    name = Path(where).name

    def drop(is_out: pd.Series, why: str, *, code: str) -> pd.DataFrame:
        if is_out.any():
            text = f"{name}: left out {counted(is_out.sum(), 'figure')} {why}."
            notes.assume(text, "count_file", code=code)
        return rows[~is_out]

    if (is_zero := rows["value"] == 0).mean() > 0.5:
        is_idle = is_zero.groupby(rows["place"]).transform("all")
        rows = drop(is_idle, "of 0 as not counted, since most are 0", code="zeros_not_counted")
    if rows.empty:
        raise InputError(f"{where} has no count but 0. Name another column with --count-field.")
    same_time = [rows[key] for key in (*_SERIES, "start", "hour_name")]
    usual = rows["value"].where(rows["value"] > 0).groupby(same_time, dropna=False)
    is_dead = (rows["value"] == 0) & (usual.transform("mean") >= _LEAST_ALIVE)
    rows = drop(is_dead, "of 0 from a counter that saw traffic on other days", code="dead_counter")
    rows = drop(
        _mark_superseded(rows, shapes), "that a later year replaces", code="superseded_counts"
    )
    has_weekday = ~rows["is_weekend"].groupby(rows["place"]).transform("all")
    rows = drop(rows["is_weekend"] & has_weekday, "of a weekend or holiday", code="weekend_counts")
    if places := rows["place"][rows["is_weekend"]].nunique():
        notes.warn(
            f"{name}: the counts of {counted(places, 'place')} are dated only at weekends, and are "
            "used. Remove any that do not stand for a weekday.",
            "count_file",
            code="weekend_only",
        )
    return rows


def _mark_superseded(rows: pd.DataFrame, shapes: gpd.GeoSeries) -> pd.Series:
    """Flag the rows of a place, or of a station that has moved a little, before its last year."""
    if rows["year"].nunique() < 2:
        return pd.Series(False, rows.index)
    points = reproject(shapes, find_metric_crs(shapes)).to_numpy()
    is_older = pd.Series(False, rows.index)
    for key in ("place", "site"):
        in_order = rows.sort_values(["year", "date", "wkb"], na_position="first")
        newest = in_order.index.to_series().groupby(in_order[key]).transform("last")[rows.index]
        last = rows.loc[newest].set_axis(rows.index)
        metres = shapely.distance(points[rows.index], points[newest])
        is_recent = (last["date"] - rows["date"]).between(pd.Timedelta(days=1), _SAME_SURVEY)
        is_older |= (rows["year"] < last["year"]) & ~is_recent & ~(metres > _MOVED_M)
    return is_older


def find_bin_minutes(rows: pd.DataFrame, stated: float | None) -> pd.Series:
    """Return each figure's minutes: as stated, or else by the steps of its series' clock, or NaN.

    Steps of over an hour are gaps between hours, unless they fill the day.
    """
    clock = (rows["start"].fillna(rows["end"]) * 60).round()
    ticks = rows[_SERIES].assign(day=rows["day"], clock=clock).dropna().drop_duplicates()
    ticks = ticks.sort_values("clock")
    by_day = ticks.groupby([*_SERIES, "day"])["clock"]
    ticks = ticks.assign(step=by_day.diff(), bins=by_day.transform("size"))
    series = ticks.groupby(_SERIES).agg(step=("step", "min"), bins=("bins", "max"))
    fills_day = series["step"] * series["bins"] == _DAY_MINUTES
    step = series["step"].where(fills_day, series["step"].clip(upper=60))
    if step.nunique() == 1:  # A series of one bin is like the others.
        step = step.fillna(step.max())
    found = rows[_SERIES].join(step, on=_SERIES)["step"]
    return rows["minutes"].fillna(found if stated is None else stated)


def sum_bins(rows: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Return each series' `flow` by day and hour of the clock, from each figure's hourly `flow`."""
    keys = [*_SERIES, "day", "year", "hour_name"]
    minutes = rows["minutes"].fillna(60)
    start = rows["start"].fillna((rows["end"] - minutes / 60) % 24)
    rows = rows.assign(start=start, minutes=minutes).sort_values("flow", kind="stable")
    _warn_of_repeats(rows, [*keys, "start"], notes)
    bins = rows.groupby([*keys, "start"], dropna=False, as_index=False).agg(
        flow=("flow", "mean"), minutes=("minutes", "max"), figures=("flow", "size")
    )
    if (is_long := bins["minutes"] > 60).any():
        notes.warn(
            f"{Path(where).name}: bins of over an hour give their mean hour, which may be below "
            "the peak.",
            "count_file",
            code="long_count_bins",
        )
        bins = bins.loc[bins.index.repeat(np.where(is_long, np.ceil(bins["minutes"] / 60), 1))]
        bins = bins.assign(start=bins["start"] + bins.groupby(level=0).cumcount(), minutes=60)
        bins = bins.reset_index(drop=True)
    starts = bins.groupby(_SERIES)["start"]
    first = starts.transform("min")
    is_one_hour = starts.transform("max") - first < 1 - 1e-6  # Such as 7:30 to 8:30.
    bins["hour"] = np.floor(first.where(is_one_hour, bins["start"]) + 1e-6)
    bins["vehicles"] = bins["flow"] * bins["minutes"]
    hours = bins.groupby([*keys, "hour"], dropna=False, as_index=False).agg(
        vehicles=("vehicles", "sum"), minutes=("minutes", "sum"), figures=("figures", "max")
    )
    is_full = hours["minutes"] >= 60 * _LEAST_COVER
    is_kept = is_full | ~is_full.groupby([hours[key] for key in _SERIES]).transform("any")
    if (bins["minutes"] < 60).any():
        short = int((hours["minutes"][is_kept] < 60).sum())
        notes.assume(
            f"{Path(where).name}: bins of {bins['minutes'].min():g} minutes make up hours. Of "
            f"those that lack bins, {short:,} are scaled up and {(~is_kept).sum():,} left out.",
            "count_file",
            code="count_bins",
        )
    return hours.assign(flow=hours["vehicles"] / hours["minutes"])[is_kept]


def _warn_of_repeats(rows: pd.DataFrame, keys: list[str], notes: Notes) -> None:
    if (repeats := rows.duplicated(keys) & ~rows.duplicated([*keys, "flow"])).any():
        notes.warn(
            "Some places have several counts that no date, hour, direction, lane or movement tells "
            f"apart (row {listing(sorted(set(rows['row'][repeats])), 5)}). Their mean is used. If "
            "they are parts of one count, add them up first.",
            "count_file",
            code="repeated_counts",
        )


def keep_peak_hour(hours: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Keep the hour in which all places together are busiest, unless each has only one."""
    label = hours["hour"].map("{:02.0f}:00".format, na_action="ignore").astype(object)
    label = label.fillna(hours["hour_name"].where(hours["hour_name"] != ""))
    per_place = label.groupby(hours["place"]).transform("nunique")
    if per_place.max() < 2:
        return hours
    by_series = hours["flow"].groupby([label, hours["place"], hours["part"]]).mean()
    by_hour = by_series.groupby(level=0).sum().round(6)
    peak = hours[(label == by_hour.idxmax()) | (per_place == 0)]
    notes.assume(
        f"{Path(where).name}: of {len(by_hour)} hours, the busiest is used: {by_hour.idxmax()}.",
        "count_file",
        code="count_peak_hour",
    )
    if missing := hours["place"].nunique() - peak["place"].nunique():
        notes.warn(f"Left out {counted(missing, 'place')} not counted in that hour.", "count_file")
    return peak


def compare_days(hours: pd.DataFrame, notes: Notes) -> tuple[float, ...]:
    """Return each day's traffic as a ratio to the mean, for days when most places were counted."""
    rows = hours[hours["day"] != ""]
    by_series = rows.groupby(_SERIES)
    rows = rows.assign(mean=by_series["flow"].transform("mean"))
    rows = rows[(by_series["day"].transform("nunique") > 1) & (rows["mean"] > 0)]
    days = rows.groupby("day").agg(
        flow=("flow", "sum"), mean=("mean", "sum"), places=("place", "nunique")
    )
    days = days[days["places"] >= rows["place"].nunique() / 2]
    if len(days) < 2:
        return ()
    ratios = (days["flow"] / days["mean"]).round(4).tolist()
    notes.state("count_days", "count_file", ratios=ratios)
    return tuple(ratios)


def average_days(hours: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return by place the sum of its parts' mean `flow`, and the `days` that they are means of."""
    series = hours.groupby(_SERIES).agg(flow=("flow", "mean"), days=("figures", "sum"))
    places = series.groupby("place").agg(
        flow=("flow", "sum"), days=("days", "max"), parts=("flow", "size")
    )
    if (several := places["days"] > 1).any():
        text = f"{counted(several.sum(), 'count')} with several rows, as for days, are their mean."
        notes.assume(text, "count_file")
    if (parted := places["parts"] > 1).any():
        text = f"Summed the parts, such as lanes or movements, of {counted(parted.sum(), 'count')}."
        notes.assume(text, "count_file", code="count_parts")
    return places
