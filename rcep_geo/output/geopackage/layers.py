"""Fill a new GeoPackage: the layers of the schema, their styles and the baseline."""

from __future__ import annotations

import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from numpy.typing import NDArray

from rcep_geo import schema
from rcep_geo.core.data import ResultTables
from rcep_geo.output.qgis.legends import Layer
from rcep_geo.output.qgis.styles import layer_style
from rcep_geo.stored.digests import write_digests
from rcep_geo.stored.moved import write_shapes
from rcep_geo.stored.redrawn import outline

SQL_TYPES = {"f": "REAL", "i": "INTEGER", "b": "BOOLEAN"}
ROWS_AT_ONCE = 20_000
"""Bounds the memory that a table takes as Python objects on its way into SQLite, and the time
for which GDAL keeps Ctrl-C waiting."""
CELLS_PER_STATEMENT = 999
"""The most that every version of SQLite takes. A statement costs as much as several rows."""
STYLES_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""
ADD_STYLE = """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name,
    f_geometry_column, styleName, styleQML, useAsDefault, description)
    VALUES ('', '', ?, ?, ?, ?, 1, ?)"""


def write_layers(contents: ResultTables, path: Path) -> dict[str, Layer]:
    """Create the GeoPackage with its layers, styles and baseline, and return the layers."""
    layers = _gather_layers(contents)
    for name, layer in layers.items():
        _create_layer(path, name, layer.table, layer.shape)
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("PRAGMA synchronous = OFF")
        db.execute(STYLES_TABLE)
        db.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
        )
        for name, layer in layers.items():
            if layer.shape is None:
                insert_rows(db, name, layer.table.drop(columns="geometry", errors="ignore"))
            column = "geom" if layer.shape else ""
            db.execute(ADD_STYLE, (name, column, name, layer_style(layer), layer.spec.description))
        _write_baseline(db, layers["arcs"].table)
        write_digests(db)
        write_shapes(db, {name: layer.table for name, layer in layers.items()})
    return layers


def problems_table(contents: ResultTables) -> gpd.GeoDataFrame:
    """Lay out the problems that were found as a layer."""
    found = contents.notes.problems
    return gpd.GeoDataFrame(
        {name: [getattr(problem, name) for problem in found] for name in schema.PROBLEMS},
        geometry=gpd.GeoSeries([problem.place for problem in found], crs=contents.arcs.crs),
    )


def _gather_layers(contents: ResultTables) -> dict[str, Layer]:
    tables = {
        name: _keep_schema_columns(name, table) for name, table in _gather_tables(contents).items()
    }
    side = -1 if contents.options.get("driving_side") == "left" else 1
    planned = any(schema.LAYER_SPECS[name].is_plan for name in tables)
    return {
        name: Layer(
            name, table, _choose_shape(name, table, contents), side, planned, contents.currency
        )
        for name, table in tables.items()
    }


def _gather_tables(contents: ResultTables) -> dict[str, pd.DataFrame]:
    arcs, zones = contents.arcs, contents.zones
    if arcs.crs is not None and zones.crs is not None:
        zones = zones.to_crs(arcs.crs)
    plan = {"expansions": arcs[arcs["added_vph"] > 0]} if "added_vph" in arcs else {}
    return plan | {
        "arcs": arcs,
        "nodes": contents.nodes,
        "zones": zones,
        "problems": problems_table(contents),
        "demand": contents.demand,
        **contents.extras,
        "summary": pd.DataFrame(columns=list(schema.SUMMARY)),
    }


def _keep_schema_columns(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Keep the schema's columns that are present, each in the type that it is stored as."""
    known = schema.LAYER_SPECS[name].columns
    columns = {key: column for key, column in known.items() if key in table}
    typed = pd.DataFrame(
        {key: _convert_for_storage(table[key], column.kind) for key, column in columns.items()}
    )
    if isinstance(table, gpd.GeoDataFrame):
        typed = gpd.GeoDataFrame(typed, geometry=table.geometry.rename("geometry"))
    return typed.reset_index(drop=True)


def _convert_for_storage(values: pd.Series, kind: str) -> pd.Series:
    if kind == "number":
        return values.astype(float)
    if kind == "flag":
        return values.astype(bool)
    if kind == "id" and pd.api.types.infer_dtype(values) == "integer":
        return values.astype("Int64")
    return values.astype("string")


def _choose_shape(name: str, table: pd.DataFrame, contents: ResultTables) -> str | None:
    """Return the layer's geometry type, or None if it is a plain table."""
    if not isinstance(table, gpd.GeoDataFrame):
        return None
    found = set(table.geom_type.dropna())
    if not found and contents.arcs.geometry.isna().all():
        return None
    usual = schema.LAYER_SPECS[name].shape
    if usual and found <= {usual}:
        return usual
    if found <= {"Polygon", "MultiPolygon"}:
        return "MultiPolygon"
    return str(found.pop()) if len(found) == 1 else "Unknown"


def _create_layer(path: Path, name: str, table: pd.DataFrame, shape: str | None) -> None:
    """Write a map layer, or the header of a plain table, which SQLite then fills far faster."""
    if shape is None:
        table = pd.DataFrame(table.iloc[:0]).drop(columns="geometry", errors="ignore")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for start in range(0, max(1, len(table)), ROWS_AT_ONCE):
            pyogrio.write_dataframe(
                table.iloc[start : start + ROWS_AT_ONCE],
                path,
                layer=name,
                driver="GPKG",
                geometry_type=shape,
                promote_to_multi=shape == "MultiPolygon",
                append=start > 0,
                dataset_options={"VERSION": "1.3"},  # Older GDAL warns of 1.4.
                layer_options={"DESCRIPTION": schema.LAYER_SPECS[name].description},
            )


def insert_rows(db: sqlite3.Connection, name: str, table: pd.DataFrame) -> None:
    """Fill an empty table that has no geometry."""
    opening = f"INSERT INTO {name} ({', '.join(table.columns)}) VALUES "
    marks, step = f"({', '.join('?' * table.shape[1])})", CELLS_PER_STATEMENT // table.shape[1]
    triggers = db.execute(
        "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", (name,)
    ).fetchall()
    for trigger, _ in triggers:  # GDAL's row counter would double the time.
        db.execute(f'DROP TRIGGER "{trigger}"')
    for start in range(0, len(table), ROWS_AT_ONCE):
        cells = _list_cells(table.iloc[start : start + ROWS_AT_ONCE])
        for first in range(0, len(cells), step):
            rows = cells[first : first + step]
            db.execute(opening + ", ".join([marks] * len(rows)), rows.ravel().tolist())
    for _, sql in triggers:
        db.execute(sql)
    db.execute(
        "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?", (len(table), name)
    )


def _list_cells(table: pd.DataFrame) -> NDArray[np.object_]:
    """List a column's cells, with NaN for blanks: SQLite stores it as NULL faster than None."""
    return np.column_stack([table[key].to_numpy(dtype=object, na_value=np.nan) for key in table])


def _write_baseline(db: sqlite3.Connection, arcs: gpd.GeoDataFrame) -> None:
    """Copy what a planner may edit to tables that are not registered as layers."""
    written = pd.DataFrame(arcs.drop(columns="geometry")).join(outline(arcs.geometry))
    name = schema.BASELINE_PREFIX + "arcs"
    fields = (f"{key} {SQL_TYPES.get(written[key].dtype.kind, 'TEXT')}" for key in written)
    db.execute(f"CREATE TABLE {name} ({', '.join(fields)})")
    insert_rows(db, name, written)
    for layer, columns in schema.WATCHED.items():
        present = {row[1] for row in db.execute(f"PRAGMA table_info({layer})")}
        kept = ", ".join(column for column in ("fid", *columns) if column in present)
        db.execute(f"CREATE TABLE {schema.BASELINE_PREFIX}{layer} AS SELECT {kept} FROM {layer}")
