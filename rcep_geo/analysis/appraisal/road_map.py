"""The roads as a person reads them on a map: their names, where they run and what they meet."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import (
    find_metric_crs,
    measure_angle,
    measure_bearing,
    reproject,
)
from rcep_geo.network.matching.road_names import agree
from rcep_geo.network.pieces import uncut_ids
from rcep_geo.network.routing import lay_out_arcs
from rcep_geo.network.turns.graph import find_far_ends
from rcep_geo.options.network import ROAD_CLASSES

_LONG_NAME = 10


class RoadMap:
    """Arrays by row of the arc table. Lines are in metres, and None where a road is not drawn."""

    def __init__(self, network: Network) -> None:
        arcs = self.arcs = network.arcs
        self._nodes = network.nodes
        self.far_tail, self.far_head = find_far_ends(lay_out_arcs(network, through_zones=True))
        """Rows of the nodes: each arc's ends, looking past any node at which only it was cut."""
        ends, self.node_ids = pd.factorize(pd.concat([arcs["from_node"], arcs["to_node"]]))
        self.tail, self.head = ends.reshape(2, -1)
        self.street = arcs["name"].fillna(arcs["ref"]).fillna("").to_numpy(object)
        """Its name, or else its number, or else nothing."""
        order = {name: place for place, name in enumerate(ROAD_CLASSES)}
        self.minority = arcs["road_class"].map(order).fillna(len(order)).to_numpy(int)
        """0 for a motorway, and more for each class below it."""
        self.length = arcs["length_m"].to_numpy(float)
        self.is_road = ~arcs["is_connector"].to_numpy(bool)
        crs = find_metric_crs(arcs.geometry)
        self.is_placed, self.lines = crs is not None, reproject(arcs.geometry, crs).to_numpy()
        road_ends = np.where(self.is_road, [self.tail, self.head], -1)
        self._by_end = [pd.Series(end).groupby(end).indices for end in road_ends]

    def leaving(self, node: int) -> Ints:
        """Return the roads that start at a node."""
        return np.asarray(self._by_end[0].get(node, []), int)

    def arriving(self, node: int) -> Ints:
        """Return the roads that end at a node."""
        return np.asarray(self._by_end[1].get(node, []), int)

    @cached_property
    def is_junction(self) -> Flags:
        """Whether three or more roads meet at each node. A zone's connector is no road."""
        nodes = np.append(self.tail[self.is_road], self.head[self.is_road])
        beyond = np.append(self.far_head[self.is_road], self.far_tail[self.is_road])
        legs = np.unique(np.column_stack([nodes, beyond]), axis=0)[:, 0]
        return np.bincount(legs, minlength=len(self.node_ids)) > 2

    def meeting(self, node: int) -> Ints:
        """Return the roads that start or end at a node."""
        return np.array([row for rows in self._by_end for row in rows.get(node, [])], int)

    def measure_turns(self, row: int, onward: Ints) -> Floats:
        """Return the degrees by which other arcs turn from one; NaN where they are not drawn."""
        arriving = measure_bearing(*shapely.get_point(self.lines[row], [-2, -1]))
        leaving = measure_bearing(*shapely.get_point(self.lines[onward], [[0], [1]]))
        turns: Floats = measure_angle(leaving, arriving)
        return turns

    @cached_property
    def signal(self) -> Any:
        """The junction of each approach and of each link inside one; missing for other arcs."""
        arcs, of_node = self.arcs, self._nodes.set_index("node_id")["junction"].dropna()
        behind, ahead = (arcs[end].map(of_node).astype(object) for end in ("from_node", "to_node"))
        # A split approach has a piece that ends short of the junction, and an arc table names none.
        is_approach = arcs["is_approach"]
        of_approach = ahead.where(is_approach).groupby(uncut_ids(arcs)).transform("first")
        signal = ahead.where(behind == ahead).mask(is_approach, of_approach.fillna(arcs["to_node"]))
        return signal.to_numpy(object)


def is_same_street(one: str, other: str) -> bool:
    """Tell if two names mean one street, as 'Avenida Balmaceda' and 'Balmaceda' do.

    So do long names of which one has a letter more, as a slip in spelling leaves them.
    """
    if one == other or agree(one, other, None) > 0:
        return True
    short, long = sorted((one.casefold(), other.casefold()), key=len)
    is_inside_word = [at for at in range(1, len(long) - 1) if long[at - 1 : at + 2].isalpha()]
    return len(short) >= _LONG_NAME and any(
        long[:at] + long[at + 1 :] == short for at in is_inside_word
    )
