"""Roads downloaded from OpenStreetMap, and then read as any file of it is."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import osmnx as ox
import shapely

from rcep_geo.core.notes import Notes, log
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.fields import FERRY_ROUTES
from rcep_geo.network.topology.segments import Roads
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.osm.area import find_area, split_area
from rcep_geo.readers.osm.file import read_osm_file, road_highways
from rcep_geo.readers.osm.service import Service

Element = dict[str, Any]
"""A node, a way or a relation, as Overpass writes it in JSON."""

_AXES: tuple[str, ...] = ("lon", "lat")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def download_roads(options: NetworkOptions, notes: Notes) -> Roads:
    """Download the roads of `options.place` or `options.bbox`, with every island."""
    where = f"--place '{options.place}'" if options.bbox is None else f"--bbox {options.bbox}"
    area = find_area(options, where, notes)
    found = _fetch_elements(area, options)
    ways = _trim_ways(found["way"].values(), _find_nodes_within(area, found["node"]))
    if not ways:
        raise InputError(
            f"OpenStreetMap has no roads in {where}. Check the area; a box is "
            "west,south,east,north, with longitude first."
        )
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "download.osm")
        _write_xml([*found["node"].values(), *ways, *found["relation"].values()], path)
        try:
            roads = read_osm_file(path, options, notes)
        except InputError as error:
            raise InputError(str(error).replace(str(path), where)) from None
    notes.inputs.remove(path)
    return replace(roads, where=where)


def _fetch_elements(area: Any, options: NetworkOptions) -> dict[str, dict[int, Element]]:
    """Return the elements by type and id, each once though several tiles may hold it."""
    url = options.overpass_url or ox.settings.overpass_url
    overpass = Service(url, "interpreter", "POST", "--overpass-url", options.cache_dir)
    found: dict[str, dict[int, Element]] = {"node": {}, "way": {}, "relation": {}}
    tiles = split_area(area)
    for number, tile in enumerate(tiles, 1):
        log.info("Downloading piece %d of %d", number, len(tiles))
        for element in overpass.ask({"data": _write_query(tile, options)}):
            found.setdefault(element["type"], {})[element["id"]] = element
    return {kind: dict(sorted(elements.items())) for kind, elements in found.items()}


def _write_query(tile: Any, options: NetworkOptions) -> str:
    """Ask for roads and ferries, their turn restrictions with all their ways, and every node."""
    highways = "|".join(re.sub(r"\W", ".", value) for value in road_highways(options))
    ferries = "|".join(FERRY_ROUTES)
    outline = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in tile.exterior.coords)
    filters = (f'["highway"~"^({highways})$"]', f'["route"~"^({ferries})$"]')
    ways = "".join(f"way{tags}(poly:'{outline}');" for tags in filters)
    memory = f"[maxsize:{ox.settings.overpass_memory}]" if ox.settings.overpass_memory else ""
    settings = ox.settings.overpass_settings.format(
        timeout=ox.settings.requests_timeout, maxsize=memory
    )
    rules = 'rel(bw.roads)["type"~"^restriction"]->.rules'
    return f"{settings};({ways})->.roads;{rules};(.roads;way(r.rules););(._;>;.rules;);out;"


def _find_nodes_within(area: Any, nodes: dict[int, Element]) -> set[int]:
    lon, lat = (np.array([node[axis] for node in nodes.values()]) for axis in _AXES)
    return set(np.array(list(nodes))[shapely.intersects_xy(area, lon, lat)].tolist())


def _trim_ways(ways: Iterable[Element], within: set[int]) -> list[Element]:
    """End each way at the first node beyond the area. One that leaves and returns is not cut."""
    trimmed = []
    for way in ways:
        if inside := [at for at, node in enumerate(way["nodes"]) if node in within]:
            trimmed.append(way | {"nodes": way["nodes"][max(inside[0] - 1, 0) : inside[-1] + 2]})
    return trimmed


def _write_xml(elements: Iterable[Element], path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('<osm version="0.6">\n')
        for element in elements:
            place = {axis: f"{element[axis]:.7f}" for axis in _AXES if axis in element}
            xml = ElementTree.Element(element["type"], place, id=str(element["id"]))
            for node in element.get("nodes", ()):
                ElementTree.SubElement(xml, "nd", ref=str(node))
            for member in element.get("members", ()):
                fields = {name: str(member[name]) for name in ("type", "ref", "role")}
                ElementTree.SubElement(xml, "member", fields)
            for key, value in element.get("tags", {}).items():
                ElementTree.SubElement(xml, "tag", k=key, v=value)
            file.write(_NOT_IN_XML.sub(" ", ElementTree.tostring(xml, encoding="unicode")) + "\n")
        file.write("</osm>\n")
