"""Refuse a set of times that is empty, is unbounded or allows a negative time."""

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.solve.regions.base import Region
from rcep_geo.uncertainty.by_arc import Band

_ROUNDING = 1e-7
_FAR = 1e6


def validate_region(region: Region, band: Band, name: str, remedy: str) -> Region:
    """Return the region, unless empty, unbounded or below 0. `remedy` says how to bound it."""
    size = len(region.upper)
    if region.minimise(np.zeros(size)).ending == "empty":
        raise InputError(f"The {name} is empty: no times meet all of its limits. Loosen one.")

    def least(direction: Floats) -> float:
        answer = region.minimise(direction / np.abs(direction).max())
        # A curved set, such as a parabola, can be endless with no ray that proves it so.
        reach = (abs(region.limits) @ np.abs(answer.values)).max(initial=0)
        escaped = not region.is_polyhedral and reach > _FAR * np.abs(region.bounds).max(initial=1)
        if answer.ending != "optimal" or escaped:
            growth = np.abs(region.loadings @ answer.values)
            arcs = _arcs(band, growth > 1e-3 * growth.max())
            raise InputError(f"The {name} is unbounded, on {arcs}. {remedy}")
        return float(direction @ answer.values)

    loadings = region.loadings.tocsr()
    loadings.eliminate_zeros()
    used = abs(loadings).sum(axis=0) > 0
    lowest, highest = _stated_range(region)
    for factor in np.flatnonzero(used & np.isinf(lowest)):
        lowest[factor] = least(np.eye(1, size, int(factor))[0])
    if used.any():  # With every factor bounded below, a bounded sum bounds them all.
        spare = -least(-1.0 * used) - lowest[used].sum()
        highest[used] = np.minimum(highest[used], lowest[used] + spare)
    lowest, highest = np.where(used, lowest, 0), np.where(used, highest, 0)
    floor = region.centre + loadings.maximum(0) @ lowest + loadings.minimum(0) @ highest
    for arc in np.flatnonzero(floor < 0):
        direction = loadings[[arc]].toarray()[0]
        floor[arc] = region.centre[arc] + (least(direction) if direction.any() else 0)
    refuse_negative(floor, region.centre, band, name, "Make its deviations smaller.")
    return region


def refuse_negative(least: Floats, centre: Floats, band: Band, name: str, remedy: str) -> None:
    """Refuse a set whose least time on some arc is below 0."""
    if (negative := least < -_ROUNDING * np.abs(centre).max()).any():
        raise InputError(
            f"The {name} allows a negative time, down to {least.min():.3g} minutes, on "
            f"{_arcs(band, negative)}. {remedy}"
        )


def _stated_range(region: Region) -> tuple[Floats, Floats]:
    """Return each factor's lower and upper bound, tightened by limits on that factor alone."""
    lowest, highest = region.lower.copy(), region.upper.copy()
    single = ((region.limits != 0).sum(axis=1) == 1) & (region.row_kinds == "nonnegative")
    rows = region.limits[single].tocoo()
    rows.eliminate_zeros()
    bound = region.bounds[single][rows.row] / rows.data
    np.maximum.at(lowest, rows.col[rows.data < 0], bound[rows.data < 0])
    np.minimum.at(highest, rows.col[rows.data > 0], bound[rows.data > 0])
    return lowest, highest


def _arcs(band: Band, marked: Floats) -> str:
    ids = dict.fromkeys(band.arc_ids[i % len(band.arc_ids)] for i in np.flatnonzero(marked))
    return f"arc{'s' * (len(ids) > 1)} {listing(ids)}"
