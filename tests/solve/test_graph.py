import networkx as nx
import numpy as np
import pytest

from rcep_geo.solve.paths.graph import Graph


@pytest.mark.parametrize("seed", range(25))
def test_routes_are_shortest_simple_and_cross_no_barred_node(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 45))
    tail, head = rng.integers(nodes, size=(2, int(rng.integers(1, 4 * nodes))))
    price = rng.choice([0, 0, 1, 2.5, np.pi, np.inf], len(tail))
    barred = rng.random(nodes) < 0.15
    origin, destination = np.nonzero(~np.eye(nodes, dtype=bool))

    found = Graph(tail, head, barred).shortest(
        price, origin, destination, np.full(len(origin), np.inf), threads=1 + seed % 2
    )

    routes = np.split(found.arcs, np.cumsum(found.length)[:-1])
    for start in range(nodes):
        graph = nx.MultiDiGraph()
        graph.add_node(start)
        usable = np.isfinite(price) & (~barred[tail] | (tail == start))
        graph.add_weighted_edges_from(zip(tail[usable], head[usable], price[usable], strict=True))
        expected = nx.single_source_dijkstra_path_length(graph, start)
        for pair in np.flatnonzero(origin == start):
            route, end = routes[pair], destination[pair]
            assert found.price[pair] == pytest.approx(expected.get(end, np.inf))
            if end in expected:
                visited = [start, *head[route]]
                assert visited == [*tail[route], end]
                assert len(set(visited)) == len(visited)
                assert not barred[visited[1:-1]].any()
                assert price[route].sum() == pytest.approx(expected[end])
