"""Gather today's waits into queues that a resident would recognise, and name them."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from rcep_geo.analysis.appraisal.corridors import Site
from rcep_geo.analysis.appraisal.naming import Gazetteer
from rcep_geo.analysis.appraisal.road_map import RoadMap, is_same_street
from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.core import verdicts
from rcep_geo.core.arrays import Floats
from rcep_geo.core.guessed_lanes import mark_guessed
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.statements.queues import describe_unbearable
from rcep_geo.core.summary import QueuesSummary
from rcep_geo.demand.account import trips_summary
from rcep_geo.solve.problem import Control

_LEAST_WAIT_MIN = 0.5
"""A shorter queue is not listed: nobody could tell it from a red light."""
_TRACE_MIN = 0.01
_MOST_GAP_M, _MOST_GAP_ARCS = 300.0, 20
"""Waits on one street are one queue if no more than this much free road lies between them."""
_MOST_TURN_DEGREES, _LEAST_ONWARD_SHARE = 100, 0.5
"""A queue neither doubles back onto the other carriageway nor follows a trickle of its traffic."""


def list_queues(solved: Solved, _control: Control, _watch: ProgressListener) -> Findings:
    """List the queues of a usual day on today's roads, and warn if they discredit the trips."""
    flows, study = solved.findings.layers.get("equilibrium"), solved.study
    if flows is None or solved.options.congestion == "bpr":
        return Findings()
    today = solved.findings.drivers["nominal"].today.peaks[solved.comparison.worst.peak].loading
    table = tabulate_queues(RoadMap(study.network), flows) if today.wait.any() else pd.DataFrame()
    found: QueuesSummary = {
        "count": len(table),
        "longest_min": float(table["wait_min"].max()) if len(table) else 0.0,
        "time_share": float(today.flow @ today.wait) / (today.total or 1.0),
    }
    if verdicts.are_queues_unbearable(found, trips_summary(study)["source"]):
        warning = describe_unbearable(found, has_counts=study.calibration is not None)
        study.notes.warn(warning, "analysis", code="unbearable_queues")
    return Findings({"queues": found}, {"queues": table} if len(table) else {})


def tabulate_queues(roads: RoadMap, flows: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return the layer `queues` from the layer `equilibrium`, the longest wait first.

    A queue's wait is the sum along its arcs. Its point, capacity and guess are those of the arc
    with the longest wait.
    """
    wait, after, passed = (
        flows[key].to_numpy(float)
        for key in ("wait_before_nominal_min", "wait_after_nominal_min", "flow_before_nominal_vph")
    )
    runs = [run for run in _gather_runs(roads, wait, passed) if wait[run].sum() >= _LEAST_WAIT_MIN]
    runs.sort(key=lambda run: -wait[run].sum())
    worst = [run[wait[run].argmax()] for run in runs]
    arcs, gazetteer = roads.arcs.iloc[worst], Gazetteer(roads)
    table = {
        "rank": np.arange(1, len(runs) + 1),
        "name": [gazetteer.name(Site("corridor", [run])) for run in runs],
        "peak": flows["peak"].to_numpy()[worst],
        "wait_min": [wait[run].sum() for run in runs],
        "wait_after_min": [after[run].sum() for run in runs],
        "passed_vph": passed[worst],
        "guessed": _name_guesses(arcs),
        "arc_ids": [",".join(map(str, roads.arcs["arc_id"].iloc[run])) for run in runs],
    }
    points = shapely.line_interpolate_point(arcs.geometry.to_numpy(), 0.5, normalized=True)
    return gpd.GeoDataFrame(table, geometry=points, crs=roads.arcs.crs)


def _gather_runs(roads: RoadMap, wait: Floats, flow: Floats) -> list[list[int]]:
    """Return the rows of each queue in the order of travel, with any free arcs between its waits.

    Where two queues merge, the one with the longer wait takes the road beyond.
    """
    queued = sorted(np.flatnonzero(wait > _TRACE_MIN).tolist(), key=lambda row: -wait[row])
    runs = {row: [row] for row in queued}  # By their first rows.
    first_of = {row: row for row in queued}  # By their last rows.
    for row in queued:
        way = _find_next_wait(roads, row, wait, flow)
        if way and way[-1] in runs and way[-1] != first_of[row]:
            first = first_of.pop(row)
            runs[first] += way[:-1] + runs.pop(way[-1])
            first_of[runs[first][-1]] = first
    return list(runs.values())


def _find_next_wait(roads: RoadMap, row: int, wait: Floats, flow: Floats) -> list[int]:
    """Follow a street's traffic from an arc to the next with a wait. Return [] if none is near."""
    way: list[int] = []
    street, least = roads.street[row], _LEAST_ONWARD_SHARE * flow[row]
    for _ in range(_MOST_GAP_ARCS):
        onward = roads.leaving(roads.head[row])
        onward = onward[(roads.head[onward] != roads.tail[row]) & (flow[onward] >= least)]
        if roads.is_placed and len(onward):
            onward = onward[~(roads.measure_turns(row, onward) > _MOST_TURN_DEGREES)]
        along = [at for at in onward.tolist() if is_same_street(street, roads.street[at])]
        if not along:
            break
        row = max(along, key=lambda at: flow[at])
        if wait[row] > _TRACE_MIN:
            return [*way, row]
        way.append(row)
        if not roads.length[way].sum() <= _MOST_GAP_M:  # An unknown length ends the search too.
            break
    return []


def _name_guesses(arcs: pd.DataFrame) -> list[str | None]:
    """Say what each arc's capacity guesses at: its lanes, only what a lane carries, or nothing."""
    by_lane = arcs["assumed"].astype("string").str.contains("lane_capacity_vph", na=False)
    return [
        "lanes" if lanes else "lane capacity" if lane else None
        for lanes, lane in zip(mark_guessed(arcs), by_lane, strict=True)
    ]
