"""Small networks and trips, as the tables that a user would give."""

import numpy as np
import pandas as pd

COLUMNS = [
    "from_node", "to_node", "capacity_vph", "time_min", "time_high_min", "cost_per_vph",
    "max_added_vph",
]  # fmt: skip


def arcs_of(*rows):
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float))


def trips_of(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def random_arcs(rng, nodes):
    """A ring with chords, among them parallel arcs, loops, closed roads, zero times and ties."""
    ring = np.arange(nodes)
    chords = rng.integers(nodes, size=(2, 2 * nodes))
    start, end = np.append(ring, chords[0]), np.append((ring + 1) % nodes, chords[1])
    count = len(start)
    time = rng.integers(0, 6, count) if rng.random() < 0.5 else rng.uniform(1, 9, count)
    capacity = 100 * rng.integers(0, 6, count) + 100 * (np.arange(count) < nodes)
    high = time * (1 + rng.choice([0, 0.2, 1.5], count))
    price, ceiling = rng.choice([1, 2.5, 7], count), rng.choice([0, 100, 200, 600], count)
    return arcs_of(*zip(start, end, capacity, time, high, price, ceiling, strict=True))


def random_trips(rng, nodes, pairs, size=250):
    codes = rng.choice(nodes * (nodes - 1), pairs, replace=False)
    origin = codes // (nodes - 1)
    destination = (origin + 1 + codes % (nodes - 1)) % nodes
    return trips_of(*zip(origin, destination, rng.uniform(0.1, 1, pairs) * size, strict=True))


def random_case(seed, nodes=7, pairs=6):
    rng = np.random.default_rng(seed)
    budget = float(rng.choice([0, 150, 600, 1e6]))
    return random_arcs(rng, nodes), random_trips(rng, nodes, pairs), budget


def grid_case(seed, side, pairs):
    """A congested two-way grid, large enough that the route search has work to do."""
    rng = np.random.default_rng(seed)
    node = np.arange(side * side).reshape(side, side)
    one = np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])
    start, end = np.append(*one), np.append(*one[::-1])
    time = rng.uniform(1, 3, len(start))
    high = time * rng.uniform(1, 2, len(start))
    capacity, ceiling = rng.choice([300, 600], len(start)), rng.choice([0, 600], len(start))
    arcs = arcs_of(*zip(start, end, capacity, time, high, time, ceiling, strict=True))
    return arcs, random_trips(rng, side * side, pairs, size=900 * side / pairs * 2), 100.0 * side


def high(trips, band=0.2):
    return trips.assign(trips=trips["trips"] * (1 + band))
