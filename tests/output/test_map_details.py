"""Junctions and the roads to check first, on the report's map and the static one."""

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from report_town import NASTY, solved, town
from small_plan import CRS, X, Y, point, small_plan, with_junctions

from rcep_geo.output import guesses
from rcep_geo.output.plots import drawing
from rcep_geo.output.report import map_details
from rcep_geo.output.report.grid import Grid

METRE_GRID = Grid([X, Y - 49_000, X + 50_000, Y + 1000])
"""Its cells are 1 m, and node 1 is at (0, 1000)."""


def close_ups(contents):
    parts = map_details.gather_close_ups(contents, contents.arcs, METRE_GRID)
    return {part["name"]: part["path"] for part in parts}


def test_guesses_are_graded_by_their_streets_share_of_the_cost_or_else_by_fullness():
    rows = [
        ("A", "lanes", 30, 0, "5% or more of the plan's cost"),
        ("A", "speed_kph,lanes:street", 30, 0, "5% or more of the plan's cost"),
        ("B", "lanes:city,bpr_beta", 20, 0, "1 to 5% of the plan's cost"),
        ("B", "lane_capacity_vph", 915, 100, None),
        ("C", "lanes", 5, 0, "Under 1% of the plan's cost"),
        ("A", "lanes", 0, 99.95, "Not widened, full"),
        ("D", "lanes", 0, 80, "Not widened, over 75% full"),
        ("D", "lanes", 0, 70, None),
        ("D", "lanes", 0, np.nan, None),
        ("E", None, 0, 100, None),
    ]
    arcs = pd.DataFrame(rows, columns=["name", "assumed", "spend", "flow_worst_vph", "label"])
    arcs = arcs.assign(from_node=1, to_node=2, capacity_vph=100.0, added_vph=arcs["spend"])
    grades = guesses.select_guessed(arcs)["grade"]
    found = {row: guesses.GRADES[grade].label for row, grade in grades.items()}
    assert found == arcs["label"].dropna().to_dict()


@pytest.mark.slow
def test_the_report_offers_the_view_only_if_lanes_were_guessed(tmp_path):
    known = solved().to_report(tmp_path / "known.html").read_text("utf-8")
    assert guesses.TITLE not in known
    page = solved(town().assign(assumed="lanes")).to_report(tmp_path / "guessed.html")
    view = page.read_text("utf-8").partition('class="view" data-view="guesses"')[2]
    assert re.findall('data-facts="(.*?)"', view, re.S) == [
        "Lanes guessed: 1 in a direction\nWidened for 40, 100.0% of the plan"
    ]
    assert "&lt;script&gt;" in view
    assert NASTY not in view


@pytest.mark.parametrize("crs", [CRS, 4326])
def test_each_kind_of_control_and_turn_is_one_path(crs):
    contents = with_junctions(small_plan())
    turns = contents.extras["turns"].to_crs(crs)
    assert close_ups(
        replace(contents, nodes=contents.nodes.to_crs(crs), extras={"turns": turns})
    ) == {
        "approach": "M0 1000l 1000 0M1000 0l 0 1000",
        "delayed": "M1000 980l 0 20 -20 0",
        "banned": "M980 1000l 20 0 0 -20",
        "give_way": "M1000 0h0",
        "stop": "M0 1000h0",
        "signal": "M1000 1000h0",
    }


def test_a_plan_without_junctions_has_no_close_ups():
    assert close_ups(small_plan()) == {}


def test_a_signal_adds_a_few_bytes_to_the_page():
    spots = [point(9 * step, -9 * step) for step in range(5000)]
    nodes = gpd.GeoDataFrame({"control": ["signal"] * len(spots)}, geometry=spots, crs=CRS)
    assert len(close_ups(replace(small_plan(), nodes=nodes))["signal"]) < 15 * len(spots)


def test_a_junction_project_is_marked_and_numbered_where_its_approaches_meet():
    rows = pd.DataFrame(
        {"kind": ["junction", "corridor", "junction"], "arc_ids": [["1", "4"], ["3"], ["gone"]]}
    ).assign(number=[1, 2, 3])
    arcs = small_plan().arcs
    assert drawing.find_junctions(arcs, rows) == {0: (X + 1000, Y)}
    assert drawing.find_anchors(arcs, rows) == {0: (X + 1000, Y), 1: (X + 1000, Y + 500)}
