"""A network as the solver's graph, and the shortest times across it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.solve.paths.graph import Graph


def node_positions(network: Network, node_ids: Iterable[str]) -> Ints:
    """Return the row of each node id, all of which must exist."""
    rows: Ints = pd.Index(network.nodes["node_id"]).get_indexer(node_ids)
    if (rows < 0).any():
        raise KeyError("a node id is not in the network")
    return rows


def road_graph(network: Network, *, through_zones: bool) -> Graph:
    """Build the graph whose nodes and arcs are the rows of the network's tables."""
    return Graph(
        node_positions(network, network.arcs["from_node"]),
        node_positions(network, network.arcs["to_node"]),
        barred=network.nodes["is_centroid"].to_numpy(bool) & (not through_zones),
    )


def shortest_minutes(
    network: Network, origins: Iterable[str], destinations: Iterable[str], *, through_zones: bool
) -> Floats:
    """Return each pair's least nominal time over arcs that are or may be open; inf if none.

    The city's candidates count only where nothing else joins a pair, so that to list one changes
    no cost of doing nothing.
    """
    arcs, rules = network.arcs, network.rules
    origin, destination = node_positions(network, origins), node_positions(network, destinations)
    graph = road_graph(network, through_zones=through_zones)
    minutes = np.where(origin == destination, 0.0, np.inf)
    usable = arcs["capacity_vph"] + arcs["max_added_vph"] > 0
    for is_open in (usable, usable | arcs["arc_id"].isin(rules.planned))[: 1 + bool(rules.planned)]:
        time = np.where(is_open, arcs["time_min"].to_numpy(float), np.inf)
        pairs = np.flatnonzero(np.isinf(minutes))
        pairs = pairs[np.argsort(origin[pairs], kind="stable")]
        if len(pairs):
            minutes[pairs] = graph.shortest(time, origin[pairs], destination[pairs]).price
    return minutes
