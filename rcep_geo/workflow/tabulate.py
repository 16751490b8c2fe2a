"""Lay out a study, and the plans found for it, as the tables and the summary that users get."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.analysis.comparison import CASES, Comparison, Score
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Network, ResultTables
from rcep_geo.demand.account import trips_summary
from rcep_geo.formulation import Formulation
from rcep_geo.workflow.analyses import Findings
from rcep_geo.workflow.request import Request

_INTEGER = r"0|-?[1-9][0-9]{0,14}"


def study_contents(request: Request) -> ResultTables:
    """Tabulate a study that has not been solved."""
    study, network = request.study, request.study.network
    tables = _restore_integer_ids(
        arcs=network.arcs,
        nodes=network.nodes,
        zones=study.zones,
        demand=study.trips[list(schema.DEMAND)],
    )
    summary = {
        "output": None,
        "network": _network_summary(network),
        **({"trips": trips_summary(study)} if len(study.trips) else {}),
        "warnings": list(study.notes.warnings),
        "seconds": {"read": request.seconds, "write": 0.0},
    }
    options = request.options.model_dump(mode="json", exclude={"times"})
    return ResultTables(
        **tables,
        summary=summary,
        options=options,
        currency=network.currency,
        notes=study.notes,
        extras=network.rules.layers,
    )


def plan_contents(
    request: Request,
    formulation: Formulation,
    comparison: Comparison,
    findings: Findings,
    seconds: dict[str, float],
) -> ResultTables:
    """Tabulate a study with its plans."""
    contents, summary = study_contents(request), plan_summary(request, formulation, comparison)
    summary |= findings.summary | {"warnings": contents.summary["warnings"]}
    summary["seconds"] = {"read": request.seconds, **seconds, "write": 0.0}
    results = _arc_results(contents.arcs, comparison) | _flows(comparison, comparison.worst.peak)
    arcs = contents.arcs.assign(**results)[[*schema.LAYERS["arcs"], "geometry"]]
    layers = {  # With the ids as `arcs` has them.
        name: table.assign(arc_id=arcs["arc_id"].loc[table.index]) if "arc_id" in table else table
        for name, table in findings.layers.items()
    }
    times = None if request.options.times is None else formulation.times_record
    return replace(
        _add_unserved(contents, formulation, comparison, _peak(formulation, comparison)),
        arcs=arcs,
        summary=summary,
        options=contents.options | {"times": times},
        extras=layers | contents.extras | _extras(arcs, formulation, comparison),
    )


def empty_summary(request: Request, status: str) -> dict[str, Any]:
    """Return the summary of a run that found no plan, without its warnings and seconds."""
    blank = {"spent": None, **{case: _score_summary(None) for case in CASES}}
    return {
        "status": status,
        "gap": None,
        "lower_bound": None,
        "budget": request.options.budget,
        "output": None,
        "network": _network_summary(request.study.network),
        "trips": trips_summary(request.study),
        "plans": dict.fromkeys(("robust", "deterministic", "do_nothing"), blank),
        "r_wc": None,
        "r_ac": None,
    }


def plan_summary(
    request: Request, formulation: Formulation, comparison: Comparison
) -> dict[str, Any]:
    """Return the summary of a comparison, likewise."""
    summary = empty_summary(request, comparison.cut_short or comparison.solution.status)
    names = summary["plans"] if comparison.lead == "robust" else comparison.added
    cost, price = comparison.worst.cost, formulation.worst.price
    return summary | {
        "gap": max(0.0, 1 - comparison.lower_bound / cost) if cost else 0.0,
        "lower_bound": comparison.lower_bound,
        "trips": trips_summary(request.study, _peak(formulation, comparison)),
        "plans": {name: _scores(name, comparison, price) for name in names},
        "r_wc": comparison.ratio("deterministic", comparison.lead, "worst_case"),
        "r_ac": comparison.ratio(comparison.lead, "deterministic", "nominal"),
    }


def _peak(formulation: Formulation, comparison: Comparison) -> str | None:
    return formulation.peaks[comparison.worst.peak] if formulation.worst.worst_peak else None


def _add_unserved(
    contents: ResultTables, formulation: Formulation, comparison: Comparison, peak: str | None
) -> ResultTables:
    demand, zones = contents.demand.copy(), contents.zones.copy()
    for column, name in zip(schema.UNSERVED, ("do_nothing", comparison.lead), strict=True):
        demand[column] = zones[column] = np.nan
        if score := comparison.scores.get((name, "worst_case")):
            demand[column] = 0.0
            demand.loc[formulation.rows, column] = score.unserved_by_pair
            rows = demand if peak is None else demand[demand["peak"] == peak]
            zones[column] = zones["zone_id"].map(rows.groupby("origin")[column].sum()).fillna(0.0)
    return replace(contents, demand=demand, zones=zones)


def _arc_results(arcs: pd.DataFrame, comparison: Comparison) -> dict[str, Any]:
    added, proof = comparison.added[comparison.lead], comparison.solution.multipliers
    limit = arcs["capacity_vph"].to_numpy() + added
    tolls = np.where(comparison.worst.flow >= limit * (1 - 1e-3), proof.tolls, 0)
    rents = proof.weights @ tolls if proof.curve_rents is None else proof.curve_rents
    lanes = added / arcs["lane_capacity_vph"].where(arcs["lane_capacity_vph"] > 0)
    return {
        "added_vph": added,
        "added_lanes": lanes.mask(added == 0, 0.0),
        "spend": comparison.spend.get(comparison.lead, added * arcs["cost_per_vph"]),
        "added_deterministic_vph": comparison.added.get("deterministic", np.nan),
        "shadow_price_min": np.where(limit > 0, rents, np.nan),
    }


def _flows(comparison: Comparison, peak: int) -> dict[str, Floats | float]:
    def flow(plan: str, case: str) -> Floats | float:
        score = comparison.scores.get((plan, case))
        return np.nan if score is None else score.flow[peak]

    return {
        "flow_worst_vph": flow(comparison.lead, "worst_case"),
        "flow_nominal_vph": flow(comparison.lead, "nominal"),
        "flow_before_vph": flow("do_nothing", "worst_case"),
        "time_worst_min": comparison.worst.times[peak, -1],
    }


def _extras(
    arcs: pd.DataFrame, formulation: Formulation, comparison: Comparison
) -> dict[str, pd.DataFrame]:
    extras = {}
    if len(formulation.peaks) > 1:
        extras["peak_flows"] = pd.concat(
            (
                pd.DataFrame({"peak": name, "arc_id": arcs["arc_id"], **_flows(comparison, peak)})
                for peak, name in enumerate(formulation.peaks)
            ),
            ignore_index=True,
        )
    if formulation.commodities:
        times = comparison.worst.times[:, :-1]
        peak, group, arc = np.nonzero(~np.isclose(times, arcs["time_min"].to_numpy(), atol=0))
        origin, destination = np.array(formulation.commodities)[group].T
        columns = (
            np.array(formulation.peaks)[peak],
            origin,
            destination,
            arcs["arc_id"].to_numpy()[arc],
        )
        extras["commodity_times"] = pd.DataFrame(
            dict(zip(schema.COMMODITY_TIMES, (*columns, times[peak, group, arc]), strict=True))
        )
    return extras


def _scores(name: str, comparison: Comparison, price: Floats) -> dict[str, Any]:
    added = comparison.added.get(name)
    cases = {case: _score_summary(comparison.scores.get((name, case))) for case in CASES}
    spent = None if added is None else float(comparison.spend.get(name, price * added).sum())
    return {"spent": spent, **cases}


def _score_summary(score: Score | None) -> dict[str, float | None]:
    return {"cost": score.cost if score else None, "unserved": score.unserved if score else None}


def _network_summary(network: Network) -> dict[str, Any]:
    roads = network.arcs[~network.arcs["is_connector"]].dropna(subset="length_m")
    return {
        "nodes": len(network.nodes),
        "arcs": len(network.arcs),
        "road_km": _road_km(roads) if len(roads) else None,
        "dropped_km": float(network.dropped_km),
    }


def _road_km(roads: pd.DataFrame) -> float:
    """Count a two-way road once: between two nodes, pair the arcs each way by their length.

    Drawn arcs of unequal length are separate carriageways.
    """
    start, end = roads["from_node"].astype(str), roads["to_node"].astype(str)
    forward = start < end
    ends = pd.DataFrame(
        {
            "low": start.where(forward, end),
            "high": end.where(forward, start),
            "forward": forward,
            "metres": roads["length_m"],
            "band": roads["length_m"].round(2).where(roads.geometry.notna(), 0),
        }
    ).sort_values("metres", ascending=False)
    ends["rank"] = ends.groupby(["low", "high", "band", "forward"]).cumcount()
    ends.loc[ends["low"] == ends["high"], "rank"] //= 2
    return float(ends.groupby(["low", "high", "band", "rank"])["metres"].max().sum() / 1000)


def _restore_integer_ids(**tables: pd.DataFrame) -> dict[str, Any]:
    """Give back ids as integers where all of a kind are, so that they join to the user's tables."""
    ends = [("demand", "origin"), ("demand", "destination")]
    nodes = [("nodes", "node_id"), ("arcs", "from_node"), ("arcs", "to_node"), ("zones", "node_id")]
    zones = [("zones", "zone_id"), ("nodes", "zone_id")]
    (zones if len(tables["zones"]) else nodes).extend(ends)
    tables = {name: table.copy() for name, table in tables.items()}
    for kind in ([("arcs", "arc_id")], nodes, zones):
        codes = [pd.factorize(tables[table][column]) for table, column in kind]
        if all(pd.Series(ids, dtype="string").str.fullmatch(_INTEGER).all() for _, ids in codes):
            for (table, column), (code, ids) in zip(kind, codes, strict=True):
                numbers = pd.array([*map(int, ids), None], dtype="Int64")[code]
                tables[table][column] = numbers if (code < 0).any() else numbers.astype("int64")
    return tables
