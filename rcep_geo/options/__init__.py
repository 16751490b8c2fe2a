"""Every option, declared once for the flags, study files, keywords and the stored record."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from rcep_geo.options.appraisal import AppraisalOptions
from rcep_geo.options.base import Group, Mark, option
from rcep_geo.options.counts import CountOptions
from rcep_geo.options.definition import list_options
from rcep_geo.options.demand import DemandOptions
from rcep_geo.options.model import ModelOptions
from rcep_geo.options.network import NetworkOptions
from rcep_geo.options.observed import ObservedOptions
from rcep_geo.options.output import ExportOptions, OutputOptions
from rcep_geo.options.ranking import RankingOptions
from rcep_geo.options.rules import RuleOptions
from rcep_geo.options.solver import SolverOptions
from rcep_geo.options.stress import ClusterOptions, StressOptions

__all__ = [
    "AppraisalOptions",
    "ClusterOptions",
    "CountOptions",
    "DemandOptions",
    "ExportOptions",
    "Group",
    "ModelOptions",
    "NetworkOptions",
    "ObservedOptions",
    "Options",
    "OutputOptions",
    "RankingOptions",
    "RuleOptions",
    "SolverOptions",
    "StressOptions",
    "marked",
]

STUDY_GROUPS: tuple[type[Group], ...] = (
    ModelOptions,
    OutputOptions,
    DemandOptions,
    CountOptions,
    ObservedOptions,
    NetworkOptions,
    RuleOptions,
    RankingOptions,
    AppraisalOptions,
    StressOptions,
    ExportOptions,
    SolverOptions,
    ClusterOptions,
)
"""The groups that make up `Options`, in the order of `--help`."""

_Group = TypeVar("_Group", bound=Group)

_ALTERNATIVES = ({"network", "place", "bbox"}, {"gamma", "omega", "times", "confidence"})
"""Sets of options that exclude each other: a later one replaces any earlier one of its set."""


class Options(
    ExportOptions,
    OutputOptions,
    ClusterOptions,
    SolverOptions,
    StressOptions,
    AppraisalOptions,
    RankingOptions,
    RuleOptions,
    ModelOptions,
    ObservedOptions,
    CountOptions,
    DemandOptions,
    NetworkOptions,
):
    """All that a study file can hold."""

    network: Path | None = option(None, "The roads", "NETWORK")

    @property
    def checks_equilibrium(self) -> bool:
        """Whether drivers choose their routes: as asked, or else along with the comparison."""
        return not self.no_compare if self.equilibrium is None else self.equilibrium

    def of(self, group: type[_Group]) -> _Group:
        """Return those of the given options that belong to one group, as that group."""
        return group.parse({k: v for k, v in self.given().items() if k in group.model_fields})

    def over(self, earlier: Mapping[str, Any]) -> "Options":
        """Return these options laid over `earlier` ones. Tables such as `field` merge by key."""
        given = self.given()
        replaced = {name for names in _ALTERNATIVES if names & given.keys() for name in names}
        merged = {name: value for name, value in earlier.items() if name not in replaced}
        for name, value in given.items():
            is_table = Options.model_fields[name].default == {}
            merged[name] = merged.get(name, {}) | value if is_table else value
        return Options.parse(merged)


def marked(mark: Mark) -> tuple[str, ...]:
    """Name the options that have a mark, in the order of `--help`."""
    return tuple(each.name for each in list_options(*STUDY_GROUPS) if mark in each.marks)
