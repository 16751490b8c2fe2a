"""The commands, and the options that each takes."""

from typing import NamedTuple

from rcep_geo.options import (
    STUDY_GROUPS,
    CountOptions,
    DemandOptions,
    ExportOptions,
    Group,
    NetworkOptions,
    ObservedOptions,
    OutputOptions,
    RuleOptions,
    StressOptions,
)
from rcep_geo.options.definition import Definition, list_options
from rcep_geo.options.paper import PaperOptions
from rcep_geo.options.qgis_plugin import PluginOptions
from rcep_geo.options.report import ReportOptions


class Command(NamedTuple):
    """One command, as `--help` describes it."""

    purpose: str
    source: str | None
    """What its first argument is, if it has one."""
    groups: tuple[type[Group], ...]
    example: str
    python_groups: tuple[type[Group], ...] = ()
    """Further groups, which only its Python function takes."""


def _all_but(*left_out: type[Group]) -> tuple[type[Group], ...]:
    return tuple(group for group in STUDY_GROUPS if group not in left_out)


COMMANDS = {
    "demo": Command(
        "plan for the bundled city, offline",
        None,
        _all_but(NetworkOptions),
        "--budget 20M --gamma 50",
    ),
    "plan": Command(
        "choose the roads to widen within a budget",
        "NETWORK",
        STUDY_GROUPS,
        "roads.shp --zones zones.shp --budget 50M",
    ),
    "prepare": Command(
        "only build the arc table and list the problems found",
        "NETWORK",
        (
            OutputOptions,
            DemandOptions,
            CountOptions,
            ObservedOptions,
            NetworkOptions,
            RuleOptions,
            ExportOptions,
        ),
        "roads.shp --zones zones.shp -o network.gpkg",
    ),
    "evaluate": Command(
        "score a plan, ours or edited by hand; stress-test it",
        "PLAN",
        _all_but(NetworkOptions),
        "plan.gpkg --samples 100 -o tested.gpkg",
        python_groups=(NetworkOptions,),  # With `added_vph`, it scores a plan on any roads.
    ),
    "sweep": Command(
        "solve over lists of --budget, --gamma or --omega, and --demand-scale",
        "NETWORK",
        _all_but(StressOptions, ExportOptions),
        "study.toml --budget 0,10M,40M --gamma 0,50 --demand-scale 1,1.2",
    ),
    "report": Command(
        "write one HTML page for people without QGIS",
        "PLAN",
        (ReportOptions,),
        'plan.gpkg --title "Ring road study"',
    ),
    "repair": Command(
        "make the map of a renamed or copied GeoPackage open its own layers",
        "PLAN",
        (),
        "renamed.gpkg",
    ),
    "paper": Command("rerun the paper's experiments", None, (PaperOptions,), "-o paper"),
    "qgis-plugin": Command(
        "install the QGIS plugin, or with -o write its zip", None, (PluginOptions,), "-o plugin.zip"
    ),
}


def options_of(command: str, *, in_python: bool = False) -> list[Definition]:
    """Return the options that a command can use."""
    groups = COMMANDS[command].groups
    if in_python:
        groups += COMMANDS[command].python_groups
    return [option for option in list_options(*groups) if command not in option.traits.unused_by]
