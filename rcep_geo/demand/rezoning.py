"""Give a finished study coarser zones and other connectors, with the trips that it already has."""

from dataclasses import replace

import pandas as pd

from rcep_geo.core.data import Study
from rcep_geo.demand.account import classify_trips
from rcep_geo.demand.trip_table import BAND, PAIR
from rcep_geo.demand.zoning.aggregate import aggregate
from rcep_geo.demand.zoning.connectors import connect, mark_our_centroids, remove_centroids
from rcep_geo.demand.zoning.sites import locate
from rcep_geo.demand.zoning.streets import find_street_access
from rcep_geo.options.demand import DemandOptions


def mark_movable_zones(study: Study) -> pd.Series:
    """Mark the zones that have a shape and connectors added by rcep-geo, other than gateways."""
    zones, nodes = study.zones, study.network.nodes
    is_ours = zones["node_id"].isin(nodes["node_id"][mark_our_centroids(study.network)])
    return is_ours & zones.geometry.notna() & ~zones["is_gateway"].astype(bool)


def rezone(study: Study, count: int, options: DemandOptions) -> Study:
    """Merge the zones that rcep-geo connected into `count` zones, and connect those anew."""
    is_movable = mark_movable_zones(study)
    old, notes = study.zones[is_movable], study.notes
    network = remove_centroids(study.network, old["node_id"])
    streets = find_street_access(network, notes)
    ends = old.assign(produced=old["trips_out"], attracted=old["trips_in"]).reset_index(drop=True)
    merged, sites, group = aggregate(
        ends, locate(streets.in_metres(old.geometry), streets), streets, count
    )
    merged["zone_id"] = old["zone_id"].groupby(group).first()
    load = merged[["produced", "attracted"]].max(axis=1).to_numpy(float) * (1 + options.demand_band)
    network, merged["node_id"] = connect(
        network, merged["zone_id"], sites, load, streets, options, notes
    )
    zones = pd.concat([merged, study.zones[~is_movable]], ignore_index=True)
    new_id = pd.Series(merged["zone_id"].to_numpy()[group], old["zone_id"])
    trips = study.trips.assign(
        **{side: study.trips[side].map(new_id).fillna(study.trips[side]) for side in PAIR}
    )
    trips = trips.groupby(["peak", *PAIR], sort=False, as_index=False)[BAND].sum()
    trips = classify_trips(network, zones, trips, options, notes)
    return replace(study, network=network, zones=zones, trips=trips)
