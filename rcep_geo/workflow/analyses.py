"""The table of analyses: what is worked out once a plan is known, in order."""

from __future__ import annotations

from dataclasses import replace

from rcep_geo.analysis.appraisal.appraise import appraise
from rcep_geo.analysis.appraisal.ranking import rank_projects
from rcep_geo.analysis.base import Analysis, Findings, Solved
from rcep_geo.analysis.equilibrium import check_equilibrium
from rcep_geo.analysis.programme.run import make_programme
from rcep_geo.analysis.reliability.replay import replay_days
from rcep_geo.analysis.stress import run_stress_test
from rcep_geo.core.progress import ProgressListener
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control
from rcep_geo.workflow.queues import list_queues
from rcep_geo.workflow.sensitivity.run import try_other_assumptions

ANALYSES = (
    Analysis("The replay of observed days", lambda options: True, replay_days),
    Analysis(
        "The check at equilibrium",
        lambda options: options.checks_equilibrium,
        check_equilibrium,
        may_fail=True,
    ),
    Analysis("The list of queues", lambda options: options.checks_equilibrium, list_queues),
    Analysis(
        "The programme", lambda options: options.checks_equilibrium, make_programme, may_fail=True
    ),
    Analysis("The ranking of projects", lambda options: True, rank_projects),
    Analysis("The appraisal", lambda options: options.checks_equilibrium, appraise, may_fail=True),
    Analysis("The stress test", lambda options: options.samples > 0, run_stress_test),
    Analysis(
        "The test of assumptions", lambda options: options.sensitivity > 0, try_other_assumptions
    ),
)


def run_analyses(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Do what the options ask for. What is cut short is left out, with a warning."""
    quiet = replace(control, progress=lambda gap: None)  # The gaps of many solves say nothing.
    for analysis in ANALYSES:
        if not analysis.is_wanted(solved.options):
            continue
        try:
            news = analysis.run(solved, quiet, watch)
            solved = replace(solved, findings=solved.findings.updated(news))
        except StoppedError:
            solved.study.notes.warn(f"{analysis.title} was cut short, and is left out.", "analysis")
        except SolverError as error:
            if not analysis.may_fail:
                raise
            solved.study.notes.warn(
                f"{analysis.title} failed, and is left out. {error}", "analysis"
            )
    return solved.findings
