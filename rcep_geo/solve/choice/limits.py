"""What a plan must keep to."""

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Ints
from rcep_geo.solve.whole.works import Works


class Limits(NamedTuple):
    """What a plan must keep to, besides the works' own rules."""

    budget: float
    most_works: float = np.inf
    least_saving: float = 0.0
    """The weighted time that each work must save in the central outlook, for a unit of its cost."""

    def allow(self, works: Works, built: Ints) -> bool:
        """Say if a plan is within the budget, the number of works and their rules."""
        is_few = built.sum() <= max(self.most_works, works.least.sum())
        return bool(is_few and works.allows(built, self.budget))
