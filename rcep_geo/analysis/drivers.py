"""Put the plan that serves drivers best in the place of the system's (`--choose-for drivers`)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rcep_geo.analysis.comparison import Comparison, score_plans
from rcep_geo.core.notes import Notes
from rcep_geo.core.summary import DriversSummary, Summary
from rcep_geo.formulation import Formulation
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.whole.drivers import Choice, choose_for_drivers
from rcep_geo.solve.whole.judge import Trial

_ROUNDING = 1e-9
_NOT_CHOSEN = "The plan is not chosen for drivers, and may hold a road that slows them"


def replan_for_drivers(
    formulation: Formulation, comparison: Comparison, control: Control, notes: Notes
) -> tuple[Comparison, Summary]:
    """Return the comparison with the drivers' plan as its robust one, and keys for the summary."""
    worst = formulation.worst
    if worst.works is None:
        notes.warn(
            f"{_NOT_CHOSEN}: --choose-for drivers chooses among whole projects, and there are "
            "none. Give --candidates or --whole-lanes."
        )
        return comparison, {}
    times = formulation.to_empty_roads(comparison.worst.times[comparison.worst.peak, 0])
    curved = replace(worst, curve=formulation.curve, times=FixedTimes(times))
    control = replace(control, progress=lambda gap: None)  # The gaps of many solves say nothing.
    # A plan that was taken over from the deterministic one has a solution that only routes it.
    outcome = replace(comparison.solution.outcome, added=comparison.added[comparison.lead])
    system = replace(comparison.solution, outcome=outcome)
    try:
        choice = choose_for_drivers(worst, system, curved, control)
        if choice is None:
            notes.warn(
                f"{_NOT_CHOSEN}: no plan was found that gives every trip a route, so none has a "
                "cost at equilibrium. Raise the budget, or remove the trips that need a new road."
            )
            return comparison, {}
        comparison = _replace_lead(formulation, comparison, choice.plan, control)
    except StoppedError:
        notes.warn(f"{_NOT_CHOSEN}: the run was stopped too soon.")
        return replace(comparison, cut_short=control.stopped()), {}
    _tell_limits(worst, choice, notes)
    if choice.is_cut_short:
        comparison = replace(comparison, cut_short=control.stopped())
    return comparison, {"drivers": _summarise(choice)}


def _replace_lead(
    formulation: Formulation, before: Comparison, plan: Trial, control: Control
) -> Comparison:
    """Score the plan under the planning model, whose bound on all plans still holds."""
    worst, lead = formulation.worst, before.lead
    assert worst.works is not None
    added = worst.works.capacity @ plan.built + plan.widening
    if np.allclose(added, before.added[lead], rtol=_ROUNDING, atol=0):
        return before
    spend = worst.works.spend @ plan.built + plan.widening * worst.price
    nominal = formulation.nominal if (lead, "nominal") in before.scores else None
    scored = score_plans(worst, nominal, {lead: added}, control)
    routed = scored.solution
    solution = replace(
        routed,
        outcome=replace(routed.outcome, added=added, spend=spend),
        lower_bound=min(before.lower_bound, routed.cost),
        built=plan.built,
    )
    if routed.status == "optimal" and solution.gap > control.gap:
        solution = replace(solution, status="feasible")
    others = {key: score for key, score in before.scores.items() if key[0] != lead}
    return replace(
        before,
        solution=solution,
        added=before.added | {lead: added},
        spend=before.spend | {lead: spend},
        scores=others | scored.scores,
        widest_gap=max(before.widest_gap, scored.widest_gap),
        margin=max(before.margin, scored.margin),
        cut_short=before.cut_short or scored.cut_short,
    )


def _tell_limits(worst: Problem, choice: Choice, notes: Notes) -> None:
    if choice.is_cut_short:
        notes.warn(
            "The choice for drivers was cut short. The plan is the best of those tried, and may "
            "still hold a road that slows them."
        )
    if worst.curve is None:
        notes.assume(
            "Whole projects are chosen by drivers' time on each arc's BPR curve. The plan is then "
            "scored under hard capacities, where it may leave more trips unserved.",
            "model",
        )
    if choice.plan.widening.any():
        notes.warn(
            "Only whole projects are chosen for drivers. The money that they leave widens other "
            "roads for the best routing. Give --whole-lanes or --only-candidates to choose all."
        )


def _summarise(choice: Choice) -> DriversSummary:
    cost, system = choice.plan.cost, choice.system_plan_cost
    return {
        "cost": cost,
        "system_plan_cost": system if np.isfinite(system) else None,
        "lower_bound": choice.lower_bound,
        "gap": 1 - choice.lower_bound / cost if cost else 0.0,
        "plans_tried": choice.plans_tried,
        "is_proven": choice.is_proven,
    }
