"""The commands, as Python functions."""

from __future__ import annotations

from typing import Any

from rcep_geo.api.results import Plan, Prepared, Sweep
from rcep_geo.core.progress import ProgressListener
from rcep_geo.uncertainty.sets import TimeSet
from rcep_geo.workflow.evaluation import evaluate_request
from rcep_geo.workflow.planning import plan_request, prepare_request
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.sweeps.grid import read_grid
from rcep_geo.workflow.sweeps.run import sweep_grid


def prepare(network: Any = None, demand: Any = None, **options: Any) -> Prepared:
    """Build the arc table, join the zones and trips to it, and list the problems found.

    Takes the same arguments as `plan`, and needs no budget.
    """
    request = read_request(_unwrap(network), demand, options, command="prepare")
    return Prepared(prepare_request(request, ProgressListener()))


def plan(
    network: Any = None,
    demand: Any = None,
    *,
    budget: float | str | None = None,
    times: TimeSet | None = None,
    **options: Any,
) -> Plan:
    """Choose the expansions within a budget whose worst-case travel time is least.

    `network` is what `read_network` takes or returns, or the path of a study file. `demand` is what
    `read_demand` takes or returns; without it trips are estimated, with a warning. `times` is the
    uncertainty set, by default `Box()`. Every flag of `rcep-geo plan` is a keyword, such as
    `strict=True`. Nothing is written unless `output` is given.

    Raises `InputError` for bad input, and `InfeasibleError` if `strict` cannot be met.
    """
    if budget is not None:
        options["budget"] = budget
    if times is not None:
        options["times"] = times
    return Plan(plan_request(read_request(_unwrap(network), demand, options), ProgressListener()))


def evaluate(
    plan: Any,
    demand: Any = None,
    *,
    added_vph: Any = None,
    times: TimeSet | None = None,
    **options: Any,
) -> Plan:
    """Score a plan in the worst case and on nominal data, with traffic rerouted at its best.

    `plan` is a `Plan` or its GeoPackage, edits included, and brings its trips and options. With
    `added_vph`, a mapping from arc id or a list in the order of the arcs, it may be any network.
    Other trips, times and options are given as to `plan`.

    The scores are in `summary["plans"]["evaluated"]`. The times that attain the worst case are
    `arcs["time_worst_min"]`.
    """
    if times is not None:
        options["times"] = times
    request = read_request(_unwrap(plan), demand, options, command="evaluate")
    return Plan(evaluate_request(request, ProgressListener(), added_vph))


def sweep(
    network: Any = None,
    demand: Any = None,
    *,
    budget: Any = None,
    times: TimeSet | None = None,
    **options: Any,
) -> Sweep:
    """Find the robust plan for each combination of the values given.

    Takes the arguments of `plan`, with lists for `budget`, for `gamma` or `omega`, and for
    `demand_scale`. With `output`, finished solves are kept beside it, and used again if nothing
    that they depend on has changed.
    """
    given = {"budget": budget, "times": times}
    options |= {name: value for name, value in given.items() if value is not None}
    return Sweep(sweep_grid(read_grid(_unwrap(network), demand, options), ProgressListener()))


def _unwrap(source: Any) -> Any:
    return source._contents if isinstance(source, Prepared) else source
