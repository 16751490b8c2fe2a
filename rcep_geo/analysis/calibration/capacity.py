"""Raise guessed capacities to what the roads are seen to carry, and tell the user where."""

from __future__ import annotations

import re
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Flags, Floats
from rcep_geo.core.guessed_lanes import mark_guessed
from rcep_geo.core.notes import DataProblem, Note, Notes
from rcep_geo.network.arcs import CAPACITY_GIVEN
from rcep_geo.network.pieces import uncut_ids

Evidence = Literal["counts", "observed"]

HEADROOM = 1.05
"""A lane's capacity is set this far above its traffic, as a road that flows is not quite full."""
_MOST_LANES, _MOST_LANE_VPH = 8, 2400.0
"""Traffic that needs more, in one direction, casts doubt on itself rather than on the road."""
_ROUNDING = 1e-6


def mark_guessed_capacity(arcs: pd.DataFrame) -> Flags:
    """Flag the open roads whose capacity follows from guessed lanes or a guessed lane capacity."""
    # Files from before the mark CAPACITY_GIVEN show a given capacity by an odd fraction of a lane.
    has_real_lanes = (2 * arcs["lanes"]).round(6) % 1 == 0
    is_guess = mark_guessed(arcs) | (_is_marked(arcs, "lane_capacity_vph") & has_real_lanes)
    is_road = ~arcs["is_connector"] & arcs["capacity_vph"].between(0, np.inf, inclusive="neither")
    return np.asarray(is_guess & is_road & ~_is_marked(arcs, CAPACITY_GIVEN), bool)


def raise_capacity(
    arcs: gpd.GeoDataFrame, needed: Floats, evidence: Evidence, headroom: Floats | float = HEADROOM
) -> gpd.GeoDataFrame:
    """Return the arcs with each guessed capacity at least the `needed` vph; `arcs` if none rises.

    Guessed lanes rise to the least whole number that is enough. Given lanes stay, and each carries
    more, with `headroom`. A default price and ceiling then stay the same for a lane.
    """
    lanes, lane_vph, capacity = (
        arcs[name].to_numpy(float) for name in ("lanes", "lane_capacity_vph", "capacity_vph")
    )
    is_short = mark_guessed_capacity(arcs) & (needed > capacity * (1 + _ROUNDING))
    shortfall = np.divide(needed, capacity, out=np.ones(len(arcs)), where=is_short)
    are_lanes_guessed = mark_guessed(arcs).to_numpy(bool)
    enough = np.ceil(lanes * shortfall - _ROUNDING)
    gains_lanes = is_short & are_lanes_guessed & (enough <= _MOST_LANES)
    fills_lanes = is_short & ~are_lanes_guessed & (lane_vph * shortfall <= _MOST_LANE_VPH)
    if not (gains_lanes | fills_lanes).any():
        return arcs
    wider = np.divide(enough, lanes, out=np.ones(len(arcs)), where=gains_lanes)
    fuller = np.where(fills_lanes, shortfall * headroom, 1.0)
    marks = arcs["assumed"].to_numpy(object, copy=True)
    for name, rows in (("lanes", gains_lanes), ("lane_capacity_vph", fills_lanes)):
        marks[rows] = [re.sub(rf",{name}:\w+", "", m) + f",{name}:{evidence}" for m in marks[rows]]
    price, ceiling = (
        np.where(_is_marked(arcs, name), fuller, 1.0) for name in ("cost_per_vph", "max_added_vph")
    )
    return arcs.assign(
        lanes=np.where(gains_lanes, enough, lanes),
        lane_capacity_vph=lane_vph * fuller,
        capacity_vph=capacity * wider * fuller,
        cost_per_vph=arcs["cost_per_vph"] / price,
        max_added_vph=arcs["max_added_vph"] * ceiling,
        assumed=pd.Series(marks, arcs.index, dtype=object),
    )


def report_raised(
    before: gpd.GeoDataFrame, after: gpd.GeoDataFrame, evidence: Evidence, notes: Notes
) -> None:
    """Warn once of the capacities that rose, and list each uncut arc among the problems."""
    raised = uncut_ids(after)[after["capacity_vph"] > before["capacity_vph"]].drop_duplicates()
    if raised.empty:
        return
    notes.add(Note("warning", "input", f"capacity_from_{evidence}", {"arcs": raised.tolist()}))
    cause = "counted traffic" if evidence == "counts" else "observed times"
    for row in raised.index:
        old, new = before.loc[row], after.loc[row]
        changed = "lanes" if new["lanes"] > old["lanes"] else "lane_capacity_vph"
        was, now = (f"{arc[changed]:,.{1 if changed == 'lanes' else 0}f}" for arc in (old, new))
        reason = (
            f"Arc {new['arc_id']}: the guess of {old['capacity_vph']:,.0f} vph is too low for the "
            f"{cause}. It is now {new['capacity_vph']:,.0f}, with {changed} raised from "
            f"{was.removesuffix('.0')} to {now.removesuffix('.0')}."
        )
        middle = shapely.line_interpolate_point(new[after.geometry.name], 0.5, normalized=True)
        source = None if pd.isna(new["source_id"]) else new["source_id"]
        notes.problems.append(DataProblem("capacity", source, reason, middle))


def _is_marked(arcs: pd.DataFrame, name: str) -> pd.Series:
    return arcs["assumed"].astype("string").str.contains(rf"\b{name}\b", na=False).astype(bool)
