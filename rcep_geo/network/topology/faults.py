"""Find where a network is broken: its islands, and roads that stop just short of another."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely

from rcep_geo.core.arrays import Ints
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted
from rcep_geo.network.topology.segments import components, firsts, number_rows

_NEAR_M = 5.0
"""A dead end this near a road is within about a street's width, and was probably meant to join."""
_ISLAND_WARNING_SHARE = 0.05
"""A clipped map has a few scraps at its edge. More of its length than this suggests a fault."""
_LENGTH_DECIMALS = 2
"""Two arcs between the same nodes are one road's directions if their metres agree to a cm."""


def report_islands(arcs: gpd.GeoDataFrame, ends: Ints, notes: Notes) -> None:
    """Mark each part that does not meet the longest. `ends` numbers the arcs' tails and heads."""
    part = components(ends.max() + 1, ends[0], ends[1])[ends[0]]
    road = _pick_one_direction(arcs, ends)
    km = np.bincount(part[road], arcs["length_m"].to_numpy()[road]) / 1000
    if len(km) == 1:
        return
    islands = np.argsort(-km, kind="stable")[1:]
    shown = arcs.iloc[firsts(part)[islands]]
    middles = shapely.line_interpolate_point(shown.geometry.to_numpy(), 0.5, normalized=True)
    for source, middle, length in zip(shown["source_id"], middles, km[islands], strict=True):
        reason = f"{length:,.2f} km of road that does not meet the main network; it was kept."
        notes.problems.append(DataProblem("island", source, reason, middle))
    share = km[islands].sum() / km.sum()
    tell = notes.warn if share > _ISLAND_WARNING_SHARE else notes.assume
    tell(
        f"Kept {counted(len(islands), 'island')} cut off from the main network, with "
        f"{km[islands].sum():,.1f} km ({share:.1%}) of the roads; see the problems layer."
    )


def report_near_misses(
    arcs: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame, ends: Ints, notes: Notes
) -> None:
    """Mark each dead end within a few metres of a road that its own arc does not meet."""
    low, high = ends.min(axis=0), ends.max(axis=0)
    road = _pick_one_direction(arcs, ends)
    road = road[~arcs["is_connector"].to_numpy()[road]]
    tips, arc = np.r_[low[road], high[road]], np.tile(road, 2)
    dead = np.bincount(tips)[tips] == 1
    if "is_cut" in nodes:  # A road that ends at a barrier is meant to.
        dead &= ~nodes["is_cut"].to_numpy()[tips]
    if not dead.any():
        return
    tips, arc = tips[dead], arc[dead]
    road = road[~arcs["is_structure"].to_numpy(bool)[road]]  # Those pass above or below.
    crs = metric_crs(nodes.geometry)
    lines = arcs.geometry.iloc[road].to_crs(crs).to_numpy()
    points = nodes.geometry.iloc[tips].to_crs(crs).to_numpy()
    tip, line = shapely.STRtree(lines).query(points, "dwithin", _NEAR_M)
    apart = (ends[:, None, arc[tip]] != ends[None, :, road[line]]).all(axis=(0, 1))
    tip, line = tip[apart], line[apart]
    gap = shapely.distance(points[tip], lines[line])
    order = np.argsort(gap, kind="stable")
    ids, places = arcs["source_id"].to_numpy(), nodes.geometry.to_numpy()
    nearest = order[firsts(tip[order])]
    for at in nearest:
        reason = f"It ends {gap[at]:.1f} m from feature {ids[road[line[at]]]}, and is not joined."
        notes.problems.append(
            DataProblem("near_miss", ids[arc[tip[at]]], reason, places[tips[tip[at]]])
        )
    if len(nearest):
        notes.warn(
            f"Not joined: {counted(len(nearest), 'dead end')} within {_NEAR_M:g} m of another "
            "road; see the problems layer. A larger --snap-m joins lines that have no node ids."
        )


def _pick_one_direction(arcs: gpd.GeoDataFrame, ends: Ints) -> Ints:
    """Return one arc of each road, so that a two-way road counts once."""
    length = arcs["length_m"].round(_LENGTH_DECIMALS).array
    return firsts(number_rows(ends.min(axis=0), ends.max(axis=0), length))
