"""The roads as some of the counts show them to be: each carries at least what was counted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
from scipy import sparse

from rcep_geo.analysis.calibration.capacity import mark_guessed_capacity, raise_capacity
from rcep_geo.analysis.calibration.carrying import carry_along, find_most
from rcep_geo.analysis.calibration.today import Today
from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.data import Study
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.traffic.case import Equilibrium
from rcep_geo.solve.traffic.roads import Loading


@dataclass(frozen=True, eq=False)
class CountedRoads:
    """The arcs before any correction, and what each counted direction proves of them."""

    arcs: gpd.GeoDataFrame
    count: Ints
    """By counted direction: the count that it is part of."""
    row: Ints
    """By counted direction: its row in `arcs`."""
    vph: Floats
    """By counted direction: its part of the count."""
    carried: sparse.csr_array
    """By counted direction and row: how much of that must pass there too."""

    @classmethod
    def of(
        cls, study: Study, today: Today, assigned: Equilibrium, counts: Floats
    ) -> CountedRoads | None:
        """Follow each count along its road. Return None if no capacity is a guess."""
        if not mark_guessed_capacity(study.network.arcs).any():
            return None
        peak, cells = assigned.peaks[0], today.counted.tocoo()
        vph = _split_by_direction(counts, cells.row, cells.col, peak.loading)
        carried = carry_along(study, peak, cells.col, vph)
        return cls(study.network.arcs, cells.row, cells.col, vph, carried)

    def correct_arcs(self, used: Flags) -> gpd.GeoDataFrame:
        """Return the arcs as the `used` counts correct them. A counted arc goes by its own."""
        kept = used[self.count]
        needed = find_most(self.carried[kept])
        needed[self.row[kept]] = 0.0
        np.maximum.at(needed, self.row[kept], self.vph[kept])
        return raise_capacity(self.arcs, needed, "counts")

    def correct_today(self, today: Today, used: Flags) -> Today:
        """Return the model with the capacities that the `used` counts alone would give."""
        capacity = today.problem.capacity.copy()
        capacity[: len(self.arcs)] = self.correct_arcs(used)["capacity_vph"]
        if np.array_equal(capacity, today.problem.capacity):
            return today
        problem = replace(today.problem, capacity=capacity)
        return replace(today, traffic=replace(today.traffic, problem=problem))


def _split_by_direction(counts: Floats, count: Ints, arc: Ints, loading: Loading) -> Floats:
    """Share each count among its arcs as the model does, or by capacity if it sends nobody.

    What was counted beyond the traffic that passes is first put down to those who queue.
    """

    def add_up(values: Floats) -> Floats:
        return np.bincount(count, values)[count].astype(float)

    passed, held = loading.passed[arc], (loading.flow - loading.passed)[arc]
    weight = passed + held * np.clip(divide(counts[count] - add_up(passed), add_up(held)), 0, 1)
    weight = np.where(add_up(weight) > 0, weight, loading.capacity[arc])
    vph: Floats = counts[count] * weight / add_up(weight)
    return vph
