"""Roads from a layer whose rows name their two nodes, as transport models write them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.data import Network
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.vector import FlagNames, read_layer
from rcep_geo.network.attributes.fields import KNOWN, Schema, as_text
from rcep_geo.network.build import both_sides, finish_network
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers.model_links import ENDS, drawn_lines

_MOSTLY_TWINNED = 0.5
"""The share of rows with a reverse row above which each row is taken as one direction."""
_NEARLY_ALL = 0.9
"""The share of a class's links that must look like connectors. Models have a few odd ones."""


def joins_by_ids(
    cells: pd.DataFrame,
    lines: gpd.GeoSeries,
    schema: Schema,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> bool:
    """Tell whether to join rows by node ids. A street layer's may be stale, so are checked."""
    if not set(ENDS) <= set(cells):
        return False
    blank = (cells[ENDS] == "").any(axis=1)
    if schema.node_ids or options.field.get("from_node"):
        if blank.any():
            raise InputError(
                f"{where}, feature {cells['id'][blank].iloc[0]} lacks a node id. Fill it in, or "
                "join the lines as drawn with --field from_node=."
            )
        return True
    usable = not blank.any() and not schema.osm_rules
    if usable and (twinned(cells).mean() > _MOSTLY_TWINNED or _ids_fit_drawing(cells, lines)):
        return True
    notes.assume(
        "The node fields are incomplete or do not match the drawing, so lines are joined as drawn "
        "(--field from_node=FIELD insists on them)."
    )
    return False


def _ids_fit_drawing(cells: pd.DataFrame, lines: gpd.GeoSeries) -> bool:
    """Tell whether each node has one place, to about a metre, and each place one node."""
    ends = _ends(cells, lines.to_numpy())
    places = ends.drop_duplicates("node").set_index("node")["place"]
    spread = np.abs(ends["place"].to_numpy() - places[ends["node"]].to_numpy())
    return bool(places.is_unique and (spread <= (1e-5 if lines.crs.is_geographic else 1)).all())


def rows_are_directed(cells: pd.DataFrame, schema: Schema, options: NetworkOptions) -> bool:
    """Tell whether each row is one direction, whatever a detected direction field says."""
    has_backward = any(role.endswith("backward") for role in cells)
    if options.field.get("direction") or has_backward or schema.two_way_rows:
        return False
    return schema.node_ids or bool(twinned(cells).mean() > _MOSTLY_TWINNED)


def twinned(cells: pd.DataFrame) -> Any:
    """Mark the rows whose reverse is a row too."""
    return pd.MultiIndex.from_frame(cells[ENDS]).isin(pd.MultiIndex.from_frame(cells[ENDS[::-1]]))


def find_connectors(cells: pd.DataFrame, options: NetworkOptions, notes: Notes) -> pd.Series:
    """Mark the links of centroids: by `last_centroid`, or else by how a link type is used.

    A type is taken for connectors if its links join a node that no other type touches to a node
    with a higher number that other types do touch, since models number their centroids first.
    """
    numbers = cells[ENDS].apply(pd.to_numeric, errors="coerce")
    if options.last_centroid is not None:
        return numbers.min(axis=1) <= options.last_centroid
    if "class" not in cells or "connector" in cells or "connector" in options.code.values():
        return pd.Series(False, index=cells.index)
    types = pd.concat([cells["class"]] * 2).groupby(cells[ENDS].to_numpy().ravel("F")).nunique()
    tail, head = (cells[end].map(types) == 1 for end in ENDS)
    rising = numbers["from_node"] < numbers["to_node"]
    share = ((tail & ~head & rising) | (head & ~tail & ~rising)).groupby(cells["class"]).mean()
    explained = [key.lower().removeprefix("class.") for key in options.code]
    found = [code for code in share.index[share >= _NEARLY_ALL] if code.lower() not in explained]
    if found:
        notes.warn(
            f"Links of type {listing(found)} lead only to low-numbered nodes of their own, so "
            f"they are read as zone connectors. Confirm with --code class.{found[0]}=connector, "
            "or give their road class."
        )
    return cells["class"].isin(found)


def link_network(
    table: pd.DataFrame,
    lines: gpd.GeoSeries,
    path: Path | None,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> Network:
    """Make an arc of each open direction of each row. `lines` has one line a row, or None."""
    places = _node_places(table, lines.to_numpy())
    shapes = drawn_lines(table, lines.to_numpy(), places)
    loop = (table["from_node"] == table["to_node"]).to_numpy()
    closed = ~(table["open_forward"] | table["open_backward"]).to_numpy()
    faults = {
        "that starts and ends at one node": loop,
        "that is closed to cars": closed & ~loop,
        "with no line and no known nodes": shapely.is_missing(shapes) & ~closed & ~loop,
    }
    for fault, rows in faults.items():
        middles = shapely.line_interpolate_point(shapes[rows], 0.5, normalized=True)
        for source, middle in zip(table["source_id"][rows], middles, strict=True):
            notes.problems.append(DataProblem("dropped", source, f"A link {fault}.", middle))
        if rows.any():
            notes.warn(f"Dropped each link {fault}: {rows.sum():,}; see the problems layer.")
    lost = np.any(list(faults.values()), axis=0)
    if lost.all():
        raise InputError(f"{where} has no open link between two nodes. Check its node fields.")
    kept, shapes = table[~lost], shapes[~lost]
    arcs = gpd.GeoDataFrame(
        both_sides(kept).assign(
            from_node=np.r_[kept["from_node"], kept["to_node"]],
            to_node=np.r_[kept["to_node"], kept["from_node"]],
        ),
        geometry=np.r_[shapes, shapely.reverse(shapes)],
        crs=lines.crs,
    )
    arcs = arcs[arcs["open"]].reset_index(drop=True)
    if unmeasured := int(arcs["length_m"].isna().sum()):
        notes.warn(f"Drew {counted(unmeasured, 'arc')} with no line straight between their nodes.")
    ids = pd.unique(arcs[ENDS].to_numpy().ravel())
    nodes = gpd.GeoDataFrame(
        {"node_id": ids, "zone_id": _zone_ids(ids, path, options, notes)},
        geometry=places[ids].to_numpy(),
        crs=lines.crs,
    )
    dropped_km = float(table["length_m"][lost].sum() / 1000)
    return finish_network(arcs, nodes, dropped_km, options, notes)


def _ends(table: pd.DataFrame, shapes: Any) -> pd.DataFrame:
    """Pair each node with where its line starts or ends, as a complex number."""
    points = shapely.get_point(shapes, [[0], [-1]]).ravel()
    places = shapely.get_x(points) + 1j * shapely.get_y(points)
    ends = {"node": table[ENDS].to_numpy().ravel("F"), "place": places}
    return pd.DataFrame(ends).dropna()


def _node_places(table: pd.DataFrame, shapes: Any) -> pd.Series:
    """Put each node where most of its lines end, though some may be drawn backwards."""
    stated, turned = _ends(table, shapes), _ends(table, shapely.reverse(shapes))
    votes = pd.concat([stated.assign(vote=1.001), turned.assign(vote=1.0)], ignore_index=True)
    spot, spots = pd.factorize(votes["place"])
    # A dead end has as many votes for its neighbour's place, where more lines end.
    votes["vote"] -= 1e-6 * np.bincount(spot)[spot]
    totals = votes.groupby([votes["node"], spot])["vote"].sum().sort_values(kind="stable")
    best = totals.index.to_frame(index=False).drop_duplicates("node", keep="last")
    xy = spots[best.iloc[:, 1]].to_numpy()
    return pd.Series(shapely.points(xy.real, xy.imag), index=best["node"])


def _zone_ids(ids: Any, path: Path | None, options: NetworkOptions, notes: Notes) -> Any:
    """Read each node's zone from the node layer, if there is one and it has such a field."""
    file = options.node_layer or (path and _beside(path))
    if not file:
        return None
    flags = FlagNames(layer="--node-layer")
    try:
        layer = read_layer(file, kind="area or point", crs=options.crs, notes=notes, flags=flags)
    except InputError as error:
        if options.node_layer:
            raise
        notes.warn(f"The node layer beside the links is not used: {error}")
        return None
    names, found = {str(name).lower(): name for name in layer.columns}, {}
    for role, spellings in KNOWN["node_fields"].items():
        wanted = [options.field[role].lower()] if role in options.field else spellings
        found[role] = next((names[name] for name in wanted if name in names), None)
        if not found[role] and options.field.get(role, bool(options.node_layer)):
            raise InputError(
                f"{file} has no field for {role}. Give --field {role}= one of: "
                f"{listing(layer.columns.drop(layer.active_geometry_name), 40)}."
            )
    if not all(found.values()):
        return None
    node, zone = (layer[found[role]].map(as_text) for role in ("node_id", "zone_id"))
    zones = {one: its for one, its in zip(node, zone, strict=True) if its not in ("", "0")}
    notes.assume(
        f"{file.name} gives the zone of {counted(sum(one in zones for one in ids), 'node')}: "
        f"node_id={found['node_id']}, zone_id={found['zone_id']}."
    )
    return pd.Series([zones.get(one) for one in ids], dtype=object)


def _beside(path: Path) -> Path | None:
    """Find `city_Nodes.shp` beside `city_Links.shp`."""
    name = re.sub(r"link(?!.*link)", "node", path.name.lower())
    files = (file for file in path.parent.iterdir() if file.name.lower() == name)
    return next((file for file in files if file.name != path.name), None)
