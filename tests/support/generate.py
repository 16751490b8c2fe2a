"""Write the files that follow from the options. Run it after any change in rcep_geo/options."""

from pathlib import Path
from typing import get_args

from rcep_geo.options import STUDY_GROUPS, DemandOptions, NetworkOptions
from rcep_geo.options.commands import options_of
from rcep_geo.options.definition import list_options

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


FILES = {
    "rcep_geo/api/keywords.py": write_keywords,
}

if __name__ == "__main__":
    for file, write in FILES.items():
        (ROOT / file).write_text(write(), encoding="utf-8", newline="\n")
        print(f"Wrote {file}")
