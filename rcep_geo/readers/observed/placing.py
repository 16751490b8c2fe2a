"""Put the places of observations on uncut arcs, and say what a value there means for each arc."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats
from rcep_geo.core.data import Network
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_numbers, matching_columns
from rcep_geo.network.matching.matcher import Place
from rcep_geo.network.matching.stretches import Stretch, StretchMatcher
from rcep_geo.network.pieces import uncut_ids
from rcep_geo.readers.road_places import has_segment_ends, read_road_places, read_shapes_near

PROBLEM = "observation"
LENGTH_COLUMNS = {
    **dict.fromkeys(("length_m", "distance_m", "segment_length_m", "length_meters"), 1.0),
    **dict.fromkeys(("length_km", "distance_km", "segment_length_km"), 1000.0),
    **dict.fromkeys(
        ("miles", "length_mi", "length_miles", "distance_mi", "distance_miles"), 1609.344
    ),
    **dict.fromkeys(("length_ft", "distance_ft", "length_feet"), 0.3048),
}
"""The columns that give a segment's own length, and the metres in their units."""
_MINUTES_PER_METRE_AT_1_KPH = 60 / 1000


class Placing(NamedTuple):
    """How places bear on arcs. A *slowness* is a time in minutes, or 1 over a speed in km/h."""

    arc_ids: list[str]
    weights: sparse.csr_array
    """By uncut arc and place: the nominal minutes of the arc that the place covers."""
    minutes: sparse.csr_array
    """By uncut arc and place: the minutes that the covered part takes at a slowness of 1."""
    nominal: Floats
    """By place: the slowness at which its arcs take their nominal time. NaN if it has none."""
    speed_kph: Floats
    """By place: the nominal speed of its arcs, or NaN if it is unknown."""
    labels: list[str]
    points: list[object]


def place_observations(
    table: pd.DataFrame, is_speed: bool, network: Network, where: str, notes: Notes
) -> Placing:
    """Match each distinct place, and list those that fail among the problems."""
    arcs, rows = network.arcs, table.index
    cells = read_road_places(table, where).assign(flow_vph=np.nan)
    shapes = read_shapes_near(table, arcs.crs, where, notes)
    matcher = StretchMatcher(network, set(cells["arc_id"].dropna()))
    places = matcher.list_places(cells, shapes)
    if has_segment_ends(table):
        places = [matcher.trace(place) for place in places]
    segments = matcher.match_segments(places)
    matches = [
        ([segments[position]], "") if position in segments else matcher.match_stretches(place)
        for position, place in enumerate(places)
    ]
    covered = pd.DataFrame(
        [
            (place, number, row, stretch.is_backward)
            for place, (stretches, _) in enumerate(matches)
            for number, stretch in enumerate(stretches)
            for row in stretch.rows
        ],
        columns=["place", "stretch", "row", "is_backward"],
    )
    if covered.empty:
        raise InputError(
            f"{where}: no observation matches a road. Row {rows[0]}: {matches[0][1]} Check that "
            "they are of this network, and their ids or their coordinate system."
        )
    is_by_link = np.array([spot.link_id is not None and not _has_id(spot) for spot in places])
    line_m = np.array([0.0 if _has_id(spot) else matcher.measure_line(spot) for spot in places])
    if not is_speed:
        stated = _read_lengths(table, where)
        line_m = np.where(stated > 0, stated, line_m)
        for position in np.unique(covered["place"]):
            place = places[position]
            is_point = not _has_id(place) and place.link_id is None
            if (is_point or position in segments) and not line_m[position] > 0:
                raise InputError(
                    f"{where}, row {rows[position]} gives a time, but not the length of road that "
                    "it is for. Add a column length_m or miles, or give speeds."
                )
    covered = _measure_cover(covered, arcs, is_speed, is_by_link, line_m)
    usable = covered[(covered["nominal"] > 0) & (covered["minutes"] > 0)]
    if usable.empty:
        raise InputError(
            f"{where} gives speeds, but the roads have no length_m to turn them into times. Give "
            "the roads their lengths, or give time_min in place of speeds."
            if is_speed
            else f"{where}: its roads all have a time_min of 0. Give them a time."
        )
    sums = usable.groupby("place")[["nominal", "minutes", "at_1_kph"]].sum(min_count=1)
    sums = sums.reindex(range(len(places)))
    labels = [_label(place, row) for place, row in zip(places, rows, strict=True)]
    first = [stretches[0].rows[0] if stretches else None for stretches, _ in matches]
    points = list(matcher.find_points(shapes, first))
    _report(labels, points, matches, sums["nominal"].notna().tolist(), notes)
    # Of two lines on one road, each drawn its own way, each speaks for its own direction.
    usable = usable[usable["is_backward"] == usable.groupby("arc")["is_backward"].transform("min")]
    arc, ids = pd.factorize(usable["arc"])
    weights, minutes = (
        sparse.csr_array(
            (usable[name], (arc, usable["place"])), (len(ids), len(places)), np.float32
        )
        for name in ("nominal", "minutes")
    )
    nominal, speed = sums["nominal"] / sums["minutes"], sums["at_1_kph"] / sums["nominal"]
    return Placing(
        list(ids), weights, minutes, nominal.to_numpy(), speed.to_numpy(), labels, points
    )


def _read_lengths(table: pd.DataFrame, where: str) -> Floats:
    """Return the metres that the table gives for each place, or NaN."""
    for name, metres in LENGTH_COLUMNS.items():
        for header in matching_columns(table, [name]):
            return np.array(as_numbers(table[header], where) * metres, float)
    return np.full(len(table), np.nan)


def _has_id(place: Place) -> bool:
    return place.arc_id is not None or None not in (place.from_node, place.to_node)


def _measure_cover(
    covered: pd.DataFrame, arcs: pd.DataFrame, is_speed: bool, is_by_link: Flags, line_m: Floats
) -> pd.DataFrame:
    """Add each row's nominal minutes, and its minutes at a slowness of 1.

    A time is shared out over its stretch by nominal time; by length if its own is known.
    """
    arc = arcs.iloc[covered["row"]].set_axis(covered.index)
    nominal = arc["time_min"].mask(arc["is_connector"], 0.0)
    at_1_kph = (_MINUTES_PER_METRE_AT_1_KPH * arc["length_m"]).fillna(arc["speed_kph"] * nominal)
    minutes = at_1_kph
    if not is_speed:
        # An arc that was joined from several links is taken to owe an equal part to each.
        links = arc["source_id"].astype("string").str.count(";").fillna(0).astype(int) + 1
        part = nominal / links.where(is_by_link[covered["place"]], 1)
        minutes = nominal / part.groupby([covered["place"], covered["stretch"]]).transform("sum")
        line = pd.Series(line_m[covered["place"]], covered.index)
        minutes = (arc["length_m"] / line.where(line > 0)).fillna(minutes)
    return covered.assign(arc=uncut_ids(arc), nominal=nominal, minutes=minutes, at_1_kph=at_1_kph)


def _label(place: Place, row: object) -> str:
    if place.arc_id is not None:
        return f"arc {place.arc_id}"
    return f"row {row}" if place.link_id is None else f"link {place.link_id}"


def _report(
    labels: list[str],
    points: list[object],
    matches: list[tuple[list[Stretch], str]],
    is_used: list[bool],
    notes: Notes,
) -> None:
    lost, doubtful = [], 0
    for label, point, (stretches, doubt), used in zip(
        labels, points, matches, is_used, strict=True
    ):
        reason = doubt
        if not used:
            why = "Its road is a connector, or has no length or no time." if stretches else doubt
            reason = f"{why} It is not used."
            lost.append(label)
        doubtful += bool(used and doubt)
        if reason:
            notes.problems.append(DataProblem(PROBLEM, label, f"Observed {label}: {reason}", point))
    if lost:
        notes.warn(
            f"Of {counted(len(labels), 'observed place')}, {len(lost):,} cannot be put on a road: "
            f"{listing(lost, 5)}. Each is in the problems layer."
        )
    if doubtful:
        notes.warn(
            f"{counted(doubtful, 'observed place')} may be on another road than was chosen. Each "
            "is in the problems layer."
        )
