"""Read trips and zones from files or tables."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd

from rcep_geo.core.data import Demand
from rcep_geo.core.notes import Notes
from rcep_geo.demand.join import trip_ids
from rcep_geo.errors import InputError
from rcep_geo.options.demand import DemandOptions
from rcep_geo.readers.gateways import read_gateways
from rcep_geo.readers.trips.table import read_trips
from rcep_geo.readers.zones import read_zones

TripTable: TypeAlias = str | PathLike[str] | pd.DataFrame


def read_demand(
    trips: TripTable | Sequence[TripTable] | None = None,
    *,
    zones: str | PathLike[str] | gpd.GeoDataFrame | None = None,
    **options: Any,
) -> Demand:
    """Read peak-hour trips, the zones that they refer to, or both.

    `trips` is a table of origin, destination and trips, or a list with one table for each peak.
    A table may also be a supply vector, with the columns `node` (or `zone`) and `supply`.
    Without `zones` its ids are node ids. `zones` are polygons or points, or a CSV with longitude
    and latitude; without `trips` they need a population, from which trips are estimated.
    Keywords are the options for zones and trips, such as `trips_field="car_driver"`.
    """
    notes, gateways = Notes(), None
    if isinstance(options.get("gateways"), pd.DataFrame):
        gateways = read_gateways(options.pop("gateways"), notes)
    checked = DemandOptions.parse(options)
    given = checked.demand if trips is None else trips
    listed: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    sources = [item if isinstance(item, pd.DataFrame) else Path(item) for item in listed]
    peaks = _name_peaks([read_trips(source, checked, notes) for source in sources], sources)
    table = pd.concat(peaks, ignore_index=True) if peaks else None
    if table is not None and "ids" in table:
        checked = _settle_kind_of_ids(checked, table.pop("ids"))
    named = None if table is None or zones is None else trip_ids(table)
    return Demand(
        trips=table,
        zones=None if zones is None else read_zones(zones, checked, notes, trip_ids=named),
        gateways=gateways,
        notes=notes,
        options=checked.given(),
    )


def _settle_kind_of_ids(options: DemandOptions, kinds: pd.Series) -> DemandOptions:
    """Take a supply table's header, `node` or `zone`, as saying what the ids name."""
    if options.demand_ids:
        return options
    if kinds.nunique() > 1:
        raise InputError("Some supplies are by node and some by zone. Give all in one way.")
    return DemandOptions.parse(options.given() | {"demand_ids": kinds.dropna().iloc[0]})


def _name_peaks(
    tables: list[pd.DataFrame], sources: list[Path | pd.DataFrame]
) -> list[pd.DataFrame]:
    """Name each peak as its table does, or else after its file, with a number if that is taken."""
    named: list[pd.DataFrame] = []
    taken: set[str] = set()
    for table, source in zip(tables, sources, strict=True):
        stem = Path(source.name.removesuffix(".gz")).stem if isinstance(source, Path) else "peak"
        peaks = table["peak"] if "peak" in table else pd.Series(stem, table.index)
        names = {}
        for peak in peaks.unique():
            spare = (f"{peak}_{number}" for number in range(2, len(taken) + 2))
            names[peak] = next(name for name in (peak, *spare) if name not in taken)
            taken.add(names[peak])
        named.append(table.assign(peak=peaks.map(names)))
    return named
