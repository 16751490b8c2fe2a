"""The paper's theorems, and the worst case that `evaluate` returns."""

import literal
import numpy as np
import pandas as pd
import pytest
from instances import arcs_of, trips_of
from scipy.optimize import linprog, nnls
from time_sets import (
    BALLS,
    BUDGET,
    EXACT,
    IDS,
    POLYTOPES,
    any_set,
    ball,
    case,
    cost,
    costliest,
    over_a_ball,
    polytope,
    two_peaks,
)

import rcep_geo


def phi(arcs, trips, added, times):
    return cost(rcep_geo.evaluate(arcs, trips, added_vph=added, times=times, **EXACT))


def rerouted(arcs, trips, added, times):
    """The least cost of a plan once the times are known."""
    return literal.optimum(arcs, trips, 0, costliest([times]), plan=added)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["equalities", "ellipsoid"])
def test_theorem_1_phi_is_convex(kind):
    rng, arcs, trips = case(10)
    arcs["capacity_vph"] /= 2
    times, added = any_set(kind, rng, arcs), rng.uniform(0, 60, (2, 7))
    one, other = added * (np.arange(7) % 2 == [[0], [1]])
    costs = [phi(arcs, trips, one + s * (other - one), times) for s in np.linspace(0, 1, 5)]
    bends = np.diff(costs, 2) / costs[0]
    assert bends.min() > -1e-6
    assert bends.max() > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["budgeted", "scenarios", "equalities"])
def test_theorem_2_routing_after_the_times_are_known_gains_nothing(kind):
    """The adjustable cost is the dual (7), a maximum over times; the static one is (8)."""
    rng, arcs, trips = case(11)
    times, points = polytope(kind, rng, arcs)
    trips = trips[:1].assign(trips=110, trips_high=110)
    plan = rcep_geo.plan(arcs, trips, budget=BUDGET, times=times, strict=True, **EXACT)
    nodes = np.arange(1, 5)
    tail, head = (arcs[end].to_numpy()[:, None] == nodes for end in ("from_node", "to_node"))
    room, count = arcs["capacity_vph"] + plan.arcs["added_vph"], len(points)
    dual = linprog(
        np.r_[-110, 0, 0, 110, room, np.zeros(count)],
        np.c_[1.0 * tail - head, -np.eye(7), -points.T],
        np.zeros(7),
        [[0] * 11 + [1] * count],
        [1],
        [(None, None)] * 4 + [(0, None)] * (7 + count),
    )
    static = literal.optimum(arcs, trips, BUDGET, costliest(points), penalty=None)
    assert [-dual.fun, static] == pytest.approx([cost(plan)] * 2, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("pair", "kind"), list(enumerate(["budgeted", "polyhedron", "ball"])))
def test_theorem_4_cost_does_not_fall_as_a_pair_grows(pair, kind):
    rng, arcs, trips = case(12)
    times, added, costs = any_set(kind, rng, arcs), rng.uniform(0, 20, 7), []
    for amount in (1, 40, 90, 300):
        trips.loc[pair, ["trips", "trips_high"]] = amount
        costs.append(phi(arcs, trips, added, times))
    assert costs == sorted(costs)
    trips.loc[pair, "trips"] = 1
    assert phi(arcs, trips, added, times) == pytest.approx(costs[-1], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", POLYTOPES)
def test_the_worst_times_are_in_the_polytope_and_attain_phi(kind):
    rng, arcs, trips = case(13)
    (times, points), added = polytope(kind, rng, arcs), rng.uniform(0, 60, 7)
    scored = rcep_geo.evaluate(arcs, trips, added_vph=added, times=times, **EXACT)
    worst = scored.arcs["time_worst_min"].to_numpy()
    assert nnls(np.r_[points.T, [[1] * len(points)]], np.r_[worst, 1])[1] < 1e-5
    expected = literal.optimum(arcs, trips, 0, costliest(points), plan=added)
    found = [cost(scored), rerouted(arcs, trips, added, worst)]
    assert found == pytest.approx([expected] * 2, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", BALLS)
def test_the_worst_times_are_in_the_ball_and_attain_phi(kind):
    rng, arcs, trips = case(14)
    (times, loadings, half), added = ball(kind, rng, arcs), rng.uniform(0, 60, 7)
    scored = rcep_geo.evaluate(arcs, trips, added_vph=added, times=times, **EXACT)
    worst = scored.arcs["time_worst_min"].to_numpy()
    delay = worst - arcs["time_min"].to_numpy()
    factors = np.linalg.lstsq(loadings.T, delay)[0]
    assert factors @ loadings == pytest.approx(delay, abs=1e-6)
    assert np.linalg.norm(factors) <= 1 + 1e-6
    assert not half or factors.min() > -1e-6
    expected = over_a_ball(arcs, trips, lambda _: loadings, one_sided=half, plan=added)
    found = [cost(scored), rerouted(arcs, trips, added, worst)]
    assert found == pytest.approx([expected] * 2, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("peaks", ["worst", "total"])
def test_each_peak_has_its_own_worst_times(peaks):
    rng, arcs, trips = case(15)
    (times, points), added = polytope("budgeted", rng, arcs), rng.uniform(0, 60, 7)
    demand = two_peaks(trips)
    scored = rcep_geo.evaluate(arcs, demand, added_vph=added, times=times, peaks=peaks, **EXACT)
    expected = [literal.optimum(arcs, peak, 0, costliest(points), plan=added) for peak in demand]
    assert cost(scored) == pytest.approx((sum if peaks == "total" else max)(expected), rel=1e-6)
    worst = scored.tables["peak_flows"]["time_worst_min"].to_numpy().reshape(2, 7)
    found = [rerouted(arcs, peak, added, c) for peak, c in zip(demand, worst, strict=True)]
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_each_commodity_has_its_own_worst_times():
    rng, arcs, trips = case(16)
    added, sets = rng.uniform(0, 60, 7), {(1, 4): rcep_geo.Budgeted(1.5)}
    times = rcep_geo.PerCommodity(sets, rcep_geo.Ellipsoid(1))
    scored = rcep_geo.evaluate(arcs, trips, added_vph=added, times=times, **EXACT)
    time, deviation = arcs["time_min"], arcs["time_high_min"] - arcs["time_min"]
    listed = scored.tables["commodity_times"].set_index("arc_id")["time_worst_min"]
    named, rest = arcs["arc_id"].map(listed).fillna(time), scored.arcs["time_worst_min"]
    assert ((named - time) / deviation).sum() <= 1.5 + 1e-6
    assert np.linalg.norm((rest - time) / deviation) <= 1 + 1e-6

    def price(model, flow, tag):
        return [(x, (named if x[0][1:] == (1, 4) else rest)[x[1]]) for arc in flow for x, _ in arc]

    expected = literal.optimum(arcs, trips, 0, price, plan=added)
    assert cost(scored) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_a_plan_is_taken_by_id_in_any_order():
    rng, arcs, trips = case(17)
    added = pd.Series(rng.uniform(0, 60, 7), IDS)
    expected = rerouted(arcs, trips, added, arcs["time_high_min"])
    for form in (added[::-1], added[::-1].to_dict(), added.reset_index(drop=True), list(added)):
        assert phi(arcs, trips, form, None) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("added", "message"),
    [
        (pd.Series(np.arange(7.0))[::-1], "index"),
        (pd.Series([1, 2], ["a", "a"]), "twice: a"),
        ({"z": 1}, "lacks: z"),
        ({"b": -1}, "0 or more, unlike on arc b"),
        ([1, 2], "2 numbers for 7 arcs"),
        (None, "no plan"),
    ],
)
def test_a_doubtful_plan_is_refused(added, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        phi(*case(0)[1:], added, None)


@pytest.mark.slow
def test_a_plan_above_a_ceiling_is_scored_with_a_warning():
    arcs = arcs_of((1, 2, 10, 1, 1, 1, 0), (1, 2, 100, 9, 9, 1, 0))
    scored = rcep_geo.evaluate(arcs, trips_of((1, 2, 50)), added_vph=[50, 0], budget=5)
    assert cost(scored) == pytest.approx(60)
    assert sum("max_added_vph" in w or "over budget" in w for w in scored.summary["warnings"]) == 2


def test_a_plan_may_open_a_closed_road():
    arcs = arcs_of((1, 2, 0, 1, 1, 1, 0), (1, 2, 100, 9, 9, 1, 0))
    assert phi(arcs, trips_of((1, 2, 50)), [40, 0], None) == pytest.approx(40 + 20 * 9)
