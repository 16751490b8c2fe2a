"""Choose a programme on a worker, and keep only the little that is needed to compare many."""

from __future__ import annotations

from typing import Any, TypedDict

import numpy as np

from rcep_geo.analysis.appraisal.projects import name_apart, tabulate_projects
from rcep_geo.analysis.choosing import Question
from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.equilibrium import find_worst_times
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.programme.figures import Programme
from rcep_geo.analysis.programme.run import choose_within
from rcep_geo.core.summary import ProgrammeSummary
from rcep_geo.options import AppraisalOptions
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic.case import Case

_TERMS = {*AppraisalOptions.model_fields, "value_of_time", "peak_hours_per_year"}
"""The options that a brief's ledger reads. It also holds others, such as the threads."""


class Shortlist(TypedDict):
    """A programme as plain values, which can be stored as JSON."""

    summary: ProgrammeSummary
    built: list[dict[str, Any]]
    """The projects, the best first, as rows of the table `run_programmes` without their run."""
    unfunded: list[dict[str, Any]]
    """Likewise, those that were found to pay and that the money did not reach."""
    added: dict[str, float]
    """The vph that it adds, by arc id."""


def choose_shortlist(
    brief: Brief, question: Question, comparison: Comparison, control: Control
) -> Shortlist:
    """Return the programme for a question's budget and robust plan. A stop raises an error."""
    traffic, problem = brief.traffic, question.worst
    times = find_worst_times(problem, comparison, control)
    worst = Case(problem.trips, times[:, 0] * question.uncongested)
    today = {
        name: traffic.assign(case, traffic.nothing, control)
        for name, case in (("usual", brief.usual), ("worst", worst))
    }
    programme = choose_within(brief, comparison, today, problem.budget, control)
    if programme.is_cut_short:
        raise StoppedError
    return _shorten(programme, brief)


def list_inputs_of(brief: Brief | None) -> list[Any]:
    """Return all in a brief that a programme follows from, to be fingerprinted."""
    if brief is None:
        return []
    return [vars(brief) | {"ledger": brief.ledger.terms.model_dump(include=_TERMS)}]


def _shorten(programme: Programme, brief: Brief) -> Shortlist:
    arcs, lines = brief.roads.arcs, programme.lines
    table = tabulate_projects(arcs, name_apart([line.project for line in lines]))
    rows = [
        {
            "name": row["name"],
            "kind": row["kind"],
            "added_lanes": round(float(row["added_lanes"]), 3),
            "length_m": float(row["length_m"]),
            "cost": float(row["spend"]),
            **{key: float(getattr(line, key)) for key in ("hours_saved", "bcr", "npv")},
            "arc_ids": row["arc_ids"],
        }
        for line, row in zip(lines, table.to_dict("records"), strict=True)
    ]
    has_room = programme.summary["projects"] < brief.limit(0.0).most_works
    widened = np.flatnonzero(programme.added[: len(arcs)])
    return {
        "summary": programme.summary,
        "built": [row for line, row in zip(lines, rows, strict=True) if line.is_built],
        "unfunded": [
            row
            for line, row in zip(lines, rows, strict=True)
            if has_room and line.reason == "no money" and line.npv > 0
        ],
        "added": dict(
            zip(arcs["arc_id"].iloc[widened], programme.added[widened].tolist(), strict=True)
        ),
    }
