"""The sentence for each code of note. Codes and the names of their values are stored in files."""

import math
from collections.abc import Callable, Mapping
from typing import Any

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


def _demand_band(share: float) -> str:
    return f"High trips are {100 * share:g}% above nominal (--demand-band)."


def _worst_case(times: str, trips_are_certain: bool) -> str:
    trips = "the trips are as given" if trips_are_certain else "all trips are high"
    return f"In the worst case {times}, and {trips}."


def _swept_worst_case(axis: str) -> str:
    limit = {
        "gamma": "at most Γ arcs' worth of delays occur",
        "omega": "the delays lie in an ellipsoid of radius Ω",
    }[axis]
    return f"In each run's worst case {limit}, and any band of trips is at its top."


SENTENCES: dict[str, Callable[..., str]] = {
    REMARK: lambda text: str(text),
    "no_trips": lambda: (
        "There are no trips, and none can be sketched on these roads. A plan needs --demand."
    ),
    "trips_scaled": _trips_scaled,
    "demand_band": _demand_band,
    "worst_case": _worst_case,
    "swept_worst_case": _swept_worst_case,
}


def word(code: str, values: Mapping[str, Any]) -> str:
    """Return the sentence for a note."""
    return SENTENCES[code](**values)
