"""A project is a lane, a corridor or a city's candidate. `Works` holds many as matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import owners, starts
from rcep_geo.solve.backends.program import Program

_LANE_ROUNDING = 1e-6
"""The share of a lane by which a ceiling may fall short of it, as ceilings are given rounded."""
WORK_ROUNDING = 1e-6
"""The share of a work by which an amount may miss a whole number and still count as it."""
_MOST_LANES = 1000
"""Stands in for no ceiling, since a count of lanes is a whole number."""
_MOST_DIVISOR = 1e9
"""Keeps an unlimited count of lanes finite where it divides an unlimited ceiling."""
_BUDGET_ROUNDING = 1e-9
"""The share by which works may pass the budget, as their costs add up with rounding errors."""
_SPARE_ROUNDING = 1e-7
"""The share of a work that rounding in the flows may fill while it still counts as spare."""
_DUST = 1e-9
"""The share of an arc's expansion that rounding may leave when a project is taken from it."""


class Project(NamedTuple):
    """Capacity on some arcs, which is built together or not at all."""

    name: str
    kind: str
    arcs: Ints
    added: Floats
    """The vph on each of those arcs."""
    spend: float
    length_m: float | None = None
    """As the map shows it, where that was measured."""
    work: int | None = None
    """A candidate's place in the city's catalogue."""

    def add_to(self, plan: Floats) -> Floats:
        """Return what a plan adds to each arc with this project too."""
        more = plan.copy()
        more[self.arcs] += self.added
        return more

    def remove_from(self, plan: Floats) -> Floats:
        """Return what a plan adds to each arc without this project."""
        rest = plan.copy()
        rest[self.arcs] -= self.added
        rest[rest <= _DUST * plan] = 0.0
        return rest


@dataclass(frozen=True, eq=False)
class Works:
    """Projects as columns. Work `j` is built from `least[j]` to `most[j]` times."""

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
        most, sizes = count_lanes(lane, ceiling)
        arcs = np.flatnonzero(most)
        places, shape, size = (arcs, np.arange(len(arcs))), (len(lane), len(arcs)), sizes[arcs]
        return cls(
            sparse.csc_array((size, places), shape=shape),
            sparse.csc_array((size * price[arcs], places), shape=shape),
            least=np.zeros(len(arcs), int),
            most=most[arcs],
            rivals=sparse.csr_array((0, len(arcs))),
        )

    @classmethod
    def of(cls, projects: Sequence[Project], arcs: int, rivals: sparse.csr_array) -> Works:
        """Return a work for each project, on so many arcs. Its cost is shared evenly among them."""
        sizes, shape = np.array([len(each.arcs) for each in projects], int), (arcs, len(projects))
        rows = np.concatenate([np.zeros(0, int), *(each.arcs for each in projects)])
        added = np.concatenate([np.zeros(0), *(each.added for each in projects)])
        spend = np.repeat(np.array([each.spend for each in projects]) / sizes, sizes)
        places, none = (rows, owners(starts(sizes))), np.zeros(len(projects), int)
        capacity, cost = (sparse.csc_array((part, places), shape=shape) for part in (added, spend))
        return cls(capacity, cost, none, none + 1, rivals)

    def on_arcs(self, arcs: int) -> Works:
        """Return these works with a row for each of so many arcs, the new ones last."""
        capacity, spend = self.capacity.copy(), self.spend.copy()
        for matrix in (capacity, spend):
            matrix.resize((arcs, len(self)))
        return replace(self, capacity=capacity, spend=spend)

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

    @cached_property
    def cost(self) -> Floats:
        """The cost of one of each work."""
        return np.asarray(self.spend.sum(axis=0), float)

    @property
    def offers(self) -> tuple[Ints, Ints, Floats]:
        """For each arc of each work: the arc, the work, and the price of a vph there."""
        arc, work = self.capacity.indices.astype(int), owners(self.capacity.indptr)
        spend = self.spend[arc, work] if len(arc) else 0.0
        return arc, work, spend / self.capacity.data

    def affordable(self, budget: float) -> Ints:
        """Return the most of each work that the budget allows, beside those committed."""
        cost = self.cost
        left = max(0.0, self.leave(self.least, budget))
        extra = np.divide(left, cost, out=np.full(len(cost), np.inf), where=cost > 0)
        most: Ints = np.minimum(self.most, self.least + np.floor(extra)).astype(int)
        return most

    def leave(self, built: Ints, budget: float) -> float:
        """Return the money that a choice of works leaves, with an allowance for rounding."""
        return budget * (1 + _BUDGET_ROUNDING) - float(self.cost @ built)

    def allows(self, built: Ints, budget: float) -> bool:
        """Say if a choice of works keeps every rule."""
        within = ((self.least <= built) & (built <= self.most)).all()
        affordable = self.leave(built, budget) >= 0
        return bool(within and affordable and (self.rivals @ built <= 1).all())

    def narrowed(self, work: int, fewest: int, at_most: int) -> Works:
        """Return these works with one held to a range, and its rivals ruled out if it is built."""
        least, most = self.least.copy(), self.most.copy()
        if fewest > 0 and self.rivals.nnz:
            most[self.rivals[:, [work]].sum(axis=1) @ self.rivals > 0] = 0
        least[work], most[work] = fewest, at_most
        return replace(self, least=least, most=most)

    def measure(self, added: Floats, budget: float) -> Floats:
        """Return how many of each work, fractions too, come nearest to adding this to the least."""
        extra = added @ self.capacity / self.capacity.power(2).sum(axis=0)
        amounts: Floats = np.minimum(self.least + extra, self.affordable(budget))
        return amounts

    def round_off(self, added: Floats, rounding: Callable[[float], float]) -> Ints:
        """Return the works that come nearest to a continuous plan, from below or from above."""
        built, left = self.least.copy(), added.copy()
        tilt = WORK_ROUNDING if rounding is np.floor else -WORK_ROUNDING
        for work in np.flatnonzero(left @ self.capacity > 0):
            arcs, size = self.column(work)
            room = self.most[work] - built[work]
            count = np.clip(rounding(np.min(left[arcs] / size) + tilt), 0, room)
            built[work] += count
            if (self.rivals @ built > 1).any():
                built[work] -= count
            else:
                left[arcs] -= count * size
        return built

    def round_within(self, amounts: Floats, budget: float) -> Ints:
        """Add one of the work that is furthest below its amount, for as long as the rules allow."""
        built, lacking = self.least.copy(), amounts - self.least
        while lacking.max() > WORK_ROUNDING:
            work = lacking.argmax()
            built[work] += 1
            lacking[work] -= 1
            if not self.allows(built, budget):
                built[work] -= 1
                lacking[work] = 0
        return built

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

    def project(self, work: int, name: str, kind: str) -> Project:
        """Return one work as a project."""
        return Project(name, kind, *self.column(work), float(self.cost[work]), work=work)

    def column(self, work: int | np.integer) -> tuple[Any, Any]:
        """Return a work's arcs, and the vph that it adds to each."""
        entries = slice(*self.capacity.indptr[work : work + 2])
        return self.capacity.indices[entries], self.capacity.data[entries]


def count_lanes(lane: Floats, ceiling: Floats) -> tuple[Ints, Floats]:
    """Return how many lanes of so many vph fit under each ceiling, and the vph of each."""
    with np.errstate(divide="ignore", invalid="ignore"):
        most = np.where(lane > 0, np.nan_to_num(np.floor(ceiling / lane + _LANE_ROUNDING)), 0)
    # A ceiling that is a rounding error short of its lanes still holds.
    size = np.where(most > 0, np.minimum(lane, ceiling / np.clip(most, 1, _MOST_DIVISOR)), lane)
    return np.minimum(most, _MOST_LANES).astype(int), size
