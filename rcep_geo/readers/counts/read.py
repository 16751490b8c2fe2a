"""Read traffic counts as agencies hold them, and put them on the network's arcs."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core import limits
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import reproject
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids
from rcep_geo.files.places import open_places
from rcep_geo.network.matching.matcher import Match, RoadMatcher
from rcep_geo.options import Options
from rcep_geo.readers.counts import times
from rcep_geo.readers.counts.layouts import gather_figures
from rcep_geo.readers.counts.legs import find_ways_ahead, move_to_leg, read_legs
from rcep_geo.readers.counts.parts import PARTS, join_unnamed_ways, keep_parts
from rcep_geo.readers.road_places import read_road_places, read_shapes_near
from rcep_geo.stored.read import is_stored

_SITE = ["station", "arc_id", "link_id", "from_node", "to_node", "bearing", "side", "leg"]
"""What stays the same when a station is moved a little, or its road is renamed."""
_PLACE = [*_SITE, "screenline", "road", "road_class", "wkb"]
_FULLER_THAN_AN_HOUR = 1.2
"""Counts that are typically this many times their roads' capacity must be for a day."""
_NEARLY_EMPTY = 0.005
"""A count under this share of its road's capacity may have lost three figures."""
_MOST_VPH = 30_000
"""No road carries this many vehicles in one direction in an hour."""
_PROBLEM = "count"


def read_counts(
    source: object, network: Network, options: Options, notes: Notes
) -> tuple[gpd.GeoDataFrame, tuple[float, ...]]:
    """Return a row of `schema.COUNTS` for each place and direction, and each day's ratio."""
    where = "The table of counts" if isinstance(source, pd.DataFrame) else str(source)
    layer = "counts" if isinstance(source, Path) and is_stored(source) else None
    raw = open_places(source, where, notes, kind="point or line", layer=layer)
    table, field, period, minutes = gather_figures(raw, where, options, notes)
    shapes = read_shapes_near(table, network.arcs.crs, where, notes).reset_index(drop=True)
    rows = _read_rows(join_unnamed_ways(table, shapes), shapes, where, notes)
    if rows[["wkb", "arc_id", "link_id", "from_node"]].isna().all(axis=None):
        raise InputError(
            f"{where} does not say where its counts are. Give arc_id, link_id, from_node and "
            f"to_node, or longitude and latitude. Its columns are: {listing(raw.columns, 30)}."
        )
    rows = times.drop_unusable(keep_parts(rows, where, notes), shapes, where, notes)
    rows, period = _find_flows(rows, period, minutes, field, where, notes)
    hours = times.keep_peak_hour(times.sum_bins(rows, where, notes), where, notes)
    day_ratios = times.compare_days(hours, notes)
    places = rows.assign(has_point=rows.groupby("place")["has_point"].transform("any"))
    places = places.drop_duplicates("place").drop(columns="flow")
    places = places.join(times.average_days(hours, notes), "place", "inner").reset_index(drop=True)
    limits.check("counts", len(places), where)
    places["flow_vph"] = places["flow"].round(9) * (options.peak_share if period == "day" else 1)
    counts = _match(
        places, gpd.GeoSeries.from_wkb(places["wkb"], crs=shapes.crs), network, where, notes
    )
    capacity = _sum_capacity(counts, network)
    if period is None:
        period = _guess_period(counts, capacity, field, notes)
        counts["count_vph"] *= options.peak_share if period == "day" else 1
    _refuse_absurd(counts, capacity, places, period, where, field)
    if period == "day":
        _warn_of_empty_roads(counts["count_vph"] / capacity, places["row"], where, notes)
        notes.assume(
            f"{Path(where).name}: {field} is for a day, of which {options.peak_share:.1%} is in "
            "the peak hour (--peak-share).",
            "count_file",
        )
    # What is ahead of one junction is often given again as behind the next.
    is_repeat = (places["leg"] != 0) & capacity.notna() & _mark_repeats(counts)
    return counts[~is_repeat].reset_index(drop=True), day_ratios


def _read_rows(
    table: pd.DataFrame, shapes: gpd.GeoSeries, where: str, notes: Notes
) -> pd.DataFrame:
    """Return each figure with its labels, its time, and the numbers of its place and its site."""
    blank = pd.Series(None, table.index, object)
    labels = ("station", "screenline", "postmile", "county", *PARTS)
    rows = pd.concat(
        [
            part.reset_index(drop=True)
            for part in (
                read_road_places(table, where),
                times.read_times(table, where, notes),
                pd.DataFrame({name: as_ids(table.get(name, blank)) for name in labels}),
                pd.DataFrame(table[["value", "has_point"]]),
            )
        ],
        axis=1,
    )
    legs = read_legs(table["leg"]).to_numpy() if "leg" in table else 0.0
    rows = rows.assign(wkb=shapes.to_wkb(), row=table.index, leg=legs)
    rows["wkb"] = _share_lanes_points(rows)
    place = rows.groupby(_PLACE, dropna=False, sort=False).ngroup()
    site = rows.groupby(_SITE, dropna=False, sort=False).ngroup()
    return rows.assign(place=place, site=site.where(rows["station"].notna(), -1 - place))


def _share_lanes_points(rows: pd.DataFrame) -> pd.Series:
    """Return the rows' shapes, with one for all of a station's lanes if each has its own."""
    lanes = rows.dropna(subset=["station", "lane", "wkb"])
    if lanes.empty:
        return rows["wkb"]
    lanes = lanes.sort_values("wkb")
    site = lanes.groupby([*_SITE, "road", "year"], dropna=False).ngroup()
    points = lanes["wkb"].groupby([site, lanes["lane"]]).transform("nunique")
    shared = lanes["wkb"].groupby(site).transform("first")
    shapes = rows["wkb"].copy()
    shapes.update(shared[points.groupby(site).transform("max") == 1])
    return shapes


def _find_flows(
    rows: pd.DataFrame,
    period: str | None,
    minutes: float | None,
    field: str,
    where: str,
    notes: Notes,
) -> tuple[pd.DataFrame, str | None]:
    """Give each figure a `flow` for a whole hour or day, and say which if that is now known."""
    lengths = times.find_bin_minutes(rows, minutes)
    if period == "day" and (lengths < 24 * 60).any() and _varies_in_a_day(rows):
        raise InputError(
            f"{where}: {field} is named as for a day, but changes from hour to hour. Name it "
            "volume, or name another column with --count-field."
        )
    if period == "day" or (lengths >= 24 * 60).all():
        return rows.assign(flow=rows["value"], start=np.nan, end=np.nan, minutes=np.nan), "day"
    is_rate = period == "hour" and minutes is None
    if is_rate and (lengths < 60).any():
        notes.warn(
            f"{Path(where).name}: {field} is named as a rate for an hour, so its shorter bins are "
            "averaged. If it holds the vehicles of each bin, name it volume.",
            "count_file",
            code="count_bins_as_rates",
        )
    flow = rows["value"] if is_rate else rows["value"] * 60 / lengths.fillna(60)
    return rows.assign(flow=flow, minutes=lengths), "hour" if lengths.notna().any() else period


def _varies_in_a_day(rows: pd.DataFrame) -> bool:
    distinct = rows.groupby(["place", "part", "day"])[["start", "value"]].nunique()
    return bool((distinct > 1).all(axis=1).any())


def _match_places(
    matcher: RoadMatcher, rows: pd.DataFrame, shapes: gpd.GeoSeries, where: str, notes: Notes
) -> list[Match]:
    cells = rows.astype(object).where(rows.notna(), None).astype({"bearing": float, "side": int})
    ways = np.full((len(rows), 2), np.nan)
    is_leg = (rows["leg"] != 0) & (shapes.geom_type == "Point") & (matcher.crs is not None)
    if is_leg.any():
        points = shapely.get_coordinates(reproject(shapes[is_leg], matcher.crs).to_numpy())
        ways[is_leg] = find_ways_ahead(cells[is_leg], points, where, notes)
    facts = zip(matcher.list_places(cells, shapes), ways, is_leg, rows["movement"], strict=True)
    return [
        Match([], "No other point of its route shows which way is ahead.")
        if has_leg and np.isnan(way[0])
        else matcher.match(move_to_leg(place, tuple(way), is_turning=pd.notna(movement)))
        for place, way, has_leg, movement in facts
    ]


def _match(
    rows: pd.DataFrame, shapes: gpd.GeoSeries, network: Network, where: str, notes: Notes
) -> gpd.GeoDataFrame:
    matcher, arcs = RoadMatcher(network), network.arcs
    matches = _match_places(matcher, rows, shapes, where, notes)
    if not any(match.rows for match in matches):
        raise InputError(
            f"{where}: no count matches a road. Row {rows['row'][0]}: {matches[0].doubt} Check "
            "that the counts are of this network, and their ids or their coordinate system."
        )
    names, ids = (arcs[name].to_numpy(object) for name in ("name", "arc_id"))
    first = [match.rows[0] if match.rows else None for match in matches]
    counts = gpd.GeoDataFrame(
        {
            "station": as_ids(rows["station"]),
            "screenline": as_ids(rows["screenline"]),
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
    labels = counts["station"].fillna("row " + lines.astype(str))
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


def _sum_capacity(counts: pd.DataFrame, network: Network) -> pd.Series:
    """Return the capacity of each count's arcs together; NaN if it has none."""
    capacity = network.arcs.set_index("arc_id")["capacity_vph"]
    of_count = counts["arc_ids"].str.split(";").explode().map(capacity).groupby(level=0).sum()
    return of_count.where(of_count > 0)


def _mark_repeats(counts: pd.DataFrame) -> pd.Series:
    arcs = counts["arc_ids"].map(lambda ids: frozenset(ids.split(";")), na_action="ignore")
    return pd.DataFrame({"arcs": arcs, "count": counts["count_vph"]}).duplicated()


def _refuse_absurd(
    counts: pd.DataFrame,
    capacity: pd.Series,
    places: pd.DataFrame,
    period: str,
    where: str,
    field: str,
) -> None:
    """Refuse counts that have lost their thousands, or that no road could carry."""
    load = counts["count_vph"] / capacity.where(np.isfinite(capacity))
    is_low = (load > 0) & (load < _NEARLY_EMPTY)
    are_most_low = period == "day" and is_low.sum() > (load > 0).sum() / 2
    is_low &= are_most_low | places["has_point"]
    is_high = counts["count_vph"] > _MOST_VPH * (counts["arc_ids"].str.count(";") + 1)
    causes = (
        (is_low, "few", "A point may mark thousands, or the unit may be thousands or a share"),
        (is_high, "many", "It may be for a longer time, or a code for a missing count"),
    )
    for is_wrong, amount, cause in causes:
        if is_wrong.any():
            first = places[is_wrong].iloc[0]
            raise InputError(
                f"{where}, row {first['row']}: {field} gives {first['flow']:g} vehicles "
                f"{_spell(period)}, far too {amount} for its road. {cause}. Write whole vehicles "
                "with no separator under aadt or count_vph, or leave the cell blank."
            )


def _warn_of_empty_roads(load: pd.Series, rows: pd.Series, where: str, notes: Notes) -> None:
    if (is_low := (load > 0) & (load < _NEARLY_EMPTY / 5)).any():
        notes.warn(
            f"{Path(where).name}: at {counted(is_low.sum(), 'count')} the road is all but empty "
            f"(row {listing(rows[is_low], 5)}). Check the figure and the place.",
            "count_file",
            code="count_nearly_empty",
        )


def _spell(period: str) -> str:
    return "a day" if period == "day" else "an hour"


def _guess_period(counts: pd.DataFrame, capacity: pd.Series, field: str, notes: Notes) -> str:
    period = "day" if (counts["count_vph"] / capacity).median() > _FULLER_THAN_AN_HOUR else "hour"
    notes.warn(
        f"Going by the roads' capacities, {field} is taken to be for "
        f"{_spell(period)}. Name the column aadt or count_vph to settle that.",
        "count_file",
        code="count_period_guessed",
    )
    return period
