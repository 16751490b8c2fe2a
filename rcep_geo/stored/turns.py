"""Read back the layer of turns, after any edits to it and to the arcs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted
from rcep_geo.files.cells import name_rows, reject_rows
from rcep_geo.network.pieces import Pieces
from rcep_geo.network.turns.lines import draw_turns
from rcep_geo.network.turns.table import find_gaps, find_strays, follow_cuts, report_unapplied


def revise_turns(
    layer: pd.DataFrame,
    arcs: pd.DataFrame,
    written_ids: pd.Series,
    splits: Pieces,
    where: str,
    notes: Notes,
) -> pd.DataFrame:
    """Move the turns onto the pieces of split arcs, and leave out those that cannot be made."""
    where, turns = f"{where}, layer turns", pd.DataFrame(layer[list(schema.TURNS)])
    places = name_rows(turns)
    fault = "from_arc, to_arc and any via_arcs must each be an arc_id of the layer arcs."
    reject_rows(find_strays(turns, {*arcs["arc_id"], *written_ids}), where, places, fault)
    fault = "delay_min must be a number, 0 or more. To ban the turn, set banned."
    reject_rows((turns["delay_min"] < 0) | np.isinf(turns["delay_min"]), where, places, fault)
    turns = follow_cuts(turns, splits)
    if (gone := find_strays(turns, set(arcs["arc_id"]))).any():
        notes.assume(f"{where}: left out {counted(gone.sum(), 'turn')} on deleted arcs.")
    turns = draw_turns(turns[~gone], arcs)
    apart = find_gaps(turns, arcs)
    problems = [
        DataProblem(
            "turn_rule",
            turn.source_id,
            f"The turn from arc {turn.from_arc} to arc {turn.to_arc} is not applied: each of its "
            "arcs must start where the one before ends.",
            turn.geometry and turn.geometry.centroid,
        )
        for turn in turns[apart].itertuples()
    ]
    report_unapplied(problems, where, notes)
    return turns[~apart].reset_index(drop=True)
