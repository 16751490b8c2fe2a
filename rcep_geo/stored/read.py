"""Read back a GeoPackage that rcep-geo wrote, with whatever a planner has edited in it."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from rcep_geo import schema
from rcep_geo.core.data import Demand, Network, ResultTables, Rules
from rcep_geo.core.notes import DataProblem, Note, Notes
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.files.cells import as_ids, convert_columns, reject_rows, single_lines
from rcep_geo.files.database import connect_read_only
from rcep_geo.network.pieces import Pieces, list_pieces
from rcep_geo.options import marked
from rcep_geo.options.base import flag_of
from rcep_geo.options.network import NetworkOptions
from rcep_geo.stored.digests import PROGRAMME, changed_parts
from rcep_geo.stored.edits import PLAN, differs
from rcep_geo.stored.migrate import migrate_record
from rcep_geo.stored.moved import read_shapes, warn_of_moves
from rcep_geo.stored.observed import keep_typed_times, restore_observed
from rcep_geo.stored.overridden import warn_of_overridden_times
from rcep_geo.stored.revision import apply_edits
from rcep_geo.stored.turns import revise_turns

SQLITE_HEADER = b"SQLite format 3\0"
TABLES = ("arcs", "nodes", "zones", "demand")
PLAN_COLUMNS = {"evaluated": "added_vph", "deterministic": "added_deterministic_vph"}
LABELS = ("arc_id", "source_id", "name", "ref", "assumed")
"""The columns of `arcs` on which no result depends directly."""
TRIPS = ["peak", "origin", "destination", "trips", "trips_low", "trips_high"]


def is_stored(path: str | Path) -> bool:
    """Tell whether the file is a GeoPackage that rcep-geo wrote, of any format version."""
    try:
        with Path(path).open("rb") as file:
            if file.read(len(SQLITE_HEADER)) != SQLITE_HEADER:
                return False
    except OSError:
        return False
    try:
        with closing(connect_read_only(Path(path))) as db:
            return schema.RECORD_TABLE in _table_names(db)
    except sqlite3.Error as error:  # Read as plain roads, it would lose its zones and trips.
        raise InputError(
            f"{path} cannot be opened ({error}). Close it in other programs, or copy it to a "
            "local folder. If it is damaged, write it again from its inputs."
        ) from None


def check_format(path: Path) -> None:
    """Refuse a file that is not ours, or is damaged, or is in the format of a later release."""
    with _open_database(path) as db:
        _record(db, path)


def read_contents(path: str | Path) -> ResultTables:
    """Read the whole file, with edits applied. The summary is the one stored, before any edit.

    The warnings of the run that wrote it are kept only while no edit has outdated them.
    """
    contents, _, warnings = _read(Path(path), NetworkOptions())
    with _open_database(Path(path)) as db:
        edited = contents.edited + changed_parts(db)
    notes = contents.notes if edited else Notes(warnings).merged(contents.notes)
    return replace(contents, notes=notes, edited=edited)


def read_stored(path: str | Path, options: NetworkOptions) -> Network:
    """Read the file as a network to plan on, with edits applied and its own zones and trips."""
    contents, original, _ = _read(Path(path), options)
    with _open_database(Path(path)) as db:
        contents = replace(contents, edited=changed_parts(db, [PROGRAMME]))
    network = _to_network(contents, options, Path(path).name)
    if original is not None:
        network.plans["original"] = original
    return network


def as_network(contents: ResultTables, options: NetworkOptions) -> Network:
    """Turn a result back into a network, with its zones, trips, options and plans."""
    notes = contents.notes.merged()
    notes.forget(level="warning")  # They were about the run that made it.
    return _to_network(replace(contents, notes=notes), options, "The result")


def _to_network(contents: ResultTables, options: NetworkOptions, where: str) -> Network:
    notes, size = contents.notes, contents.summary.get("network")
    contents = replace(contents, **{name: _ids_as_text(contents, name) for name in TABLES})
    by_id = contents.arcs.set_index("arc_id")
    given = options.model_dump(mode="json", exclude_defaults=True, exclude={"currency"})
    in_force = contents.options | {"layer": "arcs"}
    if idle := [name for name, value in given.items() if value != in_force.get(name)]:
        flags = listing(map(flag_of, idle))
        notes.warn(
            f"{where} holds finished arcs, which {flags} cannot change. "
            "To apply that, start again from the original roads."
        )
    # Reachability is found again, on the edited roads.
    notes.forget_problems("unreachable_zone")
    return Network(
        arcs=contents.arcs[[*schema.ARC_INPUTS, "geometry"]],
        nodes=contents.nodes,
        dropped_km=size["dropped_km"] if size else 0.0,
        demand=_stored_demand(contents),
        currency=options.currency or contents.currency,
        notes=notes,
        options=_pricing(contents.options, options),
        stored_options=contents.options,
        plans={
            name: by_id[column]
            for name, column in PLAN_COLUMNS.items()
            if column in by_id and by_id[column].notna().any()
        },
        rules=Rules(_extra(contents, "candidates"), _extra(contents, "protected")),
        turns=_stored_turns(contents),
        observed=restore_observed(contents.extras, where),
        programme=contents.extras.get("programme"),
        is_programme_edited=PROGRAMME in contents.edited,
        facts=contents.facts,
    )


def _extra(contents: ResultTables, name: str) -> pd.DataFrame | None:
    table = contents.extras.get(name)
    return None if table is None or table.empty else table


def _stored_turns(contents: ResultTables) -> pd.DataFrame | None:
    if (turns := _extra(contents, "turns")) is None:
        return None
    ends = {end: as_ids(turns[end]) for end in ("from_arc", "to_arc")}
    return pd.DataFrame(turns[list(schema.TURNS)]).assign(**ends)


def _ids_as_text(contents: ResultTables, name: str) -> Any:
    table = getattr(contents, name)
    ids = [key for key, column in schema.LAYERS[name].items() if column.kind == "id"]
    return table.assign(**{key: as_ids(table[key]) for key in ids if table[key].dtype.kind == "i"})


def _pricing(stored: dict[str, Any], options: NetworkOptions) -> dict[str, Any]:
    """Return the options that fill a new arc's blanks: those stored, unless given anew."""
    return {name: stored[name] for name in marked("pricing") if stored.get(name)} | options.given()


def _stored_demand(contents: ResultTables) -> Demand | None:
    trips, zones = contents.demand, contents.zones
    if trips.empty and zones.empty:
        return None
    zones = zones[["zone_id", "node_id", "population", "jobs", "is_gateway", "geometry"]]
    return Demand(
        trips=trips[TRIPS] if len(trips) else None,
        zones=zones if len(zones) else None,
        source=contents.summary["trips"]["source"] if "trips" in contents.summary else "file",
        gateways=_stored_gateways(contents),
        counts=_extra(contents, "counts"),
    )


def _stored_gateways(contents: ResultTables) -> pd.DataFrame | None:
    if (stored := _extra(contents, "gateways")) is None:
        return None
    places = [f"row {row}" for row in range(1, len(stored) + 1)]
    gateways = stored.assign(place=places, node_id=as_ids(stored["node_id"]))
    gateways.attrs = {"where": "The stored layer gateways, which --gateways would replace"}
    return gateways


def _table_names(db: sqlite3.Connection) -> set[str]:
    return {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


@contextmanager
def _open_database(path: Path) -> Iterator[sqlite3.Connection]:
    if not is_stored(path):
        raise InputError(f"{path} is not a GeoPackage from rcep-geo plan or rcep-geo prepare.")
    try:
        with closing(connect_read_only(path)) as db:
            yield db
    except (
        sqlite3.Error,
        pd.errors.DatabaseError,
        json.JSONDecodeError,
        DataSourceError,
        DataLayerError,
    ) as error:
        raise InputError(f"{path} is damaged ({error}). Write it again from its inputs.") from None


def _read(path: Path, options: NetworkOptions) -> tuple[ResultTables, pd.Series | None, list[Note]]:
    """Return the contents, the plan as it was written if it is edited, and that run's warnings."""
    with _open_database(path) as db:
        record = _record(db, path)
        notes = Notes(record["notes"], credits=record["credits"], inputs=[path])
        warnings = [note for note in notes.entries if note.level == "warning"]
        notes.forget(level="warning")
        present = _table_names(db)
        for name in TABLES:
            if name not in present:
                raise InputError(f"{path} has lost its layer {name}. Restore it, or its name.")
        layers = {
            name: _layer(db, path, name, notes)
            for name in schema.LAYERS
            if name in present and name != "summary"
        }
        written = {name: _baseline(db, name) for name in ("arcs", *schema.WATCHED)}
        shapes = read_shapes(db, present)
    if "problems" in layers:
        found = layers["problems"][["kind", "source_id", "reason", "geometry"]]
        notes.problems += [DataProblem(*row) for row in found.itertuples(index=False)]
    baseline = written["arcs"].assign(**_as_schema(written["arcs"], "arcs", path.name))
    pricing = NetworkOptions.parse(_pricing(record["options"], options), str(path))
    arcs, nodes, splits, retimed = apply_edits(layers, baseline, pricing, path.name, notes)
    edited = _list_edits(arcs, baseline, layers["demand"], written["demand"])
    edited += warn_of_moves(layers, shapes, baseline, path.name, notes)
    warn_of_overridden_times(arcs, baseline, record["options"]["times"], path.name, notes)
    if splits and "candidates" in layers:
        layers["candidates"]["arc_id"] = list_pieces(layers["candidates"]["arc_id"], splits)
    if splits and "programme" in layers:
        layers["programme"]["arc_ids"] = list_pieces(layers["programme"]["arc_ids"], splits)
    if "turns" in layers:
        was = baseline["arc_id"]
        layers["turns"] = revise_turns(layers["turns"], arcs, was, splits, path.name, notes)
    contents = ResultTables(
        arcs=arcs,
        nodes=nodes,
        zones=_zones(layers["zones"], written["zones"], nodes, path.name, notes),
        demand=_demand(layers["demand"], written["demand"], path.name, notes),
        summary=record["summary"],
        options=record["options"],
        currency=record["currency"],
        notes=notes,
        extras={name: layers[name] for name in schema.EXTRAS if name in layers},
        edited=edited,
        facts=keep_typed_times(record["facts"], retimed, notes),
    )
    return contents, _original_plan(arcs, baseline, splits), warnings


def _record(db: sqlite3.Connection, path: Path) -> dict[str, Any]:
    rows = db.execute(f"SELECT key, value FROM {schema.RECORD_TABLE}")
    record = {key: json.loads(value) for key, value in rows}
    needed = {"options", "summary", "currency", "assumptions", "credits"}
    version = record.get("format_version")
    is_later = isinstance(version, int) and version > schema.FORMAT_VERSION
    if not (is_later or (isinstance(version, int) and version >= 1 and needed <= record.keys())):
        raise sqlite3.DatabaseError(f"{schema.RECORD_TABLE} is incomplete")
    return migrate_record(record, path)


def _layer(db: sqlite3.Connection, path: Path, name: str, notes: Notes) -> pd.DataFrame:
    """Read a layer into the schema's kinds, indexed by `fid`."""
    where = f"{path.name}, layer {name}"
    if name in schema.PLAIN_TABLES:  # SQLite alone reads these faster than GDAL.
        raw = pd.read_sql(f"SELECT * FROM {name}", db, index_col="fid")
    else:
        raw = pyogrio.read_dataframe(path, layer=name, fid_as_index=True)
    unknown = [key for key in raw if key not in (*schema.LAYERS[name], "geometry")]
    if unknown and schema.LAYER_SPECS[name].is_editable:
        notes.warn(
            f"{where}: your own columns are not used, and are not copied to any new file: "
            f"{listing(unknown)}. Keep this file, and join them to the new one by id."
        )
    if name in schema.PLAIN_TABLES:
        return _as_schema(raw, name, where)
    if schema.LAYERS[name] == schema.LAYERS["arcs"] or not isinstance(raw, gpd.GeoDataFrame):
        geometry = single_lines(raw, where)
    else:
        geometry = raw.geometry
    return gpd.GeoDataFrame(_as_schema(raw, name, where), geometry=geometry)


def _as_schema(raw: pd.DataFrame, name: str, where: str) -> pd.DataFrame:
    columns = {
        key: column
        for key, column in schema.LAYERS[name].items()
        if key in raw or not column.may_be_absent
    }
    return convert_columns(raw, columns, where)


def _baseline(db: sqlite3.Connection, name: str) -> pd.DataFrame:
    table = pd.read_sql(f"SELECT * FROM {schema.BASELINE_PREFIX}{name}", db)
    return table.set_index("fid") if "fid" in table else table


def _list_edits(
    arcs: pd.DataFrame, baseline: pd.DataFrame, demand: pd.DataFrame, written: pd.DataFrame
) -> tuple[str, ...]:
    """Name the columns that differ from those written, and the layers that gained or lost rows."""
    names = [name for name in schema.LAYERS["arcs"] if name not in LABELS]
    found = []
    for layer, now, before, columns in (
        ("arcs", arcs.set_index("arc_id"), baseline.set_index("arc_id"), names),
        ("demand", demand, written, schema.WATCHED["demand"]),
    ):
        kept = now.index.intersection(before.index)
        if not len(kept) == len(now) == len(before):
            found.append(f"rows of {layer}")
        shared = (name for name in columns if name in now and name in before)
        found += [name for name in shared if differs(now[name][kept], before[name][kept]).any()]
    return tuple(found)


def _original_plan(arcs: pd.DataFrame, baseline: pd.DataFrame, splits: Pieces) -> pd.Series | None:
    if PLAN[0] not in arcs:
        return None
    parent = {piece: arc for arc, pieces in splits.items() for piece in pieces}
    written_ids = [parent.get(arc, arc) for arc in arcs["arc_id"]]
    before = baseline.set_index("arc_id").reindex(index=written_ids, columns=[PLAN[0]])
    before = before.set_axis(arcs["arc_id"])
    return (
        None if np.allclose(arcs[PLAN[0]].fillna(0), before[PLAN[0]].fillna(0)) else before[PLAN[0]]
    )


def _zones(
    zones: gpd.GeoDataFrame, written: pd.DataFrame, nodes: pd.DataFrame, where: str, notes: Notes
) -> gpd.GeoDataFrame:
    places = "zone " + zones["zone_id"].astype("string").fillna("with no id")
    lost = zones["node_id"].notna() & ~zones["node_id"].isin(nodes["node_id"])
    fault = "its node_id is not in the layer nodes. Correct it, or blank it to get new connectors."
    reject_rows(lost, where, places, fault)
    twice = zones["zone_id"].duplicated() | zones["zone_id"].isna()
    reject_rows(twice, where, places, "each zone needs a zone_id of its own.")
    before = written.reindex(zones.index)
    for name in before:
        if edited := differs(zones[name], before[name]).sum():
            notes.warn(
                f"{where}: {name} was edited in {counted(edited, 'zone')}, but the stored trips "
                "do not follow from it. To estimate them again, export the zones and pass --zones."
            )
    return zones.reset_index(drop=True)


def _demand(demand: pd.DataFrame, written: pd.DataFrame, where: str, notes: Notes) -> pd.DataFrame:
    """Scale low and high trips with each edited number of trips, and check the edited rows."""
    names = list(schema.WATCHED["demand"])
    before = written.reindex(index=demand.index, columns=names).astype(float)
    typed = pd.DataFrame({name: differs(demand[name], before[name]) for name in names})
    ratio = demand["trips"] / before["trips"].where(before["trips"] > 0)
    for name in ("trips_low", "trips_high"):
        moved = (before[name] * ratio).mask(before[name] == before["trips"], demand["trips"])
        demand[name] = demand[name].mask(typed["trips"] & ~typed[name], moved.where(ratio.notna()))
    touched = demand[typed.any(axis="columns") | demand["trips"].isna()]
    places = "demand row " + touched.index.astype(str).to_series(index=touched.index)
    wrong = touched["trips"].isna() | (np.isinf(touched[names]) | (touched[names] < 0)).any(axis=1)
    reject_rows(wrong, where, places, "trips must be a number, 0 or more.")
    wrong = (touched["trips_low"] > touched["trips"]) | (touched["trips"] > touched["trips_high"])
    reject_rows(wrong, where, places, "trips must lie between trips_low and trips_high.")
    wrong = touched["origin"].isna() | touched["destination"].isna()
    reject_rows(wrong, where, places, "give both origin and destination.")
    if demand["peak"].nunique() == 1:
        demand["peak"] = demand["peak"].fillna(demand["peak"].dropna().iloc[0])
    elif demand["peak"].notna().any():
        reject_rows(
            touched["peak"].isna(), where, places, "peak is blank. Say which peak it is in."
        )
    deleted = len(written.index.difference(demand.index))
    if len(touched) or deleted:
        notes.assume(
            f"{where}: {counted(len(touched), 'row')} of demand edited or added and {deleted:,} "
            "deleted. Low and high trips move with the trips, unless they were edited too."
        )
    return demand.reset_index(drop=True)
