"""Cut arcs in two, so that the pieces together are still the same road."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Network, Rules
from rcep_geo.network.arcs import append_rows, unused_ids
from rcep_geo.network.pieces import BY_LENGTH, Pieces, list_pieces, uncut_ids
from rcep_geo.network.turns.table import follow_cuts


def cut_arcs(
    network: Network, arc_ids: Sequence[str], from_end_m: ArrayLike
) -> tuple[Network, Pieces]:
    """Cut each arc at a new node, this far along its `length_m` from its end.

    The first piece keeps the arc's id and row. The last pieces are appended to the arcs, and the
    nodes to the nodes, both in the order of `arc_ids`.
    """
    lengths = network.arcs["length_m"].to_numpy(float)[_find_rows(network.arcs, arc_ids)]
    if not ((lengths > 0) & (lengths >= from_end_m) & np.greater_equal(from_end_m, 0)).all():
        raise ValueError("a cut must lie within the length of its arc")
    node_ids = unused_ids(network.nodes["node_id"], len(arc_ids))
    cut, pieces = cut_at_nodes(network, arc_ids, 1 - np.divide(from_end_m, lengths), node_ids)
    points = shapely.get_point(cut.arcs.geometry.to_numpy()[len(network.arcs) :], 0)
    columns = {"node_id": node_ids, "is_centroid": False, "zone_id": None}
    return replace(cut, nodes=append_rows(network.nodes, columns, points)), pieces


def cut_at_nodes(
    network: Network, arc_ids: Sequence[str], shares: Floats, node_ids: Sequence[str]
) -> tuple[Network, Pieces]:
    """Cut each arc at a share of the way from its start, where it then meets the given node."""
    if not len(arc_ids):
        return network, {}
    rows, arcs = _find_rows(network.arcs, arc_ids), network.arcs
    new_ids = unused_ids(pd.concat([arcs["arc_id"], arcs["part_of"].dropna()]), len(rows))
    arcs = pd.concat([arcs, arcs.iloc[rows]], ignore_index=True)
    appended = np.arange(len(network.arcs), len(arcs))
    both = np.append(rows, appended)
    arcs.loc[both, "part_of"] = uncut_ids(arcs.iloc[both])
    arcs.loc[appended, "arc_id"] = new_ids
    arcs.loc[rows, "to_node"] = arcs.loc[appended, "from_node"] = list(node_ids)
    arcs.loc[both, list(BY_LENGTH)] *= np.append(shares, 1 - shares)[:, None]
    halves = np.concatenate(cut_lines(arcs.geometry.iloc[rows], shares))
    arcs.loc[both, "geometry"] = gpd.GeoSeries(halves, both, arcs.crs)
    pieces = {old: [old, new] for old, new in zip(arc_ids, new_ids, strict=True)}
    plans = {
        name: pd.concat([added, added.reindex(arc_ids).set_axis(new_ids)])
        for name, added in network.plans.items()
    }
    rules = _extend_rules(network.rules, pieces)
    turns = None if network.turns is None else follow_cuts(network.turns, pieces)
    if (programme := network.programme) is not None:
        programme = programme.assign(arc_ids=list_pieces(programme["arc_ids"], pieces))
    cut = replace(network, arcs=arcs, plans=plans, rules=rules, turns=turns, programme=programme)
    return cut, pieces


def _find_rows(arcs: pd.DataFrame, arc_ids: Sequence[str]) -> Ints:
    rows: Ints = pd.Index(arcs["arc_id"]).get_indexer(arc_ids)
    if (rows < 0).any() or len(set(rows)) < len(rows):
        raise KeyError("each arc to cut must be in the network, and be named once")
    return rows


def _extend_rules(rules: Rules, pieces: Pieces) -> Rules:
    """Return the city's rules with each cut arc replaced by all of its pieces."""
    candidates = rules.candidates
    if candidates is not None:
        candidates = candidates.assign(arc_id=list_pieces(candidates["arc_id"], pieces))
    planned, barred = (
        {piece for arc in named for piece in pieces.get(arc, [arc])}
        for named in (rules.planned, rules.barred)
    )
    return replace(rules, candidates=candidates, planned=planned, barred=barred)


def cut_lines(lines: gpd.GeoSeries, shares: Floats) -> tuple[Any, Any]:
    """Return the part of each line before a share of its length, and the part after it."""
    drawn = np.flatnonzero(shapely.get_num_points(lines.to_numpy()) > 1)
    heads, tails = np.full(len(lines), None), np.full(len(lines), None)
    if not len(drawn):
        return heads, tails
    xy, line = shapely.get_coordinates(lines.to_numpy()[drawn], return_index=True)
    steps = np.diff(xy, axis=0)
    if lines.crs is not None and lines.crs.is_geographic:
        steps[:, 0] *= np.cos(np.radians(xy[1:, 1]))
    # The distance to each vertex runs on from one line to the next.
    reached = np.append(0, np.cumsum(np.hypot(*steps.T) * (line[1:] == line[:-1])))
    each = np.arange(len(drawn))
    first, last = np.searchsorted(line, each), np.searchsorted(line, each, "right") - 1
    target = reached[first] + shares[drawn] * (reached[last] - reached[first])
    after = np.clip(np.searchsorted(reached, target), first + 1, last)
    step = reached[after] - reached[after - 1]
    along = np.divide(target - reached[after - 1], step, out=np.zeros(len(step)), where=step > 0)
    cuts = xy[after - 1] + along[:, None] * (xy[after] - xy[after - 1])
    is_head = np.arange(len(xy)) < after[line]
    heads[drawn] = _draw(np.vstack([xy[is_head], cuts]), np.append(line[is_head], each))
    tails[drawn] = _draw(np.vstack([cuts, xy[~is_head]]), np.append(each, line[~is_head]))
    return heads, tails


def _draw(xy: Floats, line: Ints) -> Any:
    order = np.argsort(line, kind="stable")
    return shapely.linestrings(xy[order], indices=line[order])
