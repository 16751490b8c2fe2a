"""Conic programs, solved by Clarabel."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Floats
from rcep_geo.errors import SolverError

Kind = Literal["zero", "nonnegative", "second_order", "semidefinite"]
LINEAR = ("zero", "nonnegative")


class Cone(NamedTuple):
    """A cone that takes `size` consecutive entries. All but 'zero' are their own duals."""

    kind: Kind
    size: int


class ConicAnswer(NamedTuple):
    """How a conic program ended, with its values and duals."""

    ending: Literal["optimal", "empty", "unbounded", "stopped"]
    values: Floats
    duals: Floats


_ENDINGS: dict[str, Any] = {
    "Solved": "optimal",
    "PrimalInfeasible": "empty",
    "DualInfeasible": "unbounded",
    "CallbackTerminated": "stopped",
}
_ATTEMPTS: tuple[tuple[float, dict[str, float]], ...] = (
    (1e-10, {}),
    (1e-8, {"equilibrate_enable": False}),
    (1e-8, {"static_regularization_constant": 1e-7}),
    (1e-8, {"max_step_fraction": 0.8}),
    (1e-7, {"max_step_fraction": 0.5}),
)
"""Each a tolerance and settings. Clarabel often stalls near the end, and a looser tolerance alone
would take the same steps to the same stall."""
_ALMOST_GAP, _ALMOST_FEASIBLE = 1e-6, 1e-7
"""The gap and infeasibility within which we accept an answer that Clarabel calls almost solved."""


def solve_conic(
    linear: Floats,
    matrix: Any,
    bounds: Floats,
    cones: Sequence[Cone],
    curvature: Any = None,
    stopped: Callable[[], object] = lambda: False,
) -> ConicAnswer:
    """Minimise `linear·x + x·curvature·x / 2` with `bounds − matrix @ x` in the cones."""
    import clarabel

    kinds = {
        "zero": clarabel.ZeroConeT,
        "nonnegative": clarabel.NonnegativeConeT,
        "second_order": clarabel.SecondOrderConeT,
        "semidefinite": lambda size: clarabel.PSDTriangleConeT(int(np.sqrt(2 * size))),
    }
    square = sparse.csc_matrix((len(linear),) * 2) if curvature is None else sparse.triu(curvature)
    data = sparse.csc_matrix(square), linear, sparse.csc_matrix(matrix), bounds
    for tolerance, changes in _ATTEMPTS:
        settings = clarabel.DefaultSettings()
        for name, value in {"verbose": False, **changes}.items():
            setattr(settings, name, value)
        settings.direct_solve_method = "qdldl"  # On one thread, and the faster on these programs.
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = _ALMOST_GAP
        settings.reduced_tol_feas = _ALMOST_FEASIBLE
        parts = [kinds[kind](size) for kind, size in cones if size]
        solver = clarabel.DefaultSolver(*data, parts, settings)
        solver.set_termination_callback(lambda _: bool(stopped()))
        result = solver.solve()
        if ending := _ENDINGS.get(str(result.status).removeprefix("Almost")):
            return ConicAnswer(ending, np.array(result.x), np.array(result.z))
    raise SolverError(
        f"Clarabel could not solve a conic program ({result.status}). Check the set of times for "
        "extreme values, and that its cones have an interior."
    )
