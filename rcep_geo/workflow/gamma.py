"""Choose Γ so that the plan's worst case covers the wanted share of the observed days."""

from __future__ import annotations

from dataclasses import asdict

from rcep_geo.analysis.reliability.exposure import ObservedRatios
from rcep_geo.analysis.reliability.gamma import GammaSearch, choose_gamma
from rcep_geo.core.arrays import Floats
from rcep_geo.core.confidence import count_days_needed
from rcep_geo.core.facts import ChosenGamma
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import counted, percent
from rcep_geo.formulation import Formulation
from rcep_geo.options.observed import USUAL_CONFIDENCE
from rcep_geo.solve.problem import Control, Solution
from rcep_geo.uncertainty.sets import Budgeted
from rcep_geo.workflow.request import Request
from rcep_geo.workflow.steps import note_worst_case

_LEAST_DAYS = 3
"""The fewest days that can choose Γ: one to leave out, and two to give a band its width."""


def settle_gamma(
    request: Request,
    formulation: Formulation,
    control: Control,
    watch: ProgressListener,
    added: Floats | None = None,
) -> tuple[Request, Formulation, Solution | None]:
    """Choose Γ unless a set is named. Return the request and model with it, and a warm start.

    A plan that is given as `added` keeps the Γ that it was made with, while its confidence stays.
    """
    study, options = request.study, request.options
    notes, observed = study.notes, study.network.observed
    chosen, confidence = study.network.facts.chosen_gamma, options.confidence or USUAL_CONFIDENCE
    request = request.with_facts(chosen_gamma=None)
    notes.forget(code="chosen_gamma")
    if any(given is not None for given in (options.gamma, options.omega, options.times)):
        return request, formulation, None
    if observed is None:
        if options.confidence:
            notes.warn(
                "No bands were learned, so --confidence chooses no Γ, and every road is at its "
                "high time. Give --observed to plan."
            )
        return request, formulation, None
    days, start = observed.days.periods["date"].nunique(), None
    _warn_of_few_days(days, confidence, notes)
    if days < _LEAST_DAYS:
        return request, formulation, None
    if added is None or chosen is None or chosen.confidence != confidence:
        watch.stage("Choosing Γ from the observed days")
        ratios = ObservedRatios.of(observed.days, study, formulation)
        choice = choose_gamma(formulation, ratios, confidence, control, added)
        _warn_of_shortfall(choice, confidence, notes)
        chosen, start = ChosenGamma(choice.gamma, confidence, choice.coverage), choice.start
    notes.state("chosen_gamma", "observed", **asdict(chosen))
    times = Budgeted(chosen.gamma)
    note_worst_case(formulation, times.describe(), notes)
    return request.with_facts(chosen_gamma=chosen), formulation.with_times(times), start


def _warn_of_few_days(days: int, confidence: float, notes: Notes) -> None:
    needed = max(count_days_needed(confidence), _LEAST_DAYS)
    if days >= needed:
        return
    instead = "No Γ is chosen, and every road is at its high time."
    if days >= _LEAST_DAYS:
        instead = (
            "Γ covers the worst of them, which gives a confidence of "
            f"{percent(days / (days + 1), 0)}."
        )
    notes.warn(
        f"A confidence of {confidence:g} takes at least {needed:,} observed days, and there "
        f"{'is' if days == 1 else 'are'} only {counted(days, 'day')}. {instead}"
    )


def _warn_of_shortfall(choice: GammaSearch, confidence: float, notes: Notes) -> None:
    if not choice.is_enough:
        notes.warn(
            f"Even with every road at its high time, the promise falls short of a confidence of "
            f"{confidence:g}: on the worst days, most traffic is beyond its band. Raise "
            "time_high_min, or plan against the days themselves with --times."
        )
    if choice.coverage is None:
        notes.warn("The choice of Γ was cut short, before it was tested on days left out.")
