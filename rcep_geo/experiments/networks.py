"""The networks of section 4 of Ordóñez and Zhao (2004). The eight-node one is our own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.uncertainty.data_sets import Polyhedron
from rcep_geo.uncertainty.sets import Box, TimeSet

_ENDS_AND_TIME = ["from_node", "to_node", "time_min"]
_TRIPS = ["origin", "destination", "trips"]
_SIDE, _DIAGONAL = (1, 1, 4), (1.95, 2, 1)
"""A triangle's arcs in section 4.1: nominal time, price, and weight in the limit on times."""
_TRIANGLE_WEIGHT = 4 + 4 + 1.95
"""The nominal weighted time of one triangle: four times each side's time, plus the diagonal's."""
_TRIANGLE_BAND = 0.5
"""In sections 4.1 and 4.2, each time lies within this share of its nominal value."""

_UNCERTAIN = {(2, 5), (5, 4), (5, 7), (7, 8)}
_OUR_ROADS = [
    *((tail, head, 10.0) for tail, head in sorted(_UNCERTAIN)),
    (1, 2, 12.0),
    (1, 4, 13.0),
    (2, 3, 11.0),
    (3, 6, 14.0),
    (4, 7, 18.0),
    (5, 6, 15.0),
    (6, 8, 13.0),
]


class Instance(NamedTuple):
    """A network, its trips and its set of times. `measure` adds the budget and arcs' ceilings."""

    arcs: pd.DataFrame
    trips: pd.DataFrame
    times: TimeSet


def three_nodes(flow: float) -> Instance:
    """Section 4.1: one triangle, whose weighted times sum to at most their nominal 9.95."""
    arcs, weights = _build_triangles(1)
    times = Polyhedron([weights], at_most=[_TRIANGLE_WEIGHT], band=True)
    return Instance(arcs, _build_trips([(1, 3, flow)]), times)


def twenty_one_nodes(flow: float) -> Instance:
    """Section 4.2: 15 triangles, whose weighted times sum to exactly their nominal 149.25."""
    arcs, weights = _build_triangles(5)
    times = Polyhedron([weights], equal_to=[15 * _TRIANGLE_WEIGHT], band=True)
    return Instance(arcs, _build_trips([(1, 21, flow)]), times)


def our_eight_nodes(time_band: float, demand_band: float) -> Instance:
    r"""Section 4.3's trips, capacities and uncertain arcs, on two-way roads and times of our own.

    1 - 2 - 3
    |   |   |
    4 - 5 - 6
      \ |   |
        7 - 8
    """
    back = [(head, tail, time) for tail, head, time in _OUR_ROADS]
    arcs = pd.DataFrame([*_OUR_ROADS, *back], columns=_ENDS_AND_TIME)
    uncertain = pd.MultiIndex.from_frame(arcs[["from_node", "to_node"]]).isin(_UNCERTAIN)
    bands = np.where(uncertain, time_band, 0.0)
    arcs = _add_bands(arcs, bands).assign(capacity_vph=900.0, cost_per_vph=1.0)
    trips = _build_trips([(2, 4, 1000), (2, 1, 500), (2, 8, 1000), (5, 8, 500)], demand_band)
    return Instance(arcs, trips, Box())


def _build_triangles(depth: int) -> tuple[pd.DataFrame, list[float]]:
    """Return rows of 1 to `depth` triangles, numbered row by row, and each arc's weight."""
    rows: list[tuple[float, ...]] = []
    for row in range(depth):
        first = row * (row + 1) // 2 + 1
        for top in range(first, first + row + 1):
            corner = top + row + 1
            rows += [(top, corner, *_SIDE), (corner, corner + 1, *_SIDE)]
            rows.append((top, corner + 1, *_DIAGONAL))
    arcs = pd.DataFrame(rows, columns=[*_ENDS_AND_TIME, "cost_per_vph", "weight"])
    weights = arcs.pop("weight").tolist()
    return _add_bands(arcs, _TRIANGLE_BAND).assign(capacity_vph=1.0), weights


def _add_bands(arcs: pd.DataFrame, band: float | np.ndarray) -> pd.DataFrame:
    time = arcs["time_min"]
    return arcs.assign(time_low_min=time * (1 - band), time_high_min=time * (1 + band))


def _build_trips(rows: list[tuple[int, int, float]], band: float = 0.0) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=_TRIPS)
    trips = table["trips"]
    return table.assign(trips_low=trips * (1 - band), trips_high=trips * (1 + band))
