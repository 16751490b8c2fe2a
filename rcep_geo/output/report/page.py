"""Put the sections together, and write the page whole or not at all."""

from __future__ import annotations

import base64
import hashlib
import math
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from rcep_geo._version import __version__
from rcep_geo.core.data import ResultTables
from rcep_geo.core.text import counted, figure, money, percent
from rcep_geo.errors import InputError
from rcep_geo.output.plots import charts
from rcep_geo.output.report import checks, projects, sections, svg_map, sweep

Sections = dict[str, tuple[str, Callable[[ResultTables], dict[str, Any] | None]]]
"""In the page's order: the name of a template in `templates/sections/`, its heading, and the
function whose result it gets as `it`. A section whose function returns None is left out."""

_RULES: Sections = {"rules": ("Candidates and protected areas", projects.rules)}
_CLOSING: Sections = {
    "warnings": ("Warnings", sections.warnings),
    "assumptions": ("Assumptions", sections.assumptions),
    "credits": ("Credits", sections.data_credits),
}
PLAN_SECTIONS: Sections = {
    "overview": ("In short", sections.overview),
    "map": ("Map", svg_map.section),
    "projects": ("What to widen", projects.section),
    "expansions": ("What to widen", projects.streets),
    **_RULES,
    "comparison": ("The plans compared", sections.comparison),
    "equilibrium": ("When drivers choose their routes", checks.equilibrium),
    "stress": ("Stress test", checks.stress),
    **_CLOSING,
}
SWEEP_SECTIONS: Sections = {
    "overview": ("In short", sweep.overview),
    "runs": ("The runs", sweep.runs_section),
    "map": ("Map", sweep.map_section),
    "no_regret": ("No-regret roads", sweep.no_regret),
    **_RULES,
    **_CLOSING,
}


def render(contents: ResultTables, title: str | None = None) -> str:
    """Return the page."""
    script, style = (
        (files(__package__) / "templates" / name).read_text(encoding="utf-8")
        for name in ("map.js", "report.css")
    )
    wanted = SWEEP_SECTIONS if "runs" in contents.summary else PLAN_SECTIONS
    shown = [
        {"name": name, "heading": heading, "data": data}
        for name, (heading, gather) in wanted.items()
        if (data := gather(contents)) is not None
    ]
    return (
        _templates()
        .get_template("page.html")
        .render(
            title=title or "Which roads to widen",
            place=contents.options.get("place"),
            currency=contents.currency,
            sections=shown,
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            style=style,
            version=__version__,
        )
    )


def write_report(
    contents: ResultTables, path: Path, *, title: str | None = None, overwrite: bool = False
) -> Path:
    """Write the page beside `path`, then swap it in."""
    try:
        _check_target(path, contents.notes.inputs, overwrite)
        with tempfile.TemporaryDirectory(prefix=".rcep-geo-", dir=path.resolve().parent) as folder:
            draft = Path(folder, "draft.html")
            draft.write_bytes(render(contents, title).encode(errors="replace"))
            draft.replace(path.resolve())
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the folder's permissions and "
            "free space, or choose another with -o."
        ) from None
    return path


def _check_target(path: Path, inputs: list[Path], overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as -o {path / 'plan.html'}.")
    if path.exists() and any(read.exists() and path.samefile(read) for read in inputs):
        raise InputError(f"{path} is an input, and is never written over. Choose another with -o.")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"The report {path} is a web page, so its name must end in .html. "
            "For a PDF, print it from a browser."
        )
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for {path.name}. Create it first.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists already. Replace it with --overwrite, or choose another name with -o."
        )


def _decimals(value: float) -> str:
    """Write two decimals, so that a column lines up."""
    if math.isnan(value):
        return figure(value)
    return "< 0.01" if 0 < value < 0.005 else f"{value:,.2f}"


def _in_hours(minutes: float | None) -> str:
    return figure(minutes and minutes / 60)


def _embed_plot(plot: Figure) -> str:
    return f"data:image/png;base64,{base64.b64encode(charts.png(plot)).decode()}"


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        counted=counted, decimals=_decimals, figure=figure, money=money, percent=percent
    )
    templates.filters.update(hours=_in_hours, embedded=_embed_plot)
    templates.tests["known"] = lambda value: value is not None and not math.isnan(value)
    return templates
