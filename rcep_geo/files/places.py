"""Open a table whose rows have places: a layer, or a CSV or workbook with coordinates."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files import vector
from rcep_geo.files.cells import as_numbers, header_key
from rcep_geo.files.columns import find_column
from rcep_geo.files.shared_options import read_chosen_layer
from rcep_geo.files.tables import is_table_file, read_table

X_COLUMNS = ("longitude", "lon", "lng", "long", "x", "x_coord", "easting", "point_x")
Y_COLUMNS = ("latitude", "lat", "y", "y_coord", "northing", "point_y")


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
