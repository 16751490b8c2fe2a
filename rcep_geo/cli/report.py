"""The command `report`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcep_geo.cli import screen
from rcep_geo.core.progress import ProgressListener
from rcep_geo.core.summary import Summary
from rcep_geo.errors import InputError
from rcep_geo.options.report import ReportOptions
from rcep_geo.output.report import read_plan, write_report


def report(flags: dict[str, Any], watch: ProgressListener) -> tuple[Summary, Callable[[], None]]:
    """Write the report of a stored result. Return its summary, and a function to print its path."""
    if not (source := flags.pop("source", None)):
        raise InputError(
            "Name the GeoPackage of a plan or a sweep, such as: rcep-geo report plan.gpkg"
        )
    options = ReportOptions.parse(flags)
    watch.stage("Reading the plan")
    contents = read_plan(Path(source))
    watch.stage("Writing the report")
    path = options.output or Path(f"{Path(source).stem}.html")
    write_report(contents, path, title=options.title, overwrite=options.overwrite)
    summary = contents.delivered({"output": str(path)}).summary
    advice = "Open it in a browser, or send it on: it needs no other file."
    return summary, lambda: screen.show_written(screen.console(), path, advice)
