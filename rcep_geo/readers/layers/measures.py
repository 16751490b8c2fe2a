"""Check a layer's length and time fields against its geometry, which reveals their units."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError

_METRES = {"metres": 1.0, "kilometres": 1000.0, "miles": 1609.344, "feet": 0.3048}
_HOURS = {"minutes": 1 / 60, "seconds": 1 / 3600, "hours": 1.0}
_DRAWN_OVER_STATED = (0.72, 1.12)
"""The likely range of drawn over stated length: lines cut corners, and are hardly ever longer."""
_ONE_ROAD_STATED_OVER_DRAWN = (0.5, 3)
"""The range of stated over drawn length for one road. Outside it, the drawn one is used."""
_LIKELY_KPH = (3, 160)
"""The range of a network's median speed. It is under 60-fold, so only one unit of time fits it."""


def unit_that_fits(drawn_over_stated: float, metres_in: dict[str, float]) -> str | None:
    """Name the unit of length, from the usual ratio of metres drawn to lengths stated."""
    least, most = _DRAWN_OVER_STATED
    fitting = (unit for unit, size in metres_in.items() if least < drawn_over_stated / size < most)
    return next(fitting, None)


def stated_lengths(
    text: pd.Series, drawn_m: pd.Series, notes: Notes
) -> tuple[str | None, pd.Series]:
    """Return the length field's unit, and its values in metres where the geometry allows them."""
    values = pd.to_numeric(text.str.rstrip("kmift ").str.replace(",", "."), errors="coerce")
    known = (values > 0) & (drawn_m > 0)
    if not known.any():
        return None, drawn_m
    ratio = (drawn_m / values)[known].median()
    unit = unit_that_fits(ratio, _METRES)
    if unit is None:
        notes.warn(
            f"The length field fits no unit (one of it is {ratio:.4g} m on the map), so it is "
            "ignored. Check the coordinate system (--crs)."
        )
        return None, drawn_m
    metres = values * _METRES[unit]
    agrees = (metres / drawn_m).between(*_ONE_ROAD_STATED_OVER_DRAWN)
    notes.assume(f"The length field is in {unit}, going by the geometry.")
    if not agrees.all():
        notes.warn(
            f"The length of {counted((~agrees).sum(), 'road')} is blank, 0 or far from that of "
            "the line; the line's is used."
        )
    return unit, metres.where(agrees, drawn_m)


def timed_speeds(
    table: pd.DataFrame, length_m: pd.Series, where: str, notes: Notes
) -> pd.DataFrame:
    """Set speeds to length over time where a time is given. Only a connector's time may be 0."""
    times = table[["time_forward", "time_backward"]]
    rates = times.where(times > 0).rdiv(length_m.where(length_m > 0) / 1000, axis=0)
    hours = 1.0
    if rates.notna().any(axis=None):
        usual = np.nanmedian(rates)
        slow, fast = _LIKELY_KPH
        unit = next((name for name, size in _HOURS.items() if slow < usual / size < fast), None)
        if unit is None:
            raise InputError(
                f"{where}: the time field gives no likely speed in seconds, minutes or hours. "
                "Name another with --field time=FIELD, or ignore it with --field time=."
            )
        hours = _HOURS[unit]
        notes.assume(f"Times are in {unit}, going by the lengths; they override speeds.")
    speeds = {}
    for side in ("forward", "backward"):
        instant = (times[f"time_{side}"] == 0) & (table["road_class"] == "connector")
        speed = (rates[f"time_{side}"] / hours).fillna(table[f"speed_kph_{side}"])
        speeds[f"speed_kph_{side}"] = speed.mask(instant, np.inf)
    return table.assign(**speeds)
