"""Apply the city's rules to a network: candidate projects, protected areas and turns."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rcep_geo.core.data import Network, Rules
from rcep_geo.errors import InputError
from rcep_geo.options import Options
from rcep_geo.rules.candidates import read_candidates
from rcep_geo.rules.catalogue import Catalogue
from rcep_geo.rules.placing import place_candidates
from rcep_geo.rules.protection import protected_arcs, read_protected
from rcep_geo.rules.turns import apply_turns


def apply_rules(network: Network, options: Options, tables: dict[str, Any]) -> Network:
    """Read the rules that are given, or else check those stored, and add any new roads, closed.

    `tables` holds the options that were given as tables and not as files.
    """
    network = _apply_building_rules(network, options, tables)
    turns = tables.get("turns", options.turns)  # Last, since they may name the new roads.
    return apply_turns(network, turns, no_junctions=options.no_junctions)


def _apply_building_rules(network: Network, options: Options, tables: dict[str, Any]) -> Network:
    stored = network.rules
    candidates = tables.get("candidates", options.candidates or stored.candidates)
    areas = tables.get("protect", options.protect or stored.protected)
    if candidates is None and options.only_candidates:
        raise InputError("--only-candidates leaves nothing to build. Give --candidates.")
    if candidates is None and areas is None:
        return network
    notes = network.notes.merged()
    notes.forget("protected")
    is_given = candidates is not stored.candidates
    if is_given:
        notes.forget("candidates")
    network = replace(network, notes=notes)
    if candidates is not None:
        rows, where = read_candidates(candidates, options, notes)
        network, candidates = place_candidates(rows, where, network, by_uncut_arcs=is_given)
    if areas is not None:
        areas = read_protected(areas, network, options)
    network = replace(network, rules=Rules(candidates, areas))
    barred = protected_arcs(network)
    planned = Catalogue.of(network, barred).planned_arcs
    ids = network.arcs["arc_id"]
    return replace(network, rules=Rules(candidates, areas, {*ids[planned]}, {*ids[barred]}))
