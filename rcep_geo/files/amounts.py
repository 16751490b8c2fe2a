"""Read a column of money as budgets print it: with currencies, multiples, and a unit on top."""

from __future__ import annotations

import re
from collections.abc import Collection

import pandas as pd

from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_numbers, name_rows, reject_rows
from rcep_geo.files.table_noise import split_words

_MULTIPLES = {
    word: size
    for size, words in {
        1e3: ("k", "thou", "thous", "thousand", "thousands", "tsd", "tausend", "milliers"),
        1e4: ("万",),
        1e5: ("lakh", "lakhs"),
        1e6: (
            "m",
            "mm",
            "mn",
            "mln",
            "mio",
            "mill",
            "million",
            "millions",
            "millionen",
            "millones",
        ),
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
_DOLLARS = {"us$": "usd", "a$": "aud", "au$": "aud", "c$": "cad", "ca$": "cad", "nz$": "nzd"}
_CURRENCIES |= dict.fromkeys(_DOLLARS, "$")
_CODES = {
    code: code for code in ("mxn", "jpy", "cny", *_SIGNS["kr"], *_DOLLARS.values())
} | _DOLLARS
"""The currencies that share a sign with others."""
_CURRENCY = "|".join(map(re.escape, sorted(_CURRENCIES, key=len, reverse=True)))
_MULTIPLE = "|".join(sorted(_MULTIPLES, key=len, reverse=True))
_UNIT = rf"(?:(?P<multiple>{_MULTIPLE})\.?)?\s*(?P<after>{_CURRENCY})?"
_AMOUNT = re.compile(
    rf"(?:(?P<before>{_CURRENCY})\.??\s*)?(?P<number>-?\.?\d(?:[\d.,'\u2019\s]*\d)?(?:e[+-]?\d+)?)"
    rf"\s*{_UNIT}"
)
_UNIT_FIRST = re.compile(rf"((?:{_MULTIPLE})\.?\s*(?:{_CURRENCY}))\s*([\d.].*)")
_NAMED_CURRENCY = re.compile(
    rf"(?<![^\W\d_])(?:{_MULTIPLE})??({_CURRENCY})(?:{_MULTIPLE})?(?![^\W\d_])"
)
_MOST_MONEY = 1e11
"""No road costs so many dollars, euros or pounds."""
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_ZEROS = re.compile(r"(?<!\d)1?((?:[,.'\u2019 ]?000)+)(?:['\u2019]?[sS])?(?!\d)")
"""A unit in figures, as in $1,000s or £'000."""
_YEAR = re.compile(r"(?:(?<!\d)(?:19|20)|(?<=fy) ?)\d\d(?:[/-](?:20)?\d\d)?(?!\d)", re.IGNORECASE)


def read_header_unit(header: str, nouns: Collection[str], others: Collection[str]) -> float | None:
    """Return what one stands for in a column such as "Total cost ($1,000s)".

    The header must have one of `nouns`, and otherwise only `others`, a currency, a year and one
    multiple. For any other, such as "Cost per km", return None.
    """
    header = re.sub(r"(?i)\b(us|au?|ca?|nz|r)\$", "$", _spell_out(header))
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


def as_money(cells: pd.Series, where: str, unit: float = 1.0, heading: str = "") -> pd.Series:
    """Return amounts, with NaN for a blank.

    A cell with no multiple of its own is in `unit`s, and one with no currency in the `heading`'s.
    """
    texts = {row: cell for row, cell in cells.items() if isinstance(cell, str)}
    parts = {row: found for row, cell in texts.items() if (found := _split_amount(cell))}
    on_top = _NAMED_CURRENCY.search(_spell_out(heading).casefold())
    usual = on_top[1] if on_top else ""
    named = {usual: f"'{heading}'"} if usual else {}
    decimal_marks = {
        found["number"].rstrip("0123456789")[-1:]
        for found in parts.values()
        if re.search(r"[.,]\d\d?$|^0?[.,]", found["number"])
    }
    numbers, sizes = cells.astype(object), {}
    for row, found in parts.items():
        numbers[row], currency = found["number"], found["before"] or found["after"] or usual
        if currency:
            named.setdefault(currency, f"'{texts[row]}' (row {row})")
        if found["multiple"]:
            sizes[row] = _MULTIPLES[found["multiple"]]
        if currency and (group := _ONE_GROUP.fullmatch(found["number"])):
            # Money has no third decimal, unless it is counted in multiples.
            size, is_english = sizes.get(row, unit), _CURRENCIES[currency] in ("$", "£")
            in_thousands = size == _MULTIPLES["k"] and group[1] not in decimal_marks
            if size == 1 or (group[1] == "," if is_english else in_thousands):
                numbers[row] = found["number"].replace(group[1], "")
    signs = {_CURRENCIES[name] for name in named}
    if len(signs) > 1 or len({_CODES[name] for name in named if name in _CODES}) > 1:
        raise InputError(
            f"{where}: {cells.name} is in several currencies: {listing(named.values())}. Give "
            "every amount in that of the budget."
        )
    if pd.api.types.is_numeric_dtype(cells):
        numbers = cells
    amounts = as_numbers(numbers.mask(numbers.index.isin(list(sizes))), where) * unit
    if unit > 1 and signs & {"$", "€", "£"}:
        fault = f"{cells.name} is in units of {unit:,.0f}, but this looks like a whole amount."
        reject_rows(amounts > _MOST_MONEY, where, name_rows(cells), f"{fault} Use one unit.")
    for row, size in sizes.items():  # Each alone, since 4.5M may stand beside 1.200.000.
        amounts[row] = as_numbers(numbers.loc[[row]], where).iloc[0] * size
    return amounts.round(6)


def _split_amount(cell: str) -> re.Match[str] | None:
    """Match an amount, also with its unit first (M€ 2) or a dash for no cents (750.-)."""
    text = re.sub(r"(?<=\d)[.,][-\u2013\u2014]+", "", _spell_out(cell).strip().casefold())
    if first := _UNIT_FIRST.fullmatch(text):
        text = f"{first[2]} {first[1]}"
    return _AMOUNT.fullmatch(text)


def _spell_out(text: str) -> str:
    """Write the thousands of T€, TEUR, TCHF and tkr as k. Elsewhere a T may be a trillion."""
    return re.sub(r"(?i)(?<![^\W\d_])t(?=€|eur\b|chf\b|kr\b)", "k ", text)
