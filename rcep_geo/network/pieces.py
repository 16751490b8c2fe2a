"""The pieces of cut arcs. Pieces of one arc share a `part_of`, which is the uncut arc's id."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.files.cells import split_ids
from rcep_geo.network.topology.segments import components
from rcep_geo.solve.regions.base import Region
from rcep_geo.solve.regions.spread import SpreadTimes

Pieces = dict[str, list[str]]
"""By the id that an arc had before it was cut, the ids of its pieces, from its start to its end."""

BY_LENGTH = ("length_m", "time_low_min", "time_min", "time_high_min", "delay_min", "cost_per_vph")
"""The columns whose values are divided among an arc's pieces in proportion to length."""


def uncut_ids(arcs: pd.DataFrame) -> pd.Series:
    """Return the id of the uncut arc that each row is, or is a piece of."""
    part_of = arcs["part_of"].astype(object)
    return part_of.where(part_of.notna(), arcs["arc_id"])


def find_end_pieces(arc_ids: pd.Series, pieces: Pieces, end: int) -> pd.Series:
    """Return each arc's first piece if `end` is 0, or its last if -1; itself if it was not cut."""
    return arc_ids.map(lambda arc: pieces.get(arc, [arc])[end])


def list_pieces(cells: pd.Series, pieces: Pieces) -> pd.Series:
    """In cells that list arcs with `;` between, put all of its pieces in place of each cut arc."""

    def rewrite(cell: str) -> str:
        return ";".join(piece for arc in split_ids(cell) for piece in pieces.get(arc, [arc]))

    return cells.map(rewrite, na_action="ignore")


def find_inner_ends(arcs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Tell which rows start, and which end, where another piece of the same arc meets them."""
    uncut = uncut_ids(arcs)
    starts, ends = (pd.MultiIndex.from_arrays([uncut, arcs[n]]) for n in ("from_node", "to_node"))
    is_cut = uncut.duplicated(keep=False)
    return is_cut & starts.isin(ends), is_cut & ends.isin(starts)


def mark_approach_cuts(arcs: pd.DataFrame) -> pd.Series:
    """Mark the signal approaches that start where their arc was cut, and not at a junction."""
    return arcs["is_approach"] & find_inner_ends(arcs)[0]


def restore_uncut_ends(arcs: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each uncut arc among these, with its end nodes and its `length_m`."""
    is_cut = arcs["part_of"].notna()
    if not is_cut.any():
        return arcs
    pieces, uncut = arcs[is_cut], arcs["part_of"][is_cut]
    starts_inside, ends_inside = find_inner_ends(pieces)
    ends = {"from_node": starts_inside, "to_node": ends_inside}
    joined = pieces.assign(
        length_m=pieces["length_m"].groupby(uncut).transform("sum", min_count=1),
        **{
            name: pieces[name].mask(is_inside).groupby(uncut).transform("first")
            for name, is_inside in ends.items()
        },
    )
    return pd.concat([arcs[~is_cut], joined.drop_duplicates("part_of")])


def group_unbroken_pieces(arcs: pd.DataFrame, stops: set[str]) -> Ints:
    """Give one number to pieces in a row that are equally wide, and that no other road joins.

    The opposite direction, cut at the same node, is no other road. Trips begin or end at `stops`.
    """
    rows = pd.DataFrame(arcs).assign(uncut=uncut_ids(arcs), row=np.arange(len(arcs)))
    starts_inside, ends_inside = find_inner_ends(arcs)
    junctions = {*rows["from_node"][~starts_inside], *rows["to_node"][~ends_inside], *stops}
    # Two roads that cross at a cut have no end there, but give it more than two neighbours.
    spans = rows[ends_inside].merge(
        rows[starts_inside], left_on=["uncut", "to_node"], right_on=["uncut", "from_node"]
    )
    links = pd.DataFrame(
        {
            "node": np.tile(spans["to_node_x"], 2),
            "next": [*spans["from_node_x"], *spans["to_node_y"]],
        }
    )
    crossed = links.groupby("node")["next"].nunique() > 2
    tied = ~spans["to_node_x"].isin(junctions | {*crossed.index[crossed]})
    for name in ("capacity_vph", "lane_capacity_vph", "max_added_vph"):
        tied &= spans[f"{name}_x"] == spans[f"{name}_y"]
    return components(len(arcs), spans["row_x"][tied], spans["row_y"][tied])


@dataclass(frozen=True, eq=False)
class UncutArcs:
    """The arcs as they were before any was cut, in the order of their first rows."""

    ids: list[str]
    of_row: Ints
    """For each row of the arc table, the position in `ids` of its uncut arc."""
    nominal: Floats
    """Each row's nominal time, in minutes."""
    share: Floats
    """Each row's share of a delay to its uncut arc: by high minus nominal time, else by time."""

    @classmethod
    def of(cls, arcs: pd.DataFrame) -> UncutArcs:
        """Gather the rows of an arc table."""
        of_row, ids = pd.factorize(uncut_ids(arcs))
        nominal = arcs["time_min"].to_numpy(float)
        weight = arcs["time_high_min"].to_numpy(float) - nominal
        for fallback in (nominal, 1.0):
            weight = np.where(np.bincount(of_row, weight)[of_row] > 0, weight, fallback)
        return cls(ids.tolist(), of_row, nominal, weight / np.bincount(of_row, weight)[of_row])

    def add_up(self, by_row: ArrayLike) -> Floats:
        """Sum a column over the pieces of each uncut arc."""
        return np.bincount(self.of_row, np.asarray(by_row, float)).astype(float)

    def spread(self, region: Region) -> Region:
        """Convert a set of times for the uncut arcs into one for the rows of the arc table."""
        if len(self.ids) == len(self.of_row):
            return region
        return SpreadTimes(region, self.of_row, self.share, self.nominal)
