"""Notice a skim, a matrix of times or distances, that is given in place of trips."""

import math

import numpy as np
import pandas as pd

_LEAST_ZONES, _SAMPLE_ZONES = 8, 40
_DETOUR_SLACK = 1.25  # Distances are often measured along the fastest route, not the shortest.
_FULL_TABLE, _FULL_SAMPLE = 0.8, 0.7
"""The shares of pairs with a value. A skim has nearly all, while trips leave many pairs empty."""
_LEAST_SPREAD = 3
"""The least ratio of largest to smallest value. More even values would pass any test of detours."""
_MOST_LOPSIDED = 0.25
"""The most by which a skim's two directions differ, as a share. Peak trips differ by more."""
_WITHIN_DETOUR = 0.9
"""The share of pairs with no much shorter detour. A real skim has a few exceptions."""


def looks_like_skim(trips: pd.DataFrame) -> bool:
    """Tell whether a sample of zones has values that behave like distances.

    Those are full, varied and much the same both ways, and no detour is far shorter.
    """
    ids = trips["origin"].unique()
    if len(ids) < _LEAST_ZONES or len(trips) < _FULL_TABLE * len(ids) * (len(ids) - 1):
        return False
    ids = ids[:: math.ceil(len(ids) / _SAMPLE_ZONES)]
    sample = trips[trips["origin"].isin(ids) & trips["destination"].isin(ids)]
    square = sample.pivot(index="origin", columns="destination", values="trips")
    values = square.reindex(index=ids, columns=ids).to_numpy(float, copy=True)
    np.fill_diagonal(values, np.nan)
    both = (values > 0) & (values.T > 0)
    if both.mean() < _FULL_SAMPLE or values[both].max() < _LEAST_SPREAD * values[both].min():
        return False
    lopsided = np.abs(values - values.T)[both].sum() / values[both].sum()
    detour = np.nan_to_num(values[:, :, None] + values[None], nan=np.inf).min(axis=1)
    within_detour = (values <= _DETOUR_SLACK * detour)[both].mean()
    return bool(lopsided < _MOST_LOPSIDED and within_detour > _WITHIN_DETOUR)
