"""The programme, against hand calculations and against trying every choice of projects."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from instances import arcs_of, grid_case, trips_of
from note_codes import noted
from seeds import cases

import rcep_geo
from rcep_geo.analysis.appraisal.road_map import is_same_street
from rcep_geo.analysis.programme import choose
from rcep_geo.core.progress import ProgressListener
from rcep_geo.solve import sample
from rcep_geo.solve.choice.search import PlanSearch
from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic import model
from rcep_geo.solve.whole.ration import Ration
from rcep_geo.workflow.planning import plan_request
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.steps import formulate_request

ANNUITY, LAST_DISCOUNT = 10.594014, 0.258419  # Of 20 years at 7%, from a table.
HOUR, COST, LEFT = 500 * 20 * ANNUITY, 1 + 0.01 * ANNUITY, 0.5 * LAST_DISCOUNT
CERTAIN = {"demand_band": 0, "gamma": 0, "elasticity": 0}


def streets(*rows):
    """Streets of one lane for 1,000 vph, at 2M a lane-km, from their name, ends and metres."""
    arcs = arcs_of(*((a, b, 1000, 2, 2, 2 * metres, 1000) for _, a, b, metres in rows))
    names, lengths = [row[0] for row in rows], [row[3] for row in rows]
    more = {"lanes": 1, "lane_capacity_vph": 1000, "bpr_alpha": 0.0, "length_m": lengths}
    return arcs.assign(arc_id=range(1, len(rows) + 1), name=names, **more)


def programme(arcs, trips, **options):
    plan = rcep_geo.plan(arcs, trips_of(*trips), **CERTAIN | {"budget": 1e7} | options)
    return plan, plan.tables["programme"]


def built_arcs(table):
    return sorted(table["arc_ids"][table["is_built"]])


APART = streets(("East", 1, 2, 1000), ("West", 3, 4, 1000))


def test_a_project_that_pays_is_built_and_the_rest_of_the_money_is_kept():
    # 1,500 cars wait 15 minutes each, and 1,010 wait 0.3.
    plan, table = programme(APART, [(1, 2, 1500), (3, 4, 1010)])
    assert table["is_built"].tolist() == [True, False]
    assert table["cost"].tolist() == pytest.approx([2.3e6] * 2)
    assert table["hours_saved"].tolist() == pytest.approx([375, 5.05])
    benefits = np.array([375, 5.05]) * HOUR + 2.3e6 * LEFT
    assert table["bcr"].tolist() == pytest.approx(benefits / (2.3e6 * COST), rel=1e-5)
    assert table["reason"][1] == "does not pay"
    found = plan.summary["programme"]
    assert (found["projects"], found["spent"]) == (1, pytest.approx(2.3e6))
    assert found["npv"] == pytest.approx(benefits[0] - 2.3e6 * COST, rel=1e-5)
    assert [case["name"] for case in found["cases"]] == ["usual"]
    assert plan.arcs["programme_vph"].tolist() == [1000, 0]
    assert plan.tables["project_flows"]["flow_vph"].tolist() == pytest.approx([1500])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "built", "reasons"),
    [
        ({"min_bcr": 0}, ["1", "2"], []),
        ({"min_bcr": 20}, [], ["does not pay"] * 2),
        ({"min_bcr": 0, "max_projects": 1}, ["1"], ["too many projects"]),
        ({"budget": 2.2e6}, [], ["no money", "does not pay"]),
        ({"budget": 2.2e6, "site_cost": "0.2M"}, ["1"], ["does not pay"]),
    ],
)
def test_the_limits_hold_and_are_given_as_reasons(options, built, reasons):
    _, table = programme(APART, [(1, 2, 1500), (3, 4, 1010)], **options)
    assert built_arcs(table) == built
    assert table["reason"].dropna().tolist() == reasons


@pytest.mark.slow
def test_a_small_gain_in_every_case_is_taken_although_the_search_missed_it(monkeypatch):
    monkeypatch.setattr(model, "PAIRS_WORTH_SAVING_ON", 0)
    monkeypatch.setattr("rcep_geo.solve.choice.build_up._CLEARLY", 10)
    monkeypatch.setattr(PlanSearch, "try_all", lambda search: False)
    monkeypatch.setattr(PlanSearch, "descend", lambda search, built: None)
    # West's 32 hours pay, but are worth under 1% of what East's are.
    _, table = programme(APART, [(1, 2, 3000), (3, 4, 1060)], max_projects=2, budget=7e6)
    assert built_arcs(table) == ["1", "2"]


@pytest.mark.slow
def test_cases_give_the_range_and_the_regret():
    # On a low, usual and worst day 850, 1,020 and 1,224 cars come. It pays only on the last.
    plan, table = programme(APART[:1], [(1, 2, 1020)], demand_band=0.2)
    hours = np.array([0, 1020 * 0.6, 1224 * 6.72]) / 60
    ratios = (hours * HOUR + 2.3e6 * LEFT) / (2.3e6 * COST)
    assert table.loc[0, ["bcr_low", "bcr", "bcr_high"]].tolist() == pytest.approx(ratios, rel=1e-5)
    found = pd.DataFrame(plan.summary["programme"]["cases"])
    assert found["name"].tolist() == ["low", "usual", "worst"]
    assert found["trips"].tolist() == pytest.approx([850, 1020, 1224])
    assert found["regret"].tolist() == pytest.approx(
        [0, 0, (ratios[2] - 1) * 2.3e6 * COST], rel=1e-5
    )


@pytest.mark.slow
def test_a_project_runs_from_junction_to_junction():
    # Only the middle of the first block is narrow, and it is short. Node 4 is the next junction.
    rows = [("Main", 1, 2, 400), ("Main", 2, 3, 40), ("Main", 3, 4, 400), ("Main", 4, 5, 900)]
    arcs = streets(*rows, ("Side", 4, 6, 500))
    arcs.loc[1, "capacity_vph"] = 600
    _, table = programme(arcs, [(1, 5, 900)])
    assert built_arcs(table) == ["1;2;3"]
    assert (table["length_m"][0], table["added_lanes"][0]) == (840, 1)


@pytest.mark.slow
def test_both_ways_are_one_project_whose_length_counts_once():
    _, table = programme(
        streets(("Main", 1, 2, 700), ("Main", 2, 1, 700)), [(1, 2, 1400), (2, 1, 1400)]
    )
    [project] = table[table["is_built"]].itertuples()
    assert (project.length_m, project.cost) == pytest.approx((700, 2 * 1.4e6 + 3e5))


@pytest.mark.slow
def test_a_short_drop_in_lanes_is_widened_alone_and_doubted():
    arcs = streets(("Main", 1, 2, 900), ("Main", 2, 3, 150), ("Main", 3, 4, 900))
    arcs.loc[[0, 2], ["lanes", "capacity_vph"]] = 2, 2000
    _, table = programme(arcs, [(1, 4, 1400)])
    assert built_arcs(table) == ["2"]
    assert "150 m" in table["doubts"][0]


@pytest.mark.slow
def test_a_ceiling_under_a_lane_allows_no_project():
    plan, table = programme(APART.assign(max_added_vph=[900, 0]), [(1, 2, 1500), (3, 4, 1500)])
    assert table.empty
    assert (plan.summary["programme"]["projects"], plan.summary["programme"]["npv"]) == (0, 0)


def candidates(*rows):
    table = pd.DataFrame(rows, columns=["project", "arc_id", "cost", "status"])
    return {"candidates": table.assign(added_lanes=1), "only_candidates": True}


@pytest.mark.slow
@pytest.mark.parametrize("ration", [600, 3])
def test_candidates_that_only_pay_together_are_both_built(monkeypatch, ration):
    monkeypatch.setattr(choose, "_TRIALS", Ration(ration, ration))
    arcs = streets(("A", 1, 2, 1000), ("B", 2, 3, 1000))
    _, table = programme(
        arcs, [(1, 3, 1500)], **candidates(("A", 1, 2e6, None), ("B", 2, 2e6, None))
    )
    assert table["is_built"].all()
    assert table["hours_saved"].tolist() == pytest.approx([375, 375])


@pytest.mark.slow
def test_one_of_two_roads_side_by_side_replaces_the_other():
    arcs = streets(("A", 1, 2, 1000), ("B", 1, 2, 1000))
    _, table = programme(
        arcs, [(1, 2, 2900)], **candidates(("A", 1, 2e6, None), ("B", 2, 3e6, None))
    )
    assert table.set_index("name")["reason"].dropna().to_dict() == {"B": "replaced by another"}


@pytest.mark.slow
def test_what_is_committed_is_built_and_what_is_forbidden_is_valued():
    listed = candidates(("Idle", 2, 1e6, "committed"), ("Busy", 1, 1e6, "forbidden"))
    _, table = programme(APART, [(1, 2, 1500), (3, 4, 10)], **listed)
    assert table[["name", "is_built"]].to_numpy().tolist() == [["Idle", True], ["Busy", False]]
    assert (table["reason"][1], table["hours_saved"][1]) == ("forbidden", pytest.approx(375))


def jammed_town(seed):
    """A grid with queues, and six candidates on its longest ones."""
    arcs, trips, _ = grid_case(seed, side=3, pairs=14)
    arcs = arcs.assign(arc_id=arcs.index, time_high_min=arcs["time_min"], max_added_vph=0)
    trips = trips.assign(trips=1.3 * trips["trips"])
    waits = assign_plan(arcs, trips).tables["equilibrium"]["vc_before_nominal"]
    costs = np.random.default_rng(seed).uniform(1e6, 6e6, 6)
    table = pd.DataFrame({"project": [*"ABCDEF"], "arc_id": waits.nlargest(6).index, "cost": costs})
    return arcs, trips, table.assign(added_vph=300)


def assign_plan(arcs, trips):
    return rcep_geo.plan(arcs, trips, budget=0, no_compare=True, equilibrium=True, demand_band=0)


@pytest.mark.slow
@cases("band search", (0, True), (0.2, False), (0.2, True), count=9)
def test_agrees_with_trying_every_choice(seed, band, search, monkeypatch):
    if search:  # So few choices would otherwise all be tried.
        monkeypatch.setattr(PlanSearch, "try_all", lambda self: False)
    arcs, trips, table = jammed_town(seed)
    cost, budget, npv = table["cost"].to_numpy(), 0.45 * table["cost"].sum(), {}
    stated = formulate_request(read_request(arcs, trips, {"budget": 0}))
    for built in itertools.product([0, 1], repeat=6):
        if cost @ built <= budget:
            added = np.zeros(len(arcs))
            added[table["arc_id"]] = 300 * np.array(built)
            hours = [
                stated.traffic.assign(
                    replace(stated.usual_case, trips=stated.usual_case.trips * scale),
                    added,
                    Control(),
                ).costs[0]
                / 60
                for scale in dict.fromkeys((1, 1 / (1 + band), 1 + band))
            ]
            npv[built] = -HOUR * np.array(hours) - (COST - LEFT) * (cost @ built)

    def all_pay(built):
        without = [(*built[:at], 0, *built[at + 1 :]) for at in np.flatnonzero(built)]
        return all(npv[built][0] >= npv[other][0] for other in without)

    best = np.max(list(npv.values()), axis=0)
    least_regret = min((best - npv[built]).max() for built in npv if all_pay(built))
    plan = rcep_geo.plan(
        arcs, trips, candidates=table, budget=budget, demand_band=band, elasticity=0
    )
    chosen = plan.tables["programme"].set_index("name")["is_built"][table["project"]]
    ours, margin = tuple(chosen.astype(int)), 1e-3 * (best - npv[(0,) * 6]).max()
    assert any(ours)
    assert all_pay(ours)
    assert (best - npv[ours]).max() == pytest.approx(least_regret, abs=margin)
    regrets = [case["regret"] for case in plan.summary["programme"]["cases"]]
    assert max(regrets) == pytest.approx(least_regret, abs=margin)


def large_town(monkeypatch, **options):
    """Return a request that is handled as a city's is: by estimates on samples of its pairs."""
    monkeypatch.setattr(model, "PAIRS_WORTH_SAVING_ON", 0)
    monkeypatch.setattr(sample, "_PAIRS", 400)
    monkeypatch.setattr("rcep_geo.solve.choice.trials._ARCS_WORTH_THREADS", 0)
    monkeypatch.setattr(choose, "_TRIALS", Ration(24, 24))
    arcs, trips, _ = grid_case(1, side=6, pairs=900)
    arcs = arcs.assign(lane_capacity_vph=300, length_m=500, cost_per_vph=3000)
    return read_request(arcs, trips.assign(trips=2 * trips["trips"]), {"budget": 6e6} | options)


@pytest.mark.slow
def test_a_citys_search_gives_the_same_on_any_number_of_threads(monkeypatch):
    one, two = (
        plan_request(large_town(monkeypatch, threads=threads), ProgressListener())
        for threads in (1, 2)
    )
    table = one.extras["programme"]
    assert table["is_built"].sum() > 1
    assert (table["bcr"][table["is_built"]] >= 1).all()
    pd.testing.assert_frame_equal(table, two.extras["programme"], check_exact=True)
    assert one.summary["programme"] == two.summary["programme"]


@pytest.mark.slow
def test_a_stop_keeps_the_best_programme_so_far(monkeypatch):
    watch, descend = ProgressListener(), PlanSearch.descend
    monkeypatch.setattr(
        PlanSearch, "descend", lambda *given: (watch.interrupt.set(), descend(*given))
    )
    result = plan_request(large_town(monkeypatch), watch)
    assert result.summary["programme"]["npv"] > 0
    assert result.arcs["programme_vph"].any()
    assert noted(result, "programme_cut_short")


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("Vicente Zorilla", "Vicente Zorrilla", True),
        ("Calle Numero 1", "Calle Numero 12", False),
        ("Park Road", "Pank Road", False),
    ],
)
def test_a_slip_in_spelling_makes_no_second_street(one, other, is_same):
    assert is_same_street(one, other) == is_same
