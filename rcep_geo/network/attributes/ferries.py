"""Car ferries: routes that take their stated time and are never widened."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rcep_geo.network.attributes.cells import SIDES, Cells
from rcep_geo.network.attributes.fields import by_value
from rcep_geo.network.topology.segments import Roads, firsts, measure_km, number_rows

FERRY_KPH = 15.0
"""About eight knots: a small car ferry's speed from quay to quay."""


def read_crossing_minutes(cells: Cells, is_ferry: pd.Series) -> pd.Series:
    """Read the ferries' `duration`, NaN where there is none, and say how they are treated."""
    minutes = by_value(cells["duration"], _parse_minutes, float)
    minutes = minutes.where(is_ferry & (minutes > 0))
    if is_ferry.any():
        cells.notes.warn(
            f"Read {cells.count(is_ferry, 'car ferry route')}, never to be widened. Waiting is not "
            "counted and the capacity is a road's, so edit time_min and capacity_vph."
        )
    if (untimed := is_ferry & minutes.isna()).any():
        cells.notes.assume(
            f"With no duration or speed, a ferry sails at {FERRY_KPH:g} km/h. There is no "
            f"duration on {cells.count(untimed, 'route')}."
        )
    return minutes


def time_ferries(roads: Roads) -> Roads:
    """Set each ferry's km/h so that its route takes its stated minutes, where it states any."""
    table = roads.table
    at = np.flatnonzero(table["crossing_min"].notna().to_numpy()[roads.road])
    if not len(at):
        return roads
    ids = table["source_id"].to_numpy()[roads.road[at]]
    ends = np.sort([roads.tail[at], roads.head[at]], axis=0)
    once = firsts(number_rows(ids, *ends))  # A graph has each segment in both directions.
    km = pd.Series(measure_km(roads, at[once])).groupby(ids[once]).sum()
    kph = 60 * table["source_id"].map(km[km > 0]) / table["crossing_min"]
    speeds = {f"speed_kph_{side}": kph.fillna(table[f"speed_kph_{side}"]) for side in SIDES}
    return replace(roads, table=table.assign(**speeds))


def _parse_minutes(text: str) -> float:
    """Read `mm`, `hh:mm`, `hh:mm:ss` or ISO 8601's `PT1H30M`."""
    number = r"(\d+(?:\.\d+)?)"
    if match := re.fullmatch(rf"{number} *(?:min|mins|minutes)?", text):
        return float(match[1])
    clock = re.fullmatch(r"()(\d+):(\d\d?)(?::(\d\d?))?", text)
    iso = re.fullmatch(rf"p(?:{number}d)?t?(?:{number}h)?(?:{number}m)?(?:{number}s)?", text)
    if match := clock or iso:
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return (days * 24 + hours) * 60 + minutes + seconds / 60
    return np.nan
