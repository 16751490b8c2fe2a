"""Options for the model: the budget, the uncertainty and how roads fill."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from rcep_geo.core.text import parse_money
from rcep_geo.options.base import Group, option


class ModelOptions(Group):
    """Budget and uncertainty."""

    budget: float | None = option(None, "Money: 50000000, 50M or 1.2bn", "MONEY", ge=0)
    gamma: float | None = option(
        None, "At most this many arcs' worth are at their high time; otherwise all", "G", ge=0
    )
    omega: float | None = option(None, "Delays lie in an ellipsoid of this radius", "W", ge=0)
    times: Any = option(
        None, "box, or a table of observed times; a study file can give any set", "box|FILE"
    )
    peaks: Literal["worst", "total"] = option(
        "worst", "What to minimise over several peaks", "worst|total"
    )
    unserved_penalty: float = option(
        60.0, "Minutes added to each trip that does not fit", "MIN", ge=0, le=1e7
    )
    strict: bool = option(False, "Forbid leaving trips unserved")
    whole_lanes: bool = option(False, "Build whole lanes only")
    congestion: Literal["capacity", "bpr"] = option(
        "capacity", "A hard limit on each road, or time that rises with flow", "capacity|bpr"
    )
    equilibrium: bool = option(False, "Check the plan against drivers who choose their own routes")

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
