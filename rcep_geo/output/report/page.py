"""Put the sections together, and write the page whole or not at all."""

from __future__ import annotations

import base64
import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from rcep_geo._version import __version__
from rcep_geo.core import figures
from rcep_geo.core.data import ResultTables
from rcep_geo.core.statements import select
from rcep_geo.core.text import counted, decimals, figure, in_hours, money, percent
from rcep_geo.files.writing import FileKind, check_file, write_file
from rcep_geo.output.plots import charts
from rcep_geo.output.programme import SHORT_TITLE
from rcep_geo.output.report import (
    counts,
    observed,
    programme,
    projects,
    queues,
    sections,
    stress,
    svg_map,
    sweep,
    worth,
)

_WEB_PAGE = FileKind("a web page", (".html", ".htm"), "For a PDF, print it from a browser.")

Sections = dict[str, tuple[str, Callable[[ResultTables], dict[str, Any] | None]]]
"""In the page's order: the name of a template in `templates/sections/`, its heading, and the
function whose result it gets as `it`. A section whose function returns None is left out.
A template gets the statements on a topic, or with a code, from `said`."""

_RULES: Sections = {"rules": ("Candidates and protected areas", projects.rules)}
_COUNTS: Sections = {"counts": ("The traffic against counts", counts.section)}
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
    "queues": ("Where traffic queues today", queues.section),
    "appraisal": ("Does it pay?", worth.appraisal),
    "sensitivity": ("How sure is it?", worth.sensitivity),
    **_RULES,
    **_COUNTS,
    "comparison": ("The plans compared", sections.comparison),
    "equilibrium": ("When drivers choose their routes", sections.equilibrium),
    "observed": ("The plan on observed days", observed.section),
    "stress": ("Stress test", stress.section),
    **_CLOSING,
}
PROGRAMME_SECTIONS: Sections = {
    "overview": ("In short", sections.overview),
    "map": ("Map", svg_map.section),
    "left_out": ("What is left out", programme.left_out),
    "cases": ("With less or more traffic", programme.cases),
    **{name: PLAN_SECTIONS[name] for name in ("sensitivity", "queues", "rules", "counts")},
    "shortfall": (SHORT_TITLE, projects.shortfall),
    "appraisal": ("Appraisal of {plan}", worth.appraisal),
    "comparison": PLAN_SECTIONS["comparison"],
    "equilibrium": PLAN_SECTIONS["equilibrium"],
    "observed": ("Observed days", observed.section),
    "stress": ("Stress test of {plan}", stress.section),
    **_CLOSING,
}
"""For a programme or a sketch. The plan by arc, which a heading names as `{plan}`, comes last."""
SWEEP_SECTIONS: Sections = {
    "overview": ("In short", sections.overview),
    "budgets": ("Which budget is enough?", sweep.budgets_section),
    "map": ("Map", sweep.map_section),
    "run_projects": ("The projects", sweep.projects_section),
    "runs": ("Where capacity is short", sweep.runs_section),
    "no_regret": ("Roads that the robust plans agree on", sweep.no_regret),
    **_RULES,
    **_COUNTS,
    **_CLOSING,
}


def render(contents: ResultTables, title: str | None = None) -> str:
    """Return the report's HTML. It names options as flags, even when called from Python."""
    contents = replace(contents, notes=replace(contents.notes, spell=str))
    script, style = (
        (files(__package__) / "templates" / name).read_text(encoding="utf-8")
        for name in ("map.js", "report.css")
    )
    opening, plan = figures.opening(contents), figures.name_lead(contents)
    of_plan = PLAN_SECTIONS if opening == "plan" else PROGRAMME_SECTIONS
    wanted = SWEEP_SECTIONS if "runs" in contents.summary else of_plan
    shown = [
        {"name": name, "heading": heading.format(plan=plan), "data": data}
        for name, (heading, gather) in wanted.items()
        if (data := gather(contents)) is not None
    ]
    return (
        _load_templates()
        .get_template("page.html")
        .render(
            title=title or "Which roads to widen",
            options=contents.options,
            currency=contents.currency,
            sections=shown,
            opening=opening,
            plan_name=plan,
            statements=contents.summary["statements"],
            said=partial(select, contents.summary),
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
    check_file(path, _WEB_PAGE, inputs=contents.notes.inputs, overwrite=overwrite)
    write_file(path, render(contents, title).encode(errors="replace"))
    return path


def _format_decimals(value: float) -> str:
    """Write two decimals, so that a column lines up."""
    return "< 0.01" if 0 < value < 0.005 else decimals(value, 2)


def _embed_plot(plot: Figure) -> str:
    return f"data:image/png;base64,{base64.b64encode(charts.png(plot)).decode()}"


@cache
def _load_templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        counted=counted, decimals=_format_decimals, figure=figure, money=money, percent=percent
    )
    templates.filters.update(hours=in_hours, ratio=figures.write_ratio, embedded=_embed_plot)
    templates.filters["tenths"] = partial(decimals, digits=1)
    templates.tests["known"] = lambda value: value is not None and not math.isnan(value)
    return templates
