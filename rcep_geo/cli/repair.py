"""The command `repair`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcep_geo.cli import screen
from rcep_geo.errors import InputError
from rcep_geo.output.qgis.renaming import repair_projects


def repair(flags: dict[str, Any]) -> tuple[dict[str, Any], Callable[[], None]]:
    """Mend a renamed file's map. Return the summary, and a function that prints the outcome."""
    if not (source := flags.get("source")):
        raise InputError("Name the renamed GeoPackage, such as: rcep-geo repair plan.gpkg")
    is_repaired = repair_projects(Path(source))

    def show() -> None:
        if is_repaired:
            screen.show_written(screen.console(), source, "Open its map again in QGIS.")
        else:
            screen.console().print("Its map opens its own layers already. Nothing was changed.")

    return {"output": source, "repaired": is_repaired}, show
