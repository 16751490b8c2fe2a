"""Detect edits, by SHA-256 digests, to the parts of a GeoPackage of which it keeps no copy."""

import hashlib
import sqlite3
from collections.abc import Iterable

from rcep_geo import schema

_TABLE = f"{schema.BASELINE_PREFIX}digests"
PROGRAMME = "the programme"
_PARTS = {
    "candidates": ("candidates", "project, status, cost, excludes, added_lanes, added_vph, arc_id"),
    "protected areas": ("protected", "geom"),
    "the ends of trips": ("demand", "peak, origin, destination"),
    "the nodes of zones": ("zones", "zone_id, node_id"),
    "counts": ("counts", "arc_ids, count_vph"),
    "the centroids": ("nodes", "node_id, is_centroid"),
    "turns": ("turns", "from_arc, via_arcs, to_arc, banned, delay_min"),
    PROGRAMME: ("programme", "is_built, added_lanes, arc_ids, kind, cost"),
}
"""Stored files hold digests of exactly these columns, so a change needs a new name."""


def write_digests(db: sqlite3.Connection) -> None:
    """Store a digest of each watched part of the GeoPackage, such as its candidates or turns."""
    db.execute(f"CREATE TABLE {_TABLE} (part TEXT PRIMARY KEY, sha256 TEXT)")
    db.executemany(f"INSERT INTO {_TABLE} VALUES (?, ?)", [(p, _digest(db, p)) for p in _PARTS])


def changed_parts(db: sqlite3.Connection, parts: Iterable[str] = _PARTS) -> tuple[str, ...]:
    """Name those parts of the GeoPackage, or of all, that no longer match their stored digests."""
    written = dict(db.execute(f"SELECT part, sha256 FROM {_TABLE}"))
    return tuple(part for part in parts if part in written and written[part] != _digest(db, part))


def _digest(db: sqlite3.Connection, part: str) -> str | None:
    layer, columns = _PARTS[part]
    try:
        rows = db.execute(f"SELECT {columns} FROM {layer} ORDER BY fid")
    except sqlite3.OperationalError:  # The file has no such layer, or has lost a column of it.
        return None
    digest = hashlib.sha256()
    while some := rows.fetchmany(10_000):
        digest.update(ascii(some).encode())
    return digest.hexdigest()
