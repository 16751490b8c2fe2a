"""Scale the trips, give them a low and a high figure, and find which of them have a route."""

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.data import Network, Study, with_facts
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.summary import TripsSummary
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.trip_table import BAND, PAIR
from rcep_geo.errors import InputError
from rcep_geo.network.routing import shortest_minutes
from rcep_geo.options.demand import DemandOptions

STATUSES = ("intrazonal", "unreachable", "routable")


def scale_trips(
    network: Network, trips: pd.DataFrame, options: DemandOptions, notes: Notes
) -> tuple[Network, pd.DataFrame]:
    """Apply `demand_scale`, fill blank low and high trips, and drop pairs that have no trips."""
    band = trips[BAND] * options.demand_scale
    earlier = network.facts.growth  # Stored trips may be scaled already.
    notes.forget(code="trips_scaled")
    if factors := [factor for factor in (*earlier, options.demand_scale) if factor != 1]:
        notes.state("trips_scaled", "trips", factors=factors)
        network = with_facts(network, growth=tuple(factors))
    if band["trips_high"].isna().any():
        notes.state("demand_band", "trips", share=options.demand_band)
        network = with_facts(network, demand_band=options.demand_band, is_band_learned=None)
        if (share := options.demand_band) >= 2:
            notes.warn(
                f"--demand-band {share:g} makes high trips {1 + share:g} times the nominal ones. "
                f"For {share:g}% more, give {share / 100:g}."
            )
    filled = trips.assign(
        trips_low=band["trips_low"].fillna(band["trips"]),
        trips=band["trips"],
        trips_high=band["trips_high"].fillna(band["trips"] * (1 + options.demand_band)),
    )
    return network, filled[filled["trips_high"] > 0].reset_index(drop=True)


def classify_trips(
    network: Network,
    zones: gpd.GeoDataFrame,
    trips: pd.DataFrame,
    options: DemandOptions,
    notes: Notes,
) -> pd.DataFrame:
    """Give each pair its nodes, its shortest time (NaN if it has none) and its status."""
    node_of = zones.set_index("zone_id")["node_id"]
    start, end = (trips[side] for side in PAIR)
    if len(zones):  # A super-source or super-sink is a node, and no zone.
        start, end = (ids.mask(ids.isin(node_of.index), ids.map(node_of)) for ids in (start, end))
    minutes = shortest_minutes(network, start, end, through_zones=options.through_zones)
    status = np.select([start == end, np.isinf(minutes)], [0, 1], 2)
    trips = trips.assign(
        status=np.array(STATUSES, dtype=object)[status],
        shortest_min=np.where(np.isinf(minutes), np.nan, minutes),
        origin_node=start,
        destination_node=end,
    )
    _require_routable(trips)
    _report_unreachable(network, trips, notes)
    return trips[[*schema.DEMAND, "origin_node", "destination_node"]]


def _require_routable(trips: pd.DataFrame) -> None:
    routable = (trips["status"] == "routable").groupby(trips["peak"]).any()
    if routable.any() and routable.all():
        return
    peak = routable.idxmin() if len(routable) else None
    rows = trips[trips["peak"] == peak]
    inside, cut_off = (rows["trips"][rows["status"] == status].sum() for status in STATUSES[:2])
    raise InputError(
        f"No trip{f' of {peak}' if len(routable) > 1 else ''} can be routed: {inside:,.0f} end "
        f"where they start and {cut_off:,.0f} have no route. Check that the trips and zones "
        "belong to this network, and that its roads join and run the right way."
    )


def _report_unreachable(network: Network, trips: pd.DataFrame, notes: Notes) -> None:
    lost = trips[trips["status"] == "unreachable"]
    if lost.empty:
        return
    places = network.nodes.set_index("node_id").geometry
    blamed = _cut_off_end(trips).loc[lost.index]
    by_end = lost["trips"].groupby([blamed["id"], blamed["node"]]).sum()
    by_end = by_end.sort_values(ascending=False, kind="stable")
    for (name, node), count in by_end.items():
        reason = (
            f"No route for {count:,.1f} trips to or from {name}; they are left out of the plan."
        )
        notes.problems.append(DataProblem("unreachable_zone", name, reason, places[node]))
    share = lost["trips"].sum() / (trips["trips"].sum() or 1)
    notes.warn(
        f"No route for {counted(lost['trips'].sum(), 'trip')} ({share:.1%}, in "
        f"{counted(len(lost), 'pair')}) to or from {listing(by_end.index.get_level_values(0))}. "
        "They are left out of the plan. Look for gaps and one-way roads in the problems layer."
    )


def _cut_off_end(trips: pd.DataFrame) -> pd.DataFrame:
    """Return the `id` and `node` of each pair's end that more often has no route."""
    lost = trips["status"] == "unreachable"
    leaving, arriving = (lost.groupby(trips[side]).transform("mean") for side in PAIR)
    at_origin = leaving > arriving
    return pd.DataFrame(
        {
            "id": trips["origin"].where(at_origin, trips["destination"]),
            "node": trips["origin_node"].where(at_origin, trips["destination_node"]),
        }
    )


def trip_ends(zones: gpd.GeoDataFrame, trips: pd.DataFrame, column: str) -> pd.DataFrame:
    """Sum each zone's `trips_out` and `trips_in` in its busiest peak, less trips within it."""
    ends = {}
    for name, side, sign in zip(("trips_out", "trips_in"), PAIR, (1, -1), strict=True):
        between = trips[(trips["origin"] != trips["destination"]) | (trips.get("side", 0) == sign)]
        busiest = between.groupby([side, "peak"])[column].sum().groupby(side).max()
        ends[name] = busiest.reindex(zones["zone_id"], fill_value=0.0).to_numpy(float)
    return pd.DataFrame(ends, index=zones.index)


def trips_summary(study: Study, peak: str | None = None) -> TripsSummary:
    """Return the summary's `trips` object for one peak, or for all together."""
    trips = study.trips if peak is None else study.trips[study.trips["peak"] == peak]
    sums = {status: float(trips["trips"][trips["status"] == status].sum()) for status in STATUSES}
    summary: TripsSummary = {
        "source": study.source,
        "total": sum(sums.values()),
        "intrazonal": sums["intrazonal"],
        "unreachable": sums["unreachable"],
        "routable": sums["routable"],
    }
    if study.trips["peak"].nunique() > 1:
        summary["peaks"] = int(trips["peak"].nunique())
        if peak is not None:
            summary["peak"] = peak
    return summary
