"""A sweep in the terminal: each budget's programme, or else its robust plan."""

from __future__ import annotations

import pandas as pd
from rich.console import Console

from rcep_geo.cli import screen
from rcep_geo.core import budgets, figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, decimals, figure, listing, money, percent

_STREETS, _PROJECTS = 8, 20


def show_sweep(contents: ResultTables) -> None:
    """Print which budget is enough, what each run builds, and what was assumed."""
    out = screen.console()
    screen.show_answer(out, contents)
    if ladders := budgets.list_ladders(contents):
        _show_programmes(out, contents.extras["runs"], ladders)
        _show_projects(out, budgets.list_projects(contents))
    else:
        _show_runs(out, contents.extras["runs"])
        screen.show_statements(out, contents, "comparison", gap=True)
        _show_agreed(out, contents)
    screen.show_inputs(out, contents)
    screen.show_trust(out, contents)
    screen.show_assumptions(out, contents)
    screen.show_files(out, contents, screen.OPEN_IT)


def _show_programmes(out: Console, runs: pd.DataFrame, ladders: list[budgets.Ladder]) -> None:
    axes = [axis for axis in figures.swept(runs) if axis != "budget"]
    enough = budgets.list_enough(ladders)
    rows = (
        [
            run["run"],
            money(run["budget"]),
            *(f"{run[axis]:g}" for axis in axes),
            figure(run["programme_projects"]),
            money(run["programme_spent"]),
            figure(run["programme_hours_saved"]),
            decimals(run["programme_bcr"], 1),
            money(run["programme_npv"]),
            "enough" if run["run"] in enough else "",
        ]
        for run in runs.to_dict("records")
    )
    header = ["Run", "Budget", *(figures.AXES[axis] for axis in axes), "Projects", "Cost"]
    header += ["Hours saved", "Benefit ÷ cost", "Net present value", ""]
    screen.show_table(out, "The programme of each run", header, rows)


def _show_projects(out: Console, projects: pd.DataFrame) -> None:
    if projects.empty:
        return
    rows = (
        (each["name"], money(each["cost"]), money(each["first_budget"]), listing(each["runs"], 6))
        for each in projects.head(_PROJECTS).to_dict("records")
    )
    header = ("Project", "Cost", "First built with", "In runs")
    screen.show_table(out, "What they build", header, rows)
    if (rest := len(projects) - _PROJECTS) > 0:
        out.print(f"The table run_programmes has {counted(rest, 'more project')}.")


def _show_runs(out: Console, runs: pd.DataFrame) -> None:
    axes = [axis for axis in figures.swept(runs) if axis != "budget"]
    rows = []
    for run in runs.to_dict("records"):
        place = [run["run"], money(run["budget"]), *(f"{run[axis]:g}" for axis in axes)]
        columns = ("robust_worst_hours", "robust_nominal_hours", "unserved_worst")
        if pd.isna(run["spent"]):
            rows.append([*place, "–", run["status"].replace("_", " ")])
            continue
        ratios = (percent(None if pd.isna(run[key]) else run[key], 2) for key in ("r_wc", "r_ac"))
        rows.append([*place, money(run["spent"]), *(figure(run[key]) for key in columns), *ratios])
    header = ["Run", "Budget", *(figures.AXES[axis] for axis in axes), "Spent"]
    header += ["Worst case", "Nominal", "Unserved", "r_wc", "r_ac"]
    screen.show_table(out, "The robust plan of each run, with times in vehicle-hours", header, rows)
    out.print("\nr_wc: the deterministic plan's extra time in the worst case.")
    out.print("r_ac: the robust plan's extra time on nominal data.")


def _show_agreed(out: Console, contents: ResultTables) -> None:
    chosen = contents.extras["no_regret"]
    least = contents.arcs["arc_id"].map(chosen.set_index("arc_id")["least_added_vph"])
    agreed = contents.arcs.assign(added_vph=least, spend=least * contents.arcs["cost_per_vph"])
    streets = figures.rank_streets(agreed.assign(added_lanes=least / agreed["lane_capacity_vph"]))
    if streets.empty:
        return
    shown = list(streets.head(_STREETS).to_dict("index").items())
    if len(rest := streets.iloc[_STREETS:]):
        shown.append((counted(len(rest), "other"), figures.sum_streets(rest)))
    rows = (
        (name, *(figure(street[key]) for key in ("arcs", "vph", "lane_km")))
        for name, street in shown
    )
    header = ("Street", "Arcs", "All runs add (veh/h)", "Lane-km")
    screen.show_table(out, "No regret: what every run builds, if it builds anything", header, rows)
