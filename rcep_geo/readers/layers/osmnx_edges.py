"""OSMnx's edges as a layer: one row for each road, drawn the way that its tags are meant."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.network.attributes.fields import convert_to_text
from rcep_geo.readers.layers.named_ends import END_NAMES

_TRUE = r"(?:^|;)(?:true|t|1)(?:;|$)"
_FALSE = ("false", "f", "0")


def tidy_edges(layer: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    """Turn a layer of OSMnx's edges into one of roads. Any other layer is returned as it is."""
    if {"u", "v"} <= set(layer.index.names):
        layer = layer.reset_index(drop="u" in layer)
    names = {str(name).lower(): name for name in layer.columns}
    if not {"osmid", "highway"} <= set(names):
        return layer

    def read(name: str) -> pd.Series:
        cells = layer[names[name]] if name in names else pd.Series("", index=layer.index)
        return convert_to_text(cells)

    merged = (read("highway") + read("lanes") + read("maxspeed")).str.contains(";")
    if merged.any():
        notes.warn(
            f"OSMnx merged unlike roads into {counted(merged.sum(), 'edge')}, each given its "
            "fewest lanes and lowest speed and class. Build the graph with simplify=False to "
            "avoid that."
        )
    if not {"u", "v", "oneway"} <= set(names):
        return layer
    oneway, turned = read("oneway").str.lower(), read("reversed").str.lower()
    one_way = oneway.str.contains(_TRUE)
    against = (turned.str.fullmatch(_TRUE) & ~one_way).to_numpy()
    # An undirected graph keeps the order of the drawing in `from` and `to`.
    tail, head = map(read, ("from", "to") if {"from", "to"} <= set(names) else ("u", "v"))
    shapes = layer.geometry.to_numpy()
    roads = layer.drop(columns=[names[name] for name in ("u", "v")])
    roads[layer.active_geometry_name] = gpd.GeoSeries(
        np.where(against, shapely.reverse(shapes), shapes), index=layer.index, crs=layer.crs
    )
    roads[END_NAMES[0]] = np.where(against, head, tail)
    roads[END_NAMES[1]] = np.where(against, tail, head)
    # OSMnx writes False for no tag too, which leaves motorways and roundabouts one-way.
    roads[names["oneway"]] = oneway.mask(oneway.isin(_FALSE), "").mask(one_way, "yes")
    # An edge merged from ways drawn in both directions has no single forward side.
    for name in (name for name in names if "forw" in name or "back" in name):
        roads[names[name]] = read(name).mask(turned.str.contains(";"), "")
    drawings = pd.Series(shapely.to_wkb(shapely.normalize(shapes)))
    along_first = np.argsort(against, kind="stable")
    two_way = along_first[~one_way.to_numpy()[along_first]]
    twins = two_way[drawings.iloc[two_way].duplicated().to_numpy()]
    return roads[~np.isin(np.arange(len(roads)), twins)]
