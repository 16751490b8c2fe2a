"""Every output leads with the programme, and gives the same one."""

import re
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from command import run, summary_of
from report_town import NASTY, codes, jam_trips, text_of, three_jams, with_programme, words
from rich.console import Console
from small_plan import edit, query

import rcep_geo
from rcep_geo.cli import screen
from rcep_geo.cli.plan_screen import show_plan
from rcep_geo.core.figures import write_range, write_ratio
from rcep_geo.core.statements import add_statements, select
from rcep_geo.core.text import decimals, figure, money
from rcep_geo.output.report import write_report
from rcep_geo.qgis_plugin.log import Log

pytestmark = pytest.mark.slow

VERDICTS_ON_THE_PLAN = {"payoff", "top_project", "paying_projects"}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def plan():
    return with_programme()


@pytest.fixture
def shown(monkeypatch, capsys):
    """Return what a result puts on a screen of 80 columns, and on its page."""
    monkeypatch.setattr(screen, "console", lambda: Console(width=80, markup=False))

    def show(contents, *, verbose=False):
        show_plan(contents, verbose=verbose)
        page = write_report(contents, Path("shown.html"), overwrite=True)
        return capsys.readouterr().out, text_of(page)

    return show


def opening(summary):
    return [each["code"] for each in select(summary, "headline", "answer")]


def test_the_screen_json_geopackage_log_and_page_give_the_same_projects_and_figures():
    three_jams().to_file("roads.gpkg")
    jam_trips().to_csv("trips.csv", index=False)
    command = (
        "plan",
        "roads.gpkg",
        "--demand",
        "trips.csv",
        "--budget",
        "2M",
        "--site-cost",
        "100k",
        "--elasticity",
        0,
    )
    summary, out = summary_of(*command), run(*command, "--overwrite").out
    found, layer = summary["programme"], gpd.read_file("plan.gpkg", layer="programme")
    assert summary_of("report", "plan.gpkg")["programme"] == found
    page, feedback = text_of("plan.html"), Mock()
    Log(feedback, (), str).results(summary, Path("plan.gpkg"))
    log = [call.args[0] for call in feedback.pushInfo.call_args_list]

    built = layer[layer["is_built"]]
    assert (len(built), built["cost"].sum()) == (found["projects"], found["spent"]) == (2, 1.8e6)
    assert opening(summary) == ["build_programme", "programme_pays", "money_kept"]
    assert not VERDICTS_ON_THE_PLAN & codes(summary)
    totals = [
        money(found["spent"]),
        figure(found["hours_saved"]),
        write_ratio(found["bcr"]),
        "200k",
    ]
    for text in (out, page.partition("In short")[2], " ".join(log)):
        assert [total for total in totals if total not in text[:400]] == []
    stored = dict(query("plan.gpkg", "SELECT item, value FROM summary LIMIT 5"))
    assert stored["Projects to build"] == "2"

    said = select(summary, "built_project", "left_out_project")
    for row, statement in zip(layer.itertuples(), said, strict=True):
        rank, street = figure(row.rank), row.name.partition(", ")[0]
        figures = f"{money(row.cost)} {figure(row.hours_saved)} {write_ratio(row.bcr)}"
        span = write_range(row.bcr_low, row.bcr_high)
        [line] = [
            " ".join(line.split()) for line in out.splitlines() if line.startswith(f"{rank} ")
        ]
        assert line.endswith(f"1 {decimals(row.length_m / 1000, 2)} {figures} ({span})")
        assert street[:20] in line
        assert re.search(rf" {rank} {re.escape(street)} .{{0,200}}?1 1,000 {figures} {span}", page)
        assert f"{rank}. {row.name}" in statement["text"]
        assert all(part in statement["text"] for part in (*figures.split(), span))
        assert statement["text"] in log
    assert "Model h" not in out


def test_the_screen_fits_marks_doubts_and_keeps_names_as_text(plan, shown):
    table = plan.programme.assign(
        name=["[bold]A\x1b[31m " + "zigs " * 30, "路" * 60, NASTY],
        doubts=["[red]\x07?", None, None],
    )
    out, page = shown(
        add_statements(replace(plan._contents, extras=plan.tables | {"programme": table}))
    )
    assert max(map(len, out.splitlines())) <= 80
    assert not re.search("[\x07\x1b]", out)
    assert (out.count("zigs"), out.count("路")) == (30, 60)
    assert re.search(r"^1  \* \[bold\]A", out, re.M)
    assert "[red]" in out
    assert NASTY in page
    assert Path("shown.html").read_text("utf-8").count("<script") == 1


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"value_of_time": 0.01}, "does not pay"), ({"budget": 5e5}, "no money")],
)
def test_building_nothing_is_an_answer_with_the_best_that_was_left_out(options, reason, shown):
    plan = with_programme(**options)
    assert opening(plan.summary) == ["build_nothing", "money_kept", "best_left_out"]
    best = plan.programme.iloc[0]
    assert best["name"] in select(plan.summary, "best_left_out")[0]["text"]
    assert best["reason"] == reason
    assert all(reason in text for text in shown(plan._contents))
    assert plan.plot().axes[0].get_title("left").endswith("build nothing")


def test_a_planners_list_is_valued_and_not_recommended(plan):
    edit(plan.to_geopackage("plan.gpkg"), "UPDATE programme SET is_built = 1")
    summary = summary_of("evaluate", "plan.gpkg")
    assert opening(summary) == ["given_list", "programme_pays", "unpaid_projects", "over_budget"]
    assert select(summary, "drivers_gain")[0]["text"] not in " ".join(
        run("evaluate", "plan.gpkg").out.split()
    )


def test_the_gain_of_a_plan_given_by_arc_is_on_the_first_screen(plan, shown):
    scored = rcep_geo.evaluate(plan, added_vph=[100, 0, 0])
    out, page = shown(scored._contents)
    gain = select(scored.summary, "drivers_gain")[0]["text"]
    assert gain in " ".join(out.split())
    assert gain in page.partition("In short")[2].partition(" Map ")[0]


def test_figures_that_a_stop_left_blank_are_not_invented(plan, shown):
    blanks = dict.fromkeys(("hours_saved", "bcr", "bcr_low", "bcr_high", "npv"), np.nan)
    found, notes = plan.summary["programme"], plan._contents.notes.merged()
    unknown = {"hours_saved": None, "bcr": None, "npv": None}
    notes.warn("Stopped.", "analysis", code="programme_cut_short")
    contents = replace(
        plan._contents,
        notes=notes,
        extras=plan.tables | {"programme": plan.programme.assign(**blanks, reason=None)},
        summary=plan.summary
        | {"programme": found | unknown | {"cases": [case | unknown for case in found["cases"]]}},
    )
    contents = add_statements(contents)
    assert opening(contents.summary) == ["build_programme", "money_kept"]
    assert "programme_cut_short" in codes(contents.summary)
    assert not re.search(r"\b(nan|None)\b", shown(contents, verbose=True)[0])


def test_guessed_lanes_are_weighed_by_the_programme():
    only_left_out = with_programme(three_jams().assign(assumed=["", "", "lanes"]))
    assert "guessed_lanes" not in codes(only_left_out.summary)
    plan = with_programme(three_jams().assign(assumed=["lanes", "", ""]))
    assert "50%" in select(plan.summary, "guessed_lanes")[0]["text"]


@pytest.mark.parametrize("has_queues", [True, False])
def test_a_sketch_lists_its_bottlenecks_and_appraises_nothing(plan, shown, has_queues):
    summary = plan.summary | {"trips": plan.summary["trips"] | {"source": "streets"}}
    del summary["programme"]
    gone = {"programme", "project_flows", "" if has_queues else "queues"}
    extras = {name: table for name, table in plan.tables.items() if name not in gone}
    sketch = add_statements(replace(plan._contents, summary=summary, extras=extras))
    assert opening(sketch.summary) == ["not_appraised", "likely_bottlenecks"]
    assert "bottleneck" in codes(sketch.summary)
    for text in shown(sketch, verbose=True):
        assert not re.search(r"(?i)÷|B/C|net present|pays", text)


def test_the_maps_number_each_project_by_its_rank(plan):
    page = plan.to_report("a.html").read_text("utf-8")
    assert re.findall(r'class="number scripted" data-rank="(\d+)"', page) == ["1", "2"]
    (axes,) = plan.plot().axes
    assert {"1. High Street · 900k", "2. Mill Lane · 900k"} < {
        label.get_text().partition("\n")[0] for label in axes.texts
    }
    drawn = {lines.get_label(): lines for lines in axes.collections}
    assert [len(drawn[label].get_segments()) for label in ("To build", "Left out")] == [2, 1]


def test_a_result_with_no_programme_leads_with_its_plan():
    plan = with_programme(equilibrium=False)
    assert opening(plan.summary) == ["builds", "beats_do_nothing"]
    assert plan.programme[plan.programme["is_built"]].empty
    page = words(plan).partition("Assumptions Of")[0]
    # Only the warning that the terms of the appraisal go unused may name it.
    assert page.count("programme") == page.count("leaves out the programme")


@pytest.mark.parametrize(("congestion", "is_optimum"), [("capacity", False), ("bpr", True)])
def test_only_plain_curves_are_bounded_by_the_system_optimum(congestion, is_optimum):
    plan = with_programme(choose_for="drivers", whole_lanes=True, congestion=congestion)
    items = pd.Series(query(plan.to_geopackage("a.gpkg"), "SELECT item FROM summary")).astype(str)
    assert items.str.contains("(?i)system optimum").any() == is_optimum
