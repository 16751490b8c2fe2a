"""Read our own arc table: given values are used as they are, and the rest is filled and marked."""

from __future__ import annotations

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core import limits
from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import convert_columns, name_rows, reject_rows, single_lines
from rcep_geo.files.table_noise import drop_totals, report_unused
from rcep_geo.network.arcs import check_values, complete_arcs, plain_name
from rcep_geo.network.guesses.defaults import currency_label, load_defaults
from rcep_geo.network.topology.centroids import find_centroids
from rcep_geo.options.network import NetworkOptions

REQUIRED = ("from_node", "to_node", "capacity_vph", "time_min")
_ROUNDING_SHARE, _ROUNDING_STEP = 0.02, 0.01
"""How far a value may differ from its formula through rounding: a share, and the last decimal."""


def is_arc_table(columns: Iterable[object]) -> bool:
    """Tell whether these columns are an arc table's, or so nearly that one must have been meant."""
    names = {plain_name(column) for column in columns}
    return len(names & set(REQUIRED)) >= 3 or {"capacity_vph", "time_min"} <= names


def read_arc_table(
    table: pd.DataFrame, where: str, options: NetworkOptions, notes: Notes
) -> Network:
    """Make a network of a table with one row per directed arc, indexed by its row in the file.

    Only `from_node`, `to_node`, `capacity_vph` and `time_min` are needed; see `complete_arcs` for
    the rest. `find_centroids` says which nodes are zone centroids.
    """
    limits.check("features", len(table), where)
    cells = _name_columns(table, where, notes)
    arcs = convert_columns(cells, schema.ARC_INPUTS, where)
    arcs = gpd.GeoDataFrame(arcs, geometry=single_lines(table, where))
    labels = ["arc_id", "from_node", "to_node", "name"]
    arcs = drop_totals(arcs, labels, where, notes, sum_of="capacity_vph")
    places = name_rows(arcs)
    _require_cells(arcs, where, places)
    check_values(arcs, where, places)
    _warn_of_disagreement(arcs, where, places, notes)
    priced_by_user = arcs["cost_per_vph"].notna().any()
    defaults = load_defaults(options, notes)
    arcs = complete_arcs(arcs, defaults, where, places, notes).reset_index(drop=True)
    priced_by_default = not priced_by_user and arcs["length_m"].notna().any()
    return Network(
        arcs=arcs,
        nodes=_nodes(arcs, notes),
        currency=currency_label(options) if priced_by_default else options.currency or "",
        notes=notes,
        options=options.given(),
    )


def _name_columns(table: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    cells = pd.DataFrame(table).rename(columns=plain_name)
    cells.attrs = table.attrs  # They hold the file's decimal mark.
    if twice := [name for name in schema.ARC_INPUTS if list(cells).count(name) > 1]:
        raise InputError(f"{where} has more than one column {listing(twice)}. Keep one of each.")
    if missing := [name for name in REQUIRED if name not in cells]:
        raise InputError(
            f"{where} has no column {listing(missing)}. An arc table needs {listing(REQUIRED)}; "
            f"this one has {listing(table.columns, 20)}. Add or rename the column."
        )
    if cells.empty:
        raise InputError(f"{where} has no arcs. Give one row for each direction of each road.")
    unused = [name for name in cells if name not in {*schema.ARC_INPUTS, *schema.ARC_RESULTS}]
    report_unused(unused, [name for name in schema.ARC_INPUTS if name not in cells], where, notes)
    return cells


def _require_cells(arcs: pd.DataFrame, where: str, places: pd.Series) -> None:
    for name in ("from_node", "to_node"):
        reject_rows(arcs[name].isna(), where, places, f"{name} is blank. Give the node's id.")
    no_capacity = arcs["capacity_vph"].isna() & arcs["lanes"].isna() & ~arcs["is_connector"]
    fault = "capacity_vph is blank. Give vehicles an hour: 0 is a closed road and inf is no limit."
    reject_rows(no_capacity, where, places, fault)
    no_time = arcs["time_min"].isna() & arcs["speed_kph"].isna()
    reject_rows(no_time, where, places, "time_min is blank. Give the travel time in minutes.")


def _warn_of_disagreement(arcs: pd.DataFrame, where: str, places: pd.Series, notes: Notes) -> None:
    minutes = 0.06 * arcs["length_m"] / arcs["speed_kph"] + arcs["delay_min"].fillna(0.0)
    plus_delay = " plus delay_min" if arcs["delay_min"].notna().any() else ""
    for name, formula, implied in (
        ("capacity_vph", "lanes × lane_capacity_vph", arcs["lanes"] * arcs["lane_capacity_vph"]),
        ("time_min", f"length_m over speed_kph{plus_delay}", minutes),
    ):
        apart = (implied - arcs[name]).abs() > _ROUNDING_SHARE * arcs[name] + _ROUNDING_STEP
        if apart.any():
            notes.warn(
                f"{where}: {name} is not {formula} on {counted(apart.sum(), 'arc')} "
                f"({listing(places[apart], 3)}). {name} is used; blank it to have it worked out."
            )


def _nodes(arcs: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    lines = arcs.geometry.to_numpy()
    ends = pd.DataFrame(
        {
            "node_id": np.concatenate([arcs["from_node"], arcs["to_node"]]),
            "geometry": np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]),
        }
    )
    drawn_first = ends.iloc[np.argsort(ends["geometry"].isna().to_numpy(), kind="stable")]
    nodes = drawn_first.drop_duplicates("node_id").reset_index(drop=True).assign(zone_id=None)
    positions = pd.Index(nodes["node_id"]).get_indexer(ends["node_id"]).reshape(2, -1)
    connector = arcs["is_connector"].to_numpy(bool)
    nodes["is_centroid"] = find_centroids(nodes["node_id"], positions, connector, notes)
    if centroids := nodes["is_centroid"].sum():
        notes.assume(f"{counted(centroids, 'node')} with only connectors taken as zone centroids.")
    nodes = nodes.assign(control=None, junction=None)
    points = gpd.GeoSeries(nodes["geometry"], crs=arcs.crs)
    return gpd.GeoDataFrame(nodes[list(schema.NODES)], geometry=points)
