"""The stretches of road that routes are made of, each stored once.

A route is cut at every *hub* that it passes, which is a node high in the hierarchy. Thousands of
routes go the same way from one hub to the next, so a route is a few *fragments* in place of a
hundred arcs. Where routes are short that would save nothing, and each arc is one fragment.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, gather, starts

_USUAL_NEW_FRAGMENTS = 20_000


@cache
def draw_marks(count: int) -> Ints:
    """Return random 64-bit numbers, whose sums tell sets of arcs apart."""
    return np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)


class Fragments(NamedTuple):
    """Fragment `f` is `arcs[start[f]:start[f + 1]]`, and keeps its number as others are added."""

    reaches_hub: Flags
    """Whether each arc ends at a hub. If empty, each arc is a fragment and none is listed."""
    start: Ints
    arcs: Ints
    key: Ints
    """Each fragment's hash: the sum of the random numbers that `draw_marks` gives its arcs."""

    @classmethod
    def between(cls, reaches_hub: Flags) -> Fragments:
        """Return an empty store, whose fragments will end with the arcs that reach a hub."""
        arcs, key = np.zeros(0, np.uint32), np.zeros(0, np.uint64)
        return cls(reaches_hub, np.zeros(1, np.int64), arcs, key)

    @property
    def are_arcs(self) -> bool:
        """Whether each arc is its own fragment."""
        return not len(self.reaches_hub)

    def add_up(self, by_arc: Floats) -> Floats:
        """Turn values by layer and arc into their sums by layer and fragment."""
        if self.are_arcs:
            return np.ascontiguousarray(by_arc)
        by_fragment = np.zeros((len(by_arc), len(self.key)))
        _add_up(self, np.ascontiguousarray(by_arc), by_fragment)
        return by_fragment

    def least(self, by_arc: Floats) -> Floats:
        """Turn values by layer and arc into their minimum by layer and fragment."""
        if self.are_arcs:
            return np.ascontiguousarray(by_arc)
        least: Floats = np.minimum.reduceat(by_arc.take(self.arcs, 1), self.start[:-1], axis=1)
        return least

    def last(self, by_arc: Ints) -> Ints:
        """Return the value of each fragment's last arc."""
        return by_arc if self.are_arcs else by_arc[self.arcs[self.start[1:] - 1]]

    def spread(self, by_fragment: Floats) -> Floats:
        """Turn flows by layer and fragment into flows by layer and arc."""
        if self.are_arcs:
            return by_fragment
        by_arc = np.zeros((len(by_fragment), len(self.reaches_hub)))
        _spread(self, by_fragment, by_arc)
        return by_arc

    def cut(self, start: Ints, arcs: Ints) -> tuple[Fragments, Ints, Ints]:
        """Cut packed runs of arcs at hubs. Return the grown store, and the runs as fragments."""
        if self.are_arcs or not len(arcs):
            return self, start, arcs.astype(np.uint32, copy=False)
        known, marks = len(self.key), draw_marks(len(self.reaches_hub))
        cut_start, steps = np.zeros_like(start), np.empty(len(arcs), np.uint32)
        for room in ever_more_room(_USUAL_NEW_FRAGMENTS):
            key, bounds = np.empty(known + room, np.uint64), np.empty((2, room), np.int64)
            key[:known] = self.key
            slots = np.full(2 ** (2 * len(key)).bit_length(), -1, np.int32)
            index = _Index(marks, slots, key, known, *bounds)
            count = _cut(start, arcs, self.reaches_hub, index, cut_start, steps)
            if count != NO_ROOM:
                break
        new_start = starts(index.end[:count] - index.begin[:count])
        grown = self._replace(
            start=np.append(self.start, self.start[-1] + new_start[1:]),
            arcs=np.append(self.arcs, gather(arcs, index.begin[:count], new_start)),
            key=key[: known + count].copy(),
        )
        return grown, cut_start, steps[: cut_start[-1]]

    def to_arcs(self, start: Ints, steps: Ints) -> tuple[Ints, Ints]:
        """Turn packed runs of fragments into runs of arcs."""
        if self.are_arcs:
            return start, steps
        place = starts(np.diff(self.start)[steps])
        return place[start], gather(self.arcs, self.start[steps], place)

    def keep_only(self, is_wanted: Flags) -> Fragments:
        """Return the same fragments, with every arc that is not wanted left out."""
        places = np.flatnonzero(is_wanted[self.arcs])
        return self._replace(start=np.searchsorted(places, self.start), arcs=self.arcs[places])


class _Index(NamedTuple):
    """A hash table of the fragments by their keys, with room for new ones."""

    marks: Ints
    slots: Ints
    key: Ints
    known: int
    begin: Ints
    end: Ints
    """Where each new fragment was first seen, among the arcs being cut."""


@compiled
def _cut(
    start: Ints, arcs: Ints, reaches_hub: Flags, index: _Index, cut_start: Ints, steps: Ints
) -> int:
    """Write each run's fragments, and count those that are new."""
    marks, slots, keys, known, begins, ends = index
    mask, written, new = np.uint64(len(slots) - 1), 0, 0
    for fragment in range(known):
        slot = keys[fragment] & mask
        while slots[slot] >= 0:
            slot = (slot + np.uint64(1)) & mask
        slots[slot] = fragment
    for run in range(len(start) - 1):
        at = start[run]
        while at < start[run + 1]:
            begin, key = at, np.uint64(0)
            for arc in arcs[at : start[run + 1]]:
                key, at = key + marks[arc], at + 1
                if reaches_hub[arc]:
                    break
            slot = key & mask
            while slots[slot] >= 0 and keys[slots[slot]] != key:
                slot = (slot + np.uint64(1)) & mask
            if slots[slot] < 0:
                if new == len(begins):
                    return NO_ROOM
                slots[slot], keys[known + new], begins[new], ends[new] = known + new, key, begin, at
                new += 1
            steps[written] = slots[slot]
            written += 1
        cut_start[run + 1] = written
    return new


@compiled
def _add_up(fragments: Fragments, by_arc: Floats, by_fragment: Floats) -> None:
    for layer in range(len(by_arc)):
        for fragment in range(len(fragments.key)):
            total = 0.0
            for arc in fragments.arcs[fragments.start[fragment] : fragments.start[fragment + 1]]:
                total += by_arc[layer, arc]
            by_fragment[layer, fragment] = total


@compiled
def _spread(fragments: Fragments, by_fragment: Floats, by_arc: Floats) -> None:
    for layer in range(len(by_arc)):
        for fragment in range(len(fragments.key)):
            flow = by_fragment[layer, fragment]
            if flow != 0:
                for arc in fragments.arcs[
                    fragments.start[fragment] : fragments.start[fragment + 1]
                ]:
                    by_arc[layer, arc] += flow


ARCS = Fragments.between(np.zeros(0, bool))
"""For routes that are held arc by arc."""
