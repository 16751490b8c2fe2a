"""Every parameter, with the flag that it becomes. Plain data, free of QGIS.

Those of the engine's options come from `parameters.json`, which is generated from them. Saved
models know a parameter by its name and a choice by its position, so neither may change.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    """One parameter. Left blank it gives no flag, so the engine's default applies."""

    name: str
    """The name that models, scripts and `qgis_process` use."""
    flag: str
    """Such as `--gamma`, or `--field=lanes` for `--field=lanes=VALUE`. Empty for the source."""
    kind: str
    """A key of `parameters.KINDS`."""
    label: str
    of: tuple[str, ...] = ()
    """A choice's values, a table's headings, a field's layer, or a layer's geometry types."""
    signed: bool = False
    """Whether a number may be negative."""
    advanced: bool = False
    required: bool = False


ROADS = (
    Row("NETWORK", "", "layer", "Roads: a line layer", ("line",)),
    Row("NETWORK_FILE", "", "file", "or a file: OSM, GMNS, TNTP, study"),
)
PLAN = Row("PLAN", "", "result", "The plan: any of its layers, or its file", required=True)
MORE = Row("EXTRA", "", "flags", "More flags, as on the command line", advanced=True)
SOURCES = ("NETWORK", "NETWORK_FILE", "PLACE", "EXTENT")
"""A run on roads takes exactly one of these parameters."""


def read_rows(command: str) -> list[Row]:
    """Return the parameters for the options of one of the engine's commands."""
    text = Path(__file__).with_name("parameters.json").read_text(encoding="utf-8")
    return [
        Row(entry["name"], entry["flag"], entry["kind"], entry["label"])._replace(
            of=tuple(entry.get("of", ())), signed=entry.get("signed", False)
        )
        for entry in json.loads(text)
        if command in entry["commands"]
    ]
