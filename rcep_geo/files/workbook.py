"""One sheet of an Excel workbook, as the text of a CSV file."""

import csv
import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError

SUFFIXES = (".xlsx", ".xlsm")
_DAMAGED = (
    *(OSError, EOFError, LookupError, ValueError, TypeError, SyntaxError),
    *(zipfile.BadZipFile, zlib.error),
)


def sheet_as_csv(path: Path, sheet: str | None, flag: str, notes: Notes) -> tuple[str, set[str]]:
    """Return the named sheet, or the only one in use, and those of its cells that are text.

    A formula gives its saved value.
    """
    import openpyxl

    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    try:
        with zipfile.ZipFile(path) as archive:
            limits.check("unpacked_bytes", sum(part.file_size for part in archive.infolist()), path)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            chosen = _choose(book.worksheets, sheet, path, flag)
            if len(book.worksheets) > 1:
                notes.assume(f"{path.name}: read the sheet '{chosen.title}'.")
            text, typed = io.StringIO(), set[str]()
            csv.writer(text, lineterminator="\n").writerows(_rows(chosen, typed))
            return text.getvalue(), typed
    except InputError:
        raise
    except _DAMAGED:
        raise InputError(
            f"{path} cannot be read as a workbook. Save it as xlsx with no password, or as CSV."
        ) from None


def _choose(sheets: list[Any], wanted: str | None, path: Path, flag: str) -> Any:
    if wanted is None:
        used = [s for s in sheets if s.sheet_state == "visible" and any(map(any, _rows(s, set())))]
        if len(used) > 1:
            names = listing((sheet.title for sheet in used), 30)
            raise InputError(f"{path} has several sheets: {names}. Pick one with {flag}.")
        return (used or sheets)[0]
    for sheet in sheets:
        if sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    names = listing((sheet.title for sheet in sheets), 30)
    raise InputError(f"{path} has no sheet '{wanted}'. Give {flag} one of: {names}.")


def _rows(sheet: Any, typed: set[str]) -> Iterator[list[str]]:
    """Yield each row as text, and add to `typed` the cells that were text already."""
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    for row in sheet.iter_rows(values_only=True):
        typed.update(cell for cell in row if isinstance(cell, str))
        cells = ["" if cell is None else " ".join(str(cell).splitlines()) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield cells
