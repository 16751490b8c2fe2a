"""Check a plan against drivers who each take their own quickest route (user equilibrium)."""

from __future__ import annotations

from functools import partial

import numpy as np

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.drivers_case import DriversCase
from rcep_geo.core import verdicts
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import Case, EquilibriumSummary
from rcep_geo.core.text import figure, percent
from rcep_geo.solve.problem import Control
from rcep_geo.solve.threads import run_in_parallel

_SHORT = {"nominal": "nominal", "worst_case": "worst"}


def check_equilibrium(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Assign both cases as the roads are, and as planned.

    Both networks meet the same worst case: the times that are worst for the plan.
    """
    formulation, comparison = solved.formulation, solved.comparison
    arcs, to_rows = solved.study.network.arcs, formulation.arc_map.to_rows
    curve, usual, empty = formulation.curve, formulation.nominal, formulation.to_empty_roads
    if curve is None:
        solved.study.notes.assume(
            "What drivers gain is not worked out: delay curves cannot go with supplies from "
            "several sources, or with times for each commodity.",
            "analysis",
        )
        return Findings()
    control.raise_if_stopped()
    watch.stage("Assigning traffic as drivers choose")
    unsolved: dict[Case, DriversCase] = {
        "nominal": DriversCase(usual, curve, np.tile(empty(usual.times.centre), (usual.peaks, 1))),
        "worst_case": DriversCase(formulation.worst, curve, empty(comparison.worst.times[:, 0])),
    }
    added, peak = comparison.added[comparison.lead], comparison.worst.peak
    keeps_worst = bool(solved.options.equilibrium)
    jobs = [
        partial(unsolved["nominal"].assign_both, added, for_projects=True),
        partial(unsolved["worst_case"].assign_both, added, for_projects=keeps_worst),
    ]
    cases = dict(zip(unsolved, run_in_parallel(jobs, control), strict=True))
    table = arcs[["arc_id", "name", "is_connector", "geometry"]].assign(
        peak=formulation.peaks[peak]
    )
    summary: dict[Case, EquilibriumSummary] = {}
    for name, case in cases.items():
        for when, peaks, more in (
            ("before", case.before, 0),
            ("after", case.after, to_rows(added)),
        ):
            flow = to_rows(peaks[peak].flow) if peaks else np.nan
            capacity = arcs["capacity_vph"] + more
            table[f"flow_{when}_{_SHORT[name]}_vph"] = flow
            table[f"vc_{when}_{_SHORT[name]}"] = flow / capacity.where(capacity > 0)
        summary[name] = _summarise(case, _promised_saving(comparison, name))
    if added.any() or cases["nominal"].before is None:
        _warn(summary, solved.study.notes)
    if not keeps_worst:  # Its routes are then of no more use, and they are large.
        del cases["worst_case"]
    return Findings({"equilibrium": summary}, {"equilibrium": table}, drivers=cases)


def _promised_saving(comparison: Comparison, case: Case) -> float | None:
    """Return what the plan saves under the model that chose it."""
    idle, own = (comparison.scores.get((plan, case)) for plan in ("do_nothing", comparison.lead))
    return idle.cost - own.cost if idle and own else None


def _summarise(case: DriversCase, promised: float | None) -> EquilibriumSummary:
    before, after = case.before, case.after
    return {
        "before": case.cost(before) if before else None,
        "after": case.cost(after) if after else None,
        "saved": case.cost(before) - case.cost(after) if before and after else None,
        "promised": promised,
        "gap": max((own.gap for own in (before or []) + (after or [])), default=None),
    }


def _warn(cases: dict[Case, EquilibriumSummary], notes: Notes) -> None:
    """Warn once of each verdict against the plan, with the worst case's figures if it has it."""
    by_verdict = {verdicts.judge_equilibrium(own): case for case, own in cases.items()}
    for verdict, case in by_verdict.items():
        figures, when = cases[case], "worst case" if case == "worst_case" else "nominal data"
        share, promised = verdicts.saved_share(figures), figures["promised"]
        hours = f"{figure(abs(figures['saved'] or 0.0) / 60)} vehicle-hours"
        if verdict == "helps":
            continue
        if verdict == "unknown":
            line = "no saving can be given: some trips need a road that is not built."
        elif verdict == "worse":
            line = (
                f"the plan makes traffic worse, by {hours} ({percent(-share, 2)}). It draws "
                "drivers onto routes that delay others. Do not build it as it stands."
            )
        else:
            amount = "nothing" if verdict == "nothing" else hours
            beside = f", where the model promised {figure(promised / 60)}" if promised else ""
            line = f"the plan helps little: it saves {amount} ({percent(share, 2)}){beside}."
        notes.warn(f"When drivers choose their own routes ({when}), {line}", "analysis")
