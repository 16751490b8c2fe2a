"""The keywords of the Python functions. Written by tests/support/generate.py: do not edit."""

# ruff: noqa: E501
# fmt: off

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Literal, TypeAlias, TypedDict

import pandas as pd

FilePath: TypeAlias = str | PathLike[str]


class _ModelOptions(TypedDict, total=False):
    """Budget and uncertainty."""

    peaks: Literal["worst", "total"]
    """What to minimise over several peaks. Default: worst."""
    unserved_penalty: float
    """Minutes added to each trip that does not fit. Default: 60."""
    strict: bool
    """Forbid leaving trips unserved."""
    whole_lanes: bool
    """Build whole lanes only."""
    congestion: Literal["capacity", "bpr"]
    """A hard limit on each road, or time that rises with flow. Default: capacity."""
    equilibrium: bool | None
    """Let drivers choose their routes even under --no-compare, and value the leading projects so in the worst case too; --no-equilibrium leaves drivers and the appraisal out."""


class _OutputOptions(TypedDict, total=False):
    """Output."""

    output: FilePath | None
    """Where to write."""
    overwrite: bool
    """Replace that file if it exists."""
    driving_side: Literal["right", "left"]
    """Which side of the road each direction is drawn on. Default: right."""


class _DemandOptions(TypedDict, total=False):
    """Zones and trips."""

    demand_band: float
    """The share of extra trips in the worst case, where the table gives none. Default: 0.2."""
    max_zones: int
    """Aggregate to this many zones when trips are estimated. Default: 200."""
    through_zones: bool
    """Let routes cross zone centroids."""
    origin_field: str | None
    """The trip table's origin column."""
    destination_field: str | None
    """The trip table's destination column."""
    trips_field: str | Sequence[str]
    """The column or matrix of trips; repeat it to sum."""
    demand_sheet: str | None
    """The trips' sheet, in a workbook with several."""
    demand_lookup: str | None
    """The OMX lookup of zone ids, or none."""
    demand_ids: Literal["zones", "nodes"] | None
    """What the trips' ids name, where they match both."""
    demand_encoding: str | None
    """The trip table's text encoding."""
    zone_id_field: str | None
    """The zones' id field."""
    population_field: str | None
    """The zones' population field."""
    jobs_field: str | None
    """The zones' jobs field."""
    zones_layer: str | None
    """The zones' layer or sheet, if there are several."""
    zones_crs: str | int | None
    """The zones' coordinate system."""
    zones_encoding: str | None
    """The zone file's text encoding."""
    connectors: int | None
    """Most connectors a zone; otherwise 4, or more if its streets need it."""
    connector_speed_kph: float
    """Speed on connectors. Default: 25."""
    far_zone_m: float
    """Report zones this far from any street. Default: 2000."""
    gateways: FilePath | pd.DataFrame | None
    """Where traffic crosses the map's edge, and how much; otherwise detected."""
    peak_share: float
    """The peak hour's share of a day's traffic. Default: 0.09."""
    trips_per_resident: float | None
    """Gravity: car trips in the peak hour; otherwise by the city's supply of main roads."""
    deterrence: float | None
    """Gravity: one purpose, whose trips fall as exp(−X × minutes); otherwise three."""
    sketch_zones: int
    """Sketch: about this many grid zones. Default: 100."""
    sketch_trips_per_km: float
    """Sketch: trips per km of local street. Default: 30."""
    total_trips: float | None
    """Gravity or sketch: trips in all, in place of a rate."""


class _CountOptions(TypedDict, total=False):
    """Traffic counts."""

    counts: FilePath | pd.DataFrame | None
    """Counted traffic: fit the trips to it, and say how well that works."""
    count_field: str | None
    """The counts' column; otherwise count_vph, aadt or aawdt."""
    no_fit: bool
    """Only compare with the counts."""


class _ObservedOptions(TypedDict, total=False):
    """Observed speeds and times."""

    observed: FilePath | pd.DataFrame | None
    """Speeds or times by road and day, to learn how slow each road gets; evaluate replays them."""
    observed_hours: str | int | Sequence[int] | None
    """The peak's hours, each by its start: 17, 7,8 or 16-18; otherwise detected."""
    observed_unit: Literal["min", "s", "kph", "mph"] | None
    """The observations' unit, where no column's name gives it."""
    confidence: float | None
    """With --observed, choose Γ so that this share of days is no worse than promised; 0.9 unless a set is named."""


class _NetworkOptions(TypedDict, total=False):
    """Roads."""

    place: str | None
    """Download this place from OpenStreetMap."""
    bbox: str | Sequence[float] | None
    """Download this box, in degrees, from OpenStreetMap."""
    layer: str | None
    """The layer or sheet, in a file that has several."""
    crs: str | int | None
    """The roads' coordinate system, such as EPSG:2154."""
    encoding: str | None
    """The files' text encoding, such as gbk."""
    field: Mapping[str, str]
    """Name a field, such as lanes=NB_VOIES."""
    code: Mapping[str, str | Mapping[str, str]]
    """Explain a direction or class code, such as direction.2=backward."""
    speed_unit: Literal["kph", "mph"] | None
    """The unit of a layer's speeds, where they state none."""
    length_unit: Literal["m", "km", "ft", "mi"] | None
    """The unit of GMNS or TNTP lengths; otherwise found from the map."""
    time_unit: Literal["min", "s", "h"] | None
    """The unit of GMNS or TNTP times; otherwise minutes."""
    capacity_hours: float
    """The hours that a layer's capacities cover. Default: 1."""
    node_layer: FilePath | None
    """Points that give a link layer's zones, or TNTP's coordinates."""
    last_centroid: int | None
    """A link layer's nodes up to this are centroids."""
    snap_m: float
    """Join line ends within this many metres. Default: 0.5."""
    lowest_class: Literal["motorway", "trunk", "ramp", "primary", "secondary", "unknown", "tertiary", "unclassified", "residential", "living_street"] | None
    """Keep only roads of this class and above, such as tertiary."""
    no_junctions: bool
    """Ignore signals, stops and turn delays; bans still hold."""
    defaults: FilePath | None
    """Your own table of defaults by road class."""
    set_default: Mapping[str, float | Mapping[str, float]]
    """Change one default, such as primary.lanes=2."""
    bridge_factor: float
    """Multiply prices on bridges and in tunnels. Default: 5."""
    price_factor: float
    """Multiply the prices of the defaults table. Default: 1."""
    currency: str | None
    """The label of prices and budget, such as EUR."""
    overpass_url: str | None
    """The Overpass server for downloads."""
    nominatim_url: str | None
    """The Nominatim server that finds places."""
    cache_dir: FilePath | None
    """Where downloads are kept."""


class _RuleOptions(TypedDict, total=False):
    """The city's own rules."""

    candidates: FilePath | pd.DataFrame | None
    """Projects that are built whole or not at all."""
    only_candidates: bool
    """Widen nothing but the candidates."""
    protect: FilePath | pd.DataFrame | None
    """Polygons in which nothing may be built."""
    turns: FilePath | pd.DataFrame | None
    """Turns that are banned or delayed, besides the network's own."""
    candidates_layer: str | None
    """The candidates' layer or sheet."""
    protect_layer: str | None
    """The protected areas' layer."""
    rules_crs: str | int | None
    """The coordinate system of those two files."""
    rules_encoding: str | None
    """Their text encoding."""


class _RankingOptions(TypedDict, total=False):
    """Ranking projects."""

    value_of_time: float
    """Money for one vehicle-hour. Default: 20."""
    peak_hours_per_year: float
    """How many hours a year are like the peak. Default: 500."""


class _AppraisalOptions(TypedDict, total=False):
    """The programme and its appraisal."""

    site_cost: float | str | None
    """What a project costs besides its lanes: design, tapers and traffic management. Otherwise 300k times --price-factor."""
    max_projects: int | None
    """The most projects to build."""
    min_bcr: float
    """The least benefit ÷ cost of a project that is built; 0 takes whatever helps. Default: 1."""
    years: int
    """Count benefits and upkeep for this many years. Default: 20."""
    life: float
    """How long a road lasts. What is left of it after --years, in a straight line, is a benefit. Default: 40."""
    discount_rate: float
    """What money loses in value for each year of waiting. Default: 0.07."""
    growth: float
    """The share by which trips grow each year. Default: 0."""
    elasticity: float
    """Induced demand: the per cent by which trips change with 1% more travel time. Default: -0.5."""
    upkeep: float
    """Yearly upkeep, as a share of the cost of building. Default: 0.01."""


class _StressOptions(TypedDict, total=False):
    """Stress test and sensitivity."""

    sensitivity: int
    """Plan again under this many other plausible sets of assumptions; 12 tries each twice. Default: 0."""
    samples: int
    """Try each plan on this many random days. Default: 0."""
    seed: int
    """The same seed gives the same draws. Default: 0."""
    city_factor: float
    """How far times and trips move together: 0 is independently, 1 as one. Default: 0."""


class _ExportOptions(TypedDict, total=False):
    """Hand-over."""

    gmns: FilePath | None
    """Also write the network as built, and its trips."""


class _SolverOptions(TypedDict, total=False):
    """Solving."""

    no_compare: bool
    """Only find the plan: quicker, with no comparison, ranking or appraisal."""
    gap: float
    """Stop when proven within this share of the best. Default: 0.0001."""
    time_limit: float | None
    """Stop solving after this many seconds."""
    threads: int | None
    """Cores to use; otherwise all."""


class _ClusterOptions(TypedDict, total=False):
    """Beyond one machine."""

    scheduler: str | None
    """Run draws, other assumptions or a sweep on this Dask cluster, such as tcp://host:8786."""


class NetworkKeywords(_NetworkOptions, total=False):
    """The keywords of `read_network`."""


class DemandKeywords(_DemandOptions, total=False):
    """The keywords of `read_demand`."""

    demand: FilePath | Sequence[FilePath]
    """Trips in the peak hour; estimated if not given."""
    demand_scale: float
    """Multiply all trips. Default: 1."""


class PrepareKeywords(_OutputOptions, _DemandOptions, _CountOptions, _ObservedOptions, _NetworkOptions, _RuleOptions, _ExportOptions, total=False):
    """The keywords of `prepare`."""

    zones: FilePath | pd.DataFrame | None
    """Polygons or points that the trips refer to, or with population and jobs."""
    demand_scale: float
    """Multiply all trips. Default: 1."""


class PlanKeywords(_ModelOptions, _OutputOptions, _DemandOptions, _CountOptions, _ObservedOptions, _NetworkOptions, _RuleOptions, _RankingOptions, _AppraisalOptions, _StressOptions, _ExportOptions, _SolverOptions, _ClusterOptions, total=False):
    """The keywords of `plan`."""

    gamma: float | None
    """Up to this many arcs are at their slowest at once; otherwise all."""
    omega: float | None
    """Delays lie in an ellipsoid of this radius."""
    choose_for: Literal["system", "drivers"]
    """Judge whole lanes and candidates by the best routing, or by the routes that drivers take. Default: system."""
    zones: FilePath | pd.DataFrame | None
    """Polygons or points that the trips refer to, or with population and jobs."""
    demand_scale: float
    """Multiply all trips. Default: 1."""
    rank: int | None
    """Value this many of the robust plan's projects by an exact solve; the others are estimated. By default none are, or ten under --strict."""


class EvaluateKeywords(_ModelOptions, _OutputOptions, _DemandOptions, _CountOptions, _ObservedOptions, _NetworkOptions, _RuleOptions, _RankingOptions, _AppraisalOptions, _StressOptions, _ExportOptions, _SolverOptions, _ClusterOptions, total=False):
    """The keywords of `evaluate`."""

    budget: float | str | None
    """Money: 50000000, 50M or 1.2bn."""
    gamma: float | None
    """Up to this many arcs are at their slowest at once; otherwise all."""
    omega: float | None
    """Delays lie in an ellipsoid of this radius."""
    zones: FilePath | pd.DataFrame | None
    """Polygons or points that the trips refer to, or with population and jobs."""
    demand_scale: float
    """Multiply all trips. Default: 1."""
    rank: int | None
    """Value this many of the robust plan's projects by an exact solve; the others are estimated. By default none are, or ten under --strict."""


class SweepKeywords(_ModelOptions, _OutputOptions, _DemandOptions, _CountOptions, _ObservedOptions, _NetworkOptions, _RuleOptions, _RankingOptions, _AppraisalOptions, _SolverOptions, _ClusterOptions, total=False):
    """The keywords of `sweep`."""

    gamma: float | str | Iterable[float | str] | None
    """Up to this many arcs are at their slowest at once; otherwise all."""
    omega: float | str | Iterable[float | str] | None
    """Delays lie in an ellipsoid of this radius."""
    choose_for: Literal["system", "drivers"]
    """Judge whole lanes and candidates by the best routing, or by the routes that drivers take. Default: system."""
    zones: FilePath | pd.DataFrame | None
    """Polygons or points that the trips refer to, or with population and jobs."""
    demand_scale: float | str | Iterable[float | str] | None
    """Multiply all trips. Default: 1."""
