"""Round sets of times: holding their worst times still, and Clarabel's further attempts."""

import numpy as np
import pytest
from instances import grid_case
from time_sets import BALLS, BUDGET, EXACT, ball, case, cost, over_a_ball, two_peaks

import rcep_geo
from rcep_geo.solve import solver
from rcep_geo.solve.backends import cones, program


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(solver, "_SPARE_WORK", 0)


@pytest.fixture
def conic_programs(monkeypatch):
    solved = []

    def solve_conic(*arguments, **options):
        solved.append(arguments)
        return cones.solve_conic(*arguments, **options)

    monkeypatch.setattr(program, "solve_conic", solve_conic)
    return solved


@pytest.mark.slow
@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("peaks", [1, 2])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(BALLS)))
def test_with_times_held_the_optimum_lies_between_the_bound_and_the_cost(seed, kind, peaks):
    rng, arcs, trips = case(seed)
    (times, loadings, half), trips = ball(kind, rng, arcs), two_peaks(trips)[:peaks]
    plan = rcep_geo.plan(arcs, trips, budget=BUDGET, times=times, no_compare=True)
    optimum = over_a_ball(arcs, trips, lambda pair: loadings, one_sided=half)
    assert plan.summary["status"] == "optimal"
    assert plan.summary["lower_bound"] <= optimum * (1 + 1e-7)
    assert optimum * (1 - 1e-7) <= cost(plan) <= optimum * (1 + 1e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("as_if_large")
def test_cones_are_solved_only_where_held_times_misjudge_the_cost(conic_programs):
    arcs, trips, budget = grid_case(0, side=8, pairs=200)
    rough = rcep_geo.plan(arcs, trips, budget=budget, omega=2, no_compare=True, gap=1e-2)
    assert not conic_programs
    exact = rcep_geo.plan(arcs, trips, budget=budget, omega=2, **EXACT)
    assert conic_programs
    assert exact.summary["status"] == "optimal"
    assert rough.summary["lower_bound"] <= cost(exact) <= cost(rough)


def test_a_stall_of_clarabel_is_retried_with_other_settings(monkeypatch):
    # The lowest point of the unit disc, in the direction (3, 4).
    disc = np.array([3.0, 4.0]), -np.eye(3, 2, -1), np.array([1.0, 0, 0])
    kinds, stalling = [cones.Cone("second_order", 3)], (1e-10, {"max_iter": 1})
    for attempt in cones._ATTEMPTS:
        monkeypatch.setattr(cones, "_ATTEMPTS", (stalling, attempt))
        assert cones.solve_conic(*disc, kinds).values == pytest.approx([-0.6, -0.8], abs=1e-6)
    monkeypatch.setattr(cones, "_ATTEMPTS", (stalling,))
    with pytest.raises(rcep_geo.SolverError, match="Clarabel could not solve"):
        cones.solve_conic(*disc, kinds)
