"""Draw each turn as a short line that shows the movement."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Floats
from rcep_geo.network.cutting import cut_lines
from rcep_geo.network.turns.table import list_arc_ids

_ARM_M = 20.0
"""How much of the arriving and of the leaving arc is drawn, and never over half of either."""


def draw_turns(turns: pd.DataFrame, arcs: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the turns with their lines, which are None where an arc has none."""
    by_id = arcs.set_index("arc_id")
    first, last = (by_id.loc[turns[end]] for end in ("from_arc", "to_arc"))
    arriving = cut_lines(first.geometry, 1 - _find_arm_shares(first))[1]
    leaving = cut_lines(last.geometry, _find_arm_shares(last))[0]
    line_of = dict(zip(arcs["arc_id"].tolist(), arcs.geometry.to_numpy(), strict=True))
    lines = []
    for start, ids, end in zip(arriving, list_arc_ids(turns), leaving, strict=True):
        parts = [start, *(line_of[arc] for arc in ids[1:-1]), end]
        is_drawn = all(part is not None for part in parts)
        lines.append(shapely.linestrings(shapely.get_coordinates(parts)) if is_drawn else None)
    shapes = shapely.remove_repeated_points(np.array(lines, dtype=object))
    return gpd.GeoDataFrame(turns, geometry=gpd.GeoSeries(shapes, turns.index, arcs.crs))


def _find_arm_shares(arcs: pd.DataFrame) -> Floats:
    metres: Floats = np.fmax(arcs["length_m"].to_numpy(float), 2 * _ARM_M)
    return _ARM_M / metres
