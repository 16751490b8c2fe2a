"""Find where main roads leave the map: ends that were cut, and a model's external stations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import find_metric_crs, reproject
from rcep_geo.demand.zoning.streets import LOCAL
from rcep_geo.network.routing import lay_out_arcs
from rcep_geo.network.topology.segments import components
from rcep_geo.network.turns.graph import find_far_ends

MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
"""The classes of road that may be gateways, from the most important down."""

_OPEN_DEGREES = 120
"""A node is at the map's edge if a sector this wide is empty. A straight edge would give 180."""
_STRAY_SHARE = 0.002
"""The share of all junctions allowed in that empty sector, as other cut roads stick out further."""
_TWIN_REACH_M = {"motorway": 4000.0, "trunk": 2000.0}
_USUAL_TWIN_REACH_M = 400.0
"""How far apart two carriageways may end. Extracts do not cut ways, and fast roads' are long."""


@dataclass(frozen=True)
class Exit:
    """One place where traffic crosses the edge. A one-way street has only one of its two nodes."""

    entering: str | None
    """The node at which traffic comes onto the map."""
    leaving: str | None
    road_class: str
    name: str | None
    capacity_in_vph: float
    capacity_out_vph: float
    is_station: bool = False
    """Whether it is a model's own external station, which has its connectors already."""

    @property
    def nodes(self) -> list[str]:
        """The ids of the nodes by which traffic enters and leaves, each once."""
        return list(dict.fromkeys(filter(None, (self.entering, self.leaving))))


class Edge:
    """Finds where a network's roads cross the edge of the map."""

    def __init__(self, network: Network) -> None:
        nodes, arcs = network.nodes, network.arcs
        self._ids = nodes["node_id"].to_numpy()
        self._is_centroid = nodes["is_centroid"].to_numpy(bool)
        self._outward: dict[str, Floats] = {}
        """By cut end, the direction in which its road runs off the map."""
        self.gaps: list[tuple[str, str]] = []
        """The nodes at which a carriageway stops and starts again, as `find_exits` found."""
        points = reproject(nodes.geometry, find_metric_crs(nodes.geometry)).to_numpy()
        self.xy = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
        layout = lay_out_arcs(network, through_zones=False)
        far_tail, far_head = find_far_ends(layout)
        arcs = pd.DataFrame(arcs[["road_class", "name", "capacity_vph", "is_connector"]]).assign(
            tail=layout.tail, head=layout.head, far_tail=far_tail, far_head=far_head
        )
        arcs = arcs[arcs["capacity_vph"] > 0]
        rank = arcs["road_class"].map({name: at for at, name in enumerate(MAIN_CLASSES)})
        self._arcs = arcs.assign(rank=rank.fillna(len(MAIN_CLASSES)))
        self._roads = self._arcs[~self._arcs["is_connector"]]
        self._on_roads = np.unique(self._roads[["tail", "head"]])
        self._on_roads = self._on_roads[np.isfinite(self.xy[self._on_roads, 0])]

    def find_exits(self, zone_nodes: pd.Series) -> list[Exit]:
        """List the exits, the widest first. A node in `zone_nodes` serves a zone, so is no exit."""
        if not len(self._on_roads):
            return []
        is_free = ~pd.Series(self._ids).isin(zone_nodes).to_numpy()
        if 2 * (is_free & self._is_centroid).sum() > self._is_centroid.sum():
            is_free = is_free & ~self._is_centroid  # Too many to be external stations.
        stations = self._find_stations(is_free)
        # A model with external stations has no other gateways.
        exits = stations or self._pair_carriageways(self._find_cut_ends(is_free))
        return sorted(exits, key=lambda end: -end.capacity_in_vph - end.capacity_out_vph)

    def describe_node(self, node: int) -> Exit:
        """Return the exit at a node, by the most important road there or beyond its connectors."""
        arcs, roads = self._arcs, self._roads
        is_station = node not in self._on_roads
        near = {node}
        while is_station and not near.intersection(self._on_roads):  # Connectors may be in a chain.
            joined = arcs[arcs["tail"].isin(near) | arcs["head"].isin(near)]
            if (further := {*joined["tail"], *joined["head"]}) <= near:
                break
            near = further
        inward, outward = roads[roads["tail"].isin(near)], roads[roads["head"].isin(near)]
        best = pd.concat([inward, outward]).sort_values("rank", kind="stable").head(1)
        node_id = self._ids[node]
        return Exit(
            entering=node_id if (arcs["tail"] == node).any() else None,
            leaving=node_id if (arcs["head"] == node).any() else None,
            road_class=next(iter(best["road_class"]), "unknown"),
            name=next(iter(best["name"].dropna()), None),
            capacity_in_vph=_widest(inward),
            capacity_out_vph=_widest(outward),
            is_station=is_station,
        )

    def _find_stations(self, is_free: Flags) -> list[Exit]:
        """Find the nodes at the edge that serve no zone, and that only connectors reach."""
        connectors = self._arcs[self._arcs["is_connector"]]
        ends = np.setdiff1d(connectors[["tail", "head"]], self._on_roads)
        neighbours = _count_neighbours(connectors, len(self._ids))
        # Two neighbours are two carriageways, unless the node is a link in a chain of connectors.
        off_road = connectors[connectors["tail"].isin(ends) & connectors["head"].isin(ends)]
        in_chain = (_count_neighbours(off_road, len(self._ids)) > 0) & (neighbours > 1)
        ends = ends[is_free[ends] & ~in_chain[ends]]
        return [self.describe_node(node) for node in ends if self._has_open_view(node)]

    def _find_cut_ends(self, is_free: Flags) -> list[Exit]:
        """Find the main roads that end at the edge, and that lead to or from the main network.

        A main road that really ends goes on as a lesser one. So where those were left out of the
        data, an end of the lowest class that is left says nothing.
        """
        roads, size = self._roads, len(self._ids)
        has_lesser = roads["road_class"].isin(LOCAL).any()
        lowest = len(MAIN_CLASSES) if has_lesser else max(1, min(4, roads["rank"].max()))
        main, motorways = roads[roads["rank"] < lowest], roads[roads["rank"] == 0]
        is_end = _count_neighbours(roads, size) == 1
        # A motorway is cut even if its last exit is still on the map.
        beyond_ramps = _count_neighbours(roads[roads["road_class"] != "ramp"], size) == 1
        is_end |= beyond_ramps & (_count_neighbours(motorways, size) == 1)
        ends = np.unique(main[["tail", "head"]])
        ends = ends[(is_end & is_free & self._mark_mainland())[ends]]
        return [self._describe_end(node, main) for node in ends if self._has_open_view(node)]

    def _mark_mainland(self) -> Flags:
        """Mark the nodes of the largest connected part; none if it has under half of the arcs."""
        size, roads = len(self._ids), self._roads
        component = components(size, roads["tail"].to_numpy(), roads["head"].to_numpy())
        arcs = np.bincount(component[roads["tail"]])
        is_mainland: Flags = (component == arcs.argmax()) & (2 * arcs.max() >= len(roads))
        return is_mainland

    def _describe_end(self, node: int, main: pd.DataFrame) -> Exit:
        inward, outward = main[main["tail"] == node], main[main["head"] == node]
        best = pd.concat([inward, outward]).iloc[0]
        node_id, inner = self._ids[node], best["head"] if len(inward) else best["tail"]
        self._outward[node_id] = self.xy[node] - self.xy[inner]
        return Exit(
            entering=node_id if len(inward) else None,
            leaving=node_id if len(outward) else None,
            road_class=best["road_class"],
            name=best["name"] if isinstance(best["name"], str) else None,
            capacity_in_vph=_widest(inward),
            capacity_out_vph=_widest(outward),
        )

    def _has_open_view(self, node: int) -> bool:
        """Tell whether a node is at the map's edge: a wide sector from it is almost empty."""
        if not np.isfinite(self.xy[node]).all():
            return False
        offset = self.xy[self._on_roads[self._on_roads != node]] - self.xy[node]
        degrees = np.degrees(np.arctan2(*offset.T)).astype(int) % 360
        seen = np.bincount(degrees, minlength=360)
        sectors = np.convolve(np.tile(seen, 2), np.ones(_OPEN_DEGREES, int), "valid")
        return bool(sectors.min() <= _STRAY_SHARE * len(offset))

    def _pair_carriageways(self, ends: list[Exit]) -> list[Exit]:
        """Join each way in to the nearest way out on the same class of road.

        Two carriageways run off the map side by side. Two ends that face one another are a gap.
        """
        place = dict(zip(self._ids, self.xy, strict=True))
        pairs = []
        for (first, way_in), (second, way_out) in product(enumerate(ends), repeat=2):
            start, stop = way_in.nodes[0], way_out.nodes[0]
            if way_in.leaving or way_out.entering or way_in.road_class != way_out.road_class:
                continue
            apart = place[start] - place[stop]
            side_by_side = self._outward[start] @ self._outward[stop] > 0
            is_gap = not side_by_side and _is_along(
                apart, self._outward[stop], -self._outward[start]
            )
            metres = float(np.hypot(*apart))
            reach = _TWIN_REACH_M.get(way_in.road_class, _USUAL_TWIN_REACH_M)
            if metres <= reach and (side_by_side or is_gap):
                pairs.append((metres, first, second, is_gap))
        left, joined = dict(enumerate(ends)), []
        for _, first, second, is_gap in sorted(pairs):
            if first not in left or second not in left:
                continue
            way_in, way_out = left.pop(first), left.pop(second)
            if is_gap:
                self.gaps.append((way_out.nodes[0], way_in.nodes[0]))
            else:
                both = replace(way_in, leaving=way_out.leaving, name=way_in.name or way_out.name)
                joined.append(replace(both, capacity_out_vph=way_out.capacity_out_vph))
        return joined + list(left.values())


def _is_along(line: Floats, *headings: Floats) -> bool:
    """Tell whether every heading is within about 25 degrees of a line."""
    return all(line @ heading >= 0.9 * np.hypot(*line) * np.hypot(*heading) for heading in headings)


def _count_neighbours(arcs: pd.DataFrame, size: int) -> Ints:
    """Count the nodes that these arcs join to each node, looking past a cut before a signal."""
    spans = np.vstack([arcs[["tail", "far_head"]], arcs[["head", "far_tail"]]])
    return np.bincount(pd.DataFrame(spans).drop_duplicates()[0], minlength=size)


def _widest(roads: pd.DataFrame) -> float:
    finite = roads["capacity_vph"][np.isfinite(roads["capacity_vph"])]
    return float(finite.max()) if len(finite) else 0.0
