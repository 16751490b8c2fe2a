"""Read the bytes of a text file, gzipped or not, unless there are too many to parse."""

from __future__ import annotations

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rcep_geo.core import limits
from rcep_geo.errors import InputError

_GZIP_MARK = b"\x1f\x8b"
_CHUNK_BYTES = 2**20
"""The bytes unpacked at a time while a gzip file is measured. Larger chunks are no faster."""


def read_bytes(path: Path, kind: str, *, first: int | None = None) -> bytes:
    """Return a file's unpacked bytes, or only the `first` so many. Errors call it a `kind` file."""
    with open_bytes(path, kind) as file:
        if first is None:
            check_size(file, path)
        return file.read(first)


@contextmanager
def open_bytes(path: Path, kind: str) -> Iterator[io.BufferedReader | gzip.GzipFile]:
    """Open a file of any size, to be unpacked as it is read."""
    try:
        with path.open("rb") as raw:
            if not raw.peek(len(_GZIP_MARK)).startswith(_GZIP_MARK):
                yield raw
                return
            packed = raw if raw.seekable() else io.BytesIO(raw.read())  # A pipe cannot rewind.
            with gzip.GzipFile(fileobj=packed) as file:
                yield file
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}. Give a whole {kind} file.") from None


def check_size(file: io.BufferedReader | gzip.GzipFile, path: Path) -> None:
    """Refuse an open file that holds more text than the limit, and leave it at its start.

    The size that gzip states may be false, so packed bytes are counted without being kept.
    """
    if not isinstance(file, gzip.GzipFile):
        limits.check("text_bytes", path.stat().st_size, path)
        return
    while file.read(_CHUNK_BYTES):
        limits.check("text_bytes", file.tell(), f"{path}, as far as it was unpacked")
    file.rewind()
