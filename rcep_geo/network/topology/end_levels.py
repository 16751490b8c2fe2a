"""Levels that a layer gives for each end of a line, as in F_ZLEV and T_ZLEV."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.network.attributes.fields import by_value
from rcep_geo.network.topology.segments import firsts

END_LEVELS = ["level_from", "level_to"]
SAME_LEVEL = 0.01
"""Levels closer than this count as the same. Between a line's ends, levels are fractions."""
_MOST_STOREYS = 20
"""No interchange has so many levels, so numbers that span more are heights."""
_SAME_HEIGHT = 3.0
"""Heights this close are one level: less than a bridge's clearance, more than a survey's error."""


def read_end_levels(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Return `level_from` and `level_to` as numbers; no columns if one is absent or all blank.

    A blank is the ground: 0, or the commonest level of a layer that counts from another number.
    Heights are scaled so that `SAME_LEVEL` serves for them too.
    """
    if not set(END_LEVELS) <= set(cells):
        return cells[[]]
    levels = cells[END_LEVELS].apply(by_value, args=(_parse_level, float))
    known = levels.stack().dropna()
    if known.empty:
        return cells[[]]
    is_lettered = cells[END_LEVELS[0]].str.isalpha().any()
    if not is_lettered and ((known % 1 != 0).any() or np.ptp(known) > _MOST_STOREYS):
        notes.assume(f"Lines meet only where their heights agree to within {_SAME_HEIGHT:g}.")
        return levels * SAME_LEVEL / _SAME_HEIGHT
    notes.assume("Lines meet only where the levels of their ends agree.")
    ground_is_blank = (known == 0).any() or len(known) <= levels.size / 2
    return levels.fillna(0.0 if ground_is_blank else known.mode()[0])


def _parse_level(text: str) -> float:
    if len(text) == 1 and text.isalpha():  # New York's run from A to Z.
        return ord(text.upper()) - ord("M")
    number = float(pd.to_numeric(text.replace(",", "."), errors="coerce"))
    return number if np.isfinite(number) else np.nan


def interpolate_levels(table: pd.DataFrame, road: Ints, metres: Floats) -> Floats:
    """Give each vertex, of the `road` at that position, a level by its distance along the road."""
    _, road_number = np.unique(road, return_inverse=True)
    start = firsts(road_number)
    stop = np.r_[start[1:], len(road)] - 1
    travelled = np.r_[0, np.cumsum(np.hypot(*np.diff(metres, axis=0).T))]
    length = travelled[stop] - travelled[start]
    share = (travelled - travelled[start][road_number]) / length[road_number]
    first, last = table[END_LEVELS].to_numpy()[road].T
    return np.asarray(first + share * (last - first))


def separate_by_level(point: Ints, level: Floats) -> Ints:
    """Split each point into one for each level. A vertex with no height joins the highest."""
    order = np.lexsort((level, point))
    is_new = (np.diff(point[order]) != 0) | (np.diff(level[order]) > SAME_LEVEL)
    split = np.empty_like(point)
    split[order] = np.r_[0, np.cumsum(is_new)]
    return split
