"""Plan again with one assumption changed at a time, so that it shows which one moves the plan."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo._version import __version__
from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.choosing import Question, choose_plan
from rcep_geo.analysis.workers import open_workers
from rcep_geo.core.arrays import Floats
from rcep_geo.core.notes import Note, Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.sensitivity import ASSUMPTIONS
from rcep_geo.core.summary import AssumptionSummary, SensitivitySummary
from rcep_geo.core.text import counted, listing
from rcep_geo.formulation import formulate
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control
from rcep_geo.solve.solver import OverloadError
from rcep_geo.uncertainty.sets import Budgeted
from rcep_geo.uncertainty.spec import choose_set
from rcep_geo.workflow.run_store import Run, Store, digest
from rcep_geo.workflow.sensitivity.changes import CHANGES

_CHOSEN_SHARE = 0.5
"""A plan has chosen a project if it builds this share of it."""


class _Trial(NamedTuple):
    """One changed problem."""

    assumption: str
    question: Question
    arc_ids: pd.Series
    """Of its first arcs. Other connectors make them differ from the study's."""


class _Unheard(Notes):
    """The notes of a changed study, which would only repeat or muddle those of the real one."""

    def add(self, note: Note) -> None:
        """Drop a note."""


def try_other_assumptions(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Make the plans that are not yet stored, and set them all against the leading one."""
    options, notes = solved.options, solved.study.notes
    if not solved.findings.projects:
        notes.warn("The plan builds nothing, so --sensitivity has no project to test.", "analysis")
        return Findings()
    watch.stage("Planning under other assumptions")
    names = [name for name, change in CHANGES.items() if change.applies(solved)]
    store = Store(options.output and options.output.with_suffix(".solves"))
    trials, runs = _run_trials(solved, names, store, control, watch)
    ids = solved.study.network.arcs["arc_id"]
    plans = {
        number: pd.Series(added[: len(arc_ids)], arc_ids).reindex(ids, fill_value=0.0).to_numpy()
        for number, (_, _, arc_ids) in enumerate(trials)
        if number in runs and (added := runs[number].added) is not None
    }
    if len(runs) < options.sensitivity:
        kept = f" They are kept in {store.folder}: run it again to go on." if store.folder else ""
        notes.warn(
            f"Of the plans under other assumptions, {len(runs)} were finished.{kept}", "analysis"
        )
    if failed := [trials[number].assumption for number in runs.keys() - plans.keys()]:
        notes.warn(
            f"Under other assumptions, {counted(len(failed), 'plan')} could not carry every trip "
            f"or pay for what is committed, and so do not count: {_list_labels(failed)}.",
            "analysis",
        )
    if untried := names[options.sensitivity :]:
        notes.warn(
            f"Not tried: {_list_labels(untried)}. Give --sensitivity {len(names)} or more.",
            "analysis",
        )
    return (
        _compare(solved, {n: trials[n].assumption for n in plans}, plans) if plans else Findings()
    )


def _run_trials(
    solved: Solved, names: list[str], store: Store, control: Control, watch: ProgressListener
) -> tuple[list[_Trial], dict[int, Run]]:
    options, trials, keys, runs = solved.options, [], [], {}
    with open_workers(None, control, options.scheduler, options.sensitivity) as workers:
        for number in range(options.sensitivity):
            if control.stopped():
                break
            turn, place = divmod(number, len(names))
            trials.append(_make_trial(solved, names[place], turn))
            keys.append(digest([__version__, trials[number].question, control.gap]))
            if run := store.run(keys[number]):
                runs[number] = run
            else:
                workers.submit(number, _plan, trials[number].question)
        if runs:
            taken = (
                f"{counted(len(runs), 'plan')} under other assumptions taken from {store.folder}"
            )
            solved.study.notes.assume(f"{taken}, inputs unchanged.", "analysis")
        for number, run in workers.results():
            if run is not None:
                runs[number] = run
                store.keep(keys[number], run, {})
                watch.count(len(runs), options.sensitivity)
    return trials, runs


def _make_trial(solved: Solved, assumption: str, turn: int) -> _Trial:
    """Change a study. The draw follows from the seed, the assumption and the turn alone."""
    rng = np.random.default_rng([solved.options.seed, list(CHANGES).index(assumption), turn])
    notes = _Unheard()
    study = replace(solved.study, notes=notes, network=replace(solved.study.network, notes=notes))
    study, options = CHANGES[assumption].make(study, solved.options, rng, turn)
    learned = solved.study.network.facts.chosen_gamma
    times = Budgeted(learned.gamma) if learned else choose_set(options)
    question = Question.of(formulate(study, times, options), options, compared=False)
    if options.budget is None:  # A plan that was drawn by hand may have none.
        question = question.with_budget(sum(project.spend for project in solved.findings.projects))
    return _Trial(assumption, question, study.network.arcs["arc_id"])


def _plan(shared: None, control: Control, question: Question) -> Run | None:
    """Return the best plan, or a run with none if there is none, or None if work had to stop."""
    problem = question.worst
    if problem.works and not problem.works.allows(problem.works.least, problem.budget):
        return Run({}, None)
    try:
        return Run({}, choose_plan(question, control).require_finished().added["robust"])
    except OverloadError:
        return Run({}, None)
    except StoppedError:
        return None


def _compare(solved: Solved, assumptions: dict[int, str], plans: dict[int, Floats]) -> Findings:
    projects = solved.findings.projects
    price = solved.formulation.arc_map.to_rows(solved.formulation.worst.price)
    others = np.array(list(plans.values()))
    shares = []  # By project and plan: how much of it is built.
    for project in projects:
        weight = price[project.arcs] if price[project.arcs].any() else np.ones(len(project.arcs))
        shares.append(
            np.minimum(others[:, project.arcs], project.added) @ weight / (project.added @ weight)
        )
    spend = np.array([project.spend for project in projects])
    moved = 1 - np.average(shares, axis=0, weights=spend if spend.any() else None)
    by_assumption = pd.Series(moved.clip(0, 1)).groupby(list(assumptions.values()))
    found: dict[str, AssumptionSummary] = {
        name: {"runs": int(by_assumption.size()[name]), "moved": float(mean)}
        for name, mean in by_assumption.mean().sort_values(ascending=False, kind="stable").items()
    }
    summary: SensitivitySummary = {
        "runs": len(plans),
        "seed": solved.options.seed,
        "assumptions": found,
    }
    chosen = (np.array(shares) >= _CHOSEN_SHARE).mean(axis=1)
    table = solved.findings.layers["projects"].assign(share_chosen=chosen)
    return Findings({"sensitivity": summary}, {"projects": table})


def _list_labels(names: list[str]) -> str:
    return listing(ASSUMPTIONS[name].label.lower() for name in CHANGES if name in names)
