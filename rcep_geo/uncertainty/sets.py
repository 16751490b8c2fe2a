"""What a set of travel times is, and the sets that need no table.

For a given network each set makes a `Region`: the arrays that are all the solver sees of it.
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
    from the `Band` that it is given.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`, let delays sum to 6 minutes at most:

    >>> class TotalDelay(rcep_geo.TimeSet):
    ...     def region(self, band):
    ...         row, most = [1] * len(band.arc_ids), band.nominal.sum() + 6
    ...         return rcep_geo.Polyhedron([row], at_most=[most], band=True).region(band)
    >>> times = TotalDelay()
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 50 × 28
    1400
    """

    @abstractmethod
    def region(self, band: Band) -> Region:
        """Return the set for one network's arcs, in the solver's form.

        Parameters
        ----------
        band : Band
            The arcs' ids, and their low, nominal and high times.

        Returns
        -------
        Region
            The set in the solver's form. Get it from the `region` of one of the sets provided.

        Raises
        ------
        InputError
            If the set names unknown arcs, is empty or unbounded, or allows a negative time.
        """

    def commodities(self) -> list[Pair]:
        """List the pairs with times of their own.

        Returns
        -------
        list of (str, str)
            Origins and destinations. The region holds their times, then everyone else's.
        """
        return []

    def describe(self) -> str:
        """Say what the worst case is, for the plan's assumptions.

        Returns
        -------
        str
            The end of the sentence 'In the worst case ...'.
        """
        return f"times are the worst of the set {type(self).__name__}"


@dataclass
class Box(TimeSet):
    """Every arc may be at its high time at once.

    The times are `low ≤ c ≤ high`, so the worst cost of the flows `X` is `high·X`.

    References
    ----------
    Soyster (1973). Convex programming with set-inclusive constraints and applications to inexact
    linear programming. Operations Research 21(5), 1154–1157.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> times = rcep_geo.Box()
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 20 × 20 + 80 × 16
    1680
    """

    def region(self, band: Band) -> Region:
        return FixedTimes(band.high)

    def describe(self) -> str:
        return "every road is at its high time"


@dataclass
class Budgeted(TimeSet):
    """Up to `gamma` arcs are at their high time at once, or more are partly delayed.

    The times are `c = nominal + (high − nominal) × ξ`, with `0 ≤ ξ ≤ 1` and `Σξ ≤ gamma`.

    Parameters
    ----------
    gamma : float
        0 or more, and may be fractional. 0 gives the nominal times, and the number of arcs a `Box`.

    Raises
    ------
    InputError
        If `gamma` is not such a number.

    References
    ----------
    Bertsimas and Sim (2004). The price of robustness. Operations Research 52(1), 35–53.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> times = rcep_geo.Budgeted(gamma=1)
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 1200 + 8 × 200 / 7
    1429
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
        return f"up to {self.gamma:g} arcs are at their slowest at once"


@dataclass
class Ellipsoid(TimeSet):
    """Delays lie in an ellipsoid, so that many are small or a few are large.

    The times are `c = nominal + (high − nominal) × ξ`, with `ξ ≥ 0` and `‖ξ‖₂ ≤ omega`. The worst
    cost of the flows `X` is `nominal·X + omega × ‖(high − nominal) × X‖₂`.

    Parameters
    ----------
    omega : float
        The radius, 0 or more. Above 1, an arc may exceed its high time.

    Raises
    ------
    InputError
        If `omega` is not such a number.

    References
    ----------
    Ben-Tal and Nemirovski (1999). Robust solutions of uncertain linear programs. Operations
    Research Letters 25(1), 1–13.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> times = rcep_geo.Ellipsoid(omega=1)
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 1160 + ‖(200, 320)‖
    1537
    """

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
    """A set of its own for each origin and destination listed.

    Each meets its own worst times, so the worst cost is the sum of theirs (the paper's
    Corollary 3).

    Parameters
    ----------
    sets : mapping from (origin, destination) to TimeSet
        The pairs' own sets. None of these may name pairs itself.
    others : TimeSet, default Box()
        The set that all other pairs share.

    Raises
    ------
    InputError
        If a key is not a pair or is repeated, or a value is not a plain set.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> times = rcep_geo.PerCommodity({("A", "B"): rcep_geo.Budgeted(gamma=0)})
    >>> result = rcep_geo.plan(arcs, trips, budget=60, times=times)
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 80 × 10 + 20 × 12
    1040
    """

    sets: Mapping[Any, TimeSet]
    others: TimeSet = field(default_factory=Box)

    def __post_init__(self) -> None:
        if not isinstance(self.sets, Mapping) or None in self.sets:
            raise InputError("Give PerCommodity a mapping from (origin, destination) to a set.")
        given, self.sets = self.sets, {as_pair(pair): times for pair, times in self.sets.items()}
        if len(self.sets) < len(given):
            raise InputError("A commodity is listed twice, by number and by text. Keep one.")
        for times in (*self.sets.values(), self.others):
            if not isinstance(times, TimeSet) or times.commodities():
                raise InputError("Give each commodity one plain set, such as Budgeted(gamma=2).")

    def commodities(self) -> list[Pair]:
        return list(self.sets)

    def region(self, band: Band) -> Region:
        return ProductTimes([times.region(band) for times in (*self.sets.values(), self.others)])

    def describe(self) -> str:
        pairs = counted(len(self.sets), "commodity", "commodities")
        others = self.others.describe()
        return f"each of {pairs} meets its own worst times, and for other pairs {others}"


def as_size(value: Any, name: str) -> float:
    """Return a set's radius or budget as a number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} cannot be {value!r}. Give a number, 0 or more.")
    return float(value)
