"""Rules, evaluations and sweeps through `qgis_process`, on a town that can be solved by hand."""

import re
import signal
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from command import summary_of
from shapely import LineString, box

pytestmark = pytest.mark.slow


def mapped(path, shapes, **columns):
    table = gpd.GeoDataFrame(columns, geometry=shapes, crs=32633)
    table.set_geometry(table.translate(500_000, 5_000_000)).to_file(path)


@pytest.fixture
def town(tmp_path):
    """Two streets in a row carry 1,000 of 1,600 trips. A vph costs 100, and a street a minute."""
    mapped(
        tmp_path / "roads.gpkg",
        [LineString([(x, 0), (x + 1000, 0)]) for x in (0, 1000)],
        name=["Old Street", "New Street"],
        from_node=[1, 2],
        to_node=[2, 3],
        capacity_vph=[1000] * 2,
        time_min=1,
        time_high_min=1,
        cost_per_vph=100,
        max_added_vph=1000,
    )
    (tmp_path / "trips.csv").write_text("origin,destination,trips\n1,3,1600\n")
    network = tmp_path / "town.gpkg"
    flags = ("--demand", tmp_path / "trips.csv", "--demand-band", 0, "-o", network)
    summary_of("prepare", tmp_path / "roads.gpkg", *flags)
    return network


def run(qgis, algorithm, *values):
    """Return the log, and the outputs that it lists."""
    code, log = qgis.run("run", f"rcep_geo:{algorithm}", "--", *values)
    assert code == 0, log
    return log, dict(re.findall(r"^(\w+):\t(.*)$", log.rpartition("Results")[2], re.MULTILINE))


def test_a_plan_keeps_to_the_rules_and_names_its_projects(qgis, town, tmp_path):
    bypass = LineString([(0, 0), (1000, 600), (2000, 0)])
    columns = {"project": ["Bypass"], "cost": 5e5, "added_vph": 600, "time_min": 3}
    mapped(tmp_path / "ideas.geojson", [bypass], **columns)
    mapped(tmp_path / "old.shp", [box(400, -50, 600, 50)])
    rules = (f"CANDIDATES={tmp_path}/ideas.geojson", f"PROTECT={tmp_path}/old.shp")
    values = (f"NETWORK_FILE={town}", "BUDGET=1M", *rules, f"OUTPUT={tmp_path}/plan.gpkg")
    log, outputs = run(qgis, "plan", *values, f"GMNS={tmp_path}/model")
    assert float(outputs["SPENT"]) == 5e5  # Widening would cost 120,000, but for the area.
    assert (float(outputs["PROGRAMME_SPENT"]), float(outputs["PROGRAMME_PROJECTS"])) == (5e5, 1)
    assert outputs["PROGRAMME"].endswith("layername=programme")
    assert re.search("1. Bypass: .*costs 500k", log)
    assert not outputs.get("STRESS_PLOT")
    links = pd.read_csv(Path(outputs["GMNS"], "link.csv"))
    assert "Bypass" in set(links["name"])


@pytest.mark.exhaustive
def test_an_evaluation_keeps_the_plans_options_on_other_trips(qgis, town, tmp_path):
    plan = tmp_path / "plan.gpkg"
    summary_of(
        "plan", town, "--budget=60k", "--demand-band=0.5", "--unserved-penalty=7", "-o", plan
    )
    (tmp_path / "later.csv").write_text("origin,destination,trips\n1,3,2000\n")
    values = (f"PLAN={plan}|layername=nodes", f"DEMAND={tmp_path}/later.csv", "SAMPLES=4")
    log, outputs = run(qgis, "evaluate", *values, f"OUTPUT={tmp_path}/later.gpkg")
    assert float(outputs["UNSERVED"]) == pytest.approx(3000 - 1300)
    assert float(outputs["WORST_CASE_COST"]) == pytest.approx(3000 * 2 + 1700 * 7, rel=1e-4)
    assert "On 4 random days the evaluated plan" in log
    assert outputs["STRESS_PLOT"] == str(tmp_path / "later_stress.png")
    assert not outputs.get("GMNS")


@pytest.mark.exhaustive
def test_a_cancelled_sweep_goes_on_and_can_be_reported(qgis, town, tmp_path):
    output = tmp_path / "sweep.gpkg"
    values = (f"NETWORK_FILE={town}", f"OUTPUT={output}")
    budgets = ",".join(str(20 * n) for n in range(500))
    with qgis.start("run", "rcep_geo:sweep", "--", *values, f"BUDGET={budgets}") as process:
        assert any(re.search(r"each run: \d+ of 500", line) for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert f"Finished runs are kept in {tmp_path}/sweep.solves" in process.stdout.read()
    assert not output.exists()

    log, outputs = run(qgis, "sweep", *values, "BUDGET=0,200k", "DEMAND_SCALE=1,1.5")
    assert "1 run taken from" in log
    assert "Run 4, budget 200k, demand scale 1.5" in log
    unserved = pd.read_csv(outputs["RUNS_CSV"])["unserved_worst"]
    assert unserved.tolist() == pytest.approx([600, 0, 1400, 400], abs=0.5)
    assert outputs["COST_PLOT"] == str(tmp_path / "sweep_cost.png")
    run(qgis, "report", f"PLAN={output}", f"OUTPUT={tmp_path}/sweep.html")


def test_observed_times_give_a_plan_its_bands_and_are_replayed(qgis, town, tmp_path):
    days = [f"2024-10-{day:02}" for day in range(1, 11)]
    seen = pd.DataFrame({"arc_id": [1] * 10 + [2] * 10, "date": days * 2, "hour": 17})
    seen.assign(time_min=2).to_csv(tmp_path / "seen.csv", index=False)
    seen.assign(time_min=3).to_csv(tmp_path / "later.csv", index=False)
    plan = tmp_path / "plan.gpkg"
    values = (f"OBSERVED={tmp_path}/seen.csv", "OBSERVED_HOURS=17", "CONFIDENCE=0.8")
    log, outputs = run(qgis, "plan", f"NETWORK_FILE={town}", "BUDGET=1M", *values, f"OUTPUT={plan}")
    assert float(outputs["WORST_CASE_COST"]) == pytest.approx(1600 * 4, rel=1e-4)
    assert "80% of days" in log
    values = (f"PLAN={plan}", f"OBSERVED={tmp_path}/later.csv", f"OUTPUT={tmp_path}/later.gpkg")
    assert "The promise held on 0% of the days" in run(qgis, "evaluate", *values)[0]
