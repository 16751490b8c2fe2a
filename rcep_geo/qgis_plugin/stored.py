"""The little that the plugin knows of a GeoPackage from rcep-geo. Free of QGIS."""

from __future__ import annotations

import html
import io
import json
import re
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path, PurePath
from typing import Any

_SOURCE = re.compile(r'(<datasource>| source=")\./[^|<"]*(\|layername=\w+)(?:\|option:[^|<"]*)?')
"""A layer of the stored map: the file's name, the table, and the option that ties it to one run."""


def _connect(path: Path) -> sqlite3.Connection:
    # No URI, which Windows' network paths do not survive; so the file must exist.
    if not path.is_file():
        raise sqlite3.OperationalError(f"{path} is not a file")
    return sqlite3.connect(str(path))


def record(path: Path) -> dict[str, Any]:
    """Return the file's record, which is empty unless rcep-geo wrote the file."""
    try:
        with closing(_connect(path)) as db:
            rows = db.execute("SELECT key, value FROM rcep_geo_record")
            return {key: json.loads(value) for key, value in rows}
    except (sqlite3.Error, ValueError):
        return {}


def read_map(path: Path) -> str:
    """Return the XML of the file's stored QGIS project, which is empty if it has none."""
    try:
        with closing(_connect(path)) as db:
            [(content,)] = db.execute("SELECT content FROM qgis_projects WHERE name = 'map'")
        with zipfile.ZipFile(io.BytesIO(bytes.fromhex(content))) as archive:
            [name] = (name for name in archive.namelist() if name.endswith(".qgs"))
            return archive.read(name).decode("utf-8")
    except (sqlite3.Error, ValueError, zipfile.BadZipFile):
        return ""


def point_map_at(xml: str, path: PurePath) -> str:
    """Make a stored project's layers those of this file, whatever it was called when written."""
    file = html.escape(path.as_posix())
    return _SOURCE.sub(lambda found: found[1] + file + found[2], xml)


def is_export(folder: Path) -> bool:
    """Tell if rcep-geo wrote the GMNS network in a folder."""
    config = folder / "config.csv"
    rows = config.read_bytes().splitlines()[1:] if config.is_file() else []
    return any(row.lstrip(b'"').startswith(b"rcep-geo") for row in rows)


def copy_with_arcs(path: Path, copy: Path, fids: set[int]) -> None:
    """Copy the file with only these arcs, as if the planner had deleted the others."""
    with closing(_connect(path)) as source, closing(sqlite3.connect(str(copy))) as db:
        source.backup(db)
        others = [row for row in db.execute("SELECT fid FROM arcs") if row[0] not in fids]
        db.executemany("DELETE FROM arcs WHERE fid = ?", others)
        db.commit()
