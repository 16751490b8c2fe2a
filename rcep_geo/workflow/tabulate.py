"""Lay out a study, and the plans found for it, as the tables that users get."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.analysis.base import Findings
from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.reliability.replay import tabulate_reliability
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Network, ResultTables
from rcep_geo.core.summary import CaseName, Summary
from rcep_geo.formulation import Formulation
from rcep_geo.network.turns.lines import draw_turns
from rcep_geo.stored.observed import tabulate_observed
from rcep_geo.workflow.request import Request
from rcep_geo.workflow.summarise import leading_peak, plan_summary, study_summary

_FULL = 0.999
"""A toll on a road less full than this is left over from the search, and is no price."""
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def study_contents(request: Request, summary: Summary) -> ResultTables:
    """Tabulate a study's roads, zones and trips, to go with a summary."""
    study, network = request.study, request.study.network
    tables = _restore_integer_ids(
        arcs=network.arcs,
        nodes=network.nodes,
        zones=study.zones,
        demand=study.trips[list(schema.DEMAND)],
    )
    extras = network.rules.layers | _lay_out_turns(network, tables["arcs"]["arc_id"])
    if calibration := study.calibration:
        tables["arcs"] = tables["arcs"].assign(flow_today_vph=calibration.flow_today)
        extras["counts"] = calibration.counts
    if network.observed:
        extras |= tabulate_observed(network.observed)
    if study.days:
        roads = tabulate_reliability(study.days, network.arcs)
        extras["reliability"] = roads.assign(arc_id=tables["arcs"]["arc_id"].loc[roads.index])
    if study.gateways is not None:
        extras["gateways"] = _lay_out_gateways(study.gateways, network.nodes)
    options = request.options.model_dump(mode="json", exclude={"times"})
    return ResultTables(
        **tables,
        summary=summary,
        options=options,
        currency=network.currency,
        notes=study.notes,
        extras=extras,
        facts=network.facts,
    )


def _lay_out_turns(network: Network, arc_ids: pd.Series) -> dict[str, pd.DataFrame]:
    """Return the layer of turns, if there are any, with the ids as `arcs` has them."""
    if network.turns is None:
        return {}
    turns = draw_turns(network.turns, network.arcs)
    typed = arc_ids.set_axis(network.arcs["arc_id"])
    return {"turns": turns.assign(**{end: turns[end].map(typed) for end in ("from_arc", "to_arc")})}


def _lay_out_gateways(gateways: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the given gateways, each at its node if it names one, and else at its own point."""
    points = gateways.geometry
    if points.crs is not None and nodes.crs is not None:
        points = points.to_crs(nodes.crs)
    at_nodes = nodes.set_index("node_id").geometry.reindex(gateways["node_id"])
    places = np.where(gateways["node_id"].isna(), points.to_numpy(), at_nodes.to_numpy())
    table = pd.DataFrame(gateways[list(schema.GATEWAYS)]).reset_index(drop=True)
    return gpd.GeoDataFrame(table, geometry=places, crs=nodes.crs)


def plan_contents(
    request: Request,
    formulation: Formulation,
    comparison: Comparison,
    findings: Findings,
    seconds: dict[str, float],
) -> ResultTables:
    """Tabulate a study with its plans."""
    summary = plan_summary(request, formulation, comparison) | findings.summary
    summary |= study_summary(request, seconds, with_trips=False) | findings.summary
    contents = study_contents(request, summary)
    results = _arc_results(contents.arcs, formulation, comparison)
    results |= _flows(formulation, comparison, comparison.worst.peak)
    results |= findings.columns.get("arcs", {})
    contents = replace(contents, zones=contents.zones.assign(**findings.columns.get("zones", {})))
    arcs = contents.arcs.assign(**results).filter([*schema.LAYERS["arcs"], "geometry"])
    layers = {  # With the ids as `arcs` has them.
        name: table.assign(arc_id=arcs["arc_id"].loc[table.index]) if "arc_id" in table else table
        for name, table in findings.layers.items()
    }
    times = None if request.options.times is None else formulation.times_record
    return replace(
        _add_unserved(contents, formulation, comparison, leading_peak(formulation, comparison)),
        arcs=arcs,
        options=contents.options | {"times": times},
        extras=layers | contents.extras | _extras(arcs, formulation, comparison),
        facts=replace(contents.facts, has_plan=True),
    )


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


def _arc_results(
    arcs: pd.DataFrame, formulation: Formulation, comparison: Comparison
) -> dict[str, Any]:
    to_rows, lead = formulation.arc_map.to_rows, comparison.lead
    added, proof = comparison.added[lead], comparison.solution.multipliers
    limit = formulation.worst.capacity + added
    tolls = np.where(comparison.worst.flow >= limit * _FULL, proof.tolls, 0)
    rents = proof.weights @ tolls if proof.curve_rents is None else proof.curve_rents
    lanes = to_rows(added) / arcs["lane_capacity_vph"].where(arcs["lane_capacity_vph"] > 0)
    deterministic = comparison.added.get("deterministic")
    return {
        "added_vph": to_rows(added),
        "added_lanes": lanes.mask(to_rows(added) == 0, 0.0),
        "spend": to_rows(comparison.spend.get(lead, added * formulation.worst.price)),
        "added_deterministic_vph": np.nan if deterministic is None else to_rows(deterministic),
        "shadow_price_min": to_rows(np.where(limit > 0, rents, np.nan)),
    }


def _flows(
    formulation: Formulation, comparison: Comparison, peak: int
) -> dict[str, Floats | float]:
    to_rows = formulation.arc_map.to_rows

    def flow(plan: str, case: CaseName) -> Floats | float:
        score = comparison.scores.get((plan, case))
        return np.nan if score is None else to_rows(score.flow[peak])

    return {
        "flow_worst_vph": flow(comparison.lead, "worst_case"),
        "flow_nominal_vph": flow(comparison.lead, "nominal"),
        "flow_before_vph": flow("do_nothing", "worst_case"),
        "time_worst_min": to_rows(comparison.worst.times[peak, -1]),
    }


def _extras(
    arcs: pd.DataFrame, formulation: Formulation, comparison: Comparison
) -> dict[str, pd.DataFrame]:
    extras = {}
    if len(formulation.peaks) > 1:
        extras["peak_flows"] = pd.concat(
            (
                pd.DataFrame(
                    {
                        "peak": name,
                        "arc_id": arcs["arc_id"],
                        **_flows(formulation, comparison, peak),
                    }
                )
                for peak, name in enumerate(formulation.peaks)
            ),
            ignore_index=True,
        )
    if formulation.commodities:
        times = formulation.arc_map.to_rows(comparison.worst.times[:, :-1])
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


def _restore_integer_ids(**tables: pd.DataFrame) -> dict[str, Any]:
    """Give back ids as integers where all of a kind are, so that they join to the user's tables."""
    ends = [("demand", "origin"), ("demand", "destination")]
    nodes = [("nodes", "node_id"), ("arcs", "from_node"), ("arcs", "to_node"), ("zones", "node_id")]
    zones = [("zones", "zone_id"), ("nodes", "zone_id")]
    (zones if len(tables["zones"]) else nodes).extend(ends)
    tables = {name: table.copy() for name, table in tables.items()}
    for kind in ([("arcs", "arc_id")], nodes, zones):
        codes = [pd.factorize(tables[table][column]) for table, column in kind]
        if all(_INTEGER.fullmatch(str(id_)) for _, ids in codes for id_ in ids.tolist()):
            for (table, column), (code, ids) in zip(kind, codes, strict=True):
                numbers = pd.array([*map(int, ids.tolist()), None], dtype="Int64")[code]
                tables[table][column] = numbers if (code < 0).any() else numbers.astype("int64")
    return tables
