"""Memory layers, filters, selections, models and loading, in a real QGIS."""

import json
from pathlib import Path

import pytest
from system_python import SYSTEM_PYTHON

from rcep_geo.stored.read import read_contents

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def outcome(qgis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("Job #12 é")
    script = Path(__file__).with_name("in_qgis.py")
    _, log = qgis.run(script, folder, program=SYSTEM_PYTHON)
    assert (folder / "report.json").exists(), log
    return folder, json.loads((folder / "report.json").read_text())


def roads_of(path):
    return read_contents(path).arcs.query("not is_connector")


@pytest.mark.exhaustive
def test_layers_reach_the_engine_as_the_user_sees_them_and_come_back_as_a_map(outcome):
    # One test, lest each process of a parallel run start QGIS for its share.
    folder, report = outcome
    check_model(folder, report)
    check_selections(folder)
    check_refusals(report)
    check_drawn(folder, report)
    assert report["unloaded"]
    assert report["ticked"] == {"Network (selection.gpkg)": True, report["group"]: False}
    assert len(set(report["names"])) == len(report["names"])
    assert report["flags"] == [
        *("--place=-x y", "--bbox=0.0000000,0.0000000,1.0000000,1.0000000", "--congestion=bpr"),
        *("--gamma=0.0", "--peaks=worst", "--demand=am.omx", "--demand=pm.omx"),
        *("--trips-field=SOV", "--trips-field=HOV", "--crs=EPSG:2154", "--field=bridge="),
        *("--no-strict", "--defaults", "C:\\my data\\#1.csv"),
    ]


def check_model(folder, report):
    roads = roads_of(folder / "model.gpkg")
    assert dict(zip(roads["name"], roads["source_id"], strict=True)) == {
        "Öst": "1",
        "<b>": "2",
        "C": "3",
    }
    assert set(roads["road_class"]) == {"primary"}
    assert set(roads.query("name == '<b>'")["lanes"]) == {1}
    assert set(roads.query("added_vph > 0")["name"]) == {"Öst", "<b>"}
    assert read_contents(folder / "model.gpkg").summary["trips"]["routable"] == 5000.5

    assert report["group"] == "Plan for 1bn (model.gpkg)"
    assert all(layer["valid"] for layer in report["layers"])
    drawn = [layer for layer in report["layers"] if layer["visible"] and layer["renderer"]]
    tables = [layer["table"] for layer in drawn]
    assert tables.index("expansions") < tables.index("arcs")
    assert {layer["renderer"] for layer in drawn} == {"RuleRenderer"}
    assert report["in_view"]


def check_selections(folder):
    assert set(roads_of(folder / "selection.gpkg")["source_id"]) == {"2", "3"}
    own = roads_of(folder / "own.gpkg")
    assert set(own["name"]) == {"Öst", "<b>"}
    capacities = own.query("name == 'Öst'")["capacity_vph"]
    assert capacities.max() == 3 * capacities.min()


def check_drawn(folder, report):
    assert report["bad_idea"].startswith("Layer My ideas, row 2,")
    plan = read_contents(folder / "drawn.gpkg")
    assert plan.extras["candidates"]["project"].tolist() == ["Bypass"]
    assert plan.extras["projects"].set_index("name")["spend"]["Bypass"] == 2e6
    # But for the old town, Öst would be widened too. The edit takes the bypass out.
    assert (report["drawn"]["SPENT"], report["edited"]["SPENT"]) == (2e6, 0)

    assert {"sweep_cost.png", "sweep_runs.csv"} <= set(report["viewer"])
    for title, wanted in (
        ("Plan for 1bn (drawn.gpkg)", {"projects", "candidates", "protected"}),
        ("Evaluation (edited.gpkg)", {"projects", "expansions"}),
        ("Sweep for 0,1bn (sweep.gpkg)", {"no_regret", "runs"}),
    ):
        assert wanted <= {layer["table"] for layer in report["groups"][title] if layer["valid"]}


def check_refusals(report):
    assert "My roads gives no features" in report["empty"]
    assert report["no_field"].startswith("Layer My roads")
    for case in ("unsaved", "unsaved_file", "unsaved_plan", "unsaved_outside"):
        assert "unsaved edits" in report[case]
    assert "is an input of this run" in report["over_input"]
    assert "is open in this project" in report["over_open"]
    assert "all its layers would be lost" in report["foreign"]
