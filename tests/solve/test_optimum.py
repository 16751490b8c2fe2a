"""The whole solver, through the public API, against hand calculations and the literal program."""

import re

import literal
import numpy as np
import pytest
import soak
from instances import arcs_of, grid_case, high, random_case, trips_of
from seeds import cases, seeds

import rcep_geo
from rcep_geo.core.text import parse_money
from rcep_geo.solve import shortfall, solver
from rcep_geo.solve.backends import program


def cost(plan, name="robust", case="worst_case"):
    return plan.summary["plans"][name][case]["cost"]


def assert_sound(plan, budget):
    arcs = plan.arcs
    limit = arcs["capacity_vph"] + arcs["added_vph"]
    assert arcs["spend"].sum() <= budget * (1 + 1e-9)
    assert arcs["added_vph"].between(0, arcs["max_added_vph"]).all()
    assert (arcs["flow_worst_vph"] <= limit + 1e-5).all()
    widened = arcs["added_vph"] > 0
    assert np.allclose(arcs["flow_worst_vph"][widened], limit[widened])
    assert plan.summary["status"] == "optimal"


@pytest.mark.slow
def test_two_roads_by_hand():
    # 120 trips. The quick road takes 50 + 30 bought at 3 minutes, and the other 40 at 6.
    arcs = arcs_of((1, 2, 50, 2, 3, 10, 100), (1, 2, 100, 5, 6, 10, 100))
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=300)
    assert plan.arcs["added_vph"].tolist() == pytest.approx([30, 0])
    assert cost(plan) == pytest.approx(80 * 3 + 40 * 6)
    assert cost(plan, case="nominal") == pytest.approx(80 * 2 + 20 * 5)
    assert cost(plan, "do_nothing") == pytest.approx(50 * 3 + 70 * 6)
    assert plan.arcs["shadow_price_min"].tolist() == pytest.approx([3, 0])
    assert plan.arcs["flow_before_vph"].tolist() == pytest.approx([50, 70])


@pytest.mark.slow
def test_an_unserved_trip_costs_its_shortest_time_and_the_penalty():
    arcs = arcs_of((1, 2, 50, 2, 3, 10, 10))
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=1e6, unserved_penalty=30)
    assert plan.summary["plans"]["robust"]["worst_case"] == pytest.approx(
        {"cost": 60 * 3 + 60 * 32, "unserved": 60}
    )
    assert plan.demand[["unserved_before", "unserved_after"]].iloc[0].tolist() == pytest.approx(
        [70, 60]
    )
    assert any("daily, or by person" in warning for warning in plan.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [None, 1])
def test_equal_parallel_roads_with_room_between_them_get_nothing(gamma):
    arcs = arcs_of((1, 2, 100, 5, 6, 1, 500), (1, 2, 100, 5, 6, 1, 500))
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 150)), budget=1e6, gamma=gamma)
    assert plan.expansions.empty
    assert plan.summary["plans"]["deterministic"]["spent"] == 0


@cases("gamma", [None], [1], [2.5], count=30, quick=10)
def test_random_networks_agree_with_the_literal_program(seed, gamma):
    arcs, trips, budget = random_case(seed)
    times = literal.box(arcs) if gamma is None else literal.budgeted(arcs, gamma)
    nominal = literal.box(arcs, "time_min")

    plan = rcep_geo.plan(arcs, trips, budget=budget, gamma=gamma, equilibrium=False)

    best = literal.optimum(arcs, high(trips), budget, times)
    assert cost(plan) == pytest.approx(best, rel=2e-5)
    assert best * (1 - 1e-4) <= plan.summary["lower_bound"] <= best * (1 + 1e-8)
    assert_sound(plan, budget)
    least = literal.least_spend(arcs, high(trips), budget, times)
    assert plan.summary["plans"]["robust"]["spent"] <= least + 1e-3
    assert cost(plan, "deterministic", "nominal") == pytest.approx(
        literal.optimum(arcs, trips, budget, nominal), rel=2e-5
    )
    for name, added, case in (
        ("robust", plan.arcs["added_vph"], "nominal"),
        ("deterministic", plan.arcs["added_deterministic_vph"], "worst_case"),
        ("do_nothing", 0, "worst_case"),
        ("do_nothing", 0, "nominal"),
    ):
        demand, its_times = (trips, nominal) if case == "nominal" else (high(trips), times)
        expected = literal.optimum(arcs, demand, 0, its_times, plan=added)
        assert cost(plan, name, case) == pytest.approx(expected, rel=2e-5)
    worst = cost(plan, "deterministic")
    assert plan.summary["r_wc"] == pytest.approx((worst - cost(plan)) / cost(plan))


@pytest.mark.parametrize("seed", seeds(30, quick=3))
def test_awkward_cases_in_pieces_between_hubs_agree_with_the_literal_program(seed, monkeypatch):
    monkeypatch.setattr("rcep_geo.solve.paths.graph._HUBS_PER_ROOT", 1)
    monkeypatch.setattr("rcep_geo.solve.paths.graph.LONG_ROUTE", 0)
    assert soak.check(seed)


@pytest.mark.slow
@cases("gamma", [None], [6], count=4, quick=4)
def test_the_route_search_and_a_partial_master_reach_the_optimum(seed, gamma, monkeypatch):
    monkeypatch.setattr(solver, "_SPARE_WORK", 0)
    monkeypatch.setattr(solver, "_FIRST_COLUMNS", 5)
    arcs, trips, budget = grid_case(seed, side=5, pairs=40)
    times = literal.box(arcs) if gamma is None else literal.budgeted(arcs, gamma)
    plan = rcep_geo.plan(arcs, trips, budget=budget, gamma=gamma, no_compare=True)
    best = literal.optimum(arcs, high(trips), budget, times)
    assert plan.summary["lower_bound"] <= best * (1 + 1e-8)
    assert best * (1 - 1e-8) <= cost(plan) <= best * (1 + 1.01e-4)
    assert_sound(plan, budget)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(24, quick=8))
def test_strict_is_solved_or_explained_as_the_literal_program_says(seed):
    arcs, trips, budget = random_case(seed)
    best = literal.optimum(arcs, high(trips), budget, literal.box(arcs), penalty=None)
    if best is not None:
        plan = rcep_geo.plan(arcs, trips, budget=budget, strict=True, no_compare=True)
        assert cost(plan) == pytest.approx(best, rel=2e-5)
        assert plan.summary["plans"]["robust"]["worst_case"]["unserved"] < 1e-6
        return
    with pytest.raises(rcep_geo.InfeasibleError) as error:
        rcep_geo.plan(arcs, trips, budget=budget, strict=True)
    model, _, spend = literal.build(arcs, high(trips), 1e12, literal.box(arcs), penalty=None)
    if (least := model.minimise(spend)) is None:
        assert "No budget would" in str(error.value)
    else:
        advised = parse_money(re.search(r"A budget of (\S+) would do", str(error.value))[1])
        assert least * (1 - 1e-9) <= advised <= least * 1.02


@pytest.mark.slow
def test_a_large_study_steps_over_budgets_in_doubt_to_one_that_would_do(monkeypatch):
    monkeypatch.setattr(shortfall, "PAIRS_WORTH_SAVING_ON", 0)
    # Up to 10 trips may take the long way, which is worse than the first penalty for losing them.
    arcs = arcs_of((1, 2, 50, 1, 1, 10, 100), (1, 2, 10, 100, 100, 10, 0))
    trips, options = trips_of((1, 2, 100)), {"strict": True, "demand_band": 0, "no_compare": True}
    with pytest.raises(rcep_geo.InfeasibleError) as error:
        rcep_geo.plan(arcs, trips, budget=100, **options)
    advised = parse_money(re.search(r"A budget of (\S+) would do", str(error.value))[1])
    assert advised == 500  # The least is 400, but only this is shown at the first try.


def test_strict_names_the_bottleneck_that_no_budget_cures():
    arcs = arcs_of((1, 2, 500, 1, 1, 1, 0), (2, 3, 50, 1, 1, 1, 20), (3, 4, 50, 1, 1, 1, 500))
    arcs["name"] = ["High Street", "Old Bridge", "Low Street"]
    with pytest.raises(rcep_geo.InfeasibleError, match=r"bottleneck is arc 2 \(Old Bridge\)\."):
        rcep_geo.plan(arcs, trips_of((1, 4, 100)), budget=5, strict=True)


@pytest.mark.slow
def test_under_strict_a_plan_that_cannot_carry_the_trips_has_no_cost():
    arcs = arcs_of((1, 2, 90, 1, 2, 1, 100))
    summary = rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=50, strict=True).summary
    assert summary["plans"]["deterministic"]["worst_case"] == {"cost": None, "unserved": None}
    assert summary["r_wc"] is None
    assert summary["r_ac"] == pytest.approx(0)
    assert any("cannot carry" in warning for warning in summary["warnings"])


@pytest.mark.slow
def test_a_pair_with_trips_only_at_the_high_end_is_planned_for():
    arcs = arcs_of((1, 2, 10, 1, 1, 1, 100), (2, 3, 10, 1, 1, 1, 100))
    trips = trips_of((1, 2, 5), (2, 3, 0)).assign(trips_high=[5, 40])
    plan = rcep_geo.plan(arcs, trips, budget=100)
    assert plan.arcs["added_vph"].tolist() == pytest.approx([0, 30])
    assert cost(plan, "deterministic") == pytest.approx(5 + 10 + 30 * 61)


@pytest.mark.slow
def test_a_glop_failure_is_retried_with_other_settings(monkeypatch):
    arcs, trips, _ = grid_case(0, side=4, pairs=20)
    expected = cost(rcep_geo.plan(arcs, trips, budget=100, no_compare=True))
    failing = "max_number_of_iterations:0 use_preprocessing:false"
    monkeypatch.setattr(program, "_GLOP_SETTINGS", (failing, *program._GLOP_SETTINGS))
    assert cost(rcep_geo.plan(arcs, trips, budget=100, no_compare=True)) == pytest.approx(expected)


def test_a_solver_failure_never_becomes_a_plan(monkeypatch, tmp_path):
    arcs, trips, _ = grid_case(0, side=4, pairs=20)
    failing = "max_number_of_iterations:0 use_preprocessing:false"
    monkeypatch.setattr(program, "_GLOP_SETTINGS", (failing,))
    with pytest.raises(rcep_geo.SolverError, match="GLOP could not solve"):
        rcep_geo.plan(arcs, trips, budget=100, output=tmp_path / "plan.gpkg")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_under_strict_a_peak_that_is_not_the_worst_is_carried_too():
    # The short trips need 20 more vph, though the long ones would make better use of the money.
    arcs = arcs_of((1, 2, 50, 20, 20, 1, 99), (1, 2, 99, 30, 30, 1, 0), (2, 1, 10, 1, 1, 1, 99))
    peaks = [trips_of((1, 2, 100)), trips_of((2, 1, 30))]
    plan = rcep_geo.plan(arcs, peaks, budget=50, strict=True, demand_band=0, no_compare=True)
    assert plan.arcs["added_vph"].tolist() == pytest.approx([30, 0, 20])
    assert plan.summary["lower_bound"] == pytest.approx(80 * 20 + 20 * 30)


FEASIBLE, INFEASIBLE = (1000, 1001, 1002, 1003, 1004, 1005, 1007, 1008, 1010, 1011), (1006, 1009)
"""Seeds of the soak, by whether the literal program has a solution."""


@pytest.mark.slow
@pytest.mark.parametrize("seed", FEASIBLE)
def test_a_slice_of_the_soak_gives_verified_plans(seed):
    assert soak.check(seed, equilibrium=seed in FEASIBLE[:3]) == "verified plan"


@pytest.mark.parametrize("seed", INFEASIBLE)
def test_a_slice_of_the_soak_is_proven_infeasible(seed):
    assert soak.check(seed) == "proven infeasible"


@pytest.mark.slow
def test_the_soak_catches_a_plan_that_is_slightly_wrong(monkeypatch):
    plan = rcep_geo.plan

    def plan_for_more_trips(arcs, demand, **options):
        return plan(arcs, [own.assign(trips=own["trips"] * 1.001) for own in demand], **options)

    monkeypatch.setattr(rcep_geo, "plan", plan_for_more_trips)
    with pytest.raises(AssertionError, match="the optimum is"):
        soak.check(FEASIBLE[0])


def test_the_soak_catches_a_false_claim_that_no_plan_exists(monkeypatch):
    def refuse(*arguments, **options):
        raise rcep_geo.InfeasibleError("No budget would carry the trips.")

    monkeypatch.setattr(rcep_geo, "plan", refuse)
    with pytest.raises(AssertionError, match="a plan exists"):
        soak.check(FEASIBLE[0])
