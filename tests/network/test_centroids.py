import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString

from rcep_geo import read_network
from rcep_geo.network.routing import shortest_minutes

# Zone 1 has a chain to each end of the road 10-11-12, and zone 2 a chain of three connectors.
CONNECTORS = [(1, 5), (5, 10), (1, 6), (6, 12), (2, 7), (7, 8), (8, 10), (3, 12)]
ROADS = [(10, 11), (11, 12)]


def town():
    pairs = [pair[::step] for pair in CONNECTORS + ROADS for step in (1, -1)]
    table = pd.DataFrame(pairs, columns=["from_node", "to_node"])
    marked = table.index < 2 * len(CONNECTORS)
    return table.assign(is_connector=marked, time_min=[1 if mark else 5 for mark in marked])


def as_arc_table(folder):
    return town().assign(capacity_vph=900)


def as_model_layer(folder):
    table = town().set_axis(["A", "B", "CONNECTOR", "FFTIME"], axis=1)
    lines = [
        LineString([(5e5 + 500 * node, 5e6 + 40 * node**2) for node in pair])
        for pair in zip(table["A"], table["B"], strict=True)
    ]
    return gpd.GeoDataFrame(table, geometry=lines, crs=32633)


def as_gmns(folder):
    table = town().set_axis(["from_node_id", "to_node_id", "facility_type", "vdf_fftt"], axis=1)
    table["facility_type"] = table["facility_type"].map({True: "connector", False: "arterial"})
    table.to_csv(folder / "link.csv", index=False)
    return folder


@pytest.mark.parametrize("write", [as_arc_table, as_model_layer, as_gmns])
def test_only_the_far_end_of_a_chain_is_a_centroid(write, tmp_path):
    network = read_network(write(tmp_path))
    assert set(network.nodes.query("is_centroid")["node_id"]) == {"1", "2", "3"}
    assert network.arcs["is_connector"].sum() == 2 * len(CONNECTORS)
    minutes = shortest_minutes(network, ["1", "2", "2"], ["3", "1", "3"], through_zones=False)
    assert minutes.tolist() == pytest.approx([3, 5, 14])  # The last may not cut through zone 1.


def test_nodes_equally_far_from_the_roads_stay_centroids_with_a_warning():
    rows = [(10, 1, True), (1, 2, True), (2, 11, True), (10, 11, False)]
    table = pd.DataFrame(rows, columns=["from_node", "to_node", "is_connector"])
    network = read_network(table.assign(capacity_vph=900, time_min=1))
    assert set(network.nodes.query("is_centroid")["node_id"]) == {"1", "2"}
    assert any("no route crosses: 1, 2" in line for line in network.notes.warnings)
