"""What the readers of GMNS and TNTP share: drawing, lengths, classes and the finished network."""

from __future__ import annotations

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.data import Network
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.files.vector import settle_crs
from rcep_geo.network.arcs import check_values, complete_arcs
from rcep_geo.network.guesses.defaults import currency_label, load_defaults
from rcep_geo.network.topology.faults import report_islands
from rcep_geo.options.network import ROAD_CLASSES, NetworkOptions
from rcep_geo.readers.layers.measures import unit_that_fits

ENDS = ["from_node", "to_node"]
METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}
LENGTH_FLAG = f"--length-unit {'|'.join(METRES)}"

_UNIT_WORDS = {
    "m": "m|met(er|re)s?",
    "km": "km|kilomet(er|re)s?",
    "ft": "ft|foot|feet",
    "mi": "mi|miles?",
}
_USUAL_LINK_M = 3000


def length_unit(word: str) -> str | None:
    """Return 'm', 'km', 'ft' or 'mi' for a word such as 'miles'; None for any other word."""
    word = word.strip().lower()
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), None)


def drawn_lines(links: pd.DataFrame, shapes: Any, points: pd.Series) -> Any:
    """Turn each line to run from its from-node, and draw a straight one where there is none."""
    tail, head = (
        np.where(pd.isna(at), None, at)
        for at in (points.reindex(links[end]).to_numpy(object) for end in ENDS)
    )
    first, last = shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)
    along = shapely.distance(first, tail) + shapely.distance(last, head)
    against = shapely.distance(first, head) + shapely.distance(last, tail)
    shapes = np.where(against < along, shapely.reverse(shapes), shapes)
    return np.where(shapely.is_missing(shapes), shapely.shortest_line(tail, head), shapes)


def georeference(
    lines: gpd.GeoSeries, lengths: pd.Series, crs: str | None, where: str, notes: Notes
) -> gpd.GeoSeries:
    """Give lines their CRS. Those that cannot be put on the Earth are left out, with a warning."""
    nowhere = gpd.GeoSeries([None] * len(lines), index=lines.index)
    if lines.isna().all():
        return nowhere
    if crs is not None or lines.crs is not None or _are_degrees(lines, lengths):
        return settle_crs(gpd.GeoDataFrame(geometry=lines), crs, where, notes).geometry
    notes.warn(
        f"{where} does not say what its coordinate system is, so the network is not drawn. "
        "Name it with --crs, such as --crs EPSG:32633."
    )
    return nowhere


def _are_degrees(lines: gpd.GeoSeries, lengths: pd.Series) -> bool:
    """Tell degrees from a sketch's small numbers, which as degrees make links far too long."""
    if (np.abs(lines.total_bounds) > [180, 90, 180, 90]).any():
        return False
    drawn = pd.Series(true_lengths_m(lines.set_crs(4326)), index=lines.index)
    return bool(drawn.median() < _USUAL_LINK_M) or _fitting_unit(lengths, drawn) is not None


def _fitting_unit(lengths: pd.Series, drawn_m: pd.Series) -> str | None:
    if (lengths > 0).any():
        ratio = (drawn_m / lengths)[(lengths > 0) & (drawn_m > 0)].median()
        return unit_that_fits(ratio, METRES)
    return None


def lengths_m(
    lengths: pd.Series,
    lines: gpd.GeoSeries,
    stated: str | None,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> tuple[str | None, pd.Series]:
    """Return the lengths' unit and their metres: by the option, the geometry or the file's word."""
    drawn = pd.Series(true_lengths_m(lines), index=lines.index)
    fitting = _fitting_unit(lengths, drawn)
    unit = options.length_unit or (fitting if drawn.notna().any() else stated)
    if lengths.isna().all():
        return None, drawn
    if unit is None:
        if drawn.notna().any():
            notes.warn(
                f"{where}: the lengths fit no unit on the map, so the lines' own lengths are used. "
                f"Check --crs, or give {LENGTH_FLAG}."
            )
        return None, drawn
    if options.length_unit:
        notes.assume(f"Lengths are in {unit} (--length-unit).")
        if fitting not in (None, unit):
            notes.warn(
                f"--length-unit is {unit}, but on the map the lengths fit {fitting}.",
                code="doubtful_unit",
            )
    elif fitting is None:
        notes.assume(f"Lengths are in {unit}, as the file says; no map is there to check it.")
    else:
        notes.assume(f"Lengths are in {unit}, going by the geometry.")
        if stated not in (None, unit):
            notes.warn(
                f"{where}: lengths are said to be in {stated}, but are read in {unit}, "
                "which fits the map."
            )
    metres = lengths * METRES[unit]
    straight = shapely.get_num_points(lines.to_numpy()) == 2  # It may stand for a winding road.
    wrong = (metres < drawn / 2) | ((metres > 3 * drawn) & ~straight)
    wrong = (wrong & (options.length_unit is None)) | (~(metres > 0) & (drawn > 0))
    if wrong.any():
        notes.warn(
            f"{where}: the length of {counted(wrong.sum(), 'link')} is blank, 0 or far from that "
            "of the line; the line's is used."
        )
    return unit, metres.mask(wrong, drawn)


CLASS_MEANINGS = (*ROAD_CLASSES, "connector")


def model_network(
    given: gpd.GeoDataFrame,
    nodes: pd.DataFrame,
    places: pd.Series,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> Network:
    """Fill the blanks of the arcs. `nodes` has ids, centroids, zones and a `point` or None."""
    arcs = given.reindex(columns=[*schema.ARC_INPUTS, "geometry"])
    texts = [name for name, column in schema.ARC_INPUTS.items() if column.kind in ("id", "text")]
    arcs[texts] = arcs[texts].astype(object).where(arcs[texts].notna(), None)
    arcs["is_approach"] = arcs["is_approach"].eq(True)
    check_values(arcs, where, places)
    unpriced = arcs["cost_per_vph"].isna()
    free = (arcs["length_m"] == 0) & unpriced & arcs["max_added_vph"].isna() & ~arcs["is_connector"]
    if free.any():
        arcs.loc[free, "max_added_vph"] = 0.0
        notes.assume(f"Never widened, as they would be free: {counted(free.sum(), 'link')} of 0 m.")
    arcs = complete_arcs(arcs, load_defaults(options, notes), where, places, notes)
    arcs = arcs.reset_index(drop=True)
    ids, ends = np.unique(arcs[ENDS].to_numpy(str).T, return_inverse=True)
    if arcs["length_m"].notna().all():
        report_islands(arcs, ends.reshape(2, -1), notes)
    nodes = nodes[nodes["node_id"].isin(ids) | nodes["is_centroid"]].reset_index(drop=True)
    if centroids := nodes["is_centroid"].sum():
        notes.assume(
            f"The network has {counted(centroids, 'zone centroid')} and "
            f"{counted(arcs['is_connector'].sum(), 'connector')}, which keep their capacities "
            "and are never widened."
        )
    nodes = nodes.assign(control=None, junction=None)
    by_default = unpriced.all() and arcs["length_m"].notna().any()
    return Network(
        arcs=arcs,
        nodes=gpd.GeoDataFrame(nodes[list(schema.NODES)], geometry=_points(nodes, arcs)),
        currency=currency_label(options) if by_default else options.currency or "",
        notes=notes,
        options=options.given(),
    )


def _points(nodes: pd.DataFrame, arcs: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """Place each node where the file does, or else at the end of one of its lines."""
    if arcs.crs is None:
        return gpd.GeoSeries([None] * len(nodes))
    lines = arcs.geometry.to_numpy()
    tips = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)]
    at_tip = pd.Series(tips, index=arcs[ENDS].to_numpy().ravel("F"), dtype=object).dropna()
    at_tip = at_tip[~at_tip.index.duplicated()].reindex(nodes["node_id"])
    points = np.where(nodes["point"].isna(), at_tip.to_numpy(), nodes["point"].to_numpy())
    return gpd.GeoSeries(np.where(pd.isna(points), None, points), crs=arcs.crs)
