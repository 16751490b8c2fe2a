"""The projects that a programme is chosen from: proposals and candidates, or a planner's list."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.programme.proposals import Proposer
from rcep_geo.core.arrays import Ints
from rcep_geo.solve.traffic.case import Equilibrium
from rcep_geo.solve.whole.works import Project, Works


class Menu(NamedTuple):
    """Projects as the solver's works, and the way back to each."""

    works: Works
    describe: Callable[[int], Project]
    """Names and measures one work. That is slow, so it is done only for those that are shown."""
    always_valued: Ints


def propose_menu(brief: Brief, comparison: Comparison, today: Iterable[Equilibrium]) -> Menu:
    """Offer proposals from the robust plan and from today's queues, and then the candidates."""
    problem, added = brief.traffic.problem, comparison.added[comparison.lead]
    widened = np.where(added > 0, problem.finite_capacity + added, 0.0)
    demands = [np.maximum(widened, comparison.worst.flow.max(axis=0))]
    for found in today:
        # An entry to a roundabout is short of room sooner than its own capacity shows.
        fullness = np.max([peak.loading.flow / peak.loading.capacity for peak in found.peaks], 0)
        demands.append(fullness * problem.finite_capacity)
    proposer, candidates = Proposer(brief.roads, brief.lanes), brief.catalogue.projects
    proposals = proposer.propose([demand[: len(brief.roads.length)] for demand in demands])
    works = Works.of(
        [*map(proposer.price, proposals)], problem.arcs, proposer.list_rivals(proposals)
    )

    def describe(work: int) -> Project:
        at = work - len(proposals)
        return candidates[at] if at >= 0 else proposer.describe(proposals[work])

    works = works.followed_by(brief.catalogue.works.on_arcs(problem.arcs))
    return Menu(works, describe, len(proposals) + np.arange(len(candidates)))


def list_menu(projects: list[Project], arcs: int) -> Menu:
    """Offer just these projects, on a network of so many arcs."""
    works = Works.of(projects, arcs, sparse.csr_array((0, len(projects))))
    return Menu(works, projects.__getitem__, np.arange(len(projects)))
