"""Read the table of candidates: one row for each part of a project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing, money
from rcep_geo.errors import InputError
from rcep_geo.files.cells import (
    FLAGS,
    as_ids,
    convert_columns,
    name_rows,
    reject_rows,
    rename_columns,
    split_ids,
)
from rcep_geo.files.places import (
    END_COLUMNS,
    NODE_COLUMNS,
    match_coordinates,
    open_places,
    read_segments,
)
from rcep_geo.files.table_noise import (
    check_units,
    drop_totals,
    is_total,
    report_unused,
    take_units,
    warn_of_alike_ids,
)
from rcep_geo.files.vector import FlagNames, settle_crs
from rcep_geo.options.rules import RuleOptions
from rcep_geo.rules.lanes import LANE_COLUMNS, read_lanes
from rcep_geo.rules.project_lists import (
    list_name_columns,
    name_projects,
    read_costs,
    spell_number_sign,
)

NEW_ROAD = ("from_node", "to_node", "road_class", "speed_kph", "time_min", "length_m")
"""The columns that describe a new road, and go to its arcs."""

_COLUMNS = schema.CANDIDATES | {name: schema.ARC_INPUTS[name] for name in NEW_ROAD}
_SPELLINGS: dict[str, tuple[str, ...]] = {
    name: (name[:10],) for name in _COLUMNS if name != "cost"
} | {
    "arc_id": ("arc_ids", "arcs"),
    "both_directions": ("both_direc", "two_way"),
}
"""The other names that each column may have. A shapefile cuts names to ten letters."""
_PLACES = ["arc_id", "from_node", "to_node"]
_NODE_SPELLINGS = {
    name: [other for other in others if "node" in other] for name, others in NODE_COLUMNS.items()
}
_WORDS = {
    "kind": {"new": "new", "widen": "widen"},
    "status": {"candidate": "candidate", "committed": "committed", "forbidden": "forbidden"},
    "both_directions": {word: "yes" if yes else "no" for word, yes in FLAGS.items() if word},
}
_FLAGS = FlagNames("--candidates-layer", "--rules-crs", "--rules-encoding")


def read_candidates(
    source: Any, options: RuleOptions, notes: Notes
) -> tuple[gpd.GeoDataFrame, str]:
    """Return the checked rows, indexed as in the file, and what to call the file."""
    raw, where = _open_source(source, options, notes)
    cells = rename_columns(raw.rename(columns=spell_number_sign), _SPELLINGS, where)
    if not isinstance(cells, gpd.GeoDataFrame) and "arc_id" not in cells:
        cells = rename_columns(cells, _NODE_SPELLINGS, where)
    cells, units = take_units(cells, where, notes, ids=[*list_name_columns(cells), *_PLACES])
    check_units(units, _COLUMNS, where)
    cells = _draw_between_ends(cells, where, notes)
    shapes = cells.geometry if isinstance(cells, gpd.GeoDataFrame) else None
    cells = read_costs(name_projects(cells, where, notes), units, where, notes)
    cells = read_lanes(cells, where, notes)
    _check_columns(cells.drop(columns=list(LANE_COLUMNS)), where, notes)
    for name in {"project", "arc_id", "excludes"} & {*cells}:
        cells[name] = as_ids(cells[name])
    rows = convert_columns(cells, _COLUMNS, where).join(cells[list(LANE_COLUMNS)])
    rows = drop_totals(rows, ["project"], where, notes, sum_of="cost")
    warn_of_alike_ids(rows["project"], "project", notes)
    reject_rows(
        rows["project"].isna(), where, row_places(rows), "project is blank. Give it a name."
    )
    fault = "it looks like a row of totals. Delete it, or rename the project."
    reject_rows(is_total(rows["project"]), where, row_places(rows), fault)
    for name, words in _WORDS.items():
        meant = rows[name].str.casefold().map(words)
        fault = f"{name} must be {', '.join(dict.fromkeys(words.values()))} or blank."
        reject_rows(rows[name].notna() & meant.isna(), where, row_places(rows), fault)
        rows[name] = meant.astype(object).where(meant.notna(), None)
    _check_numbers(rows, where, notes)
    _check_status_and_excludes(rows, where)
    geometry = [None] * len(rows) if shapes is None else shapes
    return gpd.GeoDataFrame(rows, geometry=gpd.GeoSeries(geometry, index=rows.index)), where


def row_places(rows: pd.DataFrame) -> pd.Series:
    """Name each row for a message."""
    project = (" (" + rows["project"].astype("string") + ")").fillna("")
    return name_rows(rows) + project


def items(cell: Any) -> list[str]:
    """Split a cell that lists ids or names."""
    return list(dict.fromkeys(filter(None, split_ids(cell))))


def _open_source(source: Any, options: RuleOptions, notes: Notes) -> tuple[pd.DataFrame, str]:
    if isinstance(source, pd.DataFrame):
        where = "The table of candidates"
        source = source.set_axis(range(1, len(source) + 1))
        if isinstance(source, gpd.GeoDataFrame) and source.crs is None and _is_drawn(source):
            source = settle_crs(source, options.rules_crs, where, notes, _FLAGS.crs)
        return source, where
    layer, crs, encoding = options.candidates_layer, options.rules_crs, options.rules_encoding
    table = open_places(
        source, str(source), notes, "line", _FLAGS, layer=layer, crs=crs, encoding=encoding
    )
    return table, Path(source).name


def _draw_between_ends(cells: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Give a straight line to each row that has only the coordinates of its two ends.

    Such a line misses a road that bends, so it is a new road only if `kind` says so.
    """
    names = match_coordinates(cells)
    is_unplaced = cells.reindex(columns=_PLACES).apply(as_ids).isna().all(axis=1)
    if END_COLUMNS[0] not in names.values() or not is_unplaced.any():
        return cells
    lines = read_segments(cells[list(names)].rename(columns=names)[is_unplaced], where, notes)
    kinds = as_ids(cells.get("kind", pd.Series(None, cells.index, object)))
    notes.assume(
        f"{Path(where).name}: {listing(names)} are the ends of straight lines, which widen a road "
        "unless kind is new.",
        "candidates",
    )
    cells = cells.drop(columns=list(names)).assign(
        kind=kinds.mask(is_unplaced & kinds.isna(), "widen")
    )
    return gpd.GeoDataFrame(cells, geometry=lines.reindex(cells.index))


def _is_drawn(rows: gpd.GeoDataFrame) -> bool:
    """Tell whether any row names no arcs, so that its drawn line will be used."""
    return "arc_id" not in rows or bool(rows["arc_id"].isna().any())


def _check_columns(cells: pd.DataFrame, where: str, notes: Notes) -> None:
    if "project" not in cells:
        raise InputError(
            f"{where} has no column project, only {listing(cells.columns, 20)}. Add one with each "
            "project's name."
        )
    if cells.empty:
        raise InputError(f"{where} has no rows. Give one for each part of each project.")
    unused = [name for name in cells if name not in _COLUMNS]
    absent = [name for name in _COLUMNS if name not in cells]
    report_unused(unused, absent, where, notes, warn_of_all=True)


def _check_numbers(rows: pd.DataFrame, where: str, notes: Notes) -> None:
    places = row_places(rows)
    for name in ("cost", "time_min", "length_m"):
        wrong = (rows[name] < 0) | np.isinf(rows[name])
        reject_rows(wrong, where, places, f"{name} must be a number, 0 or more.")
    for name in ("added_lanes", "added_vph", "speed_kph"):
        wrong = (rows[name] <= 0) | np.isinf(rows[name])
        reject_rows(wrong, where, places, f"{name} must be a number above 0, or blank.")
    both = rows["added_lanes"].notna() & rows["added_vph"].notna()
    reject_rows(both, where, places, "it has both added_lanes and added_vph. Blank one.")
    for name, costs in rows["cost"].dropna().groupby(rows["project"], sort=False):
        if len(costs) > 1 and costs.nunique() == 1 and costs.iloc[0] > 0:
            notes.warn(
                f"{where}: {name} costs {money(costs.sum())}, the sum of {len(costs)} rows of "
                f"{money(costs.iloc[0])}. If that is its whole cost, give it on one row only."
            )
    priced = rows["cost"].notna().groupby(rows["project"], sort=False)
    if len(partly := priced.any().index[priced.any() & ~priced.all()]):
        notes.assume(
            f"Candidates: the cost on some rows is the whole cost of "
            f"{counted(len(partly), 'project')}: {listing(partly)}.",
            "candidates",
        )


def _check_status_and_excludes(rows: pd.DataFrame, where: str) -> None:
    places = row_places(rows)
    is_mixed = rows["status"].groupby(rows["project"]).transform("nunique") > 1
    fault = "the rows of one project differ in status. Give it on one row, or the same on all."
    reject_rows(is_mixed & rows["status"].notna(), where, places, fault)
    names = set(rows["project"])
    for row, cell in rows["excludes"].dropna().items():
        itself = rows["project"][row]
        if wrong := [name for name in items(cell) if name not in names or name == itself]:
            raise InputError(
                f"{where}, {places[row]}: excludes names '{wrong[0]}', which is not another "
                f"project. Give some of these, with ; between: {listing(sorted(names - {itself}))}."
            )
