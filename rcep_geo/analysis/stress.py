"""Reroute each plan on the same random days, drawn from the bands of times and trips."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import special

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.comparison import Score, reroute
from rcep_geo.analysis.intervals import estimate_mean, estimate_percentile
from rcep_geo.analysis.workers import open_workers
from rcep_geo.core import verdicts
from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import StressedPlan, StressSummary, name_plan
from rcep_geo.core.text import counted, figure
from rcep_geo.network.routing import ArcMap
from rcep_geo.options import Options
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control, Problem, Solution
from rcep_geo.solve.regions.shapes import FixedTimes
from rcep_geo.solve.solver import OverloadError
from rcep_geo.solve.threads import run_in_parallel

_FULL = 0.999
"""The share of its capacity from which a road is full, allowing for the solver's gap."""


@dataclass(frozen=True, eq=False)
class _Days:
    """All that a draw needs. Draw `n` is the same whichever others are made, and wherever."""

    problem: Problem
    arc_map: ArcMap
    times: Floats
    """The low and the high time, by row of the arc table."""
    trips: Floats
    """The low and the high trips, by pair."""
    seed: int
    city_factor: float
    uncut_arc: Ints
    """Each row's uncut arc. The pieces of a cut arc are slow together."""

    def at(self, times: Floats | float, trips: Floats | float) -> Problem:
        """Return the problem at these shares of the way from low to high."""
        minutes = self.times[0] + times * np.diff(self.times, axis=0)[0]
        return replace(
            self.problem,
            times=FixedTimes(np.tile(self.arc_map.to_times(minutes), self.problem.groups)),
            trips=self.trips[0] + trips * np.diff(self.trips, axis=0)[0],
            strict=False,
        )

    def draw(self, number: int) -> Problem:
        """Draw each time and each pair's trips evenly from its band, by a Gaussian copula."""
        random = np.random.default_rng([self.seed, number])
        city = np.sqrt(self.city_factor) * random.normal()
        local = np.sqrt(1 - self.city_factor)
        times = random.normal(size=self.uncut_arc.max() + 1)[self.uncut_arc]
        trips = random.normal(size=self.trips.shape[1])
        return self.at(special.ndtr(city + local * times), special.ndtr(city + local * trips))


class _Plan(NamedTuple):
    added: Floats
    start: Solution
    """Its routing on the middle day."""


class _Result(NamedTuple):
    cost: float
    unserved: float
    full: Flags


def run_stress_test(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Score every plan on each draw. Raise `StoppedError` if stopped before two are done."""
    watch.stage("Rerouting the plans on each draw")
    study, options, comparison = solved.study, solved.options, solved.comparison
    formulation, arc_map = solved.formulation, solved.formulation.arc_map
    arcs, trips = study.network.arcs, study.trips.iloc[formulation.rows]
    days = _Days(
        formulation.worst,
        arc_map,
        formulation.ends,
        trips[["trips_low", "trips_high"]].to_numpy(float).T,
        options.seed,
        options.city_factor,
        formulation.uncut_arcs.of_row,
    )
    added = comparison.added
    twins = {
        name: next(first for first in added if np.array_equal(added[first], added[name]))
        for name in added
    }
    distinct = list(dict.fromkeys(twins.values()))
    starts = run_in_parallel([partial(_middle, days, added[name]) for name in distinct], control)
    plans = {n: _Plan(added[n], start) for n, start in zip(distinct, starts, strict=True) if start}
    names = [name for name in added if twins[name] in plans]
    rows, full = [], {name: np.zeros(len(arcs)) for name in names}
    with open_workers((days, plans), control, options.scheduler, options.samples) as workers:
        for number in range(options.samples):
            workers.submit(number, _day, number)
        for number, (inside, results) in workers.results():
            for name in names if results else ():
                result = results[twins[name]]
                rows.append((number + 1, name, result.cost, result.unserved, inside))
                full[name] += result.full[: arc_map.rows]
            watch.count(len(rows) // len(names), options.samples)
    draws = pd.DataFrame(rows, columns=["draw", "plan", "cost", "unserved", "inside_set"])
    draws = draws.sort_values("draw", kind="stable", ignore_index=True).astype(
        {"inside_set": float}
    )
    if (count := draws["draw"].nunique()) < 2:
        raise StoppedError
    summary = _summary(draws, options)
    _note_draws(summary, options, control.gap, study.notes)
    shares = {"full_after": full[comparison.lead], "full_before": full.get("do_nothing", np.nan)}
    fullness: gpd.GeoDataFrame = arcs[["arc_id", "name", "geometry"]].assign(
        **{column: times / count for column, times in shares.items()}
    )
    ever = ~arcs["is_connector"] & (fullness[list(shares)].sum(axis="columns") > 0)
    return Findings({"stress": summary}, {"fullness": fullness[ever], "draws": draws})


def _middle(days: _Days, added: Floats, control: Control) -> Solution | None:
    """Route the middle day; or return None if, under a delay curve, some trips have no road."""
    try:
        return reroute(days.at(0.5, 0.5), added, control)
    except OverloadError:
        return None


def _day(
    shared: tuple[_Days, dict[str, _Plan]], control: Control, number: int
) -> tuple[bool | None, dict[str, _Result]]:
    """Say if the draw lies in the set, and score each plan; none, if one solve is cut short."""
    days, plans = shared
    problem, results = days.draw(number), {}
    for name, plan in plans.items():
        solution = reroute(problem, plan.added, control, plan.start)
        if solution.status not in ("optimal", "feasible"):
            return None, {}
        score, limit = Score.of(problem, solution), problem.capacity + plan.added
        full = (score.flow.max(axis=0) >= _FULL * limit) & (limit > 0)
        results[name] = _Result(score.cost, score.unserved, full)
    return days.problem.times.covers(problem.times.centre), results


def _summary(draws: pd.DataFrame, options: Options) -> StressSummary:
    by_plan = {name: rows.reset_index() for name, rows in draws.groupby("plan", sort=False)}
    lead = next(iter(by_plan.values()))
    plans: dict[str, StressedPlan] = {}
    for name, plan_draws in by_plan.items():
        plans[name] = {
            "mean": estimate_mean(plan_draws["cost"]),
            "p95": estimate_percentile(plan_draws["cost"], 0.95),
            "worst": float(plan_draws["cost"].max()),
            "unserved": estimate_mean(plan_draws["unserved"]),
        }
        if plan_draws is not lead:
            extra = plan_draws["cost"] - lead["cost"]
            plans[name]["extra"] = estimate_mean(extra)
            plans[name]["beaten"] = float((extra > options.gap * plan_draws["cost"]).mean())
    inside = None if lead["inside_set"].isna().any() else float(lead["inside_set"].mean())
    return {
        "samples": len(lead),
        "seed": options.seed,
        "city_factor": options.city_factor,
        "inside_set": inside,
        "plans": plans,
    }


def _note_draws(summary: StressSummary, options: Options, gap: float, notes: Notes) -> None:
    how = "independently (--city-factor)"
    if options.city_factor:
        how = f"with a city-wide factor of {options.city_factor:g}"
    text = (
        f"The stress test draws each time and each pair's trips evenly from its band, {how}. "
        "A band with no low end starts at nominal, so its draws are worse than a usual day."
    )
    if options.strict:
        text += " Trips may go unserved there, despite --strict."
    notes.assume(text, "analysis")
    if summary["samples"] < options.samples:
        done = counted(summary["samples"], "draw")
        notes.warn(f"The stress test was cut short after {done}.", "analysis")
    lead, *others = summary["plans"]
    for name in others:
        rival = summary["plans"][name]
        opening = f"On the draws {name_plan(lead)} does not beat {name_plan(name)}:"
        verdict = verdicts.judge_draws(rival, gap)
        if verdict == "loses":
            hours = figure(-rival["extra"]["value"] / 60)
            notes.warn(f"{opening} on average it takes {hours} vehicle-hours more.", "analysis")
        elif verdict == "ties":
            notes.warn(f"{opening} their means cannot be told apart.", "analysis")
