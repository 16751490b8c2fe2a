"""Learn from counts how far today's trips may be above the model's."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from rcep_geo.core.arrays import Ints
from rcep_geo.core.confidence import bound_next_day, count_days_needed
from rcep_geo.core.data import Study
from rcep_geo.core.text import counted
from rcep_geo.options import Options
from rcep_geo.options.observed import USUAL_CONFIDENCE


def learn_demand_band(study: Study, counts: pd.DataFrame, groups: Ints, options: Options) -> Study:
    """Put what counts over enough days show in place of the default band, and say what is left.

    A band that the user gave stays. The swing from day to day and the doubt about the level are
    independent, so they add in squares; a level that is known to be low adds in full.
    """
    notes, confidence = study.notes, options.confidence or USUAL_CONFIDENCE
    facts = study.network.facts
    band, days = facts.demand_band, facts.count_days
    if band is None or not days:
        return study
    if len(days) < (needed := count_days_needed(confidence)):
        notes.assume(
            f"The counts are of {counted(len(days), 'day')}, and it takes {needed:,} to "
            f"learn the band of the trips at a confidence of {confidence:g}.",
            "count_file",
        )
        return study
    daily = max(bound_next_day(days, confidence) - 1, 0.0)
    shortfall, doubt = _measure_level(counts, groups, confidence)
    shown = round(max(shortfall + math.hypot(daily, doubt), daily), 3)
    is_default = band == Options.model_fields["demand_band"].default
    learns = is_default if facts.is_band_learned is None else facts.is_band_learned
    learns = learns and "demand_band" not in options.model_fields_set and not options.no_fit
    share = shown if learns else band
    notes.state("demand_band", "trips", share=share, shown=shown, daily=daily, is_learned=learns)
    study, trips = study.with_facts(demand_band=share, is_band_learned=learns), study.trips
    had_band = np.isclose(trips["trips_high"], trips["trips"] * (1 + band), atol=0)
    high = trips["trips_high"].mask(had_band & learns, trips["trips"] * (1 + share))
    return replace(study, trips=trips.assign(trips_high=high))


def _measure_level(counts: pd.DataFrame, groups: Ints, confidence: float) -> tuple[float, float]:
    """Return the share by which counted traffic exceeds the model's, and its margin of error.

    A fit is judged on counts that it has not seen. Neighbours err together, so count as one.
    """
    sums = counts[["count_vph", "model"]].groupby(groups).sum()
    if len(sums) < 2 or not sums["model"].sum() > 0:
        return 0.0, 0.0
    ratio = sums["count_vph"].sum() / sums["model"].sum()
    misses = sums["count_vph"] - ratio * sums["model"]
    error = misses.std() * math.sqrt(len(sums)) / sums["model"].sum()
    return float(ratio - 1), max(float(special.stdtrit(len(sums) - 1, confidence) * error), 0.0)
