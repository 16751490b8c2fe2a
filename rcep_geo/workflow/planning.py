"""The main job: from roads, trips and a budget to a plan."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace

from rcep_geo.analysis.choosing import Question, choose_plan
from rcep_geo.analysis.comparison import Comparison, Memory
from rcep_geo.core.data import ResultTables, Study
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import listing, money, percent
from rcep_geo.errors import InfeasibleError, InputError, SolverError
from rcep_geo.formulation import Formulation
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.shortfall import shortfall
from rcep_geo.solve.solver import OverloadError
from rcep_geo.workflow.control import make_control
from rcep_geo.workflow.gamma import settle_gamma
from rcep_geo.workflow.request import Request
from rcep_geo.workflow.steps import (
    analyse_and_write,
    formulate_request,
    lacks_its_unit,
    stopped_too_soon,
    warn_of_lost_list,
    write_outputs,
)
from rcep_geo.workflow.summarise import study_summary
from rcep_geo.workflow.tabulate import study_contents


def prepare_request(request: Request, watch: ProgressListener) -> ResultTables:
    """Tabulate a study, and write it if the options say where."""
    warn_of_lost_list(request.study, "prepare leaves it out")
    return write_outputs(study_contents(request, study_summary(request)), request.options, watch)


def plan_request(request: Request, watch: ProgressListener) -> ResultTables:
    """Solve a study, and write the plan if the options say where."""
    started = time.perf_counter()
    study, options = request.study, request.options
    if "original" in study.network.plans:
        study.notes.warn(
            "The expansions were edited, but a new plan chooses them afresh. To score them, use "
            "evaluate; to take one as built, raise lanes; to forbid one, set max_added_vph to 0."
        )
    warn_of_lost_list(study, "a new plan chooses it afresh")
    control, formulation = make_control(options, watch), formulate_request(request)
    formulation.catalogue.require_committed(formulation.worst.budget)
    try:
        request, formulation, start = settle_gamma(request, formulation, control, watch)
        memory: Memory | None = {("robust", "worst_case"): start} if start else None
        rough = "gap" not in options.given()
        question = Question.of(formulation, options, compared=not options.no_compare)
        comparison = choose_plan(question, control, watch.stage, memory, rough=rough)
    except OverloadError as error:
        if formulation.worst.curve:
            raise InputError(
                "Some trips can only use a closed road that is not built within this budget, and "
                "--congestion bpr leaves no trip unserved. Raise the budget, or remove those trips."
            ) from None
        watch.stage("Finding the budget that would do")
        raise _infeasible(study, formulation.worst, error, control) from None
    except StoppedError:
        raise stopped_too_soon(watch) from None
    _warn_of_idle_plan(request, formulation, comparison)
    return analyse_and_write(request, formulation, comparison, control, watch, started)


def _warn_of_idle_plan(request: Request, formulation: Formulation, comparison: Comparison) -> None:
    options, notes = request.options, request.study.notes
    builds = comparison.added["robust"].any()
    gain = comparison.ratio("do_nothing", "robust", "worst_case")
    is_futile = gain is not None and gain <= options.gap
    if builds and is_futile and not lacks_its_unit(formulation.worst):
        notes.warn(
            f"The plan saves next to nothing: {percent(gain, 3)} in the worst case. The money is "
            "better kept."
        )
    if options.budget and not builds and comparison.solution.status == "optimal":
        advice = "To test growth, raise --demand-scale."
        if options.congestion != "bpr":
            advice += " To widen roads that are busy but not full, give --congestion bpr."
        notes.warn(
            "The plan builds nothing: nothing that may be built within the budget saves time, even "
            f"in the worst case. {advice}"
        )


def _infeasible(
    study: Study, problem: Problem, error: OverloadError, control: Control
) -> InfeasibleError:
    fact = f"No plan within {money(problem.budget)} carries every trip in the worst case."
    remedy = "Raise the budget"
    with suppress(StoppedError, SolverError):
        needed = shortfall(problem, error.proof, replace(control, progress=lambda gap: None))
        if needed.budget is not None:
            remedy = f"A budget of {money(needed.budget)} would do. Give that"
        else:
            arcs = study.network.arcs.iloc[needed.bottleneck].fillna({"name": ""})
            places = (
                f"arc {arc.arc_id} ({arc.name or f'{arc.from_node} to {arc.to_node}'})"
                for arc in arcs.itertuples()
            )
            remedy = (
                f"No budget would: even at max_added_vph, the bottleneck is {listing(places, 6)}. "
                "Raise those ceilings, lower the trips"
            )
    return InfeasibleError(f"{fact} {remedy}, or leave out --strict to let trips go unserved.")
