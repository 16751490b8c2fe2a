"""Find a project's name and cost in an agency's own list, under the headers that it uses."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.amounts import as_money, read_header_unit
from rcep_geo.files.cells import as_ids, split_ids
from rcep_geo.files.columns import find_column

_STEMS = ("project", "proj", "prj", "scheme")
_NAMES = (
    *(f"{stem}_{end}" for stem in _STEMS for end in ("name", "title")),
    *("project_na", "project_ti", "name", "title", "scheme"),
)
_IDS = (
    *(f"{stem}_{end}" for stem in _STEMS for end in ("id", "no", "number", "num", "code", "ref")),
    *("project_nu", "tip_id", "stip_id", "rtp_id", "mtp_id", "mpo_id"),
)
_COST_NOUNS = (
    *("cost", "costs", "capex", "kosten", "coût", "cout", "coste", "costo", "custo"),
    *("totalcost", "totcost", "estcost", "projcost", "projectcost"),
)
_COST_WORDS = (
    *_STEMS,
    *("total", "tot", "est", "estimate", "estimated", "capital", "construction"),
    *("yoe", "fy", "prices"),
)


def name_projects(cells: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Make the column `project` from a name, an id or both, unless the table has it.

    Where there are both, the id says which rows are one project, and `excludes` may give either.
    """
    if "project" in cells:
        return cells
    found = [find_column(cells, spellings, where, flag="") for spellings in (_NAMES, _IDS)]
    headers = [header for header in found if header is not None]
    if len(headers) < 2:
        return cells.rename(columns=dict.fromkeys(headers, "project"))
    names, ids = (as_ids(cells[header]) for header in headers)
    first = names.groupby(ids).first().dropna()
    shared = first.duplicated(keep=False) | first.isin(names[ids.isna()])
    labels = first.mask(shared, first + " (" + first.index + ")").to_dict()
    projects = [labels.get(key, key) if key else name for key, name in zip(ids, names, strict=True)]
    cells = cells.drop(columns=headers).assign(project=pd.Series(projects, cells.index, object))
    if "excludes" in cells:
        cells["excludes"] = [
            ";".join(labels.get(item, item) for item in split_ids(cell)) or None
            for cell in as_ids(cells["excludes"])
        ]
    notes.assume(
        f"{Path(where).name}: rows with one {headers[1]} are one project, named by {headers[0]}.",
        "candidates",
    )
    return cells


def read_costs(cells: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Make the column `cost`, in single units of money, from the one that holds the costs."""
    units = {
        header: unit
        for header in (["cost"] if "cost" in cells else cells.columns)
        if (unit := read_header_unit(str(header), _COST_NOUNS, _COST_WORDS))
    }
    if len(units) > 1:
        raise InputError(
            f"{where} has several columns that may be the cost: {listing(units)}. Keep one."
        )
    for header, unit in units.items():
        costs = as_money(cells[header], where, unit)
        cells = cells.drop(columns=header).assign(cost=costs)
        if header != "cost":
            scale = f", in units of {unit:,.0f}" if unit != 1 else ""
            notes.assume(f"{Path(where).name}: the cost is '{header}'{scale}.", "candidates")
    return cells
