"""Fit trips to counts at user equilibrium, and again without each fold to see if that helps."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rcep_geo.analysis.calibration.adjust import Prior, adjust_trips
from rcep_geo.analysis.calibration.counted_roads import CountedRoads
from rcep_geo.analysis.calibration.folds import deal_folds
from rcep_geo.analysis.calibration.today import Today
from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.problem import Control
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.traffic.case import Equilibrium
from rcep_geo.solve.traffic.model import Precision

_ROUNDS = 3
"""Other trips take other routes, so the fit is repeated. Later rounds change little."""


class Fit(NamedTuple):
    """Trips fitted to all the counts, and what fits without each count made of it."""

    trips: Floats
    assignment: Equilibrium
    held_out: Floats


def fit_trips(
    today: Today,
    prior: Prior,
    before: Equilibrium,
    counts: Floats,
    groups: Ints,
    roads: CountedRoads | None,
) -> Fit:
    """Fit, and cross-validate. All that a fit chooses, it chooses without the fold left out.

    If the counts have corrected `today`'s capacities, each fold corrects `roads` afresh.
    """
    folds = deal_folds(groups)
    left_out = [folds == fold for fold in np.unique(folds)]
    fit_to = partial(_fit_to, today, prior, before, counts, groups, roads)
    jobs = [partial(fit_to, ~out) for out in (np.zeros(len(counts), bool), *left_out)]
    (trips, assignment), *others = run_in_parallel(jobs, today.control)
    assignment = today.assign(trips, assignment)
    held_out = np.empty(len(counts))
    for out, (_, without) in zip(left_out, others, strict=True):
        held_out[out] = today.count(without)[out]
    return Fit(trips, assignment, held_out)


def _fit_to(
    today: Today,
    prior: Prior,
    before: Equilibrium,
    counts: Floats,
    groups: Ints,
    roads: CountedRoads | None,
    used: Flags,
    control: Control,
) -> tuple[Floats, Equilibrium]:
    today = replace(today, counted=today.counted[used], control=control, precision=Precision.ROUGH)
    adjusted, assignment = None, before
    if roads and (corrected := roads.correct_today(today, used)) is not today:
        today, assignment = corrected, corrected.assign(prior.trips, before)
    for _ in range(_ROUNDS):
        shares, demand = (
            today.route_shares(assignment),
            today.infer_demand(counts[used], assignment),
        )
        adjusted = adjust_trips(prior, shares, demand, groups[used], adjusted)
        assignment = today.assign(adjusted.trips, assignment)
    assert adjusted is not None
    return adjusted.trips, assignment
