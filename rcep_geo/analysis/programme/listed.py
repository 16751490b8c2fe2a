"""Read a planner's own list of projects from the layer `programme`, and check it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.programme.choose import Listed
from rcep_geo.core.arrays import Ints
from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing, money
from rcep_geo.core.verdicts import over_budget
from rcep_geo.errors import InputError
from rcep_geo.files.cells import split_ids
from rcep_geo.solve.whole.works import Project

_CANDIDATE_KINDS = ("candidate", "new road")
_LANE_ROUNDING = 1e-3
"""The layer gives `added_lanes` to this precision."""


class _UnfitRowError(Exception):
    """A row cannot be valued. Its arguments are what is wrong, and what to do."""


def read_list(network: Network, brief: Brief, notes: Notes) -> Listed:
    """Return the projects of a network's stored layer `programme`, priced afresh on its arcs.

    A row that cannot be valued is an error if the planner has edited the list and wants it built.
    Otherwise only the roads have changed under it, so it is left out with a warning.
    """
    assert network.programme is not None
    listed, is_edited = Listed([], []), network.is_programme_edited
    for fid, row in zip(network.programme.index, network.programme.to_dict("records"), strict=True):
        is_named = isinstance(row["name"], str) and row["name"].strip()
        name = row["name"] if is_named else f"Project {fid}"
        where = f"Layer programme, row {fid}" + (f" ({name})" if is_named else "")
        is_built = pd.notna(row["is_built"]) and bool(row["is_built"])
        try:
            project = _read_project(row, brief)._replace(name=name)
        except _UnfitRowError as error:
            fault, remedy = error.args
            if is_built and is_edited:
                raise InputError(f"{where}: {fault}. {remedy}, or delete the row.") from None
            notes.warn(
                f"{where} is left out: {fault}. {remedy}, or run plan to choose afresh.",
                "analysis",
                code="programme_row_left_out",
            )
            continue
        if is_edited and project.work is not None:
            _warn_of_typed_lanes(project, row["added_lanes"], brief, where, notes)
        if is_edited and not is_built and pd.isna(row["rank"]):
            notes.warn(
                f"{where} was added without is_built, so it is valued but not built. Set is_built "
                "to build it.",
                "analysis",
                code="programme_row_not_built",
            )
        listed.projects.append(project)
        listed.is_built.append(is_built)
    notes.assume(
        f"The programme is the {'edited' if is_edited else 'stored'} list, valued as it stands: "
        "plan chooses it afresh. Only is_built, added_lanes and arc_ids are read from it, and its "
        "costs follow from the prices of arcs and candidates, and from --site-cost.",
        "analysis",
        code="programme_listed",
    )
    return listed


def _read_project(row: dict[str, Any], brief: Brief) -> Project:
    rows, lanes = _find_rows(row["arc_ids"], brief), brief.lanes
    kind = row["kind"] if isinstance(row["kind"], str) else "corridor"
    if kind in _CANDIDATE_KINDS:
        alike = [each for each in brief.catalogue.projects if {*each.arcs} == {*rows}]
        if not alike:
            raise _UnfitRowError(
                "no candidate has just these arcs",
                "Make its arc_ids those of the layer candidates, set its kind to corridor",
            )
        return next((each for each in alike if each.name == row["name"]), alike[0])
    count = 1.0 if pd.isna(row["added_lanes"]) else float(row["added_lanes"])
    if not (count > 0 and count.is_integer()):
        raise _UnfitRowError(
            f"added_lanes is {count:g}", "Give a whole number from 1 up, clear is_built"
        )
    if (has_no_lane := (lanes.size[rows] <= 0) | ~brief.roads.is_road[rows]).any():
        ids = brief.roads.arcs["arc_id"].iloc[rows[has_no_lane]]
        raise _UnfitRowError(
            f"arc {listing(ids)} is a connector, or its lanes have no size",
            "Take it out of arc_ids, give it a lane_capacity_vph",
        )
    added = count * lanes.size[rows]
    spend = count * float(lanes.price[rows].sum()) + lanes.site_cost
    return Project("", kind, rows, added, spend, _keep_length(row, spend))


def _keep_length(row: dict[str, Any], spend: float) -> float | None:
    """Return a row's stored length, unless its price shows that it is no longer that project."""
    is_same = pd.notna(row["length_m"]) and pd.notna(row["cost"]) and np.isclose(row["cost"], spend)
    return float(row["length_m"]) if is_same else None


def _find_rows(cell: object, brief: Brief) -> Ints:
    """Return the rows of the arcs that a cell lists. An arc that is listed twice counts once."""
    ids = [arc for arc in dict.fromkeys(split_ids(cell)) if arc]
    if not ids:
        raise _UnfitRowError(
            "arc_ids is blank, and its line is not read",
            "List the arc_id of each arc to widen, with ; between",
        )
    rows: Ints = pd.Index(brief.roads.arcs["arc_id"]).get_indexer(ids)
    if (rows < 0).any():
        raise _UnfitRowError(
            f"the layer arcs has no arc {listing(np.array(ids)[rows < 0])}",
            "Correct its arc_ids, with ; between them",
        )
    return rows


def _warn_of_typed_lanes(
    candidate: Project, typed: float, brief: Brief, where: str, notes: Notes
) -> None:
    """Warn if a candidate's `added_lanes` is not what the layer `candidates` gives it."""
    sizes = brief.roads.arcs["lane_capacity_vph"].to_numpy(float)[candidate.arcs]
    lanes = candidate.added / np.where(sizes > 0, sizes, np.nan)
    if typed < lanes.min() - _LANE_ROUNDING or typed > lanes.max() + _LANE_ROUNDING:
        notes.warn(
            f"{where}: added_lanes is not read for a candidate. Change its lanes and its cost in "
            "the layer candidates.",
            "analysis",
            code="programme_candidate_lanes",
        )


def warn_of_breaches(listed: Listed, brief: Brief, budget: float | None, notes: Notes) -> None:
    """Say where a planner's list breaks the budget or a rule. It is valued all the same."""
    built = [project for project, is_built in zip(*listed, strict=True) if is_built]
    lanes, works, faults = np.zeros(len(brief.lanes.size)), brief.catalogue.works, []
    chosen = np.isin(np.arange(len(works)), [each.work for each in built if each.work is not None])
    for project in (each for each in built if each.work is None):
        lanes[project.arcs] += project.added / brief.lanes.size[project.arcs]
    spent, names = sum(project.spend for project in built), np.array(brief.catalogue.names)
    if excess := over_budget(spent, budget):
        faults.append(f"costs {money(spent)}, which is {money(excess)} over the budget")
    for culprits, fault in (
        (
            brief.roads.arcs["arc_id"][lanes.round() > brief.lanes.most],
            "adds more lanes than are allowed to arc",
        ),
        (names[chosen > works.most], "builds what is forbidden:"),
        (names[chosen < works.least], "leaves out what is committed:"),
        (
            names[(works.rivals @ chosen.astype(int) > 1) @ works.rivals > 0],
            "builds projects that exclude one another:",
        ),
    ):
        faults += [f"{fault} {listing(culprits)}"] if len(culprits) else []
    for fault in faults:
        notes.warn(f"This programme {fault}.", "breach", code="programme_breach")
