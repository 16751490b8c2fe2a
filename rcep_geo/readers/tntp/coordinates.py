"""Find the coordinates of a TNTP network: in `--node-layer`, or in files beside it."""

from __future__ import annotations

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataSourceError

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, header_key, matching_columns, single_lines
from rcep_geo.files.tntp import read_tntp_file
from rcep_geo.files.vector import FlagNames, read_layer
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.model_links import ENDS, drawn_lines, georeference

_TEXT = (".tntp", ".txt", ".dat", ".csv")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NODE = re.compile(rf"\s*(\d+)[\s,]+({_NUMBER})[\s,]+({_NUMBER})(?:\s.*|;.*)?")


def read_map(
    path: Path, links: pd.DataFrame, options: NetworkOptions, notes: Notes
) -> tuple[pd.Series, gpd.GeoSeries]:
    """Return the nodes' points by id and the links' lines, which are None if there is no map."""
    beside = _beside(path)
    file = options.node_layer or beside.get("Point") or beside.get("text")
    if file is None:
        notes.assume(f"{path.name} has no node coordinates beside it (--node-layer), so no map.")
        return pd.Series(dtype=object), gpd.GeoSeries([None] * len(links), index=links.index)
    is_text = file.name.lower().removesuffix(".gz").endswith(_TEXT)
    nodes = _text_nodes(file, notes) if is_text else _layer_nodes(file, options, notes)
    if nodes.index.has_duplicates:
        twice = listing(nodes.index[nodes.index.duplicated()].dropna())
        raise InputError(f"{file} has a blank or repeated node id: {twice}. Give each node once.")
    points = pd.Series(nodes.to_numpy(), index=nodes.index, dtype=object)
    ids = pd.Index(pd.unique(links[ENDS].to_numpy().ravel()))
    if len(absent := ids[~ids.isin(points.dropna().index)]):
        notes.warn(
            f"{file.name} has no place for {counted(len(absent), 'node')} ({listing(absent)}), so "
            "their links are not drawn."
        )
    shapes = np.full(len(links), None)
    if nodes.crs and not options.node_layer and "LineString" in beside:
        shapes = _link_shapes(beside["LineString"], links, nodes, notes)
    lines = gpd.GeoSeries(drawn_lines(links, shapes, points), index=links.index, crs=nodes.crs)
    notes.assume(f"Node coordinates are from {file.name}.")
    return points, georeference(lines, links["length"], options.crs, str(file), notes)


def _beside(path: Path) -> dict[str, Path]:
    """Find, by kind, the files whose names are the network's with a word for nodes or links."""
    stem = header_key(re.sub(r"[-_ ]?net(work)?\..*|\..*", "", path.name, flags=re.IGNORECASE))
    pattern = rf"{re.escape(stem)}(nodes?|coordinates|net|links?)?(geojson|tntp|txt)(gz)?"
    found: dict[str, Path] = {}
    for file in sorted(path.parent.iterdir()):
        if not (name := re.fullmatch(pattern, header_key(file.name))):
            continue
        if name[2] == "geojson":
            try:
                found.setdefault(pyogrio.list_layers(file)[0][1], file)
            except DataSourceError:
                raise InputError(f"{file} is not GeoJSON. Mend it, or move it away.") from None
        elif (name[1] or "").startswith(("node", "coord")):
            found.setdefault("text", file)
    return found


def _text_nodes(path: Path, notes: Notes) -> gpd.GeoSeries:
    file = read_tntp_file(path, notes)
    rows = []
    for number, line in enumerate(file.body.split("\n"), file.first_line):
        text = line.partition("~")[0].strip(" \t;")
        if node := _NODE.fullmatch(text):
            rows.append((str(int(node[1])), node[2], node[3]))
        elif text and (rows or text[0].isdecimal()):
            raise InputError(f"{path}, line {number}: write a node's number, its x and its y.")
    table = pd.DataFrame(rows, columns=["node", "x", "y"], dtype=object)
    xy = (as_numbers(table[axis], str(path)).to_numpy() for axis in "xy")
    return gpd.GeoSeries(shapely.points(*xy), index=table["node"])


def _layer_nodes(path: Path, options: NetworkOptions, notes: Notes) -> gpd.GeoSeries:
    flags = FlagNames(layer="--node-layer")
    layer = read_layer(path, kind="area or point", crs=options.crs, notes=notes, flags=flags)
    named = matching_columns(layer, ("node", "node_id")) or matching_columns(layer, ("id", "n"))
    if not named or (layer.geom_type.dropna() != "Point").any():
        raise InputError(
            f"{path} needs points with a field 'id' or 'node' that holds their number."
        )
    return layer.geometry.set_axis(as_ids(layer[named[0]]))


def _link_shapes(path: Path, links: pd.DataFrame, nodes: gpd.GeoSeries, notes: Notes) -> np.ndarray:
    layer = read_layer(path, kind="line", notes=notes).to_crs(nodes.crs)
    if not {"init_node", "term_node"} <= set(layer):
        return np.full(len(links), None)
    pairs = pd.MultiIndex.from_arrays([as_ids(layer["init_node"]), as_ids(layer["term_node"])])
    shapes = single_lines(layer, str(path)).set_axis(pairs)[~pairs.duplicated(keep=False)]
    notes.assume(f"The links' shapes are from {path.name}.")
    return np.asarray(shapes.reindex(pd.MultiIndex.from_frame(links[ENDS])).to_numpy())
