"""Planning again under other assumptions."""

from dataclasses import replace

import pytest
from command import run
from demand_towns import grid, town, zones_at
from instances import arcs_of, trips_of

import rcep_geo
from rcep_geo.demand.rezoning import rezone
from rcep_geo.demand.study import build_study
from rcep_geo.options import DemandOptions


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
    out = " ".join(run("plan", *two_roads, "--budget", 1000, "--sensitivity", 8).out.split())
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
