"""Gather signals into junctions, and share each junction's green between its streets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Flags, Ints
from rcep_geo.core.geometry import measure_angle
from rcep_geo.network.signals.blocks import Blocks
from rcep_geo.network.topology.segments import components

REACH_M = 50.0
"""How far from a junction its stop lines, signs and crossings may stand."""
_ACROSS_M = 40.0
"""Signalised nodes that so short a road joins are one junction, as across a central reserve."""
_INSIDE_M = 100.0
"""A longer road between two nodes of one junction has left it, and meets its signals again."""
_SAME_AXIS_DEGREES = 45.0
_LEAST_SHARE = 0.25
"""The lesser street's least share of the green time: walkers need it to cross the greater."""


class Junctions(NamedTuple):
    """The signalised junctions, each known by one of its points."""

    of_point: Ints
    """The junction of each point, or -1."""
    approaches: pd.DataFrame
    """`junction`, the `arc` with the stop line, its `share` of the green, and the `main_arc`."""
    is_inside: Flags
    """For each arc, whether it lies past the stop lines."""


def gather_junctions(blocks: Blocks, arcs: pd.DataFrame, points: int) -> Junctions:
    """Find the junctions at which signals stop two streets that cross or merge."""
    table, controls = blocks.table, blocks.controls
    is_near = controls["is_for_end"] & (controls["to_end_m"] <= REACH_M)
    signals = controls[(controls["kind"] == "signal") & is_near]
    stop_lines = signals.sort_values("to_end_m").drop_duplicates("block").set_index("block")["arc"]
    of_point = _join_nodes(table, table["end"].to_numpy()[stop_lines.index], points)

    entries = table[(of_point[table["end"]] >= 0) & ~_mark_inner_blocks(table, of_point)]
    arc = stop_lines.reindex(entries.index).fillna(entries["last_arc"]).to_numpy(np.int64)
    entries = entries.assign(
        junction=of_point[entries["end"]],
        arc=arc,
        weight=arcs["capacity_vph"].to_numpy()[arc],
        has_signal=entries.index.isin(stop_lines.index),
    )
    entries = _share_green(entries)
    # Signals on one street alone are a crossing for walkers that happens to be near a side road.
    stopped = entries[entries["has_signal"]].groupby("junction")["is_main"].nunique()
    entries = entries[entries["junction"].isin(stopped.index[stopped == 2])]
    of_point[~np.isin(of_point, entries["junction"])] = -1

    block, to_end_m = blocks.arcs["block"].to_numpy(), blocks.arcs["to_end_m"].to_numpy()
    stop_line_m = np.zeros(len(table))
    stop_line_m[entries.index] = to_end_m[entries["arc"]]
    is_past_line = to_end_m < stop_line_m[block]
    junction_ahead = of_point[table["end"].to_numpy()[block]]
    is_inside = is_past_line | _mark_inner_blocks(table, of_point)[block]
    of_point[blocks.arcs["tail"][is_inside]] = junction_ahead[is_inside]
    return Junctions(of_point, entries[["junction", "arc", "share", "main_arc"]], is_inside)


def _join_nodes(table: pd.DataFrame, signalised: Ints, points: int) -> Ints:
    """Give each signalised point, and each on a short way between two, its junction."""
    short = table.loc[table["length_m"] <= _ACROSS_M, ["start", "end", "length_m"]]
    out, back = short[short["start"].isin(signalised)], short[short["end"].isin(signalised)]
    ways = out.merge(back, left_on="end", right_on="start", suffixes=("", "_on"))
    is_across = ways["length_m"] + ways["length_m_on"] <= _ACROSS_M
    members = np.union1d(signalised, ways["end"][is_across & (ways["start"] != ways["end_on"])])
    links = short[short["start"].isin(members) & short["end"].isin(members)]
    ends = (np.searchsorted(members, links[name]) for name in ("start", "end"))
    group = components(len(members), *ends)
    of_point = np.full(points, -1)
    of_point[members] = pd.Series(members).groupby(group).transform("min")
    return of_point


def _mark_inner_blocks(table: pd.DataFrame, of_point: Ints) -> Flags:
    start, end = of_point[table["start"]], of_point[table["end"]]
    return np.asarray((end >= 0) & (start == end) & (table["length_m"].to_numpy() <= _INSIDE_M))


def _share_green(entries: pd.DataFrame) -> pd.DataFrame:
    """Add each approach's `share` of green. The widest and those in line with it share a phase."""
    heaviest = entries.sort_values("weight", ascending=False, kind="stable")
    main = heaviest.drop_duplicates("junction").set_index("junction").loc[entries["junction"]]
    main = main.set_axis(entries.index)
    turn = measure_angle(entries["heading"], main["heading"])
    merges = (entries["end"] == main["end"]) & (entries["arc"] != main["arc"])
    is_beside = (turn <= _SAME_AXIS_DEGREES) & ~merges
    is_main = is_beside | (turn >= 180 - _SAME_AXIS_DEGREES)
    cross_weight = entries["weight"].mask(is_main, 0).groupby(entries["junction"]).transform("max")
    cross_share = (cross_weight / (cross_weight + main["weight"])).clip(lower=_LEAST_SHARE)
    share = cross_share.mask(is_main, 1 - cross_share)
    return entries.assign(is_main=is_main, share=share, main_arc=main["arc"])
