"""What a set of travel times is, and the sets that need no table.

Each lays itself on a network as a `Region`, which is all that the solver sees.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.solve.regions.base import Region
from rcep_geo.solve.regions.shapes import BudgetedTimes, EllipsoidTimes, FixedTimes, ProductTimes
from rcep_geo.uncertainty.by_arc import Band, Pair, as_pair


class TimeSet(ABC):
    """A closed, bounded, convex set of travel times.

    To add one, subclass this and have `region` return that of a `Polyhedron` or a `Conic` made
    from `band.arc_ids`, `band.low`, `band.nominal` and `band.high`.
    """

    @abstractmethod
    def region(self, band: Band) -> Region:
        """Lay the set on a network's arcs, or raise `InputError`."""

    def commodities(self) -> list[Pair]:
        """List the pairs with times of their own. The region holds theirs, then everyone else's."""
        return []

    def describe(self) -> str:
        """Finish the sentence 'In the worst case ...'."""
        return f"times are the worst of the set {type(self).__name__}"


@dataclass
class Box(TimeSet):
    """Every arc may be at its high time at once."""

    def region(self, band: Band) -> Region:
        return FixedTimes(band.high)

    def describe(self) -> str:
        return "every road is at its high time"


@dataclass
class Budgeted(TimeSet):
    """At most `gamma` arcs' worth are at their high time (Bertsimas and Sim, 2004).

    `c = nominal + (high − nominal) × ξ`, with `0 ≤ ξ ≤ 1` and `Σξ ≤ gamma`.
    """

    gamma: float

    def __post_init__(self) -> None:
        self.gamma = as_size(self.gamma, "gamma")

    def region(self, band: Band) -> Region:
        deviation = band.high - band.nominal
        if self.gamma >= (deviation > 0).sum():
            return FixedTimes(band.high)
        if self.gamma == 0:
            return FixedTimes(band.nominal)
        return BudgetedTimes(band.nominal, deviation, self.gamma)

    def describe(self) -> str:
        return f"at most {self.gamma:g} arcs' worth are at their high time"


@dataclass
class Ellipsoid(TimeSet):
    """`c = nominal + (high − nominal) × ξ`, with `ξ ≥ 0` and `‖ξ‖₂ ≤ omega`."""

    omega: float

    def __post_init__(self) -> None:
        self.omega = as_size(self.omega, "omega")

    def region(self, band: Band) -> Region:
        deviation = band.high - band.nominal
        if self.omega == 0 or not deviation.any():
            return FixedTimes(band.nominal)
        return EllipsoidTimes(band.nominal, deviation, self.omega)

    def describe(self) -> str:
        return f"delays lie in an ellipsoid of radius {self.omega:g}"


@dataclass(eq=False)
class PerCommodity(TimeSet):
    """A set of its own for each (origin, destination) listed (Corollary 3).

    Each meets its own worst case. The pairs that are not listed share the set `others`.
    """

    sets: Mapping[Any, TimeSet]
    others: TimeSet = field(default_factory=Box)

    def __post_init__(self) -> None:
        if not isinstance(self.sets, Mapping) or None in self.sets:
            raise InputError("Give PerCommodity a mapping from (origin, destination) to a set.")
        given, self.sets = self.sets, {as_pair(pair): own for pair, own in self.sets.items()}
        if len(self.sets) < len(given):
            raise InputError("A commodity is listed twice, by number and by text. Keep one.")
        for own in (*self.sets.values(), self.others):
            if not isinstance(own, TimeSet) or own.commodities():
                raise InputError("Give each commodity one plain set, such as Budgeted(gamma=2).")

    def commodities(self) -> list[Pair]:
        return list(self.sets)

    def region(self, band: Band) -> Region:
        return ProductTimes([own.region(band) for own in (*self.sets.values(), self.others)])

    def describe(self) -> str:
        own = counted(len(self.sets), "commodity", "commodities")
        return (
            f"each of {own} meets its own worst times, and for other pairs {self.others.describe()}"
        )


def as_size(value: Any, name: str) -> float:
    """Return a set's radius or budget as a number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} cannot be {value!r}. Give a number, 0 or more.")
    return float(value)
