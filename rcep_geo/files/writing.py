"""Guard and write every output: never over an input, and whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.locks import hold_lock, is_locked

_SCRATCH, _LOCK = ".rcep-geo-", ".lock"
_ABANDONED_SECONDS = 3600
"""A scratch folder with no lock belongs to a dead run once nothing in it has changed so long."""


class FileKind(NamedTuple):
    """What an output is, and how its name may end."""

    noun: str
    suffixes: tuple[str, ...]
    """The endings that its name may have, with the usual one first."""
    advice: str = ""
    """A sentence added to the error when the name has another ending."""


def check_file(path: Path, kind: FileKind, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a file named by `-o` that cannot or must not be written."""
    usual = kind.suffixes[0]
    with explain_write_errors(path):
        _check_target(path, inputs, f"Name another file, such as -o {_suggest_name(path, usual)}.")
        if path.suffix.lower() not in kind.suffixes:
            fault = f"The output {path} is {kind.noun}, so its name must end in {usual}."
            raise InputError(f"{fault} {kind.advice}".strip())
        if path.exists() and not overwrite:
            raise InputError(
                f"{path} exists already. Replace it with --overwrite, or choose another name "
                "with -o."
            )
        _check_room(path, path.resolve().parent)


def check_files(
    folder: Path,
    names: Iterable[str],
    *,
    overwrite: bool,
    inputs: Iterable[Path] = (),
    flag: str = "-o",
) -> None:
    """Refuse, before any long work, files that cannot or must not be written in a folder."""
    inputs = list(inputs)
    with explain_write_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a folder with {flag}.")
        taken = [folder / name for name in names if (folder / name).exists()]
        for path in taken:
            _check_target(path, inputs, f"Choose another {flag}.")
        if taken and not overwrite:
            raise InputError(
                f"{folder.resolve() if folder == Path() else folder} already holds "
                f"{listing((path.name for path in taken), 2)}. Replace with --overwrite, or choose "
                f"another {flag}."
            )
        _check_room(folder, _find_room(folder))


def write_file(path: Path, data: bytes) -> None:
    """Write a file aside, then move it in. If `path` is a link, the file behind it is replaced."""
    with explain_write_errors(path):
        real = path.resolve()
        _write_aside_and_move(real.parent, {real.name: data})


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write every file aside, then move them in. Other files there are left alone."""
    with explain_write_errors(folder):
        _write_aside_and_move(folder, files)


@contextmanager
def make_scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a temporary folder for drafts, from which a move within `parent` is atomic.

    The folders that killed runs left in `parent` are cleared first.

    `tempfile` will not do: on Windows, a file moved out of its folders stays private, and
    making one in a folder that cannot be written may take hours to fail.
    """
    _clear_dead_drafts(parent)
    folder = parent / f"{_SCRATCH}{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        with hold_lock(folder / _LOCK):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def flush_to_disk(draft: Path) -> None:
    """Store a draft before it is moved, or a power cut could leave an empty file in its place."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def explain_write_errors(path: Path, *others: type[Exception]) -> Iterator[None]:
    """Turn the system's errors, and these `others`, into one that names the place and remedy."""
    caught: tuple[type[Exception], ...] = (OSError, *others)
    try:
        yield
    except caught as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot write {path}: {reason}. Check the folder's permissions and free space, and "
            "that no other program holds a file there."
        ) from error


def results_csv(table: pd.DataFrame) -> bytes:
    """Write a table of our own figures, without the digits that are the solver's noise."""

    def format_number(value: float) -> str:
        rounded = round(value, 6) + 0.0  # Adding 0 turns -0.0 into 0.0.
        significant = float(f"{rounded:.7g}")
        return f"{significant:.15g}"  # So that millions are written in full.

    return str(table.to_csv(index=False, float_format=format_number, lineterminator="\n")).encode()


def _clear_dead_drafts(parent: Path) -> None:
    for folder in parent.glob(_SCRATCH + "[0-9a-f]" * 12):
        with suppress(OSError):  # Another run may be clearing it too.
            if _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    lock = folder / _LOCK
    if lock.is_file() and lock.stat().st_size:
        return os.access(lock, os.W_OK) and not is_locked(lock)
    changed = max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
    return time.time() - changed > _ABANDONED_SECONDS


def _check_target(path: Path, inputs: Iterable[Path], remedy: str) -> None:
    """Refuse to write over a folder or one of the run's inputs, even with `--overwrite`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. {remedy}")
    if path.exists() and any(Path(read).exists() and path.samefile(read) for read in inputs):
        raise InputError(f"{path} is an input of this run, and is never written over. {remedy}")


def _suggest_name(path: Path, suffix: str) -> Path:
    if path.is_dir():
        return path / f"plan{suffix}"
    return path.parent / f"{path.stem}-2{suffix}"


def _check_room(path: Path, room: Path) -> None:
    """Try out the folder in which the drafts of `path` will be made."""
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}. There is no folder {path.parent}. Create it first.")
    with make_scratch_folder(room):
        pass


def _find_room(folder: Path) -> Path:
    return folder if folder.is_dir() else folder.parent


def _write_aside_and_move(folder: Path, files: Mapping[str, bytes]) -> None:
    with make_scratch_folder(_find_room(folder)) as scratch:
        for name, data in files.items():
            (scratch / name).write_bytes(data)
            flush_to_disk(scratch / name)
        folder.mkdir(exist_ok=True)
        for name in files:
            (scratch / name).replace(folder / name)
