"""What a sweep's programmes say about money: which budget is enough, and what each one adds."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables

NEXT_TO_NOTHING = 0.02
"""A budget is enough if more money would raise the net present value by less than this share."""


class Ladder(NamedTuple):
    """The runs that have a programme and differ only in their budget, the smallest first."""

    label: str
    """What sets them apart from the other runs, such as 'Γ 2, trips × 1.2'; or nothing."""
    runs: pd.DataFrame

    @property
    def top(self) -> Any:
        """The run with the largest budget."""
        return self.runs.iloc[-1]

    @property
    def enough(self) -> Any:
        """The least run beyond which money buys next to nothing that pays; None if none is."""
        npv, unfunded = self.runs["programme_npv"], self.top["unfunded_npv"]
        most = max(npv.max(), self.top["programme_npv"] + (unfunded if unfunded > 0 else 0.0))
        near = self.runs[npv >= most - NEXT_TO_NOTHING * abs(most)]
        return near.iloc[0] if len(near) else None


def list_ladders(contents: ResultTables) -> list[Ladder]:
    """Group a sweep's runs by all but their budget. A sweep with no programme has no group."""
    runs = contents.extras["runs"]
    if "programme_npv" not in runs or "run_programmes" not in contents.extras:
        return []
    axes = [axis for axis in figures.swept(runs) if axis != "budget"]
    runs = runs.dropna(subset="programme_npv").sort_values("budget", kind="stable")
    groups = [rows for _, rows in runs.groupby(axes)] if axes else [runs]
    return [Ladder(_label(rows.iloc[0], axes), rows) for rows in groups if len(rows)]


def _label(run: Any, axes: list[str]) -> str:
    return ", ".join(f"{figures.AXES[axis].replace('T', 't')} {run[axis]:g}" for axis in axes)


def list_enough(ladders: list[Ladder]) -> list[Any]:
    """Return the number of each run whose budget is the least that is enough, and builds."""
    runs = (ladder.enough for ladder in ladders)
    return [run["run"] for run in runs if run is not None and run["programme_projects"]]


def list_built(contents: ResultTables, run: object) -> pd.DataFrame:
    """Return the projects that one run builds, the best first."""
    table = contents.extras["run_programmes"]
    return table[table["run"].astype(str) == str(run)]


def list_projects(contents: ResultTables) -> pd.DataFrame:
    """Return each project that any run builds, numbered from 1 by the least budget that does.

    `runs` lists those runs, and its figures are those of the first. Projects of one name that
    differ in their arcs or lanes are told apart as variants.
    """
    runs, table = contents.extras["runs"], contents.extras["run_programmes"]
    budgets = runs["budget"].set_axis(runs["run"].astype(str))
    table = table.assign(run=table["run"].astype(str))
    table = table.assign(
        first_budget=table["run"].map(budgets),
        key=table.groupby(["arc_ids", "added_lanes", "cost"], dropna=False).ngroup(),
    ).sort_values("first_budget", kind="stable")
    projects = table.drop_duplicates("key").reset_index(drop=True)
    place = projects.groupby("name").cumcount()
    variants = place.map(lambda at: f" (variant {at + 1})" if at else "").astype(str)
    projects = projects.assign(
        name=projects["name"].astype(str) + variants,
        runs=projects["key"].map(
            table.groupby("key")["run"].agg(lambda runs: sorted(runs, key=int))
        ),
        number=projects.index + 1,
    )
    return projects.set_axis(projects.index + 1)
