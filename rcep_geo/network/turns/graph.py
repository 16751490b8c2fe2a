"""Expand the junctions that have banned or delayed turns, and no others.

A turn is a run of arcs: two for one at a node, more for one by way of other roads. A driver's
*state* is the longest run just driven that begins some turn (Aho and Corasick, 1975). Each state is
a node of the graph, with a link for each arc that may come next; the network's own nodes stand for
having begun no banned or delayed turn.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import starts
from rcep_geo.solve.paths.linked import LinkedGraph

Run = tuple[int, ...]
"""Rows of the arc table, each starting where the one before ends."""


class ArcLayout(NamedTuple):
    """The network as arrays: the ends of each arc, and the nodes that no route may cross."""

    tail: Ints
    head: Ints
    uncut: Ints
    """The same number for the pieces of one arc that was cut."""
    is_connector: Flags
    barred: Flags


def expand_turns(
    layout: ArcLayout, turns: dict[Run, float], destinations: Ints
) -> tuple[LinkedGraph, Floats]:
    """Return the graph, and the minutes of the arcs that it adds for delayed turns.

    `turns` gives each delay in minutes, infinite for a ban. Routes may end at `destinations` only.
    """
    leaving = _ArcsByNode(layout.tail, len(layout.barred))
    links = _Links(layout, add_u_turn_bans(layout, turns))
    for state, node in links.states.items():
        for arc in leaving[layout.head[state[-1]]]:
            links.add_turn(node, (*state, arc))
    return links.build_graph(destinations), np.array(links.minutes, float)


def add_u_turn_bans(layout: ArcLayout, turns: dict[Run, float]) -> dict[Run, float]:
    """Return the turns, less those at barred nodes, plus bans on U-turns that would evade one."""
    leaving, arriving = (
        _ArcsByNode(ends, len(layout.barred)) for ends in (layout.tail, layout.head)
    )
    turns = {run: turns[run] for run in turns if not layout.barred[_nodes(run, layout)].any()}
    return _ban_turning_round(layout, turns, leaving, arriving) | turns


def _nodes(run: Run, layout: ArcLayout) -> Ints:
    """Return the nodes that a run passes between its arcs."""
    nodes: Ints = layout.head[list(run[:-1])]
    return nodes


class _ArcsByNode:
    """The arcs that have one of their ends at each node."""

    def __init__(self, ends: Ints, nodes: int) -> None:
        self._order = np.argsort(ends, kind="stable")
        self._start = starts(np.bincount(ends, minlength=nodes))

    def __getitem__(self, node: int) -> list[int]:
        arcs: list[int] = self._order[self._start[node] : self._start[node + 1]].tolist()
        return arcs


class _Links:
    """The links of the expanded graph, beginning with one for each arc from its own tail."""

    def __init__(self, layout: ArcLayout, turns: dict[Run, float]) -> None:
        self._layout, self._turns = layout, turns
        beginnings = sorted({run[:length] for run in turns for length in range(1, len(run))})
        self.states = {run: len(layout.barred) + place for place, run in enumerate(beginnings)}
        self._place = [*range(len(layout.barred)), *(layout.head[run[-1]] for run in beginnings)]
        """The network's node at which each node of the graph lies; -1 within a turn."""
        self._head = layout.head.copy()
        for run, node in self.states.items():
            if len(run) == 1:
                self._head[run[0]] = node
        self._added: list[tuple[int, int, int]] = []
        self.minutes: list[float] = []

    def add_turn(self, node: int, run: Run) -> None:
        """Link a state's node onward by the last arc of a run, unless that is banned."""
        endings = [run[first:] for first in range(len(run))]
        delay = sum(self._turns.get(ending, 0.0) for ending in endings)
        if math.isinf(delay):
            return
        if delay > 0:
            self._added.append((node, len(self._place), len(self._head) + len(self.minutes)))
            self.minutes.append(delay)
            node = len(self._place)
            self._place.append(-1)
        states = (self.states[ending] for ending in endings if ending in self.states)
        self._added.append((node, next(states, self._layout.head[run[-1]]), run[-1]))

    def build_graph(self, destinations: Ints) -> LinkedGraph:
        """Give each expanded destination one more node, at which arrivals in any state end."""
        arc_links = np.column_stack([self._layout.tail, self._head, np.arange(len(self._head))])
        links = np.vstack([arc_links, np.array(self._added, np.int64).reshape(-1, 3)])
        place, nodes = np.array(self._place), len(self._layout.barred)
        expanded = np.intersect1d(place[nodes:], destinations)
        arrival = np.arange(nodes)
        arrival[expanded] = len(place) + np.arange(len(expanded))
        last = links[np.isin(place[links[:, 1]], expanded)]
        last[:, 1] = arrival[place[last[:, 1]]]
        tail, head, arc = np.vstack([links, last]).T
        barred = np.pad(self._layout.barred, (0, len(place) + len(expanded) - nodes))
        return LinkedGraph(tail, head, barred, arc, arrival)


def _ban_turning_round(
    layout: ArcLayout, turns: Iterable[Run], leaving: _ArcsByNode, arriving: _ArcsByNode
) -> dict[Run, float]:
    """Ban U-turns in mid-street wherever one could evade a banned or delayed turn.

    To turn round and come back gains nothing unless the node that one comes back to is expanded.
    So the bans spread from each turn along its streets, as far as the next junction or dead end.
    """
    far_tail, far_head = find_far_ends(layout)
    is_road = ~layout.is_connector
    waiting = {int(node) for run in turns for node in _nodes(run, layout)}
    bans: dict[Run, float] = {}
    seen = set(waiting)
    has_turn = set(waiting)
    while waiting:
        node = waiting.pop()
        into = [arc for arc in arriving[node] if is_road[arc]]
        out = [arc for arc in leaving[node] if is_road[arc]]
        by_neighbour: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, arcs, far in ((0, into, far_tail), (1, out, far_head)):
            for arc in arcs:
                by_neighbour[far[arc]][side].append(arc)
        is_mid_street = len(by_neighbour) == 2
        if is_mid_street and not layout.barred[node]:
            for came, going in by_neighbour.values():
                bans.update({(arc, back): math.inf for arc in came for back in going})
        if is_mid_street or node in has_turn:
            onward = {int(far_head[arc]) for arc in out} - seen
            seen |= onward
            waiting |= onward
    return bans


def find_far_ends(layout: ArcLayout) -> tuple[Ints, Ints]:
    """Return each arc's ends, looking past the nodes at which only it was cut.

    One direction of a street may be cut where the other is not, as before a signal.
    """
    roads, size = np.flatnonzero(~layout.is_connector), len(layout.barred)
    tail, head = layout.tail[roads], layout.head[roads]
    entered_by, left_by = np.full(size, -1), np.full(size, -2)
    entered_by[head] = left_by[tail] = layout.uncut[roads]
    meeting = np.bincount(np.append(tail, head), minlength=size)
    is_cut = (meeting == 2) & (entered_by == left_by)
    ends = []
    for near, far, start in ((head, tail, layout.tail), (tail, head, layout.head)):
        beyond = np.arange(size)
        beyond[near[is_cut[near]]] = far[is_cut[near]]
        for _ in range(size.bit_length()):  # Pointer doubling: each pass looks twice as far.
            beyond = beyond[beyond]
        ends.append(beyond[start])
    return ends[0], ends[1]
