"""The commands and their flags, which are made from the options."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NoReturn

from rcep_geo._version import __version__
from rcep_geo.errors import InputError
from rcep_geo.options.base import flag_of
from rcep_geo.options.commands import COMMANDS, options_of
from rcep_geo.options.definition import Definition, heading_of, list_options

_SOURCES = {
    "NETWORK": "Roads in any supported format, or a study file (.toml); or use --place or --bbox",
    "PLAN": "The GeoPackage of a plan",
}
_SHOW_A_PLAN = ("demo", "plan", "evaluate")
_LEAST_LIKENESS = 0.75
"""How similar, from 0 to 1, a known flag must be to an unknown one to be suggested."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


class _Layout(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=28)


def parse(arguments: Sequence[str]) -> tuple[str, dict[str, Any]]:
    """Return the command and the flags that were given, as text for the options to check."""
    shows_all = "--help-all" in arguments
    common: dict[str, Any] = {"allow_abbrev": False, "formatter_class": _Layout}
    parser = _Parser(
        prog="rcep-geo",
        description="Which roads should a city widen, when travel times and demand are uncertain?",
        epilog="Start with: rcep-geo demo",
        **common,
    )
    parser.add_argument("--help-all", action="help", help=argparse.SUPPRESS)
    parser.add_argument("--version", action="version", version=f"rcep-geo {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=command.purpose,
            usage=f"rcep-geo {name} {command.source or ''} [options]".replace("  ", " "),
            description=f"{command.purpose[0].upper()}{command.purpose[1:]}.",
            epilog=f"Example: rcep-geo {name} {command.example}",
            argument_default=argparse.SUPPRESS,
            **common,
        )
        if name in arguments:  # Only the command that is asked for needs its flags.
            _add_flags(subparser, name, shows_all=shows_all)
    known, unknown = parser.parse_known_args(_join_negative_values(arguments) or ["--help"])
    flags = vars(known)
    if unknown:
        names = [flag_of(option.name) for option in options_of(flags["command"])]
        close = get_close_matches(unknown[0].partition("=")[0], names, n=1, cutoff=_LEAST_LIKENESS)
        hint = f" (did you mean {close[0]}?)" if close else ""
        commands.choices[flags["command"]].error(f"unrecognised: {' '.join(unknown)}{hint}")
    return flags.pop("command"), flags


def _add_flags(parser: argparse.ArgumentParser, command: str, *, shows_all: bool) -> None:
    """Accept every flag. The help lists them all by group, or else only the everyday ones."""
    options = options_of(command)
    n_rare = sum("everyday" not in option.marks for option in options)
    more = f"Show all options: {n_rare} more" if n_rare and not shows_all else argparse.SUPPRESS
    parser.add_argument("--help-all", action="help", help=more)
    if source := COMMANDS[command].source:
        parser.add_argument("source", nargs="?", metavar=source, help=_SOURCES[source])
    parser.add_argument("--json", action="store_true", help="Print the summary as one JSON object")
    if command in _SHOW_A_PLAN:
        meaning = "Also print every project, comparison and assumption"
        parser.add_argument("-v", "--verbose", action="store_true", help=meaning)
    for group in COMMANDS[command].groups:
        section = parser.add_argument_group(heading_of(group)) if shows_all else parser
        for option in list_options(group):
            is_used = option in options  # One that is not is accepted, with a warning.
            if shows_all:
                meaning = _describe(option) if is_used else f"No effect on {command}"
            elif is_used and "everyday" in option.marks:
                meaning = _describe(option)
            else:
                meaning = argparse.SUPPRESS
            _add_flag(section, option, meaning)


def _describe(option: Definition) -> str:
    meaning = str(option.field.description).replace("%", "%%")
    return f"{meaning} [{option.default_text}]" if option.default_text else meaning


def _add_flag(section: Any, option: Definition, meaning: str) -> None:
    name = option.name
    flags = ["-o", "--output"] if name == "output" else [flag_of(name)]
    if option.value_type is bool:
        section.add_argument(*flags, action="store_true", help=meaning)
        opposite = name.removeprefix("no_") if name.startswith("no_") else f"no_{name}"
        section.add_argument(
            flag_of(opposite), dest=name, action="store_false", help=argparse.SUPPRESS
        )
    else:
        actions: dict[Any, Any] = {None: "store", list: "append", dict: _Entry}
        section.add_argument(
            *flags, action=actions[option.container], metavar=option.metavar, help=meaning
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
