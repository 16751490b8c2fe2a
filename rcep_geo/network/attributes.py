"""What a road's cells say about its class, directions, lanes and speed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.network.fields import KNOWN, Schema, by_value
from rcep_geo.options.network import ROAD_CLASSES, NetworkOptions

SIDED = ("open", "lanes", "speed_kph", "capacity_vph", "lane_capacity_vph")
"""The columns that come as `_forward` and `_backward`, along and against the line."""

_MEANINGS = {
    "class": ("connector", *ROAD_CLASSES, "none"),
    "direction": tuple(KNOWN["directions"]["words"]),
    "modes": ("car",),
}
_SIDES = ("forward", "backward")
_KPH = {"kph": 1.0, "km/h": 1.0, "kmh": 1.0, "mph": 1.609344, "knots": 1.852}
_NO = ("", "no", "n", "f", "false", "0")
_NO_CARS = ("no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "military")
_MOST_LANES, _MOST_KPH = 20, 200
"""No road has more, so a larger value is a typing slip or a code for 'unknown'."""
_MOST_LEVELS = 99
"""Levels are only compared, so a wild or infinite one is cut to this, above or below ground."""


@dataclass(frozen=True)
class _Cells:
    """A source's cells by role, and what a message about them needs."""

    table: pd.DataFrame
    schema: Schema
    where: str
    options: NetworkOptions
    notes: Notes
    strict: bool

    def __getitem__(self, role: str) -> pd.Series:
        if role not in self.table:
            return pd.Series("", index=self.table.index, dtype=object)
        return by_value(self.table[role], str.lower)

    def codes(self, role: str) -> dict[str, str]:
        """Return the meanings that the user gave to this role's codes."""
        given = {key.lower(): meaning.lower() for key, meaning in self.options.code.items()}
        for key, meaning in given.items():
            if meaning not in _MEANINGS.get(key.partition(".")[0], ()):
                raise InputError(
                    f"--code {key}={meaning}: write direction.CODE= one of "
                    f"{', '.join(_MEANINGS['direction'])}; or class.CODE= one of "
                    f"{', '.join(_MEANINGS['class'])}; or modes.CODE=car."
                )
        prefix = f"{role}."
        return {key.removeprefix(prefix): given[key] for key in given if key.startswith(prefix)}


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

    The result keeps the index. It has `source_id`, `name`, `road_class`, `is_structure`, `level`,
    and both sides of `SIDED` and of `time`, which is in the unit of its field.
    With `strict`, for a layer that its user can mend, unknown directions and negative numbers are
    errors.
    """
    classes = _read_classes(_Cells(table, schema, where, options, notes, strict)).dropna()
    cells = _Cells(table.loc[classes.index], schema, where, options, notes, strict)
    direction = _read_directions(cells)
    bridge, tunnel = ~cells["bridge"].isin(_NO), ~cells["tunnel"].isin((*_NO, "building_passage"))
    level = (
        pd.to_numeric(cells["level"], errors="coerce").fillna(0).clip(-_MOST_LEVELS, _MOST_LEVELS)
    )
    level = level.mask((level == 0) & classes.isin(schema.grade_separated), 1)
    implied_level = bridge.astype(int) - tunnel.astype(int)  # 1 on a bridge, -1 in a tunnel.
    return pd.DataFrame(
        {
            "source_id": cells.table["id"],
            "name": cells.table.get("name", ""),
            "road_class": classes,
            "open_forward": direction.isin(("both", "forward"))
            & _mark_open_to_cars(cells, "modes"),
            "open_backward": direction.isin(("both", "backward"))
            & _mark_open_to_cars(cells, "modes_backward"),
            **_read_lanes(cells, direction == "both"),
            **_read_speeds(cells),
            **_read_capacities(cells),
            **_read_times(cells),
            "is_structure": bridge | tunnel,
            "level": level.where(level != 0, implied_level),
        }
    )


def _read_classes(cells: _Cells) -> pd.Series:
    """Give each feature its road class, or None if it is left out."""
    codes = cells.schema.class_codes | cells.codes("class")
    listed_only = cells.schema.only_listed_classes
    text, order = cells["class"], _MEANINGS["class"]

    def lowest(cell: str) -> str:
        other = "none" if listed_only else "unknown"
        return max((codes.get(part, other) for part in cell.split(";")), key=order.index)

    classes = by_value(text, lambda cell: codes.get(cell) or lowest(cell))
    named = cells["name"].str.contains("centroid conn") | text.str.contains("centroid")
    classes = classes.mask(~cells["connector"].isin(_NO) | named, "connector")
    if not listed_only and len(strange := text[~text.isin([*codes, ""]) & (classes == "unknown")]):
        cells.notes.warn(
            f"Unknown class on {counted(len(strange), 'road')}: {listing(strange.unique())}. "
            f"Explain each like --code 'class.{strange.iloc[0]}=primary'."
        )
    access = cells["motorcar"]
    for wider in ("motor_vehicle", "vehicle", "access"):
        access = access.where(access != "", cells[wider])
    keep = (classes != "none") & ~access.isin(_NO_CARS) & (cells["area"] != "yes")
    if not keep.all():
        kinds = text.replace("", "no class").where(classes == "none", "no access")[~keep]
        kinds = listing(kinds.value_counts().index, 4)
        cells.notes.assume(f"Not roads for cars: {counted((~keep).sum(), 'feature')} ({kinds}).")
    if least := cells.options.lowest_class:
        minor = keep & ~classes.isin(order[: order.index(least) + 1])
        cells.notes.assume(f"Left out as below {least}: {counted(minor.sum(), 'feature')}.")
        keep &= ~minor
    if not keep.any():
        of_class = f" of class {least} or above" if least else ""
        raise InputError(
            f"{cells.where} has no roads for cars{of_class}. "
            "Check the area and --lowest-class, or make a class count as a road, like "
            "--code class.service=residential."
        )
    return classes.where(keep, None)


def _read_directions(cells: _Cells) -> pd.Series:
    text, given = cells["direction"], cells.codes("direction")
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
        implied = (cells["class"] == "motorway") | cells["junction"].isin(
            ("roundabout", "circular")
        )
        direction = direction.mask(direction.isna() & implied, "forward")
    return direction.fillna("both")


def _choose_direction_codes(cells: _Cells, values: list[str]) -> dict[str, str]:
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
    first = cells.table["id"][cells["direction"] == unknown[0]].iloc[0]
    raise InputError(
        f"{cells.where}, feature {first}: the direction code '{unknown[0]}' is "
        f"{'ambiguous' if fitting else 'unknown'}. The field holds {listing(values, 12)}. Explain "
        f"each like --code direction.{unknown[0]}=forward (or backward, both, closed), or ignore "
        "the field with --field direction=."
    )


def _read_lanes(cells: _Cells, two_way: pd.Series) -> dict[str, pd.Series]:
    roles = ("lanes", "lanes_forward", "lanes_backward", "lanes_centre")
    total, forward, backward, centre = (
        _read_numbers(cells, role, _parse_lowest_number, _MOST_LANES) for role in roles
    )
    through = total - centre.fillna(0)
    # An odd lane is for turning; a single lane is shared.
    half = (through // 2).where(through >= 2, through / 2)
    sides = {}
    for side, own, other in (("forward", forward, backward), ("backward", backward, forward)):
        shared = own.fillna((through - other).fillna(half))
        sides[f"lanes_{side}"] = shared.where(two_way, own.fillna(total)).where(lambda n: n > 0)
    if (two_way & total.notna()).any() and not cells.schema.osm_rules:
        cells.notes.assume("On two-way roads the lanes field counts both directions together.")
    return sides


def _mark_open_to_cars(cells: _Cells, role: str) -> pd.Series:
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


def _read_capacities(cells: _Cells) -> dict[str, pd.Series]:
    hours = cells.options.capacity_hours
    per_lane, both = (
        _read_numbers(cells, role, _parse_lowest_number) for role in ("lane_capacity", "capacity")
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
    for side in _SIDES:
        own = _read_numbers(cells, f"capacity_{side}", _parse_lowest_number)
        columns[f"capacity_vph_{side}"] = own.fillna(both) / hours
        columns[f"lane_capacity_vph_{side}"] = per_lane / hours
    return columns


def _read_times(cells: _Cells) -> dict[str, pd.Series]:
    both = _read_numbers(cells, "time", _parse_lowest_number)
    return {
        f"time_{side}": _read_numbers(cells, f"time_{side}", _parse_lowest_number).fillna(both)
        for side in _SIDES
    }


def _read_speeds(cells: _Cells) -> dict[str, pd.Series]:
    unit = cells.options.speed_unit or cells.schema.speed_unit
    if any(role.startswith("speed") for role in cells.table) and not cells.schema.osm_rules:
        tell = cells.notes.assume if unit else cells.notes.warn
        shown, other = ("mph", "kph") if unit == "mph" else ("km/h", "mph")
        tell(f"Speeds with no unit are read as {shown} (--speed-unit {other} changes that).")

    def read(role: str) -> pd.Series:
        return _read_numbers(
            cells, role, lambda cell: _parse_lowest_speed(cell, unit or "kph"), _MOST_KPH
        )

    both = read("speed")
    return {f"speed_kph_{side}": read(f"speed_{side}").fillna(both) for side in _SIDES}


def _read_numbers(
    cells: _Cells, role: str, parse: Callable[[str], float], most: float = math.inf
) -> pd.Series:
    if role not in cells.table:
        return pd.Series(np.nan, index=cells.table.index)
    text = cells[role]
    values = by_value(text, parse, float)
    if cells.strict and (negative := values < 0).any():
        raise InputError(
            f"{cells.where}, feature {cells.table['id'][negative].iloc[0]}: {role} cannot be "
            f"{text[negative].iloc[0]}. Correct it, or leave it blank for the default."
        )
    usable = (values >= 0 if role.startswith("time") else values > 0) & (values <= most)
    # A side with no lanes is how layers write a one-way road.
    expected = (values == 0) & role.endswith(_SIDES)
    if len(junk := text[~usable & ~expected & (text != "")]):
        cells.notes.warn(
            f"Unusable {role} on {counted(len(junk), 'road')} ({listing(junk.unique(), 4)}): "
            "read as blank, so the class default applies."
        )
    return values.where(usable)


def _parse_lowest_number(cell: str) -> float:
    parts = [part.strip() for part in re.split(r"[;|]", cell)]
    numbers = [part for part in parts if re.fullmatch(r"-?\d+(\.\d+(e[+-]\d+)?|,\d\d?)?", part)]
    return min((float(part.replace(",", ".")) for part in numbers), default=np.nan)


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
