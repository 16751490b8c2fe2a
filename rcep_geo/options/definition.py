"""Read an option's declaration back, for the flags, the checks and the generated files."""

from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from rcep_geo.options.base import Group, Mark, Traits

_METAVARS = {Path: "FILE", int: "N", float: "X", dict: "KEY=VALUE"}


@dataclass(frozen=True)
class Definition:
    """One option of a group."""

    name: str
    group: type[Group]

    @property
    def field(self) -> FieldInfo:
        """Its type, default, meaning and limits."""
        return self.group.model_fields[self.name]

    @property
    def traits(self) -> Traits:
        """The option's marks, needs and QGIS parameters, as they were declared."""
        extra: Any = self.field.json_schema_extra
        traits: Traits = extra["traits"]
        return traits

    @property
    def marks(self) -> tuple[Mark, ...]:
        """Its own marks and its group's."""
        return (*self.traits.marks, *self.group.marks_of_all)

    @property
    def value_type(self) -> Any:
        """Its type without None, such as `float` or `list[Path]`."""
        annotation = self.field.annotation
        if get_origin(annotation) in (Union, UnionType):
            return next(part for part in get_args(annotation) if part is not NoneType)
        return annotation

    @property
    def container(self) -> type | None:
        """`list` or `dict`, if its flag can be repeated."""
        origin = get_origin(self.value_type)
        return origin if origin in (list, dict) else None

    @property
    def choices(self) -> tuple[str, ...]:
        """Its values, if it is a choice. Saved QGIS models know them by their positions."""
        return get_args(self.value_type) if get_origin(self.value_type) is Literal else ()

    @property
    def metavar(self) -> str:
        """What stands for its value in `--help`."""
        usual = _METAVARS.get(self.container or self.value_type, "NAME")
        return self.traits.metavar or "|".join(self.choices) or usual

    @property
    def default_text(self) -> str:
        """Its default as a user would type it, or nothing for a switch or a blank."""
        default = self.field.default
        if self.value_type is bool or default in (None, [], {}):
            return ""
        return f"{default:g}" if isinstance(default, float) else str(default)


def list_options(*groups: type[Group]) -> list[Definition]:
    """Return the options of some groups, in the order of their declarations."""
    return [Definition(name, group) for group in groups for name in group.model_fields]


def heading_of(group: type[Group]) -> str:
    """Return a group's heading in `--help-all` and the manual."""
    return str(group.__doc__).splitlines()[0].rstrip(".")
