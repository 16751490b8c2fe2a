"""Search the hierarchy from a batch of origins at once, with one origin in each SIMD slot.

A search climbs from the origin and descends to the destinations with no heap, and never visits a
dead end or the inside of a chain that holds no destination.
"""

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, inlined
from rcep_geo.solve.paths.ancestry import Ancestry, OpenLegs

BATCH_SIZE = 32
"""Origins per batch: enough to fill the SIMD vectors, and few enough to stay in the cache."""
_USUAL_LEGS_PER_ROUTE = 32


class Pairs(NamedTuple):
    """The pairs to search for, and what is found for each."""

    origin: Ints
    destination: Ints
    limit: Floats
    """A route is traced if its price is under this."""
    price: Floats
    length: Ints


class _Labels(NamedTuple):
    """The least prices found so far from a batch of origins, by node and origin's slot."""

    is_climbed: Flags
    """By node: whether any origin rises to it. `climbed` and `rose_by` are set only where true."""
    climbed: Floats
    rose_by: Ints
    least: Floats


def search_batch(ancestry: Ancestry, hops: Ints, pairs: Pairs, firsts: Ints) -> Ints:
    """Fill in the price and length of one batch's pairs, and return the legs of traced routes."""
    shape = len(ancestry.up.edges.start) - 1, len(firsts) - 1
    labels = _Labels(
        is_climbed=np.zeros(shape[0], bool),
        climbed=np.empty(shape),
        rose_by=np.empty(shape, np.int32),
        least=np.empty(shape),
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
def _climb(up: OpenLegs, origins: Ints, labels: _Labels) -> None:
    """Find the least price of rising from each origin to each of its ancestors."""
    start, _, upper = up.edges
    is_climbed, climbed, rose_by, _ = labels
    for slot in range(len(origins)):
        _reach(labels, np.uint32(origins[slot]))
        climbed[origins[slot], slot] = 0.0
    for node in range(len(is_climbed)):
        if is_climbed[node]:
            below = climbed[node]
            for edge in range(np.uint64(start[node]), np.uint64(start[node + 1])):
                _reach(labels, upper[edge])
                best, came, price = climbed[upper[edge]], rose_by[upper[edge]], up.price[edge]
                for slot in range(len(below)):
                    came[slot] += (edge - came[slot]) * (below[slot] + price < best[slot])
                    best[slot] = min(best[slot], below[slot] + price)


@inlined
def _reach(labels: _Labels, node: np.uint32) -> None:
    if not labels.is_climbed[node]:
        labels.is_climbed[node] = True
        for slot in range(labels.climbed.shape[1]):
            labels.climbed[node, slot] = np.inf


@compiled
def _descend(down: OpenLegs, labels: _Labels) -> None:
    """Find the least price of reaching each node, the highest first.

    Writing the labels is what takes time, so four edges are read for each write.
    """
    (start, _, upper), price, _ = down
    is_climbed, climbed, _, least = labels
    for node in range(len(least) - 1, -1, -1):
        best = least[node]
        last: int = start[node + 1] - 1
        for slot in range(len(best)):
            best[slot] = np.inf
        for slot in range(len(best) if is_climbed[node] else 0):
            best[slot] = climbed[node, slot]
        for a in range(start[node], last + 1, 4):
            b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
            above = least[upper[a]], least[upper[b]], least[upper[c]], least[upper[d]]
            fall = price[a], price[b], price[c], price[d]
            for slot in range(len(best)):
                one = min(above[0][slot] + fall[0], above[1][slot] + fall[1])
                other = min(above[2][slot] + fall[2], above[3][slot] + fall[3])
                best[slot] = min(min(one, other), best[slot])


@compiled
def _trace(
    ancestry: Ancestry, hops: Ints, labels: _Labels, firsts: Ints, pairs: Pairs, legs: Ints
) -> int:
    """Read the pairs' prices, and list the legs of the routes wanted, all from last to first."""
    up, down, leaving, arriving = ancestry
    start, _, upper = down.edges
    is_climbed, climbed, rose_by, least = labels
    count = 0
    for slot in range(len(firsts) - 2, -1, -1):
        origin = leaving[pairs.origin[firsts[slot]]]
        for pair in range(firsts[slot + 1] - 1, firsts[slot] - 1, -1):
            node, is_falling = arriving[pairs.destination[pair]], True
            pairs.price[pair], pairs.length[pair] = least[node, slot], 0
            while node != origin and pairs.price[pair] < pairs.limit[pair]:
                if is_falling and is_climbed[node]:
                    is_falling = least[node, slot] < climbed[node, slot]
                if is_falling:
                    edge = start[node]
                    while least[upper[edge], slot] + down.price[edge] > least[node, slot]:
                        edge += 1
                    leg, node = down.leg[edge], upper[edge]
                else:
                    edge = rose_by[node, slot]
                    leg, node = up.leg[edge], up.edges.lower[edge]
                if count == len(legs):
                    return NO_ROOM
                legs[count] = leg
                count += 1
                pairs.length[pair] += hops[leg]
    return count
