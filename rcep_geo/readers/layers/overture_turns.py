"""Overture's `prohibited_transitions`: which bind cars, and along which segments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.network.topology.segments import Restriction, Roads
from rcep_geo.network.turns.table import report_timed, report_unapplied
from rcep_geo.readers.layers import overture_attributes
from rcep_geo.readers.layers.overture_attributes import HEADINGS, Entry

_ROUNDING = 1e-3
"""The share of a segment by which a connector may lie outside a rule's `between`."""


class Stretch(NamedTuple):
    """The part of a segment between two cuts."""

    segment_id: str
    ends: tuple[str, str]
    """The names of its first and last nodes."""
    shares: tuple[float, float]
    """How far along the segment it starts and stops."""


class Transitions(NamedTuple):
    """The stretches, in the order of the rows that they became, and each segment's bans."""

    stretches: list[Stretch]
    bans: dict[str, list[Entry]]


class _Step(NamedTuple):
    """A stretch in one direction."""

    row: int
    heading: str
    head: str
    head_share: float


class _FaultError(Exception):
    """Says why a ban cannot be applied."""


def place_bans(found: Transitions, roads: Roads, notes: Notes) -> list[Restriction]:
    """Lay each ban on the roads' straight segments, or else list it as a problem."""
    if not found.bans:
        return []
    placer, placed = _Placer(found.stretches, roads), []
    faulty, timed = [], []
    for segment_id, bans in found.bans.items():
        for number, ban in enumerate(bans, 1):
            source, laid = f"{segment_id}/{number}", []
            place = placer.locate(segment_id)
            try:
                if place is not None and overture_attributes.binds_all_cars(ban):
                    if hours := overture_attributes.read_scope(ban).get("during"):
                        reason = f"A timed turn restriction is not applied: {hours}."
                        timed.append(DataProblem("timed_rule", source, reason, place))
                        continue
                    laid = list(placer.place(source, segment_id, ban))
            except (_FaultError, ValueError, TypeError, LookupError, AttributeError) as fault:
                cause = fault if isinstance(fault, _FaultError) else "it is not in Overture's form"
                reason = f"Prohibited transition {source} is not applied: {cause}."
                faulty.append(DataProblem("turn_rule", source, reason, place))
            else:
                placed += laid or [Restriction(source, False, (), ())]
    report_unapplied(faulty, "Overture", notes)
    report_timed(timed, notes)
    return placed


class _Placer:
    """Follows a ban's sequence of connectors and segments along the stretches."""

    def __init__(self, stretches: list[Stretch], roads: Roads) -> None:
        self._roads = roads
        rows = pd.Series(roads.table.index.to_numpy()[roads.road])
        self._straights = rows.groupby(rows).indices
        self._leaving: dict[tuple[str, str], list[_Step]] = defaultdict(list)
        self._steps: dict[str, list[_Step]] = defaultdict(list)
        for row, (segment_id, ends, shares) in enumerate(stretches):
            for tail, heading in enumerate(HEADINGS):
                step = _Step(row, heading, ends[1 - tail], shares[1 - tail])
                self._leaving[segment_id, ends[tail]].append(step)
                self._steps[segment_id].append(step)

    def locate(self, segment_id: str) -> Any:
        """Return a point on a segment, or None if no part of it is a road for cars."""
        for step in self._steps[segment_id]:
            if step.row in self._straights:
                straight = self._straights[step.row][0]
                return shapely.Point(self._roads.xy[self._roads.tail[straight]])
        return None

    def place(self, source: str, segment_id: str, ban: Entry) -> Iterator[Restriction]:
        """Give a restriction for each path that a ban forbids; none if no car could drive it."""
        if self._roads.point_ids is None:
            raise _FaultError("the segments are joined as drawn, and not by their connectors")
        sequence = [(str(one["segment_id"]), str(one["connector_id"])) for one in ban["sequence"]]
        if ban["final_heading"] not in HEADINGS:
            raise _FaultError("its final_heading is neither forward nor backward")
        if any(self.locate(onto) is None for onto, _ in sequence):
            return
        for before, (onto, connector) in zip([(segment_id, ""), *sequence], sequence, strict=False):
            for side in (before[0], onto):
                if not self._leaving[side, connector]:
                    raise _FaultError(f"segment {side} has no connector {connector}")
        heading = overture_attributes.read_scope(ban).get("heading")
        start, stop = overture_attributes.read_range(ban)
        arrivals = [
            [step]
            for step in self._steps[segment_id]
            if step.head == sequence[0][1]
            and heading in (None, step.heading)
            and start - _ROUNDING <= step.head_share <= stop + _ROUNDING
        ]
        exits = [[s] for s in self._leaving[sequence[-1]] if s.heading == ban["final_heading"]]
        if not arrivals or not exits:
            raise _FaultError("its headings or its range do not lead through its connectors")
        middles = (list(self._follow(*via, end)) for via, (_, end) in pairwise(sequence))
        for runs in product(arrivals, *middles, exits):
            steps = [step for run in runs for step in run]
            if all(step.row in self._straights for step in steps):
                first, *via, last = map(self._list_straights, steps)
                approach = (first[-1], *(straight for run in via for straight in run))
                yield Restriction(source, False, approach, (last[0],))

    def _follow(self, segment_id: str, start: str, end: str) -> Iterator[list[_Step]]:
        """Yield each run along a segment between two connectors. Only a ring has two."""
        for first in self._leaving[segment_id, start]:
            run = [first]
            while run[-1].head != end:
                onward = self._leaving[segment_id, run[-1].head]
                step = next(
                    (s for s in onward if s.heading == first.heading and s not in run), None
                )
                if step is None:
                    break
                run.append(step)
            else:
                yield run

    def _list_straights(self, step: _Step) -> list[int]:
        """Return a step's straight segments in the order of travel, as `Restriction` has them."""
        straights = np.asarray(self._straights[step.row])
        if step.heading == "backward":
            straights = straights[::-1] + len(self._roads.road)
        return [int(straight) for straight in straights]
