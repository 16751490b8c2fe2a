"""A sweep's plots: what each budget buys, the robust plans' times, and the price of robustness."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from rcep_geo.core import figures
from rcep_geo.core.summary import PLANS
from rcep_geo.core.text import money
from rcep_geo.output.plots import charts

_CASES = {"worst": "Worst case (vehicle-hours)", "nominal": "Nominal (vehicle-hours)"}
_RATIOS = {
    "r_wc": "Gain: deterministic plan's extra worst case, r_wc",
    "r_ac": "Price: robust plan's extra nominal time, r_ac",
}
_PROGRAMME = {"programme_npv": "Net present value", "programme_spent": "Money spent"}
_MOST_NAMED = 14
"""The most lines that are named: as many as the legend has height for."""


def budget_chart(runs: pd.DataFrame, currency: str) -> Figure:
    """Plot what each run's programme is worth and spends, or with none the plans' travel time."""
    if "programme_npv" not in runs or runs["programme_npv"].isna().all():
        return cost_chart(runs, currency)
    x, *others = figures.swept(runs)
    title = "What each budget buys" if x == "budget" else "The programme of each run"
    subtitle = "The whole projects that pay. Money that would buy nothing worth its cost is kept."
    figure, panels = charts.chart(title, subtitle, len(_PROGRAMME))
    for axes, (column, label) in zip(panels, _PROGRAMME.items(), strict=True):
        for rows, looks in _split_into_lines(runs):
            axes.plot(rows[x], rows[column], **looks)
        _label_axes(axes, x, label + (f" ({currency})" if currency else ""), currency)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda amount, _: money(amount)))
        top = max(runs[column].max(), 1.0)
        axes.set_ylim(min(runs[column].min(), 0.0) - 0.04 * top, 1.08 * top)
    if others:
        charts.legend(figure, "")
    return figure


def cost_chart(runs: pd.DataFrame, currency: str) -> Figure:
    """Plot travel time against the budget, or against what varies if the budget does not."""
    x, *others = figures.swept(runs)
    cases = {
        case: label for case, label in _CASES.items() if runs[_name_column(case)].notna().any()
    }
    title = "Travel time in the planning model"
    whose = "under the robust plan, " if others else ""
    subtitle = f"Travel time in the peak {whose}with penalties. The scale need not start at 0."
    figure, panels = charts.chart(title, subtitle, len(cases))
    for axes, (case, label) in zip(panels, cases.items(), strict=True):
        if others:
            for rows, looks in _split_into_lines(runs):
                axes.plot(rows[x], rows[_name_column(case)], **looks)
        else:
            rows = runs.sort_values(x)
            for place, plan in enumerate(("robust", "deterministic", "do_nothing")):
                if rows[_name_column(case, plan)].notna().any():
                    looks = charts.series(place) | {"label": PLANS[plan]}
                    axes.plot(rows[x], rows[_name_column(case, plan)], **looks)
        _label_axes(axes, x, label, currency)
        charts.show_separators(axes.yaxis)
    charts.legend(figure, "")
    return figure


def robustness_chart(runs: pd.DataFrame, currency: str) -> Figure | None:
    """Plot r_wc and r_ac on one scale, unless no run compared its plans."""
    if runs[list(_RATIOS)].isna().all(axis=None):
        return None
    x, *others = figures.swept(runs)
    subtitle = "The robust plan against the plan for nominal data, with the same budget."
    figure, panels = charts.chart("The gain and the price of robustness", subtitle, 2)
    panels[1].sharey(panels[0])
    for axes, (ratio, label) in zip(panels, _RATIOS.items(), strict=True):
        for rows, looks in _split_into_lines(runs):
            axes.plot(rows[x], rows[ratio], **looks)
        _label_axes(axes, x, label, currency)
        charts.as_percent(axes.yaxis)
    panels[0].set_ylim(top=max(panels[0].get_ylim()[1], 0.001))
    if others:
        charts.legend(figure, "")
    return figure


def _name_column(case: str, plan: str = "robust") -> str:
    return f"{plan}_{case}_hours"


def _split_into_lines(runs: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Yield each line's runs and looks. Many lines are shades in order, and only some are named."""
    x, *others = figures.swept(runs)
    lines = [rows for _, rows in runs.groupby(others)] if others else [runs]
    step = math.ceil(len(lines) / _MOST_NAMED)
    for place, rows in enumerate(lines):
        looks = charts.series(place) | {"markersize": 5}
        if len(lines) > len(charts.PALETTE):
            looks["color"] = colormaps["viridis"](0.9 * place / len(lines))
        if place % step == 0:
            looks["label"] = ", ".join(f"{figures.AXES[a]} {rows[a].iloc[0]:g}" for a in others)
        yield rows.sort_values(x), looks


def _label_axes(axes: Axes, x: str, y: str, currency: str) -> None:
    unit = f" ({currency})" if currency and x == "budget" else ""
    charts.label(axes, figures.AXES[x] + unit, y)
    if x == "budget":
        axes.xaxis.set_major_formatter(FuncFormatter(lambda amount, _: money(amount)))
