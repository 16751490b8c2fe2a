"""One case of trips and times, assigned as drivers choose, on today's roads and with the plan."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rcep_geo.core.arrays import Floats
from rcep_geo.solve.assignment import Assignment, assign
from rcep_geo.solve.problem import PAIRS_WORTH_SAVING_ON, Control, Curve, Problem
from rcep_geo.solve.solver import OverloadError

Peaks = list[Assignment]
_GAP, _SMALL_STUDY_GAP = 1e-6, 1e-7
"""A saving is a small difference of two totals, and each is only as good as its flows.
A small study gets ten times the precision, which costs it only a moment."""
_REFERENCE_GAP = 1e-8
"""For the plan's own assignment, where projects are set against it. Each project's starts from it
and settles further, so all would be credited with whatever error it still had."""


def tighten(control: Control, problem: Problem) -> Control:
    """Return the control for an assignment whose total is to be set against another's."""
    gap = _GAP if len(problem.trips) >= PAIRS_WORTH_SAVING_ON else _SMALL_STUDY_GAP
    return replace(control, gap=min(control.gap, gap))


@dataclass(frozen=True, eq=False)
class DriversCase:
    """`before` and `after` are None until they are assigned, and where some trips have no route."""

    problem: Problem
    curve: Curve
    times: Floats
    """On empty roads, by peak and arc."""
    before: Peaks | None = None
    after: Peaks | None = None

    def assign_both(
        self, added: Floats, control: Control, *, for_projects: bool = False
    ) -> DriversCase:
        """Assign today's roads and the planned ones, each from its last assignment, if any."""
        before = self.assign_peaks(np.zeros(len(added)), self.before, control)
        if for_projects:
            control = replace(control, gap=min(control.gap, _REFERENCE_GAP))
        after = self.assign_peaks(added, self.after or before, control) if added.any() else before
        return replace(self, before=before, after=after)

    def assign_peaks(self, added: Floats, start: Peaks | None, control: Control) -> Peaks | None:
        """Assign each peak; or return None if some trips have no route."""
        found, control = [], tighten(control, self.problem)
        for peak, times in enumerate(self.times):
            problem, near = self.problem.of_peak(peak), start[peak] if start else None
            try:
                found.append(assign(problem, self.curve, times, added, control, near))
            except OverloadError:
                return None
        return found

    def cost(self, peaks: Peaks | None) -> float:
        """Return the time of the costliest peak, or of all."""
        return self.problem.objective(list_costs(peaks)) if peaks else np.nan


def list_costs(peaks: Peaks) -> Floats:
    """Return the vehicle-minutes of each peak."""
    return np.array([own.cost for own in peaks])
