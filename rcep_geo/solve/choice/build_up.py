"""Build a first plan greedily: again and again, add what saves most for its money.

Works that serve the same traffic cannot be valued side by side, as each would claim the same
saving. So only those that relieve different roads are added together, and then all is measured
again. It is done in the central outlook alone.
"""

from __future__ import annotations

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.choice.limits import Limits
from rcep_geo.solve.choice.steps import Addition, StepMeter
from rcep_geo.solve.choice.trials import CENTRAL, Request, Trial, Trials
from rcep_geo.solve.traffic.model import Precision

_FIRST_BATCH, _BATCH = 12, 4
"""So many additions are measured from the first plan, and from each later one."""
_NEARLY_AS_GOOD = 0.3
"""An addition is made with the best one if it saves this share as much for its money."""
_ALIKE = 0.25
"""Two additions serve the same traffic if the cosine of their savings by arc is above this."""
_MOST_MISSES, _MOST_BATCHES = 2, 60
"""Building ends after this many batches in a row with nothing worth adding, or so many in all."""


def build_up(trials: Trials, meter: StepMeter, limits: Limits, start: Trial) -> Trial:
    """Add works to a plan until none pays or fits.

    The trial that is returned has its own traffic in the central outlook, and `start`'s elsewhere.
    """
    plan, batch, misses = start, _FIRST_BATCH, 0
    for _ in range(_MOST_BATCHES):
        additions = meter.measure_additions(plan, batch, limits)
        built, batch = _choose(trials, limits, plan, additions), _BATCH
        misses = misses + 1 if built is plan.built else 0
        if misses == _MOST_MISSES:
            break
        if not misses:
            [found] = trials.assign([Request(built, [CENTRAL])], plan, Precision.ROUGH)
            plan = found._replace(traffic=plan.traffic | found.traffic)
    return plan


def _choose(trials: Trials, limits: Limits, plan: Trial, additions: list[Addition]) -> Ints:
    """Return the plan with the best addition, and with others that have nothing to do with it."""
    least = max(limits.least_saving, trials.money_weight)
    built, reliefs, best = plan.built, list[Floats](), 0.0
    for addition in sorted(additions, key=lambda each: -each.saving_per_money):
        more, relief = built + addition.change, _find_relief(plan, addition.trial)
        is_good = addition.saving_per_money > max(least, _NEARLY_AS_GOOD * best)
        is_apart = all(abs(relief @ other) < _ALIKE for other in reliefs)
        if is_good and is_apart and limits.allow(trials.works, more):
            built, reliefs, best = more, [*reliefs, relief], best or addition.saving_per_money
    return built


def _find_relief(before: Trial, after: Trial) -> Floats:
    """Return the time saved on each arc, scaled to a length of 1."""
    if not after.traffic.get(CENTRAL):
        return np.ones(len(before.traffic[CENTRAL][0].added))  # So it is taken to be like all.
    peaks = zip(before.traffic[CENTRAL][-1].peaks, after.traffic[CENTRAL][-1].peaks, strict=True)
    saved: Floats = np.sum(
        [old.loading.flow * (old.loading.minutes - new.loading.minutes) for old, new in peaks],
        axis=0,
    )
    return saved / (np.linalg.norm(saved) or 1.0)
