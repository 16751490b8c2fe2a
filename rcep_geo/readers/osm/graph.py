"""Roads from an OSMnx graph, in memory or as GraphML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.files.vector import settle_crs
from rcep_geo.network.attributes.fields import (
    OSM,
    OSM_CREDIT,
    OSM_NODE_TAGS,
    OSM_RULE_TAGS,
    OSM_TAGS,
    as_text,
)
from rcep_geo.network.attributes.read import SIDED, interpret
from rcep_geo.network.topology.segments import Roads, firsts, number_rows, tabulate_point_tags
from rcep_geo.options.network import NetworkOptions

_TURNED_BY_OSMNX = ("-1", "reverse", "T")


def read_graphml(path: Path, options: NetworkOptions, notes: Notes) -> Roads:
    """Read a graph that OSMnx saved."""
    from xml.etree.ElementTree import ParseError

    import networkx as nx
    import osmnx as ox

    notes.inputs.append(path)
    try:
        graph = ox.load_graphml(
            path, node_dtypes={"osmid": str}, edge_dtypes={"oneway": str, "osmid": str}
        )
    except (ParseError, nx.NetworkXError, ValueError, TypeError, KeyError, OSError) as error:
        raise InputError(
            f"{path} cannot be read as GraphML ({error}). Save it with osmnx.save_graphml."
        ) from None
    return read_graph(graph, str(path), options, notes)


def read_graph(graph: Any, where: str, options: NetworkOptions, notes: Notes) -> Roads:
    """Read a directed graph with OSM's tags on its edges, which is left unchanged."""
    if not graph.is_directed():
        raise InputError(f"{where} is undirected, so one-way roads are lost. Give the original.")
    limits.check("features", graph.number_of_edges(), where)
    edges = list(graph.edges(data=True))
    if not edges:
        raise InputError(f"{where} has no edges. Give a graph of roads.")
    notes.credits.append(OSM_CREDIT)
    keys = {"id": "osmid", "reversed": "reversed", **OSM_TAGS}
    present = {key for *_, tags in edges for key in tags}
    cells = pd.DataFrame(
        {
            role: [_write_tag(key, tags.get(key)) for *_, tags in edges]
            for role, key in keys.items()
            if key in present or role not in OSM_RULE_TAGS
        },
        dtype=object,
    )
    # From a file OSMnx keeps rivers and fences too: ways with an id, but no `highway`.
    is_other_way = (cells["id"] != "") & ("highway" in present)
    cells["class"] = cells["class"].mask((cells["class"] == "") & ~is_other_way, "road")
    if not any("barrier" in tags for _, tags in graph.nodes(data=True)):
        notes.assume(
            "The graph shows no barriers. OSMnx drops them, bus lanes and most access tags unless "
            "asked to keep them; the OpenStreetMap file itself has them all."
        )
    notes.assume(
        "An OSMnx graph holds no turn restrictions. Read the OpenStreetMap file itself, or use the "
        "option --turns."
    )
    _warn_if_merged(edges, notes)
    if cells["direction"].isin(("yes", "no", *_TURNED_BY_OSMNX)).any():
        against = cells["direction"].isin(_TURNED_BY_OSMNX)
        table = _reverse_sides(interpret(cells, OSM, where, options, notes), against)
    else:
        table = _directed_rows(cells, where, options, notes)
    return _add_shapes(graph, [edges[row] for row in table.index], table, where, options, notes)


def _write_tag(key: str, value: Any) -> str:
    """Write a tag as text. Of the lane lists of merged ways, keep the narrowest."""
    if isinstance(value, list) and ":lanes" in key:
        return min(sorted(map(as_text, value)), key=lambda lanes: lanes.count("|"))
    return as_text(value)


def _warn_if_merged(edges: list[Any], notes: Notes) -> None:
    keys = ("lanes", "maxspeed", "highway")
    if mixed := sum(any(isinstance(tags.get(key), list) for key in keys) for *_, tags in edges):
        notes.warn(
            f"OSMnx merged unlike roads into {counted(mixed, 'edge')}, each given its fewest "
            "lanes and lowest speed and class. Build the graph with simplify=False to avoid that."
        )


def _directed_rows(
    cells: pd.DataFrame, where: str, options: NetworkOptions, notes: Notes
) -> pd.DataFrame:
    """Read edges that each stand for one direction, though they carry the whole way's tags."""
    one_way = cells["direction"].str.contains("True")
    # An edge merged from ways drawn in both directions has no single forward side.
    unsided = ~cells["reversed"].isin(("True", "False"))
    cells.loc[unsided, [role for role in cells if role.endswith("ward")]] = ""
    cells["direction"] = np.where(one_way, "yes", "")
    table = interpret(cells, OSM, where, options, notes)
    table = _reverse_sides(table, (cells["reversed"] == "True") & ~one_way)
    # A one-way edge has no twin, so it stands for both directions if cars are exempt.
    return table.assign(open_backward=table["open_backward"] & one_way[table.index])


def _reverse_sides(table: pd.DataFrame, against: pd.Series) -> pd.DataFrame:
    """Swap the two sides of the edges that run against their way."""
    against = against.loc[table.index]
    sides = (("forward", "backward"), ("backward", "forward"))
    return table.assign(
        is_reversed=against,
        **{
            f"{name}_{side}": table[f"{name}_{side}"].mask(against, table[f"{name}_{other}"])
            for name in SIDED
            for side, other in sides
        },
    )


def _add_shapes(
    graph: Any,
    edges: list[Any],
    table: pd.DataFrame,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> Roads:
    try:
        places = {node: (float(at["x"]), float(at["y"])) for node, at in graph.nodes(data=True)}
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{where} has nodes without x and y. Give a graph from OSMnx.") from None
    nodes = gpd.GeoDataFrame(geometry=shapely.points(list(places.values())))
    crs = settle_crs(nodes.set_crs(graph.graph.get("crs")), options.crs, where, notes).crs
    rows = []
    for road, (tail, head, tags) in enumerate(edges):
        bends = shapely.get_coordinates(tags.get("geometry")).tolist()
        if bends and tuple(bends[0]) != places[tail] and tuple(bends[-1]) == places[tail]:
            bends.reverse()
        # The two directions of an edge share its bends, and no other edge does.
        name = "-".join(sorted((str(tail), str(head))))
        rows.append((road, str(tail), *places[tail]))
        rows.extend((road, name, x, y) for x, y in bends[1:-1])
        rows.append((road, str(head), *places[head]))
    vertices = pd.DataFrame(rows, columns=["road", "node", "x", "y"])
    point = number_rows(*(vertices[column].to_numpy() for column in ("node", "x", "y")))
    points = vertices.iloc[firsts(point)]
    repeat = points.groupby("node").cumcount().astype(str)
    ids = points["node"].where(points["node"].isin(map(str, places)), points["node"] + "-" + repeat)
    owner = vertices["road"].to_numpy()
    at = np.flatnonzero(owner[:-1] == owner[1:])
    xy = points[["x", "y"]].to_numpy()
    point_of = {name: number for number, name in enumerate(ids)}
    tagged = {
        point_of[str(node)]: {key: as_text(tags.get(key)) for key in OSM_NODE_TAGS}
        for node, tags in graph.nodes(data=True)
        if str(node) in point_of and not tags.keys().isdisjoint(OSM_NODE_TAGS)
    }
    segments = owner[at], point[at], point[at + 1]
    return Roads(where, table, *segments, xy, crs, ids.to_numpy(), tabulate_point_tags(tagged))
