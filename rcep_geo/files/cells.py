"""The headers, ids, numbers and flags in a table's cells, as people write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.arrays import Flags
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError

_FORMULA = r"'*[=+\-@\t\r](?![0-9.]+$)"
_BLANKS = ("", "na", "n/a", "#n/a", "nan", "null", "none")
_NUMBER = {
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}((,\d\d)*,\d{3}|[ ']\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
"""How a number is written, for each decimal mark."""
_PLAIN_SIGNS = str.maketrans("\u00a0\u202f\u2009\u2019\u2212\uff0e\uff0c", "   '-.,")
_POINT_MAY_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_INVISIBLE = re.compile("[\u00ad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
"""Characters with no width, and those that reverse or isolate the direction of text."""
FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n", ""), False
)


def _find_decimal_marks(texts: Iterable[str]) -> dict[str, str]:
    """For each decimal mark, find a text that is a number with that mark alone."""
    shown: dict[str, str] = {}
    for text in texts:
        marks = [mark for mark, form in _NUMBER.items() if form.fullmatch(text)]
        if len(marks) == 1 and text not in _NUMBER:
            shown.setdefault(marks[0], text)
    return shown


def decimal_hint(rows: list[list[str]], delimiter: str) -> str:
    """Return the decimal mark that the cells show; if unclear, '' in a comma file, else '?'."""
    shown = _find_decimal_marks(cell for row in rows for cell in row[:100])
    if len(shown) == 1:
        return next(iter(shown))
    return "" if delimiter == "," else "?"


def describe_typed_numbers(texts: Iterable[str]) -> dict[str, str]:
    """Return table `attrs` that record how a sheet's text cells write their decimal marks."""
    texts = [text.strip() for text in texts]
    shown = _find_decimal_marks(texts)
    doubtful = " ".join(filter(_POINT_MAY_GROUP.fullmatch, texts))  # Pandas copies a set often.
    return {"decimal": "", "typed": doubtful, "typed_decimal": "".join(shown)}


def plain_text(text: str) -> str:
    """Compose accents and drop invisible characters, so that text that looks equal is equal."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def as_ids(values: pd.Series) -> pd.Series:
    """Return ids as text, so that 1, 1.0 and '1' are alike. A blank is None; '01' stays '01'."""
    codes, distinct = pd.factorize(values)
    ids = np.array([*map(_as_id, distinct.tolist()), None], dtype=object)
    return pd.Series(ids[codes], index=values.index, name=values.name, dtype=object)


def _as_id(value: object) -> str | None:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = plain_text(str(value)).strip()
    integer = re.fullmatch(r"(-?\d+)[.,]0{1,2}|(-?\d+)\.0+", text) if text.endswith("0") else None
    return (integer[1] or integer[2]) if integer else text or None


def as_numbers(values: pd.Series, where: str) -> pd.Series:
    """Return floats, with NaN for a blank. Errors name `where`, the index and the series' name.

    Decimal commas and thousands separators are read where the column, or else the rest of the
    file, shows which is which.
    """
    if pd.api.types.is_numeric_dtype(values):
        return pd.Series(values.to_numpy(float, na_value=np.nan), values.index, name=values.name)
    codes, distinct = pd.factorize(values)
    texts = [str(value).strip() for value in distinct.tolist()]
    hint = values.attrs.get("decimal", "")
    try:
        texts = _settle_typed_points(texts, values.attrs)
        numbers = _parse_plain_numbers(texts) if hint in ("", ".") else None
        if numbers is None:
            numbers = _parse_written_numbers(texts, hint)
    except _NumberError as error:
        position, reason = error.args
        row = values.index[np.argmax(codes == position)]
        raise InputError(
            f"{where}, row {row}, column '{values.name}': '{texts[position][:40]}' {reason}"
        ) from None
    return pd.Series(np.array([*numbers, np.nan])[codes], values.index, name=values.name)


class _NumberError(Exception):
    """Holds the position of a text that is no number, and the reason."""


def _settle_typed_points(texts: list[str], attrs: Mapping[str, str]) -> list[str]:
    """Read a workbook's text such as 1.500 by the decimal mark that its other text shows."""
    typed, mark = set(attrs.get("typed", "").split()), attrs.get("typed_decimal")
    if mark == "." or typed.isdisjoint(texts):
        return texts
    if mark != ",":
        position = next(i for i, text in enumerate(texts) if text in typed)
        raise _NumberError(position, _explain_doubt(texts[position]))
    return [text.replace(".", "") if text in typed else text for text in texts]


def _explain_doubt(text: str) -> str:
    return (
        f"may mean {re.sub('[.,]', '', text)} or about {float(text.replace(',', '.')):.1f}. "
        "Save the column with no thousands separator, or with two or four decimals."
    )


def _parse_plain_numbers(texts: list[str]) -> list[float] | None:
    try:
        return [float(text or "nan") for text in texts]
    except ValueError:
        return None


def _parse_written_numbers(texts: list[str], hint: str) -> list[float]:
    texts = [text.translate(_PLAIN_SIGNS) for text in texts]
    mark = _choose_decimal_mark(texts, hint)
    plain = str.maketrans(mark, ".", " '" + ("," if mark == "." else "."))
    numbers = []
    for position, text in enumerate(texts):
        if text.lower() in _BLANKS:
            numbers.append(np.nan)
            continue
        try:
            numbers.append(float(text.translate(plain) if _NUMBER[mark].fullmatch(text) else text))
        except ValueError:
            raise _NumberError(position, "is not a number. Write one, with no unit.") from None
    return numbers


def _choose_decimal_mark(texts: list[str], hint: str) -> str:
    shown = _find_decimal_marks(texts)
    if len(shown) == 2:
        first, second = shown.values()
        reason = f"and '{first}' have different decimal marks. Use one throughout."
        raise _NumberError(texts.index(second), reason)
    if shown or hint in _NUMBER:
        return next(iter(shown), hint)
    doubtful = re.compile(r"[+-]?\d+[.,]\d{3}" if hint else r"[+-]?\d+,\d{3}")
    for position, text in enumerate(texts):
        if doubtful.fullmatch(text):
            raise _NumberError(position, _explain_doubt(text))
    return "."


def escape_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return table.replace(rf"^(?={_FORMULA})", "'", regex=True)


def unescape_formulas(cells: pd.Series) -> pd.Series:
    """Remove the apostrophe that was put before text to keep a spreadsheet from running it."""
    return cells.str.replace(rf"^'(?={_FORMULA})", "", regex=True)


def header_key(name: object) -> str:
    """Reduce a header to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", plain_text(str(name))).casefold()


def rename_columns(
    table: pd.DataFrame, names: Iterable[str] | Mapping[str, Iterable[str]], where: str = "A table"
) -> pd.DataFrame:
    """Rename the columns that match `names` apart from case, spacing and punctuation.

    A mapping gives other spellings of each name, which count when the name itself is absent.
    Two columns that match equally well are an error.
    """
    renamed = {}
    for name in names:
        others = names[name] if isinstance(names, Mapping) else ()
        found = [name] if name in table.columns else matching_columns(table, [name])
        found = found or matching_columns(table, others)
        if len(found) > 1:
            raise InputError(
                f"{where} has both '{found[0]}' and '{found[1]}' for {name}. Rename or delete one."
            )
        renamed.update(dict.fromkeys(found, name))
    return table.rename(columns=renamed)


def matching_columns(table: pd.DataFrame, spellings: Iterable[str]) -> list[str]:
    """List the columns that have one of these names, apart from case, spacing and punctuation."""
    keys = set(map(header_key, spellings))
    return [column for column in table.columns if header_key(column) in keys]


def convert_columns(
    cells: pd.DataFrame, columns: dict[str, schema.Column], where: str
) -> pd.DataFrame:
    """Convert cells to the kinds of the schema's columns. An absent column is all blank."""
    blank = pd.Series(None, index=cells.index, dtype=object)
    return pd.DataFrame(
        {
            name: _convert_cells(cells.get(name, blank).rename(name), column.kind, where)
            for name, column in columns.items()
        }
    )


def _convert_cells(cells: pd.Series, kind: str, where: str) -> pd.Series:
    if kind == "number":
        return as_numbers(cells, where)
    if kind == "id":
        return as_ids(cells)
    codes, distinct = pd.factorize(cells)
    texts = np.array(
        [*(plain_text(str(value)).strip() for value in distinct.tolist()), ""], dtype=object
    )
    if kind != "flag":
        texts[texts == ""] = None
        return pd.Series(texts[codes], index=cells.index, dtype=object)
    for code, text in enumerate(texts):
        if text.casefold() not in FLAGS:
            row = cells.index[np.argmax(codes == code)]
            raise InputError(f"{where}, row {row}: {cells.name} is '{text}'. Write true or false.")
    flags = np.array([FLAGS[text.casefold()] for text in texts])
    return pd.Series(flags[codes], index=cells.index)


def single_lines(table: pd.DataFrame, where: str) -> gpd.GeoSeries:
    """Return each row's geometry as one flat line, or None where it has none."""
    if not isinstance(table, gpd.GeoDataFrame) or table.active_geometry_name is None:
        return gpd.GeoSeries([None] * len(table), index=table.index)
    lines = shapely.force_2d(table.geometry.to_numpy())
    lines[shapely.is_empty(lines)] = None
    parted = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[parted] = shapely.line_merge(lines[parted], directed=True)
    wrong = shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING
    if (wrong := wrong & ~shapely.is_missing(lines)).any():
        raise InputError(
            f"{where}, row {table.index[wrong][0]}: the geometry is a {lines[wrong][0].geom_type}. "
            "Draw each arc as one unbroken line."
        )
    return gpd.GeoSeries(lines, index=table.index, crs=table.crs)


def name_rows(table: pd.DataFrame | pd.Series) -> pd.Series:
    """Return "row 7" and so on for messages, from the line numbers in a table's index."""
    return "row " + table.index.astype(str).to_series(index=table.index)


def split_ids(cell: object) -> list[str]:
    """Split a cell that lists ids with `;` between. A missing cell lists none."""
    return [part.strip() for part in cell.split(";")] if isinstance(cell, str) else []


def reject_rows(wrong: pd.Series | Flags, where: str, places: pd.Series, fault: str) -> None:
    """Raise an error that names the places of the wrong arcs, if there are any."""
    if wrong.any():
        raise InputError(f"{where}, {listing(places[wrong], 5)}: {fault}")
