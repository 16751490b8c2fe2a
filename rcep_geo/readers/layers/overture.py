"""Overture's segments, cut at their connectors and wherever an attribute changes."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.arrays import Floats
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.fields import KNOWN, SHAPEFILE_NAME_LENGTH, as_text
from rcep_geo.readers.layers import overture_attributes
from rcep_geo.readers.layers.named_ends import END_NAMES
from rcep_geo.readers.layers.overture_attributes import RULES, SCOPED, Attributes
from rcep_geo.readers.layers.overture_turns import Stretch, Transitions

_BANS = "prohibited_transitions"
_NESTED = (*SCOPED, "connectors", _BANS)
_SUBTYPES = ("road", "rail", "water")
_SAME_PLACE_M = 0.1
"""Cuts within this many metres of a vertex or of each other merge, since positions are rounded."""


def split_segments(
    layer: gpd.GeoDataFrame, where: str, notes: Notes
) -> tuple[gpd.GeoDataFrame, Transitions]:
    """Give each stretch with constant attributes a row, and collect the banned turns.

    Any other layer is returned as it is, with no bans.
    """
    transitions = Transitions([], {})
    full_names = {name[:SHAPEFILE_NAME_LENGTH]: name for name in _NESTED}
    table = layer.rename(columns=full_names)
    if not _is_overture(table):
        return layer, transitions
    table = _drop_connectors(table, notes)
    if table.empty:
        raise InputError(f"{where} holds only connectors. Download Overture's segments.")
    if "access_restrictions" not in table:
        notes.warn(
            f"{where} has no access_restrictions, so every road is two-way and open to cars. If "
            "the export left that field out, download the segments as GeoJSON or GeoParquet."
        )
    lines = table.geometry.line_merge(directed=True)
    shapes = lines.to_numpy()
    in_metres = lines.to_crs(metric_crs(lines)).to_numpy()
    rows, source, timed = [], [], 0
    records = pd.DataFrame(table.drop(columns=table.active_geometry_name)).to_dict("records")
    for position, segment in enumerate(records):
        try:
            scoped = {name: _parse_nested(segment.get(name)) for name in _NESTED}
            stretches = list(_cut_segment(segment, scoped, shapes[position], in_metres[position]))
            timed += overture_attributes.depends_on_time(scoped)
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise InputError(
                f"{where}, feature {segment.get('id', table.index[position])}: its rules are cut "
                "short or are not Overture's. Download the segments as GeoJSON or GeoParquet."
            ) from None
        segment_id = as_text(segment.get("id")) or str(table.index[position])
        for row in stretches:
            ends = (row[END_NAMES[0]], row[END_NAMES[1]])
            transitions.stretches.append(Stretch(segment_id, ends, row.pop("shares")))
        if scoped[_BANS]:
            transitions.bans.setdefault(segment_id, []).extend(scoped[_BANS])
        rows += stretches
        source += [position] * len(stretches)
    if timed:
        notes.warn(
            f"Rules that hold only at certain times are not applied on {counted(timed, 'segment')}."
            " Close or slow those that apply in your peak."
        )
    found = gpd.GeoDataFrame(rows, index=table.index[source], crs=table.crs)
    if unknown := found.index[found["class"] == "unknown"].nunique():
        notes.assume(
            f"Overture's class unknown, on {counted(unknown, 'segment')}, is read as residential "
            "unless --code class.unknown=CLASS says otherwise.",
            code="overture_unknown_class",
        )
    is_named = found[END_NAMES].notna().all(axis=1)
    if (is_unnamed := ~is_named & (shapely.length(found.geometry.to_numpy()) > 0)).any():
        if is_named.any():
            notes.warn(
                f"{where}: all segments are joined as drawn, since there are no connectors, or "
                f"there is no single line, for {counted(is_unnamed.sum(), 'segment')}.",
                code="overture_joined_as_drawn",
            )
        found = found.drop(columns=END_NAMES)
    rest = [name for name in records[0] if name not in (*_NESTED, *found, "names", "subclass")]
    others = {str(name): table[name].to_numpy()[source] for name in rest}
    return found.assign(**others), transitions


def _drop_connectors(table: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    """Leave out the connectors' points, which a download of the whole theme holds too."""
    is_connector = (table.geom_type == "Point") & (table["class"].map(as_text) == "")
    if is_connector.any():
        notes.assume(
            f"Not needed, since each segment lists its own: "
            f"{counted(is_connector.sum(), 'connector point')}.",
            code="overture_connectors",
        )
    return table[~is_connector]


def _is_overture(table: pd.DataFrame) -> bool:
    """Recognise Overture by its nested attributes, or else by subtypes and no direction field."""
    if "class" not in table:
        return False
    telling = [name for name in (*RULES, "connectors") if name in table]
    cells = (cell for name in telling for cell in table[name].dropna())
    if any(isinstance(cell, list | np.ndarray) or str(cell).startswith("[") for cell in cells):
        return True
    has_direction = any(str(name).lower() in KNOWN["fields"]["direction"] for name in table)
    return "subtype" in table and table["subtype"].isin(_SUBTYPES).all() and not has_direction


def _parse_nested(cell: Any) -> Any:
    """Return a list or a mapping, which GDAL may have written as JSON; a blank is empty."""
    if isinstance(cell, str):
        cell = json.loads(cell) if cell.strip() else None
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    return cell if isinstance(cell, list | dict) else []


def _read_name(segment: dict[str, Any]) -> str:
    try:
        name = dict(_parse_nested(segment.get("names"))).get("primary")
    except (ValueError, TypeError):
        name = segment["names"]
    return as_text(segment.get("name")) or as_text(name or segment.get("names.primary"))


def _cut_segment(
    segment: dict[str, Any], scoped: Attributes, line: Any, in_metres: Any
) -> Iterator[dict[str, Any]]:
    """Yield each stretch's fields and `shares`. Without connectors, its ends have no names."""
    shared = {"name": _read_name(segment), "subtype": as_text(segment.get("subtype")) or "road"}
    if shapely.get_type_id(line) != shapely.GeometryType.LINESTRING or not line.length:
        fields = overture_attributes.read_fields_at(segment, scoped, 0.5)
        yield shared | fields | dict.fromkeys(END_NAMES) | {"geometry": line, "shares": (0, 1)}
        return
    xy = shapely.get_coordinates(line)
    steps = np.hypot(*np.diff(shapely.get_coordinates(in_metres), axis=0).T)
    shares = np.r_[0, np.cumsum(steps)] / steps.sum()
    shares[-1] = 1.0
    places = shares.tolist()

    def settle(share: float) -> float:
        share = min(max(float(share), 0.0), 1.0)
        nearest = min(places, key=lambda place: abs(place - share))
        if abs(nearest - share) * steps.sum() <= _SAME_PLACE_M:
            return float(nearest)
        places.append(share)
        return share

    connectors = {settle(one["at"]): str(one["connector_id"]) for one in scoped["connectors"]}
    cuts = {0.0, 1.0, *connectors, *map(settle, overture_attributes.list_limits(scoped))}
    for start, stop in pairwise(sorted(cuts)):
        ends = [connectors.get(at, f"{segment.get('id')}@{at:.9g}") for at in (start, stop)]
        yield {
            **shared,
            **overture_attributes.read_fields_at(segment, scoped, (start + stop) / 2),
            **(dict(zip(END_NAMES, ends, strict=True)) if connectors else dict.fromkeys(END_NAMES)),
            "geometry": _cut_line(xy, shares, start, stop),
            "shares": (start, stop),
        }


def _cut_line(xy: Floats, shares: Floats, start: float, stop: float) -> Any:
    kept = np.r_[start, shares[(shares > start) & (shares < stop)], stop]
    return shapely.linestrings(*(np.interp(kept, shares, axis) for axis in xy.T))
