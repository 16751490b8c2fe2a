"""Turn a programme's assignments into its figures: hours, money, regret, and reasons."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.programme.menu import Menu
from rcep_geo.analysis.valuing import DriversChoice, value_project
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.core.summary import ProgrammeCase, ProgrammeSummary
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.choice.search import PlanSearch
from rcep_geo.solve.choice.trials import CENTRAL, Trial
from rcep_geo.solve.problem import Control
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.traffic.case import Equilibrium
from rcep_geo.solve.traffic.model import Precision
from rcep_geo.solve.whole.works import Project

_ORDER_OF_CASES = ("low", "usual", "worst")
_UNSETTLED_SHARE = 0.1
"""A saving is doubted if it may be off by this share of itself, and of the project's cost."""


class Line(NamedTuple):
    """One project, valued by dropping it from the programme or else by adding it."""

    project: Project
    is_built: bool
    hours_saved: float
    npv: float
    bcr: float
    bcr_low: float
    bcr_high: float
    reason: str | None
    """Why it is left out."""
    doubts: tuple[str, ...]
    """Those that its figures raise."""


class Programme(NamedTuple):
    """The projects that are built, the best first, and then some that are not."""

    lines: list[Line]
    added: Floats
    summary: ProgrammeSummary
    traffic: DriversChoice | None
    """The usual day with fixed trips, before and after."""
    is_cut_short: bool
    """If so, `traffic` may be None, and figures that were not reached are blank."""


def toggle(built: Ints, work: int) -> Ints:
    """Return a plan without a work that it has, or with one that it has not."""
    other = built.copy()
    other[work] = 1 - other[work]
    return other


@dataclass(frozen=True, eq=False)
class Accounts:
    """Reads the losses that a search has found."""

    brief: Brief
    menu: Menu
    search: PlanSearch
    today: dict[str, Equilibrium]
    """By the name of each outlook, in their order: today's roads and trips."""
    is_chosen: bool
    """False for a planner's own list."""

    def draw_up(self, built: Ints, works: list[int], plan: Trial | None) -> Programme:
        """Set out a programme with a line for each of some works. `plan` is its traffic."""
        control, projects = self.search.trials.control, [*map(self.menu.describe, works)]
        added, hours, cases = self.menu.works.capacity @ built, [np.nan] * len(works), []
        with suppress(StoppedError):
            jobs = [partial(self._fix_trips, at, added, plan) for at in range(len(self.today))]
            cases = run_in_parallel(jobs, control)
            tasks = [
                partial(value_project, cases[CENTRAL], project, is_exact=True, is_built=built[work])
                for work, project in zip(works, projects, strict=True)
            ]
            hours = [value.hourly / 60 for value in run_in_parallel(tasks, control)]
        lines = [self._make_line(built, *each) for each in zip(works, projects, hours, strict=True)]
        lines.sort(key=lambda line: (not line.is_built, -np.nan_to_num(line.npv, nan=-np.inf)))
        summary, is_cut_short = self._summarise(built, cases), control.stopped() is not None
        return Programme(lines, added, summary, cases[CENTRAL] if cases else None, is_cut_short)

    def _fix_trips(
        self, at: int, added: Floats, plan: Trial | None, control: Control
    ) -> DriversChoice:
        """Return one outlook's first year, before and after, with no induced trips."""
        traffic, today = self.brief.traffic, list(self.today.values())[at]
        after = plan.traffic[at][0] if plan and added.any() else today
        if after.case.demand or (added.any() and not plan):
            precision = Precision.REFERENCE if at == CENTRAL else Precision.CHANGE
            after = traffic.assign(today.case, added, control, after, precision)
        return DriversChoice(traffic, today, after)

    def _save(self, built: Ints, against: Ints) -> Floats:
        """Return the present value of the time that one plan saves against another, by outlook."""
        trials = self.search.trials
        money = trials.money_weight * float(trials.works.cost @ (built - against))
        return trials.recall(against) - trials.recall(built) + money

    def _make_line(self, built: Ints, work: int, project: Project, hours: float) -> Line:
        other, is_built = toggle(built, work), bool(built[work])
        saving = self._save(built, other) if is_built else self._save(other, built)
        npv, bcr = self.brief.ledger.weigh(saving, project.spend)
        reason = None if is_built else self._explain(built, work, saving[CENTRAL], npv.min())
        figures = npv[CENTRAL], bcr[CENTRAL], bcr.min(), bcr.max()
        doubts = self._list_doubts(other, project, hours, saving[CENTRAL])
        return Line(project, is_built, hours, *figures, reason, tuple(doubts))

    def _list_doubts(
        self, other: Ints, project: Project, hours: float, saving: float
    ) -> Iterator[str]:
        """Yield doubts about a saving. `other` is the programme with the project toggled."""
        ledger, trials = self.brief.ledger, self.search.trials
        if trials.margins.get(other.tobytes(), 0.0) > _UNSETTLED_SHARE * max(
            abs(saving), project.spend
        ):
            yield "its traffic did not settle, so its figures are rough"
        fixed = 60 * hours * sum(year.weight for year in trials.outlooks[CENTRAL])
        if not ledger.terms.growth and 2 * fixed < ledger.break_even(1) * project.spend <= saving:
            yield "it pays only for the trips that the programme induces"

    def _explain(self, built: Ints, work: int, saving: float, least_npv: float) -> str | None:
        """Say why a work is left out.

        `saving` is the present value of the time that it would save, and `least_npv` is its net
        present value in the outlook where that is least.
        """
        works, limits, more = self.menu.works, self.search.limits, toggle(built, work)
        needed = max(limits.least_saving * works.cost[work], 0.0)
        alone = np.fmax(
            self._save(more - built, 0 * built)[CENTRAL], self.search.meter.best_savings[work]
        )
        reasons = {
            "forbidden": not works.most[work],
            "replaced by another": (works.rivals @ more > 1).any() or saving <= needed < alone,
            "does not pay": saving <= needed,
            "no money": works.leave(more, limits.budget) < 0,
            "too many projects": not limits.allow(works, more),
            "not on the list": not self.is_chosen and saving > needed,
            "too risky": least_npv < 0,
            "a close call": saving > needed,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def _summarise(self, built: Ints, fixed: list[DriversChoice]) -> ProgrammeSummary:
        ledger, cost, nothing = self.brief.ledger, self.menu.works.cost, 0 * built
        npv, bcr = ledger.weigh(self._save(built, nothing), cost @ built)
        others = [
            ledger.weigh(self._save(other, nothing), cost @ other)[0]
            for other in self.search.list_allowed()
        ]
        regret = np.fmax.reduce([npv, *others]) - npv
        cases: list[ProgrammeCase] = [
            {
                "name": name,
                "trips": float(today.case.trips.sum() / len(today.peaks)),
                "hours_saved": fixed[at].value.hourly / 60 if fixed else None,
                "bcr": float(bcr[at]) if cost @ built else None,
                "npv": float(npv[at]),
                "regret": float(regret[at]) if self.is_chosen else None,
            }
            for at, (name, today) in enumerate(self.today.items())
        ]
        return {
            "projects": int(built.sum()),
            "spent": float(cost @ built),
            "hours_saved": cases[CENTRAL]["hours_saved"],
            "bcr": cases[CENTRAL]["bcr"],
            "npv": cases[CENTRAL]["npv"],
            "cases": sorted(cases, key=lambda case: _ORDER_OF_CASES.index(case["name"])),
        }
