"""Tell whether two sources mean the same road, though they spell its name or number differently."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_NUMBER = re.compile(
    r"([a-z]{0,3}|interstate|(?:state |us |county )?(?:route|highway|hwy|road))[ ._-]*0*(\d{1,4})"
    r"[ ]?([a-z]|\([a-z]\)|[nsew]b|-[a-z]{2})?"
)
_STATES = (
    "al ak az ar ca co ct de fl ga hi id il in ia ks ky la me md ma mi mn ms mo mt ne nv nh nj nm "
    "ny nc nd oh ok or pa ri sc sd tn tx ut vt va wa wv wi wy"
)
_SYSTEMS = {
    **dict.fromkeys(("ih", "is", "interstate"), "i"),
    **dict.fromkeys(("ush", "us route", "us highway", "us hwy"), "us"),
    **dict.fromkeys(("sh", "sr", "sth", "state route", "state highway", "state road"), "state"),
    **dict.fromkeys(_STATES.split(), "state"),
    **dict.fromkeys(("rt", "rte", "hwy", "route", "highway", "road"), ""),
    "county road": "cr",
    "bab": "a",
}
"""Prefixes that name one system of numbers: an agency's SH 71 is the map's TX 71."""
_KINDS_OF_STREET = {
    *("road", "rd", "street", "st", "avenue", "ave", "av", "boulevard", "blvd", "drive", "dr"),
    *("lane", "ln", "highway", "hwy", "parkway", "pkwy", "way", "place", "pl", "rue", "rua"),
    *("avenida", "calle", "via", "viale", "corso", "strasse", "str", "weg", "the", "of", "de"),
    *("da", "do", "del", "la", "n", "s", "e", "w", "north", "south", "east", "west"),
}
_LEAST_NAME = 3
"""The fewest letters in a road's name. Less is a code, as U is for unclassified in Britain."""


def agree(said: str | None, name: object, ref: object) -> int:
    """Return 1 if a road is the one said, 0 if that cannot be told, and below 0 if it is another.

    That is -2 for another number, and only -1 for another name, since streets are renamed.
    """
    if said is None:
        return 0
    labels = [text for cell in (ref, name) if isinstance(cell, str) for text in cell.split(";")]
    if number := _read_number(said):
        numbers = [other for other in map(_read_number, labels) if other]
        if any(_is_same_number(number, other) for other in numbers):
            return 1
        return -2 if numbers else 0
    words, names = _read_words(said), [other for other in map(_read_words, labels) if other]
    if len(said) < _LEAST_NAME or not words or not names:
        return 0
    return 1 if any(words <= other or other <= words for other in names) else -1


@lru_cache(maxsize=4096)
def _read_number(text: str) -> tuple[str, str] | None:
    """Split a number such as 'A 3', 'US-220' or 'I-081' into its letters and its digits."""
    found = _NUMBER.fullmatch(text.strip().casefold())
    return (_SYSTEMS.get(found[1], found[1]), found[2]) if found else None


def _is_same_number(one: tuple[str, str], other: tuple[str, str]) -> bool:
    return one[1] == other[1] and (one[0] == other[0] or "" in (one[0], other[0]))


@lru_cache(maxsize=4096)
def _read_words(text: str) -> frozenset[str]:
    plain = unicodedata.normalize("NFKD", text.casefold().replace("'", ""))
    words = frozenset(re.findall(r"\w+", "".join(c for c in plain if not unicodedata.combining(c))))
    return (words - _KINDS_OF_STREET) or words
