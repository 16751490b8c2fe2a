"""Today's traffic: one peak's trips at user equilibrium, on the roads as they are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.core.notes import Notes
from rcep_geo.formulation import Formulation, formulate
from rcep_geo.options import Options
from rcep_geo.solve.assignment import Assignment, assign
from rcep_geo.solve.problem import Control, Curve, Problem
from rcep_geo.uncertainty.sets import Box


def formulate_today(study: Study, options: Options) -> Formulation:
    """State the study on delay curves, whatever model will plan it."""
    plain = {"congestion": "bpr", "whole_lanes": False, "strict": False}
    return formulate(replace(study, notes=Notes()), Box(), options.model_copy(update=plain))


def find_growth(notes: Notes) -> float:
    """Return the factor by which the trips were scaled, since what is measured describes today."""
    return float(np.prod((notes.find("trips_scaled") or {"factors": []})["factors"]))


@dataclass(frozen=True, eq=False)
class Today:
    """All that an assignment needs but the trips, and the arcs on which traffic is counted."""

    problem: Problem
    curve: Curve
    counted: sparse.csr_array
    """By count and arc: 1 where the arc's flow is part of the count."""
    control: Control

    def assign(self, trips: Floats, start: Assignment | None = None) -> Assignment:
        """Let drivers choose their routes, beginning from those of an earlier assignment."""
        problem, nothing = replace(self.problem, trips=trips), np.zeros(self.problem.arcs)
        return assign(problem, self.curve, problem.times.centre, nothing, self.control, start)

    def passing_shares(self, assignment: Assignment) -> sparse.csr_array:
        """Return, by count and pair, the share of the pair's trips that the count sees.

        A pair passes few counts, so this is smaller than its routes.
        """
        routes = assignment.solution.outcome.routes
        route, arc = routes.list_uses(self.counted.sum(axis=0) > 0)
        pair, trips = routes.pair[route], np.add.reduceat(routes.flow, routes.first[:-1])
        share = np.divide(
            routes.flow[route], trips[pair], np.zeros(len(arc)), where=trips[pair] > 0
        )
        shape = (self.problem.arcs, len(trips))
        return self.counted @ sparse.csr_array((share, (arc, pair)), shape=shape)
