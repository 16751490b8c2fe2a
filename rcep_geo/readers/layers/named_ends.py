"""Join lines that meet only where their ends have the same name, as in Overture and OSMnx."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Ints
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import Notes
from rcep_geo.network.topology.segments import Roads, firsts, number_rows

END_NAMES = ["rcep_first_end", "rcep_last_end"]
"""The columns in which a reader of exports hands over the names of each line's ends."""
_MOST_APART_M = 5.0
"""Ends with one name lie closer than a street is wide, unless the layer was clipped or redrawn."""


def join_named_ends(
    lines: gpd.GeoSeries, road: Ints, table: pd.DataFrame, where: str, notes: Notes
) -> Roads | None:
    """Make segments of one line for each road, or return None if the names belie the drawing."""
    xy, line = shapely.get_coordinates(lines.to_numpy(), return_index=True)
    start = firsts(line)
    ends = np.r_[start, start[1:] - 1, len(line) - 1]
    named = table[END_NAMES].to_numpy()[road].ravel("F")
    node = number_rows(named)
    places = gpd.GeoSeries(shapely.points(xy[ends]), crs=lines.crs).to_crs(metric_crs(lines))
    apart = shapely.distance(places.to_numpy(), places.to_numpy()[firsts(node)][node])
    if (named == "").any() or (apart > _MOST_APART_M).any():
        notes.warn(
            f"{where}: the nodes that lines name do not match the drawing, as after clipping, so "
            "lines are joined as drawn."
        )
        return None
    notes.assume("Lines meet only at the nodes that they name, whose ids are kept.")
    ids = np.array([f"bend-{vertex}" for vertex in range(len(xy))], dtype=object)
    ids[ends] = named
    point = number_rows(ids)
    first, at = firsts(point), np.flatnonzero(line[:-1] == line[1:])
    tail, head = point[at], point[at + 1]
    return Roads(where, table, road[line[at]], tail, head, xy[first], lines.crs, ids[first])
