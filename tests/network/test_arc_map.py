"""Solver arcs that have no row change no result, if nobody can drive on them."""

import numpy as np
import pytest
from instances import random_case

import rcep_geo
from rcep_geo import formulation
from rcep_geo.network.routing import ArcMap, node_positions
from rcep_geo.solve.paths.graph import Graph


def graph_with_loops(network, destinations, *, through_zones):
    ends = (node_positions(network, network.arcs[end]) for end in ("from_node", "to_node"))
    tail, head = (np.append(nodes, [0, 1]) for nodes in ends)
    graph = Graph(tail, head, np.zeros(len(network.nodes), bool))
    return graph, ArcMap(len(network.arcs), np.array([3.0, 0.5]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"gamma": 2, "equilibrium": True, "samples": 2},
        {"times": rcep_geo.Ellipsoid(1), "congestion": "bpr"},
    ],
)
def test_every_analysis_keeps_to_the_rows(options, monkeypatch):
    arcs, trips, _ = random_case(1)
    plain = rcep_geo.plan(arcs, trips, budget=600, rank=1, **options)
    monkeypatch.setattr(formulation, "road_graph", graph_with_loops)
    padded = rcep_geo.plan(arcs, trips, budget=600, rank=1, **options)
    scored = rcep_geo.evaluate(padded, no_compare=True, equilibrium=False)
    right = plain.summary["plans"]["robust"]["worst_case"]["cost"]
    for plan in (padded.summary["plans"]["robust"], scored.summary["plans"]["evaluated"]):
        assert plan["worst_case"]["cost"] == pytest.approx(right, rel=2e-4)
    assert {name: len(table) for name, table in padded.tables.items()}.keys() == plain.tables.keys()
