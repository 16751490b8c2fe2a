"""Quantiles of each row of a table with gaps."""

from __future__ import annotations

import numpy as np

from rcep_geo.core.arrays import Floats

_USUAL_TAIL = 0.05


def find_tail(confidence: float) -> float:
    """Return the share of a road's observations that lies beyond each end of its band."""
    return min(_USUAL_TAIL, (1 - confidence) / 2)


def find_quantiles(values: Floats, *shares: float) -> Floats:
    """Return a row for each share. A row of `values` that is all NaN gives NaN.

    The `k`-th of `n` values stands at the share `k / (n + 1)`, which a further value falls below
    with just that chance. NumPy's `nanquantile` does the same, but a row at a time.
    """
    ordered, count = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    last, rows = np.maximum(count - 1, 0), np.arange(len(values))
    place = np.clip(np.array(shares)[:, None] * (count + 1) - 1, 0, last)
    below = place.astype(int)
    low, high = ordered[rows, below], ordered[rows, np.minimum(below + 1, last)]
    quantiles: Floats = low + (place - below) * (high - low)
    return quantiles
