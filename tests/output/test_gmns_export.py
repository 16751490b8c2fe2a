"""The GMNS hand-over holds the plan as built, and reads back to the same arc table."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from command import run, summary_of
from instances import arcs_of, trips_of
from shapely import LineString, Point

import rcep_geo
from rcep_geo import schema

PLACES = {"a": (0, 0), "b": (900, 0), 9_876_543_210: (900, 700)}
NAMES = ["=SUM(A1)", 'Rue "Été", 2', "-", None, "'@home", "High Street"]


def city():
    ways = [(a, b) for a in PLACES for b in PLACES if a != b]
    arcs = arcs_of(*((a, b, 1000, 1, 1.5, 10, 2000) for a, b in ways))
    lines = [LineString([(5e5 + PLACES[n][0], 5e6 + PLACES[n][1]) for n in way]) for way in ways]
    arcs = arcs.assign(name=NAMES, lanes=2, lane_capacity_vph=500, arc_id=list("uvwxyz"))
    return gpd.GeoDataFrame(arcs, geometry=lines, crs=32633)


@pytest.fixture(scope="module")
def plan():
    spots = [Point(5e5 - 50, 5e6), Point(5e5 + 950, 5e6)]
    zones = gpd.GeoDataFrame({"zone_id": ["West", "East"]}, geometry=spots, crs=32633)
    trips = trips_of(("West", "East", 2500))
    return rcep_geo.plan(city(), trips, zones=zones, budget=3700, demand_band=0, rank=0)


@pytest.mark.slow
def test_it_reads_back_as_the_arc_table_with_the_plan_built(plan, tmp_path):
    back = rcep_geo.prepare(plan.to_gmns(tmp_path / "gmns"))
    built = plan.arcs.copy()
    assert built["added_vph"].sum() == pytest.approx(370)
    built["capacity_vph"] += built["added_vph"]
    built["max_added_vph"] -= built["added_vph"]
    built["lanes"] += built["added_lanes"]
    tables = (arcs[list(schema.ARC_INPUTS)].astype(object) for arcs in (back.arcs, built))
    pd.testing.assert_frame_equal(*(table.where(table.notna(), None) for table in tables))
    assert back.arcs.to_crs(32633).geom_equals_exact(built.geometry, 0.01).all()
    assert back.summary["trips"] == plan.summary["trips"]
    assert back.summary["warnings"] == []


def test_other_programs_find_numbers_whole_lanes_and_no_formula(plan, tmp_path):
    folder = plan.to_gmns(tmp_path / "gmns")
    links, nodes, trips = (pd.read_csv(folder / f"{n}.csv") for n in ("link", "node", "demand"))
    assert nodes["node_id"].tolist() == [1, 2, 3, 4, 5]
    assert nodes["original_zone_id"][:2].tolist() == ["West", "East"]
    assert trips[["o_zone_id", "d_zone_id", "volume"]].to_numpy().tolist() == [[1, 2, 2500]]
    first = links.iloc[0]
    assert (first["name"], first["lanes"]) == ("'=SUM(A1)", 3)
    assert first["capacity"] * first["lanes"] == pytest.approx(1370)
    assert 60 * first["length"] / first["free_speed"] == pytest.approx(1)


@pytest.mark.slow
def test_peaks_between_nodes_and_a_closed_road(two_roads):
    Path("arcs.csv").write_text(Path("arcs.csv").read_text() + "2,1,Shut,10,1,0,1,1,10,0\n")
    Path("pm.csv").write_text("origin,destination,trips\n1,2,70\n")
    arguments = ["plan", *two_roads, "--demand", "pm.csv", "--budget", "100", "--gmns", "out"]
    summary = summary_of(*arguments)
    assert Path("out/demand_2.csv") in map(Path, summary["files"])
    assert any("leaves out 1 closed or unbuilt arc: 3" in line for line in summary["warnings"])
    again = summary_of("plan", "out", "--budget", "0", "-o", "again.gpkg")["plans"]["robust"]
    assert again["worst_case"] == pytest.approx(summary["plans"]["robust"]["worst_case"])
    assert "already holds" in run(*arguments, "-o", "other.gpkg").err
    over_input = run("prepare", "out", "--gmns", "out", "--overwrite")
    assert over_input.code == 2
    assert "is an input" in over_input.err


def test_each_zone_and_use_that_a_table_names_is_defined(plan, tmp_path):
    folder = plan.to_gmns(tmp_path / "gmns")
    names = ("link", "node", "zone", "use_definition")
    links, nodes, zones, uses = (pd.read_csv(folder / f"{name}.csv") for name in names)
    assert zones.to_numpy().tolist() == [[1, "West"], [2, "East"]]
    assert set(nodes["zone_id"].dropna()) == set(zones["zone_id"])
    assert set(links["allowed_uses"]) == set(uses["use"])
    assert uses[["persons_per_vehicle", "pce"]].notna().all(axis=None)


def test_geojson_which_has_no_infinity_keeps_connectors_unlimited(plan, tmp_path):
    with pytest.warns(RuntimeWarning, match="Infinity"):
        plan.arcs.to_crs(4326).to_file(tmp_path / "arcs.geojson")
    back = rcep_geo.read_network(tmp_path / "arcs.geojson").arcs
    assert back["capacity_vph"].tolist() == plan.arcs["capacity_vph"].tolist()
    assert back["capacity_vph"][back["is_connector"]].min() == float("inf")
