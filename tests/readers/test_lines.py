import zipfile

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString, MultiLineString, Point

from rcep_geo.errors import InputError
from rcep_geo.network.guesses.defaults import load_defaults
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.roads import read_network

MAIN = [(0, 0), (100, 0), (200, 0)]
CROSS = [(100, -100), (100, 0), (100, 100)]
STEM = [(100, 100), (100, 0)]
UTM_SCALE = 0.9996


def layer(*shapes, **fields):
    """Place shapes, drawn in metres, on the central meridian of a UTM zone."""
    shapes = [LineString(shape) if isinstance(shape, list) else shape for shape in shapes]
    placed = gpd.GeoSeries(shapes, crs=32633).translate(500_000, 5_000_000)
    return gpd.GeoDataFrame(fields, geometry=placed)


def graph(network):
    return nx.MultiDiGraph(network.arcs[["from_node", "to_node"]].to_numpy().tolist())


def shape_of(network):
    return len(network.arcs), nx.number_weakly_connected_components(graph(network))


def eastward(network, column="lanes"):
    """The column's value on the arc that runs east and on the one that runs west."""
    arcs = network.arcs
    values = {arc.geometry.coords[0] < arc.geometry.coords[-1]: arc for arc in arcs.itertuples()}
    return tuple(getattr(values.get(east), column, None) for east in (True, False))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shapes", "fields", "arcs", "parts"),
    [
        ([MAIN, STEM], {}, 6, 1),
        ([MAIN, CROSS], {}, 8, 1),
        ([MAIN[::2], CROSS[::2]], {}, 4, 2),
        ([MAIN, CROSS], {"layer": [0, 1]}, 4, 2),
        ([MAIN, CROSS], {"bridge": ["F", "T"]}, 4, 2),
        ([MAIN[:2], MAIN[1:], CROSS[:2], CROSS[1:]], {"level": [0, 0, -1, -1]}, 4, 2),
        ([MAIN[:2], MAIN[1:]], {"bridge": ["no", "yes"]}, 4, 1),
        ([MAIN, STEM], {"layer": [0, 1]}, 6, 1),
        (
            [MAIN[:2], [(0, 9), (100, 0)], MAIN[1:], [(100, 0), (200, 9)]],
            {"layer": [0, 0, 1, 1]},
            8,
            1,
        ),
        ([MAIN[:2], MAIN[1:]], {}, 2, 1),
        ([MAIN, CROSS], {"MTFCC": ["S1100", "S1400"]}, 4, 2),
        ([MAIN, STEM], {"MTFCC": ["S1100", "S1630"]}, 6, 1),
        (
            [MAIN[::2], [(0, 0), (100, 30), (200, 0)], [(200, 0), (300, 0)], [(-9, 0), (0, 0)]],
            {},
            8,
            1,
        ),
        ([MAIN[::2], STEM, CROSS[:2]], {}, 8, 1),
        ([MAIN[::2], MAIN[::-2], STEM, [(50, 9), (50, 0.2)]], {}, 10, 1),
        ([MultiLineString([MAIN, STEM])], {}, 6, 1),
        ([[(0, 0, 5), (100, 0, 9)]], {}, 2, 1),
        ([[(0, 0), (90, 0), (90, 90), (0, 90), (0, 0)]], {}, 4, 1),
        ([[(0, 0), (90, 0), (90, 90), (0, 90), (0, 0.001)]], {}, 4, 1),
        ([[(x / 10, 0) for x in range(100)]], {}, 2, 1),
    ],
)
def test_junctions(shapes, fields, arcs, parts):
    network = read_network(layer(*shapes, **fields))
    assert shape_of(network) == (arcs, parts)
    assert (network.arcs["from_node"] != network.arcs["to_node"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("crs", [4326, 3857, "+proj=tmerc +lon_0=15 +ellps=WGS84 +units=us-ft"])
def test_snapping_and_true_metres_in_any_crs(crs):
    shapes = MAIN[::2], [(200.001, 0), (300, 0)], [(50, 100), (50, 0.001)], [(99, 99), (99, 0.7)]
    roads = layer(*shapes).to_crs(crs)
    network = read_network(roads)
    assert shape_of(network) == (8, 2)
    assert network.arcs.crs == roads.crs
    assert network.arcs["length_m"].sum() == pytest.approx(2 * 498.3 / UTM_SCALE, abs=0.01)
    assert shape_of(read_network(roads, snap_m=1)) == (10, 1)
    assert shape_of(read_network(roads, snap_m=0))[1] == 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_distances_agree_with_networkx_on_unmerged_segments(seed):
    rng = np.random.default_rng(seed)
    steps = np.array([(100, 0), (0, 100), (-100, 0), (0, -100)])
    walks = [
        [tuple(xy) for xy in rng.integers(4, size=2) * 100 + rng.choice(steps, 9).cumsum(0)]
        for _ in range(6)
    ]
    oneway, speed = rng.choice(["yes", "no", "-1"], 6), rng.choice([30, 50], 6)
    expected = nx.DiGraph()
    for walk, way in zip(walks, oneway, strict=True):
        nx.add_path(expected, walk if way != "-1" else walk[::-1])
        nx.add_path(expected, walk[::-1] if way != "yes" else [])
    network = read_network(layer(*walks, oneway=oneway, speed=speed))
    place = {
        n.node_id: (n.geometry.x - 5e5, n.geometry.y - 5e6) for n in network.nodes.itertuples()
    }
    found = nx.MultiDiGraph()
    for arc in network.arcs.itertuples():
        found.add_edge(place[arc.from_node], place[arc.to_node], weight=arc.geometry.length / 100)
    assert found.size("weight") == expected.size()
    for node in found:
        distances = nx.single_source_shortest_path_length(expected, node)
        wanted = {other: steps for other, steps in distances.items() if other in found}
        assert nx.single_source_dijkstra_path_length(found, node) == wanted


@pytest.mark.slow
def test_duplicates_merge_into_the_better_road():
    network = read_network(layer(MAIN, MAIN[::-1], highway=["residential", "primary"]))
    assert network.arcs["road_class"].tolist() == ["primary"] * 2
    assert [(p.kind, p.source_id) for p in network.notes.problems] == [("repaired", "0")]


@pytest.mark.slow
def test_opposed_one_way_rows_stay_apart():
    assert eastward(read_network(layer(MAIN, MAIN[::-1], oneway=[1, 1], lanes=[3, 2]))) == (3, 2)


@pytest.mark.slow
def test_unusable_features_are_listed():
    network = read_network(layer(MAIN, None, Point(5, 5), [(7, 7), (7, 7)]))
    problems = [(p.kind, p.source_id, p.place is None) for p in network.notes.problems]
    assert problems == [("dropped", "1", True), ("dropped", "2", False), ("dropped", "3", False)]
    assert len(network.arcs) == 2


@pytest.mark.parametrize(
    ("codes", "options"),
    [
        (["B", "F", "T"], {}),
        ([None, "FT", "TF"], {}),
        (["no", "yes", "-1"], {}),
        ([0.0, 1.0, -1.0], {}),
        (["Double", "Direct", "Inverse"], {}),
        ([0, 1, 2], {"code": {"direction.2": "backward"}}),
    ],
)
def test_direction_codes(codes, options):
    roads = layer(*([(0, y), (100, y)] for y in (0, 10, 20)), Dir=codes)
    arcs = read_network(roads, **options).arcs
    east = [line.coords[0] < line.coords[-1] for line in arcs.geometry]
    expected = [("0", False), ("0", True), ("1", True), ("2", False)]
    assert sorted(zip(arcs["source_id"], east, strict=True)) == expected


@pytest.mark.slow
def test_closed_road_is_accounted_for():
    network = read_network(layer(MAIN, STEM, dir=["B", "X"]), code={"direction": {"X": "closed"}})
    assert network.dropped_km == pytest.approx(0.1 / UTM_SCALE)
    assert [(p.kind, p.source_id) for p in network.notes.problems] == [("dropped", "1")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "options", "column", "expected"),
    [
        ({}, {}, "capacity_vph", (700, 700)),
        ({"AB_LANES": [3], "BA_LANES": [2]}, {}, "lanes", (3, 2)),
        ({"highway": ["trunk"], "lanes": ["3"], "lanes_bwd": [2]}, {}, "lanes", (1, 2)),
        ({"fclass": ["primary"], "oneway": ["T"], "maxspeed": [0]}, {}, "speed_kph", (None, 55)),
        ({"MTFCC": ["S1630"]}, {}, "road_class", ("ramp", "ramp")),
        ({"highway": ["Route 66"]}, {}, "road_class", ("unknown", "unknown")),
        ({"NB": [4]}, {"field": {"lanes": "nb"}}, "lanes", (2, 2)),
        ({"c": [900]}, {"field": {"capacity": "c"}}, "capacity_vph", (900, 900)),
        ({"dir": ["NW"]}, {"field": {"direction": ""}}, "lanes", (1, 1)),
        ({"class": ["A"]}, {"code": {"class.A": "trunk"}}, "lanes", (2, 2)),
        ({"speed": [50]}, {"speed_unit": "mph"}, "speed_kph", (80.4672, 80.4672)),
        ({}, {"set_default": {"unknown.lanes": 3}}, "capacity_vph", (2100, 2100)),
    ],
)
def test_fields(fields, options, column, expected):
    network = read_network(layer(MAIN, **fields), **options)
    assert eastward(network, column) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"dir": [1, 2]}, {}, r"feature 1.*holds 1, 2.*--code direction\.2="),
        ({"oneway": ["T", "F"]}, {}, "ambiguous"),
        ({"lanes": [2, -1]}, {}, "feature 1: lanes cannot be -1"),
        ({"a": [1, 2]}, {"field": {"lanes": "b"}}, "no field 'b'.*one of: a"),
        ({}, {"field": {"width": "b"}}, "the roles are"),
        ({}, {"code": {"direction.2": "up"}}, "forward, backward"),
        ({}, {"set_default": {"primary.lane": 2}}, "CLASS.COLUMN"),
        ({}, {"set_default": {"primary.speed_kph": 0}}, "above 0"),
        ({}, {"lowest_class": "primary"}, "no roads for cars of class primary"),
        ({}, {"crs": "nonsense"}, "not a coordinate system"),
        ({}, {"crs": "EPSG:4326"}, "do not fit.*--crs"),
    ],
)
def test_refusals(fields, options, message):
    with pytest.raises(InputError, match=message):
        read_network(layer(MAIN, STEM, **fields), **options)


@pytest.mark.slow
def test_own_defaults_table_and_prices(tmp_path):
    path = tmp_path / "ours.csv"
    table = load_defaults(NetworkOptions()).assign(cost_per_lane_km=700)
    table.to_csv(path)
    network = read_network(layer(MAIN), defaults=path, price_factor=3, currency="EUR")
    assert network.arcs["cost_per_vph"][0] == pytest.approx(3 * 0.2 / UTM_SCALE)
    assert (network.currency, network.notes.inputs) == ("EUR", [path])
    assert read_network(layer(MAIN), defaults=path).currency == ""
    table.drop("trunk").to_csv(path)
    with pytest.raises(InputError, match="no row for trunk"):
        read_network(layer(MAIN), defaults=path)


@pytest.mark.slow
@pytest.mark.parametrize("missing", [".prj", ".shx", ".dbf"])
def test_missing_side_file(tmp_path, missing):
    layer(MAIN, STEM, name=["a", "a"]).to_crs(4326).to_file(tmp_path / "r.shp")
    (tmp_path / f"r{missing}").unlink()
    before = set(tmp_path.iterdir())
    network = read_network(tmp_path / "r.shp")
    assert shape_of(network) == (6, 1)
    assert ("WGS 84" if missing == ".prj" else missing) in network.notes.warnings[0]
    assert set(tmp_path.iterdir()) == before == set(network.notes.inputs)


@pytest.mark.slow
def test_metres_without_a_crs(tmp_path):
    layer(MAIN).to_file(tmp_path / "r.shp")
    (tmp_path / "r.prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        read_network(tmp_path / "r.shp")
    assert read_network(tmp_path / "r.shp", crs="EPSG:32633").arcs.crs == 32633


@pytest.mark.slow
@pytest.mark.parametrize(
    ("encoding", "name"),
    [("utf-8", "Chaussée"), ("gbk", "神舟大道"), ("cp1252", "Straße"), ("utf-8", "Улица")],
)
def test_zip_with_upper_case_suffixes_and_no_cpg(tmp_path, encoding, name):
    layer(MAIN, name=[name]).to_file(tmp_path / "r.shp", encoding=encoding)
    with zipfile.ZipFile(tmp_path / "r.ZIP", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"r.{suffix}", f"export/r.{suffix.upper()}")
        archive.writestr("__MACOSX/export/._r.shp", "junk")
    assert read_network(tmp_path / "r.ZIP").arcs["name"][0] == name
    assert read_network(tmp_path / "r.ZIP", encoding=encoding).arcs["name"][0] == name
    with pytest.raises(InputError, match="--encoding"):
        read_network(tmp_path / "r.ZIP", encoding="nonsense")


@pytest.mark.slow
def test_several_layers(tmp_path):
    path = tmp_path / "city.gpkg"
    layer(Point(0, 0)).to_file(path, layer="stops")
    with pytest.raises(InputError, match="no line layer"):
        read_network(path)
    layer(MAIN).to_file(path, layer="roads")
    assert shape_of(read_network(path)) == (2, 1)
    layer(MAIN, STEM).to_file(path, layer="rail")
    with pytest.raises(InputError, match=r"roads, rail.*--layer"):
        read_network(path)
    assert shape_of(read_network(path, layer="rail")) == (6, 1)


def test_tiger_length_agrees_with_a_geometric_union(real_data):
    path = real_data / "data/shp_tiger_newhaven/newhaven_nework.shp"
    roads = gpd.read_file(path).query("MTFCC in ['S1100', 'S1200', 'S1400', 'S1630', 'S1640']")
    expected = shapely.union_all(roads.to_crs(6433).geometry).length
    network = read_network(path)
    assert network.arcs["length_m"].sum() / 2 == pytest.approx(expected, rel=1e-3)
    assert max(map(len, nx.weakly_connected_components(graph(network)))) > 0.97 * len(network.nodes)
