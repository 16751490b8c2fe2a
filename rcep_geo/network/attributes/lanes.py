"""How many lanes cars have in each direction."""

from __future__ import annotations

import pandas as pd

from rcep_geo.network.attributes.cells import SIDES, Cells, parse_lowest_number, read_numbers
from rcep_geo.network.attributes.fields import OSM_LANE_TAGS
from rcep_geo.network.attributes.lane_tags import (
    Counts,
    count_car_lanes,
    has_one_busway,
    infer_driving_side,
    split_evenly,
)

_MOST_LANES = 20
"""No road has more, so a larger value is a typing slip or a code for 'unknown'."""


def read_lanes(cells: Cells, runs: pd.DataFrame, allowed: pd.DataFrame) -> pd.DataFrame:
    """Count the lanes of each side: NaN if the data is silent, and 0 if none is left for cars.

    `runs` marks the sides on which any traffic runs, and `allowed` those that admit cars.
    """
    roles = ("lanes", "lanes_forward", "lanes_backward", "lanes_centre")
    total, forward, backward, centre = (
        read_numbers(cells, role, parse_lowest_number, _MOST_LANES) for role in roles
    )
    two_way, is_osm = runs.all(axis=1), cells.schema.osm_rules
    through = total - centre.fillna(0)
    half = through.map(split_evenly)
    lanes = pd.DataFrame(index=total.index)
    for side, this, other in (("forward", forward, backward), ("backward", backward, forward)):
        shared = this.fillna((through - other).fillna(half))
        # On a one-way road, lanes that OpenStreetMap gives to the other side are contraflow.
        alone = (total - other).where((total > other) & is_osm, total)
        lanes[side] = shared.where(two_way, this.fillna(alone)).where(lambda n: n > 0)
    if (two_way & total.notna()).any() and not is_osm:
        cells.notes.assume("On two-way roads the lanes field counts both directions together.")
    stated = pd.DataFrame({"total": through, "forward": forward, "backward": backward})
    lanes = _apply_lane_tags(cells, lanes, stated, runs)
    # Half a lane is one that is shared with oncoming cars, so it counts as 1 if there are none.
    return lanes.mask(((lanes > 0) & (lanes < 1)).mul(~allowed.all(axis=1), axis=0) & is_osm, 1.0)


def _apply_lane_tags(
    cells: Cells, lanes: pd.DataFrame, stated: pd.DataFrame, runs: pd.DataFrame
) -> pd.DataFrame:
    """Recount the lanes for cars on roads with tags for single lanes, such as `bus:lanes`."""
    tags = pd.DataFrame({tag: cells[tag] for tag in OSM_LANE_TAGS if tag in cells.table})
    if tags.empty:
        return lanes
    tags = tags[(tags != "").any(axis=1) & runs.any(axis=1)]
    roads = {
        row: {tag: value for tag, value in zip(tags.columns, values, strict=True) if value}
        for row, *values in tags.itertuples(name=None)
    }
    counts = dict(
        zip(tags.index, map(Counts._make, stated.loc[tags.index].to_numpy()), strict=True)
    )
    directions = {
        row: [side for side, is_used in zip(SIDES, used, strict=True) if is_used]
        for row, *used in runs.loc[tags.index].itertuples(name=None)
    }
    sided = [row for row in roads if len(directions[row]) == 2 and has_one_busway(roads[row])]
    kerb = infer_driving_side(roads[row] for row in roads if directions[row] == ["forward"])
    if sided:
        placed = cells.count(lanes.index.to_series().isin(sided))
        cells.notes.assume(f"To place the bus lanes of {placed}, traffic is taken to keep {kerb}.")
    found = [count_car_lanes(roads[row], counts[row], directions[row], kerb) for row in roads]
    found_table = pd.DataFrame(found, index=tags.index, columns=[*SIDES, "reserved"], dtype=float)
    lanes = lanes.copy()
    lanes.loc[tags.index] = found_table[list(SIDES)]
    if (reserved := found_table["reserved"].reindex(lanes.index) > 0).any():
        cells.notes.assume(
            f"Bus, taxi, car-pool and contraflow lanes on {cells.count(reserved)} are not counted "
            "as lanes for cars."
        )
    if (emptied := ((lanes == 0) & runs).any(axis=1)).any():
        cells.notes.warn(
            f"Closed in a direction whose every lane is reserved: {cells.count(emptied)}."
        )
    return lanes
