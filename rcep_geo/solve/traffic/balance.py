"""Balance flow over the routes at hand, until those in use take about the same time."""

from __future__ import annotations

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.search.choices import Choices
from rcep_geo.solve.search.equilibrate import CAPACITY, LOAD, equilibrate
from rcep_geo.solve.search.keeping import find_least_saving
from rcep_geo.solve.traffic.roads import Loading, Roads

_SCANS = 16
"""Where nobody queues, the choices are scanned this often, skipping those that settle."""
_SWEEPS = 2
"""Otherwise each scan is followed by this many sweeps over the queues."""
_BALANCED = 0.01
"""Those scans end once drivers could save only this share of what they could before."""
_DAMPING = 0.7
"""The share of a change in reach that drivers answer at once. All of it makes some flows swing."""


def balance(choices: Choices, roads: Roads, loading: Loading, excess: float, scans: int) -> Floats:
    """Return each option's new flow. `excess` is the minutes that drivers could save, or else 0.

    With queues there are at most so many `scans`, and what the queues let through follows each. An
    arc is taken to keep its mix of drivers from upstream, so no route needs to be followed.
    """
    is_used, tree = choices.load(np.ones(len(choices.flow))).ravel() > 0, loading.tree
    if tree:
        is_used[tree.arcs] = True
    arcs, least = np.flatnonzero(is_used), find_least_saving(choices, excess)
    options = choices.offer(choices.fixed, choices.flow.copy(), arcs)
    resources = roads.tabulate(
        arcs, loading.flow[arcs], loading.reach[arcs], loading.capacity[arcs]
    )
    if not tree:
        equilibrate(options, resources, _SCANS, least)
        return options.flow
    rows, room = (
        np.searchsorted(arcs, tree.arcs),
        (loading.capacity / roads.reach_factor)[tree.arcs],
    )
    held = room / resources[rows, CAPACITY]
    reach = held.copy()
    tree.settle(resources[rows, LOAD] / room, reach, _SWEEPS)
    resources[rows, CAPACITY], held = room / reach, reach.copy()
    for _ in range(scans):
        left = equilibrate(options, resources, 1, least)
        if left <= _BALANCED * excess:
            break
        if not excess:
            excess, least = left, find_least_saving(choices, left)
        tree.settle(resources[rows, LOAD] / room, reach, _SWEEPS)
        held += _DAMPING * (reach - held)
        resources[rows, CAPACITY] = room / held
    return options.flow
