"""Options for work of many solves: stress tests, and where they run."""

from pydantic import field_validator

from rcep_geo.options.base import Group, option


class StressOptions(Group):
    """Stress test and sensitivity."""

    sensitivity: int = option(
        0,
        "Plan again under this many other plausible sets of assumptions; 8 or more tries each",
        "N",
        marks=("everyday",),
        ge=0,
        le=1000,
        label="Sensitivity: plans under other assumptions, such as 12 (none if not set)",
    )
    samples: int = option(
        0,
        "Try each plan on this many random days",
        "N",
        marks=("everyday",),
        ge=0,
        label="Stress test: random days to draw (none if not set)",
    )
    seed: int = option(
        0,
        "The same seed gives the same draws",
        "S",
        ge=0,
        needs=("samples", "sensitivity"),
        label="Stress test: seed of the draws",
    )
    city_factor: float = option(
        0.0,
        "How far times and trips move together: 0 is independently, 1 as one",
        "X",
        ge=0,
        le=1,
        needs=("samples",),
        label="Stress test: how far all move as one, 0 to 1",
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
        None,
        "Run draws, other assumptions or a sweep on this Dask cluster, such as tcp://host:8786",
        "ADDRESS",
        needs=("samples", "sensitivity"),
        label="Dask cluster for draws or runs, as tcp://host:8786",
    )
