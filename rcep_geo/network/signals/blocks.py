"""Roads from one junction to the next, whatever changes along them, and the controls on them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.network.topology.chains import chain_segments
from rcep_geo.network.topology.segments import Roads, firsts

_HEADING_M = 30.0
"""A block's heading is taken over this much of its end, which evens out a kink at the kerb."""
_FOR_WALKERS = ("crossing", "pedestrian_crossing", "crossing_on_demand", "cyclist_crossing")
_SELDOM_RED = ("no", "blinker", "blink_mode", "emergency", "continuous_green", "ramp_meter")
SIGNS = ("stop", "give_way")
_BY_HIGHWAY_TAG = {
    "traffic_signals": "signal",
    "stop": "stop",
    "give_way": "give_way",
    "mini_roundabout": "roundabout",
}


class Segments(NamedTuple):
    """The directed segments of all arcs, in order along each arc in turn."""

    arc: Ints
    side: Ints
    """The road's row; past the end of the table if it is driven against its drawing."""
    tail: Ints
    head: Ints


class Blocks(NamedTuple):
    """A block is a run of arcs in one direction that no other road joins."""

    table: pd.DataFrame
    """`start` and `end` (points), `last_arc`, `length_m`, `heading` and `is_two_way`."""
    arcs: pd.DataFrame
    """For each arc, its `block`, its points `tail` and `head`, and `to_end_m` from its head."""
    controls: pd.DataFrame
    """One row each time that a block reaches a control which faces it.

    It has `kind`, `point`, `arc`, `block`, `to_end_m`, `from_start_m`, `is_all_way`, and
    `is_for_end`: whether the control may belong to the junction ahead, and not the one behind.
    """


def find_blocks(roads: Roads, segments: Segments, lengths_m: Floats) -> Blocks:
    """Chain the arcs, whose lengths are given, and place the tagged points along the chains."""
    first = firsts(segments.arc)
    last = np.r_[first[1:], len(segments.arc)] - 1
    tail, head = segments.tail[first], segments.head[last]
    one_kind, no_stops = np.zeros(len(tail), dtype=np.int64), np.zeros(0, dtype=np.int64)
    order, block = chain_segments(tail, head, one_kind, no_stops)
    arcs = pd.DataFrame(
        {"block": block, "to_end_m": _sum_after(lengths_m[order], block)}, index=order
    ).sort_index()
    arcs = arcs.assign(tail=tail, head=head)

    steps = _measure_steps(roads, segments, lengths_m)
    to_end_m = _sum_after(np.hypot(*steps.T), segments.arc)
    to_end_m += arcs["to_end_m"].to_numpy()[segments.arc]
    on_block = arcs["block"].to_numpy()[segments.arc]
    east, north = (np.bincount(on_block, step * (to_end_m < _HEADING_M)) for step in steps.T)
    opening = firsts(block)
    last_arc = order[np.r_[opening[1:], len(block)] - 1]
    start, end = tail[order[opening]], head[last_arc]
    table = pd.DataFrame(
        {
            "start": start,
            "end": end,
            "last_arc": last_arc,
            "length_m": np.bincount(block, lengths_m[order]),
            "heading": np.degrees(np.arctan2(east, north)),
            "is_two_way": np.isin(start * len(roads.xy) + end, end * len(roads.xy) + start),
        }
    )
    return Blocks(table, arcs, _place_controls(roads, segments, table, on_block, to_end_m))


def _sum_after(values: Floats, group: Ints) -> Floats:
    """Sum what follows each value in its group. The groups are 0, 1, 2 and so on, in order."""
    reached = np.cumsum(values)
    return np.asarray(reached[np.searchsorted(group, group, "right") - 1] - reached)


def _measure_steps(roads: Roads, segments: Segments, lengths_m: Floats) -> Floats:
    """Return the metres east and north that each segment covers."""
    steps = roads.xy[segments.head] - roads.xy[segments.tail]
    if CRS.from_user_input(roads.crs).is_geographic:
        steps[:, 0] *= np.cos(np.radians(roads.xy[segments.head, 1]))
    drawn = np.bincount(segments.arc, np.hypot(*steps.T))
    scale = np.divide(lengths_m, drawn, out=np.zeros(len(drawn)), where=drawn > 0)
    return np.asarray(steps * scale[segments.arc, None])


def _read_kinds(tags: pd.DataFrame) -> pd.Series:
    """Name the control at each point that has one. A `crossing` is a signal for walkers alone."""
    kind = tags["highway"].map(_BY_HIGHWAY_TAG).astype(object)
    has_lights = (tags["crossing"] == "traffic_signals") | (tags["crossing:signals"] == "yes")
    is_crossing = kind.isna() & has_lights
    is_crossing |= (kind == "signal") & tags["traffic_signals"].isin(_FOR_WALKERS)
    return kind.mask(is_crossing, "crossing")[~tags["traffic_signals"].isin(_SELDOM_RED)].dropna()


def _read_facing(tags: pd.DataFrame) -> pd.Series:
    """Return the direction that each control faces. A sign's own key wins over the general ones."""
    facing = tags["traffic_signals:direction"].replace("", None).fillna(tags["direction"])
    for sign in SIGNS:
        stated = tags[f"{sign}:direction"]
        facing = facing.mask(
            ((tags["highway"] == sign) & (stated != "")).to_numpy(), stated.to_numpy()
        )
    return facing


def _place_controls(
    roads: Roads, segments: Segments, table: pd.DataFrame, on_block: Ints, to_end_m: Floats
) -> pd.DataFrame:
    kinds = _read_kinds(roads.point_tags)
    at = np.flatnonzero(np.isin(segments.head, kinds.index))
    point, block = segments.head[at], table.iloc[on_block[at]]
    tags = roads.point_tags.loc[point]
    facing = _read_facing(tags)
    is_backward, road = np.divmod(segments.side[at], len(roads.table))
    if "is_reversed" in roads.table:
        is_backward ^= roads.table["is_reversed"].to_numpy(bool)[road]
    is_facing = facing.to_numpy() == np.where(is_backward, "backward", "forward")
    is_facing |= ((facing == "both") & tags["highway"].isin(SIGNS)).to_numpy()
    is_at_end = point == block["end"].to_numpy()
    faces_away = facing.isin(("forward", "backward")).to_numpy() & ~is_facing & ~is_at_end
    from_start_m = block["length_m"].to_numpy() - to_end_m[at]
    is_nearer_end = to_end_m[at] <= from_start_m
    controls = pd.DataFrame(
        {
            "kind": kinds.loc[point].to_numpy(),
            "point": point,
            "arc": segments.arc[at],
            "block": on_block[at],
            "to_end_m": to_end_m[at],
            "from_start_m": from_start_m,
            "is_all_way": (tags["stop"] == "all").to_numpy(),
            "is_for_end": is_facing | is_nearer_end | ~block["is_two_way"].to_numpy(),
        }
    )
    return controls[~faces_away].reset_index(drop=True)
