"""How much of a plan rests on lanes that were guessed, and when that is too much."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.text import percent

MUCH_GUESSED = 0.25
"""From this share of its cost on guessed lanes, a plan or a project needs checking on site."""


def mark_guessed(arcs: pd.DataFrame) -> pd.Series:
    """Flag the arcs whose lanes were not in the data."""
    return arcs["assumed"].astype("string").str.contains("(?:^|,)lanes", na=False)


def guessed_share(arcs: pd.DataFrame, spend: Any) -> float:
    """Return the share of the spending, given by arc, that is on arcs whose lanes were guessed."""
    spend = np.nan_to_num(np.asarray(spend, dtype=float))
    return (
        float(spend[mark_guessed(arcs).to_numpy(bool)].sum() / spend.sum())
        if spend.sum() > 0
        else 0.0
    )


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
