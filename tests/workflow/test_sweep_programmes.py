"""A sweep gives each budget's programme, and says which budget is enough."""

from pathlib import Path

import pytest
from command import run
from note_codes import noted
from three_roads import OPTIONS, near, roads, said, trips, worth

import rcep_geo
from rcep_geo.core.statements.budgets import which_is_enough
from rcep_geo.workflow.sweeps import solving

pytestmark = pytest.mark.slow


def swept(budget, table=None, arcs=None, **options):
    arcs, table = roads() if arcs is None else arcs, trips() if table is None else table
    return rcep_geo.sweep(arcs, table, budget=budget, **OPTIONS | options)


def names(sweep):
    streets = sweep.programmes["name"].str.split(",").str[0]
    return streets.groupby(sweep.programmes["run"]).agg(sorted).to_dict()


def test_each_budget_has_its_programme_and_the_least_that_builds_all_is_enough():
    sweep = swept("20M,0,3M,4.6M,8M")
    every = ["X Road", "Y Road", "Z Road"]
    assert names(sweep) == {1: every, 3: ["X Road"], 4: ["Y Road", "Z Road"], 5: every}
    hours, costs = [935, 0, 375, 560, 935], [7.6e6, 0, 3e6, 4.6e6, 7.6e6]
    assert sweep.runs["programme_projects"].tolist() == [3, 0, 1, 2, 3]
    assert sweep.runs["programme_spent"].tolist() == pytest.approx(costs)
    assert sweep.runs["programme_hours_saved"].tolist() == near(hours)
    assert sweep.runs["programme_npv"].tolist() == near([*map(worth, hours, costs)])
    assert "8M is enough" in said(sweep, "headline")["budget_enough"]
    assert "X Road" in said(sweep, "answer")["budget_buys"]
    plan = rcep_geo.plan(roads(), trips(), budget="4.6M", **OPTIONS)
    assert sweep.summary["runs"][3]["programme"] == plan.summary["programme"]


def test_two_budgets_that_build_the_same_are_not_enough_if_more_would_pay():
    sweep = swept("5.3M,6M", trips(z=1300))
    assert names(sweep)[1] == names(sweep)[2]
    assert "Z Road" in said(sweep, "headline")["budget_not_enough"]


def test_more_money_gains_nothing_if_it_builds_the_same():
    sweep = swept("8M,20M")
    sweep.runs["programme_npv"] *= [1, 1.002]  # As two assignments of one programme may differ.
    sweep.runs["programme_spent"] *= [1, 1 + 1e-15]
    [(_, _, text)] = which_is_enough(sweep._contents)
    assert "buys nothing more" in text


def test_money_is_not_what_is_short_once_the_most_projects_are_built():
    assert "3M is" in said(swept("3M,4M", max_projects=1), "headline")["budget_enough"]


def test_nothing_pays_on_roads_with_room():
    sweep = swept("3M,9M", trips(900, 900, 900))
    assert sweep.programmes.empty
    assert [*said(sweep, "headline")] == ["nothing_pays"]


def test_each_growth_has_its_own_answer():
    sweep = swept("3M,8M,20M", demand_scale="0.7,1")
    assert "8M is enough under all 2" in said(sweep, "headline")["budget_enough"]
    assert "budget_by_study" in said(sweep, "answer")


def test_a_smaller_budgets_programme_is_carried_forward_if_the_search_misses_it(monkeypatch):
    choose = solving.choose_shortlist

    def miss(brief, question, *rest):
        is_missed = question.worst.budget == 5e6
        return choose(brief, question.with_budget(3e6) if is_missed else question, *rest)

    monkeypatch.setattr(solving, "choose_shortlist", miss)
    sweep = swept("5M,4.6M")
    assert names(sweep) == {1: ["Y Road", "Z Road"], 2: ["Y Road", "Z Road"]}
    assert noted(sweep, "programme_carried_forward")


@pytest.mark.parametrize("options", [{"no_compare": True}, {"equilibrium": False}])
def test_the_programme_can_be_left_out(options):
    sweep = swept("3M", **options)
    assert sweep.programmes is None
    assert "programme" not in sweep.summary["runs"][0]
    assert [*said(sweep, "headline")] == ["no_programme"]


def test_stored_programmes_are_used_only_on_the_same_terms(tmp_path):
    def again(**options):
        sweep = swept("3M,8M", output=tmp_path / "s.gpkg", overwrite=True, **options)
        return any("inputs unchanged" in line for line in sweep.assumptions), sweep.programmes

    (_, first), (is_reused, second) = again(threads=2), again(threads=1)
    assert is_reused
    assert first.equals(second)
    assert first.equals(swept("3M,8M", threads=1).programmes)
    for change in (
        {"value_of_time": 21},
        {"site_cost": 0},
        {"min_bcr": 2},
        {"equilibrium": False},
        {"arcs": roads(name=["New", "Y Road", "Z Road"])},
    ):
        assert not again(**change)[0]


@pytest.mark.parametrize("budgets", ["0", "0,3M,8M"])
def test_the_screen_and_the_report_lead_with_the_programmes(tmp_path, monkeypatch, budgets):
    monkeypatch.chdir(tmp_path)
    rcep_geo.prepare(roads(), trips(), output="roads.gpkg")
    out = run("sweep", "roads.gpkg", "--budget", budgets, "--site-cost", "300k").out
    assert "The programme of each run" in out
    assert run("report", "sweep.gpkg").code == 0
    page = Path("sweep.html").read_text(encoding="utf-8")
    assert page.index('id="budgets"') < page.index('id="runs"')
    assert ('id="run_projects"' in page) == (budgets != "0")


def test_a_study_file_gives_the_terms_even_with_pasted_spaces(tmp_path):
    rcep_geo.prepare(roads(), trips(), output=tmp_path / "roads.gpkg")
    lines = [
        'network = "roads.gpkg"',
        'budget = ["9M"]',
        'site_cost\xa0=\xa0"1M"',
        "max_projects = 1",
    ]
    (tmp_path / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    assert rcep_geo.sweep(tmp_path / "study.toml").runs["programme_spent"].tolist() == [3.7e6]
