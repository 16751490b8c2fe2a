"""Open a SQLite file, such as a GeoPackage, without changing it."""

import os
import sqlite3
from pathlib import Path, PurePath
from urllib.parse import quote


def connect_read_only(path: Path) -> sqlite3.Connection:
    """Open the file on any drive or share, even in a folder that cannot be written."""
    real = path.resolve()
    address = f"{format_address(real)}?mode=ro"
    db = sqlite3.connect(address, uri=True)
    try:
        db.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        db.close()
        # A file that QGIS left in WAL mode needs helper files beside it, unless it is immutable.
        is_read_only = error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY"))
        if not is_read_only or has_open_edits(real):
            raise
        return sqlite3.connect(f"{address}&immutable=1", uri=True)
    return db


def format_address(path: PurePath) -> str:
    """Write an absolute path as a URI with no host.

    `Path.as_uri` makes a share's server the host, which SQLite refuses.
    """
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def has_open_edits(path: Path) -> bool:
    """Tell whether a SQLite journal lies beside the file; it would corrupt a replacement too."""
    real = path.resolve()
    journals = (real.with_name(real.name + suffix) for suffix in ("-wal", "-journal"))
    return any(journal.exists() and journal.stat().st_size for journal in journals)
