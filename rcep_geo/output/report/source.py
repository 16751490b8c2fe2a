"""Read a plan to report on, keeping only the figures that still describe it."""

from __future__ import annotations

import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np

from rcep_geo import schema
from rcep_geo.core.data import ResultTables
from rcep_geo.core.statements import add_statements
from rcep_geo.core.summary import Summary, unscored_plan
from rcep_geo.core.text import counted, listing
from rcep_geo.errors import InputError
from rcep_geo.stored.edits import PLAN
from rcep_geo.stored.read import read_contents

_RULES = ("candidates", "protected", "turns", "counts", "gateways")


def command(verb: str, path: Path, ending: str, *flags: str) -> str:
    """Write the command that makes a new GeoPackage from this one, ready to paste."""
    words = ["rcep-geo", verb, str(path), *flags, "-o", str(path.with_stem(path.stem + ending))]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def read_plan(path: Path) -> ResultTables:
    """Read the GeoPackage of a plan or a sweep. An edited plan loses its scores, with a warning.

    The statements are made again: an earlier release stored none, and edits may outdate them.
    """
    if not path.exists():
        raise InputError(f"There is no file {path}. Name the GeoPackage that rcep-geo plan wrote.")
    contents = read_contents(path)
    if "runs" in contents.summary:
        return add_statements(_require_intact_sweep(contents, path))
    if "plans" not in contents.summary:
        raise InputError(
            f"{path} holds a prepared network, and no plan to report on. "
            f"Make one first: rcep-geo plan {path} --budget 50M"
        )
    if "added_vph" not in contents.arcs:
        raise InputError(f"{path} is damaged (it has no added_vph). Write it again.")
    drop_outdated = _drop_scores if contents.edited else _drop_broken_projects
    return add_statements(drop_outdated(contents, path))


def _drop_broken_projects(contents: ResultTables, path: Path) -> ResultTables:
    extras = dict(contents.extras)
    if "projects" in extras and len(extras["projects"]) != contents.summary["projects"]["count"]:
        del extras["projects"]
        contents.notes.warn(
            f"The layer projects of {path.name} has gained or lost rows, which changes no road, so "
            "streets are listed in its place. To change the plan, edit the layer expansions."
        )
    return replace(contents, extras=extras)


def _require_intact_sweep(contents: ResultTables, path: Path) -> ResultTables:
    for name in ("runs", "no_regret", "run_expansions"):
        if name not in contents.extras or (name == "runs" and contents.extras[name].empty):
            raise InputError(f"{path} has lost its layer {name}. Restore it, or sweep again.")
    if contents.edited:
        axes = contents.options["sweep"]
        flags = [
            word
            for name, values in axes.items()
            if name != "demand_scale" or len(values) > 1
            for word in (f"--{name.replace('_', '-')}", ",".join(f"{v:.12g}" for v in values))
        ]
        raise InputError(
            f"{path} was edited after its sweep ({listing(contents.edited)}), so none of its runs "
            f"describes it. Sweep it again: {command('sweep', path, '-again', *flags)}"
        )
    return contents


def _drop_scores(contents: ResultTables, path: Path) -> ResultTables:
    stored, notes = contents.summary["warnings"], contents.notes.merged()
    notes.forget("analysis")
    if stored:
        notes.warn(
            f"The run before the edit gave {counted(len(stored), 'warning')}, which may no longer "
            "hold: see the layer summary."
        )
    notes.warn(
        f"{path.name} was edited after it was solved ({listing(contents.edited)}), so its travel "
        "times, flows, comparison, programme, projects and any equilibrium check or stress test "
        "are out of date and are left out. Score it again, and report on the new file: "
        f"{command('evaluate', path, '-evaluated')}"
    )
    stored_trips = contents.summary["trips"]
    summary: Summary = {
        "status": None,
        "gap": None,
        "lower_bound": None,
        "budget": contents.summary["budget"],
        "output": contents.summary["output"],
        "network": None,
        "trips": stored_trips
        | {"total": None, "intrazonal": None, "unreachable": None, "routable": None},
        "plans": {"edited": unscored_plan(float(contents.arcs["spend"].sum()))},
        "r_wc": None,
        "r_ac": None,
        "warnings": notes.warnings,
        "seconds": contents.summary["seconds"],
    }
    blank = {name: np.nan for name in schema.ARC_RESULTS if name not in PLAN}
    return replace(
        contents,
        arcs=contents.arcs.assign(**blank),
        zones=contents.zones.drop(columns="hours_saved", errors="ignore"),
        summary=summary,
        notes=notes,
        extras={name: table for name, table in contents.extras.items() if name in _RULES},
    )
