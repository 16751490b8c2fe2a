"""Read zones: polygons or points, or a CSV with longitude and latitude."""

from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files import vector
from rcep_geo.files.cells import as_ids, header_key
from rcep_geo.files.columns import as_counts, find_column, missing_column
from rcep_geo.files.places import X_COLUMNS, Y_COLUMNS, open_places, read_shapes
from rcep_geo.files.table_noise import drop_totals, report_unused, warn_of_alike_ids
from rcep_geo.options.demand import DemandOptions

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


def read_zones(
    source: str | PathLike[str] | gpd.GeoDataFrame,
    options: DemandOptions,
    notes: Notes,
    *,
    trip_ids: pd.Index | None,
) -> gpd.GeoDataFrame:
    """Return `zone_id`, `population`, `jobs` and geometry, the last three missing if not given."""
    where = "The zone table" if isinstance(source, pd.DataFrame) else str(source)
    layer, crs, encoding = options.zones_layer, options.zones_crs, options.zones_encoding
    table = open_places(
        source, where, notes, "area or point", _FLAGS, layer=layer, crs=crs, encoding=encoding
    )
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
        known = {*map(header_key, (*X_COLUMNS, *Y_COLUMNS, *filter(None, fields.values())))}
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


def _check_ids(ids: pd.Series, where: str) -> None:
    remedy = "Give each zone an id of its own, or name another field with --zone-id-field."
    if ids.isna().any():
        raise InputError(f"{where}, row {ids.isna().idxmax()}: {ids.name} is blank. {remedy}")
    if ids.duplicated().any():
        twice = ids[ids.duplicated()].iloc[0]
        rows = listing(ids.index[ids == twice])
        raise InputError(f"{where}, rows {rows}: each has the {ids.name} {twice}. {remedy}")


def _shapes(table: pd.DataFrame, where: str, options: DemandOptions, notes: Notes) -> gpd.GeoSeries:
    """Read the zones' shapes. With none, zones can still use a network's own centroids."""
    shapes = read_shapes(table, where, notes, options.zones_crs, _FLAGS.crs)
    if (lines := shapes.geom_type.isin(["LineString", "MultiLineString"])).any():
        raise InputError(f"{where}, row {lines.idxmax()} is a line. Zones are polygons or points.")
    return shapes
