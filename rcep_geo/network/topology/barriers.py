"""Cut roads at the bollards, locked gates and other barriers that stop cars."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from rcep_geo.core.arrays import Ints
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.network.attributes.access import judge_tags
from rcep_geo.network.attributes.fields import KNOWN
from rcep_geo.network.topology.segments import Roads, firsts, number_rows

_GATES: list[str] = KNOWN["osm"]["gates"]
_PASSABLE = {*_GATES, *KNOWN["osm"]["passable_barriers"]}


def cut_at_barriers(roads: Roads, notes: Notes) -> tuple[Roads, Ints]:
    """End each road that reaches a barrier at a point of its own, and return those points too.

    The first keeps the barrier's id and tags. The others add `-1`, `-2` and so on to the id.
    """
    if roads.point_tags.empty or roads.point_ids is None:
        return roads, np.array([], dtype=np.int64)
    ends, beyond = np.r_[roads.tail, roads.head], np.r_[roads.head, roads.tail]
    is_open = (roads.table["open_forward"] | roads.table["open_backward"]).to_numpy()[roads.road]
    at = np.flatnonzero(np.isin(ends, roads.point_tags.index) & np.tile(is_open, 2))
    arms = Counter(ends[at][firsts(number_rows(ends[at], beyond[at]))].tolist())
    passed = roads.point_tags.loc[[point for point, count in arms.items() if count > 1]]
    keys = passed.columns.tolist()
    tagged = {
        point: {key: value.lower() for key, value in zip(keys, values, strict=True) if value}
        for point, values in zip(passed.index.tolist(), passed.to_numpy().tolist(), strict=True)
    }
    blocked = {point: tags for point, tags in tagged.items() if _stops_cars(tags)}
    _report(roads, tagged, blocked, notes)

    at = at[np.isin(ends[at], list(blocked))]
    ids, copied = roads.point_ids.astype(str).tolist(), []
    point_of_arm: dict[tuple[int, int], int] = {}
    made: Counter[int] = Counter()
    for end, barrier, neighbour in zip(at, ends[at].tolist(), beyond[at].tolist(), strict=True):
        if (barrier, neighbour) not in point_of_arm:
            point_of_arm[barrier, neighbour] = len(ids) if made[barrier] else barrier
            if made[barrier]:
                ids.append(f"{ids[barrier]}-{made[barrier]}")
                copied.append(barrier)
            made[barrier] += 1
        ends[end] = point_of_arm[barrier, neighbour]
    tail, head = np.split(ends, 2)
    xy = np.r_[roads.xy, roads.xy[copied]]
    cut = replace(roads, tail=tail, head=head, xy=xy, point_ids=np.array(ids, dtype=object))
    return cut, np.unique(ends[at])


def _stops_cars(tags: dict[str, str]) -> bool:
    verdict = judge_tags(tags)
    if "barrier" not in tags:
        # On a crossing, access is that of the path across the road.
        return verdict == "barred" and "highway" not in tags and "crossing" not in tags
    if verdict:
        return verdict == "barred"
    kinds = {kind.strip() for kind in tags["barrier"].split(";")}
    return tags.get("locked") == "yes" or not kinds <= _PASSABLE


def _report(
    roads: Roads,
    tagged: dict[int, dict[str, str]],
    blocked: dict[int, dict[str, str]],
    notes: Notes,
) -> None:
    road_at = np.zeros(len(roads.xy), dtype=np.int64)
    road_at[roads.head], road_at[roads.tail] = roads.road, roads.road
    ids = roads.table["source_id"].to_numpy()

    def mark(kind: str, point: int, reason: str) -> None:
        place = shapely.Point(roads.xy[point])
        notes.problems.append(DataProblem(kind, ids[road_at[point]], reason, place))

    kinds = {point: tags.get("barrier", "no access") for point, tags in blocked.items()}
    for point, kind in kinds.items():
        mark("barrier", point, f"A barrier ({kind}) stops cars, so the road is cut here.")
    if kinds:
        counts = [f"{kind} {count:,}" for kind, count in Counter(kinds.values()).most_common()]
        notes.assume(
            f"Roads are cut at {counted(len(kinds), 'barrier')} that cars may not pass "
            f"({listing(counts, 4)}); see the problems layer."
        )
    gates = sum(
        tags.get("barrier") in _GATES and not judge_tags(tags) and point not in blocked
        for point, tags in tagged.items()
    )
    if gates:
        notes.assume(f"Taken as open: {counted(gates, 'gate')} with no access tag.")
    timed = {
        point: texts
        for point, tags in tagged.items()
        if (texts := [f"{key}={tags[key]}" for key in tags if key.endswith(":conditional")])
    }
    for point, texts in timed.items():
        mark("timed_rule", point, f"A timed rule at a node is not applied: {'; '.join(texts)}.")
    if timed:
        notes.warn(
            f"Timed or conditional rules at {counted(len(timed), 'node')} are not applied; see "
            "the problems layer."
        )
