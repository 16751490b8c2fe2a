"""Every release must open the files in v2/, which are never written again.

In the plan, 1,000 trips enter by a road of 1 minute, which at Γ = 1 takes 2. A shortcut is banned.
The main road is in two pieces, takes 1 minute, and is widened from 600 to 700. The rest go round in
3 minutes, after half a minute's delay at the turn. The town has a signal and two gateways.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from command import summary_of

import rcep_geo
from rcep_geo.stored.read import read_contents

WORST = 1000 * 2 + 700 * 1 + 300 * 3.5


@pytest.fixture(autouse=True)
def _copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("v2"), tmp_path / "v2"))


def worst(summary):
    return next(iter(summary["plans"].values()))["worst_case"]["cost"]


@pytest.mark.parametrize("name", ["plan.gpkg", "sweep.gpkg", "town.gpkg"])
def test_every_layer_is_read_whole(name):
    contents = read_contents(name)
    assert contents.edited == ()
    tables = ("arcs", "nodes", "zones", "demand")
    read = contents.extras | {key: getattr(contents, key) for key in tables}
    with closing(sqlite3.connect(name)) as db:
        layers = {layer for (layer,) in db.execute("SELECT table_name FROM gpkg_contents")}
        for layer in layers - {"expansions", "problems", "summary", "layer_styles"}:
            rows = db.execute(f"SELECT * FROM {layer}")
            assert {column[0] for column in rows.description} - {"fid", "geom"} <= {*read[layer]}
            assert len(rows.fetchall()) == len(read[layer])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "source"), [("plan", "study.toml"), ("plan", "plan.gpkg"), ("evaluate", "plan.gpkg")]
)
def test_the_plan_comes_out_again_with_its_turns_and_counts(job, source):
    summary = getattr(rcep_geo, job)(source, no_compare=True).summary
    assert worst(summary) == pytest.approx(WORST)
    assert summary["counts"]["before"]["ratio"] == pytest.approx(1000 / 1250)


@pytest.mark.slow
def test_the_sweep_is_reported():
    runs = summary_of("report", "sweep.gpkg")["runs"]
    assert [worst(run) for run in runs] == pytest.approx([WORST + 100 * 2.5, WORST])


@pytest.mark.slow
def test_the_town_keeps_its_signal_and_its_gateways():
    town = rcep_geo.prepare("town.gpkg")
    assert (town.arcs["is_approach"].sum(), town.zones["is_gateway"].sum()) == (4, 2)
    assert town.summary["trips"] == pytest.approx(read_contents("town.gpkg").summary["trips"])


def test_the_rank_that_was_stored_by_default_does_not_count_as_given():
    assert read_contents("plan.gpkg").options["rank"] is None
