"""What a result's figures amount to. Warnings, the screen and the report all judge by these."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from rcep_geo.core.summary import EquilibriumSummary, ScoreSummary, StressedPlan
from rcep_geo.core.text import percent

_EQUILIBRIUM_NOISE = 1e-4
"""The share of the total time by which the difference of two equilibria may still be off."""
_LITTLE_OF_PROMISE = 0.25
"""A plan helps little if drivers gain less than this share of what the model promised."""
_LITTLE_OF_TOTAL = 1e-3
"""Where nothing was promised, it helps little under this share of the total time."""
_BUDGET_ROUNDING = 1e-6
MUCH_GUESSED = 0.25
"""From this share of its cost on guessed lanes, a plan or a project needs checking on site."""

AtEquilibrium = Literal["unknown", "worse", "nothing", "little", "helps"]
OnDraws = Literal["loses", "ties", "beats"]


def saved_share(case: EquilibriumSummary) -> float:
    """Return the share of today's travel time that the plan saves at equilibrium."""
    return (case["saved"] or 0.0) / (case["before"] or 1.0)


def judge_equilibrium(case: EquilibriumSummary) -> AtEquilibrium:
    """Say what the plan does for drivers who choose their own routes."""
    saved, promised, share = case["saved"], case["promised"], saved_share(case)
    if saved is None:
        return "unknown"
    if share < -_EQUILIBRIUM_NOISE:
        return "worse"
    if share <= _EQUILIBRIUM_NOISE:
        return "nothing"
    if promised is None:
        return "little" if share < _LITTLE_OF_TOTAL else "helps"
    return "little" if saved < _LITTLE_OF_PROMISE * promised else "helps"


def is_harmful(hours_saved: Any, case: EquilibriumSummary) -> Any:
    """Flag the projects without which drivers are better off, by more than the noise."""
    return hours_saved * 60 < -_EQUILIBRIUM_NOISE * (case["after"] or 0.0)


def judge_draws(rival: StressedPlan, gap: float) -> OnDraws:
    """Say how the leading plan does against a rival, on average over the draws."""
    extra, noise = rival["extra"], gap * rival["mean"]["value"]
    if extra["high"] is not None and extra["high"] < -noise:
        return "loses"
    return "ties" if extra["low"] is None or extra["low"] <= noise else "beats"


def over_budget(spent: float, budget: float | None) -> float:
    """Return what a plan costs beyond the budget, if there is one."""
    if budget is None or spent <= budget * (1 + _BUDGET_ROUNDING):
        return 0.0
    return spent - budget


def penalty_share(own: ScoreSummary, rival: ScoreSummary, penalty_min: float) -> float:
    """Return the share of a plan's gain over a rival that is penalty avoided, not time saved."""
    gain = (rival["cost"] or 0.0) - (own["cost"] or 0.0)
    avoided = ((rival["unserved"] or 0.0) - (own["unserved"] or 0.0)) * penalty_min
    return avoided / gain if gain > 0 else 0.0


def guessed_share(arcs: pd.DataFrame, spend: Any) -> float:
    """Return the share of the spending, given by arc, that is on arcs whose lanes were guessed."""
    spend = np.nan_to_num(np.asarray(spend, dtype=float))
    is_guessed = arcs["assumed"].fillna("").astype(str).str.contains(r"\blanes\b").to_numpy(bool)
    return float(spend[is_guessed].sum() / spend.sum()) if spend.sum() > 0 else 0.0


def rests_on_guess(share: Any) -> Any:
    """Flag the plans or projects with much of their cost on guessed lanes."""
    return share >= MUCH_GUESSED


def warn_of_guesses(projects: pd.DataFrame) -> list[str]:
    """Return a warning if the plan that these projects make up rests on guessed lanes."""
    if "guessed_share" not in projects or not (spent := projects["spend"].sum()):
        return []
    share = (projects["guessed_share"] * projects["spend"]).sum() / spent
    if not rests_on_guess(share):
        return []
    return [
        f"Of the plan's cost, {percent(share, 0)} is on roads whose lanes were guessed, and a "
        "guess that is too low looks like a bottleneck. Check the lanes of the widened roads, "
        "correct them in the layer arcs, and plan again."
    ]
