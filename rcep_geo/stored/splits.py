"""Recognise arcs that a planner has split in QGIS, and treat their pieces as one road."""

from __future__ import annotations

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.geometry import metric_crs, true_lengths_m
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.network.arcs import append_rows, unused_ids
from rcep_geo.network.pieces import BY_LENGTH, Pieces
from rcep_geo.stored.edits import AGREEMENT, differs
from rcep_geo.stored.redrawn import ENDS, REACH_M, find_reshaped, outline

_TOUCH_M = 1.0
"""Points this close were snapped together."""
_SHARED = (*BY_LENGTH, "spend")
_INHERITED = ["from_node", "to_node", "length_m", "time_min"]
"""The columns by which a piece that was given a new id is traced to the arc it was split from."""


def find_parents(arcs: gpd.GeoDataFrame, written: pd.DataFrame) -> pd.Series:
    """Return the id of the written arc that each row comes from; blank for a row that is new."""
    parent = arcs["arc_id"].where(arcs["arc_id"].isin(written.index))
    if parent.notna().all():
        return parent
    known = arcs[parent.notna()]
    was = written.loc[known["arc_id"]].set_axis(known.index)
    reshaped = was[find_reshaped(known.geometry, was)["length"]].drop_duplicates(_INHERITED)
    id_of = dict(zip(map(tuple, reshaped[_INHERITED].to_numpy()), reshaped["arc_id"], strict=True))
    unknown = arcs.loc[parent.isna(), _INHERITED]
    found = [id_of.get(tuple(cells)) for cells in unknown.to_numpy()]
    return parent.astype(object).fillna(pd.Series(found, unknown.index, dtype=object))


def find_splits(arcs: gpd.GeoDataFrame, parent: pd.Series, written: pd.DataFrame) -> Pieces:
    """Find the rows of one parent that follow one another as one line, in its direction.

    Any other row of that parent is a copy, such as one turned round to make the road two-way.
    """
    siblings = parent[parent.notna() & parent.duplicated(keep=False) & arcs.geometry.notna()]
    if siblings.empty or arcs.crs is None:
        return {}
    crs = metric_crs(arcs.geometry[siblings.index])
    ends = outline(arcs.geometry[siblings.index].to_crs(crs))
    starts, stops = (ends[f"{end}_x"] + 1j * ends[f"{end}_y"] for end in ("start", "end"))
    was = written.loc[siblings.unique()]
    old = gpd.GeoSeries.from_xy(was["start_x"], was["start_y"], crs=arcs.crs).to_crs(crs)
    origins = old.x + 1j * old.y
    before = written.loc[siblings].set_axis(siblings.index)
    is_reshaped = find_reshaped(arcs.geometry[siblings.index], before)
    splits = {}
    for arc, rows in siblings[is_reshaped["length"]].groupby(siblings, sort=False):
        chain = _follow_line(starts[rows.index].to_dict(), stops, origins[arc])
        # A line and its reversed copy also follow one another, but end where they began.
        turns_back = abs(stops[chain[-1]] - starts[chain[0]]) <= _TOUCH_M
        is_loop = written.at[arc, "from_node"] == written.at[arc, "to_node"]
        if len(chain) > 1 and (is_loop or not turns_back):
            splits[str(arc)] = chain
    return splits


def _follow_line(starts: dict[str, complex], stops: pd.Series, origin: complex) -> list[str]:
    """Order the rows that run on from the one nearest the origin. Points are complex numbers."""
    chain = [min(starts, key=lambda row: abs(starts[row] - origin))]
    while rest := [row for row in starts if row not in chain]:
        gaps = {row: abs(starts[row] - stops[chain[-1]]) for row in rest}
        nearest = min(gaps, key=gaps.__getitem__)
        if gaps[nearest] > REACH_M:
            break
        chain.append(nearest)
    return chain


def share_out(
    arcs: gpd.GeoDataFrame, before: pd.DataFrame, splits: Pieces, where: str, notes: Notes
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Divide a split arc's length, times and money among its pieces, in `arcs` and `before`.

    Shares go by length. The split then counts as no edit, and values typed on a piece are kept.
    """
    rows = [piece for pieces in splits.values() for piece in pieces]
    road = pd.Series([arc for arc, pieces in splits.items() for _ in pieces], rows)
    metres = pd.Series(true_lengths_m(arcs.geometry[rows]), rows)
    share = metres / metres.groupby(road).transform("sum")
    arcs, before = arcs.copy(), before.copy()
    for name in (name for name in _SHARED if name in arcs):
        typed = differs(arcs[name][rows], before[name][rows])
        alike = typed.groupby(road).all() & (arcs[name][rows].groupby(road).nunique() == 1)
        if alike.any():
            notes.warn(
                f"{where}: every piece of arc {listing(alike.index[alike])} has the same typed "
                f"{name}, which counts in full on each. If it is the whole road's, share it out."
            )
        before.loc[rows, name] *= share
        arcs.loc[rows, name] = arcs[name][rows].where(typed, before[name][rows])
    uncut = before["part_of"][rows].where(before["part_of"][rows].notna(), road)
    arcs.loc[rows, "part_of"] = before.loc[rows, "part_of"] = uncut

    # A road that was also redrawn is longer or shorter for it, and its outer ends may have moved.
    shape = outline(arcs.geometry[rows])
    stretch = shape["drawn_length"].groupby(road).transform("sum") / before["drawn_length"][rows]
    untouched = ~differs(arcs["length_m"][rows], before["length_m"][rows])
    arcs.loc[rows, "length_m"] *= stretch.where(untouched & (abs(stretch - 1) > AGREEMENT), 1.0)
    before.loc[rows, "drawn_length"] = shape["drawn_length"]
    for end, outer in (("start", "first"), ("end", "last")):
        inner, columns = road.index[road.duplicated(keep=outer)], [f"{end}_x", f"{end}_y"]
        before.loc[inner, columns] = shape.loc[inner, columns]
    return arcs, before


def join_pieces(
    arcs: gpd.GeoDataFrame, before: pd.DataFrame, nodes: gpd.GeoDataFrame, splits: Pieces
) -> tuple[gpd.GeoDataFrame, pd.DataFrame, gpd.GeoDataFrame]:
    """Give each cut a node, unless one was typed. Return the arcs, `before` and the nodes.

    A cut joins a junction only if it is snapped to it, since a road may pass close to another's.
    It joins a new node, whether the planner's or another cut's, within `REACH_M` metres.
    """
    cuts = [(arc, *pair) for arc, pieces in splits.items() for pair in pairwise(pieces)]
    points = shapely.get_point(arcs.geometry[[ending for _, ending, _ in cuts]].to_numpy(), -1)
    spots = gpd.GeoSeries([*nodes.geometry.mask(nodes["is_centroid"]), *points], crs=arcs.crs)
    spots = spots.to_crs(metric_crs(spots[len(nodes) :])).to_numpy()
    ids = [*nodes["node_id"], *unused_ids(nodes["node_id"], len(cuts))]
    in_use, tree = set(before[list(ENDS)].to_numpy().ravel()), shapely.STRtree(spots)
    passed = {arc: set(before.loc[pieces[0], list(ENDS)]) for arc, pieces in splits.items()}
    arcs, before, added = arcs.copy(), before.copy(), []
    for spot, (arc, ending, starting) in enumerate(cuts, len(nodes)):
        cells = ((ending, "to_node"), (starting, "from_node"))
        typed = [arcs.at[c] for c in cells if pd.notna(arcs.at[c]) and arcs.at[c] != before.at[c]]
        near = tree.query(spots[spot], "dwithin", REACH_M)
        joinable = [
            (away, ids[other])
            for other, away in zip(near, shapely.distance(spots[near], spots[spot]), strict=True)
            if other < spot
            and ids[other] not in passed[arc]
            and (away <= _TOUCH_M or ids[other] not in in_use)
        ]
        if typed or joinable:
            ids[spot] = typed[0] if typed else min(joinable)[1]
        else:
            added.append(spot)
        passed[arc].add(ids[spot])
        for cell in cells:
            arcs.at[cell] = before.at[cell] = ids[spot]
    columns = {"node_id": [ids[spot] for spot in added], "is_centroid": False, "zone_id": None}
    return arcs, before, append_rows(nodes, columns, points[np.array(added, int) - len(nodes)])
