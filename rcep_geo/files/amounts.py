"""Read a column of money as budgets print it: with currencies, multiples, and a unit on top."""

from __future__ import annotations

import re
from collections.abc import Collection

import pandas as pd

from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_numbers
from rcep_geo.files.table_noise import split_words

_MULTIPLES = {
    word: size
    for size, words in {
        1e3: ("k", "thou", "thous", "thousand", "thousands", "tsd"),
        1e4: ("万",),
        1e5: ("lakh", "lakhs"),
        1e6: ("m", "mm", "mn", "mln", "mio", "mill", "million", "millions", "millionen"),
        1e7: ("cr", "crore", "crores"),
        1e8: ("亿", "億"),
        1e9: ("b", "bn", "billion", "billions", "mrd"),
    }.items()
    for word in words
}
"""`mil` is not among them: it is a million in English, and a thousand in Spanish."""
_SIGNS = {
    "$": ("usd", "cad", "aud", "nzd", "mxn", "dollar", "dollars"),
    "€": ("eur", "euro", "euros"),
    "£": ("gbp", "pounds"),
    "¥": ("jpy", "cny", "rmb", "元", "円"),
    "₹": ("inr", "rs"),
    "kr": ("sek", "nok", "dkk"),
    **dict.fromkeys(("r$", "brl", "chf", "pln", "zł", "czk", "kč", "zar", "₩", "₺", "₱"), ()),
}
_CURRENCIES = {name: sign for sign, names in _SIGNS.items() for name in (sign, *names)}
_CURRENCIES |= dict.fromkeys(("us$", "a$", "au$", "c$", "ca$", "nz$"), "$")
_CURRENCY = "|".join(map(re.escape, sorted(_CURRENCIES, key=len, reverse=True)))
_MULTIPLE = "|".join(sorted(_MULTIPLES, key=len, reverse=True))
_UNIT = rf"(?:(?P<multiple>{_MULTIPLE})\.?)?\s*(?P<after>{_CURRENCY})?"
_AMOUNT = re.compile(
    rf"(?:(?P<before>{_CURRENCY})\.??\s*)?(?P<number>-?\.?\d(?:[\d.,'\u2019\s]*\d)?(?:e[+-]?\d+)?)"
    rf"\s*{_UNIT}"
)
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_ZEROS = re.compile(r"(?<!\d)1?((?:[,.'\u2019 ]?000)+)(?:['\u2019]?[sS])?(?!\d)")
"""A unit in figures, as in $1,000s or £'000."""
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")


def read_header_unit(header: str, nouns: Collection[str], others: Collection[str]) -> float | None:
    """Return what one stands for in a column such as "Total cost ($1,000s)".

    The header must have one of `nouns`, and otherwise only `others`, a currency, a year and one
    multiple. For any other, such as "Cost per km", return None.
    """
    sizes = [1000.0 ** zeros.count("000") for zeros in _ZEROS.findall(header)]
    rest = _YEAR.sub(" ", _ZEROS.sub(" ", header))
    words = split_words(rest)
    if "cost" in words:  # The header is in English.
        words = ["million" if word in ("mil", "mils") else word for word in words]
    if re.search(r"[\d/%]", rest) or not any(word in nouns for word in words):
        return None
    for word in words:
        if word in nouns or word in others or word in ("in", "of", "x", "us"):
            continue
        if not (unit := re.fullmatch(_UNIT, word)):
            return None
        sizes += [_MULTIPLES[unit["multiple"]]] if unit["multiple"] else []
    return None if len(sizes) > 1 else next(iter(sizes), 1.0)


def as_money(cells: pd.Series, where: str, unit: float = 1.0) -> pd.Series:
    """Return amounts, with NaN for a blank. A cell with no multiple of its own is in `unit`s."""
    if pd.api.types.is_numeric_dtype(cells):
        return (as_numbers(cells, where) * unit).round(6)
    numbers, sizes, signs = cells.astype(object), {}, {}
    for row, cell in cells.items():
        if not isinstance(cell, str) or not (found := _AMOUNT.fullmatch(cell.strip().casefold())):
            continue
        numbers[row], sign = found["number"], _CURRENCIES.get(found["before"] or found["after"])
        if sign:
            signs[sign] = f"'{cell}' (row {row})"
        if found["multiple"]:
            sizes[row] = _MULTIPLES[found["multiple"]]
        # Money has no third decimal, unless it is counted in thousands or more.
        group = _ONE_GROUP.fullmatch(found["number"])
        is_whole = unit == 1 and not found["multiple"]
        if sign and group and (is_whole or (sign in ("$", "£") and group[1] == ",")):
            numbers[row] = found["number"].replace(group[1], "")
    if len(signs) > 1:
        raise InputError(
            f"{where}: {cells.name} is in several currencies: {listing(signs.values())}. Give "
            "every amount in that of the budget."
        )
    amounts = as_numbers(numbers.mask(numbers.index.isin(list(sizes)), ""), where) * unit
    for row, size in sizes.items():  # Each alone, since 4.5M may stand beside 1.200.000.
        amounts[row] = as_numbers(numbers.loc[[row]], where).iloc[0] * size
    return amounts.round(6)
