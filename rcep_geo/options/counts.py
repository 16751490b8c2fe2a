"""Options for checking the traffic against counts."""

from pathlib import Path

from rcep_geo.options.base import Group, option


class CountOptions(Group):
    """Traffic counts."""

    counts: Path | None = option(
        None,
        "Counted traffic: fit the trips to it, and say how well that works",
        marks=("everyday", "takes_table"),
        label="Traffic counts: points, lines or a table",
    )
    count_field: str | None = option(
        None,
        "The counts' column; otherwise count_vph, aadt or aawdt",
        "NAME",
        needs=("counts",),
        label="Counts: field",
        widget="field",
        of=("COUNTS",),
    )
    no_fit: bool = option(
        False,
        "Only compare with the counts",
        marks=("inherited",),
        label="Counts: only compare, and leave the trips alone",
    )
