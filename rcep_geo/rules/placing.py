"""Find the arcs of each candidate: those it names, those it is drawn along, or new ones."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import merge_lines, metric_crs
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import reject_rows, single_lines
from rcep_geo.network.matching.index import ArcIndex
from rcep_geo.rules.candidates import NEW_ROAD, items, row_places
from rcep_geo.rules.lanes import settle_added_lanes
from rcep_geo.rules.new_roads import REACH_M, add_new_roads

_MOSTLY = 0.8


def place_candidates(
    rows: gpd.GeoDataFrame, where: str, network: Network, *, by_uncut_arcs: bool
) -> tuple[Network, gpd.GeoDataFrame]:
    """Return the network with its new roads, and the layer `candidates` with all their arcs.

    With `by_uncut_arcs`, the id of an arc that was cut names all of its pieces, and not only the
    one that kept the id. The stored layer lists every piece itself.
    """
    places, notes = row_places(rows), network.notes
    named = rows["arc_id"].notna()
    rows = rows.set_geometry(single_lines(rows[~named], where).reindex(rows.index))
    drawn = rows.geometry.notna()
    between = rows["from_node"].notna() & rows["to_node"].notna()
    fault = "it has no arc_id, no line and no from_node and to_node. Give one of them."
    reject_rows(~(named | drawn | between), where, places, fault)
    if drawn.any() and (network.arcs.crs is None or network.arcs.geometry.isna().all()):
        fault = "it is a line, but the network is on no map. Give arc_id, or from_node and to_node."
        reject_rows(drawn, where, places, fault)
    if drawn.any():
        rows = rows.to_crs(network.arcs.crs)
    two_way = (rows["both_directions"] == "yes") | (rows["both_directions"].isna() & drawn)

    arcs_of, arcs, index = {}, network.arcs, ArcIndex(network.arcs)
    for row in rows.index:
        place = f"{where}, {places[row]}"
        if found := _find_widened(rows.loc[row], arcs, index, by_uncut_arcs, two_way[row], place):
            arcs_of[row] = found
    new = ~rows.index.isin(arcs_of)
    lanes = arcs.set_index("arc_id")["lanes"]
    today = pd.Series({row: lanes[ids].median() for row, ids in arcs_of.items()}, dtype=float)
    today = today.reindex(rows.index)
    rows["added_lanes"] = settle_added_lanes(rows, today, two_way, where, places, notes)
    _report_guesses(rows, new, where, notes)
    rows["kind"] = rows["kind"].where(rows["kind"].notna(), np.where(new, "new", "widen"))
    if new.any():
        network, made, pieces = add_new_roads(rows[new], two_way, where, network)
        arcs_of = {
            row: [piece for arc in ids for piece in pieces.get(arc, [arc])]
            for row, ids in arcs_of.items()
        } | made
    return network, _tabulate_candidates(rows, arcs_of, network.arcs)


def _find_widened(
    row: pd.Series, arcs: pd.DataFrame, index: ArcIndex, by_uncut: bool, two_way: bool, place: str
) -> list[str]:
    """Return the arcs that a row widens, or none if it is a new road."""
    if pd.notna(row["arc_id"]):
        named = {arc: _find_road(arc, index, by_uncut) for arc in items(row["arc_id"]) or [";"]}
        if missing := [arc for arc, road in named.items() if not road]:
            raise InputError(
                f"{place}: the network has no arc {listing(missing)}. Use the "
                "arc_id that rcep-geo prepare writes, with ; between several."
            )
        roads = sorted(named.values(), key=lambda road: ((len(road) > 1) != by_uncut, road))
    elif row["kind"] == "new":
        return []
    elif row["geometry"] is not None:
        return _along(row, arcs, two_way, place)
    else:
        roads = list(index.between(row["from_node"], row["to_node"]).values())
        if len(roads) > 1 or (not roads and row["kind"] == "widen"):
            raise InputError(
                f"{place}: {len(roads)} arcs run from {row['from_node']} to {row['to_node']}. Give "
                "the arc_id to widen, or set kind to new."
            )
    if wrong := [index.ids[road[0]] for road in roads if arcs["is_connector"].iloc[road[0]]]:
        raise InputError(f"{place}: arc {listing(wrong)} is a connector, and no road. Take it out.")
    back = [_reverse(road, arcs, index, place) for road in roads] if two_way else []
    return list(dict.fromkeys(index.ids[piece] for road in (*roads, *back) for piece in road))


def _find_road(arc: str, index: ArcIndex, by_uncut: bool) -> list[int]:
    """Return the rows that an id names: its own, or the pieces of the arc that was cut."""
    single = [index.row_of[arc]] if arc in index.row_of else []
    return (index.pieces[arc] or single) if by_uncut else (single or index.pieces[arc])


def _reverse(road: list[int], arcs: pd.DataFrame, index: ArcIndex, place: str) -> list[int]:
    """Return the road back between the same nodes: the most alike in length, or else in time."""
    row, is_cut = road[0], len(road) > 1
    arc = index.uncut[row] if is_cut else index.ids[row]
    start, end = index.ends[arc] if is_cut else (index.tail[row], index.head[row])
    if not (back := list(index.between(end, start).values())):
        raise InputError(
            f"{place}: no arc runs against arc {arc}. List the other carriageway's arcs "
            "too, and set both_directions to no."
        )
    sizes = arcs[["length_m", "time_min"]].to_numpy(float)
    metres, minutes = np.abs([sizes[one].sum(axis=0) - sizes[road].sum(axis=0) for one in back]).T
    return back[np.where(np.isnan(metres), minutes, metres).argmin()]


def _along(row: pd.Series, arcs: gpd.GeoDataFrame, two_way: bool, place: str) -> list[str]:
    """Return the arcs that a line follows between junctions; none if it leaves the roads."""
    drawn = gpd.GeoSeries([row["geometry"]], crs=arcs.crs)
    crs = metric_crs(drawn)
    line = drawn.to_crs(crs).iloc[0]
    band = line.buffer(REACH_M)
    near = arcs.iloc[arcs.sindex.query(gpd.GeoSeries([band], crs=crs).to_crs(arcs.crs).iloc[0])]
    near = near[~near["is_connector"]].sort_index().to_crs(crs)
    shapes = near.geometry.to_numpy()
    start, end = (shapely.line_locate_point(line, shapely.get_point(shapes, at)) for at in (0, -1))
    follows = np.abs(end - start) >= _MOSTLY * shapely.length(shapes)
    follows &= shapely.length(shapely.intersection(shapes, band)) >= 0.99 * shapely.length(shapes)
    ways = [follows & (end > start), follows & (end < start)][: 1 + two_way]
    chains = [_nearest_chain(near[way], start[way], end[way], line) for way in ways]
    found = [chain for chain in chains if chain]
    on_roads = line.intersection(shapely.union_all(shapes).buffer(REACH_M / 2)).length
    if not found and row["kind"] != "widen" and on_roads < 0.95 * line.length:
        return []
    if not found or (len(found) < len(chains) and row["both_directions"] == "yes"):
        raise InputError(
            f"{place}: the line does not follow a road from junction to junction"
            f"{' in both directions' if found else '' if two_way else ' in its direction'}. Redraw "
            "it, give the arc_id to widen, or set kind to new."
        )
    return [arc for chain in found for arc in chain]


def _nearest_chain(arcs: gpd.GeoDataFrame, start: Any, end: Any, line: Any) -> list[str]:
    """Return the run of arcs that keeps nearest to a line, and so leaves out a service road."""
    import networkx as nx

    apart = shapely.distance(arcs.interpolate(0.5, normalized=True).to_numpy(), line)
    low, high = np.minimum(start, end), np.maximum(start, end)
    graph, slack = nx.MultiDiGraph(), max(REACH_M, (1 - _MOSTLY) / 2 * line.length)
    for arc, a, b, off, forward in zip(
        arcs.itertuples(), low, high, apart, end > start, strict=True
    ):
        first, last = (arc.from_node, arc.to_node)[:: 1 if forward else -1]
        graph.add_edge(first, last, arc.arc_id, weight=(b - a) * (off + 1))
        # Stopping short of an end weighs more than any arc that goes on towards it.
        if a <= slack:
            graph.add_edge(0, first, weight=a * 2 * REACH_M)
        if b >= line.length - slack:
            graph.add_edge(last, 1, weight=(line.length - b) * 2 * REACH_M)
    if not (graph.has_node(0) and graph.has_node(1) and nx.has_path(graph, 0, 1)):
        return []
    steps = nx.utils.pairwise(nx.shortest_path(graph, 0, 1, "weight")[1:-1])
    return [min(graph[a][b].items(), key=lambda edge: edge[1]["weight"])[0] for a, b in steps]


def _report_guesses(rows: gpd.GeoDataFrame, new: Any, where: str, notes: Notes) -> None:
    guessed = rows["arc_id"].isna() & rows["kind"].isna()
    drawn = rows.geometry.notna()
    for chosen, fact in (
        (guessed & new, "are new roads"),
        (guessed & ~new, "widen roads that exist (kind = new builds beside them)"),
        (drawn & rows["both_directions"].isna(), "go both ways where the road does"),
        (rows["added_lanes"].isna() & rows["added_vph"].isna(), "add one lane a direction"),
        (new & rows["road_class"].isna(), "are primary roads"),
    ):
        if chosen.any():
            notes.assume(
                f"Candidates: these {fact}: {listing(rows['project'][chosen].unique())}.",
                "candidates",
            )
    idle = rows.loc[~new, list(NEW_ROAD[2:])].notna()
    if idle.any(axis=None):
        notes.warn(
            f"{where}: {listing(idle.columns[idle.any()])} describes a new road, and is not used "
            f"on {listing(row_places(rows[~new])[idle.any(axis='columns')])}. Edit those arcs."
        )


def _tabulate_candidates(
    rows: gpd.GeoDataFrame, arcs_of: dict[Any, list[str]], arcs: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """Return the layer `candidates`, with every arc listed so that it reads back the same."""
    ids_by_row = [arcs_of[row] for row in rows.index]
    lines = arcs.set_index("arc_id").geometry
    table = pd.DataFrame(rows[list(schema.CANDIDATES)]).assign(
        arc_id=[";".join(ids) for ids in ids_by_row],
        both_directions="no",
        added_lanes=rows["added_lanes"].mask(
            rows[["added_lanes", "added_vph"]].count(axis=1) == 0, 1
        ),
    )
    shapes = [merge_lines(lines[ids]) for ids in ids_by_row]
    return gpd.GeoDataFrame(table, geometry=shapes, crs=arcs.crs).reset_index(drop=True)
