from dataclasses import replace

import pandas as pd
import pytest
from demand_towns import study_of, table, town, two_way, zones_at
from note_codes import noted

import rcep_geo
from rcep_geo.core.data import Demand

STREET = [(0, 0), (1000, 0), (5000, 0)]


def model(zone_ids, node_ids=("1", "2", "3")):
    """A street with a centroid 1 km north of each of its three nodes. A kilometre is a minute."""
    roads = two_way(*STREET[:2]) + two_way(*STREET[1:])
    network = town(roads + [arc for x, y in STREET for arc in two_way((x, y), (x, 1000))])
    names = {f"{x}_1000": name for (x, _), name in zip(STREET, node_ids, strict=True)}
    nodes = network.nodes.replace({"node_id": names})
    zone = nodes["node_id"].map(dict(zip(node_ids, zone_ids, strict=True))).astype(object)
    arcs = network.arcs.replace({"from_node": names, "to_node": names})
    return replace(
        network,
        nodes=nodes.assign(is_centroid=nodes["node_id"].isin(node_ids), zone_id=zone),
        arcs=arcs.assign(is_connector=arcs[["from_node", "to_node"]].isin(node_ids).any(axis=1)),
    )


def minutes(study):
    return study.trips["shortest_min"].tolist()


def test_a_zone_with_several_centroids_uses_the_best_and_is_no_short_cut():
    study = study_of(model(["a", "b", "a"]), table(("a", "b", 1), ("b", "a", 1)))
    assert minutes(study) == [3, 3]
    assert minutes(study_of(study.network, table(("0_0", "5000_0", 1)))) == [5]
    assert study.network.arcs["arc_id"].is_unique


@pytest.mark.slow
def test_ids_that_match_both_ways_are_never_settled_in_silence():
    network, trips = model(["3", "2", "1"]), table((1, 2, 1))
    study = study_of(network, trips)
    assert minutes(study) == [6]
    assert "--demand-ids" in study.notes.warnings[0]
    for kind, expected in (("nodes", [3]), ("zones", [6])):
        study = study_of(network, trips, demand_ids=kind)
        assert (minutes(study), study.notes.warnings) == (expected, [])


@pytest.mark.parametrize("zone_ids", [["1", "2", "3"], ["1", "1", "3"], [None] * 3])
def test_zones_with_no_shapes_join_by_id(zone_ids):
    zones = pd.DataFrame({"zone": [3, 1, 2], "pop": [300, 100, 200]})
    study = study_of(model(zone_ids), zones=zones, trips_per_resident=0.08)
    assert study.zones["node_id"].tolist() == ["3", "1", "2"]
    assert study.trips.groupby("origin")["trips"].sum().tolist() == pytest.approx([8, 16, 24])


def test_polygons_take_the_centroids_within_them_and_not_their_namesakes():
    zones = zones_at(*[(x - 400, -100, x + 400, 1100) for x, _ in STREET])
    study = study_of(model([None] * 3, ["2", "3", "1"]), table((1, 2, 1), (1, 3, 1)), zones)
    assert study.zones["node_id"].tolist() == ["2", "3", "1"]
    assert noted(study, "nodes_away_from_zones")


@pytest.mark.slow
def test_new_zones_keep_the_networks_own_centroids():
    zones = pd.DataFrame({"zone": ["a", "b"], "pop": [100, 100]})
    first = study_of(model(["a", "b", "a"]), zones=zones)
    stored = replace(first.network, demand=Demand(first.trips, first.zones, first.source))
    assert len(study_of(stored, zones=zones).network.arcs) == len(first.network.arcs)


@pytest.mark.slow
def test_roads_with_no_sketch_are_prepared_and_take_trips_later(tmp_path):
    arcs = pd.DataFrame({"from_node": [1], "to_node": [2], "capacity_vph": 900, "time_min": 2})
    prepared = rcep_geo.prepare(arcs, output=tmp_path / "roads.gpkg")
    assert "trips" not in prepared.summary
    later = rcep_geo.prepare(tmp_path / "roads.gpkg", table((1, 2, 5)))
    assert later.summary["trips"]["routable"] == 5
    with pytest.raises(rcep_geo.InputError, match="Give demand"):
        rcep_geo.plan(tmp_path / "roads.gpkg", budget=1)


def test_stored_trips_between_nodes_stay_between_nodes():
    first = study_of(model(["3", "2", "1"]), table((1, 2, 1)), demand_ids="nodes")
    stored = replace(
        first.network, demand=Demand(first.trips), stored_options={"demand_ids": "nodes"}
    )
    assert minutes(study_of(stored)) == [3]
