"""What a signal's approaches carry, and what its streets carry once it is counted apart."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.network.segments import number_rows
from rcep_geo.network.signals.blocks import Blocks

_STREET_M = 1000.0
"""How far along a street its signal, and no other junction, is taken to set what it carries."""


def mark_signalised_streets(
    arcs: pd.DataFrame, blocks: Blocks, is_signalised: Flags, rank: Ints
) -> Flags:
    """Mark the arcs whose own street leads to or from a signalised point nearby.

    One that ends at a greater road is left out: it must give way there, as its class allows for.
    """
    tail, head = (blocks.arcs[end].to_numpy() for end in ("tail", "head"))
    street = pd.factorize(arcs["name"].fillna(arcs["road_class"]))[0]
    # Each street has its own copy of a point, so that no path turns off it.
    ends = number_rows(np.tile(street, 2), np.r_[tail, head])
    sources = np.unique(ends[is_signalised[np.r_[tail, head]]])
    if not len(sources):
        return np.zeros(len(arcs), dtype=bool)
    ends, size = ends.reshape(2, -1), ends.max() + 1
    links = pd.Series(arcs["length_m"].to_numpy()).groupby([*ends]).min()
    pairs = tuple(links.index.get_level_values(level).to_numpy(np.int32) for level in (0, 1))
    graph = sparse.csr_array((links.to_numpy(), pairs), shape=(size, size))
    away_m = csgraph.dijkstra(graph, False, sources, limit=_STREET_M, min_only=True)
    greatest = pd.Series(rank).groupby(head).transform("min").to_numpy()
    is_junction = np.isin(head, blocks.table["end"])
    gives_way = (rank > greatest) & is_junction & ~is_signalised[head]
    return np.asarray(np.isfinite(away_m[ends]).any(axis=0) & ~gives_way)


def set_lane_capacity(arcs: gpd.GeoDataFrame, per_lane: Floats) -> gpd.GeoDataFrame:
    """Give a lane this capacity, unless it is NaN or the data gave one. A lane's price stays."""
    is_default = arcs["assumed"].str.contains("lane_capacity_vph", regex=False)
    lane_capacity = pd.Series(per_lane).where(is_default).fillna(arcs["lane_capacity_vph"])
    factor = (lane_capacity / arcs["lane_capacity_vph"]).fillna(1.0)
    return arcs.assign(
        lane_capacity_vph=lane_capacity,
        capacity_vph=arcs["capacity_vph"] * factor,
        max_added_vph=arcs["max_added_vph"] * factor,
        cost_per_vph=arcs["cost_per_vph"] / factor,
    )


def price_approaches(arcs: gpd.GeoDataFrame, usual: pd.DataFrame) -> gpd.GeoDataFrame:
    """Price a lane on an approach as the same length of road, however short the arc is."""
    plain = usual["cost_per_lane_km"] / 1000 / arcs["lane_capacity_vph"]
    per_metre = (arcs["cost_per_vph"] / arcs["length_m"]).fillna(plain)  # Dearer on a bridge.
    price = per_metre * usual["approach_works_m"]
    return arcs.assign(cost_per_vph=arcs["cost_per_vph"].mask(arcs["is_approach"], price))
