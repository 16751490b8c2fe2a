"""Read the columns by which a count or an observation names its road and its direction."""

from __future__ import annotations

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, matching_columns
from rcep_geo.files.places import Y_COLUMNS, read_shapes
from rcep_geo.files.table_noise import split_words
from rcep_geo.network.attributes.fields import OSM

PLACE_COLUMNS = {
    "arc_id": ("arc_ids",),
    "link_id": ("link", "source_id", "osm_id", "way_id", "segment_id"),
    "from_node": ("from_node_id", "a", "anode"),
    "to_node": ("to_node_id", "b", "bnode"),
    "road": ("road_name", "road_number", "street", "street_name", "route", "ref"),
    "road_class": ("highway",),
    "direction": ("dir", "direction_of_travel"),
    "bearing": ("heading",),
}
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_LARGEST_CODE = 9
_WORDS = {"north": "n", "south": "s", "east": "e", "west": "w", "bound": ""}
_SIDES = {"ab": 1, "forward": 1, "ft": 1, "ba": -1, "backward": -1, "reverse": -1, "tf": -1}
_ONE_DIRECTION = re.compile("ab|ba|[nsew]b|(north|south|east|west)bound")
_BOTH = ("", "both", "b", "c", "combined", "twoway", "2way", "total", "ns", "ew", "nbsb", "ebwb")


def match_headers(
    table: pd.DataFrame, labels: dict[str, tuple[str, ...]], field: str | None
) -> dict[str, str]:
    """Return our name for each column of a place or of `labels`, leaving out that of the values."""
    known, names = PLACE_COLUMNS | labels, {}
    if isinstance(table, gpd.GeoDataFrame) or matching_columns(table, Y_COLUMNS):
        # Beside a place, columns named A and B may be anything.
        known = {name: tuple(word for word in known[name] if len(word) > 1) for name in known}
    # Of several columns that may name the road or the direction, the first spelling serves.
    for name, others in known.items():
        found = [col for spelling in (name, *others) for col in matching_columns(table, [spelling])]
        if found and found[0] != field:
            names[found[0]] = name
    return names


def read_road_places(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """Return each row's road ids, name, class, bearing and side, from columns under our names."""
    blank = pd.Series(None, table.index, object)
    places = pd.DataFrame(
        {name: as_ids(table.get(name, blank)) for name in PLACE_COLUMNS}, dtype=object
    )
    classes = {name: name for name in OSM.class_codes.values()} | OSM.class_codes
    places["road_class"] = places["road_class"].map(lambda cell: classes.get(str(cell).lower()))
    cells = places.pop("direction")
    directions = {cell: _read_direction(cell, where, cells) for cell in set(cells)}
    bearings = pd.Series([directions[cell][0] for cell in cells], places.index, float)
    return places.assign(
        bearing=as_numbers(table.get("bearing", blank), where).fillna(bearings),
        side=[directions[cell][1] for cell in cells],
    )


def find_direction(header: str) -> str | None:
    """Return the word by which a header such as AADT_NB names one direction."""
    return next((word for word in split_words(header) if _ONE_DIRECTION.fullmatch(word)), None)


def read_shapes_near(
    table: pd.DataFrame, roads_crs: CRS | None, where: str, notes: Notes
) -> gpd.GeoSeries:
    """Return the rows' shapes. Columns x and y are degrees if they fit, else in the roads' CRS."""
    norths = [col for name in Y_COLUMNS for col in matching_columns(table, [name])]
    crs = None
    if norths and not isinstance(table, gpd.GeoDataFrame) and "lat" not in header_key(norths[0]):
        if not (as_numbers(table[norths[0]], where).abs() > 90).any():
            crs = CRS.from_epsg(4326)
        elif roads_crs is not None and roads_crs.is_projected:
            crs = roads_crs
        else:
            raise InputError(
                f"{where} does not say what coordinate system {norths[0]} is in. Give longitude "
                "and latitude, or load the table in QGIS and export it as a layer."
            )
        notes.assume(f"{Path(where).name}: its coordinates are taken to be in {crs.name}.")
    return read_shapes(table, where, notes, crs.to_wkt() if crs else None, "a layer made in QGIS")


def _read_direction(cell: str | None, where: str, cells: pd.Series) -> tuple[float, int]:
    """Return a bearing in degrees or NaN, and a side of the line: 1 along, -1 against, 0 both."""
    key = header_key(cell or "")
    if key in _BOTH or key in _SIDES:
        return np.nan, _SIDES.get(key, 0)
    for word, letter in _WORDS.items():
        key = key.replace(word, letter)
    if (point := key.removesuffix("b")) in _COMPASS:
        return 45.0 * _COMPASS.index(point), 0
    degrees = pd.to_numeric(cells, errors="coerce")
    # A column of small numbers holds an agency's codes, and no bearings.
    if degrees[cells == cell].between(0, 360).all() and degrees.max() > _LARGEST_CODE:
        return float(degrees[cells == cell].iloc[0]), 0
    raise InputError(
        f"{where}, row {cells.index[cells == cell][0]}: the direction '{cell}' is not understood. "
        "Write N, NB or northbound and the like, AB or BA along a line, or both; or give degrees "
        "from north in a column named bearing."
    )
