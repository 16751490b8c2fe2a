"""What the user gave as roads, opened as a table only if a reader asks for one."""

from __future__ import annotations

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files import workbook
from rcep_geo.files.tables import TABLE_SUFFIXES, read_table
from rcep_geo.files.vector import read_layer, settle_crs
from rcep_geo.options.network import NetworkOptions


class RoadSource:
    """A path, a table, a graph, or None for a download, with the options for reading it."""

    def __init__(self, given: Any, options: NetworkOptions, notes: Notes) -> None:
        self.given, self.options, self.notes = given, options, notes
        self.path = Path(given) if isinstance(given, str | os.PathLike) else None
        self.where = str(self.path) if self.path else "The table of roads"
        self.opened_with: set[str] = set()
        """The options that `table` has made use of."""
        if self.path and not self.path.exists():
            raise InputError(
                f"{self.path} does not exist. Check its name, or download with --place."
            )

    def has_suffix(self, *suffixes: str) -> bool:
        """Tell whether it is a file with one of these endings, zipped with gzip or not."""
        name = self.path.name.lower() if self.path else ""
        return name.removesuffix(".gz").endswith(suffixes)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Its rows, in a known coordinate system if they have geometry."""
        if self.path:
            return self._read_file(self.path)
        if not isinstance(self.given, pd.DataFrame):
            raise InputError(
                f"Roads cannot be read from a {type(self.given).__name__}. Give a path, a "
                "GeoDataFrame or an OSMnx graph."
            )
        if not has_geometry(self.given):
            return self.given
        self.opened_with = {"crs"}
        return settle_crs(self.given, self.options.crs, self.where, self.notes)

    def _read_file(self, path: Path) -> pd.DataFrame:
        options, notes = self.options, self.notes
        if path.is_dir() and (nets := sorted(path.glob("*_net.tntp*"))):
            raise InputError(
                f"{path} is a folder of TNTP files. Name its network: {listing(nets)}."
            )
        if self.has_suffix(*TABLE_SUFFIXES):
            self.opened_with = {"layer"} if self.has_suffix(*workbook.SUFFIXES) else {"encoding"}
            notes.inputs.append(path)
            return read_table(path, encoding=options.encoding, notes=notes, sheet=options.layer)
        self.opened_with = {"layer", "crs", "encoding"}
        return read_layer(
            path,
            kind="line",
            layer=options.layer,
            crs=options.crs,
            encoding=options.encoding,
            notes=notes,
        )


def has_geometry(table: pd.DataFrame) -> bool:
    """Tell a layer from a plain table."""
    return isinstance(table, gpd.GeoDataFrame) and bool(table.active_geometry_name)
