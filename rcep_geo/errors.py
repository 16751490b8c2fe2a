"""The errors that rcep-geo raises on purpose, each with its exit code."""


class RcepError(Exception):
    """Base of every error whose message is meant for the user.

    Examples
    --------
    >>> try:
    ...     rcep_geo.read_network("missing.shp")
    ... except rcep_geo.RcepError as error:
    ...     print(error.exit_code)
    2
    """

    exit_code = 1


class InputError(RcepError, ValueError):
    """A file or option is wrong. The message says what, where and how to mend it.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> rcep_geo.plan(arcs, trips)
    Traceback (most recent call last):
    rcep_geo.errors.InputError: There is no budget. Give one, such as budget="50M".
    """

    exit_code = 2


class InfeasibleError(RcepError, ValueError):
    """No plan within the budget carries every trip, and losing trips was forbidden.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> rcep_geo.plan(arcs, trips, budget=10, strict=True)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    rcep_geo.errors.InfeasibleError: No plan within 10 carries every trip ...
    """

    exit_code = 3


class SolverError(RcepError, RuntimeError):
    """The solver failed, was stopped with no result, or gave one that did not pass verification.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> rcep_geo.sweep(arcs, trips, budget=[60, 80], progress=lambda step: step.cancel())
    Traceback (most recent call last):
    rcep_geo.errors.SolverError: The run was cancelled before it had a result.
    """
