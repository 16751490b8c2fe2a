import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from command import run, summary_of

import rcep_geo
from rcep_geo.core.text import money, parse_money


def worst(summary):
    return summary["plans"]["robust"]["worst_case"]["cost"]


def test_the_summary_has_the_keys_of_the_contract(two_roads):
    summary = summary_of("plan", *two_roads, "--budget", "0.3k")
    assert list(summary) == [
        "status", "gap", "lower_bound", "budget", "output", "network", "trips", "plans", "r_wc",
        "r_ac", "equilibrium", "queues", "programme", "projects", "appraisal", "warnings",
        "seconds", "statements", "files",
    ]  # fmt: skip
    assert summary["network"] == {"nodes": 2, "arcs": 2, "road_km": 3, "dropped_km": 0}
    assert summary["trips"] == {
        "source": "file", "total": 100, "intrazonal": 0, "unreachable": 0, "routable": 100,
    }  # fmt: skip
    assert (summary["output"], summary["budget"]) == ("plan.gpkg", 300)
    assert worst(summary) == pytest.approx(480)
    assert set(summary["seconds"]) == {"read", "solve", "analyse", "write"}


@pytest.mark.slow
def test_the_table_speaks_of_hours_and_prints_names_as_text(two_roads):
    result = run("plan", *two_roads, "--budget", 300, "--verbose")
    hours = next(line for line in result.out.splitlines() if "Worst case: vehicle-hours" in line)
    assert hours.split()[-3:] == ["8", "8", "9.5"]
    assert "[bold]Quick" in result.out
    assert "\x1b" not in result.out


def test_the_first_screen_of_a_plan_with_no_programme_leaves_the_rest_to_verbose(two_roads):
    lines = run("plan", *two_roads, "--budget", 300, "--no-equilibrium").out.strip().splitlines()
    assert lines[0].startswith("The robust plan")
    assert len(lines) <= 30
    row = next(line for line in lines if "[bold]Quick" in line)
    assert [cell.strip("~") for cell in row.split()[-2:]] == [
        "300",
        "1.5",
    ]  # 30 trips save 3 minutes each.
    assert not any("One more million" in line for line in lines)
    out = run("plan", *two_roads, "--budget", 300, "--verbose", "--overwrite").out
    assert "would save a further 2 vehicle-hours" in out


@pytest.mark.slow
def test_evaluate_writes_only_when_asked(two_roads):
    run("plan", *two_roads, "--budget", 300)
    checks = ["evaluate", "plan.gpkg", "--samples", 5, "--verbose"]
    out = run(*checks).out
    assert "Stress test on 5 draws" in out
    assert "When drivers choose" in out
    assert [path.name for path in Path().glob("*.*g")] == ["plan.gpkg"]
    Path("a_stress.png").write_text("mine")
    assert "already holds a_stress.png" in run(*checks, "-o", "a.gpkg").err
    assert summary_of(*checks, "-o", "a.gpkg", "--overwrite")["files"] == ["a_stress.png"]
    assert Path("a_stress.png").read_bytes().startswith(b"\x89PNG")
    assert "is left from" in run("evaluate", "plan.gpkg", "-o", "a.gpkg", "--overwrite").err


@pytest.mark.slow
def test_other_trips_take_the_band_that_was_stored(two_roads):
    run("prepare", *two_roads, "--demand-band", 0.5)
    run("plan", "network.gpkg", "--budget", 0)
    Path("few.csv").write_text("origin,destination,trips\n1,2,10\n")
    scored = summary_of("evaluate", "plan.gpkg", "--demand", "few.csv")["plans"]["evaluated"]
    assert scored["worst_case"]["cost"] == pytest.approx(15 * 3)


@pytest.mark.slow
def test_a_sweep_prints_and_writes_its_table_and_plots(two_roads):
    out = run("sweep", *two_roads, "--budget", "0,300", "--gamma", "0,2").out
    assert "The programme of each run" in out
    assert ["4", "300", "2"] in [line.split()[:3] for line in out.splitlines()]
    assert "sweep_runs.csv, sweep_cost.png, sweep_robustness.png" in out
    assert pd.read_csv("sweep_runs.csv")["robust_worst_hours"].tolist()[2:] == [9.5, 8]


@pytest.mark.slow
def test_no_compare_leaves_the_other_figures_null(two_roads):
    summary = summary_of("plan", *two_roads, "--budget", 300, "--no-compare")
    assert summary["plans"]["deterministic"]["nominal"]["cost"] is None
    assert summary["r_wc"] is None
    assert "Deterministic" not in run("plan", "plan.gpkg", "--no-compare", "-v", "-o", "b.gpkg").out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "--budget 50M"),
        (["--budget", "1,5M"], "--budget cannot be '1,5M'"),
        (["--budget", "-5"], "0 or more"),
        (["--budget", "nan"], "--budget"),
        (["--budget", "5", "--gamma", "-1"], "--gamma cannot be"),
        (["--budget", "5", "--gama", "1"], "Unrecognised: --gama 1 (did you mean --gamma?)"),
        (["--budget", "5", "--demand-band", "20%"], "0.2 for 20%"),
        (["--budget", "5", "--field", "lanes"], "ROLE=FIELD"),
        (["--budget", "5", "--demand", "missing.csv"], "missing.csv"),
        (["--budget", "5", "-o", "arcs.csv", "--overwrite"], "is an input"),
        (["--budget", "5", "--bbox", "-71.3,-30,-71.2,-29.9"], "exactly one source"),
    ],
)
def test_bad_input_exits_2_with_a_remedy_and_no_file(two_roads, flags, words):
    result = run("plan", *two_roads, *flags, "--json")
    assert (result.code, result.out) == (2, "")
    assert words in result.err
    assert not list(Path().glob("*.gpkg"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--budget", 3], "Did you mean 3M?"), (["--budget", 300, "--demand-band", 20], "give 0.2")],
)
def test_a_number_in_the_wrong_unit_is_doubted(two_roads, flags, words):
    assert words in str(summary_of("plan", *two_roads, *flags)["warnings"])
    assert words not in str(summary_of("plan", *two_roads, "--budget", 300, "--overwrite"))


@pytest.mark.slow
def test_trips_that_only_happen_to_match_our_node_numbers_are_doubted(two_roads):
    line = gpd.GeoSeries.from_wkt(["LINESTRING (9 45, 9.01 45)"], crs=4326)
    gpd.GeoDataFrame({"highway": ["primary"]}, geometry=line).to_file("roads.geojson")
    command = ("prepare", "roads.geojson", "--demand", "trips.csv", "--overwrite")
    assert "give --zones" in str(summary_of(*command)["warnings"])
    assert "--zones" not in str(summary_of(*command, "--demand-ids", "nodes")["warnings"])


@pytest.mark.slow
def test_the_table_marks_the_estimates(two_roads):
    Path("trips.csv").write_text("origin,destination,trips\n1,2,250\n")
    out = run("plan", *two_roads, "--budget", 2000, "--rank", 1, "--no-equilibrium").out
    rows = [line for line in out.splitlines() if "Quick" in line or "Slow" in line]
    assert ["~" in row for row in rows] == [False, True]
    assert "~: a quick estimate" in out


@pytest.mark.slow
def test_strict_without_a_plan_exits_3(two_roads):
    result = run("plan", *two_roads, "--budget", 100, "--strict", "--demand-scale", 2)
    assert result.code == 3
    assert "A budget of 90" in result.err  # 240 trips on 150 of capacity, at 10 each.
    assert not Path("plan.gpkg").exists()


@pytest.mark.slow
def test_an_earlier_result_is_replaced_only_when_asked(two_roads):
    summary_of("plan", *two_roads, "--budget", 300)
    assert "--overwrite" in run("plan", *two_roads, "--budget", 0).err
    summary_of("plan", *two_roads, "--budget", 0, "--overwrite")
    assert gpd.read_file("plan.gpkg", layer="expansions").empty


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_file_has_paths_relative_to_itself_and_flags_override_it(two_roads, encoding):
    Path("studies").mkdir()
    text = (
        "network = '..\\arcs.csv'\r\ndemand = '../trips.csv'\r\nbudget = '0.3k'\r\ndemand-band = 0"
    )
    Path("studies/a.toml").write_bytes(text.encode(encoding))
    assert worst(summary_of("plan", "studies/a.toml")) == pytest.approx(80 * 3 + 20 * 6)
    assert worst(rcep_geo.plan("studies/a.toml", budget=0).summary) == pytest.approx(450)


def test_a_slip_in_a_study_file_is_named(two_roads):
    Path("a.toml").write_text("network = 'arcs.csv'\nbudgett = 5\n")
    assert (
        "a.toml: There is no option 'budgett'. Did you mean 'budget'?" in run("plan", "a.toml").err
    )
    Path("a.toml").write_text("network = 'arcs.csv'\nbudget = 5M\n")
    assert "line 2" in run("plan", "a.toml").err


@pytest.mark.slow
def test_a_stored_plan_is_solved_again_with_its_own_options(two_roads):
    first = summary_of("plan", *two_roads, "--budget", 300, "--gamma", 0.5, "--demand-scale", 1.1)
    again = summary_of("plan", "plan.gpkg", "-o", "again.gpkg")
    assert worst(again) == pytest.approx(worst(first))
    assert again["trips"] == first["trips"]


@pytest.mark.slow
def test_an_edit_to_a_prepared_network_changes_the_plan(two_roads):
    assert "plans" not in summary_of("prepare", *two_roads)
    with closing(sqlite3.connect("network.gpkg")) as db, db:
        db.execute("UPDATE arcs SET lanes = 3 WHERE arc_id = 1")
    assert worst(summary_of("plan", "network.gpkg", "--budget", 0)) == pytest.approx(120 * 3)


@pytest.mark.slow
def test_the_demo_makes_a_real_choice_and_can_be_solved_again(demo):
    path, summary = demo
    plans = summary["plans"]
    assert summary["status"] == "optimal"
    assert plans["robust"]["spent"] == pytest.approx(summary["budget"])
    assert plans["deterministic"]["spent"] == pytest.approx(summary["budget"])
    assert worst(summary) < plans["deterministic"]["worst_case"]["cost"] * 0.99
    again = rcep_geo.plan(path, no_compare=True)
    assert again.summary["network"] == pytest.approx(summary["network"])
    assert worst(again.summary) == pytest.approx(worst(summary), rel=1e-4)
    assert again.zones["unserved_after"].sum() == pytest.approx(
        again.summary["plans"]["robust"]["worst_case"]["unserved"]
    )


@pytest.mark.slow
def test_a_plan_becomes_a_graph(two_roads):
    network, demand = rcep_geo.read_network("arcs.csv"), rcep_geo.read_demand("trips.csv")
    plan = rcep_geo.plan(network, demand, budget=300, times=rcep_geo.Budgeted(gamma=0))
    assert plan.to_networkx().edges[1, 2, 1]["added_vph"] == pytest.approx(30)
    assert worst(plan.summary) == pytest.approx(80 * 2 + 40 * 5)
    assert plan.to_geopackage("a.gpkg") == Path("a.gpkg")


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    code = (
        "import sys, contextlib; from rcep_geo.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['plan', '--help'])\n"
        "sys.exit(bool({'numpy', 'pandas', 'rich'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert b"--budget MONEY" in result.stdout


@pytest.mark.parametrize(
    ("text", "amount"),
    [("50000000", 5e7), ("50M", 5e7), ("1.2bn", 1.2e9), ("50,000,000", 5e7), ("2.5e3", 2500)],
)
def test_money_is_read_and_written(text, amount):
    assert parse_money(text) == parse_money(money(amount)) == amount
