"""Join a candidate's new road to the network at its ends, as closed arcs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.files.cells import reject_rows
from rcep_geo.network.arcs import append_rows, complete_arcs, unused_ids
from rcep_geo.network.cutting import cut_at_nodes
from rcep_geo.network.guesses.defaults import load_defaults
from rcep_geo.network.pieces import Pieces, mark_approach_cuts, uncut_ids
from rcep_geo.options import NetworkOptions
from rcep_geo.rules.candidates import NEW_ROAD, row_places

REACH_M = 30.0
"""How far from a junction or a road a drawn line may lie."""

_ENDS = {"from_node": (0, "start"), "to_node": (-1, "end")}


def add_new_roads(
    rows: gpd.GeoDataFrame, two_way: pd.Series, where: str, network: Network
) -> tuple[Network, dict[Any, list[str]], Pieces]:
    """Add closed arcs. Return the network, each row's new arcs, and each split arc's pieces."""
    places, rows = row_places(rows), rows.copy()
    for column in _ENDS:
        unknown = rows[column].notna() & ~rows[column].isin(network.nodes["node_id"])
        reject_rows(unknown, where, places, f"{column} is not a node of the network. Correct it.")
    pieces: Pieces = {}
    loose: set[str] = set()
    if rows.geometry.notna().any():
        joiner = _Joiner(network, metric_crs(rows.geometry.dropna()))
        for column, (vertex, _) in _ENDS.items():
            for row in rows.index[rows[column].isna()]:
                rows.loc[row, column] = joiner.node_at(
                    shapely.get_point(rows.geometry[row], vertex)
                )
        network, pieces, loose = joiner.network, joiner.pieces, joiner.loose
    _require_reach(rows, loose, where)
    if pieces:
        network.notes.assume(
            f"Candidates: split where a new road joins: arc {listing(pieces)}.", "candidates"
        )
    arcs = _arcs(rows, two_way, where, network)
    made = {row: list(ids) for row, ids in arcs["arc_id"].groupby(level=0)}
    columns = {name: arcs[name].to_numpy() for name in schema.ARC_INPUTS}
    arcs = append_rows(network.arcs, columns, list(arcs.geometry))
    return replace(network, arcs=arcs), made, pieces


class _Joiner:
    """Finds or makes the node at each end of a drawn line."""

    def __init__(self, network: Network, crs: Any) -> None:
        self.network, self._crs = network, crs
        self.pieces: Pieces = {}
        self.loose: set[str] = set()
        """New nodes that lie on no road."""

    def node_at(self, point: Any) -> str:
        """Return the junction within reach, or else a new node, on a road if one is in reach."""
        nodes, arcs = self.network.nodes, self.network.arcs
        spot = gpd.GeoSeries([point], crs=arcs.crs).to_crs(self._crs).iloc[0]
        is_cut = nodes["node_id"].isin(arcs["from_node"][mark_approach_cuts(arcs)])
        away = nodes.geometry.to_crs(self._crs).distance(spot).mask(nodes["is_centroid"] | is_cut)
        if away.min() <= REACH_M:
            return str(nodes["node_id"][away.idxmin()])
        [node] = unused_ids(nodes["node_id"], 1)
        columns = {"node_id": [node], "is_centroid": False, "zone_id": None}
        self.network = replace(self.network, nodes=append_rows(nodes, columns, [point]))
        away = arcs.geometry.to_crs(self._crs).distance(spot).mask(arcs["is_connector"])
        if away.min() <= REACH_M:
            street = arcs["name"].fillna("") == arcs["name"].fillna("")[away.idxmin()]
            near = away[(away <= REACH_M) & street]  # Both carriageways, each at one piece.
            for row in sorted(near.groupby(uncut_ids(arcs.loc[near.index])).idxmin()):
                self._split(row, spot, node)
        else:
            self.loose.add(node)
        return node

    def _split(self, row: int, spot: Any, node: str) -> None:
        arcs = self.network.arcs
        line = arcs.geometry[[row]].to_crs(self._crs).iloc[0]
        old, share = arcs["arc_id"][row], np.array([line.project(spot, normalized=True)])
        self.network, cut = cut_at_nodes(self.network, [old], share, [node])
        first = next((arc for arc, pieces in self.pieces.items() if old in pieces), old)
        earlier = self.pieces.get(first, [first])
        self.pieces[first] = [piece for arc in earlier for piece in cut.get(arc, [arc])]


def _require_reach(rows: pd.DataFrame, loose: set[str], where: str) -> None:
    """Refuse a new road with a dead end, and new roads that join only one another."""
    places, ends = row_places(rows), rows[list(_ENDS)]
    meeting = ends.stack().value_counts()
    for column, (_, end) in _ENDS.items():
        fault = (
            f"it does not reach the network: its {end} is more than {REACH_M:g} m from any road. "
            "Extend it to a road, or to the end of another new one."
        )
        reject_rows(
            rows[column].isin(loose) & (rows[column].map(meeting) < 2), where, places, fault
        )
    fault = "it starts and ends at the same junction. Redraw it between two."
    reject_rows(rows["from_node"] == rows["to_node"], where, places, fault)
    import networkx as nx  # It is slow to import, and few studies draw roads.

    for group in nx.connected_components(nx.Graph(list(ends.itertuples(index=False)))):
        fault = "these do not reach the network at two places. Extend them to it."
        reject_rows(rows["from_node"].isin(group) & (len(group - loose) < 2), where, places, fault)


def _arcs(
    rows: gpd.GeoDataFrame, two_way: pd.Series, where: str, network: Network
) -> gpd.GeoDataFrame:
    """Return an arc for each direction, indexed by its row. Each is closed until it is built."""
    places = row_places(rows)
    unmeasured = rows["length_m"].isna() & rows.geometry.isna()
    fault = "no arc joins these nodes, and a new road needs a time_min, a length_m or a line."
    reject_rows(unmeasured & rows["time_min"].isna(), where, places, fault)
    priced = rows["cost"].notna().groupby(rows["project"]).transform("any")
    reject_rows(unmeasured & ~priced, where, places, "a new road with no length needs a cost.")
    given = pd.DataFrame(rows[list(NEW_ROAD)]).reindex(columns=list(schema.ARC_INPUTS))
    given = given.astype({"arc_id": object, "source_id": object, "assumed": object}).assign(
        name=rows["project"],
        road_class=rows["road_class"].fillna("primary"),
        lanes=1.0,
        max_added_vph=0.0,
        is_connector=False,
        is_approach=False,
        part_of=None,
    )
    given = gpd.GeoDataFrame(given, geometry=list(rows.geometry), crs=network.arcs.crs)
    defaults, fill_notes = load_defaults(NetworkOptions.parse(network.options)), Notes()
    arcs = complete_arcs(given, defaults, where, places, fill_notes)
    network.notes.entries += [note for note in fill_notes.entries if note.level == "warning"]
    network.notes.assume("Candidates: a new road has the defaults of its road_class.", "candidates")
    back = arcs[two_way[arcs.index]]
    back = back.assign(
        from_node=back["to_node"], to_node=back["from_node"], geometry=back.reverse()
    )
    arcs = pd.concat([arcs, back]).sort_index(kind="stable")
    ids = unused_ids(network.arcs["arc_id"], len(arcs))
    return arcs.assign(arc_id=ids, lanes=0.0, capacity_vph=0.0)
