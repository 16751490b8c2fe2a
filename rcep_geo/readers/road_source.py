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
from rcep_geo.files.places import open_places
from rcep_geo.files.tables import is_table_file
from rcep_geo.files.vector import settle_crs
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
        if path.is_dir() and (nets := sorted(path.glob("*_net.tntp*"))):
            raise InputError(
                f"{path} is a folder of TNTP files. Name its network: {listing(nets)}."
            )
        self.opened_with = {"layer", "crs", "encoding"}
        if is_table_file(path):
            is_workbook = path.suffix.lower() in workbook.SUFFIXES
            self.opened_with = {"layer"} if is_workbook else {"encoding"}
        given = {name: getattr(self.options, name) for name in self.opened_with}
        return open_places(path, self.where, self.notes, "line", **given)


def has_geometry(table: pd.DataFrame) -> bool:
    """Tell a layer from a plain table."""
    return isinstance(table, gpd.GeoDataFrame) and bool(table.active_geometry_name)
