"""Find the columns of a table, and check what they hold."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_numbers, matching_columns

HIGH_WORDS = ("high", "hi", "max", "maximum", "upper")
LOW_WORDS = ("low", "lo", "minimum", "lower", "trips_min")
"""Words in a header that suggest an end of a band. A lone min is more often minutes."""


def find_column(
    table: pd.DataFrame, spellings: Iterable[str], where: str, flag: str, named: str | None = None
) -> str | None:
    """Return the column that the user `named`, or else the one with the earliest spelling."""
    if named in table.columns:
        return named
    for spelling in spellings if named is None else [named]:
        found = matching_columns(table, [spelling])
        if len(found) > 1:
            remedy = f"Pick one with {flag}" if flag else "Rename or delete one"
            raise InputError(f"{where} has the columns {listing(found)}. {remedy}.")
        if found:
            return found[0]
    if named is not None:
        raise missing_column(table, f"column '{named}'", where, flag)
    return None


def missing_column(table: pd.DataFrame, what: str, where: str, flag: str) -> InputError:
    """Make the error for a column that was not found."""
    columns = listing((column for column in table.columns if column != "geometry"), 30)
    return InputError(
        f"{where} has no {what}. Its columns are: {columns or 'none'}. Name one with {flag}."
    )


def as_counts(values: pd.Series, where: str) -> pd.Series:
    """Read trips, residents or jobs: finite and not negative, or NaN for a blank."""
    numbers = as_numbers(values, where)
    wrong = numbers[(numbers < 0) | np.isinf(numbers)]
    if len(wrong):
        raise InputError(
            f"{where}, row {wrong.index[0]}: {values.name} is {wrong.iloc[0]:g}. "
            "Give a finite number of 0 or more."
        )
    return numbers
