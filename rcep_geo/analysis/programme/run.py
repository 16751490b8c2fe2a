"""Make a study's programme once its robust plan is known, or value the list that a planner kept."""

from __future__ import annotations

import numpy as np

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.programme.choose import Listed, choose_programme
from rcep_geo.analysis.programme.layers import read_list, share_among_zones, tabulate_programme
from rcep_geo.core.notes import Notes
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import listing, money
from rcep_geo.core.verdicts import over_budget
from rcep_geo.solve.problem import Control


def make_programme(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Return the programme's summary, layers and columns. A sketch from streets has none."""
    study, formulation, comparison = solved.study, solved.formulation, solved.comparison
    drivers, budget = solved.findings.drivers, solved.options.budget
    if not drivers or study.source == "streets":
        return Findings()
    control.raise_if_stopped()
    brief, stored, listed = (
        Brief.of(study, formulation, solved.options),
        study.network.programme,
        None,
    )
    if comparison.lead == "evaluated" and stored is not None and len(stored):
        listed = read_list(stored, brief)
        _warn_of_breaches(listed, brief, budget, study.notes)
    if budget is None:  # A plan that was drawn by hand may have none.
        budget = float(comparison.spend[comparison.lead].sum())
    watch.stage("Valuing the programme" if listed else "Choosing the programme")
    today = {"usual": drivers["nominal"].today, "worst": drivers["worst_case"].today}
    committed = float(brief.catalogue.works.cost @ brief.catalogue.works.least)
    programme = choose_programme(
        brief,
        comparison,
        today["worst"].case,
        max(budget, committed),
        control,
        today=today,
        listed=listed,
    )
    if programme.is_cut_short:
        study.notes.warn(
            "The programme was cut short. It is the best found so far, some of its figures are "
            "missing, and not every project in it has been shown to pay.",
            "analysis",
            code="programme_cut_short",
        )
    columns = {
        "arcs": {"programme_vph": formulation.arc_map.to_rows(programme.added)},
        "zones": {"hours_saved": share_among_zones(study, formulation, programme)},
    }
    layers = tabulate_programme(study, brief, programme)
    return Findings({"programme": programme.summary}, layers, columns=columns, programme=programme)


def _warn_of_breaches(listed: Listed, brief: Brief, budget: float | None, notes: Notes) -> None:
    """Say where a planner's list breaks the budget or a rule. It is valued all the same."""
    built = [project for project, is_built in zip(*listed, strict=True) if is_built]
    lanes, works, faults = np.zeros(len(brief.lanes.size)), brief.catalogue.works, []
    chosen = np.isin(np.arange(len(works)), [each.work for each in built if each.work is not None])
    for project in (each for each in built if each.work is None):
        lanes[project.arcs] += project.added / brief.lanes.size[project.arcs]
    spent, names = sum(project.spend for project in built), np.array(brief.catalogue.names)
    if excess := over_budget(spent, budget):
        faults.append(f"costs {money(spent)}, which is {money(excess)} over the budget")
    for culprits, fault in (
        (
            brief.roads.arcs["arc_id"][lanes.round() > brief.lanes.most],
            "adds more lanes than are allowed to arc",
        ),
        (names[chosen > works.most], "builds what is forbidden:"),
        (names[chosen < works.least], "leaves out what is committed:"),
        (
            names[(works.rivals @ chosen.astype(int) > 1) @ works.rivals > 0],
            "builds projects that exclude one another:",
        ),
    ):
        faults += [f"{fault} {listing(culprits)}"] if len(culprits) else []
    for fault in faults:
        notes.warn(f"This programme {fault}.", "breach", code="programme_breach")
