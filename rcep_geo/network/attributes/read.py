"""What a road's cells say about its class, directions, lanes and speed."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.network.attributes.access import list_conditional_tags, read_access
from rcep_geo.network.attributes.cells import NO, SIDES, Cells, parse_lowest_number, read_numbers
from rcep_geo.network.attributes.classes import UNLISTED, read_classes
from rcep_geo.network.attributes.ferries import read_crossing_minutes
from rcep_geo.network.attributes.fields import KNOWN, Schema, as_text, by_value
from rcep_geo.network.attributes.lanes import read_lanes
from rcep_geo.network.attributes.zeros import close_stated_zeros
from rcep_geo.options.network import NetworkOptions

SIDED = ("open", "lanes", "speed_kph", "capacity_vph", "lane_capacity_vph")
"""The columns that come as `_forward` and `_backward`, along and against the line."""

_ONEWAY_ROLES = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "direction")
_RINGS = ("roundabout", "circular")
_KPH = {"kph": 1.0, "km/h": 1.0, "kmh": 1.0, "mph": 1.609344, "knots": 1.852}
_MOST_KPH = 200
"""No road allows more, so a larger value is a typing slip or a code for 'unknown'."""
_MOST_LEVELS = 99
"""Levels are only compared, so a wild or infinite one is cut to this, above or below ground."""


def interpret(
    table: pd.DataFrame,
    schema: Schema,
    where: str,
    options: NetworkOptions,
    notes: Notes,
    *,
    strict: bool = False,
) -> pd.DataFrame:
    """Turn text cells by role into values, NaN where the data is silent, for the roads alone.

    The result keeps the index. It has `source_id`, `name`, `ref`, `road_class`, `is_structure`,
    `level`, a ferry's `crossing_min`, the `timed_rules` that were not applied,
    and both sides of `SIDED` and of `time`, which is in the unit of its field.
    With `strict`, for a layer that its user can mend, unknown directions and negative numbers are
    errors.
    """
    cells = Cells(table, schema, where, options, notes, strict)
    access = read_access(cells)
    classes = read_classes(cells, access).dropna()
    timed_rules = list_conditional_tags(cells, classes.index)
    cells = replace(cells, table=table.loc[classes.index])
    direction = _read_directions(cells)
    runs = pd.DataFrame({side: direction.isin(("both", side)) for side in SIDES})
    allowed = (access.loc[classes.index] != "barred").assign(
        forward=lambda sides: sides["forward"] & _mark_open_to_cars(cells, "modes"),
        backward=lambda sides: sides["backward"] & _mark_open_to_cars(cells, "modes_backward"),
    )
    cells, zero = close_stated_zeros(cells, runs & allowed, classes == "connector")
    lanes = read_lanes(cells, runs & ~zero, allowed)
    is_open = runs & allowed & ~zero & (lanes != 0)
    is_open.loc[classes == UNLISTED] = False
    bridge, tunnel = ~cells["bridge"].isin(NO), ~cells["tunnel"].isin((*NO, "building_passage"))
    level = (
        pd.to_numeric(cells["level"], errors="coerce").fillna(0).clip(-_MOST_LEVELS, _MOST_LEVELS)
    )
    level = level.mask((level == 0) & classes.isin(schema.grade_separated), 1)
    implied_level = bridge.astype(int) - tunnel.astype(int)  # 1 on a bridge, -1 in a tunnel.
    return pd.DataFrame(
        {
            "source_id": cells.table["id"],
            **{
                label: by_value(cells.table[label], as_text) if label in cells.table else ""
                for label in ("name", "ref")
            },
            "road_class": classes,
            **{f"open_{side}": is_open[side] for side in SIDES},
            **{f"lanes_{side}": lanes[side].where(lanes[side] > 0) for side in SIDES},
            **_read_speeds(cells),
            "has_no_limit": cells["speed"] == "none",
            **_read_capacities(cells),
            **_read_times(cells),
            "crossing_min": read_crossing_minutes(cells, classes == "ferry"),
            "timed_rules": timed_rules,
            "is_structure": bridge | tunnel,
            "is_roundabout": cells["junction"].isin(_RINGS),
            "level": level.where(level != 0, implied_level),
        }
    )


def _read_directions(cells: Cells) -> pd.Series:
    text, given = cells.first(_ONEWAY_ROLES), cells.codes("direction")
    values = sorted(set(text) - {""} - set(given))
    if "direction" not in cells.table:
        but = ", except motorways and roundabouts" if cells.schema.osm_rules else ""
        cells.notes.warn(
            f"No direction field was found, so every road is two-way{but}. Name one with "
            "--field direction=FIELD."
        )
    direction = text.map(_choose_direction_codes(cells, values) | given).astype(object)
    if len(odd := text[direction.isna() & (text != "")]):
        cells.notes.warn(
            f"No fixed direction on {counted(len(odd), 'road')} ({listing(odd.unique())}): read "
            f"as untagged. Choose one like --code 'direction.{odd.iloc[0]}=forward'."
        )
    if cells.schema.osm_rules:
        implied = (cells["class"] == "motorway") | cells["junction"].isin(_RINGS)
        direction = direction.mask(direction.isna() & implied, "forward")
    return direction.fillna("both")


def _choose_direction_codes(cells: Cells, values: list[str]) -> dict[str, str]:
    sets: dict[str, dict[str, str]] = KNOWN["directions"]
    usual = sets.get(cells.schema.directions or "", {})
    if usual.keys() >= set(values):
        return usual
    fitting = [codes for codes in sets.values() if codes.keys() >= set(values)]
    if len({tuple(codes[value] for value in values) for codes in fitting}) == 1:
        return fitting[0]
    closest = max((usual, *sets.values()), key=lambda codes: len(codes.keys() & set(values)))
    unknown = [value for value in values if fitting or value not in closest]
    changing = all(";" in value or value in ("reversible", "alternating") for value in unknown)
    if not cells.strict or (closest is usual and changing):
        return usual
    first = cells.table["id"][cells.first(_ONEWAY_ROLES) == unknown[0]].iloc[0]
    raise InputError(
        f"{cells.where}, feature {first}: the direction code '{unknown[0]}' is "
        f"{'ambiguous' if fitting else 'unknown'}. The field holds {listing(values, 12)}. Explain "
        f"each like --code direction.{unknown[0]}=forward (or backward, both, closed), or ignore "
        "the field with --field direction=."
    )


def _mark_open_to_cars(cells: Cells, role: str) -> pd.Series:
    """Mark the links whose modes include the car, or all if the layer does not say."""
    everything = pd.Series(True, index=cells.table.index)
    if role not in cells.table:
        return everything
    # Visum lists codes between commas; Emme writes a letter for each.
    listed = "," in cells.schema.car_modes or cells[role].str.contains(",").any()
    given = "|".join(map(re.escape, cells.codes("modes")))
    pattern = f"(?:^|,) *(?:{given})(?:,|$)" if listed else given
    cars = cells[role].str.contains(pattern if given else cells.schema.car_modes)
    if role == "modes":
        if not cars.any():
            raise InputError(
                f"{cells.where}: the car is not among the modes {listing(cells[role].unique())}. "
                "Name it like --code modes.X=car, or ignore them with --field modes=."
            )
        cells.notes.assume(
            f"Open to cars: the modes {listing(cells[role][cars].unique(), 4)} "
            "(--code modes.X=car changes that)."
        )
    return cars


def _read_capacities(cells: Cells) -> dict[str, pd.Series]:
    hours = cells.options.capacity_hours
    per_lane, both = (
        read_numbers(cells, role, parse_lowest_number) for role in ("lane_capacity", "capacity")
    )
    period = "an hour" if hours == 1 else f"in {hours:g} hours"
    if any(role.startswith("capacity") for role in cells.table):
        cells.notes.assume(
            f"Capacity is vehicles {period} in all the lanes of one direction (see "
            "--capacity-hours, and --field lane_capacity=FIELD)."
        )
    elif "lane_capacity" in cells.table:
        cells.notes.assume(f"Capacity is vehicles {period} in one lane (see --capacity-hours).")
    columns = {}
    for side in SIDES:
        one_side = read_numbers(cells, f"capacity_{side}", parse_lowest_number)
        columns[f"capacity_vph_{side}"] = one_side.fillna(both) / hours
        columns[f"lane_capacity_vph_{side}"] = per_lane / hours
    return columns


def _read_times(cells: Cells) -> dict[str, pd.Series]:
    both = read_numbers(cells, "time", parse_lowest_number)
    return {
        f"time_{side}": read_numbers(cells, f"time_{side}", parse_lowest_number).fillna(both)
        for side in SIDES
    }


def _read_speeds(cells: Cells) -> dict[str, pd.Series]:
    unit = cells.options.speed_unit or cells.schema.speed_unit
    if any(role.startswith("speed") for role in cells.table) and not cells.schema.osm_rules:
        tell = cells.notes.assume if unit else cells.notes.warn
        shown, other = ("mph", "kph") if unit == "mph" else ("km/h", "mph")
        tell(f"Speeds with no unit are read as {shown} (--speed-unit {other} changes that).")

    def read(role: str) -> pd.Series:
        return read_numbers(
            cells, role, lambda cell: _parse_lowest_speed(cell, unit or "kph"), _MOST_KPH
        )

    both = read("speed")
    return {f"speed_kph_{side}": read(f"speed_{side}").fillna(both) for side in SIDES}


def _parse_lowest_speed(cell: str, unit: str) -> float:
    unit = "mph" if cell.endswith("mph") else unit  # As in "20;30 mph".
    speeds = (_parse_speed(part.strip(), unit) for part in re.split(r"[;|]", cell))
    return min((speed for speed in speeds if not math.isnan(speed)), default=np.nan)


def _parse_speed(text: str, unit: str) -> float:
    if number := re.fullmatch(r"(-?\d+(?:[.,]\d+)?) *(kph|km/h|kmh|mph|knots)?", text):
        return float(number[1].replace(",", ".")) * _KPH[number[2] or unit]
    country, _, kind = text.partition(":")
    if zone := re.fullmatch(r"(?:zone:?)?(\d+)", kind):
        return float(zone[1]) * _KPH["mph" if country in ("gb", "uk", "us") else "kph"]
    return float(KNOWN["zone_speeds"].get(country, {}).get(kind, np.nan))
