"""Regions whose worst case has a formula, and the product of several regions."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import starts
from rcep_geo.solve.backends.cones import Cone
from rcep_geo.solve.regions.base import Ramp, Region

_ROUNDING = 1e-12
"""How far rounding may put a time outside the set that holds it."""
_SPARE_FACTORS = 30
"""Factors marked relevant beyond twice gamma, so that a small gamma needs few repeated solves."""
_LEAST_NORM_SHARE = 1e-6
"""A floor under the norm, as a share of a large exposure, since an empty network has none."""
_LEAST_DEVIATION = 1e-100
"""Stands in for a deviation of 0, so that any delay on a certain arc is far outside the set."""


class FixedTimes(Region):
    """One known time for each arc."""

    def __init__(self, times: Floats) -> None:
        super().__init__(times, sparse.csc_array((len(times), 0)))

    def worst(self, flow: Floats) -> Floats:
        """Return no factors, as there are none."""
        return np.zeros(0)

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Leave the times as they are."""
        return factors, Ramp(self.centre, np.zeros(len(flow)), self.centre, self.centre)

    def covers(self, times: Floats) -> bool:
        """Say whether no time exceeds its arc's known time."""
        return bool((times <= self.centre * (1 + _ROUNDING)).all())


class BudgetedTimes(Region):
    """The times `nominal + deviation × ξ`, with `0 ≤ ξ ≤ 1` and `Σξ ≤ gamma`."""

    def __init__(self, nominal: Floats, deviation: Floats, gamma: float) -> None:
        loadings = sparse.diags_array(deviation)
        super().__init__(nominal, loadings, np.ones((1, len(nominal))), [gamma], upper=1)
        self.deviation, self.gamma = deviation, gamma

    def worst(self, flow: Floats) -> Floats:
        """Spend gamma on the arcs where a delay costs most."""
        exposure = self.deviation * flow
        hit, factors = _list_greatest(exposure, self.gamma + 1), np.zeros(len(flow))
        factors[hit] = np.clip(self.gamma - np.arange(len(hit)), 0, 1)
        return np.where(exposure > 0, factors, 0.0)

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Take an augmented Lagrangian step on the rows `deviation × flow ≤ θ + excess`."""
        exposure = self.deviation * flow
        hit = exposure[self.worst(flow) > 0]
        step = 1 / (np.median(hit) if len(hit) else np.max(self.deviation * scale))
        moved = factors + step * exposure
        factors = np.clip(moved - self._find_threshold(moved), 0, 1)
        moved = factors + step * exposure
        base = self.centre + self.deviation * (factors - self._find_threshold(moved))
        return factors, Ramp(
            base, step * self.deviation**2, self.centre, self.centre + self.deviation
        )

    def covers(self, times: Floats) -> bool:
        """Say whether the delays, as shares of each arc's greatest, are within 1 and gamma."""
        shares = _divide_by_deviation(times - self.centre, self.deviation)
        return bool(shares.max() <= 1 + _ROUNDING and shares.sum() <= self.gamma)

    def relevant(self, flow: Floats) -> Flags:
        """Mark the arcs that the worst case hits, and as many runners-up."""
        marked = np.zeros(len(flow), bool)
        marked[_list_greatest(self.deviation * flow, 2 * self.gamma + _SPARE_FACTORS)] = True
        return marked & (self.deviation > 0)

    def _find_threshold(self, points: Floats) -> float:
        """Return the least `θ ≥ 0` at which `Σ clip(points − θ, 0, 1)` is within gamma."""
        if np.clip(points, 0, 1).sum() <= self.gamma:
            return 0.0
        # θ is within 1 below the first point that gamma cannot pay for in full.
        rank = int(self.gamma) + 1
        low = max(0.0, float(np.partition(points, -rank)[-rank]) - 1)
        near = np.sort(np.minimum(points[points > low] - low, 2))
        tails = np.append(np.cumsum(near[::-1])[::-1], 0)

        def sum_above(level: Floats) -> Floats:
            first = np.searchsorted(near, level)
            total: Floats = tails[first] - (len(near) - first) * level
            return total

        # The sum is a straight line between the values of θ at which a point meets 0 or 1.
        knots = np.sort(np.append(near % 1, [0, 1]))
        spent = sum_above(knots) - sum_above(knots + 1)
        spent[-1] = min(spent[-1], self.gamma)  # Only rounding could leave it above.
        within = int(np.argmax(spent <= self.gamma))
        ends = [within, max(within - 1, 0)]
        return low + float(np.interp(self.gamma, spent[ends], knots[ends]))


def _list_greatest(values: Floats, most: float) -> Ints:
    """Return the positions of the `most` greatest values, in falling order of value."""
    count = int(min(most, len(values)))
    leaders = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return leaders[np.argsort(-values[leaders], kind="stable")[:count]]


class EllipsoidTimes(Region):
    """The times `nominal + deviation × ξ`, with `ξ ≥ 0` and `‖ξ‖₂ ≤ omega`."""

    def __init__(self, nominal: Floats, deviation: Floats, omega: float) -> None:
        self.deviation, self.omega, self.varied = deviation, omega, np.flatnonzero(deviation)
        loadings = sparse.diags_array(deviation, format="csc")[:, self.varied]
        # No flow is negative, so no worst factor is; Clarabel does better without being told.
        super().__init__(nominal, loadings, *ball(len(self.varied), omega), lower=-np.inf)

    def worst(self, flow: Floats) -> Floats:
        """Delay each arc in proportion to what a delay there costs."""
        exposure = (self.deviation * np.maximum(flow, 0))[self.varied]
        return self.omega * exposure / (float(np.linalg.norm(exposure)) or 1.0)

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Return the worst factors, and prices from the parabola that touches the norm here."""
        least_norm = _LEAST_NORM_SHARE * np.max(self.deviation * scale)
        norm = max(np.linalg.norm(self.deviation * flow), least_norm)
        slope = self.omega * self.deviation**2 / norm
        most = self.centre + self.omega * self.deviation
        return self.worst(flow), Ramp(self.centre, slope, self.centre, most)

    def covers(self, times: Floats) -> bool:
        """Say whether the norm of the delays, each as a share of its band, is within omega."""
        return bool(
            np.linalg.norm(_divide_by_deviation(times - self.centre, self.deviation)) <= self.omega
        )


def _divide_by_deviation(delay: Floats, deviation: Floats) -> Floats:
    shares: Floats = np.where(
        delay > _ROUNDING, delay / np.maximum(deviation, _LEAST_DEVIATION), 0.0
    )
    return shares


def ball(size: int, radius: float) -> tuple[sparse.csr_array, Floats, list[Cone]]:
    """Return the limits, bounds and cones of `‖ξ‖₂ ≤ radius`."""
    limits = -sparse.eye_array(size + 1, size, k=-1, format="csr")
    return limits, np.append(radius, np.zeros(size)), [Cone("second_order", size + 1)]


class ProductTimes(Region):
    """A region of its own for each group of pairs (Corollary 3)."""

    def __init__(self, parts: Sequence[Region]) -> None:
        self.parts = parts
        super().__init__(
            np.concatenate([part.centre for part in parts]),
            sparse.block_diag([part.loadings for part in parts], format="csc"),
            sparse.block_diag([part.limits for part in parts], format="csr"),
            np.concatenate([part.bounds for part in parts]),
            [cone for part in parts for cone in part.cones],
            lower=np.concatenate([part.lower for part in parts]),
            upper=np.concatenate([part.upper for part in parts]),
        )

    def worst(self, flow: Floats) -> Floats:
        """Return the factors that are worst for each group's flow, end to end."""
        return np.concatenate([part.worst(flow[arcs]) for part, arcs, _ in self._slice_parts()])

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Move each group's factors towards the worst for that group's flow."""
        answers = [
            p.respond(factors[at], flow[arcs], scale[arcs]) for p, arcs, at in self._slice_parts()
        ]
        return np.concatenate([moved for moved, _ in answers]), Ramp.joined(r for _, r in answers)

    def relevant(self, flow: Floats) -> Flags:
        """Mark each group's relevant factors."""
        return np.concatenate([part.relevant(flow[arcs]) for part, arcs, _ in self._slice_parts()])

    def _slice_parts(self) -> Iterator[tuple[Region, slice, slice]]:
        arcs = pairwise(starts(np.array([len(part.centre) for part in self.parts])))
        factors = pairwise(starts(np.array([len(part.upper) for part in self.parts])))
        return zip(self.parts, (slice(*a) for a in arcs), (slice(*f) for f in factors), strict=True)
