"""Follow roads from arc to arc, to make stretches that one contract could widen."""

from __future__ import annotations

import numpy as np

from rcep_geo.analysis.appraisal.corridors import list_ways_on
from rcep_geo.analysis.appraisal.road_map import RoadMap
from rcep_geo.core.arrays import Flags

LEAST_LENGTH_M = 100.0
_LONGEST_GAP_M = 300.0
"""Two bottlenecks on a road that are no further apart are widened as one, with all between them."""

Stretch = list[int]
"""Rows of the arc table, each starting where the one before ends."""


class Stretches:
    """Knows which arc carries on each road, among the arcs that have room for a lane."""

    def __init__(self, roads: RoadMap, has_room: Flags) -> None:
        self._roads, self._has_room = roads, has_room & roads.is_road
        self._lanes = roads.arcs["lanes"].to_numpy(float)
        self._ways_on: dict[int, int | None] = {}
        self._ways_back: dict[int, int | None] = {}

    def join(self, is_wanted: Flags) -> list[Stretch]:
        """Chain the wanted arcs along their roads, and fill the short gaps between them."""
        is_wanted = is_wanted & self._has_room
        links = {row: self._bridge(row, is_wanted) for row in np.flatnonzero(is_wanted).tolist()}
        followers = {link[-1] for link in links.values() if link}
        stretches, taken = [], set()
        for first in sorted(links, key=lambda row: row in followers):  # Then only rings are left.
            stretch, link = [], [first]
            while link and link[-1] not in taken:
                stretch += link
                taken.add(link[-1])
                link = links[link[-1]]
            stretches += [stretch] if stretch else []
        return stretches

    def complete(self, stretch: Stretch) -> Stretch | None:
        """Lengthen a stretch to a junction at each end, or to where the road is already wider.

        One that is still too short goes on for more blocks. Return None if it cannot.
        """
        stretch = list(stretch)
        self._extend(stretch, ahead=True)
        self._extend(stretch, ahead=False)
        for ahead in (True, False):
            while self._roads.length[stretch].sum() < LEAST_LENGTH_M:
                if not self._extend(stretch, ahead=ahead, must=True):
                    break
        return None if self._roads.length[stretch].sum() < LEAST_LENGTH_M else stretch

    def follow(self, row: int) -> int | None:
        """Return the arc that carries on a road, unless a straighter road runs into it too."""
        onward = self._find_way_on(row)
        return onward if onward is not None and self.precede(onward) == row else None

    def precede(self, row: int) -> int | None:
        """Return the arc whose road this one carries on."""
        if row not in self._ways_back:
            roads = self._roads
            before = [
                (roads.street[other] != roads.street[row], roads.minority[other], other)
                for other in roads.arriving(roads.tail[row]).tolist()
                if self._find_way_on(other) == row
            ]
            self._ways_back[row] = min(before)[-1] if before else None
        return self._ways_back[row]

    def _find_way_on(self, row: int) -> int | None:
        if row not in self._ways_on:
            roads = self._roads
            onward = roads.leaving(roads.head[row])
            ways = onward[roads.far_head[onward] != roads.far_tail[row]].tolist()
            if roads.is_junction[roads.head[row]]:
                ways = [way for _, way in list_ways_on(roads, row) if way in ways]
            self._ways_on[row] = ways[0] if ways else None
        return self._ways_on[row]

    def _bridge(self, row: int, is_wanted: Flags) -> Stretch:
        """Return the arcs after one, up to the next wanted arc; none if that is too far."""
        link, metres, at = list[int](), 0.0, self.follow(row)
        while at is not None and self._has_room[at] and at not in link and metres <= _LONGEST_GAP_M:
            link.append(at)
            if is_wanted[at]:
                return link
            metres, at = metres + self._roads.length[at], self.follow(at)
        return []

    def _extend(self, stretch: Stretch, *, ahead: bool, must: bool = False) -> bool:
        """Add arcs at one end, up to a junction. If it `must`, add one first in any case."""
        roads, size = self._roads, len(stretch)
        while True:
            end = stretch[-1 if ahead else 0]
            onward = self.follow(end) if ahead else self.precede(end)
            if onward is None or not self._has_room[onward] or onward in stretch:
                break
            is_at_junction = roads.is_junction[(roads.head if ahead else roads.tail)[end]]
            is_wider = self._lanes[onward] > self._lanes[end]
            if (is_at_junction or is_wider) and not (must and len(stretch) == size):
                break
            stretch.insert(len(stretch) if ahead else 0, onward)
        return len(stretch) > size
