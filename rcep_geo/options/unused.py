"""Warn of options that were given, but that a run cannot use."""

from collections.abc import Collection, Iterable

from rcep_geo.core.notes import Notes
from rcep_geo.core.text import listing
from rcep_geo.options import STUDY_GROUPS, Options, marked
from rcep_geo.options.base import flag_of
from rcep_geo.options.commands import options_of
from rcep_geo.options.definition import list_options


def list_flags(names: Collection[str]) -> str:
    """List options as their flags, such as `--snap-m`, leaving none out."""
    return listing(map(flag_of, names), len(names))


def warn_of_other_commands(command: str, keywords: Options, notes: Notes) -> None:
    """Warn of keywords that only other commands use. A study file is free to hold those."""
    unused = {option.name for option in list_options(*STUDY_GROUPS)}
    unused -= {option.name for option in options_of(command, in_python=True)}
    idle = [name for name in keywords.changed() if name in unused]
    if command == "prepare" and (passed_on := [n for n in idle if n in marked("inherited")]):
        notes.warn(
            f"prepare does not use {list_flags(passed_on)}, but only stores that for a later plan "
            "of this network. Give it to plan instead.",
            code="only_stored",
        )
        idle = [name for name in idle if name not in passed_on]
    if idle:
        notes.warn(f"{command} does not use {list_flags(idle)}. Give that to plan or evaluate.")


def warn_of_unmet_needs(
    command: str, options: Options, at_hand: Iterable[str], notes: Notes
) -> None:
    """Warn of options that need another. Those `at_hand` count as given, such as a table."""
    given = {*options.changed(), *at_hand}
    lacking: dict[tuple[str, ...], list[str]] = {}
    for option in options_of(command, in_python=True):
        if option.name in given and option.traits.needs and given.isdisjoint(option.traits.needs):
            lacking.setdefault(option.traits.needs, []).append(option.name)
    for needs, idle in lacking.items():
        needed = " or ".join(map(flag_of, needs))
        notes.warn(
            f"There is no effect from {list_flags(idle)} without {needed}.", code="no_effect"
        )


def warn_of_late_reading(keywords: Options, as_read: Options, notes: Notes) -> None:
    """Warn of keywords that say how to read trips or zones which are read already."""
    late = [
        option.name
        for option in list_options(*STUDY_GROUPS)
        if {"demand", "zones"} & set(option.traits.needs)
        and option.name in keywords.changed()
        and getattr(keywords, option.name) != getattr(as_read, option.name)
    ]
    if late:
        notes.warn(f"The demand is already read. Give {list_flags(late)} to read_demand instead.")
