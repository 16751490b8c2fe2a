"""Check a plan against drivers who each take their own quickest route (user equilibrium)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np

from rcep_geo.analysis.appraisal.ranking import Ranking
from rcep_geo.analysis.comparison import CASES, Comparison
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import figure, percent
from rcep_geo.formulation import Formulation
from rcep_geo.solve.assignment import Assignment, assign
from rcep_geo.solve.problem import Control, Curve, Problem
from rcep_geo.solve.solver import OverloadError
from rcep_geo.solve.threads import run_in_parallel

_GAP = 1e-6
"""A saving is a small difference of two totals, and each is only as good as its flows."""
NOISE = 1e-4
"""The share of the total time that such a difference may still be off."""
LITTLE, _NEXT_TO_NOTHING = 0.25, 1e-3
"""A plan helps little under this share of what it promised, or that share of the total time."""
_SHORT = {"nominal": "nominal", "worst_case": "worst"}


class Check(NamedTuple):
    """The layer `equilibrium`, its part of the summary, and the projects with their savings."""

    table: gpd.GeoDataFrame
    summary: dict[str, Any]
    projects: gpd.GeoDataFrame


@dataclass(frozen=True, eq=False)
class _Case:
    """The trips and empty-road times of one case."""

    problem: Problem
    curve: Curve
    times: Floats
    """By peak and arc."""

    def assigned(
        self, added: Floats, start: list[Assignment] | None, control: Control
    ) -> list[Assignment] | None:
        """Assign each peak; or return None if some trips have no route."""
        try:
            return [
                assign(self.problem.of_peak(peak), self.curve, times, added, control, near)
                for peak, times in enumerate(self.times)
                for near in [start[peak] if start else None]
            ]
        except OverloadError:
            return None

    def cost(self, peaks: list[Assignment] | None) -> float:
        """Return the time of the costliest peak, or of all."""
        return self.problem.objective(np.array([own.cost for own in peaks])) if peaks else np.nan


def check_equilibrium(
    study: Study,
    formulation: Formulation,
    comparison: Comparison,
    ranking: Ranking,
    control: Control,
) -> Check:
    """Assign both cases as the roads are, as planned, and without each ranked project.

    Both networks meet the same worst case: the times that are worst for the plan.
    """
    arcs, notes = study.network.arcs, study.notes
    curve, usual = formulation.curve, formulation.nominal
    assert curve is not None
    cases = {
        "nominal": _Case(usual, curve, np.tile(usual.times.centre, (usual.peaks, 1))),
        "worst_case": _Case(formulation.worst, curve, comparison.worst.times[:, 0]),
    }
    control = replace(control, gap=min(control.gap, _GAP), progress=lambda gap: None)
    added, peak = comparison.added[comparison.lead], comparison.worst.peak
    jobs = [partial(_before_and_after, case, added, ranking) for case in cases.values()]
    table = arcs[["arc_id", "name", "is_connector", "geometry"]].assign(
        peak=formulation.peaks[peak]
    )
    summary, projects = {}, ranking.table.copy()
    for name, (before, after, savings) in zip(cases, run_in_parallel(jobs, control), strict=True):
        for when, peaks, more in (("before", before, 0), ("after", after, added)):
            flow = peaks[peak].flow if peaks else np.nan
            capacity = arcs["capacity_vph"] + more
            table[f"flow_{when}_{_SHORT[name]}_vph"] = flow
            table[f"vc_{when}_{_SHORT[name]}"] = flow / capacity.where(capacity > 0)
        costs = cases[name].cost(before), cases[name].cost(after)
        summary[name] = _summary(*costs, _promised_saving(comparison, name))
        summary[name]["gap"] = max(
            (own.gap for own in (before or []) + (after or [])), default=None
        )
        projects[f"equilibrium_{_SHORT[name]}_hours"] = savings / 60
        if added.any() or before is None:
            _warn(name, summary[name], projects["name"][savings < -NOISE * costs[1]], notes)
    return Check(table, summary, projects)


def _before_and_after(
    case: _Case, added: Floats, ranking: Ranking, control: Control
) -> tuple[list[Assignment] | None, list[Assignment] | None, Floats]:
    before = case.assigned(np.zeros(len(added)), None, control)
    after = case.assigned(added, before, control) if added.any() else before
    savings = np.full(len(ranking.projects), np.nan)
    for row in np.flatnonzero(ranking.table["rank"].notna()):
        without = case.assigned(ranking.projects[row].dropped_from(added), after, control)
        savings[row] = case.cost(without) - case.cost(after)
    return before, after, savings


def _promised_saving(comparison: Comparison, case: str) -> float:
    """Return what the plan saves under the model that chose it."""
    idle, own = (comparison.scores.get((plan, case)) for plan in ("do_nothing", comparison.lead))
    return idle.cost - own.cost if idle and own else np.nan


def _summary(before: float, after: float, promised: float) -> dict[str, float | None]:
    figures = {"before": before, "after": after, "saved": before - after, "promised": promised}
    return {name: None if np.isnan(value) else value for name, value in figures.items()}


def _warn(case: str, figures: dict[str, Any], harmful: Any, notes: Notes) -> None:
    opening = f"When drivers choose their own routes ({CASES[case]}),"
    saved, promised = figures["saved"], figures["promised"]
    if saved is None:
        notes.warn(f"{opening} no saving can be given: some trips need a road that is not built.")
        return
    hours, share = f"{figure(abs(saved) / 60)} vehicle-hours", saved / (figures["before"] or 1)
    if share < -NOISE:
        notes.warn(
            f"{opening} the plan makes traffic worse, by {hours} ({percent(-share, 2)}). It draws "
            "drivers onto routes that delay others. Do not build it as it stands."
        )
    elif saved < LITTLE * (promised or 0) or (promised is None and share < _NEXT_TO_NOTHING):
        beside = f", where the model promised {figure(promised / 60)}" if promised else ""
        notes.warn(
            f"{opening} the plan helps little: it saves {hours if saved > 0 else 'nothing'} "
            f"({percent(share, 2)}){beside}."
        )
    if len(harmful):
        notes.warn(f"{opening} traffic is better off without: {'; '.join(map(str, harmful))}.")
