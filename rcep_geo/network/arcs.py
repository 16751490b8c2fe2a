"""Check an arc table, fill its blanks and add rows to it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.files.cells import header_key, reject_rows

NUMBERS = [name for name, column in schema.ARC_INPUTS.items() if column.kind == "number"]
TIME_BAND = ["time_low_min", "time_min", "time_high_min"]
UNLIMITED = ("capacity_vph", "max_added_vph", "lanes", "speed_kph")
"""The columns in which infinity has a meaning."""
SPELLINGS = {header_key(name): name for name in schema.ARC_INPUTS}
CAPACITY_GIVEN = "capacity_vph:given"
"""In `assumed`: a lane's capacity is a guess, but the arc's does not follow from it."""
_MINUTES_PER_METRE_AT_1_KPH = 60 / 1000


def plain_name(column: object) -> str:
    """Spell a column or a road class as the arc table does."""
    return SPELLINGS.get(header_key(column)) or "_".join(str(column).casefold().split())


def check_values(arcs: pd.DataFrame, where: str, places: pd.Series) -> None:
    """Refuse values that no road can have. Blanks pass."""
    for name in NUMBERS:
        values = arcs[name].to_numpy(float)
        reject_rows(values < 0, where, places, f"{name} is negative. Give 0 or more.")
        if name not in UNLIMITED:
            reject_rows(np.isinf(values), where, places, f"{name} is infinite. Give a number.")
    for low, high in (("time_low_min", "time_min"), ("time_min", "time_high_min")):
        fault = f"{low} is above {high}. Each is a whole travel time, in minutes."
        reject_rows(arcs[low] > arcs[high], where, places, fault)
    fault = "delay_min is above time_min, of which it is a part. Lower it, or raise time_min."
    reject_rows(arcs["delay_min"] > arcs["time_min"], where, places, fault)
    fault = "lane_capacity_vph is 0. Leave it blank, or close the road with a capacity_vph of 0."
    reject_rows(
        (arcs["lane_capacity_vph"] == 0) & (arcs["capacity_vph"] != 0), where, places, fault
    )
    twice = arcs["arc_id"].duplicated(keep=False) & arcs["arc_id"].notna()
    fault = f"arc_id {listing(arcs['arc_id'][twice].unique(), 3)} is used more than once."
    reject_rows(twice, where, places, f"{fault} Give each direction its own id, or leave it blank.")


def complete_arcs(
    given: gpd.GeoDataFrame, defaults: pd.DataFrame, where: str, places: pd.Series, notes: Notes
) -> gpd.GeoDataFrame:
    """Fill each arc's blanks from its other values, else from class defaults, noted in `assumed`.

    An arc with no class, length or lanes is an arc as in the paper: it has no lanes and no
    ceiling, and a vph costs 1. A closed road stays closed unless it is given a ceiling.
    """
    arcs = given.copy()
    usual = _look_up_class_defaults(arcs, defaults, where, notes)
    marks: dict[str, pd.Series] = {}

    def fill(name: str, values: Any, *, assumed: bool = False) -> None:
        is_blank = arcs[name].isna()
        if is_blank.any():
            arcs[name] = arcs[name].fillna(values)
            if assumed:
                marks[name] = marks.get(name, False) | (is_blank & arcs[name].notna())

    connector = arcs["is_connector"]
    if arcs.crs is not None and (drawn := arcs.geometry.notna() & arcs["length_m"].isna()).any():
        arcs.loc[drawn, "length_m"] = true_lengths_m(arcs.geometry[drawn])
    known = arcs[["lanes", "lane_capacity_vph", "length_m"]].notna().any(axis="columns")
    road = (known | (arcs["road_class"] != "unknown")) & ~connector

    fill("capacity_vph", pd.Series(np.inf, index=arcs.index[connector]))
    fill("lane_capacity_vph", _keep_positive(arcs["capacity_vph"] / arcs["lanes"]))
    fill("lane_capacity_vph", usual["lane_capacity_vph"][road], assumed=True)
    fill("lanes", usual["lanes"][road & arcs["capacity_vph"].isna()], assumed=True)
    fill("capacity_vph", arcs["lanes"] * arcs["lane_capacity_vph"])
    reject_rows(
        arcs["capacity_vph"].isna(), where, places, "capacity_vph is blank. Give it, or lanes."
    )
    fill("lanes", (arcs["capacity_vph"] / arcs["lane_capacity_vph"])[arcs["capacity_vph"] < np.inf])

    fill("speed_kph", usual["speed_kph"][arcs["time_min"].isna()], assumed=True)
    minutes_at_1_kph = _MINUTES_PER_METRE_AT_1_KPH * arcs["length_m"]
    delay = arcs["delay_min"].fillna(0.0)
    fill("time_min", minutes_at_1_kph / _keep_positive(arcs["speed_kph"]) + delay)
    fault = "time_min is blank. Give it, or a length_m and a speed_kph above 0."
    reject_rows(arcs["time_min"].isna(), where, places, fault)
    moving = arcs["time_min"] - delay
    fill("speed_kph", _keep_positive(minutes_at_1_kph / moving))
    fill("time_low_min", arcs["time_min"], assumed=True)
    fill("time_high_min", arcs["time_min"][connector])
    fill("time_high_min", moving * (1 + usual["time_band"]) + delay, assumed=True)

    fixed = connector | arcs["capacity_vph"].isin([0, np.inf])
    fill("max_added_vph", pd.Series(0.0, index=arcs.index[fixed]), assumed=True)
    fill("max_added_vph", usual["max_added_lanes"] * arcs["lane_capacity_vph"], assumed=True)
    unlimited = arcs["max_added_vph"].isna()
    fill("max_added_vph", np.inf, assumed=True)

    lane_price = usual["cost_per_lane_km"] * arcs["length_m"] / 1000
    fill("cost_per_vph", lane_price / _keep_positive(arcs["lane_capacity_vph"]), assumed=True)
    _report_paper_defaults(arcs, unlimited, where, places, notes)
    fill("cost_per_vph", 1.0, assumed=True)
    fill("bpr_alpha", usual["bpr_alpha"], assumed=True)
    fill("bpr_beta", usual["bpr_beta"], assumed=True)

    arcs["arc_id"] = fill_ids(arcs["arc_id"])
    _mark_assumed(arcs, marks, where, notes)
    if "lane_capacity_vph" in marks:
        is_given = marks["lane_capacity_vph"] & (given["capacity_vph"] > 0)
        is_given &= ~arcs["assumed"].str.contains(CAPACITY_GIVEN)
        arcs.loc[is_given, "assumed"] += f",{CAPACITY_GIVEN}"
    check_values(arcs, where, places)
    return arcs


def _keep_positive(values: pd.Series) -> pd.Series:
    return values.where((values > 0) & (values < np.inf))


def _look_up_class_defaults(
    arcs: pd.DataFrame, defaults: pd.DataFrame, where: str, notes: Notes
) -> pd.DataFrame:
    """Normalise `road_class` and `is_connector` in place; return each arc's row of defaults."""
    plain = arcs["road_class"].fillna("unknown").map(plain_name)
    arcs["is_connector"] |= plain == "connector"
    plain = plain.mask(arcs["is_connector"], "connector")
    strange = ~plain.isin([*defaults.index, "connector"])
    arcs["road_class"] = plain.mask(strange, arcs["road_class"])
    if strange.any():
        notes.warn(
            f"{where}: road_class {listing(arcs['road_class'][strange].unique())} is not in the "
            f"defaults table, so any blanks on {counted(strange.sum(), 'arc')} are filled as for "
            f"'unknown'. The classes are {listing(defaults.index, 20)}."
        )
    return defaults.loc[plain.where(plain.isin(defaults.index), "unknown")].set_axis(arcs.index)


def _report_paper_defaults(
    arcs: pd.DataFrame, unlimited: pd.Series, where: str, places: pd.Series, notes: Notes
) -> None:
    candidate = arcs["max_added_vph"] > 0
    unpriced = arcs["cost_per_vph"].isna() & candidate
    if (arcs["cost_per_vph"].notna() & candidate).any():
        fault = (
            "there is no cost_per_vph and no length_m, though other arcs have a price. "
            "Give one of them, or a max_added_vph of 0."
        )
        reject_rows(unpriced, where, places, fault)
    if unpriced.any():
        notes.warn(
            f"{where} has no cost_per_vph and no length_m, so one added vph costs 1, as in the "
            "paper: the budget is in vehicles an hour, not in money."
        )
    if unlimited.any():
        notes.warn(
            f"{where} has no max_added_vph, road_class, lanes or length_m for "
            f"{counted(unlimited.sum(), 'arc')}, so only the budget limits what is added there, "
            "as in the paper."
        )


def fill_ids(ids: pd.Series, taken: Iterable[str] = ()) -> pd.Series:
    """Give each arc that has no id a number, from above the highest number in use."""
    blank = ids.isna()
    if not blank.any():
        return ids
    ids = ids.astype(object).copy()
    ids.loc[blank] = unused_ids([*ids[~blank], *taken], blank.sum())
    return ids


def _mark_assumed(
    arcs: pd.DataFrame, marks: dict[str, pd.Series], where: str, notes: Notes
) -> None:
    marked = np.array(arcs["assumed"].fillna(""), dtype=object)
    for name in NUMBERS:
        if name in marks:
            rows = marks[name].to_numpy()
            rewritten = {cell: _add_mark(cell, name) for cell in set(marked[rows])}
            marked[rows] = [rewritten[cell] for cell in marked[rows]]
    arcs["assumed"] = pd.Series(marked, arcs.index, dtype=object).str.strip(",")
    if told := [f"{name} ({mark.sum():,})" for name, mark in marks.items() if mark.any()]:
        notes.assume(f"{where}: defaults fill {', '.join(told)} of {counted(len(arcs), 'arc')}.")
    if (banded := marks.get("time_high_min", False) & (arcs["time_min"] > 0)).any():
        bands = (arcs["time_high_min"] / arcs["time_min"] - 1)[banded]
        span = " to ".join(dict.fromkeys(f"{band:.0%}" for band in (bands.min(), bands.max())))
        notes.assume(
            f"{where}: with no time_high_min, the high time is {span} above time_min, by road "
            "class. Give time_high_min equal to time_min for a time that is certain."
        )


def _add_mark(assumed: str, name: str) -> str:
    """Add a column's name to an `assumed` cell, and drop marks such as `lanes:street` for it."""
    assumed = re.sub(rf",{name}:\w+", "", assumed)
    return assumed if re.search(rf"\b{name}\b", assumed) else f"{assumed},{name}"


def unused_ids(ids: Iterable[str], count: int) -> list[str]:
    """Return `count` new ids, counting on from the greatest integer among `ids`."""
    first = max((int(name) for name in ids if name.isdecimal()), default=0) + 1
    return [str(number) for number in range(first, first + count)]


def append_rows(table: gpd.GeoDataFrame, columns: dict[str, Any], shapes: Any) -> gpd.GeoDataFrame:
    """Add rows to the nodes or arcs, keeping the table's types. A flag not given is false."""
    if not len(shapes):
        return table
    columns = dict.fromkeys(table.select_dtypes(bool), False) | columns
    rows = gpd.GeoDataFrame(columns, geometry=shapes, crs=table.crs)
    shared = {name: table[name].dtype for name in columns if table[name].dtype.kind == "O"}
    return pd.concat([table, rows.astype(shared)], ignore_index=True)


def append_connectors(
    arcs: gpd.GeoDataFrame, columns: dict[str, Any], minutes: Any, lines: Any
) -> gpd.GeoDataFrame:
    """Add connectors with new ids. Each always takes its `minutes`, and cannot be widened."""
    fixed = {
        "arc_id": unused_ids(arcs["arc_id"], len(lines)),
        "road_class": "connector",
        **dict.fromkeys(("time_low_min", "time_min", "time_high_min"), minutes),
        **dict.fromkeys(("cost_per_vph", "max_added_vph", "bpr_alpha"), 0.0),
        "bpr_beta": 1.0,
        "is_connector": True,
        "assumed": "",
    }
    return append_rows(arcs, fixed | columns, lines)
