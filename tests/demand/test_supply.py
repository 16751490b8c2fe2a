import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from command import run, summary_of
from note_codes import noted
from scipy.optimize import linprog
from seeds import cases

import rcep_geo

COLUMNS = ["from_node", "to_node", "capacity_vph", "time_min", "time_high_min"]
EXACT = {"gap": 1e-7, "strict": True}


def roads(rows):
    return pd.DataFrame(rows, columns=COLUMNS).assign(cost_per_vph=1.0, max_added_vph=50.0)


def table(supply, place="node", **more):
    return pd.DataFrame({place: list(supply), "supply": list(supply.values()), **more})


def cost(plan, name="robust"):
    return plan.summary["plans"][name]["worst_case"]["cost"]


def node_balance(arcs, scenarios, budget, added=0.0):
    """min z over y and an x for each b: N x = b, x ≤ u + y, c·x ≤ z, d·y ≤ budget."""
    nodes, m, k = np.unique(arcs[COLUMNS[:2]]), len(arcs), len(scenarios)
    tail, head = (nodes[:, None] == arcs[end].to_numpy() for end in COLUMNS[:2])
    each, one = np.eye(k), np.ones((k, 1))
    limits = np.block(
        [
            [np.eye(k * m), -np.kron(one, np.eye(m)), np.zeros((k * m, 1))],
            [np.kron(each, arcs["time_high_min"].to_numpy()), np.zeros((k, m)), -one],
            [np.zeros((1, k * m)), arcs["cost_per_vph"].to_numpy()[None], np.zeros((1, 1))],
        ]
    )
    answer = linprog(
        np.r_[np.zeros(k * m + m), 1],
        limits,
        np.r_[np.tile(arcs["capacity_vph"] + added, k), np.zeros(k), budget],
        np.c_[np.kron(each, 1.0 * tail - head), np.zeros((k * len(nodes), m + 1))],
        [b.get(node, 0) for b in scenarios for node in nodes],
        [(0, None)] * (k * m) + [(0, 50)] * m + [(0, None)],
    )
    assert answer.success
    return answer.fun


def random_roads(random):
    ring = [(i, i % 7 + 1, 200, 9, 12) for i in range(1, 8)]
    ends = [random.choice(7, 2, replace=False) + 1 for _ in range(16)]
    times = random.uniform(1, 4, (16, 2)).cumsum(axis=1)
    return roads(ring + [(*e, random.uniform(1, 9), *t) for e, t in zip(ends, times, strict=True)])


def random_supply(random):
    sizes = np.r_[random.dirichlet([3] * 2), -random.dirichlet([3] * 3)] * 40
    return dict(zip(random.permutation(7)[:5] + 1, sizes, strict=True))


@pytest.mark.slow
@cases("peaks strict", (1, True), (2, True), (3, False), (1, False), count=8)
def test_supplies_agree_with_the_node_balance_program(seed, peaks, strict):
    random = np.random.default_rng(seed)
    arcs, scenarios = random_roads(random), [random_supply(random) for _ in range(peaks)]
    mode = {"strict": True} if strict else {"unserved_penalty": 1000}
    plan = rcep_geo.plan(arcs, [table(b) for b in scenarios], budget=12, gap=1e-7, **mode)
    assert cost(plan) == pytest.approx(node_balance(arcs, scenarios, 12), rel=1e-5)
    assert noted(plan, "pooled_supplies")


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_theorem_3_against_every_delta(sign):
    arcs = random_roads(np.random.default_rng(9))

    def supply(delta):
        return {1: sign * (30 + delta), 3: sign * -10, 5: sign * (-20 - delta)}

    demand = table(supply(0), supply_high=[sign * 45, None, sign * -35])
    plan = rcep_geo.plan(arcs, demand, budget=12, **EXACT)
    scenarios = [supply(delta) for delta in np.linspace(0, 15, 7)]
    costs = [node_balance(arcs, [b], 0, plan.arcs["added_vph"]) for b in scenarios]
    assert costs == sorted(costs)
    assert cost(plan) == pytest.approx(costs[-1], rel=1e-5)
    assert cost(plan) == pytest.approx(node_balance(arcs, scenarios, 12), rel=1e-5)


def test_the_band_applies_to_one_source():
    plan = rcep_geo.plan(roads([(1, 2, 99, 1, 1)]), table({1: 10, 2: -10}), budget=0)
    assert cost(plan) == pytest.approx(12)


PARADOX = roads([(1, 3, 99, 1, 1), (2, 3, 99, 10, 10), (2, 4, 99, 1, 1), (2, 3, 0, 2, 2)])
LESS, MORE = {1: 10, 2: 30, 3: -30, 4: -10}, {1: 30, 2: 30, 3: -30, 4: -30}


@pytest.mark.slow
def test_more_for_less_needs_scenarios():
    """More supply at 1 and more demand at 4 take traffic off the slow road from 2 to 3."""
    for_more = rcep_geo.plan(PARADOX, table(MORE), budget=20, **EXACT)
    assert cost(for_more) == pytest.approx(60)
    both = [table(LESS), table(MORE)]
    assert cost(rcep_geo.evaluate(for_more, both), "evaluated") == pytest.approx(220)
    assert cost(rcep_geo.plan(PARADOX, both, budget=20, **EXACT)) == pytest.approx(60)


@pytest.mark.slow
def test_a_stored_plan_is_scaled_and_replaced(tmp_path):
    PARADOX.to_csv(arcs := tmp_path / "arcs.csv", index=False)
    table(LESS).to_csv(supply := tmp_path / "b.csv", index=False)
    first = summary_of("plan", arcs, "--demand", supply, "--budget", 5, "-o", tmp_path / "p.gpkg")
    assert first["plans"]["robust"]["worst_case"]["cost"] == pytest.approx(180)
    stored = tmp_path / "p.gpkg"
    again = rcep_geo.plan(stored, demand_scale=2)
    assert cost(again) == pytest.approx(400)
    assert len(again.arcs) == first["network"]["arcs"]
    assert cost(rcep_geo.evaluate(stored), "evaluated") == pytest.approx(180)
    pairs = rcep_geo.plan(stored, table({1: 5, 3: -5}))
    assert (len(pairs.arcs), len(pairs.nodes), cost(pairs)) == (4, 4, pytest.approx(6))
    fixed = rcep_geo.prepare(pairs, table(LESS))
    assert not noted(fixed, "demand_band")
    refused = run("plan", stored, "--demand-band", 0.1, "-o", tmp_path / "q.gpkg")
    assert refused.code == 2
    assert "scenario" in refused.err


@pytest.mark.slow
@pytest.mark.parametrize("through", [False, True])
def test_centroids_send_and_take_but_bar_through_traffic(through, tmp_path):
    joins = [(11, 1), (12, 2), (13, 2), (14, 1), (12, 1)]
    rows = [(a, b, 12, 1, 1) for pair in joins for a, b in (pair, pair[::-1])]
    arcs = roads([*rows, (1, 2, 99, 10, 10), (2, 1, 99, 10, 10)])
    arcs = arcs.assign(is_connector=arcs.index < 10, max_added_vph=0)
    pairs = pd.DataFrame({"origin": [14], "destination": 12, "trips": 1, "trips_high": 1})
    demand = [table({11: 10, 12: 2, 13: -8, 14: -4}), pairs]
    options = {"budget": 0, "peaks": "total", "through_zones": through, **EXACT}
    plan = rcep_geo.plan(arcs, demand, output=tmp_path / "p.gpkg", **options)
    expected = 2 * 2 + 4 * 2 + 6 * (4 if through else 12) + 2
    assert cost(plan) == pytest.approx(expected)
    assert cost(rcep_geo.plan(tmp_path / "p.gpkg")) == pytest.approx(expected)


@pytest.mark.slow
def test_supplies_by_zone_on_a_map(tmp_path):
    x = 500_000 + 1000 * np.arange(4)
    ends = [(a, b) for a in range(4) for b in range(4) if abs(a - b) == 1]
    lines = [shapely.LineString([(x[a], 5e6), (x[b], 5e6)]) for a, b in ends]
    arcs = roads([(a, b, 500, 1, 1) for a, b in ends])
    arcs = gpd.GeoDataFrame(arcs, geometry=lines, crs=32632)
    shapes = shapely.box(x - 100, 5e6 - 100, x + 100, 5e6 + 100)
    zones = gpd.GeoDataFrame({"zone_id": list("ABCD")}, geometry=shapes, crs=32632)
    demand = table({"A": 30, "B": -10, "C": -25, "D": 5}, "zone")
    plan = rcep_geo.plan(arcs, demand, zones=zones, budget=0, output=tmp_path / "p.gpkg", **EXACT)
    flow = plan.arcs["flow_worst_vph"][~plan.arcs["is_connector"]]
    assert flow.tolist() == pytest.approx([30, 0, 20, 0, 0, 5], abs=1e-4)
    assert plan.zones["trips_out"].tolist() == [30, 0, 0, 5]
    again = rcep_geo.plan(tmp_path / "p.gpkg", demand_scale=2)
    assert cost(again) == pytest.approx(2 * cost(plan))


@pytest.mark.parametrize(
    ("demand", "options", "message"),
    [
        (table({1: 5, 3: -4}), {}, "send 5 and .* take 4"),
        (table({1: 0, 3: 0}), {}, "needs a source"),
        (table({1: 5, 3: None}), {}, "row 1: a supply is blank"),
        (table({1: 5, 9: -5}), {}, "no node: 9"),
        (table({1: 5, 3: -5}, "place"), {}, "node or zone"),
        (table({1: 5, 3: -5}, supply_high=[6, 6]), {}, "sign of supply"),
        (table({2: 6, 3: -3, 4: -3}, supply_high=[6, -4, -4]), {}, "scenario"),
        (table(LESS, supply_high=list(MORE.values())), {}, "scenario"),
        (table(LESS), {"demand_band": 0.2}, "scenario"),
        (table({1: 30, 2: 10, 3: -10, 4: -30}), {}, "20 have no route .* at 1, 4"),
    ],
)
def test_bad_supplies_are_refused(demand, options, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        rcep_geo.prepare(PARADOX, demand, **options)
