"""Shortest routes between many pairs, under arc prices that keep changing.

This is a customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016). Nodes are ranked
once, and eliminating them in that order adds shortcuts, whatever the prices. One pass then prices
the shortcuts. A search climbs from the origin and descends to the destinations with no heap, and
never visits a dead end or the inside of a chain that holds no destination.

An *edge* `e` joins a node to one of higher rank. *Leg* `2e` travels it upwards, `2e + 1` downwards.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled, starts

_ORIGINS_PER_TASK = 32


class Found(NamedTuple):
    """Each pair's least price, and its route where that was asked for."""

    price: Floats
    length: Ints
    """Arcs on the pair's route; 0 where none was traced."""
    arcs: Ints
    """The traced routes, end to end."""


class _Edges(NamedTuple):
    start: Ints
    """Node `v` has the edges `start[v]` to `start[v + 1]`, by rising rank of the upper end."""
    lower: Ints
    upper: Ints


class _Legs(NamedTuple):
    up: Floats
    down: Floats
    parts: Ints
    """A shortcut's two legs; or -1 and the arc."""


class _Labels(NamedTuple):
    """What a search from one origin knows of each node."""

    climbed: Floats
    came_by: Ints
    least: Floats
    tree: Ints
    """The routes traced so far, which later ones share. A node is in it if its root is current."""


_ROOT, _ARC, _FROM, _HOPS = range(4)


class Graph:
    """A directed graph on the nodes 0 to `len(barred) - 1`. Routes cross no barred node."""

    def __init__(self, tail: Ints, head: Ints, barred: Flags) -> None:
        self.no_arcs = np.zeros(0, np.uint16 if len(tail) <= 2**16 else np.uint32)
        """An empty route, of the smallest type that holds an arc: routes fill most memory."""
        # A barred node is split in two: arcs leave the node itself and arrive at its twin.
        twin = np.arange(len(barred))
        twin[barred] = len(barred) + np.arange(barred.sum())
        size = len(barred) + int(barred.sum())
        rank = _elimination_ranks(tail, twin[head], size)
        self._leaving, self._arriving = rank[: len(barred)], rank[twin]
        source = self._leaving[tail]
        target = self._link_head = self._arriving[head]
        self.head = target
        """The node at which routes on each arc meet, in the hierarchy's numbering; -1 for none."""
        self._edges = _edges_with_shortcuts(source, target, size)
        keys = self._edges.lower.astype(np.int64) * size + self._edges.upper
        low, high = np.minimum(source, target), np.maximum(source, target)
        leg = 2 * np.searchsorted(keys, low * size + high) + (source > target)
        self._leg_of_arc = np.where(low == high, -1, leg)

    def shortest(
        self,
        price: Floats,
        origin: Ints,
        destination: Ints,
        trace_below: Floats | None = None,
        threads: int = 1,
    ) -> Found:
        """Find each pair's least price, and trace its route if that is under `trace_below`.

        Pairs with one origin should be adjacent. An infinite price closes an arc.
        """
        legs = _Legs(*_price_legs(self._edges, self._leg_of_arc, np.ascontiguousarray(price)))
        source, target = self._leaving[origin], self._arriving[destination]
        descent = _ancestors(self._edges, target)
        limit = np.full(len(origin), -np.inf) if trace_below is None else trace_below
        firsts = np.flatnonzero(np.diff(source, prepend=-1))[::_ORIGINS_PER_TASK]
        tasks = [slice(a, b) for a, b in zip(firsts, [*firsts[1:], None], strict=False)]

        def search(pairs: slice) -> tuple[Floats, Ints, Ints]:
            wanted = source[pairs], target[pairs], limit[pairs]
            return _search(self._edges, legs, self._link_head, descent, wanted, self.no_arcs)

        if threads > 1 and len(tasks) > 1:
            with ThreadPoolExecutor(threads) as pool:
                parts = list(pool.map(search, tasks))
        else:
            parts = [search(pairs) for pairs in tasks or [slice(0)]]
        return Found(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _elimination_ranks(tail: Ints, head: Ints, size: int) -> Ints:
    """Rank nodes by minimum degree: few shortcuts here is little fill in a sparse factorisation."""
    joined = sparse.coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    joined = joined + joined.T
    dominant = sparse.diags_array(2 * joined.sum(axis=0) + 1) - joined
    factors = splu(
        sparse.csc_matrix(dominant),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return np.asarray(factors.perm_c, np.int64)


def _edges_with_shortcuts(source: Ints, target: Ints, size: int) -> _Edges:
    low, high = np.minimum(source, target), np.maximum(source, target)
    low, high = low[low < high], high[low < high]
    by_upper = np.argsort(high, kind="stable")
    lower, upper = _eliminate(starts(np.bincount(high, minlength=size)), low[by_upper])
    order = np.argsort(lower, kind="stable")
    return _Edges(starts(np.bincount(lower, minlength=size)), lower[order], upper[order])


@compiled
def _with_room(items: Ints, needed: int) -> Ints:
    if needed <= len(items):
        return items
    larger = np.empty(2 * needed, items.dtype)
    for i in range(len(items)):
        larger[i] = items[i]
    return larger


@compiled
def _eliminate(start: Ints, below: Ints) -> tuple[Ints, Ints]:
    """List all edges: a node is joined to everything between its lower neighbours and itself."""
    size = len(start) - 1
    parent, seen = np.full(size, -1), np.full(size, -1)
    lower, upper, count = np.empty(0, np.uint32), np.empty(0, np.uint32), 0
    for node in range(size):
        lower, upper = _with_room(lower, count + node), _with_room(upper, count + node)
        seen[node] = node
        for i in range(start[node], start[node + 1]):
            other = below[i]
            while seen[other] != node:
                seen[other] = node
                lower[count], upper[count] = other, node
                count += 1
                if parent[other] < 0:
                    parent[other] = node
                other = parent[other]
    return lower[:count], upper[:count]


@compiled
def _parent(edges: _Edges, node: int) -> int:
    first = edges.start[node]
    return int(edges.upper[first]) if first < edges.start[node + 1] else -1


@compiled
def _ancestors(edges: _Edges, targets: Ints) -> Ints:
    """Return the nodes through which a route can descend to the targets, highest first."""
    needed = np.zeros(len(edges.start) - 1, np.bool_)
    found, count = np.empty(len(needed), np.int64), 0
    for node in targets:
        while node >= 0 and not needed[node]:
            needed[node] = True
            node = _parent(edges, node)
    for node in range(len(needed) - 1, -1, -1):
        if needed[node]:
            found[count] = node
            count += 1
    return found[:count]


@compiled
def _price_legs(edges: _Edges, leg_of_arc: Ints, price: Floats) -> tuple[Floats, Floats, Ints]:
    """Give each leg the least price of its arcs and of the detours through lower nodes."""
    start, _, upper = edges
    up, down = np.full(len(upper), np.inf), np.full(len(upper), np.inf)
    parts = np.empty((2 * len(upper), 2), np.int32)
    for arc in range(len(price)):
        leg = leg_of_arc[arc]
        side = down if leg % 2 else up
        if leg >= 0 and price[arc] < side[leg // 2]:
            side[leg // 2] = price[arc]
            parts[leg, 0], parts[leg, 1] = -1, arc
    for node in range(len(start) - 1):
        for near in range(start[node], start[node + 1]):
            across = start[upper[near]]
            for far in range(near + 1, start[node + 1]):
                while upper[across] != upper[far]:
                    across += 1
                if down[near] + up[far] < up[across]:
                    up[across] = down[near] + up[far]
                    parts[2 * across, 0], parts[2 * across, 1] = 2 * near + 1, 2 * far
                if down[far] + up[near] < down[across]:
                    down[across] = down[far] + up[near]
                    parts[2 * across + 1, 0], parts[2 * across + 1, 1] = 2 * far + 1, 2 * near
    return up, down, parts


@compiled
def _climb(edges: _Edges, up: Floats, node: int, climbed: Floats, came_by: Ints) -> None:
    """Find the least price of rising from a node to each of its ancestors."""
    climbed[node] = 0.0
    while node >= 0:
        for edge in range(edges.start[node], edges.start[node + 1]):
            above = edges.upper[edge]
            if climbed[node] + up[edge] < climbed[above]:
                climbed[above], came_by[above] = climbed[node] + up[edge], edge
        node = _parent(edges, node)


@compiled
def _descend(edges: _Edges, down: Floats, descent: Ints, climbed: Floats, least: Floats) -> None:
    for node in descent:
        best = climbed[node]
        for edge in range(np.uint64(edges.start[node]), np.uint64(edges.start[node + 1])):
            best = min(best, least[edges.upper[edge]] + down[edge])
        least[node] = best


@compiled
def _stack_legs(
    edges: _Edges, down: Floats, labels: _Labels, root: int, node: int, stack: Ints
) -> tuple[int, int]:
    """Stack the legs from the tree to a node. Return their number and where they start."""
    climbed, came_by, least, tree = labels
    depth = 0
    while tree[node, _ROOT] != root and least[node] < climbed[node]:
        edge = edges.start[node]
        while least[edges.upper[edge]] + down[edge] > least[node]:
            edge += 1
        stack[depth], node = 2 * edge + 1, int(edges.upper[edge])
        depth += 1
    while tree[node, _ROOT] != root:
        stack[depth], node = 2 * came_by[node], int(edges.lower[came_by[node]])
        depth += 1
    return depth, node


@compiled
def _grow(tree: Ints, parts: Ints, head: Ints, stack: Ints, depth: int, node: int) -> None:
    """Unpack stacked legs into arcs. A node keeps its first way in, so no route has a loop."""
    root = tree[node, _ROOT]
    while depth:
        depth -= 1
        first, second = parts[stack[depth], 0], parts[stack[depth], 1]
        if first >= 0:
            stack[depth], stack[depth + 1] = second, first
            depth += 2
            continue
        reached = head[second]
        if tree[reached, _ROOT] != root:
            tree[reached, _ROOT], tree[reached, _HOPS] = root, tree[node, _HOPS] + 1
            tree[reached, _ARC], tree[reached, _FROM] = second, node
        node = reached


@compiled
def _search(
    edges: _Edges,
    legs: _Legs,
    head: Ints,
    descent: Ints,
    wanted: tuple[Ints, Ints, Floats],
    arcs: Ints,
) -> tuple[Floats, Ints, Ints]:
    source, target, limit = wanted
    size = len(edges.start) - 1
    climbed, least = np.full(size, np.inf), np.full(size, np.inf)
    came_by, tree = np.full(size, 0), np.full((size, 4), -1, np.int32)
    labels, stack = _Labels(climbed, came_by, least, tree), np.empty(3 * size + 2, np.int64)
    price, length = np.full(len(source), np.inf), np.full(len(source), 0)
    count, origin, root = 0, -1, 0
    for pair in range(len(source)):
        if source[pair] != origin:
            while origin >= 0:
                climbed[origin] = np.inf
                origin = _parent(edges, origin)
            origin = source[pair]
            _climb(edges, legs.up, origin, climbed, came_by)
            _descend(edges, legs.down, descent, climbed, least)
            tree[origin, _ROOT], tree[origin, _HOPS], root = pair, 0, pair
        node = target[pair]
        price[pair] = least[node]
        if price[pair] < limit[pair]:
            depth, branch = _stack_legs(edges, legs.down, labels, root, node, stack)
            _grow(tree, legs.parts, head, stack, depth, branch)
            length[pair] = tree[node, _HOPS]
            count += length[pair]
            arcs = _with_room(arcs, count)
            for hop in range(length[pair]):
                arcs[count - 1 - hop], node = tree[node, _ARC], tree[node, _FROM]
    return price, length, arcs[:count].copy()
