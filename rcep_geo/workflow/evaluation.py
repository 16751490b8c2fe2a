"""Score a given plan: φ(y) of the paper, with the times that attain it."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.analysis.comparison import score_plans
from rcep_geo.core.arrays import Floats
from rcep_geo.core.data import ResultTables, Study
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import counted, listing, money
from rcep_geo.core.verdicts import over_budget
from rcep_geo.errors import InfeasibleError, InputError
from rcep_geo.files.cells import as_ids
from rcep_geo.formulation import Formulation
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.solver import OverloadError
from rcep_geo.workflow.control import make_control
from rcep_geo.workflow.gamma import settle_gamma
from rcep_geo.workflow.request import Request
from rcep_geo.workflow.steps import analyse_and_write, formulate_request, stopped_too_soon


def evaluate_request(
    request: Request, watch: ProgressListener, added_vph: Any = None
) -> ResultTables:
    """Score the plan that came with the network, or else the one given, beside those stored."""
    started = time.perf_counter()
    plans = _plans(request, added_vph)
    _warn_of_unvalued_list(request)
    control, formulation = make_control(request.options, watch), formulate_request(request)
    if "deterministic" in plans and not request.options.no_compare:
        request.study.notes.assume(
            "The deterministic plan is the stored one. For other trips, times or rules it may not "
            "be the best on nominal data: plan chooses it afresh.",
            "model",
        )
    arc_map = formulation.arc_map
    price = arc_map.to_rows(formulation.worst.price)
    spend = {name: formulation.catalogue.spend(added, price) for name, added in plans.items()}
    _check_rules(request, formulation, plans["evaluated"], spend["evaluated"].sum())
    nominal = None if request.options.no_compare else formulation.nominal
    on_arcs = {name: arc_map.to_arcs(added) for name, added in plans.items()}
    try:
        request, formulation, _ = settle_gamma(
            request, formulation, control, watch, on_arcs["evaluated"]
        )
        rough = "gap" not in request.options.given()
        comparison = score_plans(
            formulation.worst, nominal, on_arcs, control, watch.stage, rough=rough
        )
    except OverloadError:
        raise InfeasibleError(
            "This plan cannot carry every trip in the worst case. Give --no-strict to see how "
            "many it leaves unserved."
        ) from None
    except StoppedError:
        raise stopped_too_soon(watch) from None
    comparison.spend = {name: arc_map.to_arcs(by_row) for name, by_row in spend.items()}
    return analyse_and_write(request, formulation, comparison, control, watch, started)


def _warn_of_unvalued_list(request: Request) -> None:
    network, notes = request.study.network, request.study.notes
    if not network.is_programme_edited:
        return
    if network.programme is None:
        notes.warn(
            "The layer programme was deleted or renamed, so there is no list to value. Restore "
            "it, or take the programme that is chosen afresh.",
            code="programme_edit_unused",
        )
    elif not request.options.checks_equilibrium:
        notes.warn(
            "The layer programme was edited, but this run leaves the programme out. To value your "
            "list, give --equilibrium.",
            code="programme_edit_unused",
        )


def _plans(request: Request, added_vph: Any) -> dict[str, Floats]:
    """Return the plan to score, then those to set beside it."""
    network = request.study.network
    arc_ids = network.arcs["arc_id"]
    stored = {
        name: np.array(column.reindex(arc_ids).fillna(0.0), float)
        for name, column in network.plans.items()
    }
    if added_vph is not None:
        given = _read_added(added_vph, request.study)
        stored = {"original": stored["evaluated"], **stored} if stored else {}
        stored["evaluated"] = given
    if "evaluated" not in stored:
        raise InputError(
            "There is no plan to evaluate. Give the GeoPackage of a plan, or one from prepare with "
            "a column added_lanes or added_vph in its layer arcs."
        )
    if np.allclose(stored.get("original", stored["evaluated"]), stored["evaluated"]):
        stored.pop("original", None)
    return {"evaluated": stored["evaluated"], **stored, "do_nothing": np.zeros(len(arc_ids))}


def _read_added(added_vph: Any, study: Study) -> Floats:
    arcs = study.network.arcs
    try:
        values = pd.Series(added_vph, dtype=float)
    except (TypeError, ValueError):
        raise InputError("added_vph must be numbers, by arc id or in the arcs' order.") from None
    is_named = values.index.name == "arc_id" or not pd.api.types.is_integer_dtype(values.index)
    if isinstance(added_vph, Mapping) or is_named:
        values.index = as_ids(values.index.to_series())
        if len(twice := values.index[values.index.duplicated()].unique()):
            raise InputError(f"added_vph names arcs twice: {listing(twice)}. Keep one of each.")
        if len(unknown := values.index.difference(arcs["arc_id"])):
            raise InputError(f"added_vph names arcs that the network lacks: {listing(unknown)}.")
        values = values.reindex(arcs["arc_id"], fill_value=0.0)
    elif not values.index.equals(pd.RangeIndex(len(values))):
        raise InputError(
            "The index of added_vph may be arc ids or row numbers. Name it arc_id if it holds ids, "
            "or give a list in the arcs' order."
        )
    elif len(values) > len(arcs) or not arcs["is_connector"][len(values) :].all():
        raise InputError(
            f"added_vph has {counted(len(values), 'number')} for {counted(len(arcs), 'arc')}. "
            "Give one for each, or a mapping from arc id."
        )
    added = np.pad(values.to_numpy(), (0, len(arcs) - len(values)))
    if (wrong := ~(np.isfinite(added) & (added >= 0))).any():
        raise InputError(
            f"added_vph must be 0 or more, unlike on arc {listing(arcs['arc_id'][wrong])}."
        )
    return added


def _check_rules(request: Request, formulation: Formulation, added: Floats, spent: float) -> None:
    """Say where the plan breaks the budget, a ceiling or a rule. It is scored all the same."""
    arcs, notes, budget = request.study.network.arcs, request.study.notes, request.options.budget
    if budget is not None and (excess := over_budget(spent, budget)):
        notes.warn(
            f"This plan is over budget: it costs {money(spent)}, which is {money(excess)} "
            f"more than {money(budget)}.",
            "breach",
        )
    catalogue = formulation.catalogue
    built, works, names = catalogue.within(added), catalogue.works, np.array(catalogue.names)
    above = catalogue.beyond(added, built) > formulation.ceiling * (1 + 1e-6)
    barred, named = arcs["arc_id"].isin(request.study.network.rules.barred), catalogue.named_arcs
    ids, clashing = arcs["arc_id"], (works.rivals @ built > 1) @ works.rivals > 0
    for culprits, fault in (
        (ids[above & ~barred & ~named], "adds more than max_added_vph or the rules allow to arc"),
        (ids[above & barred], "builds in a protected area, on arc"),
        (ids[above & named], "builds part of a candidate, priced by cost_per_vph, on arc"),
        (names[built > works.most], "builds what is forbidden:"),
        (names[built < works.least], "leaves out what is committed:"),
        (names[clashing], "builds projects that exclude one another:"),
    ):
        if len(culprits):
            notes.warn(f"This plan {fault} {listing(culprits)}.", "breach")
