"""Tell whether another program is using a file, and show others that this run is."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from rcep_geo.files.database import format_address, has_open_edits

_PROCESSES = Path("/proc")
"""Where Linux lists each program's open files."""


def is_in_use(path: Path) -> bool:
    """Tell whether replacing this SQLite file could corrupt it, or lose someone's edit.

    A program that has the old file open finds its journal by name. What it saves later would
    therefore be played into the new file, even if the journal is empty now.
    """
    real = path.resolve()
    return has_open_edits(real) or _is_listed_as_open(real) or is_locked(real)


def is_locked(path: Path) -> bool:
    """Tell whether SQLite holds a lock on the file, as every connection in WAL mode does.

    The operating system releases a lock when its program ends, however it ends.
    """
    address = f"{format_address(path.resolve())}?mode=rw"
    try:
        with closing(sqlite3.connect(address, uri=True, timeout=0, isolation_level=None)) as db:
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            db.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
    return False


@contextmanager
def hold_lock(path: Path) -> Iterator[None]:
    """Make a file that `is_locked` meanwhile. It stays empty unless the lock was taken."""
    with ExitStack() as stack:
        with suppress(sqlite3.Error):  # Some shared drives have no locks.
            db = stack.enter_context(closing(sqlite3.connect(path, isolation_level=None)))
            db.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; "
                "PRAGMA synchronous = OFF; PRAGMA user_version = 1"
            )
        yield


def _is_listed_as_open(path: Path) -> bool:
    """Tell whether Linux lists the file as open, or its journal, which outlives a deleted file."""
    names = {str(path), f"{path}-wal"}
    if not any(Path(name).exists() for name in names):
        return False
    for process in _PROCESSES.glob("[0-9]*"):
        with suppress(OSError), os.scandir(process / "fd") as handles:
            for handle in handles:
                with suppress(OSError):
                    if str(Path(handle).readlink()) in names:
                        return True
    return False
