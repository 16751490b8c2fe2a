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
from rcep_geo.solve.choice.limits import Limits
from rcep_geo.solve.choice.trials import CENTRAL, Request, Trial, Trials
from rcep_geo.solve.traffic.guesses import guess_alone, guess_with_queues
from rcep_geo.solve.traffic.model import Precision

_MOST_STEPS, _FEWER_STEPS = 20, 10
"""From one plan, at most this many works are dropped or added; on a large network, fewer added."""
_MOST_ALIKE = 3
"""An addition is passed over if so many of its rivals are tried already."""
_MOST_FOLLOWED = 300
"""For this many works, the guess also follows the queues that each would move downstream."""
_HOPE = 0.4
"""A work is looked at further only if it may save this share of what its money is worth."""
_LEAST_EXTRA = 0.2
"""A work that replaces a rival is judged by its extra cost, but by at least this share of all."""
_MOVED_ON, _STEPS_PER_PARTNER = 0.4, 6
"""A work that saves under this share of the delay on its own arcs has moved its queue on. For so
many steps, one of those is tried again together with the work that would then save most."""
_TRUST = (0.01, 10.0)
"""The least and the most by which a measurement may correct later guesses."""
_MUCH_AT_STAKE, _BUDGETS = 0.6, 2
"""On a large network, an outlook is measured if it has this share of the central one's delay, and
then for the best additions that so many budgets would buy."""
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


class Addition(NamedTuple):
    """A step that adds a work, as measured in the central outlook."""

    change: Ints
    trial: Trial
    saving: float
    """The weighted time that it saves."""
    saving_per_money: float


class StepMeter:
    """Measures the steps around one plan after another."""

    def __init__(self, trials: Trials, budget: float) -> None:
        self._trials, self._works, self._budget = trials, trials.works, budget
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
        works, built = self._works, centre.built
        droppable = np.flatnonzero(built > works.least)
        worth = divide(self._guess_alone(centre), works.cost, np.inf)[droppable]
        weakest = droppable[np.argsort(worth, kind="stable")][:_MOST_STEPS]
        drops = [-(np.arange(len(works)) == work).astype(int) for work in weakest]
        found = self._estimate(centre, drops, [[CENTRAL]] * len(drops))
        count = _MOST_STEPS if self._trials.traffic.is_small else _FEWER_STEPS
        found += [addition.trial for addition in self.measure_additions(centre, count)]
        steps, is_drop = self._complete(centre, found), np.arange(len(found)) < len(drops)
        return steps.only(is_drop), steps.only(~is_drop)

    def measure_additions(
        self, centre: Trial, count: int, within: Limits | None = None
    ) -> list[Addition]:
        """Measure the most hopeful additions in the central outlook; only those `within` limits."""
        built, alone = centre.built, self._guess_alone(centre)
        guess = self._follow_queues(centre, alone)
        tried = self._shortlist(built, guess * self._trust, count, within)
        changes = [self._add(built, work) - built for work in tried]
        additions, partnered = self._weigh(centre, changes), list[Ints]()
        for work, (_, trial, saved, _) in zip(tried, additions, strict=True):
            self.best_savings[work] = np.fmax(self.best_savings[work], saved)
            if 0 < guess[work] < np.inf:
                self._learn(work, saved / guess[work])
            is_stuck = saved < _MOVED_ON * alone[work] < np.inf and trial.traffic.get(CENTRAL)
            if is_stuck and len(partnered) < count // _STEPS_PER_PARTNER:
                partnered += self._find_partner(built, alone, trial, changes + partnered)
        return additions + self._weigh(centre, partnered)

    def _weigh(self, centre: Trial, changes: list[Ints]) -> list[Addition]:
        additions, cost = [], self._works.cost
        for trial in self._estimate(centre, changes, [[CENTRAL]] * len(changes)):
            change = trial.built - centre.built
            saved = float(self._weigh_money(change) - (trial.losses - centre.losses)[CENTRAL])
            extra = max(cost @ change, _LEAST_EXTRA * cost @ change.clip(0))
            ratio = saved / extra if extra else np.sign(saved) * np.finfo(float).max
            additions.append(Addition(change, trial, saved, ratio))
        return additions

    def _learn(self, work: int, ratio: float) -> None:
        """Correct a work's guesses by what it was found to save, and its untried rivals' too."""
        rivals = self._rivals[[work]].indices
        untried = rivals[np.isnan(self.best_savings[rivals])]
        self._trust[work] = np.clip(ratio, *_TRUST)
        self._trust[untried] = np.sqrt(self._trust[untried] * max(self._trust[work], _HOPE**2))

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

    def _find_net_capacity(self, built: Ints) -> sparse.csc_array:
        """Return the vph that each work would add to a plan, less that of the rivals it ousts."""
        capacity, droppable = (
            self._works.capacity,
            sparse.diags_array(1.0 * built - self._works.least),
        )
        return sparse.csc_array(capacity - capacity @ droppable @ self._rivals)

    def _guess_alone(self, trial: Trial) -> Floats:
        """Return each work's weighted saving on its own arcs, in the central outlook."""
        guess, capacity = np.zeros(len(self._works)), self._find_net_capacity(trial.built)
        for found in trial.traffic[CENTRAL]:
            guess += found.case.weight * guess_alone(found, capacity)
        return guess

    def _follow_queues(self, centre: Trial, alone: Floats) -> Floats:
        """Improve the best guesses. Some hope is left for a work whose queue only moves on."""
        order = np.argsort(-divide(alone, self._works.cost, np.inf), kind="stable")
        best = order[np.isfinite(alone[order]) & (alone[order] > 0)][:_MOST_FOLLOWED]
        guess, followed = alone.copy(), np.zeros(len(best))
        capacity = self._find_net_capacity(centre.built)[:, best]
        for found in centre.traffic[CENTRAL]:
            followed += found.case.weight * guess_with_queues(found, capacity)
        guess[best] = np.maximum(followed, _MOVED_ON**2 * alone[best])
        return guess

    def _shortlist(self, built: Ints, hope: Floats, count: int, within: Limits | None) -> list[int]:
        """Return the works to add: all of a few, or else those that promise most for the money."""
        cost, open_works = self._works.cost, np.flatnonzero(built < self._most)
        extra = np.maximum(cost - self._rivals @ (cost * built), _LEAST_EXTRA * cost)
        worth = divide(hope, extra, np.inf)
        least = _HOPE * self._trials.money_weight if len(open_works) > _MOST_STEPS else -np.inf
        chosen, alike = list[int](), np.zeros(len(cost), int)
        for work in open_works[np.argsort(-worth[open_works], kind="stable")].tolist():
            if len(chosen) == count or worth[work] <= least:
                break
            is_new = alike[work] < _MOST_ALIKE or len(open_works) <= count
            if is_new and (within is None or within.allow(self._works, self._add(built, work))):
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
        """Add the other outlooks to plans that were measured in the central one.

        A step's effect elsewhere is first taken to follow the delay that there is to save. On a
        large network it is measured only where much is at stake, and only if it may be chosen.
        """
        trials, shape = self._trials, (len(found), len(centre.built))
        change = np.array([trial.built - centre.built for trial in found], int).reshape(shape)
        money, delays = self._weigh_money(change), self._add_up_delays(centre)
        central = (
            np.array([trial.losses[CENTRAL] for trial in found]) - centre.losses[CENTRAL] - money
        )
        stakes = delays / delays[CENTRAL] if delays[CENTRAL] else np.ones(len(delays))
        others, on_time = [at for at in trials.every if at != CENTRAL], central[:, None] * stakes
        is_wanted = np.ones(len(found), bool)
        if not trials.traffic.is_small:
            others = [at for at in others if stakes[at] >= _MUCH_AT_STAKE]
            is_wanted = self._mark_contenders(change, -central)
        for at, (key, sign) in enumerate(map(_key, change)):
            before = sign * self._on_time.get(key, np.full(len(delays), np.nan))
            if abs(central[at] - before[CENTRAL]) < _UNCHANGED * abs(central[at]):
                on_time[at], is_wanted[at] = before * (central[at] / before[CENTRAL]), False
        more = self._estimate(centre, list(change[is_wanted]), [others] * int(is_wanted.sum()))
        for at, trial in zip(np.flatnonzero(is_wanted).tolist(), more, strict=True):
            on_time[at, others] = (trial.losses - centre.losses - money[at])[others]
            key, sign = _key(change[at])
            self._on_time[key] = sign * on_time[at]
        return Steps(change, keep_finite(on_time + money[:, None], centre))

    def _add_up_delays(self, plan: Trial) -> Floats:
        """Return the weighted time that traffic loses against empty roads, by outlook."""
        return np.array(
            [
                sum(
                    found.case.weight
                    * peak.loading.flow
                    @ (peak.loading.minutes - peak.roads.empty_minutes)
                    for found in plan.traffic[outlook]
                    for peak in found.peaks
                )
                for outlook in self._trials.every
            ]
        )

    def _mark_contenders(self, change: Ints, saving: Floats) -> Flags:
        """Mark the drops, and the additions that save most for their money, up to a few budgets."""
        is_drop = change.max(axis=1, initial=0) == 0
        cost = np.where(is_drop, 0.0, np.maximum(change @ self._works.cost, 0.0))
        order = np.argsort(-divide(saving, cost, np.inf), kind="stable")
        is_early = (np.cumsum(cost[order]) - cost[order] <= _BUDGETS * self._budget)[
            order.argsort()
        ]
        marked: Flags = is_drop | (is_early & (saving > _HOPE * self._trials.money_weight * cost))
        return marked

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
