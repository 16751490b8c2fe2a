"""The one way to choose a plan. Planning, sweeps, sensitivity and alternatives all call it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rcep_geo.analysis.comparison import Comparison, Memory, compare, score_plans
from rcep_geo.core.arrays import Floats
from rcep_geo.formulation import Formulation
from rcep_geo.options import Options
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.choice.drivers import DriversPlan, choose_for_drivers
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.traffic.case import Case
from rcep_geo.solve.traffic.model import Traffic
from rcep_geo.solve.traffic.roads import Delays

_ROUNDING = 1e-9
_NOT_CHOSEN = "The plan is not chosen for drivers, and may hold a road that slows them"


@dataclass(frozen=True, eq=False)
class Question:
    """All that a plan follows from. It holds arrays alone, so it can be sent to a worker."""

    worst: Problem
    nominal: Problem | None
    """Given if the plan is to be compared with the deterministic one and with doing nothing."""
    drivers: Delays | None
    """Given if whole projects are judged by the routes that drivers take, with these delays."""
    uncongested: Floats
    """By arc: the share of the problems' times that is left on an empty road."""

    @classmethod
    def of(cls, formulation: Formulation, options: Options, *, compared: bool) -> Question:
        """Return the question that a study's options ask."""
        nominal = formulation.nominal if compared else None
        delays = formulation.delays if options.choose_for == "drivers" else None
        return cls(formulation.worst, nominal, delays, formulation.uncongested)

    def with_budget(self, budget: float) -> Question:
        """Return the same question for another sum of money."""
        nominal = self.nominal and replace(self.nominal, budget=budget)
        return replace(self, worst=replace(self.worst, budget=budget), nominal=nominal)


def choose_plan(
    question: Question,
    control: Control,
    stage: Callable[[str], None] = lambda name: None,
    memory: Memory | None = None,
    *,
    rough: bool = False,
) -> Comparison:
    """Find the robust plan and, if asked, improve its whole projects for drivers.

    `stage`, `memory` and `rough` are as for `comparison.compare`.
    """
    comparison = compare(question.worst, question.nominal, control, stage, memory, rough=rough)
    if question.drivers is None:
        return comparison
    if question.worst.works is None:
        return comparison.with_warning(
            f"{_NOT_CHOSEN}: --choose-for drivers chooses among whole projects, and there are "
            "none. Give --candidates or --whole-lanes."
        )
    stage("Choosing for drivers")
    traffic = Traffic(question.worst, question.drivers)
    try:
        quiet = replace(control, progress=lambda gap: None)  # The gaps of many solves say nothing.
        return _replan_for_drivers(question, traffic, comparison, quiet)
    except StoppedError:
        stopped = replace(comparison, cut_short=control.stopped())
        return stopped.with_warning(f"{_NOT_CHOSEN}: the run was stopped too soon.")


def _replan_for_drivers(
    question: Question, traffic: Traffic, comparison: Comparison, control: Control
) -> Comparison:
    """Return the comparison with the drivers' plan as its robust one."""
    case = Case(question.worst.trips, comparison.worst.times[:, 0] * question.uncongested)
    # A plan that was taken over from the deterministic one has a solution that only routes it.
    outcome = replace(comparison.solution.outcome, added=comparison.added[comparison.lead])
    choice = choose_for_drivers(
        traffic, case, replace(comparison.solution, outcome=outcome), control
    )
    if choice is None:
        return comparison.with_warning(
            f"{_NOT_CHOSEN}: no plan was found that gives every trip a route, so none has a "
            "cost at equilibrium. Raise the budget, or remove the trips that need a new road."
        )
    cost, system = choice.cost, choice.system_plan_cost
    comparison = replace(
        _replace_lead(question, comparison, choice, control),
        drivers={
            "cost": cost,
            "system_plan_cost": system if np.isfinite(system) else None,
            "lower_bound": choice.lower_bound,
            "gap": 1 - choice.lower_bound / cost if cost else 0.0,
            "plans_tried": choice.plans_tried,
            "is_proven": choice.is_proven,
        },
    )
    if choice.is_cut_short:
        comparison = replace(comparison, cut_short=control.stopped()).with_warning(
            "The choice for drivers was cut short. The plan is the best of those tried, and may "
            "still hold a road that slows them."
        )
    if choice.widening.any():
        comparison = comparison.with_warning(
            "Only whole projects are chosen for drivers. The money that they leave widens other "
            "roads for the best routing. Give --whole-lanes or --only-candidates to choose all."
        )
    return comparison


def _replace_lead(
    question: Question, before: Comparison, plan: DriversPlan, control: Control
) -> Comparison:
    """Score the plan under the planning model, whose bound on all plans still holds."""
    worst, lead = question.worst, before.lead
    assert worst.works is not None
    added = worst.works.capacity @ plan.built + plan.widening
    if np.allclose(added, before.added[lead], rtol=_ROUNDING, atol=0):
        return before
    spend = worst.works.spend @ plan.built + plan.widening * worst.price
    nominal = question.nominal if (lead, "nominal") in before.scores else None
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
