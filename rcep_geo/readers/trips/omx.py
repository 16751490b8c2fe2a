"""Trips in an Open Matrix (OMX) file, read a block of rows at a time."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids
from rcep_geo.options.demand import DemandOptions

_BLOCK_CELLS = 1_000_000
_ROW_NUMBERS = "none"


def read_omx_trips(path: Path, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    """Return `origin`, `destination` and `trips` where the chosen matrices sum to more than 0."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            matrices = _choose_matrices(_arrays(file, "data", 2), options.trips_field, path)
            size = _size(matrices, path)
            notes.assume(f"{path.name}: trips are {' + '.join(matrices)}.")
            ids = _zone_ids(_arrays(file, "lookup", 1), size, options.demand_lookup, path, notes)
            return _pairs(matrices, ids, path, notes)
    except (OSError, KeyError, RuntimeError):
        raise InputError(
            f"{path} cannot be read as OMX. Export it again with zlib compression, or as CSV."
        ) from None


def _arrays(file: Any, folder: str, dimensions: int) -> dict[str, Any]:
    group = file.get(folder)
    members = group.items() if isinstance(group, h5py.Group) else ()
    return {name: item for name, item in members if getattr(item, "ndim", 0) == dimensions}


def _choose_matrices(matrices: dict[str, Any], wanted: list[str], path: Path) -> dict[str, Any]:
    names = listing(matrices, 30)
    if not matrices:
        raise InputError(f"{path} holds no matrix. Export the trips again as OMX.")
    if not wanted and len(matrices) > 1:
        raise InputError(
            f"{path} has several matrices: {names}. Pick one with --trips-field, repeat that to "
            "sum several, or give '*' to sum all. They must be trips, not times or distances."
        )
    chosen: dict[str, Any] = {}
    for pattern in wanted or ["*"]:
        alike = [name for name in matrices if fnmatchcase(name.casefold(), pattern.casefold())]
        found = [pattern] if pattern in matrices else alike
        if not found:
            raise InputError(
                f"{path} has no matrix '{pattern}'. Give --trips-field one of: {names}. "
                "A * in the name stands for what differs between files."
            )
        chosen |= {name: matrices[name] for name in found}
    return chosen


def _size(matrices: dict[str, Any], path: Path) -> int:
    size = int(next(iter(matrices.values())).shape[0])
    for name, matrix in matrices.items():
        if matrix.shape != (size, size) or matrix.dtype.kind not in "fiu" or not size:
            raise InputError(
                f"{path}: '{name}' is not {size:,} by {size:,} numbers. "
                "Export square matrices, or a CSV with origin, destination and trips."
            )
    limits.check("zones", size, path)
    return size


def _zone_ids(
    lookups: dict[str, Any], size: int, wanted: str | None, path: Path, notes: Notes
) -> np.ndarray:
    if (not lookups and wanted is None) or (wanted == _ROW_NUMBERS and wanted not in lookups):
        notes.assume(f"{path.name}: with no lookup, the zones are numbered 1 to {size:,}.")
        return np.arange(1, size + 1).astype(str).astype(object)
    remedy = f"Give --demand-lookup one of: {listing([*lookups, _ROW_NUMBERS], 30)} (rows from 1)."
    found = [name for name in lookups if wanted is None or name.casefold() == wanted.casefold()]
    if len(found) != 1:
        raise InputError(
            f"{path} has {'several lookups' if found else f'no lookup {wanted!r}'}. {remedy}"
        )
    lookup = lookups[found[0]]
    values = lookup[:].tolist() if len(lookup) == size else []
    texts = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]
    ids = as_ids(pd.Series(texts, dtype=object))
    if ids.nunique() != size:
        raise InputError(
            f"{path}: the lookup '{found[0]}' does not give each of the {size:,} rows an id of "
            f"its own. {remedy}"
        )
    notes.assume(f"{path.name}: zone ids are from the lookup '{found[0]}'.")
    return np.asarray(ids, dtype=object)


def _pairs(matrices: dict[str, Any], ids: np.ndarray, path: Path, notes: Notes) -> pd.DataFrame:
    step = max(1, _BLOCK_CELLS // len(ids))
    found, count, blank = [], 0, 0
    for start in range(0, len(ids), step):
        total = np.zeros((min(step, len(ids) - start), len(ids)))
        for name, matrix in matrices.items():
            block = _blank_missing(matrix[start : start + step], matrix)
            if not (block.min() >= 0 and block.max() < np.inf):
                _check_cells(block, ids[start:], ids, f"{path}, matrix '{name}'")
                blank += np.isnan(block).sum()
                block = np.nan_to_num(block)
            total += block
        row, column = np.nonzero(total)
        count += len(row)
        limits.check("pairs", count, path)
        found.append((row + start, column, total[row, column]))
    if blank:
        notes.warn(f"{path}: trips are blank, and taken as 0, in {counted(blank, 'cell')}.")
    row, column, trips = map(np.concatenate, zip(*found, strict=True))
    ends = pd.DataFrame({"origin": ids[row], "destination": ids[column]}, dtype=object)
    return ends.assign(trips=trips)


def _blank_missing(block: Any, matrix: Any) -> Any:
    """Put NaN in the cells that hold what the attribute NA, of the matrix or the file, names."""
    stated = matrix.attrs.get("NA", matrix.file.attrs.get("NA"))
    try:
        missing = float(np.ravel(stated)[0])
    except (TypeError, ValueError, IndexError):  # There is none, or it is no number.
        return block
    if missing == 0:
        return block
    with np.errstate(over="ignore"):
        as_stored = block.dtype.type(missing) if block.dtype.kind == "f" else missing
    return np.where(block == as_stored, np.nan, block)


def _check_cells(block: Any, origins: np.ndarray, destinations: np.ndarray, where: str) -> None:
    wrong = np.argwhere((block < 0) | np.isinf(block))
    if len(wrong):
        row, column = wrong[0]
        raise InputError(
            f"{where}: {origins[row]} to {destinations[column]} is {block[row, column]:g}. "
            "Trips are finite and 0 or more; check that this is no matrix of times or distances."
        )
