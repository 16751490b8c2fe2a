"""The stress test, against costs that can be worked out by hand and against SciPy's intervals."""

import numpy as np
import pytest
from command import run, summary_of
from instances import arcs_of, random_case, trips_of
from scipy import stats

import rcep_geo
from rcep_geo.analysis.intervals import estimate_mean, estimate_percentile
from rcep_geo.analysis.stress import _Days
from rcep_geo.network.routing import ArcMap
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.steps import formulate_request


def test_the_intervals_are_those_of_scipy():
    sample = np.random.default_rng(0).exponential(size=150)
    mean, p95 = estimate_mean(sample), estimate_percentile(sample, 0.95)
    assert (mean["low"], mean["high"]) == pytest.approx(
        stats.ttest_1samp(sample, 0).confidence_interval()
    )
    assert (p95["low"], p95["high"]) == tuple(
        stats.quantile_test(sample, p=0.95).confidence_interval()
    )
    assert estimate_percentile(sample[:20], 0.95)["high"] is None


ROAD, TRIPS = arcs_of((1, 2, 150, 10, 20, 1, 50)), trips_of((1, 2, 100))


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0, 0.5, 1])
def test_draws_are_even_over_the_bands(factor):
    problem = formulate_request(read_request(ROAD, TRIPS, {"budget": 0})).worst
    days = _Days(
        problem,
        ArcMap(1, np.zeros(0)),
        np.array([[10.0], [20]]),
        np.array([[100.0], [200]]),
        0,
        factor,
        np.zeros(1, int),
    )
    drawn = [days.draw(number) for number in range(1500)]
    times, trips = np.array([(day.times.centre[0], day.trips[0]) for day in drawn]).T
    assert stats.kstest(times, "uniform", (10, 10)).pvalue > 0.01
    assert stats.kstest(trips, "uniform", (100, 100)).pvalue > 0.01
    together = 6 / np.pi * np.arcsin(factor / 2)  # Spearman's, for a Gaussian copula.
    assert stats.spearmanr(times, trips).statistic == pytest.approx(together, abs=0.06)


@pytest.mark.slow
def test_the_plans_meet_the_same_days():
    options = {"budget": 50, "demand_band": 1, "samples": 20, "city_factor": 1, "rank": 0}
    plan = rcep_geo.plan(ROAD, TRIPS, **options)
    draws = plan.tables["draws"].set_index("plan")
    # Time and trips move as one, so a day costs trips² / 10 if all fit.
    cost = draws.loc["robust", "cost"].to_numpy()
    lost = np.maximum(np.sqrt(cost * 10) - 150, 0)
    assert draws.loc["do_nothing", "unserved"].to_numpy() == pytest.approx(lost, abs=1e-4)
    robust, idle = (plan.summary["stress"]["plans"][name] for name in ("robust", "do_nothing"))
    assert (robust["mean"]["value"], robust["worst"]) == pytest.approx((cost.mean(), cost.max()))
    assert idle["unserved"]["value"] == pytest.approx(lost.mean())
    assert 0 < idle["beaten"] == (lost > 0).mean() == plan.tables["fullness"]["full_before"].item()


@pytest.mark.slow
@pytest.mark.parametrize("times", [{}, {"gamma": 7}, {"omega": 1.6}, {"congestion": "bpr"}])
def test_no_draw_inside_the_set_is_above_the_worst_case(times):
    arcs, trips, _ = random_case(3)
    plan = rcep_geo.plan(arcs, trips, budget=600, rank=0, equilibrium=False, **times)
    scored = rcep_geo.evaluate(plan, samples=8, city_factor=0.7, rank=0, equilibrium=False)
    draws, plans = scored.tables["draws"], scored.summary["plans"]
    for case in ("worst_case", "nominal"):
        own = plan.summary["plans"]["robust"][case]["cost"]
        assert plans["evaluated"][case]["cost"] == pytest.approx(own, rel=1e-4)
    inside = draws[draws["inside_set"] == 1]
    assert 0 < len(inside) < len(draws) + ("gamma" not in times and "omega" not in times)
    worst = inside["plan"].map(lambda name: plans[name]["worst_case"]["cost"])
    assert (inside["cost"] <= worst * (1 + 1e-4)).all()


@pytest.mark.slow
def test_it_is_said_when_the_robust_plan_loses():
    # The first road is the quicker on most days, and the slower at worst.
    arcs = arcs_of((1, 2, 0, 1, 11, 1, 100), (1, 2, 0, 10, 10, 1, 100))
    plan = rcep_geo.plan(arcs, trips_of((1, 2, 100)), budget=100, demand_band=0, samples=12, rank=0)
    [warning] = [line for line in plan.summary["warnings"] if "does not beat" in line]
    assert "the deterministic plan: on average it takes" in warning


@pytest.mark.slow
def test_the_command_scores_a_file_and_a_seed_fixes_the_draws(two_roads):
    planned = summary_of("plan", *two_roads, "--budget", "300")
    stress = [summary_of("evaluate", "plan.gpkg", "--samples", 3, "--seed", s) for s in (1, 1, 2)]
    assert stress[0]["stress"] == stress[1]["stress"]
    assert stress[0]["stress"]["plans"] != stress[2]["stress"]["plans"]
    own = planned["plans"]["robust"]["worst_case"]
    assert stress[0]["plans"]["evaluated"]["worst_case"] == pytest.approx(own)
    assert "over budget" in run("evaluate", "plan.gpkg", "--budget", "100").err
    assert run("evaluate", "plan.gpkg", "--samples", 1).code == 2
