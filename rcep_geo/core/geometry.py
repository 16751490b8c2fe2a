"""Measure shapes in true metres, whatever their coordinate system."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod, Transformer

_EARTH = Geod(ellps="WGS84")


def true_lengths_m(lines: gpd.GeoSeries) -> NDArray[np.float64]:
    """Measure lines on the ellipsoid, whatever their CRS. A missing line gives NaN."""
    shapes = lines.to_numpy()
    parts, line_of_part = shapely.get_parts(shapes, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    lengths = np.zeros(len(shapes))
    if len(xy):
        lon, lat = to_degrees(xy, lines.crs)
        steps = _EARTH.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2]
        within = part[:-1] == part[1:]
        np.add.at(lengths, line_of_part[part[1:][within]], np.asarray(steps)[within])
    return np.where(shapely.is_missing(shapes), np.nan, lengths)


def merge_lines(lines: gpd.GeoSeries) -> Any:
    """Return the lines as one shape, or None if none is drawn."""
    drawn = lines.dropna()
    return shapely.multilinestrings(drawn.to_numpy()) if len(drawn) else None


def metric_crs(shapes: gpd.GeoSeries) -> CRS:
    """Return a projection centred on the shapes, in which a unit is a true metre nearby."""
    xy = shapely.get_coordinates(shapes.to_numpy())
    lon, lat = to_degrees(xy[:: len(xy) // 1000 + 1], shapes.crs)
    # A mean of directions, since a mean of longitudes fails across the antimeridian.
    middle = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)
    return CRS(proj="aeqd", lon_0=round(middle, 4), lat_0=round(lat.mean(), 4), datum="WGS84")


def to_degrees(
    xy: NDArray[np.float64], crs: Any
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the longitudes and latitudes of some points."""
    # pyproj takes an array of one number for a scalar, which NumPy warns of.
    x, y = xy.T if len(xy) > 1 else xy.T.tolist()
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    return np.asarray(lon), np.asarray(lat)
