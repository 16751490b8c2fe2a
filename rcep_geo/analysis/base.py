"""What every analysis of a plan is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.programme.figures import Programme
from rcep_geo.analysis.valuing import DriversChoice
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import Study
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import CaseName, Summary
from rcep_geo.formulation import Formulation
from rcep_geo.options import Options
from rcep_geo.solve.problem import Control
from rcep_geo.solve.whole.works import Project


@dataclass(frozen=True, eq=False)
class Findings:
    """Further keys of the summary, and further layers."""

    summary: Summary = field(default_factory=Summary)
    layers: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each has a description in the schema. One with `arc_id` has the arc table's index."""
    projects: list[Project] = field(default_factory=list)
    """In the order of the layer `projects`."""
    drivers: dict[CaseName, DriversChoice] = field(default_factory=dict)
    """The cases at user equilibrium that projects are appraised in."""
    columns: dict[str, dict[str, Floats]] = field(default_factory=dict)
    """Further columns of the layers `arcs` and `zones`."""
    programme: Programme | None = None

    def updated(self, news: Findings) -> Findings:
        """Return these findings with later ones added, or put in their place."""
        return Findings(
            self.summary | news.summary,
            self.layers | news.layers,
            news.projects or self.projects,
            self.drivers | news.drivers,
            self.columns | news.columns,
            news.programme or self.programme,
        )


@dataclass(frozen=True, eq=False)
class Solved:
    """A study with its plans, and what the analyses before this one found."""

    study: Study
    options: Options
    formulation: Formulation
    comparison: Comparison
    findings: Findings


class Analysis(NamedTuple):
    """Something that is worked out once a plan is known."""

    title: str
    """Opens the warning that it was cut short, such as 'The stress test'."""
    is_wanted: Callable[[Options], bool]
    run: Callable[[Solved, Control, ProgressListener], Findings]
    """May leave notes on the study, and raises `StoppedError` if it has nothing to show."""
    may_fail: bool = False
    """It runs unasked, so a failure of the solver in it must not cost the plan."""
