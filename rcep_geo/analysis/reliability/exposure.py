"""What a routing would have cost in each observed period, and the Γ that covers that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.data import Days, Study
from rcep_geo.formulation import Formulation
from rcep_geo.solve.arrays import sums

_ARCS_AT_ONCE = 2000
"""Bounds the memory that the observations take in double precision."""


@dataclass(frozen=True, eq=False)
class ObservedRatios:
    """Every road's time in every period, over its nominal time.

    A road with no observation in a period is as slow as the observed roads of its class were then,
    or else as all of them. So delays that strike the whole city are not lost in the gaps.
    """

    days: Days
    arc: Ints
    """The uncut arc of each row of the days' ratios; -1 if it is gone."""
    kind: Ints
    """Each uncut arc's class; -1 for a connector, whose time is certain."""
    by_kind: Floats
    """The ratio of observed to nominal time, by road class and period."""

    @classmethod
    def of(cls, days: Days, study: Study, formulation: Formulation) -> ObservedRatios:
        """Lay the days on a study's uncut arcs."""
        band, arcs = formulation.band, study.network.arcs
        first = np.unique(formulation.uncut_arcs.of_row, return_index=True)[1]
        kind = pd.factorize(arcs["road_class"].mask(arcs["is_connector"]).iloc[first])[0]
        arc = pd.Index(band.arc_ids).get_indexer(days.arc_ids)
        minutes = np.equal.outer(np.arange(kind.max() + 1), kind) * band.nominal
        extra, seen = _sum_observed(minutes, arc, days.ratios)
        in_all = extra.sum(axis=0) / np.where(seen.any(axis=0), seen.sum(axis=0), 1)
        by_kind = np.divide(extra, seen, out=np.tile(in_all, (len(seen), 1)), where=seen > 0)
        return cls(days, arc, kind, 1 + by_kind)

    @property
    def day(self) -> Ints:
        """Each period's day, counted from 0."""
        day: Ints = pd.factorize(self.days.periods["date"])[0]
        return day

    def find_extra(self, minutes: Floats) -> Floats:
        """Return, by peak and period, what is added to nominal minutes by peak and uncut arc."""
        extra = np.zeros((len(minutes), self.by_kind.shape[1]))
        for kind, ratios in enumerate(self.by_kind):
            of_kind = minutes * (self.kind == kind)
            observed, seen = _sum_observed(of_kind, self.arc, self.days.ratios)
            extra += observed + (of_kind.sum(axis=1)[:, None] - seen) * (ratios - 1)
        return extra


def _sum_observed(minutes: Floats, arc: Ints, ratios: Floats) -> tuple[Floats, Floats]:
    """Return, by row of `minutes` and period, the observed arcs' extra and nominal minutes."""
    extra, seen = np.zeros((2, len(minutes), ratios.shape[1]))
    rows = np.flatnonzero((arc >= 0) & (minutes.sum(axis=0) > 0)[arc])
    for start in range(0, len(rows), _ARCS_AT_ONCE):
        part = rows[start : start + _ARCS_AT_ONCE]
        weights, block = sparse.csr_array(minutes[:, arc[part]]), ratios[part].astype(float)
        extra += weights @ np.nan_to_num(block - 1)
        seen += weights @ np.isfinite(block).astype(float)
    return extra, seen


@dataclass(frozen=True, eq=False)
class Exposure:
    """A plan with its worst-case trips on fixed routes, as drivers cannot foresee a day."""

    formulation: Formulation
    delayed_flow: Floats
    """By peak and row: the vehicles that a minute's delay holds up."""
    fixed: Floats
    """By peak: the minutes of delayed turns and of unserved trips."""

    @classmethod
    def of(cls, formulation: Formulation, added: Floats, flow: Floats, lost: Floats) -> Exposure:
        """Take a plan, its flows by peak and arc, and its unserved trips by pair."""
        problem, arc_map, some = formulation.worst, formulation.arc_map, lost > 0
        delayed_flow = problem.delayed_flow(flow, added)
        penalties = sums(problem.peak[some], lost[some] * problem.fallback[some], problem.peaks)
        turns = delayed_flow[:, arc_map.rows :] @ arc_map.fixed_minutes
        return cls(formulation, arc_map.to_rows(delayed_flow), penalties + turns)

    @property
    def nominal_cost(self) -> float:
        """The cost at nominal times."""
        usual = self.fixed + self.delayed_flow @ self.formulation.uncut_arcs.nominal
        return self.formulation.worst.objective(usual)

    def replay(self, observed: ObservedRatios) -> Floats:
        """Return the cost in each period."""
        minutes = self._add_up(self.formulation.uncut_arcs.nominal)
        usual = self.fixed + minutes.sum(axis=1)
        return self._combine(usual[:, None] + observed.find_extra(minutes))

    def replay_days(self, observed: ObservedRatios) -> Floats:
        """Return the cost of each day's worst hour."""
        return take_worst_by_day(self.replay(observed), observed.day)

    def list_promises(self, planned: Formulation) -> Floats:
        """Return the worst case on the bands of `planned` for Γ = 0, 1, 2, while it rises."""
        uncut_arcs, band = planned.uncut_arcs, planned.band
        at_risk = -np.sort(-self._add_up(uncut_arcs.share) * (band.high - band.nominal), axis=1)
        at_risk = at_risk[:, at_risk.any(axis=0)]
        usual = self.fixed + self.delayed_flow @ uncut_arcs.nominal
        return self._combine(np.cumsum(np.column_stack([usual, at_risk]), axis=1))

    def _add_up(self, minutes: Floats) -> Floats:
        return np.array(
            [self.formulation.uncut_arcs.add_up(row * minutes) for row in self.delayed_flow]
        )

    def _combine(self, by_peak: Floats) -> Floats:
        combined: Floats = (np.max if self.formulation.worst.worst_peak else np.sum)(by_peak, 0)
        return combined


def take_worst_by_day(values: Floats, day: Ints) -> Floats:
    """Return each day's worst, since a day is as promised only if all of its hours are."""
    worst: Floats = pd.Series(values).groupby(day).max().to_numpy(float)
    return worst
