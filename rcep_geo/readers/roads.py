"""The table of road readers: how each knows its source, reads it, and which options it uses."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.shared_options import shared_options
from rcep_geo.files.tables import is_table_file
from rcep_geo.files.tntp import is_tntp
from rcep_geo.network.build import build_network
from rcep_geo.network.topology.segments import Roads
from rcep_geo.options import NetworkOptions, marked
from rcep_geo.options.unused import list_flags
from rcep_geo.readers.arc_table import is_arc_table, read_arc_table
from rcep_geo.readers.gmns.folder import is_link_table
from rcep_geo.readers.gmns.links import is_gmns, read_gmns
from rcep_geo.readers.layers.lines import read_lines
from rcep_geo.readers.osm.file import format_of as osm_format_of
from rcep_geo.readers.osm.file import read_osm_file
from rcep_geo.readers.osm.graph import read_graph, read_graphml
from rcep_geo.readers.road_source import RoadSource, has_geometry
from rcep_geo.readers.tntp.network import is_tntp_table, read_tntp, read_tntp_table
from rcep_geo.stored.read import is_stored, read_stored

Detect = Callable[[RoadSource], bool]
Read = Callable[[RoadSource], Network]


class Reader(NamedTuple):
    """One kind of source."""

    name: str
    """What messages call this kind of source, such as 'an OSMnx graph'."""
    detect: Detect
    read: Read
    uses: tuple[str, ...]
    """Its road options, besides those that price arcs or open its table. Others are warned of."""


def read_network(source: Any = None, **options: Any) -> Network:
    """Read roads into a table of directed arcs, with capacities, times and prices.

    `source` is a path (an OSM file, GraphML, a line layer, GMNS, TNTP or an arc table), a
    GeoDataFrame of lines, a DataFrame of arcs or an OSMnx graph.
    Leave it out to download by `place` or `bbox`.
    The options are those of `NetworkOptions`. What was assumed or repaired is in the `notes`.
    """
    chosen = NetworkOptions.parse(options)
    is_download = chosen.place is not None or chosen.bbox is not None
    if is_download == (source is not None):
        raise InputError("Give exactly one source of roads: a file, --place or --bbox.")
    roads = RoadSource(source, chosen, Notes())
    reader = next(reader for reader in READERS if reader.detect(roads))
    _warn_of_unused(reader, roads)
    return reader.read(roads)


def _warn_of_unused(reader: Reader, source: RoadSource) -> None:
    used = {*reader.uses, *marked("pricing"), *source.opened_with, *shared_options().wanted}
    used.add("no_junctions")  # Turn delays may come with any source.
    if source.options.defaults:
        used.add("encoding")
    if idle := [name for name in source.options.changed() if name not in used]:
        source.notes.warn(
            f"There is no effect from {list_flags(idle)} on {reader.name}.", code="no_effect"
        )


def _if_path(detect: Callable[[Path], object]) -> Detect:
    return lambda source: source.path is not None and bool(detect(source.path))


def _from_path(read: Callable[[Path, NetworkOptions, Notes], Network]) -> Read:
    return lambda source: read(Path(source.given), source.options, source.notes)


def _from_table(read: Callable[[pd.DataFrame, str, NetworkOptions, Notes], Network]) -> Read:
    return lambda source: read(source.table, source.where, source.options, source.notes)


def _download(source: RoadSource) -> Network:
    from rcep_geo.readers.osm.download import download_roads  # OSMnx is slow to import.

    return build_network(download_roads(source.options, source.notes), source.options, source.notes)


def _read_graph(source: RoadSource) -> Network:
    roads = read_graph(source.given, "The graph", source.options, source.notes)
    return build_network(roads, source.options, source.notes)


def _build_from(read: Callable[[Path, NetworkOptions, Notes], Roads]) -> Read:
    return _from_path(lambda path, *settings: build_network(read(path, *settings), *settings))


def _is_gmns(source: RoadSource) -> bool:
    if source.path and is_table_file(source.path) and source.path.is_file():
        return is_link_table(source.table.columns)
    return source.path is not None and is_gmns(source.path)


_FOR_TAGS = ("code", "speed_unit", "lowest_class", "bridge_factor")
_FOR_MODELS = ("code", "length_unit", "time_unit", "capacity_hours", "last_centroid")

READERS = (
    Reader(
        "a download from OpenStreetMap",
        lambda source: source.given is None,
        _download,
        (*_FOR_TAGS, "crs", "place", "bbox", "overpass_url", "nominatim_url", "cache_dir"),
    ),
    Reader(
        "an OSMnx graph",
        lambda source: (
            not isinstance(source.given, pd.DataFrame) and hasattr(source.given, "is_directed")
        ),
        _read_graph,
        (*_FOR_TAGS, "crs"),
    ),
    Reader("an OpenStreetMap file", _if_path(osm_format_of), _build_from(read_osm_file), _FOR_TAGS),
    Reader(
        "a GraphML file",
        _if_path(lambda path: path.suffix.lower() == ".graphml"),
        _build_from(read_graphml),
        (*_FOR_TAGS, "crs"),
    ),
    Reader(
        "a TNTP network",
        _if_path(is_tntp),
        _from_path(read_tntp),
        (*_FOR_MODELS, "crs", "node_layer"),
    ),
    Reader(
        "a GMNS network",
        _is_gmns,
        _from_path(read_gmns),
        (*_FOR_MODELS, "crs", "encoding", "field", "speed_unit", "lowest_class"),
    ),
    Reader(
        "a GeoPackage from rcep-geo",
        _if_path(is_stored),
        lambda source: read_stored(source.given, source.options),
        tuple(NetworkOptions.model_fields),  # It warns of those that differ from the stored ones.
    ),
    Reader(
        "a table of TNTP links",
        lambda source: is_tntp_table(source.table.columns),
        _from_table(read_tntp_table),
        _FOR_MODELS,
    ),
    Reader(
        "an arc table, whose rows are used as they are",
        lambda source: not has_geometry(source.table) or is_arc_table(source.table.columns),
        _from_table(read_arc_table),
        (),
    ),
    Reader(
        "a layer of lines",
        lambda source: True,
        _from_table(read_lines),
        (*_FOR_TAGS, "field", "capacity_hours", "node_layer", "last_centroid", "snap_m"),
    ),
)
"""The readers, tried in order until one recognises the source. Table readers come last."""
