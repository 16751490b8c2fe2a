"""Learn each road's low, nominal and high time from its observations, or from roads like it.

All is worked in logarithms: the *level* of the usual time over the time that the road had before,
and the band's widths *down* and *up* from the usual time.
"""

from __future__ import annotations

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.analysis.reliability.quantiles import find_quantiles, find_tail
from rcep_geo.core.data import Days, Network, Observed
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.network.arcs import TIME_BAND
from rcep_geo.network.pieces import uncut_ids

_PEER_WEIGHT = 3.0
"""The width of like roads counts for as much as this many of a road's own observations."""
_ENOUGH_PEERS = 10
"""With this many observed roads of one class and speed, only they are like one another."""
_FEW_PEERS = 5
_SPEED_STEP_KPH = 10
_MEDIAN_ERROR = 1.25 / 3.29
"""The standard error of a normal median, times √n, over the width of the middle 90%."""
_DECIMALS = 4
"""Of the ratios that are kept, so that a stored network has the very same."""
_TIME_MARKS = re.compile(r"(^|,)(speed_kph|time_low_min|time_min|time_high_min)(:\w+)?(?=,|$)")
_FROM_PEERS = ",".join(f"{name}:city" for name in TIME_BAND)


def learn_bands(network: Network, days: Days, confidence: float, notes: Notes) -> Network:
    """Return the network with its new times, and with the days as ratios to those."""
    roads, tail = _gather_roads(network), find_tail(confidence)
    low, usual, high = np.log(find_quantiles(days.ratios, tail, 0.5, 1 - tail))
    seen = pd.DataFrame(
        {"count": np.isfinite(days.ratios).sum(axis=1), "down": usual - low, "up": high - usual},
        days.arc_ids,
    )
    seen["level"] = usual + np.log(roads["time_min"] / roads["time_before_min"])[seen.index]
    roads = roads.join(seen).fillna({"count": 0})
    roads = _draw_toward_peers(roads)
    factor = roads["time_before_min"] * np.exp(roads["level"]) / roads["time_min"]
    is_typed = roads.index.isin(network.facts.typed_times)
    is_seen = roads["count"] > 0
    learns = ~is_typed & (is_seen | roads["has_default_band"])
    _note_learned_bands(roads.assign(factor=factor), learns, days, tail, notes)
    ratios = days.ratios / factor[days.arc_ids].to_numpy(np.float32)[:, None]
    kept = roads.loc[learns | is_seen | roads["had_learned"], ["time_before_min"]]
    return replace(
        network,
        arcs=_apply(network.arcs, roads.assign(factor=factor)[learns]),
        observed=Observed(
            replace(days, ratios=ratios.round(_DECIMALS)), kept.assign(congestion_share=np.nan)
        ),
    )


def _gather_roads(network: Network) -> pd.DataFrame:
    """Return a row for each uncut arc that is a road, with its time before anything was learned."""
    arcs = network.arcs[~network.arcs["is_connector"]]
    is_default = arcs["assumed"].astype("string").str.contains("time_high_min", na=False)
    by_arc = arcs.assign(has_default_band=is_default).groupby(uncut_ids(arcs), sort=False)
    roads = by_arc[TIME_BAND].sum().join(by_arc[["road_class", "speed_kph"]].first())
    roads = roads.join(by_arc["has_default_band"].all())[roads["time_min"] > 0]
    earlier = network.observed.roads["time_before_min"] if network.observed else pd.Series()
    before = earlier.reindex(roads.index).astype(float)
    roads["had_learned"] = before > 0
    roads["time_before_min"] = before.where(before > 0, roads["time_min"])
    speed = roads["speed_kph"] * roads["time_min"] / roads["time_before_min"]
    return roads.assign(speed_step=(speed / _SPEED_STEP_KPH).round(6).round().fillna(-1))


def _draw_toward_peers(roads: pd.DataFrame) -> pd.DataFrame:
    """Fill the unobserved roads from their peers, and draw the others toward theirs.

    A level moves by the share of the peers' spread that chance alone would explain (empirical
    Bayes), and never by more than its standard error, so that one truly slow road stays slow.
    """
    count, freedom = roads["count"], (roads["count"] - 1).clip(lower=0)
    widths = {}
    for name in ("down", "up"):
        peers = _average_peers(roads, roads[name], freedom)
        weight = freedom / (freedom + _PEER_WEIGHT)
        widths[name] = weight * roads[name].fillna(0.0) + (1 - weight) * peers
    is_seen = (count > 0).astype(float)
    peers = _average_peers(roads, roads["level"], is_seen)
    spread = _average_peers(roads, (roads["level"] - peers) ** 2, is_seen)
    error = _MEDIAN_ERROR * (widths["down"] + widths["up"]) / np.sqrt(count)
    pull = (error**2 / (error**2 + spread) * (peers - roads["level"])).clip(-error, error)
    return roads.assign(level=(roads["level"] + pull.fillna(0.0)).fillna(peers), **widths)


def _average_peers(roads: pd.DataFrame, values: pd.Series, weights: pd.Series) -> pd.Series:
    """Average over the observed roads of each one's class and speed, or else class, or else all."""
    parts = pd.DataFrame({"sum": values.fillna(0.0) * weights, "weight": weights, "n": weights > 0})
    mean = pd.Series(parts["sum"].sum() / (weights.sum() or np.nan), roads.index)
    for keys, least in ((["road_class"], 1), (["road_class", "speed_step"], _ENOUGH_PEERS)):
        sums = parts.groupby([roads[key] for key in keys], dropna=False).transform("sum")
        mean = mean.mask(sums["n"] >= least, sums["sum"] / sums["weight"])
    return mean


def _apply(arcs: gpd.GeoDataFrame, roads: pd.DataFrame) -> gpd.GeoDataFrame:
    """Scale each piece's times with its uncut arc. A band with no learned width is scaled too."""
    learned = roads.reindex(uncut_ids(arcs)).set_axis(arcs.index)
    factor, learns = learned["factor"].fillna(1.0), learned["factor"].notna()
    time = arcs["time_min"] * factor
    marks = arcs["assumed"].fillna("").astype(object)
    cleared = marks.map({cell: _TIME_MARKS.sub("", cell) for cell in set(marks)}).astype(object)
    cleared = cleared.mask(learned["count"] == 0, cleared + f",{_FROM_PEERS}")
    cleared = cleared.mask(
        (learned["count"] > 0) & learned["up"].isna(), cleared + ",time_high_min"
    )
    return arcs.assign(
        time_min=time,
        time_low_min=(time * np.exp(-learned["down"])).fillna(arcs["time_low_min"] * factor),
        time_high_min=(time * np.exp(learned["up"])).fillna(arcs["time_high_min"] * factor),
        delay_min=arcs["delay_min"] * factor,
        speed_kph=arcs["speed_kph"] / factor,
        assumed=marks.mask(learns, cleared.str.strip(",")).astype(object),
    )


def _note_learned_bands(
    roads: pd.DataFrame, learns: pd.Series, days: Days, tail: float, notes: Notes
) -> None:
    is_seen = roads["count"] > 0
    seen, unseen = roads[learns & is_seen], roads[learns & ~is_seen]
    if len(seen):
        change = np.average(seen["factor"], weights=seen["time_min"]) - 1
        notes.assume(
            f"{counted(len(seen), 'arc')} take their times from observations on "
            f"{counted(days.periods['date'].nunique(), 'day')}, in place of any defaults: the "
            f"median, with a band that holds {1 - 2 * tail:.0%} of them. That changes their usual "
            f"time by {change:+.0%}.",
            "observed",
        )
    if roads["up"].isna().all():
        notes.warn(
            "No road was observed twice, so the bands keep their default widths. Give more days.",
            "observed",
        )
    if len(unseen):
        notes.assume(
            f"{counted(len(unseen), 'arc')} with no observation take after observed roads of their "
            "class, and are marked time_min:city in the column assumed.",
            "observed",
        )
    peers = is_seen.groupby(roads["road_class"]).sum()
    lacking = unseen["road_class"].value_counts()
    lacking = lacking[(peers[lacking.index] < _FEW_PEERS) & (lacking > peers[lacking.index])]
    if len(lacking):
        classes = (f"{name} ({peers[name]} of {peers[name] + n:,})" for name, n in lacking.items())
        notes.warn(
            f"Few roads are observed in some classes, so their times are a guess: "
            f"{listing(classes)}. A class with none takes after all observed roads. Observe more, "
            "or type their times.",
            "observed",
        )
    if given := int((~is_seen & ~roads["has_default_band"]).sum()):
        notes.assume(
            f"{counted(given, 'arc')} with no observation keep the band that they had.", "observed"
        )
