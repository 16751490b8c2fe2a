"""Trips in the text formats of PTV Visum ($O and $V) and of Emme (batch entry)."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.demand.trip_table import PAIR
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids
from rcep_geo.files.columns import as_counts
from rcep_geo.files.reading import read_bytes
from rcep_geo.options.demand import DemandOptions

_Line = tuple[int, str]
"""A line's number in the file, and its text."""
_Cell = tuple[int, str, str, str]
"""A line's number, an origin, a destination and the trips as they are written."""

_OPENING_BYTES = 20_000
_VISUM = re.compile(r"(?:\s*\*.*\n)*\s*\$([OVES][MNR]*|B[IKL]?)(?![A-Z])", re.IGNORECASE)
_EMME = re.compile(r"^(?:t +matrices|[am] +matrix *= *m[fods])", re.IGNORECASE | re.MULTILINE)
_EMME_HEADER = re.compile(r"[am]\s+(?:matrix\s*=\s*)?(m[fods](?:\w+|\"\w+\"))(.*)", re.IGNORECASE)
_BINARY = {
    ".emx": "an Emme matrix",
    ".mtx": "a Visum or TransCAD matrix",
    ".mat": "a Cube matrix",
}
_EXPORT = "Export it as OMX or CSV."


def read_model_trips(path: Path, options: DemandOptions, notes: Notes) -> pd.DataFrame | None:
    """Return `origin`, `destination` and `trips` by line, or None for any other kind of file."""
    if not path.is_file():
        return None
    opening = _decode(read_bytes(path, "trip", first=_OPENING_BYTES))
    kind = _BINARY.get(path.suffix.lower())
    if kind and "\0" in opening:
        raise InputError(f"{path} looks like {kind} in binary form, which is not read. {_EXPORT}")
    if opening.startswith("$VISION"):
        raise InputError(f"{path} is a Visum file of attributes. Save the matrix as $O or OMX.")
    visum = _VISUM.match(opening)
    if not (visum or _EMME.search(opening)):
        return None
    notes.inputs.append(path)
    text = _decode(read_bytes(path, "trip"))
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line]
    if not visum:
        table = _tabulate(_read_emme(lines, path, options.trips_field, notes), path)
        if len(options.trips_field) > 1:
            return table.groupby(PAIR, sort=False, as_index=False).sum()
        return table
    if options.trips_field:
        notes.warn(
            f"There is no effect from --trips-field on {path.name}, which holds one matrix.",
            code="no_effect",
        )
    return _read_visum(lines, visum[1].upper(), path, notes)


def _decode(data: bytes) -> str:
    """Decode enough for ids and numbers; names and comments are not used."""
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return re.sub("\r\n?", "\n", data.decode(encoding, errors="replace")).rstrip("\x1a")


def _tabulate(cells: list[_Cell], path: Path) -> pd.DataFrame:
    limits.check("pairs", len(cells), path)
    table = pd.DataFrame(cells, columns=["line", "origin", "destination", "trips"], dtype=object)
    table = table.set_index("line").rename_axis(None)
    return table.assign(
        origin=as_ids(table["origin"]),
        destination=as_ids(table["destination"]),
        trips=as_counts(table["trips"], str(path)).fillna(0),
    )


def _read_visum(lines: list[_Line], form: str, path: Path, notes: Notes) -> pd.DataFrame:
    """Read a list ($O) or a square ($V). M puts a mode first; N leaves out period and factor."""
    if form[0] not in "OV":
        raise InputError(
            f"{path} is a Visum matrix in the format ${form}, which is not read. Save it in the "
            "format $O or $V, or as OMX."
        )
    body = [line for line in lines if not line[1].startswith("*")][1:]
    end = next((at for at, line in enumerate(body) if line[1].startswith("$")), len(body))
    body, factor = body["M" in form : end], 1.0
    if "N" not in form:
        if [len(text.split()) for _, text in body[:2]] != [2, 1]:
            raise InputError(
                f"{path} is a Visum matrix, but lacks the line with its period or the line with "
                "its factor. Save it from Visum again."
            )
        _warn_of_period(body[0][1], path, notes)
        written = pd.Series([body[1][1]], [body[1][0]], name="factor")
        body, factor = body[2:], float(as_counts(written, str(path)).fillna(1).iloc[0])
    table = _tabulate(_read_list(body, path) if form[0] == "O" else _read_square(body, path), path)
    scaled = f", multiplied by its factor of {factor:g}" if factor != 1 else ""
    notes.assume(f"{path.name} is a Visum matrix{scaled}.")
    return table.assign(trips=table["trips"] * factor)


def _warn_of_period(line: str, path: Path, notes: Notes) -> None:
    """Warn if the period, written as hours.minutes, is stated and is not one hour."""
    clocks = re.findall(r"(\d+)(?:[.,:](\d\d)?\d*)?", line)
    minutes = [60 * int(hour) + int(minute or 0) for hour, minute in clocks]
    if len(minutes) == 2 and minutes[1] - minutes[0] not in (0, 60, 60 - 24 * 60):
        notes.warn(
            f"{path.name} is for the period {' to '.join(line.split())}, but trips are read as "
            "those of one peak hour. Give that hour's share of them with --demand-scale.",
            "trips",
            code="period_not_an_hour",
        )


def _read_list(body: list[_Line], path: Path) -> list[_Cell]:
    cells = []
    for number, text in body:
        if len(words := text.split()) != 3:
            raise InputError(
                f"{path}, row {number}: a Visum matrix in the format $O needs an origin, a "
                f"destination and trips here, not '{text[:40]}'. Mend the line."
            )
        cells.append((number, words[0], words[1], words[2]))
    return cells


def _read_square(body: list[_Line], path: Path) -> list[_Cell]:
    words = [word for _, text in body for word in text.split()]
    size = int(words[0]) if words and words[0].isdecimal() else 0
    limits.check("zones", size, path)
    if not size or len(words) != 1 + size + size**2:
        raise InputError(
            f"{path} is a Visum matrix of {size:,} zones, so it needs {size + size**2:,} numbers "
            f"after that count, but has {max(len(words) - 1, 0):,}. Check that it is whole."
        )
    numbers = np.repeat([number for number, _ in body], [len(text.split()) for _, text in body])
    ids, start = words[1 : 1 + size], 1 + size
    return [
        (int(numbers[start + at]), ids[at // size], ids[at % size], word)
        for at, word in enumerate(words[start:])
        if word.strip("0.")
    ]


def _read_emme(lines: list[_Line], path: Path, wanted: list[str], notes: Notes) -> list[_Cell]:
    """Read the file's only matrix, or those `wanted` by number or name."""
    headers: dict[str, list[str]] = {}
    bodies: dict[str, list[_Line]] = {}
    for number, text in lines:
        if header := _EMME_HEADER.match(text):
            key = header[1].lower().replace('"', "")
            if bodies.get(key):
                raise InputError(
                    f"{path}, row {number}: Emme's matrix {key} is entered a second time. {_EXPORT}"
                )
            headers[key], bodies[key] = _read_emme_header(header[2]), []
        elif bodies and not re.match(r"[c/]|[dt]\s", text, re.IGNORECASE):
            bodies[key].append((number, text.split("/")[0]))
    keys = {name.lower(): key for key, words in headers.items() for name in (key, *words[:1])}
    chosen = [keys.get(name.lower(), "") for name in wanted] or list(headers)
    if "" in chosen or (not wanted and len(chosen) != 1):
        held = listing((" ".join([key, *words[:1]]) for key, words in headers.items()), 30)
        raise InputError(
            f"{path} is an Emme file with these matrices: {held or 'none'}. Pick one with "
            "--trips-field, or repeat that to sum several."
        )
    cells = []
    for key in dict.fromkeys(chosen):
        default = "".join(headers[key][1:2])
        if not key.startswith("mf") or re.fullmatch(r"[\d.]*[1-9][\d.]*", default):
            raise InputError(
                f"{path}: {key} is an Emme matrix that does not list its trips pair by pair, with "
                f"a default of 0. {_EXPORT}"
            )
        cells += [cell for line in bodies[key] for cell in _read_emme_line(line, path)]
    notes.assume(f"{path.name} is an Emme file; the trips are {' + '.join(dict.fromkeys(chosen))}.")
    return cells


def _read_emme_header(text: str) -> list[str]:
    """Return a matrix's name and default, which are given in that order or by keyword."""
    fields = re.findall(r"""(?:(\w+)\s*=\s*)?('[^']*'|"[^"]*"|\S+)""", text)
    named = {keyword.lower(): value for keyword, value in fields}
    plain = (value for keyword, value in fields if not keyword)
    return [(named.get(key) or next(plain, "")).strip("'\"") for key in ("name", "default")]


def _read_emme_line(line: _Line, path: Path) -> list[_Cell]:
    number, text = line
    origin, *rest = text.replace(":", " ").split() or [""]
    if not rest or len(rest) % 2 or not all(map(str.isdecimal, (origin, *rest[::2]))):
        raise InputError(
            f"{path}, row {number}: an Emme matrix needs an origin and then 'destination: trips' "
            f"here, not '{text[:40]}'. Groups of zones are not read. {_EXPORT}"
        )
    return [(number, origin, *pair) for pair in zip(rest[::2], rest[1::2], strict=True)]
