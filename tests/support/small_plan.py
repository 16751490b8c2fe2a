"""A made-up plan on a few streets, and a way to edit its GeoPackage as QGIS would."""

import sqlite3
import struct
from contextlib import closing
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.data import ResultTables
from rcep_geo.core.notes import DataProblem, Note, Notes

CRS = "EPSG:32631"
X, Y = 500_000, 5_000_000
SPOTS = {1: (0, 0), 2: (1000, 0), 3: (1000, 1000), 8: (-100, 0), 9: (1100, 1000)}
ODD_NAME = 'O\'Higgins <b> & "北"; DROP TABLE arcs'


def point(x, y):
    return shapely.Point(X + x, Y + y)


def line(*spots):
    return shapely.LineString([point(*spot) for spot in spots])


def small_plan(*, results=True):
    """Two two-way kilometres, 1-2 and 2-3, between two zones. Arc 1 gets half a lane."""
    ends = [(1, 2), (2, 1), (2, 3), (3, 2), (8, 1), (3, 9)]

    def column(road, connector):
        return [road] * 4 + [connector] * 2

    arcs = gpd.GeoDataFrame(
        {
            "arc_id": range(1, 7),
            "from_node": [start for start, _ in ends],
            "to_node": [end for _, end in ends],
            "source_id": ["007", "007", "8;9", "8;9", None, None],
            "name": ["High Street", "High Street", ODD_NAME, ODD_NAME, None, None],
            "ref": None,
            "road_class": column("tertiary", "connector"),
            "length_m": column(1000.0, 100.0),
            "lanes": column(1.0, np.nan),
            "speed_kph": column(40.0, 25.0),
            "lane_capacity_vph": column(700.0, np.nan),
            "capacity_vph": column(700.0, np.inf),
            "time_low_min": column(1.5, 0.24),
            "time_min": column(1.5, 0.24),
            "time_high_min": column(1.95, 0.24),
            "delay_min": np.nan,
            "cost_per_vph": column(1_600_000 / 700, 0.0),
            "max_added_vph": column(700.0, 0.0),
            "bpr_alpha": 0.15,
            "bpr_beta": 4.0,
            "is_connector": column(False, True),
            "is_approach": False,
            "part_of": None,
            "assumed": column(
                "lanes,lane_capacity_vph,time_high_min,cost_per_vph,max_added_vph", ""
            ),
        },
        geometry=[line(SPOTS[start], SPOTS[end]) for start, end in ends],
        crs=CRS,
    )
    if results:
        arcs["added_vph"] = [350.0, 0, 0, 0, 0, 0]
        arcs["added_lanes"] = arcs["added_vph"] / arcs["lane_capacity_vph"]
        arcs["spend"] = arcs["added_vph"] * arcs["cost_per_vph"]
        arcs["flow_worst_vph"] = [1050.0, 0, 700, 0, 1050, 700]
        arcs["flow_before_vph"] = np.nan
    nodes = gpd.GeoDataFrame(
        {
            "node_id": list(SPOTS),
            "is_centroid": [False, False, False, True, True],
            "zone_id": [None, None, None, "A", "B"],
        },
        geometry=[point(*spot) for spot in SPOTS.values()],
        crs=CRS,
    )
    zones = gpd.GeoDataFrame(
        {"zone_id": ["A", "B"], "node_id": [8, 9], "population": [500.0, 300.0], "jobs": np.nan},
        geometry=[point(*SPOTS[8]).buffer(90), point(*SPOTS[9]).buffer(90)],
        crs=CRS,
    )
    demand = pd.DataFrame(
        {
            "peak": "am",
            "origin": ["A", "B"],
            "destination": ["B", "A"],
            "trips_low": [1000.0, 10.0],
            "trips": [1000.0, 10.0],
            "trips_high": [1200.0, 15.0],
            "status": ["routable", "unreachable"],
            "shortest_min": [3.48, np.inf],
        }
    )
    summary = {
        "gap": 3e-5,
        "budget": 800_000,
        "network": {"dropped_km": 1.25},
        "trips": {"source": "gravity"},
        "plans": {"robust": {"spent": 800_000.0, "worst_case": {"cost": np.float64(6000)}}},
        "r_wc": float("nan"),
        "warnings": ["Trips were estimated."],
    }
    notes = Notes(
        [
            Note("warning", "input", "remark", {"text": "Trips were estimated."}),
            Note("assumption", "input", "remark", {"text": "Speeds are in km/h."}),
        ],
        credits=["© A mapper"],
        problems=[
            DataProblem("island", "12", "Cut off.", point(300, 300)),
            DataProblem("dropped", None, "No geometry.", None),
        ],
    )
    options = {"budget": 800_000.0, "strict": False, "demand_band": 0.2, "field": {"lanes": "N"}}
    return ResultTables(arcs, nodes, zones, demand, summary, options, "2018 USD", notes)


def with_junctions(contents):
    """Put a signal at node 2, whose approaches are arcs 1 and 4, and signs at nodes 1 and 3.

    The left turn at the signal is banned and the right turn delayed.
    """
    nodes = contents.nodes.assign(control=["stop", "signal", "give_way", None, None])
    arcs = contents.arcs.assign(is_approach=[True, False, False, True, False, False])
    turns = gpd.GeoDataFrame(
        {"from_arc": [1, 4], "to_arc": [3, 2], "banned": [True, False], "delay_min": [0, 0.25]},
        geometry=[line((980, 0), (1000, 0), (1000, 20)), line((1000, 20), (1000, 0), (980, 0))],
        crs=CRS,
    )
    return replace(contents, nodes=nodes, arcs=arcs, extras=contents.extras | {"turns": turns})


def edit(path, *statements):
    """Run SQL on a GeoPackage, in which `line('0 0, 9 9')` makes a geometry."""

    def blob(text):
        spots = [tuple(map(float, spot.split())) for spot in text.split(",")]
        return b"GP\0\1" + struct.pack("<i", 32631) + line(*spots).wkb

    with closing(sqlite3.connect(path)) as db, db:
        db.create_function("line", 1, blob)
        # The spatial index's triggers call these; nothing here reads the index.
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            db.create_function(name, 1, lambda _: 0, deterministic=True)
        for statement in statements:
            db.execute(statement)


def query(path, statement):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(statement).fetchall()
