"""The tables of a GMNS network: where they are, what their columns are called, and its trips."""

from __future__ import annotations

import shutil
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.data import Demand
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import header_key
from rcep_geo.files.tables import read_table
from rcep_geo.readers.demand import read_demand

_TABLES = {
    "link": ("link", "links", "road_link"),
    "node": ("node", "nodes"),
    "geometry": ("geometry", "link_geometry"),
    "config": ("config",),
    "use_group": ("use_group",),
    "movement": ("movement", "movements"),
    "demand": ("demand",),
    "zone": ("zone", "zones"),
}
_FILES = {f"{stem}.csv": table for table, stems in _TABLES.items() for stem in stems}


@dataclass(frozen=True)
class Folder:
    """The files of one network, by table."""

    files: dict[str, Path]
    encoding: str | None
    notes: Notes

    def read(self, table: str) -> pd.DataFrame | None:
        """Read a table as text with its headers reduced by `header_key`, if it is there."""
        if table not in self.files:
            return None
        path = self.files[table]
        cells = read_table(path, encoding=self.encoding, notes=self.notes)
        limits.check("features", len(cells), path)
        keys = cells.columns.map(header_key)
        if keys.has_duplicates:
            alike = listing(cells.columns[keys.duplicated(keep=False)])
            raise InputError(f"{path} has columns with the same name: {alike}. Keep one of each.")
        return cells.set_axis(keys, axis=1)


def column(table: pd.DataFrame, *spellings: str) -> pd.Series:
    """Return the first of these columns that holds anything, with '' for a blank."""
    for name in spellings:
        if (cells := table.get(header_key(name))) is not None:
            cells = cells.mask(cells.isin(("NaN", "nan", "NULL", "NA")), "")
            if (cells != "").any():
                cells.attrs = table.attrs  # They hold the file's decimal mark.
                return cells.rename(name)
    return pd.Series("", index=table.index, name=spellings[0], dtype=object)


def is_link_table(columns: Iterable[object]) -> bool:
    """Tell whether these are the columns of GMNS links."""
    return {"fromnodeid", "tonodeid"} <= set(map(header_key, columns))


def files_in(folder: Path) -> dict[str, Path]:
    """Find the tables in a folder, whatever the case of their names."""
    files = sorted(folder.iterdir(), reverse=True)
    named = ((file.name.lower().removesuffix(".gz"), file) for file in files)
    return {_FILES[name]: file for name, file in named if name in _FILES}


def zipped_links(path: Path) -> list[PurePosixPath]:
    """List the link tables in a zip; none if it is no zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError):
        return []
    return [name for name in names if _FILES.get(name.name.lower()) == "link"]


def unpack(path: Path, scratch: Path) -> None:
    """Copy a zipped network's tables to a folder."""
    links = zipped_links(path)
    if len(links) > 1:
        raise InputError(f"{path} holds several networks: {listing(links)}. Unzip it and name one.")
    try:
        with zipfile.ZipFile(path) as archive:
            limits.check("unpacked_bytes", sum(part.file_size for part in archive.infolist()), path)
            for member in archive.infolist():
                name = PurePosixPath(member.filename.replace("\\", "/"))
                if name.parent == links[0].parent and name.name.lower() in _FILES:
                    with archive.open(member) as packed, (scratch / name.name).open("wb") as out:
                        shutil.copyfileobj(packed, out)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError):
        raise InputError(f"{path} is damaged or needs a password. Unzip it first.") from None


def folder_demand(folder: Folder, nodes: pd.DataFrame) -> Demand | None:
    """Read the folder's trips, or else its zones if they have a population."""
    table = next((table for table in ("demand", "zone") if table in folder.files), None)
    if table is None:
        return None
    path, flag = folder.files[table], "--demand" if table == "demand" else "--zones"
    folder.notes.inputs.append(path)
    try:
        demand = read_demand(path) if table == "demand" else read_demand(zones=path)
    except InputError as error:
        folder.notes.warn(f"{path.name} is not used unless you give it as {flag}: {error}")
        return None
    if demand.zones is not None and not (demand.zones["population"] > 0).any():
        folder.notes.assume(f"{path.name} has no population, so it is not used.")
        return None
    folder.notes.assume(f"The folder's {path.name} is used unless you give {flag}.")
    zones = demand.zones if demand.trips is None else _zones_named(demand.trips, nodes)
    return Demand(trips=demand.trips, zones=zones, notes=demand.notes)


def _zones_named(trips: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame | None:
    """Return the nodes' zones if the trips name only those; otherwise their ids are node ids."""
    served = nodes["zone_id"].fillna(nodes["node_id"].where(nodes["is_centroid"])).dropna().unique()
    if not trips[["origin", "destination"]].isin(set(served)).all(axis=None):
        return None
    table = {"zone_id": served, "population": float("nan"), "jobs": float("nan")}
    return gpd.GeoDataFrame(table, geometry=[None] * len(served))
