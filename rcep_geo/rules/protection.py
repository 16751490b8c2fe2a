"""Areas in which nothing may be built."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Flags
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, matching_columns, name_rows, reject_rows
from rcep_geo.files.places import open_places
from rcep_geo.files.polygons import repair_polygons
from rcep_geo.files.vector import FlagNames, settle_crs
from rcep_geo.options.rules import RuleOptions

_FLAGS = FlagNames("--protect-layer", "--rules-crs", "--rules-encoding")
_EDGE_M = 1.0
"""A road that only touches an area's edge is outside it."""


def read_protected(source: Any, network: Network, options: RuleOptions) -> gpd.GeoDataFrame:
    """Return the polygons with their names, in the network's CRS."""
    notes, crs, where = network.notes, options.rules_crs, "The protected areas"
    if network.arcs.crs is None or network.arcs.geometry.isna().all():
        raise InputError(
            "The network is on no map, so --protect cannot find its roads. Set max_added_vph to 0 "
            "on them instead."
        )
    if isinstance(source, gpd.GeoDataFrame):
        areas = source if source.crs else settle_crs(source, crs, where, notes, _FLAGS.crs)
    elif isinstance(source, pd.DataFrame):
        raise InputError("protect must hold polygons. Give a GeoDataFrame or a file.")
    else:
        layer, encoding = options.protect_layer, options.rules_encoding
        areas = open_places(
            source, str(source), notes, "area", _FLAGS, layer=layer, crs=crs, encoding=encoding
        )
        where = source.name
    places = name_rows(areas)
    shapes = areas.geometry.to_crs(network.arcs.crs)
    shapes = repair_polygons(shapes, places, "protected area", notes)
    wrong = ~shapes.geom_type.isin(["Polygon", "MultiPolygon"]) | shapes.is_empty
    reject_rows(
        wrong, where, places, "it is not a polygon. Draw the area, or buffer a line or point."
    )
    names = [as_ids(areas[column]) for column in matching_columns(areas, ["name"])]
    table = gpd.GeoDataFrame({"name": names[0] if names else None, "geometry": shapes})
    return table.reset_index(drop=True)


def protected_arcs(network: Network) -> Flags:
    """Mark the roads of which any part lies in a protected area, and tell how many there are."""
    arcs, areas = network.arcs, network.rules.protected
    if areas is None:
        return np.zeros(len(arcs), bool)
    crs = metric_crs(arcs.geometry.dropna())
    inside = areas.to_crs(crs).make_valid().union_all().buffer(-_EDGE_M)
    barred: Flags = (arcs.to_crs(crs).intersects(inside) & ~arcs["is_connector"]).to_numpy()
    if not barred.any():
        network.notes.warn(
            "No road lies in a protected area. Check that the areas belong to this network, and "
            "their coordinate system."
        )
    network.notes.assume(
        f"Protected: nothing is built on {counted(barred.sum(), 'arc')}.", "protected"
    )
    if (unplaced := arcs.geometry.isna() & ~arcs["is_connector"]).any():
        network.notes.warn(f"{counted(unplaced.sum(), 'arc')} with no line cannot be protected.")
    return barred
