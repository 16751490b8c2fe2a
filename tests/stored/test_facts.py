"""The facts of a study are stored in the record, and recovered from the notes of older files."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import rcep_geo
from rcep_geo import schema
from rcep_geo.core.facts import Facts
from rcep_geo.stored.read import read_contents

ROAD = pd.DataFrame({"from_node": ["A"], "to_node": "B", "capacity_vph": 100, "time_min": 10})
TRIPS = pd.DataFrame({"origin": ["A"], "destination": "B", "trips": 50})


@pytest.mark.parametrize("missing", ["facts", "notes"])
def test_the_facts_are_read_from_the_record_or_else_from_the_notes(tmp_path, missing):
    path = tmp_path / "study.gpkg"
    rcep_geo.prepare(ROAD, TRIPS, demand_scale=1.5, demand_band=0.3, output=path)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(f"DELETE FROM {schema.RECORD_TABLE} WHERE key = ?", [missing])
        db.execute(f"UPDATE {schema.RECORD_TABLE} SET value = '[]' WHERE key = 'assumptions'")
    assert read_contents(path).facts == Facts(growth=(1.5,), demand_band=0.3)
