"""What a number of observed days can promise about the next one.

If days are alike and none is special, the next is no worse than the `k`-th best of `n` with the
chance `k / (n + 1)`, whatever their distribution (Wilks, 1941).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

_ROUNDING = 1e-9


def count_days_needed(confidence: float) -> int:
    """Return the fewest days whose worst holds with this confidence: 9 for 0.9, 19 for 0.95."""
    return max(1, math.ceil(confidence / (1 - confidence) - _ROUNDING))


def bound_next_day(days: ArrayLike, confidence: float) -> float:
    """Return what the next day stays within at this confidence; the worst, if days are too few."""
    ordered = np.sort(np.asarray(days, float))
    rank = math.ceil((len(ordered) + 1) * confidence - _ROUNDING)
    return float(ordered[min(max(rank, 1), len(ordered)) - 1])
