"""Raise the guessed capacities at which the model queues for longer than was observed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from rcep_geo.analysis.calibration.capacity import (
    HEADROOM,
    mark_guessed_capacity,
    raise_capacity,
    report_raised,
)
from rcep_geo.analysis.calibration.carrying import carry_along, find_most
from rcep_geo.analysis.calibration.today import first_peak_traffic
from rcep_geo.analysis.reliability.congestion import split_delay
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.formulation import Formulation
from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic.case import Case
from rcep_geo.solve.traffic.model import Precision
from rcep_geo.solve.traffic.roads import HALF_PEAK_MIN, Loading

_ROUNDS = 6
"""A road that is given room draws traffic back, and lets more through to the next."""
_TOLERANCE_MIN = 0.5
"""A wait that is too long by less than this contradicts nothing."""


def clear_false_queues(today: Formulation, study: Study, growth: float, control: Control) -> Study:
    """Return the study with guessed capacities raised until the waits fit the observed times.

    Return `study` itself if none is raised.
    """
    arcs, uncut_arcs, to_rows = study.network.arcs, today.uncut_arcs, today.arc_map.to_rows
    if not mark_guessed_capacity(arcs).any():
        return study
    traffic, found = first_peak_traffic(today), None
    case = Case(traffic.problem.trips / growth, traffic.problem.times.centre[None])
    for _ in range(_ROUNDS):
        found = traffic.assign(case, traffic.nothing, control, found, Precision.ROUGH)
        loading = found.peaks[0].loading
        room = _find_longest_wait(today, study, loading)
        wait = to_rows(loading.wait)
        is_false = uncut_arcs.add_up(wait)[uncut_arcs.of_row] > room + _TOLERANCE_MIN
        rows = np.flatnonzero(is_false & (wait > 0))
        if not len(rows):
            break
        fullness = 1 + np.nan_to_num(room) / HALF_PEAK_MIN
        passing = (loading.flow * loading.reach)[rows] / fullness[rows]
        needed = find_most(carry_along(study, found.peaks[0], rows, passing)) / fullness
        needed[rows] = np.maximum(needed[rows], passing)
        headroom = np.where(room > _TOLERANCE_MIN, 1.0, HEADROOM)  # A real queue is kept.
        if (raised := raise_capacity(arcs, needed, "observed", headroom)) is arcs:
            break
        arcs, capacity = raised, today.arc_map.to_arcs(raised["capacity_vph"], np.inf)
        traffic = replace(traffic, problem=replace(traffic.problem, capacity=capacity))
    if arcs is study.network.arcs:
        return study
    report_raised(study.network.arcs, arcs, "observed", study.notes)
    return replace(study, network=replace(study.network, arcs=arcs))


def _find_longest_wait(today: Formulation, study: Study, loading: Loading) -> Floats:
    """Return, by row, the minutes of queue that its uncut arc's usual time has room for.

    That is NaN where the arc was not observed itself.
    """
    observed, uncut_arcs, arcs = study.network.observed, today.uncut_arcs, study.network.arcs
    assert observed is not None
    before = observed.roads["time_before_min"].reindex(uncut_arcs.ids).to_numpy(float)
    empty = np.minimum(before, uncut_arcs.add_up(arcs["time_low_min"]))
    slowing, added = split_delay(today, today.nominal.times.centre, loading)
    at_junction = added - uncut_arcs.add_up(today.arc_map.to_rows(loading.wait))
    room = np.maximum(0, uncut_arcs.add_up(arcs["time_min"]) - empty * slowing - at_junction)
    is_seen = pd.Index(uncut_arcs.ids).isin(observed.days.arc_ids)
    return np.where(is_seen, room, np.nan)[uncut_arcs.of_row]
