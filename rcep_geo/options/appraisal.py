"""Options for appraising a plan over the years."""

from rcep_geo.options.base import Group, option


class AppraisalOptions(Group):
    """Appraisal."""

    marks_of_all = ("inherited",)

    years: int = option(
        20, "Count benefits and upkeep for this many years", ge=1, le=200, label="Appraisal: years"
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
