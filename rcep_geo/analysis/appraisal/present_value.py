"""Turn minutes saved in a peak hour into money over the years, and set that against the cost."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyroots

from rcep_geo.core.arrays import Floats
from rcep_geo.options import Options
from rcep_geo.solve.traffic.case import Case

_MOST_YEARS = 7
"""With growth, so many years are assigned, and stand for all."""


@dataclass(frozen=True)
class Ledger:
    """The cost falls today. Benefits and upkeep fall at the end of each year."""

    terms: Options

    def spread_over_years(self, case: Case, most: int | None = None) -> list[Case]:
        """Return a case in the years that stand for all: today, and with growth a few more.

        The weight of each is the present value of one vehicle-minute saved in its peak hour.
        """
        terms = self.terms
        years, weights = _choose_years(
            self._discounts, (most or _MOST_YEARS) if terms.growth else 1
        )
        minute = terms.peak_hours_per_year * terms.value_of_time / 60
        return [
            replace(
                case,
                trips=case.trips * (1 + terms.growth) ** year,
                weight=minute * weight,
                year=year,
            )
            for year, weight in zip(years.tolist(), weights.tolist(), strict=True)
        ]

    def value_cost(self, spend: Any) -> Any:
        """Return the present value of building something and keeping it up."""
        return spend * (1 + self.terms.upkeep * self._discounts.sum())

    def value_remainder(self, spend: Any) -> Any:
        """Return the present value of what is left of something after the years appraised."""
        return spend * max(0.0, 1 - self.terms.years / self.terms.life) * self._discounts[-1]

    def break_even(self, ratio: float) -> float:
        """Return the present value of time that a unit of money must save for a benefit ÷ cost."""
        return float(ratio * self.value_cost(1.0) - self.value_remainder(1.0))

    def weigh(self, saving: Any, spend: Any) -> tuple[Any, Any]:
        """Return the net present value, and benefit ÷ cost, given the time saved as money.

        The ratio is NaN for what costs nothing.
        """
        benefits, cost = saving + self.value_remainder(spend), self.value_cost(spend)
        return benefits - cost, benefits / np.where(cost > 0, cost, np.nan)

    @cached_property
    def _discounts(self) -> Floats:
        factors: Floats = (1 + self.terms.discount_rate) ** -np.arange(1.0, self.terms.years + 1)
        return factors


def _choose_years(discounts: Floats, count: int) -> tuple[Floats, Floats]:
    """Return a few years, from year 0 on, with weights that stand for the discounts of all.

    This is Gauss-Radau quadrature: the weighted sum is exact for any saving that is a polynomial in
    the year, up to a degree of twice the count less two.
    """
    if len(discounts) <= count:
        return np.arange(float(len(discounts))), discounts
    span = len(discounts) - 1
    moments = np.linspace(0, 1, span + 1) ** np.arange(2 * count - 1)[:, None] @ discounts
    later = np.arange(count - 1)
    coefficients = np.linalg.solve(moments[later[:, None] + later + 1], -moments[later + count])
    nodes = np.append(0.0, polyroots(np.append(coefficients, 1.0)).real)
    return span * nodes, np.linalg.solve(nodes ** np.arange(count)[:, None], moments[:count])
