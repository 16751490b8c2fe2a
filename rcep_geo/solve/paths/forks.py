"""Cut each pair's routes where they part and meet again, and splice routes from the pieces.

Between two nodes that all of a pair's routes pass, they are alike or they *fork* into *branches*.
What a trip does at one fork does not bind it at the next, so each fork is decided by itself.
"""

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import compiled
from rcep_geo.solve.paths.routes import Routes

_DUST = 1e-13
"""The share of a pair's trips that is too small for a route of its own."""


class Forks(NamedTuple):
    """A fork has one branch for each route of its pair, in their order. Some may be alike."""

    first: Ints
    """Pair `k` has the forks `first[k]` to `first[k + 1]`, in the order of travel."""
    start: Ints
    """Fork `f` has the branches `start[f]` to `start[f + 1]`."""
    begin: Ints
    end: Ints
    """Branch `b` is `routes.arcs[begin[b]:end[b]]`."""


class _Marks(NamedTuple):
    """By node, for the pair in hand."""

    passed: Ints
    """The last route of those that all pass it, counting from the pair's first."""
    entered: Ints
    """The first branch of the fork that has it inside."""


def forks_of(routes: Routes, head: Ints) -> Forks:
    """Find the forks, given the node at the end of each arc, or -1 where no fork may end."""
    size = int(head.max()) + 2  # The last mark is that of -1.
    return Forks(*_cut(routes, head, _Marks(np.full(size, -1), np.full(size, -1))))


def spliced(routes: Routes, forks: Forks, way: Ints, flow: Floats, keep_idle: bool) -> Routes:
    """Return routes that put `flow` on each branch, and that are the old ones where they can be.

    Branches of one fork that are alike have the same `way`, and the first holds the flow of all.
    """
    first, picks, pick_start, carried = _combine(routes, forks, way, flow, keep_idle)
    return Routes(first, *_join(routes, forks, first, picks, pick_start), carried)


@compiled
def _grown(items: Ints, needed: int) -> Ints:
    """Make room, as `graph` does: a kernel may call none in another file."""
    if needed <= len(items):
        return items
    larger = np.empty(2 * needed, items.dtype)
    for i in range(len(items)):
        larger[i] = items[i]
    return larger


@compiled
def _skip_shared(arcs: Ints, at: Ints, limit: Ints, step: int) -> None:
    """Move along all routes, forwards or backwards, for as long as they are alike."""
    shared, back = len(arcs), min(step, 0)
    for i in range(len(at)):
        shared = min(shared, (limit[i] - at[i]) * step)
    for i in range(1, len(at)):
        own, other, count = at[0] + back, at[i] + back, 0
        while count < shared and arcs[own + count * step] == arcs[other + count * step]:
            count += 1
        shared = count
    for i in range(len(at)):
        at[i] += shared * step


@compiled
def _cut(routes: Routes, head: Ints, marks: _Marks) -> tuple[Ints, Ints, Ints, Ints]:
    arcs, pairs = routes.arcs, len(routes.first) - 1
    first, start = np.full(pairs + 1, 0), np.full(pairs + 1, 0)
    begin, end = np.full(len(routes.flow), 0), np.full(len(routes.flow), 0)
    here, there = np.full(len(routes.flow), 0), np.full(len(routes.flow), 0)
    for pair in range(pairs):
        route, count = routes.first[pair], routes.first[pair + 1] - routes.first[pair]
        first[pair + 1] = fork = first[pair]
        if count < 2:
            continue
        at, limit, longest = here[:count], there[:count], 1
        for i in range(count):
            at[i], limit[i] = routes.start[route + i], routes.start[route + i + 1]
            longest = max(longest, limit[i] - at[i])
        _skip_shared(arcs, at, limit, 1)
        _skip_shared(arcs, limit, at, -1)
        branch = start[fork]
        begin, end = _grown(begin, branch + count * longest), _grown(end, branch + count * longest)
        for i in range(count):
            for arc in arcs[at[i] : limit[i]]:
                if i == 0 or marks.passed[head[arc]] == route + i - 1:
                    marks.passed[head[arc]] = route + i
        found = _cut_pair(arcs, head, marks, route + count - 1, at, limit, (begin, end, branch))
        start = _grown(start, fork + found + 1)
        for own in range(fork, fork + found):
            start[own + 1] = start[own] + count
        first[pair + 1] = fork + found
    branches = start[first[pairs]]
    return first, start[: first[pairs] + 1], begin[:branches], end[:branches]


@compiled
def _cut_pair(
    arcs: Ints,
    head: Ints,
    marks: _Marks,
    last: int,
    at: Ints,
    limit: Ints,
    out: tuple[Ints, Ints, int],
) -> int:
    """Write one pair's branches, and count its forks.

    Where the routes cannot be cut, or splicing them could make a loop, they are one fork.
    """
    begin, end, base = out
    count, branch, tangled = len(at), base, False
    while not tangled:
        for i in range(count):
            begin[branch + i], node = at[i], -1
            while at[i] < limit[i] and (node < 0 or marks.passed[node] != last):
                node = head[arcs[at[i]]]
                tangled |= base <= marks.entered[node] < branch
                marks.entered[node] = branch
                at[i] += 1
            end[branch + i] = at[i]
            tangled |= node < 0 or node != head[arcs[max(end[branch] - 1, 0)]]
        branch += count
        _skip_shared(arcs, at, limit, 1)
        left = 0
        for i in range(count):
            left += limit[i] - at[i]
        if not left and not tangled:
            return (branch - base) // count
    for i in range(count):
        for arc in arcs[begin[base + i] : at[i]]:
            marks.entered[head[arc]] = -1
        end[base + i] = limit[i]
    return 1


@compiled
def _combine(
    routes: Routes, forks: Forks, way: Ints, flow: Floats, keep_idle: bool
) -> tuple[Ints, Ints, Ints, Floats]:
    """Pick each new route's branches: first as the old routes do, then the fullest left."""
    pairs, most = len(routes.first) - 1, len(routes.flow) + len(flow)
    first, pick_start = np.full(pairs + 1, 0), np.full(most + 1, 0)
    picks, carried, made = np.full(len(flow) + 1, 0), np.empty(most), 0
    for pair in range(pairs):
        low, high, route = forks.first[pair], forks.first[pair + 1], routes.first[pair]
        count, trips = routes.first[pair + 1] - route, 0.0
        for own in range(route, route + count):
            trips += routes.flow[own]
        left, largest = trips, made
        for i in range(count + (high - low) * count):
            picks = _grown(picks, pick_start[made] + high - low)
            taken = picks[pick_start[made] :]
            amount = left
            for fork in range(low, high):
                branch = _pick(way, flow, forks.start[fork], count, i)
                taken[fork - low], amount = branch, min(amount, flow[branch])
            if amount <= _DUST * trips:
                if i >= count:
                    break
                if not keep_idle and trips > 0:
                    continue
                amount = 0.0
            for fork in range(low, high):
                flow[taken[fork - low]] -= amount
            carried[made], left = amount, left - amount
            largest = made if amount > carried[largest] else largest
            pick_start[made + 1] = pick_start[made] + high - low
            made += 1
        carried[largest] += left
        first[pair + 1] = made
    return first, picks, pick_start[: made + 1], carried[:made]


@compiled
def _pick(way: Ints, flow: Floats, start: int, count: int, route: int) -> int:
    """Return the branch that holds an old route's flow or, beyond those, the fullest."""
    best = start
    for branch in range(start, start + count):
        if route < count and way[branch] == way[start + route]:
            return branch
        best = branch if flow[branch] > flow[best] else best
    return best


@compiled
def _join(
    routes: Routes, forks: Forks, first: Ints, picks: Ints, pick_start: Ints
) -> tuple[Ints, Ints]:
    """Follow each pair's first route, but at each fork take the branch picked."""
    start = np.full(len(pick_start), 0)
    for pair in range(len(first) - 1):
        model = routes.first[pair]
        for route in range(first[pair], first[pair + 1]):
            length = routes.start[model + 1] - routes.start[model]
            for fork in range(forks.first[pair], forks.first[pair + 1]):
                own, pick = forks.start[fork], picks[pick_start[route] + fork - forks.first[pair]]
                length += forks.end[pick] - forks.begin[pick] - forks.end[own] + forks.begin[own]
            start[route + 1] = start[route] + length
    old, arcs = routes.arcs, np.empty(start[-1], routes.arcs.dtype)
    for pair in range(len(first) - 1):
        model = routes.first[pair]
        for route in range(first[pair], first[pair + 1]):
            at, place = routes.start[model], start[route]
            for fork in range(forks.first[pair], forks.first[pair + 1]):
                own, pick = forks.start[fork], picks[pick_start[route] + fork - forks.first[pair]]
                place = _copy(old[at : forks.begin[own]], arcs, place)
                place = _copy(old[forks.begin[pick] : forks.end[pick]], arcs, place)
                at = forks.end[own]
            _copy(old[at : routes.start[model + 1]], arcs, place)
    return start, arcs


@compiled
def _copy(source: Ints, target: Ints, place: int) -> int:
    into = target[place:]
    for i in range(len(source)):
        into[i] = source[i]
    return place + len(source)
