"""Find the arcs that fill before they are full: those that end at a signal or a roundabout."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core.data import Network
from rcep_geo.network.pieces import find_inner_ends
from rcep_geo.network.routing import ArcMap
from rcep_geo.solve.problem import Curve
from rcep_geo.solve.traffic.roads import Delays, Roundabouts

_WIDE_RING = 0.00085 / 0.00102
"""In the Highway Capacity Manual, a car on a ring of two lanes blocks an entry this much less."""


def describe_queues(network: Network, curve: Curve, arc_map: ArcMap) -> Delays:
    """Return the delays of a network whose drivers queue where a road is full."""
    arcs, nodes = network.arcs, network.nodes
    is_last = ~arcs["is_connector"] & ~find_inner_ends(arcs)[1]
    at_ring = is_last & arcs["to_node"].isin(nodes["node_id"][nodes["control"] == "roundabout"])
    is_entry = at_ring & (arcs["delay_min"] > 0)
    is_stop_line = arc_map.to_arcs(is_entry | (is_last & arcs["is_approach"])) > 0
    roundabouts = _find_roundabouts(arcs, is_entry, at_ring & ~is_entry, arc_map.arcs)
    return Delays(curve, has_queues=True, is_stop_line=is_stop_line, roundabouts=roundabouts)


def _find_roundabouts(
    arcs: pd.DataFrame, is_entry: pd.Series, is_ring: pd.Series, size: int
) -> Roundabouts | None:
    """Pair each entry with the ring's traffic in front of it, less that which leaves just there.

    An entry whose capacity the user gave is left as it is.
    """
    roads = pd.DataFrame(arcs[["from_node", "to_node", "lanes"]]).reset_index(names="row")
    is_guess = arcs["assumed"].astype("string").str.contains("lane_capacity_vph", na=False)
    entries = roads[is_entry & is_guess & (arcs["lane_capacity_vph"] > 0)]
    entries = entries.assign(entry=np.arange(len(entries)))
    ring = entries[["entry", "to_node"]].merge(roads[is_ring], on="to_node")
    if ring.empty:
        return None
    back = entries.rename(columns={"from_node": "to_node", "to_node": "from_node"})
    exits = back[["entry", "from_node", "to_node"]].merge(roads[~is_ring])
    weight = np.where(ring.groupby("entry")["lanes"].max() >= 2, _WIDE_RING, 1.0)
    weight = pd.Series(weight, ring["entry"].unique()).reindex(entries["entry"], fill_value=0.0)
    parts = pd.concat([ring.assign(sign=1.0), exits.assign(sign=-1.0)])
    values = parts["sign"].to_numpy() * weight[parts["entry"]].to_numpy()
    circulating = sparse.csr_array((values, (parts["entry"], parts["row"])), (len(entries), size))
    rows = entries["row"].to_numpy()
    return Roundabouts(rows, arcs["lane_capacity_vph"].to_numpy(float)[rows], circulating)
