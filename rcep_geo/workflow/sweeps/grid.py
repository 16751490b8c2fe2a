"""The points of a sweep, each as the study and problem that `plan` would solve."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.core.data import Demand
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.errors import InputError
from rcep_geo.formulation import Formulation
from rcep_geo.options import Options
from rcep_geo.options.base import flag_of
from rcep_geo.options.study_file import is_study_file, read_study_table
from rcep_geo.options.sweep import AXES, axis_values
from rcep_geo.uncertainty.spec import choose_set
from rcep_geo.workflow.control import make_control
from rcep_geo.workflow.gamma import settle_gamma
from rcep_geo.workflow.request import Request, read_request
from rcep_geo.workflow.steps import formulate_request, warn_of_lost_list

MOST_RUNS = 10_000
_LEVELS = ("gamma", "omega")


class Point(NamedTuple):
    """One run of a sweep: a budget, a set of times and a growth."""

    request: Request
    formulation: Formulation
    """Shared by points that differ only in their budget, which is in the request."""
    study: int
    """Points with the same number have the same network and trips."""
    brief: Brief | None
    """Shared by the points of a study. None if they get no programme."""

    @property
    def values(self) -> dict[str, float | None]:
        """The value of each swept option at this point."""
        return {name: getattr(self.request.options, name) for name in reversed(AXES)}


@dataclass(frozen=True, eq=False)
class Grid:
    """Every point in the order given, with the budget changing fastest."""

    points: list[Point]
    axes: dict[str, list[float]]
    """The values of the options that were given."""
    notes: Notes

    @property
    def options(self) -> Options:
        """The first point's options: all but the axes are common."""
        return self.points[0].request.options


def read_grid(
    source: Any,
    demand: Any,
    keywords: dict[str, Any],
    *,
    default_output: str | None = None,
    watch: ProgressListener | None = None,
) -> Grid:
    """Read the study once for each growth, since more trips may need more connectors."""
    axes = _axes(source, keywords)
    if isinstance(demand, Demand) and "demand_scale" in axes.keys() & demand.options.keys():
        raise InputError("demand_scale is given twice. Leave it out of read_demand.")
    first = {name: values[0] for name, values in axes.items()}
    points, notes = [], Notes()
    for study, scale in enumerate(_each(axes, "demand_scale")):
        given = keywords | first | scale
        request = read_request(
            source, demand, given, command="sweep", default_output=default_output, watch=watch
        )
        base = formulate_request(request)
        if not study:
            warn_of_lost_list(request.study, "a sweep chooses it afresh")
            request = _choose_gamma(request, base, axes, watch or ProgressListener())
            learned = request.study.network.facts.chosen_gamma
            chosen = [{"gamma": learned.gamma}] if learned else []
        request = request.with_facts(has_plan=all(len(axes.get(name, [])) < 2 for name in _LEVELS))
        brief = _write_brief(request, base)
        for level in chosen or _each(axes, *_LEVELS):
            options = request.options.model_copy(update=level)
            formulation = base.with_times(choose_set(options)) if level else base
            for budget in _each(axes, "budget"):
                at_budget = replace(request, options=options.model_copy(update=budget))
                base.catalogue.require_committed(at_budget.options.budget or 0.0)
                points.append(Point(at_budget, formulation, study, brief))
        if study and chosen:  # The first study has said which Γ holds for all.
            request.study.notes.forget(code="worst_case")
            request.study.notes.forget(code="chosen_gamma")
        notes = notes.merged(request.study.notes)
    notes.problems[:] = points[0].request.study.notes.problems
    _note_axes(axes, points[0].request, notes)
    return Grid(points, axes, notes)


def _write_brief(request: Request, formulation: Formulation) -> Brief | None:
    """Return what a study's programmes follow from, wherever `plan` would make one."""
    study, options = request.study, request.options
    if not options.checks_equilibrium or study.source == "streets":
        return None
    if formulation.delays is None:
        study.notes.assume(
            "There is no programme: drivers' routes cannot go with supplies from several sources, "
            "or with times for each commodity.",
            "analysis",
        )
        return None
    return Brief.of(study, formulation, options)


def _choose_gamma(
    request: Request, base: Formulation, axes: dict[str, list[float]], watch: ProgressListener
) -> Request:
    """Let observed days choose one Γ, at the largest budget, so that the runs can be compared."""
    budget = max(axes.get("budget", [base.worst.budget]))
    base.catalogue.require_committed(budget)
    richest = replace(base, worst=replace(base.worst, budget=budget))
    return settle_gamma(request, richest, make_control(request.options, watch), watch)[0]


def _axes(source: Any, keywords: dict[str, Any]) -> dict[str, list[float]]:
    stored = read_study_table(Path(source)) if is_study_file(source) else {}
    if keywords.keys() & {*_LEVELS, "times"}:
        stored = {name: value for name, value in stored.items() if name not in _LEVELS}
    axes = {}
    for name, given in (stored | keywords).items():
        if name in AXES and given is not None:
            flag = flag_of(name)
            values = [getattr(Options.parse({name: v}), name) for v in axis_values(name, given)]
            if not values or None in values or len(set(values)) < len(values):
                raise InputError(f"{flag} cannot be {given!r}. List one or more values, each once.")
            axes[name] = values
    if (runs := math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise InputError(
            f"The grid has {runs:,} runs, and may have {MOST_RUNS:,}. Give fewer values."
        )
    return axes


def _each(axes: dict[str, list[float]], *names: str) -> list[dict[str, float]]:
    return [{name: value} for name in names for value in axes.get(name, [])] or [{}]


def _note_axes(axes: dict[str, list[float]], first: Request, notes: Notes) -> None:
    """Put one note for all runs in place of those that differ from run to run."""
    for name in _LEVELS:
        if len(axes.get(name, [])) > 1:
            notes.forget(code="worst_case")
            notes.state("swept_worst_case", "model", axis=name)
    if len(axes.get("demand_scale", [])) > 1:
        growth = first.study.network.facts.growth
        notes.state("trips_scaled", "trips", factors=list(growth), swept=True)
    options = first.options
    if options.samples or options.sensitivity or options.gmns:
        notes.warn(
            "A sweep leaves out --samples, --sensitivity and --gmns. Give them to plan or evaluate."
        )
