"""An uncertainty set on one network's arcs, in the conic form of the paper's section 2.1."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats
from rcep_geo.errors import SolverError
from rcep_geo.solve.backends.cones import LINEAR, Cone, ConicAnswer, solve_conic
from rcep_geo.solve.backends.program import Program

_RESPONSE = 0.3
"""The share by which a time rises, within one pass, as the arc's flow rises by its capacity."""
_LEAST_TIME_SHARE = 0.01
"""The share of the mean time added to each arc's, so that a time of 0 can respond too."""


class Ramp(NamedTuple):
    """A price that follows the load: `base + slope × load`, kept between `low` and `high`."""

    base: Floats
    slope: Floats
    low: Floats
    high: Floats

    @classmethod
    def joined(cls, ramps: Iterable[Ramp]) -> Ramp:
        """Put ramps end to end."""
        return cls(*(np.concatenate(part) for part in zip(*ramps, strict=True)))

    def at(self, load: Floats) -> Floats:
        """Return the price at a load."""
        return np.clip(self.base + self.slope * load, self.low, self.high)


class Region:
    """The times `centre + loadings @ ξ`, for factors with `bounds − limits @ ξ` in the cones.

    Each factor also lies between `lower`, which is 0 or minus infinity, and `upper`. The methods
    work for any such set; a subclass may put formulas in their place.
    """

    def __init__(
        self,
        centre: Floats,
        loadings: Any,
        limits: Any = None,
        bounds: ArrayLike = (),
        cones: Sequence[Cone] | None = None,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> None:
        self.centre, self.loadings = centre, sparse.csc_array(loadings)
        size = self.loadings.shape[1]
        self.limits = sparse.csr_array((0, size) if limits is None else limits)
        self.bounds = np.asarray(bounds, float)
        self.cones = [Cone("nonnegative", len(self.bounds))] if cones is None else cones
        self.lower, self.upper = np.full(size, lower, float), np.full(size, upper, float)

    @cached_property
    def row_kinds(self) -> Any:
        """The kind of cone that each row of the limits is in."""
        return np.repeat([cone.kind for cone in self.cones], [cone.size for cone in self.cones])

    @property
    def is_polyhedral(self) -> bool:
        """Whether all the set's limits are linear, so that the LP solver GLOP can handle it."""
        return all(cone.kind in LINEAR for cone in self.cones)

    def times(self, factors: Floats) -> Floats:
        """Return the times at the given factors."""
        times: Floats = np.maximum(0, self.centre + self.loadings @ factors)
        return times

    def worst(self, flow: Floats) -> Floats:
        """Return the factors at which a flow's total travel time is greatest."""
        gain = flow @ self.loadings
        gain = gain / (np.abs(gain).max() or 1.0)
        if not self.is_polyhedral:
            return self._read_factors(self.minimise(-gain))
        program = Program()
        factors = program.columns(-gain, self.lower, self.upper)
        least = np.where(self.row_kinds == "zero", self.bounds, -np.inf)
        program.rows([(factors, self.limits)], self.bounds, least)
        return program.solve().values

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Move the factors towards the worst for a flow, and say how times answer a change in it.

        This is the route search's multiplier step, as in the alternating direction method of
        multipliers. `scale` is a large flow on each arc.
        """
        before = self.times(factors)
        size = before + _LEAST_TIME_SHARE * (before.mean() or 1.0)
        varied = np.diff(self.loadings.tocsr().indptr) > 0
        slope = _RESPONSE * size / scale
        # A factor that many arcs share is hardly moved by any one route, so it can step further.
        boost = np.sqrt(max(1.0, varied.sum() / len(factors)))
        curvature = self.loadings.T @ sparse.diags_array(1 / (boost * slope)) @ self.loadings
        gradient = -(flow @ self.loadings) - curvature @ factors
        unit = max(np.abs(gradient).max(), curvature.max()) or 1.0
        factors = self._read_factors(self.minimise(gradient / unit, curvature / unit))
        after = self.times(factors)
        slope = np.where(varied, slope, 0.0)
        base = 2 * after - before - slope * flow
        return factors, Ramp(base, slope, np.zeros(len(flow)), np.full(len(flow), np.inf))

    def covers(self, times: Floats) -> bool | None:
        """Say whether a point of the set is at least `times` on every arc; None if unknown."""
        return None

    def relevant(self, flow: Floats) -> Flags:
        """Mark the factors that matter for flows near this one. The rest may be held at 0."""
        return np.ones(len(self.upper), bool)

    def minimise(self, gradient: Floats, curvature: Any = None) -> ConicAnswer:
        """Minimise a linear or quadratic function of the factors over the set."""
        return solve_conic(gradient, *self._conic_form, curvature)

    @cached_property
    def _conic_form(self) -> tuple[Any, Floats, list[Cone]]:
        each = sparse.eye_array(len(self.upper), format="csr")
        floored, capped = np.isfinite(self.lower), np.isfinite(self.upper)
        return (
            sparse.vstack([self.limits, -each[floored], each[capped]], format="csc"),
            np.concatenate([self.bounds, -self.lower[floored], self.upper[capped]]),
            [*self.cones, Cone("nonnegative", int(floored.sum() + capped.sum()))],
        )

    def _read_factors(self, answer: ConicAnswer) -> Floats:
        if answer.ending != "optimal":
            raise SolverError(f"Clarabel found the set of times {answer.ending}. Rescale it.")
        return np.clip(answer.values, self.lower, self.upper)
