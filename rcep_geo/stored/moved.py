"""Warn of zones, nodes and candidates that a planner has moved, since the model ignores that."""

from __future__ import annotations

import hashlib
import sqlite3
from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing

_TABLE = f"{schema.BASELINE_PREFIX}shapes"
_MARGIN_M = 50.0
"""A zone counts as moved if its centroid lies further outside it than this many metres."""
_LAYERS = {
    "zones": (
        "zone",
        "Trips still start and end at the old place. To join a zone where it lies, blank its "
        "node_id.",
    ),
    "nodes": (
        "node",
        "The arcs that meet there keep their lengths and times. To change those, reshape the arcs.",
    ),
    "candidates": (
        "candidate",
        "A row is still built on the arcs in its arc_id. To go by its line, blank its arc_id.",
    ),
}
"""By layer, the word for one feature and the warning's advice on what a move leaves unchanged."""
_NAMES = {"zones": "zone_id", "nodes": "node_id", "candidates": "project"}
_ANCHORS = {"zones": "node_id", "nodes": "node_id", "candidates": "arc_id"}
"""By layer, the column that places a feature in the model. Where it is blank, the shape does."""


def write_shapes(db: sqlite3.Connection, tables: Mapping[str, pd.DataFrame]) -> None:
    """Record a digest of each feature's shape, by its `fid`."""
    db.execute(f"CREATE TABLE {_TABLE} (layer TEXT, feature INTEGER, digest TEXT)")
    for name in (name for name in _LAYERS if isinstance(tables.get(name), gpd.GeoDataFrame)):
        rows = ((name, fid, digest) for fid, digest in enumerate(_digest(tables[name]), 1))
        db.executemany(f"INSERT INTO {_TABLE} VALUES (?, ?, ?)", rows)


def read_shapes(db: sqlite3.Connection, tables: set[str]) -> pd.DataFrame | None:
    """Return the stored digests of features' shapes; None for format version 1, which has none."""
    return pd.read_sql(f"SELECT * FROM {_TABLE}", db) if _TABLE in tables else None


def warn_of_moves(
    layers: Mapping[str, gpd.GeoDataFrame],
    shapes: pd.DataFrame | None,
    written_arcs: pd.DataFrame,
    where: str,
    notes: Notes,
) -> tuple[str, ...]:
    """Warn of each kind of feature that was moved or reshaped, and name those kinds."""
    found = []
    for name, (noun, effect) in _LAYERS.items():
        if name not in layers:
            continue
        table = layers[name]
        if shapes is None:
            moved = _infer_moves(name, layers, written_arcs)
        else:
            was = shapes[shapes["layer"] == name].set_index("feature")["digest"]
            was = was.reindex(table.index)
            moved = was.notna() & (was != _digest(table))
        if moved.any():
            found.append(f"the shapes of {name}")
        if len(ignored := table[_NAMES[name]][moved & table[_ANCHORS[name]].notna()].unique()):
            notes.warn(
                f"{where}: {counted(len(ignored), noun)} moved or reshaped: {listing(ignored)}. "
                f"{effect}"
            )
    return tuple(found)


def _digest(table: gpd.GeoDataFrame) -> list[str]:
    """Hash each shape's vertices only, since saving may turn a polygon into a multipolygon."""
    shapes = table.geometry.to_numpy()
    xy, stops = shapely.get_coordinates(shapes), np.cumsum(shapely.get_num_coordinates(shapes))
    parts = np.split(xy, stops)[:-1]
    return [hashlib.blake2b(part.tobytes(), digest_size=8).hexdigest() for part in parts]


def _infer_moves(
    name: str, layers: Mapping[str, gpd.GeoDataFrame], written_arcs: pd.DataFrame
) -> pd.Series:
    """Mark the features that must have moved, judging by the arcs, in a file with no digests."""
    table = layers[name]
    if table.crs is None or table.geometry.isna().all():
        return pd.Series(False, table.index)
    if name == "candidates":
        return _find_lines_off_their_arcs(table, written_arcs)
    # The connectors that we add run from the middle of the zone exactly to a node.
    ours = written_arcs[written_arcs["is_connector"] & (written_arcs["source_id"] == "rcep-geo")]
    starts = ours.drop_duplicates("from_node").set_index("from_node").reindex(table["node_id"])
    xy = starts[["start_x", "start_y"]].to_numpy(float)
    was = np.where(np.isnan(xy[:, 0]), None, shapely.points(np.nan_to_num(xy)))
    crs = metric_crs(table.geometry)
    was = gpd.GeoSeries(was, table.index, table.crs).to_crs(crs)
    return table.convex_hull.to_crs(crs).distance(was) > _MARGIN_M


def _find_lines_off_their_arcs(candidates: gpd.GeoDataFrame, arcs: pd.DataFrame) -> pd.Series:
    named = candidates["arc_id"].str.split(";").explode().str.strip()
    written = arcs.set_index("arc_id").reindex(named).set_axis(named.index)
    length = written["drawn_length"].astype(float).groupby(level=0).sum()
    lines = candidates.geometry.to_numpy()
    first = written[~written.index.duplicated()][["start_x", "start_y"]].to_numpy(float)
    start = shapely.get_point(shapely.get_geometry(lines, 0), 0)
    same = np.isclose(shapely.length(lines), length, rtol=1e-9, atol=0)
    same &= (shapely.get_x(start) == first[:, 0]) & (shapely.get_y(start) == first[:, 1])
    return candidates.geometry.notna() & (length > 0) & ~same
