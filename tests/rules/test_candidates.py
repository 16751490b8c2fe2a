"""Candidates given as a table, against brute force over all subsets on HiGHS."""

import itertools

import literal
import numpy as np
import pandas as pd
import pytest
from instances import arcs_of, high, random_case, trips_of
from note_codes import notes_of
from seeds import cases

import rcep_geo


def cost_of(plan, name="robust"):
    return plan.summary["plans"][name]["worst_case"]["cost"]


def random_study(seed, status):
    """Five projects, two with new roads. A slow road for each pair leaves no trip unserved."""
    rng = np.random.default_rng(seed)
    arcs, trips, _ = random_case(seed)
    slow = [
        (a, b, 1e4, 40, 40, 1, 0)
        for a, b in zip(trips["origin"], trips["destination"], strict=True)
    ]
    arcs = pd.concat([arcs, arcs_of(*slow)], ignore_index=True)
    arcs["arc_id"] = arcs.index + 1
    rows = [
        {"project": name, "arc_id": ";".join(map(str, rng.choice(21, 3, replace=False) + 1))}
        for name in "ABC"
    ]
    for name, pair in zip("DE", trips.itertuples(), strict=False):
        ends = {"from_node": pair.origin, "to_node": pair.destination}
        rows.append({"project": name, "kind": "new", "time_min": rng.uniform(1, 6), **ends})
    table = pd.DataFrame(rows).assign(
        cost=rng.integers(1, 6, 5) * 100.0, added_vph=rng.choice([80.0, 200], 5)
    )
    table.loc[rng.integers(5), "status"] = status
    table.loc[0, "excludes"] = "D; B"
    return arcs, trips, table


def brute_force(arcs, trips, table, budget, gamma, only):
    named = [int(arc) - 1 for cell in table["arc_id"].dropna() for arc in cell.split(";")]
    arcs = arcs.assign(max_added_vph=arcs["max_added_vph"].mask(arcs.index.isin(named) | only, 0))
    costs = []
    for chosen in map(np.array, itertools.product([False, True], repeat=len(table))):
        built, left = table[chosen], table[~chosen]
        names, spent = set(built["project"]), built["cost"].sum()
        if "forbidden" in set(built["status"]) or "committed" in set(left["status"]):
            continue
        if spent > budget or ("A" in names and names & {"B", "D"}):
            continue
        roads = arcs.copy()
        for row in built.itertuples():
            if row.kind == "new":
                time = row.time_min
                new = (row.from_node, row.to_node, row.added_vph, time, 1.5 * time, 1, 0)
                roads = pd.concat([roads, arcs_of(new)], ignore_index=True)
            else:
                roads.loc[[int(a) - 1 for a in row.arc_id.split(";")], "capacity_vph"] += (
                    row.added_vph
                )
        times = literal.box(roads) if gamma is None else literal.budgeted(roads, gamma)
        costs.append(literal.optimum(roads, [high(trips)], budget - spent, times))
    return min(costs)


@pytest.mark.slow
@cases(
    "status budget gamma only",
    ("committed", 600, None, False),
    ("forbidden", 900, None, True),
    ("candidate", 600, 1.5, False),
    ("committed", 900, 1.5, True),
    ("forbidden", 600, 1.5, False),
    count=10,
)
def test_agrees_with_brute_force(seed, status, budget, gamma, only):
    arcs, trips, table = random_study(seed, status)
    options = {"budget": budget, "gamma": gamma, "only_candidates": only, "equilibrium": False}
    plan = rcep_geo.plan(arcs, trips, candidates=table, **options)
    best = brute_force(arcs, trips, table, budget, gamma, only)
    assert cost_of(plan) == pytest.approx(best, rel=1e-4)
    assert plan.summary["lower_bound"] <= best * (1 + 1e-7)
    assert plan.summary["status"] == "optimal"
    spent = plan.summary["plans"]["robust"]["spent"]
    assert plan.projects["spend"].sum() == pytest.approx(spent)
    assert spent <= budget * (1 + 1e-9)
    again = rcep_geo.evaluate(plan, equilibrium=False)
    assert cost_of(again, "evaluated") == pytest.approx(best, rel=2e-4)
    assert again.summary["plans"]["evaluated"]["spent"] == pytest.approx(spent)
    assert not [note for note in notes_of(again) if note.scope == "breach"]


ROADS = arcs_of(
    (1, 2, 100, 1, 1, 1, 500), (2, 1, 100, 1, 1, 1, 500), (2, 3, 100, 1, 1, 1, 500),
    (1, 3, 999, 12, 12, 1, 0),
).assign(lane_capacity_vph=100)  # fmt: skip


def planned(*rows, budget=1000, **options):
    table = pd.DataFrame(rows)
    trips = trips_of((1, 3, 200))
    return rcep_geo.plan(ROADS, trips, budget=budget, demand_band=0, candidates=table, **options)


@pytest.mark.slow
def test_a_project_is_built_whole_or_not_at_all():
    project = {"name": "High Street", "arc_id": "1;3", "cost": "0.9k"}
    plan = planned(project, rank=1)
    assert plan.arcs["added_vph"].tolist() == [100, 0, 100, 0]
    [row] = plan.projects.itertuples()
    assert (row.name, row.kind, row.spend) == ("High Street", "candidate", 900)
    assert row.hours_saved == pytest.approx(100 * 10 / 60)
    assert row.benefit_per_cost == pytest.approx(100 * 10 / 60 * 20 * 500 / 900)
    short = planned(project, budget=899)
    assert short.expansions.empty
    assert short.summary["projects"]["next_million"] == pytest.approx(100 * 10)


@pytest.mark.slow
def test_both_directions_and_the_usual_price():
    plan = planned({"project": "A", "arc_id": 1, "both_directions": "yes", "status": "Committed"})
    assert plan.arcs["added_vph"].tolist() == pytest.approx([100, 100, 100, 0])
    assert plan.projects.set_index("name")["spend"]["A"] == 200


@pytest.mark.slow
def test_a_new_road_joins_pairs_that_had_no_route():
    road = {"project": "Bridge", "from_node": 3, "to_node": 1, "time_min": 2, "cost": 10}
    trips = trips_of((1, 3, 10), (3, 1, 50))
    plan = rcep_geo.plan(ROADS, trips, budget=10, demand_band=0, candidates=pd.DataFrame([road]))
    assert plan.summary["trips"]["unreachable"] == 0
    assert cost_of(plan) == pytest.approx(10 * 2 + 50 * 3)
    assert cost_of(plan, "do_nothing") == pytest.approx(10 * 2 + 50 * 62)


@pytest.mark.slow
def test_a_repeated_cost_is_summed_with_a_warning():
    plan = planned(*({"project": "A", "arc_id": arc, "cost": 300} for arc in (1, 3)))
    assert plan.projects["spend"].tolist() == [600]
    assert any("the sum of 2 rows" in warning for warning in plan.summary["warnings"])


@pytest.mark.slow
def test_evaluate_says_which_rules_a_plan_breaks():
    plan = planned(
        {"project": "A", "arc_id": 1, "cost": 50, "status": "forbidden"},
        {"project": "B", "arc_id": 2, "cost": 70, "status": "committed"},
        {"project": "C", "arc_id": 3, "cost": 90},
    )
    scored = rcep_geo.evaluate(plan, added_vph=[100, 0, 40, 0])
    told = " ".join(scored.summary["warnings"])
    assert "forbidden: A" in told
    assert "committed: B" in told
    assert "part of a candidate, priced by cost_per_vph, on arc 3" in told
    assert scored.summary["plans"]["evaluated"]["spent"] == 50 + 40


A = {"project": "A", "arc_id": 1}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([A | {"arc_id": "1;77"}], r"row 1 \(A\): the network has no arc 77"),
        ([A | {"status": "committed", "cost": 1001}], "cost 1,001, more than the budget of 1,000"),
        ([A | {"status": "maybe"}], "status must be candidate, committed, forbidden or blank"),
        ([A, A | {"project": "TOTAL:", "cost": 7}], "row of totals"),
        ([A | {"cost": "lots"}], "'lots' is not a number"),
        ([A | {"cost": -1}], "cost must be a number, 0 or more"),
        ([A | {"added_lanes": 1, "added_vph": 5}], "Blank one"),
        ([A | {"excludes": "Z"}], "excludes names 'Z'"),
        ([A | {"arc_id": 3, "both_directions": True}], "no arc runs against arc 3"),
        ([A, A], "arc 1 is on two of its rows"),
        (
            [A | {"status": "committed"}, A | {"arc_id": 3, "status": "forbidden"}],
            "differ in status",
        ),
        (
            [
                A | {"status": "committed"},
                {**A, "project": "B", "status": "committed", "excludes": "A"},
            ],
            "A and B are both committed",
        ),
        ([{"project": "A"}], "no arc_id, no line and no from_node"),
        ([{"arc_id": 1}], "no column project"),
        ([{"project": "A", "from_node": 3, "to_node": 9}], "to_node is not a node"),
        ([{"project": "A", "from_node": 3, "to_node": 1}], "needs a time_min"),
        ([{"project": "A", "from_node": 3, "to_node": 1, "time_min": 1}], "needs a cost"),
    ],
)
def test_a_wrong_candidate_is_refused(rows, message):
    with pytest.raises(rcep_geo.InputError, match=message):
        planned(*rows)
