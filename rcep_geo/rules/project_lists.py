"""Find a project's name and cost in an agency's own list, under the headers that it uses."""

from __future__ import annotations

import re
from pathlib import Path

import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.amounts import as_money, read_header_unit
from rcep_geo.files.cells import as_ids, matching_columns, split_ids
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
    *("gesamtkosten", "baukosten", "projektkosten", "investitionskosten"),
    *("totalcost", "totcost", "estcost", "projcost", "projectcost"),
)
_COST_WORDS = (
    *_STEMS,
    *("total", "tot", "est", "estimate", "estimated", "capital", "construction"),
    *("yoe", "fy", "prices", "ht", "ttc", "netto", "brutto"),
)


def spell_number_sign(header: object) -> object:
    """Turn "Project #" into "Project no", which is otherwise taken for the column `project`."""
    if isinstance(header, str) and (found := re.fullmatch(r"(?i)\s*(proj\w*?)[ _.]*#\s*", header)):
        return f"{found[1]} no"
    return header


def list_name_columns(cells: pd.DataFrame) -> list[str]:
    """List the columns that may hold a project's name or id."""
    return matching_columns(cells, ("project", *_NAMES, *_IDS))


def name_projects(cells: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Make the column `project` from a name, an id or both, unless the table has it.

    Where there are both, the id says which rows are one project, and `excludes` may give either.
    """
    if "project" in cells:
        return cells
    found = [find_column(cells, spellings, where, flag="") for spellings in (_NAMES, _IDS)]
    headers = [header for header in found if header is not None]
    if len(headers) < 2:
        if headers:
            _warn_of_joined_ids(cells, headers[0], where, notes)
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


def _warn_of_joined_ids(cells: pd.DataFrame, name: str, where: str, notes: Notes) -> None:
    """Warn where one name has several values of a plain `id`, which may number rows or projects."""
    for header in matching_columns(cells, ["id"]):
        counts = as_ids(cells[header]).groupby(as_ids(cells[name])).nunique()
        if len(joined := counts.index[counts > 1]):
            notes.warn(
                f"{Path(where).name}: rows with one {name} are built together as one project, "
                f"although their {header} differs: {listing(joined)}. If they are separate "
                f"projects, rename {header} to project_id.",
                "candidates",
                code="projects_joined",
            )


def read_costs(
    cells: pd.DataFrame, below: dict[str, str], where: str, notes: Notes
) -> pd.DataFrame:
    """Make the column `cost`, in single units of money, from the one that holds the costs.

    `below` has the cells of a row of units, by header.
    """
    plain = ["cost"] if "cost" in cells else matching_columns(cells, ["cost"])
    units = {
        header: unit
        for header in plain or cells.columns
        if (unit := read_header_unit(str(header), _COST_NOUNS, _COST_WORDS))
    }
    if len(units) > 1:
        raise InputError(
            f"{where} has several columns that may be the cost: {listing(units)}. Keep one."
        )
    for header, above in units.items():
        written = below.get(header, "")
        under = read_header_unit(f"cost {written}", _COST_NOUNS, _COST_WORDS)
        if under is None or len({above, under} - {1}) > 1:
            raise InputError(
                f"{where}: the unit '{written}' under {header} is not an amount of money, or is "
                "against the header. Give each project's whole cost, in a unit such as $1,000s."
            )
        unit = max(above, under)
        costs = as_money(cells[header], where, unit, f"{header} {written}".strip())
        cells = cells.drop(columns=header).assign(cost=costs)
        if not plain or unit != 1:
            scale = f", in units of {unit:,.0f}" if unit != 1 else ""
            notes.assume(f"{Path(where).name}: the cost is '{header}'{scale}.", "candidates")
    return cells
