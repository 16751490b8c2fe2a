"""A plan's projects as a table in the terminal."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from rich.console import Console

from rcep_geo.cli import screen
from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.guessed_lanes import MUCH_GUESSED, rests_on_guess
from rcep_geo.core.statements import select
from rcep_geo.core.text import decimals, figure, money, percent

_Project = Mapping[str, Any]


def show_best(out: Console, contents: ResultTables, count: int) -> None:
    """Print the first few projects, a line each."""
    projects = contents.extras["projects"]
    if projects.empty:
        return
    rows = projects.head(count)
    order = "the model's hours for the money" if rows["rank"].notna().any() else "cost"
    title = f"The first {count} of {len(projects):,} projects, by {order}"
    _show(out, title if len(rows) < len(projects) else "Projects", rows, _BRIEF, one_line=True)
    paying = (each["text"] for each in select(contents.summary, "paying_projects"))
    if line := " ".join((*paying, _explain_marks(rows))).strip():
        out.print(line)


def show_all(out: Console, contents: ResultTables) -> None:
    """Print every project with all its figures, and what those mean."""
    projects = contents.extras["projects"]
    if projects.empty:
        return
    is_ranked = projects["rank"].notna().any()
    title = f"Projects, the {'best value in the model' if is_ranked else 'costliest'} first"
    names, is_answer = tuple(_COLUMNS), figures.opening(contents) == "plan"
    if not is_answer:  # Numbers and verdicts are the programme's alone.
        title = f"The parts of {figures.name_lead(contents)}"
        names = tuple(name for name in names if name not in ("", "B/C"))
    _show(out, title, projects, names, one_line=False)
    out.print(
        "\nLanes: part of a lane shows how much capacity is short, which a turning lane or new "
        "signal timings may give. Whole: the cost with whole lanes in its place."
    )
    if is_ranked:
        bcr = "B/C: benefit ÷ cost over the years; under 1, it does not pay. " if is_answer else ""
        out.print(
            "h: vehicle-hours lost if that project alone is dropped, in the model's worst case, "
            "and by drivers in a usual peak hour. They overlap, so do not add them. "
            f"{bcr}{_explain_marks(projects)}"
        )
    for project in projects.to_dict("records"):
        if pd.notna(gain := project["hours_over_alternative"]):
            about = "about " if project["alternative_is_estimate"] else ""
            text = f"gains {about}{figure(gain)} vehicle-hours over the best other use of its money"
            out.print(screen.printable(f"{project['name']} {text}."))


def _show(
    out: Console, title: str, table: pd.DataFrame, names: tuple[str, ...], *, one_line: bool
) -> None:
    names = tuple(
        n for n in names if _COLUMNS[n][0] in table and table[_COLUMNS[n][0]].notna().any()
    )
    rows = [[_COLUMNS[name][1](project) for name in names] for project in table.to_dict("records")]
    screen.show_table(out, title, names, rows, text=names.index("Project"), one_line=one_line)


def _explain_marks(projects: pd.DataFrame) -> str:
    marks = []
    if projects["is_estimate"].any():
        marks.append("~: a quick estimate.")
    if rests_on_guess(projects["guessed_share"]).any():
        marks.append(f"*: {percent(MUCH_GUESSED, 0)} or more on guessed lanes.")
    return " ".join(marks)


def _name(project: _Project) -> str:
    return f"* {project['name']}" if rests_on_guess(project["guessed_share"]) else project["name"]


def _model_hours(project: _Project) -> str:
    if project["is_essential"]:
        return "essential"
    if project["hours_saved"] < project["hours_margin"]:
        return f"< {figure(project['hours_saved'] + project['hours_margin'])}"
    return _mark(project, figure(project["hours_saved"]))


def _mark(project: _Project, text: str) -> str:
    return f"~{text}" if project["is_estimate"] and text != "–" else text


_COLUMNS: dict[str, tuple[str, Callable[[_Project], str]]] = {
    "": ("rank", lambda row: decimals(row["rank"], 0)),
    "Project": ("name", _name),
    "km": ("length_m", lambda row: decimals(row["length_m"] / 1000, 2)),
    "Lanes": ("added_lanes", lambda row: decimals(row["added_lanes"], 2)),
    "Cost": ("spend", lambda row: money(row["spend"])),
    "Whole": ("whole_lane_cost", lambda row: money(row["whole_lane_cost"])),
    "Model h": ("rank", _model_hours),
    "Drivers h": (
        "equilibrium_nominal_hours",
        lambda row: _mark(row, decimals(row["equilibrium_nominal_hours"], 1)),
    ),
    "B/C": ("bcr", lambda row: _mark(row, decimals(row["bcr"], 2))),
    "Chosen": ("share_chosen", lambda row: percent(row["share_chosen"], 0)),
}
"""By heading: the column without which it is left out, and how to write a project's cell."""
_BRIEF = ("", "Project", "Cost", "Model h", "Drivers h", "B/C", "Chosen")
