"""Choose Γ from entire observed days, weighted by the flows of the plan that it leads to.

Roads are slow together, so no bound that takes them to be independent will do. The confidence
picks one day's cost, and Γ is what promises that. A plan favours roads that happened to be quick on
the days that its bands came from, so those days flatter it. Each is therefore costed on routes that
were found without it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcep_geo.analysis.reliability.exposure import Exposure, ObservedRatios
from rcep_geo.analysis.reliability.quantiles import find_quantiles, find_tail
from rcep_geo.core.arrays import Flags, Floats
from rcep_geo.core.confidence import bound_next_day
from rcep_geo.core.text import round_up
from rcep_geo.core.verdicts import exceeds_promise
from rcep_geo.formulation import Formulation
from rcep_geo.solve.problem import Control, Solution
from rcep_geo.solve.solver import solve
from rcep_geo.solve.whole.relaxation import relaxed
from rcep_geo.uncertainty.sets import Budgeted

_GAP = 1e-3
"""Γ is far less certain than this, so its solves need be no finer."""
_ROUNDS, _SETTLED = 4, 0.15
"""Γ and the plan have settled once a new plan moves Γ by less than this share."""
_FOLDS = 5
"""The days are cut into this many runs, so that a bad week is left out together."""


class GammaSearch(NamedTuple):
    """The Γ that the observed days call for, and how well it covered days held out."""

    gamma: float
    coverage: float | None
    """The share of days that were covered by the Γ chosen without them. None if time ran out."""
    is_enough: bool
    """False if even every road at its high time falls short of the confidence."""
    start: Solution
    """A solution near that for this Γ."""


def choose_gamma(
    formulation: Formulation,
    observed: ObservedRatios,
    confidence: float,
    control: Control,
    added: Floats | None = None,
) -> GammaSearch:
    """Settle Γ together with the best plan, or with the routing of one that is given as `added`."""
    control = replace(control, gap=max(control.gap, _GAP), progress=lambda gap: None)
    most = float((formulation.band.high > formulation.band.nominal).sum())
    gamma, start = math.sqrt(most), None
    for _ in range(_ROUNDS):
        start, built = _solve(formulation, gamma, added, control, start)
        exposure = Exposure.of(formulation, built, start.outcome.flow, start.outcome.unserved)
        promises, seen = exposure.list_promises(formulation), exposure.replay_days(observed)
        tried, gamma = gamma, _find_gamma(promises, bound_next_day(seen, confidence))
        if abs(gamma - tried) <= _SETTLED * tried or control.stopped():
            break
    assert start is not None
    fold = np.arange(len(seen)) * min(_FOLDS, len(seen)) // len(seen)
    unseen, ceiling = seen.copy(), np.zeros(len(seen))
    of_all = _summarise(observed.days.ratios, confidence)
    for number in np.unique(fold):
        if control.stopped():
            break
        is_out = fold == number
        others = _learn_from(formulation, observed, ~is_out[observed.day], of_all, confidence)
        routed = _solve(others, gamma, built, control, start)[0].outcome
        exposure = Exposure.of(formulation, built, routed.flow, routed.unserved)
        unseen[is_out] = exposure.replay_days(observed)[is_out]
        ceiling[is_out] = exposure.list_promises(others)[-1]
    # It is a day's cost that carries over from its fold, and not its Γ: a bad day widens the bands.
    needed = max(bound_next_day(by_day, confidence) for by_day in (seen, unseen))
    promised = [bound_next_day(unseen[fold != left_out], confidence) for left_out in fold]
    held = ~exceeds_promise(unseen, np.minimum(promised, ceiling))
    is_enough = not exceeds_promise(needed, promises[-1])
    gamma = _find_gamma(promises, needed) if is_enough else most
    coverage = None if control.stopped() else float(held.mean())
    return GammaSearch(gamma and min(round_up(gamma), most), coverage, is_enough, start)


def _find_gamma(promises: Floats, cost: float) -> float:
    """Return the least Γ that promises this cost, or else the greatest that adds anything."""
    return float(np.interp(cost, promises, np.arange(len(promises))))


def _solve(
    formulation: Formulation,
    gamma: float,
    added: Floats | None,
    control: Control,
    start: Solution | None,
) -> tuple[Solution, Floats]:
    """Return a solution and all that it adds. Fractions of lanes give flows near enough."""
    problem = replace(formulation.with_times(Budgeted(gamma)).worst, strict=False)
    if added is not None:
        return solve(problem.with_plan(added), control, start), added
    committed = 0.0
    if works := problem.works:
        problem, committed = relaxed(problem, works), works.capacity @ works.least
    solution = solve(problem, control, start)
    return solution, solution.outcome.added + committed


def _summarise(ratios: Floats, confidence: float) -> Floats:
    return find_quantiles(ratios, 0.5, 1 - find_tail(confidence))


def _learn_from(
    formulation: Formulation,
    observed: ObservedRatios,
    periods: Flags,
    of_all: Floats,
    confidence: float,
) -> Formulation:
    """Move each band as its observations move when only some periods are seen. Edits remain."""
    band, uncut_arcs, exists = formulation.band, formulation.uncut_arcs, observed.arc >= 0
    moved = _summarise(observed.days.ratios[:, periods], confidence) / of_all
    usual, high = factors = np.ones((2, len(band.arc_ids)))
    factors[:, observed.arc[exists]] = np.nan_to_num(moved[:, exists], nan=1.0)
    nominal = band.nominal * usual
    return replace(
        formulation,
        band=band._replace(nominal=nominal, high=np.maximum(band.high * high, nominal)),
        uncut_arcs=replace(uncut_arcs, nominal=uncut_arcs.nominal * usual[uncut_arcs.of_row]),
    )
