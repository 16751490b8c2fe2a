"""The search for the plan of whole works with the least worst regret at equilibrium.

A plan's *regret* in an outlook is its loss there, less the least loss of any plan found. With one
outlook, that is simply the best plan. Losses are not convex in the plan, and a new road may raise
them (Braess). So a few plans are all tried, and among many a local search descends from one plan to
a better: it measures single steps, adds them up to find good moves, and assigns those in full.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.choice.build_up import build_up
from rcep_geo.solve.choice.limits import Limits
from rcep_geo.solve.choice.moves import find_leap, list_all_plans, list_exchanges
from rcep_geo.solve.choice.steps import StepMeter, Steps, keep_finite
from rcep_geo.solve.choice.trials import CENTRAL, Request, Trial, Trials
from rcep_geo.solve.rounds import log_round
from rcep_geo.solve.traffic.model import Precision

_TIE = 1e-6
"""Losses that differ by less than this share cannot be told apart."""
_PATIENCE = 16
"""The search ends once this many descents in a row have not beaten the best."""
_STEPS_APART = (6, 3, 0)
"""A descent that starts close to a plan that one has passed would likely end alike. So descents
first start more than six steps from those, and then, while the ration lasts, ever nearer."""
_MOST_EXCHANGES, _RATION_PER_EXCHANGE = 20, 20
"""Around one plan, one exchange is assigned for so much of the ration, and no more than so many."""
_NOISE = 0.02
"""On a large network, regrets that differ by this share of the greatest gain are equal."""
_FEW_STEPS = 4
"""With no more steps than this, the exchanges reach about every plan that a leap could."""


class PlanSearch:
    """Holds the trials, and the plans that have been passed or found wanting."""

    def __init__(self, trials: Trials, limits: Limits, ration: int) -> None:
        """No further descent is begun after `ration` assignments, each in one outlook."""
        self.trials, self.limits, self._works, self._ration = trials, limits, trials.works, ration
        self.meter = StepMeter(trials, limits.budget)
        self._precision = Precision.ESTIMATE if trials.traffic.is_small else Precision.ROUGH
        """Either is a full assignment, as a small network is never only estimated."""
        self._unrationed = 0
        self._passed: list[Ints] = []
        self._is_allowed: dict[tuple[int, ...], bool] = {}
        self._wanting: set[tuple[int, ...]] = set()
        """The plans that hold a work which does not earn its place."""
        self.latest: Trial | None = None
        """A plan with its traffic in every outlook, from which others start."""

    def rank(self) -> list[Ints]:
        """Return the allowed plans that were assigned in every outlook, the best first."""
        plans = [key for key, losses in self._list_allowed() if np.isfinite(losses).all()]
        plans, least = [key for key in plans if key not in self._wanting], self.find_least()
        plans.sort(key=lambda key: ((self.trials.known[key] - least).max(), self._works.cost @ key))
        return [np.array(key, int) for key in plans]

    def find_least(self) -> Floats:
        """Return the least loss in each outlook of any allowed plan."""
        none = np.full(len(self.trials.every), np.inf)
        least: Floats = np.fmin.reduce([none, *(losses for _, losses in self._list_allowed())])
        return least

    def try_plans(self, plans: Iterable[Ints]) -> list[Trial]:
        """Assign plans in every outlook, unless that was done. Return the trials that were made."""
        new = {plan.tobytes(): plan for plan in plans if self.trials.list_unknown(plan)}
        requests = [Request(plan, self.trials.every) for plan in new.values()]
        found = self.trials.assign(requests, self.latest, self._precision)
        self.latest = self.latest or next(filter(_is_possible, found), None)
        return found

    def try_all(self) -> bool:
        """Assign every allowed plan if the ration is enough for that, and say if it was."""
        plans = list_all_plans(self._works, self.limits, self._left // len(self.trials.every))
        for plan in plans or []:
            self.try_plans([plan])
        return plans is not None

    def build_up(self, built: Ints) -> Ints:
        """Return a plan with works added greedily. That takes nothing from the ration."""
        start, count = self._make_centre(built, []), self.trials.count
        plan = build_up(self.trials, self.meter, self.limits, start)
        if plan is not start:
            [self.latest] = self.trials.assign(
                [Request(plan.built, self.trials.every)], plan, self._precision
            )
        self._unrationed += self.trials.count - count
        return plan.built

    def explore(self, patience: int = _PATIENCE, spacings: Iterable[int] = _STEPS_APART) -> None:
        """Descend from the best plan that is unlike those passed so far, again and again."""
        for apart in spacings:
            fruitless = 0
            while fruitless < patience and self.has_ration_left:
                ranked = self.rank()
                start = next((plan for plan in ranked if self._is_apart(plan, apart)), None)
                if start is None:
                    break
                self.descend(start)
                is_same = any(np.array_equal(best, ranked[0]) for best in self.rank()[:1])
                fruitless = fruitless + 1 if is_same else 0

    def descend(self, built: Ints) -> None:
        """Move to the best plan that is tried around one, until none is better or work must end."""
        made: list[Trial] = []
        specialists: list[Request] = []
        while self._is_apart(built, 0):
            self._passed.append(built)
            near, made = {built.tobytes()}, [self._make_centre(built, made)]
            moves, specialists = self._list_moves(made[0])
            # Where assignments are slow, the first move that helps is taken.
            for batch in [moves] if self.trials.traffic.is_small else [[each] for each in moves]:
                made += self.try_plans(batch)
                near |= {plan.tobytes() for plan in batch}
                built = next((plan for plan in self.rank() if plan.tobytes() in near), built)
                if not np.array_equal(built, made[0].built):
                    break
            log_round("Drivers' plan", self.trials.count, self.trials.recall(built)[CENTRAL], 0, 1)
            self.latest = _find(built, made) or self.latest
            if not self.has_ration_left:
                break
        unknown = self.trials.list_unknown
        specialists = [each for each in specialists if {*each.outlooks} <= {*unknown(each.built)}]
        self.trials.assign(specialists, self.latest, self._precision)

    def find_best(self) -> Ints | None:
        """Return the best plan that is not known to hold a work which does not earn its place."""
        return next(
            (plan for plan in self.rank() if not (self._find_surplus(plan) <= 0).any()), None
        )

    def conclude(self) -> Trial | None:
        """Return the best plan whose every work is shown to earn its place, if any is possible."""
        trials = self.trials
        while (built := self.find_best()) is not None:
            [best] = trials.assign([Request(built, trials.every)], self.latest, Precision.REFERENCE)
            self.latest, without = best, self._list_drops(built)
            trials.confirm(without, [CENTRAL], best)
            if ((surplus := self._find_surplus(built)) > 0).all():
                return best
            failing = (
                [surplus.argmin()] if trials.traffic.is_small else np.flatnonzero(surplus <= 0)
            )
            self.try_plans([built + sum(without[at] - built for at in failing)])
        return None

    def is_beaten(self, built: Ints, nothing: Trial, confirmed: list[Ints]) -> bool:
        """Say if another plan is known to have less regret, by more than can be noise.

        The `confirmed` plans were assigned closely, so it is enough that one is better throughout.
        """
        best, least, recall = self.find_best(), self.find_least(), self.trials.recall
        if best is None or np.array_equal(best, built):
            return False
        allowed = (plan for plan in confirmed if self.limits.allow(self._works, plan))
        if any((recall(plan) < recall(built)).all() for plan in allowed):
            return True
        noise = 0.0 if self.trials.traffic.is_small else _NOISE * abs(nothing.losses - least).max()
        return bool((recall(best) - least).max() + noise < (recall(built) - least).max())

    def list_allowed(self) -> list[Ints]:
        """Return the plans within the limits that were assigned in any outlook."""
        return [np.array(key, int) for key, _ in self._list_allowed()]

    @property
    def has_ration_left(self) -> bool:
        """Whether another descent may begin."""
        return self._left > 0

    @property
    def _left(self) -> int:
        return self._ration + self._unrationed - self.trials.count

    def _list_drops(self, built: Ints) -> list[Ints]:
        each = np.arange(len(built))
        return [built - (each == work) for work in np.flatnonzero(built > self._works.least)]

    def _find_surplus(self, built: Ints) -> Floats:
        """Return how far each work of a plan saves more than it must; NaN where that is unknown."""
        loss, without = self.trials.recall(built)[CENTRAL], self._list_drops(built)
        rise = np.array([self.trials.recall(plan)[CENTRAL] for plan in without]) - loss
        return self._earn(rise, self._works.cost[built > self._works.least], loss)

    def _list_allowed(self) -> list[tuple[tuple[int, ...], Floats]]:
        return [item for item in self.trials.known.items() if self._allows(item[0])]

    def _allows(self, key: tuple[int, ...]) -> bool:
        if key not in self._is_allowed:
            self._is_allowed[key] = self.limits.allow(self._works, np.array(key, int))
        return self._is_allowed[key]

    def _is_apart(self, built: Ints, steps: int) -> bool:
        return all(np.abs(built - passed).sum() > steps for passed in self._passed)

    def _make_centre(self, built: Ints, made: list[Trial]) -> Trial:
        """Return a plan with its traffic, which is assigned again if it is no longer at hand."""
        centre = _find(built, [*made, self.latest] if self.latest else made)
        request = Request(built, self.trials.every)
        self.latest = centre or self.trials.assign([request], self.latest, self._precision)[0]
        return self.latest

    def _earn(self, rise: Floats, cost: Floats, loss: float) -> Floats:
        """Return how far works save more than they must, given the rise in loss without each."""
        saving = rise + self.trials.money_weight * cost
        least = np.maximum(self.limits.least_saving * cost, _TIE * abs(loss))
        surplus: Floats = saving - least
        return surplus

    def _list_moves(self, centre: Trial) -> tuple[list[Ints], list[Request]]:
        """Return the plans to assign in every outlook, and those that may be best in one alone."""
        works, limits, built, loss = self._works, self.limits, centre.built, centre.losses[CENTRAL]
        drops, adds = self.meter.measure(centre)
        kept = self._earn(drops.effect[:, CENTRAL], -drops.change @ works.cost, loss)
        gained = self._earn(-adds.effect[:, CENTRAL], adds.change @ works.cost, loss)
        overlap = self._measure_overlap(centre, drops, adds)
        # An addition that is useless by itself may still take the place of another.
        is_sound = (gained > 0) | (overlap[..., CENTRAL] < 0).any(axis=0)
        sound, regrets, moves, specialists = (
            adds.only(is_sound),
            centre.losses - self.find_least(),
            [],
            [],
        )
        if len(drops.change) + len(adds.change) > _FEW_STEPS:
            for outlook in self.trials.every if len(regrets) > 1 else ():
                alone = np.where(np.arange(len(regrets)) == outlook, 0.0, -np.inf)
                plan, effect = find_leap(works, limits, built, [drops, adds], alone)
                regrets[outlook] = max(regrets[outlook], -effect[outlook])
                specialists.append(Request(plan, [outlook]))
            moves.append(find_leap(works, limits, built, [drops, sound], regrets)[0])
        if (kept <= 0).any():
            self._wanting.add(tuple(built.tolist()))
            moves.append(built + drops.change[kept.argmin()])
        exchanges = list_exchanges(
            works, limits, built, regrets, [drops, sound], overlap[:, is_sound]
        )
        count = min(_MOST_EXCHANGES, self._ration // (_RATION_PER_EXCHANGE * len(regrets) ** 2))
        return moves + list(islice(exchanges, max(1, count))), specialists

    def _measure_overlap(self, centre: Trial, drops: Steps, adds: Steps) -> Floats:
        """Return what each drop and addition do together beyond their effects, if that is cheap.

        One road may stand in for another. That is measured around the best plan only.
        """
        overlap = np.zeros((len(drops.change), len(adds.change), len(centre.losses)))
        is_best = any(np.array_equal(best, centre.built) for best in self.rank()[:1])
        if is_best and self.trials.traffic.is_small and overlap.size <= self._left:
            for drop, add in np.ndindex(overlap.shape[:2]):
                plan = centre.built + drops.change[drop] + adds.change[add]
                if (plan >= self._works.least).all():
                    self.try_plans([plan])
                    both = keep_finite(self.trials.recall(plan) - centre.losses, centre)
                    overlap[drop, add] = both - drops.effect[drop] - adds.effect[add]
        return overlap


def _is_possible(trial: Trial) -> bool:
    return bool(np.isfinite(trial.losses).all())


def _find(built: Ints, trials: list[Trial]) -> Trial | None:
    return next((trial for trial in trials if np.array_equal(trial.built, built)), None)
