"""Share counts among folds, so that no count is predicted from its twin or its neighbour."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.network.topology.segments import components

FOLDS = 5
_NEIGHBOUR_M = 500.0
"""Counts this near one another mostly see the same vehicles."""
_LARGEST_GROUP = 0.3
"""Along a densely counted road, neighbours chain into one group. It may have this share at most."""
_LEAST_NEIGHBOUR_M = 30.0


def group_counts(stations: pd.Series, roads: pd.Series, xy: Floats) -> Ints:
    """Label alike the counts of one station or of one road, and those that are neighbours."""
    rows = np.arange(len(stations))
    pairs = []
    for keys in (stations, roads):
        first = pd.Series(rows).groupby(keys.to_numpy()).transform("first")
        pairs.append(np.column_stack([rows, first.fillna(pd.Series(rows)).to_numpy(int)]))
    placed, metres = np.flatnonzero(np.isfinite(xy).all(axis=1)), _NEIGHBOUR_M
    # Counts on one spot are joined at once, since listing all their pairs takes quadratic time.
    spots, leader, spot = np.unique(xy[placed], axis=0, return_index=True, return_inverse=True)
    leaders, tree = placed[leader], KDTree(spots)
    pairs.append(np.column_stack([placed, leaders[spot.ravel()]]))
    while True:
        near = leaders[tree.query_pairs(metres, output_type="ndarray")]
        groups = components(len(rows), *np.vstack([*pairs, near]).T)
        if np.bincount(groups).max() <= _LARGEST_GROUP * len(rows) or metres < _LEAST_NEIGHBOUR_M:
            return groups
        metres /= 2


def deal_folds(groups: Ints) -> Ints:
    """Deal the groups, in a fixed shuffled order, each to the fold that has the fewest counts."""
    labels, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    order = np.random.default_rng(0).permutation(len(labels))
    filled, fold_of = np.zeros(FOLDS, int), np.empty(len(labels), int)
    for label in order[np.argsort(-sizes[order], kind="stable")]:
        fold_of[label] = filled.argmin()
        filled[fold_of[label]] += sizes[label]
    folds: Ints = fold_of[group]
    return folds
