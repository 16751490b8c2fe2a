"""The layer of turns is written, read back and edited, and follows its arcs when they are cut."""

import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
from turn_town import list_moves, restriction, write_town

import rcep_geo
from rcep_geo.network.cutting import cut_arcs
from rcep_geo.stored.read import read_contents

TRIPS = pd.DataFrame({"origin": [2], "destination": [3], "trips": [10]})
BANS = {"2 1 3": "ban", "5 1 4 6": "ban"}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("turns")
    rules = restriction("no_left_turn", [2], 1, [3]), restriction("no_left_turn", [5], [4], [6])
    result = rcep_geo.prepare(write_town(folder, *rules), TRIPS, demand_ids="nodes")
    result.to_geopackage(folder / "town.gpkg")
    return result


@pytest.fixture
def path(prepared, tmp_path):
    return shutil.copy(prepared.summary["output"], tmp_path / "town.gpkg")


def arc(prepared, start, end):
    return prepared.arcs.set_index(["from_node", "to_node"])["arc_id"][start, end]


def edit(path, *statements):
    with closing(sqlite3.connect(path)) as db, db:
        triggers = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND name LIKE 'rtree%'"
        for (name,) in db.execute(triggers).fetchall():  # They need GDAL's functions.
            db.execute(f'DROP TRIGGER "{name}"')
        for statement in statements:
            db.execute(statement)


def read_moves(path):
    network = rcep_geo.read_network(path)
    return list_moves(network.turns, network.arcs)


@pytest.mark.slow
def test_the_layer_joins_to_the_arcs_and_is_read_back(prepared, path):
    turns, arcs = (pyogrio.read_dataframe(path, layer=name) for name in ("turns", "arcs"))
    assert turns["from_arc"].dtype == turns["to_arc"].dtype == arcs["arc_id"].dtype
    assert list_moves(turns, arcs) == read_moves(path) == BANS
    assert turns.to_crs(32632).length[0] == pytest.approx(40, rel=0.01)
    assert read_contents(path).edited == ()
    again = rcep_geo.prepare(path)
    assert again.demand["shortest_min"].tolist() == prepared.demand["shortest_min"].tolist()


@pytest.mark.slow
def test_edits_are_followed_and_outdate_the_result(prepared, path):
    south, north, east = arc(prepared, 2, 1), arc(prepared, 1, 4), arc(prepared, 1, 5)
    edit(
        path,
        "UPDATE turns SET banned = 0, delay_min = 2 WHERE fid = 1",
        "DELETE FROM turns WHERE fid = 2",
        f"INSERT INTO turns (from_arc, to_arc, banned) VALUES ({south}, {east}, 1)",
        f"INSERT INTO turns (from_arc, to_arc, banned) VALUES ({north}, {east}, 1)",
    )
    assert read_moves(path) == {"2 1 3": 2, "2 1 5": "ban"}
    contents = read_contents(path)
    assert contents.edited == ("turns",)
    assert [problem.kind for problem in contents.notes.problems] == ["turn_rule"]


@pytest.mark.slow
@pytest.mark.parametrize("change", ["to_arc = 999", "from_arc = NULL", "delay_min = -1"])
def test_a_slip_is_refused(path, change):
    edit(path, f"UPDATE turns SET {change} WHERE fid = 2")
    with pytest.raises(rcep_geo.InputError, match="layer turns, row 2"):
        rcep_geo.read_network(path)


def test_a_deleted_arc_takes_its_turns_along(prepared, path):
    edit(path, f"DELETE FROM arcs WHERE arc_id = {arc(prepared, 1, 4)}")
    assert read_moves(path) == {"2 1 3": "ban"}


@pytest.mark.slow
def test_a_ban_follows_arcs_that_a_planner_splits(prepared, path):
    arcs = pyogrio.read_dataframe(path, layer="arcs")
    cut = arcs[arcs["arc_id"].isin([arc(prepared, *ends) for ends in ((5, 1), (1, 4), (4, 6))])]
    middles = shapely.line_interpolate_point(cut.geometry.to_numpy(), 0.4, normalized=True)
    ends = [shapely.get_point(cut.geometry.to_numpy(), at) for at in (0, -1)]
    halves = shapely.shortest_line(ends[0], middles), shapely.shortest_line(middles, ends[1])
    pieces = [cut.set_geometry(half, crs=arcs.crs) for half in halves]
    pyogrio.write_dataframe(pd.concat([arcs.drop(cut.index), *pieces]), path, layer="arcs")
    [long] = (move.split() for move in read_moves(path) if move != "2 1 3")
    assert [node in "1456" for node in long] == [False, True, False, True, False]


@pytest.mark.slow
def test_a_ban_follows_arcs_that_are_cut_for_an_approach_or_a_new_road(prepared, path):
    network = rcep_geo.read_network(path)
    cut, _ = cut_arcs(network, [str(arc(prepared, 2, 1)), str(arc(prepared, 1, 4))], [50, 50])
    one, other = cut.nodes["node_id"][-2:]
    assert set(list_moves(cut.turns, cut.arcs)) == {f"{one} 1 3", f"5 1 {other} 4 6"}
    line = shapely.LineString([(10.0, 49.995), (10.01, 50.0)])
    road = gpd.GeoDataFrame({"project": ["Link"], "kind": "new"}, geometry=[line], crs=4326)
    built = rcep_geo.prepare(path, candidates=road)
    new = built.nodes["node_id"].iloc[-1]
    assert set(list_moves(built.tables["turns"], built.arcs)) == {f"{new} 1 3", "5 1 4 6"}
