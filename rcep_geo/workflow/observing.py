"""The steps that learn from observed times: the bands, the congestion in them, and Γ."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rcep_geo.analysis.calibration.today import formulate_today
from rcep_geo.analysis.reliability.bands import learn_bands
from rcep_geo.analysis.reliability.congestion import find_congestion, find_slowing
from rcep_geo.analysis.reliability.false_queues import clear_false_queues
from rcep_geo.core.data import Days, Network, Study, with_facts
from rcep_geo.core.notes import Note, Scope
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import counted, listing
from rcep_geo.demand.pooling import is_pooled
from rcep_geo.formulation import Formulation
from rcep_geo.network.pieces import uncut_ids
from rcep_geo.options import Options
from rcep_geo.options.observed import USUAL_CONFIDENCE
from rcep_geo.readers.observed.placing import PROBLEM
from rcep_geo.readers.observed.read import read_observed
from rcep_geo.solve.backends.program import StoppedError
from rcep_geo.solve.problem import Control
from rcep_geo.workflow.control import make_control

_Found = TypeVar("_Found")
_MUCH_SLOWER = 0.1
"""A model of today that is this much slower than the observations contradicts them."""


def apply_observed(
    network: Network, given: object, options: Options, command: str, watch: ProgressListener
) -> tuple[Network, Days | None]:
    """Learn the bands from new observations, or return those as days to replay on a finished plan.

    A plan's promise can be tested only while its bands are left as they were.
    """
    notes = network.notes.merged()
    notes.forget("replay")
    network = replace(network, notes=notes)
    if given is None:
        _warn_of_new_roads(network)
        return network, None
    watch.stage("Reading the observed times")
    is_replay = command == "evaluate" and network.facts.has_plan
    if not is_replay:
        notes.forget("observed")
        notes.forget(code="congestion_out")
        network = with_facts(network, chosen_gamma=None, congestion_from=None)
    notes.forget_problems(PROBLEM)
    told = len(notes.entries)
    days = read_observed(given, network, options, notes)
    notes.entries[told:] = [
        note._replace(scope="replay" if is_replay else "observed") for note in notes.entries[told:]
    ]
    if is_replay:
        notes.assume(
            "The observed days are replayed on the plan, whose bands stay as they were. To learn "
            "bands from them, give --observed to plan.",
            "replay",
        )
        return network, days
    return learn_bands(network, days, options.confidence or USUAL_CONFIDENCE, notes), None


def _warn_of_new_roads(network: Network) -> None:
    if network.observed is None:
        return
    arcs = network.arcs
    is_default = arcs["assumed"].astype("string").str.contains("time_high_min", na=False)
    is_new = is_default & ~uncut_ids(arcs).isin(network.observed.roads.index)
    if (is_new := is_new & ~arcs["is_connector"] & (arcs["time_min"] > 0)).any():
        network.notes.warn(
            f"{counted(is_new.sum(), 'arc')} added since the bands were learned have default "
            f"times, which may flatter them: {listing(arcs['arc_id'][is_new], 5)}. Give --observed "
            "again, so that they take after the roads like them."
        )


def take_congestion_out(
    study: Study, options: Options, watch: ProgressListener, *, again: bool = False
) -> Study:
    """Find the congestion in learned times, unless that is known.

    It is found once and stored, since it is that of the observed days: wider roads or more trips
    must not change it. Only `again`, or trips in place of estimated ones, find it afresh.
    """
    observed, notes = study.network.observed, study.notes
    if observed is None or (study.network.facts.congestion_from and not again):
        return study
    blank = replace(observed, roads=observed.roads.assign(congestion_share=np.nan))
    study = replace(study, network=replace(study.network, observed=blank))

    def find(today: Formulation, growth: float, control: Control) -> Study:
        shares, in_all, overshoot = find_congestion(today, study, growth, control)
        scope: Scope = "observed" if study.source == "file" else "estimate"
        notes.state("congestion_out", scope, share=in_all)
        notes.forget(code="congestion_overshoot")
        if overshoot > _MUCH_SLOWER:
            notes.add(Note("warning", scope, "congestion_overshoot", {"share": overshoot}))
        found = replace(observed, roads=observed.roads.assign(congestion_share=shares))
        trips = "given_trips" if study.source == "file" else "estimated_trips"
        network = with_facts(replace(study.network, observed=found), congestion_from=trips)
        return replace(study, network=network)

    return _look_at_today(study, options, watch, find) or study


def correct_capacities(study: Study, options: Options, watch: ProgressListener) -> Study:
    """Raise the guessed capacities whose queues the observed times contradict."""
    if options.congestion == "bpr" or study.network.observed is None:
        return study

    def clear(today: Formulation, growth: float, control: Control) -> Study:
        return clear_false_queues(today, study, growth, control)

    return _look_at_today(study, options, watch, clear) or study


def add_new_days(
    study: Study, days: Days | None, options: Options, watch: ProgressListener
) -> Study:
    """Give a study the days to replay. If its times are an empty road's, so must theirs be."""
    if days is None:
        return study
    if options.congestion == "bpr" and study.network.observed is None:
        slowing = _look_at_today(study, options, watch, find_slowing)
        if slowing is not None:
            days = replace(days, ratios=days.ratios / slowing[days.arc_ids].to_numpy()[:, None])
            study.notes.assume(
                "Today's congestion, as the model gives it, is taken out of the observed "
                "times before they are replayed.",
                "replay",
            )
    return replace(study, new_days=days)


def _look_at_today(
    study: Study,
    options: Options,
    watch: ProgressListener,
    find: Callable[[Formulation, float, Control], _Found],
) -> _Found | None:
    """Work something out from today's traffic, if there are trips that can be assigned."""
    if study.trips.empty or is_pooled(study.network):
        return None
    watch.stage("Finding the congestion in the observed times")
    control = replace(make_control(options, watch), deadline=np.inf)
    try:
        return find(formulate_today(study, options), math.prod(study.network.facts.growth), control)
    except StoppedError:
        raise KeyboardInterrupt from None
