"""Which stretches of road belong to one street, and which of them lie nearest to each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.geometry import to_degrees
from rcep_geo.network.topology.segments import Roads, components, number_rows

MINOR_CLASSES = ("unknown", "unclassified", "residential", "living_street")
_EARTH_RADIUS_M = 6_371_000
_REACH_M = 2000
"""How far a value is copied along a street. Further off, the same name may be another town's."""
_HEADING_M = 100
"""The weight of heading in distances: a stretch running the other way is twice this further off."""
_VOTERS = 8
"""How many near stretches vote on a value. The nearest alone is often a flare before a junction."""
_TOUCHING_M = 20
"""Added to every distance, so that a stretch that touches does not have the only vote."""


@dataclass(frozen=True, eq=False)
class StreetGroups:
    """The stretches of a network, each of which is one direction of one road."""

    metres: Floats
    """The length of each stretch, which is 0 if it is closed."""
    is_one_way: Flags
    labels: tuple[Ints, ...]
    """Ways of grouping the stretches into streets, the surest first. -1 is in no street."""
    ends: Floats
    """For each end of a stretch, its position and its scaled heading, all in metres."""
    stretch: Ints
    """For each end, its stretch."""

    def copy_nearest(self, values: Floats, wanted: Flags) -> Floats:
        """Give each wanted stretch the value that the nearest stretches of its street vote for.

        A vote falls with the square of the distance between ends. Values are NaN where unknown,
        and the result is NaN where no known one is in reach.
        """
        found = np.full(len(values), np.nan)
        for label in self.labels:
            street = label[self.stretch]
            known = np.flatnonzero(~np.isnan(values[self.stretch]) & (street >= 0))
            is_open = (wanted & np.isnan(found))[self.stretch]
            blank = np.flatnonzero(is_open & np.isin(street, street[known]))
            if not len(blank):
                continue
            # One more axis puts different streets out of each other's reach.
            place = np.c_[self.ends, street * 2.0 * _REACH_M]
            tree = KDTree(place[known])
            distance, voter = tree.query(place[blank], _VOTERS, distance_upper_bound=_REACH_M)
            in_reach = np.isfinite(distance)
            chosen = find_commonest(
                self.stretch[blank[np.nonzero(in_reach)[0]]],
                values[self.stretch[known[voter[in_reach]]]],
                (_REACH_M / (distance[in_reach] + _TOUCHING_M)) ** 2,
            )
            found[chosen.index] = chosen
        return found


def find_commonest(group: Ints, values: Floats, weights: Floats) -> pd.Series:
    """Return by group the value with the most weight, and of equals the lowest."""
    totals = pd.Series(weights).groupby([group, values]).sum().round(3)
    best = totals.sort_values(ascending=False, kind="stable").index
    ranked = pd.Series(best.get_level_values(1), index=best.get_level_values(0))
    return ranked[~ranked.index.duplicated()]


def group_streets(
    roads: Roads, sides: pd.DataFrame, stretch: Ints, tail: Ints, head: Ints
) -> StreetGroups:
    """Group stretches by name, by road number, and by running on with no junction between.

    `stretch`, `tail` and `head` describe the directed segments that are open.
    A street's one-way and two-way parts are kept apart, and so are a main road, its ramps and the
    side streets that bear its name.
    """
    count = len(roads.xy)
    has_twin = _is_among(tail * count + head, head * count + tail)
    is_one_way = np.bincount(stretch, has_twin, minlength=len(sides)) == 0
    classes = sides["road_class"]
    rank = classes.mask(classes.isin(MINOR_CLASSES), "minor")
    rank = rank.mask(classes.isin(("trunk", "primary", "secondary", "tertiary")), "main")
    kind = number_rows(rank.to_numpy(), is_one_way)
    named = [
        np.where(sides[column] == "", -1, number_rows(sides[column].to_numpy(), kind))
        for column in ("name", "ref")
    ]
    runs = _label_runs(kind, stretch, tail, head, count)

    lon, lat = np.radians(to_degrees(roads.xy[np.r_[tail, head]], roads.crs))
    on_globe = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    start, end = np.split(_EARTH_RADIUS_M * on_globe, 2)
    metres = np.linalg.norm(end - start, axis=1)
    heading = (end - start) / np.maximum(metres, 1e-9)[:, None]
    leaving, arriving = stretch * count + tail, stretch * count + head
    is_end = np.r_[~_is_among(leaving, arriving), ~_is_among(arriving, leaving)]
    return StreetGroups(
        metres=np.bincount(stretch, metres, minlength=len(sides)).astype(float),
        is_one_way=is_one_way,
        labels=(*named, runs),
        ends=np.c_[np.r_[start, end], _HEADING_M * np.r_[heading, heading]][is_end],
        stretch=np.r_[stretch, stretch][is_end],
    )


def _is_among(numbers: Ints, others: Ints) -> Flags:
    """Mark the `numbers` that are among `others`. `np.isin` is far slower on sparse numbers."""
    found: Flags = pd.Index(numbers).isin(others)
    return found


def _label_runs(kind: Ints, stretch: Ints, tail: Ints, head: Ints, count: int) -> Ints:
    """Label alike the stretches of one kind that meet where there is no other way to go."""
    spans = pd.unique(np.minimum(tail, head) * count + np.maximum(tail, head))
    neighbours = np.bincount(np.r_[spans // count, spans % count], minlength=count)
    leaving = np.full(count, -1)
    leaving[tail] = stretch
    point, touching = np.r_[tail, head], np.r_[stretch, stretch]
    other = leaving[point]
    joined = (neighbours[point] == 2) & (other >= 0) & (kind[touching] == kind[other])
    return components(len(kind), touching[joined], other[joined])
