"""How the maps grade today's queues."""

from typing import NamedTuple

TITLE = "Queues today"
LISTED = 8
"""How many queues are named on a map, and listed in the report."""


class Grade(NamedTuple):
    """One class of disc. A queue takes no room in the model, so it is drawn as a point."""

    least_min: float
    label: str
    colour: str
    size_mm: float


GRADES = (
    Grade(0, "A wait of under 2 minutes", "#f5a623", 2.0),
    Grade(2, "2 to 5 minutes", "#e8591c", 2.9),
    Grade(5, "5 to 10 minutes", "#b3164f", 4.0),
    Grade(10, "10 minutes or more", "#4d0f6b", 5.4),
)
