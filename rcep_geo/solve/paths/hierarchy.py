"""A customizable contraction hierarchy (Dibbelt, Strasser and Wagner, 2016).

Nodes are ranked once, and eliminating them in that order adds shortcuts, whatever the prices. One
pass then prices the shortcuts. Nodes are numbered by rank, and a node's *parent* is the lowest of
its higher neighbours.

An *edge* `e` joins a node to one of higher rank. *Leg* `2e` travels it upwards, `2e + 1` downwards.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, starts

_USUAL_EDGES_PER_LINK = 16


class Edges(NamedTuple):
    """Node `v` has the edges `start[v]` to `start[v + 1]`, by rising rank of the upper end."""

    start: Ints
    lower: Ints
    upper: Ints

    @classmethod
    def of(cls, lower: Ints, upper: Ints, size: int) -> "Edges":
        """Index edges that are in order. Kernels are quickest with numbers that have no sign."""
        start = starts(np.bincount(lower, minlength=size))
        return cls(start.astype(np.uint32), lower.astype(np.uint32), upper.astype(np.uint32))


class Legs(NamedTuple):
    """The cheapest way to travel each leg."""

    price: Floats
    parts: Ints
    """The two legs that a shortcut stands for; or, for a leg that is one link, -1 and that link."""
    hops: Ints
    """The number of links that each leg stands for."""


def rank_nodes(tail: Ints, head: Ints, size: int) -> Ints:
    """Rank nodes by SuperLU's minimum degree order: its low fill-in means few shortcuts here."""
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


def add_shortcuts(source: Ints, target: Ints, size: int) -> tuple[Edges, Ints]:
    """Return the edges for links between ranked nodes, and each link's leg; -1 for a loop."""
    low, high = np.minimum(source, target), np.maximum(source, target)
    is_loop = low == high
    start = starts(np.bincount(high[~is_loop], minlength=size))
    below = low[~is_loop][np.argsort(high[~is_loop], kind="stable")]
    for room in ever_more_room(_USUAL_EDGES_PER_LINK * len(source)):
        keys = np.empty(room, np.int64)
        count = _eliminate(start, below, np.full(size, -1), np.full(size, -1), keys)
        if count != NO_ROOM:
            break
    keys = np.sort(keys[:count])
    leg = 2 * np.searchsorted(keys, low * size + high) + (source > target)
    return Edges.of(keys // size, keys % size, size), np.where(is_loop, -1, leg)


def price_legs(edges: Edges, leg_of_link: Ints, price: Floats) -> Legs:
    """Give each leg the least price of its links and of the detours through lower nodes."""
    count = 2 * len(edges.upper)
    legs = Legs(np.full(count, np.inf), np.full((count, 2), -1, np.int32), np.ones(count, np.int64))
    _price_legs(edges, leg_of_link, np.array(price, float), legs)
    return legs


def unpack_legs(legs: Legs, travelled: Ints, links: Ints) -> None:
    """Write into `links` the original links that the travelled legs stand for, in order."""
    _unpack(legs, travelled, np.full(len(legs.price), -1), np.empty(len(legs.price), int), links)


@compiled
def _eliminate(start: Ints, below: Ints, parent: Ints, seen: Ints, keys: Ints) -> int:
    """List all edges: a node is joined to everything between its lower neighbours and itself."""
    size, count = len(parent), 0
    for node in range(size):
        seen[node] = node
        for i in range(start[node], start[node + 1]):
            other = below[i]
            while seen[other] != node:
                if count == len(keys):
                    return NO_ROOM
                seen[other], keys[count] = node, other * size + node
                count += 1
                if parent[other] < 0:
                    parent[other] = node
                other = parent[other]
    return count


@compiled
def _price_legs(edges: Edges, leg_of_link: Ints, link_price: Floats, legs: Legs) -> None:
    start, lower, upper = edges
    price, parts, hops = legs
    for link in range(len(link_price)):
        leg = leg_of_link[link]
        if leg >= 0 and link_price[link] < price[leg]:
            price[leg], parts[leg, 1] = link_price[link], link
    for near in range(len(upper)):
        for leg in range(2 * near, 2 * near + 2):
            if parts[leg, 0] >= 0:
                hops[leg] = hops[parts[leg, 0]] + hops[parts[leg, 1]]
        near_up, near_down, across = price[2 * near], price[2 * near + 1], start[upper[near]]
        for later in range(near + 1, start[lower[near] + 1]):
            far = np.uint32(later)
            while upper[across] != upper[far]:
                across = np.uint32(across + 1)
            if near_down + price[2 * far] < price[2 * across]:
                price[2 * across] = near_down + price[2 * far]
                parts[2 * across, 0], parts[2 * across, 1] = 2 * near + 1, 2 * far
            if price[2 * far + 1] + near_up < price[2 * across + 1]:
                price[2 * across + 1] = price[2 * far + 1] + near_up
                parts[2 * across + 1, 0], parts[2 * across + 1, 1] = 2 * far + 1, 2 * near
            across = np.uint32(across + 1)


@compiled
def _unpack(legs: Legs, travelled: Ints, written_at: Ints, stack: Ints, links: Ints) -> None:
    """Take each shortcut apart once. When it comes again, copy what was written then."""
    count = 0
    for travelled_leg in travelled:
        stack[0], depth = travelled_leg, 1
        while depth:
            depth -= 1
            leg = stack[depth]
            if written_at[leg] >= 0:
                earlier, here = links[written_at[leg] :], links[count:]
                for i in range(legs.hops[leg]):
                    here[i] = earlier[i]
                count += legs.hops[leg]
            elif legs.parts[leg, 0] < 0:
                links[count] = legs.parts[leg, 1]
                count += 1
            else:
                written_at[leg] = count
                stack[depth], stack[depth + 1] = legs.parts[leg, 1], legs.parts[leg, 0]
                depth += 2
