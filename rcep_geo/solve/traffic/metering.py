"""Let no arc pass more than its capacity, so that the roads beyond a queue get only what it let by.

An arc passes `min(1, capacity ÷ arrivals)` of what arrives, and each route's flow is thinned by
that at every arc in turn, as in the quasi-dynamic assignment of Bliemer and others. The share of
an arc's demand that arrives within the hour is its *reach*.

Only an arc whose demand is over its capacity can queue. Routes that meet such arcs in the same
order are thinned alike, so they are merged into a tree, which is far smaller than the routes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, inlined, starts, sums
from rcep_geo.solve.paths.routes import Routes

_LEAST_ROOM = 2**10
_SETTLED = 1e-9
"""Work ends once no arc's reach moves by more than this."""


class QueueTree(NamedTuple):
    """The orders in which routes meet the overfull arcs. Node 0 stands for having met none."""

    arcs: Ints
    """The overfull arcs, upstream ones first as far as that can be."""
    first: Ints
    """The nodes `members[first[i]:first[i + 1]]` are those at `arcs[i]`."""
    members: Ints
    parent: Ints
    weight: Floats
    """By node: its share of its arc's demand."""
    left: Floats
    """By node: the share of its flow that has got past it. `settle` keeps this up to date."""

    @classmethod
    def of(cls, routes: Routes, is_overfull: Flags, passing: Floats) -> QueueTree:
        """Merge some routes, beginning with a guess at the share that each arc passes."""
        nodes = _grow_tree(routes, is_overfull, passing)
        arc, flow, size = nodes.arc[1:], nodes.flow[1:], len(is_overfull)
        demand = sums(arc, flow, size)
        arcs = np.flatnonzero(demand)
        arcs = arcs[np.argsort(sums(arc, flow * nodes.depth[1:], size)[arcs] / demand[arcs])]
        rank = np.zeros(size, np.int64)
        rank[arcs] = np.arange(len(arcs))
        members = 1 + np.argsort(rank[arc], kind="stable")
        first, weight = starts(np.bincount(rank[arc])), np.append(0.0, flow / demand[arc])
        return cls(arcs, first, members, nodes.parent, weight, nodes.left)

    def settle(self, fullness: Floats, reach: Floats, sweeps: int) -> None:
        """Update the `reach` of each of `arcs` in place, given its demand over its capacity."""
        _settle(self, fullness, reach, sweeps)


def meter(routes: Routes, passing: Floats) -> Floats:
    """Return the vph that reach each arc in the hour, if each passes this share of its arrivals."""
    fragments, arriving = routes.fragments, np.zeros(len(passing))
    if fragments.are_arcs:
        _follow(routes.start, routes.steps, routes.flow, passing, arriving)
        return arriving
    by_fragment = np.multiply.reduceat(passing[fragments.arcs], fragments.start[:-1])
    entering = np.zeros(len(by_fragment))
    _follow(routes.start, routes.steps, routes.flow, by_fragment, entering)
    _follow(fragments.start, fragments.arcs, entering, passing, arriving)
    return arriving


@compiled
def _follow(start: Ints, steps: Ints, flow: Floats, passing: Floats, arriving: Floats) -> None:
    """Carry each run's flow along its steps, adding it to `arriving` and thinning it at each."""
    for run in range(len(flow)):
        left = flow[run]
        if left != 0:
            for step in steps[start[run] : start[run + 1]]:
                arriving[step] += left
                left *= passing[step]


class _Nodes(NamedTuple):
    """A tree as it grows. A node comes after its parent."""

    parent: Ints
    arc: Ints
    depth: Ints
    flow: Floats
    left: Floats


def _grow_tree(routes: Routes, is_overfull: Flags, passing: Floats) -> _Nodes:
    if routes.fragments.are_arcs:
        start, arcs = starts(is_overfull.astype(int)), np.flatnonzero(is_overfull).astype(np.uint32)
    else:
        _, start, arcs, _ = routes.fragments.keep_only(is_overfull)
    # The room is a power of two, as the size of the hash table must be.
    for room in ever_more_room(max(_LEAST_ROOM, 2 ** (len(routes.flow) // 2).bit_length())):
        parent, arc, depth = np.zeros((3, room), np.int64)
        nodes = _Nodes(parent, arc, depth, np.zeros(room), np.ones(room))
        table = np.zeros((2 * room, 2), np.int64)
        count = _grow(routes, start, arcs, passing, table, nodes)
        if count != NO_ROOM:
            break
    return _Nodes._make(column[:count] for column in nodes)


@inlined
def _find_slot(table: Ints, node: int, label: np.int64) -> int:
    """Return the row of a hash table that holds a node's child by a label, or is free for it."""
    key = (node << 32) + int(label) + 1
    slot = ((key * 0x2545F4914F6CDD1D) >> 30) & (len(table) - 1)
    while table[slot, 0] != 0 and table[slot, 0] != key:
        slot = (slot + 1) & (len(table) - 1)
    table[slot, 0] = key
    return slot


@compiled
def _grow(
    routes: Routes, start: Ints, arcs: Ints, passing: Floats, table: Ints, nodes: _Nodes
) -> int:
    """Add each route to the tree, and count its nodes. Step `s` has `arcs[start[s]:start[s + 1]]`.

    The table remembers where each arc leads from each node, and likewise each whole step.
    """
    count, entries = 1, 0
    for route in range(len(routes.flow)):
        node = 0
        for step in routes.steps[routes.start[route] : routes.start[route + 1]]:
            if start[step] == start[step + 1] or routes.flow[route] == 0:
                continue
            by_step = _find_slot(table, node, len(passing) + np.int64(step))
            if table[by_step, 1] == 0:
                entries += 1 + start[step + 1] - start[step]
                if entries >= len(nodes.flow):
                    return NO_ROOM
                for arc in arcs[start[step] : start[step + 1]]:
                    by_arc = _find_slot(table, node, np.int64(arc))
                    if table[by_arc, 1] == 0:
                        table[by_arc, 1], nodes.parent[count], nodes.arc[count] = count, node, arc
                        nodes.depth[count] = nodes.depth[node] + 1
                        nodes.left[count] = nodes.left[node] * passing[arc]
                        count += 1
                    node = table[by_arc, 1]
                table[by_step, 1] = node
            node = table[by_step, 1]
        nodes.flow[node] += routes.flow[route]
    for node in range(count - 1, 0, -1):
        nodes.flow[nodes.parent[node]] += nodes.flow[node]
    return count


@compiled
def _settle(tree: QueueTree, fullness: Floats, reach: Floats, sweeps: int) -> None:
    """Go through the arcs from upstream (Gauss-Seidel), until nothing moves."""
    for _ in range(sweeps):
        moved = 0.0
        for i in range(len(reach)):
            nodes, share = tree.members[tree.first[i] : tree.first[i + 1]], 0.0
            for node in nodes:
                share += tree.weight[node] * tree.left[tree.parent[node]]
            moved, reach[i] = max(moved, abs(share - reach[i])), share
            passing = 1 / max(1.0, share * fullness[i])
            for node in nodes:
                tree.left[node] = tree.left[tree.parent[node]] * passing
        if moved <= _SETTLED:
            return
