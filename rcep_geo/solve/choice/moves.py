"""Put single steps together into plans worth assigning, as if their effects added up."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.backends.program import Program
from rcep_geo.solve.choice.limits import Limits
from rcep_geo.solve.choice.steps import Steps
from rcep_geo.solve.whole.works import Works

_MOST_LOOKED_AT = 2000
"""Of the exchanges in order of promise, no more than this are checked against the rules."""


def list_exchanges(
    works: Works,
    limits: Limits,
    built: Ints,
    regrets: Floats,
    steps: Sequence[Steps],
    overlap: Floats,
) -> Iterator[Ints]:
    """Yield plans that take up to two drops and two additions, the least worst regret first.

    `regrets` are the plan's own, by outlook. `overlap` is by drop, addition and outlook: what the
    two together do beyond the sum of their effects.
    """
    drops, adds = steps
    dropped, added = _mark_groups(len(drops.change)), _mark_groups(len(adds.change))
    effect = (dropped @ drops.effect)[:, None] + added @ adds.effect
    effect += np.einsum("di,ijo,aj->dao", dropped, overlap, added, optimize=overlap.size > 9)
    money = works.leave(built, limits.budget) - dropped @ (drops.change @ works.cost)
    drop, add = np.nonzero(added @ (adds.change @ works.cost) <= money[:, None])
    worst = (regrets + effect[drop, add]).max(axis=1)
    for at in np.argsort(worst, kind="stable")[:_MOST_LOOKED_AT]:
        change = dropped[drop[at]] @ drops.change + added[add[at]] @ adds.change
        if change.any() and limits.allow(works, built + change):
            yield built + change


def find_leap(
    works: Works, limits: Limits, built: Ints, parts: Sequence[Steps], regrets: Floats
) -> tuple[Ints, Floats]:
    """Return the plan, however many steps away, whose worst regret would be least, and its effect.

    `regrets` are the present plan's, by outlook, with minus infinity for one that does not count.
    """
    steps = Steps(*(np.vstack(column) for column in zip(*parts, strict=True)))
    if not len(steps.change):
        return built, np.zeros(len(regrets))
    change, counts = steps.change.T, np.isfinite(regrets)
    scale, touched = np.abs(steps.effect).max() or 1.0, np.flatnonzero(change.any(axis=1))
    program, cost = Program(), works.cost @ change
    taken = program.columns(np.zeros(len(cost)), upper=1, whole=True)
    worst = program.columns(1.0, -np.inf)
    effects = steps.effect[:, counts].T / scale
    program.rows([(taken, effects), (worst, -np.ones((len(effects), 1)))], -regrets[counts] / scale)
    unit = np.abs(cost).max() or 1.0
    program.rows([(taken, cost[None] / unit)], works.leave(built, limits.budget) / unit)
    most = max(limits.most_works, works.least.sum())
    program.rows([(taken, change.sum(axis=0)[None])], most - built.sum())
    program.rows(
        [(taken, change[touched])], (works.most - built)[touched], (works.least - built)[touched]
    )
    clashes = works.rivals @ change
    is_live = clashes.any(axis=1)
    program.rows([(taken, clashes[is_live])], (1 - works.rivals @ built)[is_live])
    values = program.solve_whole(lambda: False)
    chosen = np.zeros(len(cost), int) if values is None else np.rint(values[taken]).astype(int)
    chosen *= limits.allow(works, built + change @ chosen)
    return built + change @ chosen, chosen @ steps.effect


def list_all_plans(works: Works, limits: Limits, most: int) -> list[Ints] | None:
    """Return every plan that is allowed, or None if there are more than so many."""
    plans, affordable = [works.least], works.affordable(limits.budget)
    for work in np.flatnonzero(affordable > works.least):
        for plan in plans:  # It grows meanwhile, so a work may be added again and again.
            more = plan + (np.arange(len(works)) == work)
            if limits.allow(works, more):
                plans.append(more)
            if len(plans) > most:
                return None
    return plans


def _mark_groups(count: int) -> Ints:
    """Return a row for each group of up to two among so many, with 1 for its members."""
    groups = [group for size in range(3) for group in combinations(range(count), size)]
    marks = np.zeros((len(groups), count), int)
    for row, group in enumerate(groups):
        marks[row, list(group)] = 1
    return marks
