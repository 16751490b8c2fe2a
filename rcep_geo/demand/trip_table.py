"""The columns of a trip table, and the check that low ≤ nominal ≤ high trips."""

import pandas as pd

from rcep_geo.errors import InputError

PAIR = ["origin", "destination"]
BAND = ["trips_low", "trips", "trips_high"]


def check_band(trips: pd.DataFrame, where: str) -> None:
    """Refuse a row whose `trips` do not lie between its `trips_low` and `trips_high`."""
    wrong = trips[(trips["trips_low"] > trips["trips"]) | (trips["trips_high"] < trips["trips"])]
    if len(wrong):
        row = wrong.iloc[0]
        given = ", ".join(f"{name} {row[name]:g}" for name in BAND if pd.notna(row[name]))
        raise InputError(
            f"{where}, row {wrong.index[0]} ({row['origin']} to {row['destination']}) has {given}. "
            "Make trips_low ≤ trips ≤ trips_high, or leave the band blank."
        )
