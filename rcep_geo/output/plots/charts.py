"""The looks that all our charts share. Neither pyplot nor Matplotlib's settings are touched."""

from __future__ import annotations

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
"""The colours of Okabe and Ito, which readers with any kind of colour vision can tell apart."""
_MARKERS = "osD^vP"
INK, MUTED, GRID = "#222222", "#595959", "#E4E4E4"
_WIDTH, _HEIGHT, _HEAD, _MARGIN = 9.0, 4.2, 0.65, 0.1
"""A chart's width and height, the height of its heading, and its margin, in inches."""


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png(self)


def chart(title: str, subtitle: str, panels: int = 1) -> tuple[Figure, list[Axes]]:
    """Start a figure with panels side by side. The titles are never read as mathematics."""
    figure = Picture(figsize=(_WIDTH, _HEIGHT), facecolor="white")
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - _HEAD / _HEIGHT), wspace=0.06)
    head: dict[str, Any] = {"va": "top", "parse_math": False}
    left = _MARGIN / _WIDTH
    figure.text(left, 1 - _MARGIN / _HEIGHT, title, size=12, weight="bold", color=INK, **head)
    figure.text(left, 1 - 0.36 / _HEIGHT, subtitle, size=9.5, color=MUTED, **head)
    all_axes = [figure.add_subplot(1, panels, place + 1) for place in range(panels)]
    for axes in all_axes:
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(MUTED)
        axes.tick_params(colors=MUTED, labelsize=9, left=False)
        axes.grid(axis="y", color=GRID)
        axes.set_axisbelow(True)
    return figure, all_axes


def series(place: int) -> dict[str, Any]:
    """Return the keywords of `plot` for a line.

    Markers tell lines apart in grey print, and shrink so that lines which coincide all show.
    """
    return {
        "color": PALETTE[place % len(PALETTE)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": max(9 * 0.7**place, 3),
        "markerfacecolor": "white",
        "markeredgewidth": 1.2,
        "linewidth": 1.5,
    }


def label(axes: Axes, x: str, y: str) -> None:
    """Name the axes. The vertical one is named above the panel, where it reads level."""
    axes.set_xlabel(x, size=9.5, color=INK, parse_math=False)
    axes.set_title(y, loc="left", size=9.5, color=INK, parse_math=False)


def as_percent(axis: Any) -> None:
    """Show an axis of shares in per cent."""
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{round(100 * share, 6) + 0.0:g}%"))


def show_separators(axis: Any) -> None:
    """Show an axis of quantities in full, with no offset or power of ten."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0.0:,.10g}"))


def legend(figure: Figure, title: str) -> None:
    """Add a legend for the first panel's lines, to the right of all panels."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    key = figure.legend(handles, labels, title=title, loc="outside right center", frameon=False)
    for text in (key.get_title(), *key.get_texts()):
        text.set(size=9.5, color=INK, parse_math=False)


def png(figure: Figure) -> bytes:
    """Render a figure, to the same bytes each time."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()
