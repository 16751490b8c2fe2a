"""Another program, AequilibraE 2, assigns a GMNS export and finds our total time on curves."""

import importlib.util
import os
import runpy
from pathlib import Path

import pandas as pd
import pytest
from instances import trips_of

import rcep_geo

pytestmark = pytest.mark.slow
RECIPE = Path(__file__).parents[2] / "examples" / "assign_in_aequilibrae.py"
TRIPS = trips_of((1, 9, 2600), (9, 1, 700), (3, 7, 1500), (4, 6, 900), (2, 8, 400))


@pytest.fixture(scope="module")
def assign():
    if not importlib.util.find_spec("aequilibrae"):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("Install the extra 'aequilibrae'")
    return runpy.run_path(str(RECIPE))["assign"]


@pytest.fixture(autouse=True)
def _one_quiet_thread(monkeypatch):
    """AequilibraE's threads spin while they wait for a core, which beside other tests is slow."""
    monkeypatch.setenv("AEQ_CPUS", "1")
    monkeypatch.setenv("AEQ_SHOW_PROGRESS", "FALSE")


def grid():
    """Nine junctions. The two directions of a road differ, and 1 to 2 has a parallel road."""
    pairs = [(n, n + 1) for n in range(1, 9) if n % 3] + [(n, n + 3) for n in range(1, 7)]
    arcs = pd.DataFrame([*pairs, *(pair[::-1] for pair in pairs), (1, 2)])
    arcs, row = arcs.set_axis(["from_node", "to_node"], axis=1), arcs.index
    return arcs.assign(
        arc_id=[f"{a}-{b}" for a, b in arcs.to_numpy()[:-1]] + ["old road"],
        lanes=1 + row % 3,
        capacity_vph=(1 + row % 3) * 450.0,
        time_min=2 + row % 4 / 2,
        time_high_min=4 + row % 4,
        bpr_alpha=0.15 + row % 2 / 2,
        bpr_beta=2 + row % 5,
        cost_per_vph=1.0,
        max_added_vph=700.0,
    )


def export(folder, arcs, trips=TRIPS, **options):
    plan = rcep_geo.plan(arcs, trips, budget=900, congestion="bpr", rank=0, **options)
    return plan.summary["equilibrium"]["nominal"], plan.to_gmns(folder)


def test_a_plan_has_our_total_time(assign, tmp_path):
    ours, folder = export(tmp_path / "gmns", grid())
    links, total = assign(folder)
    assert ours["before"] > 1.02 * ours["after"]
    assert total == pytest.approx(ours["after"], rel=2e-4)
    assert links["flow"].notna().all()


def test_bans_and_delays_go_with_it(assign, tmp_path):
    turns = pd.DataFrame(
        {
            "from_arc": ["4-5", "2-5", "3-6"],
            "to_arc": ["5-6", "5-8", "6-9"],
            "banned": [True, False, False],
            "delay_min": [None, 1.5, 0.5],
        }
    )
    ours, folder = export(tmp_path / "gmns", grid(), turns=turns)
    assert assign(folder)[1] == pytest.approx(ours["after"], rel=2e-4)
    (folder / "movement.csv").unlink()
    assert assign(folder)[1] < 0.99 * ours["after"]


@pytest.mark.parametrize("through_zones", [False, True])
def test_a_centroid_is_a_short_cut_only_if_it_is_for_us(assign, tmp_path, through_zones):
    ends = [(10, 1), (1, 10), (10, 9), (9, 10)]
    connectors = pd.DataFrame(ends, columns=["from_node", "to_node"]).assign(
        arc_id=list("abcd"), capacity_vph=float("inf"), time_min=[0, 0, 1, 1], is_connector=True
    )
    arcs = pd.concat([grid().assign(is_connector=False), connectors], ignore_index=True)
    trips = pd.concat([TRIPS, trips_of((10, 5, 300))], ignore_index=True)
    ours, folder = export(tmp_path / "gmns", arcs, trips, through_zones=through_zones)
    assert assign(folder)[1] == pytest.approx(ours["after"], rel=2e-4)


def test_turns_that_three_nodes_cannot_name_are_refused(assign, tmp_path):
    turns = pd.DataFrame({"from_arc": ["old road"], "to_arc": ["2-3"], "banned": [True]})
    with pytest.raises(SystemExit, match="Parallel links"):
        assign(export(tmp_path / "gmns", grid(), turns=turns)[1])
