"""The step that holds a study against its counts: those given, or else those stored with it."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np

from rcep_geo.analysis.calibration.check import check_counts
from rcep_geo.core.data import Study
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import counted
from rcep_geo.errors import InputError
from rcep_geo.options import Options
from rcep_geo.readers.counts.read import read_counts
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.workflow.control import make_control


def apply_counts(study: Study, given: object, options: Options, watch: ProgressListener) -> Study:
    """Check and fit the study's trips if there are counts, and say so if there are none."""
    notes, stored = study.notes, study.network.demand and study.network.demand.counts
    if study.calibration:
        stored = study.calibration.counts
    notes.forget("counts")
    if given is None and stored is None:
        if options.no_fit:
            notes.warn("There is no effect from --no-fit without --counts.")
        if len(study.trips):
            notes.state("traffic_unchecked", "counts")
        return study
    if study.trips.empty:
        raise InputError("There are no trips to hold against the counts. Give --demand or --zones.")
    if given is None:
        counts = _keep_matched(stored, study)
    else:
        notes.forget("count_file")
        notes.forget_problems("count")
        counts, day_ratios = read_counts(given, study.network, options, notes)
        study = study.with_facts(count_days=day_ratios)
        if study.network.facts.moved:
            notes.warn(
                "The stored trips were fitted to counts already, so the errors on any of the same "
                "counts are flattering. For a fair test, start from the original trips or zones.",
                "trips",
            )
    if counts["arc_ids"].isna().all():
        notes.state("traffic_unchecked", "counts")
        return study
    try:
        control = replace(make_control(options, watch), deadline=np.inf)
        may_correct = given is not None and not options.no_fit and options.congestion != "bpr"
        return check_counts(study, counts, options, control, watch, may_correct=may_correct)
    except StoppedError:
        raise KeyboardInterrupt from None


def _keep_matched(counts: gpd.GeoDataFrame, study: Study) -> gpd.GeoDataFrame:
    """Unmatch the stored counts that were edited past use, or whose roads are gone."""
    known = set(study.network.arcs["arc_id"])
    counts = counts.assign(arc_ids=counts["arc_ids"].replace(r"\s*;\s*", ";", regex=True))
    named = counts["arc_ids"].map(
        lambda cell: known.issuperset(cell.split(";")), na_action="ignore"
    )
    is_usable = named.fillna(False).astype(bool) & (counts["count_vph"] >= 0)
    is_new = counts["arc_ids"].isna() & counts["days"].isna()
    if lost := int(((counts["arc_ids"].notna() & ~is_usable) | is_new).sum()):
        study.notes.warn(
            f"{counted(lost, 'stored count')} cannot be used: each needs a count_vph, and arc_ids "
            "of arcs that exist. Mend them, or export the layer and give it with --counts.",
            "counts",
        )
    return counts.assign(arc_ids=counts["arc_ids"].where(is_usable, None))
