"""Networks in the General Modeling Network Specification (GMNS), and its dialects."""

from __future__ import annotations

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.data import Network
from rcep_geo.core.notes import DataProblem, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import (
    as_ids,
    as_numbers,
    convert_columns,
    header_key,
    name_rows,
    reject_rows,
    single_lines,
    unescape_formulas,
)
from rcep_geo.network.attributes.cells import given_codes
from rcep_geo.options.network import ROAD_CLASSES, NetworkOptions
from rcep_geo.readers import model_links
from rcep_geo.readers.gmns import codes as gmns_codes
from rcep_geo.readers.gmns import folder as gmns_files
from rcep_geo.readers.gmns.folder import Folder, column
from rcep_geo.readers.gmns.movements import read_movements
from rcep_geo.readers.gmns.nodes import mark_centroids, read_nodes, restore_original_ids
from rcep_geo.readers.model_links import ENDS, LENGTH_FLAG, METRES, MINUTES

_FIELDS = {
    "id": ("link_id", "road_link_id"),
    "class": ("road_class", "facility_type", "link_type_name", "link_type"),
    "uses": ("allowed_uses", "allowed_use"),
    "length": ("length", "length_in_meter", "length_in_mile", "vdf_length_mi"),
    "lanes": ("lanes", "number_of_lanes"),
    "speed": ("free_speed", "vdf_free_speed_mph", "speed_limit"),
    "time": ("vdf_fftt", "vdf_fftt1", "free_flow_time"),
    "lane_capacity": ("capacity", "lane_capacity", "lane_cap"),
    "capacity": ("link_capacity", "vdf_cap", "vdf_cap1"),
    "bpr_alpha": ("vdf_alpha", "vdf_alpha1"),
    "bpr_beta": ("vdf_beta", "vdf_beta1"),
}
"""For each role of `--field`, the specification's name and then those of osm2gmns and DTALite."""
_TEXT_ROLES = ("id", "class", "uses")
_KPH = {"kph": 1.0, "mph": 1.609344, "m/s": 3.6}
_SPEED_WORDS = {"kph": "kph", "kmh": "kph", "kmph": "kph", "kmhr": "kph", "mph": "mph", "ms": "m/s"}
_MOST_LANE_VPH = 2600
_ROUNDING = 0.02
"""The share by which two stated capacities may differ through rounding alone."""


def is_gmns(path: Path) -> bool:
    """Tell whether a folder or a zip holds a link table."""
    if path.is_dir():
        return "link" in gmns_files.files_in(path)
    return path.suffix.lower() == ".zip" and bool(gmns_files.zipped_links(path))


def read_gmns(path: Path, options: NetworkOptions, notes: Notes) -> Network:
    """Read a folder, a zip, or a link table with the other tables beside it."""
    if path.is_dir():
        return _read(Folder(gmns_files.files_in(path), options.encoding, notes), options)
    if path.suffix.lower() != ".zip":
        files = gmns_files.files_in(path.parent) | {"link": path}
        return _read(Folder(files, options.encoding, notes), options)
    notes.inputs.append(path)
    with tempfile.TemporaryDirectory() as scratch:
        inside = Path(scratch, path.name)
        inside.mkdir()
        gmns_files.unpack(path, inside)
        try:
            network = read_gmns(inside, options, notes)
        except InputError as error:
            raise InputError(str(error).replace(scratch + os.sep, "")) from None
    for told in (notes, network.demand.notes if network.demand else Notes()):
        told.inputs[:] = [file for file in told.inputs if file.parent != inside]
        told.remove_from_text(scratch + os.sep)
    return network


def _read(folder: Folder, options: NetworkOptions) -> Network:
    notes, where = folder.notes, str(folder.files["link"])
    table = folder.read("link")
    assert table is not None
    cells = _cells(table, where, options, notes)
    config = _config(folder)
    codes = given_codes(options, gmns_codes.ROLES)
    links = _links(table, cells, codes, where)
    nodes = mark_centroids(read_nodes(folder, links, where), links, options, notes)
    links = _mark_connectors(links, nodes, cells["class"], notes)

    points = nodes.set_index("node_id")["point"]
    shapes = model_links.drawn_lines(links, _shapes(table, folder, where), points)
    lengths = as_numbers(cells["length"], where)
    reject_rows(lengths < 0, where, links["place"], "length is negative. Give 0 or more.")
    crs = options.crs or config.get("crs")
    lines = model_links.georeference(
        gpd.GeoSeries(shapes, index=links.index), lengths, crs, where, notes
    )
    stated = model_links.length_unit(str(cells["length"].name).rpartition("_")[2])
    stated = stated or model_links.length_unit(config.get("longlength", ""))
    unit, metres = model_links.lengths_m(lengths, lines, stated, where, options, notes)

    values = _values(links, cells, where, options, notes).assign(length_m=metres)
    values["speed_kph"] *= _speed_factor(cells["speed"], links, config, unit, options, notes)
    filled = _add_values(links, values, where, notes)
    if "exactlanes" in table:  # In our own export, a blank is meant.
        filled = filled.mask(links["capacity_vph"].notna() & links["time_min"].notna(), links)
    links = gpd.GeoDataFrame(filled, geometry=lines)
    by_use = gmns_codes.open_to_cars(cells["uses"], folder, codes, where)
    zero_lanes = (as_numbers(cells["lanes"], where) == 0) & ~links["is_connector"]
    zero_lanes &= links["capacity_vph"].isna()
    no_lanes = zero_lanes & (cells["uses"] == "")
    no_lanes &= links["lanes"][~links["is_connector"]].notna().any()
    closed = ~by_use | (links["road_class"] == "none") | no_lanes
    if no_lanes.any():
        notes.warn(f"{where}: 0 lanes closes {counted(no_lanes.sum(), 'link')}.")
    if unknown := (zero_lanes & ~closed).sum():
        notes.warn(f"{where}: 0 lanes is read as unknown on {counted(unknown, 'open link')}.")
    links, dropped_km = _kept(links, closed, where, options, notes)
    untimed = links["time_min"].isna() & links["length_m"].isna()
    fault = "length is blank, and there is no line on a map to measure. Fill it in, or give --crs."
    reject_rows(untimed & lengths[links.index].isna(), where, links["place"], fault)
    fault = f"the unit of length is not known. Give {LENGTH_FLAG}, or --crs."
    reject_rows(untimed, where, links["place"], fault)

    directed = gmns_codes.flags(column(table, "directed"), where, blank=True)[links.index]
    link_ids = as_ids(cells["id"])
    sides = _add_reverses(links.assign(link=link_ids), gmns_codes.two_way(links, directed, notes))
    arcs, nodes = restore_original_ids(sides, nodes, folder)
    network = model_links.model_network(arcs, nodes, arcs["place"], where, options, notes)
    demand = gmns_files.folder_demand(folder, network.nodes)
    turns = read_movements(folder, sides.assign(arc_id=network.arcs["arc_id"]), {*link_ids}, codes)
    return replace(network, dropped_km=dropped_km, demand=demand, turns=turns)


def _cells(
    table: pd.DataFrame, where: str, options: NetworkOptions, notes: Notes
) -> dict[str, pd.Series]:
    """Find each role's column. One that `--field` names serves no other role."""
    if not gmns_files.is_link_table(table.columns) or table.empty:
        raise InputError(
            f"{where} is no GMNS link table. It needs from_node_id, to_node_id and a row for each "
            "link. To read another file in its folder, name that file."
        )
    for role, name in options.field.items():
        if role not in _FIELDS or (name and header_key(name) not in table):
            raise InputError(
                f"--field {role}={name}: the roles in GMNS are {', '.join(_FIELDS)}; the columns "
                f"of {where} are {listing(table.columns, 40)}."
            )
    free = table.drop(columns=[header_key(name) for name in options.field.values() if name])
    cells = {
        role: column(table, options.field[role]) if role in options.field else column(free, *names)
        for role, names in _FIELDS.items()
    }
    found = (f"{role}={its.name}" for role, its in cells.items() if (its != "").any())
    notes.assume(f"{Path(where).name} is GMNS: {', '.join(found) or 'no known field'}.")
    return cells


def _config(folder: Folder) -> dict[str, str]:
    table = folder.read("config")
    if table is None or table.empty:
        return {}
    config = {key: value for key, value in table.iloc[0].items() if value}
    if (code := as_ids(pd.Series([config.get("crs", "")]))[0]) and code.isdecimal():
        config["crs"] = f"EPSG:{code}"
    return config


def _links(
    table: pd.DataFrame, cells: dict[str, pd.Series], codes: dict[str, str], where: str
) -> pd.DataFrame:
    """Read ids and classes, and any columns of our own arc table."""
    ours = pd.DataFrame(
        {name: unescape_formulas(column(table, name)) for name in schema.ARC_INPUTS}
    )
    ours["lanes"] = column(table, "exact_lanes" if "exactlanes" in table else "lanes")
    ours.attrs = table.attrs
    links = convert_columns(ours, schema.ARC_INPUTS, where)
    links["place"] = name_rows(table)
    for end in ENDS:
        links[end] = as_ids(column(table, f"{end}_id"))
        reject_rows(
            links[end].isna(), where, links["place"], f"{end}_id is blank. Give the node's id."
        )
    ids = as_ids(cells["id"])
    if "sourceid" not in table:
        links["source_id"] = ids
    if "arcid" not in table and ids.dropna().is_unique:
        links["arc_id"] = ids
    classes = gmns_codes.road_classes(cells["class"], codes)
    if cells["class"].name == "road_class":
        classes = classes.fillna(cells["class"])
    return links.assign(
        type=cells["class"], road_class=classes.mask(links["is_connector"], "connector")
    )


def _mark_connectors(
    links: pd.DataFrame, nodes: pd.DataFrame, types: pd.Series, notes: Notes
) -> pd.DataFrame:
    connector = links[ENDS].isin(set(nodes["node_id"][nodes["is_centroid"]])).any(axis=1)
    connector |= links["road_class"] == "connector"
    gmns_codes.tell_of_classes(types[~connector], links["road_class"][~connector], notes)
    classes = links["road_class"].fillna("unknown")
    return links.assign(
        is_connector=connector,
        road_class=classes.mask(connector & (classes != "none"), "connector"),
    )


def _shapes(table: pd.DataFrame, folder: Folder, where: str) -> Any:
    """Return each link's own line or that of geometry.csv, turned as `dir_flag` says."""
    shapes = _parse_lines(column(table, "geometry", "wkt"), where)
    keys = as_ids(column(table, "geometry_id"))
    if keys.notna().any() and (shared := folder.read("geometry")) is not None:
        lines = _parse_lines(column(shared, "geometry"), str(folder.files["geometry"]))
        by_id = gpd.GeoSeries(lines, index=as_ids(column(shared, "geometry_id")))
        by_id = by_id[~by_id.index.duplicated(keep=False) & by_id.index.notna()]
        shapes = np.where(shapely.is_missing(shapes), by_id.reindex(keys).to_numpy(), shapes)
    if undrawn := (shapely.is_missing(shapes) & keys.notna()).sum():
        folder.notes.warn(
            f"Drew {counted(undrawn, 'link')} straight: geometry.csv has no single line for them."
        )
    backwards = as_numbers(column(table, "dir_flag"), where) == -1
    return np.where(backwards, shapely.reverse(shapes), shapes)


def _parse_lines(cells: pd.Series, where: str) -> Any:
    texts, is_json = cells.to_numpy(object), cells.str.startswith("{").to_numpy(bool)
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(np.where(is_json, None, texts), on_invalid="ignore")
    shapes[is_json] = shapely.from_geojson(texts[is_json], on_invalid="ignore")
    wrong = (cells != "") & ~(np.isfinite(shapely.length(shapes)))
    fault = "the geometry is not WKT or GeoJSON. Mend it, or leave it blank."
    reject_rows(wrong, where, name_rows(cells), fault)
    return single_lines(gpd.GeoDataFrame(geometry=shapes, index=cells.index), where).to_numpy()


def _values(
    links: pd.DataFrame,
    cells: dict[str, pd.Series],
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> pd.DataFrame:
    """Read the links' numbers. 0 is unknown, but 0 capacity on only some roads closes them."""
    roles = [role for role in _FIELDS if role not in _TEXT_ROLES]
    given = pd.DataFrame({role: as_numbers(cells[role], where) for role in roles})
    for role in roles:
        fault = f"{cells[role].name} is negative. Give 0 or more."
        reject_rows(given[role] < 0, where, links["place"], fault)
    road = ~links["is_connector"]
    capacities = given[["lane_capacity", "capacity"]] / options.capacity_hours
    for role, vph in capacities.items():
        if (vph[road] == 0).any() and not (vph[road] > 0).any():
            name = cells[role].name
            notes.warn(f"{where}: {name} is 0 on every road, so it is read as unknown.")
            capacities[role] = vph.where(vph > 0)
    closed = (capacities == 0).any(axis=1) & road & links["capacity_vph"].isna()
    if closed.any():
        notes.warn(f"{where}: a capacity of 0 closes {counted(closed.sum(), 'link')}.")
    per_lane, per_link = (vph.where(vph > 0) for _, vph in capacities.items())
    if (wide := per_lane[road & (given["lanes"] > 1)].dropna()).size and (
        wide.median() > _MOST_LANE_VPH
    ):
        notes.warn(
            f"{where}: capacity is per lane in GMNS, but {wide.median():,.0f} is too much for one. "
            f"Give --field capacity={cells['lane_capacity'].name} if it is for the whole link, or "
            "--capacity-hours if it is for several hours."
        )
    lanes = given["lanes"].where(given["lanes"] > 0)
    per_link = per_link.where(per_lane.isna())
    per_link = per_link.fillna((per_lane * lanes.fillna(1))[~road])
    timed = (given["time"] > 0) | ~road
    return pd.DataFrame(
        {
            "lane_capacity_vph": per_lane,
            "capacity_vph": per_link.mask(closed, 0.0),
            "lanes": lanes,
            "speed_kph": given["speed"].where(given["speed"] > 0),
            "time_min": given["time"].where(timed) * MINUTES[options.time_unit or "min"],
            "bpr_alpha": given["bpr_alpha"],
            "bpr_beta": given["bpr_beta"],
        }
    )


def _speed_factor(
    speeds: pd.Series,
    links: pd.DataFrame,
    config: dict[str, str],
    length_unit: str | None,
    options: NetworkOptions,
    notes: Notes,
) -> float:
    """Return km/h per unit of speed: by the option, the header, config.csv or the length unit."""
    if not ((speeds != "") & links["speed_kph"].isna()).any():
        return np.nan
    named = "mph" if str(speeds.name).lower().endswith("mph") else None
    unit = options.speed_unit or named or _SPEED_WORDS.get(header_key(config.get("speed", "")))
    if unit:
        notes.assume(f"Speeds are in {unit} (--speed-unit).")
        return _KPH[unit]
    if length_unit not in METRES or "speed" in config:
        raise InputError(
            f"The unit of {speeds.name} is not known. Give --speed-unit kph or mph"
            + (f", and {LENGTH_FLAG} if there is no map." if length_unit is None else ".")
        )
    unit = "mph" if length_unit in ("mi", "ft") else "kph"
    notes.warn(
        f"No config.csv gives the unit of {speeds.name}. Lengths are in {length_unit}, so it is "
        f"taken as {unit}; confirm or change that with --speed-unit."
    )
    return _KPH[unit]


def _add_values(
    links: pd.DataFrame, values: pd.DataFrame, where: str, notes: Notes
) -> pd.DataFrame:
    """Fill our own columns from those of GMNS. Where both are given, ours is used."""
    stated = {
        "lane_capacity_vph": values["lane_capacity_vph"].where(links["capacity_vph"].isna()),
        "capacity_vph": values["capacity_vph"].fillna(
            values["lane_capacity_vph"] * values["lanes"]
        ),
    }
    for name, theirs in stated.items():
        if (apart := (links[name] - theirs).abs() > _ROUNDING * links[name]).any():
            notes.warn(
                f"{where}: {name} and capacity disagree on {counted(apart.sum(), 'link')} "
                f"({listing(links['place'][apart], 3)}). {name} is used."
            )
    blanked = links.assign(lanes=links["lanes"].where(links["capacity_vph"].notna()))
    return blanked.fillna(values)


def _kept(
    links: gpd.GeoDataFrame, closed: pd.Series, where: str, options: NetworkOptions, notes: Notes
) -> tuple[gpd.GeoDataFrame, float]:
    """Drop links that are too minor or closed to cars. Return the rest, and the km closed."""
    if options.lowest_class:
        minor = links["road_class"].isin(
            ROAD_CLASSES[ROAD_CLASSES.index(options.lowest_class) + 1 :]
        )
        notes.assume(f"Left out {counted(minor.sum(), 'link')} below {options.lowest_class}.")
        links, closed = links[~minor], closed[~minor]
    if closed.all():
        raise InputError(f"{where} has no link that cars may use. Check allowed_uses and lanes.")
    lost = links[closed]
    middles = shapely.line_interpolate_point(lost.geometry.to_numpy(), 0.5, normalized=True)
    for source, middle in zip(lost["source_id"], middles, strict=True):
        notes.problems.append(DataProblem("dropped", source, "Cars may not use this link.", middle))
    if len(lost):
        notes.assume(f"Left out {counted(len(lost), 'link')} that cars may not use.")
    pairs = np.sort(lost[ENDS].to_numpy(str), axis=1)
    return links[~closed], float(lost["length_m"].groupby(list(pairs.T)).max().sum() / 1000)


def _add_reverses(links: gpd.GeoDataFrame, two_way: pd.Series) -> gpd.GeoDataFrame:
    back = links[two_way]
    back = back.assign(
        arc_id=None,
        from_node=back["to_node"],
        to_node=back["from_node"],
        geometry=back.geometry.reverse(),
    )
    arcs = pd.concat([links, back]) if len(back) else links
    return arcs.sort_index(kind="stable").reset_index(drop=True)
