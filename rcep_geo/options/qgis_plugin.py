"""Options for installing the QGIS plugin."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from rcep_geo.options.base import Group, option


class PluginOptions(Group):
    """Where the plugin goes."""

    marks_of_all = ("everyday",)

    profile: str | None = option(
        None, "A QGIS profile's name or folder; otherwise the one that QGIS starts with", "NAME"
    )
    output: Path | None = option(None, "Write the plugin's zip, and install nothing", "FILE")
    overwrite: bool = option(False, "Replace that file if it exists")
    repository: str | None = option(
        None, "To publish the zip: the source's web address", "URL", pattern=r"^https?://\S+$"
    )
    email: str | None = option(
        None, "To publish the zip: the maintainer's address", "ADDRESS", pattern=r"^\S+@\S+$"
    )

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.profile is not None and self.output is not None:
            raise ValueError("Give --profile or -o, not both")
        return self
