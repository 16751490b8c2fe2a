"""Options for the city's own candidates and protected areas."""

from pathlib import Path

from rcep_geo.options.base import Group, option


class RuleOptions(Group):
    """The city's own rules."""

    candidates: Path | None = option(None, "Projects that are built whole or not at all", "FILE")
    only_candidates: bool = option(False, "Widen nothing but the candidates")
    protect: Path | None = option(None, "Polygons in which nothing may be built", "FILE")
    candidates_layer: str | None = option(None, "The candidates' layer or sheet", "NAME")
    protect_layer: str | None = option(None, "The protected areas' layer", "NAME")
    rules_crs: str | None = option(None, "The coordinate system of those two files", "CRS")
    rules_encoding: str | None = option(None, "Their text encoding", "NAME")
