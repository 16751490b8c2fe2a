"""Every layer of the GeoPackage once. A new layer is one record of `LAYER_SPECS`.

A table of that name among a result's `extras` is then written, styled, shown in the QGIS project
and read back. For more than a plain look, give it a legend in `output/qgis/legends.py`.
`python tests/support/output_docs.py` brings the manual's tables up to date.
"""

from typing import Literal, NamedTuple

from rcep_geo.schema import columns
from rcep_geo.schema.columns import Column


class LayerSpec(NamedTuple):
    """All that is known of a layer before it has rows."""

    description: str
    """Stored with the layer, and shown in QGIS and in the manual."""
    columns: dict[str, Column]
    """The columns that the layer may have, in order."""
    shape: Literal["Point", "LineString", "MultiLineString", "MultiPolygon"] | None = None
    """Its usual geometry; None for a table that never has any."""
    title: str = ""
    """The QGIS expression that names a feature; by default, its first column."""
    tip: tuple[str, ...] | None = None
    """The columns of its map tip; by default, all. A feature's blank ones are not shown."""
    is_extra: bool = True
    """It is held among a result's `extras`, and only some results have it."""
    is_editable: bool = False
    """A later run reads it back. QGIS opens the other layers read-only."""
    is_plan: bool = False
    """It holds the roads that were chosen, on which the map opens."""
    watched: tuple[str, ...] = ()
    """The columns kept as written, so that edits to them show. `arcs` keeps all of its own."""
    details: str = ""
    """For the manual: which results have it, and what else a reader needs to know."""
    drawn_as: str = ""
    """For the manual: the look that its legend gives it, if it has one of its own."""


_ARCS = columns.ARC_INPUTS | columns.ARC_RESULTS
_ARC_TITLE = "coalesce(name, 'Arc ' || arc_id)"

LAYER_SPECS = {
    "expansions": LayerSpec(
        "The roads to widen, one row for each direction",
        _ARCS,
        "LineString",
        title=_ARC_TITLE,
        tip=("added_lanes", "added_vph", "spend", "length_m", "lanes", "capacity_vph"),
        is_extra=False,
        is_editable=True,
        is_plan=True,
        details="These are the arcs with `added_vph > 0`. Absent after `prepare` and `sweep`",
        drawn_as="Bold lines, darker and wider with more added lanes (with more vph where lanes "
        "are unknown)",
    ),
    "arcs": LayerSpec(
        "The road network, one row for each direction",
        _ARCS,
        "LineString",
        title=_ARC_TITLE,
        tip=("road_class", "lanes", "speed_kph", "capacity_vph", "flow_worst_vph", "assumed"),
        is_extra=False,
        is_editable=True,
        details="The zone connectors are among them",
        drawn_as="Grey lines by road class; connectors from 1:25,000, and approaches in green "
        "from 1:10,000",
    ),
    "nodes": LayerSpec(
        "Junctions and zone centroids",
        columns.NODES,
        "Point",
        title="'Node ' || node_id",
        tip=("zone_id",),
        is_extra=False,
        is_editable=True,
        drawn_as="Centroids from 1:25,000, signals from 1:10,000, and signs and other junctions "
        "from 1:5,000",
    ),
    "zones": LayerSpec(
        "Where trips start and end",
        columns.ZONES | columns.UNSERVED | columns.ZONE_GAINS,
        "MultiPolygon",
        title="'Zone ' || zone_id",
        tip=("population", "jobs", "trips_out", "trips_in", *columns.UNSERVED),
        is_extra=False,
        is_editable=True,
        watched=("population", "jobs"),
        details="Unserved trips are counted at their origin",
        drawn_as="A pale wash, or small points; a square for a gateway",
    ),
    "problems": LayerSpec(
        "What was dropped, repaired or doubted",
        columns.PROBLEMS,
        "Point",
        title="reason",
        tip=("kind", "source_id"),
        is_extra=False,
        is_editable=True,
        drawn_as="A mark by kind; repairs show only close up, and in a plan so do other road "
        "faults",
    ),
    "demand": LayerSpec(
        "Trips in the peak hour",
        columns.DEMAND | columns.UNSERVED,
        is_extra=False,
        is_editable=True,
        watched=("trips_low", "trips", "trips_high"),
        details="One row for each pair and peak",
    ),
    "turns": LayerSpec(
        "Turns that are banned or delayed",
        columns.TURNS,
        "LineString",
        title="if(banned, 'Banned turn', 'Delayed turn')",
        tip=("from_arc", "via_arcs", "to_arc", "delay_min", "source_id"),
        is_editable=True,
        details="Only where the network has some. The line shows the movement, and is not read",
        drawn_as="From 1:5,000, a red arrow for a ban and a dashed blue one for a delay",
    ),
    "counts": LayerSpec(
        "Counted traffic, beside the model's",
        columns.COUNTS,
        "Point",
        title="coalesce(name, 'Count ' || station, 'Count')",
        tip=("station", "count_vph", "modelled_vph", "held_out_vph", "before_vph", "geh"),
        is_editable=True,
        details="With `--counts`. A later run compares with them again",
        drawn_as="A dot where the model is close; else a triangle, up if it is too high",
    ),
    "gateways": LayerSpec(
        "The volumes that were given for the edge of the map",
        columns.GATEWAYS,
        "Point",
        title="'Gateway'",
        details="With `--gateways FILE`. They serve again when new `--zones` bring new trips",
    ),
    "programme": LayerSpec(
        "The whole projects that pay, and those left out",
        columns.PROGRAMME,
        "MultiLineString",
        title="name",
        tip=(
            *("rank", "is_built", "added_lanes", "length_m", "cost", "hours_saved"),
            *("bcr", "bcr_low", "bcr_high", "reason", "doubts"),
        ),
        is_editable=True,
        is_plan=True,
        details="Wherever a plan is appraised, unless its trips are a sketch from streets",
        drawn_as="Bold and numbered if built, and else faint; from afar, a diamond on a junction",
    ),
    "project_flows": LayerSpec(
        "Where the users of each project of the programme come from and go",
        columns.PROJECT_FLOWS,
        "LineString",
        details="A road is listed if it carries 1% of them",
        drawn_as="Blue lines, by the flow. The map opens without them",
    ),
    "projects": LayerSpec(
        "The plan as corridors and the city's own projects, ranked",
        columns.PROJECTS | columns.PROJECTS_AT_EQUILIBRIUM | columns.PROJECTS_APPRAISED,
        "MultiLineString",
        title="name",
        tip=(
            *("rank", "spend", "added_lanes", "length_m", "is_essential", "hours_saved"),
            *("hours_margin", "is_estimate", "benefit_per_cost", *columns.PROJECTS_AT_EQUILIBRIUM),
            "share_chosen",
        ),
        details="Absent after `prepare` and `sweep`",
        drawn_as="Rings, and from afar a teal diamond on each junction project",
    ),
    "equilibrium": LayerSpec(
        "Flows when drivers choose their own routes",
        columns.EQUILIBRIUM,
        "LineString",
        title=_ARC_TITLE,
        tip=tuple(key for key in columns.EQUILIBRIUM if key.startswith("vc_")),
        details="Absent under `--no-compare`",
        drawn_as="Volume over capacity, after, in the worst case",
    ),
    "queues": LayerSpec(
        "Where drivers queue on a usual day, on today's roads",
        columns.QUEUES,
        "Point",
        title="name",
        tip=("wait_min", "wait_after_min", "passed_vph", "guessed"),
        details="Absent if no wait reaches half a minute, and under `--congestion bpr`",
        drawn_as="Discs, by the wait",
    ),
    "candidates": LayerSpec(
        "The city's own projects, built or not",
        columns.CANDIDATES,
        "MultiLineString",
        title="project",
        tip=("status", "kind", "cost", "added_lanes", "added_vph", "excludes"),
        is_editable=True,
        details="With `--candidates`",
        drawn_as="A pale blue band; darker if committed; black dashes if forbidden",
    ),
    "protected": LayerSpec(
        "Areas in which nothing may be built",
        {"name": Column("text", "Protected area", "Nothing is built in it")},
        "MultiPolygon",
        title="coalesce(name, 'Protected area')",
        tip=(),
        is_editable=True,
        details="With `--protect`",
        drawn_as="Green hatching",
    ),
    "fullness": LayerSpec(
        "How often each road is full in the stress test",
        columns.FULLNESS,
        "LineString",
        title=_ARC_TITLE,
        tip=("full_before", "full_after"),
        details="With `--samples`, for the roads that are full on some draw",
        drawn_as="How often, after",
    ),
    "draws": LayerSpec(
        "Each plan's cost on each draw of the stress test",
        columns.DRAWS,
        details="With `--samples`",
    ),
    "reliability": LayerSpec(
        "How far each observed road's time strays",
        columns.RELIABILITY,
        "LineString",
        title=_ARC_TITLE,
        tip=("extra_share", "usual_min", "bad_min", "observations"),
        details="With `--observed`, for the arcs that were observed more than once",
        drawn_as="The extra time in a bad hour",
    ),
    "replay": LayerSpec(
        "Each plan's cost in each observed period",
        columns.REPLAY,
        details="With `--observed`. Absent after `prepare` and `sweep`",
    ),
    "observed": LayerSpec(
        "The observations that the bands were learned from",
        columns.OBSERVED,
        details="With `--observed`. A later run chooses Γ from them again",
    ),
    "observed_periods": LayerSpec(
        "The days and hours of those observations, in their order",
        columns.OBSERVED_PERIODS,
    ),
    "no_regret": LayerSpec(
        "How often the sweep widens each road",
        columns.NO_REGRET,
        "LineString",
        title=_ARC_TITLE,
        tip=(
            *("runs_chosen", "share_chosen", "least_added_vph", "mean_added_vph"),
            *("most_added_vph", "first_budget"),
        ),
        is_plan=True,
        details="Only the arcs that some run widens",
        drawn_as="As *Roads chosen*",
    ),
    "runs": LayerSpec("The sweep, one row for each run", columns.RUNS),
    "run_programmes": LayerSpec(
        "The projects that each run's programme builds",
        columns.RUN_PROGRAMMES,
        details="Absent under `--no-compare`, and if the trips are a sketch from streets",
    ),
    "run_expansions": LayerSpec(
        "What each run's robust plan adds",
        {"run": columns.RUNS["run"], "arc_id": _ARCS["arc_id"], "added_vph": _ARCS["added_vph"]},
    ),
    "peak_flows": LayerSpec(
        "The flows and worst times of each peak",
        columns.PEAK_FLOWS,
        details="With several peaks. `arcs` has those of the costliest",
    ),
    "commodity_times": LayerSpec(
        "The worst times of pairs with a set of their own, where not nominal",
        columns.COMMODITY_TIMES,
        details="`arcs` has those of all other pairs",
    ),
    "summary": LayerSpec(
        "The results, options, assumptions and credits",
        columns.SUMMARY,
        title="item",
        is_extra=False,
        details="Written, with the warnings, for a person to read",
    ),
}
"""The GeoPackage's layers, in order."""

LAYERS = {name: spec.columns for name, spec in LAYER_SPECS.items()}
"""The columns that each layer may have."""

EXTRAS = {name: spec.columns for name, spec in LAYER_SPECS.items() if spec.is_extra}
"""The layers that only some results have."""

PLAIN_TABLES = tuple(name for name, spec in LAYER_SPECS.items() if spec.shape is None)
"""The layers that never have geometry."""

WATCHED = {name: spec.watched for name, spec in LAYER_SPECS.items() if spec.watched}
"""By layer, the columns copied as written so that edits show. For `arcs`, all are copied."""
