"""Find which field of a road layer plays which role, from the table in `fields.toml`."""

from __future__ import annotations

import fnmatch
import json
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import plain_text
from rcep_geo.options.network import ROAD_CLASSES, NetworkOptions

KNOWN = tomllib.loads(Path(__file__).with_name("fields.toml").read_text(encoding="utf-8"))
_ROLES = (*KNOWN["fields"], *KNOWN["node_fields"])
_SAME_QUANTITY = {
    "capacity": ("capacity", "lane_capacity"),
    "speed": ("time", "time_forward", "time_backward"),
}
_LIST_ITEM = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?[\d.]+|[Tt]rue|[Ff]alse|nan"""
SHAPEFILE_NAME_LENGTH = 10
OSM_CREDIT = "Roads © OpenStreetMap contributors, ODbL"

CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""OpenStreetMap's access keys that cover cars, from the narrowest to the widest."""
RESERVED_FOR = ("bus", "psv", "taxi", "hov")
LANE_LISTS = (*CAR_KEYS, *RESERVED_FOR, "bicycle", "cycleway", "turn")
"""The keys that are read lane by lane, as in `bus:lanes=yes|designated`."""
FERRY_ROUTES = ("ferry", "shuttle_train")
_SIDES = ("", ":forward", ":backward")
OSM_LANE_TAGS = (
    *(f"{key}:lanes{side}" for key in LANE_LISTS for side in _SIDES),
    *(f"lanes:{mode}{side}" for mode in RESERVED_FOR for side in (*_SIDES, ":left", ":right")),
    *(f"oneway:{mode}" for mode in RESERVED_FOR),
    *(f"busway{side}" for side in ("", ":left", ":right", ":both")),
    *("busway:left:oneway", "busway:right:oneway", "hov", "driving_side"),
)
_ACCESS_TAGS = (
    *(f"{key}{side}" for key in CAR_KEYS for side in _SIDES[1:]),
    *(f"oneway:{key}" for key in CAR_KEYS[:-1]),
)
_MAY_BE_TIMED = (
    *CAR_KEYS,
    *_ACCESS_TAGS,
    *(f"{key}{side}" for key in ("lanes", "maxspeed") for side in _SIDES),
    *(tag for tag in OSM_LANE_TAGS if not re.match("bicycle|cycleway|turn|oneway|driving", tag)),
    "oneway",
)
OSM_RULE_TAGS = (
    *_ACCESS_TAGS,
    *OSM_LANE_TAGS,
    *(f"{tag}:conditional" for tag in _MAY_BE_TIMED),
    *("route", "ferry", "duration", "ref"),
)
"""The rarer tags: access, single lanes, conditions and ferries. A tag's name is also its role."""
OSM_NODE_TAGS = (*KNOWN["osm"]["node_tags"], *CAR_KEYS, *(f"{key}:conditional" for key in CAR_KEYS))


@dataclass(frozen=True)
class Schema:
    """One kind of road layer."""

    name: str = ""
    detect: list[str] = field(default_factory=list)
    fields: dict[str, list[str]] = field(default_factory=dict)
    classes: dict[str, str] = field(default_factory=dict)
    only_listed_classes: bool = False
    not_roads: list[str] = field(default_factory=list)
    """Classes that are left out with no warning."""
    osm_rules: bool = False
    """Motorways and roundabouts are one-way unless tagged, and odd tags are to be expected."""
    grade_separated: list[str] = field(default_factory=list)
    """Classes that meet only the roads that end on them, in a layer that marks no bridges."""
    class_from: list[str] = field(default_factory=list)
    """Fields whose value, if it is one of `classes`, overrides the class field. The last wins."""
    node_ids: bool = False
    """Rows meet by their node ids, and each is one direction unless it has backward fields."""
    two_way_rows: bool = False
    """Whether the direction field applies, even though rows meet by their node ids."""
    car_modes: str = KNOWN["car_modes"]
    """A pattern found in the modes field of a link that is open to cars."""
    directions: str | None = None
    speed_unit: str | None = None
    credit: str | None = None
    caveat: str | None = None

    @property
    def spellings(self) -> dict[str, list[str]]:
        """The field names that may play each role."""
        tags = OSM_RULE_TAGS if self.osm_rules else ()
        by_tag = {tag: list(dict.fromkeys((tag, tag.replace(":", "_")))) for tag in tags}
        return {**KNOWN["fields"], **self.fields, **by_tag}

    @property
    def class_codes(self) -> dict[str, str]:
        """The road class of each code; `none` is not a road."""
        return (
            {name: name for name in (*ROAD_CLASSES, "connector")}
            | dict(KNOWN["classes"])
            | dict.fromkeys(self.not_roads, "none")
            | self.classes
        )


SCHEMAS = [Schema(**entry) for entry in KNOWN["schema"]]
OSM = SCHEMAS[0]
OSM_TAGS = {
    role: names[0]
    for role, names in OSM.spellings.items()
    if not re.match(r"id|(lane_)?capacity|time|length|\w+_node|connector|modes|level_", role)
}
"""The tag that plays each role in OpenStreetMap itself."""


def by_value(cells: pd.Series, convert: Callable[[Any], Any], kind: Any = object) -> pd.Series:
    """Convert each distinct value once, since a large layer has few."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    converted = np.array([convert(value) for value in values], dtype=kind)
    return pd.Series(converted[codes], index=cells.index, dtype=kind)


def as_text(value: Any) -> str:
    """Write a cell as text: blank if missing, `2` for 2.0, and a list sorted and `;` apart."""
    if isinstance(value, str):
        return plain_text(value).strip()
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, list | tuple | set | np.ndarray):
        return ";".join(sorted({as_text(part) for part in value}))
    return "" if pd.isna(value) else str(value).removesuffix(".0")


def detect(
    layer: pd.DataFrame, where: str, options: NetworkOptions, notes: Notes
) -> tuple[Schema, pd.DataFrame]:
    """Return the layer's schema and its cells as text, with a column for each role it fills."""
    names = {str(name).lower(): name for name in layer.columns}
    schema = next(
        (known for known in SCHEMAS if _fits_layer(known, layer, names, options)), Schema()
    )
    found = _assign_roles(layer, names, schema, where, options, notes)
    mapping = ", ".join(f"{role}={name}" for role, name in found.items()) or "none recognised"
    notes.assume(f"{schema.name or 'Road'} fields: {mapping}.")
    used = [*found.values(), *(names.get(name) for name in schema.class_from)]
    if unused := [name for name in layer.columns if name not in used]:
        notes.assume(f"Fields not used (see --field): {listing(unused)}.")
    credit = OSM_CREDIT if schema.osm_rules else schema.credit
    if credit:
        notes.credits.append(credit)
    if schema.caveat:
        notes.warn(schema.caveat)
    cells = {role: convert_to_text(layer[name]) for role, name in found.items()}
    for name in schema.class_from:
        if "class" in cells and name in names:
            kinds = convert_to_text(layer[names[name]]).str.lower()
            cells["class"] = cells["class"].mask(kinds.isin(schema.classes), kinds)
    speeds = " ".join(str(found[role]).lower() for role in found if role.startswith("speed"))
    if unit := re.search("mph|kph", speeds):
        schema = replace(schema, speed_unit=unit[0])
    return schema, pd.DataFrame(cells, index=layer.index)


def _assign_roles(
    layer: pd.DataFrame,
    names: dict[str, Any],
    schema: Schema,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> dict[str, Any]:
    """Give each role the field that the user names, or the first that fits and is not empty."""
    found = {}
    for role, spellings in schema.spellings.items():
        if matches := [names[name] for like in spellings for name in fnmatch.filter(names, like)]:
            filled = (name for name in matches if layer[name].notna().any())
            found[role] = next(filled, matches[0])
    _drop_replaced_fields(found, options.field, notes)
    for role, name in options.field.items():
        if role in KNOWN["node_fields"]:
            continue
        if role not in KNOWN["fields"]:
            raise InputError(f"--field {role}: the roles are {', '.join(_ROLES)}.")
        if not name:
            found.pop(role, None)
        elif name.lower() in names:
            found[role] = names[name.lower()]
        else:
            raise InputError(
                f"{where} has no field '{name}'. Give --field {role}= one of: "
                f"{listing(layer.columns, 40) or 'it has no fields'}."
            )
    return found


def _drop_replaced_fields(found: dict[str, Any], named: dict[str, str], notes: Notes) -> None:
    """Drop from `found` the fields that give the same quantity as one named with --field."""
    for role in named:
        stem = role.removeprefix("lane_")
        for other in (f"{stem}_forward", f"{stem}_backward", *_SAME_QUANTITY.get(stem, ())):
            if (field := found.pop(other, None)) and other not in named:
                notes.warn(
                    f"--field {role} sets the field {field} aside. To use it as well, add "
                    f"--field {other}={field}."
                )


def convert_to_text(cells: pd.Series) -> pd.Series:
    """Write a field as text. A list that an export wrote out is read as a list."""
    texts = [as_text(cell) for cell in cells.tolist()]
    texts = [_read_written_list(text) if text.startswith(("[", "(")) else text for text in texts]
    return pd.Series(texts, index=cells.index, dtype=object)


def _read_written_list(text: str) -> str:
    """Read Python's and JSON's `['a', 'b']`, NumPy's `['a' 'b']` and GDAL's `(2:a,b)`."""
    if gdal := re.fullmatch(r"\(\d+:(.*)\)", text):
        return as_text(gdal[1].split(","))
    if not re.fullmatch(rf"\[(?:(?:{_LIST_ITEM})[,\s]*+)*+\]", text):
        return text
    items = re.findall(_LIST_ITEM, text)
    return as_text([item[1:-1] if item[0] in "'\"" else item for item in items if item != "nan"])


def _fits_layer(
    schema: Schema, layer: pd.DataFrame, names: dict[str, Any], options: NetworkOptions
) -> bool:
    if not all(fnmatch.filter(names, like) for like in schema.detect):
        return False
    holders = [names[name] for name in schema.fields.get("class", []) if name in names]
    if not holders or not schema.only_listed_classes:
        return True
    if options.field.get("class", str(holders[0])).lower() != str(holders[0]).lower():
        return False
    classes = ";".join(convert_to_text(layer[holders[0]]).unique()).lower().split(";")
    return not schema.class_codes.keys().isdisjoint(classes)
