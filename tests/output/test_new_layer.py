"""A layer or a kind of problem needs nothing but its record in the schema."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import pyogrio
import pytest
from output_docs import PAGE, fill_page
from shapely import LineString, MultiPolygon, Point, box
from small_plan import CRS, X, Y, query, small_plan
from system_python import in_system_python

from rcep_geo import schema
from rcep_geo.output.geopackage.write import write_geopackage
from rcep_geo.output.qgis.legends import Layer, make_legend

COLUMNS = {
    "booth": schema.Column("text", "Booth", "Its name"),
    "toll": schema.Column("number", "Toll", "For one car", "money"),
}
SHAPES = {
    "toll_booths": Point(X, Y),
    "toll_roads": LineString([(X, Y), (X + 90, Y)]),
    "toll_areas": MultiPolygon([box(X, Y, X + 90, Y + 90)]),
}


@pytest.fixture
def path(tmp_path, monkeypatch):
    extras = {}
    for name, shape in SHAPES.items():
        spec = schema.LayerSpec("Where drivers pay", COLUMNS, shape.geom_type)
        monkeypatch.setitem(schema.LAYER_SPECS, name, spec)
        extras[name] = gpd.GeoDataFrame({"booth": ["A"], "toll": [2]}, geometry=[shape], crs=CRS)
    contents = replace(small_plan(), extras=extras, currency="EUR")
    return write_geopackage(contents, tmp_path / "plan.gpkg")


@pytest.mark.slow
def test_qgis_draws_a_layer_that_has_no_legend_of_its_own(path):
    script = Path(__file__).with_name("project_in_qgis.py")
    [report] = json.loads(in_system_python("qgis", path.parent, script, path))
    for label in ("Toll booths", "Toll roads", "Toll areas"):
        layer = report["layers"][label]
        assert (layer["inked"], layer["locked"], layer["classes"]) == (True, True, {"1": label})
        assert "Toll (EUR) 2" in layer["tips"]["1"]


@pytest.mark.slow
def test_a_record_puts_a_layer_in_the_file_the_project_and_the_manual(path):
    [(packed,)] = query(path, "SELECT content FROM qgis_projects")
    with zipfile.ZipFile(io.BytesIO(bytes.fromhex(packed))) as archive:
        project = ElementTree.fromstring(archive.read("map.qgs"))
    drawn = {layer.findtext("layername"): layer for layer in project.iter("maplayer")}
    manual = fill_page(PAGE.read_text(encoding="utf-8"))
    for name, shape in SHAPES.items():
        assert pyogrio.read_info(path, layer=name)["geometry_type"] == shape.geom_type
        assert query(path, f"SELECT booth, toll FROM {name}") == [("A", 2.0)]
        label = name.replace("toll_", "Toll ")
        assert [rule.get("label") for rule in drawn[label].iter("rule")] == [label]
        assert "Toll (EUR)" in drawn[label].findtext("mapTip")
        assert f"| `{name}` | Where drivers pay | Plain blue |" in manual
    assert "| `toll` | Toll | For one car |" in manual


def test_a_row_gives_a_kind_of_problem_its_mark(monkeypatch):
    monkeypatch.setitem(schema.PROBLEM_SPECS, "ford", schema.ProblemSpec("Ford", "star"))
    rule = make_legend(Layer("problems", gpd.GeoDataFrame(), "Point"))[-1]
    assert (rule.label, rule.where, rule.symbol[0]["shape"]) == (
        "Ford",
        "\"kind\" = 'ford'",
        "star",
    )


@pytest.mark.parametrize("name", schema.LAYER_SPECS)
def test_a_record_names_only_its_own_columns(name):
    spec = schema.LAYER_SPECS[name]
    assert {*(spec.tip or ()), *spec.watched} <= spec.columns.keys()
