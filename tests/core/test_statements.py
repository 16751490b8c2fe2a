"""One set of statements is stored with a result, and every front end shows those."""

import json
from pathlib import Path
from unittest.mock import Mock

import pytest
from command import run, summary_of
from report_town import solved, swept, text_of, town, trips
from small_plan import edit

from rcep_geo.core.statements import select
from rcep_geo.qgis_plugin import stored
from rcep_geo.qgis_plugin.log import Log

PLAN = ("plan", "town.gpkg", "--demand", "trips.csv", "--budget", 40, "--demand-band", 0)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rcep_geo.output.plots.charts.png", lambda figure: b"")


def missing(statements, text):
    """Return the codes of the statements that a text lacks."""
    return [each["code"] for each in statements if each["text"] not in " ".join(text.split())]


@pytest.mark.slow
def test_the_screen_the_json_the_plugin_and_the_report_carry_the_same_statements():
    town().to_file("town.gpkg")
    trips().to_csv("trips.csv", index=False)
    summary = summary_of(*PLAN, "--samples", 4)
    statements = summary["statements"]
    assert [each["code"] for each in select(summary, "headline", "answer")] == [
        "build_nothing", "money_kept", "best_left_out",
    ]  # fmt: skip
    assert stored.record(Path("plan.gpkg"))["summary"]["statements"] == statements

    screen = run(*PLAN, "--samples", 4, "--overwrite").out
    assert screen.strip().startswith(statements[0]["text"])
    assert missing(select(summary, "headline", "answer", "trust", "stress", "next"), screen) == []
    verbose = run(*PLAN, "--samples", 4, "--overwrite", "--verbose").out
    assert {*missing(statements, verbose)} == {"left_out_project"}  # It has a table instead.

    feedback = Mock()
    Log(feedback, (), str).results(summary, Path("plan.gpkg"))
    logged = [call.args[0] for call in feedback.pushInfo.call_args_list]
    assert logged[: len(statements)] == [each["text"] for each in statements]

    assert summary_of("report", "plan.gpkg")["statements"] == statements
    unsaid = {"left_out_project", "capacity_short", "next_step"}
    assert {*missing(statements, text_of("plan.html"))} == unsaid


@pytest.mark.slow
@pytest.mark.parametrize("make", [solved, swept])
def test_a_file_with_no_statements_gets_them_when_it_is_read(make):
    result = make()
    edit(
        result.to_geopackage("old.gpkg"),
        "UPDATE rcep_geo_record SET value = json_remove(value, '$.statements') "
        "WHERE key = 'summary'",
    )
    assert "statements" not in json.dumps(stored.record(Path("old.gpkg"))["summary"])
    assert summary_of("report", "old.gpkg")["statements"] == result.summary["statements"]
