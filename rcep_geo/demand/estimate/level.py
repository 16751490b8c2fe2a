"""How many car trips a city's residents make, and for what."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.zoning.edge import MAIN_CLASSES
from rcep_geo.errors import InputError
from rcep_geo.options.demand import DemandOptions

_WORK, _OTHER_FROM_HOME, _NOT_FROM_HOME = 0.55, 1.35, 0.85
"""Vehicle trips a resident a day, in an American town, where nearly everyone drives."""
_DAILY_TRIPS = _WORK + _OTHER_FROM_HOME + _NOT_FROM_HOME
_WORK_DETERRENCE, _OTHER_DETERRENCE = 0.08, 0.18
"""Decay of trips per minute of travel. People go further to work than to shop or to visit."""
_ONE_DETERRENCE = 0.1
"""Decay per minute for trips guessed from the streets alone, which have no purposes."""
_RESIDENTS_PULL = 0.25
"""A resident attracts this share of the non-work trips that a job attracts."""
_CAR_TOWN_LANE_M = 7.0
"""Metres of main-road lane per resident where nearly everyone drives. Less means fewer drivers."""
_MAIN_SHARE_OF_UNKNOWN = 0.3
"""Where roads have no class, about this share of their lanes is on main roads."""


class Purpose(NamedTuple):
    """One kind of trip: where such trips start and end, and how a minute deters them."""

    produced: Floats
    attracted: Floats
    deterrence: float


def add_trip_ends(
    zones: pd.DataFrame, network: Network, options: DemandOptions, notes: Notes
) -> pd.DataFrame:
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
    notes.warn(
        "No trips were given, so a gravity model estimates them from the zones. "
        "Give --demand if you have a trip table."
    )
    total = _choose_total(float(population.sum()), network, options, notes)
    how = "for work, for other errands from home and between other places, in both directions"
    if options.deterrence is not None:
        how = f"from homes, attracted by {pull}; deterrence exp(−{options.deterrence:g} × minutes)"
    notes.assume(f"Gravity: trips are {how}.", "estimate")
    weight = jobs if pull == "jobs" else population
    return zones.assign(
        produced=total * population / population.sum(), attracted=total * weight / weight.sum()
    )


def _choose_total(
    residents: float, network: Network, options: DemandOptions, notes: Notes
) -> float:
    """Return the trips inside the map in the peak hour, and say how they were chosen."""
    if options.total_trips:
        notes.assume(f"There are {options.total_trips:,.0f} trips in all, as given.", "estimate")
        return options.total_trips
    if options.trips_per_resident:
        rate, why = options.trips_per_resident, ", as given"
    else:
        lane_m = _measure_main_lanes(network) / residents
        level = min(1.0, lane_m / _CAR_TOWN_LANE_M) or 1.0
        usual = _DAILY_TRIPS * options.peak_share
        rate, why = usual * level, ", as in a town where nearly everyone drives"
        if level < 1:
            why = (
                f". That is {level:.0%} of the {usual:.2f} where nearly everyone drives, since the "
                f"city has {lane_m:.1f} m of main-road lane a resident and such towns have "
                f"{_CAR_TOWN_LANE_M:g} or more"
            )
        why += " (--trips-per-resident replaces this guess)"
    notes.assume(
        f"Residents make {rate * residents:,.0f} car trips in the peak hour, {rate:.3g} each{why}.",
        "estimate",
    )
    return rate * residents


def _measure_main_lanes(network: Network) -> float:
    """Return the metres of lane on main roads; 0 if lengths or lanes are unknown."""
    arcs = network.arcs[network.arcs["capacity_vph"] > 0]
    shares = dict.fromkeys((*MAIN_CLASSES, "ramp"), 1.0) | {"unknown": _MAIN_SHARE_OF_UNKNOWN}
    share = arcs["road_class"].map(shares).astype(float)
    return float((arcs["lanes"] * arcs["length_m"] * share).sum())


def list_purposes(zones: pd.DataFrame, options: DemandOptions) -> list[Purpose]:
    """Split the zones' trips into three purposes; one if `deterrence` is set or no population."""
    homes, work = (zones[name].to_numpy(float) for name in ("produced", "attracted"))
    if options.deterrence is not None:
        return [Purpose(homes, work, options.deterrence)]
    if zones["population"].isna().all():
        return [Purpose(homes, work, _ONE_DETERRENCE)]
    pull = (zones["jobs"].fillna(0) + _RESIDENTS_PULL * zones["population"].fillna(0)).to_numpy()
    errands = pull * homes.sum() / pull.sum()
    return [
        Purpose(start * rate / _DAILY_TRIPS, end * rate / _DAILY_TRIPS, deterrence)
        for rate, start, end, deterrence in (
            (_WORK, homes, work, _WORK_DETERRENCE),
            (_OTHER_FROM_HOME, homes, errands, _OTHER_DETERRENCE),
            (_NOT_FROM_HOME, errands, errands, _OTHER_DETERRENCE),
        )
    ]
