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


def reproject(shapes: gpd.GeoSeries | gpd.GeoDataFrame, crs: Any) -> Any:
    """Return the shapes in `crs`, or as they are if that or their own is unknown."""
    return shapes if crs is None or shapes.crs is None else shapes.to_crs(crs)


def find_metric_crs(shapes: gpd.GeoSeries) -> CRS | None:
    """Return `metric_crs`, or None if the shapes are on no map."""
    return metric_crs(shapes.dropna()) if shapes.crs is not None and shapes.notna().any() else None


def measure_bearing(start: Any, end: Any) -> Any:
    """Return the degrees from north at which each of some projected points lies from another."""
    east, north = (get(end) - get(start) for get in (shapely.get_x, shapely.get_y))
    return np.degrees(np.arctan2(east, north))


def measure_angle(one: Any, other: Any) -> Any:
    """Return the angle between two headings, or arrays of them, from 0 to 180 degrees."""
    return abs((one - other + 180) % 360 - 180)


def to_degrees(
    xy: NDArray[np.float64], crs: Any
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the longitudes and latitudes of some points."""
    # pyproj takes an array of one number for a scalar, which NumPy warns of.
    x, y = xy.T if len(xy) > 1 else xy.T.tolist()
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    return np.asarray(lon), np.asarray(lat)
