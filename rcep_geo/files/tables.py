"""Read tables as people and spreadsheets save them."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files import workbook
from rcep_geo.files.cells import decimal_hint, describe_typed_numbers, plain_text
from rcep_geo.files.encoding import fits_encoding, guess_encoding
from rcep_geo.files.reading import check_size, open_bytes, read_bytes
from rcep_geo.files.shared_options import read_chosen_layer, shared_options
from rcep_geo.files.vector import ROAD_FLAGS, FlagNames

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)

_SAMPLE_LINES = 200
"""The lines sampled for a table's layout: enough to pass any title rows and see the delimiter."""
_SAMPLE_BYTES = 1_000_000
"""The bytes sampled to guess an encoding: enough to meet some accented letters, and still quick."""
_UTF16_SAMPLE_BYTES = 400
"""The bytes sampled to detect UTF-16, in which every other byte of Latin text is 0."""
_ONE_PART_BYTES = 4_000_000
"""`read_table_in_parts` reads a file smaller than this many bytes as a single part."""
_CELLS_AT_ONCE = 2_000_000
_AS_TEXT: dict[str, Any] = {
    "header": None,
    "dtype": object,
    "na_filter": False,
    "skip_blank_lines": False,
    "skipinitialspace": True,
    "low_memory": False,
}
_DELIMITERS = "\t;|,"  # On a tie the first wins, since commas also occur inside numbers.
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def is_table_file(path: Path) -> bool:
    """Tell a table from a map layer, by its name."""
    return path.name.lower().removesuffix(".gz").endswith(TABLE_SUFFIXES)


def read_table(
    path: str | Path,
    *,
    encoding: str | None = None,
    notes: Notes | None = None,
    sheet: str | None = None,
    flags: FlagNames = ROAD_FLAGS,
) -> pd.DataFrame:
    """Read CSV or xlsx as trimmed text, with '' for a blank, indexed by the file's row numbers.

    The encoding, the delimiter and the header row are detected; title rows and blank rows are
    left out. A guessed code page is a warning in `notes`; messages name the options in `flags`.
    The run's `shared_options` stand in for an `encoding` or a `sheet` that is needed but not given.
    """
    path, notes, flag = Path(path), notes or Notes(), flags.encoding
    notes.inputs.append(path)
    if path.suffix.lower() in workbook.SUFFIXES:
        text, typed = read_chosen_layer(
            path, sheet, lambda name: workbook.sheet_as_csv(path, name, flags.layer, notes)
        )
        table = _parse_text(text, path, flag, ",")
        table.attrs = describe_typed_numbers(typed)
        return table
    if path.suffix.lower() in (".xls", ".xlsb", ".ods"):
        raise InputError(f"{path} is neither CSV nor xlsx. Save it as one of those.")
    data = read_bytes(path, "CSV")
    text = data.decode(_choose_encoding(data, path, encoding, notes, flag), errors="replace")
    return _parse_text(text, path, flag)


def read_table_in_parts(path: Path, notes: Notes) -> Iterator[pd.DataFrame]:
    """Yield a table of text: a small one as one part, a large one in parts of untrimmed cells."""
    is_text = path.suffix.lower() not in workbook.SUFFIXES
    head = read_bytes(path, "CSV", first=_ONE_PART_BYTES) if is_text else b""
    if len(head) < _ONE_PART_BYTES:
        yield read_table(path, notes=notes)
        return
    if not (encoding := _find_mark(head) or _detect_utf16(head)):
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r"))]  # It may end in mid-letter.
        encoding = _choose_encoding(head, path, None, notes, "--encoding")
    text = _clean_text(head.decode(encoding, errors="replace"), path, "--encoding")
    delimiter, rows, header = _find_layout(text, path, _DELIMITERS)
    width, decimal = max(map(len, rows)), decimal_hint(rows[header + 1 :], delimiter)
    names = _apply_header(pd.DataFrame([rows[header]], dtype=object), path).columns
    with _explain_parse_errors(path), open_bytes(path, "CSV") as file:
        check_size(file, path)
        for cells in pd.read_csv(
            file,
            encoding=encoding,
            encoding_errors="replace",
            sep=delimiter,
            skiprows=header + 1,
            names=range(width),
            chunksize=max(1, _CELLS_AT_ONCE // width),
            **_AS_TEXT,
        ):
            part = cells[[rows[header].index(name) for name in names]].set_axis(names, axis=1)
            texts = part.to_numpy()
            is_data = (texts != "").any(axis=1) & (texts != names.to_numpy(object)).any(axis=1)
            part = part.set_axis(part.index + header + 2)[is_data]
            part.attrs["decimal"] = decimal
            yield part


def _parse_text(text: str, path: Path, flag: str, delimiters: str = _DELIMITERS) -> pd.DataFrame:
    text = _clean_text(text, path, flag)
    delimiter, rows, header = _find_layout(text, path, delimiters)
    table = _apply_header(_parse_cells(text, delimiter, header, max(map(len, rows)), path), path)
    table.attrs["decimal"] = decimal_hint(rows[header + 1 :], delimiter)
    return table


def _clean_text(text: str, path: Path, flag: str) -> str:
    text = plain_text(text).replace("\x1a", "").rstrip("\x00\r\n ")
    if "\x00" in text:
        raise InputError(f"{path} is not a text table. Save it as CSV, or give {flag}.")
    return re.sub("\r+\n?", "\n", text) if "\r\r\n" in text else text


def _find_layout(text: str, path: Path, delimiters: str) -> tuple[str, list[list[str]], int]:
    """Return the delimiter, the first rows, and which of those is the header."""
    lines = re.split("\r\n|\r|\n", text, maxsplit=_SAMPLE_LINES)[:_SAMPLE_LINES]
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    delimiter = (
        declared[1] if declared else max(delimiters, key=lambda d: _count_regular_rows(lines, d))
    )
    rows = _split(lines, delimiter)
    if not any(map(any, rows)):
        raise InputError(f"{path} is empty. It needs a header row and rows of values.")
    return delimiter, rows, _find_header_row(rows)


def _find_mark(data: bytes) -> str | None:
    return next((name for bom, name in _BOMS.items() if data.startswith(bom)), None)


def _choose_encoding(data: bytes, path: Path, encoding: str | None, notes: Notes, flag: str) -> str:
    stated = _find_mark(data) or encoding or _detect_utf16(data)
    try:
        data.decode(_check_encoding(stated or "utf-8", flag))
        return stated or "utf-8"
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
    offered = None if stated else shared_options().encoding
    if offered and fits_encoding(data, _check_encoding(offered, "--encoding")):
        notes.assume(f"{path.name} is not UTF-8 and was read as {offered} (--encoding).")
        return offered
    guess = guess_encoding(data[:_SAMPLE_BYTES])
    if stated or guess == "utf-8":
        raise InputError(
            f"{path}, row {row} is not {stated or 'UTF-8'} text. "
            f"Retype it, save the file as CSV in UTF-8, or name its encoding with {flag}."
        )
    notes.warn(f"{path.name} is not UTF-8 and was read as {guess}. If not so, give {flag}.")
    return guess


def _check_encoding(name: str, flag: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise InputError(f"{flag} {name} is no encoding. Try utf-8, cp1252 or gbk.") from None
    return name


def _detect_utf16(data: bytes) -> str | None:
    even, odd = data[:_UTF16_SAMPLE_BYTES:2], data[1:_UTF16_SAMPLE_BYTES:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    # Cutting long lines keeps a huge geometry cell within the csv module's limit.
    short = (re.sub(r'"[^"]{1000,}"', "text", line) if len(line) > 1000 else line for line in lines)
    try:
        rows = csv.reader(short, delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error:
        return [line.split(delimiter) for line in lines]


def _count_regular_rows(lines: list[str], delimiter: str) -> int:
    """Count the rows that this delimiter cuts into the commonest number of cells."""
    widths = Counter(len(row) for row in _split(lines, delimiter) if len(row) > 1)
    return max(widths.values(), default=0)


def _find_header_row(rows: list[list[str]]) -> int:
    """Find the first row that is as wide as the table, and so is no title."""
    filled = [[i for i, cell in enumerate(row) if cell] for row in rows]
    width = median_low(cells[-1] for cells in filled if cells)
    count = median_low(len(cells) for cells in filled if cells)
    least = min(count, max(2, count // 2))
    wide = (i for i, cells in enumerate(filled) if len(cells) >= least and cells[-1] >= width)
    return next(wide, 0)


def _parse_cells(text: str, delimiter: str, header: int, width: int, path: Path) -> pd.DataFrame:
    with _explain_parse_errors(path):
        data = io.BytesIO(text.encode(errors="replace"))
        cells = pd.read_csv(data, sep=delimiter, names=range(width), **_AS_TEXT)
    trimmed = {i: list(map(str.strip, cells[i].to_numpy()[header:])) for i in cells}
    return pd.DataFrame(trimmed, index=pd.RangeIndex(header + 1, len(cells) + 1), dtype=object)


@contextmanager
def _explain_parse_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        if long_row := re.search(r"in line (\d+)", str(error)):
            raise _too_many_cells(path, long_row[1]) from None
        quote = re.search(r"starting at row (\d+)", str(error))
        place = f"{path}, row {int(quote[1]) + 1}" if quote else path
        raise InputError(f"{place}: a quotation mark is not closed. Close or remove it.") from None


def _too_many_cells(path: Path, row: object) -> InputError:
    return InputError(
        f"{path}, row {row} has more cells than the header. "
        "Name every column, and put quotes round values that hold the delimiter."
    )


def _apply_header(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Take the first row as the header, and leave out empty rows and nameless empty columns."""
    names, body = cells.iloc[0].to_numpy(), cells.iloc[1:]
    filled = body.to_numpy() != ""
    beyond = filled[:, np.flatnonzero(names != "").max(initial=0) + 1 :].any(axis=1)
    if beyond.any():
        raise _too_many_cells(path, body.index[beyond][0])
    rows = filled.any(axis=1) & (body.to_numpy() != names).any(axis=1)  # Nor a repeated header.
    table = body.set_axis(names, axis=1).loc[rows, (names != "") | filled.any(axis=0)]
    repeated = table.columns[table.columns.duplicated() & (table.columns != "")]
    if len(repeated):
        raise InputError(f"{path} has two columns named '{repeated[0]}'. Rename or delete one.")
    return table.loc[:, ~table.columns.duplicated()]
