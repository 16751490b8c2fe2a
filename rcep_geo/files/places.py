"""Open a table whose rows have places: a layer, or a CSV or workbook with coordinates."""

from __future__ import annotations

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files import vector
from rcep_geo.files.cells import as_numbers, header_key, matching_columns
from rcep_geo.files.columns import find_column
from rcep_geo.files.shared_options import read_chosen_layer
from rcep_geo.files.table_noise import split_words
from rcep_geo.files.tables import is_table_file, read_table

X_COLUMNS = ("longitude", "lon", "lng", "long", "x", "x_coord", "easting", "point_x")
Y_COLUMNS = ("latitude", "lat", "y", "y_coord", "northing", "point_y")
NODE_COLUMNS = {
    "from_node": (
        *("from_node_id", "osm_start_node_id", "osm_from_node_id", "start_node_id", "start_node"),
        *("osm_start_node", "osm_from_node", "from_osm_id", "node_from", "a", "anode", "u"),
    ),
    "to_node": (
        *("to_node_id", "osm_end_node_id", "osm_to_node_id", "end_node_id", "end_node"),
        *("osm_end_node", "osm_to_node", "to_osm_id", "node_to", "b", "bnode", "v"),
    ),
}
_AXES = {
    "longitude": {"longitude", "lon", "lng", "long", "longitud", "längengrad", "laengengrad"},
    "latitude": {"latitude", "lat", "latitud", "breitengrad"},
}
_WGS84_AXES = {"longitude": {"e", "x", "east", "ost"}, "latitude": {"n", "y", "north", "nord"}}
_ENDS = {"start_": {"start", "from", "begin", "beg"}, "end_": {"end", "to"}}
END_COLUMNS = [end + axis for end in _ENDS for axis in _AXES]


def open_places(
    source: object,
    where: str,
    notes: Notes,
    kind: vector.Kind,
    flags: vector.FlagNames = vector.ROAD_FLAGS,
    *,
    layer: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Return `source` if it is a DataFrame, or else read the table or layer at path `where`."""
    if isinstance(source, pd.DataFrame):
        table = source.reset_index(drop=source.index.names == [None])
        if isinstance(table, gpd.GeoDataFrame):
            return vector.settle_crs(table, crs, where, notes, flags.crs)
        return table
    path = Path(where)
    if is_table_file(path) and kind != "area":  # GDAL can read areas from a column of WKT.
        return read_table(path, encoding=encoding, notes=notes, sheet=layer, flags=flags)

    def read(name: str | None) -> pd.DataFrame:
        return vector.read_layer(
            path, kind=kind, layer=name, crs=crs, encoding=encoding, notes=notes, flags=flags
        )

    return read_chosen_layer(path, layer, read)


def match_coordinates(table: pd.DataFrame) -> dict[str, str]:
    """Return our name for each column of degrees, such as WGS84_Lat or the end_lon of a segment."""
    if isinstance(table, gpd.GeoDataFrame):
        return {}
    found: dict[str, list[str]] = {}
    for header in table:
        words = set(split_words(str(header)))
        if joined := re.fullmatch("(start|from|begin|end|to|gps)(l[a-z]+)", header_key(header)):
            words = set(joined.groups())
        end = next((end for end, spellings in _ENDS.items() if words & spellings), "")
        for axis, spellings in _AXES.items():
            if words & spellings or ("wgs" in words and words & _WGS84_AXES[axis]):
                found.setdefault(end + axis, []).append(header)
    has_usual = [matching_columns(table, usual[:2]) for usual in (X_COLUMNS, Y_COLUMNS)]
    for names in (END_COLUMNS, [] if all(has_usual) else list(_AXES)):
        if names and all(len(found.get(name, ())) == 1 for name in names):
            return {found[name][0]: name for name in names}
    return {}


def read_segments(table: pd.DataFrame, where: str, notes: Notes) -> gpd.GeoSeries:
    """Return the straight line between each row's `END_COLUMNS`, or None where one is blank."""
    start, end = (
        read_shapes(table[[end + axis for axis in _AXES]].set_axis(_AXES, axis=1), where, notes)
        for end in _ENDS
    )
    lines = shapely.shortest_line(start.to_numpy(), end.to_numpy())
    return gpd.GeoSeries(lines, table.index, start.crs)


def read_shapes(
    table: pd.DataFrame, where: str, notes: Notes, crs: str | None = None, crs_flag: str = "--crs"
) -> gpd.GeoSeries:
    """Return each row's flat shape, or the point of its coordinates; None where it has neither."""
    if isinstance(table, gpd.GeoDataFrame):
        shapes = table.geometry.force_2d().rename("geometry")
        return shapes.mask(shapes.is_empty, None)
    east, north = (find_column(table, names, where, flag="") for names in (X_COLUMNS, Y_COLUMNS))
    if east is None or north is None:
        return gpd.GeoSeries([None] * len(table), index=table.index)
    x, y = as_numbers(table[east], where), as_numbers(table[north], where)
    placed = np.isfinite(x) & np.isfinite(y)
    if crs is None and header_key(north).startswith("lat"):
        crs = "EPSG:4326"
        if (wrong := placed & ((x.abs() > 180) | (y.abs() > 90))).any():
            row = wrong.idxmax()
            raise InputError(
                f"{where}, row {row}: ({x[row]:g}, {y[row]:g}) is no longitude and latitude. Check "
                f"that they are not swapped, or name their coordinate system with {crs_flag}."
            )
    points = gpd.GeoDataFrame(geometry=shapely.points(x, y), index=table.index)
    points.loc[~placed, "geometry"] = None
    return vector.settle_crs(points, crs, where, notes, crs_flag).geometry
