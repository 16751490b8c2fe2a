"""Results are the same on a Dask cluster that loses a worker, and in a sweep that was killed."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from command import run, summary_of
from instances import grid_case

pytestmark = pytest.mark.slow
PATIENCE = 120


@pytest.fixture
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arcs, trips, _ = grid_case(1, side=14, pairs=500)
    arcs.to_csv("arcs.csv", index=False)
    trips.to_csv("trips.csv", index=False)
    return ["arcs.csv", "--demand", "trips.csv", "--gamma", "10"]


BUDGETS = ["--budget", ",".join(str(300 * step) for step in range(1, 11))]


@pytest.fixture
def spawn():
    processes = []

    def start(*arguments, **settings):
        command = [sys.executable, "-m", *map(str, arguments)]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **settings))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def finished_runs(name):
    return [file for file in Path(name).glob("*.npz") if ".start" not in file.name]


def without_seconds(summary):
    return [{**own, "seconds": None} for own in summary["runs"]]


@pytest.mark.exhaustive
def test_a_cluster_that_loses_a_worker_gives_the_local_results(city, spawn):
    from distributed import Client

    address, local = free_address(), ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    spawn("distributed.cli.dask_scheduler", *local, "--port", address.rpartition(":")[2])
    each = ["distributed.cli.dask_worker", address, *local, "--no-nanny", "--nthreads", 1]
    workers = {name: spawn(*each, "--name", name) for name in "ab"}
    with Client(address, timeout=PATIENCE) as client:
        client.wait_for_workers(2, PATIENCE)
        flags = [*BUDGETS, "--scheduler", address, "-o", "far.gpkg", "--json"]
        sweep = spawn("rcep_geo", "sweep", *city, *flags, stdout=subprocess.PIPE)
        wait_for(lambda: finished_runs("far.solves"))
        wait_for(lambda: all(client.processing().values()))
        workers["a"].kill()
        assert len(finished_runs("far.solves")) < 10
        far = json.loads(sweep.communicate(timeout=PATIENCE)[0])
    assert without_seconds(far) == without_seconds(summary_of("sweep", *city, *BUDGETS))

    summary_of("plan", *city, "--budget", 900, "--rank", 0)
    draws = ["evaluate", "plan.gpkg", "--samples", 4]
    assert summary_of(*draws, "--scheduler", address)["stress"] == summary_of(*draws)["stress"]


@pytest.mark.exhaustive
def test_a_killed_sweep_goes_on_to_the_same_results(city, spawn):
    sweep = spawn("rcep_geo", "sweep", *city, *BUDGETS)
    wait_for(lambda: len(finished_runs("sweep.solves")) >= 3)
    sweep.kill()
    sweep.wait()
    kept = {file: file.stat().st_mtime_ns for file in finished_runs("sweep.solves")}
    assert len(kept) < 10
    resumed = summary_of("sweep", *city, *BUDGETS)
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    whole = summary_of("sweep", *city, *BUDGETS, "-o", "whole.gpkg", "--threads", 1)
    assert without_seconds(resumed) == without_seconds(whole)


@pytest.mark.parametrize(
    "address", [free_address, lambda: "nonsense://127.0.0.1"], ids=["closed", "odd"]
)
def test_a_scheduler_that_does_not_answer_is_refused_before_the_work(city, address):
    result = run("sweep", "missing.csv", *BUDGETS, "--scheduler", address())
    assert result.code == 2
    assert "No Dask scheduler answers" in result.err
