"""Store a result's summary for people, and its record for programs."""

from __future__ import annotations

import json
import math
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rcep_geo import schema
from rcep_geo._version import __version__
from rcep_geo.core.data import ResultTables
from rcep_geo.output.geopackage.layers import insert_rows
from rcep_geo.output.geopackage.summary import summary_table


def write_record(contents: ResultTables, path: Path) -> None:
    """Store the summary for people and the record for programs, in place of any earlier ones."""
    record = {
        "format_version": schema.FORMAT_VERSION,
        "written_by": f"rcep-geo {__version__}",
        "options": contents.options,
        "summary": contents.summary,
        "currency": contents.currency,
        "facts": asdict(contents.facts),
        "notes": [note._asdict() | {"text": note.text} for note in contents.notes.entries],
        "assumptions": contents.notes.assumptions,
        "credits": contents.notes.credits,
    }
    record = _make_strict(record)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(
            f"CREATE TABLE IF NOT EXISTS {schema.RECORD_TABLE} (key TEXT PRIMARY KEY, value TEXT)"
        )
        db.executemany(
            f"INSERT OR REPLACE INTO {schema.RECORD_TABLE} VALUES (?, ?)",
            [(key, json.dumps(value, default=str)) for key, value in record.items()],
        )
        db.execute("DELETE FROM summary")
        insert_rows(db, "summary", summary_table(record))


def _make_strict(value: Any) -> Any:
    """Make a value fit for strict JSON, in which NaN and infinity are null."""
    if isinstance(value, Mapping):
        return {str(key): _make_strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_make_strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
