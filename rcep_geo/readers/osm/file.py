"""Roads from an OpenStreetMap file, XML or PBF."""

from __future__ import annotations

import zlib
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.fields import OSM, OSM_CREDIT, OSM_RULE_TAGS, OSM_TAGS
from rcep_geo.network.attributes.read import interpret
from rcep_geo.network.topology.segments import Roads, tabulate_point_tags
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.osm.elements import Way, read_elements
from rcep_geo.readers.osm.restrictions import place_restrictions

_FORMATS = {
    ".pbf": "pbf",
    ".xml": "osm",
    **{f".{form}{end}": f"{form}{end}" for form in ("osm", "osh") for end in ("", ".gz", ".bz2")},
}


def format_of(path: Path) -> str | None:
    """Return osmium's name for the file's format, or None if it is not an OSM file."""
    return next((form for end, form in _FORMATS.items() if path.name.lower().endswith(end)), None)


def road_highways(options: NetworkOptions) -> list[str]:
    """List the values of `highway` that count as roads."""
    return sorted(code for code, meaning in _class_codes(options).items() if meaning != "none")


def _not_roads(options: NetworkOptions) -> set[str]:
    return {code for code, meaning in _class_codes(options).items() if meaning == "none"}


def _class_codes(options: NetworkOptions) -> dict[str, str]:
    codes = OSM.class_codes
    for key, meaning in options.code.items():
        if key.lower().startswith("class."):
            codes[key.lower().removeprefix("class.")] = meaning.lower()
    return codes


def read_osm_file(path: Path, options: NetworkOptions, notes: Notes) -> Roads:
    """Read the ways that cars may use. Of a way with missing nodes, keep the runs that exist."""
    notes.inputs.append(path)
    notes.credits.append(OSM_CREDIT)
    try:
        (ways, node, xy, node_tags), relations = read_elements(
            path, format_of(path) or "", _not_roads(options), notes
        )
    except InputError:
        raise
    except (RuntimeError, ValueError, OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read as OpenStreetMap data ({error}). Download it again."
        ) from None
    table = interpret(_tabulate_ways(ways), OSM, str(path), options, notes)
    road = np.repeat(table.index.get_indexer(range(len(ways))), [way.size for way in ways])
    road, node, xy = road[road >= 0], node[road >= 0], xy[road >= 0]
    found = np.asarray((np.abs(xy) <= 180).all(axis=1))
    _report_clipped(table, road, found, xy, notes)
    ids, first, point = np.unique(node, return_index=True, return_inverse=True)
    at = np.flatnonzero((road[:-1] == road[1:]) & found[:-1] & found[1:])
    tagged = np.flatnonzero(np.isin(ids, list(node_tags))).tolist()
    tags = tabulate_point_tags({number: node_tags[ids[number]] for number in tagged})
    roads = Roads(str(path), table, road[at], point[at], point[at + 1], xy[first], 4326, ids, tags)
    restrictions = place_restrictions(relations, roads, road_highways(options), notes)
    return replace(roads, restrictions=restrictions)


def _tabulate_ways(ways: list[Way]) -> pd.DataFrame:
    """Give the ways' tags by role, with no column for a rare tag that none has."""
    by_key: dict[str, Any] = defaultdict(lambda: np.full(len(ways), "", dtype=object))
    wanted = set(OSM_TAGS.values())
    for row, way in enumerate(ways):
        for key, value in way.tags.items():
            if key in wanted:
                by_key[key][row] = value
    columns = {
        role: by_key[key]
        for role, key in OSM_TAGS.items()
        if key in by_key or role not in OSM_RULE_TAGS
    }
    return pd.DataFrame({"id": [str(way.id) for way in ways], **columns}, dtype=object)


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
