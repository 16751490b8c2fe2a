"""Roads from an OpenStreetMap file, XML or PBF."""

from __future__ import annotations

from array import array
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rcep_geo.core import limits
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.network.attributes import interpret
from rcep_geo.network.fields import OSM, OSM_CREDIT, OSM_TAGS
from rcep_geo.network.segments import Roads
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.osm.opening import open_osm

_FORMATS = {".pbf": "pbf", ".osm": "osm", ".osm.gz": "osm.gz", ".osm.bz2": "osm.bz2", ".xml": "osm"}
_UNITS_PER_DEGREE = 1e7


def format_of(path: Path) -> str | None:
    """Return osmium's name for the file's format, or None if it is not an OSM file."""
    return next((form for end, form in _FORMATS.items() if path.name.lower().endswith(end)), None)


def road_highways(options: NetworkOptions) -> list[str]:
    """List the values of `highway` that count as roads."""
    codes = OSM.class_codes
    for key, meaning in options.code.items():
        if key.lower().startswith("class."):
            codes[key.lower().removeprefix("class.")] = meaning.lower()
    return sorted(code for code, meaning in codes.items() if meaning != "none")


def read_osm_file(path: Path, options: NetworkOptions, notes: Notes) -> Roads:
    """Read the ways that cars may use. Of a way with missing nodes, keep the runs that exist."""
    notes.inputs.append(path)
    notes.credits.append(OSM_CREDIT)
    try:
        cells, way, node, xy = _read_ways(path, road_highways(options))
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError) as error:
        raise InputError(
            f"{path} cannot be read as OpenStreetMap data ({error}). Download it again."
        ) from None
    table = interpret(cells, OSM, str(path), options, notes)
    road = table.index.get_indexer(way)
    road, node, xy = road[road >= 0], node[road >= 0], xy[road >= 0]
    found = (np.abs(xy) <= 180).all(axis=1)
    _report_clipped(table, road, found, xy, notes)
    ids, first, point = np.unique(node, return_index=True, return_inverse=True)
    at = np.flatnonzero((road[:-1] == road[1:]) & found[:-1] & found[1:])
    return Roads(str(path), table, road[at], point[at], point[at + 1], xy[first], 4326, ids)


def _read_ways(path: Path, highways: list[str]) -> tuple[pd.DataFrame, Ints, Ints, Floats]:
    """Return the ways' tags by role, and for each of their nodes its way, id and place."""
    import osmium

    file = open_osm(path, format_of(path))
    # Nodes are read in a pass of their own, since some files list them after the ways.
    store = osmium.index.create_map("flex_mem")
    places = osmium.NodeLocationsForWays(store)
    places.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, places)
    wanted = osmium.filter.TagFilter(*(("highway", value) for value in highways))
    ways = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(wanted).with_filter(places)
    rows, sizes, numbers = [], array("q"), array("q")
    for way in ways:
        if way.deleted:
            continue
        tag = way.tags.get
        rows.append((str(way.id), *(tag(key, "") for key in OSM_TAGS.values())))
        limits.check("features", len(rows), path)
        sizes.append(len(way.nodes))
        for node in way.nodes:
            place = node.location
            numbers.extend((node.ref, place.x, place.y))
    nodes = np.array(numbers).reshape(-1, 3)
    xy = nodes[:, 1:] / _UNITS_PER_DEGREE
    if (new := nodes[:, 0] < 0).any():
        xy[new] = _new_places(osmium.FileProcessor(file, osmium.osm.NODE), nodes[new, 0])
    cells = pd.DataFrame(rows, columns=["id", *OSM_TAGS], dtype=object)
    return cells, np.repeat(np.arange(len(rows)), sizes), nodes[:, 0], xy


def _new_places(nodes: Any, ids: Ints) -> Floats:
    """Find nodes with negative ids, which editors give and osmium's index does not hold."""
    places = {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
    xy: Floats = np.array([places.get(id_, (np.nan, np.nan)) for id_ in ids])
    return xy / _UNITS_PER_DEGREE


def _report_clipped(table: pd.DataFrame, road: Ints, found: Any, xy: Floats, notes: Notes) -> None:
    clipped = np.unique(road[~found])
    if not len(clipped):
        return
    known = dict(zip(road[found].tolist(), np.flatnonzero(found).tolist(), strict=True))
    for position in clipped:
        place = shapely.Point(xy[known[position]]) if position in known else None
        reason = "Some of its nodes are not in the file; the stretches that are were kept."
        kind = "dropped" if place is None else "repaired"
        notes.problems.append(DataProblem(kind, table["source_id"].iloc[position], reason, place))
    notes.warn(
        f"Nodes of {counted(len(clipped), 'way')} are missing from the file, as at the edge of a "
        "clipped area; the stretches that exist were kept."
    )
