"""Give a field of its own to each OpenStreetMap tag that an export packed into one."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.network.attributes.fields import OSM, OSM_TAGS, SHAPEFILE_NAME_LENGTH, as_text

_PACKED_FIELDS = ("other_tags", "all_tags", "tags")
_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_PAIR = re.compile(rf"{_QUOTED} *(?:=>|:) *(?:{_QUOTED}|([\w.+-]+))", re.DOTALL)
_SHAPEFILE_TEXT_BYTES = 254
"""A shapefile's widest field. Text that fills it was cut, even if it ends with a whole tag."""


def unpack_tags(layer: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Read tags from an hstore, JSON or a map, and from fields that spell them in another way."""
    layer = layer.rename(columns=_find_respelled_tags(layer.columns, where, notes))
    names = {str(name).lower(): name for name in layer.columns}
    for packed in (names[name] for name in _PACKED_FIELDS if name in names):
        cells = layer[packed].tolist()
        tags, is_complete = zip(*map(_parse_tags, cells), strict=True)
        if str(packed).lower() == "tags" and not any(tags):
            continue
        sizes = np.array([len(cell.encode()) if isinstance(cell, str) else 0 for cell in cells])
        full = (sizes == _SHAPEFILE_TEXT_BYTES) & (sizes.max() == _SHAPEFILE_TEXT_BYTES)
        if (cut := ~np.array(is_complete) | full).any():
            ids = layer[names["osm_id"]] if "osm_id" in names else layer.index
            notes.warn(
                f"{where}: {packed} is cut short on {counted(cut.sum(), 'feature')} "
                f"({listing(map(as_text, ids[cut]), 4)}), as in a shapefile, so their one-way "
                "rules, lanes and bans may be lost. Give the OpenStreetMap file itself, or export "
                "it as a GeoPackage.",
                code="tags_cut_short",
            )
        layer = layer.drop(columns=packed)
        present = set().union(*tags)
        for tag in (tag for tag in dict.fromkeys(OSM_TAGS.values()) if tag in present):
            name = names.get(tag) or names.get(tag.replace(":", "_"), tag)
            given = layer[name].tolist() if name in layer else [None] * len(layer)
            pairs = zip(given, tags, strict=True)
            layer[name] = [as_text(cell) or as_text(its.get(tag)) for cell, its in pairs]
    return layer


def _find_respelled_tags(columns: pd.Index, where: str, notes: Notes) -> dict[Any, str]:
    """Find the fields whose name is a tag with `_` for `:`, or is one tag cut to ten letters."""
    names = {str(name).lower(): name for name in columns}
    if "highway" not in names:
        return {}
    taken = [like for spellings in OSM.spellings.values() for like in spellings]
    respelled: dict[Any, str] = {}
    for name in (name for name in names if name not in taken):
        plain = name.replace(":", "_")
        is_cut = len(name) == SHAPEFILE_NAME_LENGTH
        tags = {tag for tag in OSM_TAGS.values() if tag.replace(":", "_").startswith(plain)}
        meant = [tag for tag in tags if len(tag) == len(plain)] or (list(tags) if is_cut else [])
        if len(meant) == 1 and meant[0] not in (*names, *respelled.values()):
            respelled[names[name]] = meant[0]
        elif len(meant) > 1:
            notes.warn(
                f"{where}: the field {names[name]} is not read, as its name is cut short and may "
                f"mean {listing(sorted(meant), 3)}. Export the layer as a GeoPackage."
            )
    return respelled


def _parse_tags(cell: Any) -> tuple[dict[str, Any], bool]:
    """Return the tags in a cell, and whether its text is complete rather than cut short."""
    if isinstance(cell, dict):
        return cell, True
    if isinstance(cell, list | np.ndarray):  # A Parquet map is a list of pairs.
        return dict(pair for pair in cell if isinstance(pair, tuple)), True
    text = as_text(cell)
    if text.startswith("{"):
        try:
            return json.loads(text), True
        except (ValueError, RecursionError):
            pass
    tags = {
        key: re.sub(r'\\(["\\])', r"\1", value) if "\\" in value else value
        for key, value, _ in _PAIR.findall(text)
    }
    return tags, not _PAIR.sub("", text).strip(", ") and not text.endswith(",")
