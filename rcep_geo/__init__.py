"""Choose the roads that a city should widen, when travel times and demand are uncertain.

Only the names in `__all__` are public. Each is imported on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rcep_geo._version import __version__ as __version__

if TYPE_CHECKING:
    from rcep_geo.api.functions import evaluate, plan, prepare, read_demand, read_network, sweep
    from rcep_geo.api.progress import Progress
    from rcep_geo.api.results import Plan, Prepared, Sweep
    from rcep_geo.core.data import Demand, Network
    from rcep_geo.errors import InfeasibleError, InputError, RcepError, SolverError
    from rcep_geo.uncertainty.by_arc import Band
    from rcep_geo.uncertainty.data_sets import Conic, Factors, Polyhedron, Scenarios
    from rcep_geo.uncertainty.sets import Box, Budgeted, Ellipsoid, PerCommodity, TimeSet

__all__ = [
    "Band",
    "Box",
    "Budgeted",
    "Conic",
    "Demand",
    "Ellipsoid",
    "Factors",
    "InfeasibleError",
    "InputError",
    "Network",
    "PerCommodity",
    "Plan",
    "Polyhedron",
    "Prepared",
    "Progress",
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

_MODULES = {
    "Band": "uncertainty.by_arc",
    "Box": "uncertainty.sets",
    "Budgeted": "uncertainty.sets",
    "Conic": "uncertainty.data_sets",
    "Demand": "core.data",
    "Ellipsoid": "uncertainty.sets",
    "Factors": "uncertainty.data_sets",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "Network": "core.data",
    "PerCommodity": "uncertainty.sets",
    "Plan": "api.results",
    "Polyhedron": "uncertainty.data_sets",
    "Prepared": "api.results",
    "Progress": "api.progress",
    "RcepError": "errors",
    "Scenarios": "uncertainty.data_sets",
    "SolverError": "errors",
    "Sweep": "api.results",
    "TimeSet": "uncertainty.sets",
    "evaluate": "api.functions",
    "plan": "api.functions",
    "prepare": "api.functions",
    "read_demand": "api.functions",
    "read_network": "api.functions",
    "sweep": "api.functions",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
