"""What must hold for a stored file of any format version."""

import sqlite3
from contextlib import closing

from rcep_geo.stored.read import read_contents


def assert_is_read_whole(name):
    contents = read_contents(name)
    assert contents.edited == ()
    read = contents.extras | {key: getattr(contents, key) for key in ("arcs", "nodes", "demand")}
    with closing(sqlite3.connect(name)) as db:
        layers = {layer for (layer,) in db.execute("SELECT table_name FROM gpkg_contents")}
        for layer in layers - {"expansions", "zones", "problems", "summary", "layer_styles"}:
            rows = db.execute(f"SELECT * FROM {layer}")
            assert {column[0] for column in rows.description} - {"fid", "geom"} <= {*read[layer]}
            assert len(rows.fetchall()) == len(read[layer])
