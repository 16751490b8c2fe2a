"""The routes in use and their flows, packed end to end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled, gather, inlined, owners, starts, sums
from rcep_geo.solve.paths.fragments import ARCS, Fragments


class Routes(NamedTuple):
    """Each pair's few routes. A route with no steps stands for leaving trips unserved."""

    first: Ints
    """Pair `k` has the routes `first[k]` to `first[k + 1]`."""
    start: Ints
    """Route `r` is `steps[start[r]:start[r + 1]]`."""
    steps: Ints
    """Each step is the number of a fragment: a stretch of arcs that is stored only once."""
    flow: Floats
    fragments: Fragments = ARCS

    @classmethod
    def unserved(cls, trips: Floats) -> Routes:
        """Start with every trip unserved."""
        first, start = np.arange(len(trips) + 1), np.zeros(len(trips) + 1, np.int64)
        return cls(first, start, np.zeros(0, np.uint32), trips.copy())

    @property
    def pair(self) -> Ints:
        """Each route's pair."""
        return owners(self.first)

    @property
    def is_unserved(self) -> Flags:
        """Which routes have no steps."""
        empty: Flags = self.start[1:] == self.start[:-1]
        return empty

    @property
    def size(self) -> int:
        """The number of arcs in all routes together."""
        if self.fragments.are_arcs:
            return len(self.steps)
        each, none = np.ones((1, len(self.fragments.reaches_hub))), np.zeros(len(self.first) - 1)
        return int(self.prices(each, none.astype(int), none).sum())

    def prices(self, price: Floats, layer: Ints, fallback: Floats) -> Floats:
        """Return each route's minutes at its layer's arc prices; `fallback` if it has no steps."""
        paid = np.empty(len(self.flow))
        _add_up_prices(self, self.fragments.add_up(price), layer, fallback, paid)
        return paid

    def load(self, layer: Ints, layers: int, arcs: int) -> Floats:
        """Return the flow by layer and arc."""
        load = np.zeros((layers, arcs if self.fragments.are_arcs else len(self.fragments.key)))
        _add_up_flows(self, layer, load)
        return self.fragments.spread(load)

    def least(self, values: Floats, layer: Ints) -> Floats:
        """Return the least value of its layer's arcs along each route; infinity if it has none."""
        least = np.empty(len(self.flow))
        _find_least(self, self.fragments.least(values), layer, least)
        return least

    def list_uses(self, is_wanted: Flags) -> tuple[Ints, Ints]:
        """Return the route and the arc for every use that a route makes of a wanted arc."""
        fragments = self.fragments
        if not fragments.are_arcs:
            fragments = fragments.keep_only(is_wanted)
            is_wanted = np.diff(fragments.start) > 0
        places = np.flatnonzero(is_wanted[self.steps])
        start, arcs = fragments.to_arcs(np.searchsorted(places, self.start), self.steps[places])
        return owners(start), arcs

    def carrying(self, trips: Floats) -> Routes:
        """Put other trips on each pair's routes, in the same shares, or in equal ones if idle."""
        pair = self.pair
        before = sums(pair, self.flow, len(trips))[pair]
        share = np.divide(self.flow, before, out=1 / np.diff(self.first)[pair], where=before > 0)
        return self._replace(flow=share * trips[pair])

    def of_pairs(self, pairs: Ints) -> Routes:
        """Return the routes of some pairs."""
        first = starts(self.first[pairs + 1] - self.first[pairs])
        kept = np.arange(first[-1]) + (self.first[pairs] - first[:-1])[owners(first)]
        start = starts(self.start[kept + 1] - self.start[kept])
        steps = gather(self.steps, self.start[kept], start)
        return Routes(first, start, steps, self.flow[kept], self.fragments)

    def renewed(self, keep: Flags, length: Ints, arcs: Ints, give_up: Flags) -> Routes:
        """Keep the routes marked, and add idle ones: those found, and 'unserved' if `give_up`."""
        fragments, found_start, found = self.fragments.cut(starts(length), arcs)
        most = np.count_nonzero(keep) + np.count_nonzero(length) + np.count_nonzero(give_up)
        first, start = np.zeros(len(length) + 1, np.int64), np.zeros(most + 1, np.int64)
        source, flow = np.empty(most, np.int64), np.zeros(most)
        count = _renew(self, keep, found_start, give_up, Routes(first, start, source, flow))
        start, steps = start[: count + 1], self.steps
        if len(found) or start[-1] < len(steps):  # Or else only empty routes came or went.
            steps = gather(steps, source[:count], start, found)
        return Routes(first, start, steps, flow[:count], fragments)

    def with_those_of(self, other: Routes) -> Routes:
        """Add, with no flow, the routes of the same pairs that only the other has."""
        fragments, start, steps = self.fragments.cut(
            *other.fragments.to_arcs(other.start, other.steps)
        )
        other = Routes(other.first, start, steps, other.flow, fragments)
        new = np.flatnonzero(~np.isin(_take_fingerprints(other), _take_fingerprints(self)))
        owner = np.append(self.pair, other.pair[new])
        order = np.argsort(owner, kind="stable")
        start = starts(np.append(np.diff(self.start), np.diff(other.start)[new])[order])
        source = np.append(self.start[:-1], len(self.steps) + other.start[new])[order]
        flow = np.append(self.flow, np.zeros(len(new)))[order]
        steps = gather(self.steps, source, start, other.steps)
        return Routes(starts(np.bincount(owner)), start, steps, flow, fragments)


def _take_fingerprints(routes: Routes) -> Floats:
    """Return a hash of each route, which is equal only for the same pair and the same steps."""
    marks = np.random.default_rng(0).random((1, int(routes.steps.max(initial=0)) + 1))
    none = np.zeros(len(routes.first) - 1)
    totals = routes._replace(fragments=ARCS).prices(marks, none.astype(int), none)
    prints: Floats = routes.pair + 1j * totals
    return prints


@compiled
def _renew(old: Routes, keep: Flags, found: Ints, give_up: Flags, new: Routes) -> int:
    """Lay out the new routes and count them. `new.steps` gets the place to copy each from."""
    count = 0
    for pair in range(len(give_up)):
        lacks_unserved = give_up[pair]
        for route in range(old.first[pair], old.first[pair + 1]):
            if keep[route]:
                size = old.start[route + 1] - old.start[route]
                lacks_unserved = lacks_unserved and size > 0
                new.steps[count], new.flow[count] = old.start[route], old.flow[route]
                new.start[count + 1] = new.start[count] + size
                count += 1
        if found[pair] < found[pair + 1]:
            new.steps[count] = len(old.steps) + found[pair]
            new.start[count + 1] = new.start[count] + found[pair + 1] - found[pair]
            count += 1
        if lacks_unserved:
            new.steps[count], new.start[count + 1] = 0, new.start[count]
            count += 1
        new.first[pair + 1] = count
    return count


@compiled
def _add_up_prices(
    routes: Routes, price: Floats, layer: Ints, fallback: Floats, paid: Floats
) -> None:
    for pair in range(len(layer)):
        layer_price = price[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            steps = routes.steps[routes.start[route] : routes.start[route + 1]]
            paid[route] = _add_up(layer_price, steps) if len(steps) else fallback[pair]


@inlined
def _add_up(price: Floats, steps: Ints) -> float:
    """Sum the steps' prices, in two totals so that the processor can overlap the additions."""
    odd, even = price[steps[len(steps) - 1]] if len(steps) % 2 else 0.0, 0.0
    for i in range(len(steps) // 2):
        odd, even = odd + price[steps[2 * i]], even + price[steps[2 * i + 1]]
    return odd + even


@compiled
def _add_up_flows(routes: Routes, layer: Ints, load: Floats) -> None:
    for pair in range(len(layer)):
        layer_load = load[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            flow = routes.flow[route]
            if flow != 0:
                for fragment in routes.steps[routes.start[route] : routes.start[route + 1]]:
                    layer_load[fragment] += flow


@compiled
def _find_least(routes: Routes, values: Floats, layer: Ints, least: Floats) -> None:
    for pair in range(len(layer)):
        by_fragment = values[layer[pair]]
        for route in range(routes.first[pair], routes.first[pair + 1]):
            lowest = np.inf
            for fragment in routes.steps[routes.start[route] : routes.start[route + 1]]:
                lowest = by_fragment[fragment] if by_fragment[fragment] < lowest else lowest
            least[route] = lowest
