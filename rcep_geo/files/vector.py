"""Read a layer of a vector file, and settle its coordinate system."""

from __future__ import annotations

import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple

import geopandas as gpd
import numpy as np
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError, ProjError
from shapely.errors import ShapelyError

from rcep_geo.core import limits
from rcep_geo.core.geometry import to_degrees
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.errors import InputError
from rcep_geo.files.encoding import guess_encoding

Kind = Literal["line", "area", "area or point", "point or line"]

_GEOMETRY_WORDS = {
    "line": ("Line", "Curve"),
    "area": ("Polygon", "Surface"),
    "point or line": ("Point", "Line", "Curve"),
    "area or point": ("Polygon", "Surface", "Point"),
}
_LAYER_FILES = (".shp", ".gpkg", ".geojson", ".fgb")
_PARQUET_FILES = (".parquet", ".geoparquet")
_WKB_COLUMNS = ("geometry", "geom", "wkb_geometry", "wkb")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_WESTERN_CODE_PAGES = (0x00, 0x01, 0x03, 0x57)  # What programs write in a .dbf when not told.
_DBF_HEADER_SIZE, _DBF_CODE_PAGE = slice(8, 10), 29
"""Where a .dbf's header holds its own length, and the code page."""
_SAMPLE_BYTES, _SAMPLE_CELLS = 4_000_000, 2000
"""How much of a .dbf is sampled to guess its encoding, so that a large file is not all searched."""


class FlagNames(NamedTuple):
    """The options that messages about a layer should name."""

    layer: str = "--layer"
    crs: str = "--crs"
    encoding: str = "--encoding"


ROAD_FLAGS = FlagNames()


def settle_crs(
    table: gpd.GeoDataFrame, crs: str | None, where: str, notes: Notes, flag: str = "--crs"
) -> gpd.GeoDataFrame:
    """Give a layer the CRS that the user names, or its own, or WGS 84 if it can only be that."""
    if crs is not None:
        try:
            table = table.set_crs(crs, allow_override=True)
        except CRSError:
            raise InputError(
                f"{flag} {crs} is not a coordinate system. Give a code such as EPSG:2154."
            ) from None
    if (table.geometry.isna() | table.geometry.is_empty).all():
        return table
    west, south, east, north = table.total_bounds
    remedy = f"Name the right one with {flag}, such as {flag} EPSG:32633."
    degrees = max(-west, east) <= 180 and max(-south, north) <= 90
    if table.crs is None or table.crs.is_engineering or table.crs.name.startswith("Undefined"):
        # Small local coordinates fit the range of degrees too, but would span a continent.
        if not degrees or max(east - west, north - south) > 20:
            raise InputError(f"{where} does not say what its coordinate system is. {remedy}")
        notes.warn(
            f"{where} has no coordinate system. Its numbers look like degrees, so WGS 84 is "
            f"assumed; {flag} names another."
        )
        return table.set_crs(4326, allow_override=True)
    try:
        lon, lat = to_degrees(np.array([[west, south], [east, north]]), table.crs)
        fits = bool((np.abs(lon) <= 360).all() and (np.abs(lat) <= 90).all())
    except ProjError:
        fits = False
    if not fits or (table.crs.is_projected and degrees and 0 < east - west + north - south < 2):
        raise InputError(
            f"{where}: coordinates such as ({east:g}, {north:g}) do not fit its coordinate "
            f"system, {table.crs.name}. {remedy}"
        )
    return table


def read_layer(
    path: str | Path,
    *,
    kind: Kind,
    layer: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    notes: Notes,
    flags: FlagNames = ROAD_FLAGS,
) -> gpd.GeoDataFrame:
    """Read one layer of a vector file, zip or folder, with a CRS, indexed by feature id."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    if path.suffix.lower() in _PARQUET_FILES:
        notes.inputs.append(path)
        return settle_crs(_read_parquet(path, kind), crs, str(path), notes, flags.crs)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            files = _stage(path, Path(scratch), notes)
            file, name = _choose_layer(files, path, kind, layer, flags.layer)
            if file.suffix in (".shp", ".gpkg", ".fgb"):  # These state their count.
                limits.check("features", pyogrio.read_info(file, layer=name)["features"], path)
            if file.suffix == ".shp":
                encoding = _find_shapefile_encoding(file, path, encoding, notes, flags.encoding)
            table = _read(file, name, encoding if file.suffix in (".shp", ".tab") else None)
        except (UnicodeError, LookupError):
            raise InputError(
                f"{path}: its text cannot be read as {encoding or 'UTF-8'}. Name the right "
                f"encoding with {flags.encoding}, such as cp1252 or gbk, or save it as UTF-8."
            ) from None
        except (DataSourceError, DataLayerError, zipfile.BadZipFile, zlib.error, OSError) as error:
            reason = str(error).replace(scratch, "").split(";")[0].rstrip(".")
            raise InputError(
                f"{path} cannot be read as a map layer ({reason}). Check that it opens in QGIS, "
                "and export it as a GeoPackage."
            ) from None
    for message in dict.fromkeys(str(w.message) for w in caught if w.category is RuntimeWarning):
        notes.warn(f"{path.name}: {message.replace(scratch, '')}")
    if not isinstance(table, gpd.GeoDataFrame) or table.empty:
        raise InputError(f"{path}: the layer '{name}' has no {kind} features. Choose another.")
    limits.check("features", len(table), path)
    table.attrs["path"] = path
    return settle_crs(table, crs, str(path), notes, flags.crs)


def _read_parquet(path: Path, kind: Kind) -> gpd.GeoDataFrame:
    """Read GeoParquet, for which pyogrio's own GDAL has no driver."""
    from pyarrow import ArrowException, parquet  # It is slow to import.

    try:
        limits.check("features", parquet.read_metadata(path).num_rows, path)
        if b"geo" in (parquet.read_schema(path).metadata or {}):
            table = gpd.read_parquet(path)
        else:
            table = _decode_geometry(parquet.read_table(path).to_pandas(), path)
    except InputError:
        raise
    except (ArrowException, ValueError, OSError) as error:
        raise InputError(
            f"{path} cannot be read as GeoParquet ({str(error).splitlines()[0].rstrip('.')}). "
            "Download it again, or export it as a GeoPackage."
        ) from None
    if not table.geom_type.dropna().str.contains("|".join(_GEOMETRY_WORDS[kind])).any():
        raise InputError(f"{path} has no {kind} features. Give a file that has some.")
    table.attrs["path"] = path
    return table.set_geometry(table.geometry.force_2d())


def _decode_geometry(table: Any, path: Path) -> gpd.GeoDataFrame:
    """Make a layer with no CRS of plain Parquet, in which DuckDB and Spark write shapes as WKB."""
    name = next((name for name in table if str(name).lower() in _WKB_COLUMNS), None)
    try:
        return gpd.GeoDataFrame(
            table.drop(columns=name), geometry=gpd.GeoSeries.from_wkb(table[name])
        )
    except (KeyError, ValueError, TypeError, ShapelyError):
        raise InputError(
            f"{path} is not GeoParquet, and has no column 'geometry' of WKB. Export it as "
            "GeoParquet or as a GeoPackage."
        ) from None


def _read(file: Path, layer: str, encoding: str | None) -> Any:
    return pyogrio.read_dataframe(
        file,
        layer=layer,
        encoding=encoding,
        force_2d=True,
        fid_as_index=True,
        on_invalid="ignore",
        max_features=limits.LIMITS["features"].most + 1 if file.suffix == ".geojson" else None,
    )


def _stage(path: Path, scratch: Path, notes: Notes) -> list[Path]:
    """List the files that may hold the layer. Shapefiles are copied, so that they can be mended."""
    if path.suffix.lower() == ".zip":
        notes.inputs.append(path)
        _unzip(path, scratch)
        files = sorted(file for file in scratch.rglob("*") if file.suffix in _LAYER_FILES)
        return files or [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in _LAYER_FILES)
    else:
        files = []
    staged = []
    for file in files or [path]:
        if file.suffix.lower() != ".shp":
            notes.inputs.append(file)
            staged.append(file)
            continue
        for part in sorted(file.parent.iterdir()):
            if part.stem.lower() == file.stem.lower() and part.suffix.lower() in _SHAPEFILE_PARTS:
                notes.inputs.append(part)
                shutil.copyfile(part, scratch / (file.stem + part.suffix.lower()))
        staged.append(scratch / f"{file.stem}.shp")
    return staged


def _unzip(path: Path, scratch: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        limits.check("unpacked_bytes", sum(part.file_size for part in archive.infolist()), path)
        folders: dict[PurePosixPath, Path] = {}
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            suffix = name.suffix.lower()
            if name.name.startswith(".") or suffix not in _LAYER_FILES + _SHAPEFILE_PARTS:
                continue
            if member.flag_bits & 1:
                raise InputError(f"{path} needs a password. Unzip it first.")
            folder = folders.setdefault(name.parent, scratch / str(len(folders)))
            folder.mkdir(exist_ok=True)
            with archive.open(member) as packed, (folder / (name.stem + suffix)).open("wb") as out:
                shutil.copyfileobj(packed, out)


def _choose_layer(
    files: list[Path], path: Path, kind: Kind, wanted: str | None, flag: str
) -> tuple[Path, str]:
    layers = [(file, str(name), shape) for file in files for name, shape in _list_layers(file)]
    names = listing((name for _, name, _ in layers), 30) or "none"
    if wanted is not None:
        found = [entry for entry in layers if entry[1].lower() == wanted.lower()]
        if not found:
            raise InputError(f"{path} has no layer '{wanted}'. Give {flag} one of: {names}.")
    else:
        words = (*_GEOMETRY_WORDS[kind], "Unknown", "Collection")
        found = [entry for entry in layers if any(word in (entry[2] or "") for word in words)]
        if not found:
            held = listing(f"{name} ({shape or 'no geometry'})" for _, name, shape in layers)
            raise InputError(f"{path} has no {kind} layer, only: {held}. Give a file that has one.")
    if len(found) > 1:
        names = listing((name for _, name, _ in found), 30)
        raise InputError(f"{path} has several {kind} layers: {names}. Choose one with {flag}.")
    return found[0][:2]


def _list_layers(file: Path) -> Any:
    if file.suffix != ".shp" or file.with_suffix(".shx").exists():
        return pyogrio.list_layers(file)
    before = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
    pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
    try:
        file.with_suffix(".restored").touch()
        return pyogrio.list_layers(file)
    finally:
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": before})


def _find_shapefile_encoding(
    file: Path, path: Path, given: str | None, notes: Notes, flag: str
) -> str | None:
    """Report missing side files, and find the text's encoding if nothing states it."""
    if file.with_suffix(".restored").exists():
        notes.warn(f"{path.name} has no .shx file; its index was rebuilt in a temporary copy.")
    dbf = file.with_suffix(".dbf")
    if not dbf.exists():
        notes.warn(f"{path.name} has no .dbf file, so its features have no attributes.")
        return None
    if given is not None:
        "a".encode(given)  # Raises LookupError for a name that is no encoding.
        return given
    if file.with_suffix(".cpg").exists():
        return None
    content = dbf.read_bytes()
    records = content[int.from_bytes(content[_DBF_HEADER_SIZE], "little") :]
    if records.isascii():
        return None
    cells = [
        cell for cell in re.split(rb"[ \0]{2,}", records[:_SAMPLE_BYTES]) if not cell.isascii()
    ]
    guess = guess_encoding(b" ".join(list(dict.fromkeys(cells))[:_SAMPLE_CELLS]))
    if guess != "utf-8" and content[_DBF_CODE_PAGE] not in _WESTERN_CODE_PAGES:
        return None
    tell = notes.assume if guess == "utf-8" else notes.warn
    tell(f"{path.name} has no .cpg file; its text was read as {guess} ({flag} changes that).")
    return guess
