"""Solve a grid of budgets, levels of uncertainty and growth."""

from __future__ import annotations

import time
from typing import Any

from rcep_geo.api.results import Sweep
from rcep_geo.core.data import Contents
from rcep_geo.core.progress import Watch
from rcep_geo.errors import InfeasibleError
from rcep_geo.uncertainty.sets import TimeSet
from rcep_geo.workflow.planning import saved
from rcep_geo.workflow.sweeps.cache import Store
from rcep_geo.workflow.sweeps.grid import Grid, read_grid
from rcep_geo.workflow.sweeps.solving import solved
from rcep_geo.workflow.sweeps.tables import sweep_contents


def sweep(
    network: Any = None,
    demand: Any = None,
    *,
    budget: Any = None,
    times: TimeSet | None = None,
    **options: Any,
) -> Sweep:
    """Find the robust plan for each combination of the values given.

    Takes the arguments of `plan`, with lists for `budget`, for `gamma` or `omega`, and for
    `demand_scale`. With `output`, finished solves are kept beside it, and used again if nothing
    that they depend on has changed.
    """
    given = {"budget": budget, "times": times}
    options |= {name: value for name, value in given.items() if value is not None}
    return Sweep(sweep_grid(read_grid(network, demand, options), Watch()))


def sweep_grid(grid: Grid, watch: Watch) -> Contents:
    """Solve what is not yet solved, and write the results if the options say where."""
    started, options = time.perf_counter(), grid.options
    store = Store(options.output and options.output.with_suffix(".solves"))
    runs = solved(grid, store, watch)
    if all(run.added is None for run in runs):
        raise InfeasibleError(
            "No run of the sweep carries every trip in the worst case. Raise the budgets; rcep-geo "
            "plan says how far."
        )
    contents = sweep_contents(grid, runs, time.perf_counter() - started)
    saved(contents, options.model_copy(update={"gmns": None}), watch)
    store.forget_starts()
    return contents
