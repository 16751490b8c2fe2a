"""Move counts that are given at a junction on to the leg that they are of."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Floats
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.cells import header_key
from rcep_geo.network.matching.matcher import Place

_SIGNS = {"ahead": 1.0, "ahd": 1.0, "back": -1.0, "behind": -1.0}
_STEP_M = 25.0
"""Far enough to leave a junction, and too short to reach the next."""


def read_legs(cells: pd.Series) -> pd.Series:
    """Return 1 for a count ahead of its junction, -1 for one behind it, and otherwise 0."""
    return cells.map(lambda cell: _SIGNS.get(header_key(cell), 0.0))


def find_ways_ahead(rows: pd.DataFrame, points: Floats, where: str, notes: Notes) -> pd.DataFrame:
    """Return by row the unit vector along its leg: to the next or the last point of its route.

    `points` are in metres. Routes run by rising postmile, or else in the order of the rows.
    """
    along = pd.to_numeric(rows["postmile"].str.replace(",", ".").str.extract(r"([\d.]+)")[0])
    if along.isna().any():
        notes.warn(
            f"{Path(where).name} lacks postmiles, so ahead is taken to be towards the next row.",
            "count_file",
            code="ahead_by_row_order",
        )
        along = rows["row"]
    keys = rows[["road", "county"]].fillna("").assign(along=along)
    stops = keys.assign(x=points[:, 0], y=points[:, 1]).groupby(list(keys)).mean()
    by_route = stops.groupby(["road", "county"])
    onward, arriving = -by_route.diff(-1), by_route.diff()
    ahead, back = (
        keys.join(first.fillna(second), on=list(keys))[["x", "y"]]
        for first, second in ((onward, arriving), (arriving, onward))
    )
    ways = ahead.where(rows["leg"] > 0, -back, axis=0)
    ways = ways.div(np.hypot(ways["x"], ways["y"]), axis=0)
    if ways["x"][rows["leg"] != 0].isna().all():
        raise InputError(
            f"{where} has counts ahead of or behind a junction, and no two points of one route to "
            "show which way is ahead. Move each point on to its road, and name the column aadt."
        )
    return ways


def move_to_leg(place: Place, way: tuple[float, float], is_turning: bool) -> Place:
    """Step a point along `way`, or else back up the approach whose movements it sums."""
    east, north = way
    if np.isnan(east) and is_turning:
        east, north = -np.sin(np.radians(place.bearing)), -np.cos(np.radians(place.bearing))
    if np.isnan(east) or not isinstance(place.shape, shapely.Point):
        return place
    point = shapely.Point(place.shape.x + _STEP_M * east, place.shape.y + _STEP_M * north)
    return place._replace(shape=point)
