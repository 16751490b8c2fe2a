"""What all TNTP files share: `<KEY> value` lines, then a body in which `~` starts a comment."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.reading import read_bytes

_PREAMBLE = re.compile(r"(?:\s*+[<~][^\n]*+)*+")
_OPENING_BYTES = 200
"""The bytes read to recognise a TNTP file: enough for its first line, even in UTF-16."""


class TntpFile(NamedTuple):
    """A file's metadata, and the text that follows it."""

    path: Path
    metadata: dict[str, str]
    preamble: str
    body: str

    @property
    def first_line(self) -> int:
        """The number of the line on which the body starts."""
        return self.preamble.count("\n") + 1

    def number(self, key: str) -> float | None:
        """Return a number of the metadata, if it is stated."""
        text = self.metadata.get(key)
        if not text:
            return None
        if not re.fullmatch(r"\d+\.?\d*([eE][+-]?\d{1,3})?", text):
            raise InputError(f"{self.path}: <{key}> is '{text[:30]}'. Write a plain number.")
        return float(text)

    def check_count(
        self, key: str, found: float, noun: str, notes: Notes, tolerance: float = 0
    ) -> None:
        """Warn if the body holds more or less than the metadata says."""
        stated = self.number(key)
        if stated is not None and abs(stated - found) > tolerance * stated:
            notes.warn(
                f"{self.path.name} holds {found:,.0f} {noun}, but its <{key}> is {stated:,.0f}. "
                "Check that the file is whole."
            )


def is_tntp(path: str | Path) -> bool:
    """Tell a TNTP file by its suffix, or a .txt or .dat file by its first line."""
    path = Path(path)
    name = path.name.lower().removesuffix(".gz")
    if not name.endswith((".txt", ".dat")) or not path.is_file():
        return name.endswith(".tntp")
    try:
        opening = read_bytes(path, "TNTP", first=_OPENING_BYTES)
    except InputError:
        return False
    return b"<NUMBER OF " in opening.replace(b"\0", b"").upper()


def read_tntp_file(path: Path, notes: Notes) -> TntpFile:
    """Split a TNTP file, gzipped or not, into metadata and body. Bad bytes are replaced."""
    data = read_bytes(path, "TNTP")
    notes.inputs.append(path)
    text = data.decode(_detect_encoding(data), errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0\r\n ")
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    end = found.end() if (found := _PREAMBLE.match(text)) else 0
    pairs = re.findall(r"^[ \t]*<([^>\n]*)>(.*)", text[:end], re.MULTILINE)
    metadata = {" ".join(key.upper().split()): value.strip() for key, value in pairs}
    return TntpFile(path, metadata, text[:end], text[end:])


def _detect_encoding(data: bytes) -> str:
    """Tell UTF-16 by the zero byte of the second character, since the first may be a mark."""
    if data[3:4] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if data[2:3] == b"\0" else "utf-8"
