"""Turn minutes saved in a peak hour into money over the years, and set that against the cost."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.options import AppraisalOptions, RankingOptions


@dataclass(frozen=True)
class Ledger:
    """The cost falls today. Benefits and upkeep fall at the end of each year."""

    terms: AppraisalOptions
    values: RankingOptions

    def value_minutes(self, first_year: float, last_year: float) -> float:
        """Return the present value of a gain in each peak hour, known for these two years.

        Between them it grows at a steady rate; or, unless both are gains, by equal steps.
        """
        spread = np.geomspace if min(first_year, last_year) > 0 else np.linspace
        hours = spread(first_year, last_year, self.terms.years) / 60
        yearly = hours * self.values.peak_hours_per_year * self.values.value_of_time
        return float(yearly @ self._discounts)

    def value_cost(self, spend: Any) -> Any:
        """Return the present value of building something and keeping it up."""
        return spend * (1 + self.terms.upkeep * self._discounts.sum())

    @property
    def _discounts(self) -> Floats:
        factors: Floats = (1 + self.terms.discount_rate) ** -np.arange(1.0, self.terms.years + 1)
        return factors
