"""Whole lanes, against the arc-node program with integer lanes on HiGHS."""

import literal
import numpy as np
import pytest
from instances import arcs_of, high, random_case, trips_of
from seeds import cases

import rcep_geo


def robust_cost(plan):
    return plan.summary["plans"]["robust"]["worst_case"]["cost"]


@pytest.mark.slow
@cases(
    "budget gamma peaks",
    (350, None, "worst"),
    (900, 2, "one"),
    (350, 0.5, "worst"),
    (900, None, "one"),
    (350, 2, "total"),
    count=12,
)
def test_agrees_with_the_integer_program(seed, budget, gamma, peaks):
    arcs, trips, _ = random_case(seed)
    arcs["lane_capacity_vph"] = 100.0
    back = trips.assign(origin=trips["destination"], destination=trips["origin"])
    demand, total = [trips] if peaks == "one" else [trips, back], peaks == "total"
    times = literal.box(arcs) if gamma is None else literal.budgeted(arcs, gamma)
    best = literal.optimum(arcs, [*map(high, demand)], budget, times, total=total, lanes=True)
    options = {"gamma": gamma, "peaks": "total" if total else "worst"}
    plan = rcep_geo.plan(
        arcs, demand, budget=budget, whole_lanes=True, equilibrium=False, **options
    )
    assert robust_cost(plan) == pytest.approx(best, rel=1e-4)
    assert plan.summary["lower_bound"] <= best * (1 + 1e-7)
    assert plan.summary["r_wc"] >= -1e-4
    assert plan.summary["r_ac"] >= -1e-4
    assert plan.arcs["spend"].sum() <= budget
    for column in ("added_vph", "added_deterministic_vph"):
        assert np.allclose(plan.arcs[column] % 100, 0)


@pytest.mark.slow
def test_one_dear_lane_beats_the_rounded_plan():
    # 120 high trips save 9 minutes each on the first road, at 10 a vph, or 5 on the second, at 4.
    arcs = arcs_of((1, 2, 0, 1, 1, 10, 100), (1, 2, 0, 5, 5, 4, 100), (1, 2, 999, 10, 10, 1, 0))
    arcs["lane_capacity_vph"] = 100
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=1000, whole_lanes=True)
    assert plan.arcs["added_lanes"].tolist() == [1, 0, 0]
    assert robust_cost(plan) == pytest.approx(100 * 1 + 20 * 10)
    assert plan.summary["status"] == "optimal"


def test_a_ceiling_under_a_lane_is_told():
    arcs = arcs_of((1, 2, 50, 1, 1, 1, 60)).assign(lane_capacity_vph=100)
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=1000, whole_lanes=True)
    assert plan.expansions.empty
    assert any("less than a lane" in warning for warning in plan.summary["warnings"])


@pytest.mark.slow
def test_strict_names_a_budget_that_buys_whole_lanes():
    arcs = arcs_of((1, 2, 100, 1, 1, 10, 200)).assign(lane_capacity_vph=100)
    for budget in (50, 500):  # The 20 vph that are lacking cost 200, and a lane costs 1000.
        with pytest.raises(rcep_geo.InfeasibleError, match="budget of 1k would do"):
            rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=budget, whole_lanes=True, strict=True)
