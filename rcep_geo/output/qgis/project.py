"""The QGIS project inside a GeoPackage, written without QGIS."""

from __future__ import annotations

import io
import json
import sqlite3
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import closing
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.geometry import reproject
from rcep_geo.output.plots.drawing import frame_view, is_drawn
from rcep_geo.output.programme import SHORT_TITLE
from rcep_geo.output.qgis.legends import Layer
from rcep_geo.output.qgis.renaming import mark_file, write_path_pattern
from rcep_geo.output.qgis.styles import gather_style, render, render_map_tip
from rcep_geo.output.qgis.views import BASE, CLOSE_UPS, PLAN, PROGRAMME, SHORTFALL, View, list_views

PROJECT = "map"
"""The project's name, which QGIS lists among the file's layers."""

Entry = dict[str, Any]
"""One layer of the project, as the template `project.qgs` takes it."""


def write_project(
    contents: ResultTables, layers: Mapping[str, Layer], path: Path, name: str
) -> None:
    """Store the project in place of any earlier one. `name` is the name the file will have."""
    with closing(sqlite3.connect(path)) as db, db:
        words, opening = _choose_words(contents), figures.opening(contents)
        views = _lay_out_views(db, [PROGRAMME, *list_views(layers.values())], layers, words)
        first = {"programme": "programme", "bottlenecks": "queues", "plan": None}[opening]
        plan = _lay_out_views(db, PLAN if opening == "plan" else SHORTFALL, layers, words)
        xml = render(
            "project.qgs",
            file=name,
            mark=mark_file(db),
            path_pattern=write_path_pattern(name),
            first=[view for view in views if view["layer"] == first],
            plan=_label_once(plan),
            plan_title="The plan" if opening == "plan" else SHORT_TITLE,
            views=[view for view in views if view["layer"] != first],
            close_ups=_lay_out_constant(CLOSE_UPS, layers),
            base=_lay_out_constant(BASE, layers),
            tables=_list_tables(layers),
            credits=" · ".join(contents.notes.credits),
            **_frame_map(layers),
        )
        db.execute(
            "CREATE TABLE IF NOT EXISTS qgis_projects "
            "(name TEXT PRIMARY KEY, metadata BLOB, content BLOB)"
        )
        saved = datetime.now().isoformat(timespec="seconds")
        metadata = json.dumps({"last_modified_time": saved, "last_modified_user": "rcep-geo"})
        row = (PROJECT, metadata, _zip_project(xml).hex())
        db.execute("INSERT OR REPLACE INTO qgis_projects VALUES (?, ?, ?)", row)


def _choose_words(contents: ResultTables) -> dict[str, str]:
    """Name the plan, and the peak whose flows are in `arcs` if there are several."""
    plan = "evaluated" if "evaluated" in contents.summary.get("plans", {}) else "robust"
    peaks = contents.extras.get("peak_flows")
    for peak, flows in [] if peaks is None else peaks.groupby("peak", sort=False):
        if np.array_equal(flows["flow_worst_vph"], contents.arcs["flow_worst_vph"]):
            return {"plan": plan, "peak": f" ({peak})"}
    return {"plan": plan, "peak": ""}


def _lay_out_views(
    db: sqlite3.Connection,
    views: Iterable[View],
    layers: Mapping[str, Layer],
    words: Mapping[str, str],
) -> list[Entry]:
    """Lay out the views that the file has data for. One that draws nothing says so."""
    entries: dict[str, Entry] = {}
    for view in views:
        layer = layers.get(view.layer)
        if layer is None or not layer.shape or view.unless in entries:
            continue
        if not all(key in layer.table and layer.table[key].notna().any() for key in view.needs):
            continue
        title, about = view.title.format_map(words), view.about.format_map(words)
        entry = _make_entry(view._replace(title=title[0].upper() + title[1:], about=about), layer)
        drawn = f"SELECT 1 FROM {layer.name} WHERE {entry['subset'] or 1} LIMIT 1"
        if not db.execute(drawn).fetchone():
            entry["title"] += ": none"
        entries[view.title] = entry
    return list(entries.values())


def _lay_out_constant(views: Iterable[View], layers: Mapping[str, Layer]) -> list[Entry]:
    """Lay out the layers that are drawn with every view, if they have anything to draw."""
    return [_make_entry(v, layers[v.layer]) for v in views if _is_drawn(layers.get(v.layer))]


def _label_once(plan: list[Entry]) -> list[Entry]:
    """Drop the far labels of a layer that lies under a labelled one, lest names show twice."""
    for above, below in pairwise(entry["style"] for entry in plan):
        if above["labels"] and below["labels"]:
            below["labels"] = below["labels"]._replace(far=[])
    return plan


def _make_entry(view: View, layer: Layer) -> Entry:
    style, subset = gather_style(layer), ""
    if view.legend:
        rules = view.legend(layer, view.measure)
        tip = render_map_tip(layer, view.tip, {view.label: view.measure} if view.label else None)
        style |= {"rules": rules, "tip": tip, "labels": None, "locked": True}
        # Else QGIS would give tips, and list rows, for features that the view does not draw.
        subset = " OR ".join(f"({rule.where})" for rule in rules)
    if view.labels:
        style["labels"] = view.labels(layer.table)
    crs = layer.table.crs if layer.shape else None
    return {**view._asdict(), "style": style, "subset": subset, "crs": crs}


def _is_drawn(layer: Layer | None) -> bool:
    return layer is not None and bool(layer.shape) and not layer.table.empty


def _list_tables(layers: Mapping[str, Layer]) -> list[Entry]:
    """List the plain tables, the summary and a sweep's runs first."""
    plain = (name for name in layers if not layers[name].shape)
    names = sorted(plain, key=lambda name: (name != "summary", name != "runs"))
    return [_make_entry(View(layers[name].label, name, ""), layers[name]) for name in names]


def _frame_map(layers: Mapping[str, Layer]) -> dict[str, Any]:
    """Return the map's CRS, and its first extent: the roads chosen, or else the whole network."""
    if not layers["arcs"].shape or (roads := _select_lines(layers["arcs"])).empty:
        return {"crs": None, "extent": None}
    crs = _choose_crs(roads)
    network = focus = reproject(roads, crs)
    for layer in layers.values():
        if layer.spec.is_plan and not (plan := _select_lines(layer)).empty:
            focus = reproject(plan, crs)
    return {"crs": crs, "extent": list(frame_view(focus.total_bounds, network))}


def _select_lines(layer: Layer) -> gpd.GeoSeries:
    return layer.table.geometry[is_drawn(layer.table)]


def _choose_crs(roads: gpd.GeoSeries) -> CRS | None:
    """Keep a projected CRS. Degrees would be drawn stretched, so take the UTM zone instead."""
    crs: CRS | None = roads.crs
    if crs is None or not crs.is_geographic:
        return crs
    lon, lat = shapely.get_coordinates(roads.iloc[[len(roads) // 2]].to_crs(4326).to_numpy())[0]
    first_zone = 32601 if lat >= 0 else 32701  # EPSG's codes for UTM 1 north and 1 south.
    zones_east = int((lon + 180) // 6) % 60  # There are 60 zones, each 6 degrees wide.
    return CRS.from_epsg(first_zone + zones_east)


def _zip_project(xml: str) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{PROJECT}.qgs", xml)
    return packed.getvalue()
