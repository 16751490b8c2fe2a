"""Options for the model: the budget, the uncertainty and how roads fill."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from rcep_geo.core.text import parse_money
from rcep_geo.options.base import Group, option


class ModelOptions(Group):
    """Budget and uncertainty."""

    marks_of_all = ("inherited",)

    budget: float | None = option(
        None,
        "Money: 50000000, 50M or 1.2bn",
        "MONEY",
        ge=0,
        marks=("axis", "everyday"),
        accepts="float | str | None",
        label="Budget, such as 50M",
        widget="text",
        label_in={
            "sweep": "Budgets, such as 0, 10M, 40M",
            "evaluate": "Budget to check against (else the plan's)",
        },
    )
    gamma: float | None = option(
        None,
        "Up to this many arcs are at their slowest at once; otherwise all",
        "G",
        ge=0,
        marks=("axis", "everyday"),
        label="Arcs delayed at once, Γ (else all)",
        label_in={
            "sweep": "Values of Γ, the arcs delayed at once, such as 0, 50 (else all)",
            "evaluate": "Arcs delayed at once, Γ (else the plan's)",
        },
    )
    omega: float | None = option(
        None,
        "Delays lie in an ellipsoid of this radius",
        "W",
        ge=0,
        marks=("axis",),
        label="In place of Γ: radius of an ellipsoid of delays, Ω",
        label_in={"sweep": "or values of Ω, the radius of an ellipsoid of delays"},
    )
    times: Any = option(
        None,
        "box, or a table of days to plan against as they are; a study file can give any set",
        "box|FILE",
        label="In place of Γ: a table of days to plan against",
        widget="file",
    )
    peaks: Literal["worst", "total"] = option(
        "worst", "What to minimise over several peaks", label="Over several peaks, minimise"
    )
    unserved_penalty: float = option(
        60.0,
        "Minutes added to each trip that does not fit",
        "MIN",
        ge=0,
        le=1e7,
        label="Minutes added to an unserved trip",
    )
    strict: bool = option(
        False, "Forbid leaving trips unserved", label="Forbid leaving trips unserved"
    )
    whole_lanes: bool = option(
        False, "Build whole lanes only", marks=("everyday",), label="Build whole lanes only"
    )
    choose_for: Literal["system", "drivers"] = option(
        "system",
        "Judge whole lanes and candidates by the best routing, or by the routes that drivers take",
        unused_by=("evaluate",),
        label="Choose whole lanes and candidates for",
    )
    congestion: Literal["capacity", "bpr"] = option(
        "capacity",
        "A hard limit on each road, or time that rises with flow",
        marks=("everyday",),
        label="Congestion model",
    )
    equilibrium: bool | None = option(
        None,
        "Let drivers choose their routes even under --no-compare, and value the leading projects "
        "so in the worst case too; --no-equilibrium leaves drivers and the appraisal out",
        label="Appraisal: also value projects for drivers in the worst case",
    )

    @field_validator("budget", mode="before")
    @classmethod
    def _as_money(cls, value: Any) -> Any:
        return parse_money(value) if isinstance(value, str) else value

    @field_validator("times", mode="before")
    @classmethod
    def _with_paths(cls, value: Any) -> Any:
        if isinstance(value, str):
            return value if value == "box" else Path(value)
        if isinstance(value, list):
            return [cls._with_paths(item) for item in value]
        if isinstance(value, dict):
            nested = ("table", "centre", "sets", "others")
            return {k: cls._with_paths(v) if k in nested else v for k, v in value.items()}
        return value

    @model_validator(mode="after")
    def _one_set(self) -> Self:
        if sum(given is not None for given in (self.gamma, self.omega, self.times)) > 1:
            raise ValueError("Give only one of --gamma, --omega and --times")
        return self
