"""Add trips between US census blocks up to the zones that hold them.

A census id starts with that of every larger area: county, tract, block group and block.
"""

from __future__ import annotations

from itertools import combinations

import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.join import trip_ids
from rcep_geo.demand.trip_table import BAND, PAIR

_AREAS = {5: "county", 11: "tract", 12: "block group", 15: "block"}
"""Each kind of area, by the digits in its id."""
_LEVEL_PREFIX = r"^\d{5}(?:\d\d)?US"
_GISJOIN = r"^G(\d\d)0(\d{3})0(\d*)$"
"""NHGIS puts a zero after the state and after the county."""


def add_up_to_zones(trips: pd.DataFrame, zone_ids: pd.Series, notes: Notes) -> pd.DataFrame:
    """Return trips between the zones, if their ids are of smaller census areas within those.

    Census tables cover a whole state, so trips with an end in no zone are left out, with a warning.
    """
    ids = pd.Series(trip_ids(trips), dtype=object)
    if ids.isin(zone_ids).any():
        return trips
    zone_ids = zone_ids[_strip(zone_ids).str.isdecimal()]  # A model may add zones such as EXT1.
    matches = {
        (outer, inner): pd.Series(parts.str[:outer].map(dict(zip(wholes, zone_ids, strict=True))))
        for outer, inner in combinations(_AREAS, 2)
        if (wholes := _spell_out(zone_ids, outer)) is not None
        and (parts := _spell_out(ids, inner)) is not None
    }
    best = max(matches, key=lambda digits: matches[digits].count(), default=None)
    if best is None or not matches[best].count():
        return trips
    (outer, inner), zone_of = best, matches[best].set_axis(ids)
    moved = trips.assign(**{side: trips[side].map(zone_of) for side in PAIR})
    is_outside = moved[PAIR].isna().any(axis=1)
    notes.assume(
        f"The trips name {counted(len(ids), f'census {_AREAS[inner]}')}. They are added up to the "
        f"{_AREAS[outer]} that holds each.",
        "trips",
        code="census_added_up",
    )
    if is_outside.any():
        lost, unknown = trips["trips"][is_outside].sum(), zone_of.index[zone_of.isna()]
        notes.warn(
            f"Left out {counted(lost, 'trip')} ({lost / (trips['trips'].sum() or 1):.1%}) with an "
            f"end in no zone, such as {listing(unknown, 3)}. Add zones for the places whose trips "
            "use these roads, and check that zones and trips are of the same census.",
            "trips",
            code="census_outside_zones",
        )
    keys = [name for name in moved if name not in BAND]
    summed = moved[~is_outside].groupby(keys, sort=False, dropna=False)[BAND].sum()
    return summed.reset_index()[list(trips)].astype(dict.fromkeys(PAIR, object))


def _strip(ids: pd.Series) -> pd.Series:
    """Return plain GEOIDs for those that a publisher has dressed."""
    bare = ids.str.replace(_LEVEL_PREFIX, "", regex=True)
    return bare.str.replace(_GISJOIN, r"\1\2\3", regex=True)


def _spell_out(ids: pd.Series, digits: int) -> pd.Series | None:
    """Return ids with any lost leading zero restored, or None unless all have so many digits."""
    bare = _strip(ids)
    fits = bare.str.fullmatch(rf"\d{{{digits}}}|[1-9]\d{{{digits - 2}}}")
    return bare.str.zfill(digits) if fits.all() else None
