"""The nodes of a GMNS network, and which of them are zone centroids."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, name_rows, reject_rows, unescape_formulas
from rcep_geo.network.topology.centroids import find_centroids
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.gmns.codes import flags
from rcep_geo.readers.gmns.folder import Folder, column
from rcep_geo.readers.model_links import ENDS

_NEARLY_ALL = 0.9
"""The share of a type's links that must look like connectors. Models have a few odd ones."""


def read_nodes(folder: Folder, links: pd.DataFrame, where: str) -> pd.DataFrame:
    """Return `schema.NODES` and `point`; centroids are only those that the table marks."""
    table = folder.read("node")
    if table is None:
        folder.notes.warn(f"There is no node.csv beside {where}, so nodes have no zones.")
        ids = pd.unique(links[ENDS].to_numpy().ravel())
        return pd.DataFrame({"node_id": ids, "is_centroid": False, "zone_id": None, "point": None})
    path = str(folder.files["node"])
    ids = as_ids(column(table, "node_id"))
    if ids.isna().all():
        raise InputError(f"{path} has no node_id. Give that column, with a row for each node.")
    places = name_rows(table)
    reject_rows(ids.isna(), path, places, "node_id is blank. Fill it in.")
    reject_rows(
        ids.duplicated(keep=False), path, places, "node_id is repeated. Give each node once."
    )
    for end in ENDS:
        absent = ~links[end].isin(ids)
        fault = f"node {listing(links[end][absent].unique(), 5)} is not in {path}. Add it there."
        reject_rows(absent, where, links["place"], fault)
    x, y = (as_numbers(column(table, f"{axis}_coord", axis), path).to_numpy() for axis in "xy")
    zones = as_ids(column(table, "zone_id"))
    marked = flags(column(table, "is_centroid"), path, blank=False)
    return pd.DataFrame(
        {
            "node_id": ids,
            "is_centroid": marked | column(table, "node_type").str.contains("centroid", case=False),
            "zone_id": zones.where(~zones.isin(("0", "-1")) | (zones == ids), None),
            "point": np.where(np.isfinite(x) & np.isfinite(y), shapely.points(x, y), None),
            "original": as_ids(unescape_formulas(column(table, "original_node_id"))),
        }
    )


def restore_original_ids(
    links: pd.DataFrame, nodes: pd.DataFrame, folder: Folder
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give back the ids that our own export renumbered."""
    if "original" not in nodes or nodes["original"].isna().all():
        return links, nodes
    ids = nodes["original"].fillna(nodes["node_id"])
    fault = "original_node_id is that of another node. Change it, or delete that column."
    reject_rows(ids.duplicated(), str(folder.files["node"]), "node " + nodes["node_id"], fault)
    folder.notes.assume("Nodes go by their original_node_id.")
    names = dict(zip(nodes["node_id"], ids, strict=True))
    return links.assign(**{end: links[end].map(names) for end in ENDS}), nodes.assign(node_id=ids)


def mark_centroids(
    nodes: pd.DataFrame, links: pd.DataFrame, options: NetworkOptions, notes: Notes
) -> pd.DataFrame:
    """Mark centroids: by `--last-centroid`, by the table, or else as having only connectors."""
    if options.last_centroid is not None:
        centroid = pd.to_numeric(nodes["node_id"], errors="coerce") <= options.last_centroid
    elif nodes["is_centroid"].any():
        return nodes
    else:
        connector = links["road_class"] == "connector"
        if not connector.any():
            connector = _connectors_by_use(nodes, links, notes)
        ids = nodes["node_id"]
        ends = np.array([pd.Index(ids).get_indexer(links[end]) for end in ENDS])
        zoned = (nodes["zone_id"] == ids).to_numpy(bool)
        found = find_centroids(ids, ends, connector.to_numpy(bool), notes, zoned)
        centroid = pd.Series(found, index=nodes.index)
    if not centroid.any():
        return nodes.assign(is_centroid=False)
    # Some tables give every node the zone that it lies in, which is not a zone that it serves.
    zones = nodes["zone_id"].where(centroid, None)
    is_zone_node = zones == nodes["node_id"]
    elsewhere = ~is_zone_node & zones.isin(zones[is_zone_node])
    alone = (
        ~centroid
        & ~nodes["zone_id"].isin(zones.dropna())
        & ~nodes["zone_id"].isin(nodes["node_id"][centroid])
    )
    return nodes.assign(
        is_centroid=centroid, zone_id=nodes["zone_id"].where((centroid & ~elsewhere) | alone, None)
    )


def _connectors_by_use(nodes: pd.DataFrame, links: pd.DataFrame, notes: Notes) -> pd.Series:
    """Mark a link type whose links nearly all join a node numbered as its zone to another node."""
    numbered = set(nodes["node_id"][nodes["node_id"] == nodes["zone_id"]])
    share = (links[ENDS].isin(numbered).sum(axis=1) == 1).groupby(links["type"]).mean()
    unread = links["type"][links["road_class"].isna()]
    found = share.index[(share >= _NEARLY_ALL) & share.index.isin(unread)]
    if len(found) in (0, len(share)):
        return pd.Series(False, index=links.index)
    connector = links["type"].isin(found)
    notes.warn(
        f"{counted(connector.sum(), 'link')} of type {listing(found)} lead to nodes whose id is "
        f"their zone_id, so they are read as zone connectors. Confirm with --code "
        f"class.{found[0]}=connector, or give their road class."
    )
    return connector
