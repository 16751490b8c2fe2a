"""The congestion model, against hand calculations and tangents on HiGHS."""

import literal
import numpy as np
import pytest
from instances import arcs_of, high, random_case, trips_of
from scipy.optimize import minimize
from seeds import cases

import rcep_geo


def cost(plan, name="robust", case="worst_case"):
    return plan.summary["plans"][name][case]["cost"]


def test_one_road_by_hand():
    arcs = arcs_of((1, 2, 100, 10, 15, 2, 500)).assign(bpr_alpha=0.5, bpr_beta=2)
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 250)), budget=100, congestion="bpr")
    assert plan.arcs["added_vph"][0] == pytest.approx(50)
    assert cost(plan) == pytest.approx(15 * 300 * (1 + 0.5 * (300 / 150) ** 2))
    assert cost(plan, "do_nothing", "nominal") == pytest.approx(10 * 250 * (1 + 0.5 * 2.5**2))
    assert plan.arcs["shadow_price_min"][0] == pytest.approx(15 * 0.5 * 2 * (300 / 150) ** 3)


@pytest.mark.slow
@cases(
    "alpha gamma peaks lanes",
    (0.15, None, "worst", False),
    (0.8, 2, "one", False),
    (0.15, 0.5, "one", False),
    (0.8, None, "one", True),
    (0.15, 2, "total", False),
    (0.8, 0.5, "one", True),
    (0.15, None, "total", True),
    count=14,
)
def test_agrees_with_the_tangent_program(seed, alpha, gamma, peaks, lanes):
    arcs, trips, _ = random_case(seed, nodes=5, pairs=4)
    arcs = arcs.assign(bpr_alpha=alpha, lane_capacity_vph=100.0)
    arcs["bpr_beta"] = np.resize([4, 2, 1, 2.5], len(arcs))
    # A sliver of a road that takes no time carries any flow, so no bound on whole lanes is tight.
    arcs[["time_min", "time_high_min"]] += lanes
    back = trips.assign(origin=trips["destination"], destination=trips["origin"])
    demand, total = [trips] if peaks == "one" else [trips, back], peaks == "total"
    times = literal.box(arcs) if gamma is None else literal.budgeted(arcs, gamma)
    least = literal.optimum(
        arcs, [*map(high, demand)], 600, times, total=total, bpr=True, lanes=lanes
    )
    options = {"gamma": gamma, "peaks": "total" if total else "worst", "whole_lanes": lanes}
    plan = rcep_geo.plan(arcs, demand, budget=600, congestion="bpr", equilibrium=False, **options)
    assert least * (1 - 1e-7) <= cost(plan) <= least * (1 + 7e-4)  # Tangents fall a little short.
    assert plan.summary["status"] == "optimal"
    assert plan.arcs["spend"].sum() <= 600 * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ellipsoid", "scenarios"])
def test_two_roads_agree_with_a_direct_search(kind):
    arcs = arcs_of((1, 2, 100, 4, 9, 1, 500), (1, 2, 150, 6, 7, 2, 500))
    days = np.array([[9.0, 6], [4, 7], [6, 6.5]])

    def worst(shares):
        flow = 360 * np.array([shares[0], 1 - shares[0]])
        capacity = np.array([100 + 120 * shares[1], 150 + 60 * (1 - shares[1])])
        burden = flow * (1 + 0.15 * (flow / capacity) ** 4)
        if kind == "scenarios":
            return max(days @ burden)
        return burden @ [4, 6] + 0.8 * np.linalg.norm(burden * [5, 1])

    best = minimize(worst, [0.5, 0.5], method="Nelder-Mead", bounds=[(0, 1)] * 2, tol=1e-9).fun
    times = rcep_geo.Scenarios(days) if kind == "scenarios" else rcep_geo.Ellipsoid(0.8)
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 300)), budget=120, times=times, congestion="bpr")
    assert cost(plan) == pytest.approx(best, rel=1e-4)


@pytest.mark.slow
def test_a_road_that_must_be_built():
    arcs = arcs_of((1, 2, 0, 10, 10, 1, 500))
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=120, congestion="bpr")
    assert cost(plan) == pytest.approx(10 * 120 * 1.15)
    assert cost(plan, "do_nothing") is None
    assert not any("strict=True" in warning for warning in plan.summary["warnings"])
    with pytest.raises(rcep_geo.InputError, match="not built"):
        rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=0, congestion="bpr")
