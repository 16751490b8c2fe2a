"""Read traffic counts as agencies hold them, and put them on the network's arcs."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.data import Network
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, matching_columns
from rcep_geo.files.columns import as_counts, find_column, missing_column
from rcep_geo.files.places import X_COLUMNS, Y_COLUMNS, open_places
from rcep_geo.files.table_noise import drop_totals, report_unused, split_words
from rcep_geo.network.matching.matcher import Match, RoadMatcher
from rcep_geo.options import Options
from rcep_geo.readers.road_places import (
    PLACE_COLUMNS,
    find_direction,
    match_headers,
    read_road_places,
    read_shapes_near,
)
from rcep_geo.stored.read import is_stored

_LABELS = {
    "station": ("station_id", "site", "site_id", "count_point_id", "counter", "location_id"),
    "screenline": (),
    "date": ("day", "count_date"),
    "hour": ("hour_of_day", "start_hour"),
    "year": ("count_year", "aadt_year"),
}
_HOURLY = ("vph", "hourly", "peak")
_DAILY = ("aadt", "aawdt", "adt", "awdt", "aadf", "daily", "vpd", "dtv", "tmja", "tmda")
_FIELDS = ("count_vph", *_DAILY, "vph", "count", "volume", "flow", "vehicles")
_FULLER_THAN_AN_HOUR = 1.2
"""Counts that are typically this many times their roads' capacity must be for a day."""
_PROBLEM = "count"


def read_counts(
    source: object, network: Network, options: Options, notes: Notes
) -> tuple[gpd.GeoDataFrame, tuple[float, ...]]:
    """Return a row of `schema.COUNTS` for each place and direction, and each day's ratio."""
    where = "The table of counts" if isinstance(source, pd.DataFrame) else str(source)
    layer = "counts" if isinstance(source, Path) and is_stored(source) else None
    raw = open_places(source, where, notes, kind="point or line", layer=layer)
    table, field = _gather_counts(raw, where, options, notes)
    table = _name_columns(table, field, where, notes)
    values = _read_values(table[field], where, notes)
    table, values = table[values.notna().to_numpy()], values.dropna()
    is_daily = _is_daily(field)
    blank = pd.Series(None, table.index, object)
    rows = read_road_places(table, where).assign(
        **{name: as_ids(table.get(name, blank)) for name in _LABELS},
        flow_vph=values * (options.peak_share if is_daily else 1),
    )
    shapes = read_shapes_near(table, network.arcs.crs, where, notes)
    if shapes.isna().all() and rows[["arc_id", "link_id", "from_node"]].isna().all(axis=None):
        raise InputError(
            f"{where} does not say where its counts are. Give arc_id, link_id, from_node and "
            f"to_node, or longitude and latitude. Its columns are: {listing(raw.columns, 30)}."
        )
    rows = rows.assign(wkb=shapes.to_wkb(), row=rows.index).reset_index(drop=True)
    rows = _keep_peak_hour(_keep_last_year(rows, notes), where, notes)
    day_ratios = _compare_days(rows, notes)
    rows = _average_days(rows, notes)
    counts = _match(
        rows, gpd.GeoSeries.from_wkb(rows["wkb"], crs=shapes.crs), network, where, notes
    )
    if is_daily is None:
        is_daily = _guess_period(counts, network, field, notes)
        counts["count_vph"] *= options.peak_share if is_daily else 1
    if is_daily:
        notes.assume(
            f"{Path(where).name}: {field} is for a day, of which {options.peak_share:.1%} is in "
            "the peak hour (--peak-share).",
            "count_file",
        )
    return counts, day_ratios


def _gather_counts(
    table: pd.DataFrame, where: str, options: Options, notes: Notes
) -> tuple[pd.DataFrame, str]:
    """Return the table with its counts in one column, and that column's name."""
    fields, name = _find_fields(table, where, options), Path(where).name
    field = fields[0]
    if find_direction(field) and not matching_columns(table, ["direction"]):
        notes.assume(
            f"{name}: read {listing(fields)} as one direction each, and 0 as none.", "count_file"
        )
        parts = [
            table.drop(columns=fields).assign(
                **{field: as_counts(table[header], where).replace(0, np.nan)},
                direction=find_direction(header),
            )
            for header in fields
        ]
        return pd.concat(parts), field
    daily = matching_columns(table, _DAILY)
    if daily and options.count_field is None and header_key(field) == "countvph":
        hourly = as_numbers(table[field], where)
        if hourly.isna().any():
            notes.assume(
                f"{name}: where {field} is blank, {options.peak_share:.1%} of {daily[0]} is used "
                "(--peak-share).",
                "count_file",
            )
            hourly = hourly.fillna(as_numbers(table[daily[0]], where) * options.peak_share)
            table = table.drop(columns=daily[0]).assign(**{field: hourly})
    return table, field


def _find_fields(table: pd.DataFrame, where: str, options: Options) -> list[str]:
    """Find the column of counts, or one for each direction."""
    field = find_column(table, _FIELDS, where, "--count-field", options.count_field)
    if field is not None:
        return [field]
    dates = matching_columns(table, _LABELS["year"])
    alike = [str(name) for name in table if _is_daily(str(name)) is not None and name not in dates]
    directions = {find_direction(name) for name in alike} - {None}
    is_by_direction = (
        len(directions) == len(alike)
        and len(set(map(_is_daily, alike))) == 1
        and not matching_columns(table, ["direction"])
    )
    if len(alike) != 1 and not is_by_direction:
        raise missing_column(table, "single column of counts", where, "--count-field")
    return alike


def _is_daily(field: str) -> bool | None:
    words = set(split_words(field.lower()))
    if words.intersection(_HOURLY):
        return False
    return True if words.intersection(_DAILY) else None


def _name_columns(table: pd.DataFrame, field: str, where: str, notes: Notes) -> pd.DataFrame:
    known = PLACE_COLUMNS | _LABELS
    table = table.rename(columns=match_headers(table, _LABELS, field))
    if ids := [name for name in ("station", "arc_id", "link_id", "from_node") if name in table]:
        table = drop_totals(table, ids, where, notes)
    used = set(map(header_key, (*known, field, *X_COLUMNS, *Y_COLUMNS)))
    unused = [name for name in table if header_key(name) not in used]
    report_unused(unused, [name for name in known if name not in table], where, notes)
    return table


def _read_values(cells: pd.Series, where: str, notes: Notes) -> pd.Series:
    """Return the counts, with NaN for what was not counted."""
    values, name = as_numbers(cells, where), Path(where).name
    if (wrong := (values < 0) | np.isinf(values)).any():
        raise InputError(
            f"{where}, row {wrong.idxmax()}: {cells.name} is {values[wrong].iloc[0]:g}. Give 0 or "
            "more, or leave it blank if it was not counted."
        )
    if (zero := values == 0).sum() > values.count() / 2:
        text = f"{name}: {cells.name} is mostly 0, so {zero.sum():,} zeros mean not counted."
        notes.assume(text, "count_file")
        values = values.mask(zero)
    elif values.isna().any():
        blank = counted(values.isna().sum(), "row")
        notes.assume(f"{name}: left out {blank} with no {cells.name}.", "count_file")
    if values.isna().all():
        raise InputError(f"{where} has no count in {cells.name}. Name another with --count-field.")
    return values


def _keep_last_year(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    years = pd.to_numeric(rows["year"], errors="coerce")
    is_older = years < years.groupby(_number_places(rows)).transform("max")
    if is_older.any():
        notes.assume(
            f"Left out {counted(is_older.sum(), 'row')} of counts that a later year replaces.",
            "count_file",
        )
    return rows[~is_older]


def _keep_peak_hour(rows: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    places = _number_places(rows)
    if rows["hour"].groupby(places).nunique().max() < 2:  # Each place has its own peak hour.
        return rows
    by_hour = rows["flow_vph"].groupby([rows["hour"], places]).mean().groupby("hour").sum()
    is_peak = rows["hour"] == by_hour.idxmax()
    notes.assume(
        f"{Path(where).name}: of {len(by_hour)} hours, the busiest is used: {by_hour.idxmax()}.",
        "count_file",
    )
    if missing := places.nunique() - places[is_peak].nunique():
        notes.warn(f"Left out {counted(missing, 'place')} not counted in that hour.", "count_file")
    return rows[is_peak]


def _keys(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows if name not in ("flow_vph", "date", "hour", "year", "row")]


def _number_places(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby(_keys(rows), dropna=False, sort=False).ngroup()


def _compare_days(rows: pd.DataFrame, notes: Notes) -> tuple[float, ...]:
    """Return each day's traffic as a ratio to the mean, for days when most places were counted."""
    rows = rows.assign(place=_number_places(rows)).dropna(subset="date")
    by_place = rows.groupby("place")
    rows = rows.assign(mean=by_place["flow_vph"].transform("mean"))
    rows = rows[(by_place["date"].transform("nunique") > 1) & (rows["mean"] > 0)]
    days = rows.groupby("date").agg(
        flow=("flow_vph", "sum"), mean=("mean", "sum"), places=("place", "nunique")
    )
    days = days[days["places"] >= rows["place"].nunique() / 2]
    if len(days) < 2:
        return ()
    ratios = (days["flow"] / days["mean"]).round(4).tolist()
    notes.state("count_days", "count_file", ratios=ratios)
    return tuple(ratios)


def _average_days(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    groups = rows.groupby(_keys(rows), dropna=False, sort=False)
    means = groups.agg(flow_vph=("flow_vph", "mean"), days=("row", "size"), row=("row", "first"))
    same_day = [*_keys(rows), "date"]
    if (repeats := rows.duplicated(same_day) & ~rows.duplicated([*same_day, "flow_vph"])).any():
        notes.warn(
            "Some places have several counts that no date or direction tells apart (row "
            f"{listing(rows['row'][repeats], 5)}). Their mean is used. If they are lanes, "
            "directions or kinds of vehicle, add them up first.",
            "count_file",
            code="repeated_counts",
        )
    if (several := means["days"] > 1).any():
        text = f"{counted(several.sum(), 'count')} with several rows, as for days, are their mean."
        notes.assume(text, "count_file")
    means = means.reset_index().astype(object)
    return means.where(means.notna(), None)


def _match(
    rows: pd.DataFrame, shapes: gpd.GeoSeries, network: Network, where: str, notes: Notes
) -> gpd.GeoDataFrame:
    matcher, arcs = RoadMatcher(network), network.arcs
    numbers = {"bearing": float, "flow_vph": float, "side": int}
    rows = rows.astype(numbers)
    matches = [matcher.match(place) for place in matcher.list_places(rows, shapes)]
    if not any(match.rows for match in matches):
        raise InputError(
            f"{where}: no count matches a road. Row {rows['row'][0]}: {matches[0].doubt} Check "
            "that the counts are of this network, and their ids or their coordinate system."
        )
    names, ids = (arcs[name].to_numpy(object) for name in ("name", "arc_id"))
    first = [match.rows[0] if match.rows else None for match in matches]
    counts = gpd.GeoDataFrame(
        {
            "station": rows["station"],
            "screenline": rows["screenline"],
            "name": [None if row is None else names[row] for row in first],
            "arc_ids": [";".join(ids[match.rows]) or None for match in matches],
            "count_vph": rows["flow_vph"],
            "days": rows["days"].astype(float),
        },
        geometry=gpd.GeoSeries(matcher.find_points(shapes, first), crs=arcs.crs),
    )
    _report(counts, matches, rows["row"], notes)
    return counts.reindex(columns=[*schema.COUNTS, "geometry"])


def _report(counts: pd.DataFrame, matches: list[Match], lines: pd.Series, notes: Notes) -> None:
    labels = [name or f"row {row}" for name, row in zip(counts["station"], lines, strict=True)]
    for label, match, place in zip(labels, matches, counts.geometry, strict=True):
        if match.doubt:
            fate = "" if match.rows else " It is not used."
            notes.problems.append(
                DataProblem(_PROBLEM, label, f"Count {label}: {match.doubt}{fate}", place)
            )
    unmatched = sum(not match.rows for match in matches)
    doubtful = sum(bool(match.rows and match.doubt) for match in matches)
    if unmatched or doubtful:
        notes.warn(
            f"Of {counted(len(matches), 'count')}, {unmatched:,} match no road and {doubtful:,} "
            "may be on another road than was chosen. Each is in the problems layer.",
            "count_file",
        )


def _guess_period(counts: pd.DataFrame, network: Network, field: str, notes: Notes) -> bool:
    capacity = network.arcs.set_index("arc_id")["capacity_vph"]
    of_count = counts["arc_ids"].str.split(";").explode().map(capacity).groupby(level=0).sum()
    is_daily = bool((counts["count_vph"] / of_count[of_count > 0]).median() > _FULLER_THAN_AN_HOUR)
    notes.warn(
        f"Going by the roads' capacities, {field} is taken to be for "
        f"{'a day' if is_daily else 'an hour'}. Name the column aadt or count_vph to settle that.",
        "count_file",
        code="count_period_guessed",
    )
    return is_daily
