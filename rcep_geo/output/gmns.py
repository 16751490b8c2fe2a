"""Hand the network over as GMNS, with the plan built, for an agency's own model."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo import schema
from rcep_geo.core.data import ResultTables
from rcep_geo.core.geometry import reproject
from rcep_geo.core.text import counted, listing
from rcep_geo.files.cells import escape_formulas
from rcep_geo.files.writing import check_files, write_files
from rcep_geo.output.gmns_movements import lay_out_movements

_TABLES = (
    *("node.csv", "link.csv", "config.csv", "demand.csv", "movement.csv"),
    *("zone.csv", "use_definition.csv"),
)
_NUMBER = r"[1-9][0-9]{0,6}"
"""The ids that are kept: small integers, since assignment programs index arrays by them."""
_UNLIMITED_VPH = 99_999.0
"""GMNS cannot say "no limit", so this stands for it: more than any road carries."""
_STAND_IN_KPH = 60.0
"""The speed given to a link with no length. At this speed its kilometres equal its minutes."""


def check_gmns(folder: Path, inputs: Iterable[Path], *, overwrite: bool, peaks: int = 1) -> None:
    """Refuse a folder that holds a network already."""
    names = [*_TABLES, *_name_demand_files(peaks)[1:]]
    check_files(folder, names, inputs=inputs, overwrite=overwrite, flag="--gmns")


def write_gmns(contents: ResultTables, folder: Path, *, overwrite: bool) -> list[Path]:
    """Write the nodes, the open links, any movements and each peak's trips, and list the files."""
    notes, trips = contents.notes, contents.demand
    peaks = [rows for _, rows in trips.groupby("peak", sort=False)]
    check_gmns(folder, notes.inputs, overwrite=overwrite, peaks=len(peaks))
    arcs, nodes = _apply_plan(contents.arcs), reproject(contents.nodes, 4326)
    if (closed := arcs["capacity_vph"] == 0).any():
        notes.warn(
            f"The GMNS export leaves out {counted(closed.sum(), 'closed or unbuilt arc')}: "
            f"{listing(arcs['arc_id'][closed], 4)}."
        )
    if nodes.geometry.isna().any():
        notes.warn("The GMNS export puts nodes that have no place at 0, 0, as GMNS needs one.")
    if unmeasured := arcs["length_m"].isna().sum():
        notes.assume(
            f"The GMNS export gives {counted(unmeasured, 'link')} with no length the one that fits "
            f"its time at {_STAND_IN_KPH:g} km/h."
        )
    table, zones = _lay_out_nodes(nodes, contents)
    number = pd.Series(table["node_id"].to_numpy(), index=nodes["node_id"])
    tables = {
        "node.csv": table.sort_values("node_id"),
        "link.csv": _lay_out_links(reproject(arcs[~closed], 4326), number),
        "config.csv": _lay_out_config(contents, drawn=arcs.geometry.notna().any()),
    }
    if (movements := lay_out_movements(contents, tables["link.csv"])) is not None:
        tables["movement.csv"] = movements
    elif (folder / "movement.csv").exists():  # Empty the file of an earlier export.
        tables["movement.csv"] = pd.DataFrame(
            columns=["mvmt_id", "node_id", "ib_link_id", "ob_link_id", "type"]
        )
    if len(zones) or (folder / "zone.csv").exists():
        tables["zone.csv"] = _lay_out_zones(zones)
    tables["use_definition.csv"] = _lay_out_uses(movements)
    names = _name_demand_files(len(peaks))
    for name, rows in zip(names, peaks, strict=True):
        ends = {f"{end[0]}_zone_id": rows[end].map(zones) for end in ("origin", "destination")}
        bands = rows[["trips_low", "trips_high"]]
        tables[name] = pd.DataFrame(ends | {"volume": rows["trips"]}).join(bands)
    if len(peaks) > 1:
        held = (
            f"{name} is {rows['peak'].iloc[0]}" for name, rows in zip(names, peaks, strict=True)
        )
        notes.assume(f"In the GMNS export, {', '.join(held)}.")
    write_files(folder, {name: _encode_csv(table) for name, table in tables.items()})
    return [folder / name for name in tables]


def _name_demand_files(peaks: int) -> list[str]:
    return [f"demand_{peak + 1}.csv" if peak else "demand.csv" for peak in range(peaks)]


def _apply_plan(arcs: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    if "added_vph" not in arcs:
        return arcs
    return arcs.assign(
        capacity_vph=arcs["capacity_vph"] + arcs["added_vph"],
        lanes=arcs["lanes"] + arcs["added_lanes"],
        max_added_vph=(arcs["max_added_vph"] - arcs["added_vph"]).clip(lower=0),
    )


def _are_numbers(ids: pd.Series) -> bool:
    return bool(ids.astype(str).str.fullmatch(_NUMBER).all())


def _assign_numbers(ids: pd.Series) -> pd.Series:
    return ids.astype(int) if _are_numbers(ids) else pd.Series(range(1, len(ids) + 1), ids.index)


def _lay_out_nodes(
    nodes: gpd.GeoDataFrame, contents: ResultTables
) -> tuple[pd.DataFrame, pd.Series]:
    """Return node.csv, and each zone's number. Without zones, each trip end is one.

    Where nodes are renumbered, a zone's node takes the zone's number.
    """
    ids, zones = nodes["node_id"], contents.zones
    if zones.empty:
        ends = ids[ids.isin(contents.demand[["origin", "destination"]].to_numpy().ravel())]
        zones = pd.DataFrame({"zone_id": ends, "node_id": ends})
    zones = zones.assign(number=_assign_numbers(zones["zone_id"]))
    first = zones.drop_duplicates("node_id").set_index("node_id")
    zone_numbers = ids.map(first["number"]).astype("Int64")
    after = zone_numbers.isna().cumsum() + (zones["number"].max() if len(zones) else 0)
    x, y = np.nan_to_num([f(nodes.geometry.to_numpy()) for f in (shapely.get_x, shapely.get_y)])
    table = pd.DataFrame(
        {
            "node_id": ids.astype(int) if _are_numbers(ids) else zone_numbers.fillna(after),
            "x_coord": x,
            "y_coord": y,
            "node_type": np.where(nodes["is_centroid"], "centroid", "junction"),
            "zone_id": zone_numbers,
        }
    )
    if contents.options.get("through_zones"):
        table["through_traffic"] = True
    if not _are_numbers(ids):
        table["original_node_id"] = ids
    if not _are_numbers(zones["zone_id"]):
        table["original_zone_id"] = ids.map(first["zone_id"].astype(str))
    served = zones["node_id"].map(first["number"]).fillna(zones["number"]).astype(int)
    return table, pd.Series(served.to_numpy(), index=zones["zone_id"])


def _lay_out_zones(numbers: pd.Series) -> pd.DataFrame:
    """Lay out zone.csv, given each zone's number. Zones that share a node are one, of all names."""
    names = pd.Series(numbers.index.astype(str), index=numbers.to_numpy())
    return names.groupby(level=0).agg("; ".join).rename_axis("zone_id").reset_index(name="name")


def _lay_out_uses(movements: pd.DataFrame | None) -> pd.DataFrame:
    """Define each word that `allowed_uses` holds."""
    rows = [("auto", 1, 1, "Any motor vehicle. Trips count vehicles and not persons")]
    if movements is not None and (movements["allowed_uses"] == "none").any():
        rows.append(("none", 0, 0, "No vehicle: the movement is banned"))
    return pd.DataFrame(rows, columns=["use", "persons_per_vehicle", "pce", "description"])


def _lay_out_links(arcs: gpd.GeoDataFrame, number: pd.Series) -> pd.DataFrame:
    """Lay out link.csv. GMNS has whole lanes, so the capacity of each makes up the difference."""
    lanes = arcs["lanes"].round().clip(lower=1).fillna(1).astype(int)
    capacity = arcs["capacity_vph"].replace(np.inf, _UNLIMITED_VPH)
    km = (arcs["length_m"] / 1000).fillna(arcs["time_min"] * _STAND_IN_KPH / 60)
    speed = (60 * km / arcs["time_min"].where(arcs["time_min"] > 0)).where(km > 0)
    links = pd.DataFrame(
        {
            "link_id": _assign_numbers(arcs["arc_id"]),
            "name": arcs["name"],
            "from_node_id": arcs["from_node"].map(number),
            "to_node_id": arcs["to_node"].map(number),
            "directed": True,
            "geometry": arcs.geometry.to_wkt(rounding_precision=8),
            "dir_flag": 1,
            "length": km,
            "facility_type": arcs["road_class"],
            "capacity": capacity / lanes,
            "free_speed": speed.fillna(arcs["speed_kph"]).fillna(_STAND_IN_KPH),
            "lanes": lanes,
            "allowed_uses": "auto",
            "VDF_fftt1": arcs["time_min"],
            "VDF_alpha1": arcs["bpr_alpha"],
            "VDF_beta1": arcs["bpr_beta"],
            "exact_lanes": arcs["lanes"],
        }
    )
    our_columns = [
        name for name in schema.ARC_INPUTS if name not in (*links, "from_node", "to_node")
    ]
    return links.join(arcs[our_columns]).assign(plan_added_vph=arcs.get("added_vph", 0.0))


def _lay_out_config(contents: ResultTables, *, drawn: bool) -> pd.DataFrame:
    row = {
        "dataset_name": "; ".join(["rcep-geo", *contents.notes.credits]),
        "short_length": "meter",
        "long_length": "kilometer",
        "speed": "kph",
        "crs": "EPSG:4326" if drawn else "",
        "geometry_field_format": "WKT",
        "currency": contents.currency,
        "version_number": "0.96",
        "id_type": "integer",
    }
    return pd.DataFrame([row])


def _encode_csv(table: pd.DataFrame) -> bytes:
    return str(escape_formulas(table).to_csv(index=False, lineterminator="\n")).encode(
        errors="replace"
    )
