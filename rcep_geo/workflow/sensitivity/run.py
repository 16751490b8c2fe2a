"""Plan again with one assumption changed at a time, so that it shows which one moves the plan."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rcep_geo._version import __version__
from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.choosing import Question, choose_plan
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.workers import open_workers
from rcep_geo.core.notes import Note, Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.sensitivity import ASSUMPTIONS
from rcep_geo.core.text import counted, listing
from rcep_geo.formulation import formulate
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control
from rcep_geo.solve.solver import OverloadError
from rcep_geo.uncertainty.sets import Budgeted
from rcep_geo.uncertainty.spec import choose_set
from rcep_geo.workflow.run_store import Run, Store, digest
from rcep_geo.workflow.sensitivity.agreement import Answer, compare_answers
from rcep_geo.workflow.sensitivity.changes import CHANGES
from rcep_geo.workflow.shortlist import choose_shortlist, list_inputs_of


class _Trial(NamedTuple):
    """One changed problem."""

    assumption: str
    question: Question
    brief: Brief | None
    """Given if the real study has a programme."""
    lane_sizes: pd.Series
    """By the ids of its first arcs. Other connectors make them differ from the study's."""


class _Unheard(Notes):
    """The notes of a changed study, which would only repeat or muddle those of the real one."""

    def add(self, note: Note) -> None:
        """Drop a note."""


def try_other_assumptions(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Make the plans that are not yet stored, and set them all against the leading one."""
    options, notes = solved.options, solved.study.notes
    if not (solved.findings.projects or solved.findings.programme):
        notes.warn("The plan builds nothing, so --sensitivity has no project to test.", "analysis")
        return Findings()
    watch.stage("Planning under other assumptions")
    names = [name for name, change in CHANGES.items() if change.applies(solved)]
    store = Store(options.output and options.output.with_suffix(".solves"), notes)
    trials, runs = _run_trials(solved, names, store, control, watch)
    arcs = solved.study.network.arcs
    answers = {
        number: _read_answer(trials[number], run, arcs)
        for number, run in sorted(runs.items())
        if run.added is not None
    }
    if len(runs) < options.sensitivity:
        kept = (
            f" They are kept in {store.folder}: run it again to go on." if store.is_keeping else ""
        )
        notes.warn(
            f"Of the plans under other assumptions, {len(runs)} were finished.{kept}", "analysis"
        )
    if failed := [trials[number].assumption for number in runs.keys() - answers.keys()]:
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
    return compare_answers(solved, list(answers.values())) if answers else Findings()


def _run_trials(
    solved: Solved, names: list[str], store: Store, control: Control, watch: ProgressListener
) -> tuple[list[_Trial], dict[int, Run]]:
    options, trials, keys, runs = solved.options, [], [], {}
    with open_workers(None, control, options.scheduler, options.sensitivity) as workers:
        for number in range(options.sensitivity):
            if control.stopped():
                break
            turn, place = divmod(number, len(names))
            trials.append(trial := _make_trial(solved, names[place], turn))
            inputs = [trial.question, control.gap, *list_inputs_of(trial.brief)]
            keys.append(digest([__version__, *inputs]))
            if run := store.run(keys[number]):
                runs[number] = run
            else:
                workers.submit(number, _plan, trial.question, trial.brief)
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
    formulation = formulate(study, times, options)
    question = Question.of(formulation, options, compared=False)
    if options.budget is None:  # A plan that was drawn by hand may have none.
        question = question.with_budget(sum(project.spend for project in solved.findings.projects))
    brief = Brief.of(study, formulation, options) if solved.findings.programme else None
    sizes = study.network.arcs.set_index("arc_id")["lane_capacity_vph"]
    return _Trial(assumption, question, brief, sizes)


def _plan(shared: None, control: Control, question: Question, brief: Brief | None) -> Run | None:
    """Return the best plan and programme, a run with no plan, or None if work had to stop."""
    problem = question.worst
    if problem.works and not problem.works.allows(problem.works.least, problem.budget):
        return Run({}, None)
    try:
        comparison = choose_plan(question, control).require_finished()
        shortlist = choose_shortlist(brief, question, comparison, control) if brief else None
    except OverloadError:
        return Run({}, None)
    except StoppedError:
        return None
    return Run({}, comparison.added["robust"], shortlist)


def _read_answer(trial: _Trial, run: Run, arcs: pd.DataFrame) -> Answer:
    """Lay a run's plans on the real study's arcs. A lane counts as one of the real study's size."""
    assert run.added is not None
    ids, sizes, shortlist = arcs["arc_id"], trial.lane_sizes, run.shortlist
    ratio = (arcs["lane_capacity_vph"] / ids.map(sizes)).fillna(1.0)
    plan = ids.map(pd.Series(run.added[: len(sizes)], sizes.index)).fillna(0.0) * ratio
    programme = ids.map(shortlist["added"] if shortlist else {}).astype(float).fillna(0.0) * ratio
    names = [project["name"] for project in shortlist["built"]] if shortlist else []
    return Answer(trial.assumption, plan.to_numpy(float), programme.to_numpy(float), names)


def _list_labels(names: list[str]) -> str:
    return listing(ASSUMPTIONS[name].label.lower() for name in CHANGES if name in names)
