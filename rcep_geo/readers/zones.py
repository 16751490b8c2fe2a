"""Read zones: polygons or points, or a CSV with longitude and latitude."""

from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files import vector
from rcep_geo.files.cells import as_ids, as_numbers, header_key
from rcep_geo.files.shared_options import read_chosen_layer
from rcep_geo.files.table_rules import drop_totals, report_unused, warn_of_alike_ids
from rcep_geo.files.tables import is_table_file, read_table
from rcep_geo.options.demand import DemandOptions
from rcep_geo.readers.columns import as_counts, find_column, missing_column

_FLAGS = vector.FlagNames("--zones-layer", "--zones-crs", "--zones-encoding")
_ID = (
    *("zone_id", "zone", "taz", "taz_id", "zone_no", "zone_code", "zona", "geo_code", "geoid"),
    *("geoid20", "geoid10", "z", "id", "code", "no"),
)
_COUNTS = {
    "population": (
        *("population", "pop", "total_population", "total_pop", "tot_pop", "pop_total"),
        *("residents", "inhabitants", "poblacion", "población", "populacao", "einwohner"),
    ),
    "jobs": ("jobs", "employment", "emp", "total_emp", "tot_emp", "employees", "empleo", "emplois"),
}
_X = ("longitude", "lon", "lng", "long", "x", "x_coord", "easting")
_Y = ("latitude", "lat", "y", "y_coord", "northing")


def read_zones(
    source: str | PathLike[str] | gpd.GeoDataFrame,
    options: DemandOptions,
    notes: Notes,
    *,
    trip_ids: pd.Index | None,
) -> gpd.GeoDataFrame:
    """Return `zone_id`, `population`, `jobs` and geometry, the last three missing if not given."""
    where = "The zone table" if isinstance(source, pd.DataFrame) else str(source)
    table = _open(source, where, options, notes)
    limits.check("zones", len(table), where)
    fields = {"id": find_column(table, _ID, where, "--zone-id-field", options.zone_id_field)}
    if fields["id"] is None and trip_ids is not None:
        fields["id"] = _field_holding(trip_ids, table, where, notes)
    if fields["id"] is not None:
        table = drop_totals(table, [fields["id"]], where, notes)
        ids = as_ids(table[fields["id"]])
        _check_ids(ids, where)
        warn_of_alike_ids(ids, "zone", notes)
    elif trip_ids is not None:
        raise missing_column(table, "zone id that is known by name", where, "--zone-id-field")
    else:
        ids = pd.Series([f"Z{row}" for row in table.index], table.index, dtype=object)
    if table.empty:
        raise InputError(f"{where} holds no zones. Give a row for each.")

    zones = gpd.GeoDataFrame({"zone_id": ids}, geometry=_shapes(table, where, options, notes))
    for name, spellings in _COUNTS.items():
        named = getattr(options, f"{name}_field")
        field = fields[name] = find_column(table, spellings, where, f"--{name}-field", named)
        zones[name] = np.nan if field is None else as_counts(table[field], where)
    absent = {name: words for name, words in _COUNTS.items() if fields[name] is None}
    if absent and trip_ids is None:  # Where trips are given, neither count is needed.
        known = {*map(header_key, (*_X, *_Y, *filter(None, fields.values())))}
        report_unused([n for n in table if header_key(n) not in known], absent, where, notes)
    found = ", ".join(f"{role} from '{field}'" for role, field in fields.items() if field)
    notes.assume(f"{Path(where).name}: {counted(len(zones), 'zone')}; {found or 'no known field'}.")
    zones = zones[["zone_id", "population", "jobs", "geometry"]].reset_index(drop=True)
    zones.attrs = {"where": where, "columns": [name for name in table if name != "geometry"]}
    return zones


def _field_holding(ids: pd.Index, table: pd.DataFrame, where: str, notes: Notes) -> str | None:
    """Find the only field with all these ids. Whole numbers could match a row count by chance."""
    if ids.str.isdecimal().all():
        return None
    fields = [name for name in table if name != "geometry" and ids.isin(as_ids(table[name])).all()]
    if len(fields) != 1:
        return None
    notes.assume(f"{Path(where).name}: only '{fields[0]}' holds the trips' ids.")
    return str(fields[0])


def _open(source: object, where: str, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    if isinstance(source, gpd.GeoDataFrame):
        table = source.reset_index(drop=source.index.names == [None])
        return vector.settle_crs(table, options.zones_crs, where, notes, _FLAGS.crs)
    if isinstance(source, pd.DataFrame):
        return source.reset_index(drop=source.index.names == [None])
    path = Path(where)
    if is_table_file(path):
        notes.inputs.append(path)
        return read_table(
            path,
            encoding=options.zones_encoding,
            notes=notes,
            flag=_FLAGS.encoding,
            sheet=options.zones_layer,
            sheet_flag=_FLAGS.layer,
        )
    settings: dict[str, Any] = {"crs": options.zones_crs, "encoding": options.zones_encoding}
    return read_chosen_layer(
        path,
        options.zones_layer,
        lambda layer: vector.read_layer(
            path, kind="area or point", layer=layer, notes=notes, flags=_FLAGS, **settings
        ),
    )


def _check_ids(ids: pd.Series, where: str) -> None:
    remedy = "Give each zone an id of its own, or name another field with --zone-id-field."
    if ids.isna().any():
        raise InputError(f"{where}, row {ids.isna().idxmax()}: {ids.name} is blank. {remedy}")
    if ids.duplicated().any():
        twice = ids[ids.duplicated()].iloc[0]
        rows = listing(ids.index[ids == twice])
        raise InputError(f"{where}, rows {rows}: each has the {ids.name} {twice}. {remedy}")


def _shapes(table: pd.DataFrame, where: str, options: DemandOptions, notes: Notes) -> gpd.GeoSeries:
    if not isinstance(table, gpd.GeoDataFrame):
        return _points(table, where, options.zones_crs, notes)
    shapes = table.geometry.force_2d().rename("geometry")
    shapes = shapes.mask(shapes.is_empty, None)
    if (lines := shapes.geom_type.isin(["LineString", "MultiLineString"])).any():
        raise InputError(f"{where}, row {lines.idxmax()} is a line. Zones are polygons or points.")
    return shapes


def _points(table: pd.DataFrame, where: str, crs: str | None, notes: Notes) -> gpd.GeoSeries:
    """Make points of the coordinates. With none, zones can still use a network's own centroids."""
    names = [find_column(table, spellings, where, "another header") for spellings in (_X, _Y)]
    if None in names:
        return gpd.GeoSeries([None] * len(table), index=table.index)
    x, y = (as_numbers(table[name], where) for name in names)
    placed = np.isfinite(x) & np.isfinite(y)
    if crs is None and header_key(names[1]).startswith("lat"):
        crs = "EPSG:4326"
        if (wrong := placed & ((x.abs() > 180) | (y.abs() > 90))).any():
            row = wrong.idxmax()
            raise InputError(
                f"{where}, row {row}: ({x[row]:g}, {y[row]:g}) is no longitude and latitude. Check "
                f"that they are not swapped, or name their coordinate system with {_FLAGS.crs}."
            )
    points = gpd.GeoDataFrame(geometry=shapely.points(x, y), index=table.index)
    points.loc[~placed, "geometry"] = None
    return vector.settle_crs(points, crs, where, notes, _FLAGS.crs).geometry
