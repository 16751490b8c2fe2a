"""Today's queues: how waits are gathered, and what the statements and the report say of them."""

from dataclasses import replace

import geopandas as gpd
import pytest
from note_codes import noted
from report_town import NASTY, codes, solved, trips, words
from small_plan import CRS, line

import rcep_geo
from rcep_geo.core.statements import add_statements, select
from rcep_geo.output.report.page import render


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def street(points, capacities, names="High Street"):
    """A row of arcs from node 1 to node 2."""
    nodes = [1, *range(10, 8 + len(points)), 2]
    return gpd.GeoDataFrame(
        {
            "from_node": nodes[:-1],
            "to_node": nodes[1:],
            "name": names,
            "capacity_vph": capacities,
            "time_min": 1.0,
            "cost_per_vph": 1.0,
        },
        geometry=[line(*points[at : at + 2]) for at in range(len(points) - 1)],
        crs=CRS,
    )


def queues_of(result):
    return result._contents.extras["queues"]


STRAIGHT = [(0, 0), (100, 0), (200, 0), (300, 0)]
NARROWING = [100.0, 500.0, 80.0]
"""Of 110 trips, the first arc holds each for 3 minutes. The last holds 100 for 7.5."""


@pytest.mark.parametrize(
    ("arcs", "waits"),
    [
        pytest.param(street(STRAIGHT, NARROWING), [10.5], id="one street"),
        pytest.param(
            street(STRAIGHT, NARROWING, ["Elm", "Oak", "Oak"]), [7.5, 3], id="two streets"
        ),
        pytest.param(street([(0, 0), (100, 0), (600, 0), (700, 0)], NARROWING), [7.5, 3], id="far"),
        pytest.param(
            street([(0, 0), (100, 0), (200, 0), (99, 20)], NARROWING), [7.5, 3], id="back"
        ),
    ],
)
def test_waits_in_a_row_along_a_street_are_one_queue(arcs, waits):
    result = solved(arcs, trips(110))
    assert queues_of(result)["wait_min"].tolist() == pytest.approx(waits)
    assert result.summary["queues"]["count"] == len(waits)


def test_the_longest_queue_is_named_with_its_wait_and_its_guess():
    arcs = street(STRAIGHT, [2000.0, 100.0, 2000.0], NASTY).assign(assumed=["", "lanes", ""])
    result = solved(arcs, trips(120))
    (said,) = select(result.summary, "longest_queues")
    assert said["topic"] == "trust"
    assert NASTY in said["text"]
    assert "(6.0 min, lanes guessed)" in said["text"]
    text = words(result)
    assert "6.0 0.0 100 Lanes guessed" in text
    assert "The saving may be off by" in text


def test_a_network_with_no_geometry_has_its_queues_listed():
    arcs = street(STRAIGHT, NARROWING).drop(columns="geometry")
    assert "Where traffic queues today" in words(solved(arcs, trips(110), output="plan.gpkg"))


@pytest.mark.parametrize("options", [{"congestion": "bpr"}, {"demand": trips(10)}])
def test_nothing_is_said_where_nobody_queues(options):
    result = solved(**options)
    assert "longest_queues" not in codes(result.summary)
    assert "Where traffic queues today" not in words(result)


def test_a_result_from_before_there_were_queues_says_so():
    contents = solved()._contents
    summary = {key: value for key, value in contents.summary.items() if key != "queues"}
    for case in summary["equilibrium"].values():
        del case["margin"]
    flows = contents.extras["equilibrium"]
    extras = {"equilibrium": flows.drop(columns=flows.filter(like="wait_").columns)}
    page = render(add_statements(replace(contents, summary=summary, extras=extras)))
    assert "An earlier release made this check with no queues" in page
    assert "what is left of the roads" not in page


def test_only_estimated_trips_are_blamed_for_unbearable_queues():
    points = [(200 * at, 0) for at in range(13)]
    arcs = street(points, 20.0)
    assert not noted(solved(arcs, trips(1000)), "unbearable_queues")
    ends = gpd.points_from_xy(*zip(*line(points[0], points[-1]).coords, strict=True))
    zones = gpd.GeoDataFrame(
        {"zone_id": [1, 2], "node_id": [1, 2], "population": 50_000}, geometry=ends, crs=CRS
    )
    result = rcep_geo.plan(arcs, zones=zones, budget=40, trips_per_resident=0.5, demand_scale=10)
    (warning,) = noted(result, "unbearable_queues")
    assert result._contents.notes.spell(warning) in result.summary["warnings"]
    assert warning in [each["text"] for each in select(result.summary, "trust")]


def test_a_high_penalty_does_not_make_a_good_plan_help_little():
    result = solved(street(STRAIGHT, NARROWING), trips(110), unserved_penalty=6000)
    assert "equilibrium_little" not in codes(result.summary)


def test_the_gap_is_no_matter_of_trust():
    assert [each["topic"] for each in select(solved().summary, "gap")] == ["comparison"]
