"""The counterparts of the paper's figures, and the folder that holds them with their tables."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from rcep_geo.core.text import percent
from rcep_geo.files.writing import check_files, results_csv, write_files
from rcep_geo.output.plots import charts

_ROOM_BELOW, _ROOM_ABOVE = 0.03, 0.06
"""Room on the axis, as shares of the highest ratio, so that no marker is cut off at an end."""


class _Layout(NamedTuple):
    title: str
    subtitle: str
    x: str
    lines: str
    ratios: tuple[str, ...] = ("r_wc", "r_ac")


_ENDS = "A line ends where the budget can no longer carry the flow."
_OURS = "Our own eight-node network, not the paper's Figure 7."
_LAYOUTS = {
    4: _Layout("the 3-node network", _ENDS, "flow", "budget"),
    6: _Layout("the 21-node network", _ENDS, "flow", "budget"),
    8: _Layout("uncertainty in times", f"{_OURS} Demand is known.", "time_band", "budget"),
    9: _Layout("the budget", f"{_OURS} Demand is known.", "budget", "time_band"),
    10: _Layout(
        "uncertainty in demand",
        f"{_OURS} I = 2000. A line ends where the deterministic plan overflows.",
        "demand_band",
        "time_band",
        ("r_wc",),
    ),
}
_LABELS = {
    "flow": "Flow δ",
    "budget": "Budget I",
    "time_band": "Time band μ",
    "demand_band": "Demand band μ_b",
    "r_wc": "Deterministic plan's excess in the worst case, r_wc",
    "r_ac": "Robust plan's excess on nominal data, r_ac",
}
_SHARES = ("time_band", "demand_band")


def draw(number: int, table: pd.DataFrame) -> Figure:
    """Draw the counterpart of one of the paper's figures. Both ratios are on one scale."""
    title, subtitle, x, lines, ratios = _LAYOUTS[number]
    figure, panels = charts.chart(f"After Figure {number}: {title}", subtitle, len(ratios))
    for axes, ratio in zip(panels, ratios, strict=True):
        for place, (value, rows) in enumerate(table.groupby(lines)):
            name = percent(value, 0) if lines in _SHARES else f"{value:g}"
            axes.plot(rows[x], rows[ratio], label=name, **charts.series(place))
        if axes is not panels[0]:
            axes.sharey(panels[0])
        charts.label(axes, _LABELS[x], _LABELS[ratio])
        charts.as_percent(axes.yaxis)
        if x in _SHARES:
            charts.as_percent(axes.xaxis)
    top = table[list(ratios)].max(axis=None)
    panels[0].set_ylim(-_ROOM_BELOW * top, (1 + _ROOM_ABOVE) * top)
    charts.legend(figure, _LABELS[lines])
    return figure


def file_names(number: int) -> tuple[str, str]:
    """Return the names of a figure's table and picture."""
    return f"figure_{number}.csv", f"figure_{number}.png"


def check_folder(folder: Path, *, overwrite: bool) -> None:
    """Refuse, before the long work, a folder that cannot or must not be written to."""
    names = [name for number in _LAYOUTS for name in file_names(number)]
    check_files(folder, names, overwrite=overwrite)


def write_folder(tables: dict[int, pd.DataFrame], folder: Path, *, overwrite: bool) -> None:
    """Write each figure's table and picture."""
    check_folder(folder, overwrite=overwrite)
    files: dict[str, bytes] = {}
    for number, table in tables.items():
        csv, picture = file_names(number)
        files |= {csv: results_csv(table), picture: charts.png(draw(number, table))}
    write_files(folder, files)
