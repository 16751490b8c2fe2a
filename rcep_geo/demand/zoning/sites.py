"""Place zones among the streets: their centres, their islands and the junctions within them."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.zoning.streets import StreetAccess
from rcep_geo.errors import InputError
from rcep_geo.options.demand import DemandOptions

_BORDER_M = 30.0
"""A zone takes junctions this far outside it, since a road along a border serves both sides."""
_POINT_REACH_M = 1000.0
"""A zone given as a point has no border, so it takes junctions within a walk of it."""
_DETOUR_SHARE, _DETOUR_M = 0.25, 250.0
"""A zone with no junction takes the nearest, and any further by less than both of these."""
_NEAREST_JUNCTIONS = 16
"""How many nearby junctions are considered for a zone that contains none."""
_LEAST_FOR_CENTRE = 4
"""With fewer junctions than this, a zone's centre is that of its polygon and not of them."""
_CHECK_CRS = "Check the zones' coordinate system (--zones-crs), and that x and y are not swapped"


@dataclass(frozen=True, eq=False)
class Sites:
    """Each zone's shape, centre, island and junctions, with coordinates in metres."""

    shapes: Any
    centre: Floats
    island: Ints
    junctions: list[Ints]
    """For each zone, the junctions that it may join. They are all on its island."""


def locate(
    shapes: Any, streets: StreetAccess, *, centre: Floats | None = None, island: Ints | None = None
) -> Sites:
    """Find the zones' junctions, and their centres and islands unless these are given.

    A polygon has the junctions within it, and its centre is the middle of those. A point has
    those nearby that are nearer to it than to any other. A zone with none takes the nearest.
    """
    middle = shapely.get_coordinates(shapely.centroid(shapes)) if centre is None else centre
    is_area = shapely.area(shapes) > 0
    points = shapely.points(streets.xy)
    margin = np.where(is_area, _BORDER_M, 0.0)
    zone, junction = shapely.STRtree(points).query(shapes, "dwithin", margin)
    if not is_area.all():
        _, owner = KDTree(middle).query(streets.xy, distance_upper_bound=_POINT_REACH_M)
        owned = np.flatnonzero(np.isin(owner, np.flatnonzero(~is_area)))
        zone, junction = np.r_[zone, owner[owned]], np.r_[junction, owned]
    within = pd.Series(junction).groupby(zone).unique()
    nearest = streets.tree.query(middle)[1]

    centres, islands, junctions = middle.copy(), streets.island[nearest], []
    for i in range(len(shapes)):
        found = np.sort(within.get(i, np.empty(0, np.int64)))
        if island is not None:
            islands[i] = island[i]
        elif is_area[i] and len(found):
            islands[i] = streets.island[found].min()
        found = found[streets.island[found] == islands[i]]
        if centre is None and is_area[i] and len(found) >= _LEAST_FOR_CENTRE:
            centres[i] = streets.xy[found].mean(axis=0)
        junctions.append(found if len(found) else _find_nearest_few(middle[i], islands[i], streets))
    return Sites(shapes, centres, islands, junctions)


def _find_nearest_few(place: Floats, island: int, streets: StreetAccess) -> Ints:
    """Find the nearest junction on the island, and those that are hardly further."""
    count = min(_NEAREST_JUNCTIONS, len(streets.xy))
    distance, found = streets.tree.query(place, k=range(1, count + 1))
    if not (streets.island[found] == island).any():
        found = np.arange(len(streets.xy))
        distance = np.hypot(*(streets.xy - place).T)
    distance = np.where(streets.island[found] == island, distance, np.inf)
    detour = min(_DETOUR_SHARE * distance.min(), _DETOUR_M)
    few: Ints = found[distance <= distance.min() + detour]
    return few


def zone_shapes(
    zones: gpd.GeoDataFrame, streets: StreetAccess, options: DemandOptions, notes: Notes
) -> Any:
    """Project the zones to metres, and report those far from any street; refuse if most are."""
    shapes = streets.in_metres(zones.geometry)
    lost = ~np.isfinite(shapely.bounds(shapes)).all(axis=1)
    if lost.any():
        raise InputError(
            f"These zones cannot be placed on the network's map: "
            f"{listing(zones['zone_id'][lost])}. {_CHECK_CRS}."
        )
    tree = shapely.STRtree(streets.arcs.geometry.to_numpy())
    distance = tree.query_nearest(shapes, return_distance=True, all_matches=False)[1]
    far = zones.assign(km=distance / 1000)[distance > options.far_zone_m]
    if far.empty:
        return shapes
    far = far.sort_values("km", ascending=False, kind="stable")
    named = listing(f"{zone.zone_id} ({zone.km:,.1f} km)" for zone in far.itertuples())
    found = (
        f"{len(far):,} of {counted(len(zones), 'zone')} {'is' if len(far) == 1 else 'are'} "
        f"over {options.far_zone_m / 1000:g} km from any street: {named}."
    )
    if len(far) > len(zones) / 2:
        raise InputError(f"{found} {_CHECK_CRS}; clip them to the network, or raise --far-zone-m.")
    notes.warn(f"{found} Their trips use the nearest streets; delete zones that do not belong.")
    for zone in far.itertuples():
        reason = f"Zone {zone.zone_id} is {zone.km:,.1f} km from any street, and joins the nearest."
        place = zone.geometry.representative_point()
        notes.problems.append(DataProblem("far_zone", zone.zone_id, reason, place))
    return shapes
