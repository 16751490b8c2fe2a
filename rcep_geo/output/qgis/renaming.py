"""Keep a stored project from showing another file's plan, and mend it after a rename.

A project can name its layers' file only by name, so there are two guards. Its layers open only a
file that has this run's mark. And since a copy has that mark too, they draw nothing unless the
project was opened from a file of the name that it knows.
"""

from __future__ import annotations

import io
import re
import secrets
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

from rcep_geo.errors import InputError
from rcep_geo.files.database import connect_read_only
from rcep_geo.files.writing import explain_write_errors
from rcep_geo.stored.read import check_format, is_stored

_MARK_TABLE = "rcep_geo_mark"
_PATH_VARIABLE = "rcep_geo_own_path"
"""The QGIS project variable that holds the pattern which the project's path must match."""


def mark_file(db: sqlite3.Connection) -> str:
    """Write a random mark into the file, and return SQL that fails on any file without it."""
    column = f"run_{secrets.token_hex(6)}"
    db.execute(f"DROP TABLE IF EXISTS {_MARK_TABLE}")
    db.execute(f"CREATE TABLE {_MARK_TABLE} ({column} INTEGER)")
    return f"SELECT {column} FROM {_MARK_TABLE}"


def write_path_pattern(name: str) -> str:
    """Return a pattern for the project's path: in a file of this name, or saved elsewhere.

    The path is a URL, in which QGIS may or may not have encoded each unusual character.
    """
    plain_parts = map(re.escape, re.split(r"[^A-Za-z0-9._-]+", name))
    file = r"(?:%[0-9A-F]{2}|[^A-Z0-9._/-])+".join(plain_parts)
    return rf"(?i)^(?!geopackage:.*projectName=map$)|(?:[/\\:]|%2F|%5C){file}\?"


def repair_projects(path: Path) -> bool:
    """Point the file's stored projects at its own layers. Return whether any needed it."""
    if not is_stored(path):
        raise InputError(f"{path} is not a GeoPackage from rcep-geo. Check its name.")
    check_format(path)
    try:
        with closing(connect_read_only(path)) as db:
            rows = db.execute("SELECT name, content FROM qgis_projects").fetchall()
        mended = [
            (packed.hex(), name)
            for name, content in rows
            if (packed := _repair_archive(bytes.fromhex(content), path.resolve().name))
        ]
    except (sqlite3.Error, ValueError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise InputError(
            f"{path} has no map that can be read ({error}). Write it again from its inputs."
        ) from None
    if mended:
        with explain_write_errors(path, sqlite3.Error), closing(sqlite3.connect(path)) as db, db:
            db.executemany("UPDATE qgis_projects SET content = ? WHERE name = ?", mended)
    return bool(mended)


def _repair_archive(packed: bytes, name: str) -> bytes | None:
    """Return the mended archive, with all else that QGIS saved in it; None if it is right."""
    mended, is_changed = io.BytesIO(), False
    with (
        zipfile.ZipFile(io.BytesIO(packed)) as old,
        zipfile.ZipFile(mended, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for member in old.namelist():
            data = old.read(member)
            if member.endswith(".qgs"):
                project = ElementTree.fromstring(data)
                before = ElementTree.tostring(project, encoding="utf-8")
                _rename_file(project, name)
                data = ElementTree.tostring(project, encoding="utf-8")
                is_changed |= data != before
            new.writestr(member, data)
    return mended.getvalue() if is_changed else None


def _rename_file(project: ElementTree.Element, name: str) -> None:
    """Change the sources of the layers that we wrote. Those that a user added are left alone."""
    sources: dict[str | None, str] = {}
    for layer in project.iter("maplayer"):
        source, key = layer.find("datasource"), layer.findtext("id", "")
        if source is not None and key.startswith("rcep_geo_"):
            file, _, table = (source.text or "").partition("|")
            source.text = sources[key] = f"./{name}|{table}"
            title = project.find("title")
            if title is not None and f"./{title.text}" == file:
                title.text = name
                project.set("projectname", name)
    for node in project.iter("layer-tree-layer"):
        if node.get("id") in sources:
            node.set("source", sources[node.get("id")])
    # The variables' names and values are two lists. QGIS 3.44 saves them under other tags.
    for group in project.iterfind("properties/*"):
        lists = [child.findall("value") for child in group]
        if "Variables" in (group.tag, group.get("name")) and len(lists) == 2:
            for variable, value in zip(*lists, strict=False):
                if variable.text == _PATH_VARIABLE:
                    value.text = write_path_pattern(name)
