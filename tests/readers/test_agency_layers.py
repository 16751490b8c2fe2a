import gzip
import zipfile

import geopandas as gpd
import numpy as np
import pytest
from shapely import LineString, Point

import rcep_geo
from rcep_geo import InputError, read_network
from rcep_geo.core import limits
from rcep_geo.files.encoding import guess_encoding
from rcep_geo.files.tables import read_table

MILE = 1609.344 * 0.9996  # On the map, along the central meridian of a UTM zone.
PLACES = {1: (0, -MILE), 2: (2 * MILE, -MILE), 10: (0, 0), 11: (MILE, 0), 12: (2 * MILE, 0)}
ROAD = [(10, 11), (11, 10)]
TOWN = [*ROAD, (11, 12), (12, 11), (1, 10), (10, 1), (2, 12), (12, 2)]


def placed(shapes, **fields):
    return gpd.GeoDataFrame(fields, geometry=gpd.GeoSeries(shapes, crs=32633).translate(5e5, 5e6))


def links(pairs, ends=("A", "B"), **fields):
    ids = dict(zip(ends, zip(*pairs, strict=True), strict=False))
    return placed([LineString([PLACES[a], PLACES[b]]) for a, b in pairs], **ids, **fields)


def values(network, column):
    arcs = network.arcs
    return {(int(a), int(b)): v for a, b, v in arcs[["from_node", "to_node", column]].to_numpy()}


def cube():
    return links(
        TOWN,
        ONEWAY=2,
        FT=[3] * 4 + [9] * 4,
        DISTANCE=1.0,
        LANES=[2, 1, 2, 2, 7, 7, 7, 7],
        CAP1HR1LN=800,
        SFF=30,
        SFF_TIME=[3, 0, 2, 2, 0, 0, 1, 1],
    )


@pytest.mark.slow
def test_cube_with_a_node_layer_beside_it(tmp_path):
    cube().to_file(tmp_path / "Town_Links.shp")
    nodes = placed([Point(xy) for xy in PLACES.values()], N=list(PLACES), TAZID=[7, 8, 0, 0, 0])
    nodes.to_file(tmp_path / "Town_Nodes.shp")
    network = read_network(tmp_path / "Town_Links.shp")
    assert list(values(network, "capacity_vph").values()) == [1600, 800, 1600, 1600] + [np.inf] * 4
    assert network.arcs["time_min"].tolist() == pytest.approx([3, 2, 2, 2, 0, 0, 1, 1])
    assert list(values(network, "is_connector")) == TOWN
    assert not network.arcs.query("is_connector")["max_added_vph"].any()
    centroids = network.nodes.query("is_centroid")
    assert centroids[["node_id", "zone_id"]].to_numpy().tolist() == [["1", "7"], ["2", "8"]]
    assert any("lane_capacity=CAP1HR1LN" in line for line in network.notes.assumptions)
    nodes.rename(columns={"TAZID": "Z"}).to_file(tmp_path / "z.gpkg")
    with pytest.raises(InputError, match=r'field=\{"zone_id": '):
        read_network(cube(), node_layer=tmp_path / "z.gpkg")
    named = read_network(cube(), node_layer=tmp_path / "z.gpkg", field={"zone_id": "z"})
    assert named.nodes.equals(network.nodes)


@pytest.mark.parametrize(
    ("options", "centroids"),
    [
        ({"code": {"class.9": "residential"}}, []),
        ({"code": {"class.9": "connector"}}, ["1", "2"]),
        ({"last_centroid": 1}, ["1"]),
    ],
)
def test_the_user_says_what_the_connectors_are(options, centroids):
    assert (
        read_network(cube(), **options).nodes.query("is_centroid")["node_id"].tolist() == centroids
    )


VISUM = {"ends": ("FROMNODENO", "TONODENO"), "LENGTH": "1.609km"}
EMME = {"ends": ("INODE", "JNODE")}
TRANSCAD = {"ends": ("FROM_ID", "TO_ID"), "LENGTH": 1, "AB_FFS": 30, "BA_FFS": 60}
PLAIN = {"ends": ("from_node", "to_node")}


@pytest.mark.parametrize(
    ("pairs", "fields", "options", "column", "expected"),
    [
        (ROAD, VISUM | {"CAPPRT": [900, 700]}, {}, "capacity_vph", [900, 700]),
        (ROAD, VISUM | {"V0PRT": "50km/h", "TSYSSET": ["B,C", "CYC"]}, {}, "speed_kph", [50]),
        (ROAD[:1], VISUM | {"NUMLANES": 3, "R_NUMLANES": 2}, {}, "lanes", [3, 2]),
        (ROAD, EMME | {"LANES": 2, "MODES": ["cb", "w"]}, {}, "lanes", [2]),
        (ROAD, EMME | {"MODES": ["hb", "w"]}, {"code": {"modes.h": "car"}}, "lanes", [1]),
        (ROAD[:1], TRANSCAD | {"DIR": 0}, {}, "time_min", [2, 1]),
        (ROAD[:1], TRANSCAD | {"DIR": 1}, {}, "time_min", [2]),
        (
            ROAD[:1],
            TRANSCAD | {"DIR": 0, "AB_CAP": 3000, "BA_CAP": 1500},
            {"capacity_hours": 3},
            "capacity_vph",
            [1000, 500],
        ),
        (ROAD, PLAIN | {"dir": 0, "lanes": [2, 3]}, {}, "lanes", [2, 3]),
        (ROAD, {"LANES": 2, "CAP": 900}, {}, "capacity_vph", [900, 900]),
        (
            ROAD,
            {"LANES": 2, "CAP": 900},
            {"field": {"lane_capacity": "cap"}},
            "capacity_vph",
            [1800, 1800],
        ),
        (ROAD, {"CAP": 0}, {}, "capacity_vph", [700, 700]),
        (ROAD, {"FFTIME": [120, 180]}, {}, "time_min", [2, 3]),
        (ROAD, {"DISTANCE": [5280, 5500]}, {}, "length_m", [1609.344, 1676.4]),
        (ROAD, {"DISTANCE": 77}, {}, "length_m", [1609.344] * 2),
        (ROAD, PLAIN | {"speed_mph": 30}, {}, "time_min", [2, 2]),
    ],
)
def test_model_fields(pairs, fields, options, column, expected):
    found = values(read_network(links(pairs, **fields), **options), column)
    assert found == pytest.approx(dict(zip(ROAD, expected, strict=False)))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"FFTIME": 1e6}, 'field={"time": '),
        ({"FFTIME": [1, -1]}, "feature 1: time cannot be -1"),
        (EMME | {"MODES": "w"}, 'code={"modes'),
        ({"ends": ("A",), "B": [11, None]}, "feature 1 lacks a node id"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(InputError, match=message):
        read_network(links(ROAD, **fields))


@pytest.mark.slow
def test_links_drawn_backwards_or_not_at_all():
    roads = cube()
    roads.loc[[0, 4], "geometry"] = roads.geometry[[0, 4]].reverse()
    roads.loc[2, "geometry"] = None
    assert read_network(roads).arcs.geom_equals_exact(cube().geometry, 1e-6).all()


@pytest.mark.slow
def test_stale_node_ids_give_way_to_the_drawing():
    roads = links(TOWN[:3:2], **PLAIN).assign(from_node=[10, 99])
    assert len(read_network(roads).arcs) == 2
    assert len(read_network(roads, field={"from_node": "from_node"}).arcs) == 4


@pytest.mark.slow
def test_drawn_connectors_keep_their_centroid():
    shapes = [LineString([PLACES[a], PLACES[b]]) for a, b in [(10, 11), (10, 1), (1, 11)]]
    roads = placed(shapes, DIR=0, AB_TIME=[2, 0, 0], BA_TIME=[3, 0, 0], FUNC_CL=[4, 99, 99])
    network = read_network(roads, code={"class.99": "connector"})
    assert network.nodes["is_centroid"].sum() == 1
    assert sorted(network.arcs["time_min"]) == pytest.approx([0, 0, 0, 0, 2, 3])


def test_bd_topo():
    roads = links(
        [(10, 11), (11, 12), (1, 10), (2, 12)],
        ends=(),
        NATURE=["Route à 1 chaussée", "Bretelle", "Sentier", "Route à 1 chaussée"],
        IMPORTANCE=["2", "1", "NC", "5"],
        SENS=["Double", "Inverse", "NC", "Double"],
        NB_VOIES=[4, 1, 0, 2],
        ETAT=["NR", "NR", "NR", "En construction"],
    )
    arcs = read_network(roads).arcs
    found = sorted(zip(arcs["road_class"], arcs["lanes"], strict=True))
    assert found == [("primary", 2), ("primary", 2), ("ramp", 1)]


@pytest.mark.slow
@pytest.mark.parametrize("mark", ["=>", ": "])
def test_tags_packed_in_one_field(mark):
    tags = r'"bus:lanes"=>"9","lanes"=>"3","oneway"=>"yes","maxspeed"=>"20 mph","name"=>"\"A\""'
    roads = links(ROAD[:1], ends=(), highway=["primary"], other_tags=tags.replace("=>", mark))
    (arc,) = read_network(roads).arcs.itertuples()
    assert (arc.lanes, arc.speed_kph, arc.name) == (3, pytest.approx(32.18688), '"A"')


@pytest.mark.slow
def test_value_maps_from_a_study_file(tmp_path):
    links([(10, 11), (11, 12)], ends=(), KIND=["Artère", "Ruelle"], FLOW="one").to_file(
        tmp_path / "r.gpkg"
    )
    (tmp_path / "study.toml").write_text(
        'network = "r.gpkg"\nfield = { class = "KIND", direction = "FLOW" }\n'
        '[code.class]\n"Artère" = "primary"\nRuelle = "none"\n[code.direction]\none = "forward"\n',
        encoding="utf-8",
    )
    arcs = rcep_geo.prepare(tmp_path / "study.toml").arcs
    assert arcs.query("not is_connector")["road_class"].tolist() == ["primary"]


@pytest.mark.slow
def test_near_misses_are_placed_and_counted_once():
    stems = [LineString([(x, 90), (x, gap)]) for x, gap in [(20, 2), (50, 4), (80, 6)]]
    roads = placed([LineString([(0, 0), (100, 0)]), *stems]).to_crs(4326)
    notes = read_network(roads).notes
    misses = [problem for problem in notes.problems if problem.kind == "near_miss"]
    assert [(p.source_id, p.place) for p in misses] == [
        (str(i), Point(roads.geometry[i].coords[1])) for i in (1, 2)
    ]
    assert "2.0 m from feature 0" in misses[0].reason
    assert sum("2 dead ends" in warning for warning in notes.warnings) == 1
    assert not any(p.kind == "near_miss" for p in read_network(roads, snap_m=5).notes.problems)


@pytest.mark.parametrize(
    ("limit", "name"),
    [("features", "r.gpkg"), ("features", "r.geojson"), ("unpacked_bytes", "r.zip")],
)
def test_limits(tmp_path, monkeypatch, limit, name):
    cube().to_file(tmp_path / name.replace("zip", "gpkg"))
    if name == "r.zip":
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(tmp_path / "r.gpkg", "r.gpkg")
    monkeypatch.setitem(limits.LIMITS, limit, limits.LIMITS[limit]._replace(most=3))
    with pytest.raises(InputError, match=f"{name}: .* the limit is 3"):
        read_network(tmp_path / name)


def test_limit_on_a_gzipped_table(tmp_path, monkeypatch):
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"a,b\n1,2\n"))
    monkeypatch.setitem(limits.LIMITS, "text_bytes", limits.Limit(3, "bytes", ""))
    with pytest.raises(InputError, match="8 bytes, and the limit is 3"):
        read_table(tmp_path / "t.csv.gz")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Conceição", "cp1252"), ("Peñón", "cp1252"), ("西安 神舟大道", "gbk"), ("Улица", "utf-8")],
)
def test_encodings(text, encoding):
    assert guess_encoding(text.encode(encoding)) == encoding
