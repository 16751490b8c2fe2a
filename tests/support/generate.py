"""Write the files that follow from the options. Run it after any change in rcep_geo/options."""

import json
from pathlib import Path
from typing import get_args

from rcep_geo.options import STUDY_GROUPS, DemandOptions, NetworkOptions
from rcep_geo.options.base import flag_of
from rcep_geo.options.commands import COMMANDS, options_of
from rcep_geo.options.definition import heading_of, list_options

ROOT = Path(__file__).parents[2]

KEYWORDS_HEAD = '''\
"""The keywords of the Python functions. Written by tests/support/generate.py: do not edit."""

# ruff: noqa: E501
# fmt: off

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Literal, TypeAlias, TypedDict

import pandas as pd

FilePath: TypeAlias = str | PathLike[str]
'''
FUNCTIONS = {
    "NetworkKeywords": ("read_network", list_options(NetworkOptions), ()),
    "DemandKeywords": ("read_demand", list_options(DemandOptions), ("zones",)),
    "PrepareKeywords": ("prepare", options_of("prepare", in_python=True), ("demand",)),
    "PlanKeywords": ("plan", options_of("plan", in_python=True), ("demand", "budget", "times")),
    "EvaluateKeywords": ("evaluate", options_of("evaluate", in_python=True), ("demand", "times")),
    "SweepKeywords": ("sweep", options_of("sweep", in_python=True), ("demand", "budget", "times")),
}
"""For each TypedDict: its function, the options, and those that the function names itself."""


def spell_type(kind):
    return "FilePath" if kind is Path else kind.__name__


def keyword_type(option, function):
    if function == "sweep" and "axis" in option.marks:
        return "float | str | Iterable[float | str] | None"
    if option.traits.accepts:
        return option.traits.accepts
    if option.choices:
        types = ["Literal[" + ", ".join(f'"{choice}"' for choice in option.choices) + "]"]
    elif option.container:
        outer = "Sequence" if option.container is list else "Mapping"
        types = [f"{outer}[{', '.join(map(spell_type, get_args(option.value_type)))}]"]
    else:
        types = [spell_type(option.value_type)]
    if option.metavar == "CRS":
        types.append("int")
    if "takes_table" in option.marks:
        types.append("pd.DataFrame")
    if option.field.default is None:
        types.append("None")
    return " | ".join(types)


def write_class(name, bases, purpose, entries):
    lines = [f"class {name}({', '.join(bases)}, total=False):", f'    """{purpose}"""', ""]
    for option, kind in entries:
        default = f" Default: {option.default_text}." if option.default_text else ""
        lines += [f"    {option.name}: {kind}", f'    """{option.field.description}.{default}"""']
    return "\n".join(lines).rstrip() + "\n"


def write_keywords():
    """Give each group a base class, with the keywords that are alike wherever it is taken."""
    entries = {
        name: [(own, keyword_type(own, function)) for own in options if own.name not in explicit]
        for name, (function, options, explicit) in FUNCTIONS.items()
    }
    classes, bases = [], {name: [] for name in entries}
    for group in STUDY_GROUPS:
        takers = [name for name in entries if any(own.group is group for own, _ in entries[name])]
        shared = [
            entry
            for entry in entries[takers[0]]
            if entry[0].group is group and all(entry in entries[name] for name in takers)
        ]
        classes.append(write_class(f"_{group.__name__}", ["TypedDict"], group.__doc__, shared))
        for name in takers:
            bases[name].append(f"_{group.__name__}")
            entries[name] = [entry for entry in entries[name] if entry not in shared]
    for name, (function, *_) in FUNCTIONS.items():
        purpose = f"The keywords of `{function}`."
        classes.append(write_class(name, bases[name], purpose, entries[name]))
    return "\n\n".join([KEYWORDS_HEAD, *classes])


DIALOGS = ("plan", "prepare", "evaluate", "sweep", "report")
SET_BY_THE_PLUGIN = ("output", "overwrite")
WIDGETS = {bool: "switch", int: "integer", float: "number", Path: "file", str: "text"}
USUALLY_OF = {"layer": ("any",), "table": ("any",), "pairs": ("Key", "Value")}


def choose_widget(option):
    if option.choices:
        return "choice"
    if "takes_table" in option.marks:
        return "layer"
    if option.container is dict:
        return "pairs"
    if option.container is list:
        return "files" if get_args(option.value_type) == (Path,) else "list"
    return {"CRS": "crs", "FOLDER": "folder"}.get(option.metavar) or WIDGETS[option.value_type]


def choose_label(option, parameter, command):
    label = parameter.label or option.field.description
    if parameter is option.traits.parameters[0]:
        label = option.traits.label_in.get(command, label)
    if label.endswith(")") or not option.default_text:
        return label
    if command == "evaluate" and "inherited" in option.marks:
        return f"{label} (else the plan's)"
    return f"{label} (default {option.default_text})"


def may_be_negative(option):
    limits = option.field.metadata
    return all(getattr(limit, "ge", getattr(limit, "gt", -1)) < 0 for limit in limits)


def describe_parameter(option, parameter, command):
    is_list = command == "sweep" and "axis" in option.marks
    kind = "text" if is_list else parameter.widget or choose_widget(option)
    row = {
        "name": parameter.name or option.name.upper(),
        "flag": flag_of(option.name) + (f"={parameter.role}" if parameter.role else ""),
        "kind": kind,
        "label": choose_label(option, parameter, command),
        "of": parameter.of or option.choices or USUALLY_OF.get(kind),
        "signed": kind in ("number", "integer") and may_be_negative(option),
    }
    return {key: value for key, value in row.items() if value}


def write_parameters():
    """Write a line for each parameter, with the dialogs in which it looks so."""
    dialogs_of = {}
    for option in list_options(*STUDY_GROUPS, *COMMANDS["report"].groups):
        dialogs = [command for command in DIALOGS if option in options_of(command)]
        for parameter in () if option.name in SET_BY_THE_PLUGIN else option.traits.parameters:
            for command in dialogs:
                row = describe_parameter(option, parameter, command)
                dialogs_of.setdefault(tuple(row.items()), []).append(command)
    lines = (
        json.dumps(dict(row, commands=dialogs), ensure_ascii=False)
        for row, dialogs in dialogs_of.items()
    )
    return "[\n" + ",\n".join(lines) + "\n]\n"


MANUAL_HEAD = """\
<!-- Written by tests/support/generate.py from rcep_geo/options. Do not edit. -->

# Options

The flag `--snap-m 2` is `snap_m = 2` in a study file and `snap_m=2` in Python. In QGIS, a
parameter's help names its flag. `demo` takes the options of `plan`, except those for roads.
A command's `--help` shows the everyday options, and its `--help-all` shows them all.

An option that a command or its input cannot use gets an error or a warning. A study file serves
every command, so it may hold options that only some of them use.
"""


def write_manual_row(option, commands):
    flag = flag_of(option.name)
    if option.value_type is not bool:
        flag += f" {option.metavar}"
    sentences = [option.field.description]
    if option.choices and "|" not in option.metavar:
        sentences.append("One of " + ", ".join(f"`{choice}`" for choice in option.choices))
    if option.container and "repeat" not in option.field.description:
        sentences.append("May be repeated")
    if "axis" in option.marks:
        sentences.append("`sweep` takes a list")
    if unable := [command for command in commands if option not in options_of(command)]:
        sentences.append("Not for " + ", ".join(f"`{command}`" for command in unable))
    cells = (f"`{flag}`", option.default_text, ". ".join(sentences))
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def write_manual():
    sections = []
    for group in dict.fromkeys((*STUDY_GROUPS, *(g for c in COMMANDS.values() for g in c.groups))):
        commands = [name for name in COMMANDS if group in COMMANDS[name].groups and name != "demo"]
        if group in STUDY_GROUPS:
            takers = ", ".join(f"`{command}`" for command in commands)
            lines = [f"## {heading_of(group)}", "", f"For {takers}.", ""]
        else:
            lines = [f"## The command `{commands[0]}`", ""]
        lines += ["| Option | Default | Meaning |", "|---|---|---|"]
        lines += [write_manual_row(option, commands) for option in list_options(group)]
        sections.append("\n".join(lines) + "\n")
    return "\n".join([MANUAL_HEAD, *sections])


FILES = {
    "rcep_geo/api/keywords.py": write_keywords,
    "rcep_geo/qgis_plugin/parameters.json": write_parameters,
    "docs/options.md": write_manual,
}

if __name__ == "__main__":
    for file, write in FILES.items():
        (ROOT / file).write_text(write(), encoding="utf-8", newline="\n")
        print(f"Wrote {file}")
