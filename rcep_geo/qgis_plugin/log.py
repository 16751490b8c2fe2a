"""What the engine says, shown in Processing's log and progress bar. Free of QGIS."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, Callable

from . import stored
from .table import MORE, Row

_STAGES = {
    "Reading": (3, 8),
    "Checking": (8, 9),
    "Fitting": (9, 10),
    "Solving": (10, 95),
    "Finding": (10, 45),
    "Comparing": (45, 60),
    "Assigning": (60, 65),
    "Choosing": (65, 80),
    "Valuing": (65, 80),
    "Ranking": (80, 83),
    "Appraising": (83, 85),
    "Rerouting": (85, 90),
    "Planning": (90, 95),
    "Writing": (95, 100),
}
"""The stretch of the bar for each stage, by its first word."""
_DIGITS_OF_GAP = 4


class Log:
    """Passes one run's messages to its feedback."""

    def __init__(self, feedback: Any, rows: tuple[Row, ...], named: Callable[[str], str]) -> None:
        self._feedback, self._rows, self._named = feedback, rows, named
        self._done = 0.0

    def hear(self, line: str) -> None:
        """Show a line of the engine's: a warning, a stage, or a stage with its gap or count."""
        if line.startswith("Warning: "):
            self._feedback.pushWarning(self.explained(line))
            return
        self._feedback.setProgressText(line)
        start, end = _STAGES.get(line.split()[0], (0, 0))
        self._done = max(self._done, start + _share_done(line) * (end - start))
        self._feedback.setProgress(self._done)

    def explained(self, message: str) -> str:
        """Name layers as QGIS does, and say which parameter stands for each flag in a message."""
        labels = {row.flag: row.label for row in reversed(self._rows)}
        hints = {}
        for flag, role in re.findall(r"(?<![\w-])(--[a-z-]+)(?: (\w+)=)?", message):
            label = labels.get(f"{flag}={role}") or labels.get(flag)
            if not label and (flag == "--overwrite" or flag.startswith("--no-")):
                label = MORE.label if MORE in self._rows else None
            if label:
                hints[f"{flag} {role}".strip()] = label.split(" (")[0]
        where = "; ".join(f"{flag} is “{label}”" for flag, label in hints.items())
        return self._named(message) + (f" [In this dialog, {where}.]" if where else "")

    def results(self, summary: dict[str, Any], output: Path) -> None:
        """Show the result's statements in their order, what was assumed, and what was written."""
        for statement in summary.get("statements", []):
            self._feedback.pushInfo(self.explained(statement["text"]))
        for line in stored.record(output).get("assumptions", []):
            self._feedback.pushInfo(f"Assumed: {self._named(line)}")
        for path in (output, *summary.get("files", [])):
            self._feedback.pushInfo(f"Wrote {path}")
        self._feedback.setProgress(100)


def _share_done(line: str) -> float:
    count = re.search(r": (\d+) of (\d+)$", line.replace(",", ""))
    if count:
        return int(count.group(1)) / int(count.group(2))
    gap = re.search(r"gap ([\d.]+)%$", line)
    digits = -math.log10(max(float(gap.group(1)) / 100, 1e-9)) if gap else 0
    return min(max(digits / _DIGITS_OF_GAP, 0), 1)
