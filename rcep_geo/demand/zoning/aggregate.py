"""Merge neighbouring zones, so that an estimated trip table stays small."""

import heapq
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.demand.zoning.sites import Sites, locate
from rcep_geo.demand.zoning.streets import StreetAccess

_SUMMED = ["population", "jobs", "produced", "attracted"]
_LEAST_WEIGHT_SHARE = 1e-3
"""The share of the mean weight added to every zone, so that a group with no trips has a centre."""
_LEAST_MARGIN_M = 1.0
"""Even points that coincide are wrapped in a shape with some area."""


def aggregate(
    zones: gpd.GeoDataFrame, sites: Sites, streets: StreetAccess, most: int
) -> tuple[gpd.GeoDataFrame, Sites, Ints]:
    """Merge into `most` compact groups, smaller where trips are dense, and never across islands.

    Return the groups, their sites, and each zone's group.
    """
    weight = (zones["produced"] + zones["attracted"]).to_numpy(float)
    weight = weight + _LEAST_WEIGHT_SHARE * weight.mean()
    groups = _split_into_groups(sites.centre, weight, sites.island, most)
    label = np.empty(len(zones), np.int64)
    for number, members in enumerate(groups):
        label[members] = number
    spacing = np.median(KDTree(sites.centre).query(sites.centre, k=2)[0][:, 1])
    shapes = np.array([_draw_outline(sites.shapes[members], spacing) for members in groups])
    centre = np.array([np.average(sites.centre[group], 0, weight[group]) for group in groups])
    merged = gpd.GeoDataFrame(
        zones[_SUMMED].groupby(label).sum(min_count=1).reset_index(drop=True),
        geometry=streets.on_map(shapes, zones.crs),
    ).assign(zone_id=[f"G{number + 1}" for number in range(len(groups))])
    island = sites.island[[members[0] for members in groups]]
    return merged, locate(shapes, streets, centre=centre, island=island), label


def _split_into_groups(xy: Floats, weight: Floats, island: Ints, most: int) -> list[Ints]:
    """Start with the islands, and keep halving the group whose trips are most spread out."""

    def plan_split(members: Ints) -> tuple[float, int, Ints, Ints]:
        offset = xy[members] - np.average(xy[members], 0, weight[members])
        spread, axes = np.linalg.eigh((offset.T * weight[members]) @ offset)
        beyond = offset @ axes[:, -1] > 0
        divisible = beyond.any() and not beyond.all()
        priority = -spread.sum() if divisible else 0.0  # The heap gives the lowest first.
        return priority, int(members[0]), members, beyond

    heap = sorted(plan_split(np.flatnonzero(island == number)) for number in np.unique(island))
    while len(heap) < most and heap[0][0] < 0:
        _, _, members, beyond = heapq.heappop(heap)
        heapq.heappush(heap, plan_split(members[beyond]))
        heapq.heappush(heap, plan_split(members[~beyond]))
    return sorted((members for _, _, members, _ in heap), key=lambda members: members[0])


def _draw_outline(shapes: Any, spacing: float) -> Any:
    """Return the union of polygons, or the hull of points widened by half of `spacing` metres."""
    merged = shapely.union_all(shapely.make_valid(shapes))
    if shapely.area(shapes).all():
        return merged.buffer(0)
    return merged.convex_hull.buffer(max(spacing / 2, _LEAST_MARGIN_M), quad_segs=2)
