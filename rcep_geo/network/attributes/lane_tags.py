"""The lanes that one OpenStreetMap way leaves to cars.

`lanes` counts bus lanes but not cycle lanes. Lists such as `turn:lanes` have an entry for both.
The same lane is often tagged in several spellings, so the largest count is taken, not their sum.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from rcep_geo.network.attributes.access import judge_tags
from rcep_geo.network.attributes.cells import SIDES, parse_lowest_number
from rcep_geo.network.attributes.fields import LANE_LISTS, RESERVED_FOR

Tags = dict[str, str]
_BUSWAYS = ("lane", "opposite_lane")
_LEAST_MAJORITY = 3
"""How many more bus lanes on the left imply driving on the left. A few may be in the median."""


class Counts(NamedTuple):
    """The lanes that a way states, of any use; NaN where it is silent."""

    total: float
    forward: float
    backward: float


class _Listed(NamedTuple):
    """What the lane-by-lane lists of one side show."""

    size: int
    barred: int
    cycle_lanes: int

    @property
    def motor_lanes(self) -> float:
        return self.size - self.cycle_lanes or math.nan

    def count_barred_among(self, lanes: float) -> int:
        """Count the lanes barred to cars among `lanes`, which excludes any further list entries."""
        uncounted = self.cycle_lanes if math.isnan(lanes) else max(self.size - int(lanes), 0)
        return max(self.barred - uncounted, 0)


def split_evenly(lanes: float) -> float:
    """Return one direction's lanes. An odd lane is for turning; a single lane gives a half."""
    return lanes // 2 if lanes >= 2 else lanes / 2


def has_one_busway(tags: Tags) -> bool:
    """Tell whether a bus lane is placed by left or right, so that the driving side matters."""
    return len(_find_busway_sides(tags)) == 1


def infer_driving_side(one_way_roads: Iterable[Tags]) -> str:
    """Return `left` or `right`, by the side on which one-way roads have their bus lanes."""
    majority_for_left = sum(
        1 if "left" in _find_busway_sides(tags) else -1
        for tags in one_way_roads
        if has_one_busway(tags) and not _has_contraflow(tags)
    )
    return "left" if majority_for_left >= _LEAST_MAJORITY else "right"


def count_car_lanes(
    tags: Tags, stated: Counts, directions: list[str], kerb: str
) -> tuple[float, float, float]:
    """Return the lanes for cars forward and backward, and the number reserved for others."""
    if len(directions) == 2:
        return _count_two_way(tags, stated, tags.get("driving_side", kerb))
    lanes, reserved = _count_one_way(tags, stated, directions[0])
    return lanes, lanes, reserved


def _count_one_way(tags: Tags, stated: Counts, side: str) -> tuple[float, float]:
    other = SIDES[1 - SIDES.index(side)]
    against = _read_lists(tags, f":{other}")
    contraflow = _first_known(
        getattr(stated, other),
        max(
            _count_reserved(tags, f":{other}"),
            against.size - against.cycle_lanes,
            _has_contraflow(tags),
        ),
    )
    listed = _read_lists(tags, f":{side}")
    listed = listed if listed.size else _read_lists(tags, "")
    # A total too small to hold the contraflow lane did not count it.
    with_flow = stated.total - contraflow if stated.total > contraflow else stated.total
    lanes = _first_known(getattr(stated, side), with_flow, listed.motor_lanes)
    reserved = max(
        _count_reserved(tags, f":{side}"),
        _count_reserved(tags, "") - contraflow,
        listed.count_barred_among(lanes),
    )
    beside = len(_find_busway_sides(tags)) or _has_plain_busway(tags)
    return _subtract(lanes, reserved, beside - contraflow), max(reserved, beside, contraflow)


def _count_two_way(tags: Tags, stated: Counts, kerb: str) -> tuple[float, float, float]:
    lists = [_read_lists(tags, f":{side}") for side in SIDES]
    unsided = _read_lists(tags, "")
    total = _first_known(stated.total, unsided.motor_lanes)
    given = [_first_known(stated[1 + at], lists[at].motor_lanes) for at in (0, 1)]
    reserved = [
        max(_count_reserved(tags, f":{side}"), listed.count_barred_among(lanes))
        for side, listed, lanes in zip(SIDES, lists, given, strict=True)
    ]
    unplaced = max(_count_reserved(tags, ""), unsided.count_barred_among(total))
    hands = _find_busway_sides(tags)
    busways = [float(kerb in hands), float(bool(hands - {kerb}))]
    if not hands and _has_plain_busway(tags):
        busways = [float(tags.get("busway") != "opposite_lane"), 1.0]
    if sum(reserved) >= sum(busways) or unplaced > sum(busways):
        busways = [0.0, 0.0]  # Other tags count the same lanes, and more exactly.
    taken = [max(pair) for pair in zip(reserved, busways, strict=True)]
    unplaced = max(unplaced - sum(taken), 0)
    if all(map(math.isnan, given)):
        # The direction with the reserved lane has the odd one.
        is_odd = total % 2 == 1 and total > 1 and taken[0] != taken[1]
        given = [split_evenly(total) + (is_odd and taken[at] > taken[1 - at]) for at in (0, 1)]
        if unplaced and not any(taken):
            each = split_evenly(max(total - unplaced, 0))
            return each, each, unplaced
    rest = [total - lanes if total > lanes else math.nan for lanes in reversed(given)]
    cars = [
        _subtract(_first_known(given[at], rest[at]), reserved[at], busways[at]) for at in (0, 1)
    ]
    for _ in range(int(min(unplaced, sum(lanes for lanes in cars if lanes > 0)))):
        wider = int(cars[1] > cars[0])
        cars[wider] = _subtract(cars[wider], 0, 1)
    return cars[0], cars[1], sum(taken) + unplaced


def _subtract(lanes: float, reserved: float, busways: float) -> float:
    """Return the lanes left for cars. `lanes` may not count busways, so those leave at least 1."""
    if math.isnan(lanes) or reserved > math.ceil(lanes):  # It cannot have counted so many.
        return lanes
    return max(min(lanes - reserved, max(lanes - busways, 1)), 0)


def _count_reserved(tags: Tags, suffix: str) -> float:
    """Read `lanes:bus=1` and its like. `psv` covers buses and taxis, which often share a lane."""

    def count(key: str) -> float:
        number = parse_lowest_number(tags.get(key, ""))
        return number if number > 0 else 0

    def count_for(mode: str) -> float:
        by_hand = 0 if suffix else count(f"lanes:{mode}:left") + count(f"lanes:{mode}:right")
        return max(count(f"lanes:{mode}{suffix}"), count(f"{mode}:lanes{suffix}"), by_hand)

    return max(map(count_for, RESERVED_FOR))


def _read_lists(tags: Tags, suffix: str) -> _Listed:
    lists = {
        key: text.split("|")
        for key in LANE_LISTS
        if (text := tags.get(f"{key}:lanes{suffix}")) and not text.isdecimal()
    }
    size = max(map(len, lists.values()), default=0)
    barred = cycle_lanes = 0
    for at in range(size):
        lane = {key: values[at].strip() for key, values in lists.items() if at < len(values)}
        for_motors = any(lane.get(mode) in ("designated", "only") for mode in RESERVED_FOR)
        for_cycles = lane.get("bicycle") == "designated" or lane.get("cycleway") == "lane"
        verdict = judge_tags(lane)
        if verdict == "barred" or (not verdict and (for_motors or for_cycles)):
            barred += 1
            cycle_lanes += for_cycles and not for_motors
    return _Listed(size, barred, cycle_lanes)


def _find_busway_sides(tags: Tags) -> set[str]:
    return {
        hand
        for hand in ("left", "right")
        if tags.get(f"busway:{hand}", tags.get("busway:both")) in _BUSWAYS
    }


def _has_contraflow(tags: Tags) -> bool:
    busways = {value for key, value in tags.items() if key.startswith("busway")}
    is_exempt = any(tags.get(f"oneway:{mode}") == "no" for mode in RESERVED_FOR)
    return is_exempt or not busways.isdisjoint(("opposite_lane", "-1"))


def _has_plain_busway(tags: Tags) -> bool:
    return tags.get("busway") in _BUSWAYS or tags.get("hov") == "lane"


def _first_known(*numbers: float) -> float:
    return next((number for number in numbers if not math.isnan(number)), math.nan)
