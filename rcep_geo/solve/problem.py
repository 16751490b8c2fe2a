"""The problem as arrays, when to stop solving it, and its answer."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import divide, sums
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.paths.graph import Graph
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.regions.base import Region
from rcep_geo.solve.whole.works import Works

Status = Literal["optimal", "feasible", "time_limit", "interrupted"]
PAIRS_WORTH_SAVING_ON = 5000
"""With fewer pairs a solve takes a moment, so no precision is given up for speed."""
_AMPLE_UNDER_CURVE = 1e9
"""A capacity of this many times all the flow stands in for no limit: its delay is negligible."""
_SHARE_OF_EXCESS, _ROUGHEST_GAP = 0.02, 1e-3
"""The margin left on a cost that is only compared: of its excess, and at most of its total."""


class Curve(NamedTuple):
    """Each arc's delay curve: time is multiplied by `1 + α × (flow / capacity)^β`."""

    alpha: Floats
    beta: Floats

    def delay(self, flow: Floats, capacity: Floats) -> Floats:
        """Return the delay as a share of the time; a closed road has no flow, and so none."""
        delay: Floats = self.alpha * divide(flow, capacity, 0.0) ** self.beta
        return delay


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise, over expansions within the budget, the worst-case cost of the best routing.

    Each pair travels in one *peak*, which has the capacity to itself, and belongs to one *group*,
    which has times of its own. The pairs of one peak and group are a *layer*. Pairs are sorted by
    layer, then by origin, and each has trips and a route.
    """

    graph: Graph
    capacity: Floats
    price: Floats
    ceiling: Floats
    budget: float
    times: Region
    """The times that may occur: one for each group and arc."""
    origin: Ints
    destination: Ints
    trips: Floats
    layer: Ints
    shortest: Floats
    """Each pair's least nominal time."""
    penalty: float
    """An unserved trip costs `shortest` plus this."""
    strict: bool = False
    peaks: int = 1
    worst_peak: bool = True
    """Minimise the costliest peak, or else the sum of all."""
    curve: Curve | None = None
    """If given, it takes the place of the limits on flow, and no trip is unserved."""
    works: Works | None = None
    """What may be built whole, on top of the ceilings. `solve` ignores it."""

    @property
    def arcs(self) -> int:
        """The number of arcs."""
        return len(self.capacity)

    @property
    def groups(self) -> int:
        """The number of groups."""
        return len(self.times.centre) // self.arcs

    @cached_property
    def peak(self) -> Ints:
        """Each pair's peak."""
        return self.layer if self.groups == 1 else self.layer // self.groups

    @cached_property
    def fallback(self) -> Floats:
        """The cost of an unserved trip of each pair."""
        return self.shortest + (np.inf if self.curve else self.penalty)

    @cached_property
    def most_flow(self) -> float:
        """A flow that no arc can reach, which stands in for 'no limit'."""
        return 2 * float(sums(self.peak, self.trips, self.peaks).max())

    @cached_property
    def finite_capacity(self) -> Floats:
        """Today's capacity, finite."""
        return np.minimum(self.capacity, self._ample)

    @property
    def _ample(self) -> float:
        """A capacity beyond which nothing changes; with a curve, nothing that can be measured."""
        return self.most_flow * (_AMPLE_UNDER_CURVE if self.curve else 1)

    @cached_property
    def useful_expansion(self) -> Floats:
        """The most that can usefully be added to each arc within the budget, finite."""
        affordable = divide(np.full(self.arcs, self.budget), self.price, np.inf)
        reach: Floats = np.minimum(self.ceiling, affordable)
        return np.minimum(reach, self._ample - self.finite_capacity)

    @cached_property
    def can_expand(self) -> bool:
        """Whether there is a plan to choose, and not only a routing."""
        return bool(self.useful_expansion.any())

    @cached_property
    def closed(self) -> Floats:
        """Infinity on the arcs that no plan opens, and 0 on the rest: add it to their prices."""
        is_open = self.finite_capacity + self.useful_expansion > 0
        return np.where(is_open, 0.0, np.inf)

    @cached_property
    def typical_time(self) -> float:
        """The scale of the problem's minutes."""
        mean = float(np.average(self.shortest, weights=self.trips))
        return mean or float(self.times.centre.max()) or self.penalty or 1.0

    def objective(self, cost: Floats) -> float:
        """Combine the costs of the peaks."""
        return float(cost.max() if self.worst_peak else cost.sum())

    def delayed_flow(self, load: Floats, added: Floats) -> Floats:
        """Return what the times multiply, for a flow by peak, group and arc: that flow, delayed."""
        if self.curve is None:
            return load
        return load * (1 + self.curve.delay(load, self.finite_capacity + added))

    def penalty_scale(self, weights: Floats) -> Floats:
        """Return the factor on each peak's fallbacks, when its costs count with these weights.

        Under strict, lost trips count in full in every peak, lest one that is not the worst shed
        them for free.
        """
        return 1 / weights if self.strict else np.ones(self.peaks)

    def scale_fallbacks(self, weights: Floats) -> Floats:
        """Return each pair's fallback, times that factor."""
        if not self.strict:
            return self.fallback
        return self.fallback * self.penalty_scale(weights)[self.peak]

    def of_pairs(self, pairs: Ints) -> Problem:
        """Return the problem of some pairs alone."""
        return replace(
            self,
            origin=self.origin[pairs],
            destination=self.destination[pairs],
            trips=self.trips[pairs],
            layer=self.layer[pairs],
            shortest=self.shortest[pairs],
        )

    def of_peak(self, peak: int) -> Problem:
        """Return the problem of one peak alone."""
        if self.peaks == 1:
            return self
        alone = self.of_pairs(np.flatnonzero(self.peak == peak))
        return replace(alone, layer=alone.layer - peak * self.groups, peaks=1)

    def with_plan(self, added: Floats) -> Problem:
        """Return the problem of routing each peak at its best once a plan is built."""
        return replace(
            self,
            capacity=self.capacity + added,
            ceiling=np.zeros(self.arcs),
            budget=0.0,
            worst_peak=False,
            works=None,
        )


@dataclass(frozen=True)
class Control:
    """When to stop, and whom to tell on the way."""

    gap: float = 1e-4
    deadline: float = np.inf
    """On the clock of `time.monotonic`."""
    threads: int = 1
    interrupt: threading.Event = field(default_factory=threading.Event)
    abandon: threading.Event = field(default_factory=threading.Event)
    """Set when the answer is of no more use, as a solve beside this one has failed."""
    progress: Callable[[float], None] = lambda gap: None
    cutoff: float = np.inf
    """A solve ends once its lower bound reaches this. Only that bound is then of any use."""
    baseline: float = np.inf
    """If only the cost's excess over this is wanted, and to two figures, the gap may be wider."""

    def gap_at(self, bound: float) -> float:
        """Return the gap that will do, once the cost is known to be at least `bound`."""
        excess = 1 - self.baseline / bound if bound > self.baseline else 0.0
        return max(self.gap, min(_SHARE_OF_EXCESS * excess, _ROUGHEST_GAP))

    def raise_if_stopped(self) -> None:
        """Raise `StoppedError` if work must stop now."""
        if self.stopped():
            raise StoppedError

    def stopped(self) -> Status | None:
        """Say why work must stop now, if it must."""
        if self.interrupt.is_set() or self.abandon.is_set():
            return "interrupted"
        return "time_limit" if time.monotonic() >= self.deadline else None


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Prices from which a lower bound follows."""

    times: Floats
    """By peak, group and arc: a point of the uncertainty set for each peak."""
    tolls: Floats
    """Minutes charged for using capacity, by peak and arc."""
    weights: Floats
    """By peak: they add up to 1 where the worst peak counts, and are all 1 otherwise."""
    curve_rents: Floats | None = None
    factors: Floats | None = None
    """By peak: the place of those times in the set, where a later search may begin."""

    @property
    def rents(self) -> Floats:
        """What one more vph on each arc is worth."""
        return self.weights @ self.tolls if self.curve_rents is None else self.curve_rents


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan with a routing that fits it, priced at its own worst times."""

    added: Floats
    spend: Floats
    """Money, by arc."""
    routes: Routes
    flow: Floats
    """Vehicles an hour, by peak and arc."""
    unserved: Floats
    """Trips that are not carried, by pair."""
    cost: Floats
    """Vehicle-minutes, by peak."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The best outcome found, and the bound that proves how good it is."""

    outcome: Outcome
    cost: float
    lower_bound: float
    multipliers: Multipliers
    status: Status
    built: Ints | None = None
    """How many of each work, where the problem has them."""

    def require_finished(self) -> Solution:
        """Return this solution, unless its search was cut short."""
        if self.status not in ("optimal", "feasible"):
            raise StoppedError
        return self

    @property
    def gap(self) -> float:
        """The share of the cost that a better plan could save, at most."""
        return max(0.0, 1 - self.lower_bound / self.cost) if self.cost > 0 else 0.0
