"""All that a programme follows from, apart from the budget and the robust plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rcep_geo.analysis.appraisal.present_value import Ledger
from rcep_geo.analysis.appraisal.road_map import RoadMap
from rcep_geo.analysis.programme.proposals import Lanes
from rcep_geo.core.data import Study
from rcep_geo.core.text import counted, money
from rcep_geo.formulation import Formulation
from rcep_geo.options import Options
from rcep_geo.rules.catalogue import Catalogue
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.choice.limits import Limits
from rcep_geo.solve.traffic.case import Case
from rcep_geo.solve.traffic.model import Traffic
from rcep_geo.solve.whole.works import count_lanes

_SITE_COST = 300_000.0
"""A placeholder, in the money of the default prices: design, tapers and traffic management."""
_LEAST_LANE_PRICE = 10_000
"""If a typical arc's lane costs less than this, the prices are in thousands, or are no money."""
_USUAL_LANE_VPH = 1800.0


class Outlook(NamedTuple):
    """A case with its name."""

    name: str
    case: Case


@dataclass(frozen=True, eq=False)
class Brief:
    """It holds no notes and no open file, so it can be sent to a worker."""

    traffic: Traffic
    usual: Case
    low: Case
    roads: RoadMap
    lanes: Lanes
    catalogue: Catalogue
    ledger: Ledger

    @classmethod
    def of(cls, study: Study, formulation: Formulation, options: Options) -> Brief:
        """Gather a study's brief, and note what had to be assumed."""
        usual, given = formulation.usual_case, study.trips["trips_low"].to_numpy(float)
        low = given[formulation.rows]
        if np.array_equal(low, usual.trips):  # None were given, so the band is mirrored.
            low = usual.trips * divide(usual.trips, formulation.worst.trips)
        return cls(
            formulation.traffic,
            usual,
            replace(usual, trips=low),
            RoadMap(study.network),
            _size_lanes(study, formulation, options),
            formulation.catalogue,
            Ledger(options.model_copy(update={"times": None})),
        )

    def list_outlooks(self, worst: Case) -> list[Outlook]:
        """Return the usual, the low and the worst case. One that equals the usual is left out."""
        usual = self.usual
        others = [
            Outlook(name, case)
            for name, case in (("low", self.low), ("worst", worst))
            if not (np.allclose(case.trips, usual.trips) and np.allclose(case.times, usual.times))
        ]
        return [Outlook("usual", usual), *others]

    def limit(self, budget: float) -> Limits:
        """Return what a programme must keep to."""
        terms = self.ledger.terms
        return Limits(budget, terms.max_projects or np.inf, self.ledger.break_even(terms.min_bcr))

    @property
    def money_weight(self) -> float:
        """What a unit of money counts for against time saved. Less, if less than all must pay."""
        return max(0.0, self.ledger.break_even(min(1.0, self.ledger.terms.min_bcr)))


def _size_lanes(study: Study, formulation: Formulation, options: Options) -> Lanes:
    arcs, notes, ceiling = study.network.arcs, study.notes, formulation.ceiling
    size, capacity = (arcs[name].to_numpy(float) for name in ("lane_capacity_vph", "capacity_vph"))
    is_open = (ceiling > 0) & np.isfinite(capacity) & ~arcs["is_connector"].to_numpy(bool)
    if (is_unknown := is_open & ~((size > 0) & np.isfinite(size))).any():
        count = np.maximum(1, np.rint(np.where(is_open, capacity, 0) / _USUAL_LANE_VPH))
        guess = np.minimum(np.where(capacity > 0, capacity / count, _USUAL_LANE_VPH), ceiling)
        size = np.where(is_unknown, guess, size)
        notes.assume(
            f"On {counted(is_unknown.sum(), 'arc')} the size of a lane is unknown. The programme "
            f"takes each to have lanes of about {_USUAL_LANE_VPH:,.0f} vph, and at least one. Give "
            "lanes or lane_capacity_vph there.",
            "analysis",
            code="lane_size_guessed",
        )
    most, size = count_lanes(
        np.where(np.isfinite(size), size, 0.0), np.where(is_open, ceiling, 0.0)
    )
    price, site_cost = size * np.nan_to_num(arcs["cost_per_vph"].to_numpy(float)), options.site_cost
    if site_cost is None and most.any():
        is_money = np.median(price[most > 0]) >= _LEAST_LANE_PRICE * options.price_factor
        site_cost = _SITE_COST * options.price_factor * bool(is_money)
        notes.assume(
            f"Besides its lanes, each project of the programme costs {money(site_cost)} "
            f"(--site-cost){'' if is_money else ', as the prices are too small to be money'}.",
            "analysis",
            code="site_cost",
        )
    return Lanes(size, price, most, site_cost or 0.0)
