"""Find what a planner changed in a stored arc table, and recompute what follows from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from operator import or_

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.files.cells import reject_rows
from rcep_geo.network.arcs import CAPACITY_GIVEN, NUMBERS, TIME_BAND, check_values
from rcep_geo.network.guesses.defaults import load_defaults
from rcep_geo.network.pieces import uncut_ids
from rcep_geo.options.network import NetworkOptions

AGREEMENT = 0.005
"""Two edits agree if they are this close, relatively: planners type rounded figures."""
PLAN = ("added_vph", "added_lanes", "spend")
BY_CLASS = ("lanes", "speed_kph", "lane_capacity_vph", "bpr_alpha", "bpr_beta")


def differs(now: pd.Series, before: pd.Series) -> pd.Series:
    """Tell which cells have changed, blanks being equal and rounding no change."""
    if now.dtype.kind == "f":
        new, old = (cells.to_numpy(float, na_value=np.nan) for cells in (now, before))
        same = np.isclose(new, old, rtol=1e-9, atol=1e-12, equal_nan=True)
    else:
        same = now.to_numpy(object, na_value=None) == before.to_numpy(object, na_value=None)
    return pd.Series(~same, index=now.index)


def arc_places(arcs: pd.DataFrame) -> pd.Series:
    """Name each arc for a message, by its id and street."""
    street = (" (" + arcs["name"].astype("string") + ")").fillna("")
    return "arc " + arcs["arc_id"].astype("string") + street


def apply_expansion_edits(
    arcs: gpd.GeoDataFrame, expansions: gpd.GeoDataFrame, written: pd.DataFrame, where: str
) -> gpd.GeoDataFrame:
    """Carry changed cells of `expansions` over to `arcs`. All three are indexed by arc id.

    A row deleted from `expansions` is an arc that is not widened.
    """
    arcs = arcs.copy()
    expansions = expansions.reindex(
        expansions.index.union(written.index[written["added_vph"] > 0], sort=False)
    )
    deleted = expansions["arc_id"].isna()
    before, now = written.loc[expansions.index], arcs.reindex(expansions.index)
    places = arc_places(before)
    for name in (name for name in schema.LAYERS["arcs"] if name in arcs and name != "arc_id"):
        values = expansions[name].mask(deleted, 0.0 if name in PLAN else before[name])
        changed = differs(values, before[name])
        if not changed.any():
            continue
        fault = f"{name} was changed in expansions, but the arc was deleted from arcs. Undo one."
        reject_rows(changed & ~deleted & now["arc_id"].isna(), where, places, fault)
        changed &= now["arc_id"].notna()
        clash = changed & differs(now[name], before[name]) & differs(now[name], values)
        fault = f"{name} was changed one way in arcs and another in expansions. Make them equal."
        reject_rows(clash, where, places, fault)
        arcs.loc[values.index[changed], name] = values[changed].astype(arcs[name].dtype)
    return arcs


@dataclass
class _Edits:
    """Arcs as they are and as they were written, and which cells the planner typed."""

    now: gpd.GeoDataFrame
    before: pd.DataFrame
    typed: pd.DataFrame
    where: str

    def changed(self, *names: str) -> pd.Series:
        """Tell where any of the columns has changed, by hand or in consequence."""
        return reduce(or_, (differs(self.now[name], self.before[name]) for name in names))

    def ratio(self, name: str) -> pd.Series:
        """Return new over old: 1 where unchanged, and NaN where the old value gives no scale."""
        ratio = self.now[name] / self.before[name]
        return ratio.where(np.isfinite(ratio)).where(self.changed(name), 1.0)

    def assumed(self, name: str) -> pd.Series:
        return self.before["assumed"].fillna("").astype(str).str.contains(rf"\b{name}\b")

    def follow(self, name: str, values: pd.Series | float, rows: pd.Series) -> None:
        """Set a column on these rows, except where the planner typed it."""
        if rows.any():
            self.now[name] = self.now[name].mask(rows & ~self.typed[name], values)

    def derive(self, name: str, values: pd.Series, causes: tuple[str, ...]) -> None:
        """Recompute a column where its causes changed, and refuse a typed value that disagrees."""
        by_hand = self.typed[list(causes)].any(axis="columns")
        named = " or ".join(causes)
        agree = np.isclose(self.now[name], values, rtol=AGREEMENT, atol=1e-6) | values.isna()
        if (clash := by_hand & self.typed[name] & ~agree).any():
            arc = clash.idxmax()
            self.refuse(
                clash,
                f"the edits conflict: {name} was set to {self.now[name][arc]:,g}, but the edited "
                f"{named} makes it {values[arc]:,g}. Edit only one, or blank {name}.",
            )
        fault = f"{name} cannot be worked out from the edited {named}. Edit {name} itself."
        self.refuse(by_hand & ~self.typed[name] & values.isna(), fault)
        self.follow(name, values, self.changed(*causes) & values.notna())

    def refuse(self, wrong: pd.Series, fault: str) -> None:
        if wrong.any():
            reject_rows(wrong, self.where, arc_places(self.now), fault)


def recompute_edited(
    arcs: gpd.GeoDataFrame, before: pd.DataFrame, options: NetworkOptions, where: str, notes: Notes
) -> tuple[gpd.GeoDataFrame, pd.Series]:
    """Recompute the values that depend on cells which differ from `before`, and note the edits.

    A blanked number is left blank unless an edit gives it, for `complete_arcs` to fill.
    Also return, by uncut id, the arcs whose times were typed (True) or only blanked (False).
    """
    names = [name for name in schema.LAYERS["arcs"] if name in arcs and name != "assumed"]
    edited = pd.DataFrame({name: differs(arcs[name], before[name]) for name in names})
    if not edited.any(axis=None):
        return arcs, pd.Series(dtype=bool)
    edits = _Edits(arcs.copy(), before, edited & arcs[names].notna(), where)
    check_values(arcs[names].where(edits.typed), where, arc_places(arcs))
    # The user's own defaults file need only still exist if a class has changed.
    defaults = load_defaults(options if edited["road_class"].any() else NetworkOptions())
    band, price, extra_lanes = _follow_class(edits, defaults)
    _follow_capacity(edits)
    _follow_time(edits, band)
    _follow_price(edits, price, extra_lanes)
    if "added_vph" in arcs:
        _follow_plan(edits)
    _unmark(edits)
    _report_edits(edits, edited, notes)
    times = [*TIME_BAND, "speed_kph"]
    is_typed = edits.typed[times].any(axis="columns").set_axis(uncut_ids(arcs))
    return edits.now, is_typed[edited[times].any(axis="columns").to_numpy()]


def _follow_class(edits: _Edits, defaults: pd.DataFrame) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Apply new class defaults. Return time band, price factor and most added lanes, by arc."""
    moved = edits.changed("road_class") & ~edits.now["is_connector"]
    classes = edits.now["road_class"].fillna("unknown").str.casefold()
    fault = f"road_class is not one of {listing(defaults.index, 20)}. Choose among them."
    edits.refuse(moved & ~classes.isin(defaults.index), fault)
    new, old = (
        defaults.loc[names.where(names.isin(defaults.index), "unknown")].set_axis(names.index)
        for names in (classes, edits.before["road_class"])
    )
    new["lane_capacity_vph"] = _choose_lane_capacity(edits.before, new, old)
    for name in BY_CLASS:
        # A value copied from the same street is kept when the class changes.
        by_class = moved & edits.assumed(name) & ~edits.assumed(f"{name}:street")
        edits.follow(name, new[name], by_class)
        if by_class.any():
            marks = edits.now["assumed"].str.replace(f",{name}:city", "")
            edits.now["assumed"] = edits.now["assumed"].mask(by_class, marks)
    price = (new["cost_per_lane_km"] / old["cost_per_lane_km"]).where(moved, 1.0)
    return new["time_band"].where(moved), price, new["max_added_lanes"].where(moved)


def _choose_lane_capacity(before: pd.DataFrame, new: pd.DataFrame, old: pd.DataFrame) -> pd.Series:
    """Return the new class's lane capacity, of the same kind as the arc had near a signal."""
    had, chosen = before["lane_capacity_vph"], new["lane_capacity_vph"]
    for name in ("saturation_vph", "midblock_lane_vph"):
        is_same_kind = (had == old[name]) & (had != old["lane_capacity_vph"]) & new[name].notna()
        chosen = chosen.mask(is_same_kind, new[name])
    return chosen.mask(before["is_approach"], had)


def _follow_capacity(edits: _Edits) -> None:
    now = edits.now
    # In proportion, since an arc table's capacity need not have been the product.
    scaled = edits.before["capacity_vph"] * edits.ratio("lanes") * edits.ratio("lane_capacity_vph")
    product = now["lanes"] * now["lane_capacity_vph"]
    capacity = scaled.where(np.isfinite(scaled) & (scaled > 0), product)
    capacity = capacity.mask(now["lanes"] == 0, 0.0)
    unknown = now["lanes"].isna() & ~edits.typed["lanes"]
    edits.derive(
        "capacity_vph", capacity.mask(unknown, now["capacity_vph"]), ("lanes", "lane_capacity_vph")
    )
    lanes = now["capacity_vph"] / now["lane_capacity_vph"]
    edits.follow("lanes", lanes.where(np.isfinite(lanes)), edits.typed["capacity_vph"])


def _follow_time(edits: _Edits, band: pd.Series) -> None:
    now, before = edits.now, edits.before
    fault = "speed_kph is 0. To close the road, set lanes or capacity_vph to 0."
    edits.refuse(edits.typed["speed_kph"] & (now["speed_kph"] == 0), fault)
    # Speed, length and the band bear on the time spent moving, and not on a junction's delay.
    delay, old_delay = (table["delay_min"].fillna(0.0) for table in (now, before))
    old_moving = before["time_min"] - old_delay
    scaled = old_moving * edits.ratio("length_m") / edits.ratio("speed_kph") + delay
    time = scaled.fillna(0.06 * now["length_m"] / now["speed_kph"] + delay)
    time = time.mask(now["speed_kph"].isna(), scaled.fillna(now["time_min"]))
    # A typed length and time are no conflict: together they give the speed.
    gives_speed = edits.typed["time_min"] & ~edits.typed["speed_kph"]
    causes = ("speed_kph", "length_m", *(["delay_min"] if edits.changed("delay_min").any() else []))
    edits.derive("time_min", time.mask(gives_speed, now["time_min"]), causes)
    moving = now["time_min"] - delay
    fault = "time_min is below delay_min, which is a part of it. Lower delay_min too."
    edits.refuse(moving < 0, fault)
    speed = 0.06 * now["length_m"] / moving
    edits.follow("speed_kph", speed.where(np.isfinite(speed)), gives_speed)
    ratio = moving / old_moving
    for name in ("time_low_min", "time_high_min"):
        width = before[name] - before["time_min"]
        end = (now["time_min"] + width * ratio.where(np.isfinite(ratio), 1.0)).clip(lower=0)
        edits.follow(name, end, edits.changed("time_min", "delay_min") & now[name].notna())
    rebanded = band.notna() & edits.assumed("time_high_min") & ~edits.assumed("time_high_min:city")
    edits.follow("time_high_min", moving * (1 + band) + delay, rebanded)


def _follow_price(edits: _Edits, price: pd.Series, extra_lanes: pd.Series) -> None:
    """Update default prices and `max_added_vph` for edited lanes or lengths; given ones stay.

    The ceiling of a reopened road is blanked, so that it is taken from the defaults again.
    """
    now, before = edits.now, edits.before
    per_lane = edits.ratio("lane_capacity_vph").fillna(1.0)
    factor = price * edits.ratio("length_m").fillna(1.0) / per_lane
    repriced = edits.assumed("cost_per_vph") & (factor != 1) & before["length_m"].notna()
    edits.follow("cost_per_vph", before["cost_per_vph"] * factor, repriced)
    ceiling = (extra_lanes * now["lane_capacity_vph"]).fillna(before["max_added_vph"] * per_lane)
    default = edits.assumed("max_added_vph")
    edits.follow("max_added_vph", ceiling, default & (extra_lanes.notna() | (per_lane != 1)))
    closed = edits.changed("capacity_vph") & (now["capacity_vph"] == 0)
    edits.follow("max_added_vph", 0.0, closed & default)
    reopened = (before["capacity_vph"] == 0) & (now["capacity_vph"] > 0)
    edits.follow("max_added_vph", np.nan, reopened & default & (before["max_added_vph"] == 0))
    fault = "a connector is never widened. Set max_added_vph back to 0."
    edits.refuse(edits.typed["max_added_vph"] & now["is_connector"], fault)


def _follow_plan(edits: _Edits) -> None:
    now = edits.now
    for name in PLAN:
        edits.refuse(edits.typed[name] & (now[name] < 0), f"{name} is negative. Give 0 or more.")
        edits.refuse(np.isinf(now[name]), f"{name} is infinite. Give a number.")
    blanked = pd.DataFrame({name: edits.changed(name) & now[name].isna() for name in PLAN[:2]})
    edits.follow("added_vph", 0.0, blanked.any(axis="columns"))
    edits.follow("added_vph", now["spend"] / now["cost_per_vph"], _only_spend_typed(edits))
    added = (now["added_lanes"] * now["lane_capacity_vph"]).mask(now["added_lanes"] == 0, 0.0)
    edits.derive(
        "added_vph", added.where(edits.typed["added_lanes"], now["added_vph"]), ("added_lanes",)
    )
    stale = edits.changed("added_vph", "added_lanes", "lane_capacity_vph")
    edits.follow("added_lanes", now["added_vph"] / now["lane_capacity_vph"], stale)
    spend = now["added_vph"] * now["cost_per_vph"]
    edits.derive("spend", spend.fillna(now["spend"]), ("added_vph", "added_lanes", "cost_per_vph"))


def _only_spend_typed(edits: _Edits) -> pd.Series:
    alone = edits.typed["spend"] & ~edits.typed["added_vph"] & ~edits.typed["added_lanes"]
    return alone & (edits.now["cost_per_vph"] > 0)


def _unmark(edits: _Edits) -> None:
    """Take the mark `assumed` off each value that the planner has typed."""
    # A typed capacity gives the lanes, and a typed time the speed.
    typed = edits.typed[NUMBERS].assign(
        lanes=edits.typed["lanes"] | edits.typed["capacity_vph"],
        speed_kph=edits.typed["speed_kph"] | edits.typed["time_min"],
    )
    for arc, row in typed[typed.any(axis="columns")].iterrows():
        marks = edits.now.loc[arc, "assumed"]
        names = [name.strip() for name in marks.split(",")] if isinstance(marks, str) else []
        kept = [name for name in names if not row.get(name.partition(":")[0])]
        if row["capacity_vph"] and "lane_capacity_vph" in kept:
            kept.append(CAPACITY_GIVEN)
        edits.now.loc[arc, "assumed"] = ",".join(kept)


def _report_edits(edits: _Edits, edited: pd.DataFrame, notes: Notes) -> None:
    places = arc_places(edits.now)
    for name in edited.columns[edited.any()]:
        rows = edited[name]
        what = f"{name} was edited on {counted(rows.sum(), 'arc')}: {listing(places[rows], 3)}"
        if name in schema.ARC_RESULTS and name not in PLAN:
            notes.warn(f"{edits.where}: {what}. It is a result, and nothing follows from it.")
            continue
        followed = [key for key in edited if (edits.changed(key) & rows & ~edited[key]).any()]
        recomputed = f" Recomputed there: {listing(followed, 20)}." if followed else ""
        notes.assume(f"{edits.where}: {what}.{recomputed}")
