import json

import geopandas as gpd
import pandas as pd
import pytest
from note_codes import noted
from shapely import LineString

from rcep_geo import InputError, read_network
from rcep_geo.core.notes import Notes
from rcep_geo.network.attributes.fields import OSM_TAGS, convert_to_text, detect
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.layers.tags import unpack_tags

WEST, MIDDLE, EAST, SOUTH, NORTH = (-500, 0), (0, 0), (500, 0), (0, -500), (0, 500)


def layer(*rows):
    """Make a layer of rows that each hold some points, in metres, and a mapping of fields."""
    lines = gpd.GeoSeries([LineString(points) for points, _ in rows], crs=32633)
    return gpd.GeoDataFrame([fields for _, fields in rows], geometry=lines.translate(5e5, 5e6))


def by_ends(network, column):
    return {(a, b): v for a, b, v in network.arcs[["from_node", "to_node", column]].to_numpy()}


def meet(network, one, other):
    arcs = network.arcs
    return bool(
        set(arcs["to_node"][arcs["name"] == one]) & set(arcs["from_node"][arcs["name"] == other])
    )


@pytest.mark.parametrize("text", ["['4', '2']", '["2","4"]', "[4, 2]", "['2' '4']", "(2:4,2)"])
def test_a_list_written_as_text(text):
    assert convert_to_text(pd.Series([text, "[Old] Road"])).tolist() == ["2;4", "[Old] Road"]


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", None])
def test_osmnx_edges_keep_their_nodes_and_their_sides(tmp_path, suffix):
    way = {"osmid": "[7, 8]", "highway": "['trunk', 'primary']", "oneway": False}
    way |= {"lanes": "3", "lanes_forw": "2", "maxspeed": "['50', '70']"}
    over = {"osmid": "9", "highway": "motorway", "oneway": True, "reversed": False}
    edges = layer(
        ([EAST, MIDDLE, WEST], {"u": 2, "v": 1, "reversed": True, **way}),
        ([WEST, MIDDLE, EAST], {"u": 1, "v": 2, "reversed": False, **way}),
        ([SOUTH, MIDDLE, NORTH], {"u": 3, "v": 4, **over}),
    )
    if suffix:
        edges.to_file(tmp_path / f"edges{suffix}")
    network = read_network(tmp_path / f"edges{suffix}" if suffix else edges.set_index(["u", "v"]))
    assert by_ends(network, "lanes") == {("1", "2"): 2, ("2", "1"): 1, ("3", "4"): 2}
    assert by_ends(network, "road_class")["2", "1"] == "primary"
    assert by_ends(network, "speed_kph")["2", "1"] == 50
    assert [problem.kind for problem in network.notes.problems] == ["island"]


@pytest.mark.parametrize(
    ("tail", "is_cut"),
    [("", False), (',"name:de"=>"Lan', True), (",", True), (f',"note"=>"{"x" * 228}"', True)],
)
def test_other_tags_cut_short(tail, is_cut):
    tags = {"osm_id": "5", "highway": "primary", "other_tags": '"oneway"=>"yes"' + tail}
    network = read_network(layer(([WEST, EAST], tags)))
    assert len(network.arcs) == 1
    assert ["1 feature (5)" in text for text in noted(network, "tags_cut_short")] == [True] * is_cut


def test_every_tag_is_handed_over_from_fields_and_from_other_tags():
    tags = sorted(set(OSM_TAGS.values()))
    packed = pd.DataFrame({"other_tags": [",".join(f'"{tag}"=>"{tag}"' for tag in tags)]})
    fields = pd.DataFrame([{tag.replace(":", "_"): tag for tag in tags}])
    for table in (packed, fields):
        _, cells = detect(
            unpack_tags(table, "", Notes()).assign(highway="road"), "", NetworkOptions(), Notes()
        )
        assert {role: cells[role][0] for role in OSM_TAGS} == OSM_TAGS | {"class": "road"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "ground", "up"),
    [
        (("F_ZLEV", "T_ZLEV"), 1, 2),
        (("F_ELEV", "T_ELEV"), None, 1),
        (("from_level", "to_level"), 0, -1),
        (("NodeLevelF", "NodeLevelT"), "M", "Q"),
        (("F_ELEV", "T_ELEV"), 212.4, 218.9),
    ],
)
def test_levels_for_each_end(fields, ground, up):
    def road(name, points, *levels):
        return points, {"name": name, **dict(zip(fields, levels, strict=True))}

    over = [road("over", [WEST, MIDDLE], ground, up), road("over", [EAST, MIDDLE], ground, up)]
    side = road("side", [EAST, (500, 500)], ground, ground)
    for under in ([[SOUTH, MIDDLE], [MIDDLE, NORTH]], [[SOUTH, NORTH]], [[SOUTH, MIDDLE]]):
        below = (road("under", points, ground, ground) for points in under)
        network = read_network(layer(*over, side, *below))
        assert not meet(network, "over", "under")
        assert meet(network, "over", "side")
    assert meet(
        read_network(layer(*over, road("ramp", [SOUTH, MIDDLE], ground, up))), "ramp", "over"
    )


def segment(name, points, connectors, **fields):
    ends = [{"connector_id": one, "at": at} for one, at in connectors.items()]
    usual = {"id": name, "subtype": "road", "class": "primary", "names": {"primary": name}}
    return points, usual | {"connectors": ends} | fields


def denied(**when):
    return {"access_type": "denied", "when": when}


def overture_town():
    speeds = [
        {"max_speed": {"value": 60, "unit": "km/h"}},
        {"max_speed": {"value": 25, "unit": "mph"}, "when": {"heading": "backward"}},
        {"max_speed": {"value": 10, "unit": "km/h"}, "when": {"mode": ["hgv"]}},
    ]
    bridge = [{"values": ["is_bridge"], "between": [0.75, 1]}]
    one_way = [denied(heading="forward"), denied(during="Mo-Fr 07:00-09:00")]
    return layer(
        segment(
            "main",
            [WEST, MIDDLE, EAST],
            {"w": 0, "m": 0.5, "e": 1},
            speed_limits=speeds,
            road_flags=bridge,
        ),
        segment(
            "ramp",
            [SOUTH, MIDDLE],
            {"s": 0, "m": 1},
            access_restrictions=one_way,
            subclass="link",
            **{"class": "motorway"},
        ),
        segment("apart", [NORTH, MIDDLE], {"n": 0, "other": 1}),
        segment("train", [SOUTH, EAST], {"s": 0, "e": 1}, subtype="rail", **{"class": "unknown"}),
    ).to_crs(4326)


def write_nested(table, path):
    if path.suffix == ".parquet":
        pytest.importorskip("pyarrow")
        table.to_parquet(path)
    elif path.suffix == ".geojson":
        path.write_text(table.to_json(drop_id=True))
    else:
        for name in table.columns.drop("geometry"):
            table[name] = [json.dumps(c) if isinstance(c, list | dict) else c for c in table[name]]
        table.to_file(path)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.geojson", "a.parquet", "a.gpkg"])
def test_overture_segments(tmp_path, name):
    network = read_network(write_nested(overture_town(), tmp_path / name))
    speeds, arcs = by_ends(network, "speed_kph"), network.arcs
    assert (speeds["w", "m"], speeds["m", "w"]) == pytest.approx((60, 40.2336))
    assert by_ends(network, "road_class")["m", "s"] == "ramp"
    assert ("s", "m") not in speeds
    price = arcs["cost_per_vph"] / arcs["length_m"]
    bridge = (arcs["name"] == "main") & (price > 4 * price[arcs["name"] == "main"].min())
    assert arcs["length_m"][bridge].tolist() == pytest.approx([250, 250], abs=0.5)
    assert set(arcs["source_id"]) == {"main", "ramp", "apart"}
    assert not meet(network, "main", "apart")
    assert any("certain times are not applied on 1 segment" in w for w in network.notes.warnings)


@pytest.mark.parametrize(
    ("rules", "metres"),
    [
        ([denied(mode=["motor_vehicle"])], 0),
        ([denied(mode=["hgv", "foot"])], 1000),
        ([denied(vehicle=[{"dimension": "weight", "comparison": "greater_than"}])], 1000),
        ([{"access_type": "allowed", "when": {"recognized": ["as_private"]}}], 0),
        ([denied(), {"access_type": "allowed", "when": {"mode": ["bus"]}}], 0),
        ([denied(), {"access_type": "allowed", "when": {"mode": ["car"]}}], 1000),
        (
            [
                denied(heading="backward"),
                {"access_type": "allowed", "when": {"using": ["at_destination"]}},
            ],
            500,
        ),
        ([denied(heading="backward") | {"between": [0.2, 0.6]}], 800),
    ],
)
def test_overture_access(rules, metres):
    tried = segment("tried", [MIDDLE, EAST], {}, access_restrictions=rules)
    arcs = read_network(layer(tried, segment("open", [WEST, MIDDLE], {}))).arcs
    assert arcs["length_m"][arcs["name"] == "tried"].sum() == pytest.approx(metres, abs=1)


def test_overture_with_no_connectors_is_joined_by_its_levels():
    raised = [{"value": 1, "between": [0.4, 0.6]}]
    over = segment("over", [WEST, MIDDLE, EAST], {}, level_rules=raised)
    network = read_network(layer(over, segment("under", [SOUTH, MIDDLE, NORTH], {})))
    assert not meet(network, "over", "under")


def test_a_citys_own_layer_is_not_taken_for_overture():
    fields = {"class": "primary", "subtype": "road", "speed_limi": 30, "oneway": "yes"}
    assert len(read_network(layer(([WEST, EAST], fields))).arcs) == 1


def test_overture_rules_cut_short_and_a_broken_parquet_file(tmp_path):
    with pytest.raises(InputError, match="feature a: its rules are cut short"):
        read_network(layer(segment("a", [WEST, EAST], {}, access_res='[{"access_type": "den')))
    pytest.importorskip("pyarrow")
    (tmp_path / "a.parquet").write_text("PAR1")
    with pytest.raises(InputError, match="cannot be read as GeoParquet"):
        read_network(tmp_path / "a.parquet")


@pytest.mark.parametrize(
    ("ends", "shared", "field", "road", "other"),
    [
        (("a_node", "b_node"), {"direction": 0, "link_type": "default"}, "modes", "tcw", "bw"),
        (("a_node", "b_node"), {"direction": 0, "modes": "c"}, "link_type", "primary", "cycleway"),
        (
            ("FROM_ID", "TO_ID"),
            {"DIR": 0, "AB_LANES": 1, "BA_LANES": 1},
            "LINK_TYPE",
            "Minor Arterial",
            "Transit only",
        ),
        (("from_node_id", "to_node_id"), {}, "allowed_uses", "bike, auto", "bicycle"),
        (("A", "B"), {"BA_LANES": 1}, "drive_access", 1, 0),
        (("INODE", "JNODE"), {"BA_LANES": 1}, "MODES", "cb", "bp"),
        (("FROMNODENO", "TONODENO"), {"R_NUMLANES": 1}, "TSYSSET", "B,C", "B,W"),
    ],
)
def test_a_models_links_that_cars_may_not_use(ends, shared, field, road, other):
    def link(points, nodes, value):
        return points, dict(zip(ends, nodes, strict=True)) | shared | {field: value}

    links = layer(link([WEST, MIDDLE], (1, 2), road), link([MIDDLE, EAST], (2, 3), other))
    assert set(by_ends(read_network(links), "lanes")) == {("1", "2"), ("2", "1")}


def test_a_tags_name_cut_to_ten_letters():
    fields = pd.DataFrame([{"highway": "primary", "lanes_both": "1", "maxspeed_f": "30"}])
    notes = Notes()
    names = [*unpack_tags(fields, "", notes)]
    for cut, start in (("lanes_both", "lanes:both"), ("maxspeed_f", "maxspeed:f")):
        meant = {tag for tag in OSM_TAGS.values() if tag.startswith(start)}
        assert (meant <= set(names)) == (len(meant) == 1)
        assert any(cut in line for line in notes.warnings) == (len(meant) > 1)
