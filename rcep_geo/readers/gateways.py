"""Read the volumes at which traffic crosses the edge of the map."""

from __future__ import annotations

import re

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, reject_rows, rename_columns
from rcep_geo.files.columns import as_counts
from rcep_geo.files.places import X_COLUMNS, Y_COLUMNS, match_coordinates, open_places
from rcep_geo.files.table_noise import check_units, drop_totals, report_unused, take_units
from rcep_geo.readers.road_places import read_shapes_near

_COLUMNS = {
    "node_id": ("node",),
    "count_vph": ("vph",),
    "aadt": ("aawdt", "adt"),
    "through_share": (),
}
_NUMBERS = ("count_vph", "aadt", "through_share")


def read_gateways(source: object, notes: Notes, roads_crs: CRS | None = None) -> gpd.GeoDataFrame:
    """Return each row's `place` for messages, its node or point, and its numbers, NaN if blank."""
    where = "The table of gateways" if isinstance(source, pd.DataFrame) else str(source)
    table = rename_columns(open_places(source, where, notes, kind="area or point"), _COLUMNS, where)
    table, units = take_units(table, where, notes, ids=["node_id"])
    check_units(units, _NUMBERS, where)
    if "node_id" in table:
        table = drop_totals(table, ["node_id"], where, notes)
    if table.empty:
        raise InputError(f"{where} has no rows. Give one for each gateway, or --gateways none.")
    axes = match_coordinates(table)
    known = {*_COLUMNS, *X_COLUMNS, *Y_COLUMNS}
    unused = [name for name in table if str(name).lower() not in known and name not in axes]
    report_unused(unused, [name for name in _COLUMNS if name not in table], where, notes)
    if "count_vph" not in table and "aadt" not in table and "through_share" not in table:
        notes.warn(
            f"{where} has no count_vph or aadt, only {listing(table.columns)}. Its gateways' "
            "volumes are guessed from their roads."
        )
    blank = pd.Series(np.nan, table.index)
    gateways = gpd.GeoDataFrame(
        {
            "place": [f"row {row}" for row in table.index],
            "node_id": as_ids(table.get("node_id", blank)),
            **{name: as_counts(table.get(name, blank), where) for name in _NUMBERS},
        },
        index=table.index,
        geometry=read_shapes_near(table, roads_crs, where, notes).representative_point(),
    )
    if re.search("%|percent", units.get("through_share", "").lower()):
        gateways["through_share"] /= 100
    unplaced = gateways["node_id"].isna() & gateways.geometry.isna()
    reject_rows(unplaced, where, gateways["place"], "give a node_id, or longitude and latitude.")
    fault = "through_share is above 1. Give a share, such as 0.4 for 40%."
    reject_rows(gateways["through_share"] > 1, where, gateways["place"], fault)
    gateways.attrs = {"where": where}
    return gateways
