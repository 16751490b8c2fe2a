"""Options for the report."""

from pathlib import Path

from rcep_geo.options.base import Group, option


class ReportOptions(Group):
    """Output."""

    marks_of_all = ("everyday",)

    output: Path | None = option(
        None, "Where to write; otherwise the plan's name, as .html", "FILE"
    )
    overwrite: bool = option(False, "Replace that file if it exists")
    title: str | None = option(None, "The page's heading", "TEXT", label="Heading")
