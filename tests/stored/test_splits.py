"""A split road is the same road, and other edits are followed or warned of."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from small_plan import CRS, edit, line, query, small_plan

import rcep_geo
from rcep_geo.network.cutting import cut_arcs
from rcep_geo.network.pieces import find_end_pieces
from rcep_geo.output.geopackage.write import write_geopackage
from rcep_geo.stored.read import read_contents

SPOTS = {"A": (0, 0), "B": (2000, 0), "C": (1000, 900)}
IDS = ["AB", "BA", "AC", "CB"]
TRIPS = pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "A"], "trips": [1500, 600]})
DAYS = pd.DataFrame({"arc_id": IDS[:3], "mon": [9, 3, 2], "tue": [4, 5, 6]})
PROJECT = pd.DataFrame({"project": ["wide"], "arc_id": "AB", "both_directions": "yes", "cost": 9e4})
BY_NODES = pd.DataFrame({"project": ["wide"], "from_node": "A", "to_node": "B", "cost": 9e4})
MODELS = {
    "box": {},
    "gamma": {"gamma": 1.5},
    "omega": {"omega": 1},
    "scenarios": {"times": rcep_geo.Scenarios(DAYS)},
    "matrix": {"times": rcep_geo.Factors([[2, 1, 0, 1], [0, 1, 1, 1]], one_sided=True)},
    "polyhedron": {"times": rcep_geo.Polyhedron([[1, 1, 1, 1]], [15], band=True)},
    "commodities": {"times": rcep_geo.PerCommodity({("A", "B"): rcep_geo.Budgeted(1)})},
    "candidates": {"candidates": PROJECT, "only_candidates": True},
    "candidates by nodes": {"candidates": BY_NODES, "only_candidates": True},
    "whole lanes": {"whole_lanes": True},
    "bpr": {"congestion": "bpr", "gamma": 1},
    "bpr in whole lanes": {"congestion": "bpr", "whole_lanes": True},
}


def town():
    columns = {
        "arc_id": IDS,
        "from_node": [arc[0] for arc in IDS],
        "to_node": [arc[1] for arc in IDS],
        "lanes": 1,
        "capacity_vph": [700, 700, 600, 600],
        "time_min": [3, 3, 2, 2.5],
        "time_high_min": [7, 4, 4, 5],
        "cost_per_vph": [200, 200, 90, 110],
    }
    lines = [line(SPOTS[start], SPOTS[end]) for start, end in IDS]
    return gpd.GeoDataFrame(columns, geometry=lines, crs=CRS)


def solve(network, trips=None, **options):
    return rcep_geo.plan(network, trips, budget=1e5, no_compare=True, gap=1e-5, **options)


def cost(plan):
    return plan.summary["plans"]["robust"]["worst_case"]["cost"]


def split(path, arc, *spots):
    """Cut an arc as QGIS does: the last piece keeps the feature, and the others copy its cells."""
    copied = ", ".join(name for _, name, *_ in query(path, "PRAGMA table_info(arcs)")[2:])
    lines = [f"line('{a[0]} {a[1]}, {b[0]} {b[1]}')" for a, b in pairwise(spots)]
    first = f"fid = (SELECT min(fid) FROM arcs WHERE arc_id = '{arc}')"
    insert = "INSERT INTO arcs (geom, {0}) SELECT {1}, {0} FROM arcs WHERE {2}"
    edit(
        path,
        *(insert.format(copied, piece, first) for piece in lines[:-1]),
        f"UPDATE arcs SET geom = {lines[-1]} WHERE {first}",
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "model"), list(enumerate(MODELS)))
def test_cutting_any_arc_anywhere_changes_no_optimum(seed, model):
    random, whole = np.random.default_rng(seed), rcep_geo.read_network(town())
    cut = whole
    for _ in range(2):
        arcs = cut.arcs.sample(frac=0.8, random_state=random)
        metres = arcs["length_m"].to_numpy() * random.random(len(arcs))
        cut, _ = cut_arcs(cut, arcs["arc_id"].tolist(), metres)
    expected, found = (cost(solve(network, TRIPS, **MODELS[model])) for network in (whole, cut))
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("seed", "model"), list(enumerate(["gamma", "scenarios", "candidates"])))
def test_a_split_in_qgis_changes_no_optimum_in_any_later_run(tmp_path, seed, model):
    path, again = tmp_path / "plan.gpkg", tmp_path / "again.gpkg"
    expected = cost(solve(town(), TRIPS, output=path, **MODELS[model]))
    far = np.random.default_rng(seed).uniform(20, 1980)
    split(path, "AB", (0, 0), (4, 0), (far, 0), (2000, 0))
    split(path, "BA", (2000, 0), (far, 0), (0, 0))
    plan = solve(path, output=again)
    assert plan.arcs["part_of"].value_counts().to_dict() == {"AB": 3, "BA": 2}
    assert [cost(plan), cost(solve(again))] == pytest.approx([expected] * 2, rel=1e-4)
    assert read_contents(again).edited == ()


@pytest.mark.slow
def test_pieces_with_different_flows_share_one_gamma():
    network, _ = cut_arcs(rcep_geo.read_network(town()[:2]), ["AB"], [500])
    node = network.nodes["node_id"].iloc[-1]
    trips = pd.DataFrame({"origin": ["A", node], "destination": "B", "trips": [100, 400]})
    # 100 vph on three quarters of the road and 500 on the rest, all at 7 minutes for the whole.
    assert cost(solve(network, trips, gamma=1, demand_band=0)) == pytest.approx(1400, rel=1e-3)


def test_a_cut_follows_the_bends_and_names_its_pieces():
    bent = town().set_geometry(
        [line((0, 0), (0, 1000), (2000, 1000), (2000, 0)), *town().geometry[1:]], crs=CRS
    )
    network, pieces = cut_arcs(rcep_geo.read_network(bent.to_crs(4326)), ["CB", "AB"], [50, 1500])
    ends = network.arcs.to_crs(CRS).geometry
    assert shapely.hausdorff_distance(ends[5], line((1500, 1000), (2000, 1000), (2000, 0))) < 5
    assert network.arcs["length_m"][4:].tolist() == pytest.approx([50, 1500])
    assert find_end_pieces(pd.Series(IDS), pieces, 0).tolist() == IDS
    assert find_end_pieces(pd.Series(IDS), pieces, -1).tolist() == ["2", "BA", "AC", "1"]


@pytest.mark.slow
def test_a_new_road_that_joins_midway_leaves_the_set_of_times_alone():
    spur = gpd.GeoDataFrame(
        {"project": ["spur"], "cost": 1e9}, geometry=[line(SPOTS["C"], (1000, 0))], crs=CRS
    )
    for model in ("gamma", "scenarios"):
        plans = (
            solve(town(), TRIPS, **MODELS[model], **more) for more in ({}, {"candidates": spur})
        )
        assert cost(next(plans)) == pytest.approx(cost(next(plans)), rel=1e-4)


@pytest.fixture
def path(tmp_path):
    return write_geopackage(small_plan(), tmp_path / "plan.gpkg")


@pytest.mark.slow
def test_a_piece_that_was_given_its_own_id_is_still_a_piece(path):
    split(path, 1, (0, 0), (250, 0), (1000, 0))
    edit(path, "UPDATE arcs SET arc_id = 50 WHERE fid = 7", "DELETE FROM expansions")
    pieces = read_contents(path).arcs.query("part_of == '1'")
    assert pieces["arc_id"].tolist() == ["1", "50"]
    assert pieces["time_min"].tolist() == pytest.approx([1.125, 0.375])
    assert pieces["added_vph"].tolist() == [0, 0]


@pytest.mark.slow
def test_a_reopened_road_may_be_widened_again(path, tmp_path):
    edit(path, "UPDATE arcs SET lanes = 0 WHERE arc_id = 2")
    closed = write_geopackage(read_contents(path), tmp_path / "closed.gpkg")
    edit(closed, "UPDATE arcs SET lanes = 1 WHERE arc_id = 2")
    assert read_contents(closed).arcs["max_added_vph"][1] == 700


@pytest.mark.slow
@pytest.mark.parametrize("has_shapes", [True, False])
def test_moved_features_are_warned_of_and_outdate_the_figures(tmp_path, has_shapes):
    path, points = tmp_path / "plan.gpkg", [line(spot, spot).centroid for spot in SPOTS.values()]
    zones = gpd.GeoDataFrame({"zone_id": list(SPOTS)}, geometry=points, crs=CRS)
    solve(town(), TRIPS, zones=zones, candidates=PROJECT, output=path)
    if not has_shapes:
        edit(path, "DROP TABLE rcep_geo_written_shapes")
    assert read_contents(path).edited == ()
    edit(
        path,
        "UPDATE zones SET geom = (SELECT geom FROM zones WHERE zone_id = 'A') WHERE zone_id = 'B'",
        "UPDATE candidates SET geom = line('0 0, 1000 900')",
    )
    contents = read_contents(path)
    assert contents.edited == ("the shapes of zones", "the shapes of candidates")
    assert "1 zone moved or reshaped: B" in contents.notes.warnings[0]
    assert "1 candidate moved or reshaped: wide" in contents.notes.warnings[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "edited"),
    [
        ("nodes SET geom = (SELECT geom FROM nodes WHERE fid = 2)", "the shapes of nodes"),
        ("nodes SET is_centroid = 1", "the centroids"),
        ("arcs SET road_class = 'secondary'", "road_class"),
    ],
)
def test_any_edit_outdates_the_figures(path, statement, edited):
    edit(path, f"UPDATE {statement} WHERE fid = 1")
    assert edited in read_contents(path).edited


@pytest.mark.slow
def test_a_speed_that_scenarios_override_and_a_column_of_ones_own_are_warned_of(tmp_path):
    path = tmp_path / "plan.gpkg"
    solve(town(), TRIPS, output=path, **MODELS["scenarios"])
    edit(
        path,
        "UPDATE arcs SET speed_kph = 20 WHERE arc_id IN ('AB', 'CB')",
        "ALTER TABLE arcs ADD COLUMN ward TEXT",
    )
    warnings = " ".join(read_contents(path).notes.warnings)
    assert "the time of arc AB has changed" in warnings
    assert "not copied to any new file: ward" in warnings
