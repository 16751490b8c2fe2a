"""From what the user gave (objects, paths, a study file, keywords) to a study and its options."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rcep_geo.analysis.workers.cluster import require_cluster
from rcep_geo.core.data import Demand, Network, ResultTables, Study
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.text import listing
from rcep_geo.demand.study import build_study
from rcep_geo.errors import InputError
from rcep_geo.files.shared_options import share_options, shared_options
from rcep_geo.files.table_noise import warn_of_alike_ids
from rcep_geo.options import DemandOptions, NetworkOptions, Options, marked, unused
from rcep_geo.options.study_file import is_study_file, read_study_file
from rcep_geo.output.companions import check_companions
from rcep_geo.output.geopackage.write import check_output
from rcep_geo.output.gmns import check_gmns
from rcep_geo.readers.demand import read_demand
from rcep_geo.readers.gateways import read_gateways
from rcep_geo.readers.roads import read_network
from rcep_geo.rules.apply import apply_rules
from rcep_geo.stored.read import as_network, is_stored
from rcep_geo.workflow.counting import apply_counts
from rcep_geo.workflow.idle_options import warn_of_idle_options
from rcep_geo.workflow.inputs import list_inputs, offer_options
from rcep_geo.workflow.observing import (
    add_new_days,
    apply_observed,
    correct_capacities,
    take_congestion_out,
)


@dataclass(frozen=True, eq=False)
class Request:
    """A study, read and checked, with every option that applies to it."""

    study: Study
    options: Options
    seconds: float

    def with_facts(self, **changes: Any) -> Request:
        """Return a copy in which these fields of the network's `facts` are replaced."""
        return replace(self, study=self.study.with_facts(**changes))


def read_request(
    source: Any,
    demand: Any,
    keywords: dict[str, Any],
    *,
    command: str = "plan",
    default_output: str | None = None,
    watch: ProgressListener | None = None,
) -> Request:
    """Read everything. Keywords override a study file, which overrides a stored plan's options.

    What is quick to refuse is refused before anything slow is read.
    """
    started, watch = time.perf_counter(), watch or ProgressListener()
    sweeping, needs_budget = command == "sweep", command in ("plan", "sweep")
    tables = {
        name: keywords.pop(name)
        for name in marked("takes_table")
        if hasattr(keywords.get(name), "columns")
    }
    options = typed = Options.parse(keywords)
    inputs = []
    if is_study_file(source):
        inputs.append(Path(source))
        options = options.over(read_study_file(Path(source), sweeping=sweeping))
        source = options.network
    elif isinstance(source, str | Path) and not options.place and not options.bbox:
        options = options.over({"network": source})
    if default_output:
        options = options.over({"output": default_output})
    if needs_budget and not (options.network and is_stored(options.network)):
        _require_budget(options, source)
    trip_files = demand if isinstance(demand, list | tuple) else [demand]
    inputs += list_inputs(
        options, [Path(file) for file in trip_files if isinstance(file, str | Path)]
    )
    _check_outputs(options, inputs, sweeping, peaks=len(options.demand))
    if options.scheduler and (sweeping or options.samples or options.sensitivity):
        require_cluster(options.scheduler)

    was_read, shared = isinstance(demand, Demand), offer_options(options, inputs)
    with share_options(shared):
        network = _read_roads(source, options)
        demand = _read_trips_and_zones(demand, tables.get("zones"), options)
        demand = _add_gateways(demand, tables.get("gateways"), options, network)
    asked = {*options.over(demand.options).changed(), *tables}
    recorded = _stored_values(network, marked("inherited"))
    if network.stored_options.get("gateways") == "none" and demand.gateways is None:
        recorded["gateways"] = "none"
    band = _stored_values(network, ["demand_band"])
    if _replaces_trips(demand, network):  # Stored trips have a band of their own.
        recorded |= band
    inherited = (
        options.over(recorded).given().keys() - options.given().keys() - demand.options.keys()
    )
    options = options.over(recorded | network.options | demand.options)
    if needs_budget:
        _require_budget(options, None)
    if command != "prepare" and options.checks_equilibrium:
        options.require_sense()
    with share_options(shared):
        network = apply_rules(network, options, tables)
        observed = tables.get("observed", options.observed)
        network, new_days = apply_observed(network, observed, options, command, watch)
    study = build_study(
        network, demand, options.of(DemandOptions), needs_trips=command != "prepare"
    )
    study.notes.inputs += [path for path in inputs if path not in study.notes.inputs]
    warn_of_alike_ids(network.nodes["node_id"], "node", study.notes)
    warn_of_alike_ids(network.arcs["arc_id"], "arc", study.notes)

    unused.warn_of_other_commands(command, typed, study.notes)
    unused.warn_of_unmet_needs(command, options, _at_hand(demand, tables, sweeping), study.notes)
    warn_of_idle_options(command, asked, options, (network, demand), study)
    if was_read:
        unused.warn_of_late_reading(typed, Options.parse(demand.options), study.notes)
    if inherited:
        study.notes.assume(f"As stored in the GeoPackage: {unused.list_flags(sorted(inherited))}.")
    _check_outputs(options, study.notes.inputs, sweeping, peaks=study.trips["peak"].nunique())
    with share_options(shared):
        counts, has_learned = (
            tables.get("counts", options.counts),
            observed is not None and new_days is None,
        )
        study = _hold_against_today(study, counts, options, watch, has_learned=has_learned)
    study = add_new_days(study, new_days, options, watch)
    return Request(study, options.over(band), time.perf_counter() - started)


def _hold_against_today(
    study: Study, counts: object, options: Options, watch: ProgressListener, *, has_learned: bool
) -> Study:
    """Fit the trips to counts on empty-road times, which in turn follow from the fitted trips.

    Times that this run `has_learned` correct capacities after the fit, so that no road is given
    room for trips that the counts deny.
    """
    capacity = study.network.arcs["capacity_vph"]
    study = apply_counts(take_congestion_out(study, options, watch), counts, options, watch)
    is_refitted = counts is not None and study.calibration and study.calibration.summary["moved"]
    if has_learned:
        study = correct_capacities(study, options, watch)
    is_corrected = not study.network.arcs["capacity_vph"].equals(capacity)
    if study.network.observed is None or not (is_refitted or is_corrected):
        return study
    return apply_counts(
        take_congestion_out(study, options, watch, again=True), None, options, watch
    )


def _check_outputs(options: Options, inputs: list[Path], sweeping: bool, *, peaks: int) -> None:
    if options.output:
        check_output(options.output, inputs=inputs, overwrite=options.overwrite)
        check_companions(options, inputs, sweeping=sweeping)
    if options.gmns and not sweeping:
        check_gmns(options.gmns, inputs, overwrite=options.overwrite, peaks=peaks)


def _at_hand(demand: Demand, tables: Iterable[str], sweeping: bool) -> set[str]:
    """Name the options that are as good as given, though `Options` has no value for them."""
    names = set(tables)
    if demand.trips is not None:
        names.add("demand")
    if demand.zones is not None:
        names.add("zones")
    if sweeping:  # A cluster takes its runs as it takes the draws of a stress test.
        names.add("samples")
    return names


def _require_budget(options: Options, source: Any) -> None:
    if options.budget is None and not isinstance(source, Network | ResultTables):
        raise InputError("There is no budget. Give one, such as --budget 50M.")


def _read_roads(source: Any, options: Options) -> Network:
    given = options.of(NetworkOptions).given()
    if isinstance(source, Network | ResultTables) or (
        options.network and is_stored(options.network)
    ):
        # These roads have no use for what is meant for the other tables.
        given = {name: given[name] for name in given if name not in shared_options().wanted}
    if isinstance(source, ResultTables):
        return as_network(source, NetworkOptions.parse(given))
    if not isinstance(source, Network):
        return read_network(source, **given)
    if given:
        raise InputError(f"The network is already read. Give {listing(given)} to read_network.")
    return source


def _read_trips_and_zones(demand: Any, zone_table: Any, options: Options) -> Demand:
    zones = options.zones if zone_table is None else zone_table
    if not isinstance(demand, Demand):
        return read_demand(demand, **options.of(DemandOptions).given() | {"zones": zones})
    if zones is not None:
        raise InputError("The demand is already read. Give the zones to read_demand instead.")
    return demand


def _add_gateways(demand: Demand, table: Any, options: Options, network: Network) -> Demand:
    """Read the gateways that were named here or to `read_demand`."""
    named = options.over(demand.options).gateways
    if table is None and not isinstance(named, Path):
        return demand
    notes = demand.notes.merged()
    gateways = read_gateways(named if table is None else table, notes, network.arcs.crs)
    return replace(demand, gateways=gateways, notes=notes)


def _replaces_trips(given: Demand, network: Network) -> bool:
    are_estimates = network.demand is None or network.demand.source != "file"
    return given.trips is not None or (given.zones is not None and are_estimates)


def _stored_values(network: Network, names: Iterable[str]) -> dict[str, Any]:
    fields = Options.model_fields
    return {
        name: network.stored_options[name]
        for name in names
        if network.stored_options.get(name, fields[name].default) != fields[name].default
    }
