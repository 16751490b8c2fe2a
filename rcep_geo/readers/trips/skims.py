"""Notice a skim, a matrix of times or distances, that is given in place of trips."""

import numpy as np
import pandas as pd

_LEAST_ZONES, _SAMPLE_ZONES = 8, 40
_DETOUR_SLACK = 1.25  # Distances are often measured along the fastest route, not the shortest.


def looks_like_skim(trips: pd.DataFrame) -> bool:
    """Tell whether a sample of zones has values that behave like distances.

    Those are full, varied and much the same both ways, and no detour is far shorter.
    """
    ids = trips["origin"].unique()
    if len(ids) < _LEAST_ZONES or len(trips) < 0.8 * len(ids) * (len(ids) - 1):
        return False
    ids = ids[:: -(-len(ids) // _SAMPLE_ZONES)]
    sample = trips[trips["origin"].isin(ids) & trips["destination"].isin(ids)]
    square = sample.pivot(index="origin", columns="destination", values="trips")
    values = square.reindex(index=ids, columns=ids).to_numpy(float, copy=True)
    np.fill_diagonal(values, np.nan)
    both = (values > 0) & (values.T > 0)
    if both.mean() < 0.7 or values[both].max() < 3 * values[both].min():
        return False
    lopsided = np.abs(values - values.T)[both].sum() / values[both].sum()
    detour = np.nan_to_num(values[:, :, None] + values[None], nan=np.inf).min(axis=1)
    return bool(lopsided < 0.25 and (values <= _DETOUR_SLACK * detour)[both].mean() > 0.9)
