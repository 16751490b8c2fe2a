"""The area of a download, and the tiles in which it is asked for."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import osmnx as ox
import shapely
from pyproj import Geod

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.osm.service import Service

_TILE_DEGREES = 0.45
"""50 km of latitude: a square of this side is what Overpass answers within its time limit."""
_SLACK_DEGREES = 0.001
"""A tile's outline may lie about 100 m further out, which keeps its query short."""
_SETTLEMENTS = ("boundary", "place")
"""Nominatim's classes for towns and regions, as against hospitals, parks and the like."""


def find_area(options: NetworkOptions, where: str, notes: Notes) -> Any:
    """Return the polygons of `options.place` or `options.bbox`, in degrees."""
    if options.bbox is not None:
        area = shapely.box(*map(float, options.bbox.split(",")))
    else:
        area = _find_place(options, where, notes)
    parts = shapely.get_parts(area.segmentize(1))
    earth = Geod(ellps="WGS84")
    km2 = sum(abs(earth.geometry_area_perimeter(part)[0]) for part in parts) / 1e6
    limits.check("download_km2", km2, where)
    return area


def split_area(area: Any) -> list[Any]:
    """Cover the area with simple polygons, leaving out the sea between far islands."""
    west, south, east, north = area.bounds
    nearest_equator = min(max(0, south), north)
    width = (east - west) * math.cos(math.radians(nearest_equator))
    xs = np.linspace(west, east, math.ceil(width / _TILE_DEGREES) + 1)
    ys = np.linspace(south, north, math.ceil((north - south) / _TILE_DEGREES) + 1)
    tiles = shapely.box(xs[:-1], ys[:-1, None], xs[1:], ys[1:, None]).ravel()
    shapely.prepare(area)
    clipped = shapely.intersection(area, tiles[shapely.intersects(area, tiles)])
    return [
        tile.convex_hull.buffer(_SLACK_DEGREES, join_style="mitre")
        .simplify(_SLACK_DEGREES / 2)
        .intersection(shapely.box(-180, -90, 180, 90))
        for tile in clipped
        if tile.area > 0
    ]


def _find_place(options: NetworkOptions, where: str, notes: Notes) -> Any:
    """Take the best match if it has an outline, or else the best town or region that has one."""
    url = options.nominatim_url or ox.settings.nominatim_url
    fields = {"q": options.place or "", "format": "json", "polygon_geojson": "1", "dedupe": "0"}
    if ox.settings.nominatim_key:
        fields["key"] = ox.settings.nominatim_key
    found = Service(url, "search", "GET", "--nominatim-url", options.cache_dir).ask(fields)
    found.sort(key=lambda place: -(place.get("importance") or 0))
    remedy = "Add the region and country, as in 'Coquimbo, Chile', or give --bbox."
    if not found:
        raise InputError(f"{where} matches no place with a boundary. {remedy}")
    best = found[0]
    fitting = [best, *(place for place in found if place.get("class") in _SETTLEMENTS)]
    chosen = next(filter(_has_outline, fitting), None)
    best_name = best.get("display_name", options.place)
    if chosen is None:
        raise InputError(
            f"{where} matches no place with a boundary: {best_name} has no outline. {remedy}"
        )
    name = chosen.get("display_name", options.place)
    notes.assume(f"The place is {name}.")
    if chosen is not best:
        notes.warn(f"{best_name} has no outline, so the roads are those of {name}. {remedy}")
    elif "class" in chosen and chosen["class"] not in _SETTLEMENTS:
        notes.warn(f"{where} was taken for {name}, which is not a town or a region. {remedy}")
    return shapely.make_valid(shapely.geometry.shape(chosen["geojson"]), method="structure")


def _has_outline(place: dict[str, Any]) -> bool:
    return place.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon")
