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
from rcep_geo.files.places import (
    END_COLUMNS,
    NODE_COLUMNS,
    Y_COLUMNS,
    match_coordinates,
    read_segments,
    read_shapes,
)
from rcep_geo.files.table_noise import split_words
from rcep_geo.network.attributes.fields import OSM
from rcep_geo.readers.periods import TIME_COLUMNS, match_stamps

PLACE_COLUMNS = {
    "arc_id": ("arc_ids",),
    "link_id": ("link", "source_id", "osm_id", "osm_way_id", "way_id", "osm_way", "segment_id"),
    **NODE_COLUMNS,
    "road": (
        *("road_name", "road_number", "street", "street_name", "route", "ref", "rte", "route_id"),
        *("route_number", "route_no", "route_name", "rte_nm", "on_road", "hwy"),
    ),
    "road_class": ("highway",),
    "direction": ("dir", "direction_of_travel", "travel_direction", "cardinal_direction", "bound"),
    "travel_dir": ("dir_of_travel", "direction_code", "dir_code", "fhwa_direction", "fhwa_dir"),
    "bearing": ("heading",),
}
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_LARGEST_CODE = 9
_WORDS = {
    "^to(wards?|(?=[nsew]))|bound|bnd|wards?|only|combined|total|both": "",
    "north|nord(en)?|norte": "n",
    "south|s[uü]d(en)?|sur": "s",
    "west(en)?|ouest|oeste": "w",
    "east|ost(en)?|este?": "e",
}
_DIRECTION_WORDS = {"direction", "dir", "richtung", "fahrtrichtung", "sens", "sentido"}
_NOT_OF_TRAVEL = {"wind", "from", "approach", "leg", "peak", "opposite", "cross", "offset"}
_OPPOSITES = ({"n", "s"}, {"e", "w"}, {"ne", "sw"}, {"nw", "se"})
_SIDES = {"ab": 1, "forward": 1, "ft": 1, "ba": -1, "backward": -1, "reverse": -1, "tf": -1}
_BOTH = re.compile(
    "|b|c|total|combined|abba|beide(richtungen)?|querschnitt|crosssection|"
    "(both|all|two|2|bi)(ways?|dirs?|directions?|directional)?(?<!2)(total|combined)?"
)


def match_headers(
    table: pd.DataFrame, labels: dict[str, tuple[str, ...]], field: str | None
) -> dict[str, str]:
    """Return our name for each column of a place, a time or `labels`, but not for the values."""
    known, names = PLACE_COLUMNS | TIME_COLUMNS | labels, match_coordinates(table)
    if isinstance(table, gpd.GeoDataFrame) or names or matching_columns(table, Y_COLUMNS):
        # Beside a place, columns named A and B may be anything.
        known = {name: tuple(word for word in known[name] if len(word) > 1) for name in known}
    # Of several columns that may name the road or the direction, the first spelling serves.
    for name, others in known.items():
        found = [col for spelling in (name, *others) for col in matching_columns(table, [spelling])]
        if found and found[0] != field:
            names[found[0]] = name
    return match_stamps(table, _match_direction(table, names), field)


def _match_direction(table: pd.DataFrame, names: dict[str, str]) -> dict[str, str]:
    """Return `names` with a direction that no usual header gave, found by its compass points."""
    if {"direction", "travel_dir"} & set(names.values()):
        return names
    for header in table:
        words, is_bearing = set(split_words(str(header))), names.get(header) == "bearing"
        is_rival = header not in names and words & _DIRECTION_WORDS and not words & _NOT_OF_TRAVEL
        if is_bearing or is_rival:
            keys = {header_key(cell) for cell in table[header].dropna().unique()}
            points = {_shorten(key).removesuffix("b") for key in keys if not _BOTH.fullmatch(key)}
            has_pair = any(pair <= points for pair in _OPPOSITES)
            if points and points <= set(_COMPASS) and (is_bearing or has_pair):
                return names | {header: "direction"}
    return names


def _shorten(key: str) -> str:
    """Reduce the words of a direction to the letters of the compass."""
    for words, letter in _WORDS.items():
        key = re.sub(words, letter, key)
    return key


def has_segment_ends(table: pd.DataFrame) -> bool:
    """Tell whether the rows' shapes are straight lines between the two ends that they give."""
    return END_COLUMNS[0] in match_coordinates(table).values()


def read_road_places(table: pd.DataFrame, where: str) -> pd.DataFrame:
    """Return each row's road ids, name, class, bearing and side, from columns under our names."""
    blank = pd.Series(None, table.index, object)
    places = pd.DataFrame(
        {name: as_ids(table.get(name, blank)) for name in PLACE_COLUMNS}, dtype=object
    )
    classes = {name: name for name in OSM.class_codes.values()} | OSM.class_codes
    places["road_class"] = places["road_class"].map(lambda cell: classes.get(str(cell).lower()))
    codes, words = places.pop("travel_dir"), places.pop("direction")
    cells = _spell_codes(as_ids(words.where(words.notna(), codes)), are_fhwa=words.isna().all())
    directions = {cell: _read_direction(cell, where, cells) for cell in cells.unique()}
    bearings = pd.Series([directions[cell][0] for cell in cells], places.index, float)
    return places.assign(
        bearing=as_numbers(table.get("bearing", blank), where).fillna(bearings),
        side=[directions[cell][1] for cell in cells],
    )


def read_shapes_near(
    table: pd.DataFrame, roads_crs: CRS | None, where: str, notes: Notes
) -> gpd.GeoSeries:
    """Return the rows' shapes. Columns x and y are degrees if they fit, else in the roads' CRS."""
    table = table.rename(columns=match_coordinates(table))
    if has_segment_ends(table):
        return read_segments(table, where, notes)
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


def _spell_codes(cells: pd.Series, *, are_fhwa: bool) -> pd.Series:
    """Write out FHWA's codes: 1 to 8 clockwise from north, and 9 and 0 for both directions.

    Other agencies number directions otherwise, so the header or two opposite codes must show it.
    """
    codes = {cell: int(cell) for cell in cells.dropna().unique() if cell.isdecimal()}
    used = set(codes.values())
    has_opposites = any({code, code + 4} <= used for code in range(1, 5))
    are_numbered = used in ({1, 2}, {0, 1}, {1, 2, 3, 4})
    if max(used, default=99) > _LARGEST_CODE or are_numbered or not (has_opposites or are_fhwa):
        return cells
    words = ("both", *_COMPASS, "both")
    return as_ids(cells.replace({cell: words[code] for cell, code in codes.items()}))


def _read_direction(cell: str | None, where: str, cells: pd.Series) -> tuple[float, int]:
    """Return a bearing in degrees or NaN, and a side of the line: 1 along, -1 against, 0 both."""
    key = header_key(cell or "")
    if _BOTH.fullmatch(key) or key in _SIDES:
        return np.nan, _SIDES.get(key, 0)
    key = _shorten(key)
    if (point := key.removesuffix("b")) in _COMPASS:
        return 45.0 * _COMPASS.index(point), 0
    if (pair := re.fullmatch("([ns][ew]|[nsew])b?(?:and)?([ns][ew]|[nsew])b?", key)) and set(
        pair.groups()
    ) in _OPPOSITES:
        return np.nan, 0
    degrees = pd.to_numeric(cells, errors="coerce")
    # A column of small numbers holds an agency's codes, and no bearings.
    if degrees[cells == cell].between(0, 360).all() and degrees.max() > _LARGEST_CODE:
        return float(degrees[cells == cell].iloc[0]), 0
    raise InputError(
        f"{where}, row {cells.index[cells == cell][0]}: the direction '{cell}' is not understood. "
        "Write N, NB or northbound and the like, AB or BA along a line, or both; or give degrees "
        "from north in a column named bearing, or FHWA's codes in one named travel_dir."
    )
