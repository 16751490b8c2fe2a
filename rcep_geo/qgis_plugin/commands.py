"""Every algorithm once, with its rows of the table. Each needs a page in `help/`. Free of QGIS."""

from __future__ import annotations

from typing import NamedTuple

from .table import MORE, PLAN, ROADS, SOURCES, Row, read_rows


class Command(NamedTuple):
    """One algorithm, named after the engine's command."""

    name: str
    title: str
    product: str
    """What it writes, which labels the output and its group of layers."""
    rows: tuple[Row, ...]
    layers: tuple[str, ...] = ()
    """The layers that a model can pass on."""
    figures: tuple[tuple[str, str, str], ...] = ()
    """The numbers that a model can pass on: name, label and dotted key in the summary."""
    files: tuple[tuple[str, str, str], ...] = ()
    """What may be written beside the output: name, label and the ending of the file's name."""
    suffix: str = "gpkg"


def _lay_out(
    rows: list[Row], front: tuple[str, ...], required: tuple[str, ...] = ()
) -> tuple[Row, ...]:
    """Put the rows that `front` names first, and fold the rest under Advanced Parameters."""
    by_name = {row.name: row for row in rows}
    for name in required:
        by_name[name] = by_name[name]._replace(required=True)
    shown = [by_name.pop(name) for name in front]
    return (*shown, *(row._replace(advanced=True) for row in by_name.values()))


def _figures(plan: str) -> tuple[tuple[str, str, str], ...]:
    return (
        ("SPENT", f"Money spent by the {plan} plan", f"plans.{plan}.spent"),
        ("WORST_CASE_COST", "Worst case, in vehicle-minutes", f"plans.{plan}.worst_case.cost"),
        ("UNSERVED", "Unserved trips in the worst case", f"plans.{plan}.worst_case.unserved"),
    )


_STUDY = (*SOURCES, "ZONES", "DEMAND")
_WHAT_TO_BUILD = ("CANDIDATES", "PROTECT", "MAX_PROJECTS", "MIN_BCR")
_PROGRAMME = (
    ("PROGRAMME_PROJECTS", "Programme: projects to build", "programme.projects"),
    ("PROGRAMME_SPENT", "Programme: money spent", "programme.spent"),
    ("PROGRAMME_HOURS_SAVED", "Programme: vehicle-hours saved", "programme.hours_saved"),
    ("PROGRAMME_BCR", "Programme: benefit ÷ cost", "programme.bcr"),
)
_ROAD_FIELDS = ("LANES_FIELD", "SPEED_FIELD", "DIRECTION_FIELD", "CLASS_FIELD")
_STRESS_PLOT = ("STRESS_PLOT", "The plans on random days", "_stress.png")

_PREPARE = Command(
    "prepare",
    "Prepare and check a network",
    "Network",
    _lay_out(
        [*ROADS, *read_rows("prepare"), MORE],
        front=(*_STUDY, "COUNTS", "OBSERVED", *_ROAD_FIELDS, "GMNS"),
    ),
    layers=("arcs", "problems"),
)
_PLAN = Command(
    "plan",
    "Plan road expansions",
    "Plan",
    _lay_out(
        [*ROADS, *read_rows("plan"), MORE],
        front=("BUDGET", *_STUDY, "COUNTS", *_WHAT_TO_BUILD, "CONGESTION", "GMNS"),
        required=("BUDGET",),
    ),
    layers=("programme", "expansions", "projects", "arcs", "problems"),
    figures=(
        *_PROGRAMME,
        *_figures("robust"),
        ("PROVEN_GAP", "Proven gap to the best plan", "gap"),
    ),
    files=(_STRESS_PLOT,),
)
_EVALUATE = Command(
    "evaluate",
    "Evaluate or stress-test a plan",
    "Evaluation",
    _lay_out(
        [PLAN, *read_rows("evaluate"), MORE],
        front=(
            "PLAN",
            "DEMAND",
            "DEMAND_SCALE",
            "DEMAND_BAND",
            "GAMMA",
            "OBSERVED",
            "SAMPLES",
            "GMNS",
        ),
    ),
    layers=("programme", "expansions", "projects", "arcs"),
    figures=(*_PROGRAMME, *_figures("evaluated")),
    files=(_STRESS_PLOT,),
)
_SWEEP = Command(
    "sweep",
    "Sweep budgets and uncertainty",
    "Sweep",
    _lay_out(
        [*ROADS, *read_rows("sweep"), MORE],
        front=("BUDGET", "GAMMA", "DEMAND_SCALE", *_STUDY),
        required=("BUDGET",),
    ),
    layers=("no_regret", "runs"),
    files=(
        ("COST_PLOT", "What each budget buys", "_cost.png"),
        ("ROBUSTNESS_PLOT", "The gain and the price of robustness", "_robustness.png"),
        ("RUNS_CSV", "The runs, as a table", "_runs.csv"),
    ),
)
_REPORT = Command(
    "report",
    "Write a report of a plan or sweep",
    "Report",
    (
        PLAN._replace(label="The plan or sweep: any of its layers, or its file"),
        *read_rows("report"),
    ),
    suffix="html",
)
COMMANDS = (_PREPARE, _PLAN, _EVALUATE, _SWEEP, _REPORT)
