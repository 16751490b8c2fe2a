"""A stop ends the solver that is running, and a search among whole works keeps its best plan."""

import threading

import literal
import numpy as np
import pytest
from instances import grid_case, high, random_case

from rcep_geo.solve.backends import program
from rcep_geo.solve.problem import Control
from rcep_geo.solve.solver import solve
from rcep_geo.solve.whole.discrete import best_plan
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.steps import formulate_request


def test_scip_does_not_run_on_after_a_stop(monkeypatch):
    # A market split (Cornuéjols and Dawande) of this size takes branch and bound many hours.
    monkeypatch.setattr(program, "_SCIP_WORK", 10**15)
    monkeypatch.setattr(program, "_WIND_DOWN_POLLS", 1200)  # However busy the machine is.
    weights = np.random.default_rng(0).integers(100, size=(6, 50))
    split = program.Program()
    chosen = split.columns(np.zeros(50), upper=1, whole=True)
    halves = weights.sum(axis=1) // 2
    split.rows([(chosen, weights)], halves, halves)
    before, answers = set(threading.enumerate()), iter([False, False, True])
    with pytest.raises(program.StoppedError):
        split.solve_whole(lambda: next(answers))
    assert set(threading.enumerate()) <= before


class Impatient(threading.Event):
    """Is set once it has been asked so many times."""

    def __init__(self, checks):
        super().__init__()
        self.left = checks

    def is_set(self):
        self.left -= 1
        return self.left < 0


@pytest.mark.parametrize("curves", [False, True])
def test_a_stop_in_the_middle_of_a_sweep_leaves_a_plan_within_its_bounds(curves):
    arcs, trips, budget = grid_case(1, side=5, pairs=30)
    options = {"budget": budget} | ({"congestion": "bpr"} if curves else {})
    problem = formulate_request(read_request(arcs, trips, options)).worst
    best = solve(problem, Control())
    for checks in (3, 14):
        early = solve(problem, Control(interrupt=Impatient(checks)))
        assert early.status == "interrupted"
        assert early.lower_bound <= best.cost
        assert early.cost >= best.lower_bound
        assert early.outcome.spend.sum() <= budget * (1 + 1e-9)


@pytest.mark.parametrize("checks", [pytest.param(n, marks=pytest.mark.slow) for n in (1, 40, 120)])
def test_the_plan_is_whole_and_its_gap_true_whenever_the_tree_is_stopped(checks):
    arcs, trips, _ = random_case(5)
    arcs["lane_capacity_vph"] = 100.0
    best = literal.optimum(arcs, high(trips), 900, literal.box(arcs), lanes=True)
    request = read_request(arcs, trips, {"budget": 900, "whole_lanes": True})
    plan = best_plan(formulate_request(request).worst, Control(interrupt=Impatient(checks)))
    assert plan.status == "interrupted"
    assert plan.lower_bound <= best * (1 + 1e-7) <= plan.cost * (1 + 2e-7)
    assert np.allclose(plan.outcome.added % 100, 0)
    assert plan.outcome.spend.sum() <= 900
