"""The stress test's plot: each plan's travel time on every draw."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rcep_geo.core.summary import PLANS
from rcep_geo.output.plots import charts

_MEAN: dict[str, Any] = {"marker": "D", "color": charts.INK, "mfc": "white", "ms": 6, "ls": ""}
_P95: dict[str, Any] = {"marker": "|", "color": charts.INK, "ms": 14, "mew": 1.5, "ls": ""}
_GOLDEN_STEP = 0.618034
"""Steps of the golden ratio scatter any number of dots evenly, and the same way every time."""
_STRIP_HEIGHT = 0.5
"""The height of a plan's strip of dots, as a share of the distance between two plans' rows."""


def stress_chart(draws: pd.DataFrame) -> Figure:
    """Plot the draws' times, and beside them how much longer the other plans take on each."""
    plans = list(draws["plan"].unique())
    hours = draws.pivot(index="draw", columns="plan", values="cost")[plans] / 60
    figure, panels = charts.chart(
        f"The plans on {len(hours):,} random days",
        "Each dot is one draw from the bands of times and trips. All plans meet the same draws.",
        min(len(plans), 2),
    )
    _draw_strips(panels[0], hours, plans, "Travel time with penalties")
    panels[0].set_yticks(range(len(plans)), [PLANS[plan] for plan in plans])
    panels[0].tick_params(axis="y", labelcolor=charts.INK, labelsize=9.5)
    if len(plans) > 1:
        extra = hours[plans[1:]].sub(hours[plans[0]], axis="index")
        lead = PLANS[plans[0]].lower()
        _draw_strips(panels[1], extra, plans, f"Extra time against the {lead} plan, draw by draw")
        panels[1].axvline(0, color=charts.PALETTE[0], lw=1.2)
        panels[1].set_yticks(range(len(plans)), [])
    figure.legend(
        [Line2D([], [], **_MEAN), Line2D([], [], **_P95)],
        ["Mean", "95th percentile"],
        loc="upper right",
        ncols=2,
        frameon=False,
        fontsize=9.5,
    )
    return figure


def _draw_strips(axes: Axes, hours: pd.DataFrame, plans: list[str], title: str) -> None:
    spread = (np.arange(len(hours)) * _GOLDEN_STEP % 1 - 0.5) * _STRIP_HEIGHT
    for plan, values in hours.items():
        row = plans.index(plan)
        axes.plot(values, row + spread, "o", color=charts.PALETTE[row], ms=4, alpha=0.5, mew=0)
        axes.plot(values.quantile(0.95), row, **_P95)
        axes.plot(values.mean(), row, **_MEAN)
    axes.set_ylim(len(plans) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)
    charts.label(axes, "Vehicle-hours", title)
    charts.show_separators(axes.xaxis)
