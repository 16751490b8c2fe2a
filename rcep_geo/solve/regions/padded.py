"""A region on a network that has further arcs, whose times are certain."""

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats
from rcep_geo.solve.regions.base import Ramp, Region


class PaddedTimes(Region):
    """Each group's arcs in `inner`, followed by arcs that always take `fixed` minutes."""

    def __init__(self, inner: Region, groups: int, fixed: Floats) -> None:
        arcs = len(inner.centre) // groups
        self.inner = inner
        self.is_inner = np.tile(np.arange(arcs + len(fixed)) < arcs, groups)
        centre = np.tile(np.append(np.zeros(arcs), fixed), groups)
        centre[self.is_inner] = inner.centre
        spread = sparse.eye_array(len(centre), format="csc")[:, self.is_inner]
        form = spread @ inner.loadings, inner.limits, inner.bounds, inner.cones
        super().__init__(centre, *form, lower=inner.lower, upper=inner.upper)

    def worst(self, flow: Floats) -> Floats:
        """Return the factors that are worst for the flow on the uncertain arcs."""
        return self.inner.worst(flow[self.is_inner])

    def respond(self, factors: Floats, flow: Floats, scale: Floats) -> tuple[Floats, Ramp]:
        """Move the uncertain arcs' times towards their worst, and hold the other times fixed."""
        factors, inner = self.inner.respond(factors, flow[self.is_inner], scale[self.is_inner])
        ramp = Ramp(self.centre.copy(), np.zeros(len(flow)), self.centre.copy(), self.centre.copy())
        for padded, part in zip(ramp, inner, strict=True):
            padded[self.is_inner] = part
        return factors, ramp

    def covers(self, times: Floats) -> bool | None:
        """Say whether the set reaches these times on the uncertain arcs; None if unknown."""
        return self.inner.covers(times[self.is_inner])

    def relevant(self, flow: Floats) -> Flags:
        """Mark the factors that matter for flows near this one on the uncertain arcs."""
        return self.inner.relevant(flow[self.is_inner])
