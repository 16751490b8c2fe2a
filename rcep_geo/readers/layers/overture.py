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
from rcep_geo.readers.layers.overture_attributes import SCOPED, Attributes

_NESTED = (*SCOPED, "connectors")
_SUBTYPES = ("road", "rail", "water")
_SAME_PLACE_M = 0.1
"""Cuts within this many metres of a vertex or of each other merge, since positions are rounded."""


def split_segments(layer: gpd.GeoDataFrame, where: str, notes: Notes) -> gpd.GeoDataFrame:
    """Give each stretch with constant attributes a row. Any other layer is returned as it is."""
    full_names = {name[:SHAPEFILE_NAME_LENGTH]: name for name in _NESTED}
    table = layer.rename(columns=full_names)
    if not _is_overture(table):
        return layer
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
        rows += stretches
        source += [position] * len(stretches)
    if timed:
        notes.warn(
            f"Rules that hold only at certain times are not applied on {counted(timed, 'segment')}."
            " Close or slow those that apply in your peak."
        )
    if banned := sum(_bans_turns(segment) for segment in records):
        notes.warn(
            f"The prohibited_transitions of {counted(banned, 'segment')} are not applied, so "
            "routes may make banned turns. Use the option --turns, or read OpenStreetMap."
        )
    found = gpd.GeoDataFrame(rows, index=table.index[source], crs=table.crs)
    if (found[END_NAMES].isna().any(axis=1) & found.geometry.notna()).any():
        found = found.drop(columns=END_NAMES)
    rest = [name for name in records[0] if name not in (*_NESTED, *found, "names", "subclass")]
    return found.assign(**{str(name): table[name].to_numpy()[source] for name in rest})


def _bans_turns(segment: dict[str, Any]) -> bool:
    name = "prohibited_transitions"
    cell = segment.get(name, segment.get(name[:SHAPEFILE_NAME_LENGTH]))
    return "{" in cell if isinstance(cell, str) else len(_parse_nested(cell)) > 0


def _is_overture(table: pd.DataFrame) -> bool:
    """Recognise Overture by its nested attributes, or else by subtypes and no direction field."""
    if "class" not in table:
        return False
    cells = (cell for name in _NESTED if name in table for cell in table[name].dropna())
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
    """Yield each stretch's fields. Its ends have no names if the segment lists no connectors."""
    shared = {"name": _read_name(segment), "subtype": as_text(segment.get("subtype")) or "road"}
    if shapely.get_type_id(line) != shapely.GeometryType.LINESTRING or not line.length:
        fields = overture_attributes.read_fields_at(segment, scoped, 0.5)
        yield shared | fields | dict.fromkeys(END_NAMES) | {"geometry": line}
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
        }


def _cut_line(xy: Floats, shares: Floats, start: float, stop: float) -> Any:
    kept = np.r_[start, shares[(shares > start) & (shares < stop)], stop]
    return shapely.linestrings(*(np.interp(kept, shares, axis) for axis in xy.T))
