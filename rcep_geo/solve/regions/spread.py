"""A region of whole arcs, on a network in which some of them are cut into pieces."""

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.regions.base import Ramp, Region


class SpreadTimes(Region):
    """Each piece takes its own `nominal` time, and its `share` of its whole arc's delay.

    `whole` is each piece's arc in `inner`, where the nominal time is the sum of the pieces'. The
    shares of an arc sum to 1. The three arrays describe one group of pairs, and serve for all.
    """

    def __init__(self, inner: Region, whole: Ints, share: Floats, nominal: Floats) -> None:
        summed = np.bincount(whole, nominal)
        groups = len(inner.centre) // len(summed)
        self.inner = inner
        self._whole = (whole + len(summed) * np.arange(groups)[:, None]).ravel()
        self._share = np.tile(share, groups)
        self._offset = np.tile(nominal - share * summed[whole], groups)
        spread = sparse.diags_array(self._share) @ inner.loadings.tocsr()[self._whole]
        super().__init__(
            self._spread(inner.centre),
            spread,
            inner.limits,
            inner.bounds,
            inner.cones,
            lower=inner.lower,
            upper=inner.upper,
        )

    def worst(self, flow: Floats) -> Floats:
        """Take the inner region's worst."""
        return self.inner.worst(self._average(flow))

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Let the inner region respond, as if a change of flow on a piece were on its whole arc."""
        mean = self._average(flow)
        factors, inner = self.inner.respond(factors, mean, self._average(scale))
        slope = self._share * inner.slope[self._whole]
        base = self._spread(inner.base) + slope * (mean[self._whole] - flow)
        low, high = (np.maximum(0, self._spread(end)) for end in (inner.low, inner.high))
        return factors, Ramp(base, slope, low, high)

    def covers(self, times: Floats) -> bool | None:
        """Ask the inner region about the time along each whole arc."""
        return self.inner.covers(np.bincount(self._whole, times).astype(float))

    def relevant(self, flow: Floats) -> Flags:
        """Ask the inner region."""
        return self.inner.relevant(self._average(flow))

    def _average(self, flow: Floats) -> Floats:
        """Return the flow that a minute's delay to each whole arc holds up."""
        return np.bincount(self._whole, self._share * flow).astype(float)

    def _spread(self, times: Floats) -> Floats:
        """Return the pieces' times. One with no share of the delay ignores even an endless one."""
        return self._offset + self._share * np.where(self._share > 0, times[self._whole], 0.0)
