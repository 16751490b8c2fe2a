"""The junctions where a zone's trips may enter and leave a network, in metres."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import metric_crs, reproject
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.network.pieces import mark_approach_cuts
from rcep_geo.network.routing import node_positions

NO_ACCESS = ("motorway", "ramp")
LOCAL = ("unclassified", "residential", "living_street")

_SIZEABLE_SHARE = 0.2
"""A connected part with this share of the largest one's length takes zones, wherever it lies."""
_ISLAND_GAP_M = 500.0
"""A small connected part nearer than this to a larger one is a fragment, and takes no zones."""
_LEAST_ISLAND_M = 2000.0
"""The least length of arcs on an island. Less is a car park or a fragment at the map's edge."""
_UNLIMITED_VPH = 1e9
"""Stands in for an infinite capacity, so that junctions can be compared and weighted."""


@dataclass(frozen=True, eq=False)
class StreetAccess:
    """The junctions that may take a connector, and the streets that meet at them."""

    crs: Any
    """A system in metres, or None if the network has no CRS and is taken to be in metres."""
    node_ids: Any
    xy: Floats
    island: Ints
    """Each junction's strongly connected component, numbered from the largest."""
    capacity: Floats
    """For each junction, the lesser of the vph that its streets can bring and can take away."""
    main_capacity: Floats
    """For each junction, the lesser of the vph in and out on roads above the local classes."""
    tree: KDTree
    arcs: gpd.GeoDataFrame
    """The open arcs that give access, with their lines in `crs`."""

    def in_metres(self, shapes: gpd.GeoSeries) -> Any:
        """Project shapes from the network's CRS."""
        return reproject(shapes, self.crs).to_numpy()

    def on_map(self, shapes: Any, crs: Any) -> gpd.GeoSeries:
        """Project shapes back to the network's `crs`."""
        return reproject(gpd.GeoSeries(shapes, crs=self.crs), crs)


def has_geometry(network: Network) -> bool:
    """Tell whether the network is on a map."""
    return bool(network.nodes.geometry.notna().any())


def find_street_access(network: Network, notes: Notes) -> StreetAccess:
    """Find the junctions on ordinary streets that can be both entered and left."""
    nodes, arcs = network.nodes, network.arcs
    crs = metric_crs(nodes.geometry.dropna()) if nodes.crs else None
    points = reproject(nodes.geometry, crs).to_numpy()
    xy = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    tail, head = (node_positions(network, arcs[end]) for end in ("from_node", "to_node"))
    centroid = nodes["is_centroid"].to_numpy(bool)
    is_open = (arcs["capacity_vph"] > 0) & ~arcs["is_connector"].astype(bool)
    on_map = np.isfinite(xy[tail, 0] + xy[head, 0])
    road = is_open.to_numpy() & on_map & ~centroid[tail] & ~centroid[head]
    if not road.any():
        raise InputError("The network has no open road for zones to join. Check its capacities.")
    arcs, tail, head = arcs[road], tail[road], head[road]
    island = _rank_islands(tail, head, xy)

    access = _keep_within_islands(
        ~arcs["road_class"].isin(NO_ACCESS).to_numpy(), tail, head, island
    )
    if not access.any():
        notes.warn("The network has only motorways and ramps, so zones join those.")
        access = _keep_within_islands(np.ones(len(arcs), bool), tail, head, island)
    on_motorway = _mark_ends((arcs["road_class"] == "motorway").to_numpy(), tail, head, len(xy))
    junction = _mark_ends(access, tail, head, len(xy)) & (island >= 0)
    junction[tail[mark_approach_cuts(arcs).to_numpy(bool)]] = False
    if (junction & ~on_motorway).any():
        junction &= ~on_motorway

    capacity = np.where(
        access, np.minimum(arcs["capacity_vph"].to_numpy(float), _UNLIMITED_VPH), 0.0
    )
    main = np.where(arcs["road_class"].isin(LOCAL), 0.0, capacity)
    lines = reproject(arcs.geometry, crs).to_numpy()
    lines = np.where(pd.isna(lines), shapely.linestrings(np.stack([xy[tail], xy[head]], 1)), lines)
    return StreetAccess(
        crs=crs,
        node_ids=nodes["node_id"].to_numpy()[junction],
        xy=xy[junction],
        island=island[junction],
        capacity=_measure_throughput(capacity, tail, head, len(xy))[junction],
        main_capacity=_measure_throughput(main, tail, head, len(xy))[junction],
        tree=KDTree(xy[junction]),
        arcs=arcs.set_geometry(gpd.GeoSeries(lines, index=arcs.index, crs=crs))[access],
    )


def _keep_within_islands(chosen: Flags, tail: Ints, head: Ints, island: Ints) -> Flags:
    """Keep the chosen arcs that lie within a component that zones may join."""
    within: Flags = chosen & (island[tail] >= 0) & (island[tail] == island[head])
    return within


def _mark_ends(chosen: Flags, tail: Ints, head: Ints, size: int) -> Flags:
    return np.bincount(np.r_[tail[chosen], head[chosen]], minlength=size) > 0


def _measure_throughput(capacity: Floats, tail: Ints, head: Ints, size: int) -> Floats:
    least: Floats = np.minimum(np.bincount(tail, capacity, size), np.bincount(head, capacity, size))
    return least


def _rank_islands(tail: Ints, head: Ints, xy: Floats) -> Ints:
    """Rank the strong components that zones may join, and give -1 to the nodes of the rest.

    A component counts if it is sizeable beside the largest, or if it is a true island: the heart
    of a part of the network that lies well away from every larger one that counts.
    """
    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(len(xy), len(xy)))
    strong, weak = (connected_components(graph, connection=how)[1] for how in ("strong", "weak"))
    length = np.hypot(*(xy[tail] - xy[head]).T)
    inner_length = np.where(strong[tail] == strong[head], length, 0.0)
    size = np.bincount(strong[tail], inner_length, len(xy))
    if not size.any():  # All one-way with no loop: no junction is better than another.
        return np.zeros(len(xy), np.int64)
    sizeable = _SIZEABLE_SHARE * size.max()
    ranked = np.argsort(-size, kind="stable")
    ranked = ranked[size[ranked] >= min(sizeable, _LEAST_ISLAND_M)]
    island, ranked_parts, tree = np.full(len(xy), -1), set(), None
    for component in ranked:
        members = np.flatnonzero(strong == component)
        part = weak[members[0]]
        if tree is not None and size[component] < sizeable:
            gap = np.median(tree.query(xy[members])[0])
            if part in ranked_parts or gap < _ISLAND_GAP_M:
                continue
        island[members] = island.max() + 1
        ranked_parts.add(part)
        tree = KDTree(xy[island >= 0], balanced_tree=False)
    return island
