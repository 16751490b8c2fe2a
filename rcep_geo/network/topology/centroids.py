"""Tell zone centroids from the nodes on the way along a chain of connectors."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from rcep_geo.core.arrays import Flags, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.network.topology.segments import components


def find_centroids(
    ids: pd.Series, ends: Ints, connector: Flags, notes: Notes, zoned: Flags | bool = False
) -> Flags:
    """Mark the nodes that only connectors touch, apart from those that lead on to another.

    `ends` holds the positions in `ids` of the links' tails and heads. A `zoned` node is known to
    serve a zone, so it is a centroid wherever in a chain it lies.
    """
    count = len(ids)
    on_road = np.isin(np.arange(count), ends[:, ~connector])
    centroid = np.isin(np.arange(count), ends[:, connector]) & ~on_road
    tail, head = ends[:, connector]
    if not (centroid[tail] & centroid[head]).any():
        return centroid
    one, other = np.unique([np.r_[tail, head], np.r_[head, tail]], axis=1)
    links = coo_array((np.ones(len(one)), (one, other)), shape=(count, count)).tocsr()
    steps = dijkstra(links, indices=np.flatnonzero(on_road), min_only=True)
    leads_on = np.isin(np.arange(count), one[steps[other] > steps[one]])
    leads_on |= np.isinf(steps) & (np.bincount(one, minlength=count) > 1)
    on_the_way = centroid & leads_on & ~np.asarray(zoned)
    if on_the_way.any():
        notes.assume(
            f"Connectors run in a chain through {counted(on_the_way.sum(), 'node')} "
            f"({listing(ids[on_the_way], 4)}), which routes may cross."
        )
    centroid &= ~on_the_way
    if len(paired := np.unique(one[centroid[one] & centroid[other]])):
        notes.warn(
            f"Connectors join these nodes to each other, and all are taken for centroids, which "
            f"no route crosses: {listing(ids.iloc[paired])}. If one is only on the way to "
            "another, make one connector of its two."
        )
    return centroid


def mark_connectors(centroid: Flags, ends: Ints, marked: Flags) -> Flags:
    """Mark the links of centroids, and the `marked` links that go on from them to the roads."""
    chain = _number_chains(len(centroid), ends, marked)
    return np.asarray(np.isin(chain, chain[centroid])[ends].any(axis=0))


def _number_chains(count: int, ends: Ints, connector: Flags) -> Ints:
    """Give one number to the nodes that connectors join without touching a road."""
    off_road = ~np.isin(ends, ends[:, ~connector]).any(axis=0)
    return components(count, ends[0, off_road], ends[1, off_road])
