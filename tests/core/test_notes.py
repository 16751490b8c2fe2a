"""What a result says of itself stays true when it is the input of another run."""

import pytest
from instances import arcs_of, trips_of

import rcep_geo

ROADS = arcs_of((1, 2, 50, 1, 2, 1, 100), (1, 2, 999, 9, 12, 1, 0))
TRIPS = trips_of((1, 2, 100))


def starting(result, opening):
    return [line for line in result.assumptions if line.startswith(opening)]


def test_scaling_twice_names_the_product(tmp_path):
    once = rcep_geo.prepare(ROADS, TRIPS, demand_scale=1.1, output=tmp_path / "a.gpkg")
    for source in (once, tmp_path / "a.gpkg"):
        twice = rcep_geo.prepare(source, demand_scale=1.1)
        assert twice.summary["trips"]["total"] == pytest.approx(121)
        (line,) = starting(twice, "All trips")
        assert "multiplied by 1.21 " in line
        assert not starting(rcep_geo.prepare(source, TRIPS), "All trips")


@pytest.mark.slow
def test_a_plan_from_a_sweep_has_one_worst_case(tmp_path):
    path = tmp_path / "s.gpkg"
    rcep_geo.sweep(ROADS, TRIPS, budget=[10], gamma=[0, 1], demand_scale=[2, 3], output=path)
    plan = rcep_geo.plan(path, omega=1, no_compare=True)
    assert [line for line in plan.assumptions if "worst case" in line] == [
        "In the worst case delays lie in an ellipsoid of radius 1, and all trips are high."
    ]
    assert "multiplied by 2 " in starting(plan, "All trips")[0]
    assert not starting(plan, "Each run")
