"""Several sources and sinks as one commodity, between a super-source and a super-sink.

Each peak gets one of each, joined to its places by connectors whose capacities are the supplies.
No route may cross a centroid. So the arcs that leave a source centroid start instead at a *gate*: a
new node that both it and the super-source feed. A sink centroid gets a gate for arriving arcs.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.network.arcs import append_connectors, append_rows, unused_ids
from rcep_geo.network.routing import node_positions
from rcep_geo.network.turns.table import drop_stray_turns
from rcep_geo.options.demand import DemandOptions

_SUPPLY = {1: "rcep-geo source", -1: "rcep-geo sink"}
_GATE = {1: "rcep-geo exit", -1: "rcep-geo entry"}
"""The `source_id` of the connectors to supplies and to gates: 1 for sources, -1 for sinks."""
_ENDS = {1: ("from_node", "to_node"), -1: ("to_node", "from_node")}
"""For sources (1) and sinks (-1), a connector's end away from the roads, then its other end."""
_UNITS = 10**8  # SciPy's maximum flow is in 32-bit integers.
USE_SCENARIOS = (
    "the worst demand need not be the largest. Give each demand that may occur as a scenario, by "
    "repeating --demand."
)
_ROUNDING = 1e-6


def pool_supplies(
    network: Network, zones: pd.DataFrame, trips: pd.DataFrame, options: DemandOptions, notes: Notes
) -> tuple[Network, pd.DataFrame]:
    """Replace each peak's sources and sinks by one pair, from a super-source to a super-sink."""
    if "side" not in trips or trips["side"].isna().all():
        return network, trips
    rows = trips[trips["side"].notna()]
    peaks = listing(rows["peak"].unique())
    if "demand_band" in options.model_fields_set and options.demand_band:
        raise InputError(
            f"--demand-band cannot apply to {peaks}: with several sources and sinks, "
            + USE_SCENARIOS
        )
    notes.assume(
        f"Supplies with several sources and sinks ({peaks}) are one commodity: any source may "
        "serve any sink. They are fixed, and the default demand band is not applied; repeat "
        "--demand to give scenarios.",
        "estimate",
        code="pooled_supplies",
    )
    node_of = zones.set_index("zone_id")["node_id"]
    rows = rows.assign(node=rows["origin"].map(node_of) if len(zones) else rows["origin"])
    if not options.through_zones:
        for side in _GATE:
            on_side = rows["side"] == side
            network, gates = _add_gates(network, rows["node"][on_side], side)
            has_gate = on_side & rows["node"].isin(gates)
            rows["node"] = rows["node"].mask(has_gate, rows["node"].map(gates))
    pairs = []
    for peak, places in rows.groupby("peak", sort=False):
        total = places["trips"][places["side"] > 0].sum()
        ends = unused_ids(pd.concat([network.nodes["node_id"], zones["zone_id"]]), 2)
        network = _add_nodes(network, ends, [None, None])
        for side, end in zip(_SUPPLY, ends, strict=True):
            members = places[places["side"] == side]
            # Scaling to the total spreads any rounding error evenly.
            supply = (members["trips"] * (total / members["trips"].sum())).to_numpy()
            network = _join_places(network, end, members["node"], supply, side, _SUPPLY[side])
        _require_routes(network, places, ends, options.through_zones)
        band = dict.fromkeys(("trips_low", "trips", "trips_high"), total)
        pair = {"peak": peak, "origin": ends[0], "destination": ends[1], **band}
        pairs.append(pd.DataFrame(pair, index=places.index[:1]))
    kept = trips[trips["side"].isna()].drop(columns="side")
    return network, pd.concat([kept, *pairs] if len(kept) else pairs).sort_index(ignore_index=True)


def is_pooled(network: Network) -> bool:
    """Tell whether the network has a super-source and super-sink, added by `pool_supplies`."""
    return bool(network.arcs["source_id"].isin(_SUPPLY.values()).any())


def _add_nodes(network: Network, ids: list[str], points: list[object]) -> Network:
    columns = {"node_id": ids, "is_centroid": False, "zone_id": None}
    return replace(network, nodes=append_rows(network.nodes, columns, points))


def _join_places(
    network: Network, far: object, near: pd.Series, capacity: object, side: int, label: str
) -> Network:
    """Add connectors that take no time and cannot be widened."""
    columns = dict(zip(_ENDS[side], (far, near.to_numpy()), strict=True))
    columns |= {"source_id": label, "length_m": 0.0, "capacity_vph": capacity}
    return replace(network, arcs=append_connectors(network.arcs, columns, 0.0, [None] * len(near)))


def _add_gates(network: Network, ends: pd.Series, side: int) -> tuple[Network, dict[str, str]]:
    nodes = network.nodes
    centroids = nodes[nodes["is_centroid"] & nodes["node_id"].isin(ends)]
    ids, old = unused_ids(nodes["node_id"], len(centroids)), centroids["node_id"]
    gates = dict(zip(old, ids, strict=True))
    network = _add_nodes(
        _move_arc_ends(network, _ENDS[side][0], gates), ids, list(centroids.geometry)
    )
    return _join_places(network, old.to_numpy(), pd.Series(ids), np.inf, side, _GATE[side]), gates


def _move_arc_ends(network: Network, end: str, nodes: dict[str, str]) -> Network:
    ids = network.arcs[end]
    return replace(
        network, arcs=network.arcs.assign(**{end: ids.mask(ids.isin(nodes), ids.map(nodes))})
    )


def _require_routes(network: Network, places: pd.DataFrame, ends: list[str], through: bool) -> None:
    """Refuse supplies that could not all be delivered even on roads with no limit."""
    arcs, size = network.arcs, len(network.nodes)
    arcs = arcs[arcs["capacity_vph"] + arcs["max_added_vph"] > 0]
    tail, head = (node_positions(network, arcs[end]) for end in _ENDS[1])
    source, sink = node_positions(network, ends)
    share = arcs["capacity_vph"].to_numpy() / places["trips"].sum() * 2
    room = np.where((tail == source) | (head == sink), np.ceil(share * _UNITS), 2 * _UNITS)
    room[network.nodes["is_centroid"].to_numpy(bool)[tail] & (not through)] = 0
    graph = sparse.csr_array((room, (tail, head)), shape=(size, size)).minimum(2 * _UNITS)
    found = maximum_flow(graph.astype(np.int32), source, sink)
    if found.flow_value >= _UNITS - 1:
        return
    spare, at = graph - found.flow, node_positions(network, places["node"])
    unsent, unmet = spare[[source]].toarray()[0, at], spare[:, [sink]].toarray()[at, 0]
    left = np.where(places["side"] > 0, unsent, unmet) > len(places)
    stuck = places["trips"].sum() / 2 * (1 - found.flow_value / _UNITS)
    raise InputError(
        f"The supplies '{places['peak'].iloc[0]}' cannot all be delivered: {stuck:,.6g} have no "
        f"route to a sink that needs them, at {listing(places['origin'][left])}. Look for gaps and "
        "one-way roads, or make each part of the network balance."
    )


def unpool_supplies(network: Network) -> Network:
    """Turn a stored super-source and super-sink back into supplies, to be scaled or replaced."""
    arcs, demand = network.arcs, network.demand
    added = arcs["source_id"].isin([*_SUPPLY.values(), *_GATE.values()])
    if not added.any() or demand is None or demand.trips is None:
        return network
    network = drop_stray_turns(replace(network, arcs=arcs[~added].reset_index(drop=True)))
    links = []
    gates: dict[str, str] = {}
    for side, (far, near) in _ENDS.items():
        feeds = arcs[arcs["source_id"].isin([_GATE[side]])]
        gates.update(zip(feeds[near], feeds[far], strict=True))
        network = _move_arc_ends(network, far, gates)
        feeds = arcs[arcs["source_id"].isin([_SUPPLY[side]])]
        supply = side * feeds["capacity_vph"]
        links.append(pd.DataFrame({"end": feeds[far], "place": feeds[near], "supply": supply}))
    joins = pd.concat(links)
    places = [gates.get(node, node) for node in joins["place"]]
    if demand.zones is not None:
        zone_of = dict(zip(demand.zones["node_id"], demand.zones["zone_id"], strict=True))
        places = [zone_of.get(node, node) for node in places]
    joins["place"] = pd.Series(places, joins.index, dtype=object)
    is_pool = demand.trips["origin"].isin(joins["end"])
    parts = [] if is_pool.all() else [demand.trips[~is_pool]]
    parts += [_stored_places(pair, joins) for pair in demand.trips[is_pool].itertuples()]
    nodes = network.nodes[~network.nodes["node_id"].isin([*gates, *joins["end"]])]
    trips = pd.concat(parts).sort_index(kind="stable", ignore_index=True)
    return replace(network, nodes=nodes.reset_index(drop=True), demand=replace(demand, trips=trips))


def _stored_places(pair: Any, joins: pd.DataFrame) -> pd.DataFrame:
    links = joins[joins["end"].isin([pair.origin, pair.destination])]
    remedy = "Undo the edit, and give --demand-scale or a new --demand."
    check_balance(links["supply"], f"The stored supply '{pair.peak}'", remedy)
    if not np.allclose([pair.trips, pair.trips_high], links["supply"].abs().sum() / 2):
        raise InputError(
            f"The stored trips '{pair.peak}' are no longer the sum of their supplies. {remedy}"
        )
    rows = place_rows(links["place"], links["supply"]).assign(peak=pair.peak)
    return rows.set_axis([pair.Index] * len(rows))


def place_rows(places: pd.Series, supply: pd.Series) -> pd.DataFrame:
    """Return the rows that stand for fixed supplies at several sources and sinks."""
    band = dict.fromkeys(("trips_low", "trips", "trips_high"), supply.abs())
    return pd.DataFrame({"origin": places, "destination": places, **band, "side": np.sign(supply)})


def check_balance(supply: pd.Series, what: str, remedy: str = "Make them equal.") -> None:
    """Refuse supplies that do not sum to 0, apart from rounding."""
    sent, taken = supply.clip(lower=0).sum(), abs(supply.clip(upper=0).sum())
    if abs(sent - taken) > _ROUNDING * sent:
        raise InputError(
            f"{what} does not balance: sources send {sent:,.10g} and sinks, which are negative, "
            f"take {taken:,.10g}. {remedy}"
        )
