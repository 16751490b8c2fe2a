"""Set the plans and programmes of changed studies against the study's own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.core.arrays import Floats
from rcep_geo.core.summary import AssumptionSummary, SensitivitySummary
from rcep_geo.solve.whole.works import Project

_CHOSEN_SHARE = 0.5
"""A plan has chosen a project if it builds this share of it."""


class Answer(NamedTuple):
    """What one changed study builds, in vph by row of the real study's arcs."""

    assumption: str
    plan: Floats
    programme: Floats
    projects: list[str]
    """The names in its programme."""


def compare_answers(solved: Solved, answers: list[Answer]) -> Findings:
    """Return how often each project is chosen, and how much money each assumption moves.

    The money is the programme's if there is one, and else the robust plan's.
    """
    findings, layers = solved.findings, {}
    price = solved.formulation.arc_map.to_rows(solved.formulation.worst.price)
    moved = np.zeros(len(answers))
    if projects := findings.projects:
        shares = _share_built(projects, np.array([each.plan for each in answers]), price)
        layers["projects"] = _mark_chosen(findings.layers["projects"], shares)
        moved = _share_moved(projects, shares)
    if programme := findings.programme:
        projects = [line.project for line in programme.lines]
        shares = _share_built(projects, np.array([each.programme for each in answers]), price)
        layers["programme"] = _mark_chosen(findings.layers["programme"], shares)
        built = [at for at, line in enumerate(programme.lines) if line.is_built]
        moved = _share_moved([projects[at] for at in built], shares[built])
    found = {}
    for name in sorted({each.assumption for each in answers}):
        rows = [at for at, each in enumerate(answers) if each.assumption == name]
        found[name] = AssumptionSummary(runs=len(rows), moved=float(moved[rows].mean()))
        if programme:
            names = [answers[at].projects for at in rows]
            found[name]["building"] = sum(map(bool, names))
            found[name]["projects"] = list(dict.fromkeys(name for own in names for name in own))
    order = sorted(found, key=lambda name: (-found[name]["moved"], -_share_building(found[name])))
    summary: SensitivitySummary = {
        "runs": len(answers),
        "seed": solved.options.seed,
        "subject": "programme" if programme else "plan",
        "assumptions": {name: found[name] for name in order},
    }
    return Findings({"sensitivity": summary}, layers)


def _share_built(projects: list[Project], others: Floats, price: Floats) -> Floats:
    """Return, by project and other plan, the share of the project's price that the plan builds."""
    shares = np.zeros((len(projects), len(others)))
    for at, project in enumerate(projects):
        weight = price[project.arcs] if price[project.arcs].any() else np.ones(len(project.arcs))
        common = np.minimum(others[:, project.arcs], project.added)
        shares[at] = common @ weight / (project.added @ weight)
    return shares


def _share_moved(projects: list[Project], shares: Floats) -> Floats:
    """Return the share of the projects' cost that each other plan does not build."""
    if not projects:
        return np.zeros(shares.shape[1])
    spend = np.array([project.spend for project in projects])
    kept: Floats = np.average(shares, axis=0, weights=spend if spend.any() else None)
    return (1 - kept).clip(0, 1)


def _mark_chosen(table: pd.DataFrame, shares: Floats) -> pd.DataFrame:
    return table.assign(share_chosen=(shares >= _CHOSEN_SHARE).mean(axis=1))


def _share_building(found: AssumptionSummary) -> float:
    return found.get("building", 0) / found["runs"]
