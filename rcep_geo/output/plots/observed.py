"""A plan on each observed day, against its promise."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rcep_geo.core import verdicts
from rcep_geo.output.plots import charts

_MOST_LABELS, _LEVEL_LABELS = 20, 8
"""The days that are named along the axis, and how many of those fit without a slant."""
_FEW_PERIODS = 100
_DAY_WIDTH = 0.4
"""The share of the distance between two days over which one day's hours are spread."""


def observed_chart(replay: pd.DataFrame, label: str) -> Figure:
    """Plot one plan's rows of the table `replay`, as shares above its cost at nominal times."""
    has_hours = replay["hour"].nunique() > 1
    figure, (axes,) = charts.chart(
        f"The {label} plan on each observed day",
        f"Each dot is one {'hour of the peak' if has_hours else 'day'}: the plan's worst-case "
        "traffic, at the times observed then.",
    )
    day, days = pd.factorize(replay["date"])
    hour = pd.factorize(replay["hour"], sort=True)[0]
    across = day + (_DAY_WIDTH * (hour / hour.max() - 0.5) if has_hours else 0)
    usual = replay["usual"].iloc[0] or 1.0
    above, promise = replay["cost"] / usual - 1, replay["promised"].iloc[0] / usual - 1
    is_worse = verdicts.exceeds_promise(replay["cost"], replay["promised"]).to_numpy()
    size = 6 if len(replay) < _FEW_PERIODS else 3.5
    axes.axhline(promise, color=charts.INK, lw=1.4, label=f"Promised: {promise:+.1%}")
    axes.axhline(0, color=charts.MUTED, lw=1, ls="--", label="Nominal times")
    for chosen, marker, colour, name in (
        (is_worse, "^", charts.PALETTE[3], "Worse than promised"),
        (~is_worse, "o", charts.PALETTE[0], "As promised"),
    ):
        if chosen.any():
            axes.plot(across[chosen], above[chosen], marker, c=colour, ms=size, mew=0, label=name)
    ticks = np.arange(0, len(days), math.ceil(len(days) / _MOST_LABELS))
    axes.set_xticks(ticks, days[ticks], parse_math=False)
    if len(ticks) > _LEVEL_LABELS:
        for text in axes.get_xticklabels():
            text.set(rotation=40, ha="right", rotation_mode="anchor")
    axes.set_xlim(-0.5, len(days) - 0.5)
    charts.label(axes, "", "Travel time, above that at nominal times")
    charts.as_percent(axes.yaxis)
    charts.legend(figure, "")
    return figure
