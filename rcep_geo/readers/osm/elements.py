"""The ways and nodes of an OpenStreetMap file, each in its latest version."""

from __future__ import annotations

import bz2
import gzip
import html
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rcep_geo.core import limits
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.fields import FERRY_ROUTES, OSM_NODE_TAGS
from rcep_geo.network.topology.segments import number_rows
from rcep_geo.readers.osm.opening import open_osm
from rcep_geo.readers.osm.relations import Relations, Tags, copy_tags, read_relations

_UNITS_PER_DEGREE = 1e7
_NOWHERE = 2**31 - 1
"""The coordinate that osmium gives a node with no place."""
_CHUNK_BYTES, _OVERLAP_BYTES = 2**22, 2**12
"""XML is searched in chunks that overlap by more than a remark or an opening tag is long."""
_OPENERS: dict[str, Callable[..., Any]] = {"gz": gzip.open, "bz2": bz2.open}


class Way(NamedTuple):
    """A way that may be a road or a ferry."""

    id: int
    tags: Tags
    nodes: array[int]
    """The id, x and y of each node in turn."""

    @property
    def size(self) -> int:
        """The number of its nodes."""
        return len(self.nodes) // 3


class Elements(NamedTuple):
    """The ways, the id and place of each of their nodes in turn, and the tags of nodes by id."""

    ways: list[Way]
    node: Ints
    xy: Floats
    node_tags: dict[int, Tags]


def read_elements(
    path: Path, form: str, not_roads: set[str], notes: Notes
) -> tuple[Elements, Relations]:
    """Read the ferries, the ways with any `highway` but those in `not_roads`, and restrictions."""
    file = open_osm(path, form)
    if form == "pbf":
        return _read_pbf(file, path, not_roads, notes), read_relations(file, defaultdict(set))
    deleted = _search_xml(path, form)
    elements = _read_every_element(file, path, not_roads, deleted["way"], notes)
    return elements, read_relations(file, deleted)


def _read_pbf(file: Any, path: Path, not_roads: set[str], notes: Notes) -> Elements:
    import osmium

    with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
        is_history = reader.header().has_multiple_object_versions
    if not is_history and not path.name.lower().endswith(".osh.pbf"):
        found = _read_through_index(file, path, not_roads, notes)
        # The index holds no negative ids, which editors give, and hides places stored on ways.
        if (found.node > 0).all() and (np.abs(found.xy) <= 180).any():
            return found
    return _read_every_element(file, path, not_roads, set(), notes)


def _read_through_index(file: Any, path: Path, not_roads: set[str], notes: Notes) -> Elements:
    """Let osmium place the nodes and filter by key, which is quick."""
    import osmium

    places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    places.ignore_errors()
    # Nodes are read in a pass of their own, since some files list them after the ways.
    nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(places)
    nodes = nodes.with_filter(osmium.filter.KeyFilter(*OSM_NODE_TAGS))
    node_tags = {node.id: copy_tags(node.tags) for node in nodes}
    source = osmium.FileProcessor(file, osmium.osm.WAY)
    source = source.with_filter(osmium.filter.KeyFilter("highway", "route")).with_filter(places)
    ways = _keep_latest_ways(source, path, not_roads, notes)
    numbers = _join_nodes(ways)
    return Elements(ways, numbers[:, 0], numbers[:, 1:] / _UNITS_PER_DEGREE, node_tags)


def _read_every_element(
    file: Any, path: Path, not_roads: set[str], deleted: set[int], notes: Notes
) -> Elements:
    """Look at each element, since a later version may have lost its tags or moved."""
    import osmium

    ways = _keep_latest_ways(osmium.FileProcessor(file, osmium.osm.WAY), path, not_roads, notes)
    ways = [way for way in ways if way.id not in deleted]
    numbers = _join_nodes(ways)
    versions = dict.fromkeys(numbers[:, 0].tolist(), -1)
    places, node_tags = {}, {}
    for node in osmium.FileProcessor(file, osmium.osm.NODE):
        id_ = node.id
        if id_ not in versions or node.version < versions[id_]:
            continue
        place = node.location
        places[id_] = (_NOWHERE, _NOWHERE) if node.deleted else (place.x, place.y)
        if len(node.tags):
            node_tags[id_] = copy_tags(node.tags)
        elif node.version > versions[id_]:
            node_tags.pop(id_, None)
        versions[id_] = node.version
    # Overpass's `out geom` writes the places on the ways, at times with no ids.
    xy = np.array([places.get(id_, (x, y)) for id_, x, y in numbers.tolist()]).reshape(-1, 2)
    ids = numbers[:, 0]
    if 0 not in places and (unnamed := ids == 0).any():
        ids[unnamed] = ids.min() - 1 - number_rows(*xy[unnamed].T)
    return Elements(ways, ids, xy / _UNITS_PER_DEGREE, node_tags)


def _keep_latest_ways(
    source: Iterable[Any], path: Path, not_roads: set[str], notes: Notes
) -> list[Way]:
    versions: dict[int, int] = {}
    ways: dict[int, Way] = {}
    revised = set()
    for way in source:
        id_, version, tags = way.id, way.version, way.tags
        if id_ in versions:
            if version != versions[id_]:
                revised.add(id_)
            is_bare_copy = version == versions[id_] and not len(tags) and not way.deleted
            if version < versions[id_] or is_bare_copy:
                continue
            ways.pop(id_, None)
        versions[id_] = version
        highway = tags.get("highway")
        is_wanted = (highway and highway not in not_roads) or tags.get("route") in FERRY_ROUTES
        if is_wanted and not way.deleted:
            nodes = array("q")
            for node in way.nodes:
                place = node.location
                nodes.extend((node.ref, place.x, place.y))
            ways[id_] = Way(id_, copy_tags(tags), nodes)
            limits.check("features", len(ways), path)
    if revised:
        notes.warn(
            f"{path.name} holds several versions of {counted(len(revised), 'way')}. Only the "
            "latest is read, and none if that was deleted."
        )
    return list(ways.values())


def _join_nodes(ways: list[Way]) -> Ints:
    joined = bytearray().join(way.nodes.tobytes() for way in ways)
    return np.frombuffer(joined, dtype=np.int64).reshape(-1, 3)


def _search_xml(path: Path, form: str) -> dict[str, set[int]]:
    """Find what osmium passes over: refuse an answer cut short, and list what JOSM has deleted."""
    deleted: dict[str, set[int]] = defaultdict(set)
    text = b""
    with _OPENERS.get(form.rpartition(".")[2], open)(path, "rb") as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            text = text[-_OVERLAP_BYTES:] + chunk
            if remark := re.search(rb"<remark>([^<]*error[^<]*)</remark>", text):
                said = html.unescape(remark[1].decode(errors="replace")).strip()
                raise InputError(
                    f"{path} is incomplete: Overpass ended it with '{said}'. Download it again "
                    "with a longer timeout or a smaller area."
                )
            if b"action=" in text:
                for tag, kind in re.findall(rb"(<(way|relation) [^>]*action=.delete[^>]*>)", text):
                    deleted[kind.decode()].update(map(int, re.findall(rb" id=.(-?\d+)", tag)))
    return deleted
