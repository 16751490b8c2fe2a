"""Shortest routes between many pairs, under arc prices that keep changing."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled
from rcep_geo.solve.paths.ancestry import find_ancestry
from rcep_geo.solve.paths.batch import BATCH_SIZE, Pairs, search_batch
from rcep_geo.solve.paths.fragments import ARCS, Fragments
from rcep_geo.solve.paths.hierarchy import (
    add_shortcuts,
    price_legs,
    rank_nodes,
    unpack_legs,
)

_EDGES_WORTH_THREADS = 12_000
"""A search over fewer edges is over before a thread has started."""
_HUBS_PER_ROOT = 6
"""Hubs per square root of the node count. Routes lengthen at that rate, so fragments stay few."""
LONG_ROUTE = 32
"""Routes of fewer arcs are quicker to handle as they are than to cut into fragments."""


class Found(NamedTuple):
    """Each pair's least price, and its route where that was asked for."""

    price: Floats
    length: Ints
    """Arcs on the pair's route; 0 where none was traced."""
    arcs: Ints
    """The traced routes, end to end."""


class Graph:
    """A directed graph on the nodes 0 to `len(barred) - 1`. Routes cross no barred node."""

    def __init__(self, tail: Ints, head: Ints, barred: Flags) -> None:
        # A barred node is split in two: arcs leave the node itself and arrive at its twin.
        twin = np.arange(len(barred))
        twin[barred] = len(barred) + np.arange(barred.sum())
        size = len(barred) + int(barred.sum())
        rank = rank_nodes(tail, twin[head], size)
        self._leaving, self._arriving = rank[: len(barred)], rank[twin]
        self.head = self._arriving[head]
        """The node at which routes on each arc meet, in the hierarchy's numbering; -1 for none."""
        self._link_head = self.head.astype(np.uint32)
        number = np.uint16 if len(tail) <= 2**16 else np.uint32
        self._arc_of_link: Ints = np.arange(len(tail)).astype(number)
        """Each link's arc, in the smallest type that fits, since traced routes fill much memory."""
        self._edges, self._leg_of_link = add_shortcuts(self._leaving[tail], self.head, size)

    def choose_fragments(self, lengths: Ints) -> Fragments:
        """Return an empty store of fragments for routes of these lengths, or `ARCS` if short."""
        if lengths.mean() < LONG_ROUTE:
            return ARCS
        nodes = len(self._edges.start) - 1
        return Fragments.between(self.head >= max(0, nodes - round(_HUBS_PER_ROOT * nodes**0.5)))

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
            return Found(np.zeros(0), np.zeros(0, np.int64), self._arc_of_link[:0])
        legs = price_legs(self._edges, self._leg_of_link, price[self._arc_of_link])
        origin, destination = (np.ascontiguousarray(end, np.int64) for end in (origin, destination))
        ends = self._leaving, self._arriving, origin, destination
        ancestry, firsts = find_ancestry(self._edges, legs, *ends)
        limit = np.full(len(origin), -np.inf) if trace_below is None else trace_below
        pairs = Pairs(origin, destination, limit, np.empty(len(limit)), np.zeros(len(limit), int))
        tasks = [firsts[at : at + BATCH_SIZE + 1] for at in range(0, len(firsts) - 1, BATCH_SIZE)]
        search = partial(search_batch, ancestry, legs.hops, pairs)
        if threads > 1 and len(tasks) > 1 and ancestry.down.edges.start[-1] > _EDGES_WORTH_THREADS:
            with ThreadPoolExecutor(threads) as pool:
                travelled = list(pool.map(search, tasks))
        else:
            travelled = [search(task) for task in tasks]
        route = np.empty(pairs.length.sum(), self._arc_of_link.dtype)
        unpack_legs(legs, np.concatenate(travelled), route)
        place, visited = np.zeros((2, len(self._edges.start)), np.uint32)
        links = self._link_head, self._arc_of_link, self._leaving
        count = _erase_loops(*links, pairs, route, place, visited)
        return Found(pairs.price, pairs.length, route[:count])


@compiled
def _erase_loops(
    head: Ints, arc: Ints, leaving: Ints, pairs: Pairs, route: Ints, place: Ints, visited: Ints
) -> int:
    """Turn routes of links into arcs in place, erasing the loops that zero prices can make."""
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
