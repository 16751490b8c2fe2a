import bz2
import gzip
import os
import socket
import subprocess
import sys

import networkx as nx
import osmium
import osmnx as ox
import pandas as pd
import pytest
from osm_server import osm_xml, serving

from rcep_geo import schema
from rcep_geo.errors import InputError
from rcep_geo.readers.roads import read_network

NODES = {n: (10 + n / 1000, 0.0) for n in range(1, 10)} | {20: (10.002, 0.001), 21: (10.003, 0.001)}
TOWN = {
    1: ([1, 2], {"highway": "primary", "lanes": "3", "lanes:forward": "2", "name": "Main"}),
    2: ([2, 3], {"highway": "primary", "oneway": "-1", "maxspeed": "30 mph"}),
    3: ([3, 4, 5], {"highway": "motorway"}),
    4: ([2, 20, 21, 3], {"highway": "tertiary", "junction": "circular"}),
    5: ([5, 6], {"highway": "footway"}),
    6: ([6, 7], {"highway": "residential", "motor_vehicle": "no"}),
    7: ([8, 9], {"highway": "residential", "bridge": "yes"}),
}
BOX = "9.99,-0.01,10.02,0.01"


@pytest.fixture
def write(tmp_path):
    def write(ways, nodes=NODES):
        path = tmp_path / "town.osm"
        path.write_text(osm_xml(nodes, ways))
        return path

    return write


@pytest.fixture
def one_way(write):
    return lambda tags: read_network(write({1: ([1, 2], {"highway": "primary"} | tags)}))


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)  # OSMnx pauses before each search.
    with serving(NODES, TOWN) as server:
        yield server


def by_ends(network, column="lanes"):
    arcs = network.arcs
    return {(int(a), int(b)): v for a, b, v in arcs[["from_node", "to_node", column]].to_numpy()}


def assert_same_arcs(one, other):
    tables = (
        pd.DataFrame(network.arcs.to_wkt())
        .drop(columns="arc_id")
        .sort_values(["from_node", "to_node", "source_id"], ignore_index=True)
        for network in (one, other)
    )
    pd.testing.assert_frame_equal(*tables, check_dtype=False)


@pytest.mark.parametrize(
    ("tags", "along", "against"),
    [
        ({"lanes": "4"}, 2, 2),
        ({"lanes": "3"}, 1, 1),
        ({"lanes": "1"}, 0.5, 0.5),
        ({"lanes": "3", "lanes:forward": "2"}, 2, 1),
        ({"lanes": "5", "lanes:backward": "3", "lanes:both_ways": "1"}, 1, 3),
        ({"lanes": "3; 2", "oneway": "yes"}, 2, None),
        ({"lanes": "3", "oneway": "-1"}, None, 3),
        ({"highway": "motorway"}, 2, None),
        ({"highway": "motorway", "oneway": "no"}, 2, 2),
        ({"junction": "roundabout"}, 1, None),
        ({"junction": "circular"}, 1, None),
        ({"access": "no", "motor_vehicle": "yes"}, 1, 1),
    ],
)
def test_lanes_in_each_direction(one_way, tags, along, against):
    lanes = by_ends(one_way(tags))
    assert (lanes.get((1, 2)), lanes.get((2, 1))) == (along, against)


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "footway"},
        {"highway": "cycleway"},
        {"highway": "construction"},
        {"waterway": "river"},
        {"highway": "primary", "access": "private"},
        {"highway": "primary", "motor_vehicle": "no"},
        {"highway": "primary", "area": "yes"},
    ],
)
def test_not_a_road(write, tags):
    with pytest.raises(InputError, match=r"town\.osm has no roads for cars"):
        read_network(write({1: ([1, 2], tags)}))


@pytest.mark.parametrize(
    ("tag", "kph"), [("30 mph", 48.28), ("50;80", 50), ("RU:urban", 60), ("DE:zone:30", 30)]
)
def test_speeds(one_way, tag, kph):
    arc = one_way({"maxspeed": tag}).arcs.iloc[0]
    assert arc.speed_kph == pytest.approx(kph, abs=0.01)
    assert "speed_kph" not in arc.assumed


def test_junk_takes_the_default_with_one_warning_a_kind(write):
    junk = [("none", "0"), ("walk", "many"), ("0", "-2")]
    ways = {
        n: ([n, n + 1], {"highway": "primary", "maxspeed": speed, "lanes": lanes})
        for n, (speed, lanes) in enumerate(junk, 1)
    }
    network = read_network(write(ways))
    assert network.arcs[["lanes", "speed_kph"]].to_numpy().tolist() == [[1, 55]] * 2
    assert network.arcs["assumed"].str.startswith("lanes,speed_kph,").all()
    assert ["3 roads" in warning for warning in network.notes.warnings] == [True, True]


def test_one_arc_by_hand(one_way):
    network = one_way({"lanes": "2", "oneway": "yes", "maxspeed": "60", "bridge": "yes"})
    km = 40_075.017 / 360 / 1000  # A thousandth of a degree of the equator.
    expected = {
        "length_m": km * 1000,
        "capacity_vph": 2000,
        "time_low_min": km,
        "time_min": km,
        "time_high_min": 1.5 * km,
        "cost_per_vph": 5 * 2_050_000 * km / 1000,
        "max_added_vph": 2000,
    }
    assert network.arcs.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert list(network.arcs) == [*schema.ARC_INPUTS, "geometry"]
    assert list(network.nodes) == [*schema.NODES, "geometry"]
    assert network.currency == "2018 USD"
    assert "OpenStreetMap" in network.notes.credits[0]
    assert [path.name for path in network.notes.inputs] == ["town.osm"]


def test_only_equal_segments_merge(write):
    ways = {n: ([n, n + 1], {"highway": "primary", "lanes": "442"[n - 1]}) for n in (1, 2, 3)}
    network = read_network(write(ways))
    assert by_ends(network) == {(1, 3): 2, (3, 1): 2, (3, 4): 1, (4, 3): 1}
    assert by_ends(network, "source_id")[1, 3] == "1;2"


@pytest.mark.slow
def test_same_under_any_hash_seed(write):
    code = "import sys, rcep_geo; print(rcep_geo.read_network(sys.argv[1]).arcs.to_csv())"
    path = write(TOWN)
    seeded = os.environ | {"PYTHONHASHSEED": "7"}
    out = subprocess.check_output([sys.executable, "-c", code, path], env=seeded, text=True)
    assert out.split() == read_network(path).arcs.to_csv().split()


@pytest.mark.slow
def test_clipped_way_keeps_its_runs(write):
    network = read_network(write({1: ([1, 2, 99, 4, 5, 98], {"highway": "motorway"})}))
    assert set(by_ends(network)) == {(1, 2), (4, 5)}
    assert [problem.kind for problem in network.notes.problems] == ["repaired", "island"]


@pytest.mark.slow
def test_islands_are_kept_and_listed(write):
    network = read_network(write(TOWN))
    assert (8, 9) in by_ends(network)
    assert [(p.kind, p.source_id) for p in network.notes.problems] == [("island", "7")]


@pytest.mark.slow
def test_lowest_class(write):
    network = read_network(write(TOWN), lowest_class="primary")
    assert set(network.arcs["road_class"]) == {"primary", "motorway"}
    assert network.options == {"lowest_class": "primary"}


def test_negative_ids_and_nodes_after_ways(tmp_path):
    nodes = {-1: (10, 0), 2: (10.001, 0)}
    lines = osm_xml(nodes, {-5: ([-1, 2], {"highway": "motorway"})}).splitlines()
    (tmp_path / "a.osm").write_text("\n".join(lines[n] for n in (0, 1, 4, 3, 2, 5)))
    assert set(by_ends(read_network(tmp_path / "a.osm"))) == {(-1, 2)}


@pytest.mark.slow
def test_every_file_format_agrees(write, tmp_path):
    plain = write(TOWN)
    (tmp_path / "a.OSM.GZ").write_bytes(gzip.compress(plain.read_bytes()))
    (tmp_path / "a.osm.bz2").write_bytes(bz2.compress(plain.read_bytes()))
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for item in osmium.FileProcessor(plain):
            writer.add(item)
    for name in ("a.OSM.GZ", "a.osm.bz2", "a.osm.pbf"):
        assert_same_arcs(read_network(tmp_path / name), read_network(plain))


@pytest.mark.parametrize("name", ["a.osm", "a.pbf", "a.osm.gz", "a.graphml", "a.shp", "a.zip"])
def test_damaged_file(tmp_path, name):
    (tmp_path / name).write_text("not a map")
    with pytest.raises(InputError, match=name):
        read_network(tmp_path / name)


@pytest.mark.slow
def test_graphs_agree_with_the_file(write, tmp_path, monkeypatch):
    tags = [*ox.settings.useful_tags_way, "lanes:forward", "motor_vehicle"]
    monkeypatch.setattr(ox.settings, "useful_tags_way", tags)
    path = write(TOWN)
    graph = ox.graph_from_xml(path, simplify=False, retain_all=True)
    simple = ox.simplify_graph(graph, edge_attrs_differ=["osmid"])
    ox.save_graphml(simple, tmp_path / "a.graphml")
    before = graph.copy()
    for source in (graph, simple, tmp_path / "a.graphml"):
        assert_same_arcs(read_network(source), read_network(path))
    assert nx.utils.graphs_equal(graph, before)
    with pytest.raises(InputError, match="undirected"):
        read_network(graph.to_undirected())


def test_simplified_graph_keeps_the_bottleneck(write):
    ways = {n: ([n, n + 1], {"highway": "primary", "lanes": "42"[n - 1]}) for n in (1, 2)}
    network = read_network(ox.graph_from_xml(write(ways)))
    assert by_ends(network) == {(1, 3): 1, (3, 1): 1}
    assert "simplify=False" in network.notes.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "area", [{"place": "Testville"}, {"bbox": BOX}, {"bbox": (9.99, -0.01, 10.02, 0.01)}]
)
def test_download_agrees_with_the_file_and_is_cached(server, write, tmp_path, area):
    before = dict(vars(ox.settings)), socket.getaddrinfo
    network = read_network(**area, **server.options(tmp_path))
    assert (vars(ox.settings), socket.getaddrinfo) == before
    assert_same_arcs(network, read_network(write(TOWN)))
    server.requests.clear()
    read_network(**area, **server.options(tmp_path))
    assert server.requests == []


@pytest.mark.slow
def test_download_outlasts_a_short_rate_limit(server, tmp_path):
    server.script = ["limited", "limited"]
    assert (1, 2) in by_ends(read_network(bbox=BOX, **server.options(tmp_path)))
    assert server.requests == ["/interpreter"] * 3


@pytest.mark.parametrize(
    ("area", "script", "message"),
    [
        ({"bbox": "20,20,20.01,20.01"}, [], "no roads in --bbox"),
        ({"place": "Nowhere"}, [], "matches no place"),
        ({"bbox": BOX}, ["limited"] * 9, "after 3 tries.*--overpass-url"),
        ({"place": "Testville"}, ["limited"] * 9, "after 3 tries.*--nominatim-url"),
        ({"bbox": BOX}, ["refused"], "refused.*403"),
        ({"bbox": BOX}, ["garbled"], "not map data"),
        ({"bbox": BOX}, ["partial"], "timed out"),
        ({"bbox": "0,0,20,20"}, [], "smaller area"),
        ({"bbox": "1,2,3"}, [], "four numbers"),
        ({"bbox": "3,2,1,4"}, [], "west,south,east,north"),
        ({"bbox": BOX, "place": "Testville"}, [], "not both"),
        ({}, [], "one source"),
    ],
)
def test_download_faults(server, tmp_path, area, script, message):
    server.script, before = list(script), dict(vars(ox.settings))
    with pytest.raises(InputError, match=message):
        read_network(**area, **server.options(tmp_path))
    assert vars(ox.settings) == before


def test_server_that_hangs_up(server, tmp_path):
    server.verify_request = lambda *_: False
    with pytest.raises(InputError, match="cannot be reached"):
        read_network(bbox=BOX, **server.options(tmp_path))


def test_characters_that_reverse_text_are_dropped_from_names(tmp_path):
    tags = {"highway": "primary", "name": "Mill &#x202E;Road", "ref": "&#x2067;B7"}
    (tmp_path / "roads.osm").write_text(
        '<osm version="0.6"><node id="1" lat="48" lon="2"/><node id="2" lat="48" lon="2.01"/>'
        '<way id="1"><nd ref="1"/><nd ref="2"/>'
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way></osm>"
    )
    arcs = read_network(tmp_path / "roads.osm").arcs
    assert (set(arcs["name"]), set(arcs["ref"])) == ({"Mill Road"}, {"B7"})
