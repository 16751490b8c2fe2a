"""Plausible changes to a study, one for each thing that it had to assume."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo.analysis.base import Solved
from rcep_geo.analysis.calibration.capacity import mark_guessed_capacity
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.core.guessed_lanes import mark_guessed
from rcep_geo.demand.pooling import is_pooled
from rcep_geo.demand.rezoning import mark_movable_zones, rezone
from rcep_geo.demand.trip_table import BAND, PAIR
from rcep_geo.network.pieces import uncut_ids
from rcep_geo.options import DemandOptions, Options

_TRIPS_ERROR = (0.1, 0.25)
"""All trips are off by this much, as a logarithm: too many in one run, and too few in the next."""
_ZONE_ERROR = 0.2
"""The standard deviation of the logarithm of each zone's trips."""
_LENGTH_TILT = 0.4
"""At most, the logarithm by which a trip of the mean time grows or shrinks against a short one."""
_ZONES_KEPT, _CONNECTORS, _FEWEST_ZONES = (0.5, 0.9), (2, 4, 8), 4
"""Zones are merged down to this share, with at most one of these numbers of connectors each."""
_WRONG_LANES = 0.25
"""The share of streets whose guessed lanes are off by one, as tests on tagged roads find."""
_PRICE_ERROR = 0.3
"""The standard deviation of the logarithm of each street's price, and of each candidate's cost."""
_MODEL_ERROR = 0.4
"""The standard deviation of the logarithm of the delay at capacity, and of the unserved penalty."""
_GATEWAY_ERROR = 0.4
"""The standard deviation of the logarithm of each guessed gateway's traffic."""
_CAPACITY_ERROR = 0.1
"""The standard deviation of the logarithm of a lane's guessed capacity, for each class of road."""
_IN_VPH = ("capacity_vph", "lane_capacity_vph", "max_added_vph")


class Variant(NamedTuple):
    """A study to plan for."""

    study: Study
    options: Options


class Change(NamedTuple):
    """How one assumption may be wrong."""

    applies: Callable[[Solved], bool]
    make: Callable[[Study, Options, np.random.Generator, int], Variant]
    """Its last argument counts the earlier runs with this change."""


def _change_level(study: Study, options: Options, rng: np.random.Generator, turn: int) -> Variant:
    factor = np.exp((-1) ** turn * rng.uniform(*_TRIPS_ERROR))
    return Variant(_scale_trips(study, factor), options)


def _change_pattern(study: Study, options: Options, rng: np.random.Generator, turn: int) -> Variant:
    """Make some zones busier, and trips longer or shorter, with each peak's total as it is."""
    trips = study.trips
    minutes = trips["shortest_min"].fillna(0.0)
    mean = np.average(minutes, weights=trips["trips_high"]) or 1.0
    factor = np.exp((-1) ** turn * rng.uniform(0, _LENGTH_TILT) * minutes / mean)
    for side in PAIR:
        factor *= _draw_factors(trips[side], _ZONE_ERROR, rng)
    before, after = (
        high.groupby(trips["peak"]).transform("sum")
        for high in (trips["trips_high"], trips["trips_high"] * factor)
    )
    return Variant(_scale_trips(study, factor * before / after), options)


def _change_zones(study: Study, options: Options, rng: np.random.Generator, turn: int) -> Variant:
    count = round(rng.uniform(*_ZONES_KEPT) * mark_movable_zones(study).sum())
    joining = options.of(DemandOptions).model_copy(
        update={"connectors": int(rng.choice(_CONNECTORS))}
    )
    return Variant(rezone(study, count, joining), options)


def _change_lanes(study: Study, options: Options, rng: np.random.Generator, turn: int) -> Variant:
    arcs = study.network.arcs
    street, names = pd.factorize(_name_streets(arcs))
    shares = [_WRONG_LANES / 2, 1 - _WRONG_LANES, _WRONG_LANES / 2]
    more = rng.choice([-1, 0, 1], len(names), p=shares)[street] * _mark_doubtful_lanes(study)
    lanes = (arcs["lanes"] + more).where(arcs["lanes"] + more >= 1, arcs["lanes"] + more.abs())
    capacity = arcs["capacity_vph"].mask(more != 0, arcs["capacity_vph"] * lanes / arcs["lanes"])
    return Variant(_assign_to_arcs(study, lanes=lanes, capacity_vph=capacity), options)


def _change_prices(study: Study, options: Options, rng: np.random.Generator, turn: int) -> Variant:
    arcs, rules = study.network.arcs, study.network.rules
    factors = _draw_factors(_name_streets(arcs), _PRICE_ERROR, rng)
    study = _assign_to_arcs(study, cost_per_vph=arcs["cost_per_vph"] * factors)
    if (rows := rules.candidates) is not None:
        changed = rows["cost"] * _draw_factors(rows["project"], _PRICE_ERROR, rng)
        rows = rows.assign(cost=changed.mask(rows["status"] == "committed", rows["cost"]))
        study = replace(
            study, network=replace(study.network, rules=replace(rules, candidates=rows))
        )
    return Variant(study, options)


def _change_model(study: Study, options: Options, rng: np.random.Generator, turn: int) -> Variant:
    factor = rng.lognormal(0, _MODEL_ERROR) if turn else 1.0
    if options.congestion == "bpr":
        penalty = options.unserved_penalty * factor
        return Variant(
            study,
            options.model_copy(update={"congestion": "capacity", "unserved_penalty": penalty}),
        )
    study = _assign_to_arcs(study, bpr_alpha=study.network.arcs["bpr_alpha"] * factor)
    return Variant(study, options.model_copy(update={"congestion": "bpr"}))


def _change_gateways(
    study: Study, options: Options, rng: np.random.Generator, turn: int
) -> Variant:
    """Change each guessed gateway's trips. One between two gateways takes their geometric mean."""
    gateways = _list_guessed_gateways(study)
    logarithms = pd.Series(np.log(_draw_factors(gateways, _GATEWAY_ERROR, rng)), gateways)
    ends = pd.DataFrame({side: study.trips[side].map(logarithms) for side in PAIR})
    return Variant(_scale_trips(study, np.exp(ends.mean(axis=1).fillna(0.0))), options)


def _change_capacities(
    study: Study, options: Options, rng: np.random.Generator, turn: int
) -> Variant:
    """Change what a guessed lane carries. The price of a lane, and how many may be added, stay."""
    arcs = study.network.arcs
    drawn = _draw_factors(arcs["road_class"].fillna(""), _CAPACITY_ERROR, rng)
    factor = np.where(mark_guessed_capacity(arcs), drawn, 1.0)
    scaled = {name: arcs[name] * factor for name in _IN_VPH}
    price = arcs["cost_per_vph"] / factor
    return Variant(_assign_to_arcs(study, **scaled, cost_per_vph=price), options)


def _scale_trips(study: Study, factor: float | pd.Series) -> Study:
    return replace(study, trips=study.trips.assign(**study.trips[BAND].mul(factor, axis=0)))


def _assign_to_arcs(study: Study, **columns: pd.Series) -> Study:
    return replace(study, network=replace(study.network, arcs=study.network.arcs.assign(**columns)))


def _name_streets(arcs: pd.DataFrame) -> pd.Series:
    return arcs["name"].astype(object).fillna(uncut_ids(arcs))


def _draw_factors(keys: pd.Series, error: float, rng: np.random.Generator) -> Floats:
    """Draw a factor, with a mean of 1, for each distinct key."""
    code, distinct = pd.factorize(keys)
    factors: Floats = rng.lognormal(-(error**2) / 2, error, len(distinct))[code]
    return factors


def _mark_doubtful_lanes(study: Study) -> pd.Series:
    arcs = study.network.arcs
    return mark_guessed(arcs).astype(bool) & (arcs["lanes"] > 0) & ~arcs["is_connector"]


def _list_guessed_gateways(study: Study) -> pd.Series:
    """Return the zone ids of the gateways whose traffic was neither given nor fitted to counts."""
    is_guessed = study.source != "file" and study.gateways is None and not study.network.facts.moved
    return study.zones["zone_id"][study.zones["is_gateway"].astype(bool) & is_guessed]


def _has_plain_pairs(solved: Solved) -> bool:
    return not (is_pooled(solved.study.network) or solved.formulation.commodities)


CHANGES = {
    "trips": Change(lambda solved: not is_pooled(solved.study.network), _change_level),
    "pattern": Change(_has_plain_pairs, _change_pattern),
    "zones": Change(
        lambda solved: (
            _has_plain_pairs(solved) and mark_movable_zones(solved.study).sum() >= _FEWEST_ZONES
        ),
        _change_zones,
    ),
    "lanes": Change(lambda solved: _mark_doubtful_lanes(solved.study).any(), _change_lanes),
    "prices": Change(lambda solved: True, _change_prices),
    "model": Change(_has_plain_pairs, _change_model),
    "gateways": Change(
        lambda solved: _has_plain_pairs(solved) and not _list_guessed_gateways(solved.study).empty,
        _change_gateways,
    ),
    "capacities": Change(
        lambda solved: bool(mark_guessed_capacity(solved.study.network.arcs).any()),
        _change_capacities,
    ),
}
"""By the keys of `core.sensitivity.ASSUMPTIONS`, in the order in which they take turns.

Each one's place seeds its draws, so a new one goes last."""
