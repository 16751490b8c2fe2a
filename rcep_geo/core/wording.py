"""The sentence for each code of note. Codes and the names of their values are stored in files."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from rcep_geo.core import verdicts
from rcep_geo.core.summary import CountsSummary, TripsMoved
from rcep_geo.core.text import counted, listing

REMARK = "remark"
"""The code of a note whose only value is its text."""


def _trips_scaled(factors: list[float], swept: bool = False) -> str:
    total = math.prod(factors)
    if swept:
        return (
            "Each run multiplies all trips by its own --demand-scale. The stored trips are the "
            f"first run's, multiplied by {total:g}."
        )
    if len(factors) == 1:
        return f"All trips are multiplied by {total:g} (--demand-scale)."
    steps = ", then ".join(f"{factor:g}" for factor in factors)
    return f"All trips are multiplied by {total:g} (--demand-scale: {steps})."


def _demand_band(
    share: float, shown: float | None = None, daily: float = 0.0, is_learned: bool = False
) -> str:
    opening = f"High trips are {100 * share:g}% above nominal"
    if shown is None:
        return f"{opening} (--demand-band)."
    causes = (
        f"a busy day alone adds {daily:.1%}, and the rest is the model's error in total traffic"
    )
    if is_learned:
        return (
            f"{opening}, as the counts show: {causes}. That leaves nothing for an error in "
            f"forecasting. To allow 10% for that, give --demand-band {shown + 0.1:.2f}."
        )
    left = f"{share - shown:.1%}" if share > shown else "nothing"
    return (
        f"{opening} (--demand-band). The counts call for {shown:.1%}: {causes}. That leaves {left} "
        "for an error in forecasting."
    )


def _count_days(ratios: list[float]) -> str:
    return (
        f"Over {counted(len(ratios), 'day')}, all counts together run from {min(ratios) - 1:+.1%} "
        f"to {max(ratios) - 1:+.1%} of their mean."
    )


def _typed_times(arcs: list[str]) -> str:
    return (
        f"The times of {counted(len(arcs), 'arc')} were edited, so --observed never replaces "
        f"them: {listing(arcs, 5)}."
    )


def _chosen_gamma(gamma: float, confidence: float, coverage: float | None) -> str:
    return (
        f"Γ is {gamma:g}, chosen so that {100 * confidence:g}% of days are no worse than promised "
        "(--confidence), if the days to come are like those observed."
    )


def _congestion_out(share: float) -> str:
    return (
        f"By the model, {share:.1%} of the observed travel time is today's congestion. It "
        "is taken out wherever the model adds its own, so that it counts once."
    )


def _congestion_overshoot(share: float) -> str:
    return (
        f"In the model, today's trips take {share:.0%} longer than was observed, even from the "
        "speed limit. Some roads have too many trips or too little capacity, so savings there are "
        "overstated. Check both, as with --counts."
    )


def _capacity_raised(cause: str, arcs: list[str]) -> str:
    return (
        f"The guessed capacity of {counted(len(arcs), 'arc')} was too low for {cause}, so it is "
        f"raised: {listing(arcs, 5)}. The layer problems has each change. Check those roads' lanes."
    )


def _worst_case(times: str, trips_are_certain: bool) -> str:
    trips = "the trips are as given" if trips_are_certain else "all trips are high"
    return f"In the worst case {times}, and {trips}."


def _swept_worst_case(axis: str) -> str:
    limit = {
        "gamma": "up to Γ arcs are at their slowest at once",
        "omega": "the delays lie in an ellipsoid of radius Ω",
    }[axis]
    return f"In each run's worst case {limit}, and any band of trips is at its top."


def _counts_fit(moved: TripsMoved | None) -> str:
    if moved is None:
        return (
            "Fitting the trips did not help to predict counts that were held out, so the trips are "
            "as they were."
        )
    return (
        f"The trips are fitted to the counts. Their total changed by {moved['total']:+.0%} and "
        f"their mean time by {moved['mean_time']:+.0%}, and {moved['share']:.0%} of them moved to "
        "other pairs (--no-fit leaves them alone)."
    )


def describe_fit(counts: CountsSummary) -> str:
    """Say how well the traffic agrees with the counts, as a note and as a statement."""
    verdict, errors = verdicts.judge_counts(counts), verdicts.honest_errors(counts)
    how = {"good": "agrees well", "fair": "agrees only roughly", "poor": "agrees poorly"}[verdict]
    text = f"The modelled traffic {how} with {counted(counts['used'], 'count')}"
    if errors is None:
        return f"{text}, which are all 0."
    beside = []
    if counts["moved"] and counts["before"]:
        beside.append(f"{counts['before']['rmse_pct']:.0f}% before the fit")
    if counts["baseline"]:
        beside.append(f"{counts['baseline']['rmse_pct']:.0f}% for a guess by road class")
    unseen = " on counts held out of the fit" if counts["moved"] else ""
    text += f": its typical error (%RMSE) is {errors['rmse_pct']:.0f}%{unseen}"
    text += f", against {' and '.join(beside)}." if beside else "."
    if verdict == "poor":
        text += (
            f" It is {errors['ratio']:.2f} times the counted traffic. Do not rely on which roads "
            "the plan picks until the network and the trips are checked."
        )
    return text


SENTENCES: dict[str, Callable[..., str]] = {
    REMARK: lambda text: str(text),
    "no_trips": lambda: (
        "There are no trips, and none can be sketched on these roads. A plan needs --demand."
    ),
    "trips_scaled": _trips_scaled,
    "demand_band": _demand_band,
    "traffic_unchecked": lambda: (
        "The traffic is unchecked: nothing has compared it with real roads. Give --counts to do so."
    ),
    "counts_fit": _counts_fit,
    "capacity_from_counts": lambda arcs: _capacity_raised("the counted traffic", arcs),
    "capacity_from_observed": lambda arcs: _capacity_raised("the observed times", arcs),
    "count_days": _count_days,
    "typed_times": _typed_times,
    "chosen_gamma": _chosen_gamma,
    "congestion_out": _congestion_out,
    "congestion_overshoot": _congestion_overshoot,
    "worst_case": _worst_case,
    "swept_worst_case": _swept_worst_case,
}


def word(code: str, values: Mapping[str, Any]) -> str:
    """Return the sentence for a note."""
    return SENTENCES[code](**values)
