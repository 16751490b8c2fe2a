"""A road source's text cells by role (what a field means, such as lanes), and their numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.fields import KNOWN, Schema, by_value
from rcep_geo.options.network import ROAD_CLASSES, NetworkOptions

SIDES = ("forward", "backward")
NO = ("", "no", "n", "f", "false", "0")
_MEANINGS = {
    "direction": tuple(KNOWN["directions"]["words"]),
    "class": ("connector", "ferry", *ROAD_CLASSES, "none"),
    "modes": ("car",),
}


@dataclass(frozen=True)
class Cells:
    """A road source as text, with a column for each role, and the context for messages."""

    table: pd.DataFrame
    schema: Schema
    where: str
    options: NetworkOptions
    notes: Notes
    strict: bool
    _lowered: dict[str, pd.Series] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, role: str) -> pd.Series:
        """Return a role's cells in lower case, all blank if no field plays it."""
        role = role if role in self.table else ""
        if role not in self._lowered:
            lowered = np.full(len(self.table), "", dtype=object)
            if role:  # Most roles are blank on nearly every road.
                text = self.table[role].to_numpy(object)
                is_filled = text != ""
                lowered[is_filled] = [cell.lower() for cell in text[is_filled]]
            self._lowered[role] = pd.Series(lowered, index=self.table.index, dtype=object)
        return self._lowered[role]

    def codes(self, role: str) -> dict[str, str]:
        """Return the meanings that the user gave to this role's codes."""
        given, prefix = given_codes(self.options, _MEANINGS), f"{role}."
        return {key.removeprefix(prefix): given[key] for key in given if key.startswith(prefix)}

    def has(self, role: str) -> bool:
        """Tell whether any row fills this role."""
        return role in self.table and bool(self[role].to_numpy().any())

    def first(self, roles: Iterable[str]) -> pd.Series:
        """Return for each row the first of these cells that is not blank."""
        found = self[""]
        for role in roles:
            if self.has(role):
                found = found.where(found != "", self[role])
        return found

    def count(self, rows: pd.Series, noun: str = "road") -> str:
        """Count the marked roads in words. A graph has many rows for one road."""
        return counted(self.table["id"][rows].nunique(), noun)


def read_numbers(
    cells: Cells, role: str, parse: Callable[[str], float], most: float = math.inf
) -> pd.Series:
    """Parse a role's cells. What is blank, zero or unusable becomes NaN."""
    if not cells.has(role):
        return pd.Series(np.nan, index=cells.table.index)
    text = cells[role]
    values = by_value(text, parse, float)
    if cells.strict and (negative := values < 0).any():
        raise InputError(
            f"{cells.where}, feature {cells.table['id'][negative].iloc[0]}: {role} cannot be "
            f"{text[negative].iloc[0]}. Correct it, or leave it blank for the default."
        )
    usable = (values >= 0 if role.startswith("time") else values > 0) & (values <= most)
    # A zero for one direction may close it, which `close_stated_zeros` decides.
    expected = (values == 0) & role.endswith(SIDES)
    if len(junk := text[~usable & ~expected & (text != "")]):
        cells.notes.warn(
            f"Unusable {role} on {counted(len(junk), 'road')} ({listing(junk.unique(), 4)}): "
            "read as blank, so it is guessed or takes the class default."
        )
    return values.where(usable)


def parse_lowest_number(cell: str) -> float:
    """Return the least of the numbers that a cell lists, or NaN."""
    parts = [part.strip() for part in re.split(r"[;|]", cell)]
    numbers = [part for part in parts if re.fullmatch(r"-?\d+(\.\d+(e[+-]\d+)?|,\d\d?)?", part)]
    return min((float(part.replace(",", ".")) for part in numbers), default=np.nan)


def given_codes(options: NetworkOptions, roles: dict[str, tuple[str, ...]]) -> dict[str, str]:
    """Return `--code` in lower case, refusing a meaning that `roles` does not list."""
    codes = {key.lower(): meaning.lower() for key, meaning in options.code.items()}
    for key, meaning in codes.items():
        if meaning not in roles.get(key.partition(".")[0], ()):
            forms = (
                f"{role}.CODE={' one of ' if len(some) > 1 else ''}{', '.join(some)}"
                for role, some in roles.items()
            )
            raise InputError(f"--code {key}={meaning}: write {'; or '.join(forms)}.")
    return codes
