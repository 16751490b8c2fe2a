"""Bring the record of any earlier release up to date, so that no other code knows of old files.

A layer needs no step of its own: a column that a file lacks is read as blank.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcep_geo import schema
from rcep_geo.core.facts import ChosenGamma, Facts
from rcep_geo.core.notes import Level, Note, Scope
from rcep_geo.core.wording import REMARK, SENTENCES
from rcep_geo.errors import InputError
from rcep_geo.options import Options

Record = dict[str, Any]


def _leave_equilibrium_to_default(record: Record) -> Record:
    """Version 1 stored the check at equilibrium as off wherever it was not asked for."""
    options = record["options"]
    return record | {"options": options | {"equilibrium": options.get("equilibrium") or None}}


def _leave_rank_to_default(record: Record) -> Record:
    """Up to version 2, `rank` was stored as 10 wherever it was not given."""
    options = record["options"]
    return record | {"options": options | {"rank": None}} if options.get("rank") == 10 else record


_STEPS: dict[int, Callable[[Record], Record]] = {
    1: _leave_equilibrium_to_default,  # Version 2 also has `part_of`. Without it, arcs are uncut.
    2: _leave_rank_to_default,  # Version 3 also has the programme.
}
"""By format version, the step that turns its record into that of the next."""

_SCOPES_BY_OPENING: dict[Scope, tuple[str, ...]] = {
    "zones": ("Zones join the",),
    "estimate": ("Sketch:", "Gravity:", "Supplies with several sources and sinks"),
    "candidates": ("Candidates: ",),
    "protected": ("Protected: ",),
    "model": (
        "In the worst case ",
        "In each run's worst case ",
        "A trip that does not fit ",
        "Time rises with flow ",
        "The deterministic plan ",
    ),
    "analysis": ("Benefits ", "The stress test "),
    "breach": ("This plan ",),
}
"""The scope of a first-release note, by how its text begins. That release stored only the text."""


def migrate_record(record: Record, path: Path) -> Record:
    """Return the record as this release would have written it, with typed notes and facts."""
    version = record["format_version"]
    if version > schema.FORMAT_VERSION:
        raise InputError(
            f"{path} is in format version {version}, and this release reads up to version "
            f"{schema.FORMAT_VERSION}. Upgrade rcep-geo."
        )
    for earlier in range(version, schema.FORMAT_VERSION):
        record = _STEPS[earlier](record)
    options, notes = Options().model_dump(mode="json") | record["options"], _read_notes(record)
    facts = _read_facts(record.get("facts") or _recover_facts(notes))
    return record | {"options": options, "notes": notes, "facts": facts}


def _read_facts(stored: Record) -> Facts:
    """Rebuild the facts from JSON, leaving out any that only a later release knows."""
    known: Record = {name: stored[name] for name in vars(Facts()) if stored.get(name) is not None}
    if "chosen_gamma" in known:
        known["chosen_gamma"] = ChosenGamma(**known["chosen_gamma"])
    known |= {name: tuple(value) for name, value in known.items() if isinstance(value, list)}
    return Facts(**known)


def _recover_facts(notes: list[Note]) -> Record:
    """Take the facts from the notes of a release that stored them nowhere else."""
    said = {note.code: note.values for note in reversed(notes)}
    scope = next((note.scope for note in notes if note.code == "congestion_out"), "")
    return {
        "growth": said.get("trips_scaled", {}).get("factors"),
        "demand_band": said.get("demand_band", {}).get("share"),
        "is_band_learned": said.get("demand_band", {}).get("is_learned"),
        "count_days": said.get("count_days", {}).get("ratios"),
        "was_fit_tried": "counts_fit" in said,
        "moved": said.get("counts_fit", {}).get("moved"),
        "typed_times": said.get("typed_times", {}).get("arcs"),
        "congestion_from": {"observed": "given_trips", "estimate": "estimated_trips"}.get(scope),
        "chosen_gamma": said.get("chosen_gamma"),
        "has_plan": "worst_case" in said,
    }


def _read_notes(record: Record) -> list[Note]:
    if "notes" in record:
        return [_read_note(stored) for stored in record["notes"]]
    warnings = [_classify("warning", text) for text in record["summary"].get("warnings", [])]
    return warnings + [_classify("assumption", text) for text in record["assumptions"]]


def _read_note(stored: Record) -> Note:
    """Rebuild a stored note. One whose code this release does not know keeps its stored text."""
    if stored["code"] in SENTENCES or set(stored["values"]) == {"text"}:
        return Note(stored["level"], stored["scope"], stored["code"], stored["values"])
    return Note(stored["level"], stored["scope"], REMARK, {"text": stored["text"]})


def _classify(level: Level, text: str) -> Note:
    if found := re.match(r"All trips are multiplied by ([\d.e+-]+) ", text):
        return Note(level, "trips", "trips_scaled", {"factors": [float(found[1])]})
    if found := re.match(r"High trips are ([\d.e+-]+)% above", text):
        return Note(level, "trips", "demand_band", {"share": float(found[1]) / 100})
    if text.startswith("There are no trips, and none can be sketched"):
        return Note(level, "trips", "no_trips", {})
    scopes = (scope for scope, starts in _SCOPES_BY_OPENING.items() if text.startswith(starts))
    return Note(level, next(scopes, "input"), REMARK, {"text": text})
