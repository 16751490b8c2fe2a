"""SVG paths on a grid of whole numbers, which keeps the page small."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

_CELLS = 50_000
"""Across the network: half a metre each in a city of 25 km."""
_PIXELS_PER_MM = 4.4
"""Turns the widths of the QGIS styles into those of the page."""
PLAN_TOLERANCE, BACKGROUND_TOLERANCE, LAND_TOLERANCE = 1, 2, 6
"""How many cells a simplified line may stray. What is looked at least is cut most."""


class Grid:
    """Whole coordinates, with y downwards."""

    def __init__(self, bounds: Any) -> None:
        west, south, east, north = bounds
        self.cell = float(max(east - west, north - south) / _CELLS) or 1.0
        self._corner = np.array([west, north])

    def cells(self, xy: Any) -> Any:
        """Return the cell of each point."""
        return np.rint((xy - self._corner) * (1, -1) / self.cell).astype(int)

    def box(self, bounds: Any) -> list[int]:
        """Return bounds as the left, top, width and height of a `viewBox`."""
        (left, bottom), (right, top) = self.cells(np.reshape(bounds, (2, 2))).tolist()
        return [left, top, right - left, bottom - top]

    def path(self, lines: Any, tolerance: float) -> str:
        """Write lines, simplified within some cells, each as a start and then steps."""
        simple = shapely.simplify(lines, tolerance * self.cell)
        xy, line = shapely.get_coordinates(simple, return_index=True)
        at, starts = self.cells(xy), np.diff(line, prepend=-1) != 0
        steps = np.where(starts[:, None], at, np.diff(at, axis=0, prepend=at[:1]))
        pairs = zip(starts, steps.tolist(), strict=True)
        return "".join(f"M{x} {y}l" if start else f" {x} {y}" for start, (x, y) in pairs)

    def dots(self, xy: Any) -> str:
        """Write points as lines of no length, which a round cap makes dots of at any zoom."""
        return "".join(f"M{x} {y}h0" for x, y in self.cells(xy).tolist())


def to_pixels(mm: float) -> float:
    """Turn a width in QGIS into one on the page."""
    return round(mm * _PIXELS_PER_MM, 1)
