"""Build the summary of a study, and of the plans found for it."""

from __future__ import annotations

import pandas as pd

from rcep_geo.analysis.comparison import Comparison, Score
from rcep_geo.analysis.reliability.replay import summarise_days
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Network
from rcep_geo.core.summary import NetworkSummary, PlanSummary, ScoreSummary, Summary, unscored_plan
from rcep_geo.demand.account import trips_summary
from rcep_geo.formulation import Formulation
from rcep_geo.network.pieces import restore_uncut_ends
from rcep_geo.workflow.request import Request

_COMPARED = ("robust", "deterministic", "do_nothing")
_ROUNDING = 1e-8


def study_summary(
    request: Request, seconds: dict[str, float] | None = None, *, with_trips: bool = True
) -> Summary:
    """Return the part of the summary that every result has."""
    study = request.study
    summary: Summary = {"output": None, "network": _network_summary(study.network)}
    if with_trips and len(study.trips):
        summary["trips"] = trips_summary(study)
    if study.calibration:
        summary["counts"] = study.calibration.summary
    if study.days:
        summary["observed"] = summarise_days(study.days)
    summary["warnings"] = study.notes.warnings
    summary["seconds"] = {"read": request.seconds, **(seconds or {}), "write": 0.0}
    return summary


def empty_summary(request: Request, status: str) -> Summary:
    """Return the summary of a run that found no plan, without its warnings and seconds."""
    return {
        "status": status,
        "gap": None,
        "lower_bound": None,
        "budget": request.options.budget,
        "output": None,
        "network": _network_summary(request.study.network),
        "trips": trips_summary(request.study),
        "plans": {name: unscored_plan() for name in _COMPARED},
        "r_wc": None,
        "r_ac": None,
    }


def plan_summary(request: Request, formulation: Formulation, comparison: Comparison) -> Summary:
    """Return the summary of the plans that were found, without its warnings and seconds."""
    names = _COMPARED if comparison.lead == "robust" else comparison.added
    cost, price = comparison.worst.cost, formulation.worst.price
    summary = empty_summary(request, comparison.cut_short or comparison.solution.status) | {
        "gap": max(0.0, 1 - comparison.lower_bound / cost) if cost else 0.0,
        "lower_bound": comparison.lower_bound,
        "trips": trips_summary(request.study, leading_peak(formulation, comparison)),
        "plans": {name: _summarise_plan(name, comparison, price) for name in names},
        "r_wc": comparison.ratio("deterministic", comparison.lead, "worst_case"),
        "r_ac": comparison.ratio(comparison.lead, "deterministic", "nominal"),
    }
    if comparison.drivers:
        summary["drivers"] = comparison.drivers
    if comparison.margin > max(request.options.gap, _ROUNDING):
        summary["comparison_gap"] = comparison.margin
    return summary


def leading_peak(formulation: Formulation, comparison: Comparison) -> str | None:
    """Name the peak that the figures are for, or None if they are for all together."""
    return formulation.peaks[comparison.worst.peak] if formulation.worst.worst_peak else None


def _summarise_plan(name: str, comparison: Comparison, price: Floats) -> PlanSummary:
    added = comparison.added.get(name)
    return {
        "spent": None if added is None else float(comparison.spend.get(name, price * added).sum()),
        "worst_case": _summarise_score(comparison.scores.get((name, "worst_case"))),
        "nominal": _summarise_score(comparison.scores.get((name, "nominal"))),
    }


def _summarise_score(score: Score | None) -> ScoreSummary:
    return {"cost": score.cost if score else None, "unserved": score.unserved if score else None}


def _network_summary(network: Network) -> NetworkSummary:
    arcs = network.arcs
    is_measured = ~arcs["is_connector"] & arcs["length_m"].notna()
    return {
        "nodes": len(network.nodes),
        "arcs": len(arcs),
        "road_km": _road_km(restore_uncut_ends(arcs[is_measured])) if is_measured.any() else None,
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
