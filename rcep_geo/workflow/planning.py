"""The main job: from roads, trips and a budget to a plan."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rcep_geo.analysis.comparison import CASES, PLANS, Comparison, compare
from rcep_geo.api.results import Plan, Prepared
from rcep_geo.core.data import Contents, Study
from rcep_geo.core.notes import listing
from rcep_geo.core.progress import Watch
from rcep_geo.core.text import money, percent
from rcep_geo.errors import InfeasibleError, InputError, SolverError
from rcep_geo.formulation import Formulation, formulate
from rcep_geo.options import Options
from rcep_geo.output.companions import warn_of_leftovers, write_companions
from rcep_geo.output.geopackage.write import save
from rcep_geo.output.gmns import write_gmns
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.shortfall import shortfall
from rcep_geo.solve.solver import OverloadError
from rcep_geo.uncertainty.sets import TimeSet
from rcep_geo.uncertainty.spec import chosen_set
from rcep_geo.workflow.analyses import findings_of
from rcep_geo.workflow.request import Request, read_request
from rcep_geo.workflow.tabulate import plan_contents, study_contents

_MANY_UNSERVED = 0.05
_MODEL = (
    "In the worst case ",
    "A trip that does not fit ",
    "Time rises with flow ",
    "Benefits ",
    "The stress test ",
    "The deterministic plan ",
)


def prepare(network: Any = None, demand: Any = None, **options: Any) -> Prepared:
    """Build the arc table, join the zones and trips to it, and list the problems found.

    Takes the same arguments as `plan`, and needs no budget.
    """
    request = read_request(network, demand, options, needs_budget=False, needs_trips=False)
    return Prepared(prepare_request(request, Watch()))


def plan(
    network: Any = None,
    demand: Any = None,
    *,
    budget: float | str | None = None,
    times: TimeSet | None = None,
    **options: Any,
) -> Plan:
    """Choose the expansions within a budget whose worst-case travel time is least.

    `network` is what `read_network` takes or returns, or the path of a study file. `demand` is what
    `read_demand` takes or returns; without it trips are estimated, with a warning. `times` is the
    uncertainty set, by default `Box()`. Every flag of `rcep-geo plan` is a keyword, such as
    `strict=True`. Nothing is written unless `output` is given.

    Raises `InputError` for bad input, and `InfeasibleError` if `strict` cannot be met.
    """
    if budget is not None:
        options["budget"] = budget
    if times is not None:
        options["times"] = times
    return Plan(plan_request(read_request(network, demand, options), Watch()))


def prepare_request(request: Request, watch: Watch) -> Contents:
    """Tabulate a study, and write it if the options say where."""
    return saved(study_contents(request), request.options, watch)


def plan_request(request: Request, watch: Watch) -> Contents:
    """Solve a study, and write the plan if the options say where."""
    started = time.perf_counter()
    study, options = request.study, request.options
    if "original" in study.network.plans:
        study.notes.warn(
            "The expansions were edited, but a new plan chooses them afresh. To score them, use "
            "evaluate; to take one as built, raise lanes; to forbid one, set max_added_vph to 0."
        )
    control, formulation = control_for(options, watch), stated(request)
    formulation.catalogue.require_committed(formulation.worst.budget)
    nominal = None if options.no_compare else formulation.nominal
    try:
        comparison = compare(formulation.worst, nominal, control, watch.stage)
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
    builds, gain = (
        comparison.added["robust"].any(),
        comparison.ratio("do_nothing", "robust", "worst_case"),
    )
    is_futile = gain is not None and gain <= options.gap
    if builds and is_futile and not _lacks_its_unit(formulation.worst):
        study.notes.warn(
            f"The plan saves next to nothing: {percent(gain, 3)} in the worst case. The money is "
            "better kept."
        )
    if options.budget and not builds and comparison.solution.status == "optimal":
        study.notes.warn(
            "The plan builds nothing: nothing that may be built within the budget saves time, even "
            "in the worst case. To test growth, raise --demand-scale."
            + " To widen roads that are busy but not full, give --congestion bpr."
            * (options.congestion != "bpr")
        )
    return finished(request, formulation, comparison, control, watch, started)


def stated(request: Request) -> Formulation:
    """Formulate a study, and note what the model assumes."""
    options, notes, times = request.options, request.study.notes, chosen_set(request.options)
    # Those of an earlier plan on the same network may have come with it.
    notes.assumptions[:] = [line for line in notes.assumptions if not line.startswith(_MODEL)]
    formulation = formulate(request.study, times, options)
    certain = np.array_equal(formulation.worst.trips, formulation.nominal.trips)
    trips = "the trips are as given" if certain else "all trips are high"
    notes.assume(f"In the worst case {times.describe()}, and {trips}.")
    if options.congestion == "bpr":
        notes.assume(
            "Time rises with flow on each arc's BPR curve. The time band then stands for incidents "
            "and weather on an empty road, not for congestion."
        )
    elif not options.strict:
        notes.assume(
            f"A trip that does not fit costs its shortest time plus {options.unserved_penalty:g} "
            "minutes (--unserved-penalty)."
        )
    return formulation


def stopped_too_soon(watch: Watch) -> BaseException:
    """Return the error for a strict run that was stopped before any routing carried every trip."""
    if watch.interrupt.is_set():
        return KeyboardInterrupt()
    return SolverError(
        "Time ran out before every trip was carried. Raise --time-limit, or leave out --strict."
    )


def finished(
    request: Request,
    formulation: Formulation,
    comparison: Comparison,
    control: Control,
    watch: Watch,
    started: float,
) -> Contents:
    """Warn of what the solves showed, rank the projects, and write all if the options say where."""
    solved = time.perf_counter()
    for warning in solver_warnings(comparison, formulation, request):
        request.study.notes.warn(warning)
    findings = findings_of(request, formulation, comparison, control, watch)
    seconds = {"solve": solved - started, "analyse": time.perf_counter() - solved}
    contents = plan_contents(request, formulation, comparison, findings, seconds)
    return saved(contents, request.options, watch)


def saved(contents: Contents, options: Options, watch: Watch) -> Contents:
    """Write what the options ask for. The summary's `files` lists all but the GeoPackage."""
    files = []
    try:  # First, so that its warnings are stored; and a failure must not cost the plan.
        if options.gmns:
            watch.stage("Writing GMNS")
            files += write_gmns(contents, options.gmns, overwrite=options.overwrite)
            contents.summary["warnings"] = list(contents.notes.warnings)
    finally:
        if options.output:
            watch.stage("Writing the GeoPackage")
            warn_of_leftovers(contents, options.output)
            landed = save(contents, options.output, overwrite=options.overwrite)
            files += write_companions(contents, landed)
    contents.summary["files"] = [str(path) for path in files]
    return contents


def control_for(options: Options, watch: Watch) -> Control:
    """Say when to stop. The time limit runs from now."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return Control(
        gap=options.gap,
        deadline=time.monotonic() + (options.time_limit or np.inf),
        threads=options.threads or cores or 1,
        interrupt=watch.interrupt,
        progress=watch.gap,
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


def _lacks_its_unit(problem: Problem) -> bool:
    """Tell if the budget is a small number that would not widen a typical road by a hundredth."""
    widened = problem.reach > 0
    if not (0 < problem.budget < 1000 and widened.any()):
        return False
    return bool(problem.budget < 0.01 * np.median(problem.price[widened] * problem.room[widened]))


def solver_warnings(
    comparison: Comparison, formulation: Formulation, request: Request
) -> Iterator[str]:
    """Say what is doubtful or missing in a comparison."""
    solution, worst, options = comparison.solution, formulation.worst, request.options
    if comparison.lead == "robust" and _lacks_its_unit(worst):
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
    elif comparison.widest_gap > max(options.gap, 1e-8, 2 * solution.gap * rationed):
        yield (f"The other plans' costs are proven to {percent(comparison.widest_gap, 3)} only.")
    if comparison.overloaded:
        cases = (f"{PLANS[name]} ({CASES[case]})" for name, case in comparison.overloaded)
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
