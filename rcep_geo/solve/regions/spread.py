"""A region of uncut arcs, on a network in which some of them are cut into pieces."""

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.regions.base import Ramp, Region


class SpreadTimes(Region):
    """Each piece takes its own `nominal` time, and its `share` of its uncut arc's delay.

    `uncut_arc` is each piece's arc in `inner`, whose nominal time is the sum of its pieces'. The
    shares of an arc sum to 1. The three arrays describe one group of pairs, and serve for all.
    """

    def __init__(self, inner: Region, uncut_arc: Ints, share: Floats, nominal: Floats) -> None:
        summed = np.bincount(uncut_arc, nominal)
        groups = len(inner.centre) // len(summed)
        self.inner = inner
        self._uncut_arc = (uncut_arc + len(summed) * np.arange(groups)[:, None]).ravel()
        self._share = np.tile(share, groups)
        self._offset = np.tile(nominal - share * summed[uncut_arc], groups)
        spread = sparse.diags_array(self._share) @ inner.loadings.tocsr()[self._uncut_arc]
        form = spread, inner.limits, inner.bounds, inner.cones
        super().__init__(self._spread(inner.centre), *form, lower=inner.lower, upper=inner.upper)

    def worst(self, flow: Floats) -> Floats:
        """Return the factors that are worst for the pieces' flow, averaged over each uncut arc."""
        return self.inner.worst(self._average(flow))

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Move the times towards their worst, as if a change on a piece were on all its arc."""
        mean = self._average(flow)
        factors, inner = self.inner.respond(factors, mean, self._average(scale))
        slope = self._share * inner.slope[self._uncut_arc]
        base = self._spread(inner.base) + slope * (mean[self._uncut_arc] - flow)
        low, high = (np.maximum(0, self._spread(end)) for end in (inner.low, inner.high))
        return factors, Ramp(base, slope, low, high)

    def covers(self, times: Floats) -> bool | None:
        """Say whether the set reaches these times, summed along each uncut arc; None if unknown."""
        return self.inner.covers(np.bincount(self._uncut_arc, times).astype(float))

    def relevant(self, flow: Floats) -> Flags:
        """Mark the factors that matter for flows near this one, averaged over each uncut arc."""
        return self.inner.relevant(self._average(flow))

    def _average(self, flow: Floats) -> Floats:
        """Return the flow that a minute's delay to each uncut arc holds up."""
        return np.bincount(self._uncut_arc, self._share * flow).astype(float)

    def _spread(self, times: Floats) -> Floats:
        """Return the pieces' times from the uncut arcs'. One with no share takes no delay."""
        return self._offset + self._share * np.where(self._share > 0, times[self._uncut_arc], 0.0)
