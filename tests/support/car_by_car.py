"""Drive single cars through first-come, first-served queues, with no formula for waits."""

import heapq
from itertools import pairwise

import networkx as nx
import numpy as np


def simulate(arcs, trips, seed=0, days=60):
    """Return the vehicle-minutes of one hour's cars, once they have learned their routes.

    An arc admits a car each 60 ÷ capacity minutes, and is then crossed in `time_min`. Each day a
    shrinking share of cars takes the route that was quickest on average the day before.
    """
    rng, graph = np.random.default_rng(seed), nx.DiGraph()
    for arc in arcs.itertuples():
        ends = arc.from_node, arc.to_node
        graph.add_edge(*ends, headway=60 / arc.capacity_vph, time=arc.time_min, felt=arc.time_min)
    cars = [
        (60 * (number + rng.random()) / round(count), origin, destination)
        for origin, destination, count in trips.itertuples(index=False)
        for number in range(round(count))
    ]
    routes, totals = [None] * len(cars), []
    for day in range(days):
        quickest = dict(nx.all_pairs_dijkstra_path(graph, weight="felt"))
        for car in np.flatnonzero(rng.random(len(cars)) < 1 / (day + 1)):
            routes[car] = list(pairwise(quickest[cars[car][1]][cars[car][2]]))
        totals.append(_drive(graph, [leaves for leaves, *_ in cars], routes))
    return float(np.mean(totals[-10:]))


def _drive(graph, departures, routes):
    free_at, taken = dict.fromkeys(graph.edges, 0.0), {ends: [] for ends in graph.edges}
    events, total = [(leaves, car, 0) for car, leaves in enumerate(departures)], -sum(departures)
    heapq.heapify(events)
    while events:
        now, car, step = heapq.heappop(events)
        if step == len(routes[car]):
            total += now
            continue
        ends = routes[car][step]
        arc, admitted = graph.edges[ends], max(now, free_at[ends])
        free_at[ends] = admitted + arc["headway"]
        taken[ends].append(admitted + arc["time"] - now)
        heapq.heappush(events, (admitted + arc["time"], car, step + 1))
    for ends, minutes in taken.items():
        graph.edges[ends]["felt"] = np.mean(minutes or graph.edges[ends]["time"])
    return total
