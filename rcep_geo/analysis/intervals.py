"""Estimates from a sample, each with its 95% confidence interval."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rcep_geo.core.summary import Estimate

_TAIL = 0.025


def estimate_mean(sample: ArrayLike) -> Estimate:
    """Estimate the mean, with Student's interval."""
    values = np.asarray(sample, float)
    mean, error = float(values.mean()), values.std(ddof=1) / np.sqrt(len(values))
    margin = float(special.stdtrit(len(values) - 1, 1 - _TAIL) * error)
    return {"value": mean, "low": mean - margin, "high": mean + margin}


def estimate_percentile(sample: ArrayLike, share: float) -> Estimate:
    """Estimate a percentile, between two of the sorted values, whatever their distribution."""
    values = np.sort(np.asarray(sample, float))
    # The chance that the percentile lies below each value.
    below = special.bdtr(np.arange(len(values)), len(values), share)
    low, high = values[below <= _TAIL], values[below >= 1 - _TAIL]
    return {
        "value": float(np.quantile(values, share)),
        "low": float(low[-1]) if len(low) else None,
        "high": float(high[0]) if len(high) else None,
    }
