"""Assign plans of whole works in several outlooks, and remember what each plan loses.

An *outlook* is one way that things may turn out, such as a usual day or the worst case. It is a
list of weighted cases: its years. A plan's *loss* in it is the weighted time of drivers, less what
any induced trips are worth to those who make them, plus the weighted money.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rcep_geo.core.arrays import Floats, Ints
from rcep_geo.solve.problem import Control
from rcep_geo.solve.threads import run_in_parallel
from rcep_geo.solve.traffic.case import Case, Equilibrium
from rcep_geo.solve.traffic.model import Precision, Traffic
from rcep_geo.solve.whole.works import Works

CENTRAL = 0
"""The outlook in which each work must earn its place."""
_ARCS_WORTH_THREADS = 500
"""On a smaller network the time goes in Python itself, where threads only wait for each other."""


class Trial(NamedTuple):
    """A plan at equilibrium in some outlooks."""

    built: Ints
    losses: Floats
    """By outlook. NaN where it was not assigned, and infinite where the plan is impossible."""
    traffic: dict[int, list[Equilibrium]]
    """By the outlook that was assigned, and then by its case."""


class Request(NamedTuple):
    """A plan, and the outlooks to assign it in."""

    built: Ints
    outlooks: Sequence[int]


class Trials:
    """Assigns plans, many at once, with results that do not depend on the number of threads."""

    def __init__(
        self,
        traffic: Traffic,
        outlooks: list[list[Case]],
        works: Works,
        money_weight: float,
        control: Control,
    ) -> None:
        self.traffic, self.outlooks, self.works = traffic, outlooks, works
        self.money_weight, self.every = money_weight, range(len(outlooks))
        is_worth_threads = traffic.problem.arcs >= _ARCS_WORTH_THREADS
        self.control = control if is_worth_threads else replace(control, threads=1)
        self.known: dict[tuple[int, ...], Floats] = {}
        """The losses of each plan that was assigned in full, and not only estimated."""
        self._confirmed: set[tuple[bytes, int]] = set()
        self.margins: dict[bytes, float] = {}
        """By confirmed plan whose traffic did not settle: how far its central loss may be off."""
        self.count = 0
        """How many times a plan has been assigned or estimated in one outlook."""

    def assign(
        self, requests: Sequence[Request], near: Trial | None, precision: Precision = Precision.FINE
    ) -> list[Trial]:
        """Assign plans, starting from a trial that has all outlooks if one is given."""
        jobs = [(at, outlook) for at, each in enumerate(requests) for outlook in each.outlooks]
        tasks = [
            partial(self._assign, requests[at].built, outlook, near, precision, len(jobs))
            for at, outlook in jobs
        ]
        trials = [Trial(built, np.full(len(self.every), np.nan), {}) for built, _ in requests]
        for (at, outlook), found in zip(jobs, run_in_parallel(tasks, self.control), strict=True):
            trials[at].losses[outlook], trials[at].traffic[outlook] = found
        self.count += len(jobs)
        if precision is not Precision.ESTIMATE or self.traffic.is_small:
            for built, losses, _ in trials:
                self._remember(built, losses, is_close=precision is Precision.REFERENCE)
        return trials

    def confirm(self, plans: Sequence[Ints], outlooks: Sequence[int], near: Trial) -> None:
        """Assign plans closely, where that was not done before, and keep only their losses.

        That is to about 1% of their change. A rough assignment would be quicker, but it can
        misjudge a small project by half in a crowded outlook.
        """
        jobs = [(plan, at) for plan in plans for at in outlooks]
        jobs = [job for job in jobs if (job[0].tobytes(), job[1]) not in self._confirmed]

        def assign(built: Ints, outlook: int, control: Control) -> None:
            losses = np.full(len(self.every), np.nan)
            losses[outlook], years = self._assign(
                built, outlook, near, Precision.CHANGE, len(jobs), control
            )
            if outlook == CENTRAL:
                unsettled = [
                    year for year in years if not all(peak.is_settled for peak in year.peaks)
                ]
                self.margins[built.tobytes()] = sum(
                    year.case.weight * year.margin for year in unsettled
                )
            found.append((built, losses))

        found: list[tuple[Ints, Floats]] = []
        try:
            run_in_parallel([partial(assign, *job) for job in jobs], self.control)
        finally:  # A stop keeps what was finished. The order must not be that of the threads.
            for built, losses in sorted(found, key=lambda each: each[0].tobytes()):
                self._remember(built, losses, is_close=True)

    def adopt(self, built: Ints, traffic: list[list[Equilibrium]]) -> Trial:
        """Return the trial of a plan whose traffic, by outlook and case, is known already."""
        losses = np.array([self._add_up(built, found) for found in traffic])
        self._remember(built, losses, is_close=True)
        return Trial(built, losses, dict(enumerate(traffic)))

    def recall(self, built: Ints) -> Floats:
        """Return a plan's losses as far as they are known, and NaN elsewhere."""
        return self.known.get(tuple(built.tolist()), np.full(len(self.every), np.nan)).copy()

    def list_unknown(self, built: Ints) -> list[int]:
        """Return the outlooks in which a plan has not been assigned."""
        unknown: list[int] = np.flatnonzero(np.isnan(self.recall(built))).tolist()
        return unknown

    def find_added(self, built: Ints, control: Control) -> Floats | None:
        """Return the vph that a plan adds to each arc, or None if the plan is impossible."""
        added: Floats = self.works.capacity @ built
        return added

    def weigh_time(self, found: Equilibrium) -> float:
        """Return the vehicle-minutes that an equilibrium counts for: those of a mean peak."""
        return found.net_minutes

    def _assign(
        self,
        built: Ints,
        outlook: int,
        near: Trial | None,
        precision: Precision,
        jobs: int,
        control: Control,
    ) -> tuple[float, list[Equilibrium]]:
        control = replace(control, threads=max(1, control.threads // jobs))
        if (added := self.find_added(built, control)) is None:
            return np.inf, []
        cases, starts = self.outlooks[outlook], near.traffic[outlook] if near else []
        found = [
            self.traffic.assign(case, added, control, starts[at] if starts else None, precision)
            for at, case in enumerate(cases)
        ]
        return self._add_up(built, found), found

    def _add_up(self, built: Ints, found: list[Equilibrium]) -> float:
        time = sum(each.case.weight * self.weigh_time(each) for each in found)
        return time + self.money_weight * float(self.works.cost @ built)

    def _remember(self, built: Ints, losses: Floats, *, is_close: bool) -> None:
        self.known[tuple(built.tolist())] = np.where(np.isnan(losses), self.recall(built), losses)
        if is_close:
            outlooks = np.flatnonzero(~np.isnan(losses)).tolist()
            self._confirmed |= {(built.tobytes(), outlook) for outlook in outlooks}
