"""The values by road class that stand in for what the data does not say."""

from pathlib import Path

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_numbers, rename_columns
from rcep_geo.files.shared_options import share_options, shared_options
from rcep_geo.files.table_noise import drop_totals, report_unused
from rcep_geo.files.tables import read_table
from rcep_geo.options.network import NetworkOptions

_SHIPPED = Path(__file__).with_name("defaults.csv")
_SHIPPED_CURRENCY = "2018 USD"
_DELAYS = ("crossing_delay_s", "stop_delay_s", "give_way_delay_s", "roundabout_delay_s")
_MAY_BE_ZERO = ("time_band", "max_added_lanes", "bpr_alpha", "lost_s", *_DELAYS)
_MAY_BE_BLANK = ("midblock_lane_vph", "saturation_vph")
"""Columns that replace `lane_capacity_vph` near signals. Blank where the user set only that one."""
_MAY_BE_ABSENT = (*_MAY_BE_BLANK, "cycle_s", "lost_s", "approach_works_m", *_DELAYS)


def load_defaults(options: NetworkOptions, notes: Notes | None = None) -> pd.DataFrame:
    """Return the defaults by `road_class`, after the user's table, cells and price factor."""
    notes = Notes() if notes is None else notes
    table = pd.read_csv(_SHIPPED, index_col="road_class").astype(float)
    if options.defaults is not None:
        table = _read_user_table(options.defaults, table, options.encoding, notes)
        notes.assume(f"Defaults by road class are from {options.defaults.name}.")
    else:
        is_set = [f"{name}.lane_capacity_vph" in options.set_default for name in table.index]
        table.loc[is_set, list(_MAY_BE_BLANK)] = np.nan
    for cell, value in options.set_default.items():
        road_class, _, column = cell.partition(".")
        if road_class not in table.index or column not in table.columns:
            raise InputError(
                f"--set-default {cell}: write CLASS.COLUMN, such as primary.lanes=2. The classes "
                f"are {', '.join(table.index)}; the columns are {', '.join(table.columns)}."
            )
        table.loc[road_class, column] = value
    _check_ranges(table, "--set-default")
    if options.set_default:
        cells = (f"{cell}={value:g}" for cell, value in options.set_default.items())
        notes.assume(f"Defaults changed: {listing(cells)}.")
    table["cost_per_lane_km"] *= options.price_factor
    return table


def currency_label(options: NetworkOptions) -> str:
    """Return the currency of prices: as given, else 2018 USD, or blank if prices were changed."""
    if options.currency is not None:
        return options.currency
    repriced = any(cell.endswith(".cost_per_lane_km") for cell in options.set_default)
    if repriced or options.defaults or options.price_factor != 1:
        return ""
    return _SHIPPED_CURRENCY


def _read_user_table(
    path: Path, shipped: pd.DataFrame, encoding: str | None, notes: Notes
) -> pd.DataFrame:
    with share_options(shared_options()._replace(encoding=encoding)):
        cells = read_table(path, notes=notes)
    known = ["road_class", *shipped.columns]
    cells = rename_columns(cells, known, str(path))
    absent = [name for name in known if name not in cells]
    report_unused([name for name in cells if name not in known], absent, str(path), notes)
    if needed := [name for name in absent if name not in _MAY_BE_ABSENT]:
        raise InputError(
            f"{path} lacks the columns {listing(needed, 9)}. Add them, or change single values "
            "with --set-default."
        )
    cells = drop_totals(cells, ["road_class"], str(path), notes)
    classes = cells["road_class"].fillna("").str.strip().str.lower()
    wrong = classes[~classes.isin(shipped.index) | classes.duplicated()]
    if len(wrong):
        raise InputError(
            f"{path}, row {wrong.index[0]}: the class '{wrong.iloc[0]}' is unknown or repeated. "
            f"Give one row for each of {', '.join(shipped.index)}."
        )
    if missing := [name for name in shipped.index if name not in set(classes)]:
        raise InputError(
            f"{path} has no row for {listing(missing, 10)}. Add them, or change single values "
            "with --set-default."
        )
    given = {name: as_numbers(cells[name], str(path)) for name in shipped if name in cells}
    table = shipped.assign(**dict.fromkeys(_MAY_BE_BLANK, np.nan))
    table[list(given)] = pd.DataFrame(given).set_axis(classes).reindex(shipped.index)
    _check_ranges(table, str(path))
    return table


def _check_ranges(table: pd.DataFrame, where: str) -> None:
    for column, values in zip(table.columns, table.to_numpy(float).T, strict=True):
        may_be_zero = column in _MAY_BE_ZERO
        is_wrong = ~(np.isfinite(values) & (values >= 0 if may_be_zero else values > 0))
        if column in _MAY_BE_BLANK:
            is_wrong &= ~np.isnan(values)
        if is_wrong.any():
            raise InputError(
                f"{where}: {table.index[is_wrong][0]}.{column} cannot be {values[is_wrong][0]:g}. "
                f"Give a number {'of 0 or more' if may_be_zero else 'above 0'}."
            )
    if len(never_green := table.index[table["lost_s"] >= table["cycle_s"]]):
        raise InputError(
            f"{where}: {never_green[0]}.lost_s leaves no green. Give less than its cycle_s."
        )
