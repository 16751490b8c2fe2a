"""The largest inputs accepted: far above a real metropolis, and refused before the work starts."""

from __future__ import annotations

from typing import NamedTuple

from rcep_geo.errors import InputError


class Limit(NamedTuple):
    """The most of something, what it is counted in, and how to get under it."""

    most: int
    unit: str
    remedy: str


LIMITS = {
    "features": Limit(5_000_000, "features", "Clip the layer to the study area."),
    "zones": Limit(50_000, "zones", "Merge the zones into larger ones."),
    "pairs": Limit(50_000_000, "origin-destination pairs", "Merge the zones into larger ones."),
    "download_km2": Limit(
        50_000, "km² to download", "Name a smaller area, or read an .osm.pbf extract."
    ),
    "counts": Limit(50_000, "counted places", "Keep the counts of the study area and main roads."),
    "observations": Limit(
        100_000_000, "observations", "Keep only the peak's hours, or fewer days."
    ),
    "observed_cells": Limit(
        100_000_000, "observed roads times hours", "Give fewer days, or fewer --observed-hours."
    ),
    "unpacked_bytes": Limit(
        8_000_000_000, "bytes once unpacked", "Unpack it yourself and name the file to read."
    ),
    # Room for the most pairs at 40 bytes a row. A table takes about eight times its size to parse,
    # so a much larger one would end with the system killing the run, and no message.
    "text_bytes": Limit(
        2_000_000_000, "bytes of text", "Leave out the rows and columns that are not needed."
    ),
}


def check(name: str, count: float, where: object) -> None:
    """Refuse the input at `where` if `count` is beyond the limit called `name`."""
    limit = LIMITS[name]
    if count > limit.most:
        raise InputError(
            f"{where}: {count:,.0f} {limit.unit}, and the limit is {limit.most:,}. {limit.remedy}"
        )
