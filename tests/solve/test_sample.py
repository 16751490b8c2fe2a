"""The sample of pairs behind an estimate."""

import numpy as np
import pytest
from instances import grid_case

from rcep_geo.solve import sample
from rcep_geo.solve.outcome import layer_flow
from rcep_geo.solve.problem import Control
from rcep_geo.solve.solver import solve
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.steps import formulate_request


@pytest.mark.parametrize("origins", [20, 1000])
def test_a_sample_stands_for_all_trips_and_for_those_on_the_changed_arc(origins, monkeypatch):
    monkeypatch.setattr(sample, "_PAIRS", 200)
    monkeypatch.setattr(sample, "_SEARCH_WORK", 0)
    monkeypatch.setattr(sample, "_LEAST_ORIGINS", origins)
    arcs, trips, _ = grid_case(0, side=7, pairs=1500)
    arcs["capacity_vph"] = np.inf
    problem = formulate_request(read_request(arcs, trips, {"budget": 0})).worst
    outcome = solve(problem, Control()).outcome
    arc = np.argsort(outcome.flow[0])[-20]
    sampler = sample.Sampler(problem, outcome.routes)

    drawn, routes, _ = sampler.draw(np.array([arc]))

    assert len(drawn.trips) == 200
    assert len(np.unique(drawn.origin)) <= origins
    assert drawn.trips.sum() == pytest.approx(problem.trips.sum(), rel=0.25)
    assert layer_flow(drawn, routes)[0, 0, arc] == pytest.approx(outcome.flow[0, arc], rel=0.25)
    assert np.add.reduceat(routes.flow, routes.first[:-1]) == pytest.approx(drawn.trips)
