"""Compile every kernel ahead of its use, so that a solve that is told to stop waits for none.

This is not done on a thread beside the readers. Numba swaps Python's handlers of warnings as it
compiles, and would swallow what GDAL says of a faulty file.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from rcep_geo.solve.outcome import shed
from rcep_geo.solve.paths.graph import LONG_ROUTE, Graph
from rcep_geo.solve.problem import Control, Curve, Problem
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.solver import solve
from rcep_geo.solve.traffic.case import Case
from rcep_geo.solve.traffic.model import Traffic
from rcep_geo.solve.traffic.roads import Delays


@cache
def warm_up() -> None:
    """Solve for two roads side by side, and a long one beyond. Kernels on disk are only loaded."""
    tail = np.append(0, np.arange(LONG_ROUTE))
    each, one = np.ones(len(tail)), np.ones(1, np.int64)
    problem = Problem(
        graph=Graph(tail, tail + 1, np.zeros(len(tail), bool)),
        capacity=np.where(tail == 0, 1.0, 9.0),
        price=each,
        ceiling=each,
        budget=0.5,
        times=FixedTimes(np.append(2.0, each[1:])),
        origin=one - 1,
        destination=one * LONG_ROUTE,
        trips=np.array([2.0]),
        layer=one - 1,
        shortest=each[:1] * LONG_ROUTE,
        penalty=10.0,
    )
    shed(problem, solve(problem, Control(gap=0.1)).outcome.routes, each[None])
    solve(replace(problem, curve=Curve(each, each)), Control(gap=0.1))
    traffic = Traffic(problem, Delays(Curve(each, each), has_queues=True))
    traffic.assign(Case(problem.trips, problem.times.centre[None]), traffic.nothing, Control())


def watch_compiling(tell: Callable[[], None]) -> AbstractContextManager[Any]:
    """Call `tell` whenever a kernel has to be compiled."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            tell()

        def on_end(self, _: Any) -> None:
            pass

    watching: AbstractContextManager[Any] = event.install_listener("numba:compile", Listener())
    return watching
