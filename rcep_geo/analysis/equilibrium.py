"""Check a plan against drivers who each take their own quickest route (user equilibrium)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.comparison import Comparison
from rcep_geo.core import verdicts
from rcep_geo.core.arrays import Floats
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import Case, EquilibriumSummary
from rcep_geo.core.text import figure, percent
from rcep_geo.solve.assignment import Assignment, assign
from rcep_geo.solve.problem import Control, Curve, Problem
from rcep_geo.solve.solver import OverloadError
from rcep_geo.solve.threads import run_in_parallel

_GAP = 1e-6
"""A saving is a small difference of two totals, and each is only as good as its flows."""
_SHORT = {"nominal": "nominal", "worst_case": "worst"}


@dataclass(frozen=True, eq=False)
class _Case:
    """The trips and empty-road times of one case."""

    problem: Problem
    curve: Curve
    times: Floats
    """By peak and arc."""

    def assign_peaks(
        self, added: Floats, start: list[Assignment] | None, control: Control
    ) -> list[Assignment] | None:
        """Assign each peak; or return None if some trips have no route."""
        found = []
        for peak, times in enumerate(self.times):
            problem, near = self.problem.of_peak(peak), start[peak] if start else None
            try:
                found.append(assign(problem, self.curve, times, added, control, near))
            except OverloadError:
                return None
        return found

    def cost(self, peaks: list[Assignment] | None) -> float:
        """Return the time of the costliest peak, or of all."""
        return self.problem.objective(np.array([own.cost for own in peaks])) if peaks else np.nan


def check_equilibrium(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Assign both cases as the roads are, as planned, and without each ranked project.

    Both networks meet the same worst case: the times that are worst for the plan.
    """
    watch.stage("Assigning traffic as drivers choose")
    formulation, comparison = solved.formulation, solved.comparison
    arcs, to_rows = solved.study.network.arcs, formulation.arc_map.to_rows
    curve, usual = formulation.curve, formulation.nominal
    assert curve is not None
    empty = formulation.to_empty_roads
    cases: dict[Case, _Case] = {
        "nominal": _Case(usual, curve, np.tile(empty(usual.times.centre), (usual.peaks, 1))),
        "worst_case": _Case(formulation.worst, curve, empty(comparison.worst.times[:, 0])),
    }
    control = replace(control, gap=min(control.gap, _GAP))
    added, peak = comparison.added[comparison.lead], comparison.worst.peak
    jobs = [partial(_before_and_after, case, added, solved.findings) for case in cases.values()]
    table = arcs[["arc_id", "name", "is_connector", "geometry"]].assign(
        peak=formulation.peaks[peak]
    )
    summary: dict[Case, EquilibriumSummary] = {}
    projects = solved.findings.layers["projects"].copy()
    for name, (before, after, savings) in zip(cases, run_in_parallel(jobs, control), strict=True):
        for when, peaks, more in (("before", before, 0), ("after", after, to_rows(added))):
            flow = to_rows(peaks[peak].flow) if peaks else np.nan
            capacity = arcs["capacity_vph"] + more
            table[f"flow_{when}_{_SHORT[name]}_vph"] = flow
            table[f"vc_{when}_{_SHORT[name]}"] = flow / capacity.where(capacity > 0)
        summary[name] = _summarise(cases[name], before, after, _promised_saving(comparison, name))
        projects[f"equilibrium_{_SHORT[name]}_hours"] = savings / 60
        if added.any() or before is None:
            harmful = projects["name"][verdicts.is_harmful(savings / 60, summary[name])]
            _warn(name, summary[name], harmful, solved.study.notes)
    return Findings({"equilibrium": summary}, {"projects": projects, "equilibrium": table})


def _before_and_after(
    case: _Case, added: Floats, findings: Findings, control: Control
) -> tuple[list[Assignment] | None, list[Assignment] | None, Floats]:
    before = case.assign_peaks(np.zeros(len(added)), None, control)
    after = case.assign_peaks(added, before, control) if added.any() else before
    savings = np.full(len(findings.projects), np.nan)
    for row in np.flatnonzero(findings.layers["projects"]["rank"].notna()):
        without = case.assign_peaks(findings.projects[row].remove_from(added), after, control)
        savings[row] = case.cost(without) - case.cost(after)
    return before, after, savings


def _promised_saving(comparison: Comparison, case: Case) -> float | None:
    """Return what the plan saves under the model that chose it."""
    idle, own = (comparison.scores.get((plan, case)) for plan in ("do_nothing", comparison.lead))
    return idle.cost - own.cost if idle and own else None


def _summarise(
    case: _Case,
    before: list[Assignment] | None,
    after: list[Assignment] | None,
    promised: float | None,
) -> EquilibriumSummary:
    return {
        "before": case.cost(before) if before else None,
        "after": case.cost(after) if after else None,
        "saved": case.cost(before) - case.cost(after) if before and after else None,
        "promised": promised,
        "gap": max((own.gap for own in (before or []) + (after or [])), default=None),
    }


def _warn(case: Case, figures: EquilibriumSummary, harmful: Any, notes: Notes) -> None:
    when = "worst case" if case == "worst_case" else "nominal data"
    opening = f"When drivers choose their own routes ({when}),"
    verdict, share = verdicts.judge_equilibrium(figures), verdicts.saved_share(figures)
    saved, promised = figures["saved"] or 0.0, figures["promised"]
    hours = f"{figure(abs(saved) / 60)} vehicle-hours"
    lines = []
    if verdict == "unknown":
        lines.append("no saving can be given: some trips need a road that is not built.")
    elif verdict == "worse":
        lines.append(
            f"the plan makes traffic worse, by {hours} ({percent(-share, 2)}). It draws drivers "
            "onto routes that delay others. Do not build it as it stands."
        )
    elif verdict != "helps":
        amount = "nothing" if verdict == "nothing" else hours
        beside = f", where the model promised {figure(promised / 60)}" if promised else ""
        lines.append(f"the plan helps little: it saves {amount} ({percent(share, 2)}){beside}.")
    if len(harmful):
        lines.append(f"traffic is better off without: {'; '.join(map(str, harmful))}.")
    for line in lines:
        notes.warn(f"{opening} {line}", "analysis")
