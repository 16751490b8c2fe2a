"""Options for the solver."""

from rcep_geo.options.base import Group, option


class SolverOptions(Group):
    """Solving."""

    no_compare: bool = option(
        False,
        "Only find the plan: quicker, with no comparison, ranking or appraisal",
        marks=("everyday",),
        label="Skip the comparison with other plans",
    )
    gap: float = option(
        1e-4,
        "Stop when proven within this share of the best",
        "X",
        ge=0,
        lt=1,
        label="Stop within this share of the best",
    )
    time_limit: float | None = option(
        None,
        "Stop solving after this many seconds",
        "S",
        marks=("everyday",),
        gt=0,
        label="Time limit for solving, in seconds",
    )
    threads: int | None = option(
        None,
        "Cores to use; otherwise all",
        "N",
        ge=1,
        le=1024,
        label="Cores to use (all if not set)",
    )
