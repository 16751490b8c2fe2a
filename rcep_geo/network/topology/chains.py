"""Merge directed segments into arcs that run from junction to junction."""

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Flags, Ints
from rcep_geo.network.topology.segments import components, firsts


def chain_segments(tail: Ints, head: Ints, kind: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Return the segments in order along their arcs, and the arc (0, 1, ...) of each in turn.

    An arc ends where roads meet or end, at the points in `stops` and where `kind` changes in either
    direction, so the two directions of a road have the same ends. Rings are cut, so no arc ends
    where it starts.
    """
    is_node = _mark_junctions(tail, head, kind)
    is_node[stops] = True
    for _ in range(2):  # The first pass cuts any rings, and the second chains them as cut.
        following = _find_following(tail, head, is_node)
        linked = np.flatnonzero(following >= 0)
        arc = components(len(tail), linked, following[linked])
        endless = np.bincount(arc, following < 0) == 0
        if not endless.any():
            break
        lowest = np.full(len(endless), len(is_node))
        np.minimum.at(lowest, arc, tail)
        is_node[lowest[endless]] = True
    order = np.lexsort((-_count_steps_left(following), arc))
    arc = arc[order]
    start, size = firsts(arc), np.bincount(arc)
    loop = tail[order[start]] == head[order[start + size - 1]]
    for middle in (size // 2, (size + 1) // 2):  # The same points from either direction.
        is_node[tail[order[(start + middle)[loop]]]] = True
    return order, np.cumsum(is_node[tail[order]]) - 1


def _mark_junctions(tail: Ints, head: Ints, kind: Ints) -> Flags:
    count = max(tail.max(), head.max()) + 1
    # A pair of points is packed into one number, as `first × count + second`.
    spans = pd.unique(np.minimum(tail, head) * count + np.maximum(tail, head))
    neighbours = np.bincount(np.r_[spans // count, spans % count], minlength=count)
    leaving, arriving = np.bincount(tail, minlength=count), np.bincount(head, minlength=count)
    is_node: Flags = (neighbours != 2) | (leaving != arriving) | (leaving > 2)
    pairs, repeats = np.unique(tail * count + head, return_counts=True)
    stacked = pairs[repeats > 1]  # One deck above another.
    is_node[np.r_[stacked // count, stacked % count]] = True
    following = _find_following(tail, head, is_node)
    changes = (kind[following] != kind) | (head[following] == tail)
    is_node[head[(following >= 0) & changes]] = True
    return is_node


def _find_following(tail: Ints, head: Ints, is_node: Flags) -> Ints:
    """Find the segment that carries each one on without turning back, or -1 at a node."""
    one, other = np.full(len(is_node), len(tail) - 1), np.zeros(len(is_node), dtype=np.int64)
    np.minimum.at(one, tail, np.arange(len(tail)))
    np.maximum.at(other, tail, np.arange(len(tail)))
    onward = np.where(head[one[head]] == tail, other[head], one[head])
    return np.where(is_node[head], -1, onward)


def _count_steps_left(following: Ints) -> Ints:
    """Count the segments after each one in its arc, by pointer doubling."""
    steps, ahead = (following >= 0).astype(np.int64), following.copy()
    while len(active := np.flatnonzero(ahead >= 0)):
        steps[active] += steps[ahead[active]]
        ahead[active] = ahead[ahead[active]]
    return steps
