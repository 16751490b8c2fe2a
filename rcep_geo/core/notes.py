"""What was assumed, doubted, repaired or dropped on the way from files to a plan."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

log = logging.getLogger("rcep_geo")


class DataProblem(NamedTuple):
    """One row of the `problems` layer."""

    kind: str
    """A key of `schema.PROBLEM_KINDS`."""
    source_id: str | None
    reason: str
    place: Any
    """A Shapely point in the network's CRS, or None."""


@dataclass
class Notes:
    """Everything that the user must be told, gathered as the work goes on."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    problems: list[DataProblem] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    """Every file that was read, so that none is ever written over."""

    def warn(self, message: str) -> None:
        """Record and log a warning. Give one for each kind of fault, with a count."""
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning(message)

    def assume(self, message: str) -> None:
        """Record something that was detected or taken from the defaults."""
        if message not in self.assumptions:
            self.assumptions.append(message)

    def merged(self, *others: Notes) -> Notes:
        """Return a copy that also holds what the others hold."""
        parts = (self, *others)
        return Notes(
            warnings=list(dict.fromkeys(w for part in parts for w in part.warnings)),
            assumptions=list(dict.fromkeys(a for part in parts for a in part.assumptions)),
            problems=[problem for part in parts for problem in part.problems],
            credits=list(dict.fromkeys(c for part in parts for c in part.credits)),
            inputs=list(dict.fromkeys(i for part in parts for i in part.inputs)),
        )
