"""What each command does."""

import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rcep_geo.cli import screen
from rcep_geo.cli.plan_screen import show_plan
from rcep_geo.cli.progress import Progress
from rcep_geo.cli.repair import repair
from rcep_geo.cli.sweep_screen import show_sweep
from rcep_geo.errors import InputError
from rcep_geo.workflow.evaluation import evaluate_request
from rcep_geo.workflow.planning import plan_request, prepare_request
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.sweeps.grid import read_grid
from rcep_geo.workflow.sweeps.run import sweep_grid

Flags = dict[str, Any]
Result = tuple[Mapping[str, Any], Callable[[], None]]
"""The summary, and how to show it to a person."""


def run(command: str, flags: Flags) -> bool:
    """Run a command, print its result, and say whether the user interrupted it."""
    as_json = flags.pop("json", False)
    with Progress() as progress:
        summary, show = _COMMANDS[command](flags, progress)
    if as_json:
        sys.stdout.write(json.dumps(summary, allow_nan=False) + "\n")
    else:
        show()
    sys.stdout.flush()
    return progress.interrupt.is_set()


def _plan(flags: Flags, progress: Progress) -> Result:
    verbose = flags.pop("verbose", False)
    progress.stage("Reading roads and trips")
    request = read_request(
        flags.pop("source", None), None, flags, default_output="plan.gpkg", watch=progress
    )
    progress.hear_interrupts()
    contents = plan_request(request, progress)
    return contents.summary, lambda: show_plan(contents, verbose=verbose)


def _demo(flags: Flags, progress: Progress) -> Result:
    package = Path(__file__).parents[1]
    folder = package / "demo" if (package / "demo").is_dir() else package.parent / "data" / "demo"
    return _plan(flags | {"source": folder / "study.toml"}, progress)


def _prepare(flags: Flags, progress: Progress) -> Result:
    progress.stage("Reading roads and trips")
    request = read_request(
        flags.pop("source", None),
        None,
        flags,
        watch=progress,
        default_output="network.gpkg",
        command="prepare",
    )
    contents = prepare_request(request, progress)
    return contents.summary, lambda: screen.show_prepared(contents)


def _evaluate(flags: Flags, progress: Progress) -> Result:
    if not (source := flags.pop("source", None)):
        raise InputError("Name the GeoPackage of a plan, such as: rcep-geo evaluate plan.gpkg")
    verbose = flags.pop("verbose", False)
    progress.stage("Reading the plan")
    request = read_request(source, None, flags, command="evaluate", watch=progress)
    progress.hear_interrupts()
    contents = evaluate_request(request, progress)
    return contents.summary, lambda: show_plan(contents, verbose=verbose)


def _sweep(flags: Flags, progress: Progress) -> Result:
    progress.stage("Reading roads and trips")
    grid = read_grid(
        flags.pop("source", None), None, flags, default_output="sweep.gpkg", watch=progress
    )
    progress.hear_interrupts()
    contents = sweep_grid(grid, progress)
    return contents.summary, lambda: show_sweep(contents)


def _report(flags: Flags, progress: Progress) -> Result:
    from rcep_geo.cli.report import report

    return report(flags, progress)


def _paper(flags: Flags, progress: Progress) -> Result:
    from rcep_geo.cli.paper import rerun  # Matplotlib is slow to import.

    return rerun(flags, progress)


def _qgis_plugin(flags: Flags, progress: Progress) -> Result:
    from rcep_geo.cli.qgis_plugin import set_up

    return set_up(flags)


_COMMANDS: dict[str, Callable[[Flags, Progress], Result]] = {
    "demo": _demo,
    "evaluate": _evaluate,
    "paper": _paper,
    "plan": _plan,
    "prepare": _prepare,
    "qgis-plugin": _qgis_plugin,
    "repair": lambda flags, progress: repair(flags),
    "report": _report,
    "sweep": _sweep,
}
