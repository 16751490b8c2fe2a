"""Tell the lanes that a project adds from the lanes that its road has before and after.

`added_lanes` is for each direction, whereas a list that says "4 to 6 lanes" usually counts both.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_numbers, header_key, reject_rows

LANE_COLUMNS = ("lanes_before", "lanes_after", "lanes_unsure")
"""What `read_lanes` adds to the rows. The last holds lanes that are only taken to be added."""

_WORDS = {
    "before": "existing exist exst ex current curr cur before base from old present",
    "after": "proposed prop future fut after total tot to planned plan build final ultimate",
    "added": "added add additional extra",
}
_NOUNS = ("lanes", "lane", "ln", "lns", "numlanes", "numberoflanes", "nooflanes", "throughlanes")
_SHAPEFILE_LETTERS = 10
_MOST_UNSURE = 2
"""A column that is only called lanes is not believed to add more than this to each direction."""
_REMEDY = "Give added_lanes: the lanes that each direction gains."


def read_lanes(cells: pd.DataFrame, where: str) -> pd.DataFrame:
    """Put `LANE_COLUMNS` in place of the table's columns of lanes, unless it has `added_lanes`."""
    found = {} if "added_lanes" in cells else _find_headers(cells, where)
    lanes = {role: as_numbers(cells[header], where) for role, header in found.items()}
    blank = pd.Series(np.nan, cells.index)
    before, after, unsure = blank, blank, blank
    if "before" in lanes and len(lanes) > 1:
        used = ["before", next(role for role in ("after", "added", "bare") if role in lanes)]
        before, after = lanes["before"].fillna(0), lanes[used[1]]
        after = after + before if used[1] == "added" else after
    elif "added" in lanes or ("bare" in lanes and "after" not in lanes):
        used = ["added" if "added" in lanes else "bare"]
        unsure = lanes[used[0]]
    elif "after" in lanes and "bare" in lanes:
        used, before, after = ["bare", "after"], lanes["bare"].fillna(0), lanes["after"]
    elif "after" in lanes and "added_vph" not in cells:
        raise InputError(
            f"{where}: {found['after']} does not say how many lanes are added, or whether it "
            f"counts both directions. {_REMEDY} Or add a column existing_lanes."
        )
    else:
        used = []
    cells = cells.drop(columns=[found[role] for role in used])
    if unsure is not blank:
        cells = cells.assign(added_lanes=unsure)
    return cells.assign(lanes_before=before, lanes_after=after, lanes_unsure=unsure)


def _find_headers(cells: pd.DataFrame, where: str) -> dict[str, Any]:
    """Return the header that has each role: a key of `_WORDS`, or "bare" for plain lanes."""
    roles = dict.fromkeys((*_NOUNS, "newlanes"), "bare")
    for role, words in _WORDS.items():
        for word in words.split():
            for name in (name for noun in _NOUNS for name in (f"{word}_{noun}", f"{noun}_{word}")):
                roles[header_key(name)] = role
            for name in (f"{word}_lanes", f"lanes_{word}"):
                roles.setdefault(header_key(name[:_SHAPEFILE_LETTERS]), role)
    found: dict[str, Any] = {}
    for header in cells:
        role = roles.get(header_key(header), "")
        if role and found.setdefault(role, header) != header:
            raise InputError(f"{where} has both '{found[role]}' and '{header}'. {_REMEDY}")
    return found


def settle_added_lanes(
    rows: pd.DataFrame,
    today: pd.Series,
    two_way: pd.Series,
    where: str,
    places: pd.Series,
    notes: Notes,
) -> pd.Series:
    """Return each row's `added_lanes`, given the network's lanes a direction `today`.

    Those are NaN for a new road. Lanes before that are twice as many, or one more for a turning
    lane, count both directions. A row that shows nothing itself follows the rows that do.
    """
    _check_unsure(rows, today, where, places, notes)
    given = rows["lanes_after"].notna() & rows["added_vph"].isna()
    if not given.any():
        return rows["added_lanes"]
    before, gain = rows["lanes_before"], rows["lanes_after"] - rows["lanes_before"]
    fault = "it has no more lanes after than before. Delete the row, or give added_vph."
    reject_rows(given & ~((gain > 0) & np.isfinite(gain)), where, places, fault)
    fault = f"it widens a road, but has no lanes before. Fill them in. Or: {_REMEDY}"
    reject_rows(given & today.notna() & (before <= 0), where, places, fault)
    fits = [before == today, (before - 2 * today).between(0, 1)]
    shown = pd.Series(np.select(fits, [1, 2], np.nan), rows.index).where(given)
    directions = shown.fillna(shown.max()) if shown.nunique() == 1 else shown
    fault = f"the network does not show whether its lanes count one direction or both. {_REMEDY}"
    reject_rows(given & directions.isna(), where, places, fault)
    added = (gain / directions).where(given, rows["added_lanes"])
    is_doubtful = shown.isna() | ((shown == 1) & two_way) | (added % 1 > 0)
    for chosen, tell, advice in (
        (given & ~is_doubtful, notes.assume, ""),
        (given & is_doubtful, notes.warn, f" The network does not confirm that. {_REMEDY}"),
    ):
        if chosen.any():
            gains = (f"{rows['project'][row]} {added[row]:g}" for row in rows.index[chosen])
            tell(
                f"Candidates: by their lanes before and after, each direction gains: "
                f"{listing(gains)}.{advice}",
                "candidates",
                code="lanes_before_and_after",
            )
    return added


def _check_unsure(
    rows: pd.DataFrame, today: pd.Series, where: str, places: pd.Series, notes: Notes
) -> None:
    lanes = rows["lanes_unsure"]
    fault = f"its lanes look like the road's total, or like both directions'. {_REMEDY}"
    reject_rows((lanes > _MOST_UNSURE) & (lanes > today), where, places, fault)
    if (doubtful := lanes > 1).any():
        notes.warn(
            f"{where}: the lanes of {listing(rows['project'][doubtful].unique())} are read as "
            f"added to each direction, and not as a total. To confirm it, name the column "
            "added_lanes.",
            "candidates",
            code="lanes_taken_as_added",
        )
