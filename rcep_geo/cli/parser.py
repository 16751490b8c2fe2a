"""The commands and their flags, which are made from the options."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple, NoReturn, get_origin

from pydantic.fields import FieldInfo

from rcep_geo._version import __version__
from rcep_geo.errors import InputError
from rcep_geo.options import (
    ClusterOptions,
    DemandOptions,
    ExportOptions,
    Group,
    ModelOptions,
    NetworkOptions,
    OutputOptions,
    RankingOptions,
    RuleOptions,
    SolverOptions,
    StressOptions,
)
from rcep_geo.options.base import flag_of
from rcep_geo.options.paper import PaperOptions
from rcep_geo.options.qgis_plugin import PluginOptions
from rcep_geo.options.report import ReportOptions


class _Command(NamedTuple):
    purpose: str
    source: str | None
    groups: tuple[type[Group], ...]
    example: str


_SOURCES = {
    "NETWORK": "Roads in any supported format, or a study file (.toml); or use --place or --bbox",
    "PLAN": "The GeoPackage of a plan",
}
_PLANNING = (
    ModelOptions,
    OutputOptions,
    DemandOptions,
    NetworkOptions,
    RuleOptions,
    RankingOptions,
    StressOptions,
    ExportOptions,
    SolverOptions,
    ClusterOptions,
)
_FOR_ONE_PLAN = (RankingOptions, StressOptions, ExportOptions)
COMMANDS = {
    "demo": _Command(
        "plan for the bundled city, offline",
        None,
        tuple(group for group in _PLANNING if group is not NetworkOptions),
        "--budget 20M --gamma 50",
    ),
    "plan": _Command(
        "choose the roads to widen within a budget",
        "NETWORK",
        _PLANNING,
        "roads.shp --zones zones.shp --demand trips.csv --budget 50M",
    ),
    "prepare": _Command(
        "only build the arc table and list the problems found",
        "NETWORK",
        (OutputOptions, DemandOptions, NetworkOptions, RuleOptions, ExportOptions),
        "roads.shp --zones zones.shp -o network.gpkg",
    ),
    "evaluate": _Command(
        "score a plan, ours or edited by hand; stress-test it",
        "PLAN",
        tuple(group for group in _PLANNING if group is not NetworkOptions),
        "plan.gpkg --samples 100 -o tested.gpkg",
    ),
    "sweep": _Command(
        "solve over lists of --budget, --gamma or --omega, and --demand-scale",
        "NETWORK",
        tuple(group for group in _PLANNING if group not in _FOR_ONE_PLAN),
        "study.toml --budget 0,10M,40M --gamma 0,50 --demand-scale 1,1.2",
    ),
    "report": _Command(
        "write one HTML page for people without QGIS",
        "PLAN",
        (ReportOptions,),
        'plan.gpkg --title "Ring road study"',
    ),
    "paper": _Command("rerun the paper's experiments", None, (PaperOptions,), "-o paper"),
    "qgis-plugin": _Command(
        "install the QGIS plugin, or with -o write its zip", None, (PluginOptions,), "-o plugin.zip"
    ),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


class _Layout(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=32)


def parse(arguments: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """Return the command and the flags that were given, as text for the options to check."""
    common: dict[str, Any] = {"allow_abbrev": False, "formatter_class": _Layout}
    parser = _Parser(
        prog="rcep-geo",
        description="Which roads should a city widen, when travel times and demand are uncertain?",
        epilog="Start with: rcep-geo demo",
        **common,
    )
    parser.add_argument("--version", action="version", version=f"rcep-geo {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        own = commands.add_parser(
            name,
            help=command.purpose,
            usage=f"rcep-geo {name} {command.source or ''} [options]".replace("  ", " "),
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
            epilog=f"Example: rcep-geo {name} {command.example}",
            argument_default=argparse.SUPPRESS,
            **common,
        )
        _add_flags(own, command)
    known, unknown = parser.parse_known_args(_join_negative_values(arguments) or ["--help"])
    flags = vars(known)
    if unknown:
        groups = COMMANDS[flags["command"]].groups
        names = [flag_of(name) for own in groups for name in own.model_fields]
        close = get_close_matches(unknown[0].partition("=")[0], names, n=1, cutoff=0.75)
        hint = f" (did you mean {close[0]}?)" if close else ""
        commands.choices[flags["command"]].error(f"unrecognised: {' '.join(unknown)}{hint}")
    return flags.pop("command"), flags


def _add_flags(parser: argparse.ArgumentParser, command: _Command) -> None:
    if command.source:
        parser.add_argument(
            "source", nargs="?", metavar=command.source, help=_SOURCES[command.source]
        )
    parser.add_argument("--json", action="store_true", help="Print the summary as one JSON object")
    for group in command.groups:
        section = parser.add_argument_group(str(group.__doc__).splitlines()[0].rstrip("."))
        for name, field in group.model_fields.items():
            _add_flag(section, name, field)


def _add_flag(section: Any, name: str, field: FieldInfo) -> None:
    names = ["-o", "--output"] if name == "output" else [flag_of(name)]
    meaning = str(field.description).replace("%", "%%")
    if field.annotation is bool:
        section.add_argument(*names, action="store_true", help=meaning)
        opposite = name.removeprefix("no_") if name.startswith("no_") else f"no_{name}"
        section.add_argument(
            flag_of(opposite), dest=name, action="store_false", help=argparse.SUPPRESS
        )
        return
    if field.default not in (None, [], {}):
        shown = f"{field.default:g}" if isinstance(field.default, float) else field.default
        meaning += f" [{shown}]"
    actions: dict[Any, Any] = {list: "append", dict: _Entry}
    assert isinstance(field.json_schema_extra, dict)
    section.add_argument(
        *names,
        action=actions.get(get_origin(field.annotation), "store"),
        metavar=field.json_schema_extra["metavar"],
        help=meaning,
    )


class _Entry(argparse.Action):
    """Gather repeated `KEY=VALUE` flags into a table."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        key, equals, value = values.partition("=")
        if not equals:
            parser.error(f"{flag} takes {self.metavar}, not {values!r}")
        setattr(namespace, self.dest, getattr(namespace, self.dest, {}) | {key: value})


def _join_negative_values(arguments: Sequence[str]) -> list[str]:
    """Join a value such as -71.4,-30,-71.2,-29.8 to its flag, lest it be taken for a flag."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
