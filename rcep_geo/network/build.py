"""Build the tables of arcs and nodes from the road segments that a reader returns."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.arrays import Flags, Ints
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.classes import UNLISTED
from rcep_geo.network.attributes.ferries import time_ferries
from rcep_geo.network.attributes.read import SIDED
from rcep_geo.network.guesses.defaults import currency_label, load_defaults
from rcep_geo.network.guesses.filling import fill_defaults
from rcep_geo.network.guesses.learning import ORIGINS, learn_missing
from rcep_geo.network.guesses.streets import group_streets
from rcep_geo.network.signals.apply import add_junctions
from rcep_geo.network.signals.blocks import Segments
from rcep_geo.network.topology.barriers import cut_at_barriers
from rcep_geo.network.topology.centroids import find_centroids, mark_connectors
from rcep_geo.network.topology.chains import chain_segments
from rcep_geo.network.topology.faults import report_islands, report_near_misses
from rcep_geo.network.topology.segments import Roads, firsts, measure_km, number_rows
from rcep_geo.network.turns.restrictions import Bans
from rcep_geo.options.network import ROAD_CLASSES, NetworkOptions

_MERGED_IF_EQUAL = (
    "name",
    "road_class",
    "lanes",
    "speed_kph",
    "capacity_vph",
    "lane_capacity_vph",
    "is_structure",
)


def build_network(roads: Roads, options: NetworkOptions, notes: Notes) -> Network:
    """Make one arc for each direction of each stretch of equal road between junctions."""
    roads, cut_ends = cut_at_barriers(time_ferries(roads), notes)
    sides = both_sides(roads.table)
    side = np.r_[roads.road, roads.road + len(roads.table)]
    tail, head = np.r_[roads.tail, roads.head], np.r_[roads.head, roads.tail]
    keep = np.flatnonzero(sides["open"].to_numpy()[side] & (tail != head))
    if not len(keep):
        raise InputError(
            f"{roads.where} has no open road with any length. Check its directions and its "
            "geometry; an OSM file must hold the ways' nodes too."
        )
    keep = keep[_drop_duplicates(roads, sides, side[keep], tail[keep], head[keep], notes)]
    streets = group_streets(roads, sides, side[keep], tail[keep], head[keep])
    sides = learn_missing(sides, streets, options, notes)
    kind = number_rows(*(sides[name].to_numpy() for name in _MERGED_IF_EQUAL))
    # Give each connector a kind to itself, so that two are never merged across their centroid.
    unique_kind = len(sides) + np.arange(len(sides)) % len(roads.table)
    kind = np.where(sides["road_class"] == "connector", unique_kind, kind)
    bans = Bans(roads.restrictions, tail, head, keep)
    order, arc = chain_segments(tail[keep], head[keep], kind[side[keep]], bans.list_needed_nodes())
    side, tail, head = side[keep[order]], tail[keep[order]], head[keep[order]]

    start = firsts(arc)
    stop = np.r_[start[1:], len(arc)]
    xy = roads.xy[np.insert(tail, stop, head[stop - 1])]
    lines = shapely.linestrings(xy, indices=np.insert(arc, stop, arc[stop - 1]))
    points, ends = np.unique(np.r_[tail[start], head[stop - 1]], return_inverse=True)
    ends = ends.reshape(2, -1)
    nodes = _build_nodes(roads, points).assign(is_cut=np.isin(points, cut_ends))
    arcs = gpd.GeoDataFrame(
        sides.iloc[side[start]].reset_index(drop=True), geometry=lines, crs=roads.crs
    ).assign(
        from_node=nodes["node_id"].to_numpy()[ends[0]],
        to_node=nodes["node_id"].to_numpy()[ends[1]],
        source_id=_join_source_ids(sides["source_id"].to_numpy(), side, arc),
        length_m=np.nan,
        # An arc's lanes and speed count as guessed if those of any of its segments are.
        **{name: np.maximum.reduceat(sides[name].to_numpy()[side], start) for name in ORIGINS},
    )
    _report_timed_rules(roads, notes)
    closed_km = _report_closed_roads(roads, notes)
    network = finish_network(arcs, nodes, closed_km, options, notes)
    network = replace(network, turns=bans.tabulate(keep[order], arc, network.arcs["arc_id"], notes))
    network = add_junctions(network, roads, Segments(arc, side, tail, head), points, options)
    return replace(network, has_own_ids=roads.point_ids is not None)


def finish_network(
    arcs: gpd.GeoDataFrame,
    nodes: gpd.GeoDataFrame,
    dropped_km: float,
    options: NetworkOptions,
    notes: Notes,
) -> Network:
    """Measure the arcs that have no length, find centroids and faults, and fill in defaults."""
    index = pd.Index(nodes["node_id"])
    ends = np.array([index.get_indexer(arcs[end]) for end in ("from_node", "to_node")])
    marked = (arcs["road_class"] == "connector").to_numpy()
    centroid = _mark_centroids(nodes, ends, marked, options, notes)
    connector = mark_connectors(centroid, ends, marked)
    stray = (arcs["road_class"] == "connector") & ~connector
    if stray.any():
        notes.warn(
            f"Read as roads, since they touch no centroid: {counted(stray.sum(), 'connector')} "
            f"({listing(arcs['source_id'][stray].unique(), 4)})."
        )
    arcs = arcs.assign(
        arc_id=np.arange(1, len(arcs) + 1).astype(str),
        name=arcs["name"].where(arcs["name"] != "", None),
        ref=arcs["ref"].where(arcs["ref"] != "", None),
        length_m=arcs["length_m"].fillna(pd.Series(true_lengths_m(arcs.geometry))),
        road_class=arcs["road_class"].mask(stray, "unknown").mask(connector, "connector"),
        speed_kph=arcs["speed_kph"].mask(stray & np.isinf(arcs["speed_kph"])),
        is_connector=connector,
        is_approach=False,
        delay_min=np.nan,
        part_of=None,
    )
    nodes = nodes.assign(control=None, junction=None)
    report_islands(arcs, ends, notes)
    report_near_misses(arcs, nodes, ends, notes)
    arcs = fill_defaults(arcs, load_defaults(options, notes), options, notes)
    return Network(
        arcs=arcs[[*schema.ARC_INPUTS, "geometry"]],
        nodes=nodes.assign(is_centroid=centroid)[[*schema.NODES, "geometry"]],
        dropped_km=dropped_km,
        currency=currency_label(options),
        notes=notes,
        options=options.given(),
    )


def _mark_centroids(
    nodes: gpd.GeoDataFrame, ends: Ints, marked: Flags, options: NetworkOptions, notes: Notes
) -> Flags:
    """Mark the nodes that only connectors touch."""
    if options.last_centroid is None:
        zoned = nodes["zone_id"].notna().to_numpy()
        centroid = find_centroids(nodes["node_id"], ends, marked, notes, zoned)
    else:
        centroid = ~np.isin(np.arange(len(nodes)), ends[:, ~marked])
        numbers = pd.to_numeric(nodes["node_id"], errors="coerce").to_numpy()
        centroid &= numbers <= options.last_centroid
    if centroid.any():
        notes.assume(
            f"The layer has {counted(centroid.sum(), 'zone centroid')}. Their connectors have no "
            "limit, are never widened and carry no through traffic."
        )
    return centroid


def both_sides(table: pd.DataFrame) -> pd.DataFrame:
    """List every road forwards, then every road backwards."""
    shared = table.drop(
        columns=[name for name in table if name.endswith(("_forward", "_backward"))]
    )
    sides = (
        shared.assign(**{name: table[f"{name}_{side}"] for name in SIDED})
        for side in ("forward", "backward")
    )
    return pd.concat(sides, ignore_index=True)


def _drop_duplicates(
    roads: Roads, sides: pd.DataFrame, side: Ints, tail: Ints, head: Ints, notes: Notes
) -> Ints:
    """Of segments drawn on top of each other keep one: the highest class, then the most lanes."""
    rank = pd.Index(ROAD_CLASSES).get_indexer(sides["road_class"])[side]
    lanes, unnamed = sides["lanes"].fillna(0).to_numpy()[side], (sides["name"] == "").to_numpy()
    best = np.lexsort((side % len(roads.table), unnamed[side], -lanes, rank))
    same = number_rows(tail, head, sides["level"].to_numpy()[side])
    kept = best[firsts(same[best])]
    ids = sides["source_id"].to_numpy()
    lost = np.flatnonzero(kept[same] != np.arange(len(side)))
    copies = pd.DataFrame({"id": ids[side[lost]], "of": ids[side[kept[same[lost]]]], "at": lost})
    copies = copies.drop_duplicates("id")
    for copy, original, at in copies.itertuples(index=False):
        place = shapely.Point(roads.xy[[tail[at], head[at]]].mean(axis=0))
        reason = f"It is drawn on top of feature {original}; the shared stretch counts once."
        notes.problems.append(DataProblem("repaired", copy, reason, place))
    if len(copies):
        notes.assume(f"Merged {counted(len(copies), 'road')} drawn on top of another.")
    return np.sort(kept)


def _build_nodes(roads: Roads, points: Ints) -> gpd.GeoDataFrame:
    ids = np.arange(1, len(points) + 1) if roads.point_ids is None else roads.point_ids[points]
    return gpd.GeoDataFrame(
        {"node_id": ids.astype(str), "zone_id": None},
        geometry=shapely.points(roads.xy[points]),
        crs=roads.crs,
    )


def _join_source_ids(ids: Any, side: Ints, arc: Ints) -> list[str]:
    """Name the features of each arc, in the order in which it passes along them."""
    new = np.r_[True, (side[1:] != side[:-1]) | (arc[1:] != arc[:-1])]
    passed, bounds = ids[side[new]].tolist(), [*firsts(arc[new]).tolist(), int(new.sum())]
    return [";".join(dict.fromkeys(passed[start:stop])) for start, stop in pairwise(bounds)]


def _report_closed_roads(roads: Roads, notes: Notes) -> float:
    """List the roads that are open in neither direction, and return their length in km."""
    closed = ~(roads.table["open_forward"] | roads.table["open_backward"])
    ids = roads.table["source_id"]
    # A graph's edge against a one-way road is closed, but its twin is not.
    at = np.flatnonzero((closed & ~ids.isin(ids[~closed])).to_numpy()[roads.road])
    if not len(at):
        return 0.0
    unlisted = (roads.table["road_class"] == UNLISTED).to_numpy()
    reasons = np.where(unlisted, "Its class is unknown.", "It is closed in both directions.")
    shown = _mark_roads(roads, at, "dropped", reasons, notes)
    if count := (~unlisted[shown]).sum():
        notes.assume(f"Left out as closed: {counted(count, 'road')}.")
    ends = np.sort([roads.tail[at], roads.head[at]], axis=0)
    return float(measure_km(roads, at[firsts(number_rows(*ends))]).sum())


def _report_timed_rules(roads: Roads, notes: Notes) -> None:
    conditions = roads.table["timed_rules"]
    if len(at := np.flatnonzero((conditions != "").to_numpy()[roads.road])):
        reasons = ("A timed rule is not applied: " + conditions + ".").to_numpy()
        _mark_roads(roads, at, "timed_rule", reasons, notes)


def _mark_roads(roads: Roads, segments: Ints, kind: str, reasons: Any, notes: Notes) -> Ints:
    """List a problem for each feature that has one of the segments, and return their roads."""
    ids = roads.table["source_id"].to_numpy()
    shown = segments[firsts(number_rows(ids[roads.road[segments]]))]
    middles = shapely.points((roads.xy[roads.tail[shown]] + roads.xy[roads.head[shown]]) / 2)
    for road, middle in zip(roads.road[shown], middles, strict=True):
        notes.problems.append(DataProblem(kind, ids[road], str(reasons[road]), middle))
    return roads.road[shown]
