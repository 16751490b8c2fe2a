"""The traffic model's starts, closed roads and trips with no route, against hand calculations."""

import numpy as np
import pytest
from instances import arcs_of, trips_of

from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic.model import Precision
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.steps import formulate_request


@pytest.fixture(scope="module")
def town():
    """Roads on which time is 10 × (1 + flow ÷ capacity). Rows 1 and 4 exist only if built."""
    ends = [(1, 2, 100), (1, 2, 0), (3, 4, 100), (3, 4, 300), (5, 6, 0)]
    arcs = arcs_of(*((a, b, size, 10, 10, 1, 100) for a, b, size in ends))
    trips = trips_of((1, 2, 100), (3, 4, 400), (5, 6, 10))
    options = {"budget": 0, "congestion": "bpr", "unserved_penalty": 50}
    return formulate_request(read_request(arcs.assign(bpr_alpha=1, bpr_beta=1), trips, options))


@pytest.mark.parametrize("precision", list(Precision))
def test_closing_roads_strands_one_pair_and_reroutes_the_rest(town, precision):
    traffic, case = town.traffic, town.usual_case
    built = traffic.assign(case, np.array([0, 100.0, 0, 0, 100]), Control())
    assert built.costs == pytest.approx([100 * 15 + 400 * 20 + 10 * 11])
    closed = traffic.assign(case, traffic.nothing, Control(), built, precision)
    assert closed.stranded == 10
    assert closed.costs == pytest.approx([100 * 20 + 400 * 20 + 10 * 60], rel=1e-4)
    again = traffic.assign(case, built.added, Control(), closed, precision)
    assert again.costs == pytest.approx(built.costs, rel=1e-4)


def test_closing_a_road_leaves_the_routes_of_other_pairs_as_they_were(town):
    traffic, case = town.traffic, town.usual_case
    built = traffic.assign(case, np.array([0, 100.0, 0, 0, 100]), Control())
    closed = traffic.assign(case, np.array([0, 0, 0, 0, 100.0]), Control(), built, Precision.ROUGH)
    assert closed.peaks[0].loading.flow == pytest.approx([100, 0, 100, 300, 10], rel=1e-6)
