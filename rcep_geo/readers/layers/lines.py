"""Roads from a layer of lines."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core import limits
from rcep_geo.core.arrays import Ints
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.fields import Schema, as_text, detect
from rcep_geo.network.attributes.read import interpret
from rcep_geo.network.build import build_network
from rcep_geo.network.topology.end_levels import read_end_levels
from rcep_geo.network.topology.junctions import join_lines
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.gmns.codes import road_classes
from rcep_geo.readers.layers import links
from rcep_geo.readers.layers.measures import stated_lengths, timed_speeds
from rcep_geo.readers.layers.named_ends import END_NAMES, join_named_ends
from rcep_geo.readers.layers.osmnx_edges import tidy_edges
from rcep_geo.readers.layers.overture import split_segments
from rcep_geo.readers.layers.overture_turns import Transitions, place_bans
from rcep_geo.readers.layers.tags import unpack_tags
from rcep_geo.readers.model_links import ENDS

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)
_FEW_TWINNED = 0.2
"""The share of rows with a reverse row below which a town would be unusually one-way."""


def read_lines(
    layer: gpd.GeoDataFrame, where: str, options: NetworkOptions, notes: Notes
) -> Network:
    """Read a layer that has a CRS. Its index names the features that have no id field."""
    limits.check("features", len(layer), where)
    layer, transitions = split_segments(tidy_edges(layer, notes), where, notes)
    fields = pd.DataFrame(layer.drop(columns=layer.active_geometry_name))
    fields = unpack_tags(fields, where, notes).reset_index(drop=True)
    end_names = fields.filter(END_NAMES)
    schema, cells = detect(fields.drop(columns=end_names.columns), where, options, notes)
    if "class" in cells and (schema.directions == "osm" or "from_node" in cells):
        schema = _add_link_types(schema, cells["class"], notes)
    numbers = pd.Series([as_text(label) for label in layer.index], dtype=object)
    cells["id"] = cells["id"].where(cells["id"] != "", numbers) if "id" in cells else numbers
    shapes = gpd.GeoSeries(layer.geometry.to_numpy(), crs=layer.crs)
    measured = any(role.startswith(("length", "time", "from_node")) for role in cells)
    length_m = drawn_m = pd.Series(true_lengths_m(shapes) if measured else np.nan, cells.index)
    if "length" in cells:
        unit, length_m = stated_lengths(cells["length"], drawn_m, notes)
        implied = {"miles": "mph", "feet": "mph", "kilometres": "kph"}.get(unit or "")
        schema = replace(schema, speed_unit=schema.speed_unit or implied)
    merged = _merge_parts(shapes) if "from_node" in cells else shapes
    if not links.joins_by_ids(cells, merged, schema, where, options, notes):
        if options.last_centroid is not None or options.node_layer:
            raise InputError(
                f"{where} has no usable node ids for --last-centroid or --node-layer. Name them "
                "with --field from_node=FIELD --field to_node=FIELD."
            )
        table = interpret(_share_modes(cells), schema, where, options, notes, strict=True)
        table = table.join(end_names).join(read_end_levels(cells, notes))
        table = timed_speeds(table, drawn_m[table.index], where, notes)
        return _as_drawn(table, shapes, transitions, where, options, notes)
    directed = links.rows_are_directed(cells, schema, options)
    if directed:
        ignored = ", whatever the direction field says" if "direction" in cells else ""
        notes.assume(f"Each row is one direction, from its first node to its second{ignored}.")
        if schema.node_ids and links.twinned(cells).mean() < _FEW_TWINNED:
            notes.warn(
                "Few rows have a reverse row, so nearly every road is one-way. If a row may stand "
                "for both directions, give --field direction=FIELD."
            )
        cells["direction"] = "forward"
    elif schema.node_ids and "direction" not in cells:
        cells["direction"] = "both"
    notes.assume("Rows meet by their node ids, which are kept.")
    if transitions.bans:
        notes.warn(
            f"The prohibited_transitions of {counted(len(transitions.bans), 'segment')} are not "
            "applied to rows that meet by node ids. Use the option --turns.",
            code="turn_rules_not_applied",
        )
    if schema.node_ids or directed or options.last_centroid is not None:
        found = links.find_connectors(cells, options, notes)
        cells["connector"] = np.where(found, "yes", cells.get("connector", ""))
    table = interpret(_share_modes(cells), schema, where, options, notes, strict=True)
    table = table.join(cells[ENDS]).assign(length_m=length_m.where(merged.notna()))
    table = timed_speeds(table, length_m[table.index], where, notes)
    path = layer.attrs.get("path")
    return links.link_network(table, merged[table.index], path, where, options, notes)


def _add_link_types(schema: Schema, types: pd.Series, notes: Notes) -> Schema:
    """Understand a model's link types that are words, such as freeway or walk."""
    if schema.only_listed_classes:
        return schema
    words = pd.Series(sorted(set(types.str.lower()) - {"", *schema.class_codes}), dtype=object)
    found = dict(road_classes(words, {}).set_axis(words).dropna())
    if found:
        pairs = (f"{word}={meaning}" for word, meaning in found.items())
        notes.assume(f"Link types, unless --code says otherwise: {listing(pairs, 20)}.")
    return replace(schema, classes=found | schema.classes)


def _share_modes(cells: pd.DataFrame) -> pd.DataFrame:
    """Let a single field of modes hold for both directions."""
    if "modes" in cells and "modes_backward" not in cells:
        return cells.assign(modes_backward=cells["modes"])
    return cells


def _as_drawn(
    table: pd.DataFrame,
    every: gpd.GeoSeries,
    transitions: Transitions,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> Network:
    shapes = every.to_numpy()[table.index]
    lines, road = _usable_lines(shapes)
    if not len(lines):
        raise InputError(f"{where} has no lines with any length. Give a layer of road centrelines.")
    _report_unusable(shapes, road, table["source_id"].to_numpy(), notes)
    drawn = gpd.GeoSeries(lines, crs=every.crs)
    roads = join_named_ends(drawn, road, table, where, notes) if END_NAMES[0] in table else None
    roads = roads or join_lines(drawn, road, table, where, options.snap_m, notes)
    roads = replace(roads, restrictions=place_bans(transitions, roads, notes))
    return build_network(roads, options, notes)


def _merge_parts(shapes: gpd.GeoSeries) -> gpd.GeoSeries:
    """Make one line of each feature by stringing its parts together, or None if it has none."""
    parts, road = _usable_lines(shapely.line_merge(shapes.to_numpy(), directed=True))
    xy, part = shapely.get_coordinates(parts, return_index=True)
    lines = np.full(len(shapes), None)
    if len(xy):
        shapely.linestrings(xy, indices=road[part], out=lines)
    return gpd.GeoSeries(lines, crs=shapes.crs)


def _usable_lines(shapes: Any) -> tuple[Any, Ints]:
    """Split features into single lines with a length, each with its feature's position."""
    road = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, feature = shapely.get_parts(shapes, return_index=True)
        road = road[feature]
    with np.errstate(invalid="ignore"):
        length = shapely.length(shapes)
    usable = np.isin(shapely.get_type_id(shapes), _LINES) & np.isfinite(length) & (length > 0)
    return shapes[usable], road[usable]


def _report_unusable(shapes: Any, used: Ints, ids: Any, notes: Notes) -> None:
    unusable = np.setdiff1d(np.arange(len(shapes)), used)
    for position in unusable:
        shape, place = shapes[position], None
        if shape is None or shape.is_empty:
            reason = "It has no geometry."
        else:
            place = shapely.Point(shapely.get_coordinates(shape)[0])
            is_line = "Line" in shape.geom_type
            reason = "It has no length." if is_line else f"It is a {shape.geom_type}, not a line."
        notes.problems.append(DataProblem("dropped", ids[position], reason, place))
    if len(unusable):
        notes.warn(
            f"Dropped {counted(len(unusable), 'feature')} with no line or no length; see the "
            "problems layer."
        )
