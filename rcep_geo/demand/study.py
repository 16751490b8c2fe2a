"""Join zones and trips, given or estimated, to a network."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Demand, Network, Study, with_facts
from rcep_geo.core.notes import Notes
from rcep_geo.core.summary import TripSource
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.account import classify_trips, scale_trips, trip_ends
from rcep_geo.demand.census import add_up_to_zones
from rcep_geo.demand.estimate.gravity import gravity_trips
from rcep_geo.demand.estimate.level import add_trip_ends
from rcep_geo.demand.estimate.sketch import sketch_zones
from rcep_geo.demand.join import assign_existing_nodes, match_trips, trip_ids, zones_of_nodes
from rcep_geo.demand.pooling import pool_supplies, unpool_supplies
from rcep_geo.demand.trip_table import BAND, PAIR, check_band
from rcep_geo.demand.zoning.aggregate import aggregate
from rcep_geo.demand.zoning.connectors import connect, remove_centroids
from rcep_geo.demand.zoning.gateways import add_gateways, warn_of_empty_exits
from rcep_geo.demand.zoning.sites import Sites, locate, zone_shapes
from rcep_geo.demand.zoning.streets import StreetAccess, find_street_access, has_geometry
from rcep_geo.errors import InputError
from rcep_geo.options import marked
from rcep_geo.options.base import flag_of
from rcep_geo.options.demand import DemandOptions

_Zoned = tuple[Network, gpd.GeoDataFrame]
_Joined = tuple[Network, gpd.GeoDataFrame, pd.DataFrame]


def build_study(
    network: Network, demand: Demand | None, options: DemandOptions, *, needs_trips: bool = True
) -> Study:
    """Connect the zones, estimate the trips if there are none, and account for every trip.

    What `demand` lacks is taken from `network.demand`. With zones alone, trips come from a gravity
    model; with nothing at all, from a sketch on the streets. Unless it `needs_trips`, a study
    has none where no sketch can be made.
    """
    demand = demand or Demand()
    options = DemandOptions.parse(demand.options | options.given())
    notes = network.notes.merged(*(part.notes for part in (network.demand, demand) if part))
    if network.stored_options:
        network = _forget_replaced(unpool_supplies(network), demand, notes)
        stored = network.demand
        if stored and stored.zones is None and demand.trips is None and demand.zones is None:
            options = options.model_copy(update={"demand_ids": "nodes"})  # Settled when stored.
    given = demand
    network, demand = _merge_stored(network, given, options, notes)
    source = demand.source
    if demand.trips is not None:
        _warn_of_unused_options(given, demand, options, notes)
        network, zones, trips = _from_trips(network, demand.zones, demand.trips, options, notes)
    elif demand.zones is not None:
        source = "gravity"
        network, zones = _connect_zones(network, demand.zones, options, notes)
        network, zones, trips = _estimate_trips(network, zones, demand, options, notes)
    else:
        return _sketch_study(network, demand, options, notes, needs_trips)
    study = _finish_study(network, zones, trips, source, options, notes)
    if source == "file" and options.gateways != "none" and has_geometry(network):
        ends = pd.concat([study.trips["origin_node"], study.trips["destination_node"]])
        warn_of_empty_exits(study.network, ends.drop_duplicates(), notes)
    return study if source == "file" else replace(study, gateways=demand.gateways)


def _sketch_study(
    network: Network, demand: Demand, options: DemandOptions, notes: Notes, needs_trips: bool
) -> Study:
    trial = notes.merged()
    try:
        joined = _estimate_trips(*_connect_grid(network, options, trial), demand, options, trial)
        return replace(_finish_study(*joined, "streets", options, trial), gateways=demand.gateways)
    except InputError:
        if needs_trips or demand.gateways is not None:
            raise
    notes.state("no_trips", "trips")
    trips = _empty(schema.DEMAND).assign(origin_node=None, destination_node=None)
    return Study(network, _no_zones(network), trips, "streets", notes)


def _empty(columns: dict[str, schema.Column]) -> pd.DataFrame:
    kinds = {name: float if c.kind == "number" else object for name, c in columns.items()}
    return pd.DataFrame(columns=list(kinds)).astype(kinds)


def _no_zones(network: Network) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(_empty(schema.ZONES), geometry=[], crs=network.nodes.crs)


def _finish_study(
    network: Network,
    zones: gpd.GeoDataFrame,
    trips: pd.DataFrame,
    source: TripSource,
    options: DemandOptions,
    notes: Notes,
) -> Study:
    zones = zones.assign(is_gateway=zones.get("is_gateway", False))
    zones = zones.assign(**trip_ends(zones, trips, "trips"))[[*schema.ZONES, "geometry"]]
    network, trips = pool_supplies(network, zones, trips, options, notes)
    trips = classify_trips(network, zones, trips, options, notes)
    zones.attrs = {}
    return Study(network, zones, trips, source, notes)


def _forget_replaced(network: Network, given: Demand, notes: Notes) -> Network:
    """Drop what a GeoPackage says about estimates that new zones or trips replace."""
    notes.forget(code="no_trips")
    if given.trips is not None or given.zones is not None:
        notes.forget("estimate")
        if network.facts.congestion_from == "estimated_trips":
            return with_facts(network, congestion_from=None)
    return network


def _merge_stored(
    network: Network, given: Demand, options: DemandOptions, notes: Notes
) -> tuple[Network, Demand]:
    """Complete the given demand with the network's stored zones and trips; drop those replaced."""
    stored = network.demand
    if stored is None:
        return network, given
    zones = stored.zones if given.zones is None else given.zones
    if given.zones is None and given.trips is not None and stored.source == "streets":
        # A sketch's grid gives way to trips between nodes.
        named = zones is not None and trip_ids(given.trips).isin(zones["zone_id"]).any()
        zones = zones if named else None
    if given.zones is None and given.trips is not None and zones is not None:
        # The zones of a model's folder may be a mere list of those that its own trips name.
        listed = "node_id" not in zones and zones.geometry.isna().all()
        zones = None if listed else zones
    if given.zones is None and options.demand_ids == "nodes":
        zones = None
    if zones is not stored.zones and stored.zones is not None and "node_id" in stored.zones:
        network = remove_centroids(network, stored.zones["node_id"])
        notes.forget_problems("far_zone")
        notes.forget("zones")
        notes.assume("The stored zones and their connectors are replaced.")
    outdated = given.zones is not None and stored.source != "file"
    if given.trips is not None or stored.trips is None or outdated:
        notes.forget("trips")
        network = with_facts(network, growth=(), demand_band=None, was_fit_tried=False, moved=None)
        return network, replace(
            given, zones=zones, gateways=_choose_gateways(given, stored, options)
        )
    if stored.source != "file":
        notes.warn("The stored trips are estimates. Give --demand if you have a trip table.")
    return network, replace(
        stored, zones=zones, trips=_check_stored_trips(stored.trips, options, notes)
    )


def _choose_gateways(
    given: Demand, stored: Demand, options: DemandOptions
) -> gpd.GeoDataFrame | None:
    """Return the stored gateways, unless others are given or `gateways` is "none"."""
    is_replaced = given.gateways is not None or options.gateways == "none"
    return given.gateways if is_replaced else stored.gateways


def _check_stored_trips(trips: pd.DataFrame, options: DemandOptions, notes: Notes) -> pd.DataFrame:
    """Check trips that a planner may have edited, and drop their band if another is given."""
    where = "The network's demand table"
    trips = trips.filter(["peak", *PAIR, *BAND, "side"]).set_axis(range(1, len(trips) + 1))
    if "demand_band" in options.model_fields_set:
        trips = trips.assign(trips_high=np.nan)
    numbers = trips[BAND].astype(float)
    wrong = trips[[*PAIR, "trips"]].isna().any(axis=1)
    wrong |= ((numbers < 0) | np.isinf(numbers)).any(axis=1)
    if wrong.any():
        raise InputError(
            f"{where}, row {wrong.idxmax()} needs an origin, a destination and trips of 0 or more."
        )
    check_band(trips, where)
    notes.assume("The trips are those stored with the network.", "trips")
    return trips.assign(peak=trips["peak"].fillna(trips["peak"].dropna().min()), **numbers)


def _warn_of_unused_options(
    given: Demand, used: Demand, options: DemandOptions, notes: Notes
) -> None:
    """Warn of options that only affect estimated trips, when the trips are given."""
    idle = {name for name in options.changed() if name in marked("estimates_trips")}
    has_gateways = used.zones is not None and np.any(used.zones.get("is_gateway", False))
    if given.gateways is not None:
        idle.add("gateways")
    elif given.trips is not None or not has_gateways:  # Then --gateways none is as it says.
        idle.discard("gateways")
    if idle:
        flags = listing(map(flag_of, sorted(idle)))
        remedy = "" if used.source == "file" else " To estimate them again, give --zones."
        notes.warn(
            f"Trips are given, not estimated, so there is no effect from {flags}.{remedy}",
            code="no_effect",
        )


def _from_trips(
    network: Network,
    zones: gpd.GeoDataFrame | None,
    trips: pd.DataFrame,
    options: DemandOptions,
    notes: Notes,
) -> _Joined:
    network, trips = scale_trips(network, trips, options, notes)
    if zones is not None and options.demand_ids == "nodes":
        raise InputError("Trips between nodes have no use for zones. Leave out --zones.")
    zones = zones_of_nodes(trips, network, options, notes) if zones is None else zones
    if zones is None:
        remedy = "If the ids are zones, give --zones."
        trips = match_trips(trips, network.nodes["node_id"], "node", remedy, notes)
        return network, _no_zones(network), trips
    remedy = "Give the right --zones, or name their id with --zone-id-field."
    trips = add_up_to_zones(trips, zones["zone_id"], notes)
    trips = match_trips(trips, zones["zone_id"], "zone", remedy, notes)
    network, zones = assign_existing_nodes(zones, network, options, notes)
    zones = _keep_used(zones, zones["zone_id"].isin(trip_ids(trips)), "trips", notes)
    load = trip_ends(zones, trips, "trips_high").max(axis=1).to_numpy()
    return *_connect_rest(network, zones, load, options, notes), trips


def _connect_zones(
    network: Network, zones: gpd.GeoDataFrame, options: DemandOptions, notes: Notes
) -> _Zoned:
    """Give zones their trip ends and their centroids, and merge them if they are too many."""
    zones = add_trip_ends(zones, network, options, notes)
    network, zones = assign_existing_nodes(zones, network, options, notes)
    has_trips = zones["produced"] + zones["attracted"] > 0
    zones = _keep_used(zones, has_trips, "population or jobs", notes)
    if len(zones) <= options.max_zones or zones["node_id"].notna().any():
        return _connect_rest(network, zones, _estimate_load(zones, options), options, notes)
    streets, sites = _locate(network, zones, options, notes)
    merged, sites, _ = aggregate(zones, sites, streets, options.max_zones)
    notes.warn(
        f"Merged {counted(len(zones), 'zone')} into {len(merged):,}, named G1, G2 and so on. "
        "Raise --max-zones for more detail and a longer run."
    )
    return _connect_sites(network, merged, sites, streets, options, notes)


def _connect_grid(network: Network, options: DemandOptions, notes: Notes) -> _Zoned:
    if not has_geometry(network):
        raise InputError(
            "There are no trips, and a network with no geometry gives nothing to estimate them "
            "from. Give --demand: a CSV with origin, destination and trips."
        )
    streets = find_street_access(network, notes)
    zones, sites = sketch_zones(streets, network.nodes.crs, options, notes)
    return _connect_sites(network, zones, sites, streets, options, notes)


def _connect_sites(
    network: Network,
    zones: gpd.GeoDataFrame,
    sites: Sites,
    streets: StreetAccess,
    options: DemandOptions,
    notes: Notes,
) -> _Zoned:
    load = _estimate_load(zones, options)
    network, centroids = connect(network, zones["zone_id"], sites, load, streets, options, notes)
    return network, zones.assign(node_id=centroids)


def _estimate_trips(
    network: Network, zones: gpd.GeoDataFrame, demand: Demand, options: DemandOptions, notes: Notes
) -> _Joined:
    network, zones = add_gateways(network, zones, demand.gateways, options, notes)
    trips = gravity_trips(network, zones, options, notes)
    network, trips = scale_trips(network, trips, options, notes)
    return network, zones, trips


def _estimate_load(zones: pd.DataFrame, options: DemandOptions) -> Floats:
    """Return the most high trips an hour that can leave or reach each zone."""
    ends: Floats = zones[["produced", "attracted"]].max(axis=1).to_numpy(float)
    return ends * options.demand_scale * (1 + options.demand_band)


def _keep_used(
    zones: gpd.GeoDataFrame, used: pd.Series, what: str, notes: Notes
) -> gpd.GeoDataFrame:
    """Leave out the zones that are not `used` and have no node. `what` names what they lack."""
    kept = used | zones["node_id"].notna()
    if not kept.all():
        notes.assume(
            f"Left out {counted((~kept).sum(), 'zone')} with no {what}: "
            f"{listing(zones['zone_id'][~kept])}."
        )
    return zones[kept].reset_index(drop=True)


def _connect_rest(
    network: Network, zones: gpd.GeoDataFrame, load: Floats, options: DemandOptions, notes: Notes
) -> _Zoned:
    """Connect the zones that have no node yet."""
    new = zones["node_id"].isna().to_numpy()
    if not new.any():
        return network, zones
    streets, sites = _locate(network, zones[new], options, notes)
    node_ids = zones["node_id"].to_numpy(object, copy=True)
    network, node_ids[new] = connect(
        network, zones["zone_id"][new], sites, load[new], streets, options, notes
    )
    return network, zones.assign(node_id=node_ids)


def _locate(
    network: Network, zones: gpd.GeoDataFrame, options: DemandOptions, notes: Notes
) -> tuple[StreetAccess, Sites]:
    if not has_geometry(network):
        raise InputError(
            f"The network has no geometry, so zones cannot join it: {listing(zones['zone_id'])}. "
            "Leave out --zones and give trips between node ids."
        )
    if zones.geometry.isna().any():
        raise InputError(
            f"{zones.attrs.get('where', 'The zone layer')} gives no place for these zones: "
            f"{listing(zones['zone_id'][zones.geometry.isna()])}. "
            "Give each a shape, or in a CSV the columns longitude and latitude."
        )
    streets = find_street_access(network, notes)
    return streets, locate(zone_shapes(zones, streets, options, notes), streets)
