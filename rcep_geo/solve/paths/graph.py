"""Shortest routes between many pairs, under arc prices that keep changing.

A search climbs the hierarchy from the origin and descends to the destinations with no heap, and
never visits a dead end or the inside of a chain that holds no destination. Many origins travel
together, each in a *lane* of the processor's vectors.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, inlined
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
_EDGES_WORTH_THREADS = 12_000
"""A search over fewer edges is over before a thread has started."""


class Found(NamedTuple):
    """Each pair's least price, and its route where that was asked for."""

    price: Floats
    length: Ints
    """Arcs on the pair's route; 0 where none was traced."""
    arcs: Ints
    """The traced routes, end to end."""


class _OpenLegs(NamedTuple):
    """The edges that can be travelled in one direction."""

    edges: Edges
    price: Floats
    leg: Ints
    """Each one's number in the whole hierarchy."""


class _Ancestry(NamedTuple):
    """The part of the hierarchy above the origins and destinations, numbered afresh."""

    up: _OpenLegs
    down: _OpenLegs
    leaving: Ints
    arriving: Ints
    """For each of the graph's nodes, where its routes start and end here."""


class _Pairs(NamedTuple):
    """The pairs to search for, and what is found for each."""

    origin: Ints
    destination: Ints
    limit: Floats
    """A route is traced if its price is under this."""
    price: Floats
    length: Ints


class _Labels(NamedTuple):
    """What the searches from some origins know, by node and lane."""

    is_climbed: Flags
    """By node alone. The next two are written only where it is true."""
    climbed: Floats
    rose_by: Ints
    least: Floats
    fell_by: Ints
    """-1 until a route is traced through the node."""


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
        origin, destination = (np.ascontiguousarray(end, np.int64) for end in (origin, destination))
        ancestry, firsts = self._find_ancestry(legs, origin, destination)
        limit = np.full(len(origin), -np.inf) if trace_below is None else trace_below
        pairs = _Pairs(origin, destination, limit, np.empty(len(limit)), np.zeros(len(limit), int))
        tasks = [firsts[at : at + _LANES + 1] for at in range(0, len(firsts) - 1, _LANES)]
        search = partial(_search, ancestry, legs.hops, pairs)
        if threads > 1 and len(tasks) > 1 and ancestry.down.edges.start[-1] > _EDGES_WORTH_THREADS:
            with ThreadPoolExecutor(threads) as pool:
                travelled = list(pool.map(search, tasks))
        else:
            travelled = [search(task) for task in tasks]
        route = np.empty(pairs.length.sum(), self.no_arcs.dtype)
        unpack_legs(legs, np.concatenate(travelled), route)
        place, visited = np.zeros((2, len(self._edges.start)), np.uint32)
        links = self._link_head, self._arc_of_link, self._leaving
        count = _erase_loops(*links, pairs, route, place, visited)
        return Found(pairs.price, pairs.length, route[:count])

    def _find_ancestry(self, legs: Legs, origin: Ints, destination: Ints) -> tuple[_Ancestry, Ints]:
        """Return the part that a search needs, and where each origin's pairs begin."""
        edges, firsts = self._edges, np.empty(len(origin) + 1, np.int64)
        needed = np.zeros(len(edges.start) - 1, bool)
        ends = self._leaving, self._arriving, origin, destination
        count = _mark_ancestors(edges, *ends, needed, firsts)
        number = np.cumsum(needed) - 1

        def list_open(direction: int) -> _OpenLegs:
            start, (lower, upper) = (
                np.zeros(number[-1] + 2, np.uint32),
                np.empty((2, len(edges.upper)), np.uint32),
            )
            found = _OpenLegs(
                Edges(start, lower, upper), np.empty(len(upper)), np.empty_like(upper)
            )
            _list_open_legs(edges, legs.price, direction, needed, number, found)
            return found

        ancestry = _Ancestry(
            list_open(0), list_open(1), number[self._leaving], number[self._arriving]
        )
        return ancestry, firsts[: count + 1]


def _search(ancestry: _Ancestry, hops: Ints, pairs: _Pairs, firsts: Ints) -> Ints:
    """Fill in the pairs of some origins, and return the legs of the routes traced."""
    shape = len(ancestry.up.edges.start) - 1, len(firsts) - 1
    labels = _Labels(
        is_climbed=np.zeros(shape[0], bool),
        climbed=np.empty(shape),
        rose_by=np.empty(shape, np.int32),
        least=np.empty(shape),
        fell_by=np.empty(shape, np.int32),
    )
    _climb(ancestry.up, ancestry.leaving[pairs.origin[firsts[:-1]]], labels)
    _descend(ancestry.down, labels)
    for room in ever_more_room(_USUAL_LEGS_PER_ROUTE * (firsts[-1] - firsts[0])):
        legs = np.empty(room, np.uint32)
        count = _trace(ancestry, hops, labels, firsts, pairs, legs)
        if count != NO_ROOM:
            break
    return legs[:count][::-1].copy()


@compiled
def _mark_ancestors(
    edges: Edges,
    leaving: Ints,
    arriving: Ints,
    origin: Ints,
    destination: Ints,
    marked: Flags,
    firsts: Ints,
) -> int:
    """Mark the pairs' ends and all above them. List each origin's first pair, and count those."""
    count = 0
    for pair in range(len(origin)):
        marked[arriving[destination[pair]]] = True
        if pair == 0 or origin[pair] != origin[pair - 1]:
            marked[leaving[origin[pair]]], firsts[count] = True, pair
            count += 1
    firsts[count] = len(origin)
    for node in range(len(marked)):
        if marked[node] and edges.start[node] < edges.start[node + 1]:
            marked[edges.upper[edges.start[node]]] = True
    return count


@compiled
def _list_open_legs(
    edges: Edges, price: Floats, direction: int, needed: Flags, number: Ints, found: _OpenLegs
) -> None:
    count = 0
    for node in range(len(needed)):
        if needed[node]:
            for edge in range(edges.start[node], edges.start[node + 1]):
                leg = 2 * edge + direction
                found.edges.lower[count] = number[node]
                found.edges.upper[count] = number[edges.upper[edge]]
                found.price[count], found.leg[count] = price[leg], leg
                count += price[leg] < np.inf
            found.edges.start[number[node] + 1] = count


@compiled
def _climb(up: _OpenLegs, origins: Ints, labels: _Labels) -> None:
    """Find the least price of rising from each origin to each of its ancestors."""
    start, _, upper = up.edges
    is_climbed, climbed, rose_by, _, _ = labels
    for lane in range(len(origins)):
        _reach(labels, np.uint32(origins[lane]))
        climbed[origins[lane], lane] = 0.0
    for node in range(len(is_climbed)):
        if is_climbed[node]:
            below = climbed[node]
            for edge in range(np.uint64(start[node]), np.uint64(start[node + 1])):
                _reach(labels, upper[edge])
                best, came, price = climbed[upper[edge]], rose_by[upper[edge]], up.price[edge]
                for lane in range(len(below)):
                    if below[lane] + price < best[lane]:
                        best[lane], came[lane] = below[lane] + price, edge


@inlined
def _reach(labels: _Labels, node: np.uint32) -> None:
    if not labels.is_climbed[node]:
        labels.is_climbed[node] = True
        for lane in range(labels.climbed.shape[1]):
            labels.climbed[node, lane] = np.inf


@compiled
def _descend(down: _OpenLegs, labels: _Labels) -> None:
    """Find the least price of reaching each node, the highest first.

    Writing the labels is what takes time, so four edges are read for each write.
    """
    (start, _, upper), price, _ = down
    is_climbed, climbed, _, least, fell_by = labels
    for node in range(len(least) - 1, -1, -1):
        best = least[node]
        last: int = start[node + 1] - 1
        for lane in range(len(best)):
            best[lane], fell_by[node, lane] = np.inf, -1
        for lane in range(len(best) if is_climbed[node] else 0):
            best[lane] = climbed[node, lane]
        for a in range(start[node], last + 1, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            above = least[upper[a]], least[upper[b]], least[upper[c]], least[upper[d]]
            fall = price[a], price[b], price[c], price[d]
            for lane in range(len(best)):
                one = min(above[0][lane] + fall[0], above[1][lane] + fall[1])
                other = min(above[2][lane] + fall[2], above[3][lane] + fall[3])
                best[lane] = min(min(one, other), best[lane])


@compiled
def _trace(
    ancestry: _Ancestry, hops: Ints, labels: _Labels, firsts: Ints, pairs: _Pairs, legs: Ints
) -> int:
    """Read the pairs' prices, and list the legs of the routes wanted, all from last to first."""
    up, down, leaving, arriving = ancestry
    start, _, upper = down.edges
    is_climbed, climbed, rose_by, least, fell_by = labels
    count = 0
    for lane in range(len(firsts) - 2, -1, -1):
        origin = leaving[pairs.origin[firsts[lane]]]
        for pair in range(firsts[lane + 1] - 1, firsts[lane] - 1, -1):
            node, is_falling = arriving[pairs.destination[pair]], True
            pairs.price[pair], pairs.length[pair] = least[node, lane], 0
            while node != origin and pairs.price[pair] < pairs.limit[pair]:
                if is_falling and is_climbed[node]:
                    is_falling = least[node, lane] < climbed[node, lane]
                if is_falling:
                    edge = fell_by[node, lane]
                    if edge < 0:
                        edge = start[node]
                        while least[upper[edge], lane] + down.price[edge] > least[node, lane]:
                            edge += 1
                        fell_by[node, lane] = edge
                    leg, node = down.leg[edge], upper[edge]
                else:
                    edge = rose_by[node, lane]
                    leg, node = up.leg[edge], up.edges.lower[edge]
                if count == len(legs):
                    return NO_ROOM
                legs[count] = leg
                count += 1
                pairs.length[pair] += hops[leg]
    return count


@compiled
def _erase_loops(
    head: Ints, arc: Ints, leaving: Ints, pairs: _Pairs, route: Ints, place: Ints, visited: Ints
) -> int:
    """Turn links into arcs in place, less any loop, as links that cost nothing can make one."""
    read, written, length = 0, 0, pairs.length
    for pair in range(len(length)):
        if not length[pair]:
            continue
        source = leaving[pairs.origin[pair]]
        links, arcs, hop = route[read : read + length[pair]], route[written:], np.uint32(0)
        visited[0], place[source] = source, 0
        for link in links:
            node, arcs[hop] = head[link], arc[link]
            if visited[place[node]] == node and place[node] <= hop:
                hop = place[node]
            else:
                hop = np.uint32(hop + 1)
                visited[hop], place[node] = node, hop
        read, written, length[pair] = read + len(links), written + int(hop), hop
    return written
