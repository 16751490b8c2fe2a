"""Roads downloaded from OpenStreetMap through OSMnx."""

from __future__ import annotations

import os
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import osmnx as ox
import requests
import shapely
from pyproj import Geod

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes, log
from rcep_geo.errors import InputError
from rcep_geo.network.fields import FERRY_ROUTES, OSM_NODE_TAGS, OSM_TAGS
from rcep_geo.network.segments import Roads
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.osm.file import road_highways
from rcep_geo.readers.osm.graph import read_graph

_TRIES, _USUAL_WAIT_S, _LONGEST_WAIT_S = 3, 30, 60
_INSTEAD = "or download an .osm.pbf extract and give that file"


class _BusyError(Exception):
    """The server asks us to come back after this many seconds."""


def download_roads(options: NetworkOptions, notes: Notes) -> Roads:
    """Download the roads of `options.place` or `options.bbox`, with every island."""
    where = f"--place '{options.place}'" if options.bbox is None else f"--bbox {options.bbox}"
    highways = "|".join(
        re.sub(r"\W", ".", value) for value in (*road_highways(options), *FERRY_ROUTES)
    )
    with _osmnx_settings(options):
        area = _area(options, where, notes)
        try:
            graph = _patiently(
                lambda: ox.graph_from_polygon(
                    area,
                    custom_filter=f'[~"^(highway|route)$"~"^({highways})$"]',
                    simplify=False,
                    retain_all=True,
                    truncate_by_edge=True,
                ),
                ox.settings.overpass_url,
                "--overpass-url",
            )
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"OpenStreetMap has no roads in {where}. Check the area; a box is "
                "west,south,east,north, with longitude first."
            ) from None
    return read_graph(graph, where, options, notes, as_ways=True)


def _area(options: NetworkOptions, where: str, notes: Notes) -> Any:
    if options.bbox is not None:
        area = shapely.box(*map(float, options.bbox.split(",")))
    else:
        try:
            found = _patiently(
                lambda: ox.geocode_to_gdf(options.place or ""),
                ox.settings.nominatim_url,
                "--nominatim-url",
            )
        except InputError:
            raise
        except (ValueError, TypeError, KeyError):
            raise InputError(
                f"{where} matches no place with a boundary. Add the region and country, as in "
                "'Coquimbo, Chile', or give --bbox."
            ) from None
        area = found.geometry.iloc[0].buffer(0)
        notes.assume(f"The place is {found.iloc[0].get('display_name', options.place)}.")
    km2 = abs(Geod(ellps="WGS84").geometry_area_perimeter(area.segmentize(1))[0]) / 1e6
    limits.check("download_km2", km2, where)
    return area


def _patiently(ask: Callable[[], Any], url: str, flag: str) -> Any:
    """Ask a few times. OSMnx alone would retry a rate limit for ever."""
    fault = f"is still busy or limiting requests after {_TRIES} tries"
    for tries_left in reversed(range(_TRIES)):
        try:
            return ask()
        except _BusyError as busy:
            if tries_left:
                log.info("%s is busy; trying again in %d s", url, busy.args[0])
                time.sleep(busy.args[0])
        except requests.RequestException as error:
            fault = str(error) if isinstance(error, requests.HTTPError) else "cannot be reached"
            break
        except OSError as error:
            raise InputError(f"Downloads cannot be kept ({error}). Give a --cache-dir.") from None
    raise InputError(f"{url} {fault}. Try later, name another server with {flag}, {_INSTEAD}.")


def _check_answer(answer: requests.Response, **_: Any) -> None:
    """Stop at any answer but a whole one, before OSMnx waits on it or builds half a city."""
    if answer.is_redirect:
        return
    content = answer.content
    if answer.status_code in (429, 504):
        asked = answer.headers.get("Retry-After", "")
        raise _BusyError(min(int(asked), _LONGEST_WAIT_S) if asked.isdecimal() else _USUAL_WAIT_S)
    if not answer.ok:
        raise requests.HTTPError(f"refused the request ({answer.status_code} {answer.reason})")
    try:
        data = answer.json()
    except ValueError:
        raise requests.HTTPError(f"sent {len(content):,} bytes that are not map data") from None
    if isinstance(data, dict) and "error" in data.get("remark", ""):
        raise requests.HTTPError(f"gave up part of the way ({data['remark']})")


@contextmanager
def _osmnx_settings(options: NetworkOptions) -> Iterator[None]:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    ours = {
        "all_oneway": True,
        "useful_tags_way": list(OSM_TAGS.values()),
        "useful_tags_node": list(OSM_NODE_TAGS),
        "overpass_url": options.overpass_url or ox.settings.overpass_url,
        "nominatim_url": options.nominatim_url or ox.settings.nominatim_url,
        "overpass_rate_limit": False,  # Its polling of the server's status has no end.
        "doh_url_template": None,
        "use_cache": True,
        "cache_only_mode": False,
        "cache_folder": options.cache_dir or Path(cache or Path.home() / ".cache") / "rcep-geo",
        "requests_kwargs": {**ox.settings.requests_kwargs, "hooks": {"response": _check_answer}},
    }
    before = {name: getattr(ox.settings, name) for name in ours}
    resolver = socket.getaddrinfo  # OSMnx replaces it for the whole process.
    vars(ox.settings).update(ours)
    try:
        yield
    finally:
        vars(ox.settings).update(before)
        socket.getaddrinfo = resolver
