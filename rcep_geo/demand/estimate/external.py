"""Trips that cross the edge of the map: in, out and through."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import divide

_DETERRENCE = 0.08
"""Decay per minute for trips from outside. They have come far, so it is as low as for work."""
_MOST_VISITS = 1.0
"""The most trips in and out per trip inside. More would swamp the villages beside a motorway."""
_BALANCING_ROUNDS = 50


def add_external_trips(
    inside: Floats, gateways: pd.DataFrame, minutes: Floats
) -> tuple[Floats, float]:
    """Return the trip matrix (zones, then gateways) and the counted vph that found no route.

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
    # Traffic that cannot pass through goes to the zones, unless `_MOST_VISITS` was reached.
    inward, outward = (
        np.where(is_guessed & (kept < 1), volume * visiting, volume - passing)
        for volume, passing in ((entering, through.sum(axis=1)), (leaving, through.sum(axis=0)))
    )
    to_gateways, from_gateways = _to_totals(outward, pull_out).T, _to_totals(inward, pull_in)
    trips = np.block([[inside, to_gateways], [from_gateways, through]])
    unplaced = (entering - trips[zones:].sum(axis=1)) + (leaving - trips[:, zones:].sum(axis=0))
    return trips, float(unplaced[~is_guessed].sum())


def _weigh_by_nearness(minutes: Floats) -> Floats:
    """Weigh zones by the minutes beyond the nearest one, so remote weights do not round to 0."""
    nearest = np.nan_to_num(minutes.min(axis=1, keepdims=True), posinf=0.0)
    nearness: Floats = np.exp(-_DETERRENCE * (minutes - nearest))
    return nearness


def _to_totals(totals: Floats, weights: Floats) -> Floats:
    """Scale each row of weights to its total; a row of zeros stays so."""
    return weights * divide(np.maximum(totals, 0), weights.sum(axis=1), 0.0)[:, None]


def _fit_within(weights: Floats, rows: Floats, columns: Floats) -> Floats:
    """Scale a matrix towards its row and column totals, never exceeding either."""
    trips = weights * np.outer(rows, columns)
    for _ in range(_BALANCING_ROUNDS):
        trips = _to_totals(columns, _to_totals(rows, trips).T).T
    return _to_totals(np.minimum(rows, trips.sum(axis=1)), trips)
