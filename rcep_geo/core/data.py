"""The tables that pass from the readers to the solver and on to the output.

Columns are those of `schema`. Ids are canonical text (`cells.as_ids`), a missing number is NaN
and "no limit" is infinity. Every index is 0, 1, 2, and so on. Tables are never changed in place.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from rcep_geo.core.arrays import Floats
from rcep_geo.core.facts import Facts
from rcep_geo.core.notes import Notes
from rcep_geo.core.summary import CountsSummary, Summary, TripSource

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Demand:
    """Trips and zones as `read_demand` returns them, not yet joined to a network.

    Attributes
    ----------
    trips : DataFrame or None
        One row for each pair and peak.
    zones : GeoDataFrame or None
        One row for each zone.
    notes
        Its `warnings`, `assumptions` and `problems` say what was doubted, assumed or dropped.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> demand = rcep_geo.read_demand(trips)
    >>> demand.trips[["origin", "destination", "trips"]].to_numpy().tolist()
    [['A', 'B', 100.0]]
    """

    trips: pd.DataFrame | None = None
    """`peak`, `origin`, `destination`, `trips`, `trips_low` and `trips_high` (NaN if not given)."""
    zones: gpd.GeoDataFrame | None = None
    """`zone_id`, `population`, `jobs`, geometry; and `node_id` if they already have a centroid."""
    source: TripSource = "file"
    notes: Notes = field(default_factory=Notes)
    options: dict[str, Any] = field(default_factory=dict)
    """The demand options that the reader was given."""
    gateways: gpd.GeoDataFrame | None = None
    """`place`, `node_id` or a point, `count_vph` or `aadt`, and `through_share`."""
    counts: gpd.GeoDataFrame | None = None
    """Those that were stored with the trips, with every column of `schema.COUNTS`."""

    def __repr__(self) -> str:
        pairs, zones = (0 if table is None else len(table) for table in (self.trips, self.zones))
        return f"<Demand: {pairs:,} pairs, {zones:,} zones>"


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    """The city's own candidates and protected areas, as the layers that store them."""

    candidates: gpd.GeoDataFrame | None = None
    protected: gpd.GeoDataFrame | None = None
    planned: set[str] = field(default_factory=set)
    """The arcs of the candidates that may be built."""
    barred: set[str] = field(default_factory=set)
    """The arcs in protected areas."""

    @property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The layers of candidates and of protected areas that were given, by name."""
        layers = {"candidates": self.candidates, "protected": self.protected}
        return {name: table for name, table in layers.items() if table is not None}


@dataclass(frozen=True, eq=False, repr=False)
class Days:
    """Observed times, by uncut arc and period. A period is one hour of one day."""

    arc_ids: list[str]
    periods: pd.DataFrame
    """`date` and `hour`, in order of time. The hour is NaN where a day has one observation."""
    ratios: Floats
    """Each time over its arc's nominal time, in single precision; NaN for a gap."""


@dataclass(frozen=True, eq=False, repr=False)
class Observed:
    """What a network's bands were learned from."""

    days: Days
    roads: pd.DataFrame
    """`time_before_min` and `congestion_share`, by the id of each uncut arc that has learned."""


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A road network as `read_network` returns it, in the input's CRS.

    Attributes
    ----------
    arcs : GeoDataFrame
        One row for each directed arc, with its capacity, times and price.
    nodes : GeoDataFrame
        One row for each junction.
    notes
        Its `warnings`, `assumptions` and `problems` say what was doubted, assumed or dropped.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> network = rcep_geo.read_network(arcs)
    >>> network.nodes["node_id"].tolist()
    ['A', 'B']
    """

    arcs: gpd.GeoDataFrame
    """Every column of `schema.ARC_INPUTS`. Lines run from `from_node` to `to_node`, or are None."""
    nodes: gpd.GeoDataFrame
    """Every column of `schema.NODES`. Points, or None."""
    dropped_km: float = 0.0
    """Road that was read and left out; each piece is in the problems."""
    demand: Demand | None = None
    """Zones and trips that came in the same file, used when no others are given."""
    currency: str = ""
    """The label of the prices, such as '2018 USD'; empty if unknown."""
    notes: Notes = field(default_factory=Notes)
    options: dict[str, Any] = field(default_factory=dict)
    """The network options that the reader was given."""
    stored_options: dict[str, Any] = field(default_factory=dict)
    """Every option of the run that wrote it, if it comes from a GeoPackage of ours."""
    plans: dict[str, pd.Series] = field(default_factory=dict)
    """That file's added vph by arc id: `evaluated`, `original` if edited, and `deterministic`."""
    rules: Rules = field(default_factory=Rules)
    turns: pd.DataFrame | None = None
    """Every column of `schema.TURNS`, if any turn is banned or delayed."""
    has_own_ids: bool = True
    """False if the file names no nodes, so that their ids were made up on reading."""
    observed: Observed | None = None
    programme: pd.DataFrame | None = None
    """The layer `programme`, with any edits, if the network comes from a result that has one."""
    is_programme_edited: bool = False
    facts: Facts = field(default_factory=Facts)

    def __repr__(self) -> str:
        return f"<Network: {len(self.nodes):,} nodes, {len(self.arcs):,} arcs>"


def with_facts(network: Network, **changes: Any) -> Network:
    """Return a copy in which these fields of `facts` are replaced."""
    return replace(network, facts=replace(network.facts, **changes))


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A study's traffic, held against counts."""

    counts: gpd.GeoDataFrame
    """Every column of `schema.COUNTS`."""
    summary: CountsSummary
    flow_today: Floats
    """By arc: nominal trips, before any growth, at user equilibrium on today's roads."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A network joined to its trips: all that the solver needs."""

    network: Network
    """With the centroids and connectors."""
    zones: gpd.GeoDataFrame
    """Every column of `schema.ZONES`; empty when trips run between nodes."""
    trips: pd.DataFrame
    """Every column of `schema.DEMAND`, and the ids `origin_node` and `destination_node`."""
    source: TripSource
    notes: Notes
    """Those of the network, of the demand and of joining them."""
    calibration: Calibration | None = None
    gateways: gpd.GeoDataFrame | None = None
    """The volumes that the user gave, if the trips were estimated with them."""
    new_days: Days | None = None
    """Days to replay on a finished plan, from which nothing is learned."""

    @property
    def days(self) -> Days | None:
        """The days that a plan is held against."""
        observed = self.network.observed
        return self.new_days or (observed.days if observed else None)

    def with_facts(self, **changes: Any) -> Study:
        """Return a copy in which these fields of the network's `facts` are replaced."""
        return replace(self, network=with_facts(self.network, **changes))


@dataclass(frozen=True, eq=False, repr=False)
class ResultTables:
    """What one GeoPackage holds: a prepared network, or with the result columns a plan."""

    arcs: gpd.GeoDataFrame
    nodes: gpd.GeoDataFrame
    zones: gpd.GeoDataFrame
    demand: pd.DataFrame
    summary: Summary
    options: dict[str, Any]
    """Every option in force, ready for JSON."""
    currency: str
    notes: Notes
    extras: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The further layers of `schema.LAYERS` that only some results have."""
    edited: tuple[str, ...] = ()
    """What was changed in the file since it was written, and so outdates its summary and flows."""
    facts: Facts = field(default_factory=Facts)

    def delivered(self, news: Summary) -> ResultTables:
        """Return a copy whose summary also says what was written, and has any later warnings."""
        warnings: Summary = {"warnings": self.notes.warnings}
        return replace(self, summary=self.summary | news | warnings)
