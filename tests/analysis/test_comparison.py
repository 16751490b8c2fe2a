"""The other plans' costs, proven only as finely as their ratios need."""

import pytest
from instances import grid_case

import rcep_geo
from rcep_geo.analysis import comparison
from rcep_geo.solve.problem import Control


@pytest.mark.parametrize(
    ("bound", "gap"), [(90, 1e-4), (100.1, 1e-4), (102, 0.02 * 2 / 102), (150, 1e-3)]
)
def test_the_gap_widens_with_the_excess_over_the_baseline(bound, gap):
    assert Control(baseline=100).gap_at(bound) == pytest.approx(gap)
    assert Control().gap_at(bound) == 1e-4


@pytest.mark.slow
def test_a_rough_cost_is_within_its_stated_margin_and_a_given_gap_holds_for_all(monkeypatch):
    monkeypatch.setattr(comparison, "PAIRS_WORTH_SAVING_ON", 0)
    arcs, trips, budget = grid_case(2, side=10, pairs=2500)
    rough, fine = (
        rcep_geo.plan(arcs, trips, budget=10 * budget, rank=0, equilibrium=False, **gap).summary
        for gap in ({}, {"gap": 1e-4})
    )

    assert "comparison_gap" not in fine
    assert 1e-4 < rough["comparison_gap"] <= 1e-3
    assert rough["warnings"] == fine["warnings"]
    assert rough["plans"]["robust"]["worst_case"] == fine["plans"]["robust"]["worst_case"]
    for name, plan in rough["plans"].items():
        for case in ("worst_case", "nominal"):
            cost, finer = plan[case]["cost"], fine["plans"][name][case]["cost"]
            assert cost * (1 - rough["comparison_gap"]) <= finer <= cost * (1 + 1e-4)
    for ratio in ("r_wc", "r_ac"):
        assert rough[ratio] == pytest.approx(fine[ratio], rel=0.02, abs=1e-4)
