"""Overture's banned turns, and what real downloads hold besides segments."""

import geopandas as gpd
import pandas as pd
import pytest
from note_codes import noted
from shapely import LineString, Point

from rcep_geo import InputError, read_network
from rcep_geo.network.turns.table import list_arc_ids

PLACES = {"w": (0, 0), "a": (400, 0), "b": (800, 0), "e": (1200, 0)}
PLACES |= {"s": (400, -400), "n": (400, 400), "t": (800, 400)}
WAYS = {"main": "wabe", "cross": "san", "side": "tb"}


def town(**fields):
    """Main is crossed at `a` and joined at `b`. Each keyword gives a segment more fields."""
    rows = []
    for name, nodes in WAYS.items():
        ends = [{"connector_id": n, "at": i / (len(nodes) - 1)} for i, n in enumerate(nodes)]
        line = LineString([PLACES[node] for node in nodes]).segmentize(150)
        row = {"id": name, "subtype": "road", "class": "primary", "connectors": ends}
        rows.append(row | {"geometry": line} | fields.get(name, {}))
    layer = gpd.GeoDataFrame(rows, crs=32633)
    return layer.set_geometry(layer.translate(5e5, 5e6))


def ban(*steps, final, between=None, **when):
    sequence = [{"connector_id": node, "segment_id": onto} for node, onto in steps]
    rule = {"sequence": sequence, "final_heading": final, "when": when, "between": between}
    return {"prohibited_transitions": [rule]}


def banned(network):
    """Spell each banned turn by the nodes that it passes."""
    if network.turns is None:
        return set()
    arcs = network.arcs.set_index("arc_id")
    runs = list_arc_ids(network.turns[network.turns["banned"]])
    return {arcs["from_node"][run[0]] + "".join(arcs["to_node"][run]) for run in runs}


LEFT = ("a", "cross")


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"main": ban(LEFT, final="forward", heading="forward")}, {"wan"}),
        ({"main": ban(LEFT, final="backward", heading="backward")}, {"bas"}),
        ({"main": ban(LEFT, final="forward")}, {"wan", "ban"}),
        ({"main": ban(LEFT, final="forward", heading="forward", between=[0, 0.3333])}, {"wan"}),
        ({"main": ban(("a", "main"), final="backward", heading="forward")}, {"waw"}),
        ({"cross": ban(("a", "main"), ("b", "side"), final="backward")}, {"sabt", "nabt"}),
        ({"side": ban(("b", "main"), LEFT, final="backward", heading="forward")}, {"tbas"}),
        ({"main": ban(LEFT, final="forward", heading="forward", mode=["car"])}, {"wan"}),
        ({"main": ban(LEFT, final="forward", mode=["hgv"])}, set()),
        ({"main": ban(LEFT, final="forward", using=["to_deliver"])}, set()),
        ({"main": ban(("a", "beyond the download"), final="forward")}, set()),
        ({"main": ban(LEFT, final="forward"), "cross": {"class": "footway"}}, set()),
    ],
)
def test_a_ban_holds_for_its_own_path_alone(fields, expected):
    network = read_network(town(**fields))
    assert banned(network) == expected
    assert not network.notes.problems


@pytest.mark.parametrize(
    ("rule", "kind", "code"),
    [
        (ban(LEFT, final="forward", during="Mo-Fr 07:00-09:00"), "timed_rule", "timed_turn_rules"),
        (ban(("b", "cross"), final="forward"), "turn_rule", "turn_rules_not_applied"),
        (ban(("b", "side"), final="forward"), "turn_rule", "turn_rules_not_applied"),
        (ban(LEFT, final="left"), "turn_rule", "turn_rules_not_applied"),
        (ban(final="forward"), "turn_rule", "turn_rules_not_applied"),
    ],
)
def test_a_ban_that_is_not_applied_is_a_problem(rule, kind, code):
    network = read_network(town(main=rule))
    assert not banned(network)
    assert [(one.kind, one.source_id) for one in network.notes.problems] == [(kind, "main/1")]
    assert noted(network, code)


def test_a_segment_with_no_connectors_loses_the_ids_and_the_bans_aloud():
    network = read_network(town(main=ban(LEFT, final="forward"), side={"connectors": []}))
    assert noted(network, "overture_joined_as_drawn")
    assert noted(network, "turn_rules_not_applied")


@pytest.mark.parametrize("name", ["theme.parquet", "theme.geojson", "plain.parquet"])
def test_a_whole_theme_reads_as_its_segments_do(tmp_path, name):
    spots = gpd.GeoSeries([Point(xy) for xy in PLACES.values()], crs=32633).translate(5e5, 5e6)
    points = gpd.GeoDataFrame({"id": list(PLACES)}, geometry=spots)
    segments = town(main=ban(LEFT, final="forward", heading="forward"))
    theme = pd.concat([points, segments], ignore_index=True).to_crs(4326)
    if name.endswith("json"):
        (tmp_path / name).write_text(theme.to_json(drop_id=True))
    else:
        (pd.DataFrame(theme.to_wkb()) if "plain" in name else theme).to_parquet(tmp_path / name)
    network = read_network(tmp_path / name)
    assert banned(network) == {"wan"}
    assert len(network.arcs) == 12
    assert not network.notes.problems
    assert noted(network, "overture_connectors")


@pytest.mark.parametrize("column", [{"x": [1]}, {"geometry": [b"no shape"]}, {"geometry": [1.5]}])
def test_parquet_with_no_shapes_is_refused(tmp_path, column):
    pd.DataFrame(column).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(InputError, match="no column 'geometry' of WKB"):
        read_network(tmp_path / "a.parquet")


def test_routes_give_road_numbers_and_an_unknown_road_is_not_widened():
    routes = [{"network": "US:I", "ref": "25"}, {"name": "Scenic Way"}]
    routes.append({"network": "e-road", "ref": "E 40", "between": [2 / 3, 1]})
    layer = town(main={"routes": routes}, side={"class": "unknown"})
    network = read_network(layer)
    arcs = network.arcs.set_index(["from_node", "to_node"]).sort_index()
    assert (arcs["ref"]["w", "a"], arcs["ref"]["b", "e"]) == ("I 25", "I 25;E 40")
    assert (arcs["road_class"]["t", "b"], arcs["max_added_vph"]["t", "b"]) == ("residential", 0)
    assert noted(network, "overture_unknown_class")
    assert "tertiary" in set(
        read_network(layer, code={"class.unknown": "tertiary"}).arcs.road_class
    )


@pytest.mark.parametrize("name", ["boulder.parquet", "segment.parquet"])
def test_the_bans_of_a_real_download_lie_on_the_segments_that_they_name(real_data, name):
    path = real_data / "data" / "overture_boulder" / name
    network, rows = read_network(path), pd.read_parquet(path)
    arcs, turns = network.arcs.set_index("arc_id"), network.turns
    assert network.has_own_ids
    assert not noted(network, "turn_rules_not_applied")
    rules = rows.set_index("id")["prohibited_transitions"]
    assert len(turns) > 10
    for source, run in zip(turns["source_id"], list_arc_ids(turns), strict=True):
        segment, number = source.split(";")[0].split("/")
        last = rules[segment][int(number) - 1]["sequence"][-1]
        assert arcs["from_node"][run[-1]] == last["connector_id"]
        assert last["segment_id"] in arcs["source_id"][run[-1]]
        assert any(segment in ids for ids in arcs["source_id"][run[:-1]])
