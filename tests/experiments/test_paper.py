"""The paper's experiments, held to its text, to a hand calculation and to programs on HiGHS."""

import sys
from pathlib import Path
from unittest import mock

import literal
import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from command import run, summary_of
from matplotlib.image import imread
from scipy.optimize import linprog

import rcep_geo
from rcep_geo.experiments import figures, paper
from rcep_geo.experiments.networks import our_eight_nodes, three_nodes, twenty_one_nodes

COSTS = ["z_D", "z_R", "z_wc", "z_ac"]
FILES = {f"figure_{number}.{kind}" for number in (4, 6, 8, 9, 10) for kind in ("csv", "png")}


def triangle_times(arcs):
    """Return the worst case of sections 4.1 and 4.2 for the literal program, by duality.

    Each time is within half of nominal, and their sum, with the sides counted four times, is at
    most its nominal value. As no flow is negative, an exact sum has the same worst case.
    """
    low = arcs["time_min"] / 2
    width = arcs["time_min"]
    weights = np.where(arcs["time_min"] == 1, 4, 1)

    def cost(model, flow, tag):
        terms = literal.box(arcs.assign(low=low), "low")(model, flow, tag)
        terms.append((model.variable((tag, "θ")), weights @ (arcs["time_min"] - low)))
        for a, weight in enumerate(weights):
            excess = model.variable((tag, "excess", a))
            model.row([*flow[a], ((tag, "θ"), -weight), (excess, -1)], "<=", 0)
            terms.append((excess, width[a]))
        return terms

    return cost


def measure_and_check(instance, budget):
    """Hold the four costs to the literal program. Tied plans differ, so it prices those chosen."""
    plans = []

    def plan_and_keep(*arguments, **options):
        plans.append(rcep_geo.plan(*arguments, **options))
        return plans[-1]

    with mock.patch.object(paper, "plan", plan_and_keep):
        found = paper.measure(instance, budget)
    arcs, chosen = instance.arcs.assign(max_added_vph=np.inf), plans[0].arcs
    nominal, worst = literal.box(arcs, "time_min"), triangle_times(arcs)

    def least(times, plan=None):
        return literal.optimum(arcs, instance.trips, budget, times, penalty=None, plan=plan)

    robust, deterministic = chosen["added_vph"], chosen["added_deterministic_vph"]
    z_d, z_r = least(nominal), least(worst)
    z_wc, z_ac = least(worst, deterministic), least(nominal, robust)
    assert [least(nominal, deterministic), least(worst, robust)] == pytest.approx([z_d, z_r])
    assert [found[name] for name in COSTS] == pytest.approx([z_d, z_r, z_wc, z_ac], rel=1e-6)
    ratios = [(z_wc - z_r) / z_r, (z_ac - z_d) / z_d]
    assert [found["r_wc"], found["r_ac"]] == pytest.approx(ratios, abs=1e-6)
    return found


@pytest.mark.slow
def test_three_nodes_by_hand():
    # 1.5 trips, and every capacity is 1. The deterministic plan adds 0.5 to the diagonal, which
    # takes 1.95 against the sides' 2. The robust plan puts 4/5 of the trips on the sides: flows
    # are then in proportion to the weights, so the limit on times holds the cost at nominal.
    # On nominal data, that plan's diagonal carries 1 and its sides 0.5.
    found = measure_and_check(three_nodes(1.5), 2)
    assert found["z_D"] == pytest.approx(1.5 * 1.95)
    assert found["z_R"] == pytest.approx(1.2 * 2 + 0.3 * 1.95)
    assert found["z_ac"] == pytest.approx(1 * 1.95 + 0.5 * 2)


@pytest.mark.slow
@pytest.mark.parametrize(("flow", "budget"), [(2.25, 3), (2.5, 2), (3, 3)])
def test_three_nodes_agree_with_section_4_1(flow, budget):
    # The paper has r_wc over 20% from a flow of 2.25, with r_ac under 2%.
    found = measure_and_check(three_nodes(flow), budget)
    assert found["r_wc"] > 0.2
    assert found["r_ac"] < 0.02


@pytest.mark.slow
def test_with_a_budget_of_2_the_gain_falls_beyond_a_flow_of_2_5_as_in_section_4_1():
    assert measure_and_check(three_nodes(3), 2)["r_wc"] < paper.measure(three_nodes(2.5), 2)["r_wc"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flow", "budget"),
    [
        (6, 40),
        *(pytest.param(*c, marks=pytest.mark.exhaustive) for c in [(3, 20), (7, 20), (8, 60)]),
    ],
)
def test_twenty_one_nodes_agree_with_section_4_2(flow, budget):
    # The paper has r_ac never above 2.5%.
    assert measure_and_check(twenty_one_nodes(flow), budget)["r_ac"] < 0.025


def test_our_network_fits_section_4_3():
    arcs, trips, _ = our_eight_nodes(0.6, 0.2)
    ends = arcs.set_index(["from_node", "to_node"])
    band = (ends["time_high_min"] / ends["time_min"] - 1).round(9)
    assert band[band > 0].to_dict() == dict.fromkeys([(2, 5), (5, 4), (5, 7), (7, 8)], 0.6)
    assert set(arcs["from_node"]) == set(range(1, 9))
    assert set(arcs["capacity_vph"]) == {900}
    high = trips.set_index(["origin", "destination"])["trips_high"].to_dict()
    assert high == {(2, 4): 1200, (2, 1): 600, (2, 8): 1200, (5, 8): 600}


def least_cost(instance, budget, time, trips):
    """Solve the arc-node program, in each pair's flows and then the expansions."""
    arcs, pairs = instance.arcs, instance.trips
    nodes, eye, count = np.eye(9), np.eye(len(arcs)), len(pairs)
    incidence = (nodes[arcs["from_node"]] - nodes[arcs["to_node"]]).T
    supply = (nodes[pairs["origin"]] - nodes[pairs["destination"]]) * pairs[[trips]].to_numpy()
    spend = np.r_[np.zeros(count * len(arcs)), arcs["cost_per_vph"]]
    return linprog(
        np.r_[np.tile(arcs[time], count), np.zeros(len(arcs))],
        A_ub=np.vstack([np.hstack([eye] * count + [-eye]), spend]),
        b_ub=np.r_[arcs["capacity_vph"], budget],
        A_eq=np.kron(np.eye(count, count + 1), incidence),
        b_eq=supply.ravel(),
    ).fun


def check_optima(found, time_band, demand_band, budget):
    instance = our_eight_nodes(time_band, demand_band)
    nominal = least_cost(instance, budget, "time_min", "trips")
    worst = least_cost(instance, budget, "time_high_min", "trips_high")
    assert [found["z_D"], found["z_R"]] == pytest.approx([nominal, worst], rel=1e-6)


@pytest.mark.slow
def test_an_overflowing_deterministic_plan_has_no_worst_case():
    found = paper.measure(our_eight_nodes(0.6, 0.5), 2000)
    check_optima(found, 0.6, 0.5, 2000)
    assert found["z_wc"] is None
    assert found["r_wc"] is None
    assert "deterministic plan (worst case)" in found["warnings"]


@pytest.fixture
def small_grids(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    ours = {"budget": [2000], "time_band": [0.6], "demand_band": [0]}
    grids = {4: (paper.THREE, {"budget": [2], "flow": [2.5, 3.5]}), 10: (paper.OURS, ours)}
    monkeypatch.setattr(paper, "EXPERIMENTS", grids)


@pytest.mark.slow
@pytest.mark.usefixtures("small_grids")
def test_the_command_replaces_only_its_own_files_and_only_when_told():
    first = run("paper")
    assert first.code == 0
    assert "23.5%" in first.out
    assert "our own" in first.out
    assert "Warning" not in first.err
    table = Path("paper/figure_4.csv")
    assert pd.read_csv(table)["status"].tolist() == ["optimal", "infeasible"]
    table.write_text("edited")
    Path("paper/notes.txt").write_text("mine")
    refused = run("paper")
    assert (refused.code, table.read_text()) == (2, "edited")
    assert "--overwrite" in refused.err
    carried, too_much = summary_of("paper", "--overwrite")["figures"][0]["runs"]
    assert (carried["z_R"], too_much["z_R"]) == (pytest.approx(4.975), None)
    assert pd.read_csv(table)["z_R"][0] == 4.975
    assert Path("paper/notes.txt").read_text() == "mine"


@pytest.mark.usefixtures("small_grids")
@pytest.mark.parametrize(
    ("output", "fault"),
    [("file", "is a file"), ("no/such", "no folder no"), ("odd", "figure_6.png is a folder")],
)
def test_a_bad_folder_is_refused_before_solving(output, fault):
    Path("file").touch()
    Path("odd/figure_6.png").mkdir(parents=True)
    result = run("paper", "-o", output, "--overwrite")
    assert result.code == 2
    assert fault in result.err
    assert "Figure 4" not in result.err


def ratios_table():
    shares = {"time_band": [0.2, 0.4], "demand_band": 0.0, "r_wc": [0.1, 0.2], "r_ac": [0.01, 0.02]}
    return pd.DataFrame({"budget": 500, **shares})


@pytest.mark.slow
def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    def full(path, data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(ValueError, match="No space left"):
        figures.write_folder({8: ratios_table()}, tmp_path / "out", overwrite=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [8, 9, 10])
def test_figures_show_the_table_and_say_whose_network_it_is(number):
    settings, had_pyplot = dict(dict.items(mpl.rcParams)), "matplotlib.pyplot" in sys.modules
    figure = figures.draw(number, ratios_table())
    assert any("Our own" in text.get_text() for text in figure.texts)
    drawn = [[y for line in axes.lines for y in line.get_ydata()] for axes in figure.axes]
    assert drawn == [[0.1, 0.2], [0.01, 0.02]][: 1 if number == 10 else 2]
    assert dict(dict.items(mpl.rcParams)) == settings
    assert ("matplotlib.pyplot" in sys.modules) == had_pyplot


@pytest.mark.exhaustive
def test_the_whole_command(tmp_path):
    summary = summary_of("paper", "-o", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == FILES
    assert {name for figure in summary["figures"] for name in figure["files"]} == FILES
    tables = {n: pd.read_csv(tmp_path / f"figure_{n}.csv") for n in paper.EXPERIMENTS}
    for figure, network, flow, budget in ((4, three_nodes, 2.25, 3), (6, twenty_one_nodes, 8, 60)):
        row = tables[figure].set_index(["flow", "budget"]).loc[flow, budget]
        found = measure_and_check(network(flow), budget)
        for name in (*COSTS, "r_wc", "r_ac"):
            assert row[name] == pytest.approx(found[name], rel=1e-6, abs=1e-6)
    for row in pd.concat([tables[8], tables[9], tables[10]]).to_dict("records"):
        assert "our own" in row["network"]
        check_optima(row, row["time_band"], row["demand_band"], row["budget"])
    for number, table in tables.items():
        assert set(table["status"]) <= {"optimal", "infeasible"}
        assert table[["r_wc", "r_ac"]].min(axis=None) >= 0
        assert imread(tmp_path / f"figure_{number}.png").std() > 0.05
