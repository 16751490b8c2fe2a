"""Lanes, access, barriers, ferries and zeros, by hand from OpenStreetMap's wiki."""

import gzip

import geopandas as gpd
import osmium
import osmnx as ox
import pytest
import shapely
from osm_server import osm_xml, serving

from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.fields import OSM_NODE_TAGS, OSM_TAGS
from rcep_geo.options import NetworkOptions
from rcep_geo.readers.osm.file import read_osm_file
from rcep_geo.readers.roads import read_network

STEP_KM = 40_075.017 / 360 / 1000
"""A thousandth of a degree of the equator."""

# A primary road's tags, and its lanes for cars along and against the way.
RULES = [
    ("oneway=yes lanes=3 lanes:bus=1", 2, None),
    (
        "oneway=yes lanes=3 lanes:psv=1 lanes:bus=1 busway:right=lane bus:lanes=||designated",
        2,
        None,
    ),
    ("oneway=yes lanes=4 hov:lanes=designated|yes|yes|yes psv:lanes=|||designated", 2, None),
    ("oneway=yes lanes=3 bus:lanes=yes|yes|yes", 3, None),
    ("oneway=yes lanes=3 access:lanes=no|no|yes motorcar:lanes=|yes|", 2, None),
    ("oneway=yes lanes=3 hov=designated hov:lanes=designated||", 2, None),
    ("oneway=yes lanes=2 vehicle:lanes=yes|no|yes bicycle:lanes=|designated|", 2, None),
    ("oneway=yes turn:lanes=left|through|through|right cycleway:lanes=no|no|lane|no", 3, None),
    ("oneway=yes lanes=2 turn:lanes=left|through|right", 2, None),
    ("oneway=-1 turn:lanes=left|| lanes:taxi=1", None, 2),
    ("oneway=yes lanes=3 oneway:bus=no", 2, None),
    ("oneway=yes lanes=1 oneway:psv=no", 1, None),
    ("oneway=yes lanes=3 busway=opposite_lane lanes:bus=1", 2, None),
    ("oneway=yes lanes=4 busway:left=opposite_lane busway:right=lane", 2, None),
    ("oneway=yes lanes=3 lanes:backward=1", 2, None),
    ("oneway=yes lanes=3 lanes:forward=2 lanes:psv:backward=1 oneway:psv=no", 2, None),
    ("oneway=yes lanes=1 busway=lane", 1, None),
    ("oneway=yes lanes=1 lanes:bus=1", None, None),
    ("lanes=6 lanes:psv=2", 2, 2),
    ("lanes=4 busway=lane", 1, 1),
    ("lanes=2 busway:both=lane", 1, 1),
    ("lanes=4 busway:right=lane", 1, 2),
    ("lanes=4 busway:left=lane driving_side=left", 1, 2),
    ("lanes=3 busway:left=lane", 1, 1),
    ("lanes=5 lanes:bus:backward=1", 2, 2),
    ("lanes=5 lanes:forward=3 lanes:hov=1", 2, 2),
    ("lanes=4 motor_vehicle:lanes:forward=yes|no", 1, 2),
    ("lanes=3 lanes:backward=1 lanes:psv:backward=1", 2, None),
    ("turn:lanes:forward=left|through|right turn:lanes:backward=|", 3, 2),
    ("lanes=3 turn:lanes:backward=left|through", 1, 2),
    ("lanes=2 lanes:backward=0", 2, None),
    ("lanes=1 lanes:forward=0 lanes:backward=0 lanes:both_ways=1", 1, 1),
    ("access=private;delivery", None, None),
    ("access=private;destination", 1, 1),
    ("access=yes vehicle=permit", None, None),
    ("motor_vehicle=no motorcar=yes", 1, 1),
    ("access=no motor_vehicle=unknown", None, None),
    ("hov=designated", None, None),
    ("bus=designated hov=yes", 1, 1),
    ("lanes=4 vehicle:forward=no", None, 2),
    ("lanes=1 motorcar:backward=private", 1, None),
    ("access=no motor_vehicle:forward=yes", 1, None),
    ("access:backward=no motorcar=yes", 1, 1),
    ("lanes=2 oneway:motor_vehicle=-1", None, 2),
    ("oneway=yes oneway:motorcar=no", 1, 1),
]


def parse(text):
    return {"highway": "primary"} | dict(tag.split("=") for tag in text.split())


def lay_out(rules):
    """Make way n of each rule, from node 10n to node 10n + 1, due east."""
    numbers = range(1, len(rules) + 1)
    nodes = {10 * n + end: (10 + end / 1000, n / 1000) for n in numbers for end in (0, 1)}
    return nodes, {n: ([10 * n, 10 * n + 1], parse(rules[n - 1])) for n in numbers}


@pytest.fixture
def read_as(tmp_path, monkeypatch):
    """Read one map through any of the readers."""

    def read(kind, nodes, ways, node_tags=None):
        path = tmp_path / "town.osm"
        path.write_text(osm_xml(nodes, ways, node_tags))
        if kind == "pbf":
            with osmium.SimpleWriter(tmp_path / "town.pbf") as writer:
                for item in osmium.FileProcessor(path):
                    writer.add(item)
            return read_network(tmp_path / "town.pbf")
        if kind == "graph":
            monkeypatch.setattr(ox.settings, "useful_tags_way", list(OSM_TAGS.values()))
            monkeypatch.setattr(ox.settings, "useful_tags_node", list(OSM_NODE_TAGS))
            return read_network(ox.graph_from_xml(path, simplify=False, retain_all=True))
        if kind == "download":
            monkeypatch.setenv("no_proxy", "127.0.0.1")
            with serving(nodes, ways) as server:
                server.node_tags = node_tags or {}
                return read_network(bbox="9.9,-0.1,10.1,0.1", **server.options(tmp_path))
        if kind == "xml":
            return read_network(path)
        rows = [{"osm_id": id_} | tags for id_, (_, tags) in ways.items()]
        if kind == "other_tags":
            rows = [
                {
                    "osm_id": id_,
                    "highway": tags.get("highway"),
                    "other_tags": ",".join(f'"{k}"=>"{v}"' for k, v in tags.items()),
                }
                for id_, (_, tags) in ways.items()
            ]
        lines = [shapely.LineString([nodes[ref] for ref in refs]) for refs, _ in ways.values()]
        return read_network(gpd.GeoDataFrame(rows, geometry=lines, crs=4326))

    return read


WITH_NODES = ["xml", "pbf", "download", "graph"]
EVERY_READER = [*WITH_NODES, "fields", "other_tags"]


def lanes_by_way(network):
    return {
        (int(arc.source_id), arc.geometry.coords[0][0] < arc.geometry.coords[-1][0]): arc.lanes
        for arc in network.arcs.itertuples()
    }


def ends_of(network):
    return set(zip(network.arcs["from_node"], network.arcs["to_node"], strict=True))


def problems_of(network, kind):
    return [problem.source_id for problem in network.notes.problems if problem.kind == kind]


@pytest.mark.slow
@pytest.mark.parametrize("kind", EVERY_READER)
def test_lanes_and_access(read_as, kind, monkeypatch):
    # Each rule stands alone: the untagged ways must not learn from the others.
    monkeypatch.setattr("rcep_geo.network.guesses.learning._LEAST_EXAMPLES", len(RULES))
    lanes = lanes_by_way(read_as(kind, *lay_out([tags for tags, *_ in RULES])))
    found = [
        (tags, lanes.get((n, True)), lanes.get((n, False))) for n, (tags, *_) in enumerate(RULES, 1)
    ]
    assert found == RULES


def test_driving_side_is_learnt_from_one_way_roads(read_as):
    rules = ["lanes=4 busway:left=lane", *["oneway=yes busway:left=lane"] * 3]
    network = read_as("xml", *lay_out(rules))
    assert [lanes_by_way(network)[1, along] for along in (True, False)] == [1, 2]
    assert any("keep left" in text for text in network.notes.assumptions)


@pytest.mark.parametrize("kind", EVERY_READER)
def test_timed_rules_and_unknown_classes_are_counted(read_as, kind):
    rules = ["oneway:conditional=yes@Mo", "lanes:bus:conditional=1@Mo", "hgv:conditional=no@Mo"]
    network = read_as(kind, *lay_out([*rules, "highway=primry", "highway=platform"]))
    assert len(network.arcs) == 6
    assert problems_of(network, "timed_rule") == ["1", "2"]
    assert any("rules on 2 roads" in text for text in network.notes.warnings)
    if kind != "download":  # It asks for known classes alone.
        assert network.dropped_km == pytest.approx(STEP_KM, rel=1e-4)
        assert any("class: 1 road (primry)" in text for text in network.notes.warnings)


@pytest.mark.parametrize("kind", WITH_NODES)
def test_barriers(read_as, kind):
    stops = ["barrier=bollard", "barrier=gate access=private", "barrier=gate locked=yes"]
    stops += ["barrier=yes", "motor_vehicle=no"]
    passes = ["barrier=gate", "barrier=toll_booth", "barrier=bollard access=no motorcar=yes"]
    nodes, ways = lay_out([""] * len(stops + passes))
    node_tags = {}
    for n, text in enumerate(stops + passes, 1):
        nodes[10 * n + 5] = (10.0005, n / 1000)
        ways[n][0].insert(1, 10 * n + 5)
        node_tags[10 * n + 5] = dict(tag.split("=") for tag in text.split())
    network = read_as(kind, nodes, ways, node_tags)
    assert [(f"{n}0", f"{n}1") in ends_of(network) for n in ways] == [False] * 5 + [True] * 3
    assert sorted(problems_of(network, "barrier")) == list("12345")
    assert len(network.nodes) == 4 * 5 + 2 * 3
    assert network.arcs["length_m"].sum() == pytest.approx(16_000 * STEP_KM, rel=1e-4)
    assert not problems_of(network, "near_miss")


def test_node_tags_and_ref_are_kept(tmp_path):
    signal = {"highway": "traffic_signals", "traffic_signals:direction": "forward"}
    (tmp_path / "a.osm").write_text(osm_xml(*lay_out(["ref=A1"]), {11: signal, 10: {"a": "b"}}))
    roads = read_osm_file(tmp_path / "a.osm", NetworkOptions(), Notes())
    assert roads.point_ids[roads.point_tags.index].tolist() == [11]
    assert roads.point_tags.iloc[0][list(signal)].to_dict() == signal
    assert roads.table["ref"].tolist() == ["A1"]


@pytest.mark.parametrize("kind", EVERY_READER)
def test_ferries(read_as, kind):
    nodes, ways = lay_out([""] * 7)
    stated = ["01:10", "PT1H10M", "70", "1:10:00"]
    for n, duration in enumerate(stated, 1):
        nodes[10 * n + 5] = (10.0002, n / 1000)
        tags = {"route": "ferry", "motorcar": "yes", "duration": duration}
        ways[n] = ([10 * n, 10 * n + 5, 10 * n + 1], tags)
    ways[5] = (ways[5][0], {"route": "ferry", "ferry": "primary"})
    ways[6] = (ways[6][0], {"route": "ferry", "foot": "yes"})
    arcs = read_as(kind, nodes, ways).arcs.query("source_id != '7'").sort_values("source_id")
    assert arcs["time_min"].tolist() == pytest.approx([70] * 8 + [60 * STEP_KM / 15] * 2, rel=1e-4)
    assert (arcs["max_added_vph"] == 0).all()


def layer_of(**fields):
    count = len(next(iter(fields.values())))
    lines = [shapely.LineString([(10, n / 1000), (10.001, n / 1000)]) for n in range(count)]
    return gpd.GeoDataFrame({"id": range(count)} | fields, geometry=lines, crs=4326)


@pytest.mark.parametrize(
    ("fields", "arcs", "said"),
    [
        ({"AB_LANES": [2, 2], "BA_LANES": [0, 1]}, 3, "closes 1 road"),
        ({"AB_CAP": [0, 900], "BA_CAP": [900, 900]}, 3, "closes 1 road"),
        ({"AB_LANES": [2, 2], "BA_LANES": [0, 0]}, 4, "read as unknown"),
        ({"AB_LANES": [2, 0], "BA_LANES": [2, 0]}, 4, "read as unknown"),
        ({"lanes": [2, 0], "capacity": [900, 0]}, 4, "class default"),
        ({"A": [1, 3], "B": [2, 4], "lanes": [2, 0], "capacity": [900, 0]}, 1, "closes 1 road"),
        ({"A": [1, 3], "B": [2, 4], "lanes": [2, 0], "capacity": [0, 0]}, 2, "class default"),
    ],
)
def test_zero_closes_or_is_unknown(fields, arcs, said):
    network = read_network(layer_of(**fields))
    assert len(network.arcs) == arcs
    assert any(said in text for text in network.notes.warnings)


def way_xml(attributes, refs, lanes=2):
    nodes = "".join(f"<nd {ref}/>" for ref in refs)
    tags = f'<tag k="highway" v="motorway"/><tag k="lanes" v="{lanes}"/>' if lanes else ""
    return f"<way {attributes}>{nodes}{tags}</way>"


@pytest.mark.parametrize("name", ["a.osm", "a.osh.pbf"])
def test_history_is_read_as_it_ends(tmp_path, name):
    refs = ['ref="1"', 'ref="2"']
    parts = [
        '<node id="1" version="1" lon="10" lat="0"/>',
        '<node id="2" version="1" lon="11" lat="0"/>',
        '<node id="2" version="2" lon="10.001" lat="0"/>',
        way_xml('id="1" version="3"', refs, 1),
        way_xml('id="1" version="2"', refs, 4),
        way_xml('id="2" version="1"', refs[::-1]),
        way_xml('id="2" version="2" visible="false"', [], None),
    ]
    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{"".join(parts)}</osm>')
    with osmium.SimpleWriter(tmp_path / "a.osh.pbf") as writer:
        for item in osmium.FileProcessor(tmp_path / "a.osm"):
            writer.add(item)
    network = read_network(tmp_path / name)
    assert lanes_by_way(network) == {(1, True): 1}
    assert network.arcs["length_m"][0] == pytest.approx(1000 * STEP_KM)
    assert "several versions of 2 ways" in network.notes.warnings[0]


@pytest.mark.parametrize("ref", ['ref="{}"', ""])
def test_places_on_ways_and_ways_deleted_in_an_editor(tmp_path, ref):
    nodes = [f'{ref.format(n)} lat="0" lon="10.00{n}"' for n in (1, 2, 3, 4)]
    ways = way_xml('id="1"', nodes[:2]) + way_xml('id="2"', nodes[1:3])
    ways += way_xml("id='3' action='delete'", nodes[2:])
    (tmp_path / "a.osm").write_text(f'<osm version="0.6">{ways}</osm>')
    assert read_network(tmp_path / "a.osm").arcs["source_id"].tolist() == ["1;2"]


def test_answer_that_overpass_cut_short(tmp_path):
    remark = "<remark> runtime error: Query ran out of memory. </remark></osm>"
    text = osm_xml(*lay_out([""])).replace("</osm>", remark)
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(text.encode()))
    with pytest.raises(InputError, match=r"incomplete.*out of memory"):
        read_network(tmp_path / "a.osm.gz")
