"""The kinds of problem that an input can have. A new kind is one row of `PROBLEM_SPECS`."""

from typing import NamedTuple


class ProblemSpec(NamedTuple):
    """What one kind of problem is called, and how a map marks it."""

    label: str
    shape: str = "circle"
    """A marker of QGIS. Kinds differ in shape, so that colour is never the only cue."""
    colour: str = "#4d4d4d"
    size_mm: float = 2.4
    within: int = 25_000
    """In a plan, it shows only when zoomed in beyond 1 : this. 0 for faults that lose trips."""
    is_mended: bool = False
    """Nothing is left to do, so it shows only close up even where problems are sought."""


PROBLEM_SPECS = {
    "dropped": ProblemSpec("Dropped feature", "cross2"),
    "repaired": ProblemSpec(
        "Repaired feature", "circle", "#009e73", size_mm=1.8, within=10_000, is_mended=True
    ),
    "island": ProblemSpec("Island, cut off from the main network", "square", "#0072b2"),
    "near_miss": ProblemSpec("Road ends just short of another", "diamond", "#c51b8a", size_mm=3.2),
    "barrier": ProblemSpec("Barrier that stops cars", "cross", within=10_000, is_mended=True),
    "timed_rule": ProblemSpec("Timed rule that is not applied", "star", "#e69f00", size_mm=3.0),
    "turn_rule": ProblemSpec("Turn rule that cannot be applied", "arrow", "#d55e00", size_mm=3.0),
    "count": ProblemSpec("Count that is unmatched or doubtful", "hexagon", "#d55e00", within=0),
    "observation": ProblemSpec(
        "Observation that is unmatched, doubtful or impossible", "semi_circle", "#d55e00"
    ),
    "capacity": ProblemSpec("Guessed capacity that was raised", "arrowhead", "#009e73"),
    "far_zone": ProblemSpec("Zone far from any road", "triangle", "#56b4e9", within=0),
    "unreachable_zone": ProblemSpec("Zone with unreachable trips", "pentagon", "#0072b2", within=0),
}

PROBLEM_KINDS = {kind: spec.label for kind, spec in PROBLEM_SPECS.items()}
"""The values of `problems.kind`, with their legend labels."""
