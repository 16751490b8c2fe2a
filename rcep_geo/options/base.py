"""How an option is declared, and what groups of options share: strict names and clear errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rcep_geo.errors import InputError

Mark = Literal["axis", "estimates_trips", "everyday", "inherited", "pricing", "takes_table"]
"""What the rest of the program may ask of an option, through `options.marked`.

axis: a sweep takes a list of its values.
estimates_trips: it acts only on trips that are estimated.
everyday: most users need it, so `--help` shows it. The others wait for `--help-all`.
inherited: a GeoPackage of ours brings it along, as its effect is not in the stored tables.
pricing: it fills the blanks of an arc that is added to a stored network.
takes_table: it names a file, and also takes a DataFrame in Python and a layer in QGIS.
"""


class Parameter(NamedTuple):
    """How an option looks in a QGIS dialog. What is left blank follows from the option."""

    label: str = ""
    """The label; if blank, the option's meaning. The default is appended, unless it ends in ')'."""
    widget: str = ""
    """A key of `qgis_plugin.parameters.KINDS`; otherwise chosen by the option's type."""
    of: tuple[str, ...] = ()
    """A table's headings, a field's layer, or a layer's geometry types."""
    name: str = ""
    """The name in saved models; otherwise the option's, in capitals."""
    role: str = ""
    """The one key that it sets, in an option that is a table."""


@dataclass(frozen=True)
class Traits:
    """All that an option's declaration says, beyond its type, default, meaning and limits."""

    metavar: str | None
    marks: tuple[Mark, ...]
    needs: tuple[str, ...]
    unused_by: tuple[str, ...]
    accepts: str | None
    parameters: tuple[Parameter, ...]
    label_in: Mapping[str, str]


def option(
    default: Any,
    meaning: str,
    metavar: str | None = None,
    *,
    marks: tuple[Mark, ...] = (),
    needs: tuple[str, ...] = (),
    unused_by: tuple[str, ...] = (),
    accepts: str | None = None,
    label: str = "",
    widget: str = "",
    of: tuple[str, ...] = (),
    parameters: tuple[Parameter, ...] = (),
    label_in: Mapping[str, str] | None = None,
    **limits: Any,
) -> Any:
    """Declare an option: `snap_m` is the flag `--snap-m`, a study file's key and a keyword.

    A `bool` is a switch, a `list` is a repeated flag and a `dict` a repeated `KEY=VALUE`. A `Path`
    in a study file is relative to that file. After a change, run `tests/support/generate.py`.

    Parameters
    ----------
    default, meaning
        All that most options need. The meaning is shown in `--help`, the manual and editors.
    metavar
        What stands for the value in `--help`; otherwise chosen by the type.
    marks
        See `Mark`.
    needs
        Other options. Unless one of them is given, this one is warned of as having no effect.
    unused_by
        Commands that take the option's group, but cannot use this option.
    accepts
        The Python keyword's type, where a validator takes more than the field's own.
    label, widget, of
        The option's `Parameter` in QGIS.
    parameters
        In place of those three, for an option with several parameters or one of another name.
    label_in
        Another label for the dialogs of some commands.
    **limits
        Pydantic's, such as `ge=0`.

    """
    parameters = parameters or (Parameter(label, widget, of),)
    traits = Traits(metavar, marks, needs, unused_by, accepts, parameters, label_in or {})
    extra: dict[str, Any] = {"traits": traits}
    return Field(default, description=meaning, json_schema_extra=extra, **limits)


def flag_of(name: str) -> str:
    """Spell an option as it is typed: `snap_m` is `--snap-m`."""
    return "--" + name.replace("_", "-")


class Group(BaseModel):
    """A group of options. The first line of its docstring heads it in `--help-all`."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )
    marks_of_all: ClassVar[tuple[Mark, ...]] = ()
    """The marks that every option of the group has."""

    @classmethod
    def parse(cls, values: Mapping[str, Any], where: str = "") -> Self:
        """Check the values, and name each wrong one and `where` it came from."""
        try:
            return cls(**values)
        except ValidationError as error:
            faults = dict.fromkeys(cls._explain(fault) for fault in error.errors())
            raise InputError((f"{where}: " if where else "") + " ".join(faults)) from None

    @classmethod
    def _explain(cls, fault: Mapping[str, Any]) -> str:
        reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
        if not fault["loc"]:
            return f"{reason}."
        name = str(fault["loc"][0])
        if fault["type"] == "extra_forbidden" and len(fault["loc"]) == 1:
            close = get_close_matches(name, cls.model_fields, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else "See rcep-geo plan --help-all."
            return f"There is no option '{name}'. {hint}"
        if fault["type"] == "float_parsing" and str(fault["input"]).endswith("%"):
            reason = "give a number, such as 0.2 for 20%"
        inner = "".join(f" {part}" for part in fault["loc"][1:] if isinstance(part, str))
        flag = flag_of(name)
        return f"{flag}{inner} cannot be {fault['input']!r}: {reason[0].lower()}{reason[1:]}."

    def given(self) -> dict[str, Any]:
        """Return the options that were given explicitly, even if at their default values."""
        return {name: value for name, value in self if name in self.model_fields_set}

    def changed(self) -> list[str]:
        """Name the options that were set to something other than their defaults."""
        fields = type(self).model_fields
        return [name for name, value in self.given().items() if value != fields[name].default]
