"""Today's queues in the report: a table of the longest, and a view of the map."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.geometry import reproject
from rcep_geo.core.text import decimals, figure
from rcep_geo.output.plots import drawing
from rcep_geo.output.queues import GRADES, LISTED, TITLE
from rcep_geo.output.report.grid import Grid, to_pixels

_CAPACITIES = {"lanes": "Lanes guessed", "lane capacity": "Guessed"}


def section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the longest queues, if there are any."""
    queues, found = contents.extras.get("queues"), contents.summary.get("queues")
    if queues is None or queues.empty or not found:
        return None
    rows = queues.head(LISTED).to_dict("records")
    return {
        **found,
        "peak": figures.queues_peak(contents),
        "queues": [row | {"capacity": _CAPACITIES.get(row["guessed"], "Given")} for row in rows],
    }


def gather_view(contents: ResultTables, crs: Any, grid: Grid) -> dict[str, Any] | None:
    """Gather the map's view of the queues, if any: a disc for each, the longest on top."""
    queues = contents.extras.get("queues")
    if queues is None or "geometry" not in queues:
        return None
    drawn = reproject(queues[drawing.is_drawn(queues)], crs)
    spots = grid.cells(shapely.get_coordinates(drawn.geometry)).tolist()
    limits = [grade.least_min for grade in GRADES]
    marks = [
        {
            "path": f"M{x} {y}l 0 0",
            "grade": int(np.searchsorted(limits, queue.wait_min, "right")) - 1,
            "name": queue.name,
            "ranks": "",
            "facts": _describe(queue, figures.name_lead(contents)),
        }
        for queue, (x, y) in zip(drawn.itertuples(), spots, strict=True)
    ]
    ranked = zip(drawn["rank"].astype(int), spots, strict=True)
    return {
        "name": "queues",
        "label": TITLE,
        "marks": marks[::-1],
        "undrawn": len(queues) - len(drawn),
        "numbers": [(rank, *spot) for rank, spot in ranked if rank <= LISTED],
        "key": [
            {"label": grade.label, "colour": grade.colour, "width": to_pixels(grade.size_mm)}
            for grade in GRADES
        ],
    }


def _describe(queue: Any, plan: str) -> str:
    return (
        f"Wait today: {decimals(queue.wait_min, 1)} min\n"
        f"With {plan}: {decimals(queue.wait_after_min, 1)} min\n"
        f"Capacity: {figure(queue.passed_vph)} veh/h, "
        f"{_CAPACITIES.get(queue.guessed, 'Given').lower()}"
    )
