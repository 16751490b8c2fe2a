"""The time that each arc takes at given flows: on a plain delay curve, or with queues.

With queues, `fullness` is the vehicles that arrive in the hour over the capacity, and

    minutes = time × (1 + α × min(1, fullness)^β) + 30 × max(0, fullness − 1)

The queue grows steadily through the hour, so the mean wait is half that of the last driver.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.errors import SolverError
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.problem import Curve
from rcep_geo.solve.search import equilibrate as kernel
from rcep_geo.solve.traffic.metering import QueueTree, meter

HALF_PEAK_MIN = 30.0
_CLOSED = 1e-9
"""Stands in for the capacity of a closed arc as a divisor."""
_BUNCHING = 16.0
"""The Highway Capacity Manual's 8kI ÷ T, for a lone fixed-time signal and a quarter of an hour."""
_ENTRY_VPH, _ENTRY_DECAY = 1380.0, 0.00102
"""Likewise from that manual: a roundabout's entry lane takes 1,380 × exp(−0.00102 × ring vph)."""
_MOST_SWEEPS = 100


class Roundabouts(NamedTuple):
    """The entries that give way to the traffic on a ring."""

    entries: Ints
    lane_vph: Floats
    """What a lane of each takes at most."""
    circulating: sparse.csr_array
    """By entry and arc: how each arc's flow counts towards that in a lane of the ring."""

    def limit(self, capacity: Floats, flow: Floats) -> Floats:
        """Return the capacities, with less room at each entry as its ring fills."""
        lane = _ENTRY_VPH * np.exp(-_ENTRY_DECAY * np.maximum(0, self.circulating @ flow))
        limited = capacity.copy()
        limited[self.entries] *= np.minimum(1, lane / self.lane_vph)
        return limited


class Delays(NamedTuple):
    """How traffic slows each arc."""

    curve: Curve
    has_queues: bool = False
    is_stop_line: Flags | None = None
    """The arcs that end at a signal or a roundabout, where cars wait before the arc is full."""
    roundabouts: Roundabouts | None = None


class Loading(NamedTuple):
    """The roads under some flows. All is by arc."""

    flow: Floats
    """The vehicles that leave in the peak hour and use the arc, sooner or later."""
    reach: Floats
    """The share of those that the queues upstream let through to it within the hour."""
    capacity: Floats
    minutes: Floats
    slope: Floats
    """The minutes by which one more vph would slow it."""
    tree: QueueTree | None
    """None where nobody queues."""

    @property
    def total(self) -> float:
        """The vehicle-minutes of all the flow."""
        return float(self.flow @ self.minutes)

    @property
    def fullness(self) -> Floats:
        """The vehicles that arrive within the hour, over the capacity."""
        return self.flow * self.reach / self.capacity

    @property
    def passing(self) -> Floats:
        """The share of those that get through within the hour."""
        return 1 / np.maximum(1, self.fullness) if self.tree else np.ones(len(self.flow))

    @property
    def passed(self) -> Floats:
        """The vehicles that a counter on the arc would see in the hour."""
        return self.flow * self.reach * self.passing

    @property
    def wait(self) -> Floats:
        """The mean minutes in the queue for the arc, which are part of its `minutes`."""
        return HALF_PEAK_MIN * (1 / self.passing - 1)


class Roads(NamedTuple):
    """The arcs of one peak, with a plan built."""

    delays: Delays
    empty_minutes: Floats
    capacity: Floats
    background: Floats | float = 0.0
    reach_factor: Floats | float = 1.0
    """Where the routes are only a sample, these two turn their flow and reach into the true."""

    def standing_for(self, loading: Loading, sample: Routes) -> Roads:
        """Return roads on which a sample of routes gives a loading, and can show how it changes."""
        flow = _add_up_flow(sample, len(self.capacity))
        reach = divide(meter(sample, loading.passing), flow)
        return self._replace(background=loading.flow - flow, reach_factor=loading.reach / reach)

    def add_up_flow(self, routes: Routes) -> Floats:
        """Return each arc's flow under some routes."""
        return np.maximum(0, _add_up_flow(routes, len(self.capacity)) + self.background)

    def load(self, routes: Routes, near: Loading | None) -> Loading:
        """Drive some routes. `near` is a guess at the queues."""
        driven = _add_up_flow(routes, len(self.capacity))
        flow, capacity = np.maximum(0, driven + self.background), np.maximum(self.capacity, _CLOSED)
        reach, tree = np.ones(len(flow)), None
        if roundabouts := self.delays.roundabouts:
            capacity = roundabouts.limit(
                capacity, flow * near.reach * near.passing if near else flow
            )
        if self.delays.has_queues:
            passing, fullness = np.ones(len(flow)), flow * self.reach_factor / capacity
            if (fullness > 1).any():
                tree = QueueTree.of(routes, fullness > 1, near.passing if near else passing)
                at_queues = np.zeros(len(tree.arcs))
                tree.settle(fullness[tree.arcs], at_queues, _MOST_SWEEPS)
                passing[tree.arcs] = 1 / np.maximum(1, at_queues * fullness[tree.arcs])
                reach = divide(meter(routes, passing), driven)
            reach *= self.reach_factor
        minutes, slope = self.time(slice(None), flow, reach, capacity)
        if not np.isfinite(minutes @ flow):
            raise SolverError("The travel time is not finite. Check the input for extreme values.")
        return Loading(flow, reach, capacity, minutes, slope, tree)

    def time(self, arcs: Ints | slice, flow: Floats, reach: Floats, capacity: Floats) -> Floats:
        """Return the minutes of some arcs, and then their slopes, given those arcs' figures."""
        minutes, slope = both = np.empty((2, len(flow)))
        kernel.price_resources(self.tabulate(arcs, flow, reach, capacity), minutes, slope)
        return both

    def tabulate(self, arcs: Ints | slice, flow: Floats, reach: Floats, capacity: Floats) -> Floats:
        """Return some arcs as the kernel's resources, whose prices are their minutes."""
        alpha, beta = (part[arcs] for part in self.delays.curve)
        table = kernel.resource_table((self.empty_minutes[arcs], 0, 0, np.inf), flow)
        table[:, kernel.CAPACITY], table[:, kernel.BETA] = capacity / reach, beta
        if self.delays.has_queues:
            table[:, kernel.ALPHA], table[:, kernel.QUEUE] = alpha, HALF_PEAK_MIN
        else:  # The kernel charges marginal costs, which on a flatter curve are these times.
            table[:, kernel.ALPHA] = alpha / (beta + 1)
        if (is_stop_line := self.delays.is_stop_line) is not None:
            table[:, kernel.BUNCHING] = _BUNCHING * is_stop_line[arcs] / capacity
        return table


def _add_up_flow(routes: Routes, arcs: int) -> Floats:
    flow: Floats = routes.load(np.zeros(len(routes.first) - 1, int), 1, arcs)[0]
    return flow
