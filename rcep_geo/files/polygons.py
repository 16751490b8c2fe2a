"""Repair polygons whose borders cross themselves, since their areas and centres mean nothing."""

import geopandas as gpd
import pandas as pd

from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing


def repair_polygons(
    shapes: gpd.GeoSeries, names: pd.Series, kind: str, notes: Notes
) -> gpd.GeoSeries:
    """Repair invalid polygons, keeping all they enclose, and warn. A flat one becomes a point.

    The shapes are in the network's CRS, as the places of problems must be.
    """
    invalid = shapes.notna() & ~shapes.is_valid
    invalid &= shapes.bounds.abs().sum(axis=1) < float("inf")  # Else it is off this map.
    if not invalid.any():
        return shapes
    repaired = shapes[invalid].make_valid(method="structure", keep_collapsed=False)
    repaired = repaired.where(~repaired.is_empty, shapes[invalid].envelope.representative_point())
    notes.warn(
        f"Repaired the invalid outline of {counted(invalid.sum(), kind)}: "
        f"{listing(names[invalid])}. Check the result on the map.",
        code="outline_repaired",
    )
    for name, shape in zip(names[invalid], repaired, strict=True):
        reason = f"The outline of this {kind} crossed itself or was otherwise invalid."
        notes.problems.append(DataProblem("repaired", name, reason, shape.representative_point()))
    shapes = shapes.copy()
    shapes[invalid] = repaired
    return shapes
