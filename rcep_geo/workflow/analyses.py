"""What is worked out once a plan is known: its projects, its equilibrium and its stress test."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from rcep_geo.analysis.appraisal.ranking import Ranking, rank_projects
from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.equilibrium import check_equilibrium
from rcep_geo.analysis.stress import run_stress_test
from rcep_geo.core.progress import ProgressListener
from rcep_geo.formulation import Formulation
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control
from rcep_geo.workflow.request import Request

_RANKING_WORK = 30_000_000
"""The arcs of all routes, times the projects ranked, that a run takes on without being asked."""


@dataclass(eq=False)
class Findings:
    """Further keys of the summary, and further layers."""

    summary: dict[str, Any] = field(default_factory=dict)
    layers: dict[str, pd.DataFrame] = field(default_factory=dict)


def run_analyses(
    request: Request,
    formulation: Formulation,
    comparison: Comparison,
    control: Control,
    watch: ProgressListener,
) -> Findings:
    """Do what the options ask for. What is cut short is left out, with a warning."""
    options, study = request.options, request.study
    ranking = _ranking(request, formulation, comparison, control, watch)
    found = Findings({"projects": ranking.summary}, {"projects": ranking.table})
    if options.equilibrium:
        watch.stage("Assigning traffic as drivers choose")
        try:
            check = check_equilibrium(study, formulation, comparison, ranking, control)
            found.summary["equilibrium"] = check.summary
            found.layers |= {"projects": check.projects, "equilibrium": check.table}
        except StoppedError:
            study.notes.warn("The check at equilibrium was cut short, and is left out.")
    if options.samples:
        watch.stage("Rerouting the plans on each draw")
        try:
            test = run_stress_test(study, formulation, comparison, options, control, watch)
            found.summary["stress"] = test.summary
            found.layers |= test.layers
        except StoppedError:
            study.notes.warn("The stress test was cut short, and is left out.")
    return found


def _ranking(
    request: Request,
    formulation: Formulation,
    comparison: Comparison,
    control: Control,
    watch: ProgressListener,
) -> Ranking:
    options, study = request.options, request.study
    wanted = options.rank
    if "rank" not in options.model_fields_set:
        wanted = 0 if options.no_compare else wanted
        affordable = _RANKING_WORK // max(1, len(comparison.solution.outcome.routes.arcs))
        options = options.model_copy(update={"rank": min(wanted, affordable)})
    if options.rank:
        watch.stage("Ranking the projects")
    ranking = rank_projects(study.network.arcs, formulation, comparison, options, control)
    if ranking.summary["ranked"]:
        study.notes.assume(
            f"Benefits count {options.value_of_time:g} for a vehicle-hour (--value-of-time) and "
            f"{options.peak_hours_per_year:g} worst-case peak hours a year "
            "(--peak-hours-per-year).",
            "analysis",
        )
    if options.rank < min(wanted, len(ranking.projects)):
        study.notes.warn(
            f"The study is large, so {options.rank} of its projects are ranked: each takes another "
            f"solve. Give --rank {wanted} to wait for more."
        )
    if ranking.cut_short:
        study.notes.warn("The ranking of projects was cut short, so some benefits are missing.")
    return ranking
