"""Signals, signs and roundabouts, on small towns whose figures are worked out by hand."""

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
import shapely
from instances import trips_of
from osm_server import osm_xml
from small_plan import edit

import rcep_geo
from rcep_geo.errors import InputError
from rcep_geo.network.guesses.defaults import load_defaults
from rcep_geo.network.pieces import UncutArcs
from rcep_geo.options import NetworkOptions

SIGNAL = {"highway": "traffic_signals"}
CROSSING = {"highway": "crossing", "crossing": "traffic_signals"}
MAIN = {"highway": "primary", "name": "Main", "lanes": "4", "maxspeed": "60"}
SIDE = {"highway": "secondary", "name": "Side", "lanes": "2", "maxspeed": "30"}
ONE_WAY = {"oneway": "yes", "lanes": "2"}
SPOTS = {1: (-1000, 0), 2: (0, 0), 3: (1000, 0), 4: (0, -500), 5: (0, 500)}
SPOTS |= {11: (-15, 0), 13: (15, 0), 14: (0, -15), 15: (0, 15), 21: (-510, 0), 22: (-500, 0)}
CROSS = [([1, 21, 22, 11, 2, 13, 3], MAIN), ([4, 14, 2, 15, 5], SIDE)]
# Main weighs 2 × 1,000 and Side 850. They share 80 s of green in a cycle of 90 s.
MAIN_GREEN, SIDE_GREEN = 2000 / 2850 * 80 / 90, 850 / 2850 * 80 / 90
MAIN_S, SIDE_S = 45 * (1 - MAIN_GREEN) ** 2, 45 * (1 - SIDE_GREEN) ** 2


@pytest.fixture
def read(tmp_path):
    def read(tags, ways=CROSS, spots=SPOTS, **options):
        nodes = {n: (10 + x / 111_319.5, y / 110_574.3) for n, (x, y) in spots.items()}
        path = tmp_path / "town.osm"
        path.write_text(osm_xml(nodes, dict(enumerate(ways, 1)), tags))
        return rcep_geo.read_network(path, **options)

    return read


def delay_s(network, start, end):
    graph = nx.from_pandas_edgelist(
        network.arcs.fillna({"delay_min": 0}), "from_node", "to_node", True, nx.DiGraph
    )
    route = nx.shortest_path(graph, str(start), str(end), "length_m")
    return 60 * nx.path_weight(graph, route, "delay_min")


def approaches(network):
    return network.arcs[network.arcs["is_approach"]]


def controls(network):
    return network.nodes.set_index("node_id")["control"].dropna().to_dict()


def facing(direction):
    return SIGNAL | {"traffic_signals:direction": direction}


@pytest.mark.parametrize(
    "tags",
    [
        {2: SIGNAL},
        {11: facing("forward"), 13: facing("backward"), 14: facing("forward"), 15: SIGNAL},
        {2: SIGNAL} | dict.fromkeys((11, 13, 14, 15), CROSSING),
    ],
)
def test_a_crossroads_has_the_capacity_delay_and_price_worked_out_by_hand(read, tags):
    network = read(tags)
    assert controls(network) == {"2": "signal"}
    assert approaches(network)["length_m"].tolist() == pytest.approx([100] * 4)
    main, side = (rows.iloc[0] for _, rows in approaches(network).groupby("name"))
    assert main["capacity_vph"] == pytest.approx(2 * 1800 * MAIN_GREEN)
    assert side["capacity_vph"] == pytest.approx(1800 * SIDE_GREEN)
    assert main["time_low_min"] == main["time_min"] == pytest.approx(0.1 + MAIN_S / 60)
    assert main["time_high_min"] == pytest.approx(0.15 + MAIN_S / 60)
    assert main["cost_per_vph"] * main["lane_capacity_vph"] == pytest.approx(0.3 * 2_050_000)
    assert main["max_added_vph"] == pytest.approx(2 * 1800 * MAIN_GREEN)
    assert (delay_s(network, 1, 3), delay_s(network, 5, 4)) == pytest.approx((MAIN_S, SIDE_S))
    rest = network.arcs.query("name == 'Main' and not is_approach")
    assert rest["capacity_vph"].tolist() == pytest.approx([3200] * 4)


def test_a_dual_carriageway_is_one_junction_and_delays_each_passage_once(read):
    spots = {1: (-900, -10), 2: (0, -10), 3: (900, -10), 6: (900, 10), 7: (0, 10), 8: (-900, 10)}
    spots |= {4: (0, -500), 5: (0, 500)}
    ways = [([1, 2, 3], MAIN | ONE_WAY), ([6, 7, 8], MAIN | ONE_WAY), ([4, 2, 7, 5], SIDE)]
    network = read({2: SIGNAL, 7: SIGNAL}, ways, spots)
    assert network.nodes["junction"].dropna().tolist() == ["2", "2"]
    assert len(approaches(network)) == 4
    assert (delay_s(network, 1, 8), delay_s(network, 4, 5)) == pytest.approx((MAIN_S, SIDE_S))


def lane_capacities(network, name):
    arcs = network.arcs.query("name == @name and not is_approach")
    return arcs.set_index(["from_node", "to_node"])["lane_capacity_vph"].to_dict()


@pytest.mark.slow
@pytest.mark.parametrize(("highway", "expected"), [("primary", 1600), ("secondary", 1400)])
def test_a_flyover_is_no_bottleneck_for_its_name_its_class_or_its_distance(read, highway, expected):
    spots = SPOTS | {6: (3000, 0), 7: (3400, 0), 8: (5000, 0), 9: (3400, 300)}
    flyover = MAIN | {"name": "Flyover", "bridge": "yes", "highway": highway}
    lane = {"highway": "residential"}
    ways = [*CROSS, ([3, 6], MAIN), ([6, 7], flyover), ([7, 8], MAIN), ([7, 9], lane)]
    network = read({2: SIGNAL}, ways, spots)
    assert lane_capacities(network, "Flyover") == {("6", "7"): expected, ("7", "6"): expected}
    assert set(lane_capacities(network, "Main").values()) == {1600}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("highway", "main", "arriving", "leaving"),
    [
        ("primary", 1000, 1000, 1600),
        ("secondary", 1600, 850, 1400),
        ("trunk_link", 1600, 1500, 1500),
    ],
)
def test_a_crossroads_with_no_signal_holds_up_all_but_the_greater_road(
    read, highway, main, arriving, leaving
):
    spots = SPOTS | {6: (2000, 0), 7: (1000, -300), 8: (1000, 300)}
    ways = [*CROSS, ([3, 6], MAIN), ([7, 3, 8], SIDE | {"name": "Far", "highway": highway})]
    network = read({2: SIGNAL}, ways, spots)
    far = lane_capacities(network, "Far")
    assert (far["7", "3"], far["3", "8"]) == (arriving, leaving)
    assert lane_capacities(network, "Main")["6", "3"] == main


@pytest.mark.parametrize(("highway", "expected"), [("primary", 1600), ("secondary", 1400)])
def test_a_flyover_that_lands_between_slip_roads_crosses_nothing(read, highway, expected):
    spots = SPOTS | {6: (1500, 0), 7: (2000, 0), 8: (1250, -40), 9: (2000, -80)}
    flyover = MAIN | ONE_WAY | {"name": "Flyover", "highway": highway}
    ways = [*CROSS, ([3, 6], flyover), ([3, 8, 6, 7], MAIN | ONE_WAY), ([6, 9], MAIN | ONE_WAY)]
    assert lane_capacities(read({2: SIGNAL}, ways, spots), "Flyover") == {("3", "6"): expected}


def test_a_map_with_no_signalised_junction_keeps_the_capacities_of_its_classes(read):
    assert set(lane_capacities(read({22: CROSSING}), "Main").values()) == {1000}


@pytest.mark.slow
def test_the_approach_has_the_lanes_at_the_stop_line(read):
    ways = [([1, 11], MAIN), ([11, 2, 3], MAIN | {"lanes": "2"}), CROSS[1]]
    network = read({11: facing("forward"), 14: facing("forward")}, ways)
    assert approaches(network).query("to_node == '11'")["lanes"].tolist() == [2]
    assert len(approaches(network)) == 4
    assert delay_s(network, 1, 3) == pytest.approx(MAIN_S)


@pytest.mark.parametrize(
    "tags", [{22: CROSSING}, {21: SIGNAL, 22: CROSSING}, {11: SIGNAL, 13: CROSSING}]
)
def test_a_signal_that_stops_one_street_is_a_crossing_and_delays_once(read, tags):
    network = read(tags)
    assert approaches(network).empty
    trips = (1, 3), (3, 1), (4, 5)
    assert [delay_s(network, *trip) for trip in trips] == pytest.approx([5, 5, 0])


@pytest.mark.parametrize(
    ("tags", "main_s", "side_s"),
    [
        ({2: {"highway": "stop"}}, 0, 8),
        ({2: {"highway": "stop", "stop": "all"}}, 8, 8),
        ({14: {"highway": "give_way"}, 15: {"highway": "give_way"}}, 0, 4),
        ({2: {"highway": "mini_roundabout"}}, 6, 6),
    ],
)
def test_a_sign_delays_those_who_face_it(read, tags, main_s, side_s):
    network = read(tags)
    assert (delay_s(network, 1, 3), delay_s(network, 4, 5)) == pytest.approx((main_s, side_s))
    assert list(controls(network)) == ["2"]


def test_a_roundabout_delays_once_on_entry(read):
    ring = [11, 14, 13, 15, 11], MAIN | {"junction": "roundabout"}
    ways = [([1, 6, 11], MAIN), ([13, 3], MAIN), ([4, 14], SIDE), ring]
    network = read({6: {"highway": "give_way"}}, ways, SPOTS | {6: (-20, 0)})
    assert (delay_s(network, 1, 3), delay_s(network, 3, 4)) == pytest.approx((6, 6))
    assert controls(network) == dict.fromkeys(("11", "13", "14"), "roundabout")


def test_a_graphs_reversed_edges_face_the_other_way():
    graph = nx.MultiDiGraph(crs=32632)
    for node, x in enumerate((0, 500, 1000)):
        graph.add_node(node, x=5e5 + x, y=5e6)
    graph.nodes[1].update(highway="stop", direction="forward")
    for start, end in ((0, 1), (1, 2), (1, 0), (2, 1)):
        graph.add_edge(start, end, osmid=1, oneway=False, reversed=end < start, **MAIN)
    network = rcep_geo.read_network(graph)
    assert (delay_s(network, 0, 2), delay_s(network, 2, 0)) == pytest.approx((8, 0))


@pytest.mark.slow
def test_approaches_change_neither_what_gamma_counts_nor_the_length_of_road(read):
    spots = SPOTS | {4: (0, -80)}  # This approach is a whole arc.
    networks = [read({2: SIGNAL}, spots=spots, no_junctions=off) for off in (False, True)]
    assert [len(network.arcs) for network in networks] == [11, 8]
    signalised, plain = (
        UncutArcs.of(arcs).add_up(arcs["time_high_min"] - arcs["time_min"])
        for arcs in (network.arcs for network in networks)
    )
    assert signalised == pytest.approx(plain)
    trips, costs = trips_of((1, 4, 100), (4, 3, 100)), []
    for network in networks:
        plan = rcep_geo.plan(
            network, trips, budget=0, gamma=1.5, demand_band=0, no_compare=True, demand_ids="nodes"
        )
        assert plan.summary["network"]["road_km"] == pytest.approx(2.58, rel=1e-4)
        costs.append(plan.summary["plans"]["robust"]["worst_case"]["cost"])
    assert costs[0] - costs[1] == pytest.approx(100 * (MAIN_S + SIDE_S) / 60, rel=1e-3)


@pytest.mark.slow
def test_a_users_lane_capacity_and_price_keep_their_effect(read, tmp_path):
    old = load_defaults(NetworkOptions()).loc[:, :"bpr_beta"]
    old.assign(lane_capacity_vph=900, cost_per_lane_km=1000).to_csv(tmp_path / "ours.csv")
    cells = {"primary.lane_capacity_vph": 900, "primary.cost_per_lane_km": 1000}
    for options in ({"defaults": tmp_path / "ours.csv"}, {"set_default": cells}):
        network = read({2: SIGNAL}, **options)
        assert set(network.arcs.query("name == 'Main'")["capacity_vph"]) == {1800}
        assert approaches(network).query("name == 'Main'")["cost_per_vph"].max() * 900 == (
            pytest.approx(300)
        )


@pytest.mark.slow
def test_the_timings_can_be_changed(read):
    cells = {"primary.cycle_s": 60, "primary.lost_s": 0, "secondary.saturation_vph": 1425}
    side = approaches(read({2: SIGNAL}, set_default=cells)).query("name == 'Side'").iloc[0]
    assert side["capacity_vph"] == pytest.approx(425)
    assert 60 * side["delay_min"] == pytest.approx(30 * (2000 / 2850) ** 2)
    with pytest.raises(InputError, match="leaves no green"):
        read({}, set_default={"primary.lost_s": 90})


@pytest.mark.slow
def test_an_exported_arc_table_reads_back_unchanged_and_without_a_warning(read, tmp_path):
    arcs = pd.DataFrame(read({2: SIGNAL}).arcs.drop(columns="geometry"))
    arcs.to_csv(tmp_path / "arcs.csv", index=False)
    back = rcep_geo.read_network(tmp_path / "arcs.csv")
    assert not back.notes.warnings
    assert back.arcs["part_of"].dropna().tolist() == arcs["part_of"].dropna().tolist()
    blanked = rcep_geo.read_network(
        arcs.assign(time_min=None, time_low_min=None, time_high_min=None)
    )
    for name in ("capacity_vph", "time_min", "time_high_min"):
        assert back.arcs[name].tolist() == pytest.approx(arcs[name].tolist())
        assert blanked.arcs[name].tolist() == pytest.approx(arcs[name].tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "moving", "seconds", "lanes"),
    [
        ("speed_kph = 30, lanes = 3", 0.2, MAIN_S, 3),
        ("length_m = 50", 0.05, MAIN_S, 2),
        ("delay_min = 0.5", 0.1, 30, 2),
    ],
)
def test_an_edit_keeps_the_delay(read, tmp_path, change, moving, seconds, lanes):
    path = rcep_geo.prepare(read({2: SIGNAL})).to_geopackage(tmp_path / "town.gpkg")
    edit(path, f"UPDATE arcs SET {change} WHERE is_approach AND name = 'Main'")
    arc = approaches(rcep_geo.read_network(path)).query("name == 'Main'").iloc[0]
    assert arc["time_low_min"] == arc["time_min"] == pytest.approx(moving + seconds / 60)
    assert arc["time_high_min"] == pytest.approx(1.5 * moving + seconds / 60)
    assert arc["capacity_vph"] == pytest.approx(lanes * 1800 * MAIN_GREEN)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("eastbound", "kind", "name"),
    [(2500, "junction", "Junction of Main and Side"), (3400, "corridor", "Main")],
)
def test_a_junction_is_one_project_unless_a_corridor_passes_through_it(read, eastbound, kind, name):
    trips = trips_of((1, 3, eastbound), (4, 5, 600), (5, 4, 600))
    options = {"demand_band": 0, "no_compare": True, "demand_ids": "nodes"}
    plan = rcep_geo.plan(read({2: SIGNAL}), trips, budget=5e6, **options)
    [project] = plan.projects.itertuples()
    assert (project.kind, project.name[: len(name)]) == (kind, name)
    assert len(project.arc_ids.split(";")) == len(plan.expansions) >= 3


@pytest.mark.slow
def test_a_new_road_beside_the_start_of_an_approach_joins_both_directions(read):
    line = shapely.LineString([(10 - 110 / 111_319.5, 0), (10, 500 / 110_574.3)])
    link = gpd.GeoDataFrame({"project": ["Link"], "kind": "new"}, geometry=[line], crs=4326)
    arcs = rcep_geo.prepare(read({2: SIGNAL}), candidates=link).arcs
    joint = arcs.query("name == 'Link'")["from_node"].iloc[0]
    assert (arcs.query("name == 'Main'")["to_node"] == joint).sum() == 2


@pytest.mark.parametrize(
    ("tags", "east_s", "west_s"),
    [
        ({"highway": "crossing", "crossing": "marked", "crossing:signals": "yes"}, 5, 5),
        ({"highway": "crossing", "crossing": "marked", "crossing:signals": "no"}, 0, 0),
        ({"highway": "stop", "stop:direction": "forward"}, 8, 0),
        ({"highway": "stop", "stop:direction": "backward", "direction": "90"}, 0, 8),
        ({"highway": "give_way", "give_way:direction": "backward"}, 0, 4),
        ({"highway": "stop", "direction": "both"}, 8, 8),
        ({"highway": "give_way", "give_way:direction": "both"}, 4, 4),
    ],
)
def test_each_spelling_of_a_crossing_and_of_a_signs_direction(read, tags, east_s, west_s):
    network = read({22: tags})
    assert (delay_s(network, 1, 3), delay_s(network, 3, 1)) == pytest.approx((east_s, west_s))
