"""Make a study's programme once its robust plan is known, or value the list that a planner kept."""

from __future__ import annotations

from rcep_geo.analysis.base import Findings, Solved
from rcep_geo.analysis.comparison import Comparison
from rcep_geo.analysis.programme.brief import Brief
from rcep_geo.analysis.programme.choose import Listed, choose_programme
from rcep_geo.analysis.programme.figures import Programme
from rcep_geo.analysis.programme.layers import share_among_zones, tabulate_programme
from rcep_geo.analysis.programme.listed import read_list, warn_of_breaches
from rcep_geo.core.progress import ProgressListener
from rcep_geo.solve.problem import Control
from rcep_geo.solve.traffic.case import Equilibrium

_PAIRS_OF_A_LONG_WAIT = 100_000


def make_programme(solved: Solved, control: Control, watch: ProgressListener) -> Findings:
    """Return the programme's summary, layers and columns. A sketch from streets has none."""
    study, formulation, comparison = solved.study, solved.formulation, solved.comparison
    drivers, budget = solved.findings.drivers, solved.options.budget
    if not drivers or study.source == "streets":
        return Findings()
    control.raise_if_stopped()
    brief, listed = Brief.of(study, formulation, solved.options), None
    stored = study.network.programme if comparison.lead == "evaluated" else None
    if stored is not None and (len(stored) or study.network.is_programme_edited):
        listed = read_list(study.network, brief, study.notes)
        warn_of_breaches(listed, brief, budget, study.notes)
    if budget is None:  # A plan that was drawn by hand may have none.
        budget = float(comparison.spend[comparison.lead].sum())
    stage = "Valuing the programme" if listed else "Choosing the programme"
    if len(formulation.worst.trips) > _PAIRS_OF_A_LONG_WAIT:
        stage += ", which in a city this large takes many minutes. Stopping keeps the best so far"
    watch.stage(stage)
    today = {"usual": drivers["nominal"].today, "worst": drivers["worst_case"].today}
    programme = choose_within(brief, comparison, today, budget, control, listed)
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


def choose_within(
    brief: Brief,
    comparison: Comparison,
    today: dict[str, Equilibrium],
    budget: float,
    control: Control,
    listed: Listed | None = None,
) -> Programme:
    """Return the programme for a budget, which is raised to pay for what is committed.

    `today` has the cases `usual` and `worst`, assigned on today's roads.
    """
    committed = float(brief.catalogue.works.cost @ brief.catalogue.works.least)
    worst, budget = today["worst"].case, max(budget, committed)
    return choose_programme(brief, comparison, worst, budget, control, today=today, listed=listed)
