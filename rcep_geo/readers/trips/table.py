"""Read a table of trips from any format, as a row for each origin and destination."""

from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.trip_table import BAND, PAIR, check_band
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, header_key, matching_columns, rename_columns
from rcep_geo.files.columns import HIGH_WORDS, LOW_WORDS, as_counts, find_column, missing_column
from rcep_geo.files.table_noise import (
    drop_totals,
    names_row_numbers,
    report_unused,
    warn_of_alike_ids,
)
from rcep_geo.files.tables import read_table
from rcep_geo.files.tntp import is_tntp
from rcep_geo.files.vector import FlagNames
from rcep_geo.options.demand import DemandOptions
from rcep_geo.readers.tntp.trips import read_tntp_trips
from rcep_geo.readers.trips.matrix import is_wide, wide_trips
from rcep_geo.readers.trips.model_files import read_model_trips
from rcep_geo.readers.trips.skims import looks_like_skim
from rcep_geo.readers.trips.supply import is_supply, supply_trips

_FLAGS = FlagNames(layer="--demand-sheet", encoding="--demand-encoding")
_ENDINGS = ("", "_id", "_zone", "_zone_id", "_taz", "_taz_id", "_node", "_node_id")
_ORIGIN = (
    *(stem + end for stem in ("origin", "orig", "from", "o", "source") for end in _ENDINGS),
    *("geo_code1", "h_geocode", "origen", "origine", "origem", "von", "i"),
)
_DESTINATION = (
    *(stem + end for stem in ("destination", "dest", "to", "d", "target") for end in _ENDINGS),
    *("geo_code2", "w_geocode", "destino", "nach", "j"),
)
_TRIPS = ("trips", "trip", "demand", "volume", "flow", "vehicles", "vph", "total", "count", "value")
_DEMAND_COLUMNS = {name: [column.alias] for name, column in schema.LAYERS["demand"].items()}
"""The columns of our layer `demand`, with the labels that QGIS may export in their place."""
_NOT_TRIPS = {header_key(name) for name in _DEMAND_COLUMNS} - {"peak", "trips"}
_OPTIONAL = {"trips_low": LOW_WORDS, "trips_high": HIGH_WORDS, "peak": ("period",)}


def read_trips(source: Path | pd.DataFrame, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    """Return origin, destination, and low, nominal and high trips; and any `peak` column.

    Each pair is there once in each peak. Low and high trips are NaN where they are not given.
    """
    if isinstance(source, Path):
        where, trips = str(source), _read_file(source, options, notes)
    else:
        where, table = "The trip table", source.reset_index(drop=source.index.names == [None])
        labelled = (
            source.rename_axis(_name_corner(source)).reset_index() if _is_square(source) else table
        )
        trips = _table_trips(labelled, where, options, notes)
    if "ids" in trips:  # A supply vector, already checked.
        return trips
    keys = ["peak", *PAIR] if "peak" in trips else PAIR
    trips = trips.reindex(columns=keys + BAND)
    check_band(trips, where)
    if not trips["trips"].any() and not trips["trips_high"].any():
        raise InputError(f"{where} holds no trips. Give a row for each origin and destination.")
    trips = _each_pair_once(trips, keys, where, notes)
    if looks_like_skim(trips.drop_duplicates(PAIR) if "peak" in trips else trips):
        notes.warn(
            f"{where} looks like a skim of times or distances, not trips: its values are alike "
            "both ways and add up along routes. Check that --demand names the trips.",
            code="skim_as_trips",
        )
    return trips


def _is_square(table: pd.DataFrame) -> bool:
    """Tell whether a data frame is a matrix that has its origins in its index."""
    return len(table) == table.shape[1] and set(map(str, table.index)) == set(map(str, table))


def _name_corner(matrix: pd.DataFrame) -> str:
    """Write the names of a matrix's axes as a spreadsheet's corner cell would hold them."""
    if matrix.index.name is None and matrix.columns.name is not None:
        return f"{matrix.columns.name} →"
    return str(matrix.index.name or "origin")


def _read_file(path: Path, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    if path.suffix.lower() in (".omx", ".h5", ".hdf5"):
        from rcep_geo.readers.trips.omx import read_omx_trips

        notes.inputs.append(path)
        return read_omx_trips(path, options, notes)
    if path.is_file() and is_tntp(path):
        return read_tntp_trips(path, notes)
    if (trips := read_model_trips(path, options, notes)) is not None:
        return trips
    encoding, sheet = options.demand_encoding, options.demand_sheet
    table = read_table(path, encoding=encoding, notes=notes, sheet=sheet, flags=_FLAGS)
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
    if not options.trips_field and matching_columns(table, _DEMAND_COLUMNS["trips"]):
        table = rename_columns(table, _DEMAND_COLUMNS, where)
    ends = _end_columns(table, where, options)
    table = drop_totals(table, list(ends.values()), where, notes)
    trips = pd.DataFrame({end: as_ids(table[column]) for end, column in ends.items()})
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
    if header_key(ends["origin"]) == "hgeocode" and options.demand_scale == 1:
        notes.warn(
            f"{where} looks like LODES, which counts jobs, but trips are read as vehicles in one "
            "peak hour. Give the share that drives in that hour with --demand-scale.",
            code="jobs_as_trips",
        )
    parts = pd.concat([as_counts(table[column], where) for column in columns], axis=1)
    if (blank := parts.isna().all(axis=1)).any():
        notes.warn(
            f"{where}: trips are blank, and taken as 0, in {counted(blank.sum(), 'row')}: "
            f"{listing(blank.index[blank])}."
        )
    trips["trips"] = parts.sum(axis=1)
    rest = table.drop(columns=[*ends.values(), *columns])
    found = {name: find_column(table, [name], where, "another header") for name in _OPTIONAL}
    for name in ("trips_low", "trips_high"):
        trips[name] = np.nan if found[name] is None else as_counts(table[found[name]], where)
    if found["peak"] in rest and _names_peaks(table[found["peak"]], trips):
        trips["peak"] = _read_peaks(table[found["peak"]], where, notes)
        rest = rest.drop(columns=found["peak"])
    unused = [name for name in rest if header_key(name) not in _NOT_TRIPS]
    absent = {name: words for name, words in _OPTIONAL.items() if found[name] is None}
    report_unused(unused, absent, where, notes)
    return trips


def _names_peaks(column: pd.Series, trips: pd.DataFrame) -> bool:
    """Tell the names of peaks from a count of trips in the peak, which may have the same header."""
    names = as_ids(column).dropna()
    if names.empty:
        return False
    is_text = not _has_numbers(names.drop_duplicates())
    return is_text or names.nunique() == 1 or bool(trips.duplicated(PAIR).any())


def _read_peaks(column: pd.Series, where: str, notes: Notes) -> pd.Series:
    peaks = as_ids(column)
    if (blank := peaks.isna()).any():
        raise InputError(f"{where}, row {blank.idxmax()}: peak is blank. Name the row's peak.")
    warn_of_alike_ids(peaks, "peak", notes)
    if peaks.nunique() > 1:
        notes.assume(f"{Path(where).name} holds the peaks {listing(peaks.unique())}.")
    return peaks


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
    """Return the columns of trips: those named, or `trips`, or else the only one of numbers."""
    flag = "--trips-field"
    named = [find_column(table, (), where, flag, name) for name in options.trips_field]
    chosen = named or [find_column(table, ["trips"], where, flag)]
    if found := [column for column in dict.fromkeys(chosen) if column is not None]:
        return found
    usual = matching_columns(table, _TRIPS)
    candidates = [
        column
        for column in table.columns
        if header_key(column) not in _NOT_TRIPS
        and not names_row_numbers(column)
        and (column in usual or _has_numbers(table[column]))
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


def _each_pair_once(trips: pd.DataFrame, keys: list[str], where: str, notes: Notes) -> pd.DataFrame:
    repeated = trips.duplicated(keys)
    if not repeated.any():
        return trips.reset_index(drop=True)
    pairs = trips.groupby(keys, sort=False)[BAND]
    given = pairs.transform("count")
    partial = ((given > 0) & trips[BAND].isna()).any(axis=1)
    if partial.any():
        raise InputError(
            f"{where}, row {partial.idxmax()} has no band, but another row for the same pair has. "
            "Give a band in both, or merge them."
        )
    notes.warn(
        f"{where}: summed {counted(repeated.sum(), 'row')} into an earlier row for the same pair: "
        f"{listing(trips.index[repeated])}. Tell peaks apart by a column named peak."
    )
    return pairs.sum(min_count=1).reset_index()
