"""Warn of edited times that a stored set of times would hide."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.network.pieces import uncut_ids

_TIME_ARGUMENTS = {"scenarios": "table", "polyhedron": "table", "conic": "centre"}
"""The sets that state times themselves, and not delays, with the argument that holds them."""


def warn_of_overridden_times(
    arcs: pd.DataFrame, written: pd.DataFrame, stored_set: Any, where: str, notes: Notes
) -> None:
    """Name the arcs whose time or band has changed, though the set has its own times for them."""
    if not (named := _list_timed_arcs(stored_set)):
        return
    now, before = (
        table[["time_min", "time_high_min"]].groupby(uncut_ids(table)).sum()
        for table in (arcs, written)
    )
    kept = now.index.intersection(before.index).intersection(named)
    if len(changed := kept[~np.isclose(now.loc[kept], before.loc[kept]).all(axis=1)]):
        notes.warn(
            f"{where}: the time of arc {listing(changed)} has changed, but the stored set of times "
            "has its own figures there, which decide the worst case while that set is used. Give "
            "--times with new figures, or another set."
        )


def _list_timed_arcs(spec: Any) -> list[str]:
    if not isinstance(spec, dict):
        return []
    parts = [*spec.get("sets", []), spec.get("others")]
    table = spec.get(_TIME_ARGUMENTS.get(spec.get("set", ""), ""))
    arc_ids = table.get("arc_id", []) if isinstance(table, dict) else []
    return [*arc_ids, *(arc for part in parts for arc in _list_timed_arcs(part))]
