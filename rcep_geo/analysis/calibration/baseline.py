"""The guess that a model must beat: the mean count on roads of the same kind."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Floats, Ints

_ALIKE = (("road_class", "lanes"), ("road_class",))


def guess_by_class(roads: pd.DataFrame, counted: Floats, folds: Ints) -> Floats:
    """Guess each count with no model: the mean, in other folds, of roads of its class and lanes.

    `roads` has each count's `road_class`, its `lanes` in one direction, and its `directions`.
    """
    table = roads.assign(each_way=counted / roads["directions"], lanes=roads["lanes"].round())
    table = table.reset_index(drop=True).fillna({"lanes": 0, "road_class": "unknown"})
    guess = pd.Series(np.nan, table.index)
    for fold in np.unique(folds):
        known = table["each_way"].mask(folds == fold)
        means = [known.groupby([table[key] for key in keys]).transform("mean") for keys in _ALIKE]
        guess[folds == fold] = means[0].fillna(means[1]).fillna(known.mean())
    return np.array(guess * table["directions"], float)
