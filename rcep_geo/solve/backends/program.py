"""A program built from sparse blocks, and its verified solution: by GLOP, unless it has cones."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from ortools.linear_solver.python import model_builder_helper as ortools
from scipy import sparse

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.errors import SolverError
from rcep_geo.solve.arrays import sums
from rcep_geo.solve.backends.cones import Cone, Kind, solve_conic
from rcep_geo.solve.backends.scip import Scip

# GLOP now and then fails on a sound program, and then succeeds with other settings.
_GLOP_SETTINGS = (
    "use_dual_simplex:true",
    "use_dual_simplex:false",
    "use_dual_simplex:true use_preprocessing:false",
    "use_dual_simplex:false use_preprocessing:false use_scaling:false",
    "use_dual_simplex:true perturb_costs_in_dual_simplex:true solution_feasibility_tolerance:1e-4",
)
_SCIP_WORK = 12_000_000
"""Divided by the program's number of nonzeros, this gives the nodes that SCIP may search."""
_NODE_OVERHEAD = 3000
"""Added to the program's size, for the work that a node takes however small the program is."""
_LEAST_NODES = 20
"""The nodes that even the largest program gets, so that SCIP can branch at all."""
_RESIDUAL = 1e-6
"""The share of its terms by which a row may be broken, before GLOP's answer is refused."""
_POLL_S = 0.05
"""How often a running solver is checked on: often enough that a stop feels immediate."""
_WIND_DOWN_POLLS = 10
"""How many times a solver is asked to end. If it is still busy, its thread is left to finish."""


class StoppedError(Exception):
    """Time ran out, or the user interrupted, before the program was solved."""


@dataclass(frozen=True)
class Answer:
    """Optimal values, and the rate at which the objective rises with each row's bound."""

    values: Floats
    duals: Floats


class Program:
    """Minimise `cost·x` with each column, and each row of `matrix @ x`, between its bounds."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        self.row_lower, self.row_upper = np.zeros(0), np.zeros(0)
        self._whole: list[int] = []
        self._blocks: list[tuple[slice, slice, Any]] = []
        self.cones: list[tuple[Kind, slice]] = []
        """Runs of columns that must lie in a cone."""

    def columns(
        self,
        cost: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        whole: bool = False,
    ) -> slice:
        """Add a column for each cost, and return where they are."""
        first = len(self.cost)
        cost, lower, upper = np.broadcast_arrays(np.atleast_1d(cost), lower, upper)
        self.cost = np.append(self.cost, cost)
        if whole:
            self._whole.extend(range(first, len(self.cost)))
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        return slice(first, len(self.cost))

    def rows(
        self, terms: list[tuple[slice, Any]], upper: ArrayLike, lower: ArrayLike = -np.inf
    ) -> slice:
        """Add rows that are a sum of matrices times columns, and return where they are."""
        lower, upper = np.broadcast_arrays(lower, np.atleast_1d(upper))
        where = slice(len(self.row_upper), len(self.row_upper) + len(upper))
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        self._blocks += [(where, columns, sparse.coo_array(block)) for columns, block in terms]
        return where

    def matrix(self) -> sparse.csr_matrix:
        """Assemble the rows."""
        shape = (len(self.row_upper), len(self.cost))
        if not self._blocks:
            return sparse.csr_matrix(shape)
        parts = [(b.data, b.row + rows.start, b.col + at.start) for rows, at, b in self._blocks]
        values, row, column = (np.concatenate(part) for part in zip(*parts, strict=True))
        matrix = sparse.csr_matrix((values, (row, column)), shape=shape, dtype=float)
        matrix.eliminate_zeros()
        return matrix

    def solve(self, stopped: Callable[[], object] = lambda: False) -> Answer:
        """Return a verified optimum. Raise `StoppedError` as soon as `stopped` says so."""
        matrix = self.matrix()
        if self.cones:
            return self._solve_conic(matrix, stopped)
        model = self._build_model(matrix)
        for settings in _GLOP_SETTINGS:
            solver = ortools.ModelSolverHelper("glop")
            solver.set_solver_specific_parameters(settings)
            _run_watched(partial(solver.solve, model), solver.interrupt_solve, stopped)
            if solver.status() == ortools.SolveStatus.OPTIMAL:
                values = np.clip(solver.variable_values(), self.lower, self.upper)
                if self._holds(matrix, values):
                    return Answer(values, solver.dual_values())
        raise SolverError(
            f"GLOP could not solve a program of {matrix.shape[0]:,} rows and {matrix.shape[1]:,} "
            f"columns ({solver.status().name}). Check the input for extreme values."
        )

    def solve_whole(self, stopped: Callable[[], object], hint: Ints | None = None) -> Floats | None:
        """Do a fixed amount of work with SCIP, and return the best values, if any."""
        matrix = self.matrix()
        model = self._build_model(matrix)
        nodes = _LEAST_NODES + _SCIP_WORK // (matrix.nnz + _NODE_OVERHEAD)
        for column in self._whole:
            model.set_var_integrality(column, True)
        for column, value in zip(self._whole, () if hint is None else hint, strict=False):
            model.add_hint(column, float(value))
        scip = Scip(model, nodes)
        _run_watched(scip.solve, scip.interrupt, stopped)
        return scip.values

    def _build_model(self, matrix: sparse.csr_matrix) -> Any:
        model = ortools.ModelBuilderHelper()
        model.fill_model_from_sparse_data(
            self.lower, self.upper, self.cost, self.row_lower, self.row_upper, matrix
        )
        return model

    def _solve_conic(self, matrix: sparse.csr_matrix, stopped: Callable[[], object]) -> Answer:
        each = sparse.eye_array(len(self.cost), format="csr")
        both = sparse.vstack([matrix, each], format="csr")
        lower, upper = np.append(self.row_lower, self.lower), np.append(self.row_upper, self.upper)
        equal = np.flatnonzero(lower == upper)
        capped, floored = (np.flatnonzero(np.isfinite(b) & (lower < upper)) for b in (upper, lower))
        rows = np.concatenate([equal, capped, floored])
        sign = np.where(np.arange(len(rows)) < len(equal) + len(capped), 1.0, -1.0)
        conic = sparse.vstack([-each[columns] for _, columns in self.cones])
        answer = solve_conic(
            self.cost,
            sparse.vstack([sparse.diags_array(sign) @ both[rows], conic]),
            np.append(np.where(sign > 0, upper[rows], -lower[rows]), np.zeros(conic.shape[0])),
            [
                Cone("zero", len(equal)),
                Cone("nonnegative", len(rows) - len(equal)),
                *(Cone(kind, columns.stop - columns.start) for kind, columns in self.cones),
            ],
            stopped=stopped,
        )
        if answer.ending == "stopped":
            raise StoppedError
        if answer.ending != "optimal":
            raise SolverError(
                f"Clarabel found a sound program {answer.ending}. Please report this."
            )
        duals = sums(rows, -sign * answer.duals[: len(rows)], len(upper))[: len(self.row_upper)]
        return Answer(np.clip(answer.values, self.lower, self.upper), duals)

    def _holds(self, matrix: sparse.csr_matrix, values: Floats) -> bool:
        rows, slack = matrix @ values, _RESIDUAL * (1 + abs(matrix) @ np.abs(values))
        return bool(np.all((rows <= self.row_upper + slack) & (rows >= self.row_lower - slack)))


def _run_watched(
    solve: Callable[[], object], interrupt: Callable[[], object], stopped: Callable[[], object]
) -> None:
    """Solve in a thread, so that this one can hear Ctrl-C and watch the clock."""
    thread = threading.Thread(target=solve, daemon=True)
    thread.start()
    try:
        thread.join(_POLL_S)
        while thread.is_alive():
            if stopped():
                raise StoppedError
            thread.join(_POLL_S)
    except BaseException:
        for _ in range(_WIND_DOWN_POLLS):  # SCIP forgets a request that comes while it sets up.
            interrupt()
            thread.join(_POLL_S)
        raise
