"""Write the GeoPackage: whole or not at all, and never over an input or over open edits."""

from __future__ import annotations

import itertools
import os
import sqlite3
import tempfile
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from pyogrio.errors import DataLayerError, DataSourceError

from rcep_geo.core.data import ResultTables
from rcep_geo.errors import InputError
from rcep_geo.output.geopackage.layers import write_layers
from rcep_geo.output.geopackage.record import write_record
from rcep_geo.output.qgis.project import write_project


def check_output(path: str | Path, *, inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse, before any long work, an output that cannot or must not be written."""
    path = Path(path)
    _check_target(path, inputs, overwrite)
    if _has_open_edits(path):
        raise InputError(
            f"{path} is open in another program, such as QGIS, with changes that are not yet in "
            "the file. Close it there, or choose another name with -o."
        )
    try:
        with _scratch_folder(path):
            pass
    except OSError as error:
        raise _unwritable(path, error) from None


def write_geopackage(contents: ResultTables, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write the contents beside `path`, swap the file in, and return where it landed.

    If an earlier file there is in use and cannot be replaced, the result is kept as `plan-2.gpkg`
    or the like, with a warning in the contents' notes.
    """
    path = Path(path)
    _check_target(path, contents.notes.inputs, overwrite)
    try:
        with _scratch_folder(path) as folder:
            draft = Path(folder, "draft.gpkg")
            layers = write_layers(contents, draft)
            write_record(_landing_at(contents, path), draft)
            write_project(contents, layers, draft, path.resolve().name)
            if _swap(draft, path, overwrite):
                return path
            other = _free_name(path)
            contents.notes.warn(
                f"{path} is in use and was left as it is. The result is in {other} instead."
            )
            write_record(_landing_at(contents, other), draft)
            write_project(contents, layers, draft, other.name)
            return draft.replace(other)
    except (OSError, sqlite3.OperationalError, DataSourceError, DataLayerError) as error:
        raise _unwritable(path, error) from error


def save(contents: ResultTables, path: Path, *, overwrite: bool) -> Path:
    """Write the GeoPackage, and tell the contents' summary where it landed and how long it took."""
    started = time.perf_counter()
    landed = write_geopackage(contents, path, overwrite=overwrite)
    contents.summary.update(_landing_at(contents, landed).summary)
    contents.summary["seconds"]["write"] = time.perf_counter() - started
    return landed


def _check_target(path: Path, inputs: Iterable[Path], overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as -o {path / 'plan.gpkg'}.")
    if path.exists() and any(Path(read).exists() and path.samefile(read) for read in inputs):
        raise InputError(
            f"{path} is an input of this run, and is never written over. "
            "Choose another name with -o."
        )
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"The output {path} is a GeoPackage, so its name must end in .gpkg.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for {path.name}. Create it first.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists already. Replace it with --overwrite, or choose another name with -o."
        )


def _has_open_edits(path: Path) -> bool:
    """Look for a journal, which SQLite would play into whatever file takes this name."""
    real = path.resolve()
    journals = (real.with_name(real.name + suffix) for suffix in ("-wal", "-journal"))
    return any(journal.exists() and journal.stat().st_size for journal in journals)


def _scratch_folder(path: Path) -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(
        prefix=".rcep-geo-", dir=path.resolve().parent, ignore_cleanup_errors=True
    )


def _landing_at(contents: ResultTables, path: Path) -> ResultTables:
    warnings = [*contents.summary.get("warnings", []), *contents.notes.warnings]
    news = {"output": str(path), "warnings": list(dict.fromkeys(warnings))}
    return replace(contents, summary=contents.summary | news)


def _swap(draft: Path, path: Path, overwrite: bool) -> bool:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if _has_open_edits(path) or (path.exists() and not overwrite):
        return False
    try:
        draft.replace(path.resolve())
    except PermissionError:  # Windows, while another program holds the file.
        return False
    return True


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in names if not name.exists() and not _has_open_edits(name))


def _unwritable(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(
        f"Cannot write {path}: {reason}. Check the folder's permissions and free space, "
        "or choose another with -o."
    )
