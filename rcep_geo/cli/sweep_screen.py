"""A sweep in the terminal: its runs, and the roads that they agree on."""

from __future__ import annotations

import pandas as pd
from rich.console import Console

from rcep_geo.cli import screen
from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, figure, money, percent

_STREETS = 8


def show_sweep(contents: ResultTables) -> None:
    """Print what the sweep shows, its runs, the roads they agree on, and what was assumed."""
    out = screen.console()
    screen.show_answer(out, contents)
    screen.show_inputs(out, contents)
    _show_runs(out, contents.extras["runs"])
    _show_agreed(out, contents)
    screen.show_trust(out, contents)
    screen.show_assumptions(out, contents)
    screen.show_files(out, contents, screen.OPEN_IT)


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
