import re
import runpy
from pathlib import Path

import pytest

import rcep_geo

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SCRIPTS = sorted(path.stem for path in EXAMPLES.glob("*.py"))

# Worked out on paper. In most, x of 100 trips take the bridge and the rest the tunnel, 20 ≤ x ≤ 80.
COSTS = {
    "box": 20 * 20 + 80 * 16,
    "budgeted": 1200 + 8 * 200 / 7,  # 10x = 4(100 − x), so neither delay is the worse.
    "ellipsoid": min(1200 - 2 * x + abs(10 * x + 4j * (100 - x)) for x in range(20, 81)),
    "polyhedron": 1400,
    "scenarios": 1200 + 8 * 200 / 7,
    "factors": 20 * 19 + 80 * 13,
    "conic": min(1200 - 2 * x + abs(8 * x + 6j * (100 - x)) for x in range(20, 81)),
    "per_commodity": 50 * 11 + 50 * 16,
    "own_set": 1200 - 2 * 50 + 6 * 50,
    "evaluate": 80 * 20 + 20 * 12,
    "demand_band": 20 * 20 + 80 * 16 + 20 * 30,
    "one_source": 60 * 2 + 40 * 3 + 10 * 9,
    "supplies": 60,
    "two_peaks": 100 * 5 + 60 * 5 + 20 * 10,
    "stress_test": 20 * 20 + 80 * 16,
}
ON_THE_DEMO = ("budgets", "bypass", "congestion", "counts", "demo_city", "share")
RECIPE = "assign_in_aequilibrae"  # tests/output/test_aequilibrae.py runs it.


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in SCRIPTS if name not in (*ON_THE_DEMO, RECIPE)])
def test_a_small_example_prints_its_optimum(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    printed = re.search(r"Worst case: (\d+) vehicle-minutes", capsys.readouterr().out)
    assert float(printed[1]) == pytest.approx(COSTS[name], abs=0.7)
    assert not list(Path().iterdir())


@pytest.mark.exhaustive
def test_the_demo_city_is_mapped(capsys):
    arcs = runpy.run_path(str(EXAMPLES / "demo_city.py"))["arcs"]
    shares = arcs["delay_min"] / (arcs["time_high_min"] - arcs["time_min"])
    assert shares.dropna().sum() == pytest.approx(20, rel=1e-2)
    assert "demo_city.gpkg" in capsys.readouterr().out
    assert [path.name for path in Path().iterdir()] == ["demo_city.gpkg"]


@pytest.mark.exhaustive
def test_the_demo_city_is_shared():
    runpy.run_path(str(EXAMPLES / "share.py"))
    assert "<h1>Coquimbo and La Serena</h1>" in Path("share.html").read_text(encoding="utf-8")
    assert Path("share.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.exhaustive
def test_one_crossing_is_built_and_the_old_town_is_spared():
    plan = runpy.run_path(str(EXAMPLES / "bypass.py"))["plan"]
    assert plan.projects["name"].isin(["Eastern bypass", "Short bridge"]).sum() == 1
    assert plan.projects["benefit_per_cost"].dropna().is_monotonic_decreasing
    old_town = plan.tables["protected"].geometry.iloc[0]
    assert plan.arcs.within(old_town).sum() > 50
    assert not plan.expansions.within(old_town).any()


@pytest.mark.exhaustive
def test_the_plan_made_with_delay_curves_serves_selfish_drivers_better():
    plans = runpy.run_path(str(EXAMPLES / "congestion.py"))["plans"]
    saved = {
        model: own.summary["equilibrium"]["worst_case"]["saved"] for model, own in plans.items()
    }
    assert saved["bpr"] > saved["capacity"] > 0
    assert Path("congestion_gmns/link.csv").exists()


@pytest.mark.exhaustive
def test_more_money_buys_less_time():
    sweep = runpy.run_path(str(EXAMPLES / "budgets.py"))["sweep"]
    assert sweep.runs["robust_worst_hours"].is_monotonic_decreasing
    assert Path("budgets_cost.png").exists()


def test_the_gallery_lists_every_script():
    listed = re.findall(r"\]\((\w+)\.py\)", (EXAMPLES / "README.md").read_text(encoding="utf-8"))
    assert sorted(listed) == SCRIPTS


@pytest.mark.exhaustive
def test_the_manual_gives_each_set_alike_in_python_and_in_a_study_file():
    page = (ROOT / "docs" / "uncertainty.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"`(\w+\.csv)`[^`]*?:\n\n```csv\n(.*?)```", page, re.S):
        Path(name).write_text(text)
    head, *studies = re.findall(r"```toml\n(.*?)```", page, re.S)
    scope, costs = {}, []
    for code in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(code, scope)
        if code.startswith("times ="):
            plan = rcep_geo.plan("arcs.csv", "trips.csv", budget=60, times=scope["times"])
            costs.append(plan.summary["lower_bound"])
    assert len(costs) == 8
    for study, cost in zip(studies, costs, strict=True):
        Path("study.toml").write_text(head + study)
        assert rcep_geo.plan("study.toml").summary["lower_bound"] == pytest.approx(cost)


@pytest.mark.slow
def test_the_invented_counts_mend_the_demos_trips():
    counts = runpy.run_path(str(EXAMPLES / "counts.py"))["checked"].summary["counts"]
    assert counts["unmatched"] == 0
    assert counts["held_out"]["rmse_pct"] < counts["before"]["rmse_pct"] / 2
