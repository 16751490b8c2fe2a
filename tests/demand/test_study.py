from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from demand_towns import connector_ends, grid, study_of, table, town, two_way, zones_at
from note_codes import noted

from rcep_geo import schema
from rcep_geo.core.data import Demand
from rcep_geo.demand.account import trips_summary
from rcep_geo.errors import InputError

HALVES = ((-50, -50, 450, 1050), (550, -50, 1050, 1050))


def reopened(study):
    return replace(study.network, demand=Demand(study.trips, study.zones, study.source))


def matrix(study):
    pairs = study.trips.pivot_table("trips", "origin", "destination", "sum", fill_value=0)
    return pairs.reindex(study.zones["zone_id"], columns=study.zones["zone_id"], fill_value=0)


def test_every_trip_between_nodes_is_accounted_for():
    network = town([((0, 0), (3000, 0), "primary", 900.0)], geometry=False)
    trips = table(("0_0", "3000_0", 10, 15), ("3000_0", "0_0", 4, None), ("0_0", "0_0", 1, None))
    study = study_of(network, trips, demand_scale=2, demand_band=0.5)
    summary = {"source": "file", "total": 30, "routable": 20, "unreachable": 8, "intrazonal": 2}
    assert trips_summary(study, "peak") == summary
    assert study.trips["trips_high"].tolist() == [30, 12, 3]
    np.testing.assert_array_equal(study.trips["shortest_min"], [3, np.nan, 0])
    assert [problem.kind for problem in study.notes.problems] == ["unreachable_zone"]
    assert study.zones.empty
    assert list(study.zones) == [*schema.ZONES, "geometry"]


@pytest.mark.parametrize(
    ("trips", "zones", "message"),
    [
        (None, None, "no geometry.*--demand"),
        (table(("0_0", "x", 1)), None, "1 id with no node: x"),
        (table(("0_0", "0_0", 5)), None, "No trip can be routed: 5 end where they start"),
        (table((1, 9, 1)), zones_at((0, 0)), "1 id with no zone: 9"),
        (table((1, 2, 1)), zones_at((0, 0), (9, 9)), "no geometry, so zones cannot join"),
        (None, zones_at((0, 0), folk=[1]), "zone_id, folk.*--population-field"),
    ],
)
def test_what_cannot_be_joined_is_refused(trips, zones, message):
    with pytest.raises(InputError, match=message):
        study_of(town(grid(2), geometry=False), trips, zones)


@pytest.mark.slow
def test_connectors_are_free_unlimited_and_inside_their_zone():
    network = town(grid(6))
    study = study_of(network, table((1, 2, 100)), zones_at(*HALVES).to_crs(4326))
    arcs, nodes = study.network.arcs, study.network.nodes
    added = arcs[arcs["is_connector"]]
    assert len(added) == 2 * 2 * 4
    assert np.isinf(added["capacity_vph"]).all()
    assert not added[["max_added_vph", "cost_per_vph"]].to_numpy().any()
    np.testing.assert_allclose(added["time_high_min"], added.length / 1000 / 25 * 60, rtol=1e-3)
    assert arcs["arc_id"].is_unique
    assert nodes["node_id"].is_unique
    assert all(int(end.split("_")[0]) <= 400 for end in connector_ends(study, "1"))
    assert study.zones[["trips_out", "trips_in"]].to_numpy().tolist() == [[100, 0], [0, 100]]
    assert len(network.arcs) == len(arcs) - len(added)


@pytest.mark.slow
def test_zones_shun_motorways_stubs_and_scraps():
    roads = [
        *grid(6),
        *two_way((0, 0), (-500, 0), "motorway"),
        ((0, 400), (-500, 400), "tertiary", 700.0),
        *two_way((-300, 800), (-350, 800)),
    ]
    zones = zones_at((-500, 0), (-500, 400), (-350, 800), (1000, 1000))
    study = study_of(town(roads), table(*[(z, 4, 1) for z in (1, 2, 3)]), zones)
    assert set(study.trips["status"]) == {"routable"}
    assert not any(end.startswith("-") for z in "123" for end in connector_ends(study, z))


@pytest.mark.slow
def test_a_busy_zone_gets_streets_that_can_carry_it():
    network = town(grid(12, 100, road_class="residential", capacity=300.0))
    zones = zones_at((-10, -10, 510, 1110), (590, -10, 1110, 1110))
    study = study_of(network, table((1, 2, 3600)), zones, demand_band=0)
    graph = nx.DiGraph()
    for arc in study.network.arcs.itertuples():
        graph.add_edge(arc.from_node, arc.to_node, capacity=min(arc.capacity_vph, 1e9))
    # Only the twelve streets between the two halves limit the flow.
    assert nx.maximum_flow_value(graph, *study.zones["node_id"]) == 12 * 300
    assert len(connector_ends(study, "1")) > 4
    capped = study_of(network, table((1, 2, 3600)), zones, connectors=1)
    assert len(connector_ends(capped, "1")) == 1
    assert noted(capped, "zone_streets_too_small")


@pytest.mark.slow
def test_far_zones_are_named_and_refused_if_most():
    trips = table((1, 2, 1), (1, 3, 1))
    study = study_of(town(grid(6)), trips, zones_at((0, 0), (1000, 0), (6000, 0)))
    assert "3 (5.0 km)" in study.notes.warnings[0]
    assert [problem[:2] for problem in study.notes.problems] == [("far_zone", "3")]
    with pytest.raises(InputError, match=r"2 of 3 zones.*--zones-crs"):
        study_of(town(grid(6)), trips, zones_at((0, 0), (9000, 0), (6000, 0)))


@pytest.mark.slow
def test_gravity_matches_both_totals_and_the_deterrence():
    places = [(0, 0), (6000, 0), (0, 4000), (6000, 6000)]
    zones = zones_at(*places, population=[1000, 2000, 3000, 4000], jobs=[40, 30, 20, 10])
    study = study_of(town(grid(4, 2000)), zones=zones, trips_per_resident=0.08, deterrence=0.1)
    trips = matrix(study).to_numpy()
    np.testing.assert_allclose(trips.sum(axis=1), [80, 160, 240, 320])
    np.testing.assert_allclose(trips.sum(axis=0), [320, 240, 160, 80])
    # The balancing factors cancel in a cross ratio, and the times are 4, 12, 10 and 6 minutes.
    ratio = trips[0, 2] * trips[1, 3] / (trips[0, 3] * trips[1, 2])
    assert ratio == pytest.approx(np.exp(-0.1 * (4 + 6 - 12 - 10)), rel=1e-4)
    assert study.source == "gravity"


@pytest.mark.slow
def test_aggregation_keeps_every_resident_and_islands_keep_their_trips():
    network = town(grid(10) + grid(4, east=4000))
    places = [(x, y) for x in (*range(0, 2000, 200), 4000, 4600) for y in (0, 200, 400, 600)]
    study = study_of(
        network,
        zones=zones_at(*places, population=[100] * 48),
        max_zones=20,
        trips_per_resident=0.08,
    )
    assert len(study.zones) == 20
    assert study.zones["population"].sum() == 4800
    assert trips_summary(study)["unreachable"] == 0
    island = (study.zones.centroid.x > 503_000).to_numpy()
    trips = matrix(study).to_numpy()
    assert trips[island][:, island].sum() == pytest.approx(0.08 * 800)
    assert trips.sum() == pytest.approx(0.08 * 4800)


@pytest.mark.slow
def test_the_sketch_follows_the_length_of_local_streets():
    network = town(grid(10, road_class="residential") + two_way((0, 0), (-3000, 0), "primary"))
    study = study_of(network, sketch_zones=9, gateways="none")
    assert len(study.zones) == 9
    assert trips_summary(study)["total"] == pytest.approx(30 * 180 * 0.2, rel=1e-3)
    assert "sketch" in study.notes.warnings[0]
    assert trips_summary(study_of(network, total_trips=50))["total"] == pytest.approx(50)


@pytest.mark.slow
def test_a_stored_study_comes_back_as_it_was_and_can_be_changed():
    first = study_of(town(grid(6)), zones=zones_at(*HALVES, population=[500, 900]), demand_band=1)
    again = study_of(reopened(first))
    pd.testing.assert_frame_equal(again.trips, first.trips)
    pd.testing.assert_frame_equal(again.network.arcs, first.network.arcs)
    assert again.source == "gravity"
    tripled = study_of(reopened(first), demand_scale=3).trips
    np.testing.assert_allclose(tripled["trips_high"], 6 * first.trips["trips"])
    narrow = study_of(reopened(first), demand_band=0.2).trips
    np.testing.assert_allclose(narrow["trips_high"], 1.2 * first.trips["trips"])
    counted = study_of(reopened(first), table((2, 1, 7)))
    assert (counted.source, len(counted.network.arcs)) == ("file", len(first.network.arcs))


@pytest.mark.slow
def test_new_zones_or_trips_replace_a_stored_sketch():
    stored = reopened(study_of(town(grid(6)), sketch_zones=9))
    study = study_of(
        stored, zones=zones_at(*HALVES, population=[500, 500]), trips_per_resident=0.08
    )
    assert study.network.nodes["is_centroid"].sum() == 2
    assert trips_summary(study)["total"] == pytest.approx(80)
    assert not study_of(stored, table(("0_0", "0_200", 1))).network.arcs["is_connector"].any()


def test_own_centroids_are_used_and_not_crossed():
    network = town(two_way((0, 0), (1000, 0)) + two_way((1000, 0), (2000, 0)))
    network = replace(network, nodes=network.nodes.assign(is_centroid=True, zone_id=list("abc")))
    trips = table(("a", "b", 1), ("a", "c", 1))
    study = study_of(network, trips)
    assert study.trips["status"].tolist() == ["routable", "unreachable"]
    assert len(study.network.arcs) == 4
    assert study_of(network, trips, through_zones=True).trips["shortest_min"].tolist() == [1, 2]


def test_ids_match_when_a_spreadsheet_has_dropped_their_zeros():
    zones = zones_at(*HALVES).assign(zone_id=["01", "02"])
    assert study_of(town(grid(6)), table((1, 2, 5)), zones).trips["origin"].tolist() == ["01"]
