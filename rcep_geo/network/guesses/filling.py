"""Complete the arcs of a map or a model with the defaults of their classes."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted
from rcep_geo.network.attributes.ferries import FERRY_KPH
from rcep_geo.network.guesses.defaults import currency_label
from rcep_geo.network.guesses.learning import CITY, STREET
from rcep_geo.options.network import NetworkOptions

_CONNECTOR_KPH = 25.0
"""A connector stands for the local streets of its zone, so it is as slow as they are."""
_MOST_PER_LANE = 3000
"""More vehicles an hour than any lane carries: the field is probably for a longer period."""
_LEAST_PER_LANE = 400
"""Fewer than a lane of a wide road carries: the field is probably for one lane, not for all."""
_ALWAYS_ASSUMED = "time_low_min,time_high_min,cost_per_vph,max_added_vph,bpr_alpha,bpr_beta"
_LEARNED_FROM = (
    (STREET, "street", "the nearest stretch of the same street"),
    (CITY, "city", "this city's roads of the same class"),
)


def fill_defaults(
    arcs: gpd.GeoDataFrame, defaults: pd.DataFrame, options: NetworkOptions, notes: Notes
) -> gpd.GeoDataFrame:
    """Fill blanks from class defaults, listed in `assumed`; derive capacity, times and price."""
    connector, ferry = arcs["is_connector"], arcs["road_class"] == "ferry"
    arcs = arcs.assign(
        road_class=arcs["road_class"].mask(ferry, "unknown"),
        name=arcs["name"].mask(ferry & arcs["name"].isna(), "Ferry"),
    )
    usual = defaults.loc[arcs["road_class"].mask(connector, "unknown")].set_axis(arcs.index)
    usual.loc[ferry, ["speed_kph", "max_added_lanes"]] = FERRY_KPH, 0.0
    usual.loc[connector, ["time_band", "cost_per_lane_km", "max_added_lanes", "bpr_alpha"]] = 0.0
    usual.loc[connector, "speed_kph"] = _CONNECTOR_KPH
    lanes = arcs["lanes"].fillna(arcs["capacity_vph"] / arcs["lane_capacity_vph"])
    blank = {
        "road_class": arcs["road_class"] == "unknown",
        "lanes": lanes.isna(),
        "speed_kph": arcs["speed_kph"].isna(),
        "lane_capacity_vph": arcs["lane_capacity_vph"].fillna(arcs["capacity_vph"] / lanes).isna(),
    }
    lanes = lanes.fillna(usual["lanes"])
    per_lane = (arcs["capacity_vph"] / lanes).fillna(arcs["lane_capacity_vph"])
    per_lane = per_lane.fillna(usual["lane_capacity_vph"])
    given = ~connector & ~blank["lane_capacity_vph"]
    if (high := given & (per_lane > _MOST_PER_LANE)).any():
        notes.warn(
            f"Over {_MOST_PER_LANE:,} vehicles an hour in a lane on {counted(high.sum(), 'arc')}. "
            "For a longer period give --capacity-hours; for connectors, --code class.X=connector."
        )
    if (low := given & (lanes > 1) & (per_lane < _LEAST_PER_LANE)).any():
        notes.warn(
            f"Under {_LEAST_PER_LANE} vehicles an hour in a lane on {counted(low.sum(), 'arc')} "
            "with several. If the field is for one lane, give --field lane_capacity=FIELD."
        )
    speed = arcs["speed_kph"].fillna(usual["speed_kph"])
    km = arcs["length_m"] / 1000
    time = 60 * km / speed
    factor = options.bridge_factor
    lane_price = usual["cost_per_lane_km"] * km * np.where(arcs["is_structure"], factor, 1)
    marks = _mark_guesses(arcs, blank, notes)
    label = currency_label(options)
    money = f" ({label})" if label else ""
    notes.assume(f"All time bands, ceilings and prices{money} are class defaults.")
    if structures := arcs["is_structure"].sum():
        notes.assume(f"Price × {factor:g} on {counted(structures, 'bridge or tunnel arc')}.")
    return arcs.assign(
        lanes=lanes.mask(connector),
        speed_kph=speed.where(np.isfinite(speed)),
        lane_capacity_vph=per_lane.mask(connector),
        capacity_vph=arcs["capacity_vph"].fillna(lanes * per_lane).mask(connector, np.inf),
        time_low_min=time,
        time_min=time,
        time_high_min=time * (1 + usual["time_band"]),
        cost_per_vph=lane_price / per_lane,
        max_added_vph=usual["max_added_lanes"] * per_lane,
        bpr_alpha=usual["bpr_alpha"],
        bpr_beta=usual["bpr_beta"],
        # A ferry's ceiling is no default, so new defaults must not raise it.
        assumed=marks
        + np.where(ferry, _ALWAYS_ASSUMED.replace("max_added_vph,", ""), _ALWAYS_ASSUMED),
    )


def _mark_guesses(arcs: pd.DataFrame, blank: dict[str, pd.Series], notes: Notes) -> pd.Series:
    """Return each arc's `assumed` text, which lists what was guessed and how; note the counts."""
    marks = np.full(len(arcs), "", dtype=object)
    counts: dict[str, list[str]] = {words: [] for *_, words in _LEARNED_FROM} | {"the defaults": []}
    for name, is_blank in blank.items():
        guesses = [(is_blank, f"{name},", "the defaults")]
        if (column := f"{name}_origin") in arcs:
            guesses += [
                (arcs[column] == origin, f"{name},{name}:{mark},", words)
                for origin, mark, words in _LEARNED_FROM
            ]
        for rows, mark, words in guesses:
            marks[rows.to_numpy()] += mark
            if rows.any():
                count = "all" if rows.all() else f"{rows.sum():,}"
                counts[words].append(f"{name} to {count}")
    if told := [f"{words} gave {', '.join(filled)}" for words, filled in counts.items() if filled]:
        notes.assume(f"Of {counted(len(arcs), 'arc')}, {'; '.join(told)}.")
    return pd.Series(marks, index=arcs.index, dtype=str)
