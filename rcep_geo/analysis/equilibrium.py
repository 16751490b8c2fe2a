"""Check a plan against drivers who each take their own quickest route (user equilibrium)."""

from __future__ import annotations

from functools import partial

import numpy as np

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.comparison import Comparison, reroute
from rcep_geo.analysis.valuing import DriversChoice
from rcep_geo.core import verdicts
from rcep_geo.core.arrays import Floats
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import CaseName, EquilibriumSummary
from rcep_geo.core.text import counted, figure, hours, percent
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.traffic.case import Case
from rcep_geo.solve.traffic.model import Precision, Traffic

_SHORT = {"nominal": "nominal", "worst_case": "worst"}
_WHEN = {"nominal": "nominal data", "worst_case": "worst case"}
_UNSETTLED_SHARE, _LEAST_MARGIN = 0.1, 30.0
"""A saving is in doubt if it may be off by this share of itself, and by so many vehicle-minutes."""


def check_equilibrium(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Assign the usual day and the worst case, on today's roads and with the plan built.

    Both networks meet the same worst case: the times that are worst for the plan.
    """
    formulation, comparison, notes = solved.formulation, solved.comparison, solved.study.notes
    arcs, to_rows = solved.study.network.arcs, formulation.arc_map.to_rows
    if formulation.delays is None:
        notes.assume(
            "What drivers gain is not worked out: their own routes cannot go with supplies from "
            "several sources, or with times for each commodity.",
            "analysis",
        )
        return Findings()
    control.raise_if_stopped()
    watch.stage("Assigning traffic as drivers choose")
    added, peak = comparison.added[comparison.lead], comparison.worst.peak
    assign = partial(assign_before_and_after, formulation.traffic, added)
    worst = find_worst_case(solved, control)
    precision = Precision.REFERENCE if solved.options.rank else Precision.FINE
    jobs = [partial(assign, case, precision=precision) for case in (formulation.usual_case, worst)]
    names: tuple[CaseName, ...] = ("nominal", "worst_case")
    cases = dict(zip(names, run_in_parallel(jobs, control), strict=True))
    table = arcs[["arc_id", "name", "is_connector", "geometry"]].assign(
        peak=formulation.peaks[peak]
    )
    for name, case in cases.items():
        for when, found in (("before", case.today), ("after", case.planned)):
            loading, suffix = found.peaks[peak].loading, f"{when}_{_SHORT[name]}"
            is_open = arcs["capacity_vph"] + to_rows(found.added) > 0
            fullness = np.where(np.isinf(arcs["capacity_vph"]), 0.0, to_rows(loading.fullness))
            table[f"flow_{suffix}_vph"] = to_rows(loading.passed)
            table[f"vc_{suffix}"] = np.where(is_open, fullness, np.nan)
            table[f"wait_{suffix}_min"] = to_rows(loading.wait)
    summary = {name: _summarise(case, comparison, name) for name, case in cases.items()}
    if added.any():
        _warn(summary, comparison.lead, notes)
    if stranded := cases["nominal"].today.stranded:
        notes.warn(
            f"On today's roads, {counted(round(stranded), 'trip')} can find no route. For drivers "
            "each costs its shortest time plus --unserved-penalty, so the saving of a road that "
            "serves them rests on that figure.",
            "analysis",
        )
    return Findings({"equilibrium": summary}, {"equilibrium": table}, drivers=cases)


def find_worst_case(solved: Solved, control: Control) -> Case:
    """Return the high trips, with the times that are worst for the leading plan."""
    formulation = solved.formulation
    return formulation.worst_case(find_worst_times(formulation.worst, solved.comparison, control))


def find_worst_times(problem: Problem, comparison: Comparison, control: Control) -> Floats:
    """Return the times, by peak, group and arc, that are worst for the leading plan.

    Many times may be equally bad, and which a solve ends with depends on where it began. So a plan
    that was just chosen is routed afresh, exactly as `evaluate` routes it.
    """
    times = comparison.worst.times
    if comparison.lead == "robust" and not isinstance(problem.times, FixedTimes):
        routed = reroute(problem, comparison.added[comparison.lead], control)
        times = routed.require_finished().multipliers.times
    return times


def assign_before_and_after(
    traffic: Traffic,
    added: Floats,
    case: Case,
    control: Control,
    near: DriversChoice | None = None,
    precision: Precision = Precision.FINE,
) -> DriversChoice:
    """Assign a case on today's roads, and to the precision given with `added` built."""
    today = traffic.assign(case, traffic.nothing, control, near.today if near else None)
    if not added.any():
        return DriversChoice(traffic, today, today)
    start = near.planned if near else today
    return DriversChoice(traffic, today, traffic.assign(case, added, control, start, precision))


def _summarise(case: DriversChoice, comparison: Comparison, name: CaseName) -> EquilibriumSummary:
    idle, lead = (comparison.scores.get((plan, name)) for plan in ("do_nothing", comparison.lead))
    before, after = case.traffic.cost(case.today), case.traffic.cost(case.planned)
    return {
        "before": before,
        "after": after,
        "saved": before - after,
        "promised": idle.cost - lead.cost if idle and lead else None,
        "gap": max(case.today.gap, case.planned.gap),
        "margin": case.today.margin + case.planned.margin,
        "peaks": 1 if case.traffic.problem.worst_peak else case.traffic.problem.peaks,
    }


def _warn(cases: dict[CaseName, EquilibriumSummary], plan: str, notes: Notes) -> None:
    """Warn of savings that are unsure, and once of each verdict against the plan."""
    for case, figures in cases.items():
        if figures["margin"] > max(_UNSETTLED_SHARE * abs(figures["saved"] or 0.0), _LEAST_MARGIN):
            notes.warn(
                f"Drivers' routes did not settle closely enough for a saving of "
                f"{hours(abs(figures['saved'] or 0.0))} ({_WHEN[case]}): it may be off by "
                f"{hours(figures['margin'])}. Do not quote it.",
                "analysis",
                code="unsettled",
            )
    by_verdict = {verdicts.judge_equilibrium(figures): case for case, figures in cases.items()}
    for verdict, case in by_verdict.items():
        figures, when = cases[case], _WHEN[case]
        share, promised = verdicts.saved_share(figures), figures["promised"]
        amount = hours(abs(figures["saved"] or 0.0))
        if verdict == "helps":
            continue
        if verdict == "worse":
            line = (
                f"makes traffic worse, by {amount} ({percent(-share, 2)}). It draws "
                "drivers onto routes that delay others. Do not build it as it stands."
            )
        else:
            amount = "nothing" if verdict == "nothing" else amount
            beside = f", where the model promised {figure(promised / 60)}" if promised else ""
            line = f"helps little: it saves {amount} ({percent(share, 2)}){beside}."
        notes.warn(
            f"When drivers choose their own routes ({when}), the {plan} plan {line}", "analysis"
        )
