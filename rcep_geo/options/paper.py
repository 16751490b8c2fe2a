"""Options for rerunning the paper's experiments."""

from pathlib import Path

from rcep_geo.options.base import Group, option


class PaperOptions(Group):
    """Output."""

    marks_of_all = ("everyday",)

    output: Path = option(Path("paper"), "The folder for the tables and figures", "FOLDER")
    overwrite: bool = option(False, "Replace tables and figures that are there already")
