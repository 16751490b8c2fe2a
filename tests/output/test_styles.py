import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from small_plan import query, small_plan
from system_python import in_system_python

from rcep_geo import schema
from rcep_geo.output.geopackage.write import write_geopackage
from rcep_geo.output.qgis.legends import LEGENDS, Layer
from rcep_geo.output.qgis.styles import layer_style
from rcep_geo.stored.read import read_contents


@pytest.fixture(scope="module")
def in_qgis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qgis")
    path = write_geopackage(small_plan(), folder / "plan.gpkg")
    script = Path(__file__).with_name("in_qgis.py")
    return path, json.loads(in_system_python("qgis", folder, script, path))


@pytest.mark.slow
def test_qgis_loads_the_legends_and_aliases(in_qgis):
    _, report = in_qgis
    assert "About 1 lane added" in report["expansions"]["legend"]
    assert report["problems"]["legend"] == list(schema.PROBLEM_KINDS.values())
    for name, layer in report.items():
        aliases = {key: alias for key, alias in layer["aliases"].items() if key != "fid"}
        assert aliases == {key: schema.LAYERS[name][key].alias for key in aliases} != {}


def test_qgis_draws_each_direction_on_its_right(in_qgis):
    _, report = in_qgis
    assert min(report["expansions"]["rows"]) >= 50  # Eastbound, so south of the middle.
    assert min(report["arcs"]["rows"]) < 49 < 50 < max(report["arcs"]["rows"])


@pytest.mark.slow
def test_edits_made_in_qgis_are_followed_and_no_limit_survives_them(in_qgis):
    arcs = read_contents(in_qgis[0]).arcs.set_index("arc_id")
    assert arcs.loc["2", "capacity_vph"] == 1400
    assert arcs.loc["5", ["name", "capacity_vph"]].tolist() == ["Edited", np.inf]
    halves = arcs.loc[["3", "4", "7", "8"]]
    assert sorted(halves["time_min"]) == pytest.approx([0.6, 0.6, 0.9, 0.9], rel=1e-3)
    ends = set(zip(halves["from_node"], halves["to_node"], strict=True))
    assert ends == {("2", "10"), ("10", "3"), ("3", "10"), ("10", "2")}


@pytest.mark.slow
def test_gdal_finds_the_file_valid(tmp_path):
    path = write_geopackage(small_plan(), tmp_path / "plan.gpkg")
    validator = "osgeo_utils.samples.validate_gpkg"
    assert in_system_python("osgeo_utils", tmp_path, "-m", validator, path) == b""


@pytest.mark.slow
def test_driving_on_the_left_moves_the_offsets(tmp_path):
    contents = replace(small_plan(), options={"driving_side": "left"})
    path = write_geopackage(contents, tmp_path / "plan.gpkg")
    [(style,)] = query(path, "SELECT styleQML FROM layer_styles WHERE f_table_name = 'expansions'")
    offsets = ElementTree.fromstring(style).findall(".//Option[@name='offset'][@value]")
    assert {float(offset.get("value")) < 0 for offset in offsets} == {True}


def test_without_lanes_the_grades_are_round_numbers_of_vehicles():
    arcs = small_plan().arcs.assign(added_lanes=np.nan, added_vph=9000.0, name=None)
    layer = Layer("expansions", arcs, "LineString")
    assert [rule.label for rule in LEGENDS["expansions"](layer)] == [
        "6,000 or more veh/h added",
        "4,000 to 6,000 veh/h added",
        "2,000 to 4,000 veh/h added",
        "Under 2,000 veh/h added",
    ]
    style = ElementTree.fromstring(layer_style(layer))
    assert style.findall(".//rule")[-1].get("filter") == "added_vph > 0 AND added_vph < 2000.0"
