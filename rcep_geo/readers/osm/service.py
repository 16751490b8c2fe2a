"""Ask Overpass or Nominatim: patiently, under our own name, and only once for each answer."""

from __future__ import annotations

import hashlib
import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import osmnx as ox
import requests

from rcep_geo._version import __version__
from rcep_geo.core.notes import log
from rcep_geo.errors import InputError
from rcep_geo.files.writing import write_file

_TRIES, _USUAL_WAIT_S, _LONGEST_WAIT_S = 3, 30, 60
_BUSY = (429, 504)
_PATIENCE = 1.2
"""We wait this many times the query's own time limit, so that the server's reason arrives."""
_HEADERS = {"User-Agent": f"rcep-geo/{__version__}", "Accept-Language": "en"}


class Service(NamedTuple):
    """One of OpenStreetMap's servers."""

    url: str
    endpoint: str
    method: str
    flag: str
    """The flag with which the user can name another server, for messages."""
    cache_dir: Path | None

    def ask(self, fields: dict[str, str]) -> list[dict[str, Any]]:
        """Return the places or elements of a complete answer, from the cache if it is there."""
        kept = self._find_cache_file(fields)
        with suppress(OSError, ValueError):  # A file that was cut off is fetched again.
            return self._list_items(json.loads(kept.read_bytes()))
        answer = self._send_patiently(fields)
        try:
            items = self._list_items(answer.json())
        except InputError:
            raise
        except ValueError:
            raise self._fail(f"sent {len(answer.content):,} bytes that are not map data") from None
        try:
            kept.parent.mkdir(parents=True, exist_ok=True)
            write_file(kept, answer.content)
        except (OSError, InputError):
            raise InputError(
                f"Downloads cannot be kept in {kept.parent}. Give a --cache-dir."
            ) from None
        return items

    @property
    def _address(self) -> str:
        parts = urlsplit(self.url)
        base = parts.path.rstrip("/").removesuffix(f"/{self.endpoint}")
        return parts._replace(path=f"{base}/{self.endpoint}").geturl()

    def _find_cache_file(self, fields: dict[str, str]) -> Path:
        usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = self.cache_dir or Path(usual or Path.home() / ".cache") / "rcep-geo"
        request = json.dumps([self._address, fields]).encode()
        return folder / f"{hashlib.sha256(request).hexdigest()}.json"

    def _send_patiently(self, fields: dict[str, str]) -> requests.Response:
        for tries_left in reversed(range(_TRIES)):
            answer = self._send(fields)
            if answer.ok:
                return answer
            if answer.status_code not in _BUSY:
                raise self._fail(f"refused the request ({answer.status_code} {answer.reason})")
            if tries_left:
                asked = answer.headers.get("Retry-After", "")
                wait = min(int(asked), _LONGEST_WAIT_S) if asked.isdecimal() else _USUAL_WAIT_S
                log.info("%s is busy; trying again in %d s", self.url, wait)
                time.sleep(wait)
        raise self._fail(f"is still busy or limiting requests after {_TRIES} tries")

    def _send(self, fields: dict[str, str]) -> requests.Response:
        limit = ox.settings.requests_timeout * _PATIENCE
        settings = {"params" if self.method == "GET" else "data": fields}
        keywords: dict[str, Any] = {**ox.settings.requests_kwargs, **settings}
        try:
            answer = requests.request(
                self.method, self._address, headers=_HEADERS, timeout=limit, stream=True, **keywords
            )
        except requests.ReadTimeout:
            raise self._fail(
                f"gave no answer within {limit:.0f} s; the area may be too large"
            ) from None
        except requests.RequestException:
            raise self._fail("cannot be reached") from None
        with answer:
            try:
                log.debug("%s sent %d bytes", self.url, len(answer.content))
            except requests.RequestException:
                raise self._fail("stopped in the middle of its answer") from None
        return answer

    def _list_items(self, data: Any) -> list[dict[str, Any]]:
        if isinstance(data, dict):
            if "error" in str(data.get("remark", "")):
                raise self._fail(f"gave up part of the way ({data['remark']})")
            data = data.get("elements")
        if not isinstance(data, list) or not all(isinstance(item, dict) for item in data):
            raise ValueError("not a list of places or elements")
        return data

    def _fail(self, fault: str) -> InputError:
        return InputError(
            f"{self.url} {fault}. Try later, name another server with {self.flag}, or download an "
            ".osm.pbf extract and give that file."
        )
