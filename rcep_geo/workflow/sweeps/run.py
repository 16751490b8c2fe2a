"""Solve a grid of budgets, levels of uncertainty and growth."""

from __future__ import annotations

import time

from rcep_geo.core.data import ResultTables
from rcep_geo.core.progress import ProgressListener
from rcep_geo.errors import InfeasibleError
from rcep_geo.workflow.run_store import Store
from rcep_geo.workflow.steps import write_outputs
from rcep_geo.workflow.sweeps.grid import Grid
from rcep_geo.workflow.sweeps.programmes import carry_forward
from rcep_geo.workflow.sweeps.solving import solve_grid
from rcep_geo.workflow.sweeps.tables import sweep_contents


def sweep_grid(grid: Grid, watch: ProgressListener) -> ResultTables:
    """Solve what is not yet solved, and write the results if the options say where."""
    started, options = time.perf_counter(), grid.options
    store = Store(options.output and options.output.with_suffix(".solves"), grid.notes)
    runs = carry_forward(grid, solve_grid(grid, store, watch))
    if all(run.added is None for run in runs):
        raise InfeasibleError(
            "No run of the sweep carries every trip in the worst case. Raise the budgets; rcep-geo "
            "plan says how far."
        )
    contents = sweep_contents(grid, runs, time.perf_counter() - started)
    contents = write_outputs(contents, options.model_copy(update={"gmns": None}), watch)
    store.forget_starts()
    return contents
