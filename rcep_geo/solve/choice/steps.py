"""Measure single steps from a plan: adding a work, with any partner that it needs, or dropping one.

Most works are never assigned. A first guess at each, with the routes as they are, picks the few
that are. What a measurement shows is remembered for the plans that follow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Flags, Floats, Ints
from rcep_geo.solve.arrays import divide
from rcep_geo.solve.choice.trials import CENTRAL, Request, Trial, Trials
from rcep_geo.solve.traffic.guesses import guess_alone, guess_with_queues
from rcep_geo.solve.traffic.model import Precision

_MOST_STEPS = 20
"""From one plan, at most this many works are tried as additions, and as many as removals."""
_MOST_ALIKE = 3
"""An addition is passed over if so many of its rivals are tried already."""
_MOST_FOLLOWED = 300
"""For this many works, the guess also follows the queues that each would move downstream."""
_HOPE = 0.4
"""A work is looked at further only if it may save this share of what its money is worth."""
_LEAST_EXTRA = 0.2
"""A work that replaces a rival is judged by its extra cost, but by at least this share of all."""
_MOVED_ON, _MOST_PARTNERS = 0.4, 3
"""A work that saves under this share of the delay on its own arcs has moved its queue on. So many
of those are tried again together with the work that would then save most."""
_TRUST = (0.1, 10.0)
"""The least and the most by which a measurement may correct later guesses."""
_UNCHANGED = 0.3
"""A step whose central effect has moved by less than this share is not measured again elsewhere."""


class Steps(NamedTuple):
    """Changes to a plan, and what each does alone."""

    change: Ints
    """By step and work: how many more of it are built."""
    effect: Floats
    """By step and outlook: the rise in the loss."""

    def only(self, is_wanted: Flags) -> Steps:
        """Return some of the steps."""
        return Steps(self.change[is_wanted], self.effect[is_wanted])


class StepMeter:
    """Measures the steps around one plan after another."""

    def __init__(self, trials: Trials, budget: float) -> None:
        self._trials, self._works = trials, trials.works
        self._most = self._works.affordable(budget)
        rivals = sparse.lil_array(self._works.rivals.T @ self._works.rivals > 0, dtype=float)
        rivals.setdiag(0)
        self._rivals = sparse.csr_array(rivals)
        self._trust = np.ones(len(self._works))
        self._on_time: dict[bytes, Floats] = {}
        """By the works that a step touches: its last effect on time in each outlook."""
        self.best_savings = np.full(len(self._works), np.nan)
        """By work: the most weighted time that adding it was measured to save."""

    def measure(self, centre: Trial) -> tuple[Steps, Steps]:
        """Return steps that drop a work from a plan, and steps that add one."""
        works, built, alone = self._works, centre.built, self._guess_alone(centre)
        guess = self._follow_queues(centre, alone)
        droppable = np.flatnonzero(built > works.least)
        order = np.argsort(divide(alone, works.cost, np.inf)[droppable], kind="stable")
        drops = [-(np.arange(len(works)) == work).astype(int) for work in droppable[order]]
        drops, tried = drops[:_MOST_STEPS], self._shortlist(built, guess * self._trust)
        adds = [self._add(built, work) - built for work in tried]
        found = self._estimate(centre, drops + adds, [[CENTRAL]] * len(drops + adds))
        partnered: list[Ints] = []
        for work, change, trial in zip(tried, adds, found[len(drops) :], strict=True):
            saved = self._weigh_money(change) - (trial.losses - centre.losses)[CENTRAL]
            self.best_savings[work] = np.fmax(self.best_savings[work], saved)
            if 0 < guess[work] < np.inf:
                self._trust[work] = np.clip(saved / guess[work], *_TRUST)
            is_stuck = saved < _MOVED_ON * alone[work] < np.inf and trial.traffic.get(CENTRAL)
            if is_stuck and len(partnered) < _MOST_PARTNERS:
                partnered += self._find_partner(built, alone, trial, adds + partnered)
        found += self._estimate(centre, partnered, [[CENTRAL]] * len(partnered))
        steps = self._complete(centre, found)
        is_drop = np.arange(len(found)) < len(drops)
        return steps.only(is_drop), steps.only(~is_drop)

    def find_best_savings(self, plan: Trial) -> Floats:
        """Return the most that each work was measured to save, or else a guess from a plan."""
        guess = _HOPE * self._follow_queues(plan, self._guess_alone(plan))
        return np.where(np.isnan(self.best_savings), guess, self.best_savings)

    def _add(self, built: Ints, work: int) -> Ints:
        """Return a plan with one more of a work, and without those rivals that may be dropped."""
        plan, rivals = built.copy(), self._rivals[[work]].indices
        plan[rivals] = self._works.least[rivals]
        plan[work] = built[work] + 1
        return plan

    def _guess_alone(self, trial: Trial) -> Floats:
        """Return each work's weighted saving on its own arcs, in the central outlook."""
        guess = np.zeros(len(self._works))
        for found in trial.traffic[CENTRAL]:
            guess += found.case.weight * guess_alone(found, self._works.capacity)
        return guess

    def _follow_queues(self, centre: Trial, alone: Floats) -> Floats:
        """Improve the best guesses. Some hope is left for a work whose queue only moves on."""
        order = np.argsort(-divide(alone, self._works.cost, np.inf), kind="stable")
        best = order[np.isfinite(alone[order]) & (alone[order] > 0)][:_MOST_FOLLOWED]
        guess, followed = alone.copy(), np.zeros(len(best))
        for found in centre.traffic[CENTRAL]:
            followed += found.case.weight * guess_with_queues(found, self._works.capacity[:, best])
        guess[best] = np.maximum(followed, _MOVED_ON**2 * alone[best])
        return guess

    def _shortlist(self, built: Ints, hope: Floats) -> list[int]:
        """Return the works to add: all of a few, or else those that promise most for the money."""
        cost, open_works = self._works.cost, np.flatnonzero(built < self._most)
        extra = np.maximum(cost - self._rivals @ (cost * built), _LEAST_EXTRA * cost)
        worth = divide(hope, extra, np.inf)
        order = open_works[np.argsort(-worth[open_works], kind="stable")].tolist()
        if len(order) <= _MOST_STEPS:
            return list(order)
        chosen, alike = list[int](), np.zeros(len(cost), int)
        for work in order:
            if len(chosen) == _MOST_STEPS or worth[work] <= _HOPE * self._trials.money_weight:
                break
            if alike[work] < _MOST_ALIKE:
                chosen.append(work)
                alike[self._rivals[[work]].indices] += 1
        return chosen

    def _find_partner(
        self, built: Ints, alone: Floats, stuck: Trial, known: list[Ints]
    ) -> list[Ints]:
        """Return the step that also adds the work whose saving a first one has raised most."""
        is_open = (stuck.built < self._most) & np.isfinite(alone)
        rise = self._guess_alone(stuck) - np.where(is_open, alone, 0.0)
        gain = np.where(is_open, rise - self._trials.money_weight * self._works.cost, 0.0)
        change = self._add(stuck.built, int(gain.argmax())) - built
        is_new = change.any() and not any(np.array_equal(change, other) for other in known)
        return [change] if gain.max() > 0 and is_new else []

    def _complete(self, centre: Trial, found: list[Trial]) -> Steps:
        """Add the other outlooks to plans that were measured in the central one."""
        trials, shape = self._trials, (len(found), len(centre.built))
        change = np.array([trial.built - centre.built for trial in found], int).reshape(shape)
        money = self._weigh_money(change)[:, None]
        on_time = np.tile(-centre.losses, (len(found), 1)) - money
        wanted = []
        for at, trial in enumerate(found):
            central, (key, sign) = on_time[at, CENTRAL] + trial.losses[CENTRAL], _key(change[at])
            before = sign * self._on_time.get(key, np.full(len(trials.every), np.nan))
            if abs(central - before[CENTRAL]) < _UNCHANGED * abs(central):
                on_time[at] = before * (central / before[CENTRAL])
            elif central < -_HOPE * money[at] or change[at].max() == 0:
                on_time[at, CENTRAL] = central
                wanted.append(at)
            else:
                on_time[at] = central
        others = [outlook for outlook in trials.every if outlook != CENTRAL]
        more = self._estimate(centre, list(change[wanted]), [others] * len(wanted))
        for at, trial in zip(wanted, more, strict=True):
            on_time[at, others] += trial.losses[others]
            key, sign = _key(change[at])
            self._on_time[key] = sign * on_time[at]
        return Steps(change, keep_finite(on_time + money, centre))

    def _estimate(
        self, centre: Trial, changes: list[Ints], outlooks: list[list[int]]
    ) -> list[Trial]:
        """Estimate each change in its outlooks, unless its loss there is known."""
        trials, plans = self._trials, [centre.built + change for change in changes]
        requests = [
            Request(plan, sorted({*wanted} & {*trials.list_unknown(plan)}))
            for plan, wanted in zip(plans, outlooks, strict=True)
        ]
        return [
            trial._replace(
                losses=np.where(np.isnan(trial.losses), trials.recall(trial.built), trial.losses)
            )
            for trial in trials.assign(requests, centre, Precision.ESTIMATE)
        ]

    def _weigh_money(self, change: Ints) -> Floats:
        weighted: Floats = self._trials.money_weight * (change @ self._works.cost)
        return weighted


def keep_finite(effect: Floats, centre: Trial) -> Floats:
    """Cap the effect of dropping a road that trips need, since another may take its place."""
    return np.where(np.isfinite(effect), effect, np.abs(centre.losses))


def _key(change: Ints) -> tuple[bytes, int]:
    """Return one key for a change and its reverse, and 1 or −1 to tell them apart."""
    touched = np.flatnonzero(change)
    sign = int(change[touched[0]])
    return np.append(touched, sign * change[touched]).tobytes(), sign
