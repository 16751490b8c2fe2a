"""The routes in use and their flows, packed end to end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled, inlined, owners, starts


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
        paid = np.empty(len(self.flow))
        _add_up_prices(self, np.ascontiguousarray(price), layer, fallback, paid)
        return paid

    def load(self, layer: Ints, layers: int, arcs: int) -> Floats:
        """Return the flow by layer and arc."""
        load = np.zeros((layers, arcs))
        _add_up_flows(self, layer, load)
        return load

    def least(self, values: Floats, layer: Ints) -> Floats:
        """Return the least value of its layer's arcs along each route; infinity if it has none."""
        least = np.empty(len(self.flow))
        _find_least(self, np.ascontiguousarray(values), layer, least)
        return least

    def of_pairs(self, chosen: Flags) -> Routes:
        """Return the routes of some pairs."""
        pairs = np.flatnonzero(chosen)
        first = starts(self.first[pairs + 1] - self.first[pairs])
        kept = np.arange(first[-1]) + (self.first[pairs] - first[:-1])[owners(first)]
        start = starts(self.start[kept + 1] - self.start[kept])
        return Routes(first, start, self.stretches(self.start[kept], start), self.flow[kept])

    def stretches(self, begin: Ints, start: Ints) -> Ints:
        """Pack runs of arcs end to end: the one from `begin[i]` goes to `start[i]`."""
        return _gather(self.arcs, self.arcs[:0], begin, start)

    def renewed(self, keep: Flags, length: Ints, arcs: Ints, give_up: Flags) -> Routes:
        """Keep some routes, and add with no flow those found and, where asked, 'unserved'."""
        most = np.count_nonzero(keep) + np.count_nonzero(length) + np.count_nonzero(give_up)
        first, start = np.zeros(len(length) + 1, np.int64), np.zeros(most + 1, np.int64)
        source, flow = np.empty(most, np.int64), np.zeros(most)
        count = _renew(self, keep, length, give_up, Routes(first, start, source, flow))
        start = start[: count + 1]
        if not len(arcs) and start[-1] == len(self.arcs):  # Only empty routes came or went.
            return Routes(first, start, self.arcs, flow[:count])
        return Routes(first, start, _gather(self.arcs, arcs, source[:count], start), flow[:count])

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


def _gather(old: Ints, new: Ints, source: Ints, start: Ints) -> Ints:
    """Copy runs from the old arcs followed by the new, without joining the two first."""
    arcs = np.empty(start[-1], old.dtype)
    _copy_runs(old, new, source, start, arcs)
    return arcs


@compiled
def _copy_runs(old: Ints, new: Ints, source: Ints, start: Ints, arcs: Ints) -> None:
    first = 0
    for run in range(1, len(source) + 1):
        begin, size = source[first], start[run] - start[first]
        if run < len(source) and source[run] == begin + size and source[run] != len(old):
            continue  # Runs that follow one another are copied as one.
        origin = old[begin:] if begin < len(old) else new[begin - len(old) :]
        target, first = arcs[start[first] : start[run]], run
        for i in range(len(target)):
            target[i] = origin[i]


@compiled
def _renew(old: Routes, keep: Flags, length: Ints, give_up: Flags, new: Routes) -> int:
    """Lay out the new routes and count them. `new.arcs` gets the place to copy each from."""
    count, found_at = 0, len(old.arcs)
    for pair in range(len(length)):
        lacks_unserved = give_up[pair]
        for route in range(old.first[pair], old.first[pair + 1]):
            if keep[route]:
                size = old.start[route + 1] - old.start[route]
                lacks_unserved = lacks_unserved and size > 0
                new.arcs[count], new.flow[count] = old.start[route], old.flow[route]
                new.start[count + 1] = new.start[count] + size
                count += 1
        if length[pair]:
            new.arcs[count], new.start[count + 1] = found_at, new.start[count] + length[pair]
            count, found_at = count + 1, found_at + length[pair]
        if lacks_unserved:
            new.arcs[count], new.start[count + 1] = 0, new.start[count]
            count += 1
        new.first[pair + 1] = count
    return count


@compiled
def _add_up_prices(
    routes: Routes, price: Floats, layer: Ints, fallback: Floats, paid: Floats
) -> None:
    for pair in range(len(layer)):
        own = price[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            arcs = routes.arcs[routes.start[route] : routes.start[route + 1]]
            paid[route] = _add_up(own, arcs) if len(arcs) else fallback[pair]


@inlined
def _add_up(price: Floats, arcs: Ints) -> float:
    """Keep two totals, so that the processor need not wait for each addition in turn."""
    odd, even = price[arcs[len(arcs) - 1]] if len(arcs) % 2 else 0.0, 0.0
    for i in range(len(arcs) // 2):
        odd, even = odd + price[arcs[2 * i]], even + price[arcs[2 * i + 1]]
    return odd + even


@compiled
def _add_up_flows(routes: Routes, layer: Ints, load: Floats) -> None:
    for pair in range(len(layer)):
        own = load[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            flow = routes.flow[route]
            if flow != 0:
                for arc in routes.arcs[routes.start[route] : routes.start[route + 1]]:
                    own[arc] += flow


@compiled
def _find_least(routes: Routes, values: Floats, layer: Ints, least: Floats) -> None:
    for pair in range(len(layer)):
        own = values[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            lowest = np.inf
            for arc in routes.arcs[routes.start[route] : routes.start[route + 1]]:
                lowest = own[arc] if own[arc] < lowest else lowest
            least[route] = lowest
