"""Find how much of each observed time is today's congestion, which the model adds again."""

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
from rcep_geo.solve.traffic.roads import Loading

_ROUNDS = 6
_SETTLED = 0.002
"""The share of all travel time by which one more round may still move the empty-road times."""


class Congestion(NamedTuple):
    """Today's congestion, as shares of the observed times."""

    by_road: pd.Series
    in_all: float
    overshoot: float
    """By how much the model still makes today's traffic slower than was observed."""


def find_congestion(
    today: Formulation, study: Study, growth: float, control: Control
) -> Congestion:
    """Split each learned road's time into an empty road's and congestion.

    An empty road's time is such that the model gives back the usual time at today's flow, which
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
        start, slowing, added = _assign(today, kept, growth, control, start)
        waiting = divide(added, usual, 0.0)
        fitted = np.maximum((1 - waiting) / slowing, least)
        minutes = uncut_arcs.add_up(to_rows(start.peaks[0].loading.flow) * uncut_arcs.nominal)
        is_settled = minutes @ np.abs(fitted - kept) <= _SETTLED * minutes.sum()
        # Half steps, since a road that is made quicker draws more traffic.
        kept = fitted if is_settled or round_number == 0 else (kept + fitted) / 2
        if is_settled:
            break
    shares = pd.Series(1 - kept, ids).reindex(roads.index).fillna(0.0)
    weights = minutes / (minutes.sum() or 1)
    overshoot = np.where(np.isnan(before), 0.0, fitted * slowing + waiting - 1)
    return Congestion(shares, float(weights @ (1 - kept)), float(weights @ overshoot))


def find_slowing(today: Formulation, growth: float, control: Control) -> pd.Series:
    """Return the factor by which today's traffic slows each uncut arc from its empty-road time."""
    kept = np.ones(len(today.band.arc_ids))
    return pd.Series(_assign(today, kept, growth, control, None)[1], today.band.arc_ids)


def split_delay(today: Formulation, times: Floats, loading: Loading) -> tuple[Floats, Floats]:
    """Return, by uncut arc, the factor on its empty-road time, and the minutes added to that.

    The factor is the delay curve's. Waits in a queue or at a junction do not grow with the time.
    """

    def add_up(by_arc: Floats) -> Floats:
        return today.uncut_arcs.add_up(today.arc_map.to_rows(by_arc))

    delays, moving = today.traffic.delays, loading.minutes
    if delays.has_queues:
        alpha, beta = delays.curve
        moving = times * (1 + alpha * np.minimum(1, loading.fullness) ** beta)
    return divide(add_up(moving), add_up(times)), add_up(loading.minutes - moving)


def _assign(
    today: Formulation, kept: Floats, growth: float, control: Control, start: Equilibrium | None
) -> tuple[Equilibrium, Floats, Floats]:
    """Assign the first peak with scaled times; return it and the two parts of the delay."""
    traffic, uncut_arcs, arc_map = first_peak_traffic(today), today.uncut_arcs, today.arc_map
    times = arc_map.to_times(uncut_arcs.nominal * kept[uncut_arcs.of_row])
    case = Case(traffic.problem.trips / growth, times[None])
    found = traffic.assign(case, traffic.nothing, control, start, Precision.ROUGH)
    return found, *split_delay(today, times, found.peaks[0].loading)
