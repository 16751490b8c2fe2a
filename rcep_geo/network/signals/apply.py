"""Give a network that was built from OpenStreetMap the capacities and delays of its junctions."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.text import counted, listing
from rcep_geo.network.arcs import TIME_BAND
from rcep_geo.network.cutting import cut_arcs
from rcep_geo.network.guesses.defaults import load_defaults
from rcep_geo.network.signals.blocks import Blocks, Segments, find_blocks
from rcep_geo.network.signals.capacity import mark_giving_way, price_approaches, set_lane_capacity
from rcep_geo.network.signals.gathering import Junctions, gather_junctions
from rcep_geo.network.signals.signs import KINDS, list_passages
from rcep_geo.network.topology.segments import Roads
from rcep_geo.options.network import ROAD_CLASSES, NetworkOptions

_APPROACH_M = 100.0
"""The length of a signal's approach, which is about the queue at one red light."""
_LEAST_REST_M = 20.0
"""An arc is not cut to leave less than this."""
_PLACES = {
    "crossing": "signalised crossings",
    "stop": "stop signs",
    "give_way": "give-way signs",
    "roundabout": "roundabout entries",
}


def add_junctions(
    network: Network, roads: Roads, segments: Segments, points: Ints, options: NetworkOptions
) -> Network:
    """Cut off signals' approaches and add junction delays. `points` gives each node's point."""
    is_round = roads.table["is_roundabout"].to_numpy(bool)[segments.side % len(roads.table)]
    if options.no_junctions or (roads.point_tags.empty and not is_round.any()):
        return network
    arcs = network.arcs
    blocks = find_blocks(roads, segments, arcs["length_m"].to_numpy(float))
    junctions = gather_junctions(blocks, arcs, len(roads.xy))
    rank = pd.Index([*ROAD_CLASSES, "connector"]).get_indexer(arcs["road_class"])
    on_ring = blocks.arcs["head"].isin(segments.tail[is_round]).to_numpy()
    is_ring = pd.Series(is_round).groupby(segments.arc).last().to_numpy()
    passages = list_passages(blocks, junctions, rank, on_ring, is_ring)
    passages = passages[~arcs["is_connector"].to_numpy()[passages["arc"]]]
    if passages.empty and junctions.approaches.empty:
        return network

    usual = load_defaults(options).reindex(arcs["road_class"]).reset_index(drop=True)
    per_lane = _find_lane_capacities(arcs, usual, blocks, junctions, passages, rank)
    delay_s = np.zeros(len(arcs))
    for kind, delayed in passages.groupby("kind")["arc"]:
        np.add.at(delay_s, delayed, usual[f"{kind}_delay_s"].to_numpy()[delayed])
    _report_junctions(network, junctions, passages, usual)
    network = replace(network, nodes=_mark_nodes(network.nodes, points, junctions, passages))
    return _add_approaches(network, junctions.approaches, usual, per_lane, delay_s)


def _find_lane_capacities(
    arcs: pd.DataFrame,
    usual: pd.DataFrame,
    blocks: Blocks,
    junctions: Junctions,
    passages: pd.DataFrame,
    rank: Ints,
) -> Floats:
    """Return a lane's vph between junctions and inside signalised ones; NaN on other arcs.

    It holds however far off the signals are: a stretch that was left out would be a bottleneck.
    """
    if junctions.approaches.empty:
        return np.full(len(arcs), np.nan)
    ends_at_signal = junctions.of_point[blocks.arcs["head"].to_numpy()] >= 0
    is_free = ends_at_signal | ~mark_giving_way(arcs, blocks, rank)
    is_free[passages["arc"][passages["kind"] != "crossing"]] = False
    per_lane = usual["midblock_lane_vph"].where(is_free)
    return np.array(per_lane.mask(junctions.is_inside, usual["saturation_vph"]), dtype=float)


def _add_approaches(
    network: Network,
    approaches: pd.DataFrame,
    usual: pd.DataFrame,
    per_lane: Floats,
    delay_s: Floats,
) -> Network:
    """Cut the last 100 m off long arcs that end at signals; set all capacities and delays."""
    count, rows = len(network.arcs), approaches["arc"].to_numpy(copy=True)
    is_long = network.arcs["length_m"].to_numpy()[rows] > _APPROACH_M + _LEAST_REST_M
    cut = rows[is_long]
    if len(cut):
        network, _ = cut_arcs(network, network.arcs["arc_id"].iloc[cut].tolist(), _APPROACH_M)
    rows[is_long] = count + np.arange(len(cut))
    uncut = np.r_[np.arange(count), cut]
    usual = usual.iloc[uncut].reset_index(drop=True)
    per_lane, delay_s = per_lane[uncut], np.r_[delay_s, np.zeros(len(cut))]

    cycle_s, lost_s = usual[["cycle_s", "lost_s"]].to_numpy()[approaches["main_arc"]].T
    green = approaches["share"].to_numpy() * (1 - lost_s / cycle_s)
    per_lane[rows] = green * usual["saturation_vph"].to_numpy()[rows]
    delay_s[rows] += 0.5 * cycle_s * (1 - green) ** 2  # Webster's uniform term, in light traffic.
    # The delay widens no band, so that a set of times allows the same deviations as without it.
    arcs = network.arcs.assign(
        is_approach=np.isin(np.arange(len(uncut)), rows),
        delay_min=np.where(delay_s > 0, delay_s / 60, np.nan),
        assumed=network.arcs["assumed"] + np.where(delay_s > 0, ",delay_min", ""),
        **{name: network.arcs[name] + delay_s / 60 for name in TIME_BAND},
    )
    return replace(network, arcs=price_approaches(set_lane_capacity(arcs, per_lane), usual))


def _mark_nodes(
    nodes: gpd.GeoDataFrame, points: Ints, junctions: Junctions, passages: pd.DataFrame
) -> gpd.GeoDataFrame:
    control = np.full(len(nodes), None)
    for kind in reversed(KINDS):
        controlled = np.isin(points, passages["point"][passages["kind"] == kind])
        control[controlled] = "signal" if kind == "crossing" else kind
    signalised = junctions.of_point[points]
    control[signalised >= 0] = "signal"
    names = nodes["node_id"].to_numpy(object)[np.searchsorted(points, signalised)]
    return nodes.assign(
        control=pd.Series(control, dtype=object),
        junction=pd.Series(np.where(signalised >= 0, names, None), dtype=object),
    )


def _report_junctions(
    network: Network, junctions: Junctions, passages: pd.DataFrame, usual: pd.DataFrame
) -> None:
    approaches, parts = junctions.approaches, []
    if len(approaches):
        signals = counted(approaches["junction"].nunique(), "signalised junction")
        parts.append(f"{signals} with {len(approaches):,} approaches")
    delayed = passages.groupby("kind")["arc"].nunique()
    parts += [
        f"{words} on {counted(delayed[kind], 'arc')}"
        for kind, words in _PLACES.items()
        if kind in delayed
    ]
    network.notes.assume(
        f"Junctions: {'; '.join(parts)}. Their timings and delays are defaults "
        "(--no-junctions leaves them out)."
    )
    kept = approaches["arc"][usual["saturation_vph"].isna().to_numpy()[approaches["arc"]]]
    if len(kept):
        classes = listing(network.arcs["road_class"].iloc[kept].unique(), len(ROAD_CLASSES))
        network.notes.assume(
            f"Your lane_capacity_vph also holds at signals on {classes} roads. Give "
            "saturation_vph and midblock_lane_vph too, for capacities from the green time."
        )
