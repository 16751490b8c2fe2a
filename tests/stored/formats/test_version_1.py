"""Every release must open the files in v1/, which are never written again.

The town has 1,250 trips from 1 to 3 in the morning, and 800 back in the evening. Each street
carries 1,000 in a minute, or 1.5 at worst, when trips are 20% higher too. The street from 2 to 3 is
protected, so the plan widens 1 to 2 and builds a bypass of 2 minutes from the end of Mill Lane.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from command import summary_of
from frozen_files import assert_is_read_whole

import rcep_geo
from rcep_geo.stored.read import read_contents

WORST = 1500 * 1.5 + 1000 * 1.5 + 500 * (1.5 + 2) + 960 * 3
SWEEP = [cars * 3 + (1500 - cars) * 62 for cars in (1000, 1200, 1500)]


@pytest.fixture(autouse=True)
def _copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("v1"), tmp_path / "v1"))


def worst(summary):
    return next(iter(summary["plans"].values()))["worst_case"]["cost"]


@pytest.mark.parametrize("name", ["plan.gpkg", "sweep.gpkg"])
def test_every_layer_is_read_whole(name):
    assert_is_read_whole(name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "source"), [("plan", "study.toml"), ("plan", "plan.gpkg"), ("evaluate", "plan.gpkg")]
)
def test_the_plan_comes_out_again(job, source):
    plan = getattr(rcep_geo, job)(source, equilibrium=False, no_compare=True)
    assert worst(plan.summary) == pytest.approx(WORST)
    assert sorted(plan.projects["spend"]) == pytest.approx([50_000, 50_000])


@pytest.mark.slow
def test_both_are_reported_and_the_sweep_comes_out_again():
    assert worst(summary_of("report", "plan.gpkg")) == pytest.approx(WORST)
    assert "Bypass" in Path("plan.html").read_text(encoding="utf-8")
    again = rcep_geo.sweep("sweep.toml", no_compare=True).summary
    for summary in (summary_of("report", "sweep.gpkg"), again):
        assert [worst(run) for run in summary["runs"]] == pytest.approx(SWEEP)


@pytest.mark.slow
def test_an_option_that_the_file_lacks_has_its_default():
    with closing(sqlite3.connect("plan.gpkg")) as db, db:
        db.execute(
            "UPDATE rcep_geo_record SET value = json_remove(value, '$.congestion', '$.gap') "
            "WHERE key = 'options'"
        )
    assert worst(summary_of("report", "plan.gpkg")) == pytest.approx(WORST)


@pytest.mark.slow
def test_the_stored_sentences_show_until_they_are_outdated():
    with closing(sqlite3.connect("plan.gpkg")) as db:
        (stored,) = db.execute("SELECT value FROM rcep_geo_record WHERE key = 'assumptions'")
    assert read_contents("plan.gpkg").notes.assumptions == json.loads(stored[0])
    lines = rcep_geo.plan("plan.gpkg", gamma=1, equilibrium=False, no_compare=True).assumptions
    assert sum(line.startswith("In the worst case") for line in lines) == 1
