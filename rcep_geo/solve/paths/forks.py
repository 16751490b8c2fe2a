"""Cut each pair's routes where they part and meet again, and splice routes from the parts.

Between two nodes that all of a pair's routes pass, they are alike or they *fork* into *branches*.
What a trip does at one fork does not bind it at the next, so each fork is decided by itself.
"""

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, gather, inlined, starts
from rcep_geo.solve.paths.routes import Routes

_DUST = 1e-13
"""The share of a pair's trips that is too small for a route of its own."""
_FORWARDS, _BACKWARDS, _NONE, _ONE = map(np.int64, (1, -1, 0, 1))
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
    """Branch `b` is `routes.steps[begin[b]:end[b]]`."""


class _Marks(NamedTuple):
    """Working arrays for cutting one pair's routes: the first two by node, the others by route."""

    passed: Ints
    """The last route, counting from the pair's first, up to which every route passes the node."""
    entered: Ints
    """The first branch of the fork within which the node lies."""
    at: Ints
    limit: Ints
    """`routes.steps[at:limit]` is still to be cut."""


class _Splices(NamedTuple):
    """New routes, as runs of the old routes' steps. `first`, `start`, `flow` are as in `Routes`."""

    first: Ints
    start: Ints
    flow: Floats
    source: Ints
    place: Ints
    """Run `r` is copied from `source[r]`, and fills `place[r]` to `place[r + 1]`."""


def forks_of(routes: Routes, head: Ints) -> Forks:
    """Find the forks, given the node at the end of each arc, or -1 where no fork may end."""
    nodes, widest = int(head.max()) + 1, int(np.diff(routes.first).max())
    head = routes.fragments.last(head)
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
        runs = _combine(routes, forks, way, flow.copy(), keeps, new)
        if runs != NO_ROOM:
            break
    steps, count = gather(routes.steps, source[:runs], place[: runs + 1]), new.first[-1]
    start, flow = start[: count + 1].copy(), new.flow[:count].copy()
    return Routes(new.first, start, steps, flow, routes.fragments)


def trim(routes: Routes) -> Routes:
    """Remove the steps with which all of a pair's routes begin and end, leaving each at least one.

    The steps are overwritten, as a copy would be the largest array that the search holds.
    """
    begin, end = routes.start[:-1].copy(), routes.start[1:].copy()
    _find_unshared(routes, begin, end)
    start = starts(end - begin)
    return routes._replace(start=start, steps=gather(routes.steps, begin, start, in_place=True))


@compiled
def _find_unshared(routes: Routes, begin: Ints, end: Ints) -> None:
    for pair in range(len(routes.first) - 1):
        low, high = routes.first[pair], routes.first[pair + 1]
        if high - low > 1:
            _skip_shared(routes.steps, begin[low:high], end[low:high], _FORWARDS, _ONE)
            _skip_shared(routes.steps, end[low:high], begin[low:high], _BACKWARDS, _ONE)


@compiled
def _cut(routes: Routes, head: Ints, marks: _Marks, forks: Forks) -> int:
    """Write the forks of all pairs, and count them."""
    steps, passed, fork = routes.steps, marks.passed, 0
    forks.start[0] = 0
    for pair in range(len(routes.first) - 1):
        route, count = routes.first[pair], routes.first[pair + 1] - routes.first[pair]
        if count > 1:
            at, limit = marks.at[:count], marks.limit[:count]
            for i in range(count):
                at[i], limit[i] = routes.start[route + i], routes.start[route + i + 1]
            if forks.start[fork] + count * (limit[0] - at[0] + 2) >= len(forks.begin):
                return NO_ROOM
            _skip_shared(steps, at, limit, _FORWARDS, _NONE)
            _skip_shared(steps, limit, at, _BACKWARDS, _NONE)
            for fragment in steps[at[0] : limit[0]]:
                passed[head[fragment]] = route
            for i in range(1, count):
                for fragment in steps[at[i] : limit[i]]:
                    if passed[head[fragment]] == route + i - 1:
                        passed[head[fragment]] = route + i
            passed[len(passed) - 1] = -1
            found = _cut_pair(steps, head, marks, route, count, forks, forks.start[fork])
            for _ in range(found):
                forks.start[fork + 1] = forks.start[fork] + count
                fork += 1
        forks.first[pair + 1] = fork
    return fork


@inlined
def _skip_shared(steps: Ints, at: Ints, limit: Ints, heading: np.int64, leave: np.int64) -> None:
    """Advance `at` in the direction `heading`, for as long as all routes take the same step."""
    shared, back = len(steps), 0 if heading > 0 else -1
    for i in range(len(at)):
        shared = min(shared, (limit[i] - at[i]) * heading - leave)
    for i in range(1, len(at)):
        first, other, count = at[0] + back, at[i] + back, 0
        while count < shared and steps[np.uint64(first)] == steps[np.uint64(other)]:
            first, other, count = first + heading, other + heading, count + 1
        shared = count
    for i in range(len(at)):
        at[i] += shared * heading


@inlined
def _cut_pair(
    steps: Ints, head: Ints, marks: _Marks, route: int, count: int, forks: Forks, base: int
) -> int:
    """Write one pair's branches from `base` on, and count its forks.

    Where the routes cannot be cut, or splicing them could make a loop, they are one fork.
    """
    passed, entered, at, limit = marks.passed, marks.entered, marks.at[:count], marks.limit[:count]
    none, last, branch, found, tangled = len(passed) - 1, route + count - 1, base, 0, False
    while not tangled:
        meeting = np.uint32(none)
        for i in range(count):
            node, taken = np.uint32(none), 0
            for fragment in steps[at[i] : limit[i]]:
                node, taken = head[fragment], taken + 1
                tangled |= (base <= entered[node]) & (entered[node] < branch)
                entered[node] = branch
                if passed[node] == last:
                    break
            forks.begin[branch + i], forks.end[branch + i] = at[i], at[i] + taken
            at[i] += taken
            meeting = meeting if i else node
            tangled |= node == none or node != meeting
        branch, found = branch + count, found + 1
        _skip_shared(steps, at, limit, _FORWARDS, _NONE)
        left = 0
        for i in range(count):
            left += limit[i] - at[i]
        if not left and not tangled:
            return found
    for i in range(count):
        for fragment in steps[forks.begin[base + i] : at[i]]:
            entered[head[fragment]] = -1
        forks.end[base + i] = limit[i]
    return 1


@compiled
def _combine(
    routes: Routes, forks: Forks, way: Ints, flow: Floats, keep_idle: Flags, new: _Splices
) -> int:
    """Pick each new route's branches: first as the old routes do, then the fullest left.

    A new route follows its pair's first, but at each fork takes the branch picked.
    """
    made, run = 0, 0
    new.start[0], new.place[0] = 0, 0
    for pair in range(len(routes.first) - 1):
        low, high, model = forks.first[pair], forks.first[pair + 1], routes.first[pair]
        count = routes.first[pair + 1] - model
        if count == 1:  # Most pairs have no choice.
            run = _add_run(new, run, routes.start[model], routes.start[model + 1])
            new.start[made + 1], new.flow[made] = new.place[run], routes.flow[model]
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
            if run + 2 * (high - low) + len(routes.first) - pair >= len(new.place):
                return NO_ROOM
            at = routes.start[model]
            for fork in range(low, high):
                model_branch = forks.start[fork]
                picked = _pick(way, flow, model_branch, count, i)
                flow[picked] -= amount
                if way[picked] != way[model_branch]:
                    run = _add_run(new, run, at, forks.begin[model_branch])
                    run = _add_run(new, run, forks.begin[picked], forks.end[picked])
                    at = forks.end[model_branch]
            run = _add_run(new, run, at, routes.start[model + 1])
            new.start[made + 1], new.flow[made], left = new.place[run], amount, left - amount
            largest = made if amount > new.flow[largest] else largest
            made += 1
        new.flow[largest] += left
        new.first[pair + 1] = made
    return run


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
def _add_run(new: _Splices, run: int, begin: int, end: int) -> int:
    """Append the old steps `begin:end` to the new routes, and return the number of runs so far."""
    if run and begin - new.source[run - 1] == new.place[run] - new.place[run - 1]:
        new.place[run] += end - begin
        return run
    new.source[run], new.place[run + 1] = begin, new.place[run] + end - begin
    return run + 1
