"""A doubly constrained gravity model."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from rcep_geo.core import limits
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network, Rules
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.estimate.external import add_external_trips
from rcep_geo.demand.estimate.level import list_purposes
from rcep_geo.errors import InputError
from rcep_geo.network.routing import shortest_minutes
from rcep_geo.options.demand import DemandOptions
from rcep_geo.solve.arrays import divide

_MOST_ROUNDS = 2000
_TOLERANCE = 1e-9
_MANY_MISSED = 0.01
_LEAST_EXPONENT = -200.0  # Keeps the balancing factors of a remote zone finite.


def gravity_trips(
    network: Network, zones: pd.DataFrame, options: DemandOptions, notes: Notes
) -> pd.DataFrame:
    """Return a trip table estimated by the gravity model. Gateways must be the last zones."""
    ids, nodes, size = zones["zone_id"].to_numpy(), zones["node_id"].to_numpy(), len(zones)
    limits.check("pairs", size**2, "The gravity model")
    today = replace(network, rules=Rules())  # Candidate roads must not change the trips.
    minutes = shortest_minutes(
        today, np.repeat(nodes, size), np.tile(nodes, size), through_zones=options.through_zones
    ).reshape(size, size)
    inner, gateways = zones[~zones["is_gateway"]], zones[zones["is_gateway"]]
    trips = _distribute_inside(inner, minutes[: len(inner), : len(inner)].copy(), options, notes)
    if len(gateways):
        trips = _add_gateway_trips(trips, gateways, minutes, options, notes)
    origin, destination = np.nonzero(trips)
    pairs = {"origin": ids[origin], "destination": ids[destination], "trips": trips[trips != 0]}
    return pd.DataFrame(pairs).assign(peak="peak", trips_low=np.nan, trips_high=np.nan)


def _distribute_inside(
    zones: pd.DataFrame, minutes: Floats, options: DemandOptions, notes: Notes
) -> Floats:
    """Return the matrix of trips among the zones inside the map, summed over trip purposes.

    Trips from i to j are a[i] × b[j] × exp(−deterrence × minutes[i, j]), with a and b found by
    Furness's method so that both sums match. A trip within a zone takes half the time to its
    nearest neighbour. Each island balances on its own.
    """
    np.fill_diagonal(minutes, np.inf)
    np.fill_diagonal(minutes, np.nan_to_num(minutes.min(axis=1) / 2, posinf=0.0))
    reachable = np.isfinite(minutes)
    island = connected_components(reachable, directed=False)[1]
    purposes, trips, missed = list_purposes(zones, options), np.zeros(minutes.shape), 0.0
    for produced, attracted, deterrence in purposes:
        exponent = -deterrence * np.where(reachable, minutes, 0.0)
        nearness = reachable * np.exp(np.maximum(exponent, _LEAST_EXPONENT))
        attracted = _match_islands(attracted, produced, island)
        purpose_trips = _balance(nearness, produced, attracted)
        missed += np.abs(purpose_trips.sum(axis=0) - attracted).sum() / 2
        trips += purpose_trips
    _report_islands(zones["zone_id"].to_numpy(), trips.sum(axis=1), island, notes)
    if missed > _MANY_MISSED * trips.sum():
        notes.warn(
            f"The gravity model ends {counted(missed, 'trip')} in other zones than their jobs or "
            "population call for, since some zones are out of reach. Check the problems layer."
        )
    if len(purposes) == 1:
        return trips
    # The morning's trips come back in the evening, and a road must serve both peaks.
    both_ways: Floats = np.where(reachable & reachable.T, (trips + trips.T) / 2, trips)
    return both_ways


def _add_gateway_trips(
    inside: Floats, gateways: pd.DataFrame, minutes: Floats, options: DemandOptions, notes: Notes
) -> Floats:
    trips, unplaced = add_external_trips(inside, gateways, minutes)
    zones = len(inside)
    if unplaced >= 1:
        notes.warn(
            f"Of the gateways' given volumes, {counted(unplaced, 'vehicle')} an hour have no route "
            "to or from any zone, and are left out. Check that their roads join the network."
        )
    if options.total_trips:
        is_counted = np.append(np.zeros(zones, bool), gateways["is_counted"].to_numpy(bool))
        is_fixed = is_counted[:, None] | is_counted
        if (rest := options.total_trips - trips[is_fixed].sum()) <= 0:
            raise InputError(
                f"The gateways alone have {counted(trips[is_fixed].sum(), 'trip')}, more than "
                "--total-trips. Raise that, or leave it out."
            )
        trips[~is_fixed] *= rest / trips[~is_fixed].sum()
    through = trips[zones:, zones:].sum()
    crossing = trips.sum() - trips[:zones, :zones].sum()
    notes.assume(
        f"{crossing:,.0f} trips cross the edge, {crossing / trips.sum():.0%} of all; "
        f"{through:,.0f} of them only pass through.",
        "estimate",
    )
    return trips


def _match_islands(attracted: Floats, produced: Floats, island: Ints) -> Floats:
    """Scale attractions to each island's total production. With none, use its productions."""
    weight = np.where(np.bincount(island, attracted)[island] > 0, attracted, produced)
    wanted, held = (np.bincount(island, values).astype(float) for values in (produced, weight))
    matched: Floats = weight * divide(wanted, held, 0.0)[island]
    return matched


def _balance(nearness: Floats, produced: Floats, attracted: Floats) -> Floats:
    """Scale rows and columns in turn. Rows come last, so that no trip is ever lost."""
    trips = nearness * attracted
    stranded = np.flatnonzero(trips.sum(axis=1) == 0)
    trips[stranded, stranded] = 1.0
    for _ in range(_MOST_ROUNDS):
        trips *= divide(produced, trips.sum(axis=1), 0.0)[:, None]
        arriving = trips.sum(axis=0)
        if np.abs(arriving - attracted).sum() <= _TOLERANCE * produced.sum():
            break
        trips *= np.where(attracted > 0, divide(attracted, arriving, 0.0), 1.0)
    trips *= divide(produced, trips.sum(axis=1), 0.0)[:, None]
    return trips


def _report_islands(ids: pd.Series, produced: Floats, island: Ints, notes: Notes) -> None:
    apart = (island != np.bincount(island, produced).argmax()) & (produced > 0)
    if apart.any():
        notes.warn(
            f"No road joins {counted(apart.sum(), 'zone')} to the main network: "
            f"{listing(ids[apart])}. Their {counted(produced[apart].sum(), 'trip')} stay on "
            "their own islands."
        )
