"""Compile every kernel ahead of its use, so that a solve that is told to stop waits for none.

This is not done on a thread beside the readers. Numba swaps Python's handlers of warnings as it
compiles, and would swallow what GDAL says of a faulty file.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from rcep_geo.solve.outcome import shed
from rcep_geo.solve.paths.graph import Graph
from rcep_geo.solve.paths.pieces import Pieces
from rcep_geo.solve.problem import Control, Problem
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.solver import solve


@cache
def warm_up() -> None:
    """Solve for two roads side by side. Kernels that are already on disk are only loaded."""
    each, one = np.ones(2), np.ones(1, np.int64)
    graph = Graph(np.array([0, 0]), np.array([1, 1]), np.zeros(2, bool))
    graph.pieces = Pieces.between(np.ones(2, bool))  # As on a large network.
    problem = Problem(
        graph=graph,
        capacity=each,
        price=each,
        ceiling=each,
        budget=0.5,
        times=FixedTimes(np.array([1.0, 2.0])),
        origin=one - 1,
        destination=one,
        trips=np.array([2.0]),
        layer=one - 1,
        shortest=np.ones(1),
        penalty=10.0,
    )
    shed(problem, solve(problem, Control(gap=0.1)).outcome.routes, np.ones((1, 2)))


def watch_compiling(tell: Callable[[], None]) -> AbstractContextManager[Any]:
    """Call `tell` whenever a kernel has to be compiled."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            tell()

        def on_end(self, _: Any) -> None:
            pass

    watching: AbstractContextManager[Any] = event.install_listener("numba:compile", Listener())
    return watching
