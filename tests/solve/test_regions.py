"""The step that moves the budgeted set's factors."""

import numpy as np
import pytest

from rcep_geo.solve.regions.shapes import BudgetedTimes


@pytest.mark.parametrize("gamma", [0, 0.3, 1, 2.5, 7, 40])
def test_the_threshold_is_the_least_that_keeps_within_gamma(gamma):
    rng, region = np.random.default_rng(0), BudgetedTimes(np.ones(30), np.ones(30), gamma)
    for _ in range(50):
        points = rng.choice(
            [0, 1, 2, 1e9, *rng.uniform(0, 3, 9)], 30, p=[0.3, 0.1, 0.1] + [0.05] * 10
        )
        threshold = region._find_threshold(points)
        slack = 1e-12 * (1 + threshold)
        assert np.clip(points - threshold - slack, 0, 1).sum() <= gamma
        assert threshold == 0 or np.clip(points - threshold + 1e-6, 0, 1).sum() > gamma
