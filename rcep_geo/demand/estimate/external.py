"""Trips that cross the edge of the map: in, out and through."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Floats

_DETERRENCE = 0.08
"""Visitors have come far already, so a further minute deters them no more than it does workers."""
_MOST_VISITS = 1.0
"""Trips in and out, for each trip inside. More would swamp the villages beside a motorway."""
_BALANCING_ROUNDS = 50


def add_external_trips(
    inside: Floats, gateways: pd.DataFrame, minutes: Floats
) -> tuple[Floats, float]:
    """Return the trips among the zones and then the gateways, and the volume that found no route.

    A gateway's through traffic goes to other gateways, far ones by preference. The rest goes to and
    from the zones, by their own trip ends and their nearness.
    """
    zones = len(inside)
    entering, leaving = (gateways[name].to_numpy(float) for name in ("entering_vph", "leaving_vph"))
    size = inside.sum(axis=0) + inside.sum(axis=1)
    pull_in = size * _weigh_by_nearness(minutes[zones:, :zones])
    pull_out = size * _weigh_by_nearness(minutes[:zones, zones:].T)
    is_guessed = ~gateways["is_counted"].to_numpy(bool)
    visiting = 1 - gateways["through_share"].to_numpy(float)
    visits = ((entering + leaving) * visiting)[is_guessed].sum()
    kept = min(1.0, _MOST_VISITS * inside.sum() / visits) if visits else 1.0
    visiting = np.where(is_guessed, visiting * kept, visiting)

    across = minutes[zones:, zones:].copy()
    np.fill_diagonal(across, np.inf)
    through = _fit_within(
        np.where(np.isfinite(across), across, 0.0) ** 2,
        entering * (1 - visiting * pull_in.any(axis=1)),
        leaving * (1 - visiting * pull_out.any(axis=1)),
    )
    # What cannot pass through visits instead, unless the zones have all the visitors that they can.
    inward, outward = (
        np.where(is_guessed & (kept < 1), volume * visiting, volume - passing)
        for volume, passing in ((entering, through.sum(axis=1)), (leaving, through.sum(axis=0)))
    )
    trips = np.block(
        [[inside, _scale_rows(outward, pull_out).T], [_scale_rows(inward, pull_in), through]]
    )
    unplaced = (entering - trips[zones:].sum(axis=1)) + (leaving - trips[:, zones:].sum(axis=0))
    return trips, float(unplaced[~is_guessed].sum())


def _weigh_by_nearness(minutes: Floats) -> Floats:
    """Count minutes from the nearest zone, lest a remote gateway's weights all round to zero."""
    nearest = np.nan_to_num(minutes.min(axis=1, keepdims=True), posinf=0.0)
    nearness: Floats = np.exp(-_DETERRENCE * (minutes - nearest))
    return nearness


def _scale_rows(totals: Floats, weights: Floats) -> Floats:
    """Scale each row of weights to its total; a row of zeros stays so."""
    sums = weights.sum(axis=1)
    factors = np.divide(np.maximum(totals, 0), sums, out=np.zeros(len(sums)), where=sums > 0)
    shares: Floats = weights * factors[:, None]
    return shares


def _fit_within(weights: Floats, rows: Floats, columns: Floats) -> Floats:
    """Balance a matrix towards both sets of sums, and exceed neither where they cannot be met."""
    trips = weights * np.outer(rows, columns)
    for _ in range(_BALANCING_ROUNDS):
        trips = _scale_rows(columns, _scale_rows(rows, trips).T).T
    return _scale_rows(np.minimum(rows, trips.sum(axis=1)), trips)
