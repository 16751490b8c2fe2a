"""How much a search may do. It follows from size, never from the clock, so that reruns agree."""

from typing import NamedTuple

from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Problem

_ARC_SIZE = 10
"""A problem's size is the length of all its routes, plus this much for each arc."""
_SMALL_SIZE = 5000
"""Up to this size a solve takes little more than the time to set it up."""


class Ration(NamedTuple):
    """The steps that the largest problem still gets, and those that a small one gets."""

    least: int
    most: int

    def share_out(self, problem: Problem, routes: Routes) -> int:
        """Return the steps for a problem: half as many for twice the size."""
        size = routes.size + _ARC_SIZE * problem.arcs
        return max(self.least, self.most * _SMALL_SIZE // max(size, _SMALL_SIZE))
