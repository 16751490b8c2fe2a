"""Centroids and connectors: the arcs by which a zone's trips reach the streets."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.zoning.sites import Sites
from rcep_geo.demand.zoning.streets import StreetAccess
from rcep_geo.network.arcs import append_connectors, append_rows, unused_ids
from rcep_geo.network.turns.table import drop_stray_turns, repeat_turns
from rcep_geo.options.demand import DemandOptions

_ADDED = "rcep-geo"
"""The `source_id` of our connectors, which tells them from a network's own."""

_USUAL_CONNECTORS = 4
_MOST_CONNECTORS = 16
_HEADROOM = 2.0  # Other zones' traffic uses the same streets.
_MAIN_ROAD_PULL = 3.0
_MAIN_ROAD_REACH_M = 1000.0
_QUIET_VPH = 100.0  # Any local street can take this.


def connect(
    network: Network,
    zone_ids: pd.Series,
    sites: Sites,
    load: Floats,
    streets: StreetAccess,
    options: DemandOptions,
    notes: Notes,
) -> tuple[Network, list[str]]:
    """Add centroids, with connectors for `load` vph. Return the network and the centroids' ids."""
    ends = [
        _choose(centre, junctions, trips, streets, options.connectors)
        for centre, junctions, trips in zip(sites.centre, sites.junctions, load, strict=True)
    ]
    short = np.array([streets.capacity[chosen].sum() for chosen in ends]) < load
    if short.any():
        notes.warn(
            f"The streets where {counted(short.sum(), 'zone')} join the network cannot carry their "
            f"high trips: {listing(zone_ids[short])}. Bottlenecks there may be false: use smaller "
            "zones, or check that the trips are vehicles in one hour.",
            code="zone_streets_too_small",
        )
    zone, junction = np.repeat(np.arange(len(ends)), list(map(len, ends))), np.concatenate(ends)
    notes.assume(
        f"Zones join the streets by {len(zone) / len(ends):.1f} connectors each on average, "
        f"at {options.connector_speed_kph:g} km/h.",
        "zones",
    )
    centres = streets.on_map(shapely.points(sites.centre), network.nodes.crs).to_numpy()
    joins = pd.DataFrame(
        {
            "zone": zone,
            "node_id": streets.node_ids[junction],
            "length_m": np.hypot(*(streets.xy[junction] - sites.centre[zone]).T),
        }
    )
    return _add_centroids(network, zone_ids, centres, joins, options)


def _choose(
    centre: Floats, near: Ints, load: float, streets: StreetAccess, most: int | None
) -> Ints:
    """Choose junctions spread over a zone, and add more, main roads first, to carry `load` vph."""
    chosen = _spread(centre, near, streets, most or _USUAL_CONNECTORS)
    if load > _QUIET_VPH and not streets.main_capacity[chosen].any():
        chosen = _add_main_road(centre, chosen, streets, most or _MOST_CONNECTORS)
    for capacity in (streets.main_capacity, streets.capacity):
        while (
            len(chosen) < (most or _MOST_CONNECTORS) and capacity[chosen].sum() < _HEADROOM * load
        ):
            rest = np.setdiff1d(near[capacity[near] > 0], chosen)
            if not len(rest):
                break
            # A junction next to a chosen one adds little, since they share a street.
            apart = np.linalg.norm(streets.xy[rest, None] - streets.xy[chosen], axis=2).min(axis=1)
            chosen = np.r_[chosen, rest[np.argmax(apart * capacity[rest])]]
    return chosen


def _score(junctions: Ints, streets: StreetAccess) -> Floats:
    score: Floats = streets.capacity[junctions] + _MAIN_ROAD_PULL * streets.main_capacity[junctions]
    return score + 1.0


def _spread(centre: Floats, nearby: Ints, streets: StreetAccess, count: int) -> Ints:
    """Choose `count` junctions, one from each sector round the centre, favouring wide roads."""
    if len(nearby) <= count:
        return nearby
    offset = streets.xy[nearby] - centre
    slack = np.hypot(*offset.T).mean() / 2 + 1.0
    chosen = []
    for part in np.array_split(np.argsort(np.arctan2(*offset.T), kind="stable"), count):
        away = np.hypot(*(offset[part] - offset[part].mean(axis=0)).T)
        chosen.append(nearby[part[np.argmin((away + slack) / _score(nearby[part], streets))]])
    return np.array(chosen)


def _add_main_road(centre: Floats, chosen: Ints, streets: StreetAccess, most: int) -> Ints:
    """Add the nearest junction on a main road, if there is one nearby."""
    reach = np.hypot(*(streets.xy[chosen] - centre).T).max() + _MAIN_ROAD_REACH_M
    near = np.array(streets.tree.query_ball_point(centre, reach, return_sorted=True))
    near = near[
        (streets.main_capacity[near] > 0) & (streets.island[near] == streets.island[chosen[0]])
    ]
    if not len(near):
        return chosen
    return np.append(chosen[: most - 1], near[np.argmin(np.hypot(*(streets.xy[near] - centre).T))])


def _add_centroids(
    network: Network, zone_ids: pd.Series, centres: Any, joins: pd.DataFrame, options: DemandOptions
) -> tuple[Network, list[str]]:
    """Add a centroid for each zone, and an arc each way for each of `joins`.

    A join has the zone's position `zone`, the street's `node_id` and its own `length_m`.
    """
    nodes = network.nodes
    centroids = unused_ids(nodes["node_id"], len(zone_ids))
    added = {"node_id": centroids, "is_centroid": True, "zone_id": zone_ids.to_numpy()}
    nodes = append_rows(nodes, added, centres)
    inner, outer = np.array(centroids, dtype=object)[joins["zone"]], joins["node_id"].to_numpy()
    tail, head = np.r_[inner, outer], np.r_[outer, inner]
    length = np.tile(joins["length_m"], 2)
    network = replace(network, nodes=nodes)
    return _add_connectors(network, tail, head, length, options.connector_speed_kph), centroids


def add_gateway_centroids(
    network: Network, zone_ids: list[str], ends: list[tuple[str | None, str | None]]
) -> tuple[Network, list[str]]:
    """Give each gateway a centroid, joined to the nodes by which traffic enters and leaves."""
    if not ends:
        return network, []
    centroids = unused_ids(network.nodes["node_id"], len(ends))
    place = network.nodes.set_index("node_id").geometry
    points = place[[entering or leaving for entering, leaving in ends]].to_numpy()
    added = {"node_id": centroids, "is_centroid": True, "zone_id": zone_ids}
    network = replace(network, nodes=append_rows(network.nodes, added, points))
    links = [
        link
        for centroid, (entering, leaving) in zip(centroids, ends, strict=True)
        for link in ((centroid, entering), (leaving, centroid))
        if None not in link
    ]
    tail, head = np.array(links, dtype=object).T
    return _add_connectors(network, tail, head, np.zeros(len(links)), np.nan), centroids


def _add_connectors(
    network: Network, tail: Any, head: Any, length: Floats, speed_kph: float
) -> Network:
    minutes = np.where(length > 0, length / 1000 / speed_kph * 60, 0.0)
    columns = {"from_node": tail, "to_node": head, "source_id": _ADDED}
    columns |= {"length_m": length, "speed_kph": speed_kph, "capacity_vph": np.inf}
    place = network.nodes.set_index("node_id").geometry
    lines = shapely.shortest_line(place.loc[tail].to_numpy(), place.loc[head].to_numpy())
    return replace(network, arcs=append_connectors(network.arcs, columns, minutes, lines))


def gather(
    network: Network, members: pd.Series, options: DemandOptions
) -> tuple[Network, pd.Series]:
    """Give one centroid to each zone that `members` maps to several nodes. Return their ids.

    The new centroid is joined to each member that is an ordinary node. No route may cross a
    member that is itself a centroid, so its connectors are copied instead.
    """
    nodes = network.nodes.set_index("node_id").loc[members]
    zone, zone_ids = pd.factorize(members.index)
    points = nodes.geometry.to_numpy()
    xy = pd.DataFrame({"x": shapely.get_x(points), "y": shapely.get_y(points)}).groupby(zone).mean()
    centres = np.where(xy["x"].isna(), None, shapely.points(xy.fillna(0).to_numpy()))
    spokes = gpd.GeoSeries(shapely.shortest_line(centres[zone], points), crs=nodes.crs)
    metres = np.nan_to_num(true_lengths_m(spokes)) if nodes.crs else 0.0
    joins = pd.DataFrame({"zone": zone, "node_id": members.to_numpy(), "length_m": metres})
    is_centroid = nodes["is_centroid"].to_numpy(bool)
    plain, old = joins[~is_centroid], members[is_centroid]
    network, ids = _add_centroids(network, pd.Series(zone_ids), centres, plain, options)
    merged_into = dict(zip(old, np.array(ids, dtype=object)[zone[is_centroid]], strict=True))
    serves = network.nodes["node_id"].map(dict(zip(old, old.index, strict=True)))
    nodes = network.nodes.assign(zone_id=network.nodes["zone_id"].fillna(serves).astype(object))
    network = replace(network, nodes=nodes)
    return _copy_connectors(network, merged_into), pd.Series(ids, zone_ids, dtype=object)


def _copy_connectors(network: Network, merged_into: dict[str, str]) -> Network:
    """Copy the arcs of each centroid in `merged_into` to the new centroid that it maps to."""
    arcs, place = network.arcs, network.nodes.set_index("node_id").geometry
    copies = arcs[arcs[["from_node", "to_node"]].isin(set(merged_into)).any(axis=1)]
    tail, head = ([merged_into.get(n, n) for n in copies[end]] for end in ("from_node", "to_node"))
    columns = {name: copies[name].to_numpy() for name in copies.columns.drop("geometry")}
    ids = unused_ids(arcs["arc_id"], len(copies))
    columns |= {"arc_id": ids, "from_node": tail, "to_node": head, "source_id": _ADDED}
    lines = shapely.shortest_line(place.loc[tail].to_numpy(), place.loc[head].to_numpy())
    joined = append_rows(arcs, columns, lines)
    loop = (joined.index >= len(arcs)) & (joined["from_node"] == joined["to_node"])
    turns = repeat_turns(network.turns, dict(zip(copies["arc_id"], ids, strict=True)))
    return drop_stray_turns(
        replace(network, arcs=joined[~loop].reset_index(drop=True), turns=turns)
    )


def mark_our_centroids(network: Network) -> pd.Series:
    """Mark the nodes that are centroids which we added."""
    nodes, arcs = network.nodes, network.arcs
    ours = arcs[["from_node", "to_node"]][arcs["source_id"].isin([_ADDED])].to_numpy().ravel()
    return nodes["is_centroid"] & nodes["node_id"].isin(ours)


def remove_centroids(network: Network, node_ids: pd.Series) -> Network:
    """Remove the centroids among `node_ids` that rcep-geo added, with their connectors."""
    nodes, arcs = network.nodes, network.arcs
    old = mark_our_centroids(network) & nodes["node_id"].isin(node_ids)
    touching = arcs[["from_node", "to_node"]].isin(set(nodes["node_id"][old])).any(axis=1)
    nodes, arcs = nodes[~old].reset_index(drop=True), arcs[~touching].reset_index(drop=True)
    return drop_stray_turns(replace(network, nodes=nodes, arcs=arcs))
