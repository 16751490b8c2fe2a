"""Windows' paths and folders that cannot be written, on stand-ins."""

import gc
import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path, PureWindowsPath
from unittest.mock import Mock

import numba.core.caching
import osmium
import pytest
from osm_server import osm_xml

from rcep_geo.errors import InputError
from rcep_geo.files import database
from rcep_geo.qgis_plugin.stored import point_map_at
from rcep_geo.readers.roads import read_network
from rcep_geo.solve.arrays import compiled
from rcep_geo.stored.read import is_stored


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "Job #12 é 100%25.gpkg"
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE rcep_geo_record (key, value)")
    return path


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"C:\Job #12\é.gpkg", "file:///C:/Job%20%2312/%C3%A9.gpkg"),
        (r"\\server\share\plan.gpkg", "file:////server/share/plan.gpkg"),
    ],
)
def test_windows_paths_are_written_as_sqlite_documents(path, address):
    assert database.format_address(PureWindowsPath(path)) == address


@pytest.mark.skipif(os.name == "nt", reason="Only elsewhere is //tmp/x both a share and a file")
def test_a_mapped_drive_is_read(stored, monkeypatch):
    share = PureWindowsPath(f"/{stored}")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(share.as_uri(), uri=True)
    monkeypatch.setattr(Path, "resolve", lambda _: share)
    assert is_stored(stored)


def test_a_locked_file_is_not_taken_for_plain_roads(stored, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, timeout=0))
    with closing(sqlite3.connect(stored)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match=r"locked.*Close it"):
            is_stored(stored)


@pytest.mark.skipif(os.name == "nt", reason="Links need privileges")
def test_a_file_in_wal_mode_is_read_where_no_journal_can_be_made(stored):
    with closing(sqlite3.connect(stored)) as db:
        db.execute("PRAGMA journal_mode = WAL")
    Path(f"{stored}-wal").symlink_to(stored.parent / "nowhere" / "journal")
    assert is_stored(stored)


@pytest.mark.parametrize(
    ("path", "file"),
    [
        (r"C:\Job #12\R&D\1.gpkg", "C:/Job #12/R&amp;D/1.gpkg"),
        (r"\\server\share\new.gpkg", "//server/share/new.gpkg"),
    ],
)
def test_the_plugin_points_a_map_at_a_windows_path(path, file):
    xml = '<a source="{0}"/><datasource>{0}|subset=a</datasource>'
    before = xml.format("./old.gpkg|layername=arcs|option:A=b c")
    assert point_map_at(before, PureWindowsPath(path)) == xml.format(f"{file}|layername=arcs")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "user", "may_link"),
    [(".osm.gz", "Ana", True), (".osm.pbf", "Ana", False), (".osm.pbf", "João", False)],
)
def test_osmium_is_given_no_path_that_windows_cannot_open(
    tmp_path, monkeypatch, suffix, user, may_link
):
    (temporary := tmp_path / user).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    if not may_link:
        monkeypatch.setattr(Path, "symlink_to", Mock(side_effect=PermissionError))
    text, packed = tmp_path / "text.osm", tmp_path / f"plain{suffix}"
    text.write_text(osm_xml({1: (10, 0), 2: (10.01, 0)}, {1: ([1, 2], {"highway": "primary"})}))
    with osmium.SimpleWriter(str(packed)) as writer:
        osmium.apply(str(text), writer)

    class NarrowFile(osmium.io.File):
        def __init__(self, name, *form):
            name.encode("ascii")
            super().__init__(name, *form)

    monkeypatch.setattr(osmium.io, "File", NarrowFile)
    assert len(read_network(packed.rename(tmp_path / f"São Paulo{suffix}")).arcs) == 2
    gc.collect()
    assert not list(temporary.iterdir())


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(_):
        raise PermissionError

    def double(number):
        return 2 * number

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert compiled(double)(21) == 42
