"""Warn of options that this study, or the other options, leave with nothing to act on."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from rcep_geo.core.data import Demand, Network, Study
from rcep_geo.options import AppraisalOptions, Options
from rcep_geo.options.commands import options_of
from rcep_geo.options.unused import list_flags

_Idle = Iterator[tuple[Iterable[str], str]]
"""Options that can have no effect, each group with the reason."""


def warn_of_idle_options(
    command: str,
    asked: Collection[str],
    options: Options,
    read: tuple[Network, Demand],
    study: Study,
) -> None:
    """Warn of those `asked` for in this run. `read` holds the inputs that `study` was built from.

    Options that only came along with a stored file are not among `asked`.
    """
    usable = {option.name for option in options_of(command, in_python=True)}
    reasons = (
        *_find_idle_in_model(options, study),
        *_find_idle_in_trips(options, *read, study, has_counts="counts" in asked),
    )
    for names, reason in reasons:
        if idle := [name for name in names if name in asked and name in usable]:
            study.notes.warn(
                f"There is no effect from {list_flags(idle)}, since {reason}.", code="no_effect"
            )


def _find_idle_in_model(options: Options, study: Study) -> _Idle:
    if not options.checks_equilibrium:
        switch = "--no-compare" if options.equilibrium is None else "--no-equilibrium"
        yield (
            AppraisalOptions.model_fields,
            f"{switch} leaves out the programme and its appraisal. Give --equilibrium to have them",
        )
        if options.no_compare and not options.rank:
            yield ("value_of_time", "peak_hours_per_year"), "--no-compare values no project"
    if study.trips["peak"].nunique() == 1:
        yield ("peaks",), "the trips are of one peak"
    if options.samples or options.sensitivity:  # These try other trips, and the other model.
        return
    if options.congestion == "bpr":
        if (study.network.arcs["capacity_vph"] > 0).all():  # A closed road can strand trips.
            yield ("strict", "unserved_penalty"), "--congestion bpr leaves no trip unserved"
    elif options.strict and options.no_compare and not (options.equilibrium or options.rank):
        yield ("unserved_penalty",), "--strict leaves no trip unserved"


def _find_idle_in_trips(
    options: Options, network: Network, given: Demand, study: Study, *, has_counts: bool
) -> _Idle:
    were_stored = bool(network.demand and network.demand.trips is not None) and given.zones is None
    method = None if were_stored or study.source == "file" else study.source
    if method == "gravity":
        yield ("sketch_zones", "sketch_trips_per_km"), "the trips are estimated from your zones"
    if method == "streets":
        yield ("trips_per_resident",), "there are no --zones with residents"
    if method and options.total_trips:
        rate = "trips_per_resident" if method == "gravity" else "sketch_trips_per_km"
        yield (rate,), "--total-trips takes its place"
    sets_level = method == "gravity" and not (options.total_trips or options.trips_per_resident)
    if not (has_counts or sets_level or (method and study.gateways is not None)):
        yield (
            ("peak_share",),
            "this run turns no daily figure into a peak hour's. It acts on --counts, --gateways "
            "and trips estimated from --zones as they are read. To scale trips, give "
            "--demand-scale",
        )
    were_joined = study.zones["node_id"].isin(network.nodes["node_id"]).all()
    if given.zones is None and were_joined and not options.sensitivity:
        yield (
            ("connectors", "connector_speed_kph", "far_zone_m"),
            "this run joins no --zones to the roads",
        )
