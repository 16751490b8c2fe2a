"""Bands, Γ and coverage, against hand calculations and days of known correlation."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from observed_days import QUICK, as_table, draw_days, ladder, measure_coverage

import rcep_geo
from rcep_geo.analysis.reliability.quantiles import find_quantiles
from rcep_geo.core.confidence import bound_next_day, count_days_needed

BAND = ["time_low_min", "time_min", "time_high_min"]


def test_quantiles_are_numpys_and_ranks_are_wilkss():
    random = np.random.default_rng(0)
    values = np.where(random.random((30, 25)) < 0.4, np.nan, random.random((30, 25)))
    shares = [0.05, 0.5, 0.9]
    expected = np.nanquantile(values, shares, axis=1, method="weibull")
    assert find_quantiles(values, *shares) == pytest.approx(expected)
    assert [count_days_needed(own) for own in (0.5, 0.8, 0.9, 0.95, 0.99)] == [1, 4, 9, 19, 99]
    assert [bound_next_day(range(1, days + 1), 0.9) for days in (5, 9, 19, 20)] == [5, 9, 18, 19]


@pytest.mark.slow
def test_bands_come_from_the_data_the_class_or_the_user():
    arcs, trips = ladder(9)
    arcs.loc[[7, 8], "time_min"], arcs.loc[8, "time_high_min"] = 2.0, 2.5
    usual = np.array([1.4, 1.6, 1.4, 1.6, 1.4, 1.6])
    table = as_table(np.linspace(0.8, 1.2, 101)[1:-1, None, None] * usual)
    once = pd.DataFrame({"arc_id": [6], "date": 1, "hour": 16, "time_min": 1.7})
    result = rcep_geo.prepare(arcs, trips, observed=pd.concat([table, once]))
    learned = result.arcs
    assert learned[BAND][:6].to_numpy() == pytest.approx(
        np.outer(usual, [0.82, 1, 1.18]), rel=0.005
    )
    assert 1.5 < learned["time_min"][6] < 1.62  # One observation is drawn toward the class.
    assert learned.loc[7, BAND].tolist() == pytest.approx([2.49, 3.04, 3.59], abs=0.02)
    assert learned.loc[8, BAND].tolist() == [2, 2, 2.5]
    assert learned["assumed"].str.contains("time_min:city").tolist() == [False] * 7 + [True, False]
    assert not learned["assumed"][:7].str.contains("time_").any()
    assert (learned["speed_kph"] * learned["time_min"]).tolist() == pytest.approx([60] * 9)
    assert (result.summary["observed"]["arcs"], result.summary["observed"]["days"]) == (7, 99)


@pytest.mark.slow
def test_gamma_promises_the_day_of_the_confidence():
    """Of 19 days, 8 have no delay, and the others delay 1 to 11 of 110 roads by a minute."""
    times = np.ones((19, 1, 110))
    for day, count in zip(np.arange(0, 22, 2) % 19, range(1, 12), strict=True):
        times[day, 0, count * (count - 1) // 2 : count * (count + 1) // 2] = 2
    plan = rcep_geo.plan(*ladder(110), observed=as_table(times), confidence=0.8, **QUICK)
    # The 16th best of 19 days delays 8 roads.
    assert plan.summary["plans"]["robust"]["worst_case"]["cost"] == pytest.approx(11_800, abs=5)
    assert plan.tables["replay"]["cost"].to_numpy() == pytest.approx(100 * times.sum(axis=(1, 2)))
    assert plan.summary["observed"]["periods_covered"] == pytest.approx(16 / 19)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0.6, pytest.param(0, marks=pytest.mark.slow)])
def test_the_stated_coverage_is_that_of_new_days(correlation):
    days = 400
    error = (0.8 * 0.2 * (1 / days + 1 / 2000)) ** 0.5
    stated, true, _ = measure_coverage(correlation, 1, days)
    assert stated == pytest.approx(0.8, abs=2 * error)
    assert true == pytest.approx(stated, abs=2 * error)


@pytest.mark.slow
def test_unobserved_roads_are_slow_on_the_same_days():
    times = np.array([1, 1, 1, 1, 2.0])[:, None, None] * np.ones(2)
    plan = rcep_geo.plan(*ladder(6), observed=as_table(times), **QUICK)
    assert plan.tables["replay"]["cost"].tolist() == pytest.approx([600] * 4 + [1200])
    assert any("takes at least 9 observed days" in line for line in plan.summary["warnings"])


@pytest.mark.slow
def test_congestion_is_counted_once_and_stays_that_of_the_observed_days():
    """At capacity the curve adds 15%, so a road that is seen to take 2.3 minutes needs 2."""
    arcs, trips = ladder(1)
    arcs = arcs.assign(capacity_vph=100, bpr_alpha=0.15, bpr_beta=4)
    table = as_table(np.full((3, 1, 1), 2.3))
    options = QUICK | {"gamma": 0, "equilibrium": True}
    hard = rcep_geo.plan(arcs, trips, observed=table, **options)
    assert hard.summary["equilibrium"]["nominal"]["before"] == pytest.approx(230, rel=1e-4)
    assert hard.summary["plans"]["robust"]["worst_case"]["cost"] == pytest.approx(230, rel=1e-4)
    grown = rcep_geo.plan(hard, congestion="bpr", demand_scale=2, **options)
    cost = grown.summary["plans"]["robust"]["worst_case"]["cost"]
    assert cost == pytest.approx(200 * 2 * (1 + 0.15 * 16), rel=1e-4)
    unlearned = rcep_geo.plan(arcs.assign(time_min=2.0), trips, congestion="bpr", **QUICK)
    replay = rcep_geo.evaluate(unlearned, observed=table, rank=0).tables["replay"]
    assert replay["cost"].to_numpy() == pytest.approx(230, rel=1e-4)


@pytest.mark.slow
def test_a_stored_plan_keeps_its_promise_its_days_and_a_planners_edits(tmp_path):
    random, path = np.random.default_rng(1), tmp_path / "plan.gpkg"
    table, later = (as_table(draw_days(random, days, 6, 0.3)) for days in (12, 4))
    table = table.sample(frac=0.9, random_state=0)
    plan = rcep_geo.plan(*ladder(6), observed=table, output=path, **QUICK)
    made = plan.summary["observed"]
    assert rcep_geo.evaluate(path, **QUICK).summary["observed"] == pytest.approx(made)
    assert rcep_geo.plan(path, **QUICK).summary["observed"] == pytest.approx(made)

    tested = rcep_geo.evaluate(path, observed=later.assign(time_min=later["time_min"] * 2), **QUICK)
    seen = tested.summary["observed"]
    assert (seen["gamma"], seen["days"], seen["coverage"]) == (made["gamma"], 4, 0)
    assert tested.arcs[BAND].equals(plan.arcs[BAND])
    assert any("short of a confidence" in line for line in tested.summary["warnings"])
    tested.to_report(tmp_path / "page.html")
    assert "held on 0 of the 4 days replayed" in (tmp_path / "page.html").read_text("utf-8")

    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE arcs SET time_high_min = 9 WHERE arc_id = 2")
    named = rcep_geo.plan(path, gamma=1, **QUICK)
    assert (named.summary["observed"]["gamma"], named.arcs["time_worst_min"][2]) == (1, 9)
    assert named.summary["observed"]["coverage"] == 1
    relearned = rcep_geo.plan(named, observed=later, confidence=0.8, **QUICK)
    assert relearned.arcs["time_high_min"][2] == 9
    assert relearned.arcs["time_min"][1] != plan.arcs["time_min"][1]
    assert relearned.summary["observed"]["tested_on"] == "held_out"


@pytest.mark.slow
def test_a_model_that_is_slower_than_the_observations_is_doubted():
    arcs, trips = ladder(1)
    arcs = arcs.assign(capacity_vph=50, bpr_alpha=0.15, bpr_beta=4)
    table = as_table(np.full((3, 1, 1), 2.0))
    result = rcep_geo.prepare(arcs, trips, observed=table, congestion="bpr")
    assert result.tables["observed"]["congestion_share"].tolist() == pytest.approx([0.5])
    assert any("70% longer than was observed" in line for line in result.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(("peaks", "trips"), [("worst", 100), ("total", 150)])
def test_several_peaks_meet_the_same_days(tmp_path, peaks, trips):
    arcs, morning = ladder(4)
    files = [tmp_path / "am.csv", tmp_path / "pm.csv"]
    morning.to_csv(files[0], index=False)
    morning.assign(trips=50).to_csv(files[1], index=False)
    times = draw_days(np.random.default_rng(3), 10, 4, 0)
    plan = rcep_geo.plan(arcs, files, observed=as_table(times), peaks=peaks, **QUICK)
    replay = plan.tables["replay"]
    assert replay["cost"].to_numpy() == pytest.approx(trips * times.sum(axis=2).ravel(), rel=1e-4)
    assert replay["cost"].max() <= replay["promised"][0] <= 1.05 * replay["cost"].max()


@pytest.mark.slow
def test_counts_over_many_days_give_the_band_of_the_trips():
    arcs, trips = ladder(2)
    counts = as_table(np.linspace(96, 104, 9)[:, None, None] * np.ones(2))
    counts = counts.rename(columns={"time_min": "count_vph"})

    def find_band(counts, **options):
        result = rcep_geo.prepare(arcs, trips, counts=counts, **options)
        return result.demand["trips_high"][0], " ".join(result.assumptions)

    high, said = find_band(counts)
    assert high == pytest.approx(104)
    assert "nothing for an error in forecasting" in said
    assert find_band(counts.assign(count_vph=counts["count_vph"] * 1.1))[0] == pytest.approx(114)
    high, said = find_band(counts, demand_band=0.3)
    assert high == pytest.approx(130)
    assert "leaves 26.0% for an error in forecasting" in said
    high, said = find_band(counts[counts["date"] < 5])
    assert high == pytest.approx(120)
    assert "it takes 9" in said


@pytest.mark.slow
def test_new_trips_learn_their_band_from_the_stored_counts(tmp_path):
    arcs, trips = ladder(2)
    counts = as_table(np.linspace(96, 104, 9)[:, None, None] * np.ones(2))
    counts, path = counts.rename(columns={"time_min": "count_vph"}), tmp_path / "town.gpkg"
    rcep_geo.prepare(arcs, trips, counts=counts, output=path)
    assert rcep_geo.prepare(path, trips).demand["trips_high"][0] == pytest.approx(104)
    assert rcep_geo.prepare(path).demand["trips_high"][0] == pytest.approx(104)
    given = rcep_geo.prepare(path, trips, demand_band=0.5)
    assert given.demand["trips_high"][0] == pytest.approx(150)


@pytest.mark.slow
def test_a_sweep_has_one_gamma_and_whole_lanes_have_one_too():
    arcs, trips = ladder(6)
    table = as_table(draw_days(np.random.default_rng(2), 12, 6, 0.3))
    arcs, options = arcs.assign(capacity_vph=60, lanes=1), {"rank": 0, "equilibrium": False}
    plan = rcep_geo.plan(
        arcs, trips, observed=table, budget=1e9, whole_lanes=True, strict=True, **options
    )
    runs = rcep_geo.sweep(arcs, trips, observed=table, budget=[0, 1e9], demand_scale=[1, 0.9]).runs
    assert runs["gamma"].tolist() == pytest.approx([plan.summary["observed"]["gamma"]] * 4)


@pytest.mark.slow
def test_fresno_keeps_a_modest_promise_on_days_that_it_has_not_seen(real_data):
    data = real_data / "data/counts_fresno"
    speeds = pd.read_csv(data / "speeds.csv")
    is_later = speeds["date"] > "2019-10-22"
    roads, trips = data / "arcs.geojson", data / "trips.csv"
    plan = rcep_geo.plan(roads, trips, observed=speeds[~is_later], **QUICK | {"budget": 20e6})
    assert plan.summary["observed"]["margin"] <= 0.15
    arcs = plan.arcs.set_index("arc_id")
    later = speeds[is_later].join(arcs, "arc_id")
    minutes = later["length_m"] / 1609.344 / later["speed_mph"] * 60
    extra = (minutes - later["time_min"]) * later["flow_worst_vph"]
    costs = (
        extra.groupby([later["date"], later["hour"]]).sum()
        + arcs.eval("time_min * flow_worst_vph").sum()
    )
    assert len(costs) == 15
    assert (costs <= plan.summary["plans"]["robust"]["worst_case"]["cost"]).mean() >= 0.8
