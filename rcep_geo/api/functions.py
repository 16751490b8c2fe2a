"""The readers and the commands, as Python functions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from rcep_geo.api.keywords import (
    DemandKeywords,
    EvaluateKeywords,
    NetworkKeywords,
    PlanKeywords,
    PrepareKeywords,
    SweepKeywords,
)
from rcep_geo.api.progress import Callback, report_progress
from rcep_geo.api.results import Plan, Prepared, Sweep
from rcep_geo.api.wording import spell_for_python
from rcep_geo.core.data import Demand, Network
from rcep_geo.readers import demand as demand_reader
from rcep_geo.readers import roads as road_reader
from rcep_geo.uncertainty.sets import TimeSet
from rcep_geo.workflow.evaluation import evaluate_request
from rcep_geo.workflow.planning import plan_request, prepare_request
from rcep_geo.workflow.request import read_request
from rcep_geo.workflow.sweeps.grid import read_grid
from rcep_geo.workflow.sweeps.run import sweep_grid

if TYPE_CHECKING:
    import geopandas as gpd
    import networkx as nx
    import pandas as pd

Table: TypeAlias = "str | PathLike[str] | pd.DataFrame"
Roads: TypeAlias = "Table | nx.MultiDiGraph"
Trips: TypeAlias = "Table | Sequence[Table]"
Times: TypeAlias = "TimeSet | str | PathLike[str] | dict[str, Any]"

_READING = "Reading roads and trips"


def read_network(source: Roads | None = None, **options: Unpack[NetworkKeywords]) -> Network:
    """Read roads into a table of directed arcs, with capacities, times and prices.

    Parameters
    ----------
    source : path, GeoDataFrame, DataFrame or OSMnx graph, optional
        An OSM file, GraphML, a line layer, GMNS, TNTP or a table of arcs. Leave it out to download
        by `place` or `bbox`.
    **options
        The options for roads, such as `crs="EPSG:2154"` or `field={"lanes": "NB_VOIES"}`.

    Returns
    -------
    Network
        What was assumed or repaired is in its `notes`.

    Raises
    ------
    InputError
        If the roads cannot be read, or an option is wrong.

    Examples
    --------
    >>> import pandas as pd
    >>> import rcep_geo
    >>> roads = pd.DataFrame({"from_node": ["A", "B"], "to_node": ["B", "C"], "time_min": [4, 6]})
    >>> rcep_geo.read_network(roads.assign(capacity_vph=900, cost_per_vph=1000))
    <Network: 3 nodes, 2 arcs>
    """
    with spell_for_python():
        return road_reader.read_network(source, **options)


def read_demand(
    trips: Trips | None = None,
    *,
    zones: str | PathLike[str] | gpd.GeoDataFrame | None = None,
    **options: Unpack[DemandKeywords],
) -> Demand:
    """Read peak-hour trips, the zones that they refer to, or both.

    Parameters
    ----------
    trips : path or DataFrame, or a list with one for each peak, optional
        A table of origin, destination and trips, a matrix, or a supply vector with the columns
        `node` (or `zone`) and `supply`. Without `zones`, its ids are node ids.
    zones : path or GeoDataFrame, optional
        Polygons or points, or a CSV with longitude and latitude. Without `trips` they need a
        population, from which trips are estimated.
    **options
        The options for zones and trips, such as `trips_field="car_driver"`.

    Returns
    -------
    Demand
        Not yet joined to any network.

    Raises
    ------
    InputError
        If a table cannot be read, or an option is wrong.

    Examples
    --------
    >>> import pandas as pd
    >>> import rcep_geo
    >>> counts = pd.DataFrame({"origin": ["A", "B"], "destination": "C", "cars": [80, 20]})
    >>> rcep_geo.read_demand(counts, trips_field="cars")
    <Demand: 2 pairs, 0 zones>
    """
    with spell_for_python():
        return demand_reader.read_demand(trips, zones=zones, **options)


def prepare(
    network: Roads | Network | Prepared | None = None,
    demand: Trips | Demand | None = None,
    *,
    progress: Callback | None = None,
    **options: Unpack[PrepareKeywords],
) -> Prepared:
    """Build the arc table, join the zones and trips to it, and list the problems found.

    Parameters
    ----------
    network, demand
        As for `plan`.
    progress : callable, optional
        Called with a `Progress` at each stage.
    **options
        The flags of `rcep-geo prepare`. Files are written only for `output` and `gmns`.

    Returns
    -------
    Prepared
        The tables to check. `plan`, `evaluate` and `sweep` take it as their network.

    Raises
    ------
    InputError
        If a file or an option is wrong.
    SolverError
        If it is cancelled while reading.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> prepared = rcep_geo.prepare(arcs, trips, demand_scale=1.5)
    >>> prepared.demand["trips"].tolist()
    [150.0]
    """
    with spell_for_python(), report_progress(progress) as listener:
        listener.stage(_READING)
        request = read_request(
            _unwrap(network), demand, dict(options), command="prepare", watch=listener
        )
        if listener.interrupt.is_set():
            raise KeyboardInterrupt
        return Prepared(prepare_request(request, listener))


def plan(
    network: Roads | Network | Prepared | None = None,
    demand: Trips | Demand | None = None,
    *,
    budget: float | str | None = None,
    times: Times | None = None,
    progress: Callback | None = None,
    **options: Unpack[PlanKeywords],
) -> Plan:
    """Choose the expansions within a budget whose worst-case travel time is least.

    Parameters
    ----------
    network : path, table, graph, Network or an earlier result, optional
        What `read_network` takes or returns, or the path of a study file.
    demand : path, table, list of those or Demand, optional
        What `read_demand` takes or returns. If neither this nor the network has trips, they are
        estimated, with a warning.
    budget : float or str, optional
        The most to spend, such as `50e6` or `"50M"`. A study file or an earlier plan may give it.
    times : TimeSet, optional
        The travel times to guard against. By default `Box()`: all are high at once.
    progress : callable, optional
        Called with a `Progress` at each step, through which it can cancel the run.
    **options
        The other flags of `rcep-geo plan`, such as `strict=True` or `time_limit=60`. Files are
        written only for `output` and `gmns`.

    Returns
    -------
    Plan
        Its `summary["status"]` says whether it is proven to be the best.

    Raises
    ------
    InputError
        If a file or an option is wrong.
    InfeasibleError
        If `strict` is set, and no plan within the budget carries every trip.
    SolverError
        If the solver fails, or is stopped before it has any plan.

    Examples
    --------
    The bridge is quicker on a usual day, but the tunnel on a bad one:

    >>> import pandas as pd
    >>> import rcep_geo
    >>> arcs = pd.DataFrame(
    ...     [("bridge", "A", "B", 10, 20), ("tunnel", "A", "B", 12, 16)],
    ...     columns=["arc_id", "from_node", "to_node", "time_min", "time_high_min"],
    ... ).assign(capacity_vph=20, cost_per_vph=1, max_added_vph=100)
    >>> trips = pd.DataFrame({"origin": ["A"], "destination": "B", "trips": 100, "trips_high": 100})
    >>> result = rcep_geo.plan(arcs, trips, budget=60)
    >>> result.expansions.set_index("arc_id")["added_vph"].round().to_dict()
    {'tunnel': 60.0}
    >>> round(result.summary["plans"]["robust"]["worst_case"]["cost"])  # 20 × 20 + 80 × 16
    1680
    """
    with spell_for_python(), report_progress(progress) as listener:
        listener.stage(_READING)
        given = _gather(options, budget=budget, times=times)
        request = read_request(_unwrap(network), demand, given, watch=listener)
        return Plan(plan_request(request, listener))


def evaluate(
    plan: Roads | Network | Prepared,
    demand: Trips | Demand | None = None,
    *,
    added_vph: Mapping[Any, float] | Iterable[float] | None = None,
    times: Times | None = None,
    progress: Callback | None = None,
    **options: Unpack[EvaluateKeywords],
) -> Plan:
    """Score a plan in the worst case and on nominal data, with traffic rerouted at its best.

    Parameters
    ----------
    plan : Plan or path
        A `Plan` or its GeoPackage, edits included, which brings its trips and options. With
        `added_vph` it may be any network.
    demand : optional
        Other trips, as for `plan`.
    added_vph : mapping or list, optional
        The capacity to add, by arc id or in the order of the arcs.
    times : TimeSet, optional
        Other travel times to guard against.
    progress : callable, optional
        Called with a `Progress` at each step, through which it can cancel the run.
    **options
        The other flags of `rcep-geo evaluate`.

    Returns
    -------
    Plan
        The scores are in `summary["plans"]["evaluated"]`. The times that attain the worst case are
        `arcs["time_worst_min"]`.

    Raises
    ------
    InputError
        If a file or an option is wrong, or there is no plan to score.
    InfeasibleError
        If `strict` is set, and the plan cannot carry every trip.
    SolverError
        If the solver fails, or is stopped before it has any score.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`, widen the bridge instead:

    >>> scored = rcep_geo.evaluate(arcs, trips, added_vph={"bridge": 60})
    >>> round(scored.summary["plans"]["evaluated"]["worst_case"]["cost"])  # 80 × 20 + 20 × 16
    1920
    """
    with spell_for_python(), report_progress(progress) as listener:
        listener.stage("Reading the plan")
        given = _gather(options, times=times)
        request = read_request(_unwrap(plan), demand, given, command="evaluate", watch=listener)
        return Plan(evaluate_request(request, listener, added_vph))


def sweep(
    network: Roads | Network | Prepared | None = None,
    demand: Trips | Demand | None = None,
    *,
    budget: float | str | Iterable[float | str] | None = None,
    times: Times | None = None,
    progress: Callback | None = None,
    **options: Unpack[SweepKeywords],
) -> Sweep:
    """Find the robust plan for each combination of the values given.

    Parameters
    ----------
    network, demand, times
        As for `plan`.
    budget : float, str or a list of those, optional
        The budgets to try.
    progress : callable, optional
        Called with a `Progress` at each stage and after each run. It can cancel the sweep.
    **options
        The other flags of `rcep-geo sweep`, with lists for `gamma` or `omega`, and for
        `demand_scale`. With `output`, finished runs are kept beside it, and used again if nothing
        that they depend on has changed.

    Returns
    -------
    Sweep
        Its table `runs` has a row for each combination.

    Raises
    ------
    InputError
        If a file or an option is wrong.
    InfeasibleError
        If no run carries every trip, and `strict` is set.
    SolverError
        If the solver fails, or the sweep is cancelled.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> runs = rcep_geo.sweep(arcs, trips, budget=[60, 80]).runs
    >>> (60 * runs["robust_worst_hours"]).round().tolist()  # With 80, all take the tunnel.
    [1680.0, 1600.0]
    """
    with spell_for_python(), report_progress(progress) as listener:
        listener.stage(_READING)
        given = _gather(options, budget=budget, times=times)
        return Sweep(
            sweep_grid(read_grid(_unwrap(network), demand, given, watch=listener), listener)
        )


def _gather(options: Mapping[str, Any], **named: Any) -> dict[str, Any]:
    """Join the keywords to those of the named arguments that were given."""
    return {**options, **{name: value for name, value in named.items() if value is not None}}


def _unwrap(source: Any) -> Any:
    return source._contents if isinstance(source, Prepared) else source
