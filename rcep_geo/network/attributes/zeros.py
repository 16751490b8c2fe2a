"""Tell a zero that closes a direction from one that stands for 'unknown'."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from rcep_geo.network.attributes.cells import SIDES, Cells, parse_lowest_number
from rcep_geo.network.attributes.fields import by_value

_QUANTITIES = ("lanes", "capacity")
_UNSIDED = ("lanes", "capacity", "lane_capacity")


def close_stated_zeros(
    cells: Cells, is_open: pd.DataFrame, connector: pd.Series
) -> tuple[Cells, pd.DataFrame]:
    """Return the cells with closing zeros blanked, and the directions closed (no connectors)."""
    roles = [*_UNSIDED, *(f"{name}_{side}" for name in _QUANTITIES for side in SIDES)]
    given = {
        role: by_value(cells[role], parse_lowest_number, float) for role in filter(cells.has, roles)
    }
    if not any((values == 0).any() for values in given.values()):
        return cells, is_open & False
    numbers = pd.DataFrame(given).reindex(columns=roles)
    judged = is_open.mul(~connector, axis=0)
    closed = judged & pd.DataFrame(
        {
            side: _mark_one_sided(cells, numbers, side, other) | _mark_empty(cells, numbers, side)
            for side, other in (SIDES, SIDES[::-1])
        }
    )
    if (rows := closed.any(axis=1)).any():
        cells.notes.warn(
            f"A zero for lanes or capacity closes {cells.count(rows)} in one direction or both. "
            "If it means unknown, leave it blank."
        )
    unknown = pd.Series(False, index=numbers.index)
    for side in SIDES:
        zero = (numbers[[f"{name}_{side}" for name in _QUANTITIES]] == 0).any(axis=1)
        unknown |= zero & judged[side] & ~closed[side]
    if unknown.any():
        cells.notes.warn(
            f"A zero for one direction's lanes or capacity on {cells.count(unknown)} is read as "
            "unknown, not as closed, since the other direction or the whole field is zero too."
        )
    blanked = {
        role: cells.table[role].mask(rows & (numbers[role] == 0), "")
        for role in _UNSIDED
        if role in cells.table
    }
    return replace(cells, table=cells.table.assign(**blanked)), closed


def _mark_one_sided(cells: Cells, numbers: pd.DataFrame, side: str, other: str) -> pd.Series:
    """Mark the roads with zero lanes or capacity in direction `side` but not in `other`."""
    alone = {
        name: (numbers[f"{name}_{side}"] == 0) & (numbers[f"{name}_{other}"] != 0)
        for name in _QUANTITIES
        # With no backward field, a forward one describes the whole row.
        if cells.schema.osm_rules or f"{name}_backward" in cells.table
    }
    marks = pd.DataFrame(alone, index=numbers.index, columns=_QUANTITIES).fillna(False).astype(bool)
    if cells.schema.osm_rules:
        return marks["lanes"] & cells["lanes_centre"].isin(("", "0"))
    believed = [name for name in _QUANTITIES if not _is_all_zero(numbers[f"{name}_{side}"])]
    return marks[believed].any(axis=1) | marks.all(axis=1)


def _mark_empty(cells: Cells, numbers: pd.DataFrame, side: str) -> pd.Series:
    """Mark a model's links that have neither lanes nor capacity."""
    lanes = numbers[f"lanes_{side}"].fillna(numbers["lanes"])
    capacity = numbers[f"capacity_{side}"].fillna(numbers["capacity"])
    capacity = capacity.fillna(numbers["lane_capacity"])
    is_model = "from_node" in cells.table or "capacity_forward" in cells.table
    is_filled_in = (lanes > 0).any() and (capacity > 0).any()
    return (lanes == 0) & (capacity == 0) & bool(is_model and is_filled_in)


def _is_all_zero(values: pd.Series) -> bool:
    return bool((values == 0).sum() > 1 and not (values > 0).any())
