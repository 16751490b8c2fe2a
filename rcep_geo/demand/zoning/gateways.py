"""Gateways: zones that stand for all that lies beyond a main road at the edge of the map."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.data import Network
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.zoning.connectors import add_gateway_centroids
from rcep_geo.demand.zoning.edge import Edge, Exit
from rcep_geo.errors import InputError
from rcep_geo.network.arcs import append_rows, unused_ids
from rcep_geo.options.demand import DemandOptions

_FULLNESS = {"motorway": 0.45, "trunk": 0.4, "primary": 0.35, "secondary": 0.25}
_USUAL_FULLNESS = 0.12
"""The share of its capacity that a road carries each way across the edge, in the peak hour."""
_THROUGH = {"motorway": 0.4}
_USUAL_THROUGH = 0.05
"""The share of a gateway's traffic that crosses the map without stopping, by road class."""
_NEAR_EXIT_M = 1500.0
"""A given gateway is matched to an exit this near. Counters often stand well beyond the map."""
_NEAR_NODE_M = 200.0
_DISC_M = 150.0
"""Among zones that are polygons a gateway is a disc, so that their layer has one kind of shape."""
_WARNED_CLASSES = ("motorway", "trunk", "primary")


def add_gateways(
    network: Network,
    zones: gpd.GeoDataFrame,
    given: gpd.GeoDataFrame | None,
    options: DemandOptions,
    notes: Notes,
) -> tuple[Network, gpd.GeoDataFrame]:
    """Append a zone for each gateway, with `entering_vph`, `leaving_vph` and `through_share`.

    `is_counted` marks those whose volume the user gave.
    """
    volumes = dict.fromkeys(("entering_vph", "leaving_vph", "through_share"), 0.0)
    zones = zones.assign(is_gateway=False, is_counted=False, **volumes)
    if options.gateways == "none":
        return network, zones
    edge = Edge(network)
    nodes, lived_in = network.nodes, zones[zones["produced"] + zones["attracted"] > 0]
    members = nodes["node_id"][nodes["is_centroid"] & nodes["zone_id"].isin(lived_in["zone_id"])]
    homes = pd.concat([lived_in["node_id"], members])
    exits = edge.find_exits(homes)
    _report_gaps(edge, network, notes)
    table = pd.DataFrame({"count_vph": np.nan, "through_share": np.nan}, range(len(exits)))
    if given is not None:
        rows = [_match(row, given, exits, edge, network, homes) for row in given.itertuples()]
        volume = given["count_vph"].fillna(given["aadt"] * options.peak_share)
        counts = pd.DataFrame({"count_vph": volume, "through_share": given["through_share"]})
        if len(twice := given["place"][pd.Series(rows, given.index).duplicated(keep=False)]):
            raise InputError(
                f"{given.attrs['where']}: {listing(twice)} are one gateway. Give one row for both "
                "directions and both carriageways together."
            )
        table = counts.set_axis(rows).reindex(range(len(exits)))
    table = _fill_volumes(exits, table)
    table = table[table["entering_vph"] + table["leaving_vph"] > 0]
    exits = [exits[row] for row in table.index]
    _report_gateways(exits, table, notes)
    return _append_zones(network, zones, exits, table) if exits else (network, zones)


def warn_of_empty_exits(network: Network, trip_nodes: pd.Series, notes: Notes) -> None:
    """Name the main roads by which a user's trips could leave the map, and do not."""
    connectors = network.arcs[network.arcs["is_connector"]]
    ends, served = connectors[["from_node", "to_node"]], set(trip_nodes)
    while not (joined := set(ends[ends.isin(served).any(axis=1)].to_numpy().ravel())) <= served:
        served |= joined
    exits = Edge(network).find_exits(trip_nodes)
    main = [road for road in exits if road.road_class in _WARNED_CLASSES]
    if empty := [road for road in main if served.isdisjoint(road.nodes)]:
        notes.warn(
            f"No trip uses {counted(len(empty), 'main road')} that leave the map: "
            f"{listing(map(_describe, empty), 4)}. Traffic from outside is then missing from the "
            "plan. Add trips for those ends; --gateways none silences this.",
            "trips",
            code="unused_gateways",
        )


def _report_gaps(edge: Edge, network: Network, notes: Notes) -> None:
    places = network.nodes.set_index("node_id").geometry
    for end, start in edge.gaps:
        reason = (
            f"A main road stops at node {end} and starts again at node {start}. It is taken as a "
            "gap in the data and not as a gateway. Draw the missing piece."
        )
        notes.problems.append(DataProblem("near_miss", end, reason, places[end]))
    if edge.gaps:
        notes.warn(
            f"A main road stops and starts again at {counted(len(edge.gaps), 'place')}, so "
            "traffic must go round. See the problems layer."
        )


def _match(
    row: pd.Series,
    given: gpd.GeoDataFrame,
    exits: list[Exit],
    edge: Edge,
    network: Network,
    homes: pd.Series,
) -> int:
    """Return the place in `exits` of a row's gateway, which is appended if it was not detected."""
    nodes, where = network.nodes, f"{given.attrs['where']}, {row.place}"
    owner = {node: place for place, road in enumerate(exits) for node in road.nodes}
    node_id = row.node_id
    if pd.isna(node_id):
        if nodes.crs is None:
            raise InputError(f"{where}: the network is on no map. Give the gateway's node_id.")
        crs = metric_crs(nodes.geometry.dropna())
        point = gpd.GeoSeries([row.geometry], crs=given.crs or nodes.crs).to_crs(crs).iloc[0]
        metres = nodes.set_index("node_id").geometry.to_crs(crs).distance(point)
        near = metres[list(owner)][lambda away: away <= _NEAR_EXIT_M]
        metres = metres[~(nodes["is_centroid"] & nodes["node_id"].isin(homes)).to_numpy()]
        near = near if len(near) else metres[metres <= _NEAR_NODE_M]
        if near.empty:
            raise InputError(
                f"{where} is {metres.min() / 1000:,.1f} km from the nearest junction. Move it to "
                "where its road leaves the map, or give its node_id."
            )
        node_id = near.idxmin()
    elif node_id not in nodes["node_id"].to_numpy():
        raise InputError(f"{where}: the network has no node {node_id}. See the layer nodes.")
    if node_id not in owner:
        exits.append(edge.describe_node(int(np.argmax(nodes["node_id"] == node_id))))
        if exits[-1].is_station and node_id in homes.to_numpy():
            raise InputError(
                f"{where}: node {node_id} is the centroid of a zone with residents or jobs. Give "
                "the node where the road leaves the map, or set that zone's figures to 0."
            )
    return owner.get(node_id, len(exits) - 1)


def _fill_volumes(exits: list[Exit], given: pd.DataFrame) -> pd.DataFrame:
    """Return each exit's vph in and out: a count split equally, else a share of its capacity."""
    classes = pd.Series([road.road_class for road in exits], dtype=object)
    ways = np.array([[bool(road.entering), bool(road.leaving)] for road in exits]).reshape(-1, 2)
    capacity = np.array([[road.capacity_in_vph, road.capacity_out_vph] for road in exits])
    # What comes in goes out again, so the narrower direction sizes both.
    narrowest = np.where(ways, capacity.reshape(-1, 2), np.inf).min(axis=1)
    guess = narrowest * classes.map(_FULLNESS).fillna(_USUAL_FULLNESS).astype(float)
    each_way = (given["count_vph"] / ways.sum(axis=1)).fillna(guess)
    usual_through = classes.map(_THROUGH).fillna(_USUAL_THROUGH).astype(float)
    return pd.DataFrame(
        {
            "entering_vph": each_way * ways[:, 0],
            "leaving_vph": each_way * ways[:, 1],
            "through_share": given["through_share"].fillna(usual_through),
            "is_counted": given["count_vph"].notna(),
        }
    )


def _append_zones(
    network: Network, zones: gpd.GeoDataFrame, exits: list[Exit], table: pd.DataFrame
) -> tuple[Network, gpd.GeoDataFrame]:
    """Make zones of the gateways. A station keeps its node, and its id as a zone if it has one."""
    stations = [road.nodes[0] if road.is_station else None for road in exits]
    known = zones.drop_duplicates("node_id").set_index("node_id")["zone_id"]
    zones = zones[~zones["node_id"].isin(stations)].reset_index(drop=True)
    taken = pd.concat([known, zones["zone_id"], pd.Series(stations, dtype=object).dropna()])
    ids = []
    for station, spare in zip(stations, unused_ids(taken, len(exits)), strict=True):
        is_free = station is not None and station not in zones["zone_id"].to_numpy()
        ids.append(known.get(station, station if is_free else spare))
    cut = [place for place, road in enumerate(exits) if not road.is_station]
    network, centroids = add_gateway_centroids(
        network, [ids[at] for at in cut], [(exits[at].entering, exits[at].leaving) for at in cut]
    )
    node_ids = pd.Series(stations, dtype=object)
    node_ids[cut] = centroids
    zone_of = network.nodes["node_id"].map(dict(zip(node_ids, ids, strict=True)))
    nodes = network.nodes.assign(
        is_centroid=network.nodes["is_centroid"] | zone_of.notna(),
        zone_id=network.nodes["zone_id"].mask(zone_of.notna(), zone_of),
    )
    places = nodes.set_index("node_id").geometry[node_ids]
    if places.crs is not None and (shapely.area(zones.geometry.to_numpy()) > 0).any():
        places = places.to_crs(metric_crs(places)).buffer(_DISC_M, 4).to_crs(places.crs)
    columns = {name: table[name].to_numpy() for name in table}
    columns |= {"zone_id": ids, "node_id": node_ids.to_numpy(), "is_gateway": True}
    return replace(network, nodes=nodes), append_rows(zones, columns, places.to_numpy())


def _describe(gateway: Exit) -> str:
    kind = "motorway" if gateway.road_class == "motorway" else f"{gateway.road_class} road"
    return gateway.name or f"the {kind} at node {gateway.nodes[0]}"


def _report_gateways(exits: list[Exit], table: pd.DataFrame, notes: Notes) -> None:
    if not exits:
        text = "No main road was found to leave the map, so no trip does (--gateways adds some)."
        notes.assume(text, "estimate")
        return
    guessed = int((~table["is_counted"]).sum())
    how = "Their volumes are as given."
    if guessed:
        which = "Their volumes" if guessed == len(exits) else f"The volumes of {guessed}"
        how = f"{which} are guessed from road class and capacity (--gateways gives real ones)."
    names = listing(dict.fromkeys(map(_describe, exits)), 4)
    notes.assume(
        f"Traffic crosses the edge at {counted(len(exits), 'gateway')}: {names}. {how}", "estimate"
    )
