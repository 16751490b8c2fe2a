"""A sweep gives what separate plans give, keeps what it finished, and never trusts it wrongly."""

from pathlib import Path

import pytest
from command import run, summary_of
from instances import arcs_of, random_case, trips_of

import rcep_geo


def costs(summary):
    plans = summary["plans"]
    cases = (("robust", "worst_case"), ("deterministic", "nominal"), ("do_nothing", "worst_case"))
    return [plans[plan][case]["cost"] for plan, case in cases]


def reused(sweep):
    return [line.split()[0] for line in sweep.assumptions if "inputs unchanged" in line]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"gamma": [2, 0], "demand_scale": [1.3]},
        {"omega": [1.0], "demand_scale": [1, 0.6], "congestion": "bpr"},
    ],
)
def test_each_run_is_the_plan_for_its_values(options):
    arcs, trips, _ = random_case(1)
    runs = rcep_geo.sweep(arcs, trips, budget=[600, 0, 150], **options).summary["runs"]
    assert [own["budget"] for own in runs] == [600, 0, 150] * 2
    for own in runs:
        values = {key: own[key] for key in ("budget", "gamma", "omega", "demand_scale")}
        plan = rcep_geo.plan(arcs, trips, rank=0, **options | values)
        assert costs(own) == pytest.approx(costs(plan.summary), rel=1e-4)


TWO_ROADS = arcs_of((1, 2, 0, 1, 1, 1, 40), (1, 2, 0, 2, 2, 1, 100), (1, 2, 999, 9, 9, 1, 0))
TRIPS = trips_of((1, 2, 100))


@pytest.mark.slow
def test_the_roads_that_every_budget_chooses():
    sweep = rcep_geo.sweep(TWO_ROADS, TRIPS, budget="0,10,40,100", demand_band=0)
    assert (sweep.runs["robust_worst_hours"] * 60).tolist() == pytest.approx([900, 820, 580, 160])
    columns = ["arc_id", "share_chosen", "least_added_vph", "mean_added_vph", "first_budget"]
    first, second = sweep.no_regret[columns].to_numpy(float)
    assert first == pytest.approx([1, 1, 10, 30, 10])
    assert second == pytest.approx([2, 1 / 3, 0, 20, 100])


@pytest.mark.slow
def test_a_strict_run_that_fails_does_not_end_the_sweep():
    roads, options = TWO_ROADS[:2], {"strict": True, "demand_band": 0}
    sweep = rcep_geo.sweep(roads, TRIPS, budget=[50, 100], **options)
    assert sweep.runs["status"].tolist() == ["infeasible", "optimal"]
    with pytest.raises(rcep_geo.InfeasibleError):
        rcep_geo.sweep(roads, TRIPS, budget=[10, 50], **options)


@pytest.mark.slow
def test_finished_runs_are_used_only_for_the_same_input(tmp_path):
    def swept(arcs=TWO_ROADS, trips=TRIPS, budget=(10, 40), **options):
        target = {"output": tmp_path / "sweep.gpkg", "overwrite": True}
        return rcep_geo.sweep(arcs, trips, budget=budget, **target, **options)

    assert reused(swept()) == []
    assert reused(swept(budget=(10, 20, 40), threads=1)) == ["2"]
    assert reused(swept(arcs=TWO_ROADS.replace({9.0: 9.000001}))) == []
    assert reused(swept(trips=trips_of((1, 2, 101)))) == []
    assert reused(swept(unserved_penalty=5)) == []
    for file in (tmp_path / "sweep.solves").iterdir():
        file.write_bytes(file.read_bytes()[:100])
    assert reused(swept()) == []


@pytest.mark.slow
def test_a_study_file_holds_lists_and_flags_override_them(two_roads):
    text = 'network = "arcs.csv"\ndemand = "trips.csv"\nbudget = [0, "0.3k"]\ngamma = [0, 1]\n'
    Path("study.toml").write_text(text)
    runs = summary_of("sweep", "study.toml", "--omega", "0.5")["runs"]
    assert [(own["budget"], own["gamma"], own["omega"]) for own in runs] == [
        (0, None, 0.5),
        (300, None, 0.5),
    ]
    assert "Run rcep-geo sweep" in run("plan", "study.toml").err
    again = summary_of("plan", "sweep.gpkg", "--budget", "300")
    assert costs(again) == pytest.approx(costs(runs[1]))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--budget", "50,000,000"], "commas part the values"),
        (["--budget", "1M,1000k"], "each once"),
        (["--budget", "1,x"], "--budget cannot be 'x'"),
        (["--budget", "1", "--gamma", "1,2", "--omega", "1"], "only one of"),
        (["--gamma", "1,2"], "There is no budget"),
    ],
)
def test_a_wrong_list_is_refused(two_roads, flags, message):
    result = run("sweep", *two_roads, *flags)
    assert result.code == 2
    assert message in result.err


class Slower(rcep_geo.TimeSet):
    def __init__(self, factor):
        self.factor = factor

    def region(self, band):
        return rcep_geo.Scenarios([band.nominal * self.factor]).region(band)


@pytest.mark.slow
def test_two_instances_of_a_users_set_share_no_runs(tmp_path):
    options = {"budget": [0], "demand_band": 0, "output": tmp_path / "s.gpkg", "overwrite": True}
    sweeps = [rcep_geo.sweep(TWO_ROADS, TRIPS, times=Slower(by), **options) for by in (2, 3, 2)]
    worst = [costs(sweep.summary["runs"][0])[0] for sweep in sweeps]
    assert worst == pytest.approx([1800, 2700, 1800])  # 100 trips on the road of 9 minutes.
    assert [reused(sweep) for sweep in sweeps] == [[], [], ["1"]]
