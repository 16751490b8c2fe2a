"""A long run may be stopped or killed at any moment, and threads never change the answer."""

import glob
import json
import signal
import subprocess
import sys
import threading

import numpy as np
import pyogrio
import pytest
from command import summary_of
from instances import grid_case

import rcep_geo
from rcep_geo.core.progress import ProgressListener
from rcep_geo.workflow.planning import plan_request
from rcep_geo.workflow.request import read_request

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture
def city(tmp_path):
    arcs, trips, budget = grid_case(1, side=30, pairs=3000)
    arcs.to_csv(tmp_path / "arcs.csv", index=False)
    trips.to_csv(tmp_path / "trips.csv", index=False)
    files = [tmp_path / "arcs.csv", "--demand", tmp_path / "trips.csv"]
    return ["plan", *files, "--budget", str(budget), "-o", tmp_path / "plan.gpkg"]


def check_stored_plan(path, summary, status):
    arcs = pyogrio.read_dataframe(path, layer="arcs")
    rows = pyogrio.read_dataframe(path, layer="summary").set_index("item")["value"]
    assert summary["status"] == rows["Status"] == status
    assert (arcs["flow_worst_vph"] <= (arcs["capacity_vph"] + arcs["added_vph"]) + 1e-3).all()
    assert arcs["spend"].sum() <= summary["budget"] * (1 + 1e-9)
    cost = summary["plans"]["robust"]["worst_case"]["cost"]
    assert summary["gap"] == pytest.approx(1 - summary["lower_bound"] / cost)
    assert any("stopped early" in warning for warning in summary["warnings"])


def started(arguments, stage):
    command = [sys.executable, "-m", "rcep_geo", *arguments, "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert any(stage in line for line in process.stderr)
    return process


def drafts_beside(path):
    # Unlike Path.glob, this passes over a folder that is removed while it looks.
    return glob.glob(".rcep-geo-*/*.gpkg", root_dir=path.parent)  # noqa: PTH207


def test_a_time_limit_writes_a_feasible_plan(city):
    check_stored_plan(city[-1], summary_of(*city, "--time-limit", "0.001"), "time_limit")


@pytest.mark.slow
@pytest.mark.parametrize("sweeps", [1, 3, 8])
def test_the_gap_is_true_whenever_it_is_stopped(sweeps):
    class Impatient(ProgressListener):
        left = sweeps

        def gap(self, gap):
            self.left -= 1
            if not self.left:
                self.interrupt.set()

    arcs, trips, budget = grid_case(2, side=12, pairs=400)
    options = {"budget": budget, "gamma": 5, "no_compare": True}
    best = rcep_geo.plan(arcs, trips, **options).summary
    early = plan_request(read_request(arcs, trips, options), Impatient()).summary
    assert early["status"] == "interrupted"
    assert early["lower_bound"] <= best["plans"]["robust"]["worst_case"]["cost"]
    assert early["plans"]["robust"]["worst_case"]["cost"] >= best["lower_bound"]


@pytest.mark.slow
@posix
def test_ctrl_c_writes_the_best_plan_and_exits_130(city):
    with started([*city, "--gap", "0"], "Finding the robust plan") as process:
        process.send_signal(signal.SIGINT)
        out, said = process.communicate()
    assert process.returncode == 130
    assert "Stopping, to write the best plan so far." in said
    check_stored_plan(city[-1], json.loads(out), "interrupted")


@posix
@pytest.mark.slow
def test_a_kill_while_writing_leaves_the_earlier_output(city):
    city[-1].write_bytes(b"an earlier result")
    with started([*city, "--time-limit", "0.001", "--overwrite"], "Writing") as process:
        while process.poll() is None and not drafts_beside(city[-1]):
            threading.Event().wait(0.001)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert drafts_beside(city[-1]), "The kill did not come between the first write and the swap"
    assert city[-1].read_bytes() == b"an earlier result"


@pytest.mark.slow
def test_threads_do_not_change_the_result():
    arcs, trips, budget = grid_case(3, side=11, pairs=500)
    one, *others = (
        rcep_geo.plan(arcs, trips, budget=budget, gamma=4, threads=count) for count in (1, 2, 5)
    )
    for other in others:
        assert other.summary["plans"] == one.summary["plans"]
        for column in ("added_vph", "added_deterministic_vph", "flow_before_vph"):
            assert np.array_equal(other.arcs[column], one.arcs[column])
