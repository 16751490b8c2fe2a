"""Candidates and areas drawn on a map, and the projects that a plan is cut into."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import pytest
from instances import arcs_of, trips_of
from shapely import LineString, Point, box

import rcep_geo

CRS, EAST, NORTH = 32633, 500_000, 5_000_000
NODES = {
    1: (0, 0),
    2: (1000, 0),
    3: (2000, 0),
    4: (3000, 0),
    5: (1000, 900),
    6: (3000, 900),
    7: (0, 900),
}
STREETS = [
    (1, 2, "Main Street"), (2, 3, "Main Street"), (3, 4, "Main Street"), (2, 5, "Mill Lane"),
    (4, 6, "Quay Road"), (1, 7, "West Way"),
]  # fmt: skip


def line(*points):
    return LineString([(EAST + x, NORTH + y) for x, y in points])


def town():
    """Main Street carries 1,000 an hour each way, a minute to the kilometre."""
    both = [way for a, b, name in STREETS for way in ((a, b, name), (b, a, name))]
    arcs = arcs_of(*((a, b, 1000, 1, 1, 100, 1000) for a, b, _ in both))
    arcs = arcs.assign(name=[name for *_, name in both], lane_capacity_vph=1000)
    return gpd.GeoDataFrame(arcs, geometry=[line(NODES[a], NODES[b]) for a, b, _ in both], crs=CRS)


def drawn(*lines, **columns):
    table = gpd.GeoDataFrame({"project": "Bypass", "geometry": list(lines), **columns}, crs=CRS)
    return table.to_crs(4326)


def area(west, east):
    return gpd.GeoDataFrame(
        geometry=[box(EAST + west, NORTH - 50, EAST + east, NORTH + 50)], crs=CRS
    )


def planned(**options):
    options = {"budget": 1e6, "demand_band": 0} | options
    return rcep_geo.plan(town(), trips_of((1, 4, 1600)), **options)


@pytest.mark.slow
def test_adjoining_expansions_are_one_named_corridor():
    plan = planned(value_of_time=30, peak_hours_per_year=100, rank=1)
    [row] = plan.projects.itertuples()
    assert row.name == "Main Street, eastbound, from West Way to Quay Road"
    assert (row.rank, row.kind, row.arc_ids) == (1, "corridor", "1;3;5")
    assert (row.length_m, row.added_lanes, row.lane_km) == pytest.approx((3000, 0.6, 1.8), rel=1e-3)
    assert (row.spend, row.hours_saved) == pytest.approx((180_000, 600))  # An hour's penalty each.
    assert row.benefit_per_year == pytest.approx(600 * 30 * 100)
    assert plan.summary["projects"]["next_million"] == pytest.approx(0, abs=1e-3)


@pytest.mark.slow
def test_one_more_million_and_both_directions_together():
    trips = trips_of((1, 4, 1600), (4, 2, 1100))
    plan = rcep_geo.plan(town(), trips, budget=50_000, demand_band=0, rank=1)
    # Westbound a trip is served for 200, and eastbound for 300: 100 of each fit the budget.
    [row] = plan.projects.itertuples()
    assert row.name == "Main Street, both ways, from West Way to Quay Road"
    assert (row.hours_saved, row.length_m) == pytest.approx((200, 3000), rel=1e-3)
    assert plan.summary["projects"]["next_million"] == pytest.approx(500 * 60)


@pytest.mark.slow
def test_projects_are_estimated_unless_exact_values_are_asked_for():
    trips = trips_of((1, 4, 1600), (6, 4, 1100), (7, 1, 1100))
    brief, asked = (
        rcep_geo.plan(town(), trips, budget=1e6, demand_band=0, **options)
        for options in ({}, {"rank": 10})
    )
    assert [outcome.summary["projects"]["ranked"] for outcome in (brief, asked)] == [0, 3]
    assert brief.projects["is_estimate"].all()
    assert brief.projects["name"][2] == asked.projects["name"][2]  # The poorest value.


@pytest.mark.slow
def test_under_strict_a_project_can_be_essential():
    assert planned(strict=True).projects["is_essential"].tolist() == [True]


@pytest.mark.slow
def test_a_bypass_round_a_protected_town_survives_the_file(tmp_path):
    bypass = drawn(line((505, -8), (1500, -600), (2990, 10)), cost=[800_000], speed_kph=[80])
    plan = planned(candidates=bypass, protect=area(1200, 1800), output=tmp_path / "plan.gpkg")
    projects = plan.projects.set_index("kind")
    assert projects["name"]["new road"] == "Bypass"
    assert projects["added_lanes"]["new road"] == pytest.approx(1)
    # Only the 505 m before the bypass leaves Main Street need widening.
    assert projects["length_m"]["corridor"] == pytest.approx(505, rel=1e-2)
    main = plan.arcs[plan.arcs["name"] == "Main Street"]
    assert (len(main), main["time_min"].sum()) == (8, pytest.approx(6))
    cost = plan.summary["plans"]["robust"]["worst_case"]
    assert cost["unserved"] == 0

    again = rcep_geo.plan(tmp_path / "plan.gpkg")
    assert len(again.arcs) == len(plan.arcs)
    assert again.summary["plans"]["robust"]["worst_case"] == pytest.approx(cost)
    scored = rcep_geo.evaluate(tmp_path / "plan.gpkg").summary["plans"]["evaluated"]
    assert scored["spent"] == pytest.approx(plan.summary["plans"]["robust"]["spent"])

    with closing(sqlite3.connect(tmp_path / "plan.gpkg")) as db, db:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            db.create_function(name, 1, lambda shape: 0)  # The spatial index's triggers name them.
        db.execute("UPDATE candidates SET status = 'forbidden'")
    assert rcep_geo.plan(tmp_path / "plan.gpkg").expansions.empty


@pytest.mark.slow
@pytest.mark.parametrize(("both", "arcs"), [(None, "3;5;6;4"), ("no", "3;5")])
def test_a_line_along_a_road_widens_it(both, arcs):
    along = drawn(line((1010, 9), (2985, -6)), both_directions=[both], status=["committed"])
    plan = planned(candidates=along)
    assert set(plan.tables["candidates"]["arc_id"][0].split(";")) == set(arcs.split(";"))
    assert len(plan.arcs) == 12


@pytest.mark.slow
def test_new_roads_may_meet_off_the_network():
    halves = drawn(line((0, 0), (1500, -600)), line((1505, -600), (3000, 0)))
    plan = planned(candidates=halves, only_candidates=True, budget=1e8)
    assert plan.summary["plans"]["robust"]["worst_case"]["unserved"] == 0
    assert plan.projects["name"].tolist() == ["Bypass"]


@pytest.mark.slow
def test_a_candidate_in_a_protected_area_is_not_built():
    plan = planned(candidates=drawn(line((0, 0), (3000, 0))), protect=area(1200, 1800))
    assert plan.expansions.empty
    assert "In a protected area, so not built: Bypass." in plan.summary["warnings"]


@pytest.mark.slow
def test_a_road_that_ends_at_an_areas_edge_is_outside_it():
    assert "Protected: nothing is built on 2 arcs." in planned(protect=area(2000, 2500)).assumptions


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": drawn(line((0, 0), (1500, -600)))}, "does not reach the network: its end"),
        ({"candidates": drawn(line((300, 0), (700, 0)))}, "from junction to junction"),
        (
            {
                "candidates": drawn(
                    line((0, -500), (900, -500)), line((900, -500), (450, -900), (0, -500))
                )
            },
            "do not reach the network at two places",
        ),
        (
            {
                "candidates": drawn(line((0, 0), (3000, 0)), status=["committed"]),
                "protect": area(5, 50),
            },
            "Committed, yet in a protected area: Bypass",
        ),
        ({"protect": gpd.GeoDataFrame(geometry=[Point(EAST, NORTH)], crs=CRS)}, "not a polygon"),
        ({"only_candidates": True}, "Give candidates"),
    ],
)
def test_a_wrong_drawing_is_refused(options, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        planned(**options)
