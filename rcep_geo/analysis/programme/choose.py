"""Choose the programme with the least worst regret, or value a planner's own list."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.programme.brief import Brief, Outlook
from rcep_geo.analysis.programme.figures import Accounts, Programme, toggle
from rcep_geo.analysis.programme.menu import Menu, list_menu, propose_menu
from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.choice.search import PlanSearch
from rcep_geo.solve.choice.trials import CENTRAL, Request, Trial, Trials
from rcep_geo.solve.problem import Control
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.traffic.case import Case, Equilibrium
from rcep_geo.solve.traffic.model import Precision
from rcep_geo.solve.whole.ration import Ration
from rcep_geo.solve.whole.works import Project

_TRIALS = Ration(least=24, most=300)
"""The assignments and estimates, each in one case, after which the search makes no further move."""
_YEARS_IF_LARGE = 3
"""With growth, a large study's programme is assigned in only so many years."""
_ROBUST_SHARE = 0.3
"""A project follows the robust plan if that builds this share of it."""
_LEFT_OUT = 3
"""So many of the proposals that are not built are valued, beside every candidate."""
_CHANGES_OF_MIND = 2
"""Valuing the projects in full may show a better programme, which is taken up this often."""


class Listed(NamedTuple):
    """A planner's own list of projects, which is valued as it stands."""

    projects: list[Project]
    is_built: list[bool]


def choose_programme(
    brief: Brief,
    comparison: Comparison,
    worst: Case,
    budget: float,
    control: Control,
    *,
    today: dict[str, Equilibrium] | None = None,
    listed: Listed | None = None,
) -> Programme:
    """Return the programme for a budget, given the robust plan and its worst case.

    `today` has, by name, any cases that are already assigned on today's roads. A stop keeps the
    best programme so far, or raises `StoppedError` if there is none yet.
    """
    outlooks = brief.list_outlooks(worst)
    years = run_in_parallel(
        [partial(_assign_today, brief, each, today or {}) for each in outlooks], control
    )
    if listed:
        menu = list_menu(listed.projects, brief.traffic.problem.arcs)
    else:
        busy = dict.fromkeys((years[CENTRAL][0], years[CENTRAL][-1], years[-1][-1]))
        menu = propose_menu(brief, comparison, busy)
    elasticity = brief.ledger.terms.elasticity
    starts = [
        [replace(year, case=year.with_induced_trips(elasticity)) for year in each] for each in years
    ]
    cases = [[year.case for year in each] for each in starts]
    trials = Trials(brief.traffic, cases, menu.works, brief.money_weight, control)
    ration = _TRIALS.share_out(brief.traffic.problem, years[CENTRAL][0].peaks[0].routes)
    search = PlanSearch(trials, brief.limit(budget), ration)
    nothing = search.latest = trials.adopt(np.zeros(len(menu.works), int), starts)
    first_years = {outlook.name: each[0] for outlook, each in zip(outlooks, years, strict=True)}
    accounts = Accounts(brief, menu, search, first_years, is_chosen=listed is None)
    if listed:
        built, lines = np.array(listed.is_built, int), menu.always_valued.tolist()
        [plan] = trials.assign([Request(built, trials.every)], nothing, Precision.REFERENCE)
        with suppress(StoppedError):
            trials.confirm([toggle(built, work) for work in lines], trials.every, plan)
        return accounts.draw_up(built, lines, plan)
    with suppress(StoppedError):
        plan, lines = _search(search, menu, nothing, comparison.added[comparison.lead])
        return accounts.draw_up(plan.built, lines, plan)
    if (best := search.find_best()) is None:
        raise StoppedError
    return accounts.draw_up(best, _list_lines(search, menu, nothing, best), None)


def _assign_today(
    brief: Brief, outlook: Outlook, known: dict[str, Equilibrium], control: Control
) -> list[Equilibrium]:
    """Return today's roads in a case, in each of the years that stand for all."""
    traffic, found, near = brief.traffic, [], known.get(outlook.name) or known.get("usual")
    for year in brief.ledger.spread_over_years(
        outlook.case, None if traffic.is_small else _YEARS_IF_LARGE
    ):
        if near is None or year.year or outlook.name not in known:
            near = traffic.assign(year, traffic.nothing, control, near)
        found.append(replace(near, case=year))
    return found


def _search(
    search: PlanSearch, menu: Menu, nothing: Trial, robust: Floats
) -> tuple[Trial, list[int]]:
    """Return the best programme, and the works that have been valued against it."""
    trials, committed = search.trials, menu.works.least
    search.try_plans([committed])
    if not search.try_all():
        search.descend(search.build_up(committed))
        if trials.traffic.is_small:
            search.try_plans([_follow(search, robust)])
            search.explore()
    for _ in range(1 + _CHANGES_OF_MIND):
        plan = search.conclude()
        assert plan is not None  # The committed projects alone are always possible.
        lines = _list_lines(search, menu, nothing, plan.built)
        others = [toggle(plan.built, work) for work in lines]
        trials.confirm(others, trials.every, plan)
        if not search.is_beaten(plan.built, nothing, others):
            break
    assert plan is not None
    return plan, lines


def _follow(search: PlanSearch, robust: Floats) -> Ints:
    """Return the works that the robust plan builds most of, as far as the limits allow."""
    works, shared = search.trials.works, search.trials.works.capacity.copy()
    shared.data = np.minimum(shared.data, robust[shared.indices])
    built, covered = works.least, shared.sum(axis=0)
    share = covered / works.capacity.sum(axis=0)
    for work in np.lexsort((-covered, -share.round(1))):
        is_wanted = share[work] >= _ROBUST_SHARE and not built[work]
        if is_wanted and search.limits.allow(works, toggle(built, work)):
            built = toggle(built, work)
    return built


def _list_lines(search: PlanSearch, menu: Menu, nothing: Trial, built: Ints) -> list[int]:
    """Return the works to value: those built, every candidate, and the best few elsewhere."""
    works, hope = menu.works, search.meter.find_best_savings(nothing)
    lines, taken = sorted({*np.flatnonzero(built).tolist(), *menu.always_valued.tolist()}), built
    for work in np.argsort(-divide(hope, works.cost, np.inf), kind="stable").tolist():
        if (taken - built).sum() == _LEFT_OUT:
            break
        if hope[work] > 0 and work not in lines and (works.rivals @ toggle(taken, work) <= 1).all():
            taken, lines = toggle(taken, work), [*lines, work]
    return lines
