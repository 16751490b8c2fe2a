"""The table of turns: runs of arcs that are banned, or that cost a delay."""

from __future__ import annotations

import math

import pandas as pd

from rcep_geo.network.turn_graph import Run


def list_arc_ids(turns: pd.DataFrame) -> list[list[str]]:
    """Return each turn's arcs, in the order of travel."""
    cells = turns[["from_arc", "via_arcs", "to_arc"]].itertuples(index=False)
    return [
        [first, *(via.split(";") if isinstance(via, str) and via else []), last]
        for first, via, last in cells
    ]


def list_rules(turns: pd.DataFrame | None, arcs: pd.DataFrame) -> dict[Run, float]:
    """Return the minutes of each turn, by the rows of its arcs. A ban takes for ever.

    Of two rows for one turn the stricter counts. A turn on an arc that has gone, as a replaced
    connector has, cannot be made and needs no rule.
    """
    if turns is None:
        return {}
    row_of = {arc_id: row for row, arc_id in enumerate(arcs["arc_id"])}
    minutes = turns["delay_min"].fillna(0.0).mask(turns["banned"], math.inf)
    rules: dict[Run, float] = {}
    for ids, delay in zip(list_arc_ids(turns), minutes, strict=True):
        if all(arc_id in row_of for arc_id in ids):
            run = tuple(row_of[arc_id] for arc_id in ids)
            rules[run] = max(delay, rules.get(run, 0.0))
    return rules
