"""A network as the solver's graph, and the shortest times across it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.network.pieces import uncut_ids
from rcep_geo.network.turns.graph import ArcLayout, Run, add_u_turn_bans, expand_turns
from rcep_geo.network.turns.table import map_turn_delays
from rcep_geo.solve.paths.graph import Graph
from rcep_geo.solve.regions.base import Region
from rcep_geo.solve.regions.padded import PaddedTimes


def node_positions(network: Network, node_ids: Iterable[str]) -> Ints:
    """Return the row of each node id, all of which must exist."""
    which, distinct = pd.Index(node_ids).factorize(use_na_sentinel=False)  # Trips repeat a few.
    rows: Ints = pd.Index(network.nodes["node_id"]).get_indexer(distinct)[which]
    if (rows < 0).any():
        raise KeyError("a node id is not in the network")
    return rows


@dataclass(frozen=True, eq=False)
class ArcMap:
    """The solver's arcs: the rows of the arc table, in order, and then arcs that have no row.

    The latter are delayed turns. They take a fixed time, have no limit and cannot be widened.
    """

    rows: int
    fixed_minutes: Floats

    @property
    def arcs(self) -> int:
        """The number of the solver's arcs."""
        return self.rows + len(self.fixed_minutes)

    def to_arcs(self, by_row: ArrayLike, fill: ArrayLike = 0.0) -> Floats:
        """Return a value for each of the solver's arcs, with `fill` for those that have no row."""
        rest = np.broadcast_to(np.asarray(fill, float), len(self.fixed_minutes))
        return np.append(np.asarray(by_row, float), rest)

    def to_times(self, by_row: ArrayLike) -> Floats:
        """Return the minutes on each of the solver's arcs."""
        return self.to_arcs(by_row, self.fixed_minutes)

    def to_region(self, region: Region) -> Region:
        """Extend a set of times for the arc table's rows with the fixed times of delayed turns."""
        if self.arcs == self.rows:
            return region
        return PaddedTimes(region, len(region.centre) // self.rows, self.fixed_minutes)

    def to_rows(self, by_arc: Floats) -> Floats:
        """Drop the delayed turns from values whose last axis is the solver's arcs."""
        return by_arc[..., : self.rows]


def road_graph(
    network: Network, destinations: Ints, *, through_zones: bool
) -> tuple[Graph, ArcMap]:
    """Build the graph of routes to these rows of the nodes, and the map of its arcs."""
    arcs, layout = network.arcs, lay_out_arcs(network, through_zones=through_zones)
    if not (turns := map_turn_delays(network.turns, arcs)):
        return Graph(layout.tail, layout.head, layout.barred), ArcMap(len(arcs), np.zeros(0))
    graph, delays = expand_turns(layout, turns, destinations)
    return graph, ArcMap(len(arcs), delays)


def map_all_turn_delays(network: Network) -> dict[Run, float]:
    """Return each turn's minutes (inf if banned), with bans on U-turns that would evade one."""
    layout = lay_out_arcs(network, through_zones=True)
    return add_u_turn_bans(layout, map_turn_delays(network.turns, network.arcs))


def lay_out_arcs(network: Network, *, through_zones: bool) -> ArcLayout:
    """Return the arcs as arrays of node rows. Unless `through_zones`, centroids are barred."""
    arcs = network.arcs
    tail, head = (node_positions(network, arcs[end]) for end in ("from_node", "to_node"))
    barred = network.nodes["is_centroid"].to_numpy(bool) & (not through_zones)
    uncut = pd.factorize(uncut_ids(arcs))[0]
    return ArcLayout(tail, head, uncut, arcs["is_connector"].to_numpy(bool), barred)


def shortest_minutes(
    network: Network, origins: Iterable[str], destinations: Iterable[str], *, through_zones: bool
) -> Floats:
    """Return each pair's least nominal time over arcs that are or may be open; inf if none.

    The city's candidates count only where nothing else joins a pair, so that listing one does
    not change the baseline against which plans are measured.
    """
    arcs, rules = network.arcs, network.rules
    origin, destination = node_positions(network, origins), node_positions(network, destinations)
    graph, arc_map = road_graph(network, destination, through_zones=through_zones)
    minutes = np.where(origin == destination, 0.0, np.inf)
    usable = arcs["capacity_vph"] + arcs["max_added_vph"] > 0
    networks = [usable, usable | arcs["arc_id"].isin(rules.planned)] if rules.planned else [usable]
    for is_open in networks:
        time = arc_map.to_times(np.where(is_open, arcs["time_min"], np.inf))
        pairs = np.flatnonzero(np.isinf(minutes))
        pairs = pairs[np.argsort(origin[pairs], kind="stable")]
        if len(pairs):
            minutes[pairs] = graph.shortest(time, origin[pairs], destination[pairs]).price
    return minutes
