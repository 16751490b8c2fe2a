"""Read a supply vector, the paper's `b`: positive at sources and negative at sinks.

With one source or one sink it is a table of pairs. With several of both, each place is a row from
itself to itself whose `side` is 1 or -1, until `pooling` makes one commodity of them.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.pooling import USE_SCENARIOS, check_balance, place_rows
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, as_numbers, matching_columns
from rcep_geo.files.columns import HIGH_WORDS, find_column
from rcep_geo.files.table_noise import drop_totals, report_unused

_PLACES = {"nodes": ("node", "node_id"), "zones": ("zone", "zone_id")}


def is_supply(table: pd.DataFrame) -> bool:
    """Tell a supply vector from a table of trips."""
    ends = matching_columns(table, ["origin", "destination"])
    return bool(matching_columns(table, ["supply"])) and len(ends) < 2


def supply_trips(table: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Return the rows of a trip table, with the kind of their ids in `ids`."""
    kind, rows = _read(table, where, notes)
    check_balance(rows["supply"], f"{where}: supply")
    side = np.sign(rows["supply"].where(rows["supply"] != 0, rows["high"].fillna(0)))
    sources, sinks = rows[side > 0], rows[side < 0]
    if sources.empty or sinks.empty:
        raise InputError(f"{where} needs a source (positive supply) and a sink (negative supply).")
    if len(sources) == 1 or len(sinks) == 1:
        trips = _pairs(sources, sinks, where, notes)
    elif rows["high"].notna().any():
        raise InputError(
            f"{where} cannot have supply_high: with several sources and sinks, {USE_SCENARIOS}"
        )
    else:
        trips = place_rows(rows["place"], rows["supply"])
    return trips.assign(ids=kind).reset_index(drop=True)


def _read(table: pd.DataFrame, where: str, notes: Notes) -> tuple[str, pd.DataFrame]:
    def column(*spellings: str) -> str | None:
        return find_column(table, spellings, where, "another header")

    found = {kind: name for kind, names in _PLACES.items() if (name := column(*names))}
    if len(found) != 1:
        raise InputError(
            f"{where} has supplies, so it needs one column named node or zone. "
            f"Its columns are: {listing(table.columns, 30)}."
        )
    ((kind, name),) = found.items()
    table = drop_totals(table, [name], where, notes)
    rows = pd.DataFrame({"place": as_ids(table[name])})
    headers = {"supply": column("supply"), "high": column("supply_high")}
    unused = [other for other in table if other not in (name, *headers.values())]
    report_unused(unused, {} if headers["high"] else {"supply_high": HIGH_WORDS}, where, notes)
    for key, header in headers.items():
        rows[key] = np.nan if header is None else as_numbers(table[header], where)
    supply, high = rows["supply"], rows["high"]
    for wrong, fault in (
        (rows["place"].isna(), f"{name} is blank. Fill it in or delete the row"),
        (rows["place"].duplicated(), f"this {name} is listed twice. Give its net supply once"),
        (~np.isfinite(supply) | np.isinf(high), "a supply is blank or infinite. Give a number"),
        (
            (high * supply < 0) | (high.abs() < supply.abs()),
            "supply_high must have the sign of supply, and be at least as far from 0",
        ),
    ):
        if wrong.any():
            raise InputError(f"{where}, row {wrong.idxmax()}: {fault}.")
    return kind, rows


def _pairs(sources: pd.DataFrame, sinks: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Pair the only source with each sink, or each source with the only sink."""
    outward = len(sources) == 1 and (len(sinks) > 1 or sources["high"].isna().all())
    hub, others = (sources, sinks) if outward else (sinks, sources)
    high = others["high"]
    if high.notna().any() or hub["high"].notna().any():
        if high.isna().any():
            notes.assume(f"{Path(where).name}: a supply with a blank supply_high is certain.")
        high = high.fillna(others["supply"])
    if hub["high"].notna().any():
        remedy = f"Make them equal, or blank that of {hub['place'].iloc[0]}. If only some can be"
        remedy += f" high at once, {USE_SCENARIOS}"
        check_balance(pd.concat([hub["high"], high]), f"{where}: supply_high", remedy)
    ends = ("origin", "destination") if outward else ("destination", "origin")
    notes.assume(
        f"{Path(where).name}: the supplies are {counted(len(others), 'pair')} "
        f"{'from' if outward else 'to'} {hub['place'].iloc[0]}."
    )
    return pd.DataFrame(
        {
            ends[0]: hub["place"].iloc[0],
            ends[1]: others["place"],
            "trips_low": np.nan,
            "trips": others["supply"].abs(),
            "trips_high": high.abs(),
        }
    )
