"""With random bans and delays, the solver agrees with a program on the line graph.

That program's nodes are a driver's last two arcs, so it knows nothing of which junctions need
expanding. It bans turning round at every node with just two neighbours.
"""

import math
from collections import defaultdict

import literal
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from instances import arcs_of, random_trips
from seeds import cases

import rcep_geo


def random_town(rng):
    """A grid of three by three, with some streets one-way and some with a node along them."""
    ends, extra = [], 9
    for a, b in nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)).edges:
        path = [a, b]
        if rng.random() < 0.3:
            path, extra = [a, extra, b], extra + 1
        ends += nx.utils.pairwise(path)
        if rng.random() < 0.85:
            ends += nx.utils.pairwise(path[::-1])
    rows = []
    for start, end in ends:
        time = rng.uniform(1, 4)
        high, capacity = time * rng.uniform(1, 2), rng.choice([100, 200, 400])
        rows.append((start, end, capacity, time, high, 1, rng.choice([0, 200])))
    return arcs_of(*rows).assign(arc_id=range(len(rows)), bpr_alpha=0.5, bpr_beta=2.0)


def random_rules(rng, arcs):
    rules = {}
    for _ in range(22):
        run = [rng.integers(len(arcs))]
        for _ in range(rng.choice([1, 2])):
            onward = np.flatnonzero(arcs["from_node"] == arcs["to_node"][run[-1]])
            run += [rng.choice(onward)] if len(onward) else []
        if len(run) > 1:
            rules[tuple(map(int, run))] = math.inf if rng.random() < 0.6 else rng.uniform(0, 4)
    return rules


def line_graph(arcs, rules):
    """Return the moves between states, each with the arc that it enters and its delay."""
    tail, head = arcs["from_node"].tolist(), arcs["to_node"].tolist()
    streets, graph = nx.Graph(zip(tail, head, strict=True)), nx.DiGraph()
    waiting = [(arc,) for arc in range(len(arcs))]
    for (arc,) in waiting:
        graph.add_edge(("from", tail[arc]), (arc,), arc=arc, delay=0.0)
    while waiting:
        state = waiting.pop()
        node = head[state[-1]]
        graph.add_edge(state, ("to", node), arc=None, delay=0.0)
        for arc in (arc for arc in range(len(arcs)) if tail[arc] == node):
            turn = (state[-1], arc)
            turns_round = head[arc] == tail[state[-1]] and streets.degree(node) == 2
            delay = rules.get(turn, math.inf if turns_round else 0.0)
            delay += rules.get((*state, arc), 0.0) if len(state) == 2 else 0.0
            if delay < math.inf:
                waiting += [] if turn in graph else [turn]
                graph.add_edge(state, turn, arc=arc, delay=delay)
    for *_, move in graph.edges(data=True):
        move["weight"] = move["delay"] + (
            0 if move["arc"] is None else arcs["time_min"][move["arc"]]
        )
    return graph


def line_optimum(arcs, rules, trips, budget, gamma, bpr):
    graph, model = line_graph(arcs, rules), literal.Model()
    flow, cost = [[] for _ in range(len(arcs))], []
    for origin, destination, amount in trips.to_numpy(object):
        source, sink = ("from", origin), ("to", destination)
        if not (source in graph and sink in graph and nx.has_path(graph, source, sink)):
            continue
        balance = defaultdict(list)
        for before, after, move in graph.edges(data=True):
            name = model.variable((origin, destination, before, after))
            balance[before].append((name, 1))
            balance[after].append((name, -1))
            cost.append((name, move["delay"]))
            if move["arc"] is not None:
                flow[move["arc"]].append((name, 1))
        lost = model.variable((origin, destination, "lost"), 0 if bpr else math.inf)
        cost.append((lost, 60 + nx.shortest_path_length(graph, source, sink, "weight")))
        balance[source].append((lost, 1))
        balance[sink].append((lost, -1))
        for node, terms in balance.items():
            model.row(terms, "==", amount * ((node == source) - (node == sink)))
    added = [model.variable(("y", a), most) for a, most in enumerate(arcs["max_added_vph"])]
    model.row([(name, 1) for name in added], "<=", budget)
    if bpr:
        flow = literal.delayed(model, arcs, flow, arcs["capacity_vph"].to_numpy(), added, 0)
    else:
        for arc, capacity in enumerate(arcs["capacity_vph"]):
            model.row([*flow[arc], (added[arc], -1)], "<=", capacity)
    return model.minimise(cost + literal.budgeted(arcs, gamma)(model, flow, 0))


@pytest.mark.slow
@cases(
    "budget gamma bpr",
    (300, 0, False),
    (300, 2.5, False),
    (0, 99, False),
    (300, 2.5, True),
    (0, 2.5, False),
    (300, 99, False),
    (0, 0, True),
    count=60,
)
def test_the_optimum_is_that_of_the_line_graph(seed, budget, gamma, bpr):
    rng = np.random.default_rng(seed)
    arcs = random_town(rng)
    rules, trips = random_rules(rng, arcs), random_trips(rng, 9, 7)
    turns = pd.DataFrame(
        {
            "from_arc": str(run[0]),
            "via_arcs": ";".join(map(str, run[1:-1])),
            "to_arc": str(run[-1]),
            "banned": delay == math.inf,
            "delay_min": None if delay == math.inf else delay,
        }
        for run, delay in rules.items()
    )
    options = {"congestion": "bpr" if bpr else "capacity", "demand_band": 0, "no_compare": True}
    summary = rcep_geo.plan(arcs, trips, turns=turns, budget=budget, gamma=gamma, **options).summary
    right = line_optimum(arcs, rules, trips, budget, gamma, bpr)
    cost = summary["plans"]["robust"]["worst_case"]["cost"]
    assert cost == pytest.approx(right, rel=1e-3 if bpr else 2e-4)
    assert summary["lower_bound"] <= right * (1 + (1e-3 if bpr else 1e-6))
