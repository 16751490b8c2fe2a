"""The routes in use and their flows, packed end to end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled, owners, starts


class Routes(NamedTuple):
    """Each pair's few routes. A route with no arcs stands for leaving trips unserved."""

    first: Ints
    """Pair `k` has the routes `first[k]` to `first[k + 1]`."""
    start: Ints
    """Route `r` is `arcs[start[r]:start[r + 1]]`."""
    arcs: Ints
    flow: Floats

    @classmethod
    def unserved(cls, trips: Floats, no_arcs: Ints) -> Routes:
        """Start with every trip unserved."""
        pairs = len(trips)
        return cls(np.arange(pairs + 1), np.zeros(pairs + 1, np.int64), no_arcs, trips.copy())

    @property
    def pair(self) -> Ints:
        """Each route's pair."""
        return owners(self.first)

    @property
    def is_unserved(self) -> Flags:
        """Which routes have no arcs."""
        empty: Flags = self.start[1:] == self.start[:-1]
        return empty

    def prices(self, price: Floats, layer: Ints, fallback: Floats) -> Floats:
        """Add up, along each route, the arc prices of its layer."""
        return _prices(self, price, layer, fallback)

    def load(self, layer: Ints, layers: int, arcs: int) -> Floats:
        """Return the flow by layer and arc."""
        return _load(self, layer, np.zeros((layers, arcs)))

    def least(self, values: Floats, layer: Ints) -> Floats:
        """Return the least value of its layer's arcs along each route; infinity if it has none."""
        return _least(self, values, layer)

    def stretches(self, begin: Ints, start: Ints) -> Ints:
        """Pack runs of arcs end to end: the one from `begin[i]` goes to `start[i]`."""
        return _gather(self.arcs, self.arcs[:0], begin, start)

    def renewed(self, keep: Flags, length: Ints, arcs: Ints, give_up: Flags) -> Routes:
        """Keep some routes, and add with no flow those found and, where asked, 'unserved'."""
        pair = self.pair
        offered = np.zeros(len(length), bool)
        offered[pair[keep & self.is_unserved]] = True
        parts = np.flatnonzero(keep), np.flatnonzero(length), np.flatnonzero(give_up & ~offered)
        kept, found, empty = parts
        owner = np.concatenate([pair[kept], found, empty])
        order = np.argsort(owner, kind="stable")

        def joined(old: Ints, traced: Ints | int) -> Ints:
            fresh = np.broadcast_to(traced, len(found)), np.zeros(len(empty), old.dtype)
            return np.concatenate([old[kept], *fresh])[order]

        start = starts(joined(np.diff(self.start), length[found]))
        source = joined(self.start, len(self.arcs) + starts(length)[found])
        return Routes(
            starts(np.bincount(owner, minlength=len(length))),
            start,
            _gather(self.arcs, arcs, source, start),
            joined(self.flow, 0),
        )

    def with_those_of(self, other: Routes) -> Routes:
        """Add, with no flow, the routes of the same pairs that only the other has."""
        size = int(max(self.arcs.max(initial=0), other.arcs.max(initial=0))) + 1
        marks, none = np.random.default_rng(0).random((1, size)), np.zeros(len(self.first) - 1)
        own, theirs = (r.pair + 1j * r.prices(marks, none.astype(int), none) for r in (self, other))
        new = np.flatnonzero(~np.isin(theirs, own))
        owner = np.append(self.pair, other.pair[new])
        order = np.argsort(owner, kind="stable")
        start = starts(np.append(np.diff(self.start), np.diff(other.start)[new])[order])
        source = np.append(self.start[:-1], len(self.arcs) + other.start[new])[order]
        flow = np.append(self.flow, np.zeros(len(new)))[order]
        return Routes(
            starts(np.bincount(owner)), start, _gather(self.arcs, other.arcs, source, start), flow
        )


@compiled
def _prices(routes: Routes, price: Floats, layer: Ints, fallback: Floats) -> Floats:
    result = np.empty(len(routes.flow))
    for pair in range(len(layer)):
        own = price[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            arcs = routes.arcs[routes.start[route] : routes.start[route + 1]]
            total = 0.0 if len(arcs) else fallback[pair]
            for arc in arcs:
                total += own[arc]
            result[route] = total
    return result


@compiled
def _load(routes: Routes, layer: Ints, load: Floats) -> Floats:
    for pair in range(len(layer)):
        own = load[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            flow = routes.flow[route]
            if flow > 0:
                for arc in routes.arcs[routes.start[route] : routes.start[route + 1]]:
                    own[arc] += flow
    return load


@compiled
def _least(routes: Routes, values: Floats, layer: Ints) -> Floats:
    result = np.full(len(routes.flow), np.inf)
    for pair in range(len(layer)):
        for route in range(routes.first[pair], routes.first[pair + 1]):
            for arc in routes.arcs[routes.start[route] : routes.start[route + 1]]:
                result[route] = min(result[route], values[layer[pair], arc])
    return result


@compiled
def _gather(old: Ints, new: Ints, source: Ints, start: Ints) -> Ints:
    """Copy routes from the old arcs followed by the new, without joining the two first."""
    arcs = np.empty(start[-1], old.dtype)
    for route in range(len(source)):
        origin = (
            old[source[route] :] if source[route] < len(old) else new[source[route] - len(old) :]
        )
        target = arcs[start[route] : start[route + 1]]
        for i in range(len(target)):
            target[i] = origin[i]
    return arcs
