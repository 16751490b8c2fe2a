"""Read one peak's trips from any format, as a row for each origin and destination."""

from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.trip_table import BAND, PAIR, check_band
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, header_key, matching_columns
from rcep_geo.files.tables import read_table
from rcep_geo.options.demand import DemandOptions
from rcep_geo.readers.columns import as_counts, find_column, is_total, missing_column
from rcep_geo.readers.tntp.trips import is_tntp, read_tntp_trips
from rcep_geo.readers.trips.matrix import is_wide, wide_trips
from rcep_geo.readers.trips.skims import looks_like_skim
from rcep_geo.readers.trips.supply import is_supply, supply_trips

_ENDINGS = ("", "_id", "_zone", "_zone_id", "_taz", "_taz_id", "_node", "_node_id")
_ORIGIN = (
    *(stem + end for stem in ("origin", "orig", "from", "o", "source") for end in _ENDINGS),
    *("geo_code1", "origen", "origine", "origem", "von", "i"),
)
_DESTINATION = (
    *(stem + end for stem in ("destination", "dest", "to", "d", "target") for end in _ENDINGS),
    *("geo_code2", "destino", "nach", "j"),
)
_TRIPS = ("trips", "trip", "demand", "volume", "flow", "vehicles", "vph", "total", "count", "value")
_NOT_TRIPS = ("", "unnamed0", "id", "fid", "objectid", "index", "tripslow", "tripshigh")


def read_trips(source: Path | pd.DataFrame, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    """Return `PAIR` and `BAND`, with each pair once and NaN where no band is given."""
    if isinstance(source, Path):
        where, trips = str(source), _read_file(source, options, notes)
        notes.inputs.append(source)
    else:
        where, table = "The trip table", source.reset_index(drop=source.index.names == [None])
        labelled = source.rename_axis("origin").reset_index() if _is_square(source) else table
        trips = _table_trips(labelled, where, options, notes)
    if "ids" in trips:  # A supply vector, already checked.
        return trips
    trips = trips.reindex(columns=PAIR + BAND)
    check_band(trips, where)
    if not trips["trips"].any() and not trips["trips_high"].any():
        raise InputError(f"{where} holds no trips. Give a row for each origin and destination.")
    trips = _each_pair_once(trips, where, notes)
    if looks_like_skim(trips):
        notes.warn(
            f"{where} looks like a skim of times or distances, not trips: its values are alike "
            "both ways and add up along routes. Check that --demand names the trips."
        )
    return trips


def _is_square(table: pd.DataFrame) -> bool:
    """Tell whether a data frame is a matrix that has its origins in its index."""
    return len(table) == table.shape[1] and set(map(str, table.index)) == set(map(str, table))


def _read_file(path: Path, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    if path.suffix.lower() in (".omx", ".h5", ".hdf5"):
        from rcep_geo.readers.trips.omx import read_omx_trips

        return read_omx_trips(path, options, notes)
    if path.is_file() and is_tntp(path):
        return read_tntp_trips(path, notes)
    table = read_table(
        path,
        encoding=options.demand_encoding,
        notes=notes,
        flag="--demand-encoding",
        sheet=options.demand_sheet,
        sheet_flag="--demand-sheet",
    )
    return _table_trips(table, str(path), options, notes)


def _table_trips(
    table: pd.DataFrame, where: str, options: DemandOptions, notes: Notes
) -> pd.DataFrame:
    if options.destination_field is None and is_supply(table):
        return supply_trips(table, where, notes)
    if options.destination_field is None and is_wide(table):
        return wide_trips(table, where, notes)
    limits.check("pairs", len(table), where)
    return _long_trips(table, where, options, notes)


def _long_trips(
    table: pd.DataFrame, where: str, options: DemandOptions, notes: Notes
) -> pd.DataFrame:
    ends = _end_columns(table, where, options)
    trips = pd.DataFrame({end: as_ids(table[column]) for end, column in ends.items()})
    totals = is_total(trips["origin"]) | is_total(trips["destination"])
    if totals.any():
        notes.assume(f"{Path(where).name}: left out {counted(totals.sum(), 'row')} of totals.")
        table, trips = table[~totals], trips[~totals].copy()
    for end, column in ends.items():
        if (blank := trips[end].isna()).any():
            raise InputError(
                f"{where}, row {blank.idxmax()}: {column} is blank. Fill it in or delete the row."
            )
    columns = _trip_columns(table.drop(columns=list(ends.values())), where, options, notes)
    if [*ends.values(), *columns] != [*PAIR, "trips"]:
        notes.assume(
            f"{Path(where).name}: trips are {' + '.join(map(str, columns))}, "
            f"from {ends['origin']} to {ends['destination']}."
        )
    parts = pd.concat([as_counts(table[column], where) for column in columns], axis=1)
    if (blank := parts.isna().all(axis=1)).any():
        notes.warn(
            f"{where}: trips are blank, and taken as 0, in {counted(blank.sum(), 'row')}: "
            f"{listing(blank.index[blank])}."
        )
    trips["trips"] = parts.sum(axis=1)
    for name in ("trips_low", "trips_high"):
        found = find_column(table, [name], where, "another header")
        trips[name] = np.nan if found is None else as_counts(table[found], where)
    return trips[PAIR + BAND]


def _end_columns(table: pd.DataFrame, where: str, options: DemandOptions) -> dict[str, str]:
    columns: dict[str, str] = {}
    for end, spellings in zip(PAIR, (_ORIGIN, _DESTINATION), strict=True):
        flag = f"--{end}-field"
        column = find_column(table, spellings, where, flag, getattr(options, f"{end}_field"))
        if column is None or column in columns.values():
            error = missing_column(table, f"{end} column", where, flag)
            raise InputError(f"{error} A matrix needs ids in its first row and first column.")
        columns[end] = column
    return columns


def _trip_columns(
    table: pd.DataFrame, where: str, options: DemandOptions, notes: Notes
) -> list[str]:
    """Pick those that the user named, or `trips`, or else the only column of numbers."""
    flag = "--trips-field"
    named = [find_column(table, (), where, flag, name) for name in options.trips_field]
    chosen = named or [find_column(table, ["trips"], where, flag)]
    if found := [column for column in dict.fromkeys(chosen) if column is not None]:
        return found
    usual = matching_columns(table, _TRIPS)
    candidates = [
        column
        for column in table.columns
        if header_key(column) not in _NOT_TRIPS and (column in usual or _has_numbers(table[column]))
    ]
    if table.columns.empty:
        raise InputError(f"{where} has only origins and destinations. Add a column of trips.")
    if not candidates:
        raise missing_column(table, "column of trips", where, flag)
    if len(candidates) > 1:
        raise InputError(
            f"{where} has several columns that may be the trips: {listing(candidates, 30)}. "
            f"Pick one with {flag}, or repeat that to sum several."
        )
    if not usual:
        notes.warn(f"{where}: '{candidates[0]}' is taken as the trips. Confirm it with {flag}.")
    return candidates


def _has_numbers(values: pd.Series) -> bool:
    texts = values.dropna().astype(str)
    return bool(texts[texts != ""].head(100).str.fullmatch(r"[-+.,]*\d[-+.,\d eE]*").any())


def _each_pair_once(trips: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    repeated = trips.duplicated(PAIR)
    if not repeated.any():
        return trips.reset_index(drop=True)
    pairs = trips.groupby(PAIR, sort=False)[BAND]
    given = pairs.transform("count")
    partial = ((given > 0) & trips[BAND].isna()).any(axis=1)
    if partial.any():
        raise InputError(
            f"{where}, row {partial.idxmax()} has no band, but another row for the same pair has. "
            "Give a band in both, or merge them."
        )
    notes.warn(
        f"{where}: summed {counted(repeated.sum(), 'row')} into an earlier row for the same pair: "
        f"{listing(trips.index[repeated])}. A table must hold one peak hour only."
    )
    return pairs.sum(min_count=1).reset_index()
