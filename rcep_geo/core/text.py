"""Money and other figures, as people type and read them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

SMALL_SHARE = 0.01
"""A gain below this share of the travel time is called small."""
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "mn": 1e6, "million": 1e6}
_MULTIPLES |= {"b": 1e9, "bn": 1e9, "billion": 1e9}
_MONEY = re.compile(
    r"(?P<number>(?:[1-9]\d{0,2}(?:,\d{3}){2,}|\d+)(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)(?P<multiple>[a-z]*)"
)


def parse_money(text: str) -> float:
    """Read '50000000', '50,000,000', '50M' or '1.2bn'. A single comma is ambiguous, so refused."""
    match = _MONEY.fullmatch(re.sub(r"[\s_]", "", text.lower()))
    if not match or match["multiple"] not in _MULTIPLES:
        raise ValueError("give an amount of 0 or more, such as 50000000, 50M or 1.2bn")
    return round(float(match["number"].replace(",", "")) * _MULTIPLES[match["multiple"]], 9)


def money(amount: float | None) -> str:
    """Write an amount to three figures, as `--budget` accepts it: '12.5M'; a dash if unknown."""
    if amount is None or math.isnan(amount):
        return "–"
    amount = float(f"{amount:.3g}")
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(amount) >= size:
            return f"{amount / size:g}{suffix}"
    return f"{amount:g}"


def round_up(amount: float) -> float:
    """Round a positive amount up to three figures."""
    step = 10.0 ** (math.floor(math.log10(amount)) - 2)
    return float(f"{math.ceil(amount / step) * step:.3g}")


def figure(value: float | None) -> str:
    """Write a quantity with separators and no false precision; a dash if it is unknown."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 3) + 0.0:.3g}"


def decimals(value: float, digits: int) -> str:
    """Write so many decimals, never as a negative zero; a dash if the value is NaN."""
    return "–" if math.isnan(value) else f"{round(value, digits) + 0.0:,.{digits}f}"


def percent(share: float | None, digits: int = 1) -> str:
    """Write a share as a percentage, never as a negative zero."""
    return "–" if share is None else f"{round(100 * share, digits) + 0.0:.{digits}f}%"


def share_of(share: float) -> str:
    """Write a saving or a loss in per cent, with a further digit if it is small."""
    return percent(share, 1 if share >= SMALL_SHARE else 2)


def in_hours(minutes: float | None) -> str:
    """Write vehicle-minutes as a number of vehicle-hours; a dash if they are unknown."""
    return figure(minutes and minutes / 60)


def in_minutes(wait: float) -> str:
    """Write a wait in whole minutes, or in tenths if it is short."""
    return decimals(wait, 0 if wait >= 10 else 1)


def hours(minutes: float) -> str:
    """Write vehicle-minutes as vehicle-hours, with the unit."""
    text = in_hours(minutes) if minutes >= 0.06 else "under 0.001"
    return "1 vehicle-hour" if text == "1" else f"{text} vehicle-hours"


def listing(values: Iterable[object], most: int = 8, *, between: str = ", ") -> str:
    """Join the first few values for a message: 'a, b, c and 12 more'."""
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return between.join(texts[:most]) + rest


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Put a count before its noun: '1 zone', '1,200 zones'."""
    return f"{count:,.0f} {noun if round(count) == 1 else plural or noun + 's'}"
