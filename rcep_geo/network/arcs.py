"""Read our own arc table: given values are used as they are, and the rest is filled and marked."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core import limits
from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes, counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.tables import as_ids, as_numbers, header_key
from rcep_geo.files.vector import true_lengths_m
from rcep_geo.network.defaults import currency_label, load_defaults
from rcep_geo.options.network import NetworkOptions

REQUIRED = ("from_node", "to_node", "capacity_vph", "time_min")
NUMBERS = [name for name, column in schema.ARC_INPUTS.items() if column.kind == "number"]
UNLIMITED = ("capacity_vph", "max_added_vph", "lanes", "speed_kph")
"""The columns in which infinity has a meaning."""
SPELLINGS = {header_key(name): name for name in schema.ARC_INPUTS}
TOTALS = {"total", "totals", "grandtotal", "sum"}
FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n", ""), False
)


def is_arc_table(columns: Iterable[object]) -> bool:
    """Tell whether these columns are an arc table's, or so nearly that one must have been meant."""
    names = {_plain(column) for column in columns}
    return len(names & set(REQUIRED)) >= 3 or {"capacity_vph", "time_min"} <= names


def read_arc_table(
    table: pd.DataFrame, where: str, options: NetworkOptions, notes: Notes
) -> Network:
    """Make a network of a table with one row per directed arc, indexed by its row in the file.

    Only `from_node`, `to_node`, `capacity_vph` and `time_min` are needed; see `complete_arcs` for
    the rest. A node that only connectors touch is a zone centroid.
    """
    limits.check("features", len(table), where)
    cells = _named_columns(table, where, notes)
    arcs = typed_columns(cells, schema.ARC_INPUTS, where)
    arcs = gpd.GeoDataFrame(arcs, geometry=single_lines(table, where))
    arcs = _without_totals(arcs, where, notes)
    places = "row " + arcs.index.astype(str).to_series(index=arcs.index)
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


def _plain(column: object) -> str:
    return SPELLINGS.get(header_key(column)) or "_".join(str(column).casefold().split())


def _named_columns(table: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    cells = pd.DataFrame(table).rename(columns=_plain)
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
    unused = [name for name in cells if name not in {*schema.ARC_INPUTS, "geometry", "fid"}]
    absent = [name for name in schema.ARC_INPUTS if name not in cells]
    for name in unused:
        if name not in schema.ARC_RESULTS and (close := get_close_matches(name, absent, 1, 0.75)):
            notes.warn(f"{where}: column '{name}' is not used. Did you mean '{close[0]}'?")
    if unused:
        notes.assume(f"{where}: these columns are not used: {listing(unused)}.")
    return cells


def _without_totals(arcs: gpd.GeoDataFrame, where: str, notes: Notes) -> gpd.GeoDataFrame:
    """Leave out a spreadsheet's last row, if it is labelled as a total and does sum the rest."""
    last, rest = arcs.iloc[-1], arcs.iloc[:-1]
    labels = {header_key(last[name]) for name in ("arc_id", "from_node", "to_node", "name")}
    summed = np.isclose(last["capacity_vph"], rest["capacity_vph"].sum(), rtol=1e-3)
    if rest.empty or not (summed and labels & TOTALS):
        return arcs
    notes.assume(f"{where}: row {last.name} is a row of totals, and is left out.")
    return rest.copy()


def typed_columns(
    cells: pd.DataFrame, columns: dict[str, schema.Column], where: str
) -> pd.DataFrame:
    """Convert cells to the kinds of the schema's columns. An absent column is all blank."""
    blank = pd.Series(None, index=cells.index, dtype=object)
    return pd.DataFrame(
        {
            name: _typed(cells.get(name, blank).rename(name), column.kind, where)
            for name, column in columns.items()
        }
    )


def _typed(cells: pd.Series, kind: str, where: str) -> pd.Series:
    if kind == "number":
        return as_numbers(cells, where)
    if kind == "id":
        return as_ids(cells)
    codes, distinct = pd.factorize(cells)
    texts = np.array([*(str(value).strip() for value in distinct.tolist()), ""], dtype=object)
    text = pd.Series(texts[codes], index=cells.index, dtype=object)
    if kind != "flag":
        return text.where(text != "", None)
    flags = text.str.casefold().map(FLAGS)
    if (wrong := flags.isna()).any():
        row = wrong.idxmax()
        raise InputError(f"{where}, row {row}: {cells.name} is '{text[row]}'. Write true or false.")
    return flags.astype(bool)


def single_lines(table: pd.DataFrame, where: str) -> gpd.GeoSeries:
    """Return each row's geometry as one flat line, or None where it has none."""
    if not isinstance(table, gpd.GeoDataFrame) or table.active_geometry_name is None:
        return gpd.GeoSeries([None] * len(table), index=table.index)
    lines = shapely.force_2d(table.geometry.to_numpy())
    lines[shapely.is_empty(lines)] = None
    parted = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
    lines[parted] = shapely.line_merge(lines[parted], directed=True)
    wrong = shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING
    if (wrong := wrong & ~shapely.is_missing(lines)).any():
        raise InputError(
            f"{where}, row {table.index[wrong][0]}: the geometry is a {lines[wrong][0].geom_type}. "
            "Draw each arc as one unbroken line."
        )
    return gpd.GeoSeries(lines, index=table.index, crs=table.crs)


def refuse(wrong: pd.Series, where: str, places: pd.Series, fault: str) -> None:
    """Raise an error that names the places of the wrong arcs, if there are any."""
    if wrong.any():
        raise InputError(f"{where}, {listing(places[wrong], 5)}: {fault}")


def _require_cells(arcs: pd.DataFrame, where: str, places: pd.Series) -> None:
    for name in ("from_node", "to_node"):
        refuse(arcs[name].isna(), where, places, f"{name} is blank. Give the node's id.")
    no_capacity = arcs["capacity_vph"].isna() & arcs["lanes"].isna() & ~arcs["is_connector"]
    fault = "capacity_vph is blank. Give vehicles an hour: 0 is a closed road and inf is no limit."
    refuse(no_capacity, where, places, fault)
    no_time = arcs["time_min"].isna() & arcs["speed_kph"].isna()
    refuse(no_time, where, places, "time_min is blank. Give the travel time in minutes.")


def check_values(arcs: pd.DataFrame, where: str, places: pd.Series) -> None:
    """Refuse values that no road can have. Blanks pass."""
    for name in NUMBERS:
        refuse(arcs[name] < 0, where, places, f"{name} is negative. Give 0 or more.")
        if name not in UNLIMITED:
            refuse(np.isinf(arcs[name]), where, places, f"{name} is infinite. Give a number.")
    for low, high in (("time_low_min", "time_min"), ("time_min", "time_high_min")):
        fault = f"{low} is above {high}. Each is a whole travel time, in minutes."
        refuse(arcs[low] > arcs[high], where, places, fault)
    fault = "lane_capacity_vph is 0. Leave it blank, or close the road with a capacity_vph of 0."
    refuse((arcs["lane_capacity_vph"] == 0) & (arcs["capacity_vph"] != 0), where, places, fault)
    twice = arcs["arc_id"].duplicated(keep=False) & arcs["arc_id"].notna()
    fault = f"arc_id {listing(arcs['arc_id'][twice].unique(), 3)} is used more than once."
    refuse(twice, where, places, f"{fault} Give each direction its own id, or leave it blank.")


def _warn_of_disagreement(arcs: pd.DataFrame, where: str, places: pd.Series, notes: Notes) -> None:
    for name, formula, implied in (
        ("capacity_vph", "lanes × lane_capacity_vph", arcs["lanes"] * arcs["lane_capacity_vph"]),
        ("time_min", "length_m over speed_kph", 0.06 * arcs["length_m"] / arcs["speed_kph"]),
    ):
        if (apart := (implied - arcs[name]).abs() > 0.02 * arcs[name] + 0.01).any():
            notes.warn(
                f"{where}: {name} is not {formula} on {counted(apart.sum(), 'arc')} "
                f"({listing(places[apart], 3)}). {name} is used; blank it to have it worked out."
            )


def complete_arcs(
    given: gpd.GeoDataFrame, defaults: pd.DataFrame, where: str, places: pd.Series, notes: Notes
) -> gpd.GeoDataFrame:
    """Fill the blanks from each arc's other values, else from its class, and mark the latter.

    An arc with no class, length or lanes is an arc as in the paper: it has no lanes and no
    ceiling, and a vph costs 1. A closed road stays closed unless it is given a ceiling.
    """
    arcs = given.copy()
    usual = _class_defaults(arcs, defaults, where, notes)
    marks: dict[str, pd.Series] = {}

    def fill(name: str, values: Any, *, assumed: bool = False) -> None:
        filled = arcs[name].fillna(values)
        if assumed:
            marks[name] = marks.get(name, False) | (arcs[name].isna() & filled.notna())
        arcs[name] = filled

    connector = arcs["is_connector"]
    if arcs.crs is not None and (drawn := arcs.geometry.notna() & arcs["length_m"].isna()).any():
        arcs.loc[drawn, "length_m"] = true_lengths_m(arcs.geometry[drawn])
    known = arcs[["lanes", "lane_capacity_vph", "length_m"]].notna().any(axis="columns")
    road = (known | (arcs["road_class"] != "unknown")) & ~connector

    fill("capacity_vph", pd.Series(np.inf, index=arcs.index[connector]))
    fill("lane_capacity_vph", _positive(arcs["capacity_vph"] / arcs["lanes"]))
    fill("lane_capacity_vph", usual["lane_capacity_vph"][road], assumed=True)
    fill("lanes", usual["lanes"][road & arcs["capacity_vph"].isna()], assumed=True)
    fill("capacity_vph", arcs["lanes"] * arcs["lane_capacity_vph"])
    refuse(arcs["capacity_vph"].isna(), where, places, "capacity_vph is blank. Give it, or lanes.")
    fill("lanes", (arcs["capacity_vph"] / arcs["lane_capacity_vph"])[arcs["capacity_vph"] < np.inf])

    fill("speed_kph", usual["speed_kph"][arcs["time_min"].isna()], assumed=True)
    fill("time_min", 0.06 * arcs["length_m"] / _positive(arcs["speed_kph"]))
    fault = "time_min is blank. Give it, or a length_m and a speed_kph above 0."
    refuse(arcs["time_min"].isna(), where, places, fault)
    fill("speed_kph", _positive(0.06 * arcs["length_m"] / arcs["time_min"]))
    fill("time_low_min", arcs["time_min"], assumed=True)
    fill("time_high_min", arcs["time_min"][connector])
    fill("time_high_min", arcs["time_min"] * (1 + usual["time_band"]), assumed=True)

    fixed = connector | arcs["capacity_vph"].isin([0, np.inf])
    fill("max_added_vph", pd.Series(0.0, index=arcs.index[fixed]), assumed=True)
    fill("max_added_vph", usual["max_added_lanes"] * arcs["lane_capacity_vph"], assumed=True)
    unlimited = arcs["max_added_vph"].isna()
    fill("max_added_vph", np.inf, assumed=True)

    lane_price = usual["cost_per_lane_km"] * arcs["length_m"] / 1000
    fill("cost_per_vph", lane_price / _positive(arcs["lane_capacity_vph"]), assumed=True)
    _tell_of_paper_values(arcs, unlimited, where, places, notes)
    fill("cost_per_vph", 1.0, assumed=True)
    fill("bpr_alpha", usual["bpr_alpha"], assumed=True)
    fill("bpr_beta", usual["bpr_beta"], assumed=True)

    arcs["arc_id"] = with_new_ids(arcs["arc_id"])
    _mark(arcs, marks, where, notes)
    check_values(arcs, where, places)
    return arcs


def _positive(values: pd.Series) -> pd.Series:
    return values.where((values > 0) & (values < np.inf))


def _class_defaults(
    arcs: pd.DataFrame, defaults: pd.DataFrame, where: str, notes: Notes
) -> pd.DataFrame:
    """Settle each arc's class in place, and return its row of the defaults."""
    plain = arcs["road_class"].fillna("unknown").map(_plain)
    arcs["is_connector"] |= plain == "connector"
    plain = plain.mask(arcs["is_connector"], "connector")
    strange = ~plain.isin([*defaults.index, "connector"])
    arcs["road_class"] = plain.mask(strange, arcs["road_class"])
    if strange.any():
        notes.warn(
            f"{where}: road_class {listing(arcs['road_class'][strange].unique())} is not in the "
            f"defaults table, so any blanks on {counted(strange.sum(), 'arc')} are filled as for "
            f"'unknown'. The classes are {listing(defaults.index, 20)}."
        )
    return defaults.loc[plain.where(plain.isin(defaults.index), "unknown")].set_axis(arcs.index)


def _tell_of_paper_values(
    arcs: pd.DataFrame, unlimited: pd.Series, where: str, places: pd.Series, notes: Notes
) -> None:
    candidate = arcs["max_added_vph"] > 0
    unpriced = arcs["cost_per_vph"].isna() & candidate
    if (arcs["cost_per_vph"].notna() & candidate).any():
        fault = (
            "there is no cost_per_vph and no length_m, though other arcs have a price. "
            "Give one of them, or a max_added_vph of 0."
        )
        refuse(unpriced, where, places, fault)
    if unpriced.any():
        notes.warn(
            f"{where} has no cost_per_vph and no length_m, so one added vph costs 1, as in the "
            "paper: the budget is in vehicles an hour, not in money."
        )
    if unlimited.any():
        notes.warn(
            f"{where} has no max_added_vph, road_class, lanes or length_m for "
            f"{counted(unlimited.sum(), 'arc')}, so only the budget limits what is added there, "
            "as in the paper."
        )


def with_new_ids(ids: pd.Series, taken: Iterable[str] = ()) -> pd.Series:
    """Give each arc that has no id a number, from above the highest number in use."""
    blank = ids.isna()
    if not blank.any():
        return ids
    start = max((int(text) for text in (*ids[~blank], *taken) if text.isdecimal()), default=0) + 1
    ids = ids.astype(object).copy()
    ids.loc[blank] = [str(number) for number in range(start, start + blank.sum())]
    return ids


def _mark(arcs: pd.DataFrame, marks: dict[str, pd.Series], where: str, notes: Notes) -> None:
    marked = arcs["assumed"].fillna("").astype(object)
    for name in (name for name in NUMBERS if name in marks):
        marked = marked.mask(
            marks[name] & ~marked.str.contains(rf"\b{name}\b"), marked + f",{name}"
        )
    arcs["assumed"] = marked.str.strip(",")
    if told := [f"{name} ({mark.sum():,})" for name, mark in marks.items() if mark.any()]:
        notes.assume(f"{where}: defaults fill {', '.join(told)} of {counted(len(arcs), 'arc')}.")
    if (banded := marks["time_high_min"] & (arcs["time_min"] > 0)).any():
        bands = (arcs["time_high_min"] / arcs["time_min"] - 1)[banded]
        span = " to ".join(dict.fromkeys(f"{band:.0%}" for band in (bands.min(), bands.max())))
        notes.assume(
            f"{where}: with no time_high_min, the high time is {span} above time_min, by road "
            "class. Give time_high_min equal to time_min for a time that is certain."
        )


def _nodes(arcs: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    lines = arcs.geometry.to_numpy()
    ends = pd.DataFrame(
        {
            "node_id": np.concatenate([arcs["from_node"], arcs["to_node"]]),
            "is_centroid": np.tile(arcs["is_connector"], 2),
            "geometry": np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]),
        }
    )
    ends["is_centroid"] = ends.groupby("node_id")["is_centroid"].transform("all")
    drawn_first = ends.iloc[np.argsort(ends["geometry"].isna().to_numpy(), kind="stable")]
    nodes = drawn_first.drop_duplicates("node_id").reset_index(drop=True).assign(zone_id=None)
    if centroids := nodes["is_centroid"].sum():
        notes.assume(f"{counted(centroids, 'node')} with only connectors taken as zone centroids.")
    points = gpd.GeoSeries(nodes["geometry"], crs=arcs.crs)
    return gpd.GeoDataFrame(nodes[list(schema.NODES)], geometry=points)
