"""Turn a reader's restrictions, which name segments, into bans on the arcs that they become."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, product

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Ints
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.network.topology.segments import Restriction
from rcep_geo.network.turns.table import Turn, tabulate_turns

Path = tuple[int, ...]
"""Segments, each starting where the one before ends."""


class Bans:
    """The paths that restrictions forbid, among the segments that are kept.

    `tail` and `head` are the points of every segment forwards and then backwards. A restriction on
    a segment that was dropped as a duplicate holds for the one that is kept in its place.
    """

    def __init__(
        self, restrictions: Sequence[Restriction], tail: Ints, head: Ints, kept: Ints
    ) -> None:
        self._tail, self._head, self._restrictions = tail, head, restrictions
        named = [segment for rule in restrictions for segment in (*rule.approach, *rule.exits)]
        near = kept[np.isin(tail[kept], np.r_[tail[named], head[named]])]
        self._leaving: dict[int, list[int]] = defaultdict(list)
        for segment in near.tolist():
            self._leaving[tail[segment]].append(segment)
        self._paths = [
            (rule.source_id, path) for rule in restrictions for path in self._list_paths(rule)
        ]

    def list_needed_nodes(self) -> Ints:
        """Return the points at which arcs must end. Where none does, no one can turn round."""
        tail, head = self._tail, self._head
        points = [tail[path[-1]] for _, path in self._paths if head[path[-1]] != tail[path[-2]]]
        return np.array(points, dtype=np.int64)

    def tabulate(
        self, segments: Ints, arc: Ints, arc_ids: pd.Series, notes: Notes
    ) -> pd.DataFrame | None:
        """Return the table of turns, given the segments in order along their arcs."""
        if not self._restrictions:
            return None
        arc_of, starts_arc = np.full(len(self._tail), -1), np.zeros(len(self._tail), dtype=bool)
        arc_of[segments], starts_arc[segments] = arc, np.diff(arc, prepend=-1) > 0
        ids, sources = arc_ids.tolist(), defaultdict(list)
        for source, path in self._paths:
            if starts_arc[path[-1]]:
                sources[tuple(ids[row] for row, _ in groupby(arc_of[list(path)]))].append(source)
        applied = len({source for named in sources.values() for source in named})
        moot = len({rule.source_id for rule in self._restrictions}) - applied
        notes.assume(
            f"Turn restrictions: {applied:,} applied, as {counted(len(sources), 'banned turn')}. "
            f"Another {moot:,} change nothing: they are for other vehicles or for roads that are "
            "left out, or the turn is impossible anyway."
        )
        return tabulate_turns(
            Turn(run, True, np.nan, ";".join(dict.fromkeys(named)))
            for run, named in sources.items()
        )

    def _list_paths(self, rule: Restriction) -> Iterator[Path]:
        """List what a restriction forbids. An `only` forbids every other exit along its way."""
        steps = [self._find_kept([segment]) for segment in rule.approach]
        steps.append(self._find_kept(rule.exits))
        if rule.approach and not rule.is_only:
            yield from filter(self._is_unbroken, product(*steps))
            return
        for passed, segment in enumerate(rule.approach, 1):
            others = [s for s in self._leaving[self._head[segment]] if s not in steps[passed]]
            yield from filter(self._is_unbroken, product(*steps[:passed], others))

    def _find_kept(self, segments: Sequence[int]) -> list[int]:
        return [
            twin
            for segment in segments
            for twin in self._leaving[self._tail[segment]]
            if self._head[twin] == self._head[segment]
        ]

    def _is_unbroken(self, path: Path) -> bool:
        """Tell whether no barrier has cut the path."""
        return all(self._head[before] == self._tail[after] for before, after in pairwise(path))
