"""A file that is in use is never replaced, and what a killed run left behind is cleared."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from rcep_geo.errors import InputError
from rcep_geo.files import locks
from rcep_geo.files.database import connect_read_only
from rcep_geo.files.writing import make_scratch_folder, write_file
from rcep_geo.output.geopackage.write import check_output

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux lists open files")


@pytest.fixture
def file(tmp_path):
    with closing(sqlite3.connect(tmp_path / "plan.gpkg")) as db:
        db.execute("CREATE TABLE arcs (lanes)")
    return tmp_path / "plan.gpkg"


def open_in_wal_mode(path):
    db = sqlite3.connect(path)
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("SELECT * FROM arcs").fetchall()
    return closing(db)


def test_a_file_in_wal_mode_is_in_use_before_anything_is_saved(file, monkeypatch):
    monkeypatch.setattr(locks, "_PROCESSES", file.parent / "absent")  # As on macOS.
    with open_in_wal_mode(file):
        assert Path(f"{file}-wal").stat().st_size == 0
        with pytest.raises(InputError, match="open in another program"):
            check_output(file, inputs=[], overwrite=True)
    assert not locks.is_in_use(file)


def test_the_empty_journal_that_a_reader_leaves_does_not_count(file):
    with open_in_wal_mode(file):
        pass
    connect_read_only(file).close()
    assert not locks.is_in_use(file)


@on_linux
def test_a_file_that_is_only_shown_is_in_use_and_is_left_unchanged(file):
    before = file.read_bytes()
    with closing(connect_read_only(file)):
        assert locks.is_in_use(file)
    assert not locks.is_in_use(file)
    assert file.read_bytes() == before


@on_linux
def test_the_name_of_a_file_that_was_deleted_while_open_is_not_taken(file):
    with open_in_wal_mode(file):
        file.unlink()
        assert locks.is_in_use(file)


@pytest.mark.slow
def test_a_runs_drafts_are_cleared_once_it_is_killed(tmp_path):
    script = (
        "import sys, pathlib; from rcep_geo.files.writing import make_scratch_folder\n"
        "with make_scratch_folder(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as run:
        run.stdout.readline()
        write_file(tmp_path / "a.csv", b"")
        assert len(list(tmp_path.iterdir())) == 2
        run.kill()
    write_file(tmp_path / "a.csv", b"")
    assert list(tmp_path.iterdir()) == [tmp_path / "a.csv"]


def test_drafts_with_no_lock_are_cleared_by_age_and_other_folders_never(tmp_path):
    old, young, other = (tmp_path / f".rcep-geo-{end}" for end in ("a" * 12, "b" * 12, "notes"))
    for folder in (old, young, other):
        folder.mkdir()
    for folder in (old, other):
        os.utime(folder, (0, 0))
    with make_scratch_folder(tmp_path):
        pass
    assert set(tmp_path.iterdir()) == {young, other}
