"""Find where drivers meet a crossing's signal, a stop, a give-way or a roundabout."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rcep_geo.core.arrays import Flags, Ints
from rcep_geo.network.signals.blocks import SIGNS, Blocks
from rcep_geo.network.signals.gathering import REACH_M, Junctions

KINDS = ("roundabout", "stop", "give_way", "crossing")
"""The kinds of control other than a junction's signals. A node with several takes the first."""


def list_passages(
    blocks: Blocks, junctions: Junctions, rank: Ints, on_ring: Flags, is_ring: Flags
) -> pd.DataFrame:
    """List each `arc` that a control delays, with its `kind` and the `point` that it controls.

    For each arc, `rank` is 0 for the highest class, `on_ring` tells whether it ends on a
    roundabout, and `is_ring` whether it is part of one there.
    """
    entering = blocks.arcs[on_ring & ~is_ring]
    entries = pd.DataFrame(
        {
            "kind": "roundabout",
            "point": entering["head"],
            "arc": entering.index,
            "block": entering["block"],
            "to_end_m": entering["to_end_m"],
            "from_start_m": np.inf,
            "is_all_way": True,
            "is_for_end": True,
        }
    )
    found = pd.concat([blocks.controls, entries], ignore_index=True)
    found = found.join(blocks.table[["start", "end", "last_arc"]], on="block")
    found["kind"] = found["kind"].replace("signal", "crossing")
    is_sign, is_near_end = found["kind"].isin(SIGNS), found["to_end_m"] <= REACH_M
    is_signalised = junctions.of_point >= 0
    is_covered = (
        (is_near_end & is_signalised[found["end"]])
        | ((found["from_start_m"] <= REACH_M) & is_signalised[found["start"]] & ~is_sign)
        | junctions.is_inside[found["arc"]]
        | (is_sign & is_near_end & on_ring[found["last_arc"]])
    )
    is_for_others = is_sign & (~found["is_for_end"] | _mark_priority(found, blocks, rank))
    found = _drop_repeats(found[~is_covered & ~is_for_others])
    controls_end = found["kind"].isin(SIGNS) & (found["to_end_m"] <= REACH_M)
    return found.assign(point=found["point"].mask(controls_end, found["end"]))[
        ["arc", "kind", "point"]
    ]


def _mark_priority(found: pd.DataFrame, blocks: Blocks, rank: Ints) -> pd.Series:
    """Mark where a sign on the junction's node does not apply, as the road outranks another."""
    ranks = pd.Series(rank[blocks.table["last_arc"]]).groupby(blocks.table["end"])
    best, worst = (ranks.transform(end).to_numpy()[found["block"]] for end in ("min", "max"))
    is_greatest = (rank[found["arc"]] == best) & (best < worst)
    return (found["point"] == found["end"]) & ~found["is_all_way"] & is_greatest


def _drop_repeats(found: pd.DataFrame) -> pd.DataFrame:
    """Keep the first of the points of one control, such as a stop line and then its crossing."""
    found = found.sort_values(["block", "kind", "to_end_m"], ascending=[True, True, False])
    gap_m = -found.groupby(["block", "kind"])["to_end_m"].diff()
    pairs = (
        found[found["from_start_m"] <= REACH_M]
        .reset_index()
        .merge(found, left_on=["kind", "start"], right_on=["kind", "end"], suffixes=("", "_before"))
    )
    is_close = pairs["to_end_m_before"] + pairs["from_start_m"] <= REACH_M
    # Signs at two junctions in a row are two stops, however near.
    is_same = is_close & (pairs["kind"] == "crossing") & (pairs["start_before"] != pairs["end"])
    return found[~(gap_m <= REACH_M) & ~found.index.isin(pairs["index"][is_same])]
