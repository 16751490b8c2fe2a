"""The stretches of road that routes are made of, each stored once.

A route is cut at every *hub* that it passes, which is a node high in the hierarchy. Thousands of
routes go the same way from one hub to the next, so a route is a few numbers of *pieces* in place of
a hundred arcs. Where routes are short that would save nothing, and each arc is its own piece.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import NO_ROOM, compiled, ever_more_room, gather, starts

_USUAL_NEW_PIECES = 20_000


@cache
def draw_marks(count: int) -> Ints:
    """Return random 64-bit numbers, whose sums tell sets of arcs apart."""
    return np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)


class Pieces(NamedTuple):
    """Piece `p` is `arcs[start[p]:start[p + 1]]`. A piece keeps its number as others are added."""

    reaches_hub: Flags
    """By arc. If it is empty, the pieces are the arcs themselves, and are not listed."""
    start: Ints
    arcs: Ints
    key: Ints
    """The sum of each piece's marks."""

    @classmethod
    def between(cls, reaches_hub: Flags) -> Pieces:
        """Start with no piece."""
        arcs, key = np.zeros(0, np.uint32), np.zeros(0, np.uint64)
        return cls(reaches_hub, np.zeros(1, np.int64), arcs, key)

    @property
    def are_arcs(self) -> bool:
        """Whether each arc is its own piece."""
        return not len(self.reaches_hub)

    def add_up(self, by_arc: Floats) -> Floats:
        """Turn values by layer and arc into their sums by layer and piece."""
        if self.are_arcs:
            return np.ascontiguousarray(by_arc)
        by_piece = np.zeros((len(by_arc), len(self.key)))
        _add_up(self, np.ascontiguousarray(by_arc), by_piece)
        return by_piece

    def least(self, by_arc: Floats) -> Floats:
        """Likewise, the least value along each piece."""
        if self.are_arcs:
            return np.ascontiguousarray(by_arc)
        least: Floats = np.minimum.reduceat(by_arc.take(self.arcs, 1), self.start[:-1], axis=1)
        return least

    def last(self, by_arc: Ints) -> Ints:
        """Return the value of each piece's last arc."""
        return by_arc if self.are_arcs else by_arc[self.arcs[self.start[1:] - 1]]

    def spread(self, by_piece: Floats) -> Floats:
        """Turn flows by layer and piece into flows by layer and arc."""
        if self.are_arcs:
            return by_piece
        by_arc = np.zeros((len(by_piece), len(self.reaches_hub)))
        _spread(self, by_piece, by_arc)
        return by_arc

    def cut(self, start: Ints, arcs: Ints) -> tuple[Pieces, Ints, Ints]:
        """Cut packed runs of arcs into pieces. Return the pieces, old and new, and those runs."""
        if self.are_arcs or not len(arcs):
            return self, start, arcs.astype(np.uint32, copy=False)
        known, marks = len(self.key), draw_marks(len(self.reaches_hub))
        cut_start, steps = np.zeros_like(start), np.empty(len(arcs), np.uint32)
        for room in ever_more_room(_USUAL_NEW_PIECES):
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
        """Turn packed runs of pieces into runs of arcs."""
        if self.are_arcs:
            return start, steps
        place = starts(np.diff(self.start)[steps])
        return place[start], gather(self.arcs, self.start[steps], place)

    def keep_only(self, is_wanted: Flags) -> Pieces:
        """Return the pieces with only some of their arcs."""
        places = np.flatnonzero(is_wanted[self.arcs])
        return self._replace(start=np.searchsorted(places, self.start), arcs=self.arcs[places])


class _Index(NamedTuple):
    """A hash table of the pieces by their keys, with room for new ones."""

    marks: Ints
    slots: Ints
    key: Ints
    known: int
    begin: Ints
    end: Ints
    """Where each new piece was first seen, among the arcs being cut."""


@compiled
def _cut(
    start: Ints, arcs: Ints, reaches_hub: Flags, index: _Index, cut_start: Ints, steps: Ints
) -> int:
    """Write each run's pieces, and count those that are new."""
    marks, slots, keys, known, begins, ends = index
    mask, written, new = np.uint64(len(slots) - 1), 0, 0
    for piece in range(known):
        slot = keys[piece] & mask
        while slots[slot] >= 0:
            slot = (slot + np.uint64(1)) & mask
        slots[slot] = piece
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
def _add_up(pieces: Pieces, by_arc: Floats, by_piece: Floats) -> None:
    for layer in range(len(by_arc)):
        for piece in range(len(pieces.key)):
            total = 0.0
            for arc in pieces.arcs[pieces.start[piece] : pieces.start[piece + 1]]:
                total += by_arc[layer, arc]
            by_piece[layer, piece] = total


@compiled
def _spread(pieces: Pieces, by_piece: Floats, by_arc: Floats) -> None:
    for layer in range(len(by_arc)):
        for piece in range(len(pieces.key)):
            flow = by_piece[layer, piece]
            if flow != 0:
                for arc in pieces.arcs[pieces.start[piece] : pieces.start[piece + 1]]:
                    by_arc[layer, arc] += flow


ARCS = Pieces.between(np.zeros(0, bool))
"""For routes that are held arc by arc."""
