"""Tell which rows are parts of one count: its lanes, movements and classes of vehicles."""

from __future__ import annotations

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.files.cells import as_ids, header_key
from rcep_geo.files.table_noise import names_total

PARTS = ["lane", "movement", "vehicle", "way"]
_WHOLE = re.compile("([nsew]b)?(all.*|both|combined|total.*)")
_NO_MOTOR = re.compile("ped.*|(bi|push)?(cycl|bike).*|crosswalk|foot.*")
_TWO_WAYS = (
    {"inbound", "outbound"},
    {"in", "out"},
    {"1", "2"},
    {"r1", "r2"},
    {"increasing", "decreasing"},
    {"positive", "negative"},
    {"pos", "neg"},
    {"prescribed", "counter"},
    {"clockwise", "anticlockwise"},
    {"clockwise", "counterclockwise"},
)
"""Names for a road's two directions that do not say which is which."""


def join_unnamed_ways(table: pd.DataFrame, shapes: gpd.GeoSeries) -> pd.DataFrame:
    """Make parts of directions such as inbound and outbound, if every place has them both."""
    if "direction" not in table:
        return table
    ways = as_ids(table["direction"]).map(header_key).to_numpy()
    if set(ways) not in _TWO_WAYS:
        return table
    ids = [as_ids(table[name]).to_numpy() for name in ("station", "link_id") if name in table]
    by_place = pd.Series(ways).groupby([shapes.to_wkb().to_numpy(), *ids], dropna=False)
    if (by_place.nunique() < 2).any() or {"arc_id", "from_node"} & set(table):
        return table
    return table.drop(columns="direction").assign(way=ways)


def keep_parts(rows: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Give each row a `part`. Leave out walkers, cyclists, and the parts beside their total."""
    before = len(rows)
    for name in PARTS:
        if rows[name].isna().all():
            continue
        key = rows[name].map(header_key, na_action="ignore").fillna("")
        key = key.str.replace(r"^(lane|ln)?0*(?=\d)", "", regex=True)
        rows = rows.assign(**{name: key})[~key.str.fullmatch(_NO_MOTOR)]
        others = [other for other in PARTS if other != name]
        is_whole = rows[name].map(lambda key: names_total(key) or bool(_WHOLE.fullmatch(key)))
        groups = [rows[key] for key in ("place", "year", *others)]
        is_whole = is_whole.astype(bool) | (rows[name] == "") | _mark_lane_zero(rows, name, groups)
        rows = rows.assign(**{name: rows[name].mask(is_whole, "")})
        rows = rows[is_whole | ~is_whole.groupby(groups, dropna=False).transform("any")]
    if dropped := before - len(rows):
        notes.assume(
            f"{Path(where).name}: left out {counted(dropped, 'figure')} of walkers, of cyclists or "
            "of parts whose total is given.",
            "count_file",
            code="count_parts_left_out",
        )
    return rows.assign(part=rows.groupby(PARTS, dropna=False).ngroup())


def _mark_lane_zero(rows: pd.DataFrame, name: str, groups: list[pd.Series]) -> pd.Series:
    """Flag a part numbered 0 that is the sum of two or more others, as FHWA's lane 0 is."""
    is_zero = rows[name] == "0"
    zero, rest = (
        rows["value"].where(flags, 0).groupby(groups, dropna=False).transform("sum")
        for flags in (is_zero, ~is_zero)
    )
    parts = rows[name].groupby(groups, dropna=False).transform("nunique")
    return is_zero & (parts > 2) & np.isclose(zero, rest, rtol=0.01)
