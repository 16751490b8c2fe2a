"""Solve a grid in short chains of neighbours, each run starting from the one before.

The chains follow from the grid alone, so no result depends on the workers or on a restart.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from rcep_geo._version import __version__
from rcep_geo.analysis.choosing import Question, choose_plan
from rcep_geo.analysis.comparison import Comparison, Memory
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.workers import open_workers
from rcep_geo.analysis.workers.base import within
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import counted
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control
from rcep_geo.solve.solver import OverloadError
from rcep_geo.workflow.control import make_control
from rcep_geo.workflow.run_store import Run, Store, digest
from rcep_geo.workflow.shortlist import Shortlist, choose_shortlist, list_inputs_of
from rcep_geo.workflow.steps import solver_warnings
from rcep_geo.workflow.summarise import empty_summary, plan_summary
from rcep_geo.workflow.sweeps.grid import Grid, Point

_CHAIN = 5
"""The most runs in a chain: longer ones save more work, and leave more workers idle."""


def solve_grid(grid: Grid, store: Store, watch: ProgressListener) -> list[Run]:
    """Return every point's run, from the store or else solved and put there."""
    points, options, keys = grid.points, grid.options, _fingerprint_points(grid)
    runs = {row: run for row, key in enumerate(keys) if (run := store.run(key))}
    if runs:
        grid.notes.assume(
            f"{counted(len(runs), 'run')} taken from {store.folder}, inputs unchanged."
        )
    if len(runs) == len(points):
        return [runs[row] for row in range(len(points))]
    chains = _chains(points)
    earlier = {row: before for chain in chains for before, row in pairwise(chain)}
    later = {before: row for row, before in earlier.items()}
    briefs = {point.formulation: point.brief for point in points}
    is_compared = not options.no_compare
    shared = [(Question.of(each, options, compared=is_compared), briefs[each]) for each in briefs]
    control = replace(make_control(options, watch), deadline=np.inf)
    watch.stage("Solving each run")
    with open_workers(shared, control, options.scheduler, len(chains)) as workers:

        def begin(row: int, memory: Memory) -> None:
            point = points[row]
            if row in earlier and points[earlier[row]].formulation is not point.formulation:
                memory.pop(("do_nothing", "worst_case"), None)
            task = list(briefs).index(point.formulation), point.request.options.budget
            workers.submit(row, _solve, *task, options.time_limit, memory)

        for row in range(len(points)):
            if row not in runs and (row not in earlier or earlier[row] in runs):
                begin(row, store.start(keys[earlier[row]]) if row in earlier else {})
        for row, (outcome, shortlist, memory, seconds) in workers.results():
            runs[row] = _run(points[row], outcome, shortlist, seconds)
            is_finished = runs[row].summary["status"] not in ("time_limit", "interrupted")
            if is_finished and not isinstance(shortlist, str):
                store.keep(keys[row], runs[row], memory if row in later else {})
            if row in later and later[row] not in runs:
                begin(later[row], memory)
            watch.count(len(runs), len(points))
    if control.stopped():
        if store.is_keeping:
            grid.notes.warn(f"Finished runs are kept in {store.folder}. Run it again to go on.")
        raise KeyboardInterrupt
    return [runs[row] for row in range(len(points))]


def _fingerprint_points(grid: Grid) -> list[str]:
    """Digest each point's problems and brief, how they are solved, and what is said of them."""
    formulations = dict.fromkeys(point.formulation for point in grid.points)
    problems = {
        each: digest([Question.of(each, grid.options, compared=True), each.peaks])
        for each in formulations
    }
    studies = {point.study: point.request for point in grid.points}
    described = {study: empty_summary(request, "") for study, request in studies.items()}
    briefs = {point.study: point.brief for point in grid.points}
    terms = {study: digest(list_inputs_of(brief)) for study, brief in briefs.items()}
    keys = []
    for point in grid.points:
        options = point.request.options
        solving = [options.budget, options.gap, options.no_compare]
        study = described[point.study]
        facts = [problems[point.formulation], study["network"], study["trips"], solving]
        keys.append(digest([__version__, *facts, terms[point.study]]))
    return keys


def _chains(points: list[Point]) -> list[list[int]]:
    """Cut each study's points, by rising uncertainty and budget, into chains of like length."""

    def place(row: int) -> tuple[float, ...]:
        return (points[row].study, *(value or 0 for value in reversed(points[row].values.values())))

    chains = []
    for _, group in groupby(sorted(range(len(points)), key=place), lambda row: points[row].study):
        rows = list(group)
        chains += [part.tolist() for part in np.array_split(rows, math.ceil(len(rows) / _CHAIN))]
    return chains


def _solve(
    studies: list[tuple[Question, Brief | None]],
    control: Control,
    which: int,
    budget: float,
    seconds: float | None,
    memory: Memory,
) -> tuple[Comparison | str, Shortlist | str | None, Memory, float]:
    """Return the comparison, or else the status that says why there is none; and the programme."""
    started, (question, brief) = time.perf_counter(), studies[which]
    question = question.with_budget(budget)
    control, memory = within(control, seconds), dict(memory)
    outcome: Comparison | str
    try:
        outcome = choose_plan(question, control, memory=memory)
    except OverloadError:
        outcome, memory = "infeasible", {}
    except StoppedError:
        outcome, memory = control.stopped() or "time_limit", {}
    shortlist = None
    if brief and not isinstance(outcome, str):
        shortlist = _choose(brief, question, outcome, control)
    return outcome, shortlist, memory, time.perf_counter() - started


def _choose(
    brief: Brief, question: Question, comparison: Comparison, control: Control
) -> Shortlist | str:
    """Return a run's programme, or else the warning that says why there is none."""
    try:
        return choose_shortlist(brief, question, comparison, control)
    except StoppedError:
        return "The programme was cut short, and is left out."
    except SolverError as error:
        return f"The programme failed, and is left out. {error}"


def _run(
    point: Point, outcome: Comparison | str, shortlist: Shortlist | str | None, seconds: float
) -> Run:
    request = point.request
    if isinstance(outcome, str):
        summary, added = empty_summary(request, outcome), None
        reason = "No plan within the budget was found that carries every trip in the worst case."
        warnings = [reason]
    else:
        summary = plan_summary(request, point.formulation, outcome)
        added = point.formulation.arc_map.to_rows(outcome.added["robust"])
        warnings = list(solver_warnings(outcome, point.formulation, request))
    if isinstance(shortlist, str):
        warnings, shortlist = [*warnings, shortlist], None
    return Run(summary | {"warnings": warnings, "seconds": {"solve": seconds}}, added, shortlist)
