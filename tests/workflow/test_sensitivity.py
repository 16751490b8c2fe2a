"""Planning again under other assumptions."""

from dataclasses import replace

import numpy as np
import pytest
import three_roads
from command import run
from demand_towns import grid, town, zones_at
from instances import arcs_of, trips_of
from note_codes import noted

import rcep_geo
from rcep_geo.core.sensitivity import ASSUMPTIONS
from rcep_geo.demand.rezoning import rezone
from rcep_geo.demand.study import build_study
from rcep_geo.options import DemandOptions, Options
from rcep_geo.stored.read import read_contents
from rcep_geo.workflow.sensitivity.changes import CHANGES


def planned(**options):
    """The first road is always far too narrow. The second is only just, at 101 trips for 100."""
    arcs = arcs_of((1, 2, 100, 1, 1, 1, 50), (3, 4, 100, 1, 1, 1, 50))
    trips = trips_of((1, 2, 400), (3, 4, 101))
    options = {"budget": 1000, "demand_band": 0, "no_compare": True, "sensitivity": 8} | options
    return rcep_geo.plan(arcs, trips, **options)


@pytest.mark.slow
def test_a_sure_project_is_always_chosen_and_a_marginal_one_is_not():
    plan = planned()
    sure, marginal = plan.projects["share_chosen"]
    assert sure == 1
    assert 0 < marginal < 1
    found = plan.summary["sensitivity"]["assumptions"]
    assert {name: own["runs"] for name, own in found.items()} == dict.fromkeys(
        ("trips", "pattern", "prices", "model"), 2
    )
    # In the one run with fewer trips, 1 of the 51 spent is no longer needed.
    assert found["trips"]["moved"] == pytest.approx(1 / 51 / 2)
    assert found["prices"]["moved"] == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_finished_plans_are_kept_and_do_not_depend_on_the_threads(tmp_path):
    options = {"output": tmp_path / "plan.gpkg", "overwrite": True}
    short = planned(sensitivity=3, threads=1, **options)
    assert "Not tried: the model of congestion" in str(short.summary["warnings"])
    resumed, fresh = planned(threads=2, **options), planned(threads=1)
    assert "3 plans under other assumptions taken from" in str(resumed.assumptions)
    assert resumed.summary["sensitivity"] == fresh.summary["sensitivity"]
    assert "How sure is it?" in resumed.to_report(tmp_path / "plan.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_the_screen_says_which_data_is_worth_having(two_roads):
    flags = ["--budget", 1000, "--sensitivity", 8, "--no-equilibrium"]
    out = " ".join(run("plan", *two_roads, *flags).out.split())
    assert "What moves the plan most" in out
    assert "The data most worth having is" in out


def test_coarser_zones_keep_every_trip():
    places = [(x, y) for x in (0, 500, 1000) for y in (0, 500, 1000)]
    demand = rcep_geo.read_demand(None, zones=zones_at(*places, population=1000, jobs=400))
    study = build_study(town(grid(6)), demand, DemandOptions(gateways="none"))
    coarse = rezone(replace(study, notes=study.notes.merged()), 4, DemandOptions(connectors=2))
    assert len(coarse.zones) == coarse.trips["origin"].nunique() == 4
    assert coarse.network.arcs["is_connector"].sum() == 4 * 2 * 2
    assert coarse.trips["trips_high"].sum() == pytest.approx(study.trips["trips_high"].sum())


def programmed(table, **options):
    options = three_roads.OPTIONS | {"budget": "9M", "sensitivity": 8} | options
    return rcep_geo.plan(three_roads.roads(), table, **options)


@pytest.mark.slow
def test_the_money_that_moves_is_the_programmes(tmp_path):
    """X always pays. With 10% fewer trips or more, Y has no queue. Z never has one."""
    plan = programmed(three_roads.trips(1900, 1100, 500), output=tmp_path / "plan.gpkg")
    found, chosen = plan.summary["sensitivity"], plan._contents.extras["programme"]
    assert found["subject"] == "programme"
    assert found["assumptions"]["trips"]["moved"] == pytest.approx(2.3 / 5.3 / 2)
    shares = chosen.set_index("arc_ids")["share_chosen"]
    assert 0 < shares["y"] < shares["x"] <= 1
    assert plan.projects["share_chosen"].notna().all()
    page = plan.to_report(tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "The programme was made again" in page


@pytest.mark.slow
def test_where_nothing_pays_it_says_what_would_change_that(tmp_path):
    plan = programmed(three_roads.trips(1000, 300, 300), sensitivity=1)
    assert plan.summary["programme"]["projects"] == 0
    [name] = plan.summary["sensitivity"]["assumptions"]["trips"]["projects"]
    assert name.startswith("X Road")
    assert "the number of trips (1 of 1)" in three_roads.said(plan, "sensitivity")["sensitivity"]
    page = plan.to_report(tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "In which something pays" in page


def test_new_assumptions_leave_the_draws_of_the_first_six():
    assert [*CHANGES][:6] == ["trips", "pattern", "zones", "lanes", "prices", "model"]
    assert [*CHANGES] == [*ASSUMPTIONS]


def changed(name, study):
    return CHANGES[name].make(study, Options(), np.random.default_rng(0), 0).study


def test_only_a_guessed_capacity_changes_and_a_lane_keeps_its_price():
    arcs = three_roads.roads(
        lane_capacity_vph=[None, 1000, None], capacity_vph=[None, 1000, 1234], lanes=[2, 1, None]
    )
    demand = rcep_geo.read_demand(three_roads.trips())
    study = build_study(rcep_geo.read_network(arcs), demand, DemandOptions())
    before, after = study.network.arcs, changed("capacities", study).network.arcs
    assert (after["capacity_vph"] != before["capacity_vph"]).tolist() == [True, False, False]
    prices = [
        (each["cost_per_vph"] * each["lane_capacity_vph"]).tolist() for each in (before, after)
    ]
    assert prices[0] == pytest.approx(prices[1])


def test_only_the_trips_of_guessed_gateways_change():
    places = [(0, 0), (500, 500), (1000, 1000)]
    demand = rcep_geo.read_demand(None, zones=zones_at(*places, population=1000, jobs=400))
    study = build_study(town(grid(6)), demand, DemandOptions(gateways="none"))
    study = replace(study, zones=study.zones.assign(is_gateway=[True, False, False]))
    ratio = changed("gateways", study).trips["trips"] / study.trips["trips"]
    is_there = study.trips[["origin", "destination"]].eq(study.zones["zone_id"][0]).any(axis=1)
    assert (ratio[~is_there] == 1).all()
    assert ratio[is_there].tolist() == pytest.approx([ratio[is_there].iloc[0]] * is_there.sum())
    assert ratio[is_there].iloc[0] != pytest.approx(1)


@pytest.mark.slow
def test_the_plan_is_written_even_if_its_runs_cannot_be_kept(tmp_path):
    (tmp_path / "plan.solves").write_text("a file in the folder's place")
    plan = planned(sensitivity=2, output=tmp_path / "plan.gpkg")
    assert len(noted(plan, "runs_not_kept")) == 1
    assert read_contents(tmp_path / "plan.gpkg").summary["sensitivity"]["assumptions"]
