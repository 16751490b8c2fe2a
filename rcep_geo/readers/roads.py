"""Tell what kind of source the roads come from, and hand it to its reader."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.tables import TABLE_SUFFIXES, read_table
from rcep_geo.files.tntp import is_tntp
from rcep_geo.files.vector import read_layer, settle_crs
from rcep_geo.network.build import build_network
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers import arc_table
from rcep_geo.readers.gmns import links
from rcep_geo.readers.gmns.folder import is_link_table
from rcep_geo.readers.layers.lines import read_lines
from rcep_geo.readers.osm import file, graph
from rcep_geo.readers.tntp import network
from rcep_geo.stored import read


def read_network(source: Any = None, **options: Any) -> Network:
    """Read roads into a table of directed arcs, with capacities, times and prices.

    `source` is a path (an OSM file, GraphML, a line layer, GMNS, TNTP or an arc table), a
    GeoDataFrame of lines, a DataFrame of arcs or an OSMnx graph.
    Leave it out to download by `place` or `bbox`.
    The options are those of `NetworkOptions`. What was assumed or repaired is in the `notes`.
    """
    chosen, notes = NetworkOptions.parse(options), Notes()
    download = chosen.place is not None or chosen.bbox is not None
    if download == (source is not None):
        raise InputError("Give exactly one source of roads: a file, --place or --bbox.")
    if download:
        from rcep_geo.readers.osm.download import download_roads

        return build_network(download_roads(chosen, notes), chosen, notes)
    if isinstance(source, str | os.PathLike):
        return _read_path(Path(source), chosen, notes)
    if isinstance(source, pd.DataFrame):
        where = "The table of roads"
        if isinstance(source, gpd.GeoDataFrame) and source.active_geometry_name:
            source = settle_crs(source, chosen.crs, where, notes)
        return _read_frame(source, where, chosen, notes)
    if hasattr(source, "is_directed"):
        return build_network(graph.read_graph(source, "The graph", chosen, notes), chosen, notes)
    raise InputError(
        f"Roads cannot be read from a {type(source).__name__}. Give a path, a GeoDataFrame or an "
        "OSMnx graph."
    )


def _read_path(path: Path, options: NetworkOptions, notes: Notes) -> Network:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check its name, or download with --place.")
    if file.format_of(path):
        if options.field or options.layer or options.crs:
            notes.warn("--field, --layer and --crs have no effect on an OpenStreetMap file.")
        return build_network(file.read_osm_file(path, options, notes), options, notes)
    if path.suffix.lower() == ".graphml":
        return build_network(graph.read_graphml(path, options, notes), options, notes)
    if is_tntp(path):
        return network.read_tntp(path, options, notes)
    if links.is_gmns(path):
        return links.read_gmns(path, options, notes)
    if path.is_dir() and (nets := sorted(path.glob("*_net.tntp*"))):
        raise InputError(f"{path} is a folder of TNTP files. Name its network: {listing(nets)}.")
    if path.name.lower().removesuffix(".gz").endswith(TABLE_SUFFIXES):
        notes.inputs.append(path)
        table = read_table(path, encoding=options.encoding, notes=notes, sheet=options.layer)
        if is_link_table(table.columns):
            return links.read_gmns(path, options, notes)
        return _read_frame(table, str(path), options, notes)
    if read.is_stored(path):
        return read.read_stored(path, options)
    layer = read_layer(
        path,
        kind="line",
        layer=options.layer,
        crs=options.crs,
        encoding=options.encoding,
        notes=notes,
    )
    return _read_frame(layer, str(path), options, notes)


def _read_frame(table: pd.DataFrame, where: str, options: NetworkOptions, notes: Notes) -> Network:
    if network.is_tntp_table(table.columns):
        return network.read_tntp_table(table, where, options, notes)
    drawn = isinstance(table, gpd.GeoDataFrame) and table.active_geometry_name
    if not drawn or arc_table.is_arc_table(table.columns):
        return arc_table.read_arc_table(table, where, options, notes)
    return read_lines(table, where, options, notes)
