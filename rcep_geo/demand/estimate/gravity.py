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
from rcep_geo.errors import InputError
from rcep_geo.network.routing import shortest_minutes
from rcep_geo.options.demand import DemandOptions

_MOST_ROUNDS = 2000
_TOLERANCE = 1e-9
_LEAST_EXPONENT = -200.0  # Keeps the balancing factors of a remote zone finite.


def add_trip_ends(zones: pd.DataFrame, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    """Add the trips `produced` by residents, and `attracted` by jobs or else by residents."""
    population, jobs = (zones[name].fillna(0.0) for name in ("population", "jobs"))
    if not population.any():
        columns = zones.attrs.get("columns")
        raise InputError(
            f"{zones.attrs.get('where', 'The zone layer')} has no population to base trips on. "
            + (f"Its columns are: {listing(columns, 30)}. " if columns else "")
            + "Name the field with --population-field, or give trips with --demand."
        )
    pull = "jobs" if jobs.any() else "population"
    for name in dict.fromkeys(("population", pull)):
        if (blank := zones[name].isna()).any():
            notes.warn(
                f"The {name} field is blank, and taken as 0, in {counted(blank.sum(), 'zone')}: "
                f"{listing(zones['zone_id'][blank])}."
            )
    total = options.total_trips or options.trips_per_resident * population.sum()
    notes.warn(
        "No trips were given, so a gravity model estimates them from the zones. "
        "Give --demand if you have a trip table."
    )
    notes.assume(
        f"Gravity: {total:,.0f} trips, {total / population.sum():.3g} for each resident, attracted "
        f"by {pull}; deterrence exp(−{options.deterrence:g} × minutes).",
        "estimate",
    )
    weight = jobs if pull == "jobs" else population
    return zones.assign(
        produced=total * population / population.sum(), attracted=total * weight / weight.sum()
    )


def gravity_trips(
    network: Network, zones: pd.DataFrame, options: DemandOptions, notes: Notes
) -> pd.DataFrame:
    """Distribute the zones' `produced` trips in proportion to their `attracted`.

    Trips from i to j are a[i] × b[j] × exp(−deterrence × minutes[i, j]), with a and b found by
    Furness's method so that both sums match. A trip within a zone takes half the time to its
    nearest neighbour. Each island balances on its own.
    """
    ids, nodes, size = zones["zone_id"].to_numpy(), zones["node_id"].to_numpy(), len(zones)
    limits.check("pairs", size**2, "The gravity model")
    today = replace(network, rules=Rules())  # To list a candidate must not move the trips.
    minutes = shortest_minutes(
        today, np.repeat(nodes, size), np.tile(nodes, size), through_zones=options.through_zones
    ).reshape(size, size)
    np.fill_diagonal(minutes, np.inf)
    np.fill_diagonal(minutes, np.nan_to_num(minutes.min(axis=1) / 2, posinf=0.0))
    reachable = np.isfinite(minutes)
    exponent = -options.deterrence * np.where(reachable, minutes, 0.0)
    ease = reachable * np.exp(np.maximum(exponent, _LEAST_EXPONENT))

    produced = zones["produced"].to_numpy(float)
    island = connected_components(reachable, directed=False)[1]
    attracted = _matched(zones["attracted"].to_numpy(float), produced, island)
    trips = _balance(ease, produced, attracted)
    _report_islands(ids, produced, island, notes)
    if (missed := np.abs(trips.sum(axis=0) - attracted).sum() / 2) > 0.01 * produced.sum():
        notes.warn(
            f"The gravity model ends {counted(missed, 'trip')} in other zones than their jobs or "
            "population call for, since some zones are out of reach. Check the problems layer."
        )
    origin, destination = np.nonzero(trips)
    pairs = {"origin": ids[origin], "destination": ids[destination], "trips": trips[trips != 0]}
    return pd.DataFrame(pairs).assign(peak="peak", trips_low=np.nan, trips_high=np.nan)


def _ratio(above: Floats, below: Floats) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.zeros_like(above), where=below > 0)
    return ratio


def _matched(attracted: Floats, produced: Floats, island: Ints) -> Floats:
    """Scale each island's attractions to its productions, which stand in where it has none."""
    weight = np.where(np.bincount(island, attracted)[island] > 0, attracted, produced)
    totals = (np.bincount(island, values).astype(float) for values in (produced, weight))
    matched: Floats = weight * _ratio(*totals)[island]
    return matched


def _balance(ease: Floats, produced: Floats, attracted: Floats) -> Floats:
    """Scale rows and columns in turn. Rows come last, so that no trip is ever lost."""
    trips = ease * attracted
    stranded = np.flatnonzero(trips.sum(axis=1) == 0)
    trips[stranded, stranded] = 1.0
    for _ in range(_MOST_ROUNDS):
        trips *= _ratio(produced, trips.sum(axis=1))[:, None]
        arriving = trips.sum(axis=0)
        if np.abs(arriving - attracted).sum() <= _TOLERANCE * produced.sum():
            break
        trips *= np.where(attracted > 0, _ratio(attracted, arriving), 1.0)
    trips *= _ratio(produced, trips.sum(axis=1))[:, None]
    return trips


def _report_islands(ids: pd.Series, produced: Floats, island: Ints, notes: Notes) -> None:
    apart = (island != np.bincount(island, produced).argmax()) & (produced > 0)
    if apart.any():
        notes.warn(
            f"No road joins {counted(apart.sum(), 'zone')} to the main network: "
            f"{listing(ids[apart])}. Their {counted(produced[apart].sum(), 'trip')} stay on "
            "their own islands."
        )
