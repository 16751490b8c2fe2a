from itertools import islice

import networkx as nx
import numpy as np
import pytest

from rcep_geo.solve.arrays import starts
from rcep_geo.solve.paths.forks import forks_of, spliced, trim
from rcep_geo.solve.paths.routes import Routes


def packed(pairs, flow):
    routes = [route for own in pairs for route in own]
    first, start = (starts(np.array([len(own) for own in lists])) for lists in (pairs, routes))
    arcs = np.array([arc for route in routes for arc in route], np.uint32)
    return Routes(first, start, arcs, np.array(flow, float))


def branches(routes, forks):
    return [tuple(routes.steps[a:b]) for a, b in zip(forks.begin, forks.end, strict=True)]


def test_two_bridges_in_a_row_are_chosen_each_by_itself():
    # Arcs 0 and 1 are the first pair of bridges, 2 is a street, and 3 and 4 are the second pair.
    routes = packed([[[0, 2, 3], [1, 2, 4]]], [6, 4])

    forks = forks_of(routes, np.array([1, 1, 2, 3, 3]))
    new = spliced(routes, forks, np.arange(4), np.array([10.0, 0, 3, 7]), keep_idle=False)

    assert branches(routes, forks) == [(0,), (1,), (3,), (4,)]
    assert new.steps.tolist() == [0, 2, 3, 0, 2, 4]
    assert new.flow.tolist() == [3, 7]


def test_trimming_leaves_what_differs_and_never_empties_a_route():
    pairs = [[[1, 2, 5, 6], [1, 3, 4, 6]], [[1, 2], [1, 7, 8, 2]], [[1, 2], []], [[3, 4]]]
    new = trim(packed(pairs, np.ones(7)))
    left = [own.tolist() for own in np.split(new.steps, new.start[1:-1])]
    assert left == [[2, 5], [3, 4], [2], [7, 8, 2], [1, 2], [], [3, 4]]


@pytest.mark.parametrize("seed", range(20))
def test_spliced_routes_are_simple_and_carry_what_their_branches_were_given(seed):
    rng = np.random.default_rng(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 5)).to_directed()
    number = {edge: arc for arc, edge in enumerate(graph.edges)}
    tail, head = np.array(graph.edges).T
    ends, pairs = [rng.choice(15, 2, replace=False) for _ in range(12)], []
    for origin, destination in ends:
        paths = list(islice(nx.all_simple_edge_paths(graph, origin, [destination]), 200))
        picked = rng.permutation(len(paths))[: rng.integers(1, 4)]
        unserved = [[]] if rng.random() < 0.2 else []
        pairs.append([[number[edge] for edge in paths[i]] for i in picked] + unserved)
    routes = packed(pairs, rng.uniform(1, 9, sum(map(len, pairs))))
    trips = np.add.reduceat(routes.flow, routes.first[:-1])

    forks = forks_of(routes, head)
    fragments, expected = branches(routes, forks), np.zeros(len(tail))
    way, flow = np.zeros(len(fragments), np.int64), np.zeros(len(fragments))
    for pair, own in enumerate(pairs):
        expected[own[0]] += trips[pair]
        for fork in range(forks.first[pair], forks.first[pair + 1]):
            low, high = forks.start[fork : fork + 2]
            way[low:high] = [fragments.index(piece, low) for piece in fragments[low:high]]
            np.add.at(flow, way[low:high], trips[pair] * rng.dirichlet(np.ones(high - low)))
            expected[list(fragments[low])] -= trips[pair]
    for piece, amount in zip(fragments, flow, strict=True):
        expected[list(piece)] += amount
    new = spliced(routes, forks, way, flow, keep_idle=bool(seed % 2))

    load = np.bincount(new.steps, np.repeat(new.flow, np.diff(new.start)), len(tail))
    assert load == pytest.approx(expected, abs=1e-9)
    assert np.add.reduceat(new.flow, new.first[:-1]) == pytest.approx(trips)
    for pair, route in zip(new.pair, np.split(new.steps, new.start[1:-1]), strict=True):
        if len(route):
            visited = [ends[pair][0], *head[route]]
            assert visited == [*tail[route], ends[pair][1]]
            assert len(set(visited)) == len(visited)
