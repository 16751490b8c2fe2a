"""The part of the hierarchy that a search between some pairs needs, at the prices of the moment."""

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled
from rcep_geo.solve.paths.hierarchy import Edges, Legs

_UP, _DOWN = 0, 1


class OpenLegs(NamedTuple):
    """The edges with a finite price in one direction. The arrays may be longer than is used."""

    edges: Edges
    price: Floats
    leg: Ints
    """Each open leg's number in the full hierarchy."""


class Ancestry(NamedTuple):
    """The part of the hierarchy above the origins and destinations, numbered afresh."""

    up: OpenLegs
    down: OpenLegs
    leaving: Ints
    arriving: Ints
    """For each graph node, the node of this part where its routes start, and where they end."""


def find_ancestry(
    edges: Edges, legs: Legs, leaving: Ints, arriving: Ints, origin: Ints, destination: Ints
) -> tuple[Ancestry, Ints]:
    """Return the part of the hierarchy that these pairs need, and each origin's first pair."""
    needed, firsts = np.zeros(len(edges.start) - 1, bool), np.empty(len(origin) + 1, np.int64)
    count = _mark_ancestors(edges, leaving, arriving, origin, destination, needed, firsts)
    number = np.cumsum(needed) - 1

    def list_open(direction: int) -> OpenLegs:
        lower, upper, leg = np.empty((3, len(edges.upper)), np.uint32)
        start = np.zeros(number[-1] + 2, np.uint32)
        found = OpenLegs(Edges(start, lower, upper), np.empty(len(leg)), leg)
        _list_open_legs(edges, legs.price, direction, needed, number, found)
        return found

    ancestry = Ancestry(list_open(_UP), list_open(_DOWN), number[leaving], number[arriving])
    return ancestry, firsts[: count + 1]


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
    """Mark the pairs' ends and their ancestors, list each origin's first pair and count origins."""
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
    edges: Edges, price: Floats, direction: int, needed: Flags, number: Ints, found: OpenLegs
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
