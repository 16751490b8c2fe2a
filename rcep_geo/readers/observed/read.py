"""From a table of observations to a time for each observed arc and period."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core import limits
from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.data import Days, Network
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.options import Options
from rcep_geo.options.observed import list_hours
from rcep_geo.readers.observed.layouts import Labels, Readings, gather_readings
from rcep_geo.readers.observed.placing import PROBLEM, Placing, place_observations
from rcep_geo.readers.periods import read_dates, read_hours

_SPEED_UNITS = {"kph": 1.0, "mph": 1.609344}
_TIME_UNITS = {"min": 1.0, "s": 1 / 60}
_FASTEST_KPH, _SLOWEST_KPH = 200.0, 0.25
"""Observed speeds outside these km/h are impossible, even on ten metres before a signal."""
_QUICKER, _SLOWER = 5.0, 100.0
"""Where a road has no length or an odd speed, the most by which a time differs from nominal."""
_USUAL_RATIOS = (0.7, 3.0)
"""If the typical observation over its nominal time is outside these, the unit is in doubt."""
_PEAK_HOURS = 4
"""A table with no more hours than this holds only the peak."""
_THIN_PERIOD = 0.2
"""A period with less than this share of the usual number of roads cannot speak for the city."""
_NO_HOUR, _HOUR_CODES = 25, 26
"""The code for a row with no hour, after the hours 0 to 24; and the number of codes in all."""


def read_observed(source: object, network: Network, options: Options, notes: Notes) -> Days:
    """Return the peak's observed times as ratios to each arc's `time_min`, averaging repeats."""
    where = "The table of observations" if isinstance(source, pd.DataFrame) else str(source)
    readings, labels = gather_readings(source, network, where, notes)
    unit = _choose_unit(labels, options, where)
    placing = place_observations(labels.places, unit in _SPEED_UNITS, network, where, notes)
    calendar = read_dates(labels.dates, where, notes)
    if weekend := int(calendar.is_weekend.sum()):
        notes.assume(
            f"{Path(where).name} has {counted(weekend, 'day')} on a Saturday or Sunday. All days "
            "count alike, so remove any that have no peak."
        )
    hour = read_hours(labels.hours, where).astype(np.float32)[readings.hour]
    hour = np.where(np.isnan(hour), calendar.hour.astype(np.float32)[readings.date], hour)
    readings = readings._replace(
        date=calendar.day.astype(np.int32)[readings.date],
        hour=np.nan_to_num(hour, nan=_NO_HOUR).astype(np.int8),
    ).keep(np.isfinite(placing.nominal)[readings.place])
    if not len(readings.value):
        raise InputError(f"{where} has only blanks on the roads that it matches. Fill them in.")
    readings = _keep_possible(readings, unit or "min", placing, where, notes)
    ratios = readings.value / placing.nominal.astype(np.float32)[readings.place]
    _check_unit(float(np.median(ratios)), unit, where, notes)
    readings = readings.keep(_choose_hours(readings.hour, ratios, options, where, notes))
    return _drop_thin_periods(_lay_on_arcs(readings, placing, calendar.days, where, notes), notes)


def _choose_unit(labels: Labels, options: Options, where: str) -> str | None:
    """Return the unit, or None for bare numbers that are tried as minutes."""
    named, unit = options.observed_unit, labels.unit
    if named and unit and named != unit:
        raise InputError(f"{where} is headed as {unit}, but --observed-unit is {named}. Mend one.")
    if labels.field and not (named or unit):
        raise InputError(
            f"{where} does not say what unit {labels.field} is in. Name it time_min, speed_kph or "
            "speed_mph, or give --observed-unit."
        )
    return named or unit


def _keep_possible(
    readings: Readings, unit: str, placing: Placing, where: str, notes: Notes
) -> Readings:
    """Drop and report impossible values. Return the rest as minutes, or as 1 over km/h."""
    with np.errstate(divide="ignore", over="ignore"):
        if unit in _SPEED_UNITS:
            slowness = 1 / (readings.value * _SPEED_UNITS[unit])
        else:
            slowness = readings.value * _TIME_UNITS[unit]
    is_known = (placing.speed_kph > _SLOWEST_KPH) & (placing.speed_kph < _FASTEST_KPH)
    least = np.where(is_known, placing.speed_kph / _FASTEST_KPH, 1 / _QUICKER) * placing.nominal
    most = np.where(is_known, placing.speed_kph / _SLOWEST_KPH, _SLOWER) * placing.nominal
    wrong = (slowness < least[readings.place]) | (slowness > most[readings.place])
    if not wrong.any():
        return readings._replace(value=slowness)
    bad = pd.DataFrame(readings.keep(wrong)._asdict())
    is_live = readings.value != 0  # A dead counter's zeros say nothing of the unit.
    if wrong.all() or wrong[is_live].mean() > 0.5:
        raise InputError(
            f"{where}: most values are impossible in {unit}, such as {_cite(bad)}. Check the unit, "
            "which --observed-unit can give. Leave a cell blank where nothing was observed."
        )
    counts = bad["place"].value_counts()
    for first in bad.drop_duplicates("place").itertuples():
        label = placing.labels[first.place]
        reason = (
            f"Observed {label}: left out {counted(counts[first.place], 'impossible value')}, the "
            f"first being {first.value:g} {unit} in row {first.row}."
        )
        notes.problems.append(DataProblem(PROBLEM, label, reason, placing.points[first.place]))
    notes.warn(
        f"{Path(where).name}: left out {counted(len(bad), 'value')} in {unit} that no road can "
        f"have: {_cite(bad)}. The problems layer lists them by road."
    )
    return readings._replace(value=slowness).keep(~wrong)


def _cite(readings: pd.DataFrame) -> str:
    return listing((f"{bad.value:g} (row {bad.row})" for bad in readings[:4].itertuples()), 4)


def _check_unit(ratio: float, unit: str | None, where: str, notes: Notes) -> None:
    """Warn if the median ratio of observed to nominal time is odd; refuse if it has no unit too."""
    is_usual = _USUAL_RATIOS[0] <= ratio <= _USUAL_RATIOS[1]
    found = f"the typical observation takes {ratio:.2g} times its road's time_min"
    if unit is None and not is_usual:
        raise InputError(
            f"{where} gives no unit, and in minutes {found}. Give --observed-unit: min, s, kph or "
            "mph."
        )
    if unit is None:
        notes.warn(
            f"{Path(where).name} gives no unit, and is read as minutes, in which {found}. Give "
            "--observed-unit to settle that."
        )
    elif not is_usual:
        notes.warn(f"{Path(where).name}: {found}. Check that its values are in {unit}.")


def _choose_hours(hour: Ints, ratios: Floats, options: Options, where: str, notes: Notes) -> Flags:
    """Mark the observations in the hours that were named, or else in those of the peak."""
    present = [int(start) for start in np.flatnonzero(np.bincount(hour)) if start != _NO_HOUR]
    name, wanted = Path(where).name, present
    if options.observed_hours:
        wanted = list_hours(options.observed_hours)
        if not set(wanted) & set(present):
            has = f"only the hours {listing(present, 24)}" if present else "no hours"
            raise InputError(f"{where} has {has}. Change --observed-hours, or leave it out.")
        if absent := sorted(set(wanted) - set(present)):
            notes.warn(f"{name} has nothing in the hours {listing(absent, 24)} (--observed-hours).")
    elif len(present) > _PEAK_HOURS:
        delays = np.bincount(hour, np.log(ratios))[present] / np.bincount(hour)[present]
        wanted = [present[int(delays.argmax())]]
        notes.warn(
            f"{name}: of {len(present)} hours, only the slowest is used, which starts at "
            f"{wanted[0]}:00. Name the hours of your trips' peak with --observed-hours."
        )
    elif not present:
        return np.ones(len(hour), bool)
    is_wanted: Flags = np.isin(hour, wanted)
    rest = f" Left out {counted((~is_wanted).sum(), 'observation')}." if not is_wanted.all() else ""
    starts = listing((f"{start}:00" for start in wanted if start in present), 24)
    notes.assume(f"{name}: the peak is the hours that start at {starts} (--observed-hours).{rest}")
    return is_wanted


def _lay_on_arcs(
    readings: Readings, placing: Placing, days: list[str], where: str, notes: Notes
) -> Days:
    period, codes = pd.factorize(readings.date * _HOUR_CODES + readings.hour, sort=True)
    limits.check("observed_cells", len(placing.arc_ids) * len(codes), where)
    cells, shape = (readings.place, period.astype(np.int32)), (len(placing.nominal), len(codes))
    sums = sparse.csr_array((readings.value, cells), shape)
    counts = sparse.csr_array((np.ones_like(readings.value), cells), shape)
    if repeats := int((counts.data > 1).sum()):
        notes.assume(
            f"{Path(where).name}: where a place has several rows for one day and hour "
            f"({counted(repeats, 'time')}), their mean travel time is used."
        )
    with np.errstate(invalid="ignore"):
        ratios = (placing.minutes @ sums).toarray() / (placing.weights @ counts).toarray()
    day, hour = np.divmod(codes, _HOUR_CODES)
    periods = pd.DataFrame(
        {"date": np.array(days, object)[day], "hour": np.where(hour == _NO_HOUR, np.nan, hour)}
    )
    return Days(placing.arc_ids, periods, ratios)


def _drop_thin_periods(days: Days, notes: Notes) -> Days:
    """Leave out the periods that have hardly any roads, and then the roads that have no period."""
    roads = np.isfinite(days.ratios).sum(axis=0)
    is_full = roads >= max(1, _THIN_PERIOD * np.median(roads))
    if not is_full.all():
        notes.warn(
            f"Left out {counted((~is_full).sum(), 'observed period')} with too few roads to speak "
            f"for the network, on {listing(days.periods['date'][~is_full].unique(), 5)}."
        )
    ratios = days.ratios[:, is_full]
    is_seen = np.isfinite(ratios).sum(axis=1) > 0
    ids = [arc for arc, seen in zip(days.arc_ids, is_seen, strict=True) if seen]
    return Days(ids, days.periods[is_full].reset_index(drop=True), ratios[is_seen])
