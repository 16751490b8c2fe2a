"""Things that are built whole or not at all: lanes, and the city's own projects."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.backends.program import Program

_LANE_ROUNDING = 1e-6
"""The share of a lane by which a ceiling may fall short of it, as ceilings are given rounded."""
_MOST_LANES = 1000
"""Stands in for no ceiling, since a count of lanes is a whole number."""
_MOST_DIVISOR = 1e9
"""Keeps an unlimited count of lanes finite where it divides an unlimited ceiling."""
_AFFORDABLE_ROUNDING, _BUDGET_ROUNDING = 1e-12, 1e-9
"""The shares by which works may pass the budget when offered and when checked, which is looser."""
_SPARE_ROUNDING = 1e-7
"""The share of a work that rounding in the flows may fill while it still counts as spare."""


@dataclass(frozen=True, eq=False)
class Works:
    """Work `j` is built a whole number of times, from `least[j]` to `most[j]`."""

    capacity: sparse.csc_array
    """By arc and work: the vph that one of it adds."""
    spend: sparse.csc_array
    """By arc and work: its cost, shared among its arcs."""
    least: Ints
    most: Ints
    rivals: sparse.csr_array
    """A row for each set of works of which at most one may be built."""

    @classmethod
    def lanes(cls, lane: Floats, price: Floats, ceiling: Floats) -> Works:
        """Return a work for each arc with room for a lane of the given vph under its ceiling."""
        with np.errstate(divide="ignore", invalid="ignore"):
            most = np.floor(ceiling / lane + _LANE_ROUNDING)
        arcs = np.flatnonzero((most >= 1) & (lane > 0))
        places, shape = (arcs, np.arange(len(arcs))), (len(lane), len(arcs))
        # A ceiling that is a rounding error short of its lanes still holds.
        per_lane = np.where(np.isinf(most), np.inf, ceiling / np.clip(most, 1, _MOST_DIVISOR))
        size = np.minimum(lane[arcs], per_lane[arcs])
        return cls(
            sparse.csc_array((size, places), shape=shape),
            sparse.csc_array((size * price[arcs], places), shape=shape),
            least=np.zeros(len(arcs), int),
            most=np.minimum(most[arcs], _MOST_LANES).astype(int),
            rivals=sparse.csr_array((0, len(arcs))),
        )

    def followed_by(self, other: Works) -> Works:
        """Return these works, and then the others."""
        return Works(
            sparse.hstack([self.capacity, other.capacity], format="csc"),
            sparse.hstack([self.spend, other.spend], format="csc"),
            np.append(self.least, other.least),
            np.append(self.most, other.most),
            sparse.block_diag([self.rivals, other.rivals], format="csr"),
        )

    def __len__(self) -> int:
        return len(self.most)

    @property
    def cost(self) -> Floats:
        """The cost of one of each work."""
        return np.asarray(self.spend.sum(axis=0), float)

    def affordable(self, budget: float) -> Ints:
        """Return the most of each work that the budget allows, beside those committed."""
        cost = self.cost
        left = (budget - cost @ self.least) * (1 + _AFFORDABLE_ROUNDING)
        extra = np.divide(left, cost, out=np.full(len(cost), np.inf), where=cost > 0)
        most: Ints = np.minimum(self.most, self.least + np.floor(extra)).astype(int)
        return most

    def allows(self, built: Ints, budget: float) -> bool:
        """Say if a choice of works keeps every rule."""
        within = ((self.least <= built) & (built <= self.most)).all()
        affordable = self.cost @ built <= budget * (1 + _BUDGET_ROUNDING)
        return bool(within and affordable and (self.rivals @ built <= 1).all())

    def columns(self, program: Program, wanted: Flags, budget: float, worth: float) -> slice:
        """Add a whole column for each work, costing `worth` a unit of money, and the rivals' rows.

        Works that are not wanted stay at their least.
        """
        most = np.where(wanted, self.affordable(budget), self.least)
        built = program.columns(worth * self.cost, self.least, most, whole=True)
        program.rows([(built, self.rivals)], np.ones(self.rivals.shape[0]))
        return built

    def drop_unused(self, built: Ints, spare: Floats) -> Ints:
        """Drop, dearest first, the works whose capacity is all spare."""
        built, spare, cost = built.copy(), spare.copy(), self.cost
        for work in sorted(np.flatnonzero(built > self.least), key=lambda work: -cost[work]):
            arcs, size = self.column(work)
            unused = np.floor(np.min(spare[arcs] / size, initial=built[work]) + _SPARE_ROUNDING)
            dropped = int(np.clip(unused, 0, built[work] - self.least[work]))
            built[work] -= dropped
            spare[arcs] -= dropped * size
        return built

    def column(self, work: int | np.integer) -> tuple[Any, Any]:
        """Return a work's arcs, and the vph that it adds to each."""
        entries = slice(*self.capacity.indptr[work : work + 2])
        return self.capacity.indices[entries], self.capacity.data[entries]
