"""The compiled kernels that shift flow to cheaper options until prices agree.

An option uses *resources*, such as an arc's capacity, and the price of each rises with its load.
"""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import compiled, inlined

BASE, SLOPE, LOW, HIGH, LOAD, ALPHA, BETA, CAPACITY, QUEUE, BUNCHING, COLUMNS = range(11)
"""The columns of the table of resources, and their number."""

_BUNCHING_MIN = 3.75
"""The Highway Capacity Manual's 900T seconds, for the quarter of an hour that it analyses."""
_SWEEPS, _SETTLED = cast(int, np.int64(2)), 1e-9
"""The sweeps over the queues before each scan. They end once no reach moves by more than this."""
_DAMPING = 0.7
"""The share of a change in reach that drivers answer at once. All of it makes some flows swing."""
_BALANCED = 0.01
"""With queues, scans end once drivers could save only this share of what they could at first."""
_ONE = cast(int, np.int64(1))
"""Typed, since Numba would compile a kernel once more for each plain number that it is given."""
_NEWTON_STEPS = 60
_OVERSHOOT = 1.5
"""Shifting past the balance, as in successive over-relaxation, saves scans."""


class Alternatives(NamedTuple):
    """Choice `c` has the options `first[c]` to `first[c + 1]`."""

    first: Ints
    start: Ints
    """Option `o` uses `uses[start[o]:start[o + 1]]`."""
    uses: Ints
    fixed: Floats
    flow: Floats


class LeastSaving(NamedTuple):
    """The minutes that a shift of flow must save to be made: for each trip, and in total."""

    each: float
    total: float


class QueueTree(NamedTuple):
    """The orders in which routes meet the overfull arcs. Node 0 stands for having met none.

    An arc's *reach* is the share of its demand that the queues upstream let through in the hour.
    """

    arcs: Ints
    """The overfull arcs, upstream ones first as far as that can be."""
    first: Ints
    """The nodes `members[first[i]:first[i + 1]]` are those at `arcs[i]`."""
    members: Ints
    parent: Ints
    weight: Floats
    """By node: its share of its arc's demand."""
    left: Floats
    """By node: the share of its flow that has got past it. `find_reach` keeps this up to date."""


class Queues(NamedTuple):
    """A tree of queues among the resources. All else is by the tree's arcs."""

    tree: QueueTree
    rows: Ints
    capacity: Floats
    fullness: Floats
    reach: Floats
    """These two are the kernel's working arrays."""


class _Scratch(NamedTuple):
    """The kernel's working arrays: two by resource, and one each by use, option and choice."""

    price: Floats
    mark: Ints
    moved: Ints
    minutes: Floats
    unsettled: Flags


def resource_table(ramp: Iterable[ArrayLike], load: Floats) -> Floats:
    """Lay out resources with no delay curve, from the base, slope, low and high of their price."""
    table = np.zeros((len(load), COLUMNS))
    for column, values in enumerate((*ramp, load)):
        table[:, column] = values
    return table


@inlined
def _ramp(resources: Floats, i: np.uint32, load: float) -> tuple[float, float]:
    price = resources[i, BASE] + resources[i, SLOPE] * load
    kept = min(max(price, resources[i, LOW]), resources[i, HIGH])
    return kept, resources[i, SLOPE] * (kept == price)


@inlined
def _time_with_queue(resources: Floats, i: np.uint32, load: float) -> tuple[float, float]:
    """Return the minutes on an arc that queues once it is full, and their slope.

    Up to capacity, the time `BASE` follows its delay curve, and any `BUNCHING` adds the delay of
    random arrivals at a junction. Beyond, twice the capacity would wait for `QUEUE` minutes.
    """
    beta, fullness = resources[i, BETA], load / resources[i, CAPACITY]
    capped = min(fullness, 1.0)
    curve = (capped * capped) ** 2 if beta == 4 else capped**beta
    delay = resources[i, BASE] * resources[i, ALPHA] * curve
    slope = beta * delay / capped if capped > 0 else 0.0
    if resources[i, BUNCHING] > 0:
        root = np.sqrt((1 - capped) ** 2 + resources[i, BUNCHING] * capped)
        delay += _BUNCHING_MIN * (root + capped - 1)
        slope += _BUNCHING_MIN * (1 + (resources[i, BUNCHING] / 2 + capped - 1) / root)
    if fullness > 1:
        delay, slope = delay + resources[i, QUEUE] * (fullness - 1), resources[i, QUEUE]
    return resources[i, BASE] + delay, slope / resources[i, CAPACITY]


@inlined
def _price(resources: Floats, i: np.uint32, change: float) -> tuple[float, float]:
    """Return a resource's price, and its slope, after a change in its load.

    With a delay curve, the ramp gives the time at the delayed flow, `load × (1 + delay)`, and the
    price is that time multiplied by the rate at which the delayed flow rises with the load.
    """
    load = resources[i, LOAD] + change
    if resources[i, QUEUE] > 0:
        return _time_with_queue(resources, i, max(load, 0.0))
    if resources[i, ALPHA] == 0:
        return _ramp(resources, i, load)
    beta, fullness = resources[i, BETA], max(load, 0.0) / resources[i, CAPACITY]
    delay = resources[i, ALPHA] * ((fullness * fullness) ** 2 if beta == 4 else fullness**beta)
    time, slope = _ramp(resources, i, load * (1 + delay))
    rate = 1 + (beta + 1) * delay
    bend = (beta + 1) * beta * delay / load if load > 0 else 0.0
    return time * rate, slope * rate * rate + time * bend


@compiled
def price_resources(resources: Floats, price: Floats, slope: Floats) -> None:
    """Fill in each resource's price at its load, and the rate at which that rises."""
    for i in range(len(resources)):
        price[i], slope[i] = _price(resources, np.uint32(i), 0.0)


@inlined
def _best_shift(resources: Floats, moved: Ints, losers: int, saving: float, most: float) -> float:
    """Find, by Newton steps within a bracket, the shift at which two options cost the same.

    The first `losers` of the `moved` resources lose the flow, and the others gain it.
    """
    low, high, shift, enough = 0.0, np.inf, 0.0, 0.0
    for step in range(_NEWTON_STEPS):
        gain, slope = saving, 0.0
        for n in range(len(moved)):
            sign = 1.0 if n < losers else -1.0
            price, rate = _price(resources, moved[n], -sign * shift)
            gain, slope = gain + sign * price, slope + rate
        if step == 0:
            enough = 0.05 * gain
        if enough <= 0 or abs(gain) <= enough or (gain > 0 and shift == most):
            return shift
        low, high = (shift, high) if gain > 0 else (low, shift)
        shift = min(shift + gain / slope, most) if slope > 0 else most
        if not low < shift < high:
            shift = (low + min(high, most)) / 2
    return low


@inlined
def _differing(
    options: Alternatives, giver: int, taker: int, mark: Ints, moved: Ints
) -> tuple[int, int, int]:
    """List the resources that only the giver uses, then those that only the taker uses.

    Return where each list ends, and the most times that one resource is listed: a route that
    drives round a block to dodge a banned turn may use an arc twice.
    """
    given = options.uses[options.start[giver] : options.start[giver + 1]]
    taken = options.uses[options.start[taker] : options.start[taker + 1]]
    count, repeats = 0, 1
    for i in taken:
        mark[i] += 1
    for i in given:
        mark[i] -= 1
        moved[count] = i
        count += mark[i] < 0
    losers = count
    for i in taken:
        moved[count] = i
        count += mark[i] > 0
        repeats, mark[i] = max(repeats, mark[i]), mark[i] - (mark[i] > 0)
    for i in moved[:losers]:
        repeats, mark[i] = max(repeats, -mark[i]), 0
    return losers, count, repeats


def equilibrate(
    options: Alternatives,
    resources: Floats,
    scans: int,
    least: LeastSaving,
    queues: Queues | None = None,
) -> None:
    """Scan the choices up to `scans` times, moving flow to each one's cheapest option, in place.

    A choice that has nothing to move sits out the remaining scans, unless there are `queues`. What
    those let through follows each scan, and each arc is taken to keep its mix of drivers.
    """
    scratch = _Scratch(
        price=np.empty(len(resources)),
        mark=np.zeros(len(resources), np.int8),
        moved=np.empty(len(options.uses) + 1, np.uint32),
        minutes=np.empty(len(options.flow)),
        unsettled=np.ones(len(options.first) - 1, bool),
    )
    if queues is None:
        _equilibrate(options, resources, scans, least, scratch)
    else:
        _equilibrate_queues(options, resources, scans, least, scratch, queues)


@compiled
def _equilibrate_queues(
    options: Alternatives,
    resources: Floats,
    scans: int,
    least: LeastSaving,
    scratch: _Scratch,
    queues: Queues,
) -> None:
    tree, rows, capacity, fullness, reach = queues
    enough = 0.0
    for scan in range(scans):
        for i in range(len(rows)):
            fullness[i] = resources[rows[i], LOAD] / capacity[i]
        find_reach(tree, fullness, reach, _SWEEPS)
        for i in range(len(rows)):
            held = capacity[i] / resources[rows[i], CAPACITY]
            held += (_DAMPING if scan else 1.0) * (reach[i] - held)
            resources[rows[i], CAPACITY] = capacity[i] / held
        for choice in range(len(scratch.unsettled)):
            scratch.unsettled[choice] = True
        excess = _equilibrate(options, resources, _ONE, least, scratch)
        enough = enough or _BALANCED * excess
        if excess <= enough:
            return


@compiled
def find_reach(tree: QueueTree, fullness: Floats, reach: Floats, sweeps: int) -> None:
    """Update the `reach` of a tree's arcs, given each one's demand over its capacity.

    Each sweep goes through them from upstream (Gauss-Seidel), until nothing moves.
    """
    for _ in range(sweeps):
        moved = 0.0
        for i in range(len(reach)):
            nodes, share = tree.members[tree.first[i] : tree.first[i + 1]], 0.0
            for node in nodes:
                share += tree.weight[node] * tree.left[tree.parent[node]]
            moved, reach[i] = max(moved, abs(share - reach[i])), share
            passing = 1 / max(1.0, share * fullness[i])
            for node in nodes:
                tree.left[node] = tree.left[tree.parent[node]] * passing
        if moved <= _SETTLED:
            return


@compiled
def _equilibrate(
    options: Alternatives, resources: Floats, scans: int, least: LeastSaving, scratch: _Scratch
) -> float:
    """Return what the flow that the last scan looked at paid beyond its cheapest options."""
    first, start, uses, fixed, flow = options
    price, mark, moved, minutes, unsettled = scratch
    for i in range(len(resources)):
        price[i] = _price(resources, np.uint32(i), 0.0)[0]
    excess = 0.0
    for _ in range(scans):
        excess = 0.0
        for choice in range(len(first) - 1):
            if not unsettled[choice]:
                continue
            best = first[choice]
            for option in range(first[choice], first[choice + 1]):
                total = fixed[option]
                for i in uses[start[option] : start[option + 1]]:
                    total += price[i]
                minutes[option] = total
                best = option if total < minutes[best] else best
            unsettled[choice] = False
            for option in range(first[choice], first[choice + 1]):
                detour = minutes[option] - minutes[best]
                excess += flow[option] * detour
                if detour > least.each and flow[option] * detour > least.total:
                    losers, count, repeats = _differing(options, option, best, mark, moved)
                    saving = fixed[option] - fixed[best]
                    shift = _best_shift(resources, moved[:count], losers, saving, flow[option])
                    shift = min(shift * _OVERSHOOT / repeats, flow[option])
                    flow[option], flow[best] = flow[option] - shift, flow[best] + shift
                    for n in range(count):
                        resources[moved[n], LOAD] += -shift if n < losers else shift
                        price[moved[n]] = _price(resources, moved[n], 0.0)[0]
                    unsettled[choice] = True
    return excess
