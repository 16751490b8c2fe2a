"""Shortest routes between many pairs, under arc prices that keep changing.

A search climbs the hierarchy from the origin and descends to the destinations with no heap, and
never visits a dead end or the inside of a chain that holds no destination. Many origins descend
together, each in a *lane* of the processor's vectors.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room
from rcep_geo.solve.paths.hierarchy import (
    Edges,
    Legs,
    add_shortcuts,
    price_legs,
    rank_nodes,
    unpack_legs,
)

_LANES = 32
"""Enough origins to fill the vectors, and few enough for their labels to stay in the cache."""
_USUAL_LEGS_PER_ROUTE = 32
_EDGES_WORTH_THREADS = 20_000
"""A search over fewer edges is over before a thread has started."""


class Found(NamedTuple):
    """Each pair's least price, and its route where that was asked for."""

    price: Floats
    length: Ints
    """Arcs on the pair's route; 0 where none was traced."""
    arcs: Ints
    """The traced routes, end to end."""


class _Ancestry(NamedTuple):
    """The part of the hierarchy above the origins and destinations, numbered afresh."""

    edges: Edges
    up: Floats
    down: Floats
    original: Ints
    """Each edge's number in the whole hierarchy."""


class _Labels(NamedTuple):
    """What the searches from some origins know, by lane and node."""

    origin: Ints
    climbed: Floats
    rose_by: Ints
    fell_by: Ints
    """-1 until a route is traced through the node."""
    least: Floats
    """By node and lane."""


class Graph:
    """A directed graph on the nodes 0 to `len(barred) - 1`. Routes cross no barred node."""

    def __init__(self, tail: Ints, head: Ints, barred: Flags) -> None:
        self.no_arcs = np.zeros(0, np.uint16 if len(tail) <= 2**16 else np.uint32)
        """An empty route, of the smallest type that holds an arc: routes fill most memory."""
        # A barred node is split in two: arcs leave the node itself and arrive at its twin.
        twin = np.arange(len(barred))
        twin[barred] = len(barred) + np.arange(barred.sum())
        size = len(barred) + int(barred.sum())
        rank = rank_nodes(tail, twin[head], size)
        self._leaving, self._arriving = rank[: len(barred)], rank[twin]
        self.head = self._arriving[head]
        """The node at which routes on each arc meet, in the hierarchy's numbering; -1 for none."""
        self._link_head = self.head.astype(np.uint32)
        self._arc_of_link = np.arange(len(tail)).astype(self.no_arcs.dtype)
        self._edges, self._leg_of_link = add_shortcuts(self._leaving[tail], self.head, size)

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
        if not len(origin):
            return Found(np.zeros(0), np.zeros(0, np.int64), self.no_arcs)
        legs = price_legs(self._edges, self._leg_of_link, price[self._arc_of_link])
        source, target = self._leaving[origin], self._arriving[destination]
        ancestry, number = _find_ancestry(self._edges, legs, source, target)
        limit = np.full(len(origin), -np.inf) if trace_below is None else trace_below
        firsts = np.flatnonzero(np.diff(source, prepend=-1))[::_LANES]
        tasks = [slice(a, b) for a, b in pairwise([*firsts, len(source)])]

        def search(pairs: slice) -> tuple[Floats, Ints, Ints]:
            ends = number[source[pairs]], number[target[pairs]]
            return _search(ancestry, legs.hops, *ends, limit[pairs])

        if threads > 1 and len(tasks) > 1 and len(ancestry.up) > _EDGES_WORTH_THREADS:
            with ThreadPoolExecutor(threads) as pool:
                parts = list(pool.map(search, tasks))
        else:
            parts = [search(pairs) for pairs in tasks]
        least, length, travelled = (np.concatenate(column) for column in zip(*parts, strict=True))
        route = np.empty(length.sum(), self.no_arcs.dtype)
        unpack_legs(legs, travelled, route)
        place, visited = np.zeros((2, len(number)), np.uint32)
        links = self._link_head, self._arc_of_link
        count = _erase_loops(*links, source, length, route, place, visited)
        return Found(least, length, route[:count])


def _find_ancestry(edges: Edges, legs: Legs, source: Ints, target: Ints) -> tuple[_Ancestry, Ints]:
    """Return the part that a search needs, and each node's number in it."""
    needed = np.zeros(len(edges.start) - 1, bool)
    needed[source], needed[target] = True, True
    _mark_ancestors(edges, needed)
    number, kept = np.cumsum(needed) - 1, np.flatnonzero(needed[edges.lower])
    part = Edges.of(number[edges.lower[kept]], number[edges.upper[kept]], number[-1] + 1)
    return _Ancestry(part, legs.price[2 * kept], legs.price[2 * kept + 1], kept), number


def _search(
    ancestry: _Ancestry, hops: Ints, source: Ints, target: Ints, limit: Floats
) -> tuple[Floats, Ints, Ints]:
    """Return each pair's least price and number of links, and the legs of the routes traced."""
    is_first = np.diff(source, prepend=-1) != 0
    lane, shape = np.cumsum(is_first) - 1, (is_first.sum(), len(ancestry.edges.start) - 1)
    labels = _Labels(
        origin=source[is_first],
        climbed=np.full(shape, np.inf),
        rose_by=np.empty(shape, np.int32),
        fell_by=np.full(shape, -1, np.int32),
        least=np.empty(shape[::-1]),
    )
    _climb(ancestry.edges, ancestry.up, labels.origin, labels.climbed, labels.rose_by)
    _descend(ancestry.edges, ancestry.down, labels.climbed, labels.least)
    price = labels.least[target, lane]
    # Routes are traced from their ends, so the last is taken first, and all is then turned round.
    traced = np.flatnonzero(price < limit)[::-1].copy()
    for room in ever_more_room(_USUAL_LEGS_PER_ROUTE * len(traced)):
        length, legs = np.zeros(len(price), np.int64), np.empty(room, np.uint32)
        count = _trace(ancestry, hops, labels, traced, lane, target, length, legs)
        if count != NO_ROOM:
            break
    return price, length, legs[:count][::-1].copy()


@compiled
def _mark_ancestors(edges: Edges, marked: Flags) -> None:
    for node in range(len(marked)):
        if marked[node] and edges.start[node] < edges.start[node + 1]:
            marked[edges.upper[edges.start[node]]] = True


@compiled
def _climb(edges: Edges, up: Floats, origin: Ints, climbed: Floats, rose_by: Ints) -> None:
    """Find the least price of rising from each origin to each of its ancestors."""
    start, _, upper = edges
    for lane in range(len(origin)):
        node, price, came = origin[lane], climbed[lane], rose_by[lane]
        price[node] = 0.0
        while start[node] < start[node + 1]:
            so_far = price[node]
            for edge in range(np.uint64(start[node]), np.uint64(start[node + 1])):
                if so_far + up[edge] < price[upper[edge]]:
                    price[upper[edge]], came[upper[edge]] = so_far + up[edge], edge
            node = upper[start[node]]


@compiled
def _descend(edges: Edges, down: Floats, climbed: Floats, least: Floats) -> None:
    """Find the least price of reaching each node, the highest first."""
    for node in range(len(least) - 1, -1, -1):
        best = least[node]
        for lane in range(len(best)):
            best[lane] = climbed[lane, node]
        for edge in range(np.uint64(edges.start[node]), np.uint64(edges.start[node + 1])):
            above, price = least[edges.upper[edge]], down[edge]
            for lane in range(len(best)):
                best[lane] = min(best[lane], above[lane] + price)


@compiled
def _trace(
    ancestry: _Ancestry,
    hops: Ints,
    labels: _Labels,
    traced: Ints,
    lanes: Ints,
    target: Ints,
    length: Ints,
    legs: Ints,
) -> int:
    """List the legs of these pairs' routes, each from its destination back to its origin."""
    (start, lower, upper), _, down, original = ancestry
    origin, climbed, rose_by, fell_by, least = labels
    count = 0
    for pair in traced:
        lane, node, is_falling = lanes[pair], target[pair], True
        while node != origin[lane]:
            is_falling = is_falling and least[node, lane] < climbed[lane, node]
            if is_falling:
                edge = fell_by[lane, node]
                if edge < 0:
                    edge = start[node]
                    while least[upper[edge], lane] + down[edge] > least[node, lane]:
                        edge += 1
                    fell_by[lane, node] = edge
                leg, node = 2 * original[edge] + 1, upper[edge]
            else:
                edge = rose_by[lane, node]
                leg, node = 2 * original[edge], lower[edge]
            if count == len(legs):
                return NO_ROOM
            legs[count] = leg
            count += 1
            length[pair] += hops[leg]
    return count


@compiled
def _erase_loops(
    head: Ints, arc: Ints, source: Ints, length: Ints, route: Ints, place: Ints, visited: Ints
) -> int:
    """Turn links into arcs in place, less any loop, as links that cost nothing can make one."""
    read, written = 0, 0
    for pair in range(len(length)):
        links, arcs, hop = route[read : read + length[pair]], route[written:], np.uint32(0)
        visited[0], place[source[pair]] = source[pair], 0
        for link in links:
            node, arcs[hop] = head[link], arc[link]
            if visited[place[node]] == node and place[node] <= hop:
                hop = place[node]
            else:
                hop = np.uint32(hop + 1)
                visited[hop], place[node] = node, hop
        read, written, length[pair] = read + len(links), written + int(hop), hop
    return written
