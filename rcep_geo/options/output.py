"""Options for what is written."""

from pathlib import Path
from typing import Literal

from rcep_geo.options.base import Group, option


class ExportOptions(Group):
    """Hand-over."""

    gmns: Path | None = option(
        None,
        "Also write the network as built, and its trips",
        "FOLDER",
        label="GMNS export, for another traffic model",
        widget="export",
    )


class OutputOptions(Group):
    """Output."""

    output: Path | None = option(None, "Where to write", "FILE", marks=("everyday",))
    overwrite: bool = option(False, "Replace that file if it exists", marks=("everyday",))
    driving_side: Literal["right", "left"] = option(
        "right",
        "Which side of the road each direction is drawn on",
        marks=("inherited",),
        label="Roads: driving side",
    )
