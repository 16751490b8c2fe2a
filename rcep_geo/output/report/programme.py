"""The programme in the report: its tables, and its view of the map."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import figure, money
from rcep_geo.output.plots import drawing
from rcep_geo.output.programme import BUILT, LEFT_OUT, TITLE
from rcep_geo.output.report.grid import PLAN_TOLERANCE, Grid, to_pixels


def built(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the projects to build, with their totals."""
    return _gather_rows(contents, is_built=True)


def left_out(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the projects that are left out."""
    return _gather_rows(contents, is_built=False)


def cases(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the programme's figures in each case, if it builds anything."""
    if figures.opening(contents) != "programme" or not contents.summary["programme"]["projects"]:
        return None
    found = contents.summary["programme"]["cases"]
    return {"cases": found, "has_regret": not figures.is_list_given(contents)}


def list_tiles(contents: ResultTables) -> list[tuple[str, str, str]]:
    """Return the programme's main figures, each as its label, its value and a remark."""
    found, kept = contents.summary["programme"], figures.money_kept(contents)
    if not found["projects"]:
        return []
    span = figures.write_range(*(case["bcr"] for case in found["cases"]))
    tiles = [
        ("Cost", money(found["spent"]), contents.currency),
        ("Drivers save", figure(found["hours_saved"]), "vehicle-hours in a usual peak hour"),
        (
            "Benefit ÷ cost",
            figures.write_ratio(found["bcr"]),
            span and f"{span} with less or more traffic",
        ),
    ]
    if kept is not None:
        tiles.append(("Kept", money(kept), f"of a budget of {money(contents.summary['budget'])}"))
    return tiles


def _gather_rows(contents: ResultTables, *, is_built: bool) -> dict[str, Any] | None:
    if figures.opening(contents) != "programme":
        return None
    table = drawing.list_programme(contents)
    table = table[table["is_built"] == is_built]
    if table.empty:
        return None
    table = table.assign(
        row=table.index,
        parts=[drawing.name_parts(row) for row in table.itertuples()],
        is_candidate=table["kind"].isin(drawing.CANDIDATE_KINDS),
        span=list(map(figures.write_range, table["bcr_low"], table["bcr_high"])),
        doubts=table["doubts"].fillna(""),
        reason=table["reason"].fillna(""),
    )
    return {
        "rows": table.to_dict("records"),
        "total": contents.summary["programme"] if is_built and len(table) > 1 else None,
        "has_lanes": table["added_lanes"].notna().any(),
        "has_length": table["length_m"].notna().any(),
        "has_chosen": "share_chosen" in table and table["share_chosen"].notna().any(),
        "length_m": table["length_m"].sum(skipna=False),
    }


def gather_view(
    contents: ResultTables, arcs: gpd.GeoDataFrame, grid: Grid
) -> tuple[dict[str, Any], list[Any]]:
    """Gather the map's view of the programme, one mark for each project, and return its lines."""
    table, looks = drawing.list_programme(contents), (LEFT_OUT, BUILT)
    to_build, marks, shown = table[table["is_built"]], [], []
    for row, project in table[::-1].iterrows():  # The best lie on top.
        if len(lines := drawing.trace(arcs, project["arc_ids"])):
            shown += list(lines)
            marks.append(
                {
                    "path": grid.path(lines, PLAN_TOLERANCE),
                    "grade": int(project["is_built"]),
                    "name": f"{figure(project['rank'])}. {project['name']}",
                    "ranks": str(row),
                    "facts": _describe(project),
                }
            )
    junctions = [
        {
            "label": f"{look.label}, at a junction",
            "colour": look.colour,
            "size": to_pixels(0.7 * look.diamond_mm),
            "spots": [grid.cells(np.array(at)) for at in spots.values()],
        }
        for look, rows in zip(looks, (table[~table["is_built"]], to_build), strict=True)
        if (spots := drawing.find_junctions(arcs, rows))
    ]
    undrawn = arcs["arc_id"][~drawing.is_drawn(arcs)].astype(str)
    view = {
        "name": "programme",
        "label": TITLE,
        "marks": marks,
        "undrawn": int(undrawn.isin(to_build["arc_ids"].explode()).sum()),
        "junctions": junctions,
        "numbers": [
            (int(table["number"][row]), *grid.cells(np.array(at)))
            for row, at in drawing.find_anchors(arcs, to_build, len(to_build)).items()
        ],
        "key": [
            {"label": look.label, "colour": look.colour, "width": to_pixels(look.width_mm)}
            | {"is_used": any(mark["grade"] == grade for mark in marks)}
            for grade, look in enumerate(looks)
        ],
    }
    return view, shown


def _describe(project: pd.Series) -> str:
    span = figures.write_range(project["bcr_low"], project["bcr_high"])
    lines = [
        f"Costs {money(project['cost'])}",
        f"Vehicle-hours saved: {figure(project['hours_saved'])}",
        f"Benefit ÷ cost: {figures.write_ratio(project['bcr'])}{span and f' ({span})'}",
    ]
    if not project["is_built"]:
        lines.insert(
            0, f"Left out: {project['reason']}" if pd.notna(project["reason"]) else "Left out"
        )
    if pd.notna(project["doubts"]):
        lines.append(f"Doubts: {project['doubts']}")
    return "\n".join(lines)
