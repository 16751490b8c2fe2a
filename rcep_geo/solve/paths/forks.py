"""Cut each pair's routes where they part and meet again, and splice routes from the pieces.

Between two nodes that all of a pair's routes pass, they are alike or they *fork* into *branches*.
What a trip does at one fork does not bind it at the next, so each fork is decided by itself.
"""

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, inlined
from rcep_geo.solve.paths.routes import Routes

_DUST = 1e-13
"""The share of a pair's trips that is too small for a route of its own."""
_FORWARDS, _BACKWARDS = np.int64(1), np.int64(-1)
"""Typed, since Numba would compile a function once for each plain number that it is given."""
_USUAL_FORKS = 8
"""More than a pair has, on average."""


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
    """For the pair in hand. The first two are by node, the others by route."""

    passed: Ints
    """The last route of those that all pass it, counting from the pair's first."""
    entered: Ints
    """The first branch of the fork that has it inside."""
    at: Ints
    limit: Ints
    """`routes.arcs[at:limit]` is still to be cut."""


class _Splices(NamedTuple):
    """New routes, as pieces of the old: `first`, `start` and `flow` are those of `Routes`."""

    first: Ints
    start: Ints
    flow: Floats
    source: Ints
    place: Ints
    """Piece `p` is copied from `source[p]`, and fills `place[p]` to `place[p + 1]`."""


def forks_of(routes: Routes, head: Ints) -> Forks:
    """Find the forks, given the node at the end of each arc, or -1 where no fork may end."""
    nodes, widest = int(head.max()) + 1, int(np.diff(routes.first).max())
    node = np.where(head < 0, nodes, head).astype(np.uint32)  # The last mark stands for none.
    for room in ever_more_room(_USUAL_FORKS * len(routes.flow)):
        marks = _Marks(*np.full((2, nodes + 1), -1, np.int32), *np.empty((2, widest), np.int64))
        start, begin, end = (np.empty(room, np.int64) for _ in range(3))
        first = np.zeros_like(routes.first)
        count = _cut(routes, node, marks, Forks(first, start, begin, end))
        if count != NO_ROOM:
            break
    return Forks(first, start[: count + 1], begin[: start[count]], end[: start[count]])


def spliced(
    routes: Routes, forks: Forks, way: Ints, flow: Floats, keep_idle: Flags | bool
) -> Routes:
    """Return routes that put `flow` on each branch, and that are the old ones where they can be.

    Branches of one fork that are alike have the same `way`, and the first holds the flow of all.
    An old route that is left with no flow is dropped, unless its pair is to `keep_idle` ones.
    """
    keeps = np.full(len(routes.first) - 1, keep_idle)
    most = len(routes.flow) + len(flow)
    for room in ever_more_room(most + _USUAL_FORKS * len(flow) + 1):
        start, source, place = (np.empty(size, np.int64) for size in (most + 1, room, room))
        new = _Splices(np.zeros_like(routes.first), start, np.empty(most), source, place)
        pieces = _combine(routes, forks, way, flow.copy(), keeps, new)
        if pieces != NO_ROOM:
            break
    arcs, count = routes.stretches(source[:pieces], place[: pieces + 1]), new.first[-1]
    return Routes(new.first, start[: count + 1].copy(), arcs, new.flow[:count].copy())


@compiled
def _cut(routes: Routes, head: Ints, marks: _Marks, forks: Forks) -> int:
    """Write the forks of all pairs, and count them."""
    arcs, passed, fork = routes.arcs, marks.passed, 0
    forks.start[0] = 0
    for pair in range(len(routes.first) - 1):
        route, count = routes.first[pair], routes.first[pair + 1] - routes.first[pair]
        if count > 1:
            at, limit = marks.at[:count], marks.limit[:count]
            for i in range(count):
                at[i], limit[i] = routes.start[route + i], routes.start[route + i + 1]
            if forks.start[fork] + count * (limit[0] - at[0] + 2) >= len(forks.begin):
                return NO_ROOM
            _skip_shared(arcs, at, limit, _FORWARDS)
            _skip_shared(arcs, limit, at, _BACKWARDS)
            for arc in arcs[at[0] : limit[0]]:
                passed[head[arc]] = route
            for i in range(1, count):
                for arc in arcs[at[i] : limit[i]]:
                    if passed[head[arc]] == route + i - 1:
                        passed[head[arc]] = route + i
            passed[len(passed) - 1] = -1
            found = _cut_pair(arcs, head, marks, route, count, forks, forks.start[fork])
            for _ in range(found):
                forks.start[fork + 1] = forks.start[fork] + count
                fork += 1
        forks.first[pair + 1] = fork
    return fork


@inlined
def _skip_shared(arcs: Ints, at: Ints, limit: Ints, step: np.int64) -> None:
    """Move along all routes, forwards or backwards, for as long as they are alike."""
    shared, back = len(arcs), 0 if step > 0 else -1
    for i in range(len(at)):
        shared = min(shared, (limit[i] - at[i]) * step)
    for i in range(1, len(at)):
        own, other, count = at[0] + back, at[i] + back, 0
        while count < shared and arcs[np.uint64(own)] == arcs[np.uint64(other)]:
            own, other, count = own + step, other + step, count + 1
        shared = count
    for i in range(len(at)):
        at[i] += shared * step


@inlined
def _cut_pair(
    arcs: Ints, head: Ints, marks: _Marks, route: int, count: int, forks: Forks, base: int
) -> int:
    """Write one pair's branches from `base` on, and count its forks.

    Where the routes cannot be cut, or splicing them could make a loop, they are one fork.
    """
    passed, entered, at, limit = marks.passed, marks.entered, marks.at[:count], marks.limit[:count]
    none, last, branch, found, tangled = len(passed) - 1, route + count - 1, base, 0, False
    while not tangled:
        meeting = np.uint32(none)
        for i in range(count):
            node, steps = np.uint32(none), 0
            for arc in arcs[at[i] : limit[i]]:
                node, steps = head[arc], steps + 1
                tangled |= (base <= entered[node]) & (entered[node] < branch)
                entered[node] = branch
                if passed[node] == last:
                    break
            forks.begin[branch + i], forks.end[branch + i] = at[i], at[i] + steps
            at[i] += steps
            meeting = meeting if i else node
            tangled |= node == none or node != meeting
        branch, found = branch + count, found + 1
        _skip_shared(arcs, at, limit, _FORWARDS)
        left = 0
        for i in range(count):
            left += limit[i] - at[i]
        if not left and not tangled:
            return found
    for i in range(count):
        for arc in arcs[forks.begin[base + i] : at[i]]:
            entered[head[arc]] = -1
        forks.end[base + i] = limit[i]
    return 1


@compiled
def _combine(
    routes: Routes, forks: Forks, way: Ints, flow: Floats, keep_idle: Flags, new: _Splices
) -> int:
    """Pick each new route's branches: first as the old routes do, then the fullest left.

    A new route follows its pair's first, but at each fork takes the branch picked.
    """
    made, piece = 0, 0
    new.start[0], new.place[0] = 0, 0
    for pair in range(len(routes.first) - 1):
        low, high, model = forks.first[pair], forks.first[pair + 1], routes.first[pair]
        count = routes.first[pair + 1] - model
        if count == 1:  # Most pairs have no choice.
            piece = _add_piece(new, piece, routes.start[model], routes.start[model + 1])
            new.start[made + 1], new.flow[made] = new.place[piece], routes.flow[model]
            made = new.first[pair + 1] = made + 1
            continue
        trips = routes.flow[model : model + count].sum()
        left, largest = trips, made
        for i in range(count + (high - low) * count):
            amount = left
            for fork in range(low, high):
                amount = min(amount, flow[_pick(way, flow, forks.start[fork], count, i)])
            if amount <= _DUST * trips:
                if i >= count:
                    break
                if not keep_idle[pair] and trips > 0:
                    continue
                amount = 0.0
            if piece + 2 * (high - low) + len(routes.first) - pair >= len(new.place):
                return NO_ROOM
            at = routes.start[model]
            for fork in range(low, high):
                own = forks.start[fork]
                picked = _pick(way, flow, own, count, i)
                flow[picked] -= amount
                if way[picked] != way[own]:
                    piece = _add_piece(new, piece, at, forks.begin[own])
                    piece = _add_piece(new, piece, forks.begin[picked], forks.end[picked])
                    at = forks.end[own]
            piece = _add_piece(new, piece, at, routes.start[model + 1])
            new.start[made + 1], new.flow[made], left = new.place[piece], amount, left - amount
            largest = made if amount > new.flow[largest] else largest
            made += 1
        new.flow[largest] += left
        new.first[pair + 1] = made
    return piece


@inlined
def _pick(way: Ints, flow: Floats, start: int, count: int, route: int) -> int:
    """Return the branch that holds an old route's flow or, beyond those, the fullest."""
    best = start
    for branch in range(start, start + count):
        if route < count and way[branch] == way[start + route]:
            return branch
        best = branch if flow[branch] > flow[best] else best
    return best


@inlined
def _add_piece(new: _Splices, piece: int, begin: int, end: int) -> int:
    """Append old arcs to the new, as a piece of their own unless they continue the last one."""
    if piece and begin - new.source[piece - 1] == new.place[piece] - new.place[piece - 1]:
        new.place[piece] += end - begin
        return piece
    new.source[piece], new.place[piece + 1] = begin, new.place[piece] + end - begin
    return piece + 1
