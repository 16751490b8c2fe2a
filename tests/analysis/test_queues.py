"""Drivers who queue, against hand calculations and a simulation of every car."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from car_by_car import simulate
from instances import arcs_of, grid_case, trips_of
from note_codes import noted
from osm_server import osm_xml
from scipy.integrate import quad
from scipy.optimize import brentq
from seeds import seeds

import rcep_geo
from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic import model
from rcep_geo.solve.traffic.drivers import Target
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.steps import formulate_request

PLAIN = {"budget": 0, "demand_band": 0, "gamma": 0, "no_compare": True, "equilibrium": True}


def roads(*rows):
    """Roads that are free until they are full, from their ends, capacity and minutes."""
    return arcs_of(*((a, b, size, t, t, 1, 0) for a, b, size, t in rows)).assign(bpr_alpha=0.0)


def assigned(arcs, trips, **options):
    plan = rcep_geo.plan(arcs, trips, **PLAIN | options)
    return plan.summary["equilibrium"]["nominal"]["before"], plan.tables["equilibrium"]


def test_a_bottleneck_passes_its_capacity_and_the_rest_wait():
    # The last of 1,500 cars waits half an hour at a road that takes 1,000.
    minutes, table = assigned(roads((1, 2, 1000, 2), (2, 3, 1200, 3)), trips_of((1, 3, 1500)))
    assert minutes == pytest.approx(1500 * (2 + 3 + 15))
    assert table["wait_before_nominal_min"].tolist() == pytest.approx([15, 0])
    assert table["flow_before_nominal_vph"].tolist() == pytest.approx([1000, 1000])
    assert table["vc_before_nominal"].tolist() == pytest.approx([1.5, 1000 / 1200])


def test_drivers_queue_until_the_detour_is_as_quick():
    minutes, table = assigned(roads((1, 2, 1000, 10), (1, 2, 9000, 16)), trips_of((1, 2, 2000)))
    assert minutes == pytest.approx(2000 * 16, rel=1e-5)
    assert table["flow_before_nominal_vph"].tolist() == pytest.approx([1000, 800], rel=1e-4)


def test_a_queue_thins_only_those_who_stand_in_it():
    # 600 of the first 900 get through. With 600 from the side, 1,200 meet the road for 1,000.
    arcs = roads((1, 3, 600, 1), (2, 3, 900, 1), (3, 4, 1000, 1))
    _, table = assigned(arcs, trips_of((1, 4, 900), (2, 4, 600)))
    assert table["wait_before_nominal_min"].tolist() == pytest.approx([15, 0, 6])


def test_each_peak_has_its_own_queue_and_a_banned_turn_holds():
    arcs = roads((1, 2, 1000, 1), (2, 3, 2000, 1), (2, 4, 1000, 2), (4, 3, 500, 2), (5, 2, 9, 1))
    ban = pd.DataFrame([{"from_node": 1, "via_node": 2, "to_node": 3, "banned": True}])
    peaks = [trips_of((1, 3, 400)), trips_of((1, 3, 750))]
    minutes, _ = assigned(arcs, peaks, turns=ban, peaks="total")
    assert minutes == pytest.approx(400 * 5 + 750 * (5 + 15))


def test_induced_trips_fill_a_widened_road_until_it_queues_again():
    # Before, 1,500 trips take 25 minutes. After, q = 1500 × (t ÷ 25)^−½ on a road for 1,600.
    minutes = brentq(lambda t: 10 + 30 * (1500 * (t / 25) ** -0.5 / 1600 - 1) - t, 10, 25)
    wider = pd.DataFrame([{"project": "A", "arc_id": 1, "added_vph": 600, "status": "committed"}])
    options = PLAIN | {"budget": 600, "candidates": wider}
    found = rcep_geo.plan(roads((1, 2, 1000, 10)), trips_of((1, 2, 1500)), **options).summary
    assert found["appraisal"]["fixed_trips"]["surplus"] == pytest.approx(1500 * 15)
    surplus = 2 * 1500 * 25 * (1 - (minutes / 25) ** 0.5)
    assert found["appraisal"]["surplus"] == pytest.approx(surplus, rel=1e-4)


@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_cutting_every_arc_in_three_changes_nothing(seed):
    arcs, trips, _ = grid_case(seed, side=4, pairs=30)
    inner = 100 + 2 * arcs.index
    thirds = arcs.assign(time_min=arcs["time_min"] / 3, time_high_min=arcs["time_high_min"] / 3)
    ends = [arcs["from_node"], inner, inner + 1, arcs["to_node"]]
    cut = pd.concat(thirds.assign(from_node=a, to_node=b) for a, b in nx.utils.pairwise(ends))
    uncut, table = assigned(arcs, trips)
    assert table["wait_before_nominal_min"].max() > 1
    assert (table["flow_before_nominal_vph"] <= arcs["capacity_vph"] * (1 + 1e-9)).all()
    assert assigned(cut.reset_index(drop=True), trips)[0] == pytest.approx(uncut, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(10, quick=3))
def test_agrees_with_driving_every_car(seed):
    arcs, trips, _ = grid_case(seed, side=3, pairs=12)
    arcs, trips = arcs.assign(bpr_alpha=0.0), trips.assign(trips=(1.35 * trips["trips"]).round())
    today, table = assigned(arcs, trips)
    assert table["wait_before_nominal_min"].max() > 1
    driven = simulate(arcs, trips, seed)
    assert today == pytest.approx(driven, rel=0.08)
    is_queued = table["wait_before_nominal_min"] > 0
    wider = arcs.assign(capacity_vph=arcs["capacity_vph"] + 300 * is_queued)
    saved = today - assigned(wider, trips)[0]
    assert saved == pytest.approx(driven - simulate(wider, trips, seed), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_a_saving_is_the_same_from_a_warm_and_a_cold_start(seed):
    arcs, trips, _ = grid_case(seed, side=6, pairs=120)
    stated = formulate_request(read_request(arcs, trips, {"budget": 0}))
    traffic, case = stated.traffic, stated.usual_case
    today = traffic.assign(case, traffic.nothing, Control())
    added = 300.0 * (np.arange(len(arcs)) == today.peaks[0].loading.wait.argmax())
    warm, cold = (traffic.assign(case, added, Control(), near) for near in (today, None))
    assert today.costs - warm.costs == pytest.approx(today.costs - cold.costs, rel=0.02, abs=60)


def test_a_saving_that_has_not_settled_is_warned_of(monkeypatch):
    arcs, trips, _ = grid_case(0, side=5, pairs=60)
    options = PLAIN | {"budget": 30, "rank": 0}
    assert not noted(rcep_geo.plan(arcs, trips, **options), "unsettled")
    monkeypatch.setattr(model, "_WITH_QUEUES", dict.fromkeys(model.Precision, Target(1e-6, 2)))
    assert noted(rcep_geo.plan(arcs, trips, **options), "unsettled")


def junction(tmp_path, ways, tags):
    spots = {1: (-900, 0), 2: (0, 0), 3: (900, 0), 4: (0, -900), 5: (0, 900)}
    spots |= {11: (-20, 0), 13: (20, 0), 14: (0, -20), 15: (0, 20)}
    nodes = {n: (10 + x / 111_319.5, y / 110_574.3) for n, (x, y) in spots.items()}
    street = {"highway": "primary", "lanes": "2", "maxspeed": "50"}
    ways = {number: (path, street | more) for number, (path, more) in enumerate(ways, 1)}
    (tmp_path / "town.osm").write_text(osm_xml(nodes, ways, tags))
    return rcep_geo.read_network(tmp_path / "town.osm")


def test_a_signal_delays_more_as_it_fills(tmp_path):
    network = junction(
        tmp_path, [([1, 2, 3], {}), ([4, 2, 5], {})], {2: {"highway": "traffic_signals"}}
    )
    capacity, trips = 1800 * 40 / 90, trips_of((1, 3, 720))
    queued, curved = (
        assigned(network, trips, demand_ids="nodes", congestion=kind)[0]
        for kind in ("capacity", "bpr")
    )
    # The Highway Capacity Manual's equation 19-26, with T = 0.25, k = 0.5 and I = 1.
    seconds = 900 * 0.25 * (0.9 - 1 + math.sqrt(0.1**2 + 8 * 0.5 * 0.9 / (capacity * 0.25)))
    assert queued - curved == pytest.approx(720 * seconds / 60)


def test_a_roundabouts_entry_has_less_room_as_the_ring_fills(tmp_path):
    ring = [11, 14, 13, 15, 11], {"junction": "roundabout", "lanes": "1"}
    network = junction(
        tmp_path, [([1, 11], {}), ([13, 3], {}), ([4, 14], {}), ([15, 5], {}), ring], {}
    )
    entry = (network.arcs["from_node"] == "4").idxmax()

    def enters(trips):
        table = assigned(network, trips_of((4, 5, 900), trips), demand_ids="nodes")[1]
        return table["flow_before_nominal_vph"][entry]

    assert enters((1, 3, 600)) == pytest.approx(1380 * math.exp(-0.00102 * 600), rel=1e-4)
    assert enters((1, 4, 600)) == pytest.approx(900)  # These leave the ring before the entry.


@pytest.mark.parametrize("precision", list(model.Precision))
@pytest.mark.parametrize("elasticity", [-0.2, -0.5, -2])
def test_induced_trips_settle_on_any_road_however_near_full(elasticity, precision):
    rng = np.random.default_rng(0)
    free, usual, wider = (
        rng.uniform(0.3, 12, 30),
        rng.uniform(800, 3000, 30),
        rng.uniform(100, 2000, 30),
    )
    arcs = roads(*((at, 100 + at, 1000, time) for at, time in enumerate(free)))
    trips = trips_of(*((at, 100 + at, count) for at, count in enumerate(usual)))
    stated = formulate_request(read_request(arcs, trips, {"budget": 0}))
    traffic = stated.traffic
    today = traffic.assign(stated.usual_case, traffic.nothing, Control())
    case = today.with_induced_trips(elasticity)
    found = traffic.assign(case, wider, Control(), replace(today, case=case), precision)

    def gain(time, count, capacity):
        before = time + 30 * max(0, count / 1000 - 1)

        def demand(minutes):
            return count * (minutes / before) ** elasticity

        after = brentq(
            lambda t: time + 30 * max(0, demand(t) / capacity - 1) - t, time / 2, 2 * before
        )
        return quad(demand, after, before)[0]

    right = sum(map(gain, free, usual, 1000 + wider))
    tolerance = {"ROUGH": 0.02, "ESTIMATE": 0.01}.get(precision.name, 1e-3)
    assert today.net_minutes - found.net_minutes == pytest.approx(right, rel=tolerance)
