"""Every release must open the files in v3/, which are never written again.

Three roads each carry 1,000 vph, and get 1,600, 1,500 and 1,200 trips. A second lane saves 480, 375
and 120 vehicle-hours of queuing, and costs 3M, 2M and 2M. At most two are built.
"""

import shutil
from pathlib import Path

import pytest
from command import summary_of
from frozen_files import assert_is_read_whole
from note_codes import noted
from small_plan import edit

import rcep_geo
from rcep_geo.stored.read import read_contents


@pytest.fixture(autouse=True)
def _copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("v3"), tmp_path / "v3"))


def saved(summary):
    return summary["programme"]["hours_saved"]


@pytest.mark.parametrize("name", ["plan.gpkg", "sweep.gpkg"])
def test_every_layer_is_read_whole(name):
    assert_is_read_whole(name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "source"), [("plan", "study.toml"), ("plan", "plan.gpkg"), ("evaluate", "plan.gpkg")]
)
def test_the_programme_comes_out_again(job, source):
    assert saved(getattr(rcep_geo, job)(source).summary) == pytest.approx(375 + 120, rel=0.01)


@pytest.mark.slow
def test_an_edited_list_is_noticed_and_valued():
    edit("plan.gpkg", "UPDATE programme SET is_built = (arc_ids = 'x')")
    assert read_contents("plan.gpkg").edited == ("the programme",)
    result = rcep_geo.evaluate("plan.gpkg")
    assert noted(result, "programme_listed")
    assert saved(result.summary) == pytest.approx(480, rel=0.01)


@pytest.mark.slow
def test_both_are_reported():
    assert saved(summary_of("report", "plan.gpkg")) == pytest.approx(495)
    runs = summary_of("report", "sweep.gpkg")["runs"]
    assert [saved(run) for run in runs] == pytest.approx([375, 495, 855])
    assert "Mill Lane" in Path("sweep.html").read_text(encoding="utf-8")
