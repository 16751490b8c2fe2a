"""Choosing for drivers, against Braess's network by hand and against trying every plan."""

import itertools

import numpy as np
import pandas as pd
import pytest
from instances import arcs_of, trips_of
from report_town import codes, text_of
from scipy.optimize import minimize
from seeds import seeds

import rcep_geo
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.statements import select
from rcep_geo.workflow.planning import plan_request
from rcep_geo.workflow.request import read_request

TINY = 1e-6
LINKS = [(1, 3, TINY, 10), (1, 4, 50, 1), (3, 2, 50, 1), (4, 2, TINY, 10), (3, 4, 10, 1)]
"""Braess's times, 10x, 50 + x and 10 + x: each link's ends, time when empty, and slope."""
SHORT_CUT = {"project": "Short cut", "arc_id": "5", "added_vph": 1, "cost": 1}
WIDER = {"project": "Wider", "arc_id": "2;3", "added_vph": 1, "cost": 1}
OPTIONS = {"budget": 1, "congestion": "bpr", "demand_band": 0, "no_compare": True, "rank": 0}


def roads(links, capacity):
    arcs = arcs_of(*((a, b, 1, time, time, 1, 0) for a, b, time, _ in links))
    alpha = [slope / time for *_, time, slope in links]
    return arcs.assign(arc_id=arcs.index + 1, capacity_vph=capacity, bpr_alpha=alpha, bpr_beta=1.0)


BRAESS = roads(LINKS, [1.0, 1, 1, 1, 0])


def planned(*projects, arcs=BRAESS, trips=4, **options):
    options = OPTIONS | {"choose_for": "drivers"} | options
    table = pd.DataFrame(projects) if projects else None
    return rcep_geo.plan(arcs, trips_of((1, 2, trips)), candidates=table, **options)


@pytest.mark.slow
def test_the_road_of_braess_is_left_out_and_the_old_keys_keep_their_meaning(tmp_path):
    # Without the short cut, 4 trips take 72 each. With it, 44/13 of them take it and all take
    # 1134/13, though at the best routing only 4/13 would, which saves 8/13 in all.
    assert len(planned(SHORT_CUT, choose_for="system").expansions) == 1
    plan = planned(SHORT_CUT, no_compare=False, output=tmp_path / "plan.gpkg")
    summary, choice = plan.summary, plan.summary["drivers"]
    assert plan.expansions.empty
    assert choice["cost"] == pytest.approx(4 * 72, rel=1e-5)
    assert choice["system_plan_cost"] == pytest.approx(4 * 1134 / 13, rel=1e-3)
    assert choice["lower_bound"] == pytest.approx(4 * 72 - 8 / 13, rel=1e-4)
    assert choice["is_proven"]
    assert summary["plans"]["robust"]["spent"] == 0
    assert summary["plans"]["robust"]["worst_case"]["cost"] == pytest.approx(4 * 72, rel=1e-4)
    assert summary["lower_bound"] == pytest.approx(choice["lower_bound"])
    assert summary["status"] == "feasible"
    assert "1.0" in select(summary, "drivers_choice_proven")[0]["text"]


@pytest.mark.slow
def test_a_choice_that_is_proven_is_not_also_called_unfinished(tmp_path):
    plan = planned(SHORT_CUT, no_compare=False)
    assert plan.summary["status"] == "feasible"
    assert "drivers_choice_proven" in codes(plan.summary)
    assert not {"gap_missed", "cut_short"} & codes(plan.summary)
    page = text_of(plan.to_report(tmp_path / "braess.html"))
    assert select(plan.summary, "drivers_choice_proven")[0]["text"] in page


@pytest.mark.slow
def test_the_same_road_is_built_where_it_helps():
    # One trip takes 10 + 11 + 10 by the short cut, and 55.5 without it.
    plan = planned(SHORT_CUT, trips=1)
    assert plan.summary["drivers"]["cost"] == pytest.approx(31, rel=1e-5)
    assert plan.projects["name"].tolist() == ["Short cut"]


@pytest.mark.slow
def test_a_committed_road_stays_though_it_harms():
    plan = planned(SHORT_CUT | {"status": "committed"}, WIDER)
    assert plan.projects["name"].tolist() == ["Short cut"]


@pytest.mark.slow
def test_a_whole_lane_is_left_out_likewise():
    arcs = BRAESS.assign(lane_capacity_vph=1.0, max_added_vph=[0, 1, 0, 0, 1])
    assert planned(arcs=arcs, whole_lanes=True, budget=2).arcs["added_lanes"].tolist() == [
        *(0, 1, 0, 0, 0)
    ]


@pytest.mark.slow
def test_money_that_whole_projects_leave_widens_other_roads():
    plan = planned(SHORT_CUT, arcs=BRAESS.assign(max_added_vph=[0, 1, 1, 0, 0]))
    assert plan.arcs["added_vph"].tolist() == pytest.approx([0, 0.5, 0.5, 0, 0], abs=0.02)
    assert plan.summary["drivers"]["cost"] == pytest.approx(4 * (70 + 2 / 1.5), rel=1e-4)
    assert any("Only whole projects" in warning for warning in plan.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("strict", [False, True])
def test_under_hard_capacities_only_strict_keeps_a_road_that_the_trips_need_to_fit(strict):
    # Of 150 trips, 50 do not fit the quick road. They wait 15 minutes on average, as all do. A
    # new road of 40 minutes would carry them, but no driver would take it.
    arcs = arcs_of((1, 2, 100, 1, 1, 1, 0), (1, 2, 0, 40, 40, 1, 0)).assign(bpr_alpha=0.0)
    slow = {"project": "Slow road", "arc_id": "2", "added_vph": 50, "cost": 1}
    plan = planned(slow, arcs=arcs, trips=150, congestion="capacity", strict=strict)
    assert len(plan.expansions) == strict
    unserved = plan.summary["plans"]["robust"]["worst_case"]["unserved"]
    assert unserved == pytest.approx(0 if strict else 50, abs=1e-6)
    assert plan.summary["drivers"]["cost"] == pytest.approx(150 * 16, rel=1e-6)


def test_without_whole_projects_it_says_that_it_cannot_choose():
    plan = planned(arcs=BRAESS.assign(max_added_vph=1))
    assert "drivers" not in plan.summary
    assert not {"drivers_choice_proven", "drivers_choice_unproven"} & codes(plan.summary)
    assert any("not chosen for drivers" in warning for warning in plan.summary["warnings"])


@pytest.mark.slow
def test_a_stop_keeps_the_plan_so_far_and_says_so():
    class Impatient(ProgressListener):
        def stage(self, name):
            if name == "Choosing for drivers":
                self.interrupt.set()

    options = OPTIONS | {"choose_for": "drivers", "candidates": pd.DataFrame([SHORT_CUT])}
    summary = plan_request(read_request(BRAESS, trips_of((1, 2, 4)), options), Impatient()).summary
    assert summary["status"] == "interrupted"
    assert any("not chosen for drivers" in warning for warning in summary["warnings"])


def equilibrium_cost(time, slope, capacity, trips):
    """Minimise Beckmann's integral over the routes of Braess's network with a link each way."""
    routes = np.array([np.isin(range(6), own) for own in ([0, 2], [1, 3], [0, 4, 3], [1, 5, 2])])
    routes = routes[~routes[:, capacity == 0].any(axis=1)].astype(float)
    rise = slope / np.where(capacity > 0, capacity, 1)
    flows = minimize(
        lambda own: (own @ routes) @ (time + rise * (own @ routes) / 2),
        np.full(len(routes), trips / len(routes)),
        bounds=[(0, None)] * len(routes),
        constraints={"type": "eq", "fun": lambda own: own.sum() - trips},
        tol=1e-12,
    ).x
    return (flows @ routes) @ (time + rise * (flows @ routes))


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(6, quick=1))
def test_agrees_with_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    links = [(a, b, t + 1, s * rng.uniform(0.7, 1.4)) for a, b, t, s in [*LINKS, (4, 3, 5, 1)]]
    today, cost, budget = np.array([1.0, 1, 1, 1, 0, 0]), rng.integers(1, 5, 6), 3 + seed
    table = pd.DataFrame({"project": [*"ABCDEF"], "arc_id": [*"123456"], "cost": cost})
    table = table.assign(added_vph=0.5, excludes=["D", *[None] * 5])
    time, slope = np.array(links)[:, 2:].T
    best = min(
        equilibrium_cost(time, slope, today + 0.5 * built, 6)
        for built in map(np.array, itertools.product([0, 1], repeat=6))
        if cost @ built <= budget and not (built[0] and built[3])
    )
    plan = planned(*table.to_dict("records"), arcs=roads(links, today), trips=6, budget=budget)
    added = plan.arcs["added_vph"].to_numpy()
    assert equilibrium_cost(time, slope, today + added, 6) == pytest.approx(best, rel=1e-5)
    assert plan.summary["drivers"]["cost"] == pytest.approx(best, rel=1e-3)
    assert plan.summary["drivers"]["lower_bound"] <= best
    assert plan.summary["plans"]["robust"]["spent"] <= budget


@pytest.mark.slow
def test_each_peak_meets_its_own_worst_times():
    # Each peak has a road to itself, which Γ = 1 slows to 30 minutes. With both roads doubled,
    # the busier peak's 150 trips take 30 × (1 + 150 ÷ 200) each.
    arcs = arcs_of((1, 2, 100, 10, 30, 1, 0), (3, 4, 100, 10, 30, 1, 0))
    arcs = arcs.assign(arc_id=[1, 2], bpr_alpha=1.0, bpr_beta=1.0)
    both = pd.DataFrame({"project": ["A", "B"], "arc_id": [1, 2], "added_vph": 100, "cost": 100})
    options = OPTIONS | {"choose_for": "drivers", "budget": 200, "gamma": 1, "candidates": both}
    plan = rcep_geo.plan(arcs, [trips_of((1, 2, 150)), trips_of((3, 4, 145))], **options)
    assert plan.arcs["added_vph"].tolist() == [100, 100]
    assert plan.summary["drivers"]["cost"] == pytest.approx(7875, rel=1e-4)


@pytest.mark.slow
def test_sensitivity_and_sweeps_choose_for_drivers_too():
    # The system would spend the money on the short cut, which drivers are better off without.
    little = WIDER | {"added_vph": 0.001}
    assert planned(SHORT_CUT, little, choose_for="system").projects["name"][0] == "Short cut"
    plan = planned(SHORT_CUT, little, sensitivity=1)
    assert plan.projects["name"].tolist() == ["Wider"]
    assert plan.summary["sensitivity"]["assumptions"]["trips"]["moved"] == 0
    options = OPTIONS | {"choose_for": "drivers", "candidates": pd.DataFrame([SHORT_CUT])}
    [run] = rcep_geo.sweep(BRAESS, trips_of((1, 2, 4)), **options).summary["runs"]
    assert run["plans"]["robust"]["spent"] == 0
