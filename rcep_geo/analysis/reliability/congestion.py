"""Find how much of each observed time is today's congestion, which delay curves add again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.analysis.calibration.today import first_peak_traffic
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.formulation import Formulation
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic.case import Case, Equilibrium
from rcep_geo.solve.traffic.model import Precision

_ROUNDS = 6
_SETTLED = 0.002
"""The share of all travel time by which one more round may still move the empty-road times."""


class Congestion(NamedTuple):
    """Today's congestion, as shares of the observed times."""

    by_road: pd.Series
    in_all: float
    overshoot: float
    """By how much the delay curves still make today's traffic slower than was observed."""


def find_congestion(
    today: Formulation, study: Study, growth: float, control: Control
) -> Congestion:
    """Split each learned road's time into an empty road's and congestion.

    An empty road's time is such that the curve gives back the usual time at today's flow, which
    itself follows from those times. No empty road is quicker than both its low time and the time
    that it had before, lest trips that overload it in the model make it free.
    """
    assert study.network.observed is not None
    roads, uncut_arcs, to_rows = (
        study.network.observed.roads,
        today.uncut_arcs,
        today.arc_map.to_rows,
    )
    usual, ids = today.band.nominal, today.band.arc_ids
    before = roads["time_before_min"].reindex(ids).to_numpy(float)
    least = np.fmin(divide(np.minimum(before, today.band.low), usual), 1)
    kept, start = np.fmin(divide(before, usual), 1), None
    for round_number in range(_ROUNDS):
        start, slowing = _assign(today, kept, growth, control, start)
        fitted = np.maximum(1 / slowing, least)
        minutes = uncut_arcs.add_up(to_rows(start.peaks[0].loading.flow) * uncut_arcs.nominal)
        is_settled = minutes @ np.abs(fitted - kept) <= _SETTLED * minutes.sum()
        # Half steps, since a road that is made quicker draws more traffic.
        kept = fitted if is_settled or round_number == 0 else (kept + fitted) / 2
        if is_settled:
            break
    shares = pd.Series(1 - kept, ids).reindex(roads.index).fillna(0.0)
    weights = minutes / (minutes.sum() or 1)
    overshoot = np.where(np.isnan(before), 0.0, fitted * slowing - 1)
    return Congestion(shares, float(weights @ (1 - kept)), float(weights @ overshoot))


def find_slowing(today: Formulation, growth: float, control: Control) -> pd.Series:
    """Return the factor by which today's traffic slows each uncut arc from its empty-road time."""
    kept = np.ones(len(today.band.arc_ids))
    return pd.Series(_assign(today, kept, growth, control, None)[1], today.band.arc_ids)


def _assign(
    today: Formulation, kept: Floats, growth: float, control: Control, start: Equilibrium | None
) -> tuple[Equilibrium, Floats]:
    """Assign the first peak with scaled times; return it and the slowing of each uncut arc."""
    traffic, uncut_arcs, arc_map = first_peak_traffic(today), today.uncut_arcs, today.arc_map
    times = arc_map.to_times(uncut_arcs.nominal * kept[uncut_arcs.of_row])
    case = Case(traffic.problem.trips / growth, times[None])
    found = traffic.assign(case, traffic.nothing, control, start, Precision.ROUGH)
    slowed = uncut_arcs.add_up(arc_map.to_rows(found.peaks[0].loading.minutes))
    return found, divide(slowed, uncut_arcs.add_up(arc_map.to_rows(times)))
