"""From what the user gave (objects, paths, a study file, keywords) to a study and its options."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rcep_geo.analysis.workers.cluster import require_cluster
from rcep_geo.core.data import Demand, Network, ResultTables, Study
from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.demand.study import build_study
from rcep_geo.errors import InputError
from rcep_geo.options import DemandOptions, ModelOptions, NetworkOptions, Options, RankingOptions
from rcep_geo.options.study_file import is_study_file, read_study_file
from rcep_geo.output.companions import check_companions
from rcep_geo.output.geopackage.write import check_output
from rcep_geo.output.gmns import check_gmns
from rcep_geo.readers.demand import read_demand
from rcep_geo.readers.roads import read_network
from rcep_geo.rules.apply import apply_rules
from rcep_geo.stored.read import as_network, is_stored

_INHERITED = (
    *ModelOptions.model_fields,
    *RankingOptions.model_fields,
    "only_candidates",
    "through_zones",
    "driving_side",
)
"""The options that a GeoPackage of ours brings with it. The others are already in its tables."""
_TABLES = ("zones", "candidates", "protect")
"""The keywords that take a table as well as a path."""


@dataclass(frozen=True, eq=False)
class Request:
    """A study, read and checked, with every option that applies to it."""

    study: Study
    options: Options
    seconds: float


def read_request(
    source: Any,
    demand: Any,
    keywords: dict[str, Any],
    *,
    default_output: str | None = None,
    needs_budget: bool = True,
    needs_trips: bool = True,
    sweeping: bool = False,
) -> Request:
    """Read everything. Keywords override a study file, which overrides a stored plan's options.

    What is quick to refuse is refused before anything slow is read.
    """
    started = time.perf_counter()
    tables = {key: keywords.pop(key) for key in _TABLES if hasattr(keywords.get(key), "columns")}
    zones, options, inputs = tables.get("zones"), Options.parse(keywords), []
    if is_study_file(source):
        inputs.append(Path(source))
        options = options.over(read_study_file(Path(source), sweeping=sweeping))
        source = options.network
    elif isinstance(source, str | Path):
        options = options.over(
            {"network": source} if not options.place and not options.bbox else {}
        )
    if default_output:
        options = options.over({"output": default_output})
    if needs_budget and not (options.network and is_stored(options.network)):
        _require_budget(options, source)
    named = [*inputs, options.network, options.zones, *options.demand]
    _check_outputs(options, list(filter(None, named)), sweeping)
    if options.scheduler and (sweeping or options.samples):
        require_cluster(options.scheduler)

    network = _network(source, options)
    if not isinstance(demand, Demand):
        settings = options.of(DemandOptions).given()
        settings["zones"] = options.zones if zones is None else zones
        demand = read_demand(demand, **settings)
    elif options.zones or zones is not None:
        raise InputError("The demand is already read. Give the zones to read_demand instead.")
    recorded, band = _recorded(network, _INHERITED), _recorded(network, ["demand_band"])
    if _replaces_trips(demand, network):  # Stored trips have a band of their own.
        recorded |= band
    inherited = (
        options.over(recorded).given().keys() - options.given().keys() - demand.options.keys()
    )
    options = options.over(recorded | network.options | demand.options)
    if needs_budget:
        _require_budget(options, None)
    network = apply_rules(network, options, tables)
    study = build_study(network, demand, options.of(DemandOptions), needs_trips=needs_trips)
    study.notes.inputs += inputs
    _tell(options, inherited, sweeping, study.notes)
    _check_outputs(options, study.notes.inputs, sweeping)
    return Request(study, options.over(band), time.perf_counter() - started)


def _check_outputs(options: Options, inputs: list[Path], sweeping: bool) -> None:
    if options.output:
        check_output(options.output, inputs=inputs, overwrite=options.overwrite)
        check_companions(options, inputs, sweeping=sweeping)
    if options.gmns and not sweeping:
        check_gmns(options.gmns, inputs, overwrite=options.overwrite, peaks=len(options.demand))


def _tell(options: Options, inherited: set[str], sweeping: bool, notes: Notes) -> None:
    def flags(names: Iterable[str]) -> str:
        return listing(f"--{name.replace('_', '-')}" for name in sorted(names))

    idle = [name for name in ("seed", "city_factor", "scheduler") if getattr(options, name)]
    if idle and not (options.samples or sweeping):
        notes.warn(f"There are no draws, so no effect from {flags(idle)}. Give --samples.")
    if inherited:
        notes.assume(f"As stored in the GeoPackage: {flags(inherited)}.")


def _require_budget(options: Options, source: Any) -> None:
    if options.budget is None and not isinstance(source, Network | ResultTables):
        raise InputError("There is no budget. Give one, such as --budget 50M.")


def _network(source: Any, options: Options) -> Network:
    given = options.of(NetworkOptions).given()
    if isinstance(source, ResultTables):
        return as_network(source, options.of(NetworkOptions))
    if not isinstance(source, Network):
        return read_network(source, **given)
    if given:
        raise InputError(f"The network is already read. Give {listing(given)} to read_network.")
    return source


def _replaces_trips(given: Demand, network: Network) -> bool:
    are_estimates = network.demand is None or network.demand.source != "file"
    return given.trips is not None or (given.zones is not None and are_estimates)


def _recorded(network: Network, names: Iterable[str]) -> dict[str, Any]:
    fields = Options.model_fields
    return {
        name: network.stored_options[name]
        for name in names
        if network.stored_options.get(name, fields[name].default) != fields[name].default
    }
