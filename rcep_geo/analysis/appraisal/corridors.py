"""Join adjoining expansions on one road into corridors, and name them as a planner would."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Flags
from rcep_geo.core.geometry import metric_crs
from rcep_geo.options.network import ROAD_CLASSES

_COMPASS = ("northbound", "eastbound", "southbound", "westbound")
_NAMED_TURN, _UNNAMED_TURN = 120, 45
"""How many degrees a corridor may turn at a junction: short of a U-turn, if its name goes on."""
_SEARCH_ARCS = 4
"""How far along the road to look for a named cross street."""


def find_corridors(arcs: gpd.GeoDataFrame, chosen: Flags) -> list[list[int]]:
    """Return runs of the chosen rows, each in the order of travel."""
    own = _add_bearings(arcs[chosen])
    leaving = defaultdict(list)
    for arc in own.itertuples():
        leaving[arc.from_node].append(arc)
    joins = [
        (turn, arc.Index, onward.Index)
        for arc in own.itertuples()
        for onward in leaving[arc.to_node]
        if (turn := _turn(arc, onward)) is not None
    ]
    runs = {row: [row] for row in own.index}
    for _, last, first in sorted(joins):
        before, after = runs[last], runs[first]
        if before is not after and before[-1] == last and after[0] == first:
            before += after
            runs.update(dict.fromkeys(after, before))
    return [run for row, run in runs.items() if run[0] == row]


def _add_bearings(arcs: gpd.GeoDataFrame) -> pd.DataFrame:
    lines = _in_metres(arcs.geometry)
    point = {at: shapely.get_point(lines, at) for at in (0, 1, -2, -1)}
    table = arcs[["from_node", "to_node", "road_class"]].assign(name=arcs["name"].fillna(""))
    return table.assign(leaves=_bearing(point[0], point[1]), arrives=_bearing(point[-2], point[-1]))


def _in_metres(lines: gpd.GeoSeries) -> Any:
    placed = lines.crs is not None and lines.notna().any()
    return (lines.to_crs(metric_crs(lines.dropna())) if placed else lines).to_numpy()


def _bearing(start: Any, end: Any) -> Any:
    east, north = (get(end) - get(start) for get in (shapely.get_x, shapely.get_y))
    return np.degrees(np.arctan2(east, north))


def _turn(arc: Any, onward: Any) -> float | None:
    """Return the angle between two arcs, if the second carries on the first one's road."""
    same = arc.name == onward.name and (arc.name or arc.road_class == onward.road_class)
    if not same or onward.to_node in (arc.from_node, arc.to_node) or arc.from_node == arc.to_node:
        return None
    turn = abs((onward.leaves - arc.arrives + 180) % 360 - 180)
    if math.isnan(turn):
        return 0.0
    return float(turn) if turn <= (_NAMED_TURN if arc.name else _UNNAMED_TURN) else None


class Gazetteer:
    """Names a run of arcs by its street, its direction and the cross streets at its ends."""

    def __init__(self, arcs: gpd.GeoDataFrame) -> None:
        self._arcs = arcs
        roads = arcs[~arcs["is_connector"]]
        rank = roads["road_class"].map({name: at for at, name in enumerate(ROAD_CLASSES)})
        roads = roads.assign(name=roads["name"].fillna(""), rank=rank)
        self._meeting: dict[Any, list[tuple[str, Any]]] = defaultdict(list)
        for name, start, end in roads.sort_values(["rank", "name"])[
            ["name", "from_node", "to_node"]
        ].itertuples(index=False):
            self._meeting[start].append((name, end))
            self._meeting[end].append((name, start))

    def name(self, run: list[int]) -> str:
        """Return a name such as 'Avenida Balmaceda, northbound, from Amunátegui to Huanhualí'."""
        own = self._arcs.loc[run]
        street, kind = own["name"].fillna("").iloc[0], str(own["road_class"].iloc[0])
        ends = own["from_node"].iloc[0], own["to_node"].iloc[-1]
        inner = {*own["from_node"], *own["to_node"]}
        start, end = (self._place(node, street, inner) for node in ends)
        if not street:
            kind = "road" if kind == "unknown" else kind.replace("_", " ")
            is_adjective = kind.endswith(("ary", "ied", "ial", "trunk"))
            street = f"Unnamed {kind} road" if is_adjective else f"Unnamed {kind}"
        if start.removeprefix("near ") == end.removeprefix("near "):
            span = start if start.startswith("near ") else f"at {start}"
        else:
            span = f"from {start} to {end}"
        return ", ".join(filter(None, [street, _heading(own.geometry), span]))

    def _place(self, node: Any, street: str, inner: set[Any]) -> str:
        front, seen = [node], set(inner)
        for step in range(_SEARCH_ARCS):
            met = [road for at in front for road in self._meeting[at]]
            if cross := next((name for name, _ in met if name and name != street), None):
                return f"near {cross}" if step else cross
            front = list(dict.fromkeys(far for _, far in met if far not in seen))
            seen.update(front)
        return f"node {node}"


def _heading(lines: gpd.GeoSeries) -> str:
    ends = lines.iloc[[0, -1]]
    if ends.isna().any() or lines.crs is None:
        return ""
    first, last = (line.coords[at] for line, at in zip(ends.to_crs(4326), (0, -1), strict=True))
    east = ((last[0] - first[0] + 180) % 360 - 180) * math.cos(math.radians(first[1]))
    return _COMPASS[round(math.degrees(math.atan2(east, last[1] - first[1])) / 90) % 4]
