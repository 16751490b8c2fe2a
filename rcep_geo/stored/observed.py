"""Convert observed travel times to and from the tables `observed` and `observed_periods`.

A row for each observation would be too many, so each arc's time ratios share one text cell.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Days, Observed
from rcep_geo.core.facts import Facts
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.cells import reject_rows

_REMEDY = "Undo the edit, or plan again from the original roads with --observed."


def tabulate_observed(observed: Observed) -> dict[str, pd.DataFrame]:
    """Return the tables `observed` and `observed_periods`."""
    days = observed.days
    cells = pd.Series(list(map(_write_ratios, days.ratios)), days.arc_ids, object)
    roads = observed.roads.assign(ratios=cells).rename_axis("arc_id").reset_index()
    return {"observed": roads, "observed_periods": days.periods}


def _write_ratios(ratios: Floats) -> str:
    texts = pa.array(ratios, from_pandas=True).cast(pa.string()).fill_null("")
    return str(compute.binary_join(pa.ListArray.from_arrays([0, len(texts)], texts), ";")[0])


def restore_observed(tables: Mapping[str, pd.DataFrame], where: str) -> Observed | None:
    """Rebuild observations from the tables `observed` and `observed_periods`; None if absent."""
    roads, periods = tables.get("observed"), tables.get("observed_periods")
    if roads is None or roads.empty:
        return None
    where, places = f"{where}, table observed", "arc " + roads["arc_id"].astype(str)
    if periods is None or periods.empty or periods["date"].isna().any():
        raise InputError(f"{where} has lost its dates in observed_periods. {_REMEDY}")
    reject_rows(roads["arc_id"].duplicated(), where, places, "it is listed twice. Keep one.")
    share = roads["congestion_share"]
    fault = "congestion_share must be from 0 to below 1."
    reject_rows((share < 0) | (share >= 1), where, places, fault)
    seen = roads[roads["ratios"].notna()]
    ratios: Any = np.empty((len(seen), len(periods)), np.float32)
    for row, (arc, cell) in enumerate(zip(seen["arc_id"], seen["ratios"], strict=True)):
        if (values := _read_ratios(cell)) is None or len(values) != len(periods):
            raise InputError(
                f"{where}, arc {arc}: ratios needs a number above 0, or a blank, for each row of "
                f"observed_periods. {_REMEDY}"
            )
        ratios[row] = values
    days = Days(seen["arc_id"].tolist(), periods[["date", "hour"]].reset_index(drop=True), ratios)
    return Observed(days, roads.set_index("arc_id")[["time_before_min", "congestion_share"]])


def _read_ratios(cell: str) -> Floats | None:
    texts = compute.split_pattern(cell, ";").values
    try:
        numbers = compute.if_else(compute.equal(texts, ""), None, texts).cast(pa.float32())
    except pa.ArrowInvalid:
        return None
    ratios: Floats = numbers.to_numpy(zero_copy_only=False)
    return None if (ratios < 0).any() or np.isinf(ratios).any() else ratios


def keep_typed_times(facts: Facts, retimed: pd.Series, notes: Notes) -> Facts:
    """Update the arcs whose times a planner typed, so that observations never replace them.

    `retimed` is by uncut id: True where a time was typed, and False where one was only blanked.
    """
    untouched = [arc for arc in facts.typed_times if arc not in retimed.index]
    kept = list(dict.fromkeys([*untouched, *retimed.index[retimed]]))
    notes.forget(code="typed_times")
    if kept:
        notes.state("typed_times", "input", arcs=kept)
    return replace(facts, typed_times=tuple(kept))
