"""The experiments of section 4 of Ordóñez and Zhao (2004), rerun through `plan`."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from rcep_geo.api.functions import plan
from rcep_geo.core.notes import log
from rcep_geo.core.progress import ProgressListener
from rcep_geo.errors import InfeasibleError
from rcep_geo.experiments.networks import Instance, our_eight_nodes, three_nodes, twenty_one_nodes

THREE, TWENTY_ONE, OURS = "3 nodes", "21 nodes", "8 nodes (our own network)"
GAP = 1e-7
"""The solver's gap: tighter than usual, since the ratios are small differences of total times."""
_DECIMALS = 9
_BUILDERS: dict[str, Callable[..., Instance]] = {
    THREE: three_nodes,
    TWENTY_ONE: twenty_one_nodes,
    OURS: our_eight_nodes,
}


class Experiment(NamedTuple):
    """A grid of runs. Beside `budget`, its keys are the arguments of the network's builder."""

    network: str
    grid: dict[str, list[float]]


def _list_steps(first: float, last: float, step: float) -> list[float]:
    """List the values from first to last, rounded so that 3 × 0.1 is 0.3."""
    count = round((last - first) / step) + 1
    return [round(first + i * step, _DECIMALS) for i in range(count)]


_BANDS = _list_steps(0.2, 0.8, 0.2)
EXPERIMENTS = {
    4: Experiment(THREE, {"budget": _list_steps(1, 4, 1), "flow": _list_steps(1, 4, 0.25)}),
    6: Experiment(TWENTY_ONE, {"budget": _list_steps(20, 60, 20), "flow": _list_steps(1, 12, 1)}),
    8: Experiment(
        OURS,
        {
            "budget": _list_steps(500, 2000, 500),
            "time_band": _list_steps(0, 0.8, 0.1),
            "demand_band": [0],
        },
    ),
    9: Experiment(
        OURS, {"time_band": _BANDS, "budget": _list_steps(0, 3000, 250), "demand_band": [0]}
    ),
    10: Experiment(
        OURS, {"time_band": _BANDS, "demand_band": _list_steps(0, 0.5, 0.05), "budget": [2000]}
    ),
}
"""The experiments, keyed by the number of the paper's figure that each reproduces."""


def run_experiments(watch: ProgressListener) -> dict[int, pd.DataFrame]:
    """Return a table for each figure, with a row for each point of its grid."""
    solved, tables = cache(_run_point), {}
    for number, (network, grid) in EXPERIMENTS.items():
        watch.stage(f"Figure {number}: {network}")
        points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
        tables[number] = pd.DataFrame(
            {"network": network, **point, **solved(network, **dict(sorted(point.items())))}
            for point in points
        )
    return tables


def _run_point(network: str, budget: float, **arguments: float) -> dict[str, Any]:
    return measure(_BUILDERS[network](**arguments), budget)


def measure(instance: Instance, budget: float) -> dict[str, Any]:
    """Return section 4's four total times and two ratios, with every trip carried.

    If no plan carries all trips, only the status is returned. If only the deterministic plan
    overflows in the worst case, `z_wc` and `r_wc` are None.
    """
    arcs = instance.arcs.assign(max_added_vph=budget / instance.arcs["cost_per_vph"])
    try:
        with _silence_log():
            summary = plan(
                arcs,
                instance.trips,
                budget=budget,
                times=instance.times,
                strict=True,
                gap=GAP,
                rank=0,
            ).summary
    except InfeasibleError:
        return {"status": "infeasible"}
    robust, deterministic = summary["plans"]["robust"], summary["plans"]["deterministic"]
    return {
        "status": summary["status"],
        "z_D": deterministic["nominal"]["cost"],
        "z_R": robust["worst_case"]["cost"],
        "z_wc": deterministic["worst_case"]["cost"],
        "z_ac": robust["nominal"]["cost"],
        "r_wc": summary["r_wc"],
        "r_ac": summary["r_ac"],
        "spent_deterministic": deterministic["spent"],
        "spent_robust": robust["spent"],
        "warnings": " ".join(summary["warnings"]),
    }


@contextmanager
def _silence_log() -> Iterator[None]:
    """Keep each run's warnings for its row, as hundreds of them would bury the screen."""

    def refuse(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(refuse)
    try:
        yield
    finally:
        log.removeFilter(refuse)
