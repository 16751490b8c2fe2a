"""Follow the traffic that is known to pass an arc along the road, before and after that arc."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from rcep_geo.analysis.calibration.capacity import mark_guessed_capacity
from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.data import Study
from rcep_geo.network.topology.segments import components
from rcep_geo.solve.paths.routes import Routes
from rcep_geo.solve.traffic.case import Assignment

_NEARLY_ALL = 0.9
_LEAST_MODELLED = 0.5
"""Routes that make up less of an arc's known traffic than this do not show where the rest goes."""


def carry_along(study: Study, assigned: Assignment, rows: Ints, vph: Floats) -> sparse.csr_array:
    """Return, for each of `rows` and by row of the arc table, how much of its `vph` passes there.

    All of it passes as far as the next junction each way. Beyond, the modelled routes tell, and
    only the arcs that nearly all of it passes are listed, if their capacity is in doubt.
    """
    arcs, flow = study.network.arcs, assigned.loading.flow
    stretch = _label_stretches(study)
    by_stretch = sparse.csr_array((np.ones(len(arcs)), (stretch, np.arange(len(arcs)))))
    # No other arc can be given more than its capacity, so the routes need not be searched for it.
    may_be_short = flow[: len(arcs)] > _LEAST_MODELLED * arcs["capacity_vph"].to_numpy(float)
    doubted = np.flatnonzero(mark_guessed_capacity(arcs) & may_be_short)
    sources, targets = (_tabulate_uses(assigned.routes, of, len(flow)) for of in (rows, doubted))
    common = (sources.T @ sparse.diags_array(assigned.routes.flow) @ targets).tocsr()[rows].tocoo()
    modelled = flow[rows][common.row]
    kept = (common.data >= _NEARLY_ALL * modelled) & (modelled >= _LEAST_MODELLED * vph[common.row])
    kept &= modelled > 0
    shares = sparse.csr_array(
        (np.minimum(1, common.data[kept] / modelled[kept]), (common.row[kept], common.col[kept])),
        shape=(len(rows), len(arcs)),
    )
    return sparse.csr_array(sparse.diags_array(vph) @ shares.maximum(by_stretch[stretch[rows]]))


def find_most(carried: sparse.csr_array) -> Floats:
    """Return the greatest value in each column, or 0."""
    most = np.zeros(carried.shape[1])
    np.maximum.at(most, carried.indices, carried.data)
    return most


def _tabulate_uses(routes: Routes, wanted: Ints, arcs: int) -> sparse.csr_array:
    """Return, by route and arc, 1 where a route uses a wanted arc."""
    is_wanted: Flags = np.isin(np.arange(arcs), wanted)
    route, arc = routes.list_uses(is_wanted)
    return sparse.csr_array((np.ones(len(arc)), (route, arc)), shape=(len(routes.flow), arcs))


def _label_stretches(study: Study) -> Ints:
    """Give one number to arcs in a row between which no traffic can join or leave."""
    arcs = pd.DataFrame(study.network.arcs[["from_node", "to_node"]]).reset_index(names="row")
    stops = {*study.trips["origin_node"].unique(), *study.trips["destination_node"].unique()}
    moves = arcs[~arcs["to_node"].isin(stops)].merge(
        arcs, left_on="to_node", right_on="from_node", suffixes=("", "_next")
    )
    moves = moves[moves["from_node"] != moves["to_node_next"]]
    is_forced = ~moves["row"].duplicated(keep=False) & ~moves["row_next"].duplicated(keep=False)
    return components(len(arcs), moves["row"][is_forced], moves["row_next"][is_forced])
