"""Networks in the TNTP format, and tables or line layers with its column names."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core import limits
from rcep_geo.core.data import Network
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import (
    as_ids,
    as_numbers,
    header_key,
    reject_rows,
    rename_columns,
    single_lines,
)
from rcep_geo.files.tntp import TntpFile, read_tntp_file
from rcep_geo.network.attributes.cells import given_codes
from rcep_geo.options.network import NetworkOptions
from rcep_geo.readers import model_links
from rcep_geo.readers.model_links import ENDS, LENGTH_FLAG, MINUTES
from rcep_geo.readers.tntp.coordinates import read_map

_COLUMNS = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_REQUIRED = ("init_node", "term_node", "capacity", "free_flow_time")
_LEAST_CELLS = 5
_SLOWEST_KPH, _FASTEST_KPH = 5, 150
"""A network whose usual speed is outside these has been read in the wrong units."""


def is_tntp_table(columns: Iterable[object]) -> bool:
    """Tell whether a table has the column names of a TNTP network."""
    return set(map(header_key, _REQUIRED)) <= set(map(header_key, columns))


def read_tntp(path: Path, options: NetworkOptions, notes: Notes) -> Network:
    """Read a `_net.tntp` file, and draw it if its nodes' coordinates can be found."""
    file = read_tntp_file(path, notes)
    links = _links(_cells(file), str(path), "line", notes)
    file.check_count("NUMBER OF LINKS", len(links), "links", notes)
    first_thru = file.number("FIRST THRU NODE")
    if first_thru is None and options.last_centroid is None:
        notes.assume(f"{path.name} has no <FIRST THRU NODE>, so routes may cross every node.")
    at_zone = links[ENDS].apply(pd.to_numeric).min(axis=1) <= (file.number("NUMBER OF ZONES") or 0)
    links["is_connector"] = at_zone & (links["free_flow_time"] == 0)
    for trips in sorted(path.parent.glob("*_trips.tntp*")):
        if trips.name.startswith(path.name.partition("_net.")[0]):
            notes.assume(f"{trips.name}, beside the network, is used only if given as --demand.")
    points, lines = read_map(path, links, options, notes)
    unit = re.search(r"length\s*[(\[]\s*(\w+)", file.preamble, re.IGNORECASE)
    stated = model_links.length_unit(unit[1]) if unit else None
    return _network(links, lines, points, stated, (first_thru or 0) - 1, str(path), options, notes)


def read_tntp_table(
    table: pd.DataFrame, where: str, options: NetworkOptions, notes: Notes
) -> Network:
    """Read a table or line layer with one row for each directed link."""
    if table.empty:
        raise InputError(f"{where} has no links. Give one row for each direction of each road.")
    cells = rename_columns(pd.DataFrame(table), _COLUMNS, where)
    cells.attrs = table.attrs
    links = _links(cells, where, "row", notes).assign(is_connector=False)
    notes.assume(f"{Path(where).name} has TNTP's columns, so each row is one direction.")
    nowhere = pd.Series(dtype=object)
    return _network(links, single_lines(table, where), nowhere, None, -1, where, options, notes)


def _cells(file: TntpFile) -> pd.DataFrame:
    """Split the body into the format's columns, indexed by line number."""
    if "TOTAL OD FLOW" in file.metadata or re.match(r"\s*origin\s", file.body, re.IGNORECASE):
        raise InputError(f"{file.path} holds trips. Give it as --demand, with the _net.tntp file.")
    limits.check("features", file.body.count("\n"), file.path)
    lines = enumerate(file.body.split("\n"), file.first_line)
    split = ((number, _split(line)) for number, line in lines)
    rows = {number: cells for number, cells in split if cells}
    if rows and header_key("".join(rows[min(rows)])).startswith(("initnode", "tail")):
        del rows[min(rows)]
    if not rows:
        raise InputError(f"{file.path} has no links. Give the network's _net.tntp file.")
    width = max(_LEAST_CELLS, int(np.median([len(cells) for cells in rows.values()])))
    for number, cells in rows.items():
        if len(cells) != width or not all(re.fullmatch("[0-9]{1,15}", end) for end in cells[:2]):
            raise InputError(
                f"{file.path}, line {number}: '{' '.join(cells)[:40]}' is not a link. Each needs "
                f"the same {width} numbers: {', '.join(_COLUMNS[:width])}."
            )
    table = pd.DataFrame(list(rows.values()), index=list(rows), dtype=object)
    table = table.iloc[:, : len(_COLUMNS)].set_axis(_COLUMNS[:width], axis=1)
    return table.assign(**{end: table[end].astype(np.int64) for end in _COLUMNS[:2]})


def _split(line: str) -> list[str]:
    """Cut at white space. Two tabs in a row hold a blank, if the line is otherwise short."""
    text = line.partition("~")[0].replace(";", " ").strip()
    cells, tabbed = text.split(), text.split("\t")
    return list(map(str.strip, tabbed)) if len(cells) < len(tabbed) == len(_COLUMNS) else cells


def _links(cells: pd.DataFrame, where: str, row: str, notes: Notes) -> pd.DataFrame:
    blank = pd.Series(np.nan, index=cells.index)
    links = pd.DataFrame(
        {name: as_numbers(cells.get(name, blank), where) for name in _COLUMNS[2:9]}
    )
    links["from_node"], links["to_node"] = as_ids(cells["init_node"]), as_ids(cells["term_node"])
    links["link_type"] = as_ids(cells.get("link_type", blank))
    links["place"] = f"{row} " + cells.index.astype(str)
    zero = links["capacity"] == 0
    if zero.all():
        notes.warn(f"{where}: capacity is 0 on every link, so it is read as unknown.")
        links["capacity"] = np.nan
    elif zero.any():
        notes.warn(
            f"{where}: a capacity of 0 closes {counted(zero.sum(), 'link')} "
            f"({listing(links['place'][zero], 3)})."
        )
    links = _mend_infinite_times(links, where, notes)
    for name, column in zip(_REQUIRED, (*ENDS, *_REQUIRED[2:]), strict=True):
        unfilled = links[column].isna() & ~(zero & (column == "capacity"))
        reject_rows(unfilled, where, links["place"], f"{name} is blank. Fill it in.")
    for name in _COLUMNS[2:7]:
        reject_rows(links[name] < 0, where, links["place"], f"{name} is negative. Give 0 or more.")
    return links


def _mend_infinite_times(links: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Read an infinite time as a closed road, unless the link has no length to take time over."""
    time = links["free_flow_time"]
    endless, no_length = time == np.inf, links["length"] == 0
    for rows, reading in ((no_length, "no length, so take no time"), (~no_length, "are closed")):
        if (found := links["place"][endless & rows]).size:
            notes.warn(
                f"{where}: {counted(len(found), 'link')} ({listing(found, 3)}) have an infinite "
                f"time and {reading}."
            )
    capacity = links["capacity"].mask(endless & ~no_length, 0.0)
    untimed = endless | (time.isna() & (capacity == 0))
    return links.assign(capacity=capacity, free_flow_time=time.mask(untimed, 0.0))


def _network(
    links: pd.DataFrame,
    lines: gpd.GeoSeries,
    points: pd.Series,
    stated_unit: str | None,
    last_centroid: float,
    where: str,
    options: NetworkOptions,
    notes: Notes,
) -> Network:
    _, metres = model_links.lengths_m(links["length"], lines, stated_unit, where, options, notes)
    if metres.isna().all() and links["length"].notna().any():
        notes.warn(
            f"{where} does not state the unit of its lengths, so they are not used. For prices in "
            f"money, give {LENGTH_FLAG}."
        )
    last = last_centroid if options.last_centroid is None else options.last_centroid
    ids = pd.Series(pd.unique(links[ENDS].to_numpy().ravel()), dtype=object)
    numbers = pd.to_numeric(ids, errors="coerce").sort_values(kind="stable")
    nodes = pd.DataFrame({"node_id": ids, "is_centroid": numbers <= last}).loc[numbers.index]
    nodes["zone_id"] = nodes["node_id"].where(nodes["is_centroid"], None)
    nodes["point"] = points.reindex(nodes["node_id"]).to_numpy()
    at_centroid = links[ENDS].isin(set(nodes["node_id"][nodes["is_centroid"]])).any(axis=1)
    codes = given_codes(options, {"class": model_links.CLASS_MEANINGS})
    classes = links["link_type"].map(lambda code: codes.get(f"class.{code}".lower(), "unknown"))
    if metres.notna().any() and not codes:
        notes.assume(
            "TNTP names no road classes, so lanes, prices and ceilings are those of 'unknown'. "
            "--code class.2=motorway gives link type 2 a class."
        )
    if (links["toll"] > 0).any():
        notes.assume("Tolls are left out: routes go by time alone.")
    arcs = links[ENDS].assign(
        source_id=links["from_node"] + "-" + links["to_node"],
        road_class=classes,
        length_m=metres,
        capacity_vph=links["capacity"] / options.capacity_hours,
        time_min=_minutes(links, metres, where, options, notes),
        bpr_alpha=links["b"],
        bpr_beta=links["power"],
        is_connector=links["is_connector"] | at_centroid,
    )
    drawn = gpd.GeoDataFrame(arcs, geometry=lines)
    return model_links.model_network(drawn, nodes, links["place"], where, options, notes)


def _minutes(
    links: pd.DataFrame, metres: pd.Series, where: str, options: NetworkOptions, notes: Notes
) -> pd.Series:
    """Convert the times, and doubt their unit if the speeds that follow are no road's."""
    unit = options.time_unit or "min"
    minutes = links["free_flow_time"] * MINUTES[unit]
    hours = (
        "vehicles an hour" if options.capacity_hours == 1 else f"for {options.capacity_hours:g} h"
    )
    notes.assume(f"Times are in {unit} (--time-unit); capacities are {hours} (--capacity-hours).")
    timed = links[minutes > 0]
    kph = (0.06 * metres / minutes)[timed.index].dropna()
    per_time = timed["length"] / timed["free_flow_time"]
    is_likely = timed["speed"].between(_SLOWEST_KPH, _FASTEST_KPH)
    by_the_hour = np.isclose(per_time, timed["speed"], rtol=0.02) & is_likely
    if len(kph) and not _SLOWEST_KPH < kph.median() < _FASTEST_KPH:
        notes.warn(
            f"{where}: these units put the usual speed at {kph.median():,.1f} km/h. Check "
            "--time-unit and --length-unit.",
            code="doubtful_unit",
        )
    elif options.time_unit is None and kph.empty and by_the_hour.sum() > len(timed) / 2:
        notes.warn(
            f"{where}: the times are length over speed, so they look like hours, but are read as "
            "minutes. Give --time-unit h if they are hours.",
            code="doubtful_unit",
        )
    return minutes
