"""Options for ranking projects."""

from rcep_geo.options.base import Group, option


class RankingOptions(Group):
    """Ranking projects."""

    rank: int = option(10, "Solve again without each of this many costliest projects", "N", ge=0)
    value_of_time: float = option(20.0, "Money for one vehicle-hour", "X", ge=0)
    peak_hours_per_year: float = option(
        500.0, "How many hours a year are like the peak", "H", ge=0, le=8784
    )
