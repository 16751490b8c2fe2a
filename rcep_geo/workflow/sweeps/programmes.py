"""Set a sweep's programmes side by side, so that more money never shows a worse one."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo import schema
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.core.text import listing
from rcep_geo.workflow.run_store import Run
from rcep_geo.workflow.shortlist import Shortlist
from rcep_geo.workflow.sweeps.grid import Grid


def carry_forward(grid: Grid, runs: list[Run]) -> list[Run]:
    """Give each run the programme of a smaller budget of the same study, if that is better."""
    runs, carried = list(runs), []
    best: dict[object, Shortlist] = {}
    for row in sorted(range(len(runs)), key=lambda row: grid.points[row].values["budget"] or 0):
        point, found = grid.points[row], runs[row].shortlist
        if found is None or point.brief is None:
            continue
        earlier = best.get(point.formulation, found)
        score = _score(found, point.brief)
        if _score(earlier, point.brief) > score:
            if earlier["added"] != found["added"]:
                carried.append(row + 1)
            runs[row] = runs[row]._replace(shortlist=_inherit(earlier, found))
        else:
            best[point.formulation] = found
    if carried:
        grid.notes.assume(
            f"In run{'s' * (len(carried) > 1)} {listing(sorted(carried))}, the programme is that "
            "of a smaller budget, which is worth more on a usual day than the one found for it.",
            "analysis",
            code="programme_carried_forward",
        )
    return runs


def _score(shortlist: Shortlist, brief: Brief) -> float:
    """Return the net present value, with money counting for less if `--min-bcr` is under 1."""
    summary = shortlist["summary"]
    return summary["npv"] + (brief.ledger.break_even(1.0) - brief.money_weight) * summary["spent"]


def _inherit(earlier: Shortlist, found: Shortlist) -> Shortlist:
    """Return an earlier programme in place of one found, with its regrets at the larger budget."""
    most = {
        case["name"]: case["npv"] + (case["regret"] or 0.0) for case in found["summary"]["cases"]
    }
    summary = earlier["summary"].copy()
    summary["cases"] = [case.copy() for case in summary["cases"]]
    for case in summary["cases"]:
        case["regret"] = max(case["regret"] or 0.0, most.get(case["name"], -np.inf) - case["npv"])
    built = {row["arc_ids"] for row in earlier["built"]}
    unfunded = [row for row in found["unfunded"] if row["arc_ids"] not in built]
    return {**earlier, "summary": summary, "unfunded": unfunded}


def list_figures(shortlist: Shortlist | None) -> dict[str, Any]:
    """Return a run's columns of the table `runs` that are about its programme."""
    row: dict[str, Any] = dict.fromkeys(schema.RUNS_PROGRAMME, np.nan) | {"unfunded_name": None}
    if shortlist is None:
        return row
    summary: dict[str, Any] = dict(shortlist["summary"])
    for key in ("projects", "spent", "hours_saved", "bcr", "npv"):
        row[f"programme_{key}"] = np.nan if summary[key] is None else float(summary[key])
    if best := max(shortlist["unfunded"], key=lambda project: project["npv"], default=None):
        row |= {f"unfunded_{key}": best[key] for key in ("name", "cost", "npv")}
    return row


def tabulate_programmes(runs: list[Run]) -> dict[str, pd.DataFrame]:
    """Return the table `run_programmes`, unless no run has a programme."""
    if all(run.shortlist is None for run in runs):
        return {}
    rows = [
        {"run": number, **project}
        for number, run in enumerate(runs, start=1)
        for project in (run.shortlist["built"] if run.shortlist else [])
    ]
    columns = schema.LAYERS["run_programmes"]
    numbers = {name: float for name, column in columns.items() if column.kind == "number"}
    table = pd.DataFrame(rows, columns=list(columns))
    return {"run_programmes": table.astype({"run": int, **numbers})}
