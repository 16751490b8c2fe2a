"""Modelled traffic against counted."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure

from rcep_geo.output.plots import charts

_FEW_COUNTS = 50


def counts_chart(counts: pd.DataFrame, panels: dict[str, str]) -> Figure:
    """Plot each of some columns, by its title, against the counts, all on one scale."""
    subtitle = "Vehicles in the peak hour. A perfect model would put every count on the line."
    figure, all_axes = charts.chart("Modelled against counted", subtitle, len(panels))
    top = 1.05 * (counts[["count_vph", *panels]].max(axis=None) or 1.0)
    size = 30 if len(counts) < _FEW_COUNTS else 12
    for axes, (column, title) in zip(all_axes, panels.items(), strict=True):
        axes.plot([0, top], [0, top], color=charts.MUTED, linewidth=0.8)
        colour = charts.PALETTE[0]
        axes.scatter(counts["count_vph"], counts[column], size, colour, alpha=0.5, linewidths=0)
        axes.set(xlim=(0, top), ylim=(0, top))
        charts.label(axes, "Counted", title)
        charts.show_separators(axes.xaxis)
        charts.show_separators(axes.yaxis)
    return figure
