"""Move trips as little as will explain the counts, for given routes.

Each pair's trips are multiplied by `exp(level + zone effects + length effect + its own effect)`.
The effects are normal with the spreads below, and so are the errors of the counts. The likeliest
effects are found by Gauss-Newton steps. Each is solved directly if the counts are few, and else by
iteration, in a time that grows as the counts do. The counts' variance and the pairs' own spread
are those that best predict counts that are left out.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from rcep_geo.analysis.calibration.folds import deal_folds
from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import divide

_LEVEL_SPREAD = 0.5
_ZONE_SPREAD, _END_SPREAD = 0.25, 0.15
"""Of all a zone's trips together, and of those leaving or arriving apart from that."""
_GATEWAY_SPREAD = 0.6
"""A gateway's volume is known less well than a zone's, having no residents to go by."""
_LENGTH_SPREAD = 0.15
"""For each standard deviation in the logarithm of a trip's minutes."""
_MOST_DEVIATIONS = 1.5
"""Very short trips pass no count, so what is found of the others is not stretched to them."""
_PAIR_SPREADS = (0.1, 0.5)
"""Of a single pair: the first where the pattern is right, and only the zones' sizes are not."""
_NOISES = (1.0, 0.5, 0.3, 0.2, 0.1, 0.03, 0.01)
"""The error of a typical count, as a share of it. The first moves the trips least."""
_PROPORTIONAL_SHARES = (0.8, 0.0)
"""How much of a count's variance grows with the count; the rest is the same for all."""
_AS_GOOD = 1.01
"""Of choices that predict about as well as the best, the first is taken."""
_MOST_CHANGE = np.log(4)
"""Beyond the change of level, no pair grows or shrinks more than fourfold."""
_FIRST_STEPS = 3
_LONGEST_STEP = 1.0
"""In the logarithm of a pair's trips: over a longer one the linear model does not hold."""
_FEW_COUNTS = 600
"""The most counts whose covariance is formed. Of more, a sample of this size chooses the trust."""
_MOST_ITERATIONS, _TOLERANCE = 500, 1e-8


class Prior(NamedTuple):
    """The trips before the fit, and the effects that many pairs share."""

    trips: Floats
    effects: sparse.csr_array
    """By pair and effect: how far one standard deviation moves the logarithm of the trips."""

    @classmethod
    def of(
        cls, trips: Floats, origin: Ints, destination: Ints, is_gateway: Flags, minutes: Floats
    ) -> Prior:
        """Lay out the effects. The ends are places in `is_gateway`."""
        pairs, shape = np.arange(len(trips)), (len(trips), len(is_gateway))
        leaving, arriving = (
            sparse.csr_array((np.ones(len(trips)), (pairs, end)), shape=shape)
            for end in (origin, destination)
        )
        spread = sparse.diags_array(np.where(is_gateway, _GATEWAY_SPREAD, _ZONE_SPREAD))
        length = np.log1p(minutes)
        length = length - np.average(length, weights=trips)
        length = length / (np.sqrt(np.average(length**2, weights=trips)) or 1.0)
        length = np.clip(length, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        common = np.column_stack([np.full(len(trips), _LEVEL_SPREAD), _LENGTH_SPREAD * length])
        by_zone = [(leaving + arriving) @ spread, _END_SPREAD * leaving, _END_SPREAD * arriving]
        return cls(trips, sparse.hstack([sparse.csr_array(common), *by_zone], format="csr"))


class Trust(NamedTuple):
    """How far single pairs may move, and the variance of each count."""

    pair_spread: float
    variance: Floats


class Adjusted(NamedTuple):
    """Trips that explain the counts, and the trust under which they do."""

    trips: Floats
    trust: Trust


def adjust_trips(
    prior: Prior, shares: sparse.csr_array, counts: Floats, groups: Ints, start: Adjusted | None
) -> Adjusted:
    """Return the trips that best explain the counts, which see these shares of each pair.

    `start` is an earlier answer for nearly the same shares, from which one step is enough.
    """
    modelled = float((shares @ prior.trips).sum())
    base = prior.trips * (counts.sum() / modelled if modelled > 0 and counts.sum() > 0 else 1.0)
    change, trust = np.zeros(len(base)), None
    if start is not None:
        change = np.log(divide(start.trips, base))
        trust = start.trust
    for _ in range(_FIRST_STEPS if start is None else 1):
        trips = base * np.exp(change)
        slope = shares @ sparse.diags_array(trips)
        to_explain = counts - shares @ trips + slope @ change
        trust = trust or _choose_trust(prior, slope, counts, to_explain, groups)
        step = _step_directly if len(counts) <= _FEW_COUNTS else _step_iteratively
        best = step(prior, slope, trust, to_explain)
        change += np.clip(best - change, -_LONGEST_STEP, _LONGEST_STEP)
        change = np.clip(change, -_MOST_CHANGE, _MOST_CHANGE)
    assert trust is not None
    return Adjusted(base * np.exp(change), trust)


def _find_covariance(prior: Prior, slope: sparse.csr_array) -> tuple[Floats, Floats]:
    """Return the counts' covariance from shared effects, and from pairs at a spread of 1."""
    by_effect = (slope @ prior.effects).toarray()
    return by_effect @ by_effect.T, (slope @ slope.T).toarray()


def _step_directly(prior: Prior, slope: sparse.csr_array, trust: Trust, errors: Floats) -> Floats:
    """Return the likeliest change in the logarithm of each pair's trips, by the linear model."""
    shared, by_pair = _find_covariance(prior, slope)
    pull = slope.T @ _solve(shared + trust.pair_spread**2 * by_pair, trust.variance, errors)
    change: Floats = prior.effects @ (prior.effects.T @ pull) + trust.pair_spread**2 * pull
    return change


def _step_iteratively(
    prior: Prior, slope: sparse.csr_array, trust: Trust, errors: Floats
) -> Floats:
    """Return what `_step_directly` does, by damped least squares with no matrix of the counts."""
    own = trust.pair_spread * sparse.eye_array(len(prior.trips))
    effects = sparse.hstack([prior.effects, own], format="csr")
    weight = 1 / np.sqrt(trust.variance)
    model = LinearOperator(
        (len(errors), effects.shape[1]),
        matvec=lambda sizes: weight * (slope @ (effects @ sizes)),
        rmatvec=lambda misses: effects.T @ (slope.T @ (weight * misses)),
        dtype=float,
    )
    sizes, *_ = lsqr(model, weight * errors, 1.0, _TOLERANCE, _TOLERANCE, iter_lim=_MOST_ITERATIONS)
    change: Floats = effects @ sizes
    return change


def _choose_trust(
    prior: Prior, slope: sparse.csr_array, counts: Floats, errors: Floats, groups: Ints
) -> Trust:
    """Cross-validate among these counts alone, or among a fixed sample of them if they are many."""
    sample = np.sort(np.random.default_rng(0).permutation(len(counts))[:_FEW_COUNTS])
    (shared, by_pair), errors = _find_covariance(prior, slope[sample]), errors[sample]
    folds, mean = deal_folds(groups[sample]), counts.mean() or 1.0
    # Both directions of a station are often one figure halved, so they do not count as two.
    crowding = np.sqrt(np.bincount(groups)[groups])

    def held_out_error(trust: Trust) -> float:
        covariance, total = shared + trust.pair_spread**2 * by_pair, 0.0
        variance = trust.variance[sample]
        for fold in np.unique(folds):
            out, kept = folds == fold, folds != fold
            weights = _solve(covariance[kept][:, kept], variance[kept], errors[kept])
            missed = errors[out] - covariance[out][:, kept] @ weights
            total += float(missed @ missed)
        return total

    choices = [
        Trust(spread, noise**2 * mean * (share * counts + (1 - share) * mean) * crowding)
        for noise, spread, share in product(_NOISES, _PAIR_SPREADS, _PROPORTIONAL_SHARES)
    ]
    missed = np.array([held_out_error(trust) for trust in choices])
    return choices[int(np.argmax(missed <= _AS_GOOD * missed.min()))]


def _solve(covariance: Floats, variance: Floats, errors: Floats) -> Floats:
    if not len(errors):
        return errors
    factors = linalg.cho_factor(covariance + np.diag(variance), check_finite=False)
    weights: Floats = linalg.cho_solve(factors, errors, check_finite=False)
    return weights
