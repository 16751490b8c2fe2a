"""Replay the observed days on each plan, and rank the roads by how far their times stray."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.reliability.exposure import Exposure, ObservedRatios, take_worst_by_day
from rcep_geo.analysis.reliability.quantiles import find_quantiles
from rcep_geo.core import verdicts
from rcep_geo.core.data import Days
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import ObservedSummary
from rcep_geo.core.text import percent
from rcep_geo.network.pieces import uncut_ids
from rcep_geo.solve.problem import Control

_BAD_HOUR = 0.95


def summarise_days(days: Days) -> ObservedSummary:
    """Return what can be said of observations before there is a plan."""
    return {
        "arcs": len(days.arc_ids),
        "days": int(days.periods["date"].nunique()),
        "periods": len(days.periods),
        "gamma": None,
        "confidence": None,
        "coverage": None,
        "tested_on": None,
        "periods_covered": None,
        "margin": None,
    }


def replay_days(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Cost each plan's worst-case traffic at the times of each period, against what it promised."""
    study, formulation, comparison = solved.study, solved.formulation, solved.comparison
    if study.days is None:
        return Findings()
    observed, tables = ObservedRatios.of(study.days, study, formulation), {}
    for plan, added in comparison.added.items():
        if score := comparison.scores.get((plan, "worst_case")):
            exposure = Exposure.of(formulation, added, score.flow, score.unserved_by_pair)
            tables[plan] = study.days.periods.assign(
                plan=plan,
                cost=exposure.replay(observed),
                usual=exposure.nominal_cost,
                promised=score.cost,
            )
    lead, chosen = tables[comparison.lead], study.network.facts.chosen_gamma
    is_worse = verdicts.exceeds_promise(lead["cost"], lead["promised"]).to_numpy(float)
    usual = lead["usual"].iloc[0]
    summary = summarise_days(study.days) | {
        "gamma": chosen.gamma if chosen else solved.options.gamma,
        "confidence": chosen.confidence if chosen else solved.options.confidence,
        "coverage": float(1 - take_worst_by_day(is_worse, observed.day).mean()),
        "tested_on": "new" if study.new_days else "same",
        "periods_covered": float(1 - is_worse.mean()),
        "margin": float(comparison.worst.cost / usual - 1) if usual else 0.0,
    }
    if chosen and chosen.coverage is not None and not study.new_days:
        summary |= {"coverage": chosen.coverage, "tested_on": "held_out"}
    if verdicts.is_promise_broken(summary):
        remedy = "Plan with --confidence alone, to let the days choose Γ."
        if study.new_days:
            remedy = "Plan again, with these days among those of --observed."
        elif chosen:
            remedy = "The days differ too much from one another. Observe more of them."
        study.notes.warn(
            f"The promise held on {percent(summary['coverage'], 0)} of the days, which is short of "
            f"a confidence of {summary['confidence']:g} by more than chance. {remedy}",
            "analysis",
        )
    return Findings(
        {"observed": summary}, {"replay": pd.concat(tables.values(), ignore_index=True)}
    )


def tabulate_reliability(days: Days, arcs: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return a row, with the index of `arcs`, for each arc that was observed more than once."""
    usual, bad = find_quantiles(days.ratios, 0.5, _BAD_HOUR)
    count = np.isfinite(days.ratios).sum(axis=1)
    ratios = pd.DataFrame({"usual": usual, "bad": bad, "count": count}, days.arc_ids)
    ratios = ratios.reindex(uncut_ids(arcs)).set_axis(arcs.index)
    return arcs[["arc_id", "name", "geometry"]].assign(
        observations=ratios["count"],
        usual_min=arcs["time_min"] * ratios["usual"],
        bad_min=arcs["time_min"] * ratios["bad"],
        extra_share=ratios["bad"] / ratios["usual"] - 1,
    )[ratios["count"] > 1]
