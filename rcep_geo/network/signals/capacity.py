"""What a signal's approaches carry, and what roads carry once signals are counted apart."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.network.signals.blocks import Blocks

_THROUGH_LEGS, _CROSSROADS_LEGS = 2, 4
_MERGING_DEGREES = 35.0
"""Roads that arrive within this angle of one line merge or pass, and do not cross."""


def mark_giving_way(arcs: pd.DataFrame, blocks: Blocks, rank: Ints) -> Flags:
    """Mark the arcs that end across a greater road, or at a crossroads of equals.

    A fork, a merge, a ramp and a change of class hold nobody up.
    """
    tail, head = (blocks.arcs[end].to_numpy() for end in ("tail", "head"))
    heading = blocks.table["heading"].to_numpy()[blocks.arcs["block"]]
    is_road = ~(arcs["is_connector"] | (arcs["road_class"] == "ramp")).to_numpy()
    arriving = pd.DataFrame({"point": head, "to": tail, "rank": rank, "heading": heading})
    leaving = pd.DataFrame({"point": tail, "to": head, "rank": rank})
    # The two directions of a road are one leg of the junction. Only one that arrives has a heading.
    legs = pd.concat([arriving[is_road], leaving[is_road]]).drop_duplicates(["point", "to"])
    met = arriving.reset_index(names="arc").merge(legs, on="point", suffixes=("", "_of_leg"))
    met = met[met["rank_of_leg"] <= met["rank"]]
    angle = (met["heading_of_leg"] - met["heading"]) % 180
    is_across = angle.between(_MERGING_DEGREES, 180 - _MERGING_DEGREES)
    is_crossed = np.bincount(met["arc"], is_across, len(arcs)) > 0
    greater = np.bincount(met["arc"], met["rank_of_leg"] < met["rank"], len(arcs))
    no_lesser = np.bincount(met["arc"], minlength=len(arcs))
    return np.asarray(is_crossed & ((greater >= _THROUGH_LEGS) | (no_lesser >= _CROSSROADS_LEGS)))


def set_lane_capacity(arcs: gpd.GeoDataFrame, per_lane: Floats) -> gpd.GeoDataFrame:
    """Set each lane's vph to `per_lane`, unless NaN or the data gave one. A lane's price stays."""
    is_default = arcs["assumed"].str.contains("lane_capacity_vph", regex=False)
    lane_capacity = pd.Series(per_lane).where(is_default).fillna(arcs["lane_capacity_vph"])
    factor = (lane_capacity / arcs["lane_capacity_vph"]).fillna(1.0)
    return arcs.assign(
        lane_capacity_vph=lane_capacity,
        capacity_vph=arcs["capacity_vph"] * factor,
        max_added_vph=arcs["max_added_vph"] * factor,
        cost_per_vph=arcs["cost_per_vph"] / factor,
    )


def price_approaches(arcs: gpd.GeoDataFrame, usual: pd.DataFrame) -> gpd.GeoDataFrame:
    """Price a lane on a signal's approach as `approach_works_m` of road, whatever its length."""
    plain = usual["cost_per_lane_km"] / 1000 / arcs["lane_capacity_vph"]
    per_metre = (arcs["cost_per_vph"] / arcs["length_m"]).fillna(plain)  # Dearer on a bridge.
    price = per_metre * usual["approach_works_m"]
    return arcs.assign(cost_per_vph=arcs["cost_per_vph"].mask(arcs["is_approach"], price))
