"""First guesses at what more capacity would save, with every driver's route as it is."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.arrays import owners, sums
from rcep_geo.solve.traffic.case import Assignment, Equilibrium
from rcep_geo.solve.traffic.roads import HALF_PEAK_MIN

_SWEEPS = 4


def guess_alone(found: Equilibrium, capacity: sparse.csc_array) -> Floats:
    """Return the vehicle-minutes that each column of vph saves on its own arcs, in a mean peak.

    That is infinite for one that opens a road, since only an assignment tells who would use it.
    """
    saving: Floats = np.mean([_save_alone(peak, capacity) for peak in found.peaks], axis=0)
    is_closed = found.peaks[0].problem.capacity == 0
    return np.where(is_closed @ capacity > 0, np.inf, saving)


def guess_with_queues(found: Equilibrium, capacity: sparse.csc_array) -> Floats:
    """Return those savings, less the longer waits downstream of a queue that is relieved."""
    longer = [_wait_downstream(peak, capacity) for peak in found.peaks]
    saving: Floats = guess_alone(found, capacity) - np.mean(longer, axis=0)
    return saving


def _save_alone(peak: Assignment, capacity: sparse.csc_array) -> Floats:
    loading, arcs = peak.loading, capacity.indices
    wider = _change(loading.capacity[arcs], capacity.data)
    minutes, _ = peak.roads.time(arcs, loading.flow[arcs], loading.reach[arcs], wider)
    saved = loading.flow[arcs] * (loading.minutes[arcs] - minutes)
    return sums(owners(capacity.indptr), saved, capacity.shape[1])


def _wait_downstream(peak: Assignment, capacity: sparse.csc_array) -> Floats:
    """Return the vehicle-minutes that each column adds to queues, by letting more reach them."""
    loading, tree, longer = peak.loading, peak.loading.tree, np.zeros(capacity.shape[1])
    if tree is None:
        return longer
    flow, before, added = loading.flow[tree.arcs], loading.reach[tree.arcs], capacity[tree.arcs]
    for column in np.flatnonzero(np.diff(added.indptr)):
        room, entries = loading.capacity[tree.arcs], slice(*added.indptr[column : column + 2])
        arcs = added.indices[entries]
        room[arcs] = _change(room[arcs], added.data[entries])
        fullness, reach = flow / room, before.copy()
        tree._replace(left=tree.left.copy()).settle(fullness, reach, _SWEEPS)
        more = np.maximum(1, reach * fullness) - np.maximum(1, before * fullness)
        longer[column] = HALF_PEAK_MIN * (flow @ more)
    return longer


def _change(capacity: Floats, added: Floats) -> Floats:
    """Return capacities after a change. Traffic would leave a road that shrank below half."""
    return np.maximum(capacity + added, capacity / 2)
