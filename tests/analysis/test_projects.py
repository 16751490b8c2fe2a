"""A plan as projects: how they are joined, named and valued."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
from instances import arcs_of, grid_case, trips_of
from shapely import LineString

import rcep_geo

WIDE, NARROW = 5000, 1000


def street(*stretches, north=0, first_node=1):
    """Eastbound stretches of (name, metres, capacity)."""
    east = np.cumsum([0, *(metres for _, metres, _ in stretches)]) + 500_000
    nodes = range(first_node, first_node + len(stretches))
    arcs = arcs_of(
        *((n, n + 1, own[2], 1, 1, 100, 1000) for n, own in zip(nodes, stretches, strict=True))
    )
    lines = [LineString([(a, 5e6 + north), (b, 5e6 + north)]) for a, b in pairwise(east)]
    arcs = arcs.assign(name=[own[0] for own in stretches], lane_capacity_vph=1000)
    return gpd.GeoDataFrame(arcs, geometry=lines, crs=32633)


def projects_of(arcs):
    trips = trips_of((1, len(arcs) + 1, 1250))
    return rcep_geo.plan(arcs, trips, budget=1e6, demand_band=0, no_compare=True).projects


@pytest.mark.slow
def test_a_corridor_crosses_a_short_gap_and_a_change_of_name():
    arcs = street(
        ("Mill Road", 600, NARROW), ("Mill Road", 400, WIDE), ("High Street", 500, NARROW)
    )
    [project] = projects_of(arcs).itertuples()
    assert project.name.startswith("Mill Road and High Street, eastbound")
    assert (project.length_m, project.added_lanes) == pytest.approx((1100, 0.25), rel=1e-3)
    assert (project.spend, project.whole_lane_cost) == pytest.approx((50_000, 200_000))


@pytest.mark.slow
def test_a_long_gap_parts_two_projects_which_are_placed_with_no_node_number():
    arcs = street((None, 700, NARROW), (None, 2000, WIDE), (None, 700, NARROW))
    east, west = sorted(projects_of(arcs)["name"])
    assert east.startswith("Unnamed road, eastbound, from 1.0 km east of the map's centre to 1.7")
    assert west.startswith("Unnamed road, eastbound, from 1.7 km west of the map's centre to 1.0")


def test_with_no_map_a_street_is_still_followed_and_its_arcs_are_named():
    arcs = street(("Mill Road", 600, NARROW), ("Mill Road", 400, WIDE), ("Mill Road", 500, NARROW))
    table = arcs.drop(columns="geometry").assign(length_m=[600, 400, 500])
    assert projects_of(table)["name"].tolist() == ["Mill Road, arcs 1, 3"]


@pytest.mark.slow
def test_sites_that_cost_next_to_nothing_are_one_project():
    apart = (None, 2000, WIDE)
    arcs = street((None, 700, NARROW), apart, (None, 700, 1249.9), apart, (None, 700, 1249.9))
    assert projects_of(arcs)["name"][1] == "Minor works at 2 places"


@pytest.mark.slow
@pytest.mark.parametrize("congestion", ["capacity", "bpr"])
def test_every_project_is_valued_and_estimates_are_near_the_exact_solves(congestion, monkeypatch):
    monkeypatch.setattr("rcep_geo.solve.sample._PAIRS", 50)  # So that pairs are sampled.
    arcs, trips, budget = grid_case(3, side=5, pairs=60)
    exact, quick = (
        rcep_geo.plan(
            arcs, trips, budget=2 * budget, congestion=congestion, rank=rank, elasticity=0
        )
        for rank in (100, 2)
    )
    assert (exact.summary["projects"]["ranked"], quick.summary["projects"]["ranked"]) == (
        len(exact.projects),
        2,
    )
    assert not exact.projects["is_estimate"].any()
    assert quick.projects["is_estimate"].sum() == len(exact.projects) - 2 > 0
    assert quick.projects["rank"].tolist() == list(range(1, len(quick.projects) + 1))
    known, guessed = (own.projects.set_index("name").sort_index() for own in (exact, quick))
    for column in ("hours_saved", "equilibrium_nominal_hours"):
        assert (guessed[column] - known[column]).abs().sum() < 0.2 * known[column].abs().sum()
