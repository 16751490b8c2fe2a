"""Where traffic crosses the map's edge, and how much of it."""

import numpy as np
import pandas as pd
import pytest
from demand_towns import grid, point, table, town, two_way, zones_at
from note_codes import noted

import rcep_geo
from rcep_geo.network.cutting import cut_arcs

STREETS = grid(5, 500, road_class="residential", capacity=5000)
WEST = two_way((0, 1000), (-3000, 1000), "primary", 1000)
EAST = [
    ((2000, 1000), (6000, 1000), "motorway", 4000),
    ((5000, 1030), (2000, 1000), "motorway", 4000),
]
ZONES = zones_at((500, 500), (1500, 1500), population=[20_000, 20_000])


def prepare(roads, trips=None, **options):
    return rcep_geo.prepare(town(roads), trips, zones=ZONES, **options)


def gateways(result):
    """Map the nodes that each gateway joins to the trips that enter and leave there."""
    zones, arcs = result.zones[result.zones["is_gateway"]], result.arcs
    found = {}
    for zone in zones.itertuples():
        links = arcs[(arcs["from_node"] == zone.node_id) | (arcs["to_node"] == zone.node_id)]
        ends = sorted({*links["from_node"], *links["to_node"]} - {zone.node_id})
        found[" ".join(ends)] = (round(zone.trips_out), round(zone.trips_in))
    return found


@pytest.mark.slow
def test_both_carriageways_are_one_gateway_sized_by_class():
    result = prepare(STREETS + WEST + EAST)
    assert gateways(result) == {"-3000_1000": (350, 350), "5000_1030 6000_1000": (1800, 1800)}
    # Only the primary road's 5% can pass through, each way.
    outside = result.demand[["origin", "destination"]].isin([3, 4]).all(axis="columns")
    assert result.demand["trips"][outside].tolist() == pytest.approx([17.5, 17.5])
    assert not gateways(prepare(STREETS + WEST + EAST, gateways="none"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "roads",
    [
        STREETS + two_way((1000, 1000), (1200, 1200), "primary"),  # A cul-de-sac.
        STREETS
        + two_way((0, 0), (-200, 1000), "primary")
        + two_way((-200, 1000), (0, 2000), "primary"),
        grid(5, 500) + two_way((0, 0), (-900, 0)),  # It may go on as a street that was left out.
        STREETS + WEST + grid(5, 500, east=9000) + grid(5, 500, east=18_000),  # Islands.
    ],
    ids=["cul-de-sac", "coast road", "lowest class", "archipelago"],
)
def test_what_is_no_gateway(roads):
    assert not gateways(prepare(roads))


@pytest.mark.slow
def test_a_hole_in_a_carriageway_is_a_problem_and_no_gateway():
    broken = [
        ((2000, 1000), (3000, 1000), "motorway", 4000),
        ((4000, 1000), (9000, 1000), "motorway", 4000),
    ]
    roads = STREETS + broken + [((9000, 1030), (2000, 1000), "motorway", 4000)]
    result = prepare(roads + two_way((2000, 500), (4500, 900), "residential") + [
        ((4500, 900), (9000, 1000), "ramp", 1500)
    ])  # fmt: skip
    assert list(gateways(result)) == ["9000_1000 9000_1030"]
    assert result.problems["reason"].str.contains("stops at node 3000_1000").sum() == 1


@pytest.mark.slow
def test_a_model_keeps_its_own_stations():
    network = town(STREETS + WEST + two_way((-3000, 1000), (-3100, 1000), "connector", np.inf))
    network.arcs["is_connector"] = network.arcs["road_class"] == "connector"
    result = rcep_geo.prepare(network, zones=ZONES)
    (station,) = result.zones[result.zones["is_gateway"]].itertuples()
    assert (station.node_id, station.trips_out) == ("-3100_1000", pytest.approx(350))


@pytest.mark.slow
def test_given_volumes_replace_the_guesses():
    given = pd.DataFrame({"node_id": ["-3000_1000"], "AADT": [20_000], "through_share": [0.5]})
    result = prepare(STREETS + WEST + EAST, gateways=given, peak_share=0.1)
    assert gateways(result)["-3000_1000"] == (1000, 1000)
    assert result.demand.query("origin == 4 and destination == 3")["trips"].item() == pytest.approx(
        500
    )
    drawn = zones_at((6300, 1000), (0, 0), count_vph=[0, 100])
    assert gateways(prepare(STREETS + EAST, gateways=drawn)) == {"0_0": (50, 50)}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"node_id": ["x"], "aadt": [1]}, "row 0: the network has no node x"),
        ({"node_id": ["5000_1030", "6000_1000"], "aadt": [1, 1]}, "are one gateway"),
        ({"node_id": ["0_0"], "through_share": [40]}, "such as 0.4"),
        ({"aadt": [5]}, "give a node_id"),
    ],
)
def test_wrong_gateways_are_refused(given, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        prepare(STREETS + EAST, gateways=pd.DataFrame(given))


def test_a_far_point_is_refused():
    far = zones_at((0, 0), count_vph=[5]).set_geometry([point(0, 9000)], crs=ZONES.crs)
    with pytest.raises(rcep_geo.InputError, match=r"7\.0 km from the nearest junction"):
        prepare(STREETS, gateways=far)


@pytest.mark.slow
def test_a_users_trips_get_a_warning_and_nothing_more():
    result = prepare(STREETS + WEST, table((1, 2, 100)))
    assert (result.summary["trips"]["total"], gateways(result)) == (100, {})
    assert "1 main road" in noted(result, "unused_gateways")[0]
    used = rcep_geo.prepare(
        town(STREETS + WEST), table(("-3000_1000", "0_0", 5)), demand_ids="nodes"
    )
    assert not noted(used, "unused_gateways")


@pytest.mark.slow
def test_given_rates_and_totals_keep_their_effect():
    assert prepare(STREETS + WEST, total_trips=900).summary["trips"]["total"] == pytest.approx(900)
    trips = prepare(STREETS + WEST, trips_per_resident=0.1).demand
    assert trips.query("origin < 3 and destination < 3")["trips"].sum() == pytest.approx(4000)


@pytest.mark.parametrize(("residents", "rate"), [(100, 2.75 * 0.09), (2000, 2.75 * 0.09 * 3 / 7)])
def test_the_level_follows_the_supply_of_main_roads(residents, rate):
    network = town(STREETS + WEST)
    network.arcs["lanes"], network.arcs["length_m"] = 1.0, network.arcs.length
    zones = ZONES.assign(population=[residents / 4, residents * 3 / 4], jobs=[5, 1])
    result = rcep_geo.prepare(network, zones=zones, gateways="none")
    assert result.summary["trips"]["total"] == pytest.approx(rate * residents)
    assert any(f"{rate:.3g} each" in line for line in result.assumptions)
    there, back = result.demand.query("origin != destination")["trips"]
    assert there == pytest.approx(back)


@pytest.mark.slow
def test_a_road_that_is_cut_before_a_signal_still_ends_at_the_edge():
    network = town(STREETS + WEST)
    network.arcs["length_m"] = network.arcs.length
    cut, _ = cut_arcs(network, [network.arcs["arc_id"].iloc[-1]], [100.0])
    assert gateways(rcep_geo.prepare(cut, zones=ZONES)) == {"-3000_1000": (350, 350)}


@pytest.mark.slow
def test_gateways_given_to_read_demand(tmp_path):
    given = pd.DataFrame({"node_id": ["-3000_1000"], "count_vph": [100]})
    placed = zones_at((-3000, 1000)).get_coordinates().assign(count_vph=100)
    placed.to_csv(tmp_path / "g.csv", index=False)
    for source in (given, tmp_path / "g.csv"):
        demand = rcep_geo.read_demand(zones=ZONES, gateways=source)
        assert gateways(rcep_geo.prepare(town(STREETS + WEST), demand)) == {"-3000_1000": (50, 50)}


@pytest.mark.slow
def test_gateways_are_never_ignored_or_forgotten_in_silence(tmp_path):
    given = pd.DataFrame({"node_id": ["-3000_1000"], "count_vph": [100]})
    given.to_csv(tmp_path / "g.csv", index=False)
    assert noted(prepare(STREETS + WEST, table((1, 2, 9)), gateways=given), "no_effect")
    stored = prepare(STREETS + WEST, gateways=tmp_path / "g.csv")
    assert noted(rcep_geo.prepare(stored, gateways="none"), "no_effect")
    assert not gateways(rcep_geo.prepare(prepare(STREETS + WEST, gateways="none"), zones=ZONES))


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        pd.DataFrame({"node_id": ["-3000_1000"], "aadt": [1000]}),
        zones_at((-3000, 1000), count_vph=[90]).to_crs(4326),
    ],
    ids=["node", "point"],
)
def test_given_volumes_are_stored_and_serve_new_zones(given, tmp_path):
    first, second = tmp_path / "first.gpkg", tmp_path / "second.gpkg"
    prepare(STREETS + WEST, gateways=given, output=first)
    kept = rcep_geo.prepare(first, output=second)
    assert kept.tables["gateways"].distance(point(-3000, 1000)).tolist() == pytest.approx(
        [0], abs=1
    )
    assert gateways(rcep_geo.prepare(second, zones=ZONES)) == {"-3000_1000": (45, 45)}
    none = rcep_geo.prepare(second, zones=ZONES, gateways="none")
    assert not gateways(none)
    assert "gateways" not in none.tables
    assert "gateways" not in rcep_geo.prepare(second, table((1, 2, 9))).tables


@pytest.mark.slow
def test_a_gateway_does_not_take_a_zones_place():
    centroid = prepare(STREETS).zones["node_id"][0]
    with pytest.raises(rcep_geo.InputError, match="centroid of a zone with residents"):
        prepare(STREETS, gateways=pd.DataFrame({"node_id": [centroid], "aadt": [100]}))
    result = prepare(STREETS, gateways=zones_at((500, 500), count_vph=[100]))
    assert gateways(result) == {"500_500": (50, 50)}
