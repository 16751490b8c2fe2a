"""Write a set of plain files: never over an input, and none before all are complete."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from rcep_geo.core.text import listing
from rcep_geo.errors import InputError


def check_files(
    folder: Path,
    names: Iterable[str],
    *,
    overwrite: bool,
    inputs: Iterable[Path] = (),
    flag: str = "-o",
) -> None:
    """Refuse, before any long work, files that cannot or must not be written."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder with {flag}.")
        if not folder.parent.is_dir():
            raise InputError(
                f"There is no folder {folder.parent} for {folder.name}. Create it first."
            )
        taken = [folder / name for name in names if (folder / name).exists()]
        read = [path for path in inputs if path.exists()]
        for path in taken:
            if path.is_dir():
                raise InputError(f"{path} is a folder. Move it, or choose another {flag}.")
            if any(map(path.samefile, read)):
                raise InputError(
                    f"{path} is an input of this run, and is never written over. Choose another "
                    f"{flag}."
                )
        if taken and not overwrite:
            raise InputError(
                f"{folder.resolve() if folder == Path() else folder} already holds "
                f"{listing((path.name for path in taken), 2)}. Replace with --overwrite, or choose "
                f"another {flag}."
            )
        _scratch(folder).cleanup()
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write every file aside, then move them in. Other files there are left alone."""
    try:
        with _scratch(folder) as scratch:
            for name, data in files.items():
                Path(scratch, name).write_bytes(data)
            folder.mkdir(exist_ok=True)
            for name in files:
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise _unwritable(folder, error) from error


def results_csv(table: pd.DataFrame) -> bytes:
    """Write a table of our own figures, without the digits that are the solver's noise."""

    def digits(value: float) -> str:
        return f"{float(f'{round(value, 6) + 0.0:.7g}'):.15g}"

    return str(table.to_csv(index=False, float_format=digits, lineterminator="\n")).encode()


def _scratch(folder: Path) -> tempfile.TemporaryDirectory[str]:
    place = folder if folder.is_dir() else folder.parent
    return tempfile.TemporaryDirectory(prefix=".rcep-geo-", dir=place, ignore_cleanup_errors=True)


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to {folder}: {error.strerror or error}. Check its permissions and free "
        "space, and that no other program holds a file there."
    )
