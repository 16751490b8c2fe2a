"""The thresholds by which warnings and statements call a result's figures good or bad."""

from __future__ import annotations

from typing import Any, Literal

from rcep_geo.core.summary import (
    CountErrors,
    CountsSummary,
    EquilibriumSummary,
    ObservedSummary,
    QueuesSummary,
    ScoreSummary,
    StressedPlan,
    Summary,
    TripSource,
)
from rcep_geo.core.text import SMALL_SHARE

_EQUILIBRIUM_NOISE = 1e-4
"""The share of the total time by which the difference of two equilibria may still be off."""
_LITTLE_OF_PROMISE = 0.25
"""A plan helps little if drivers gain less than this share of what the model promised, and their
gain is small in itself. The promise alone is no test: it rests on the penalty for an unserved trip,
which the user may set far above any wait in a queue."""
_LITTLE_OF_TOTAL = 1e-3
"""If the model promised nothing, a plan helps little below this share of the total time."""
_UNBEARABLE_WAIT_MIN, _UNBEARABLE_SHARE = 30.0, 1 / 3
_BUDGET_ROUNDING = 1e-6
_LEAST_HELP_PCT = 1.0
"""A fit that lowers the held-out %RMSE by less is not worth moving the trips for."""
_GOOD_RMSE_PCT, _POOR_RMSE_PCT = 40, 50
"""Limits of %RMSE. Agencies' calibrated models have 30 to 40 on all their counts together."""
_POOR_R2 = 0.5
_POOR_RATIO = 1.33
"""Modelled over counted traffic, or its inverse, beyond which the level alone spoils a plan."""

AtEquilibrium = Literal["unknown", "worse", "nothing", "little", "helps"]
OnCounts = Literal["good", "fair", "poor"]
OnDraws = Literal["loses", "ties", "beats"]
_SINGLE_PRECISION = 1e-6
"""Observed times are kept to about this share."""


def saved_share(case: EquilibriumSummary) -> float:
    """Return the share of today's travel time that the plan saves at equilibrium."""
    return (case["saved"] or 0.0) / (case["before"] or 1.0)


def judge_equilibrium(case: EquilibriumSummary) -> AtEquilibrium:
    """Say what the plan does for drivers who choose their own routes."""
    saved, promised, share = case["saved"], case["promised"], saved_share(case)
    if saved is None:
        return "unknown"
    if share < -_EQUILIBRIUM_NOISE:
        return "worse"
    if share <= _EQUILIBRIUM_NOISE:
        return "nothing"
    if promised is None:
        return "little" if share < _LITTLE_OF_TOTAL else "helps"
    return "little" if saved < _LITTLE_OF_PROMISE * promised and share <= SMALL_SHARE else "helps"


def are_queues_unbearable(queues: QueuesSummary, source: TripSource) -> bool:
    """Tell if estimated trips make longer queues than people would sit in every day.

    Either of two signs will do. A mean wait of half an hour means that twice as many arrive as get
    through, and that the last of them waits out a whole further hour: people would sooner travel
    at another time, or elsewhere. And where queues take a third of all travel time, they make the
    average trip half as long again. Both limits are judgements, set above the demo, a busy
    city whose longest queue is under 10 minutes and whose queues take a quarter of the time.
    """
    is_long = queues["longest_min"] >= _UNBEARABLE_WAIT_MIN
    return source != "file" and (is_long or queues["time_share"] >= _UNBEARABLE_SHARE)


def is_harmful(hours_saved: Any, case: EquilibriumSummary) -> Any:
    """Flag the projects without which drivers are better off, by more than the noise."""
    return hours_saved * 60 < -_EQUILIBRIUM_NOISE * (case["after"] or 0.0)


def judge_draws(rival: StressedPlan, gap: float) -> OnDraws:
    """Say how the leading plan does against a rival, on average over the draws."""
    extra, noise = rival["extra"], gap * rival["mean"]["value"]
    if extra["high"] is not None and extra["high"] < -noise:
        return "loses"
    return "ties" if extra["low"] is None or extra["low"] <= noise else "beats"


def missed_gap(summary: Summary) -> bool:
    """Tell if the search stopped before it reached the gap asked for.

    A plan chosen for drivers is `feasible` even after a full search, as it has another aim.
    """
    if summary["status"] == "feasible":
        return "drivers" not in summary
    return summary["status"] in ("time_limit", "interrupted")


def over_budget(spent: float, budget: float | None) -> float:
    """Return what a plan costs beyond the budget, if there is one."""
    if budget is None or spent <= budget * (1 + _BUDGET_ROUNDING):
        return 0.0
    return spent - budget


def penalty_share(plan: ScoreSummary, rival: ScoreSummary, penalty_min: float) -> float:
    """Return the share of a plan's gain over a rival that is penalty avoided, not time saved."""
    gain = (rival["cost"] or 0.0) - (plan["cost"] or 0.0)
    avoided = ((rival["unserved"] or 0.0) - (plan["unserved"] or 0.0)) * penalty_min
    return avoided / gain if gain > 0 else 0.0


def does_fit_help(before: CountErrors | None, held_out: CountErrors | None) -> bool:
    """Tell whether fitted trips predict unseen counts better than the trips did before."""
    if before is None or held_out is None:
        return False
    return held_out["rmse_pct"] < before["rmse_pct"] - _LEAST_HELP_PCT


def honest_errors(counts: CountsSummary) -> CountErrors | None:
    """Return the errors of the trips in use, on counts that had no part in making them."""
    return counts["held_out"] if counts["moved"] else counts["before"]


def judge_counts(counts: CountsSummary) -> OnCounts:
    """Say how well the modelled traffic agrees with the counts."""
    errors = honest_errors(counts)
    if errors is None or errors["rmse_pct"] > _POOR_RMSE_PCT:
        return "poor"
    is_unrelated = errors["r2"] is not None and errors["r2"] < _POOR_R2
    if is_unrelated or not 1 / _POOR_RATIO <= errors["ratio"] <= _POOR_RATIO:
        return "poor"
    return "good" if errors["rmse_pct"] <= _GOOD_RMSE_PCT else "fair"


def is_promise_broken(observed: ObservedSummary) -> bool:
    """Tell if fewer days were as promised than chance explains, by two standard errors."""
    confidence, coverage = observed["confidence"], observed["coverage"]
    if confidence is None or coverage is None:
        return False
    error: float = (confidence * (1 - confidence) / observed["days"]) ** 0.5
    return coverage < confidence - 2 * error


def exceeds_promise(cost: Any, promised: Any) -> Any:
    """Tell, for numbers or arrays, if a cost is above what was promised by more than rounding."""
    return cost > promised + _SINGLE_PRECISION * abs(promised)
