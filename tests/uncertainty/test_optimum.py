"""Each set against brute force over its vertices, or against the paper's corollary."""

from itertools import product

import literal
import numpy as np
import pandas as pd
import pytest
from instances import high, random_case
from time_sets import (
    BALLS,
    BUDGET,
    EXACT,
    POLYTOPES,
    ball,
    case,
    cost,
    costliest,
    over_a_ball,
    polytope,
    two_peaks,
    wide,
)

import rcep_geo

PEAKS = ["one", "worst", "total"]


def with_peaks(kinds):
    """Cross kinds with peaks. The quick run takes one of each kind, with the peaks in turn."""
    return [
        pytest.param(kind, peaks, marks=() if i % 3 == j else pytest.mark.slow)
        for (i, kind), (j, peaks) in product(enumerate(kinds), enumerate(PEAKS))
    ]


def solved(arcs, trips, times, peaks="one"):
    """Return the product's cost, and the demand as `literal` takes it."""
    demand, how = (trips, {}) if peaks == "one" else (two_peaks(trips), {"peaks": peaks})
    plan = rcep_geo.plan(arcs, demand, budget=BUDGET, times=times, **how, **EXACT)
    assert plan.summary["status"] == "optimal"
    assert plan.summary["lower_bound"] == pytest.approx(cost(plan), rel=1e-6)
    return pytest.approx(cost(plan), rel=1e-6), demand


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "peaks"), with_peaks(POLYTOPES))
def test_a_polytope_agrees_with_its_vertices(kind, peaks):
    rng, arcs, trips = case(PEAKS.index(peaks))
    times, points = polytope(kind, rng, arcs)
    found, demand = solved(arcs, trips, times, peaks)
    assert found == literal.optimum(arcs, demand, BUDGET, costliest(points), total=peaks == "total")


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "peaks"), with_peaks(BALLS))
def test_a_round_set_agrees_with_the_cone_program(kind, peaks):
    rng, arcs, trips = case(3 + PEAKS.index(peaks))
    times, loadings, half = ball(kind, rng, arcs)
    found, demand = solved(arcs, trips, times, peaks)
    total = peaks == "total"
    assert found == over_a_ball(arcs, demand, lambda _: loadings, one_sided=half, total=total)


@pytest.mark.parametrize("seed", range(3))
def test_scenarios_on_networks_with_loops_ties_and_closed_roads(seed):
    arcs, trips, budget = random_case(seed)
    days = np.random.default_rng(seed).integers(0, 9, (4, len(arcs)))
    plan = rcep_geo.plan(arcs, trips, budget=budget, times=rcep_geo.Scenarios(days), **EXACT)
    expected = literal.optimum(arcs, high(trips), budget, costliest(days))
    assert cost(plan) == pytest.approx(expected, rel=1e-6)


def by_pair(flow):
    """Split `literal`'s arc flows by commodity."""
    pairs = [name[0][1:] for name, _ in flow[0]]
    return {pair: [[arc[k]] for arc in flow] for k, pair in enumerate(pairs)}


@pytest.mark.slow
@pytest.mark.parametrize("peaks", PEAKS)
def test_corollary_3_as_printed(peaks):
    """min Σ gᵏ·wᵏ with xᵏ ≤ Mᵏᵀ wᵏ, for the sets {c ≥ 0: Mᵏ c ≤ gᵏ}."""
    rng, arcs, trips = case(6)
    limits = {pair: rng.uniform(0.2, 1, (4, 7)) for pair in [(2, 4), (1, 4), (1, 3)]}
    bounds = {pair: rows @ arcs["time_min"] for pair, rows in limits.items()}

    def dual(model, flow, tag):
        terms = []
        for pair, pair_flow in by_pair(flow).items():
            w = [model.variable((tag, pair, "w", row)) for row in range(4)]
            for arc, column in zip(pair_flow, limits[pair].T, strict=True):
                model.row([*arc, *zip(w, -column, strict=True)], "<=", 0)
            terms += zip(w, bounds[pair], strict=True)
        return terms

    sets = {pair: rcep_geo.Polyhedron(limits[pair], bounds[pair]) for pair in limits}
    found, demand = solved(arcs, trips, rcep_geo.PerCommodity(sets), peaks)
    assert found == literal.optimum(arcs, demand, BUDGET, dual, total=peaks == "total")


@pytest.mark.slow
def test_pairs_that_are_not_listed_share_one_worst_case():
    rng, arcs, trips = case(7)
    (listed, points), (others, shared) = (polytope(k, rng, arcs) for k in ("budgeted", "scenarios"))

    def price(model, flow, tag):
        flows = by_pair(flow)
        rest = [a + b for a, b in zip(flows[1, 4], flows[2, 4], strict=True)]
        return costliest(points)(model, flows[1, 3], "own") + costliest(shared)(model, rest, "rest")

    found, _ = solved(arcs, trips, rcep_geo.PerCommodity({(1, 3): listed}, others))
    assert found == literal.optimum(arcs, trips, BUDGET, price)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "peaks"), with_peaks(["mapping", "table", "conic"]))
def test_corollary_4_with_loadings_for_each_pair(form, peaks):
    rng, arcs, trips = case(8)
    scale = arcs["time_min"].to_numpy()
    loads = {pair: rng.uniform(-0.6, 0.6, (2, 7)) * scale for pair in [(2, 4), (1, 4), None]}
    if form == "mapping":
        times = rcep_geo.Factors(loads)
    elif form == "conic":
        times = rcep_geo.Conic(loads, A=np.eye(3, 2, -1), d=[-1, 0, 0], cones=[("second_order", 3)])
    else:
        sides = {p: dict(zip(["origin", "destination"], p or (), strict=False)) for p in loads}
        times = rcep_geo.Factors(pd.concat(wide(loads[p]).assign(**sides[p]) for p in loads))
    found, demand = solved(arcs, trips, times, peaks)
    total = peaks == "total"
    assert found == over_a_ball(
        arcs, demand, lambda pair: loads.get(pair, loads[None]), total=total
    )


@pytest.mark.slow
def test_corollary_4_over_a_box():
    rng, arcs, trips = case(9)
    time = arcs["time_min"].to_numpy()
    loads = {pair: rng.uniform(-0.5, 0.5, (2, 7)) * time for pair in [(1, 4), (1, 3), (2, 4)]}
    corners = [
        np.concatenate([time + np.array(corner) @ loadings for loadings in loads.values()])
        for corner in product([-1, 1], repeat=2)
    ]

    def price(model, flow, tag):
        return costliest(corners)(model, [arc for p in loads for arc in by_pair(flow)[p]], tag)

    found, _ = solved(arcs, trips, rcep_geo.Factors(loads, shape="box"))
    assert found == literal.optimum(arcs, trips, BUDGET, price)
