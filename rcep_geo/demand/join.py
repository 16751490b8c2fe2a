"""Match trips to zones or nodes, and zones to the centroids that a network already has."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.trip_table import PAIR
from rcep_geo.demand.zoning.connectors import gather
from rcep_geo.errors import InputError
from rcep_geo.files.polygons import repair_polygons
from rcep_geo.options.demand import DemandOptions


def trip_ids(trips: pd.DataFrame) -> pd.Index:
    """List each id that the trips name, once."""
    return pd.Index(np.concatenate([trips[side].unique() for side in PAIR])).unique()


def match_trips(
    trips: pd.DataFrame, known: pd.Series, kind: str, remedy: str, notes: Notes
) -> pd.DataFrame:
    """Return the trips with their ids matched to `known`, despite lost leading zeros, or refuse."""
    ids = trip_ids(trips)
    unknown = ids[~ids.isin(known)]
    if unknown.empty:
        return trips
    bare = pd.Series(known.to_numpy(), index=known.str.lstrip("0"))
    meant = bare[~bare.index.duplicated(keep=False)].reindex(unknown.str.lstrip("0"))
    if meant.notna().all() and meant.is_unique and not meant.isin(ids).any():
        notes.assume(f"Ids match apart from leading zeros: {unknown[0]} is {kind} {meant.iloc[0]}.")
        renamed = dict(zip(ids, ids, strict=True)) | dict(zip(unknown, meant, strict=True))
        return trips.assign(**{side: trips[side].map(renamed) for side in PAIR})
    rows = trips[trips[PAIR].isin(set(unknown)).any(axis=1)]
    raise InputError(
        f"The trips '{rows['peak'].iloc[0]}' name {counted(len(unknown), 'id')} with no {kind}: "
        f"{listing(unknown)} ({counted(rows['trips'].sum(), 'trip')}). "
        f"The {kind}s are {listing(known, 4)}. {remedy}"
    )


def map_zones_to_nodes(network: Network) -> pd.Series:
    """Map zone ids, which may repeat, to the network's own nodes.

    A zone has the centroids with its `zone_id`, or else the ordinary nodes with it, or else the
    centroid that has its id and no `zone_id`.
    """
    nodes = network.nodes
    centroid, tagged = nodes["is_centroid"].astype(bool), nodes["zone_id"].notna()
    rank = pd.Series(np.select([centroid & tagged, tagged], [0, 1], 2), nodes.index)
    zone = nodes["zone_id"].where(tagged, nodes["node_id"])[centroid | tagged]
    best = zone[rank[zone.index] == rank[zone.index].groupby(zone).transform("min")]
    return pd.Series(nodes["node_id"][best.index].to_numpy(), best.to_numpy(), dtype=object)


def _find_zone_nodes(zones: gpd.GeoDataFrame, network: Network, notes: Notes) -> pd.Series:
    """Map zone ids to existing nodes: by `zone_id`, by node id, or by where a centroid lies."""
    nodes, ids = network.nodes.set_index("node_id"), zones["zone_id"]
    node_of = map_zones_to_nodes(network)
    node_of = node_of[node_of.index.isin(ids)]
    usable = nodes.index if zones.geometry.isna().all() else nodes.index[nodes["is_centroid"]]
    if ids.isin(usable).all() and not ids.isin(node_of.index).all():
        node_of = pd.Series(ids.to_numpy(), ids.to_numpy(), dtype=object)
        _report_node_ids(pd.Index(ids), network, "The zones'", notes)
    shapes = zones.set_index("zone_id").geometry.dropna()
    if shapes.empty or nodes.geometry.isna().all():
        return node_of
    # A zone with a shape and several ordinary nodes is placed by its shape instead.
    crowd = node_of.index.duplicated(keep=False) & ~nodes["is_centroid"][node_of].to_numpy(bool)
    node_of = node_of[~(crowd & node_of.index.isin(shapes.index))]
    is_untagged = nodes["zone_id"][node_of].to_numpy() != node_of.to_numpy()
    by_id = node_of[(node_of.index == node_of) & is_untagged]
    if not _lie_at_their_zones(by_id[by_id.index.isin(shapes.index)], shapes, nodes):
        notes.warn(
            f"Nodes {listing(by_id)} lie away from the zones with the same ids, so they do not "
            "serve them. If the nodes have a field of zones, give it with --node-layer.",
            code="nodes_away_from_zones",
        )
        node_of = node_of.drop(by_id.index)
    free = nodes[nodes["is_centroid"] & nodes["zone_id"].isna() & ~nodes.index.isin(node_of)]
    rest = shapes[~shapes.index.isin(node_of.index)]
    node, zone = rest.sindex.query(free.geometry, predicate="within")
    inside = pd.Series(free.index[node], rest.index[zone], dtype=object).drop_duplicates()
    if inside.empty:
        return node_of
    notes.assume(f"Centroids serve the zone that they lie in: {listing(inside.index.unique())}.")
    return pd.concat([node_of, inside])


def _lie_at_their_zones(node_of: pd.Series, shapes: gpd.GeoSeries, nodes: gpd.GeoDataFrame) -> bool:
    """Tell whether at least half of these nodes are nearest to the zone that they would serve."""
    points = nodes.geometry[node_of].to_numpy()
    node, zone = shapely.STRtree(shapes.to_numpy()).query_nearest(points)
    return bool((node_of.index[node] == shapes.index[zone]).sum() >= len(node_of) / 2)


def assign_existing_nodes(
    zones: gpd.GeoDataFrame, network: Network, options: DemandOptions, notes: Notes
) -> tuple[Network, gpd.GeoDataFrame]:
    """Put the zones in the network's CRS, with the `node_id` of those that have nodes already."""
    if crs := network.nodes.crs:
        zones = zones.to_crs(crs) if zones.crs else zones.set_crs(crs)
        zones = zones.set_geometry(repair_polygons(zones.geometry, zones["zone_id"], "zone", notes))
    if "node_id" not in zones:
        found = _find_zone_nodes(zones, network, notes)
        if len(found):
            notes.assume(f"The network's own nodes serve {counted(found.index.nunique(), 'zone')}.")
        if (spread := found.index.duplicated(keep=False)).any():
            network, gathered = gather(network, found[spread], options)
            found = pd.concat([found[~spread], gathered])
            notes.assume(
                f"Zones with several nodes get one centroid, whose trips may use any of them: "
                f"{listing(gathered.index)}."
            )
        zones = zones.assign(node_id=zones["zone_id"].map(found).astype(object))
    nodes = network.nodes.set_index("node_id").geometry
    lost = zones["node_id"].notna() & ~zones["node_id"].isin(nodes.index)
    if lost.any():
        notes.warn(
            f"Zones with no centroid left get new connectors: {listing(zones['zone_id'][lost])}."
        )
        zones = zones.assign(node_id=zones["node_id"].mask(lost))
    at_node = nodes.reindex(zones["node_id"]).to_numpy()
    shapes = np.where(zones.geometry.isna(), at_node, zones.geometry.to_numpy())
    return network, zones.set_geometry(gpd.GeoSeries(shapes, index=zones.index, crs=zones.crs))


def zones_of_nodes(
    trips: pd.DataFrame, network: Network, options: DemandOptions, notes: Notes
) -> gpd.GeoDataFrame | None:
    """Return the network's own zones if the trips name those, and None if they name nodes."""
    ids, node_of = trip_ids(trips), map_zones_to_nodes(network)
    if options.demand_ids == "zones" and node_of.empty:
        raise InputError("The network has no zones for the trips to name. Give --zones.")
    if options.demand_ids == "nodes":
        return None
    if options.demand_ids is None:
        as_zones, as_nodes = ids.isin(node_of.index).sum(), ids.isin(network.nodes["node_id"]).sum()
        named = node_of[node_of.index.isin(ids)]
        if as_nodes > as_zones or (named.index == named).all():
            if as_nodes == len(ids):
                _report_node_ids(ids, network, "The trips'", notes)
            return None
        if as_nodes == len(ids):
            notes.warn(
                "The trips' ids are read as the nodes' zone_id, though they also match node ids. "
                "Settle it with --demand-ids zones or --demand-ids nodes."
            )
        notes.assume("The trips' ids are the nodes' zone_id.")
    table = {"zone_id": node_of.index.unique(), "population": np.nan, "jobs": np.nan}
    return gpd.GeoDataFrame(table, geometry=[None] * node_of.index.nunique())


def _report_node_ids(ids: pd.Index, network: Network, whose: str, notes: Notes) -> None:
    """Note that ids are read as node ids, with a warning if they may have meant zones."""
    nodes = network.nodes.set_index("node_id")
    unknown, zoned = ids[~ids.isin(nodes["zone_id"])], nodes["zone_id"].notna().any()
    reason = f", since no node has the zone_id {listing(unknown)}" if zoned and len(unknown) else ""
    named = nodes.loc[ids]
    plain = ids[~named["is_centroid"].to_numpy(bool) & (named["zone_id"].to_numpy() != ids)]
    if not network.has_own_ids:
        notes.warn(
            f"{whose} ids are read as node ids, but the roads name no nodes: rcep-geo numbered "
            "them. If the ids are zones, the result is for the wrong places, so give --zones with "
            "their shapes. --demand-ids nodes confirms that trips name those numbers."
        )
    elif len(plain) and (zoned or nodes["is_centroid"].any()):
        notes.warn(
            f"{whose} ids are read as node ids{reason}. These nodes are no centroids: "
            f"{listing(plain)}. If the ids are zones, give --zones with their shapes; "
            "--demand-ids nodes confirms that trips name nodes."
        )
    else:
        notes.assume(f"{whose} ids are node ids{reason}.")
