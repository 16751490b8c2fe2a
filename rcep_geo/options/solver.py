"""Options for the solver."""

from rcep_geo.options.base import Group, option


class SolverOptions(Group):
    """Solving."""

    no_compare: bool = option(False, "Solve for the robust plan's worst case only")
    gap: float = option(1e-4, "Stop when proven within this share of the best", "X", ge=0, lt=1)
    time_limit: float | None = option(None, "Stop solving after this many seconds", "S", gt=0)
    threads: int | None = option(None, "Cores to use; otherwise all", "N", ge=1, le=1024)
