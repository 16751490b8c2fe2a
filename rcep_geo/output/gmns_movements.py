"""Lay out GMNS's `movement.csv`, which lists the allowed turns at nodes with bans or delays."""

from __future__ import annotations

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.data import Network, ResultTables
from rcep_geo.core.text import counted
from rcep_geo.network.routing import map_all_turn_delays

_STRAIGHT_DEGREES = 45
"""A change of heading up to this is going straight on."""


def lay_out_movements(contents: ResultTables, links: pd.DataFrame) -> pd.DataFrame | None:
    """Return the movements between `links`, whose index is the arcs'; None if there are none."""
    if (turns := contents.extras.get("turns")) is None:
        return None
    arcs = contents.arcs.astype({"arc_id": str})
    turns = turns.astype({"from_arc": str, "to_arc": str})
    rules = map_all_turn_delays(Network(arcs, contents.nodes, turns=turns))
    if long := sum(len(run) > 2 for run in rules):
        contents.notes.warn(
            f"The GMNS export leaves out {counted(long, 'turn rule')} by way of other arcs, as a "
            "movement joins only two links. The option --turns can add them again."
        )
    minutes = {tuple(arcs.index[list(run)]): lost for run, lost in rules.items() if len(run) == 2}
    node_of = links["to_node_id"].to_dict()
    ruled = {node_of[first] for first, last in minutes if first in node_of and last in node_of}
    links = links.assign(row=links.index, **_measure_headings(arcs.geometry[links.index]))
    pairs = links[links["to_node_id"].isin(ruled)].merge(
        links, left_on="to_node_id", right_on="from_node_id", suffixes=("_in", "_out")
    )
    lost = [minutes.get(pair, 0.0) for pair in zip(pairs["row_in"], pairs["row_out"], strict=True)]
    allowed = pd.Series(lost, pairs.index, float) < math.inf
    # A node or a connector that no row named would be read as free of rules.
    named = {*pairs["row_in"][allowed], *pairs["row_out"][allowed]}
    needed = ~allowed.groupby(pairs["to_node_id_in"]).transform("any")
    for side in ("in", "out"):
        needed |= pairs[f"is_connector_{side}"] & ~pairs[f"row_{side}"].isin(named)
    table = pd.DataFrame(
        {
            "node_id": pairs["to_node_id_in"],
            "ib_link_id": pairs["link_id_in"],
            "ob_link_id": pairs["link_id_out"],
            "type": _name_movements(pairs),
            "penalty": np.where(allowed, np.multiply(lost, 60), np.nan),
            "allowed_uses": np.where(allowed, "auto", "none"),
        }
    )[allowed | needed].sort_values(["node_id", "ib_link_id", "ob_link_id"])
    table.insert(0, "mvmt_id", range(1, len(table) + 1))
    return table if len(table) else None


def _measure_headings(lines: gpd.GeoSeries) -> dict[str, pd.Series]:
    """Return the degrees anticlockwise from east at which each line starts and ends."""
    headings = {}
    for name, vertices in (("start", (0, 1)), ("end", (-2, -1))):
        points = [shapely.get_point(lines.to_numpy(), vertex) for vertex in vertices]
        (x0, x1), (y0, y1) = shapely.get_x(points), shapely.get_y(points)
        scale = np.cos(np.radians(y0)) if lines.crs and lines.crs.is_geographic else 1.0
        headings[name] = pd.Series(np.degrees(np.arctan2(y1 - y0, (x1 - x0) * scale)), lines.index)
    return headings


def _name_movements(pairs: pd.DataFrame) -> list[str]:
    change = (pairs["start_out"] - pairs["end_in"] + 180) % 360 - 180
    kinds = {
        "uturn": pairs["from_node_id_in"] == pairs["to_node_id_out"],
        "left": change > _STRAIGHT_DEGREES,
        "right": change < -_STRAIGHT_DEGREES,
    }
    names: list[str] = np.select(list(kinds.values()), list(kinds), "thru").tolist()
    return names
