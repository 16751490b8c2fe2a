"""Options for ranking projects."""

from rcep_geo.options.base import Group, option


class RankingOptions(Group):
    """Ranking projects."""

    marks_of_all = ("inherited",)

    rank: int | None = option(
        None,
        "Value this many of the robust plan's projects by an exact solve; the others are "
        "estimated. By default none are, or ten under --strict",
        "N",
        ge=0,
        unused_by=("sweep",),
        label="Ranking: how many projects to value exactly",
    )
    value_of_time: float = option(
        20.0,
        "Money for one vehicle-hour",
        "X",
        marks=("everyday",),
        ge=0,
        label="Ranking: money for one vehicle-hour",
    )
    peak_hours_per_year: float = option(
        500.0,
        "How many hours a year are like the peak",
        "H",
        ge=0,
        le=8784,
        label="Ranking: peak hours a year",
    )
