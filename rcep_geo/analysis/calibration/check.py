"""Hold a study's traffic against its counts, fit its trips if that helps, and say how it went."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from rcep_geo.analysis.calibration.adjust import Prior
from rcep_geo.analysis.calibration.baseline import guess_by_class
from rcep_geo.analysis.calibration.capacity import report_raised
from rcep_geo.analysis.calibration.counted_roads import CountedRoads
from rcep_geo.analysis.calibration.demand_band import learn_demand_band
from rcep_geo.analysis.calibration.fit import fit_trips
from rcep_geo.analysis.calibration.folds import deal_folds, group_counts
from rcep_geo.analysis.calibration.today import (
    Today,
    first_peak_traffic,
    formulate_today,
)
from rcep_geo.core import verdicts
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.count_errors import geh, measure_errors
from rcep_geo.core.data import Calibration, Study
from rcep_geo.core.geometry import metric_crs
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import CountErrors, CountsSummary, TripsMoved
from rcep_geo.core.text import counted, listing
from rcep_geo.core.wording import describe_fit
from rcep_geo.demand.account import trip_ends
from rcep_geo.demand.trip_table import BAND
from rcep_geo.errors import InputError
from rcep_geo.formulation import Formulation
from rcep_geo.network.routing import node_positions
from rcep_geo.options import Options
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.problem import Control
from rcep_geo.solve.threads import single_threaded_blas

_LEAST_GROUPS = 3
"""One to hold out, and two among which the fit can try itself."""
_SAME_TRAFFIC_GEH = 0.5
"""Two assignments of the same trips on the same roads differ by less."""
_OF_THE_FIT = ["before_vph", "fitted_vph", "held_out_vph"]


def check_counts(
    study: Study,
    counts: gpd.GeoDataFrame,
    options: Options,
    control: Control,
    watch: ProgressListener,
    *,
    may_correct: bool,
) -> Study:
    """Return the study with its calibration, and with fitted trips if they predict counts better.

    `counts` has the columns of `schema.COUNTS`, and `arc_ids` is blank where one is unmatched. If
    they are stored ones and their trips have been through a fit, those trips are left alone.
    With `may_correct`, guessed capacities that the counts contradict are raised first.
    """
    notes, used = study.notes, counts[counts["arc_ids"].notna()].reset_index(drop=True)
    # Folds and samples go by position, so the order of the file's rows must not reach them.
    used = used.sort_values(["arc_ids", "count_vph", "station"])
    file_order, used = np.argsort(used.index), used.reset_index(drop=True)
    are_new = used["modelled_vph"].isna().all()
    watch.stage("Checking the traffic against the counts")
    try:
        formulation = formulate_today(study, options)
    except InputError as error:
        raise InputError(f"Counts are compared with drivers' own routes. {error}") from None
    peak = formulation.nominal.peak == 0
    facts = study.network.facts
    rows, scale = formulation.rows[peak], float(np.prod(facts.growth))
    today = _lay_counts(formulation, used, study, control)
    trips, values = today.problem.trips / scale, used["count_vph"].to_numpy(float)
    assignment = today.assign(trips)
    if assignment.stranded:
        notes.warn(
            f"No count sees {counted(round(assignment.stranded), 'trip')} that can only use a road "
            "that is not built yet.",
            "counts",
        )
    roads = CountedRoads.of(study, today, assignment, values) if may_correct else None
    if roads and (arcs := roads.correct_arcs(np.ones(len(used), bool))) is not roads.arcs:
        report_raised(roads.arcs, arcs, "counts", notes)
        study = replace(study, network=replace(study.network, arcs=arcs))
        today = _lay_counts(formulate_today(study, options), used, study, control)
        assignment = today.assign(trips, assignment)
    groups = _group(used, today, study)
    has_stored_fit = facts.was_fit_tried and used["held_out_vph"].notna().any()
    moved = facts.moved if has_stored_fit else None
    if not has_stored_fit:
        used[_OF_THE_FIT] = np.nan
        used["before_vph"] = today.count(assignment)
        if not options.no_fit and _has_enough(groups, notes):
            watch.stage("Fitting the trips to the counts")
            with single_threaded_blas():
                prior = _prior(study, today, trips)
                fit = fit_trips(today, prior, assignment, values, groups, roads)
            used["fitted_vph"] = today.count(fit.assignment)
            used["held_out_vph"] = fit.held_out
            before, held_out = (_errors(used, name) for name in ("before_vph", "held_out_vph"))
            if verdicts.does_fit_help(before, held_out):
                moved, assignment = _measure_move(today, trips, fit.trips), fit.assignment
                study = _replace_trips(study, rows, trips, fit.trips)
            notes.state("counts_fit", "trips", moved=moved)
            study = study.with_facts(was_fit_tried=True, moved=moved)
    else:
        used = _follow_edits(used, today.count(assignment), moved, notes)
    used["modelled_vph"] = today.count(assignment)
    used["geh"] = geh(used["modelled_vph"].to_numpy(), values)
    if are_new or facts.is_band_learned is None:  # New trips have the default band.
        model = used["held_out_vph" if moved else "modelled_vph"]
        study = learn_demand_band(study, used.assign(model=model), groups, options)
    baseline = guess_by_class(_describe_roads(today, study), values, deal_folds(groups))
    summary: CountsSummary = {
        "used": len(used),
        "unmatched": len(counts) - len(used),
        "before": _errors(used, "before_vph"),
        "fitted": _errors(used, "fitted_vph"),
        "held_out": _errors(used, "held_out_vph"),
        "baseline": measure_errors(baseline, values),
        "moved": moved,
    }
    _note_fit(summary, formulation, scale, notes)
    _warn_of_capacity(used, today, notes)
    table = pd.concat([used.iloc[file_order], counts[counts["arc_ids"].isna()]], ignore_index=True)
    flow = formulation.arc_map.to_rows(assignment.peaks[0].loading.passed)
    return replace(study, calibration=Calibration(table, summary, flow))


def _follow_edits(
    counts: gpd.GeoDataFrame, now: Floats, moved: TripsMoved | None, notes: Notes
) -> gpd.GeoDataFrame:
    """Bring a stored fit's flows up to date, since roads, trips and counts may have been edited."""
    if moved is None:
        return counts.assign(before_vph=now)
    then = counts["modelled_vph"].to_numpy(float)
    change = np.where(geh(now, then) > _SAME_TRAFFIC_GEH, now - then, 0.0)
    if change.any():
        notes.assume(
            f"The traffic has changed at {counted((change != 0).sum(), 'count')} since the fit. "
            "Their held-out flows are moved by as much.",
            "counts",
        )
    shifted = {
        name: np.maximum(counts[name].to_numpy(float) + change, 0)
        for name in ("fitted_vph", "held_out_vph")
    }
    # The fit never saw a count that was added since.
    return counts.assign(
        **{name: np.where(np.isnan(flows), now, flows) for name, flows in shifted.items()}
    )


def _lay_counts(
    formulation: Formulation, counts: pd.DataFrame, study: Study, control: Control
) -> Today:
    traffic, ids = first_peak_traffic(formulation), counts["arc_ids"].str.split(";").explode()
    arcs = pd.Index(study.network.arcs["arc_id"]).get_indexer(ids)
    shape = (len(counts), traffic.problem.arcs)
    on_arcs = sparse.csr_array((np.ones(len(arcs)), (ids.index, arcs)), shape=shape)
    return Today(traffic, on_arcs, replace(control, progress=lambda gap: None))


def _first_arcs(today: Today, study: Study) -> gpd.GeoDataFrame:
    return study.network.arcs.iloc[today.counted.indices[today.counted.indptr[:-1]]]


def _group(counts: pd.DataFrame, today: Today, study: Study) -> Ints:
    arcs = _first_arcs(today, study)
    lines = arcs.geometry
    if lines.crs is not None and lines.notna().any():
        lines = lines.to_crs(metric_crs(lines.dropna()))
    middles = shapely.centroid(lines.to_numpy())
    xy = np.column_stack([shapely.get_x(middles), shapely.get_y(middles)])
    ends = np.sort(arcs[["from_node", "to_node"]].to_numpy(str), axis=1)
    return group_counts(counts["station"], pd.Series(map(" ".join, ends)), xy)


def _describe_roads(today: Today, study: Study) -> pd.DataFrame:
    roads = pd.DataFrame(_first_arcs(today, study)[["road_class", "lanes"]])
    return roads.assign(directions=np.diff(today.counted.indptr))


def _has_enough(groups: Ints, notes: Notes) -> bool:
    if (places := len(np.unique(groups))) < _LEAST_GROUPS:
        notes.warn(
            f"The counts are at only {counted(places, 'place')}, and it takes {_LEAST_GROUPS} to "
            "test a fit on counts that it has not seen. The trips are left as they are.",
            "counts",
        )
    return places >= _LEAST_GROUPS


def _prior(study: Study, today: Today, trips: Floats) -> Prior:
    problem, zones = today.problem, study.zones
    nodes, ends = np.unique([problem.origin, problem.destination], return_inverse=True)
    gateways = node_positions(study.network, zones["node_id"][zones["is_gateway"].astype(bool)])
    origin, destination = ends.reshape(2, -1)
    return Prior.of(trips, origin, destination, np.isin(nodes, gateways), problem.shortest)


def _errors(counts: pd.DataFrame, column: str) -> CountErrors | None:
    return measure_errors(counts[column].to_numpy(float), counts["count_vph"].to_numpy(float))


def _measure_move(today: Today, before: Floats, after: Floats) -> TripsMoved:
    problem = today.problem
    ends = [
        np.concatenate(
            [
                np.bincount(end, trips)[np.unique(end)]
                for end in (problem.origin, problem.destination)
            ]
        )
        for trips in (before, after)
    ]
    minutes = [np.average(problem.shortest, weights=trips) for trips in (before, after)]
    varies = all(np.ptp(totals) > 0 for totals in ends)
    return {
        "total": float(after.sum() / before.sum() - 1),
        "share": float(np.abs(after / after.sum() - before / before.sum()).sum() / 2),
        "mean_time": float(minutes[1] / minutes[0] - 1) if minutes[0] else 0.0,
        "ends_r2": float(np.corrcoef(ends[0], ends[1])[0, 1] ** 2) if varies else None,
    }


def _replace_trips(study: Study, rows: Ints, before: Floats, after: Floats) -> Study:
    """Scale each pair's low, nominal and high trips by its fit. Pairs outside `rows` stay."""
    factor = np.ones(len(study.trips))
    factor[rows] = divide(after, before)
    trips = study.trips.assign(**{name: study.trips[name] * factor for name in BAND})
    return replace(
        study, trips=trips, zones=study.zones.assign(**trip_ends(study.zones, trips, "trips"))
    )


def _note_fit(summary: CountsSummary, formulation: Formulation, scale: float, notes: Notes) -> None:
    tell = notes.warn if verdicts.judge_counts(summary) == "poor" else notes.assume
    tell(describe_fit(summary), "counts")
    if scale != 1:
        notes.assume(
            "Counts describe today, so they meet the trips before --demand-scale.", "counts"
        )
    if len(formulation.peaks) > 1:
        notes.warn(
            f"The counts are taken to be of the first peak, {formulation.peaks[0]}. The others are "
            f"neither checked nor fitted: {listing(formulation.peaks[1:])}.",
            "counts",
        )


def _warn_of_capacity(counts: pd.DataFrame, today: Today, notes: Notes) -> None:
    capacity = today.counted @ today.problem.finite_capacity
    if (over := counts["count_vph"] > capacity).any():
        notes.warn(
            f"At {counted(over.sum(), 'count')} more vehicles were counted than the road is said "
            f"to carry (arc {listing(counts['arc_ids'][over], 5)}). Check those roads' lanes and "
            "capacity, or the plan may widen roads that need nothing.",
            "counts",
        )
