import json
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
from small_plan import ODD_NAME, query, small_plan
from system_python import in_system_python

from rcep_geo.cli import main
from rcep_geo.errors import InputError
from rcep_geo.output.geopackage import layers, write
from rcep_geo.output.geopackage.summary import summary_table
from rcep_geo.output.geopackage.write import check_output, write_geopackage
from rcep_geo.stored.read import read_contents


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return write_geopackage(small_plan(), tmp_path_factory.mktemp("output") / "plan.gpkg")


@pytest.mark.slow
def test_the_layers_and_their_values(plan):
    assert dict(pyogrio.list_layers(plan).tolist()) == {
        "expansions": "LineString",
        "arcs": "LineString",
        "nodes": "Point",
        "zones": "MultiPolygon",
        "problems": "Point",
        "demand": None,
        "summary": None,
        "layer_styles": None,
    }
    assert query(plan, "SELECT arc_id, added_vph FROM expansions") == [(1, 350)]
    assert query(plan, "SELECT name FROM arcs WHERE arc_id = 3") == [(ODD_NAME,)]
    assert query(plan, "SELECT max(capacity_vph), max(flow_before_vph) FROM arcs") == [
        (np.inf, None)
    ]
    assert pyogrio.read_info(plan, layer="demand")["features"] == 2
    assert pyogrio.read_info(plan, layer="arcs")["crs"] == "EPSG:32631"
    assert [file.name for file in plan.parent.iterdir()] == ["plan.gpkg"]


def test_the_record_is_strict_json_and_the_summary_is_for_people(plan):
    record = {
        key: json.loads(value, parse_constant=pytest.fail)
        for key, value in query(plan, "SELECT * FROM rcep_geo_record")
    }
    assert (record["format_version"], record["options"]) == (3, small_plan().options)
    assert (record["summary"]["output"], record["summary"]["r_wc"]) == (str(plan), None)
    assert set(query(plan, "SELECT section, item, value FROM summary")) >= {
        ("Result", "Budget (2018 USD)", "800,000"),
        ("Result", "Proven gap to the best plan (%)", "0.003"),
        ("Robust plan", "Worst case: travel time with penalties (vehicle-hours)", "100"),
        ("Warnings", "1", "Trips were estimated."),
        ("Credits", "1", "© A mapper"),
        ("Options", "strict", "no"),
    }


def summary_rows(summary):
    blank = {"options": {}, "assumptions": [], "credits": [], "written_by": "", "format_version": 1}
    table = summary_table(blank | {"summary": summary, "currency": "{EUR}"})
    return list(table.itertuples(index=False, name=None))[:-2]


def test_the_summary_gives_the_stress_test_in_hours_and_per_cent():
    idle = {
        "p95": {"value": 600, "low": 540, "high": None},
        "unserved": {"value": 60, "low": 30, "high": 90},
        "extra": {"value": 120, "low": -60, "high": 300},
        "beaten": 0.95,
    }
    stress = {"inside_set": 0.5, "plans": {"do_nothing": idle}}
    rows = summary_rows({"plans": {"evaluated": {}}, "stress": stress})
    assert [row[0] for row in rows] == ["Stress test", *["Stress test: do nothing"] * 4]
    assert dict(row[1:] for row in rows) == {
        "Draws whose times the uncertainty set covers (%)": "50",
        "95th percentile of that time (vehicle-hours)": "10 (95% confidence: 9 or more)",
        "Mean unserved trips": "60 (95% confidence: 30 to 90)",
        "Mean time beyond the evaluated plan's (vehicle-hours)": "2 (95% confidence: -1 to 5)",
        "Draws on which the evaluated plan is better (%)": "95",
    }


def test_the_summary_has_a_line_for_each_statement():
    run = {"code": "run", "severity": "info", "topic": "runs", "text": "Run 1: no plan."}
    rows = summary_rows({"runs": [{"status": "infeasible"}], "statements": [run]})
    assert [row[1:] for row in rows] == [("Run", run["text"])]


@pytest.mark.slow
def test_a_prepared_network_replaces_a_plan_and_leaves_no_stale_layer(tmp_path):
    path = write_geopackage(small_plan(), tmp_path / "a.gpkg")
    write_geopackage(small_plan(results=False), path, overwrite=True)
    assert "expansions" not in pyogrio.list_layers(path)[:, 0]


@pytest.mark.slow
def test_an_empty_plan_keeps_its_geometry_types(tmp_path):
    contents = small_plan()
    contents = replace(contents, arcs=contents.arcs.assign(added_vph=0.0))
    path = write_geopackage(contents, tmp_path / "a.gpkg")
    info = pyogrio.read_info(path, layer="expansions")
    assert (info["features"], info["geometry_type"]) == (0, "LineString")
    assert read_contents(path).arcs["added_vph"].sum() == 0


@pytest.mark.slow
def test_a_network_with_no_geometry_is_plain_tables(tmp_path):
    def bare(table):
        return gpd.GeoDataFrame(table.drop(columns="geometry"), geometry=[None] * len(table))

    contents = small_plan()
    contents.notes.problems.clear()
    arcs, nodes, zones = bare(contents.arcs), bare(contents.nodes), bare(contents.zones[:0])
    path = write_geopackage(
        replace(contents, arcs=arcs, nodes=nodes, zones=zones), tmp_path / "a.gpkg"
    )
    assert set(pyogrio.list_layers(path)[:, 1]) == {None}
    again = read_contents(path)
    assert again.arcs["capacity_vph"].tolist() == arcs["capacity_vph"].tolist()
    assert again.arcs["is_connector"].tolist() == arcs["is_connector"].tolist()
    assert again.notes.assumptions == contents.notes.assumptions


@pytest.mark.parametrize(
    ("name", "overwrite", "message"),
    [
        ("input.gpkg", True, "is an input"),
        ("link.gpkg", True, "is an input"),
        ("earlier.gpkg", False, "--overwrite"),
        ("missing/plan.gpkg", False, "no folder"),
        ("plan.shp", False, r"must end in \.gpkg"),
        ("", True, "is a folder"),
    ],
)
def test_outputs_that_are_refused(tmp_path, name, overwrite, message):
    contents = small_plan()
    contents.notes.inputs.append(tmp_path / "input.gpkg")
    for existing in ("input.gpkg", "earlier.gpkg"):
        (tmp_path / existing).write_text("kept")
    (tmp_path / "link.gpkg").hardlink_to(tmp_path / "input.gpkg")
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name, inputs=contents.notes.inputs, overwrite=overwrite)
    with pytest.raises(InputError, match=message):
        write_geopackage(contents, tmp_path / name, overwrite=overwrite)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"] * 3


@pytest.mark.slow
def test_a_file_with_open_edits_is_left_alone(tmp_path):
    path, contents = write_geopackage(small_plan(), tmp_path / "plan.gpkg"), small_plan()
    with closing(sqlite3.connect(path, isolation_level=None)) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("UPDATE demand SET trips = 1100 WHERE fid = 1")
        with pytest.raises(InputError, match="open in another program"):
            check_output(path, inputs=[], overwrite=True)
        landed = write_geopackage(contents, path, overwrite=True)
        assert read_contents(path).demand["trips"][0] == 1100
    assert landed == tmp_path / "plan-2.gpkg"
    summary = read_contents(landed).summary
    assert summary["output"] == str(landed)
    assert "plan-2.gpkg" in contents.notes.warnings[-1] == summary["warnings"][-1]


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, monkeypatch, fault, raised):
    def fail(*_):
        raise fault

    (tmp_path / "plan.gpkg").write_text("earlier")
    monkeypatch.setattr(write, "write_record", fail)
    with pytest.raises(raised):
        write_geopackage(small_plan(), tmp_path / "plan.gpkg", overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_a_layer_that_is_written_in_parts_is_the_same(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "ROWS_AT_ONCE", 2)
    parts = write_geopackage(small_plan(), tmp_path / "plan.gpkg")
    for table in ("arcs", "nodes", "zones", "rtree_arcs_geom", "gpkg_ogr_contents"):
        assert query(parts, f"SELECT * FROM {table}") == query(plan, f"SELECT * FROM {table}")
    extents = "SELECT table_name, description, min_x, min_y, max_x, max_y FROM gpkg_contents"
    assert query(parts, extents) == query(plan, extents)


@pytest.mark.slow
def test_an_edit_that_qgis_saves_after_overwrite_is_kept(tmp_path):
    path = write_geopackage(small_plan(), tmp_path / "plan.gpkg")
    other = write_geopackage(small_plan(), tmp_path / "other.gpkg")
    source = f"PYTHONPATH={Path(__file__).parents[2]}"
    command = ["env", source, sys.executable, "-m", "rcep_geo", "prepare", other, "--overwrite"]
    script = Path(__file__).with_name("editing_in_qgis.py")
    assert int(in_system_python("qgis", tmp_path, script, path, *command, "-o", path)) == 2
    assert read_contents(path).demand["trips"][0] == 1100
    assert main(["prepare", str(other), "--overwrite", "-o", str(path)]) == 0
