"""Options for choosing the programme, and for appraising it over the years."""

from typing import Any

from pydantic import field_validator

from rcep_geo.core.text import parse_money
from rcep_geo.errors import InputError
from rcep_geo.options.base import Group, option

_MOST_GROWTH = 20


class AppraisalOptions(Group):
    """The programme and its appraisal."""

    marks_of_all = ("inherited",)

    site_cost: float | None = option(
        None,
        "What a project costs besides its lanes: design, tapers and traffic management. Otherwise "
        "300k times --price-factor",
        "MONEY",
        ge=0,
        accepts="float | str | None",
        label="Programme: cost of a project besides its lanes, such as 300k",
        widget="text",
    )
    max_projects: int | None = option(
        None,
        "The most projects to build",
        "N",
        ge=1,
        marks=("everyday",),
        label="Programme: the most projects",
    )
    min_bcr: float = option(
        1.0,
        "The least benefit ÷ cost of a project that is built; 0 takes whatever helps",
        "X",
        ge=0,
        marks=("everyday",),
        label="Programme: least benefit ÷ cost of a project",
    )
    years: int = option(
        20, "Count benefits and upkeep for this many years", ge=1, le=200, label="Appraisal: years"
    )
    life: float = option(
        40.0,
        "How long a road lasts. What is left of it after --years, in a straight line, is a benefit",
        "YEARS",
        gt=0,
        le=1000,
        label="Appraisal: years that a road lasts",
    )
    discount_rate: float = option(
        0.07,
        "What money loses in value for each year of waiting",
        ge=0,
        lt=1,
        label="Appraisal: discount rate, 0.07 for 7%",
    )
    growth: float = option(
        0.0,
        "The share by which trips grow each year",
        ge=-0.2,
        le=0.2,
        label="Appraisal: yearly growth of trips, 0.01 for 1%",
    )
    elasticity: float = option(
        -0.5,
        "Induced demand: the per cent by which trips change with 1% more travel time",
        ge=-5,
        le=0,
        label="Appraisal: elasticity of trips to travel time, 0 for none",
    )
    upkeep: float = option(
        0.01,
        "Yearly upkeep, as a share of the cost of building",
        ge=0,
        lt=1,
        label="Appraisal: yearly upkeep, as a share of the cost",
    )

    @field_validator("site_cost", mode="before")
    @classmethod
    def _site_cost_as_money(cls, value: Any) -> Any:
        return parse_money(value) if isinstance(value, str) else value

    def require_sense(self) -> None:
        """Refuse growth that would multiply the trips beyond anything that roads could carry."""
        if (factor := (1 + self.growth) ** (self.years - 1)) > _MOST_GROWTH:
            raise InputError(
                f"--growth {self.growth:g} for --years {self.years} multiplies the trips by "
                f"{factor:.3g}, so the appraisal would value only queues that no city would bear. "
                f"Lower either, to keep that under {_MOST_GROWTH}. For 1% a year, give 0.01."
            )
