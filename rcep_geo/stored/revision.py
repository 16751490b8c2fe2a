"""Turn the edited layers of our GeoPackage into a sound arc table: deleted, drawn, changed arcs."""

from __future__ import annotations

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.geometry import true_lengths_m
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import reject_rows
from rcep_geo.network.arcs import NUMBERS, check_values, complete_arcs, fill_ids
from rcep_geo.network.guesses.defaults import load_defaults
from rcep_geo.network.pieces import Pieces
from rcep_geo.options.network import NetworkOptions
from rcep_geo.stored.edits import PLAN, apply_expansion_edits, arc_places, differs, recompute_edited
from rcep_geo.stored.redrawn import ENDS, find_reshaped, join_redrawn_arcs
from rcep_geo.stored.splits import find_parents, find_splits, join_pieces, share_out


def apply_edits(
    layers: Mapping[str, gpd.GeoDataFrame],
    written: pd.DataFrame,
    options: NetworkOptions,
    where: str,
    notes: Notes,
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, Pieces, pd.Series]:
    """Follow every difference from the `written` arcs.

    Return the arcs, the nodes, the split arcs, and by uncut id the arcs whose times were edited.
    A copy of an arc, or a piece split from it, keeps the arc's id in QGIS, and is given one of its
    own here. A copy is taken as that arc reshaped; pieces together are still that arc.
    """
    arcs, nodes = layers["arcs"], layers["nodes"].reset_index(drop=True)
    if arcs.empty:
        raise InputError(f"{where}: every arc was deleted, so there is no network.")
    faulty = nodes["node_id"].duplicated() | nodes["node_id"].isna()
    places = "node " + nodes["node_id"].astype("string").fillna("with no id")
    reject_rows(faulty, where, places, "each node needs a node_id of its own.")
    written = written.set_index("arc_id", drop=False).rename_axis(None)
    arcs, written = _align_plan_columns(arcs, written)
    _report(where, "deleted", arc_places(written[~written.index.isin(arcs["arc_id"])]), notes)

    # From here the index is the final arc id, and `parent` the id that the arc was written with.
    parent = find_parents(arcs, written)
    ids = fill_ids(arcs["arc_id"].mask(arcs["arc_id"].duplicated()), taken=written.index)
    arcs, parent = (part.set_axis(ids.to_numpy()) for part in (arcs.assign(arc_id=ids), parent))
    splits = find_splits(arcs, parent, written)
    pieces = pd.Series(
        {piece: arc for arc, cut in splits.items() for piece in cut if piece != arc}, dtype=object
    )
    if "expansions" in layers and "added_vph" in written:
        expansions = _expansions(layers["expansions"], arcs, written, where)
        expansions = _repeat_for_pieces(expansions, pieces)
        arcs = apply_expansion_edits(arcs, expansions, _repeat_for_pieces(written, pieces), where)
    before = written.loc[parent.dropna()].set_axis(parent.dropna().index)
    before["arc_id"] = before.index
    new = arcs.index.to_series().ne(parent) & ~arcs.index.isin(pieces.index)
    if new.any():  # A copy of a piece is another road.
        arcs.loc[new, "part_of"] = before.loc[new[before.index], "part_of"] = None
    if splits:
        _report(where, "split, each still one road", arc_places(written.loc[list(splits)]), notes)
        arcs, before = share_out(arcs, before, splits, where, notes)
        arcs, before, nodes = join_pieces(arcs, before, nodes, splits)
    arcs = _measure_new_shapes(arcs, before, where, notes)
    _report(where, "added, each one-way as it is drawn", arc_places(arcs[new]), notes)
    arcs, nodes = join_redrawn_arcs(arcs, nodes, where, arc_places(arcs))

    old, retimed = recompute_edited(arcs.loc[before.index], before, options, where, notes)
    blanked = (old[NUMBERS].isna() & before[NUMBERS].notna()).any(axis="columns")
    arcs = pd.concat([old, arcs[parent.isna()]]).loc[arcs.index] if new.any() else old
    if (unfinished := parent.isna() | blanked.reindex(arcs.index, fill_value=False)).any():
        done = _complete_new_arcs(arcs[unfinished], arcs[~unfinished], options, where, notes)
        arcs = pd.concat([arcs[~unfinished], done]).loc[arcs.index]
    check_values(arcs, where, arc_places(arcs))
    arcs["assumed"] = arcs["assumed"].fillna("")
    return arcs.reset_index(drop=True), nodes, splits, retimed


def _repeat_for_pieces(table: pd.DataFrame, parent: pd.Series) -> pd.DataFrame:
    """Repeat the row of each split arc under the ids of its new pieces."""
    parent = parent[parent.isin(table.index)]
    return pd.concat([table, table.loc[parent].set_axis(parent.index)]) if len(parent) else table


def _align_plan_columns(
    arcs: gpd.GeoDataFrame, written: pd.DataFrame
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Give the edited and the written arcs the same result columns, if a planner changed any."""
    if any(name in arcs or name in written for name in PLAN):
        written = written.assign(**{name: 0.0 for name in PLAN if name not in written})
    results = [name for name in schema.ARC_RESULTS if name in written]
    lost = {name: arcs["arc_id"].map(written[name]) for name in results if name not in arcs}
    extra = [name for name in schema.ARC_RESULTS if name in arcs and name not in written]
    return arcs.assign(**lost).drop(columns=extra), written


def _expansions(
    layer: gpd.GeoDataFrame, arcs: gpd.GeoDataFrame, written: pd.DataFrame, where: str
) -> gpd.GeoDataFrame:
    """Index the expansions by arc id, refusing edits to their shapes, which belong in `arcs`."""
    places = "expansions row " + layer.index.astype(str).to_series(index=layer.index)
    stray = ~layer["arc_id"].isin(written.index) | layer["arc_id"].duplicated()
    fault = "its arc_id is new or repeated. Draw and split roads in the layer arcs."
    reject_rows(stray, where, places, fault)
    layer = layer.set_index("arc_id", drop=False).rename_axis(None)
    before = written.loc[layer.index]
    moved = find_reshaped(layer.geometry, before).any(axis="columns")
    moved &= ~layer.geom_equals(arcs.geometry.reindex(layer.index))
    fault = "it was reshaped in expansions only. Reshape it in the layer arcs."
    reject_rows(moved, where, arc_places(layer), fault)
    lost = [name for name in schema.ARC_RESULTS if name in written and name not in layer]
    return layer.assign(**{name: before[name] for name in lost})


def _measure_new_shapes(
    arcs: gpd.GeoDataFrame, before: pd.DataFrame, where: str, notes: Notes
) -> gpd.GeoDataFrame:
    """Measure reshaped arcs again, and blank the node at each moved end, to be snapped anew."""
    old = arcs.loc[before.index]
    moved = find_reshaped(old.geometry, before)
    if not moved.any(axis=None):
        return arcs
    places = arc_places(old)
    fault = "it was reshaped, but the layer has no CRS. Edit length_m, from_node and to_node."
    reject_rows(moved.any(axis="columns") & (arcs.crs is None), where, places, fault)
    _report(where, "reshaped", places[moved.any(axis="columns")], notes)
    arcs = arcs.copy()
    for name, (_, end) in ENDS.items():
        arcs.loc[old.index[moved[end] & ~differs(old[name], before[name])], name] = None
    remeasured = old.index[moved["length"] & ~differs(old["length_m"], before["length_m"])]
    if len(remeasured):
        arcs.loc[remeasured, "length_m"] = true_lengths_m(arcs.geometry[remeasured])
    return arcs


def _complete_new_arcs(
    arcs: gpd.GeoDataFrame, others: pd.DataFrame, options: NetworkOptions, where: str, notes: Notes
) -> gpd.GeoDataFrame:
    """Fill the blanks of new arcs, and the cells that were blanked in old ones."""
    places = arc_places(arcs)
    check_values(arcs, where, places)
    if others["length_m"].notna().any() or (others["cost_per_vph"] != 1).any():
        unpriced = arcs["cost_per_vph"].isna() & arcs["length_m"].isna() & arcs.geometry.isna()
        fault = "give a cost_per_vph or a length_m, or a max_added_vph of 0."
        reject_rows(unpriced & (arcs["max_added_vph"] != 0), where, places, fault)
    arcs = complete_arcs(arcs, load_defaults(options, notes), where, places, notes)
    if "added_vph" in arcs:
        from_lanes = arcs["added_lanes"] * arcs["lane_capacity_vph"]
        arcs["added_vph"] = arcs["added_vph"].fillna(from_lanes).fillna(0.0)
        arcs["added_lanes"] = arcs["added_vph"] / arcs["lane_capacity_vph"]
        arcs["spend"] = arcs["added_vph"] * arcs["cost_per_vph"]
    return arcs


def _report(where: str, what: str, places: pd.Series, notes: Notes) -> None:
    if len(places):
        notes.assume(f"{where}: {counted(len(places), 'arc')} {what}: {listing(places, 3)}.")
