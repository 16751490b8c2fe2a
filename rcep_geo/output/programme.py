"""How the programme is drawn, alike in QGIS, in the report and in Python."""

from typing import NamedTuple

TITLE = "The programme"
SHORT_TITLE = "Where capacity is short"
"""The title of the robust plan, wherever it is not the answer."""


class Look(NamedTuple):
    """How one kind of project is drawn. Width tells them apart, as well as colour."""

    label: str
    colour: str
    width_mm: float
    diamond_mm: float
    """The size of the mark on a junction project, whose arcs are too short to see from afar."""


BUILT = Look("To build", "#b3164f", 1.8, 4.4)
LEFT_OUT = Look("Left out", "#dba3b8", 0.9, 2.8)
