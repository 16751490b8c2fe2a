"""Integer programs, solved by SCIP through the one interface of OR-Tools that can interrupt it."""

import warnings
from typing import Any

import numpy as np
from ortools.linear_solver.python import model_builder_helper as ortools

from rcep_geo.core.arrays import Floats
from rcep_geo.errors import SolverError

# Cutting planes and strong branching took minutes on a city, for no better plan.
_SETTINGS = """misc/catchctrlc = FALSE
limits/gap = 0
separating/maxroundsroot = 0
separating/maxrounds = 0
presolving/maxrestarts = 0
branching/pscost/priority = 100000
heuristics/completesol/maxunknownrate = 1
"""
_IDLE_HEURISTICS = (
    *("adaptivediving", "coefdiving", "conflictdiving", "distributiondiving", "farkasdiving"),
    *("fracdiving", "guideddiving", "linesearchdiving", "objpscostdiving", "pscostdiving"),
    *("rootsoldiving", "veclendiving", "alns", "feaspump", "intshifting", "shiftandpropagate"),
    *("clique", "locks", "vbounds"),
)
"""Heuristics turned off: they took two thirds of a city's time, and a hint gives a better plan."""


class Scip:
    """One branch-and-bound search of at most `nodes` nodes. Another thread may interrupt it."""

    def __init__(self, model: Any, nodes: int) -> None:
        with warnings.catch_warnings():  # SWIG's own types raise these as they load.
            warnings.simplefilter("ignore", DeprecationWarning)
            from ortools.linear_solver import pywraplp

        self._solver = pywraplp.Solver.CreateSolver("SCIP")
        if fault := self._solver.LoadModelFromProto(ortools.to_mpmodel_proto(model)):
            raise SolverError(f"SCIP refused a program ({fault}). Look for extreme input values.")
        idle = "".join(f"heuristics/{name}/freq = -1\n" for name in _IDLE_HEURISTICS)
        settings = f"limits/totalnodes = {nodes}\n{_SETTINGS}{idle}"
        self._solver.SetSolverSpecificParametersAsString(settings)
        self.values: Floats | None = None
        """The columns' values in the best solution found, or None if there is none."""

    def solve(self) -> None:
        """Search, and keep the best values."""
        solver = self._solver
        if solver.Solve() in (solver.OPTIMAL, solver.FEASIBLE):
            self.values = np.array([column.solution_value() for column in solver.variables()])

    def interrupt(self) -> None:
        """Ask a running search to end."""
        self._solver.InterruptSolve()
