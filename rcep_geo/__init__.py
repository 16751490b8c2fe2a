"""Choose the roads that a city should widen, when travel times and demand are uncertain.

Only the names in `__all__` are public. Each is imported on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rcep_geo._version import __version__ as __version__

if TYPE_CHECKING:
    from rcep_geo.api.functions import evaluate, plan, prepare, sweep
    from rcep_geo.api.results import Plan, Sweep
    from rcep_geo.errors import InfeasibleError, InputError, RcepError, SolverError
    from rcep_geo.readers.demand import read_demand
    from rcep_geo.readers.roads import read_network
    from rcep_geo.uncertainty.data_sets import Conic, Factors, Polyhedron, Scenarios
    from rcep_geo.uncertainty.sets import Box, Budgeted, Ellipsoid, PerCommodity, TimeSet


__all__ = [
    "Box",
    "Budgeted",
    "Conic",
    "Ellipsoid",
    "Factors",
    "InfeasibleError",
    "InputError",
    "PerCommodity",
    "Plan",
    "Polyhedron",
    "RcepError",
    "Scenarios",
    "SolverError",
    "Sweep",
    "TimeSet",
    "evaluate",
    "plan",
    "prepare",
    "read_demand",
    "read_network",
    "sweep",
]

_HOMES = (
    "errors",
    "uncertainty.sets",
    "uncertainty.data_sets",
    "readers.roads",
    "readers.demand",
    "api.functions",
    "api.results",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
