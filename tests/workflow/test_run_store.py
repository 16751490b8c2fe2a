"""A sweep that is run again goes on from the solutions that were kept."""

import numpy as np
from instances import grid_case

from rcep_geo.core.notes import Notes
from rcep_geo.solve.problem import Control
from rcep_geo.solve.solver import solve
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.run_store import Run, Store
from rcep_geo.workflow.steps import formulate_request


def test_a_stored_start_leads_to_the_same_plan_as_one_in_memory(tmp_path):
    arcs, trips, budget = grid_case(1, side=4, pairs=12)
    first, second = (
        formulate_request(read_request(arcs, trips, {"budget": money, "gamma": gamma})).worst
        for money, gamma in ((budget, 6), (2 * budget, 2))
    )
    start, store = solve(first, Control()), Store(tmp_path, Notes())
    store.keep("first", Run({}, None), {("robust", "worst_case"): start})

    resumed = solve(second, Control(), store.start("first")["robust", "worst_case"])

    assert np.array_equal(resumed.outcome.added, solve(second, Control(), start).outcome.added)
    assert resumed.lower_bound <= solve(second, Control()).cost * (1 + 1e-9)
