"""Options for the city's own candidates, protected areas and turns."""

from pathlib import Path

from rcep_geo.options.base import Group, option


class RuleOptions(Group):
    """The city's own rules."""

    candidates: Path | None = option(
        None,
        "Projects that are built whole or not at all",
        "FILE",
        marks=("everyday", "takes_table"),
        label="Candidate projects: lines or a table",
    )
    only_candidates: bool = option(
        False,
        "Widen nothing but the candidates",
        marks=("inherited",),
        label="Build nothing but the candidates",
    )
    protect: Path | None = option(
        None,
        "Polygons in which nothing may be built",
        "FILE",
        marks=("everyday", "takes_table"),
        label="Protected areas, where nothing is built",
        of=("polygon",),
    )
    turns: Path | None = option(
        None,
        "Turns that are banned or delayed, besides the network's own",
        "FILE",
        marks=("takes_table",),
        label="Banned and delayed turns: a table",
        widget="table",
    )
    candidates_layer: str | None = option(
        None,
        "The candidates' layer or sheet",
        "NAME",
        needs=("candidates",),
        label="Candidates: layer or sheet of a study's file",
    )
    protect_layer: str | None = option(
        None,
        "The protected areas' layer",
        "NAME",
        needs=("protect",),
        label="Protected areas: layer of a study's file",
    )
    rules_crs: str | None = option(
        None,
        "The coordinate system of those two files",
        "CRS",
        needs=("candidates", "protect"),
        label="Candidates and areas: override the coordinate system",
    )
    rules_encoding: str | None = option(
        None,
        "Their text encoding",
        "NAME",
        needs=("candidates", "protect"),
        label="Candidates and areas: text encoding",
    )
