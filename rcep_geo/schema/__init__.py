"""What a result holds: its layers, their columns and the kinds of problem, each defined once."""

from rcep_geo.schema.columns import (
    ARC_INPUTS,
    ARC_RESULTS,
    CANDIDATES,
    COMMODITY_TIMES,
    COUNTS,
    DEMAND,
    DRAWS,
    EQUILIBRIUM,
    FULLNESS,
    GATEWAYS,
    NO_REGRET,
    NODES,
    PEAK_FLOWS,
    PROBLEMS,
    PROGRAMME,
    PROJECT_FLOWS,
    PROJECTS,
    PROJECTS_AT_EQUILIBRIUM,
    RUNS,
    RUNS_PROGRAMME,
    SUMMARY,
    TURNS,
    UNSERVED,
    ZONES,
    Column,
)
from rcep_geo.schema.layers import EXTRAS, LAYER_SPECS, LAYERS, PLAIN_TABLES, WATCHED, LayerSpec
from rcep_geo.schema.problems import PROBLEM_KINDS, PROBLEM_SPECS, ProblemSpec

__all__ = [
    "ARC_INPUTS",
    "ARC_RESULTS",
    "BASELINE_PREFIX",
    "CANDIDATES",
    "COMMODITY_TIMES",
    "COUNTS",
    "DEMAND",
    "DRAWS",
    "EQUILIBRIUM",
    "EXTRAS",
    "FORMAT_VERSION",
    "FULLNESS",
    "GATEWAYS",
    "LAYERS",
    "LAYER_SPECS",
    "NODES",
    "NO_REGRET",
    "PEAK_FLOWS",
    "PLAIN_TABLES",
    "PROBLEMS",
    "PROBLEM_KINDS",
    "PROBLEM_SPECS",
    "PROGRAMME",
    "PROJECTS",
    "PROJECTS_AT_EQUILIBRIUM",
    "PROJECT_FLOWS",
    "RECORD_TABLE",
    "RUNS",
    "RUNS_PROGRAMME",
    "SUMMARY",
    "TURNS",
    "UNSERVED",
    "WATCHED",
    "ZONES",
    "Column",
    "LayerSpec",
    "ProblemSpec",
]

FORMAT_VERSION = 3
"""Raised only when an older release would misread a newer GeoPackage."""

RECORD_TABLE = "rcep_geo_record"
"""The GeoPackage's table of keys and JSON values: the version, options, summary and notes."""

BASELINE_PREFIX = "rcep_geo_written_"
"""The prefix of the table that holds a copy of a layer as written, so that edits can be found."""
