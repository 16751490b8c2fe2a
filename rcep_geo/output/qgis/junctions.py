"""How signals, signs, approaches and turns are drawn. They show only close up."""

from __future__ import annotations

from rcep_geo.output.qgis.symbols import Rule, arrow, line, marker

SIGNAL_SCALE = 10_000
"""Signals show when zoomed in beyond 1 : this, where junctions a block apart do not touch."""
STREET_SCALE = 5_000
"""Signs and turns show when zoomed in beyond 1 : this, where all junctions stand apart."""
JUNCTION_COLOUR = "#00838f"
"""The colour of junction projects, distinct from the grey roads and the warm grades."""
APPROACH_COLOUR = "#7fc4a8"
"""The colour of approaches to signals: pale, so that one is not taken for a widened road."""
JUNCTION_LABEL = "Widened at a junction"
BANNED, DELAYED = "#d7191c", "#1560a8"
HOUSING, GREEN_LIGHT = "#2b2f36", "#3ddc84"

_MEETING_POINT = (
    "centroid(collect_geometries(array_foreach(generate_series(1, num_geometries($geometry)), "
    "end_point(geometry_n($geometry, @element)))))"
)
"""A QGIS expression for where a project's approaches meet: the centroid of their ends."""


def list_control_rules() -> list[Rule]:
    """Mark each kind of control with the shape of its road sign."""
    signal = [
        marker("circle", HOUSING, 2.5, level=2),
        marker("circle", GREEN_LIGHT, 1.4, HOUSING, 3),
    ]
    signs = (
        ("Stop sign", "stop", marker("octagon", BANNED, 2.6, level=1)),
        ("Give way", "give_way", marker("equilateral_triangle", "#ffffff", 3, BANNED, 1, 180)),
        ("Roundabout", "roundabout", marker("circle", "#ffffff", 1.7, DELAYED, 1)),
    )
    return [
        Rule("Traffic signal", "control = 'signal'", signal, SIGNAL_SCALE),
        *(Rule(label, f"control = '{kind}'", [sign], STREET_SCALE) for label, kind, sign in signs),
    ]


def make_approach_rule(side: int, level: int) -> Rule:
    """Colour the approaches, over the grey of their road class."""
    stroke = line(APPROACH_COLOUR, 0.25, side * 0.165, level, zoom=3.5)
    return Rule("Approach to a signal", "is_approach", [stroke], SIGNAL_SCALE)


def list_turn_rules(side: int) -> list[Rule]:
    """Draw each turn as an arrow on the driving side. A delay is dashed, and a ban is not."""
    return [
        Rule("Banned turn", "banned", arrow(BANNED, 0.45, side, 3), STREET_SCALE),
        Rule("Delayed turn", "NOT banned", arrow(DELAYED, 0.3, side, 0, "dash"), STREET_SCALE),
    ]


def make_project_rule(
    label: str = JUNCTION_LABEL, where: str = "", colour: str = JUNCTION_COLOUR, size: float = 2.8
) -> Rule:
    """Put a diamond where a project's approaches meet, as they are too short to see from afar."""
    diamond = marker("diamond", colour, size, level=round(size)) | {"at": _MEETING_POINT}
    where = " AND ".join(filter(None, ("kind = 'junction'", where)))
    return Rule(label, where, [diamond], beyond=SIGNAL_SCALE)
