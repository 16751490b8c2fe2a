"""Tell the lanes that a project adds from the lanes that its road has before and after.

`added_lanes` is for each direction, whereas a list that says "4 to 6 lanes" usually counts both.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, reject_rows

LANE_COLUMNS = ("lanes_before", "lanes_after", "lanes_unsure", "may_be_many")
"""What `read_lanes` adds to the rows. `lanes_unsure` are lanes that are only taken to be added.

They `may_be_many` in a column named `lanes`, which programs use as a name for `added_lanes`.
"""

_WORDS = {
    "before": "existing exist exst ex current curr cur before base from old present nobuild",
    "after": "proposed prop future fut after total tot to planned plan build final ultimate",
    "added": "added add additional extra",
}
_NOUNS = (
    *("lanes", "lane", "ln", "lns", "numlanes", "numberoflanes", "nooflanes"),
    *("throughlanes", "thrulanes", "travellanes"),
)
_COUNT = r"(\d+)(?:[ -]?(?:l?[du]|l|ln|lanes?))?"
"""A number of lanes, perhaps marked as divided or undivided: 4D, 2LU, 6 lanes."""
_CHANGE = rf"(?i)^\s*{_COUNT}\s*(?:to|->|→|>)\s*{_COUNT}\s*$"
_SHAPEFILE_LETTERS = 10
_MOST_UNSURE = 2
"""A lone column of lanes is not believed to add more than this to each direction."""
_REMEDY = "Give added_lanes: the lanes that each direction gains."


def read_lanes(cells: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Put `LANE_COLUMNS` in place of the table's columns of lanes, unless it has `added_lanes`."""
    if "added_lanes" in cells:
        _warn_of_both_directions(cells, where, notes)
    found = {} if "added_lanes" in cells else _find_headers(cells, where)
    if list(found) == ["bare"]:
        change = cells[found["bare"]].astype("string").str.extract(_CHANGE)
        if change[0].count() == as_ids(cells[found["bare"]]).count() > 0:
            cells = cells.drop(columns=found["bare"])
            cells = cells.assign(
                lanes_before=change[0].astype(float), lanes_after=change[1].astype(float)
            )
            found = {"before": "lanes_before", "after": "lanes_after"}
    lanes = {role: _count_lanes(cells[header], where) for role, header in found.items()}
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
    return cells.assign(
        lanes_before=before,
        lanes_after=after,
        lanes_unsure=unsure,
        may_be_many=used == ["bare"] and header_key(found["bare"]) == "lanes",
    )


def _count_lanes(cells: pd.Series, where: str) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.map(
            lambda cell: (
                re.sub(rf"(?i)^\s*{_COUNT}\s*$", r"\1", cell) if isinstance(cell, str) else cell
            )
        )
    return as_numbers(cells, where)


def _warn_of_both_directions(cells: pd.DataFrame, where: str, notes: Notes) -> None:
    """Warn of `added_lanes` beside the lanes before, since such a list often counts both ways."""
    roles = _list_roles()
    before = [header for header in cells if roles.get(header_key(header)) == "before"]
    if before and (as_numbers(cells["added_lanes"], where) > 1).any():
        notes.warn(
            f"{where}: added_lanes is what each direction gains. If it counts lanes as "
            f"{before[0]} does, name it lanes_added.",
            "candidates",
            code="lanes_taken_as_added",
        )


def _list_roles() -> dict[str, str]:
    """Return the role of each header's key: a key of `_WORDS`, or "bare" for plain lanes."""
    roles = dict.fromkeys((*_NOUNS, "newlanes"), "bare")
    for role, words in _WORDS.items():
        for word in words.split():
            for name in (name for noun in _NOUNS for name in (f"{word}_{noun}", f"{noun}_{word}")):
                roles[header_key(name)] = role
            for name in (f"{word}_lanes", f"lanes_{word}"):
                roles.setdefault(header_key(name[:_SHAPEFILE_LETTERS]), role)
    return roles


def _find_headers(cells: pd.DataFrame, where: str) -> dict[str, Any]:
    """Return the header that has each role. Of lanes in two years, the earlier are those before."""
    roles = _list_roles()
    years = {
        int(dated[2]): header
        for header in cells
        if (dated := re.fullmatch(r"(\D*)(20\d\d)(\D*)", header_key(header)))
        and dated[1] + dated[3] in _NOUNS
    }
    found: dict[str, Any] = {}
    for header in cells:
        role = roles.get(header_key(header), "")
        if role and found.setdefault(role, header) != header:
            raise InputError(f"{where} has both '{found[role]}' and '{header}'. {_REMEDY}")
    if not found and len(years) == 2:
        return {"before": years[min(years)], "after": years[max(years)]}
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
    is_total = (lanes > _MOST_UNSURE) & (lanes > today)
    reject_rows(is_total & ~rows["may_be_many"], where, places, fault)
    if (doubtful := lanes > 1).any():
        notes.warn(
            f"{where}: the lanes of {listing(rows['project'][doubtful].unique())} are read as "
            f"added to each direction, and not as a total. To confirm it, name the column "
            "added_lanes. If they are a total, add a column existing_lanes.",
            "candidates",
            code="lanes_taken_as_added",
        )
