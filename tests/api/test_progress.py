import threading

import pytest

import rcep_geo

CALLS = {
    "prepare": {},
    "plan": {"budget": 60, "samples": 4, "threads": 2},
    "evaluate": {"added_vph": [60, 0]},
    "sweep": {"budget": [60, 80], "threads": 2},
}


@pytest.mark.slow
def test_a_plan_tells_its_stages_gaps_and_draws(crossing):
    steps = []
    rcep_geo.plan(*crossing, **CALLS["plan"], progress=steps.append)
    gaps = [step.gap for step in steps if step.gap is not None]
    assert 0 <= min(gaps) <= 1e-4
    assert len({step.stage for step in steps}) > 2
    assert [(step.done, step.total) for step in steps if step.total][-1] == (4, 4)


@pytest.mark.slow
def test_a_sweep_counts_its_runs(crossing):
    steps = []
    rcep_geo.sweep(*crossing, **CALLS["sweep"], progress=steps.append)
    assert [(step.done, step.total) for step in steps if step.total] == [(1, 2), (2, 2)]


@pytest.mark.slow
def test_what_the_callback_returns_cancels_nothing(crossing):
    plan = rcep_geo.plan(*crossing, budget=60, progress=lambda step: True)
    assert plan.summary["status"] == "optimal"


@pytest.mark.slow
def test_a_cancelled_plan_is_feasible_and_says_so(crossing, tmp_path):
    output = tmp_path / "plan.gpkg"
    plan = rcep_geo.plan(*crossing, budget=60, output=output, progress=rcep_geo.Progress.cancel)
    assert plan.summary["status"] == "interrupted"
    assert plan.arcs["spend"].sum() <= 60 + 1e-6
    assert any("stopped early" in warning for warning in plan.summary["warnings"])
    assert output.exists()


@pytest.mark.parametrize(
    ("command", "options"),
    [("prepare", {}), ("sweep", CALLS["sweep"]), ("plan", {"budget": 90, "strict": True})],
)
def test_cancelling_with_no_result_is_an_error(command, options, crossing):
    with pytest.raises(rcep_geo.SolverError, match="cancelled"):
        getattr(rcep_geo, command)(*crossing, **options, progress=rcep_geo.Progress.cancel)


@pytest.mark.parametrize(
    ("command", "field"),
    [
        ("prepare", "stage"),
        ("plan", "gap"),
        ("plan", "done"),
        ("evaluate", "gap"),
        ("sweep", "done"),
    ],
)
@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_the_callback_reaches_the_caller(command, field, kind, crossing, tmp_path):
    raised, threads, output = [], set(threading.enumerate()), tmp_path / "out.gpkg"

    def fail(step):
        if getattr(step, field) is not None:
            raised.append(kind())
            raise raised[-1]

    with pytest.raises(kind) as caught:
        getattr(rcep_geo, command)(*crossing, **CALLS[command], output=output, progress=fail)
    assert raised == [caught.value]
    assert not output.exists()
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()


def test_progress_must_be_a_function(crossing):
    with pytest.raises(rcep_geo.InputError, match="progress cannot be True"):
        rcep_geo.plan(*crossing, budget=60, progress=True)
