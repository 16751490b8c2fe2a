"""Write the GeoPackage: whole or not at all, and never over an input or a file in use."""

from __future__ import annotations

import itertools
import sqlite3
import time
from collections.abc import Iterable
from pathlib import Path

from pyogrio.errors import DataLayerError, DataSourceError

from rcep_geo.core.data import ResultTables
from rcep_geo.errors import InputError
from rcep_geo.files import writing
from rcep_geo.files.locks import is_in_use
from rcep_geo.output.geopackage.layers import write_layers
from rcep_geo.output.geopackage.record import write_record
from rcep_geo.output.qgis.project import write_project

_GEOPACKAGE = writing.FileKind("a GeoPackage", (".gpkg",))
_LIBRARY_ERRORS = (sqlite3.OperationalError, DataSourceError, DataLayerError)
"""How SQLite and GDAL report a disk that is full or cannot be written."""


def check_output(path: str | Path, *, inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse, before any long work, an output that cannot or must not be written."""
    path = Path(path)
    writing.check_file(path, _GEOPACKAGE, inputs=inputs, overwrite=overwrite)
    if is_in_use(path):
        raise InputError(
            f"{path} is open in another program, such as QGIS, or has changes that are not yet in "
            "the file. Close it there, or choose another name with -o."
        )


def write_geopackage(contents: ResultTables, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write the contents beside `path`, swap the file in, and return where it landed.

    If an earlier file there is in use and cannot be replaced, the result is kept as `plan-2.gpkg`
    or the like, with a warning in the contents' notes.
    """
    path = Path(path)
    writing.check_file(path, _GEOPACKAGE, inputs=contents.notes.inputs, overwrite=overwrite)
    with (
        writing.explain_write_errors(path, *_LIBRARY_ERRORS),
        writing.make_scratch_folder(path.resolve().parent) as folder,
    ):
        draft = folder / "draft.gpkg"
        layers = write_layers(contents, draft)
        write_record(contents.delivered({"output": str(path)}), draft)
        write_project(contents, layers, draft, path.resolve().name)
        if _swap(draft, path, overwrite):
            return path
        other = _find_free_name(path)
        contents.notes.warn(
            f"{path} is in use and was left as it is. The result is in {other} instead."
        )
        write_record(contents.delivered({"output": str(other)}), draft)
        write_project(contents, layers, draft, other.name)
        writing.flush_to_disk(draft)
        return draft.replace(other)


def save(contents: ResultTables, path: Path, *, overwrite: bool) -> ResultTables:
    """Write the GeoPackage. Return the contents, with where they landed and how long it took."""
    started = time.perf_counter()
    landed = write_geopackage(contents, path, overwrite=overwrite)
    seconds = contents.summary["seconds"] | {"write": time.perf_counter() - started}
    return contents.delivered({"output": str(landed), "seconds": seconds})


def _swap(draft: Path, path: Path, overwrite: bool) -> bool:
    writing.flush_to_disk(draft)
    if (path.exists() and not overwrite) or is_in_use(path):
        return False
    try:
        draft.replace(path.resolve())
    except PermissionError:  # Windows, while another program holds the file.
        return False
    return True


def _find_free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in names if not name.exists() and not is_in_use(name))
