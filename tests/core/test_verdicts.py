import pytest

from rcep_geo.core.verdicts import judge_equilibrium


@pytest.mark.parametrize(
    ("saved", "promised", "verdict"),
    [
        (None, 500, "unknown"),
        (-50, 500, "worse"),
        (0.5, 1, "nothing"),
        (100, 500, "little"),
        (5, None, "little"),
        (200, 500, "helps"),
        (50, None, "helps"),
    ],
)
def test_what_a_plan_does_for_drivers(saved, promised, verdict):
    assert judge_equilibrium({"before": 10_000, "saved": saved, "promised": promised}) == verdict
