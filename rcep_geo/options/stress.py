"""Options for work of many solves: stress tests, sweeps, and where they run."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import field_validator

from rcep_geo.errors import InputError
from rcep_geo.options.base import Group, option

AXES = ("demand_scale", "omega", "gamma", "budget")
"""The options of which a sweep takes lists. The last changes fastest."""


class StressOptions(Group):
    """Stress test."""

    samples: int = option(0, "Reroute each plan on this many draws from the bands", "N", ge=0)
    seed: int = option(0, "The same seed gives the same draws", "S", ge=0)
    city_factor: float = option(
        0.0, "How far times and trips move together: 0 is independently, 1 as one", "X", ge=0, le=1
    )

    @field_validator("samples")
    @classmethod
    def _not_one(cls, value: int) -> int:
        if value == 1:
            raise ValueError("one draw has no spread, so give 2 or more")
        return value


class ClusterOptions(Group):
    """Beyond one machine."""

    scheduler: str | None = option(
        None, "Run draws or a sweep on this Dask cluster, such as tcp://host:8786", "ADDRESS"
    )


def axis_values(name: str, value: Any) -> list[Any]:
    """Split what was given for one of `AXES`, such as '0,10M,40M' or a list."""
    if isinstance(value, str):
        if re.search(r",\s*0\d", value):
            raise InputError(
                f"--{name.replace('_', '-')} {value}: in a sweep, commas part the values. Write "
                "each with none, such as 0,500k,1.5M."
            )
        return [part.strip() for part in value.split(",")]
    if isinstance(value, Mapping) or not hasattr(value, "__iter__"):
        return [value]
    return [item.item() if hasattr(item, "item") else item for item in value]
