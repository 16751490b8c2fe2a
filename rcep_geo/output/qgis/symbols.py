"""The parts of a legend. The template `renderer.xml` turns them into QGIS's XML."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

Part = dict[str, Any]
"""One layer of a symbol, with its `kind` and its drawing `level`."""

WIDTHS = (0.7, 1.0, 1.3, 1.6)
"""Line widths in mm by grade. Each is wider than the last, so that hue is never the only cue."""
TRACE = 0.001
"""A number of trips or a saving no larger than this is the solver's rounding, and is not drawn."""


class Rule(NamedTuple):
    """One entry of a legend, a rule of QGIS's renderer: which features it draws, and how."""

    label: str
    where: str
    """A condition that reads the same in QGIS and in SQLite; empty for all."""
    symbol: list[Part]
    """The layers of the symbol, from the bottom up."""
    within: int = 0
    """If set, drawn only when zoomed in beyond 1 : this."""
    beyond: int = 0
    """If set, drawn only when zoomed out beyond 1 : this."""


def line(
    colour: str, width: float, offset: float, level: int, *, zoom: float, dash: str = "solid"
) -> Part:
    """Describe a line in mm at city scale, which grows `zoom` times by the scale of a street."""
    return {
        "kind": "line",
        "level": level,
        "colour": colour,
        "width": round(width, 3),
        "offset": round(offset, 3),
        "zoom": zoom,
        "dash": dash,
    }


def band(colour: str, width: float, side: int, level: int) -> list[Part]:
    """Describe a bold line with a white edge, on the driving side: 1 is right and -1 left."""
    offset = side * (width / 2 + 0.1)
    return [
        line("#ffffff", width + 0.3, offset, 0, zoom=2),
        line(colour, width, offset, level + 1, zoom=2),
    ]


def arrow(colour: str, width: float, side: int, level: int, dash: str = "solid") -> list[Part]:
    """Describe a line with a white edge and a head, just off the road on the driving side."""
    offset = side * 0.9
    head = marker("filled_arrowhead", colour, 2.6, colour, level + 2)
    return [
        line("#ffffff", width + 0.4, offset, level, zoom=1),
        line(colour, width, offset, level + 1, zoom=1, dash=dash),
        head | {"kind": "head", "offset": offset},
    ]


def marker(
    shape: str, colour: str, size: float, edge: str = "#ffffff", level: int = 0, angle: int = 0
) -> Part:
    """Describe a mark, `size` mm across. On a polygon it is drawn once, at a point within.

    On a line it needs the key `at`, an expression that gives its point.
    """
    return {
        "kind": "marker",
        "level": level,
        "shape": shape,
        "colour": colour,
        "size": size,
        "angle": angle,
        "edge": edge,
    }


def fill(colour: str, edge: str, width: float, pattern: str = "solid") -> Part:
    """Describe an area, with an edge `width` mm wide."""
    return {
        "kind": "fill",
        "level": 0,
        "colour": colour,
        "edge": edge,
        "width": width,
        "pattern": pattern,
    }


def ring(colour: str, width: float) -> Part:
    """Describe an outline round a line, just clear of the widest `band` on either side."""
    return fill(colour, colour, width, "no") | {
        "kind": "ring",
        "reach": WIDTHS[-1] + 0.4,
        "zoom": 2,
    }


def classes(measure: str, limits: Sequence[float]) -> list[str]:
    """Return the condition of each class from its lower limit. The first excludes its limit."""
    lows = [f"{measure} {'>=' if place else '>'} {limit!r}" for place, limit in enumerate(limits)]
    closed = (
        f"{low} AND {measure} < {high!r}" for low, high in zip(lows, limits[1:], strict=False)
    )
    return [*closed, lows[-1]]


def spans(breaks: Sequence[float]) -> list[str]:
    """Name the classes between some breaks."""
    names = [f"{value:,.10g}" for value in breaks]
    middle = (f"{low} to {high}" for low, high in pairwise(names))
    return [f"Under {names[0]}", *middle, f"{names[-1]} or more"]


def even_breaks(largest: float) -> list[float]:
    """Cut the range up to the largest value into four, at round numbers."""
    step = _round_down(largest / 4 if 0 < largest < math.inf else 250, (2, 2.5, 5))
    return [float(f"{step * number:.3g}") for number in (1, 2, 3)]


def skewed_breaks(values: pd.Series) -> list[float]:
    """Cut values with a long tail into four, at round numbers that set the largest apart."""
    top = values[(values > TRACE) & (values < math.inf)].quantile(0.95)
    breaks = [_round_down(max(top, 50 * TRACE) if top > 0 else 100, (2, 5))]
    for _ in range(2):
        breaks.insert(0, _round_down(breaks[0] * 0.9, (2, 5)))
    return breaks


def _round_down(value: float, steps: Sequence[float]) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    step = max((size for size in steps if size * power <= value), default=1)
    return float(f"{step * power:.3g}")
