"""Join arcs that a planner has drawn or reshaped in QGIS to the network, by their ends."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.geometry import metric_crs
from rcep_geo.files.cells import reject_rows
from rcep_geo.network.arcs import unused_ids
from rcep_geo.stored.edits import differs

REACH_M = 15.0
"""How far from a node the end of a drawn arc may lie."""
ENDS = {"from_node": (0, "start"), "to_node": (-1, "end")}


def outline(lines: gpd.GeoSeries) -> pd.DataFrame:
    """Return each line's `drawn_length` and the x and y of its two ends, in its CRS's units."""
    shapes = lines.to_numpy()
    columns = {"drawn_length": shapely.length(shapes)}
    for vertex, end in ENDS.values():
        points = shapely.get_point(shapes, vertex)
        columns |= {f"{end}_x": shapely.get_x(points), f"{end}_y": shapely.get_y(points)}
    return pd.DataFrame(columns, index=lines.index)


def find_reshaped(lines: gpd.GeoSeries, written: pd.DataFrame) -> pd.DataFrame:
    """Tell where each line's `start`, `end` and `length` are not as they were written."""
    now = outline(lines)
    moved = {"length": differs(now["drawn_length"], written["drawn_length"])}
    for _, end in ENDS.values():
        moved[end] = differs(now[f"{end}_x"], written[f"{end}_x"])
        moved[end] |= differs(now[f"{end}_y"], written[f"{end}_y"])
    return pd.DataFrame(moved).mul(lines.notna(), axis="index")


def join_redrawn_arcs(
    arcs: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame, where: str, places: pd.Series
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Fill each blank `from_node` and `to_node` with the node at that end of the line.

    Where one such line ends and another starts, away from any node, a node is added. Returns the
    arcs and the nodes.
    """
    arcs = arcs.copy()
    if arcs.crs is not None and (ends := _loose_ends(arcs)) is not None:
        ends, nodes = _snap_ends(ends, nodes)
        for name, (_, end) in ENDS.items():
            arcs[name] = arcs[name].fillna(ends[ends["column"] == name].set_index("arc")["node_id"])
            fault = (
                f"its {end} is more than {REACH_M:g} m from any node. Snap it to a node; to join a "
                "road midway, split that road's arcs there."
            )
            reject_rows(arcs[name].isna() & arcs.geometry.notna(), where, places, fault)
    for name in ENDS:
        reject_rows(arcs[name].isna(), where, places, f"{name} is blank. Give the node's id.")
        fault = f"{name} is not in the layer nodes. Correct it, or add that node."
        reject_rows(~arcs[name].isin(nodes["node_id"]), where, places, fault)
    return arcs, nodes


def _loose_ends(arcs: gpd.GeoDataFrame) -> gpd.GeoDataFrame | None:
    parts = []
    for name, (vertex, _) in ENDS.items():
        loose = arcs[arcs[name].isna() & arcs.geometry.notna()]
        columns = {"arc": loose.index, "column": name, "connector": loose["is_connector"].array}
        points = shapely.get_point(loose.geometry.to_numpy(), vertex)
        parts.append(gpd.GeoDataFrame(columns, geometry=points, crs=arcs.crs))
    ends = pd.concat(parts, ignore_index=True)
    return ends if len(ends) else None


def _snap_ends(
    ends: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Give each end the `node_id` within reach, if any. Only a connector may join a centroid."""
    crs = metric_crs(ends.geometry)
    points, spots = ends.geometry.to_crs(crs).to_numpy(), nodes.geometry.to_crs(crs).to_numpy()
    found = np.full(len(ends), None, dtype=object)
    for connector in (False, True):
        rows = np.flatnonzero(ends["connector"] == connector)
        tree = shapely.STRtree(np.where(nodes["is_centroid"] & (not connector), None, spots))
        end, node = tree.query_nearest(points[rows], max_distance=REACH_M, all_matches=False)
        found[rows[end]] = nodes["node_id"].to_numpy()[node]

    new_ids, added = iter(unused_ids(nodes["node_id"].dropna(), len(found))), []
    for row in np.flatnonzero(pd.isna(found)):
        near = pd.isna(found) & shapely.dwithin(points, points[row], REACH_M)
        if _is_junction(ends[near], ends):
            added.append(row)
            found[near] = next(new_ids)
    if added:
        columns = {"node_id": found[added], "is_centroid": False, "zone_id": None}
        new = gpd.GeoDataFrame(columns, geometry=ends.geometry.to_numpy()[added], crs=nodes.crs)
        nodes = pd.concat([nodes, new], ignore_index=True)
    return ends.assign(node_id=found), nodes


def _is_junction(meeting: gpd.GeoDataFrame, ends: gpd.GeoDataFrame) -> bool:
    """Tell whether traffic can arrive at these ends and leave for somewhere else.

    The two directions of one road also meet, at a dead end, and that is likelier a slip.
    """
    if meeting["column"].nunique() < 2:
        return False
    far = ends[ends["arc"].isin(meeting["arc"])].drop(index=meeting.index)
    turns_back = len(meeting) == len(far) == 2 and far.geometry.iloc[0].equals(far.geometry.iloc[1])
    return not turns_back
