"""The programme as a table in the terminal. Names and doubts run on below their figures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from rich.console import Console
from rich.text import Text

from rcep_geo.cli import screen
from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.statements.programme import LEFT_OUT_SHOWN
from rcep_geo.core.text import decimals, figure, money

_Project = Mapping[Any, Any]
_BUILT_SHOWN = 15
_GAP, _LEAST_NAME = "  ", 12


def show_programme(out: Console, contents: ResultTables, *, verbose: bool) -> None:
    """Print the projects to build, and then those left out. Without `verbose`, only the first."""
    built, left_out = figures.split_programme(contents)
    title = "The list" if figures.is_list_given(contents) else "What to build"
    parts = [(title, built, _BUILT_SHOWN), ("Left out", left_out, LEFT_OUT_SHOWN)]
    parts = [
        (title, rows, len(rows) if verbose else most) for title, rows, most in parts if len(rows)
    ]
    if not parts:
        return
    layout = _Layout(out, pd.concat([rows.head(most) for _, rows, most in parts]))
    for title, rows, most in parts:
        layout.show_heading(title)
        for project in rows.head(most).to_dict("records"):
            layout.show_project(project, with_doubts=verbose or rows is built)
        if len(rows) > most:
            layout.show_remark(f"and {len(rows) - most:,} more (see --verbose)", "dim")
    out.print(
        "\nHours: vehicle-hours that each saves in a usual peak hour, given the others.",
        style="dim",
    )


def show_cases(out: Console, contents: ResultTables) -> None:
    """Print the programme's figures in each case, if it builds anything."""
    if not contents.summary["programme"]["projects"]:
        return
    header = ("Case", "Trips", "Hours saved", "Benefit ÷ cost", "Net present value", "Regret")
    rows = (
        [
            case["name"].capitalize(),
            *map(figure, (case["trips"], case["hours_saved"])),
            figures.write_ratio(case["bcr"]),
            *map(money, (case["npv"], case["regret"])),
        ]
        for case in contents.summary["programme"]["cases"]
    )
    screen.show_table(out, "The programme with less or more traffic", header, rows)


class _Layout:
    """Columns that fit some projects and the terminal. Rich's tables cannot span a row."""

    def __init__(self, out: Console, projects: pd.DataFrame) -> None:
        rows, self._out = projects.to_dict("records"), out
        self._widths = {
            heading: max(len(heading), *(len(write(row)) for row in rows))
            for heading, (column, write) in _COLUMNS.items()
            if column in projects and projects[column].notna().any()
        }
        self._indent = max(len(figure(row["rank"])) for row in rows) + len(_GAP)
        taken = self._indent + sum(width + len(_GAP) for width in self._widths.values())
        self._name_width = max(_LEAST_NAME, out.width - taken)

    def show_heading(self, title: str) -> None:
        self._out.print()
        self._show_row(Text(title, "bold"), {heading: heading for heading in self._widths})
        self._out.print("─" * self._out.width, style="dim")

    def show_project(self, project: _Project, *, with_doubts: bool) -> None:
        street, stretch = figures.split_name(screen.printable(project["name"]), project["kind"])
        is_doubted = with_doubts and pd.notna(project["doubts"])
        first, *rest = Text(f"* {street}" if is_doubted else street).wrap(
            self._out, self._name_width
        )
        cells = {heading: _COLUMNS[heading][1](project) for heading in self._widths}
        self._show_row(Text(figure(project["rank"]).ljust(self._indent)) + first, cells)
        overflow = " ".join(line.plain.strip() for line in rest)
        self.show_remark(", ".join(filter(None, (overflow, stretch))))
        if pd.notna(project["reason"]):
            self.show_remark(f"Why: {project['reason']}.", "cyan")
        if is_doubted:
            self.show_remark(f"* Doubt: {project['doubts']}.", "yellow")

    def show_remark(self, text: str, style: str = "") -> None:
        if text:
            remark = Text(screen.printable(text), style)
            for line in remark.wrap(self._out, self._out.width - self._indent):
                line.rstrip()
                self._out.print(Text(" " * self._indent) + line)

    def _show_row(self, start: Text, cells: Mapping[str, str]) -> None:
        start.truncate(self._indent + self._name_width, pad=True)
        rest = "".join(_GAP + cells[name].rjust(width) for name, width in self._widths.items())
        self._out.print(Text.assemble(start, rest))


def _write_bcr(project: _Project) -> str:
    span = figures.write_range(project["bcr_low"], project["bcr_high"])
    return figures.write_ratio(project["bcr"]) + (span and f" ({span})")


_COLUMNS: dict[str, tuple[str, Callable[[_Project], str]]] = {
    "Lanes": ("added_lanes", lambda row: figure(row["added_lanes"])),
    "km": ("length_m", lambda row: decimals(row["length_m"] / 1000, 2)),
    "Cost": ("cost", lambda row: money(row["cost"])),
    "Hours": ("hours_saved", lambda row: figure(row["hours_saved"])),
    "Benefit ÷ cost": ("bcr", _write_bcr),
    "Chosen": ("share_chosen", lambda row: decimals(100 * row["share_chosen"], 0) + "%"),
}
"""By heading: the column without which it is left out, and how to write a project's cell."""
