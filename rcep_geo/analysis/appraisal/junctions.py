"""Make one project of what a plan adds at a signalised junction, and name it by its streets."""

from __future__ import annotations

from collections import defaultdict

import pandas as pd

from rcep_geo.core.data import Network
from rcep_geo.network.pieces import whole_ids
from rcep_geo.options.network import ROAD_CLASSES

_MOST_STREETS = 3


def split_off_junctions(
    network: Network, runs: list[list[int]]
) -> tuple[list[list[int]], list[tuple[str, list[int]]]]:
    """Return the runs that are corridors, and the name and rows of each junction's project.

    An approach that is widened with the road before or after it stays in that corridor.
    """
    arcs = network.arcs
    if not arcs["is_approach"].any():
        return runs, []
    junction = _find_junction_of_arcs(network)
    corridors: list[list[int]] = []
    gathered: dict[str, list[int]] = defaultdict(list)
    for run in runs:
        if junction[run].isna().any():
            corridors.append(run)
            continue
        for row in run:
            gathered[junction[row]].append(row)
    own = arcs[junction.isin(list(gathered))]
    names = {key: _name_junction(key, rows) for key, rows in own.groupby(junction)}
    return corridors, [(names[key], rows) for key, rows in gathered.items()]


def _find_junction_of_arcs(network: Network) -> pd.Series:
    """Return the junction of each approach and of each link inside one; blank for other arcs."""
    arcs, of_node = network.arcs, network.nodes.set_index("node_id")["junction"].dropna()
    behind, ahead = (arcs[end].map(of_node).astype(object) for end in ("from_node", "to_node"))
    # A split approach has a piece that ends short of the junction, and an arc table names none.
    is_approach = arcs["is_approach"]
    of_approach = ahead.where(is_approach).groupby(whole_ids(arcs)).transform("first")
    return ahead.where(behind == ahead).mask(is_approach, of_approach.fillna(arcs["to_node"]))


def _name_junction(key: str, arcs: pd.DataFrame) -> str:
    """Return a name such as 'Junction of Avenida Ipiranga and Rua Santana'."""
    rank = arcs["road_class"].map({name: at for at, name in enumerate(ROAD_CLASSES)})
    by_weight = arcs.assign(rank=rank).sort_values(["rank", "name"])
    streets = list(by_weight["name"].dropna().unique()[:_MOST_STREETS])
    if len(streets) > 1:
        return f"Junction of {', '.join(streets[:-1])} and {streets[-1]}"
    return f"Junction on {streets[0]}, at node {key}" if streets else f"Junction at node {key}"
