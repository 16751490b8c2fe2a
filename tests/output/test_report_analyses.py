"""The report on the equilibrium check, the stress test and a sweep."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from command import run, summary_of
from instances import arcs_of, trips_of
from report_town import NASTY, codes, solved, swept, text_of, trips, words
from scipy import stats
from small_plan import edit

import rcep_geo
from rcep_geo.core.statements import select


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _unpainted(monkeypatch):
    """Painting is most of the time, and the browser's tests see the plots."""
    monkeypatch.setattr("rcep_geo.output.plots.charts.png", lambda figure: b"")


@pytest.fixture(scope="module")
def checked():
    return solved(equilibrium=True, samples=4)


def pasted(message):
    return shlex.split(message[message.rindex("rcep-geo ") :])[1:]


def test_a_project_that_harms_selfish_drivers_is_named():
    # Braess: with 100 trips, 1-2 and 3-4 take 10 + flow / 10, and 1-3 and 2-4 take 22. Each route
    # takes 15 + 22 = 37 minutes, until a link of 1 minute draws all onto one of 20 + 1 + 20 = 41.
    arcs = pd.DataFrame(
        {
            "from_node": [1, 3, 1, 2, 2],
            "to_node": [2, 4, 3, 4, 3],
            "name": ["A", "B", "C", "D", "Shortcut"],
            "time_min": [10, 10, 22, 22, 1],
            "time_high_min": [10, 10, 22, 22, 1],
            "bpr_alpha": [1, 1, 0, 0, 0],
            "bpr_beta": 1,
            "capacity_vph": [100, 100, 100, 100, 0],
        }
    )
    options = {"congestion": "bpr", "equilibrium": True, "demand_band": 0}
    demand = trips().assign(destination=4)
    plan = rcep_geo.evaluate(arcs, demand, added_vph=[0, 0, 0, 0, 100], **options)
    text = words(plan)
    opening = text.partition("In short")[2].partition(" Map ")[0]
    assert {"equilibrium_worse", "harmful_projects", "congestion_model"} <= codes(plan.summary)
    said = select(plan.summary, "equilibrium_worse", "harmful_projects", "congestion_model")
    assert all(statement["text"] in opening for statement in said)
    assert "6.67 vehicle-hours (10.8%)" in opening
    assert (
        "today's roads 61.7 61.7 After, with the evaluated plan 68.3 68.3 Saved -6.67 -6.67" in text
    )
    assert re.search(r"that do harm .* Shortcut, .* -6.67 -6.67", text)
    assert "include the penalty" not in text


@pytest.mark.slow
def test_the_stress_test_gives_the_draws_figures(checked):
    text, draws = words(checked), checked.tables["draws"]
    hours = draws["cost"][draws["plan"] == "robust"] / 60
    low, high = stats.ttest_1samp(hours, 0).confidence_interval()
    assert f"Mean {hours.mean():.3g} {low:.3g} to {high:.3g} " in text
    assert re.search(rf"95th percentile {hours.quantile(0.95):.3g} [\d.]+ or more", text)
    assert f"Worst day drawn {hours.max():.3g} " in text
    # With the plan, the 100 trips fill the quicker road: 50 on Quick Road on a day when it takes
    # under 12 minutes, and else 90 on the sure one, so that the mean trip takes over 12.
    # With nothing built, they fill both roads every day.
    assert (hours < 100 * 12 / 60).sum() == 1
    assert f"With nothing built {NASTY} 1 2 75% 100% Quick Road 1 1 25% 100% " in text
    assert "Promised by the planning model 12 0" in text


@pytest.mark.slow
def test_a_plan_that_loses_on_the_draws_is_said_to():
    summary = rcep_geo.evaluate(solved(), added_vph=[0, 0, 40], samples=8).summary
    assert {"stress_loses", "stress_ties"} <= codes(summary)
    assert "stress_beats" not in codes(summary)


@pytest.mark.slow
def test_an_edit_withholds_every_finding_and_its_command_brings_them_back(checked):
    checked.to_geopackage("my plan.gpkg")
    assert any("On the draws" in line for line in checked.summary["warnings"])
    edit("my plan.gpkg", "UPDATE expansions SET added_lanes = 1")
    summary = summary_of("report", "my plan.gpkg")
    assert not {"projects", "equilibrium", "stress"} & summary.keys()
    stale = "vehicle-hour|Benefit|drivers choose|random day|On the draws|eastbound, at|<img"
    assert not re.search(stale, Path("my plan.html").read_text("utf-8") + str(summary))
    summary_of("report", summary_of(*pasted(summary["warnings"][-1]))["output"])
    text = text_of("my plan-evaluated.html")
    # 100 × 12 minutes, against 1380.
    assert "3 vehicle-hours (13.0%) over the original" in text
    assert "It costs 10 more." in text


@pytest.mark.slow
def test_a_sweep_is_reported_from_its_file_until_that_is_edited():
    # Each vph on the sure road saves 18 minutes of 2100, up to 50.
    sweep = swept(budget=[0, 48, 60])
    sweep.to_geopackage("sweep.gpkg")
    assert len(summary_of("report", "sweep.gpkg")["runs"]) == 3
    text = text_of("sweep.html")
    assert text == words(sweep)
    assert select(sweep.summary, "headline")[0]["text"] in text
    assert "2 48 48 20.6 " in text
    assert "The 2 robust plans that build anything all widen the same 1 arc" in text
    assert f"1 {NASTY} 1 1,500 48 50 48" in text
    edit("sweep.gpkg", "UPDATE arcs SET lanes = 2 WHERE arc_id = 1")
    refusal = run("report", "sweep.gpkg", "--overwrite")
    assert refusal.code == 2
    assert [own["budget"] for own in summary_of(*pasted(refusal.err))["runs"]] == [0, 48, 60]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "options", "expected"),
    [
        (
            130,
            {"strict": True, "budget": [20, 40], "gamma": [0, 1]},
            {"runs_infeasible", "runs_differ"},
        ),
        (100, {"budget": [0], "no_compare": True}, {"no_run_builds"}),
        (100, {"budget": [0, 9], "congestion": "bpr"}, {"one_run_builds", "congestion_model"}),
    ],
)
def test_a_sweeps_words_are_honest(count, options, expected):
    sweep = swept(count, **options)
    assert expected <= codes(sweep.summary)
    text = words(sweep)
    assert all(statement["text"] in text for statement in select(sweep.summary, *expected))


@pytest.mark.slow
def test_the_report_opens_with_a_poor_fit_and_tabulates_it(tmp_path):
    roads = arcs_of(*((node, node + 1, 900, 1, 1, 1, 0) for node in range(4)))
    counts = pd.DataFrame(
        {
            "arc_id": [1, 2, 3, 4],
            "aadt": [1000, 1000, 4000, 4000],
            "screenline": ["<b>", "<b>", "", ""],
        }
    )
    options = {"budget": 0, "no_compare": True, "peak_share": 0.1, "no_fit": True}
    plan = rcep_geo.plan(roads, trips_of((0, 4, 100)), counts=counts, **options)
    page = plan.to_report(tmp_path / "a.html").read_text(encoding="utf-8")
    (caution,) = select(plan.summary, "do_not_act")
    assert caution["text"] in re.search(r'<p class="headline">(.*?)</p>', page)[1]
    text = " ".join(re.sub("<[^>]+>", " ", page).split())
    # 100 are modelled everywhere. The standard at 4,000 a day is 45 + 55 × ln(5/4) ÷ ln 5.
    assert "Under 2,500 2 1.00 0 at most 100 2,500 to 7,500 2 0.25 75 at most 53" in text
    assert "&lt;b&gt; 2 200 200 0%" in text
    unchecked = rcep_geo.plan(roads, trips_of((0, 4, 100)), budget=0, no_compare=True)
    assert "traffic_unchecked" in codes(unchecked.summary)
