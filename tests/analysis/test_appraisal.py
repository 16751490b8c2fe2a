"""Induced demand, consumer surplus and present value, against cases worked by hand."""

import math
import re

import pandas as pd
import pytest
from instances import arcs_of, grid_case, trips_of
from scipy.optimize import brentq

import rcep_geo
from rcep_geo.core.statements import select
from rcep_geo.core.text import figure
from rcep_geo.solve.traffic import model

ANNUITY = 10.594014  # Of 20 years at 7%, from a table.


def road(*rows):
    """Roads of 2 km, on which time is 10 × (1 + flow ÷ capacity) minutes."""
    arcs = arcs_of(*((a, b, 100, 10, 10, price, 100) for a, b, price in rows or [(1, 2, 1000)]))
    return arcs.assign(bpr_alpha=1.0, bpr_beta=1.0, length_m=2000.0)


def planned(arcs, trips=((1, 2, 100),), **options):
    options = {"budget": 1e5, "congestion": "bpr", "demand_band": 0, "life": 1} | options
    return rcep_geo.plan(arcs, trips_of(*trips), **options)


def test_one_road_with_an_elasticity_of_minus_one():
    # Before, 100 trips take 20 minutes. After, t = 10 + q ÷ 20 and q = 2000 ÷ t: t = 5 + √125.
    minutes = 5 + math.sqrt(125)
    surplus = 2000 * math.log(20 / minutes)
    plan = planned(road(), elasticity=-1)
    found, cost = plan.summary["appraisal"], 1e5 * (1 + 0.01 * ANNUITY)
    assert found["induced_trips"] == pytest.approx(2000 / minutes - 100, rel=1e-3)
    assert found["added_vehicle_km"] == pytest.approx(2 * found["induced_trips"])
    assert found["surplus"] == pytest.approx(surplus, rel=1e-4)
    benefits = surplus / 60 * 500 * 20 * ANNUITY
    assert (found["npv"], found["bcr"]) == pytest.approx(
        (benefits - cost, benefits / cost), rel=1e-4
    )
    fixed = found["fixed_trips"]
    assert (fixed["surplus"], fixed["added_vehicle_km"]) == pytest.approx((500, 0))
    assert fixed["npv"] == pytest.approx(500 / 60 * 500 * 20 * ANNUITY - cost, rel=1e-6)
    [project] = plan.projects.itertuples()
    assert (project.npv, project.bcr) == pytest.approx((found["npv"], found["bcr"]), rel=1e-3)
    assert project.bcr_fixed_trips == pytest.approx(fixed["bcr"])


@pytest.mark.slow
def test_two_roads_side_by_side_share_the_induced_trips():
    # Equal times make the two one road, of 200 vph before and of 300 after.
    arcs = road((1, 2, 1000), (1, 2, 1e9))
    minutes = brentq(lambda t: 10 * (1 + 200 * (t / 20) ** -0.5 / 300) - t, 10, 20)
    found = planned(arcs, [(1, 2, 200)]).summary["appraisal"]
    assert found["surplus"] == pytest.approx(2 * 200 * 20 * (1 - (minutes / 20) ** 0.5), rel=1e-4)


@pytest.mark.slow
def test_growth_discounting_and_upkeep():
    # The saving is trips² ÷ 20 minutes: 500, 605 and 732.05 in the three years.
    terms = {"years": 3, "growth": 0.1, "discount_rate": 0.1, "upkeep": 0.02, "elasticity": 0}
    found = planned(road(), value_of_time=60, peak_hours_per_year=100, **terms).summary["appraisal"]
    assert found["benefits"] == pytest.approx(100 * (500 / 1.1 + 605 / 1.21 + 732.05 / 1.331))
    assert found["costs"] == pytest.approx(1e5 + 2000 * (1 / 1.1 + 1 / 1.21 + 1 / 1.331))
    assert found["bcr"] == pytest.approx(found["fixed_trips"]["bcr"])


@pytest.mark.slow
@pytest.mark.parametrize("usual", [60, 95, 130])
def test_with_growth_a_few_years_stand_for_all(usual):
    # Nobody queues until the trips reach 100. Then q trips wait 30 × (q ÷ 100 − 1) minutes each.
    arcs = road().assign(bpr_alpha=0.0, max_added_vph=0)
    wider = pd.DataFrame([{"project": "A", "arc_id": 1, "added_vph": 900, "status": "committed"}])
    terms = {"years": 40, "growth": 0.02, "elasticity": 0, "congestion": "capacity"}
    plan = planned(arcs, [(1, 2, usual)], candidates=wider, budget=1e6, **terms)
    trips = [usual * 1.02**year for year in range(40)]
    minutes = sum(30 * q * max(0, q / 100 - 1) / 1.07 ** (1 + at) for at, q in enumerate(trips))
    found = plan.summary["appraisal"]
    assert found["benefits"] == pytest.approx(minutes / 60 * 500 * 20, rel=0.05)
    assert plan.projects["bcr"][0] == pytest.approx(found["bcr"])


def test_what_is_left_of_a_road_is_a_benefit():
    # After 20 of its 40 years half is left, and 0.258419 is the discount for 20 years at 7%.
    worn, lasting = (planned(road(), life=life).summary["appraisal"] for life in (20, 40))
    assert lasting["benefits"] - worn["benefits"] == pytest.approx(0.5e5 * 0.258419, rel=1e-5)
    assert lasting["costs"] == worn["costs"]


def test_growth_beyond_all_sense_is_refused():
    with pytest.raises(rcep_geo.InputError, match=r"multiplies the trips by 5\.72e\+15"):
        planned(road(), growth=0.2, years=200)


@pytest.mark.slow
def test_evaluate_repeats_the_worst_case_gain_under_gamma(tmp_path):
    arcs, trips, _ = grid_case(0, side=6, pairs=80)
    plan = rcep_geo.plan(arcs, trips, budget=2000, gamma=4, output=tmp_path / "plan.gpkg")
    first, again = (
        result.summary["equilibrium"]["worst_case"]["saved"]
        for result in (plan, rcep_geo.evaluate(tmp_path / "plan.gpkg"))
    )
    assert again == pytest.approx(first, rel=1e-6)
    assert first > 0


@pytest.mark.slow
def test_the_last_part_of_a_plan_that_pays_may_not(tmp_path):
    # The last 20 vph save 10 × 100² × (1/180 − 1/200) = 55.6 minutes, and all 100 save 500.
    plan = planned(road(), elasticity=0, years=1, discount_rate=0, upkeep=0, value_of_time=30)
    found = plan.summary["appraisal"]
    assert found["bcr"] == pytest.approx(1.25)
    assert found["last_part"] == pytest.approx({"spent": 20_000, "bcr": 1.25 * 5 / 9})
    page = plan.to_report(tmp_path / "plan.html").read_text(encoding="utf-8")
    assert re.search(r"The 20k that goes to the weakest [^.]* 0\.69", page)


@pytest.mark.slow
def test_a_candidate_is_set_against_the_best_other_use_of_its_money():
    # Alone, widening the first road saves 500 minutes, and the second 320.
    rows = pd.DataFrame(
        {"project": ["First", "Second"], "arc_id": [1, 2], "added_vph": 100, "cost": 1e5}
    )
    arcs, trips = road((1, 2, 1000), (3, 4, 1000)), [(1, 2, 100), (3, 4, 80)]
    [first] = planned(arcs, trips, candidates=rows, rank=1).projects.itertuples()
    assert (first.name, first.alternative_is_estimate) == ("First", False)
    assert (first.hours_saved, first.hours_over_alternative) == pytest.approx((500 / 60, 3))


@pytest.mark.slow
def test_drivers_are_left_out_only_when_asked():
    for options in ({"no_compare": True}, {"equilibrium": False}):
        assert not {"equilibrium", "appraisal"} & planned(road(), **options).summary.keys()
    assert "appraisal" in planned(road(), no_compare=True, equilibrium=True).summary


def test_a_failed_assignment_does_not_cost_the_plan(monkeypatch):
    def fail(*arguments):
        raise rcep_geo.SolverError("Too large.")

    monkeypatch.setattr("rcep_geo.solve.traffic.model.Traffic.assign", fail)
    summary = planned(road()).summary
    assert summary["plans"]["robust"]["spent"] == pytest.approx(1e5)
    assert summary["warnings"] == ["The check at equilibrium failed, and is left out. Too large."]


def test_a_failed_solve_without_a_project_leaves_its_estimate(monkeypatch):
    def fail(*arguments):
        raise rcep_geo.SolverError("Too large.")

    monkeypatch.setattr("rcep_geo.analysis.valuing.reroute", fail)
    arcs, trips = road((1, 2, 500), (3, 4, 500)), [(1, 2, 100), (3, 4, 100)]
    plan = planned(arcs, trips, rank=1)
    assert plan.summary["plans"]["robust"]["spent"] == pytest.approx(1e5)
    assert plan.projects["is_estimate"].all()
    # 100 trips take 15 minutes with the project, and 20 without.
    assert plan.projects["hours_saved"].tolist() == pytest.approx([500 / 60] * 2, rel=1e-3)
    failure = "A solve for the projects failed, so its figure is estimated or missing. Too large."
    assert failure in plan.summary["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_project_is_not_credited_with_traffic_that_settles_elsewhere(monkeypatch, seed):
    # Only a lone road can be widened, beside a jammed town. Its 100 trips go from 20 minutes to 15.
    monkeypatch.setattr(model, "PAIRS_WORTH_SAVING_ON", 0)
    town, trips, _ = grid_case(seed, side=8, pairs=300)
    town = town.assign(max_added_vph=0, bpr_alpha=1.0, bpr_beta=4.0)
    arcs = pd.concat([town, road((100, 101, 1)).assign(arc_id=0)], ignore_index=True)
    trips = [*trips[["origin", "destination", "trips"]].itertuples(index=False), (100, 101, 100)]
    [hours] = planned(arcs, trips, budget=100, rank=1).projects["equilibrium_nominal_hours"]
    assert hours == pytest.approx(500 / 60, abs=3e-5)


@pytest.mark.slow
def test_the_precision_of_a_large_study_hardly_moves_a_projects_worth(monkeypatch):
    # The two roads share no trips, so each project is worth what it is alone.
    arcs, trips = road((1, 2, 500), (3, 4, 500)), [(1, 2, 100), (3, 4, 200)]
    monkeypatch.setattr(model, "PAIRS_WORTH_SAVING_ON", 0)
    projects = planned(arcs, trips, elasticity=-1, rank=2).projects.sort_values("arc_ids")
    for project, usual in zip(projects.itertuples(), (100, 200), strict=True):
        before = 10 + usual / 10  # And after, t = 10 + q ÷ 20 with q = usual × before ÷ t.
        after = 5 + math.sqrt(25 + usual * before / 20)
        benefits = usual * before * math.log(before / after) / 60 * 500 * 20 * ANNUITY
        assert project.bcr == pytest.approx(benefits / (5e4 * (1 + 0.01 * ANNUITY)), rel=0.01)


def test_two_equal_peaks_are_worth_no_more_in_a_year_than_one():
    # The road saves 500 minutes in each peak hour, of which a year has 500, at 20 an hour.
    peaks = [trips_of((1, 2, 100))] * 2
    options = {"budget": 1e5, "congestion": "bpr", "demand_band": 0, "peaks": "total", "rank": 1}
    plan = rcep_geo.plan(road(), peaks, **options)
    [project], [gain] = plan.projects.itertuples(), select(plan.summary, "drivers_gain")
    assert figure(500 / 60) in gain["text"]
    assert project.hours_saved == pytest.approx(2 * 500 / 60, rel=1e-3)
    assert project.benefit_per_year == pytest.approx(500 / 60 * 500 * 20, rel=1e-3)
