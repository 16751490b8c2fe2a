"""The steps that planning, evaluating and sweeping share."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.comparison import Comparison
from rcep_geo.core.data import ResultTables, Study
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.statements import add_statements
from rcep_geo.core.text import listing, money, percent
from rcep_geo.errors import SolverError
from rcep_geo.formulation import Formulation, formulate
from rcep_geo.options import Options
from rcep_geo.output.companions import warn_of_leftovers, write_companions
from rcep_geo.output.geopackage.write import save
from rcep_geo.output.gmns import write_gmns
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.threads import single_threaded_blas
from rcep_geo.uncertainty.spec import choose_set
from rcep_geo.workflow.analyses import run_analyses
from rcep_geo.workflow.request import Request
from rcep_geo.workflow.tabulate import plan_contents

_MANY_UNSERVED = 0.05
"""Beyond this share of unserved trips, the trips are likelier wrong than the roads."""
_EXACT = 1e-8
"""A gap that is rounding error, whatever gap was asked for."""
_BARE_NUMBER = 1000
"""A budget below this may have been typed without its M."""


def formulate_request(request: Request) -> Formulation:
    """Formulate a study, and note what the model assumes."""
    options, notes, times = request.options, request.study.notes, choose_set(request.options)
    # Those of an earlier plan on the same network may have come with it.
    notes.forget("model", "analysis")
    formulation = formulate(request.study, times, options)
    note_worst_case(formulation, times.describe(), notes)
    if options.congestion == "bpr":
        notes.assume(
            "Time rises with flow on each arc's BPR curve. The time band then stands for incidents "
            "and weather on an empty road, not for congestion.",
            "model",
        )
    elif not options.strict:
        notes.assume(
            f"A trip that does not fit costs its shortest time plus {options.unserved_penalty:g} "
            "minutes (--unserved-penalty).",
            "model",
        )
    if options.choose_for == "drivers" and formulation.worst.works and not formulation.worst.curve:
        notes.assume(
            "Whole projects are chosen by drivers' time, queues included. The plan is then "
            "scored under hard capacities, where it may leave more trips unserved.",
            "model",
        )
    return formulation


def note_worst_case(formulation: Formulation, times: str, notes: Notes) -> None:
    """Say what the worst case is, given its set of `times` in words."""
    certain = np.array_equal(formulation.worst.trips, formulation.nominal.trips)
    notes.state("worst_case", "model", times=times, trips_are_certain=certain)


def warn_of_lost_list(study: Study, why: str) -> None:
    """Warn, if a planner has edited the layer `programme`, that this run does not keep to it."""
    if study.network.is_programme_edited:
        study.notes.warn(
            f"The layer programme was edited, but {why}. To value your list, use evaluate. To have "
            "a project always or never built, make it a committed or forbidden candidate.",
            code="programme_edit_unused",
        )


def stopped_too_soon(watch: ProgressListener) -> BaseException:
    """Return the error for a strict run that was stopped before any routing carried every trip."""
    if watch.interrupt.is_set():
        return KeyboardInterrupt()
    return SolverError(
        "Time ran out before every trip was carried. Raise --time-limit, or leave out --strict."
    )


def analyse_and_write(
    request: Request,
    formulation: Formulation,
    comparison: Comparison,
    control: Control,
    watch: ProgressListener,
    started: float,
) -> ResultTables:
    """Warn of what the solves showed, rank the projects, and write all if the options say where."""
    solved = time.perf_counter()
    for warning in solver_warnings(comparison, formulation, request):
        request.study.notes.warn(warning)
    outcome = Solved(request.study, request.options, formulation, comparison, Findings())
    with single_threaded_blas():
        findings = run_analyses(outcome, control, watch)
    seconds = {"solve": solved - started, "analyse": time.perf_counter() - solved}
    contents = plan_contents(request, formulation, comparison, findings, seconds)
    return write_outputs(contents, request.options, watch)


def write_outputs(
    contents: ResultTables, options: Options, watch: ProgressListener
) -> ResultTables:
    """Write what the options ask for. The summary's `files` lists all but the GeoPackage."""
    contents, files = add_statements(contents), []
    try:  # First, so that its warnings are stored; and a failure must not cost the plan.
        if options.gmns:
            watch.stage("Writing GMNS")
            files += write_gmns(contents, options.gmns, overwrite=options.overwrite)
    finally:
        if options.output:
            watch.stage("Writing the GeoPackage")
            warn_of_leftovers(contents, options.output)
            contents = save(contents, options.output, overwrite=options.overwrite)
            files += write_companions(contents, Path(str(contents.summary["output"])))
    return contents.delivered({"files": [str(path) for path in files]})


def lacks_its_unit(problem: Problem) -> bool:
    """Tell if the budget is a small number that would not widen a typical road by a hundredth."""
    widened = problem.useful_expansion > 0
    if not (0 < problem.budget < _BARE_NUMBER and widened.any()):
        return False
    return bool(
        problem.budget < 0.01 * np.median(problem.price[widened] * problem.finite_capacity[widened])
    )


def solver_warnings(
    comparison: Comparison, formulation: Formulation, request: Request
) -> Iterator[str]:
    """Say what is doubtful or missing in a comparison."""
    solution, worst, options = comparison.solution, formulation.worst, request.options
    yield from comparison.warnings
    if comparison.lead == "robust" and lacks_its_unit(worst):
        budget = money(worst.budget)
        yield f"A budget of {budget} buys next to nothing at these prices. Did you mean {budget}M?"
    rationed = worst.works is not None and solution.status == "feasible"
    if solution.status != "optimal" and not rationed:
        yield (
            f"The search stopped early. The plan is feasible, and proven within "
            f"{percent(solution.gap, 3)} of the best."
        )
    if comparison.cut_short:
        yield ("The comparison of plans was cut short, so some of its figures are missing.")
    elif comparison.widest_gap > max(options.gap, _EXACT, 2 * solution.gap if rationed else 0):
        yield (f"The other plans' costs are proven to {percent(comparison.widest_gap, 3)} only.")
    if comparison.overloaded:
        cases = (_name_case(name, case) for name, case in comparison.overloaded)
        why = "Without their new roads" if worst.curve else "Under --strict"
        yield (f"{why} these cannot carry the trips, so have no cost: {listing(cases)}.")
    score = comparison.worst
    in_peak = worst.peak == score.peak
    share = score.unserved_by_pair[in_peak].sum() / worst.trips[in_peak].sum()
    if share > _MANY_UNSERVED:
        doubt = (
            "Are the trips daily, or by person? They should be vehicles in the peak hour"
            if request.study.source == "file"
            else "The trips are estimated, and may be too many"
        )
        yield (
            f"Even with the plan, {percent(share)} of the worst-case trips do not fit. {doubt} "
            "(--demand-scale)."
        )


def _name_case(plan: str, case: str) -> str:
    label = "do nothing" if plan == "do_nothing" else f"{plan} plan"
    return f"{label} ({'worst case' if case == 'worst_case' else 'nominal data'})"
