"""Whether cars may pass, by OpenStreetMap's access tags, and which tags hold only at times."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from rcep_geo.core.text import listing
from rcep_geo.network.attributes.cells import SIDES, Cells
from rcep_geo.network.attributes.fields import CAR_KEYS, KNOWN, OSM_TAGS, by_value

_VALUES: dict[str, list[str]] = KNOWN["osm"]["access"]


def _judge_value(value: str) -> str:
    """Call an access value `open`, `local` or `barred`, or blank if it says nothing known.

    A list admits everyone whom it names, unless it holds a plain `no`.
    """
    parts = {part.strip() for part in value.split(";")}
    if "no" in parts:
        return "barred"
    return next((verdict for verdict, known in _VALUES.items() if parts & set(known)), "")


def judge_tags(tags: Mapping[str, str]) -> str:
    """Return `open`, `local` or `barred` by the most specific access tag for cars; else blank."""
    return next(filter(None, (_judge_value(tags[key]) for key in CAR_KEYS if key in tags)), "")


def read_access(cells: Cells) -> pd.DataFrame:
    """Return `open`, `local`, `barred` or blank for each direction, by its most specific tag."""
    verdicts, odd = {}, cells[""]
    lane_lists = ("hov:lanes", *(f"hov:lanes:{side}" for side in SIDES), "lanes:hov")
    car_pool = (cells["hov"] == "designated") & (cells.first(lane_lists) == "")
    for side in SIDES:
        verdict = cells[""]
        for role in (role for key in CAR_KEYS for role in (f"{key}:{side}", key)):
            if cells.has(role):
                text = cells[role]
                verdict = verdict.where(verdict != "", by_value(text, _judge_value))
                odd = odd.mask((verdict == "") & ~text.isin(("", "unknown")), text)
        verdicts[side] = verdict.mask((verdict == "") & car_pool, "barred")
    if (odd != "").any():
        cells.notes.warn(
            f"Unknown access on {cells.count(odd != '')} ({listing(odd[odd != ''].unique(), 4)}): "
            "read as untagged."
        )
    access = pd.DataFrame(verdicts)
    if (one_side := (access == "barred").sum(axis=1) == 1).any():
        cells.notes.assume(f"Cars are barred in one direction on {cells.count(one_side)}.")
    return access


def list_conditional_tags(cells: Cells, kept: pd.Index) -> pd.Series:
    """Warn of `:conditional` tags, which are not applied, and return those of the kept roads."""
    conditions = cells[""]
    roles = [role for role in OSM_TAGS if role.endswith(":conditional") and role in cells.table]
    for role in roles:
        text = cells.table[role]
        conditions = conditions.mask(text != "", conditions + f"; {role}=" + text)
    # A road that is left out matters too, if it opens to cars at some hours.
    reopens = conditions.str.contains(rf"; (?:{'|'.join(CAR_KEYS)})[a-z:]*=yes")
    reopens &= cells["class"].map(cells.schema.class_codes).fillna("none") != "none"
    timed = (conditions != "") & (conditions.index.isin(kept) | reopens)
    if timed.any():
        keys = [role for role in roles if (cells.table[role][timed] != "").any()]
        cells.notes.warn(
            f"Timed or conditional rules on {cells.count(timed)} are not applied "
            f"({listing(keys, 3)}). Each is read as it is outside those hours; see the problems "
            "layer, and edit the arcs whose rule holds in your peak hour."
        )
    return conditions[kept].str.removeprefix("; ")
