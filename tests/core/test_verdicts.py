import pytest

from rcep_geo.core.verdicts import are_queues_unbearable, judge_equilibrium


@pytest.mark.parametrize(
    ("saved", "promised", "verdict"),
    [
        (None, 500, "unknown"),
        (-50, 500, "worse"),
        (0.5, 1, "nothing"),
        (100, 500, "little"),
        (5, None, "little"),
        (200, 500, "helps"),
        (200, 50_000, "helps"),
        (50, None, "helps"),
    ],
)
def test_what_a_plan_does_for_drivers(saved, promised, verdict):
    assert judge_equilibrium({"before": 10_000, "saved": saved, "promised": promised}) == verdict


@pytest.mark.parametrize(
    ("wait", "share", "source", "is_unbearable"),
    [
        (10, 0.25, "gravity", False),
        (30, 0.05, "gravity", True),
        (10, 0.4, "streets", True),
        (90, 0.8, "file", False),
    ],
)
def test_which_queues_discredit_the_trips(wait, share, source, is_unbearable):
    queues = {"count": 1, "longest_min": wait, "time_share": share}
    assert are_queues_unbearable(queues, source) == is_unbearable
